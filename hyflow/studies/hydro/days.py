"""The time axis of hydro planning: hours or quarter-hours, grouped into the market's local days."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hyflow.model.base import Bools, Floats, Ints
from hyflow.profiles.calendar import local_years
from hyflow.settings.profiles import ProfileSettings

YEAR_DAYS = 365


@dataclass(frozen=True, eq=False)
class Days:
    """A run of whole local days, of 23 to 25 hours each. Slicing it picks days."""

    index: pd.DatetimeIndex
    """The local start of each step."""
    dates: pd.DatetimeIndex
    weekday: Ints
    """For each day, 0 (Monday) to 6; holidays are Sundays."""
    starts: Ints
    """The first step of each day, and then the count of steps."""
    step_hours: float

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice) -> "Days":
        first, stop, _ = days.indices(len(self))
        starts = self.starts[first : stop + 1]
        index = self.index[self.steps(first, stop)]
        return Days(index, self.dates[days], self.weekday[days], starts - starts[0], self.step_hours)

    def where(self, kept: Bools) -> "Days":
        """The `kept` days, closed up as if they followed each other."""
        starts = np.append(0, np.diff(self.starts)[kept].cumsum())
        return Days(self.index[self.by_step(kept)], self.dates[kept], self.weekday[kept], starts, self.step_hours)

    @property
    def off(self) -> Bools:
        """[day]: whether it is a Saturday, a Sunday or a holiday."""
        return self.weekday >= 5

    @property
    def slots(self) -> int:
        """The count of times on the clock at which a step starts: 24 or 96."""
        return round(24 / self.step_hours)

    @cached_property
    def slot(self) -> Ints:
        """[step]: its time on the clock, counted in steps."""
        return np.asarray(self.index.hour * 60 + self.index.minute) // round(60 * self.step_hours)

    @cached_property
    def day(self) -> Ints:
        """[step]: its day."""
        return self.by_step(np.arange(len(self)))

    def by_clock(self, stepwise: Floats) -> Floats:
        """[day, slot, ...]. The hour that spring skips takes the next value. Of autumn's two, the first counts."""
        clock = np.maximum.accumulate(self.day * self.slots + self.slot)
        found = np.minimum(np.searchsorted(clock, np.arange(self.slots * len(self))), len(stepwise) - 1)
        return stepwise[found].reshape(len(self), self.slots, *stepwise.shape[1:])

    def from_clock(self, table: Floats) -> Floats:
        """[step, ...] from [day, slot, ...]."""
        return table[self.day, self.slot]

    def steps(self, day: int, stop: int | None = None) -> slice:
        """The steps of a day, or of the days from it until before `stop`."""
        return slice(int(self.starts[day]), int(self.starts[day + 1 if stop is None else stop]))

    def position(self, day: date) -> int:
        """Where a date is, or would be."""
        return int((pd.Timestamp(day) - self.dates[0]).days)

    def mean(self, stepwise: Floats) -> Floats:
        """The mean of each day."""
        return np.add.reduceat(stepwise, self.starts[:-1]) / np.diff(self.starts)

    def by_step(self, daily: NDArray[Any]) -> NDArray[Any]:
        """Each day's row, repeated for its steps."""
        return np.repeat(daily, np.diff(self.starts), axis=0)

    def seasons(self, harmonics: int) -> Floats:
        """[day, 2·harmonics]: the sines and cosines of the time of year."""
        angle = np.outer(self.dates.dayofyear, np.arange(1, harmonics + 1)) * (2 * np.pi / 365.25)
        return np.hstack([np.sin(angle), np.cos(angle)])


def days_between(first: date, stop: date, timezone: str, country: str, step_hours: float = 1.0) -> Days:
    """The days from `first` until before `stop`, in steps of one, two or four quarter-hours."""
    quarters = round(4 * step_hours)
    calendar = local_years(first.year, stop.year, timezone, country, ProfileSettings())
    starts = np.searchsorted(calendar.day[::quarters], np.arange(len(calendar.dates) + 1))
    years = Days(calendar.index[::quarters].tz_convert(timezone), calendar.dates, calendar.weekday, starts, step_hours)
    return years[years.position(first) : years.position(stop)]
