"""One column of a file, ready to compute with: in the unit and on the steps asked for, and without gaps."""

import math
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.file_options import DEFAULT_TIMEZONE, FileColumn
from hyflow.io.tables.columns import Table
from hyflow.io.tables.headers import is_label
from hyflow.io.tables.table import read_table
from hyflow.io.text import name_key, some
from hyflow.io.time.clock import part_columns, time_columns
from hyflow.io.time.conversion import converted, question_register
from hyflow.io.time.registers import seems_register
from hyflow.io.time.resampling import edges_s, interval_means
from hyflow.io.time.series import TimeSeries, has_times, series_from
from hyflow.io.time.stamps import parse_moment
from hyflow.io.time.timeline import utc_text
from hyflow.units import format_hours, is_energy

_EDGE_SHARE = 0.01  # of the period; a year in UTC lacks an hour of the local year, but a short file is no gap

Moment = date | str


@dataclass(frozen=True, eq=False)
class Column:
    """Values by the start of their interval in UTC, and what was assumed or filled to get them."""

    values: pd.Series
    notes: tuple[str, ...]
    step_hours: float


def chosen_column(table: Table, spec: FileColumn) -> str:
    """The column that is named, or else the only one with numbers."""
    if spec.column is not None:
        return table.find(spec.column)
    dated, clocks = time_columns(table, table.find(spec.time_column) if spec.time_column else None)
    others = {*dated, *clocks, *part_columns(table).values(), *map(table.find, spec.where)}
    names = [name for name in table.names if name not in others and name_key(name) not in {"step", "index"}]
    names = [name for name in names if table.is_numeric(name) and table.numbers(name).notna().any()] or names
    names = [name for name in names if not is_label(name)] or names
    if len(names) != 1:
        raise InputError(f"{table.source}: set `column` to the one that is meant: {some(names or table.names, 25)}.")
    return names[0]


def _filled(
    source: str, values: np.ndarray, have_s: np.ndarray, used: np.ndarray, longest_hours: float, hold: bool
) -> list[str]:
    """Fill, in place, the gaps that reach into the `used` intervals; refuse a long one."""
    missing = np.isnan(values)
    bounds = np.flatnonzero(np.diff(np.concatenate([[False], missing, [False]]))).reshape(-1, 2)
    gaps = [(have_s[first], (have_s[stop] - have_s[first]) / 3600) for first, stop in bounds if used[first:stop].any()]
    for start_s, hours in gaps:
        if hours > longest_hours or missing.all():
            raise InputError(
                f"{source}: has no values for {format_hours(hours)} from {utc_text(start_s)}. Gaps of up to "
                f"{format_hours(longest_hours)} are filled. Add the values, choose another period, or raise `max_gap`."
            )
    if not gaps:
        return []
    if hold:
        values[:] = pd.Series(values).ffill().bfill()
    else:
        values[missing] = np.interp(have_s[:-1][missing], have_s[:-1][~missing], values[~missing])
    how = "with the value before" if hold else "by a straight line"
    return [f"gaps were filled {how}: {some(f'{format_hours(h)} from {utc_text(s)}' for s, h in gaps)}"]


def _refuse_coarser(source: str, values: np.ndarray) -> None:
    """A value an hour in a table of quarter-hours may well be the hour's energy, which filling would multiply."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) > 2 and (np.diff(known) > 1).mean() > 0.5:
        raise InputError(
            f"{source}: most of its values stand alone between gaps, so the time that their energy is for is in doubt. "
            "Leave out the empty rows, or set `max_gap` to have them filled."
        )


def _instant_s(moment: Moment, timezone: str | None) -> int:
    try:
        stamp = pd.Timestamp(parse_moment(moment) if isinstance(moment, str) else moment)
    except ValueError as error:
        raise InputError(f"{error}.") from error
    if stamp.tz is None:
        stamp = stamp.tz_localize(timezone or DEFAULT_TIMEZONE, ambiguous=True, nonexistent="shift_forward")
    return int(stamp.timestamp())


def _onto(
    series: TimeSeries,
    spec: FileColumn,
    unit: str | None,
    want_s: np.ndarray,
    hold: bool = False,
    doubt_from: float = math.inf,
    is_level: bool = False,
) -> Column:
    """Energy is summed, unless it `is_level`; anything else is averaged."""
    name = str(spec.column if spec.column in series.frame else series.frame.columns[0])
    series = series.laid_on(want_s[0], want_s[-1])
    source, stated_unit = f"{spec.file}, column {name}", spec.unit or series.units.get(name, "")
    have_s, hours, given = series.edges_s, series.hours, series.frame[name].to_numpy()
    doubts = question_register(source, name, given, unit, spec, doubt_from < math.inf) if name in series.rising else []
    values, assumed = converted(source, given, hours, stated_unit, unit, spec, doubt_from)
    if adds_up := is_energy(stated_unit if unit is None else unit) and not is_level:
        values /= hours
    longest_hours = spec.longest_gap_hours(hours.max())
    used = (have_s[1:] > want_s[0]) & (have_s[:-1] < want_s[-1])
    if is_energy(stated_unit) and not spec.max_gap and used.sum() > 6:
        _refuse_coarser(source, values[used])
    notes = _filled(source, values, have_s, used, longest_hours, hold)
    if (lacking_s := max(have_s[0] - want_s[0], want_s[-1] - have_s[-1])) > 0:
        if lacking_s > min(longest_hours * 3600, _EDGE_SHARE * (want_s[-1] - want_s[0])):
            raise InputError(
                f"{source}: covers {utc_text(have_s[0])} to {utc_text(have_s[-1])}, "
                f"but {utc_text(want_s[0])} to {utc_text(want_s[-1])} is needed."
            )
        notes.append(f"lacks {format_hours(lacking_s / 3600)} at an end of the period; the nearest value was held")
        have_s[0], have_s[-1] = min(have_s[0], want_s[0]), max(have_s[-1], want_s[-1])
    notes += assumed + doubts
    means = interval_means(values, have_s, want_s) * (np.diff(want_s) / 3600 if adds_up else 1.0)
    return Column(
        pd.Series(means, pd.to_datetime(want_s[:-1], unit="s", utc=True).rename("time"), name=name),
        (*series.notes, *(f"{Path(spec.file).name}, column {name}: {note}." for note in notes)),
        float(np.median(np.diff(want_s))) / 3600,
    )


def _next_on_the_clock(series: TimeSeries, time_s: int, step_s: int) -> int:
    """The first time from `time_s` on at which the clock begins such a step, or an hour."""
    ahead = pd.Timestamp(time_s, unit="s", tz="UTC").tz_convert(series.zone).utcoffset()
    return time_s + -(time_s + int(ahead.total_seconds())) % math.gcd(step_s, 3600)


def _steps_s(
    series: TimeSeries, source: str, step_hours: float | None, first_s: int | None, last_s: int | None
) -> np.ndarray:
    """Edges from `first_s` to `last_s`, by default as far as there are values, in steps on the clock."""
    have_s = series.edges_s
    known = np.flatnonzero(series.frame.iloc[:, 0].notna())
    if not len(known):
        raise InputError(f"{source}, column {series.frame.columns[0]}: is empty.")
    last_s = have_s[known[-1] + 1] if last_s is None else last_s
    step_s = max(1, round((step_hours or series.step_hours) * 3600))
    if first_s is None:
        first_s = _next_on_the_clock(series, have_s[known[0]], step_s) if step_hours else have_s[known[0]]
    limits.check_count(source, (last_s - first_s) // step_s, limits.MAX_STEPS, "steps")
    if step_hours is None and series.step_hours >= 24:
        want_s = np.union1d(have_s[(have_s > first_s) & (have_s < last_s)], [first_s, last_s])
    else:
        want_s = np.arange(first_s, last_s + 1, step_s)
    if len(want_s) < 2 or last_s <= first_s:
        raise InputError(f"{source}: has no whole step from {utc_text(first_s)} to {utc_text(last_s)}.")
    return want_s


def column_onto(series: TimeSeries, spec: FileColumn, unit: str | None, index: pd.DatetimeIndex) -> Column:
    """`read_column` from a series that is read already; `spec.column` is the whole header."""
    return _onto(series, spec, unit, edges_s(index))


def column_of(
    table: Table,
    spec: FileColumn,
    unit: str | None,
    *,
    index: pd.DatetimeIndex | None = None,
    step_hours: float | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    timezone: str | None = None,
    hold: bool = False,
    doubt_from: float = math.inf,
) -> Column:
    """`read_column` from a table that is read already."""
    series = series_from(table, spec, chosen_column(table, spec), timezone, step_hours)
    if index is not None:
        want_s = edges_s(index, step_hours or (series.step_hours if len(index) < 2 else None))
    else:
        first_s, last_s = (None if at is None else _instant_s(at, timezone or spec.timezone) for at in (start, end))
        want_s = _steps_s(series, spec.file, step_hours, first_s, last_s)
    return _onto(series, spec, unit, want_s, hold, doubt_from)


def read_column(
    spec: FileColumn,
    unit: str | None,
    *,
    index: pd.DatetimeIndex | None = None,
    step_hours: float | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    timezone: str | None = None,
    hold: bool = False,
    doubt_from: float = math.inf,
) -> Column:
    """A column in `unit` (None: as it is), on `index` or in steps of `step_hours` from `start` to `end`.

    What is left out is as in the file. `timezone` is the zone of times that carry none. With `hold`, a gap takes the
    last value before it, so that no value depends on a later one. A column that states no unit and reaches
    `doubt_from` is refused.
    """
    table = read_table(spec.path, spec)
    return column_of(
        table,
        spec,
        unit,
        index=index,
        step_hours=step_hours,
        start=start,
        end=end,
        timezone=timezone,
        hold=hold,
        doubt_from=doubt_from,
    )


def read_steps(
    spec: FileColumn,
    unit: str | None,
    step_hours: float,
    steps: int | None = None,
    start: Moment | None = None,
    timezone: str | None = None,
) -> Column:
    """`steps` values from `start`, or from the first. A file without time stamps must have a row a step.

    Energy that is wanted as such is a store's level, and is not summed over steps.
    """
    table = read_table(spec.path, spec)
    name, step_s = chosen_column(table, spec), round(step_hours * 3600)
    if has_times(table, spec):
        series = series_from(table, spec, name, timezone, step_hours)
        first_s, end_s = series.edges_s[[0, -1]] if start is None else (_instant_s(start, timezone), 0)
        on_the_clock_s = _next_on_the_clock(series, first_s, step_s)
        if start is None and series.step_hours < step_hours and on_the_clock_s + (steps or 1) * step_s <= end_s:
            first_s = on_the_clock_s
        last_s = None if steps is None else first_s + steps * step_s
        return _onto(series, spec, unit, _steps_s(series, spec.file, step_hours, first_s, last_s), is_level=True)
    source, given, stated_unit = f"{table.source}, column {name}", table.numbers(name), spec.unit or table.unit(name)
    if given.isna().any():
        raise InputError(f"{table.place(given.index[given.isna()][0], name)}: is empty. Give a value for each step.")
    values = np.diff(given) if spec.cumulative else given.to_numpy()
    if steps is not None and len(values) != steps:
        raise InputError(f"{table.source}: has {len(values)} rows and no time stamps, but there are {steps} steps.")
    doubts = question_register(source, name, values, unit, spec) if seems_register(name, stated_unit, values) else []
    values, notes = converted(source, values, step_hours, stated_unit, unit, spec)
    notes += doubts
    return Column(pd.Series(values, name=name), (*table.notes, *(table.note(f"{name} {n}") for n in notes)), step_hours)
