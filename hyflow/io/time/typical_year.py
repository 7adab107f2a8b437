"""Typical years, whose months come from different years and which stand for any."""

import calendar

import numpy as np
import pandas as pd

from hyflow.io.time.clock import DAY_S, Seconds


def in_year(wall_s: Seconds, year: int) -> Seconds:
    """The same months, days and times in another year. A 29 February that it lacks becomes the 28th."""
    times = wall_s.astype("datetime64[s]")
    months = times.astype("datetime64[M]")
    moved = np.datetime64(f"{year}-01") + months.astype(np.int64) % 12
    within_s = (times - months).astype(np.int64)
    length_s = ((moved + 1).astype("datetime64[s]") - moved).astype(np.int64)
    return moved.astype("datetime64[s]").astype(np.int64) + within_s - DAY_S * (within_s >= length_s)


def as_one_year(wall_s: Seconds, is_typical: bool) -> Seconds | None:
    """The stamps in the year of the first, or the nearest before it with as many days. None for an ordinary series."""
    if len(wall_s) < 2 or not (is_typical or np.diff(np.sort(wall_s)).max() > 27 * DAY_S):
        return None
    times = pd.to_datetime(wall_s, unit="s")
    if len(np.unique(times.year * 12 + times.month)) > len(np.unique(times.month)) + is_typical:
        return None
    leap = bool(((times.month == 2) & (times.day == 29)).any())
    moved = in_year(wall_s, next(year for year in range(times[0].year, 0, -1) if calendar.isleap(year) == leap))
    steps = np.diff(np.sort(moved))
    return moved if steps.min() > 0 and (is_typical or steps.max() <= DAY_S) else None
