"""Rows and cells, whatever the file's format, before any of them has a meaning."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.tables.numbers import Cell

_ESCAPED_FORMULA = re.compile(r"'\s*[=+\-@]")

Row = list[Cell]


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Cell]]
    """The rows, without blank ones and without empty cells at a row's end."""
    lines: list[int]
    """Each row's line in the file."""
    form: str
    """The format in words."""
    separator: str = ""
    named: bool = False
    """Whether the format guarantees that the first row holds the names."""
    notes: tuple[str, ...] = ()
    name: str = ""
    """Its name in a workbook."""
    all_names: tuple[str, ...] = ()
    """Those of all the workbook's sheets."""
    titles: tuple[str, ...] = ()
    """What a format with names says about its table, a line each."""
    registers: frozenset[str] = frozenset()
    """The columns that the format declares to be running totals."""


def to_cell(value: Any) -> Cell:
    """Any value of a typed format as a cell."""
    if isinstance(value, str):
        text = value.strip()
        return text[1:] if text[:1] == "'" and _ESCAPED_FORMULA.match(text) else text
    if value is None or value != value:  # NaN and NaT
        return ""
    if isinstance(value, int) and (isinstance(value, bool) or abs(value) > 2**53):
        return str(value)
    if isinstance(value, int | float | Decimal):
        return float(value)
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return value.isoformat() if isinstance(value, date | time) else str(value)


def collect(
    path: Path, numbered: Iterable[tuple[int, Iterable[Any]]], as_cell: Callable[[Any], Cell] = to_cell
) -> tuple[list[list[Cell]], list[int]]:
    """The rows and lines of a `Sheet`, from values by line."""
    rows, lines, count = [], [], 0
    for line, values in numbered:
        row = list(map(as_cell, values))
        count += len(row)
        while row and row[-1] == "":
            row.pop()
        if line > limits.MAX_ROWS or count > limits.MAX_TABLE_VALUES or len(row) > limits.MAX_COLUMNS:
            check_size(path, line, len(row), count)
        if row:
            rows.append(row)
            lines.append(line)
    if not rows:
        raise InputError(f"{path}: is empty.")
    return rows, lines


def check_size(path: Path, rows: int, columns: int, values: int) -> None:
    """Refuse a table beyond the limits."""
    limits.check_count(path, rows, limits.MAX_ROWS, "rows")
    limits.check_count(path, columns, limits.MAX_COLUMNS, "columns")
    limits.check_count(path, values, limits.MAX_TABLE_VALUES, "values")


def cell_at(row: Row, column: int) -> Cell:
    """A cell, which is empty beyond the row's end."""
    return row[column] if column < len(row) else ""
