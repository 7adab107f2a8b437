"""A build as one file: JSON, arrays and Parquet in a ZIP archive. Reading it runs no code from the file.

A build may hold any dataclass or pydantic model that a module of `hyflow.model` defines or imports.
"""

import io
import json
import pkgutil
import zipfile
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pydantic import BaseModel

from hyflow import model
from hyflow.io.packing import field_values, pack
from hyflow.model.system import Build
from hyflow.settings.heat import HeatSettings

DAMAGED = (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError)

_CONTENTS = "build.json"
_CLASSES: dict[str, type] = {HeatSettings.__name__: HeatSettings} | {
    name: member
    for module in pkgutil.iter_modules(model.__path__)
    for name, member in vars(import_module(f"{model.__name__}.{module.name}")).items()
    if isinstance(member, type) and (is_dataclass(member) or issubclass(member, BaseModel))
}


def save_build(build: Build, path: Path) -> None:
    """Write what `load_build` reads."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(_CONTENTS, json.dumps(pack(build, partial(_encode, archive))))


def load_build(path: Path) -> Build:
    """Read a build. Raises one of `DAMAGED` if the file is not what `save_build` wrote."""
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(_CONTENTS), object_hook=partial(_decode, archive))


def _encode(archive: zipfile.ZipFile, value: Any) -> Any:
    """What JSON lacks becomes {kind: content}. An array or a table goes into a file of the archive."""
    if value is None or type(value) in (
        str,
        int,
        float,
        bool,
        tuple,
        list,
    ):  # nearly all, and the checks below are slow
        return value
    if isinstance(value, gpd.GeoDataFrame) and value.crs is not None:
        # GeoParquet spells out the CRS, and reading that takes longer than the layer itself.
        return {"located": [value.crs.srs, value.set_crs(None, allow_override=True)]}
    if isinstance(value, np.ndarray | pd.DataFrame):
        name, buffer = str(len(archive.filelist)), io.BytesIO()
        if isinstance(value, np.ndarray):
            np.save(buffer, value, allow_pickle=False)
        else:
            value.to_parquet(buffer)
        archive.writestr(name, buffer.getvalue())
        return {type(value).__name__: name}
    if isinstance(value, pd.DatetimeIndex):
        return {"times": [value[0].isoformat(), len(value), (value[1] - value[0]).total_seconds()]}
    if isinstance(value, BaseModel) or is_dataclass(value):
        return {type(value).__name__: list(field_values(value).items())}
    return {"dict": list(value.items())} if isinstance(value, Mapping) else value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _decode(archive: zipfile.ZipFile, encoded: dict[str, Any]) -> Any:
    """The inverse of `_encode`, for an object whose content is decoded already."""
    ((kind, content),) = encoded.items()
    match kind:
        case "ndarray":
            return np.load(io.BytesIO(archive.read(content)), allow_pickle=False)
        case "DataFrame":
            return pd.read_parquet(io.BytesIO(archive.read(content)))
        case "GeoDataFrame":
            return gpd.read_parquet(io.BytesIO(archive.read(content)))
        case "located":
            crs, layer = content
            return layer.set_crs(crs)
        case "times":
            start, steps, seconds = content
            return pd.date_range(
                pd.Timestamp(start).tz_convert("UTC"), periods=steps, freq=pd.Timedelta(seconds=seconds)
            )
    items = dict(_tuples(content))
    return items if kind == "dict" else _CLASSES[kind](**items)
