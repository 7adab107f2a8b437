"""The sheets of Excel workbooks, new and old."""

import io
import re
import struct
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.tables.cells import Sheet, check_size, collect, to_cell
from hyflow.io.tables.numbers import parse_number
from hyflow.io.text import name_key, some

_SAMPLE_ROWS = 300


def _sheets(
    path: Path, visible: Mapping[str, bool], rows_of: Callable[[str], Iterable[Iterable[Any]]], wanted: str | None
) -> list[Sheet]:
    """The sheet that is wanted, or else all visible ones with numbers."""

    def holds_numbers(name: str) -> bool:
        rows = (any(parse_number(to_cell(value)) for value in row) for row in islice(rows_of(name), _SAMPLE_ROWS))
        return len(list(islice(filter(None, rows), 2))) > 1

    if wanted is None:
        shown = [name for name in visible if visible[name]]
        names = list(filter(holds_numbers, shown)) or shown[:1]
    else:
        names = [name for name in visible if name_key(name) == name_key(wanted)]
    if not names:
        raise InputError(f"{path}: has no sheet {wanted}. Set `sheet` to one of {some(visible, 20)}.")
    sheets, values = [], 0
    for name in names:
        sheets.append(
            Sheet(*collect(path, enumerate(rows_of(name), 1)), "workbook", name=name, all_names=tuple(visible))
        )
        values += sum(map(len, sheets[-1].rows))
        check_size(path, sum(len(sheet.rows) for sheet in sheets), 0, values)
    return sheets


def _shown(value: Any, number_format: str | None) -> Any:
    """A cell formatted as a percentage holds a hundredth of what its reader sees."""
    if isinstance(value, int | float) and re.fullmatch(r"[0#.,]+ ?%", number_format or ""):
        return f"{value * 100:.14e} %"
    return value


def xlsx_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """Of a workbook in the format since Excel 2007."""
    import openpyxl  # slow to import

    def rows_of(name: str) -> Iterator[list[Any]]:
        book[name].reset_dimensions()  # some writers state them wrongly
        for row in book[name].iter_rows():
            yield [_shown(cell.value, cell.number_format) if cell.data_type == "n" else cell.value for cell in row]

    limits.check_archive(path, limits.MAX_TABLE_BYTES)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return _sheets(path, {each.title: each.sheet_state == "visible" for each in book.worksheets}, rows_of, wanted)


def xls_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """Of a workbook in the format of Excel 97 to 2003."""
    import xlrd

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value > 1 else "24:00" if cell.value == 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _shown(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows_of(name: str) -> Iterator[Iterable[Any]]:
        return (map(value_of, row) for row in book.sheet_by_name(name).get_rows())

    damage = (ValueError, LookupError, TypeError, AssertionError, ArithmeticError, struct.error)
    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        return _sheets(path, {sheet.name: not sheet.visibility for sheet in book.sheets()}, rows_of, wanted)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, *damage) as error:
        raise InputError(f"{path}: is a damaged or password-protected Excel file. Save it as .xlsx or .csv.") from error
