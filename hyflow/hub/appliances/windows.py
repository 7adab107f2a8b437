"""The windows of appliances, in steps of a period."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np
import pandas as pd

from hyflow.errors import InfeasibleError
from hyflow.model.base import Floats, Ints
from hyflow.settings.appliances import WEEKDAYS, Appliance, Deferrable, Shiftable, Switchable, chain
from hyflow.settings.quantities import clock_hours
from hyflow.units import format_hours

_MONDAY = pd.Timestamp("2001-01-01", tz="UTC")


@dataclass(frozen=True)
class AppliancePeriod:
    steps: int
    step_hours: float
    start: pd.Timestamp = _MONDAY
    """The start of the first step, in the time zone whose clock the daily windows follow."""

    def at_least(self, hours: float) -> int:
        return ceil(hours / self.step_hours - 1e-9)

    def at_most(self, hours: float) -> int:
        return floor(hours / self.step_hours + 1e-9)

    def hours_at(self, days: pd.DatetimeIndex, clock: float) -> Floats:
        """Hours from the start. A clock time that is skipped moves on; one that is repeated is taken the first time."""
        local = (days + pd.Timedelta(hours=clock)).tz_localize(
            self.start.tz, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
        )
        return ((local - self.start) / pd.Timedelta(hours=1)).to_numpy()


@dataclass(frozen=True, eq=False)
class JobWindows:
    """An appliance's windows, in order and without overlap: window j covers the steps `opens[j] ≤ t < closes[j]`."""

    opens: Ints
    closes: Ints


def least_done(job_windows: JobWindows, steps: Ints, need: float, gain: float = 1.0, kept: float = 1.0) -> Floats:
    """How much of a job must be done after each step, for the rest of its window to finish it.

    A step adds at most `gain`, and keeps the share `kept` of what was there.
    """
    if not len(job_windows.opens):
        return np.zeros(len(steps))
    job = np.maximum(np.searchsorted(job_windows.opens, steps, side="right") - 1, 0)
    left = job_windows.closes[job] - 1 - steps
    inside, left = (steps >= job_windows.opens[job]) & (left >= 0), np.maximum(left, 0)
    within_reach = gain * (left if kept == 1 else (1 - kept**left) / (1 - kept))
    return inside * np.maximum(need - within_reach, 0) / np.maximum(kept**left, 1e-12)


def profile_mw(appliance: Shiftable, period: AppliancePeriod) -> Floats:
    """A run's mean power in each step."""
    if appliance.profile_step is None:
        return np.array(appliance.profile)
    knots = np.arange(len(appliance.profile) + 1) * appliance.profile_step
    energy = np.concatenate([[0.0], np.cumsum(appliance.profile)]) * appliance.profile_step
    edges = np.arange(period.at_least(knots[-1]) + 1) * period.step_hours
    return np.round(np.diff(np.interp(edges, knots, energy)) / period.step_hours, 14)


def steps_needed(appliance: Appliance, period: AppliancePeriod) -> float:
    """The steps of the shortest window in which the appliance can finish its job."""
    if isinstance(appliance, Shiftable):
        return len(profile_mw(appliance, period))
    if isinstance(appliance, Switchable):
        return period.at_least(appliance.min_runtime)
    return _charging_steps(appliance, period)


def _charging_steps(appliance: Deferrable, period: AppliancePeriod) -> float:
    if appliance.energy == 0:
        return 0
    rate, decay = appliance.efficiency * appliance.max_power, appliance.decay_per_hour
    if rate <= decay * appliance.energy:
        return inf
    hours = appliance.energy / rate
    return period.at_least(-np.log1p(-decay * hours) / decay if decay else hours)


def _clock_span(appliance: Appliance) -> tuple[float, float]:
    opens, closes = (
        clock_hours(str(time or "00:00")) % 24 for time in (appliance.earliest_start, appliance.latest_end)
    )
    return opens, closes if closes > opens else closes + 24


def _daily_span(appliances: Mapping[str, Appliance], name: str) -> tuple[float, float]:
    """Clock hours from the midnight before the first of the chain opens.

    A follower takes that one of its own windows which overlaps its leader's most; without any, it shares the leader's.
    """
    _, *earlier = chain(appliances, name)
    opens, closes = _clock_span(appliances[name])
    if not earlier:
        return opens, closes
    first, last = _daily_span(appliances, earlier[0])
    if not appliances[name].has_window:
        return first, last
    midnight = first // 24 * 24
    spans = [(opens + day, closes + day) for day in midnight + np.array([0, -24, 24]) if closes + day > first]
    return max(spans, key=lambda span: min(span[1], last) - max(span[0], first))


def _hours(appliances: Mapping[str, Appliance], name: str, period: AppliancePeriod) -> tuple[Floats, Floats, float]:
    """When each window opens and closes, and how long it is while the clocks do not change."""
    first, length = appliances[chain(appliances, name)[-1]], period.steps * period.step_hours
    if not first.daily:
        appliance = appliances[name]
        opens, closes = (
            float(appliance.earliest_start or 0),
            length if appliance.latest_end is None else float(appliance.latest_end),
        )
        return np.array([opens]), np.array([min(closes, length)]), 0.0
    days = pd.date_range(period.start.tz_localize(None).normalize(), periods=ceil(length / 24) + 2)
    days = days[days.weekday.isin([WEEKDAYS.index(day) for day in first.days or WEEKDAYS])]
    opens, closes = _daily_span(appliances, name)
    return period.hours_at(days, opens), period.hours_at(days, closes), closes - opens


def _all_windows(appliances: Mapping[str, Appliance], name: str, period: AppliancePeriod) -> JobWindows:
    appliance = appliances[name]
    opening, closing, nominal_hours = _hours(appliances, name, period)
    opens = np.array([period.at_least(hours) for hours in opening], np.int64)
    closes = np.array([period.at_most(hours) for hours in closing], np.int64)
    lost = np.array([period.at_least(max(nominal_hours - hours, 0)) for hours in closing - opening], np.int64)
    if isinstance(appliance, Shiftable) and appliance.after:
        leader = appliance.after.appliance
        wait = int(steps_needed(appliances[leader], period)) + period.at_least(appliance.after.min_gap)
        opens = np.maximum(opens, _all_windows(appliances, leader, period).opens + wait)
    # The night on which the clocks go forward must not leave a job undone: it may then end that much later.
    late = np.clip(opens + steps_needed(appliance, period) - closes, 0, lost).astype(np.int64)
    return JobWindows(opens, np.minimum(closes + late, np.append(opens[1:], np.iinfo(np.int64).max)))


def windows(appliances: Mapping[str, Appliance], period: AppliancePeriod) -> dict[str, JobWindows]:
    """The windows that lie wholly in the period. Appliances that follow each other keep or lose a day together."""
    found = {name: _all_windows(appliances, name, period) for name in appliances}
    first = {name: chain(appliances, name)[-1] for name in appliances}
    result, faults = {}, []
    for name, job_windows in found.items():
        together = [found[other] for other in found if first[other] == first[name]]
        inside = np.all([(member.opens >= 0) & (member.closes <= period.steps) for member in together], axis=0)
        result[name] = JobWindows(job_windows.opens[inside], job_windows.closes[inside])
        available, needed = (job_windows.closes - job_windows.opens)[inside], steps_needed(appliances[name], period)
        if needed == inf:
            faults.append(f"appliances.{name} can never hold its energy. Raise max_power, or lower the decay.")
        elif (available < needed).any():
            need, have = (format_hours(steps * period.step_hours) for steps in (needed, max(int(available.min()), 0)))
            faults.append(f"appliances.{name} needs {need}, but its window leaves it {have}. Widen the window.")
    if faults:
        raise InfeasibleError("\n".join(faults))
    return result
