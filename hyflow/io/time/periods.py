"""The period that a series covers, and the calendar years in it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.time.series import TimeSeries
from hyflow.units import HOURS_PER_YEAR

YEAR = pd.Timedelta(hours=HOURS_PER_YEAR)
_MOST_SLACK_HOURS = HOURS_PER_YEAR / 100


@dataclass(frozen=True)
class Period:
    """From `start` to just before `end`, both on the local clock."""

    start: pd.Timestamp
    end: pd.Timestamp

    @classmethod
    def of_index(cls, index: pd.DatetimeIndex, timezone: str) -> "Period":
        return cls(index[0].tz_convert(timezone), (index[-1] + (index[-1] - index[-2])).tz_convert(timezone))

    @classmethod
    def of_years(cls, first: int, last: int, timezone: str) -> "Period":
        return cls(pd.Timestamp(str(first), tz=timezone), pd.Timestamp(str(last + 1), tz=timezone))

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}"

    @property
    def length(self) -> pd.Timedelta:
        """Zero or less if it is empty."""
        return self.end - self.start

    def covers(self, other: "Period") -> bool:
        return self.start <= other.start and other.end <= self.end

    def years_within(self) -> "Period | None":
        """The whole calendar years in it, if any."""
        first, last = (self.start - pd.Timedelta(seconds=1)).year + 1, self.end.year - 1
        return Period.of_years(first, last, str(self.start.tz)) if first <= last else None

    def years_around(self) -> "Period":
        """The calendar years that it touches."""
        return Period.of_years(self.start.year, (self.end - pd.Timedelta(seconds=1)).year, str(self.start.tz))

    def whole_hours(self) -> "Period":
        """Without the broken hour at either end."""
        hour = pd.Timedelta(hours=1)
        early, late = (pd.Timedelta(minutes=time.minute, seconds=time.second) for time in (self.start, self.end))
        return Period(self.start + (hour - early) % hour, self.end - late)

    def steps(self, step_hours: float) -> pd.DatetimeIndex:
        """The starts of its whole steps, in UTC."""
        step = pd.Timedelta(minutes=round(60 * step_hours))
        return pd.date_range(self.start.tz_convert("UTC"), periods=max(self.length // step, 0), freq=step)

    def positions(self, index: pd.DatetimeIndex) -> tuple[int, int]:
        """The first step of a regular index that lies wholly within it, and the one after the last."""
        first = int(index.searchsorted(self.start))
        return first, max(first, int((index + (index[1] - index[0])).searchsorted(self.end, side="right")))


def common_period(periods: Iterable[Period]) -> Period:
    """What all of them cover."""
    starts, ends = zip(*((period.start, period.end) for period in periods), strict=True)
    return Period(max(starts), min(ends))


def covered_period(series: TimeSeries, spec: FileColumn, timezone: str) -> Period:
    """From the first value of `spec.column`, a whole header, to the end of its last.

    A year or more that misses New Year by no more than a gap that is filled, as a year in UTC does, ends there.
    """
    values = series.frame[spec.column].to_numpy()
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(f"{spec.file}, column {spec.column}: is empty.")
    edges = series.frame.index.append(pd.DatetimeIndex([series.end])).tz_convert(timezone)
    exact = Period(edges[known[0]], edges[known[-1] + 1])
    gap_hours = spec.longest_gap_hours(series.hours.max())
    gap, slack = pd.Timedelta(hours=gap_hours), pd.Timedelta(hours=min(gap_hours, _MOST_SLACK_HOURS))

    def rounded(time: pd.Timestamp) -> pd.Timestamp:
        new_year = pd.Timestamp(str((time + YEAR / 2).year), tz=timezone)
        in_empty_rows = edges[0] <= new_year < exact.start or exact.end < new_year <= edges[-1]
        return new_year if abs(time - new_year) <= (gap if in_empty_rows else slack) else time

    period = Period(rounded(exact.start), rounded(exact.end))
    return period if period.length >= YEAR else exact
