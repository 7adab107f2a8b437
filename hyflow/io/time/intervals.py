"""From a table's rows in order of time to values on unbroken intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.file_options import Reading
from hyflow.io.tables.columns import Table
from hyflow.io.tables.headers import is_label
from hyflow.io.text import some
from hyflow.io.time.clock import DAY_S, HOUR_S, FileClock, Seconds
from hyflow.io.time.instants import are_days_apart, even_edges, from_log, from_register
from hyflow.io.time.lengths import common_step
from hyflow.io.time.timeline import Timeline, utc_text
from hyflow.units import format_hours

SHORTEST_DAY_S = DAY_S - HOUR_S


@dataclass(frozen=True, eq=False)
class TimedRows:
    """A table's numbers in order of time, on their way to a `TimeSeries`."""

    table: Table
    clock: FileClock
    line: Timeline
    values: np.ndarray
    adds_up: list[bool]
    """By column, whether it holds amounts, such as energy."""
    notes: list[str]

    def line_of(self, at: np.ndarray) -> pd.Index:
        return self.table.cells.index[self.line.rows[at]]

    def check_size(self, first_s: int, last_s: int, step_s: int) -> None:
        span, steps = f"{self.table.source} ({utc_text(first_s)} to {utc_text(last_s)})", (last_s - first_s) // step_s
        limits.check_count(span, steps, limits.MAX_STEPS, "steps")
        limits.check_count(span, steps * self.values.shape[1], limits.MAX_TABLE_VALUES, "values")


def _two_values(rows: TimedRows, first: int, second: int, repeats: int) -> InputError:
    table = rows.table
    one, other = (table.text.iloc[rows.line.rows[at]] for at in (first, second))
    keys = [name for name in table.names if one[name] != other[name] and name not in rows.clock.columns]
    key = min(keys, key=lambda name: (table.is_numeric(name) and not is_label(name), table.cells[name].nunique()))
    fix = "Keep one."
    if (is_label(key) or table.cells[key].nunique() <= repeats) and repeats > len(rows.values) / 4:
        fix = f"Set `where` to choose one series, such as {{{key}: {one[key]}}}."
    when = utc_text(rows.line.start_s[second])
    return InputError(f"{table.source}, lines {one.name} and {other.name}: two values for {when}. {fix}")


def _day_totals(rows: TimedRows, again: np.ndarray) -> np.ndarray:
    """The rows that hold the sum of their day's others, of those that share a time or that have a bare date."""
    start_s, values = rows.line.start_s, np.nan_to_num(rows.values[:, 0])
    stamps = rows.table.cells[rows.clock.columns[0]].to_numpy()[rows.line.rows]
    at_midnight = np.flatnonzero(rows.clock.wall_s[rows.line.rows] % DAY_S == 0)
    bare = [at for at in at_midnight if ":" not in str(stamps[at]) and ":" in str(stamps[min(at + 2, len(stamps) - 1)])]
    larger = [at - int(values[at - 1] > values[at]) for at in again if 10 * len(again) < len(values)]
    totals = []
    for at in {*bare, *larger}:
        for day_s in (DAY_S, DAY_S - HOUR_S, DAY_S + HOUR_S):
            day = values[slice(*np.searchsorted(start_s, [start_s[at], start_s[at] + day_s]))]
            if np.count_nonzero(day) > 4 and np.isclose(day.sum(), 2 * values[at], rtol=1e-3):
                totals.append(at)
    return np.unique(totals).astype(np.int64)


def _once_each(rows: TimedRows, time_s: Seconds, kept: np.ndarray) -> np.ndarray:
    """Of the `kept` rows that share a time, the first, which takes over in place what only the others hold."""
    values, is_first = rows.values, np.diff(time_s[kept], prepend=time_s[kept[0]] - 1) != 0
    again, firsts = kept[~is_first], kept[is_first][np.cumsum(is_first) - 1][~is_first]
    for column in values.T if len(again) else ():
        given = ~np.isnan(column[again])
        lacking = given & np.isnan(column[firsts])
        column[firsts[lacking]] = column[again[lacking]]
        if (clashes := given & (column[firsts] != column[again])).any():
            raise _two_values(rows, firsts[clashes][0], again[clashes][0], len(again))
    if len(again):
        rows.notes.append(f"repeated rows were left out: line {some(rows.line_of(again))}")
    return kept[is_first]


def _without_totals(rows: TimedRows) -> np.ndarray:
    """The rows but for those that begin with a shorter one, and those without a value that overlap others."""
    start_s, length_s, kept = rows.line.start_s, rows.line.length_s, np.arange(len(rows.values))
    again = np.flatnonzero(np.diff(start_s) == 0) + 1
    totals = _day_totals(rows, again) if rows.clock.length_s is None else again[:0]
    if rows.clock.length_s is not None and len(again):
        counts = np.append(0, np.cumsum(~np.isnan(rows.values).all(axis=1)))
        first, stop = np.searchsorted(start_s, start_s), np.searchsorted(start_s, start_s + length_s)
        longer = np.flatnonzero(length_s > length_s[first])
        has_parts = counts[stop[longer]] - counts[first[longer]] > counts[longer + 1] - counts[longer]
        parts = [np.setdiff1d(np.arange(first[at], stop[at]), at) for at in longer[~has_parts]]
        totals, kept = longer[has_parts], np.setdiff1d(kept, np.concatenate([kept[:0], *parts]))
    if len(totals):
        rows.notes.append(f"totals of the rows beside them were left out: line {some(rows.line_of(totals))}")
    return kept[~np.isin(kept, totals)]


def _calendar_starts(start_s: Seconds, length_s: Seconds) -> Seconds:
    """The starts, and one more for each day or month that is missing between them."""
    end_s, usual_s = start_s + length_s, np.median(length_s)
    missing = [
        np.arange(max(1, round((start_s[at + 1] - end_s[at]) / usual_s))) * int(usual_s) + end_s[at]
        for at in np.flatnonzero(end_s[:-1] < start_s[1:])
    ]
    return np.unique(np.concatenate([start_s, *missing]))


def from_intervals(rows: TimedRows) -> tuple[Seconds, np.ndarray]:
    """Edges and values, where each row stands for an interval. Longer ones are split into the shortest."""
    kept = _once_each(rows, rows.line.start_s, _without_totals(rows))
    values, start_s, length_s = rows.values[kept], rows.line.start_s[kept], rows.line.length_s[kept]
    step_s = int(np.median(length_s) if length_s.min() >= SHORTEST_DAY_S else common_step(length_s))
    askew = start_s[1:] < (start_s + length_s)[:-1]
    if step_s < SHORTEST_DAY_S:
        askew |= ((start_s - start_s[0]) % step_s != 0)[1:] | (length_s % step_s != 0)[1:]
    if askew.any():
        raise InputError(
            f"{rows.table.place(rows.line_of(kept[1:][askew])[0], rows.clock.columns[0])}: "
            f"is out of step with the other rows, which are {format_hours(step_s / HOUR_S)} apart."
        )
    end_s = int(start_s[-1] + length_s[-1])
    rows.check_size(start_s[0], end_s, step_s)
    if step_s >= SHORTEST_DAY_S:
        index_s = _calendar_starts(start_s, length_s)
    else:
        index_s = np.arange(start_s[0], end_s, step_s)
        if length_s.max() > step_s:
            rows.notes.append(
                f"its resolution changes; longer intervals were split into {format_hours(step_s / HOUR_S)}, "
                "sharing out a column whose unit is energy and holding any other"
            )
            values[:, rows.adds_up] *= (step_s / length_s)[:, None]
    within = np.searchsorted(start_s, index_s, side="right") - 1
    return np.append(index_s, end_s), np.where(
        (index_s < (start_s + length_s)[within])[:, None], values[within], np.nan
    )


def share_out_of_step(line: Timeline) -> tuple[int, float]:
    """How many rows follow the one before after no whole number of steps, and their share."""
    order = np.argsort(line.stamp_s, kind="stable")
    length_s = line.length_s[order][1:] if line.at_end else line.length_s[order][:-1]
    odd = (np.diff(line.stamp_s[order]) % length_s != 0) & (length_s < SHORTEST_DAY_S)
    return int(odd.sum()), float(odd.sum() / max(1, len(odd)))


def _one_series(rows: TimedRows) -> None:
    """Rows at uneven times never clash, so nothing else would show that they are of several sensors."""
    table = rows.table
    for name in table.names:
        names_series = is_label(name) and not name.lower().startswith(("status", "qual", "qn"))
        if names_series and 1 < len(labels := table.cells[name].unique()) < len(table.cells):
            raise InputError(
                f"{table.source}: holds several series: {some(labels)}. "
                f"Set `where` to choose one, such as {{{name}: {table.text[name].iloc[0]}}}."
            )


def from_instants(
    rows: TimedRows, is_register: bool, is_log: bool, reading: Reading, log_step_s: int
) -> tuple[Seconds, np.ndarray]:
    """Edges and values, where each row is a register's reading or an entry of a log."""
    line, kept = rows.line, np.argsort(rows.line.stamp_s, kind="stable")
    if is_log:
        _one_series(rows)
        kept = kept[np.diff(line.stamp_s[kept], append=np.iinfo(np.int64).max) != 0]
    kept = _once_each(rows, line.stamp_s, kept)
    at_s, length_s, columns = line.stamp_s[kept], line.length_s[kept], rows.values[kept].T
    if len(at_s) < 2:
        raise InputError(f"{rows.table.source}: has one time stamp only, so its step is unknown.")
    step_s, longest_s = common_step(length_s), reading.longest_gap_hours(0) * HOUR_S
    is_log = is_log or bool(HOUR_S % step_s and step_s % HOUR_S)
    if is_register and are_days_apart(at_s):
        return at_s, np.column_stack([from_register(column, at_s, at_s, None, rows.notes) for column in columns])
    step_s = log_step_s if is_log else step_s
    rows.check_size(at_s[0], at_s[-1], step_s)
    edges_s, text = even_edges(at_s, step_s, is_log), format_hours(step_s / HOUR_S)
    if len(edges_s) < 2:
        raise InputError(f"{rows.table.source}: covers no whole step of {text}.")
    if is_register:
        own_s = np.maximum(length_s, np.roll(length_s, -1))
        limit_s = None if is_log else np.maximum(own_s if reading.max_gap else 2 * own_s, longest_s)
        rows.notes.extend([f"its times are uneven; the first and the last {text} hold only a part"] * is_log)
        return edges_s, np.column_stack([from_register(c, at_s, edges_s, limit_s, rows.notes) for c in columns])
    longest_s = np.inf if rows.table.known.is_log else max(longest_s, 3 * float(np.median(np.diff(at_s))))
    rows.notes.append(
        f"its times are uneven; each value was held {'since the one before' if line.at_end else 'until the next'}, "
        f"for up to {format_hours(round(min(np.diff(at_s).max(), longest_s) / 60) / 60)}, and averaged over {text}"
    )
    pairs = zip(columns, rows.adds_up, strict=True)
    values = np.column_stack([from_log(c, at_s, edges_s, adds_up, line.at_end, longest_s) for c, adds_up in pairs])
    return edges_s, values
