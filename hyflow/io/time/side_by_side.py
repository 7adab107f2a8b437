"""Tables that stand side by side, each with its own stamps."""

import re
from dataclasses import replace

from hyflow.errors import InputError
from hyflow.io.file_options import Reading
from hyflow.io.tables.columns import Table
from hyflow.io.text import name_key, some
from hyflow.io.time.clock import is_end, time_columns

_ABOUT_THE_ROW = re.compile(r"(?i)updat|creat|chang|modif|publish|(ä|ae)nder|erstell|export|local|woz")


def _groups(table: Table) -> list[list[str]]:
    """A table begins with each column of dates that follows another one's values, and has values of its own."""
    head = replace(table, cells=table.cells.head(1))
    dated, clocks = time_columns(head)
    groups, times = [list[str]()], {*dated, *clocks}
    if len(dated) < 2:
        return [table.names]

    def has_values(names: list[str]) -> bool:
        return any(name not in times and head.is_numeric(name) for name in names)

    for at, name in enumerate(table.names):
        before = next((other for other in groups[-1] if other in dated), None)
        if name in dated and before and has_values(groups[-1][groups[-1].index(before) :]):
            stamps = table.cells[name][table.cells[name] != ""]
            again = name_key(name).rstrip("_0123456789") == name_key(before).rstrip("_0123456789")
            is_axis = again or (
                (bool(table.registers) or not is_end(name) or name.startswith("end"))
                and 2 * stamps.nunique() > len(stamps)
            )
            if is_axis and not _ABOUT_THE_ROW.search(name) and has_values(table.names[at:]):
                groups.append([])
        groups[-1].append(name)
    stamps_of = [table.cells[[name for name in group if name in times]].to_numpy() for group in groups]
    same = all(stamps.shape == stamps_of[0].shape and (stamps == stamps_of[0]).all() for stamps in stamps_of[1:])
    return [table.names] if same else groups


def own_table(table: Table, reading: Reading, column: str | None) -> Table:
    """Of several tables, the one with this column or with the `time_column`, as far down as it has rows."""
    if len(groups := _groups(table)) == 1:
        return table
    wanted = {name for name in (column, reading.time_column and table.find(reading.time_column)) if name}
    if not wanted:
        values = [name for name in table.names if table.is_numeric(name)]
        raise InputError(
            f"{table.source}: holds {len(groups)} tables with different times. "
            f"Set `column` to the one that is meant: {some(values, 25)}."
        )
    if (names := next((group for group in groups if wanted <= set(group)), None)) is None:
        return table
    cells = table.cells[names]
    return replace(table, cells=cells[(cells != "").any(axis=1)])
