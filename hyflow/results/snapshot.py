"""One step of a finished run, as the inputs of its flows."""

import numpy as np
import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.grids.power.snapshot import Snapshot, take_snapshot
from hyflow.io.time.local_times import utc_time
from hyflow.model.base import Floats
from hyflow.results.run import Run, Time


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
        hour = self.row("heat_demand_mw").name
        totals = self.run.series("totals", hour, hour + pd.Timedelta(hours=1), ["temperature_c"])
        return float(totals["temperature_c"].mean())

    def snapshot(self) -> Snapshot:
        """The power flow, solved again."""
        names = ("bus_draw_mw", "bus_reactive_mvar", "bus_generation_mw", "border_mw")
        shift_deg = self.values("phase_shift_deg") if "phase_shift_deg" in self.run.names else None
        return take_snapshot(self.run.power.at(self.start), *(self.values(name) for name in names), shift_deg=shift_deg)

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
