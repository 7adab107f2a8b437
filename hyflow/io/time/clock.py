"""Which columns of a table tell the time, and what their clock shows in each row."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hyflow.errors import InputError
from hyflow.io.file_options import Reading
from hyflow.io.tables.columns import Table
from hyflow.io.tables.headers import split_unit
from hyflow.io.tables.numbers import Cell, as_text, parse_number
from hyflow.io.text import name_key
from hyflow.io.time.stamps import Date, Stamp, parse_stamps, spell_out

HOUR_S, DAY_S = 3600, 86_400
Seconds = NDArray[np.int64]
Parsed = list[tuple[Stamp, Stamp | None]]

_TIME_WORD = re.compile(r"time|date|zeit|datum|epoch|unix|utc|^index$|^column_1$|^ts$|^start|^end|^von$|^bis$|mess_")
_END_WORD = re.compile(r"(^|_)(end|ende|ending|to|bis|until)(_|$)|^end(time|date|zeit)|(intervall?|zeit|period)ende?")
_PARTS = {
    "year": "year|jahr",
    "month": "month|monat",
    "day": "day|tag",
    "hour": "hour|stunde|hour_ending",
    "minute": "minute",
    "period": "viertelstunde|quarter_?hour|qh|(settlement_?)?periode?",
}
_EXCEL_DAYS_TO_1970 = 25_569


@dataclass(frozen=True)
class FileClock:
    """Seconds since 1970 as the file's clock shows them, a row each."""

    wall_s: Seconds
    offset_s: NDArray[np.float64]
    """The offset from UTC, where a stamp states it; else NaN."""
    fold: Seconds
    """Which round of the doubled autumn hour a stamp names: 0 for 2A, 1 for 2B, else -1."""
    length_s: Seconds | None
    """Each interval's length on the clock, where the file gives its end."""
    columns: tuple[str, ...]
    """All columns about time; the first is the one that was read."""
    marks_end: bool
    """Whether the header, or a stamp 24:00, says that stamps mark ends."""

    def take(self, rows: NDArray[np.int64]) -> "FileClock":
        """The clock of these rows only."""
        length_s = None if self.length_s is None else self.length_s[rows]
        return replace(
            self, wall_s=self.wall_s[rows], offset_s=self.offset_s[rows], fold=self.fold[rows], length_s=length_s
        )


def _number_as_stamp(cell: Cell) -> Cell:
    """Compact dates, epoch counts and spreadsheet day counts as ISO 8601."""
    if (isinstance(cell, str) and ":" in cell) or (number := parse_number(cell)) is None:
        return cell
    value = number.with_comma if np.isnan(number.with_point) else number.with_point
    if (spelled := spell_out(as_text(value))) and re.match(r"\d{4}-(0[1-9]|1[0-2])-[0-3]", spelled):
        return spelled
    if 20_000 < value < 80_000:
        return str(np.datetime64(round((value - _EXCEL_DAYS_TO_1970) * DAY_S), "s"))
    per_second = next((size for size in (1, 1e3, 1e6, 1e9) if 1e8 < value / size < 5e9), None)
    return f"{np.datetime64(round(value / per_second), 's')}Z" if per_second else cell


def _month_as_stamp(cell: Cell) -> Cell:
    """`2019-01`, `01.2019` and `Jan 2019` as that month's first day."""
    if not isinstance(cell, str) or len(cell) > 14:
        return cell
    if re.fullmatch(r"\d{4}[-/]\d\d", cell):
        return f"{cell}-01"
    if month := re.fullmatch(r"(\d\d?)[./](\d{4})", cell):
        return f"{month[2]}-{month[1]}-01"
    return f"1 {cell}" if re.fullmatch(r"[^\W\d]{3,9}\.? \d{4}", cell) else cell


def _stamp_cells(table: Table, name: str, chosen: str | None, rows: slice = slice(None)) -> list[Cell]:
    cells = table.cells[name].iloc[rows].tolist()
    if name == chosen or re.fullmatch(r"month|monat|date|datum|period|zeitraum", name_key(name)):
        cells = [_month_as_stamp(cell) for cell in cells]
    if name == chosen or (_TIME_WORD.search(name_key(name)) and not split_unit(name)[1]):
        spelled = [_number_as_stamp(cell) for cell in cells]
        if name == chosen or name_key(name) not in {"column_1", "index"} or str(spelled[0]).endswith("Z"):
            return spelled if len(table.names) > 1 else cells
    return cells


def _parse(table: Table, name: str, cells: list[Cell], parsed: dict[Cell, tuple[Stamp, Stamp | None] | None]) -> Parsed:
    """`parsed` remembers the cells, since one row's end is the next one's start."""
    parsed |= {cell: parse_stamps(cell) for cell in set(cells).difference(parsed)}
    result = []
    for line, cell in zip(table.cells.index, cells, strict=True):
        if (stamps := parsed[cell]) is None:
            raise InputError(
                f"{table.place(line, name)}: {as_text(cell)!r:.60} is not a time such as 2024-01-31 13:00."
            )
        result.append(stamps)
    return result


def time_columns(table: Table, chosen: str | None = None) -> tuple[list[str], list[str]]:
    """The columns with dates, and those with a time of day alone."""
    dated, clocks = list[str](), list[str]()
    sample = slice(None, None, max(1, len(table.cells) // 20))
    for name in table.names if len(table.cells) else []:
        stamps = [parse_stamps(cell) for cell in _stamp_cells(table, name, chosen, sample)]
        if 2 * len(found := [stamp[0] for stamp in stamps if stamp]) > len(stamps):
            (dated if found[0].date else clocks).append(name)
    return dated, clocks


def part_columns(table: Table) -> dict[str, str]:
    """The columns named year, month, day, hour and minute, and one that counts the periods of a day."""
    parts = {part: name for part in _PARTS for name in table.names if re.fullmatch(_PARTS[part], name_key(name))}
    if name := parts.get("period"):
        has_row_a_day = any(table.cells[dated].is_unique for dated in time_columns(table)[0])
        if has_row_a_day or not _periods_per_hour(pd.to_numeric(table.cells[name], errors="coerce")):
            del parts["period"]
    return parts


def _counted_hours(day: Date | None, numbers: list[float], per_hour: int) -> list[float]:
    """Exchanges count a day's periods from 1, and through 23 or 25 hours where the clocks change at 02:00."""
    hours = [(number - 1) / per_hour for number in numbers]
    if max(numbers) > 24 * per_hour:
        return [hour - (hour >= 3) for hour in hours]
    if day and sorted(numbers) == list(range(1, 23 * per_hour + 1)) and 3 in (day.first, day.second):
        late = max(day.first, day.second)
        if 25 <= late <= 31 and calendar.weekday(day.year, 3, late) == calendar.SUNDAY:
            return [hour + (hour >= 2) for hour in hours]
    return hours


def _periods_per_hour(counts: pd.Series) -> int:
    """Of a column that counts a day's hours, half-hours or quarter-hours from 1; else 0."""
    return next((size for size in (1, 2, 4) if counts.min() == 1 and 24 * size <= counts.max() <= 25 * size), 0)


def _clock_from_columns(table: Table, name: str, minute_name: str | None, days: Parsed) -> list[Cell]:
    hours = table.numbers(name)
    if minute_name is None and (per_hour := _periods_per_hour(hours)):
        dates = pd.Series([day.date for day, _ in days], hours.index, object)
        for rows in hours.groupby(pd.factorize(dates)[0]).groups.values():
            hours[rows] = _counted_hours(dates[rows[0]], hours[rows].tolist(), per_hour)
        return [f"{hour // 1:02g}:{hour % 1 * 60:02g}" for hour in hours]
    minutes = table.numbers(minute_name) if minute_name else hours * 0
    return [f"{hour:02g}:{minute:02g}" for hour, minute in zip(hours, minutes, strict=True)]


def _days(dates: list[Date | None], day_first: bool) -> NDArray[np.float64]:
    """Days since 1970; NaN for a date that does not exist."""
    known: dict[Date | None, float] = {None: np.nan}
    for written in {written for written in dates if written}:
        day, month = (
            (written.first, written.second) if day_first or written.order == "day" else (written.second, written.first)
        )
        exists = (
            1800 < written.year < 2200 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(written.year, month)[1]
        )
        known[written] = (date(written.year, month, day) - date(1970, 1, 1)).days if exists else np.nan
    return np.array([known[written] for written in dates], dtype=float)


def _day_first(table: Table, name: str, dates: list[Date | None]) -> bool:
    one, other = _days(dates, True), _days(dates, False)
    if np.isnan(one).any() or np.isnan(other).any() or (one == other).all():
        return bool(np.isnan(one).sum() <= np.isnan(other).sum())
    # Several values a day on days that follow each other in one reading, and lie months apart in the other.
    unbroken = [bool((np.diff(np.unique(days)) == 1).all()) and len(set(dates)) < len(dates) for days in (one, other)]
    if unbroken[0] != unbroken[1]:
        return unbroken[0]
    line = table.cells.index[np.argmax(one != other)]
    raise InputError(
        f"{table.place(line, name)}: in {table.cells[name][line]} either the day or the month may come first. "
        "Set `day_first` to true or false."
    )


def is_end(name: str) -> bool:
    """Whether a header says that its stamps mark ends."""
    key = name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name))
    return bool(_END_WORD.search(key)) and not re.search(r"(^|_)(from|von|start)(_|$)", key)


def _joined(days: Parsed, times: Parsed) -> Parsed:
    return [(time._replace(date=day.date), end) for (day, _), (time, end) in zip(days, times, strict=True)]


def read_clock(table: Table, reading: Reading) -> FileClock:
    """Read the stamps, from one column or from several."""
    chosen = table.find(reading.time_column) if reading.time_column else None
    dated, clocks = time_columns(table, chosen)
    parts, known = part_columns(table), dict[Cell, tuple[Stamp, Stamp | None] | None]()

    def parsed(name: str) -> Parsed:
        return _parse(table, name, _stamp_cells(table, name, chosen), known)

    def only_names_the_day(name: str) -> bool:
        return len(dated) > 1 and not clocks and 2 * table.cells[name].iloc[:200].nunique() <= len(table.cells[:200])

    if dated or chosen:
        main = chosen or min(
            dated, key=lambda name: (only_names_the_day(name), is_end(name), "utc" not in name.lower())
        )
        stamps = parsed(main)
    elif {"year", "month", "day"} <= parts.keys():
        main, text = parts["year"], table.text
        stamps = _parse(table, main, list(text[main] + "-" + text[parts["month"]] + "-" + text[parts["day"]]), known)
    else:
        raise InputError(f"{table.source}: no column holds dates or times. Add one, or name it as `time_column`.")
    says_end = is_end(main)
    ends = [name for name in dated if name != main and is_end(name) and not says_end]
    end_stamps = parsed(ends[0]) if ends else None
    if not any(start.seconds for start, _ in stamps):
        if clocks:
            first = min(clocks, key=is_end)
            stamps, says_end = _joined(stamps, parsed(first)), is_end(first)
            later = [name for name in clocks if name != first and is_end(name)]
            end_stamps = _joined(end_stamps or stamps, parsed(later[0])) if later else None
        elif name := parts.get("hour", parts.get("period")):
            times = _clock_from_columns(table, name, parts.get("minute"), stamps)
            stamps = _joined(stamps, _parse(table, name, times, known))
    starts = [start for start, _ in stamps]
    dates = [start.date for start in starts]
    day_first = _day_first(table, main, dates) if reading.day_first is None else reading.day_first
    days = _days(dates, day_first)
    if np.isnan(days).any():
        line = table.cells.index[np.argmax(np.isnan(days))]
        raise InputError(f"{table.place(line, main)}: {table.cells[main][line]} is not a date of the calendar.")
    seconds = np.array([start.seconds or 0 for start in starts])
    wall_s = days.astype(np.int64) * DAY_S + seconds
    finishes = [end for end, _ in end_stamps] if end_stamps else [end for _, end in stamps if end]
    offset_s, length_s = np.array([start.offset_s for start in starts], dtype=float), None
    if len(finishes) == len(starts):
        end_days = _days([end.date for end in finishes], day_first)
        length_s = np.where(np.isnan(end_days), days, end_days).astype(np.int64) * DAY_S - wall_s
        length_s += [end.seconds or 0 for end in finishes]
        length_s[length_s < -DAY_S // 2] += DAY_S  # 23:00 to 00:00 on one date
        if not np.isnan(offset_s[0]):
            length_s += np.nan_to_num(offset_s - np.array([end.offset_s for end in finishes], float)).astype(np.int64)
    return FileClock(
        wall_s,
        offset_s,
        np.array([-1 if start.fold is None else start.fold for start in starts]),
        length_s,
        tuple(dict.fromkeys([main, *dated, *clocks, *parts.values()])),
        (says_end and any(start.seconds is not None for start in starts)) or bool((seconds == DAY_S).any()),
    )
