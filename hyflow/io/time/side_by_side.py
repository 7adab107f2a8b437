"""Tables that stand side by side, each with its own stamps."""

import re
from dataclasses import replace

from hyflow.errors import InputError
from hyflow.io.file_options import Reading
from hyflow.io.tables.columns import Table
from hyflow.io.text import name_key, some
from hyflow.io.time.clock import is_end, time_columns

_ABOUT_THE_ROW = re.compile(r"(?i)updat|creat|chang|modif|publish|(ä|ae)nder|erstell|export|local|woz")


def _stem(name: str) -> str:
    return name_key(name).rstrip("_0123456789")


def _groups(table: Table) -> list[list[str]]:
    """Once a table has dates and values, the next begins with the same first header, or with dates of its own."""
    head = replace(table, cells=table.cells.head(1))
    dated, clocks = time_columns(head)
    if len(dated) < 2:
        return [table.names]
    groups, times = [list[str]()], {*dated, *clocks}

    def is_whole(names: list[str]) -> bool:
        return any(name in dated for name in names) and any(n not in times and head.is_numeric(n) for n in names)

    def is_axis(name: str) -> bool:
        stamps = table.cells[name][table.cells[name] != ""]
        is_first = not is_end(name) or _stem(name) == "end"
        return is_first and not _ABOUT_THE_ROW.search(name) and 2 * stamps.nunique() > len(stamps)

    for at, name in enumerate(table.names):
        if (group := groups[-1]) and (name in dated or group[0] not in times) and is_whole(group):
            again = _stem(name) == _stem(group[0])
            follows_values = name in dated and group[-1] not in times
            if (again or (follows_values and is_axis(name))) and is_whole(table.names[at:]):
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
