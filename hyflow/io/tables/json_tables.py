"""The table in a JSON document, wherever it lies, and what the document says about it."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.tables.cells import Sheet, collect
from hyflow.io.time.stamps import parse_stamps

Rows = list[list[Any]]
"""The first row holds the names."""

_FACTS = {
    "unit_of_measure(ment)?": "unit",
    "unit|uom|einheit": "unit",
    "currency|währung": "currency",
    "time_?zone": "timezone",
}


def _is_time(value: Any) -> bool:
    return bool(parse_stamps(value) or re.fullmatch(r"1\d{9}(\d{3})?|\d{8}:\d{4}", str(value)[:20]))


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    inner = {f"{key}.{k}": v for key, value in record.items() if isinstance(value, dict) for k, v in value.items()}
    return {key: value for key, value in record.items() if not isinstance(value, dict)} | inner


def _groups(node: Any, key: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each object of a document with its key, but for the records of long lists."""
    if isinstance(node, dict) and len(node) < 100:
        yield key, node
        for name, value in node.items():
            yield from _groups(value, name)
    elif isinstance(node, list) and len(node) < 50:
        for item in node:
            yield from _groups(item, key)


def _lists_beside(node: dict[str, Any], length: int) -> Iterator[tuple[str, list[Any]]]:
    """Series such as `{name, unit, data}` that share one list of times."""
    for key, group in _groups(node):
        if group is not node and isinstance(group.get("data"), list) and len(group["data"]) == length:
            name = key if "unit" in group else group.get("name", key)
            yield f"{name} [{group['unit']}]" if "unit" in group else name, group["data"]


def _tables(node: Any, key: str = "") -> Iterator[tuple[str, Rows]]:
    """Everything in a document that is shaped like a table, with the key that it stands under."""
    if isinstance(node, list) and node:
        if all(isinstance(item, dict) for item in node):
            nested = any(isinstance(value, list | dict) for value in node[0].values())
            records = list(map(_flat, node)) if nested else node
            names = list(dict.fromkeys(name for record in records for name in record))
            limits.check_count("JSON", len(names) * len(node), limits.MAX_TABLE_VALUES, "values")
            yield key, [names, *([record.get(name) for name in names] for record in records)]
            for number, item in enumerate(node if nested else [], 1):
                yield from ((f"{name} {number}", rows) for name, rows in _tables(item))
        elif all(isinstance(item, list) and item and isinstance(item[0], dict) for item in node):
            yield from (found for number, item in enumerate(node, 1) for found in _tables(item, f"{key} {number}"))
        elif all(isinstance(item, list) for item in node):
            named = all(isinstance(value, str) and not parse_stamps(value) for value in node[0])
            yield key, node if named else [[f"column {number + 1}" for number in range(len(node[0]))], *node]
        else:
            yield key, [["value"], *([item] for item in node)]
    elif isinstance(node, dict) and node:
        first = next(iter(node))
        lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
        flat = {name: value for name, value in lists.items() if not isinstance(value[0], list | dict)}
        if parse_stamps(first) or (first.isdigit() and len(first) > 8):
            yield from _tables([{"time": k, **(v if isinstance(v, dict) else {"value": v})} for k, v in node.items()])
        elif "columns" in flat and all(isinstance(row, list) for row in lists.get("data", [0])):
            rows = zip(flat.get("index", range(len(node["data"]))), node["data"], strict=False)
            yield key, [["index", *flat["columns"]], *([at, *row] for at, row in rows)]
        elif len(node) > 1 and all(isinstance(v, dict) and v.keys() == node[first].keys() for v in node.values()):
            yield key, [["index", *node], *([at, *(column[at] for column in node.values())] for at in node[first])]
        else:
            if flat:
                length = max(map(len, flat.values()))
                flat = {name: value for name, value in flat.items() if len(value) == length}
                columns = [*flat.items(), *(_lists_beside(node, length) if len(flat) == 1 else ())]
                yield key, [[name for name, _ in columns], *map(list, zip(*(v for _, v in columns), strict=True))]
            yield from (found for name, value in node.items() if name not in flat for found in _tables(value, name))


def _joined(parts: list[tuple[str, Rows]]) -> Rows:
    """Lists of the same records, such as today's and tomorrow's. A column `list` tells apart those of one period."""
    names = parts[0][1][0]
    starts = {next(filter(_is_time, rows[1])) for _, rows in parts}
    apart, result = len(starts) < len(parts), list[list[Any]]()
    for key, (own, *rows) in parts:
        ordered = rows if own == names else [[row[own.index(name)] for name in names] for row in rows]
        result += [[*row, key] for row in ordered] if apart else ordered
    return [[*names, "list"] if apart else names, *result]


def _main_table(path: Path, document: Any) -> Rows:
    """The longest time series, or else the longest table."""
    series, plain = dict[frozenset[str], list[tuple[str, Rows]]](), list[Rows]()
    for key, rows in _tables(document):
        if len(rows) > 1 and any(map(_is_time, rows[1])):
            series.setdefault(frozenset(rows[0]), []).append((key, rows))
        else:
            plain.append(rows)
    timed = [_joined(parts) for parts in series.values()]
    longest = max(map(len, timed), default=0)
    tables = sorted(timed + [rows for rows in plain if len(rows) > longest], key=len)
    if not tables or (len(tables) > 1 and len(tables[-2]) == len(tables[-1])):
        raise InputError(f"{path}: holds {'several tables' if tables else 'no table'}. Give one list of records.")
    return tables[-1]


def _with_facts(document: Any, table: Rows) -> tuple[Rows, tuple[str, ...]]:
    """A unit, currency or zone beside the table becomes a column, and a list of units becomes titles."""
    groups = [(key, group) for key, group in _groups(document) if not group.keys() <= set(table[0])]
    texts = [(key, value) for _, group in groups for key, value in group.items() if isinstance(value, str)]
    for keys, name in _FACTS.items():
        said = {value for key, value in texts if re.fullmatch(keys, key, re.I)}
        if len(said) == 1 and name not in table[0]:
            table = [[*table[0], name], *([*row, *said] for row in table[1:])]
    lists = [group for key, group in _groups(document) if key.endswith("units")]
    return table, tuple(f"{name} in {unit}" for group in lists for name, unit in group.items())


def json_sheet(path: Path, text: str) -> Sheet:
    """Of JSON or JSON Lines."""
    limits.check_count(path, text.count(","), limits.MAX_TABLE_VALUES, "values")
    try:
        lines = text.strip().split("\n")
        one_a_line = len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines)
        document = [json.loads(line) for line in lines] if one_a_line else json.loads(text)
        table, titles = _with_facts(document, _main_table(path, document))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from error
    except InputError as error:
        raise InputError(re.sub("^JSON", lambda _: str(path), str(error))) from error
    except (RecursionError, ValueError, AttributeError, LookupError, TypeError) as error:
        raise InputError(f"{path}: is nested too deeply or too unevenly to be a table.") from error
    flat = ([math.nan if isinstance(value, list | dict) else value for value in row] for row in table)
    return Sheet(*collect(path, enumerate(flat, 1)), "JSON", named=True, titles=titles)
