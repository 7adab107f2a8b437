"""From what a clock shows to intervals in UTC."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hyflow.errors import InputError
from hyflow.io.file_options import Reading
from hyflow.io.tables.columns import Table
from hyflow.io.text import some
from hyflow.io.time.clock import DAY_S, HOUR_S, FileClock, Seconds
from hyflow.io.time.lengths import MONTH_S, lengths_from_starts, nominal, usual_step, with_named_lengths
from hyflow.io.time.zones import (
    as_local_days,
    fix_offsets,
    only_winter_named,
    stated_zone,
    to_utc,
    utc_offsets,
    without_summer_time,
)

_JITTER_S = 30


@dataclass(frozen=True)
class Timeline:
    """A table's rows as intervals, in order of time. A start may occur more than once."""

    rows: Seconds
    """Each interval's row in the table."""
    start_s: Seconds
    length_s: Seconds
    stamp_s: Seconds
    """The instant that each row names; its end, if it names two."""
    zone: tzinfo
    at_end: bool
    how: str
    notes: tuple[str, ...]


def utc_text(seconds: int) -> str:
    """An instant, for a message."""
    return f"{pd.Timestamp(int(seconds), unit='s'):%Y-%m-%d %H:%M} UTC"


def _breaks(utc_s: NDArray[np.float64], step_s: int) -> int:
    return int((np.diff(utc_s) != step_s).sum() + np.isnan(utc_s).sum())


def _stated_lengths(clock: FileClock, length_s: Seconds, zone: tzinfo, step_s: int) -> Seconds:
    length_s = length_s + (length_s % 60 == 59) + 60 * (length_s % 300 == 240) * (step_s != 240)  # 00:14:59, 00:14
    if step_s == 60 and not usual_step(length_s):
        length_s = length_s + 60
    if len(length_s) > 1 and 2 * (np.diff(clock.wall_s) == length_s[:-1] + DAY_S).sum() >= len(length_s):
        length_s = length_s + DAY_S  # up to and including the last day
    if not np.isnan(clock.offset_s).any():
        lengths = pd.Series(length_s).where(length_s > 0)
    else:
        before, after = (utc_offsets(clock.wall_s + shift, zone)[0] for shift in (-2 * HOUR_S, length_s + 2 * HOUR_S))
        # Around a change of the clock, the difference of two readings is no duration.
        lengths = pd.Series(length_s).where((before == after) & (length_s > 0))
        if (days := length_s >= DAY_S).any():
            first, last = (utc_offsets(clock.wall_s[days] + shift, zone)[0] for shift in (0, length_s[days]))
            lengths[days] = length_s[days] + first - last
        around = lengths[~days].ffill().bfill().fillna(step_s)
        less_the_change = lengths[~days].fillna(pd.Series((length_s - 1) % HOUR_S + 1))
        lengths[~days] = around.where(around > HOUR_S, less_the_change)
    return lengths.ffill().bfill().fillna(step_s).to_numpy().astype(np.int64)


def _follows_calendar(clock: FileClock, step_s: int) -> bool:
    """Whether all rows are days, or weeks, or months, and not some of each."""
    if step_s % DAY_S:
        return False
    steps = nominal(np.diff(np.unique(clock.wall_s)).astype(np.int64))
    if clock.length_s is not None:
        return len(np.unique(nominal(clock.length_s + 60) // DAY_S)) == 1
    twice = set(steps[1:][steps[1:] == steps[:-1]].tolist())
    return min(twice, default=DAY_S) >= DAY_S and not {DAY_S, MONTH_S} <= twice


def _calendar(clock: FileClock, rows: Seconds, zone: tzinfo, step_s: int, at_end: bool) -> Timeline:
    """Days, weeks and months follow the calendar, and so differ in length."""
    wall = pd.to_datetime(clock.wall_s, unit="s")
    stamp_s = wall.tz_localize(zone, np.ones(len(wall), bool), "shift_forward").as_unit("s").asi8
    stamp_s = np.where(np.isnan(clock.offset_s), stamp_s, clock.wall_s - clock.offset_s).astype(np.int64)
    months = round(step_s / DAY_S / 30.4) if (wall.day == 1).all() else 0
    if not months and step_s >= 28 * DAY_S and wall.is_month_end.all():
        wall, months, at_end = wall.normalize() - pd.offsets.MonthBegin(), 1, False
    step = pd.DateOffset(months=months) if months else pd.Timedelta(seconds=step_s)
    edges = []
    for edge in (wall - step, wall) if at_end else (wall, wall + step):
        local = edge.tz_localize(zone, np.ones(len(edge), bool), "shift_forward")
        edges.append(local.as_unit("s").asi8)
    if not np.isnan(clock.offset_s).any():
        edges = [edge + clock.wall_s - clock.offset_s.astype(np.int64) - edges[at_end] for edge in edges]
        adjacent = np.abs(edges[1][:-1] - edges[0][1:]) <= HOUR_S
        edges[1][:-1][adjacent] = edges[0][1:][adjacent]
    order = np.argsort(edges[0], kind="stable")
    how = f"calendar {'months' if months else 'days'} in {zone}"
    stamp_s = stamp_s if clock.length_s is None else edges[1]
    return Timeline(rows[order], edges[0][order], (edges[1] - edges[0])[order], stamp_s[order], zone, at_end, how, ())


def _on_the_clock(table: Table, clock: FileClock, notes: list[str]) -> FileClock:
    """Without the seconds by which a logger misses its steps, or the minutes at which a source samples its hours."""
    if table.known.whole_hours and len(np.unique(clock.wall_s // HOUR_S)) == len(np.unique(clock.wall_s)):
        return replace(clock, wall_s=clock.wall_s - clock.wall_s % HOUR_S)
    off_s = (clock.wall_s + _JITTER_S) % 300 - _JITTER_S
    if table.known.is_log or clock.length_s is not None or not off_s.any() or off_s.max() > _JITTER_S:
        return clock
    if len(np.unique(clock.wall_s - off_s)) < len(np.unique(clock.wall_s)):
        return clock
    notes.append("its stamps miss the whole minutes by seconds, and were rounded")
    return replace(clock, wall_s=clock.wall_s - off_s)


def _without_blank_rows(clock: FileClock, values: np.ndarray, zone: tzinfo, is_sure: bool) -> tuple[FileClock, Seconds]:
    """Leave out empty twins of other rows, and the empty rows that portals keep for the hour that the clocks skip.

    Zeros in that hour count as empty between other values, or if the zone `is_sure`. A value at its very start is
    that of the instant at which the clocks jump.
    """
    wall_s, empty = clock.wall_s.copy(), np.isnan(values).all(axis=1)
    first, second = (np.where(np.isnan(clock.offset_s), offset_s, 0) for offset_s in utc_offsets(wall_s, zone))
    twins = empty & np.isin(wall_s, wall_s[~empty]) if empty.any() else empty
    left_out = twins & ((first == second) | (twins & (first == second)).any()) & np.isnan(clock.offset_s)
    if (skipped := np.isnan(first)).any():
        blank = (np.nan_to_num(values) == 0).all(axis=1)
        near = ~skipped & (np.convolve(skipped, [1, 1, 1])[1:-1] > 0)
        doubled = wall_s[first > second]
        is_sure = is_sure or len(np.unique(doubled)) < len(doubled) or not blank[near].all()
        ends_hour = (wall_s % HOUR_S == 0) & ~np.isin(wall_s + HOUR_S, wall_s)  # an end on the clock of its start
        left_out |= skipped & (empty | (blank & ~ends_hour & is_sure))
        jump = skipped & ~left_out & (wall_s % HOUR_S == 0)
        if (skipped & left_out).any() and (jump == (skipped & ~left_out)).all():
            wall_s[jump] += HOUR_S
            left_out |= blank & np.isin(wall_s, wall_s[jump])
    rows = np.flatnonzero(~left_out)
    return replace(clock, wall_s=wall_s), rows[::-1] if np.sign(np.diff(wall_s)).sum() < 0 else rows


def _at_end(table: Table, clock: FileClock, step_s: int, is_proven: bool) -> tuple[bool, bool]:
    """Whether the file shows that its stamps mark ends; and if not, whether they might well."""
    first_s, second_s = np.unique(clock.wall_s)[[0, min(1, len(clock.wall_s) - 1)]]
    like_ends = [first_s % DAY_S in (step_s, second_s - first_s), clock.wall_s.max() % DAY_S == 0]
    whole_as_starts = first_s % DAY_S == 0 and (clock.wall_s.max() + step_s) % DAY_S == 0
    if not np.isnan(clock.offset_s).any() and (step_s >= HOUR_S or clock.offset_s[0] == 0):
        like_ends = [False]  # days in UTC, shown on another clock, also run from 01:00 to 00:00
    known = table.known.stamps_at_end and not whole_as_starts
    return is_proven or clock.marks_end or known or (all(like_ends) and not table.known.name), any(like_ends)


def read_timeline(
    table: Table,
    clock: FileClock,
    values: np.ndarray,
    amounts: np.ndarray,
    reading: Reading,
    default: str,
    ends_proven: bool,
) -> Timeline:
    """Place the rows, which hold these `values`, in time. `default` is the zone if none is stated.

    `amounts` is the first column of energy, or else NaN.
    """
    notes = list[str]()
    stated = ZoneInfo(reading.timezone) if reading.timezone else stated_zone(table, clock.columns[0])
    zone, zoned = stated or ZoneInfo(default), not np.isnan(clock.offset_s).any()
    clock, rows = _without_blank_rows(_on_the_clock(table, clock, notes), values, zone, bool(reading.timezone))
    clock = as_local_days(clock.take(rows), zone)
    steps = np.diff(np.unique(clock.wall_s))
    step_s = usual_step(steps) or (0 if clock.length_s is None else usual_step(clock.length_s))
    if step_s == 0:
        raise InputError(f"{table.source}: has one time stamp only, so its step is unknown.")
    if _follows_calendar(clock, step_s):
        shown = ends_proven or (clock.marks_end and clock.length_s is None)
        return _calendar(
            clock, rows, UTC if zoned else zone, step_s, reading.stamps == "end" if reading.stamps else shown
        )
    if zoned and len(wrong_rows := fix_offsets(clock, step_s)):
        lines = some(table.cells.index[rows[wrong_rows]])
        notes.append(
            f"line {lines}: the offset from UTC breaks an even run of stamps; that of the rows around was used"
        )
    shown, in_doubt = _at_end(table, clock, step_s, ends_proven) if len(steps) else (False, False)
    at_end = clock.length_s is None and (reading.stamps == "end" if reading.stamps else shown)
    utc_s = to_utc(clock, clock.wall_s, zone)
    telling = at_end or np.isnan(utc_s).any() or len(np.unique(clock.wall_s)) < len(rows)
    if telling and clock.length_s is None and reading.stamps != "start" and not zoned:
        # A meter may write an end on the clock of its start: 02:00 in spring, and 03:00 twice in autumn.
        by_start = to_utc(clock, clock.wall_s - step_s, zone) + step_s
        if not np.isnan(by_start).any() and _breaks(by_start, step_s) < _breaks(utc_s, step_s):
            utc_s, at_end = by_start, True
    as_stamped = (utc_s[:-1] + step_s == utc_s[1:]).all()
    if not (reading.timezone or as_stamped) and (fixed := without_summer_time(table, clock, rows, zone, step_s)):
        zone, utc_s = fixed, to_utc(clock, clock.wall_s, fixed)
        notes.append(f"its clock has no summer time, and was taken as {zone}; set `timezone` if it is another")
    elif not (stated or zoned):
        notes.append(f"its stamps name no time zone, and were taken as {zone}; set `timezone` if it is another")
    elif not (reading.timezone or zoned) and only_winter_named(clock, utc_s):
        notes.append(f"its header names winter time, but was taken as {zone}; set `timezone` to Etc/GMT-1 for UTC+1")
    if np.isnan(utc_s).any():
        line = table.cells.index[rows[np.argmax(np.isnan(utc_s))]]
        raise InputError(
            f"{table.place(line, clock.columns[0])}: the clocks of {zone} skip this time. "
            "Fix the row, or set `timezone` to UTC or Etc/GMT-1 (UTC+1) if the file's clock has no summer time."
        )
    start_s = stamp_s = utc_s.astype(np.int64)
    if clock.length_s is not None:
        length_s = _stated_lengths(clock, clock.length_s, zone, step_s)
        stamp_s = start_s if reading.stamps == "start" else start_s + length_s
    else:
        length_s = with_named_lengths(table, rows, lengths_from_starts(-start_s if at_end else start_s, amounts[rows]))
    if at_end:
        start_s = start_s - length_s
        if not reading.stamps:
            notes.append("its stamps were taken to mark the end of each interval; set `stamps: start` if they do not")
    elif in_doubt and clock.length_s is None and not (reading.stamps or table.known.name):
        notes.append("its stamps were taken to mark the start of each interval; set `stamps: end` if they mark its end")
    order = np.lexsort((length_s, start_s))
    is_doubled = (np.greater(*utc_offsets(clock.wall_s, zone)) & np.isnan(clock.offset_s) & (clock.fold < 0))[order]
    if ((start_s + length_s)[order][:-1] < start_s[order][1:])[is_doubled[:-1] | is_doubled[1:]].any():
        notes.append("rows are missing around the hour that the clocks repeat, so those in it may be an hour off")
    how = f"{'end' if at_end else 'start'} of each interval, {'with offsets' if zoned else f'in {zone}'}"
    return Timeline(rows[order], start_s[order], length_s[order], stamp_s[order], zone, at_end, how, tuple(notes))
