"""Appliances over a period: what their windows demand, and what they have done so far."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.appliances.equations import ApplianceEquations, DeferrableLoad, Device, ShiftableRun, Switch
from hyflow.hub.appliances.windows import AppliancePeriod, JobWindows, least_done, profile_mw, windows
from hyflow.hub.arrays import Dispatch, HubParameters
from hyflow.hub.lp.model_builder import Extension
from hyflow.model.base import Bools, Floats, Ints
from hyflow.settings.appliances import Appliance, Deferrable, Shiftable, Switchable


@dataclass(eq=False)
class _Bounds:
    """The bounds of one variable over the whole period. A step that has passed is pinned to what happened."""

    least: Floats
    most: Floats
    kept: Floats | None = None
    integer: bool = True


class Schedule:
    """Gives the model the appliances' limits for the next horizon, and remembers what is carried out.

        dispatch = solve(schedule.limits(parameters), state, schedule.extensions)
        power_mw = schedule.advance(dispatch, steps)

    A window that ends beyond the horizon demands nothing yet, or with `in_time` what the rest of it cannot do.
    """

    def __init__(
        self, appliances: Mapping[str, Appliance], period: AppliancePeriod, overhang: int = 0, in_time: bool = False
    ) -> None:
        """Horizons may reach `overhang` steps beyond the period."""
        self.windows = windows(appliances, period)
        self._equations = ApplianceEquations(tuple(_device(appliances, name, period) for name in appliances))
        self.extensions: tuple[Extension, ...] = (self._equations,) if appliances else ()
        self._period, self._memory, self._now = period, self._equations.memory, 0
        self._in_time = in_time
        self._steps = np.arange(-self._memory, period.steps + overhang)
        self._bounds: dict[str, _Bounds] = {}
        for i, (name, appliance) in enumerate(appliances.items()):
            if isinstance(appliance, Shiftable):
                self._shiftable(i, appliance, self.windows[name])
            elif isinstance(appliance, Switchable):
                self._switchable(i, appliance, self.windows[name])
            else:
                self._deferrable(i, appliance, self.windows[name])

    def limits(self, parameters: HubParameters) -> HubParameters:
        """One hub's parameters for the horizon that begins now, with those of its appliances added."""
        extra, ahead = dict(parameters.extra), slice(self._now, self._now + self._memory + parameters.steps)
        for name, bounds in self._bounds.items():
            extra[f"{name}_least"], extra[f"{name}_most"] = bounds.least[None, ahead], bounds.most[None, ahead]
            if bounds.kept is not None:
                extra[f"{name}_kept"] = bounds.kept[None, ahead][:, self._memory :]
        return replace(parameters, extra=extra)

    def advance(self, dispatch: Dispatch, steps: int) -> dict[str, Floats]:
        """Carry out the first steps of a plan. Gives each appliance's power in them."""
        done = slice(self._memory + self._now, self._memory + self._now + steps)
        for name, bounds in self._bounds.items():
            values = dispatch.extra[name][0, self._memory :][:steps]
            bounds.least[done] = bounds.most[done] = np.round(values) if bounds.integer else np.maximum(values, 0)
        self._now += steps
        return {name: self._power_mw(i, done) for i, name in enumerate(self.windows)}

    def _power_mw(self, i: int, done: slice) -> Floats:
        device = self._equations.devices[i]
        if isinstance(device, ShiftableRun):
            begun = np.diff(self._bounds[f"runs{i}"].least[done.start - len(device.profile_mw) : done.stop])
            return np.convolve(begun, device.profile_mw, mode="valid")
        if isinstance(device, Switch):
            return self._bounds[f"is_on{i}"].least[done] * device.power_mw
        return self._bounds[f"filling{i}"].least[done].copy()

    def _count(self, moments: Ints) -> Floats:
        """How many of the moments have come, in each step."""
        return np.searchsorted(moments, self._steps, side="right").astype(float)

    def _inside(self, job_windows: JobWindows) -> Bools:
        return self._count(job_windows.opens) > self._count(job_windows.closes)

    def _add_bounds(self, name: str, least: Floats | float, most: Floats | float, before: float = 0.0) -> _Bounds:
        past = self._steps < 0
        self._bounds[name] = _Bounds(np.where(past, before, least), np.where(past, before, most))
        return self._bounds[name]

    def _tally(
        self, name: str, job_windows: JobWindows, least: Floats | float, most: Floats | float, kept: float = 1.0
    ) -> _Bounds:
        bounds = self._add_bounds(name, least, most)
        bounds.kept = np.where(np.isin(self._steps, job_windows.opens[1:]), 0.0, kept)
        return bounds

    def _shiftable(self, i: int, appliance: Shiftable, job_windows: JobWindows) -> None:
        latest_starts = job_windows.closes - len(profile_mw(appliance, self._period))
        self._add_bounds(f"runs{i}", self._count(latest_starts), self._count(job_windows.opens))

    def _switchable(self, i: int, appliance: Switchable, job_windows: JobWindows) -> None:
        period, was_on = self._period, appliance.on_for is not None
        held = np.zeros(len(self._steps), bool)
        if appliance.on_for is not None:
            held = self._steps < period.at_least(appliance.min_on - appliance.on_for)
        rested = -np.inf if appliance.off_for is None else period.at_least(appliance.min_off - appliance.off_for)
        allowed = held | (self._inside(job_windows) & (self._steps >= rested))
        most = len(self._steps) + 1.0
        self._add_bounds(f"ons{i}", 0.0, most, before=float(was_on))
        self._add_bounds(f"offs{i}", 0.0, most)
        self._add_bounds(f"is_on{i}", held * 1.0, allowed * 1.0)
        due = np.isin(self._steps, job_windows.closes - 1) * float(period.at_least(appliance.min_runtime))
        if self._in_time:
            due = least_done(job_windows, self._steps, period.at_least(appliance.min_runtime))
        runtime = self._add_bounds(f"runtime{i}", due, np.inf)
        runtime.kept = 1.0 - np.isin(self._steps, job_windows.opens)
        if appliance.max_switches is not None:
            self._tally(f"switches{i}", job_windows, 0.0, appliance.max_switches)

    def _deferrable(self, i: int, appliance: Deferrable, job_windows: JobWindows) -> None:
        self._add_bounds(f"filling{i}", 0.0, self._inside(job_windows) * appliance.max_power).integer = False
        due, kept = np.isin(self._steps, job_windows.closes - 1), appliance.kept(self._period.step_hours)
        most = np.where(due, appliance.energy, np.inf)
        gain = appliance.max_power * appliance.gain_hours(self._period.step_hours)
        least = least_done(job_windows, self._steps, appliance.energy, gain, kept) if self._in_time else 0.0
        self._tally(f"energy{i}", job_windows, np.maximum(due * appliance.energy, least), most, kept).integer = False


def _device(appliances: Mapping[str, Appliance], name: str, period: AppliancePeriod) -> Device:
    appliance = appliances[name]
    if isinstance(appliance, Deferrable):
        return DeferrableLoad(appliance.max_power, appliance.gain_hours(period.step_hours))
    if isinstance(appliance, Switchable):
        on, off = (min(max(period.at_least(hours), 1), period.steps) for hours in (appliance.min_on, appliance.min_off))
        return Switch(appliance.power, on, off, appliance.max_switches is not None)
    run = ShiftableRun(tuple(profile_mw(appliance, period)), appliance.resource)
    after = appliance.after
    if after is None or not isinstance(leader := appliances[after.appliance], Shiftable):
        return run
    length = len(profile_mw(leader, period))
    return replace(
        run,
        leader=list(appliances).index(after.appliance),
        least_lag=length + period.at_least(after.min_gap),
        most_lag=None if after.max_gap is None else length + min(period.at_most(after.max_gap), period.steps),
    )
