"""Where in a sheet the table is: below which titles, under which names, in which units."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from hyflow.errors import InputError
from hyflow.io.tables.blocks import join_blocks
from hyflow.io.tables.cells import Row, Sheet, cell_at
from hyflow.io.tables.headers import is_unit_like, split_unit, unique_names
from hyflow.io.tables.numbers import Cell, as_text, is_missing, parse_number
from hyflow.io.time.stamps import parse_stamps

_SAMPLE_ROWS = 300
_TOTAL = re.compile(r"(?i)(grand )?(total|sum|summe|gesamt|gesamtsumme|gesamtergebnis|insgesamt):?")


@dataclass(frozen=True)
class TableLayout:
    names: list[str]
    subtitles: list[str]
    """By column, what stands between its name and its first value."""
    title_rows: list[Row]
    """The rows above the names."""
    titles: list[str]
    """Those rows, and the remarks below the data, as lines of text."""
    rows: list[Row]
    """The rows with data."""
    lines: list[int]
    notes: list[str]


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _stamp_shape(cell: Cell) -> tuple[bool, bool] | None:
    stamps = parse_stamps(cell)
    return stamps and (stamps[0].date is not None, stamps[0].seconds is not None)


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith("#") and row[0] != "#"


def _is_unit_row(row: Row) -> bool:
    texts = [as_text(cell) for cell in row if not is_missing(cell)]
    if not texts or any(parse_number(text) for text in texts):
        return not texts
    bare = sum(is_unit_like(text.strip("[]()").removeprefix("in ")) for text in texts)
    return (
        bare >= max(1, len(texts) - 1)
        or all(re.fullmatch(r"\[.*\]|\(.*\)", text) for text in texts)
        or (row[0] == "" and all(split_unit(text)[1] for text in texts))
    )


def _first_data_row(rows: list[Row]) -> int | None:
    """The first row of data, judged by the stamps or numbers further down; None in a table of text."""
    lower = rows[len(rows) // 2 :][-40:]
    width = min(max(map(len, lower)), 60)
    numeric = [
        column
        for column in range(width)
        if (cells := [row[column] for row in lower if not is_missing(cell_at(row, column))])
        and 2 * sum(parse_number(cell) is not None for cell in cells) >= len(cells)
    ]

    def numbers(row: Row) -> int:
        return sum(parse_number(cell_at(row, column)) is not None for column in numeric)

    for column in range(min(width, 6)):
        shape, count = Counter(_stamp_shape(cell_at(row, column)) for row in lower).most_common(1)[0]
        if shape and 2 * count > len(lower):
            same = [_stamp_shape(cell_at(row, column)) == shape for row in rows] + [True]
            first = next((i for i, row in enumerate(rows) if same[i] and (numbers(row) or same[i + 1])), 0)
            # Rows with numbers whose stamp is damaged or spelt another way are data, not a header.
            while first and (numbers(rows[first - 1]) or _stamp_shape(cell_at(rows[first - 1], column))):
                if not any(map(str.isdigit, as_text(cell_at(rows[first - 1], column)))) and (
                    first < 2 or _filled(rows[first - 2]) < _filled(rows[first - 1])
                ):
                    break
                first -= 1
            return first
    widest = max(map(_filled, lower))
    for position, row in enumerate(rows):
        if numbers(row) and not _is_comment(row):
            has_names = any(_filled(above) >= max(_filled(row), min(2, widest)) for above in rows[:position])
            if has_names or (numbers(row) == _filled(row) == widest):
                while position > 1 and _lacks_its_numbers(rows, position - 1, numeric):
                    position -= 1
                return position
    return None


def _lacks_its_numbers(rows: list[Row], position: int, numeric: list[int]) -> bool:
    """Whether a row under a header is data, although `n/a`, `#DIV/0!` or a remark stands for its numbers."""
    row, above = rows[position], rows[position - 1]
    if _filled(above) < max(2, _filled(row)) or any(map(parse_number, above)) or _is_unit_row(row):
        return False
    no_value = (is_missing(row[at]) or as_text(row[at]).startswith("#") for at in numeric if cell_at(row, at) != "")
    recurs = (cell == cell_at(below, at) != "" for at, cell in enumerate(row) for below in rows[position + 1 :][:20])
    return any(no_value) or (row not in rows[position + 1 :] and any(recurs))


def _header_row(sheet: Sheet, rows: list[Row], first: int | None) -> int | None:
    if first is None:
        plain = [position for position, row in enumerate(rows) if not _is_comment(row)] or [0]
        usual = Counter(_filled(rows[position]) for position in plain[len(plain) // 2 :]).most_common(1)[0][0]
        return next(position for position in plain if _filled(rows[position]) >= usual)
    widths = sorted(map(len, rows[first:]))
    width = widths[len(widths) * 9 // 10]  # a later block's titles may be wider
    block: list[int] = []
    for position in reversed(range(first)):
        row = rows[position]
        complete = any(_filled(rows[below]) >= width and not _is_unit_row(rows[below]) for below in block)
        if complete:
            break
        if _filled(row) >= min(2, width) or _is_unit_row(row) or (row[0] == "" and len(row) == width):
            if not _is_comment(row) or (position == first - 1 and len(row) == width):
                block.append(position)
        elif block or as_text(row[0]).endswith(":"):
            break
    totals = [at for at in block if any(map(parse_stamps, rows[at])) and any(map(parse_number, rows[at]))]
    names = [position for position in block if not _is_unit_row(rows[position]) and position not in totals] or block
    return max(names, key=lambda position: min(_filled(rows[position]), width), default=None)


def _legend_start(sheet: Sheet, body: list[int]) -> int:
    """Where the blocks of text begin that blank lines set apart below a time series."""
    start = len(body)
    if body and any(map(parse_stamps, sheet.rows[body[0]])):
        for at in reversed(range(1, len(body))):
            if any(parse_number(cell) or parse_stamps(cell) for cell in sheet.rows[body[at]]):
                break
            if sheet.lines[body[at]] - sheet.lines[body[at] - 1] > 1:
                start = at
    return start


def _body(sheet: Sheet, start: int, header: Row, notes: list[str]) -> list[int]:
    """The positions of the rows from `start` on, without the comments among them and the remarks below them."""
    rows = sheet.rows
    body = [at for at in range(start, len(rows)) if len(rows[at]) > 1 or not _is_comment(rows[at])]
    while body and rows[body[-1]] == header:
        body.pop()
    if (legend := _legend_start(sheet, body)) < len(body):
        notes.append(f"the text from line {sheet.lines[body[legend]]} on is a remark, and was left out")
        del body[legend:]
    while len(body) > 1:
        last = rows[body[-1]]
        label = as_text(next(cell for cell in last if cell != ""))
        apart = sheet.lines[body[-1]] - sheet.lines[body[-1] - 1] > 1 or _filled(rows[body[-1] - 1]) == 1
        remark = _filled(last) == 1 < _filled(rows[body[0]]) and not (parse_number(label) or parse_stamps(label))
        if not (_TOTAL.fullmatch(label) or _is_comment(last) or (remark and (apart or " " in label))):
            break
        notes.append(f"line {sheet.lines[body.pop()]} ({label:.40}) is a total or a remark, and was left out")
    return body


def find_layout(path: Path, sheet: Sheet, header_row: int | None) -> TableLayout:
    """Tell titles, names, units, data and totals apart."""
    rows = sheet.rows[:_SAMPLE_ROWS]
    first = 1 if sheet.named else _first_data_row(rows)
    if header_row is None:
        header = 0 if sheet.named else _header_row(sheet, rows, first)
    elif header_row and header_row not in sheet.lines:
        raise InputError(f"{path}: `header_row` is {header_row}, but that line is empty.")
    else:
        header = sheet.lines.index(header_row) if header_row else None
    start = (first or 0) if header is None else header + 1
    below: list[Row] = []
    while header is not None and start < len(rows) - 1 and not sheet.named:
        stamped = first is not None and start < first < len(rows) and any(map(parse_stamps, rows[first][:6]))
        if not (stamped or (_is_unit_row(rows[start]) and (len(rows[start]) > 1 or not is_missing(rows[start][0])))):
            break
        below.append(rows[start])
        start += 1
    top = [] if header is None else sheet.rows[header]
    notes: list[str] = []
    positions = _body(sheet, start, top, notes)
    body = join_blocks(path, sheet, top, positions)
    top, width = body.header, max(len(body.header), max(map(len, body.rows), default=0))
    if top and width > len(top) and sheet.separator == ",":
        line = next(line for line, row in zip(body.lines, body.rows, strict=True) if len(row) > len(top))
        raise InputError(
            f"{path}, line {line}: has more cells than the header has names. "
            "Put values with a comma in quotes, or set `header_row`."
        )
    names = [" ".join(as_text(cell_at(top, at)).lstrip("# ").split()) or f"column {at + 1}" for at in range(width)]
    above = sheet.rows[: start if header is None else header]
    remarks = sheet.rows[positions[-1] + 1 :][:_SAMPLE_ROWS] if positions else []
    return TableLayout(
        unique_names(names),
        [" ".join(as_text(cell_at(row, at)) for row in below).strip() for at in range(width)],
        above,
        [" ".join(map(as_text, row)) for row in above + remarks],
        body.rows,
        body.lines,
        notes + list(dict.fromkeys(body.notes)),
    )
