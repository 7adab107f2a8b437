"""Tables whose times run across, turned into a row for each time."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hyflow.io.tables.columns import Table
from hyflow.io.tables.headers import as_written, unique_names, unit_in
from hyflow.io.tables.numbers import as_text
from hyflow.io.text import some
from hyflow.io.time.stamps import Stamp, parse_stamps

_HOUR = re.compile(r"(?i)(?:hour|stunde|std\.?|he?|qh?|p|period|viertelstunde)?[ _]?(\d{1,3}) ?[ab]?(?: ?(?:h|uhr))?")
_LEAST_TIMES = 3


def _stamp(cell: object) -> Stamp | None:
    stamps = parse_stamps(as_written(cell) if isinstance(cell, str) else cell)
    return stamps[0] if stamps else None


def _transposed(table: Table) -> Table:
    """Dates in the header, and a row for each series or for each time of day."""
    dated = [name for name in table.names if (stamp := _stamp(name)) and stamp.date]
    labels = [name for name in table.names if name not in dated]
    if len(dated) < max(_LEAST_TIMES, len(labels)) or not all(map(table.is_numeric, dated[:_LEAST_TIMES])):
        return table
    if any((stamp := _stamp(table.cells[label].iloc[0])) and stamp.date for label in labels):
        return table
    text = table.cells[labels].map(as_text)
    units = text[table.unit_columns[0]] if table.unit_columns else [""] * len(text)
    names = unique_names([next(filter(None, row), "value") for row in text.to_numpy().tolist()])
    cells = pd.DataFrame(table.cells[dated].to_numpy().T, dated, names)
    cells.insert(0, "time", [as_written(name) for name in dated], allow_duplicates=True)
    subtitles = dict(zip(names, units, strict=True))
    titles = (*table.titles, *filter(unit_in, labels))
    cells.columns = unique_names(list(cells.columns))
    return replace(table, cells=cells, subtitles=subtitles, titles=titles, title_rows=(), row_word="column")


def _times_of_day(names: list[str]) -> tuple[str, dict[str, str]]:
    """The headers that are times of day, or else a day's counted hours or periods, and how to name a column of them."""
    clocks = {name: as_written(name) for name in names if (stamp := _stamp(name)) and not stamp.date}
    if len(clocks) >= _LEAST_TIMES:
        if (last := _stamp(name := list(clocks)[-1])) and last.seconds == 0:
            clocks[name] = "24:00"
        return "clock", clocks
    hours = {name: match[1] for name in names if (match := _HOUR.fullmatch(as_written(name)))}
    numbers = sorted(set(map(int, hours.values())))
    counted = len(numbers) in (24, 25, 48, 50, 96, 100) and numbers == list(range(1, len(numbers) + 1))
    return "period" if len(numbers) > 25 else "hour", hours if counted or numbers == list(range(24)) else {}


def _unfolded(table: Table) -> Table:
    """A row for each day, and a column for each time of day. An empty cell, as for a 25th hour, gives no row."""
    kind, times = _times_of_day(table.names)
    others = [name for name in table.names if name not in times]
    if not times or not any((stamp := _stamp(table.cells[name].iloc[0])) and stamp.date for name in others):
        return table
    kept = [name for name in others if not table.is_numeric(name)]
    values = table.cells[list(times)].to_numpy()
    day, time = np.nonzero(values != "")
    cells = table.cells[kept].iloc[day].assign(**{kind: np.array(list(times.values()), object)[time]})
    cells = cells.assign(value=values[day, time])
    cells.index = [f"{line} at {name}" for line, name in zip(cells.index, np.array(list(times))[time], strict=True)]
    notes = table.notes
    if left_out := [name for name in others if name not in kept]:
        notes += (table.note(f"its times run across; these columns were left out: {some(left_out)}"),)
    unit = table.unit(next(iter(times))) or next(filter(None, map(unit_in, kept)), "")
    subtitles = table.subtitles | ({} if table.unit_columns else {"value": unit})
    return replace(table, cells=cells, subtitles=subtitles, title_rows=(), notes=notes)


def _dates_filled_down(table: Table) -> Table:
    """A date that stands only beside its day's first time, as merged cells leave it."""
    first, second = ([_stamp(cell) for cell in row[:6]] for row in table.cells.iloc[[0, 1]].to_numpy())
    if any(stamp and not stamp.date for stamp in second):
        for name, stamp in zip(table.names, first, strict=False):
            if stamp and stamp.date and not stamp.seconds and table.cells[name].iloc[1] == "":
                given = np.flatnonzero(table.cells[name] != "")
                dates = table.cells[name].to_numpy()[np.repeat(given, np.diff(given, append=len(table.cells)))]
                return replace(table, cells=table.cells.assign(**{name: dates}))
    return table


def with_times_down(table: Table) -> Table:
    """The table with a whole stamp in each row. Any other table stays as it is."""
    if table.cells.empty:
        return table
    table = _unfolded(_transposed(table))
    return _dates_filled_down(table) if len(table.cells) > 1 else table
