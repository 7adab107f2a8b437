"""Tables as users have them: named columns of text or numbers, with units."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.tables.cells import Row, to_cell
from hyflow.io.tables.column_units import UNIT_WORD, find_unit, unit_column
from hyflow.io.tables.headers import CURRENCY_CODES, split_unit
from hyflow.io.tables.known_layouts import KnownLayout
from hyflow.io.tables.numbers import Cell, Number, as_text, is_missing, parse_number
from hyflow.io.text import name_key, some, suggest
from hyflow.units import is_convertible, unit_factor

_PLAIN_UNIT = r"(\S{1,4}/)?([kKM]?W[hH]|[kM]W)"


def find_name(wanted: str, names: Sequence[str], source: object) -> str:
    """The one name that is meant: in any letter case, with or without its unit, or by its first or inner words."""
    key = name_key(wanted)
    for fits in (
        lambda name: name == wanted,
        lambda name: key in (name_key(name), name_key(split_unit(name)[0])),
        lambda name: f"{name_key(name)}_".startswith(f"{key}_"),
        lambda name: f"_{key}_" in f"_{name_key(name)}_",
    ):
        if len(found := [name for name in names if fits(name)]) == 1:
            return found[0]
        if found:
            raise InputError(f"{source}: {wanted} fits several columns: {some(found)}. Give more of the name.")
    raise InputError(f"{source}: has no column {wanted}.{suggest(wanted, names)} Its columns: {some(names, 25)}.")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns under the file's own names. Rows are labelled by their line in the file."""

    source: str
    cells: pd.DataFrame
    form: str = ""
    titles: tuple[str, ...] = ()
    subtitles: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    decimal: str | None = None
    """The decimal mark, if the user has set one."""
    separator: str = ""
    row_word: str = "line"
    title_rows: tuple[Row, ...] = ()
    """The cells above the headers; `positions` says which of them is above which column."""
    positions: Mapping[str, int] = field(default_factory=dict)
    known: KnownLayout = field(default_factory=KnownLayout)
    registers: frozenset[str] = frozenset()
    """The columns that the format declares to be running totals."""
    _parsed: dict[str, dict[Cell, Number | None]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str, decimal: str | None = None) -> "Table":
        """The attributes of a layer as a table."""
        cells = frame.astype(object).where(frame.notna(), None).map(to_cell).astype(object)
        return cls(source, cells.set_axis(range(1, len(frame) + 1)), decimal=decimal, row_word="feature")

    @property
    def names(self) -> list[str]:
        """The headers."""
        return list(self.cells.columns)

    @cached_property
    def text(self) -> pd.DataFrame:
        """Every cell as text, so that codes keep their leading zeros."""
        return self.cells.map(as_text).astype(object)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Columns of nothing but numbers as floats, and the others as text."""
        return pd.DataFrame(
            {name: self.numbers(name) if all(self._values(name).values()) else self.text[name] for name in self.names}
        )

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each column that states one."""
        return {name: unit for name in self.names if (unit := self.unit(name))}

    def find(self, name: str) -> str:
        """The header that `name` means."""
        return name if name in self.cells.columns else find_name(name, self.names, self.source)

    def place(self, line: object, name: str) -> str:
        """A cell's place, for an error."""
        return f"{self.source}, {self.row_word} {line}, column {name}"

    def note(self, text: str) -> str:
        """A remark on the file, for the results."""
        return f"{Path(self.source).name}: {text}."

    def is_numeric(self, name: str) -> bool:
        """Whether a column holds mostly numbers, or nothing."""
        values = self._values(name)
        if all(values.values()) or not any(values.values()):
            return all(values.values())
        known = [values[cell] is not None for cell in self.cells[name] if cell in values]
        return 2 * sum(known) >= len(known)

    def said_above(self, name: str) -> str:
        """What a title such as `Units: time in UTC, electricity in kW` says about a column."""
        match = re.search(rf"(?i)(?<![\w-]){re.escape(name)} in ([^\s,;]+)", " ".join(self.titles))
        return match[1] if match else ""

    def unit(self, name: str) -> str:
        """A column's unit, wherever the table states it."""
        return find_unit(self, name)

    @cached_property
    def unit_columns(self) -> list[str]:
        """The columns that hold units, by their name or by their cells."""
        named = rf"{UNIT_WORD}(_\d+)?$|^(unit|einheit)_"
        return [n for n in self.names if re.search(named, name_key(n)) or self._only_holds(n, _PLAIN_UNIT)]

    @cached_property
    def currency(self) -> str:
        """What a column of currencies holds: the first that is not the euro, if any."""
        names = [
            name
            for name in self.names
            if name_key(name) in {"currency", "währung", "waehrung"} or self._only_holds(name, CURRENCY_CODES)
        ]
        codes = [as_text(cell).upper() for name in names for cell in self.cells[name].unique() if not is_missing(cell)]
        return next((code for code in codes if code not in {"EUR", "EURO", "€"}), "EUR" if codes else "")

    def _only_holds(self, name: str, pattern: str) -> bool:
        return not self.cells.empty and all(re.fullmatch(pattern, str(cell)) for cell in self.cells[name])

    def numbers(self, name: str, unit: str | None = None, *, whole: bool = False) -> pd.Series:
        """A column as floats, NaN where empty. With `unit`, converted to it from the unit that the file states.

        If the values are `whole`, as counts are, `9.000` and `9,000` are thousands unless the table shows otherwise.
        """
        name = self.find(name)
        values, column = self._values(name), self.cells[name]
        if wrong := [cell for cell, number in values.items() if number is None]:
            lines = column.index[column.isin(wrong)]
            more = f" Likewise in {self.row_word} {some(lines[1:])}." if len(lines) > 1 else ""
            raise InputError(f"{self.place(lines[0], name)}: {column[lines[0]]!r:.60} is not a number.{more}")
        stated, mark = self.unit(name), self._decimal_of(name)
        if whole and mark is None and not self._marks(name):
            mark = "," if any("." in as_text(cell) for cell in values) else "."
        floats = {}
        for cell, number in values.items():
            assert number is not None
            try:
                floats[cell] = self._choose(number, mark) * unit_factor(number.unit or stated, stated)
            except ValueError as error:
                raise InputError(f"{self.place(column.index[column == cell][0], name)}: {cell} {error}.") from error
        result = pd.Series(list(map(floats.get, column.tolist(), repeat(math.nan))), column.index, np.float64, name)
        try:
            if stated and (beside := unit_column(self, name)):
                units = self.cells[beside]
                own = {cell: stated if is_missing(cell) else as_text(cell).rstrip(".") for cell in units.unique()}
                if len(set(own.values())) > 1 or all(is_convertible(text, stated) for text in own.values()):
                    result *= units.map({cell: unit_factor(text, stated) for cell, text in own.items()}).astype(float)
            return result * unit_factor(stated, unit) if stated and unit is not None else result
        except ValueError as error:
            raise InputError(f"{self.source}, column {name}: {error}.") from error

    def _values(self, name: str) -> dict[Cell, Number | None]:
        if name not in self._parsed:
            self._parsed[name] = {
                cell: parse_number(cell) for cell in self.cells[name].unique() if not is_missing(cell)
            }
        return self._parsed[name]

    def _marks(self, name: str) -> set[str]:
        return {mark for number in self._values(name).values() if number and (mark := number.decimal)}

    def _decimal_of(self, name: str) -> str | None:
        """The mark that decides `1.234`: as set, or as proven by this column, else by the others."""
        numbers = [number for number in self._values(name).values() if number]
        open_cases = [n for n in numbers if n.decimal is None and n.with_point != n.with_comma]
        if self.decimal or not open_cases:
            return self.decimal
        marks = self._marks(name)
        with_points = all(abs(n.with_point) < abs(n.with_comma) for n in open_cases)
        if not marks and with_points and self.separator == ",":
            return "."
        marks = marks or {mark for other in self.names if self.is_numeric(other) for mark in self._marks(other)}
        german_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", as_text(cell)) for cell in self.cells.iloc[0])
        if not marks and not with_points and german_dates and self.separator == ";":
            return ","
        return marks.pop() if len(marks) == 1 else None

    def _choose(self, number: Number, mark: str | None) -> float:
        if number.with_point == number.with_comma:
            return number.with_point
        if self.decimal and number.decimal not in (None, self.decimal):
            raise ValueError(f"does not fit `decimal`, which is set to {self.decimal!r}")
        if (mark := number.decimal or mark) is None:
            raise ValueError(f"may be {number.with_point:g} or {number.with_comma:g}. Set `decimal` to '.' or ','")
        return number.with_point if mark == "." else number.with_comma


def rows_where(table: Table, where: Mapping[str, str]) -> Table:
    """The rows that have these values in these columns, in any letter case."""
    for wanted, value in where.items():
        column = table.cells[table.find(wanted)].map(as_text).astype(str)
        if not (kept := column.str.casefold() == value.casefold()).any():
            raise InputError(f"{table.source}: no row has {wanted} = {value}. There are: {some(column.unique(), 10)}.")
        table = replace(table, cells=table.cells[kept])
    return table
