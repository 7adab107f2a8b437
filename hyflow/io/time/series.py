"""Time series as users have them, on one axis in UTC."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.file_options import DEFAULT_TIMEZONE, FileColumn, Reading
from hyflow.io.tables.columns import Table
from hyflow.io.text import some
from hyflow.io.time.clock import DAY_S, HOUR_S, Seconds, part_columns, read_clock, time_columns
from hyflow.io.time.intervals import SHORTEST_DAY_S, TimedRows, from_instants, from_intervals, share_out_of_step
from hyflow.io.time.registers import ended_by_register, seems_register
from hyflow.io.time.side_by_side import own_table
from hyflow.io.time.timeline import read_timeline, utc_text
from hyflow.io.time.typical_year import as_one_year, in_year
from hyflow.units import is_energy

_NO_DATA = (-999, -999.9, -9999, -99999)


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """The columns of numbers under their own names and units. A gap is NaN."""

    frame: pd.DataFrame
    """The values by the start of each interval, in UTC. The index is regular, but for calendar days and months."""
    end: pd.Timestamp
    """The end of the last interval."""
    step_hours: float
    units: dict[str, str]
    notes: tuple[str, ...]
    zone: tzinfo
    how: str
    """How the stamps were read, in words."""
    rising: frozenset[str] = frozenset()
    """The columns that seem to be registers, and were not read as such."""
    is_typical: bool = False
    """Whether it is a typical year, which stands for any."""

    @property
    def edges_s(self) -> Seconds:
        """The starts of the intervals and the end of the last one, in seconds since 1970."""
        return np.append(self.frame.index.as_unit("s").asi8, int(self.end.timestamp()))

    @property
    def hours(self) -> np.ndarray:
        """The length of each interval."""
        return np.diff(self.edges_s) / HOUR_S

    def laid_on(self, first_s: int, last_s: int) -> "TimeSeries":
        """A typical year on the dates of a period that it does not cover. Any other series stays as it is."""
        have_s, step_s = self.edges_s, round(self.step_hours * HOUR_S)
        if not self.is_typical or (have_s[0] <= first_s and last_s <= have_s[-1]):
            return self
        start = self.frame.index[0].tz_convert(self.zone)
        ahead_s = int(start.utcoffset().total_seconds())
        want_s = np.arange(first_s - (first_s - have_s[0]) % step_s, last_s + step_s, step_s)
        own = pd.to_datetime(in_year(want_s[:-1] + ahead_s, start.year) - ahead_s, unit="s", utc=True)
        note = "A typical year's values were laid on the same dates of the period."
        frame = self.frame.reindex(own).set_axis(_index(want_s))
        return replace(self, frame=frame, end=pd.Timestamp(want_s[-1], unit="s", tz="UTC"), notes=(*self.notes, note))


def _index(edges_s: Seconds) -> pd.DatetimeIndex:
    return pd.to_datetime(edges_s[:-1], unit="s", utc=True).rename("time")


def has_times(table: Table, reading: Reading) -> bool:
    """Whether a table is a time series."""
    return bool(reading.time_column or time_columns(table)[0] or {"year", "month", "day"} <= part_columns(table).keys())


def _numbers(table: Table, names: list[str], notes: list[str]) -> np.ndarray:
    """A column each, with NaN for the numbers that stand for no value."""
    values = np.column_stack([table.numbers(name) for name in names])
    marks = np.isin(values, _NO_DATA)
    marks &= not (values[~marks] < -600).any()
    if (marks := marks | (values == [table.known.no_value_of(name) for name in names])).any():
        notes.append(f"{marks.sum():,} values such as {values[marks][0]:g} were taken to be missing")
        values[marks] = np.nan
    return values


def series_from(
    table: Table,
    reading: Reading,
    only: str | None = None,
    timezone: str | None = None,
    step_hours: float | None = None,
) -> TimeSeries:
    """A table as a time series: all its columns of numbers, or `only` one. `timezone` holds if nothing says another.

    If `reading` is a `FileColumn`, its `unit` and `cumulative` hold for each column. Values at uneven times come in
    hours if the `step_hours` that they are needed in are whole hours, and else in quarter-hours.
    """
    if table.cells.empty:
        raise InputError(f"{table.source}: has a header but no rows.")
    table, notes = own_table(table, reading, only), [table.known.note] * bool(table.known.note and not reading.timezone)
    unit, cumulative = (reading.unit, reading.cumulative) if isinstance(reading, FileColumn) else (None, None)
    clock = read_clock(table, reading)
    names = [only] if only else [name for name in table.names if name not in clock.columns and table.is_numeric(name)]
    if not names:
        raise InputError(f"{table.source}: has no column of numbers. Its columns: {some(table.names, 25)}.")
    units = {name: stated for name in names if (stated := unit or table.unit(name))}
    if (one_year_s := as_one_year(clock.wall_s, table.known.typical_year)) is not None:
        if (one_year_s != clock.wall_s).any():
            notes.append(f"is a typical year, whose months were all put into {utc_text(one_year_s[0])[:4]}")
        clock = replace(clock, wall_s=one_year_s)
    values, ended = _numbers(table, names, notes), ended_by_register(table, clock)
    energies = (column for name, column in zip(names, values.T, strict=True) if is_energy(units.get(name, "")))
    amounts = next(iter(() if cumulative or table.registers else energies), np.full(len(values), np.nan))
    line = read_timeline(table, clock, values, amounts, reading, timezone or DEFAULT_TIMEZONE, bool(ended))
    values, is_register = values[line.rows], names[0] in table.registers if cumulative is None else cumulative
    rising = frozenset(
        name
        for name, column in zip(names, values.T, strict=True)
        if cumulative is None
        and not is_register
        and name not in ended
        and seems_register(name, units.get(name, ""), column)
    )
    adds_up = [is_energy(units.get(name, "")) and name not in rising for name in names]
    rows = TimedRows(table, clock, line, values, adds_up, [*notes, *line.notes])
    odd, share = (0, 0.0) if clock.length_s is not None else share_out_of_step(line)
    is_log = table.known.is_log or (share > 1 / 3 if is_register else odd >= 3 and share > 0.1)
    if is_register or is_log:
        rows.notes[:] = [note for note in rows.notes if "`stamps" not in note]
        log_step_s = HOUR_S if step_hours and step_hours % 1 == 0 else HOUR_S // 4
        edges_s, values = from_instants(rows, is_register, is_log, reading, log_step_s)
    else:
        edges_s, values = from_intervals(rows)
        if len(values) > 1 and any(np.isnan(values[0, at]) for at, name in enumerate(names) if name in ended):
            edges_s, values = edges_s[1:], values[1:]  # the reading that opens the period
    step_s = float(np.median(np.diff(edges_s)))
    how = "a register's readings" if is_register else "values at uneven times" if is_log else ""
    return TimeSeries(
        pd.DataFrame(values, _index(edges_s), names),
        pd.Timestamp(edges_s[-1], unit="s", tz="UTC"),
        (round(step_s / DAY_S) * DAY_S if step_s >= SHORTEST_DAY_S else step_s) / HOUR_S,
        units,
        (*table.notes, *map(table.note, dict.fromkeys(rows.notes))),
        line.zone,
        f"{clock.columns[0]}: {how + ', ' + line.how.split(', ')[-1] if how else line.how}",
        rising,
        one_year_s is not None,
    )
