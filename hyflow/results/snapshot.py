"""One step of a finished run, as the inputs of its flows."""

import numpy as np
import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.grids.power.snapshot import Snapshot, take_snapshot
from hyflow.io.time.local_times import utc_time
from hyflow.model.base import Floats
from hyflow.results.folder import SERIES
from hyflow.results.parquet import part_files
from hyflow.results.run import Run, Time


def stored_rows(run: Run, name: str, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The rows of a series that start at these times. Only the files that hold them are read."""
    paths = part_files(run.folder / SERIES / name)
    starts = run.index[[int(path.stem) for path in paths]]
    holding = np.unique(starts.searchsorted(times, "right") - 1)
    parts = (pd.read_parquet(paths[position]) for position in holding)
    return pd.concat(part[part.index.isin(times)] for part in parts).loc[times]


def hour_temperatures_c(run: Run, hours: pd.DatetimeIndex) -> pd.Series:
    """The outdoor temperatures that the heat flows of the hours with these starts were solved for."""
    outdoor_c = run.series("totals", columns=["temperature_c"])["temperature_c"]
    within = (outdoor_c[(outdoor_c.index >= hour) & (outdoor_c.index < hour + pd.Timedelta(hours=1))] for hour in hours)
    return pd.Series([values.mean() for values in within], hours)


class RunStep:
    """The step that holds a time; without one, the step with the highest load."""

    def __init__(self, run: Run, time: Time) -> None:
        self.run = run
        index, step = run.index, pd.Timedelta(hours=run.step_hours)
        if time is None:
            stamp = run.series("totals", columns=["load_mw"])["load_mw"].idxmax()
        else:
            stamp = utc_time(time, run.timezone, argument("at"))
        if not index[0] <= stamp < index[-1] + step:
            first, last = (f"{start.tz_convert(run.timezone):%Y-%m-%d %H:%M}" for start in index[[0, -1]])
            raise InputError(
                f"{argument('at')}: {time} is not in {run.folder}. Its steps start from {first} to {last}."
            )
        self.start = index[index.searchsorted(stamp, "right") - 1]
        self._end = self.start + step

    @property
    def local_start(self) -> pd.Timestamp:
        return self.start.tz_convert(self.run.timezone)

    def row(self, name: str) -> pd.Series:
        """A series in this step; an hourly one in the hour that holds it."""
        return self.run.series(name, self.start - pd.Timedelta(hours=1), self._end).iloc[-1]

    def values(self, name: str) -> Floats:
        return self.row(name).to_numpy(float)

    def hour_temperature_c(self) -> float:
        """The outdoor temperature that the hour's heat flow was solved for."""
        return float(hour_temperatures_c(self.run, pd.DatetimeIndex([self.row("heat_demand_mw").name])).iloc[0])

    def snapshot(self) -> Snapshot:
        """The power flow, solved again."""
        names = ("bus_draw_mw", "bus_reactive_mvar", "bus_generation_mw", "border_mw")
        draw_mw, reactive_mvar, generation_mw, border_mw = map(self.values, names)
        shift_deg = self.values("phase_shift_deg") if "phase_shift_deg" in self.run.names else None
        return take_snapshot(self.run.power.at(self.start), draw_mw, reactive_mvar, generation_mw, border_mw, shift_deg)

    def cell_shares(self) -> Floats:
        """[bus, cell] Where each cell's flexible devices connect."""
        shares = np.zeros((len(self.run.power.bus_names), self.run.summary["cells"]))
        for cell, buses in enumerate(self.run.cell_buses):
            shares[list(buses), cell] = list(buses.values())
        return shares

    def headroom_mw(self) -> tuple[Floats, Floats]:
        """[bus] How much more, and how much less, the cells can draw within their bands."""
        shares, flex_mw = self.cell_shares(), self.values("flex_mw")
        up_mw, down_mw = self.values("band_max_mw") - flex_mw, flex_mw - self.values("band_min_mw")
        return shares @ np.maximum(up_mw, 0.0), shares @ np.maximum(down_mw, 0.0)
