"""Time series in several blocks, one below the other, with headers, titles or totals between them."""

import re
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from hyflow.errors import InputError
from hyflow.io.tables.cells import Row, Sheet, cell_at
from hyflow.io.tables.headers import split_unit, units_within
from hyflow.io.tables.numbers import as_text, parse_number
from hyflow.io.text import name_key, some
from hyflow.io.time.stamps import parse_stamps

_MOST_TITLES = 100
_TOTAL = re.compile(
    r"(?i)summe|gesamt|ergebnis|\b(sum|(sub)?total|average|mean|mittelwert|durchschnitt|m(ax|in)imum)\b"
)


@dataclass(eq=False)
class Body:
    """The rows with data, each under the same header."""

    header: Row
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _interruptions(rows: list[Row], first: Row, time_at: int) -> list[list[int]]:
    """The runs of rows that lack a stamp where the `first` row of data has one."""
    clock = parse_stamps(cell_at(first, time_at + 1))
    odd: set[int] = set()
    for at in (time_at, time_at + 1) if clock and clock[0].date is None else (time_at,):
        cells = [row[at] if at < len(row) else "" for row in rows]
        suspects = {cell for cell in cells if not isinstance(cell, str) or not cell[:1].isdigit()}
        if others := {cell for cell in suspects if not parse_stamps(cell)}:
            odd.update(position for position, cell in enumerate(cells) if cell in others)
    return [[at for _, at in run] for _, run in groupby(enumerate(sorted(odd)), lambda pair: pair[1] - pair[0])]


def _shared_names(row: Row, header: Row) -> int:
    """How many of the header's names a row repeats; none if it cannot be a header."""
    if 2 * len(row) <= len(header) or any(parse_number(cell) or parse_stamps(cell) for cell in row):
        return 0
    return len({name_key(cell) for cell in row} & {name_key(cell) for cell in header} - {""})


def _is_total(row: Row, *blocks: list[Row]) -> bool:
    """Whether a row without a time of day is called a total, or ends with the sum of one of these blocks."""
    if any(stamps[0].seconds for cell in row if (stamps := parse_stamps(cell))):
        return False
    if any(_TOTAL.search(cell) for cell in row if isinstance(cell, str)):
        return not any(stamps[0].seconds == 0 for cell in row if (stamps := parse_stamps(cell)))
    at = max((at for at, cell in enumerate(row) if parse_number(cell)), default=None)
    for block in blocks if at is not None else ():
        numbers = np.array([number[:2] for other in (row, *block) if (number := parse_number(cell_at(other, at or 0)))])
        if len(numbers) > 4 and numbers[0].any() and np.isclose(numbers[1:].sum(axis=0), numbers[0], 1e-3).any():
            return True
    return False


def _places(header: Row, later: Row, first: Row, notes: list[str]) -> list[int]:
    """Where each column of a later header belongs: by its name, by its place if it was renamed, or in a new one."""
    keys, places = [name_key(cell) for cell in header], []
    for at, cell in enumerate(later):
        (name, unit), (old_name, old_unit) = split_unit(as_text(cell)), split_unit(as_text(cell_at(header, at)))
        alike = unit.lower() == old_unit.lower() and name_key(name).split("_")[0] == name_key(old_name).split("_")[0]
        if at < len(keys) and keys[at] == name_key(cell):
            places.append(at)
        elif name_key(cell) in keys:
            places.append(keys.index(name_key(cell)))
        elif at < len(keys) and keys[at] not in map(name_key, later) and (alike or parse_stamps(cell_at(first, at))):
            notes.append(f"{as_text(cell):.60} in a later header was taken to be {as_text(header[at]):.60}")
            places.append(at)
        else:
            places.append(len(header))
            header.append(cell)
    return places


def _moved(row: Row, places: list[int]) -> Row:
    moved: Row = [""] * (max(places) + 1)
    for cell, place in zip(row, places, strict=False):
        moved[place] = cell
    return moved


def _numbers_at(row: Row) -> list[bool]:
    return [parse_number(cell) is not None for cell in row]


def _units(rows: list[Row]) -> set[str]:
    return {unit.lower() for row in rows for cell in row for unit in units_within(as_text(cell))}


def join_blocks(path: Path, sheet: Sheet, header: Row, body: list[int]) -> Body:
    """The rows at these positions, without what stands between blocks.

    Where blocks begin at the same time, a column `block` tells them apart by letters.
    """
    rows, lines = [sheet.rows[at] for at in body], [sheet.lines[at] for at in body]
    model = next((row for row in rows[:3] if not _is_total(row)), rows[0] if rows else [])
    time_at = next((at for at, cell in enumerate(model[:12]) if parse_stamps(cell)), None)
    if time_at is None or sheet.named:
        kept = [at for at, row in enumerate(rows) if row != header]
        return Body(header, [rows[at] for at in kept], [lines[at] for at in kept])
    result, left_out, totals = Body(list(header)), set[int](), list[int]()
    starts = {0: list[int]()}
    runs = [[-1], *_interruptions(rows, model, time_at), [len(rows)]]
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        shared, at = max((_shared_names(rows[at], header), at) for at in run[-_MOST_TITLES:])
        if not shared or len(run) > _MOST_TITLES:
            beside = (rows[before[-1] + 1 : run[0]], rows[run[-1] + 1 : after[0]]) if len(run) == 1 else ()
            totals += [at for at in run if _is_total(rows[at], *beside)]
            continue
        units = _units([rows[other] for other in run if other != at])
        if units - _units(sheet.rows[: body[0]]):
            raise InputError(f"{path}, line {lines[at]}: a block in {some(units)} begins here. Give it its own file.")
        left_out.update(o for o in run if _numbers_at(rows[o]) != _numbers_at(model) or _is_total(rows[o]) or o == at)
        places = [] if rows[at] == header else _places(result.header, rows[at], model, result.notes)
        starts[run[-1] + 1] = [] if places == list(range(len(places))) else places
        if len(run) > 1:
            result.notes.append(f"lines {lines[run[0]]} to {lines[run[-1]]} begin another block, and were left out")
    if totals:
        result.notes.append(f"totals were left out: line {some(lines[at] for at in totals)}")
    left_out.update(totals)
    firsts = [tuple(filter(parse_stamps, rows[at])) for at in starts if at < len(rows)]
    lettered, width = len(set(firsts)) < len(firsts), max(len(result.header), len(model))
    for number, (first, stop) in enumerate(zip(starts, [*list(starts)[1:], len(rows)], strict=True)):
        kept = [at for at in range(first, stop) if at not in left_out]
        block = [_moved(rows[at], starts[first]) for at in kept] if starts[first] else [rows[at] for at in kept]
        letter = chr(ord("A") + number % 26) * (1 + number // 26)
        result.rows += [[*(cell_at(row, at) for at in range(width)), letter] for row in block] if lettered else block
        result.lines += [lines[at] for at in kept]
    if lettered:
        result.header = [*(cell_at(result.header, at) for at in range(width)), "block"]
    return result
