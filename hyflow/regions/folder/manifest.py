"""region.yaml, and which file holds which layer."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from hyflow.errors import InputError
from hyflow.io.file_options import Epsg, FileColumn, FileReading, LayerReading, ZoneName
from hyflow.io.gis.layer_files import geopackage_layers
from hyflow.io.sources import resolve_path
from hyflow.io.text import name_key, some, suggest
from hyflow.io.yaml_files import read_yaml, validate
from hyflow.model.base import Frozen, Note
from hyflow.regions.folder.schema import SCHEMAS, UNITS, series_name
from hyflow.settings.technologies import CarrierSettings, Keyword, TechnologySettings
from hyflow.units import parse_quantity

FORMAT_VERSION = 1
MANIFEST = "region.yaml"
SERIES = "series"
_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".osm")


class LayerFile(FileReading, LayerReading):
    """Where a layer or table is, and how it is read. A bare text is the file."""

    columns: dict[str, str] = Field(default_factory=dict)
    """The file's own names for columns: `{voltage_kv: U_N}`."""
    constants: dict[str, str | bool] = Field(default_factory=dict)
    """Values for columns that the file lacks, and for their empty cells: `{voltage_kv: 110}`."""


class Manifest(Frozen):
    """What a region's files cannot say themselves."""

    format_version: Literal[1] = 1
    name: Annotated[str, BeforeValidator(str)] = ""
    """By default the folder's."""
    timezone: ZoneName
    country: Annotated[str, AfterValidator(str.upper)] = ""
    """ISO code of the country or state, for public holidays: `DE` or `DE-NW`."""
    crs: Epsg | None = None
    """Of coordinates in files that state none."""
    year: int | None = Field(None, ge=1950, le=2100)
    """Makes that calendar year the region's period, which is otherwise the one that all its series cover."""
    clip_plants: bool = False
    """Whether plants outside the municipalities are left out."""
    net: str | None = None
    """A power net that is the whole region, in place of all layers and tables."""
    net_storages: Literal["given", "market"] = "given"
    """Whether that net's storages keep their power, or trade as batteries."""
    files: dict[str, LayerFile] = Field(default_factory=dict)
    series: dict[str, FileColumn | float] = Field(default_factory=dict)
    """A column of a file, or a constant."""
    carriers: dict[Keyword, CarrierSettings] = Field(default_factory=dict)
    technologies: dict[Keyword, TechnologySettings] = Field(default_factory=dict)
    """The region's own, as in a scenario."""
    made_up: bool = False
    notes: tuple[Note, ...] = ()
    sources: tuple[dict[str, Any], ...] = ()

    @field_validator("series", mode="before")
    @classmethod
    def _constants(cls, series: Any) -> Any:
        """`4 ct/kWh` is a constant, and `2019 prices.csv` a file."""
        if not isinstance(series, dict):
            return series
        return {
            name: parse_quantity(written, UNITS.get(series_name(str(name)), ""))
            if isinstance(written, str) and re.fullmatch(r"-?\d+([.,]\d+)?( ?[^\d.][^.]*)?", written.strip())
            else written
            for name, written in series.items()
        }

    @field_validator("files")
    @classmethod
    def _known_layers(cls, files: dict[str, LayerFile]) -> dict[str, LayerFile]:
        known = [*SCHEMAS, SERIES]
        for name in files.keys() - known:
            raise ValueError(f"{name} is not one of {', '.join(known)}.{suggest(name, known)}")
        return files


def read_manifest(folder: Path, faults: list[str]) -> Manifest:
    """Settings with a fault are named and left out, so that the files' faults can be listed with them."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: holds no {MANIFEST}, so it is no region. `hyflow init DIR` writes one to edit.")
    data = read_yaml(path)
    if isinstance(version := data.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: has format version {version}, which needs a newer HyFlow.")
    sound: dict[str, Any] = {"timezone": "UTC", "name": folder.absolute().name}
    for key, value in ({"timezone": None} | data).items():
        if value is not None or key == "timezone":
            try:
                given = {name: setting for name, setting in (sound | {key: value}).items() if setting is not None}
                validate(Manifest, given, str(path), {"base": folder})
                sound[key] = value
            except InputError as error:
                faults += error.faults
                if key in {"files", SERIES}:
                    raise InputError(*faults) from None
    return validate(Manifest, sound, str(path), {"base": folder})


def find_files(folder: Path, manifest: Manifest, faults: list[str]) -> dict[str, LayerFile]:
    """A layer that region.yaml does not place is the file of its name, or the layer of its name in a GeoPackage."""
    found: dict[str, list[LayerFile]] = {name: [] for name in (*SCHEMAS, SERIES) if name not in manifest.files}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and name_key(path.stem) in found and not path.name.startswith(("~", ".")):
            found[name_key(path.stem)].append(LayerFile(file=str(path)))
        elif path.suffix.lower() == ".gpkg" and not path.name.startswith("."):
            try:
                for layer in geopackage_layers(path):
                    found.get(name_key(layer), []).append(LayerFile(file=str(path), layer=layer))
            except InputError as error:
                faults += error.faults
    for name, files in found.items():
        if len(files) > 1:
            names = some(file.path.name for file in files)
            faults.append(f"{folder}: {name} is there more than once: {names}. Keep one, or name it under `files`.")
    return {name: files[0] for name, files in found.items() if files} | manifest.files


def region_files(folder: Path) -> list[Path]:
    """Every file that a region is read from. What is missing is left to the reader to name."""
    manifest = read_manifest(folder, [])
    specs = [*find_files(folder, manifest, []).values(), *manifest.series.values()]
    paths = {spec.path for spec in specs if isinstance(spec, FileReading)}
    shapefiles = [path for path in paths if path.suffix.lower() == ".shp" and path.is_file()]
    paths |= {beside for path in shapefiles for beside in path.parent.iterdir() if beside.stem == path.stem}
    if manifest.net:
        net = resolve_path(manifest.net, folder)
        paths |= set(net.glob("*.csv")) if net.is_dir() else {net}
    return [folder / MANIFEST, *sorted(path for path in paths if path.is_file())]
