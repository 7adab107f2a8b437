"""A run's period and rhythm, counted in steps."""

from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from math import ceil, lcm
from typing import NamedTuple

from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.io.time.local_times import utc_time
from hyflow.io.time.periods import Period
from hyflow.model.base import Note
from hyflow.model.system import System
from hyflow.settings.run import Blocks
from hyflow.settings.scenario import Scenario
from hyflow.units import parse_hours


@dataclass(frozen=True)
class Clock:
    """`first` and `end` are positions in the system's index; the others are lengths."""

    first: int
    end: int
    step_hours: float
    horizon: int
    replan: int
    follow: int

    @property
    def steps(self) -> int:
        return self.end - self.first

    @property
    def per_hour(self) -> int:
        """The steps that one gas or heat flow stands for."""
        return round(1 / self.step_hours)

    @property
    def day(self) -> int:
        """The steps whose flows are solved together: whole windows and whole hours, at least 24 of those."""
        unit = lcm(self.replan, self.per_hour)
        return unit * ceil(24 * self.per_hour / unit)


class TimeBlock(NamedTuple):
    """Positions in the system's index. Its lead-in goes from `early` to `first`."""

    early: int
    first: int
    end: int


def blocks_of(settings: Blocks, clock: Clock) -> list[TimeBlock]:
    """Blocks of whole days, and of nearly equal length. An unbroken run is one."""
    days, days_a_day = ceil(clock.steps / clock.day), 24 / (clock.day * clock.step_hours)
    # The day or two that a year has beyond 52 weeks make no further block.
    count = 1 if settings.weeks is None else ceil(max(days / days_a_day // 7, 1) / settings.weeks)
    firsts = sorted({clock.first + clock.day * (days * position // count) for position in range(count)})
    lead_in = clock.day * ceil(settings.lead_in_days * days_a_day)
    return [TimeBlock(max(first - lead_in, clock.first), first, end) for first, end in pairwise([*firsts, clock.end])]


def clock_of(scenario: Scenario, system: System) -> Clock:
    step = system.index[1] - system.index[0]
    edges = system.index.append(system.index[-1:] + step)
    since, until = (f"{edges[i].tz_convert(system.timezone):%Y-%m-%d %H:%M}" for i in (0, -1))

    def position(time: datetime | None, what: str, default: int) -> int:
        if time is None:
            return default
        stamp = utc_time(time, system.timezone, what)
        if not edges[0] <= stamp <= edges[-1]:
            fix = "Name a time between them, or set `year`."
            raise InputError(f"{what} is {time:%Y-%m-%d %H:%M}, but the series run from {since} to {until}. {fix}")
        if stamp not in edges:
            raise InputError(f"{what} is {time}, which is within a step. Name a multiple of {scenario.step}.")
        return int(edges.get_loc(stamp))

    starts, ends = zip((0, len(system.index)), *system.given_steps.values(), strict=True)
    first, end = position(scenario.start, "start", max(starts)), position(scenario.end, "end", min(ends))
    for setting, given in system.given_steps.items():
        if not (given[0] <= first < given[1] and given[0] < end <= given[1]):
            covered, run = (Period(*edges[list(steps)].tz_convert(system.timezone)) for steps in (given, (first, end)))
            raise InputError(f"{setting} covers {covered}, but the run is from {run}. Set `start` and `end` within it.")
    if end <= first:
        raise InputError(f"There is no step between start and end. The series run from {since} to {until}.")
    durations = (scenario.horizon, scenario.replan_every, scenario.planning.follow_every)
    horizon, replan, follow = (max(1, round(parse_hours(duration) / system.step_hours)) for duration in durations)
    return Clock(first, end, system.step_hours, horizon, replan, min(follow, replan))


def idle_outage_notes(scenario: Scenario, system: System, clock: Clock) -> list[Note]:
    """Names the outages that lie wholly before or after the period that is run."""
    first, last = system.index[clock.first], system.index[clock.end - 1] + (system.index[1] - system.index[0])
    idle = [
        name
        for name, outage in scenario.outages.items()
        if (outage.start and utc_time(outage.start, system.timezone, name) >= last)
        or (outage.end and utc_time(outage.end, system.timezone, name) <= first)
    ]
    return [Note("outages", f"These outages lie outside the period that is run: {some(idle, 20)}.")] * bool(idle)
