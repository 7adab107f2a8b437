"""devices.csv, and the file with the devices' dispatch in one week."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from hyflow.io.writers import atomic_write, write_csv

DEVICES, DEVICE_WEEK = "devices.csv", "device_week.parquet"
DEMAND = "demand"
"""The technology and the kind of the rows that hold a cell's unnamed load of a carrier."""
IN, OUT = "in_mwh", "out_mwh"
"""After a carrier's name, the columns with what a device takes of it and what it gives."""

_TEXT = ["cell", "device", "technology", "kind"]
_KEYS = ["cell", "device", "carrier"]
_ROUNDING_MW = 1e-9


def write_devices(table: pd.DataFrame, week_mw: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """`week_mw` has for each carrier the rows of `table`, and a column an hour. Idle rows are left out."""
    with atomic_write(folder / DEVICES) as draft:
        write_csv(table, draft)
    pieces = [
        pd.concat(
            [table[["cell", "device"]].assign(carrier=carrier), mw.rename(columns=pd.Timestamp.isoformat)], axis=1
        )[mw.abs().max(axis=1) > _ROUNDING_MW]
        for carrier, mw in week_mw.items()
    ]
    with atomic_write(folder / DEVICE_WEEK) as draft, draft.open("wb") as file:
        pd.concat(pieces).to_parquet(file, index=False)


def read_devices(path: Path) -> pd.DataFrame:
    """Names come back as they were given: as text, and without the apostrophe that guards a spreadsheet."""
    table = pd.read_csv(path, converters=dict.fromkeys(_TEXT, str), float_precision="round_trip", encoding="utf-8-sig")
    for name in _TEXT:
        table[name] = table[name].str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True)
    return table


def read_device_week(path: Path) -> pd.DataFrame:
    """A row an hour, and a column for each cell, device and carrier."""
    with path.open("rb") as file:
        week = pd.read_parquet(file).set_index(_KEYS).T
    return week.set_axis(pd.DatetimeIndex(week.index, name="time"))
