"""A finished run, read back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from hyflow.errors import InputError, argument
from hyflow.io.gis.gdal_paths import read_with_gdal, readable_by_gdal
from hyflow.io.text import some, suggest
from hyflow.io.time.local_times import utc_time
from hyflow.io.yaml_files import read_yaml
from hyflow.model.gas import GasGrid
from hyflow.model.heat import HeatGrid
from hyflow.model.power import PowerGrid
from hyflow.results.aggregates import Aggregates, Aggregator, SeriesAggregates
from hyflow.results.devices import DEVICE_WEEK, DEVICES, read_device_week, read_devices
from hyflow.results.folder import CHECKPOINT, FORMAT_VERSION, GRIDS, LAYERS, SCENARIO, SERIES, SUMMARY
from hyflow.results.grid_files import Grids, read_grids
from hyflow.results.parquet import count_rows, part_files, read_parts

Time = str | datetime | None


def _rerun_hint() -> str:
    return f"Run the scenario again with {argument('overwrite=True')}."


@contextmanager
def _reading(path: Path, *faults: type[Exception]) -> Iterator[Path]:
    """Turns a missing file, and these faults of its reader, into one plain message."""
    if not path.exists():
        raise InputError(f"{path}: is missing. {_rerun_hint()}")
    try:
        yield path
    except faults as error:
        raise InputError(f"{path}: is damaged. {_rerun_hint()}") from error


class Run:
    """A run folder. It needs neither the region's sources nor the cache."""

    def __init__(self, folder: Path, summary: Mapping[str, Any]) -> None:
        self.folder = folder
        self.summary = summary
        """The content of summary.json."""

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, {self.summary['cells']} cells, {self.summary['steps']} steps)"

    @cached_property
    def settings(self) -> Mapping[str, Any]:
        """The content of scenario.yaml."""
        with _reading(self.folder / SCENARIO) as path:
            return read_yaml(path)

    @property
    def timezone(self) -> str:
        return self.summary["timezone"]

    @property
    def step_hours(self) -> float:
        return self.summary["step_hours"]

    @property
    def index(self) -> pd.DatetimeIndex:
        """The start of each step, in UTC."""
        first = pd.Timestamp(self.summary["start"]).tz_convert("UTC")
        return pd.date_range(
            first, periods=self.summary["steps"], freq=f"{round(60 * self.step_hours)}min", name="time"
        )

    @property
    def names(self) -> list[str]:
        """The names of the stored series."""
        return sorted(path.name for path in (self.folder / SERIES).glob("*") if path.is_dir())

    def series(
        self, name: str, start: Time = None, end: Time = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A series with a UTC index. Times without an offset are local, and `end` is exclusive."""
        first, stop = (time and utc_time(time, self.timezone, what) for time, what in ((start, "start"), (end, "end")))
        index = self.index
        steps = range(index.searchsorted(first or index[0]), index.searchsorted(stop) if stop else len(index))
        pieces = []
        with self._whole(name) as folder:
            for chunk in read_parts(folder, columns, steps):
                wanted = chunk.loc[first:]
                pieces.append(wanted if stop is None else wanted[wanted.index < stop].copy())
        return pd.concat(pieces)

    def parts(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """A series file by file, for sums over a year in little memory."""
        with self._whole(name) as folder:
            yield from read_parts(folder, columns)

    def aggregates(self, name: str) -> SeriesAggregates:
        """The sums and extremes of a series, without reading it."""
        with self._whole(name):
            return self._aggregates.of(name)

    @cached_property
    def _aggregates(self) -> Aggregates:
        return Aggregates(self.folder / SERIES, Aggregator(self.timezone, self.power.branches.max_loading))

    @contextmanager
    def _whole(self, name: str) -> Iterator[Path]:
        """The folder of a series that has all its files."""
        if name not in self.names:
            known = suggest(name, self.names) or f" It has {some(self.names, 60)}."
            raise InputError(f"{self.folder}: has no series {name}.{known}")
        with _reading(self.folder / SERIES / name, pa.ArrowException) as folder:
            if [path.name for path in part_files(folder)] != self._part_names:
                raise InputError(f"{folder}: lacks some of its files. {_rerun_hint()}")
            yield folder

    @cached_property
    def _part_names(self) -> list[str]:
        """The file names that every series must have. Unchecked, half a copy would give sums that look whole."""
        with _reading(self.folder / SERIES / "totals", pa.ArrowException) as folder:
            if count_rows(folder, before=self.summary["steps"]) != self.summary["steps"]:
                raise InputError(f"{folder}: lacks some of its files. {_rerun_hint()}")
            return [path.name for path in part_files(folder)]

    @property
    def has_devices(self) -> bool:
        """Whether it has `devices` and `device_week`, which a folder of HyFlow 0.1 lacks."""
        return (self.folder / DEVICES).is_file()

    @cached_property
    def devices(self) -> pd.DataFrame:
        """The content of devices.csv: the earnings and energies of each device, plant and load."""
        with _reading(self.folder / DEVICES, ValueError, KeyError) as path:
            return read_devices(path)

    @cached_property
    def device_week(self) -> pd.DataFrame:
        """The MW that each (cell, device, carrier) draws in the hours of the week of the highest demand."""
        with _reading(self.folder / DEVICE_WEEK, pa.ArrowException, KeyError) as path:
            return read_device_week(path)

    @property
    def layer_names(self) -> list[str]:
        with _reading(self.folder / LAYERS, DataSourceError) as path, readable_by_gdal(path) as readable:
            return [name for name, _ in pyogrio.list_layers(readable)]

    def layer(self, name: str) -> gpd.GeoDataFrame:
        """A layer of the GeoPackage; a table without shapes comes as a plain DataFrame."""
        with _reading(self.folder / LAYERS, DataSourceError, DataLayerError) as path:
            try:
                return read_with_gdal(path, layer=name)
            except DataLayerError:
                if name in (names := self.layer_names):
                    raise
        raise InputError(f"{path}: has no layer {name}. It has {some(names, 30)}.")

    @cached_property
    def _grids(self) -> Grids:
        with _reading(self.folder / GRIDS, ValueError, KeyError, TypeError) as path:
            return read_grids(path)

    @property
    def power(self) -> PowerGrid:
        return self._grids.power

    @property
    def gas(self) -> GasGrid | None:
        return self._grids.gas

    @property
    def heat(self) -> HeatGrid | None:
        return self._grids.heat

    @property
    def cell_buses(self) -> list[dict[int, float]]:
        """For each cell, where its flexible devices connect: bus position to share."""
        shares: list[dict[int, float]] = [{} for _ in range(self.summary["cells"])]
        for (cell, bus), share in zip(self._grids.cell_buses.tolist(), self._grids.cell_shares.tolist(), strict=True):
            shares[cell][bus] = share
        return shares


def open_run(folder: str | Path | Run) -> Run:
    """Open the folder that `hyflow run` wrote."""
    if isinstance(folder, Run):
        return folder
    folder = Path(folder)
    if not (folder / SUMMARY).is_file():
        if (folder / CHECKPOINT).exists():
            raise InputError(f"{folder}: its run is not finished. Give the same `hyflow run` again to resume it.")
        raise InputError(f"{folder}: holds no run. Name the {argument('out')} folder that `hyflow run` wrote.")
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{folder / SUMMARY}: is damaged ({error}). {_rerun_hint()}") from error
    if not (isinstance(summary, dict) and {"format_version", "energy_gwh", "checks"} <= summary.keys()):
        raise InputError(f"{folder}: holds the results of another command. Name a folder of `hyflow run`.")
    if summary["format_version"] != FORMAT_VERSION:
        found = summary["format_version"]
        raise InputError(
            f"{folder}: has format version {found}, but this HyFlow reads {FORMAT_VERSION}. Upgrade HyFlow."
        )
    return Run(folder, summary)
