"""From a file to its sheets: which format it has, and delimited text and Parquet."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.file_options import Reading
from hyflow.io.tables.cells import Sheet, check_size, collect, to_cell
from hyflow.io.tables.json_tables import json_sheet
from hyflow.io.tables.meter_readings import meter_sheet
from hyflow.io.tables.numbers import parse_number
from hyflow.io.tables.workbooks import xls_sheets, xlsx_sheets
from hyflow.io.text import read_text
from hyflow.io.time.stamps import parse_stamps

_SEPARATORS = {";": ";", "tab": "\t", ",": ",", "|": "|", "space": " ", "none": "\x1f"}
_SAMPLE_LINES = 300


def _fit(lines: list[str], separator: str) -> tuple[float, float]:
    """The share of cells that a separator leaves as numbers or stamps, and of rows that it makes equally wide."""
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0.0, 0.0
    rows = [row for row in rows if len(row) > 1]
    if 2 * len(rows) < len(lines) and len(rows) < 2:
        return 0.0, 0.0
    cells = [cell.strip() for row in rows[-30:] for cell in row[:50]]
    clean = sum(len(cell) for cell in cells if parse_number(cell) or parse_stamps(cell))
    even = Counter(map(len, rows)).most_common(1)[0][1] / len(lines)
    return even * clean / max(1, sum(map(len, cells))), even


def _find_separator(path: Path, text: str) -> str:
    lines = [line.strip(" ") for line in text[:1_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    single = [bool(parse_number(line)) for line in lines]
    if True in single and all(single[single.index(True) :]):
        if single[0] and all("," in line for line in lines):
            raise InputError(
                f"{path}: {lines[0]} may be one number or two. Add a header, or set `separator` to `none` or `,`."
            )
        if single[0] or "," not in lines[single.index(True) - 1] or not any("," in line for line in lines[-30:]):
            return "none"
    fits = {name: _fit(lines, _SEPARATORS[name]) for name in (";", "tab", ",", "|")} if lines else {"none": (0.0, 0.0)}
    best = max(fits, key=fits.__getitem__)
    clean, even = _fit(lines, " ") if lines else (0.0, 0.0)
    if (fits[best][0] < 0.5 < clean and (even == 1 or fits[best][1] < 1)) or (
        clean and even == 1 and not fits[best][1]
    ):
        return "space"
    return best if fits[best][1] else "none"


def _delimited(path: Path, text: str, encoding: str, separator: str | None) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?.*', text):
        separator = separator or next((name for name, mark in _SEPARATORS.items() if mark == declared[1]), None)
        text = text[declared.end() :]
    limits.check_count(path, text.count("\n"), limits.MAX_ROWS, "rows")
    separator = separator or _find_separator(path, text)
    check_size(path, 0, 0, text.count(_SEPARATORS[separator]))
    reader = csv.reader(io.StringIO(text), delimiter=_SEPARATORS[separator], skipinitialspace=True)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        before = 0
        for row in reader:
            if reader.line_num - before > 20 or (reader.line_num - before > 1 and text.count('"') % 2):
                raise InputError(f"{path}, line {before + 1}: a quotation mark is not closed.")
            yield before + 1, row
            before = reader.line_num

    csv.field_size_limit(max(csv.field_size_limit(), 10 * limits.MEGABYTE))  # a polygon as text is one cell
    try:
        rows, lines = collect(path, numbered(), to_cell if "'" in text else str.strip)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Is a quotation mark not closed?") from error
    return Sheet(rows, lines, f"text in {encoding}, separator {separator}", separator)


def _parquet(path: Path) -> Sheet:
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        source = pq.ParquetFile(file)
        about = source.metadata
        leaves = [about.row_group(g).column(c) for g in range(about.num_row_groups) for c in range(about.num_columns)]
        check_size(path, about.num_rows, about.num_columns, sum(leaf.num_values for leaf in leaves))
        unpacked = sum(leaf.total_uncompressed_size for leaf in leaves)
        limits.check_count(path, unpacked, 2 * limits.MAX_TABLE_BYTES, "bytes when unpacked")
        # As dictionaries, so that one long text repeated in every row is held once.
        table = pq.ParquetFile(file, read_dictionary=source.schema_arrow.names).read()
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        unnamed_index = name.startswith("__index_level_")
        if not (unnamed_index and str(column.type).startswith("int")):
            names.append("time" if unnamed_index and str(column.type).startswith("timestamp") else name)
            columns.append(column.to_pandas().tolist())
    return Sheet(*collect(path, enumerate([names, *zip(*columns, strict=True)], 1)), "Parquet", named=True)


def read_sheets(path: Path, reading: Reading) -> list[Sheet]:
    """The cells of a file; only a workbook has several sheets. The content decides the format, not the name."""
    limits.check_file(path, limits.MAX_TABLE_BYTES)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        return xls_sheets(path, reading.sheet)
    if magic in {b"PK\x03\x04", b"PAR1"}:
        try:
            return [_parquet(path)] if magic == b"PAR1" else xlsx_sheets(path, reading.sheet)
        except (OSError, ValueError, LookupError, TypeError, SyntaxError, RuntimeError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: is damaged, or neither XLSX nor Parquet. Unpack it or save it anew.") from error
    text, encoding = read_text(path, limits.MAX_TABLE_BYTES, reading.encoding)
    sheet = _from_text(path, text, encoding, reading.separator)
    if encoding == "windows-1252" and not reading.encoding:  # nothing in a file proves a code page
        note = "is not UTF-8, and is read as Windows-1252. If names look wrong, set `encoding`"
        return [replace(sheet, notes=(note, *sheet.notes))]
    return [sheet]


def _from_text(path: Path, text: str, encoding: str, separator: str | None) -> Sheet:
    if path.suffix.lower() == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{"\]\d-])', text):
        return json_sheet(path, text)
    if re.match(r"\s*<[?!a-zA-Z]", text):
        if "MeterReading" in text:
            return meter_sheet(path, text)
        raise InputError(f"{path}: is XML or a web page. Export the table as CSV, XLSX, Parquet or JSON.")
    return _delimited(path, text, encoding, separator)
