"""The writers of CSV, JSON, GeoJSON and GeoPackage files, and of output folders."""

import json
import math
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import pandas as pd

from hyflow.errors import InputError
from hyflow.io.gis.gdal_paths import scratch_folder
from hyflow.io.packing import pack

if TYPE_CHECKING:
    import geopandas as gpd

_MARKER = ".hyflow"
_FORMULA = re.compile(r"\s*[=+\-@]")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Gives a path to write to, which then replaces `path`: completely or not at all, even if the machine stops.

    The draft has the same name, as some writers go by it, in a hidden folder that no other process uses.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = path.parent / f".draft-{uuid4().hex[:12]}"
    folder.mkdir()  # not by tempfile: on Windows, a file keeps the owner-only rights of such a folder
    try:
        draft = folder / path.name
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _written_by_gdal(path: Path) -> Iterator[Path]:
    """Gives a local path for GDAL to write to, whose file then replaces `path`."""
    with scratch_folder() as folder:
        local = folder / f"layers{Path(path).suffix}"
        yield local
        with atomic_write(path) as draft:
            shutil.copyfile(local, draft)


def _as_text(value: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(frame: pd.DataFrame, path: Path, *, index: bool | None = None) -> None:
    """UTF-8 CSV with ISO 8601 times. By default the index is written if it has a name or is one of times."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if index is None:
        index = any(name is not None for name in frame.index.names)
    table = frame.reset_index(allow_duplicates=True) if index else frame.copy()
    for position, (_, column) in enumerate(table.items()):
        if pd.api.types.is_datetime64_any_dtype(column):
            table.isetitem(position, column.map(pd.Timestamp.isoformat, na_action="ignore"))
        elif not pd.api.types.is_numeric_dtype(column):
            table.isetitem(position, column.astype(object).map(_as_text))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    table.rename(columns=_as_text).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _strict(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat()
    return value.as_posix() if isinstance(value, Path) else value


def to_json(data: Any) -> str:
    """Strict JSON without spaces, in which NaN and infinity are null."""
    return json.dumps(pack(data, _strict), separators=(",", ":"))


def write_json(data: Any, path: Path) -> None:
    """Strict JSON, in which NaN and infinity are null. A reader never sees half a file."""
    with atomic_write(path) as draft:
        draft.write_text(json.dumps(pack(data, _strict), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def write_layers(layers: Mapping[str, "gpd.GeoDataFrame | pd.DataFrame"], path: Path) -> None:
    """A new GeoPackage with these layers, empty ones and plain tables included. It replaces the file at `path`."""
    import pyogrio  # loads GDAL

    with _written_by_gdal(path) as draft, _without_syncing():
        for name, layer in layers.items():
            taken = {str(column).lower() for column in layer.columns}
            # GeoPackage claims `fid` and `geom`; a user's column of that name keeps it.
            options = {"FID": _free_name("fid", taken), "GEOMETRY_NAME": _free_name("geom", taken)}
            pyogrio.write_dataframe(
                layer.reset_index(drop=True),
                draft,
                layer=name,
                driver="GPKG",
                layer_options=options,
                dataset_options={"VERSION": "1.3"},  # older QGIS releases warn about 1.4
            )


def write_geojson(layer: "gpd.GeoDataFrame", path: Path) -> None:
    """GeoJSON in degrees, as RFC 7946 has it."""
    with _written_by_gdal(path) as draft:
        layer.to_crs("EPSG:4326").to_file(draft, layer=path.stem, driver="GeoJSON", RFC7946="YES")


@contextmanager
def _without_syncing() -> Iterator[None]:
    """GDAL would wait for the disk several times a layer, which a draft does not need."""
    import pyogrio

    option = "OGR_SQLITE_SYNCHRONOUS"
    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: False})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def _free_name(name: str, taken: set[str]) -> str:
    return _free_name(f"{name}_", taken) if name in taken else name


def prepare_output(folder: Path, kind: str) -> Path:
    """Make the folder for a `kind` of result. One that holds anything else is refused; nothing is deleted."""
    folder = Path(folder)
    marker = folder / _MARKER
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a new or empty folder.")
    if folder.is_dir() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
        if not marker.is_file():
            raise InputError(f"{folder}: holds files that `{kind}` did not write. Name a new or empty folder.")
        if (found := marker.read_text(encoding="utf-8", errors="replace").strip()) != kind:
            raise InputError(f"{folder}: holds the results of `{found:.40}`, not of `{kind}`. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    marker.write_text(f"{kind}\n", encoding="utf-8")
    return folder
