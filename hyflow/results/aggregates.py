"""Sums and extremes of the wide series, taken as they are stored, so that no report reads the year a second time."""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.io.writers import atomic_write
from hyflow.model.base import Floats
from hyflow.results.parquet import Piece, column_names, read_parts

AGGREGATES = "aggregates.npz"
CONGESTED_PERCENT = 80.0
"""A branch counts as congested above this loading. One that the redispatch holds at its limit reads 85 to 95 %."""

Arrays = Mapping[str, np.ndarray]
"""By `series.aggregate`."""

_BY_DAY = ("exchange_mw", "flex_mw", "band_min_mw", "band_max_mw", "storage_level_mwh")
_BY_ROW = ("gas_pressure_bar", "gas_draw_mw", "heat_pressure_bar", "heat_demand_mw", "heat_supply_c")
_OF_COLUMNS = ("min", "max", "sum", "absolute_sum", "count", "congested", "overloaded")


@dataclass(frozen=True, eq=False)
class Aggregator:
    timezone: str
    max_loading: Floats
    """[branch]"""

    def __call__(self, name: str, piece: Piece) -> Arrays:
        """Those of one file of a series. Failed steps are left out."""
        values = piece.values
        known = np.nan_to_num(values) if (missing := np.isnan(values)).any() else values
        found = {
            "min": np.fmin.reduce(values, axis=1),
            "max": np.fmax.reduce(values, axis=1),
            "sum": known.sum(axis=1, dtype=float),
            "absolute_sum": np.abs(known).sum(axis=1, dtype=float),
            "count": values.shape[1] - missing.sum(axis=1),
        }
        if name == "line_loading_percent":
            found["congested"] = (values > CONGESTED_PERCENT).sum(axis=1)
            found["overloaded"] = (values > 100 * self.max_loading[:, None]).sum(axis=1)
        if name in _BY_ROW:
            extremes = np.fmin.reduce(values), np.fmax.reduce(values)
            found["rows"] = np.column_stack([*extremes, known.sum(axis=0, dtype=float)])
            found["times"] = piece.index.tz_localize(None).to_numpy()
        if name in _BY_DAY:
            days = piece.index.tz_convert(self.timezone).tz_localize(None).normalize().to_numpy()
            found["days"], firsts, found["day_rows"] = np.unique(days, return_index=True, return_counts=True)
            found["day_sums"] = np.add.reduceat(known, firsts, axis=1, dtype=float).T.astype(np.float32)
        return {f"{name}.{key}": array for key, array in found.items()}


def joined(earlier: Arrays, later: Arrays) -> Arrays:
    """Those of two periods together."""

    def both(key: str) -> np.ndarray:
        aggregate = key.rpartition(".")[2]
        if aggregate not in _OF_COLUMNS:
            return np.concatenate([earlier[key], later[key]])
        return {"min": np.fmin, "max": np.fmax}.get(aggregate, np.add)(earlier[key], later[key])

    return {**earlier, **{key: both(key) if key in earlier else array for key, array in later.items()}}


def write_aggregates(arrays: Arrays, path: Path) -> None:
    with atomic_write(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class SeriesAggregates:
    """Those of one series."""

    _arrays: Arrays
    _columns: list[str]

    def by_column(self) -> pd.DataFrame:
        """A row for each column, with its min, max, absolute_max, sum, absolute_sum, count and mean. For the branches'
        loading also the steps in which they are congested and overloaded."""
        arrays = {key: array for key, array in self._arrays.items() if key in _OF_COLUMNS}
        table = pd.DataFrame(arrays, self._columns, dtype=float)
        return table.assign(mean=table["sum"] / table["count"], absolute_max=np.maximum(table["max"], -table["min"]))

    def by_row(self) -> pd.DataFrame:
        """The min, max and sum over the columns, for the series that tell the stress of gas and heat grids."""
        times = pd.DatetimeIndex(self._arrays["times"], tz="UTC")
        return pd.DataFrame(self._arrays["rows"], times, ["min", "max", "sum"])

    def means(self, span: str) -> pd.DataFrame:
        """Over spans of whole local days, for the cells' bands and the stores' levels."""
        days = pd.DatetimeIndex(self._arrays["days"])
        sums = pd.DataFrame(self._arrays["day_sums"], days, self._columns, dtype=float).resample(span).sum()
        return sums.div(pd.Series(self._arrays["day_rows"], days).resample(span).sum(), axis=0)


class Aggregates:
    """Those of a run. Where its folder lacks the file, as one of HyFlow 0.1 does, they are taken from the series."""

    def __init__(self, series: Path, aggregator: Aggregator) -> None:
        self._series, self._aggregator = series, aggregator
        self._arrays: dict[str, np.ndarray] = {}
        with (
            suppress(OSError, ValueError, EOFError, zipfile.BadZipFile),
            (series.parent / AGGREGATES).open("rb") as file,
        ):
            self._arrays = dict(np.load(file))

    def of(self, name: str) -> SeriesAggregates:
        if f"{name}.sum" not in self._arrays:
            arrays: Arrays = {}
            for part in read_parts(self._series / name):
                piece = Piece(pd.DatetimeIndex(part.index), list(part), part.to_numpy().T)
                arrays = joined(arrays, self._aggregator(name, piece))
            self._arrays |= arrays
        own = {key.rpartition(".")[2]: array for key, array in self._arrays.items() if key.startswith(f"{name}.")}
        return SeriesAggregates(own, column_names(self._series / name))
