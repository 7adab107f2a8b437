"""From a file to its one table."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.file_options import Reading
from hyflow.io.tables.across import with_times_down
from hyflow.io.tables.cells import Sheet
from hyflow.io.tables.columns import Table, rows_where
from hyflow.io.tables.day_headings import with_dates_from_headings
from hyflow.io.tables.known_layouts import recognise, with_known_names
from hyflow.io.tables.layout import find_layout
from hyflow.io.tables.sheets import read_sheets
from hyflow.io.text import name_key, some
from hyflow.io.time.stamps import MONTHS, parse_stamps

_MAIN_SHARE = 0.9  # of a workbook's rows; what has less is no more than a summary or a cover
_PERIOD = re.compile(rf"_(20\d\d|({'|'.join(MONTHS)})(uary?|ner|ruary?|ch|z|il|[eiy]|ust|t?ember|ober)?)(?![^_])")


def _table(path: Path, sheet: Sheet, reading: Reading) -> Table:
    known = recognise(sheet)
    if reading.header_row is None:
        sheet = with_dates_from_headings(with_known_names(sheet, known))
    layout = find_layout(path, sheet, reading.header_row)
    width = len(layout.names)
    limits.check_count(path, width * len(layout.rows), limits.MAX_TABLE_VALUES, "values")
    rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in layout.rows]
    cells = pd.DataFrame(rows, layout.lines, layout.names, dtype=object)
    unnamed = [name for name in layout.names if re.fullmatch(r"column \d+", name)]
    return Table(
        str(path),
        cells.drop(columns=[name for name in unnamed if (cells[name] == "").all()]),
        ", ".join(filter(None, (known.name, sheet.form, sheet.name and f"sheet {sheet.name}"))),
        (*sheet.titles, *layout.titles),
        dict(zip(layout.names, layout.subtitles, strict=True)),
        tuple(f"{path.name}: {note}." for note in (*sheet.notes, *layout.notes)),
        reading.decimal,
        sheet.separator,
        title_rows=tuple(layout.title_rows),
        positions={name: at for at, name in enumerate(layout.names)},
        known=known,
        registers=sheet.registers,
    )


def _first_stamps(table: Table) -> tuple[str, ...]:
    return tuple(cell for row in table.cells.head(1).to_numpy() for cell in row if parse_stamps(cell))


def _joined(path: Path, tables: dict[str, Table], all_names: tuple[str, ...]) -> Table:
    """Sheets that continue one time series, such as a sheet a month."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, table in tables.items():
        headers = (_PERIOD.sub("", name_key(header)) for header in table.names)
        alike.setdefault((*headers, *table.units.values()), []).append(name)
    rows = {key: sum(len(tables[name].cells) for name in names) for key, names in alike.items()}
    names = alike[most := max(rows, key=rows.__getitem__)]
    starts = {_first_stamps(tables[name]) for name in names}
    is_main = rows[most] >= _MAIN_SHARE * sum(rows[key] for key in rows if _first_stamps(tables[alike[key][0]]))
    if () in starts or len(starts) < len(names) or not is_main:
        raise InputError(f"{path}: several sheets hold numbers. Set `sheet` to one of {some(all_names, 20)}.")
    first = tables[names[0]]
    cells = pd.concat(
        tables[name].cells.set_axis(first.names, axis=1).rename(index=lambda line, name=name: f"{line} of {name}")
        for name in names
    )
    left_out = [name for name in tables if name not in names]
    note = f"these sheets were read: {some(names, 12)}" + f"; set `sheet` for {some(left_out)}" * bool(left_out)
    notes = (*dict.fromkeys(text for name in names for text in tables[name].notes), first.note(note))
    return replace(first, cells=cells, form=f"workbook, {len(names)} of {len(tables)} sheets", notes=notes)


def read_table(path: Path | str, reading: Reading | None = None) -> Table:
    """Read a CSV, Excel, Parquet, JSON, EPW or MeterReadings file."""
    path, reading = Path(path), reading or Reading()
    sheets = read_sheets(path, reading)
    if len(sheets) == 1:
        return with_times_down(rows_where(_table(path, sheets[0], reading), reading.where))
    tables = {sheet.name: with_times_down(_table(path, sheet, reading)) for sheet in sheets}
    return rows_where(_joined(path, tables, sheets[0].all_names), reading.where)
