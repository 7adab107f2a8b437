"""What `to_json` of pandapower 2 or 3 wrote."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.formats.pandapower_2 import upgrade
from hyflow.io.nets.formats.simbench_profiles import add_profiles, saved_profiles
from hyflow.io.nets.net_file import plain, read_net_tables
from hyflow.io.nets.power_tables import PowerTables
from hyflow.io.text import some

_GEOMETRIES = {"bus": "Point", "bus_dc": "Point", "line": "LineString", "line_dc": "LineString"}
# Objects that only repeat a table of plain numbers.
_DERIVED = ("trafo_characteristic_spline", "shunt_characteristic_spline", "q_capability_characteristic")


def read_pandapower_json(path: Path) -> PowerTables:
    """The file's tables under pandapower 3's names, with SimBench's profiles if it has them."""
    file = read_net_tables(path)
    if "junction" in file.tables and "bus" not in file.tables:
        raise InputError(f"{path}: is a gas or heat net of pandapipes. Give a power net here.")
    source = PowerTables(path, {name: table for name, table in file.tables.items() if len(table)}, dict(file.values))
    for name in _DERIVED:
        source.tables.pop(name, None)
    if (controllers := source.tables.pop("controller", None)) is not None:
        cells = controllers.to_numpy().ravel()
        kinds = sorted({str(cell.get("_class")) for cell in cells if isinstance(cell, dict) and "_class" in cell})
        source.note(
            f"its controllers ({some(kinds) or len(controllers)}) are left out, "
            "so taps and set points stay as the tables give them."
        )
    upgrade(source)
    for name, kind in _GEOMETRIES.items():
        if "geo" in source.file.table(name):
            _tidy_geodata(source, name, kind)
    if profiles := saved_profiles(source):
        add_profiles(source, profiles)
    return source


def _tidy_geodata(source: PowerTables, name: str, kind: str) -> None:
    table = source.tables[name]
    given = table.geo.notna() & ~table.geo.astype(str).isin(["", "null", "nan", "None"])
    table["geo"] = pd.Series([_geojson(cell, kind) for cell in table.geo], table.index, object)
    if (unread := given & table.geo.isna()).any():
        source.note(f"the geodata of {name} {some(table.index[unread])} is no {kind} of numbers, and is left out.")


def _geojson(cell: Any, kind: str) -> str | None:
    try:
        geometry = json.loads(cell) if isinstance(cell, str) else plain(cell)
        points = np.array(geometry["coordinates"], float)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError, RecursionError):
        return None
    if points.ndim != (1 if kind == "Point" else 2) or points.shape[-1] < 2 or not np.isfinite(points[..., :2]).all():
        return None
    return json.dumps({"coordinates": points[..., :2].tolist(), "type": kind})
