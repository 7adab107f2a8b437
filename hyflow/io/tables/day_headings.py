"""Rows that hold only a time of day, below a heading or on a sheet that gives their date."""

import re
from dataclasses import replace

from hyflow.io.tables.cells import Row, Sheet
from hyflow.io.tables.numbers import as_text, parse_number
from hyflow.io.time.stamps import parse_stamps

_SAMPLE_ROWS = 40
_ABOUT_THE_FILE = re.compile(r"(?i)export|erstell|creat|generat|druck|print|\bstand\b")


def _time_at(row: Row) -> int | None:
    """Where a row of values begins with a bare time of day."""
    at = next(at for at, cell in enumerate(row) if cell != "")
    stamps = parse_stamps(row[at])
    return at if stamps and not stamps[0].date and (len(row) == at + 1 or any(map(parse_number, row))) else None


def _dates(row: Row) -> list[str]:
    """The dates in a row's cells, also within a text."""
    texts = [as_text(cell).removesuffix("T00:00:00") for cell in row]
    words = [word for text in texts for word in ([text] if parse_stamps(text) else text.split())]
    return [word for word in words if (stamps := parse_stamps(word)) and stamps[0].date]


def with_dates_from_headings(sheet: Sheet) -> Sheet:
    """The sheet with each heading's date in the rows below it. Any other sheet stays as it is."""
    if sheet.named or all(_time_at(row) is None for row in sheet.rows[:_SAMPLE_ROWS]):
        return sheet
    days, before_s, rows, lines = _dates([sheet.name]), 0, list[Row](), list[int]()
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        dates, at = _dates(row), _time_at(row)
        if dates and _ABOUT_THE_FILE.search(as_text(row[0])):
            continue
        if len(dates) > 1 or (dates and re.search(r"\d:\d\d", " ".join(map(as_text, row)).replace("T00:00:00", ""))):
            return sheet
        if dates:
            days, before_s = dates, 0
            continue
        if at is not None and (stamps := parse_stamps(row[at])):
            if not days:
                return sheet
            ends_day = stamps[0].seconds == 0 and before_s >= 23 * 3600
            row, before_s = (
                [*row[:at], f"{days[0]} {'24:00' if ends_day else row[at]}", *row[at + 1 :]],
                stamps[0].seconds or 0,
            )
        rows.append(row)
        lines.append(line)
    return replace(sheet, rows=rows, lines=lines, notes=(*sheet.notes, "its dates were taken from headings"))
