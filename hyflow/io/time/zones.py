"""Which zone a file's clock is in, and its times in UTC, also where the clocks change."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hyflow.errors import InputError
from hyflow.io.file_options import DEFAULT_TIMEZONE
from hyflow.io.tables.columns import Table
from hyflow.io.time.clock import DAY_S, HOUR_S, FileClock, Seconds

_EPOCH = datetime(1970, 1, 1)


def stated_zone(table: Table, name: str) -> tzinfo | None:
    """The zone that the header of the stamps, a column, a title or the known layout names."""
    titles = [line for line in table.titles if re.search(r"(?i)time ?zone|zeitzone|(times?|zeiten) (are )?in", line)]
    columns = [
        table.cells[header].unique() for header in table.names if re.match(r"(?i)time[ _]?zone|zeitzone", header)
    ]
    beside = [str(cells[0]) for cells in columns if len(cells) == 1]
    for text in (name, table.subtitles.get(name, ""), table.said_above(name), *beside, *titles, table.known.zone):
        if shifted := re.search(r"(?i)(?:UTC|GMT) ?([+-])(\d\d?)(?::?(\d\d))?", text):
            offset = timedelta(hours=min(int(shifted[2]), 14), minutes=int(shifted[3] or 0))
            return timezone(-offset if shifted[1] == "-" else offset)
        if re.search(r"UTC|GMT|(?<![a-z])(utc|gmt)(?![a-z])", text):
            return UTC
        if (named := re.search(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", text)) and named[0] in available_timezones():
            return ZoneInfo(named[0])
        for words, zone in (("CES?T|MES?Z", DEFAULT_TIMEZONE), ("EES?T", "Europe/Helsinki"), ("WET", "Europe/Lisbon")):
            if re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", text):
                return ZoneInfo(zone)
    return None


def utc_offsets(wall_s: Seconds, zone: tzinfo) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The offsets from UTC at the first and the second time that the clock shows this; NaN if it never does."""

    def offset_s(shown_s: int, fold: int = 0) -> float:
        shown = (_EPOCH + timedelta(seconds=int(shown_s))).replace(fold=fold)
        return (zone.utcoffset(shown) or timedelta()).total_seconds()

    days, day = np.unique(wall_s // DAY_S, return_inverse=True)
    first, second = (
        np.array([offset_s(day_number * DAY_S + at) for day_number in days])[day] for at in (0, DAY_S + HOUR_S)
    )
    for row in np.flatnonzero(first != second):
        first[row], second[row] = offset_s(wall_s[row]), offset_s(wall_s[row], fold=1)
    return np.where(first < second, np.nan, first), np.where(first < second, np.nan, second)


def to_utc(clock: FileClock, wall_s: Seconds, zone: tzinfo) -> NDArray[np.float64]:
    """In the doubled hour, a repeated time belongs to the second round, and so do all from a step back on."""
    first, second = utc_offsets(wall_s, zone)
    offset_s = first.copy()
    latest, gone_back = dict[int, int](), set[int]()
    for row in np.flatnonzero(first > second):
        day = wall_s[row] // DAY_S
        if wall_s[row] < latest.get(day, wall_s[row]):
            gone_back.add(day)
        if clock.fold[row] == 1 or (clock.fold[row] < 0 and (day in gone_back or wall_s[row] == latest.get(day))):
            offset_s[row] = second[row]
        latest[day] = max(latest.get(day, wall_s[row]), wall_s[row])
    return wall_s.astype(float) - np.where(np.isnan(clock.offset_s), offset_s, clock.offset_s)


def fix_offsets(clock: FileClock, step_s: int) -> Seconds:
    """Give, in place, their neighbours' offset to a few rows whose clock runs on evenly while their offset jumps."""
    changes = np.flatnonzero(np.diff(clock.offset_s)) + 1
    wrong_rows: list[int] = []
    for first, stop in pairwise(changes):
        even = (stop - first) * step_s <= DAY_S and (np.diff(clock.wall_s[first - 1 : stop + 1]) == step_s).all()
        if even and clock.offset_s[first - 1] == clock.offset_s[stop] != clock.offset_s[first]:
            clock.offset_s[first:stop] = clock.offset_s[stop]
            wrong_rows.extend(range(first, stop))
    return np.array(wrong_rows, dtype=np.int64)


def without_summer_time(table: Table, clock: FileClock, rows: Seconds, zone: tzinfo, step_s: int) -> tzinfo | None:
    """The zone's standard time, if the stamps run straight through the night in which its clocks go forward."""
    first, second = utc_offsets(clock.wall_s, zone)
    doubled = clock.wall_s[first > second]
    if len(np.unique(doubled)) < len(doubled) or not np.isnan(clock.offset_s).all():
        return None
    if np.isnan(first).any():
        shown = _EPOCH + timedelta(seconds=int(clock.wall_s[0]))
        return timezone((zone.utcoffset(shown) or timedelta()) - (zone.dst(shown) or timedelta()))
    if len(doubled) and (np.diff(clock.wall_s) == step_s).all() and first[0] > first[-1]:
        line = table.cells.index[rows[np.argmax(first > second)]]
        raise InputError(
            f"{table.place(line, clock.columns[0])}: the clocks of {zone} go back here, but the hour is there once. "
            f"Set `timezone` to {zone} if an hour is missing, or to UTC or Etc/GMT-1 (UTC+1) if the file's clock "
            "has no summer time."
        )
    return None


def only_winter_named(clock: FileClock, utc_s: NDArray[np.float64]) -> bool:
    """`CET` over a summer's stamps may mean the local clock or UTC+1, and no change of the clocks tells which."""
    words = set(re.findall("[A-Z]+", clock.columns[0].upper()))
    in_summer = (clock.wall_s - utc_s == 2 * HOUR_S).all()
    return bool(in_summer and words & {"CET", "MEZ"} and not words & {"CEST", "MESZ", "UTC", "GMT"})


def as_local_days(clock: FileClock, zone: tzinfo) -> FileClock:
    """Stamps in UTC that are all midnight in the zone, on that zone's clock, where days and months are whole."""
    if clock.offset_s.any():
        return clock
    local_s = pd.to_datetime(clock.wall_s, unit="s", utc=True).tz_convert(zone).tz_localize(None).as_unit("s").asi8
    if clock.length_s is not None or (local_s % DAY_S).any():
        return clock
    return replace(clock, wall_s=local_s, offset_s=(local_s - clock.wall_s).astype(float))
