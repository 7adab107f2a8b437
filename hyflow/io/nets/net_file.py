"""pandapower and pandapipes JSON files as plain tables.

Those libraries' own readers import and call whatever a file names. Here a file is only ever parsed as JSON.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hyflow.errors import InputError
from hyflow.io.limits import MAX_FEATURES, MAX_TABLE_BYTES, check_count
from hyflow.io.text import read_text, some


@dataclass(frozen=True, eq=False)
class NetFile:
    """A net's tables, and its other entries as plain JSON values."""

    path: Path
    tables: Mapping[str, pd.DataFrame]
    values: Mapping[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        """The table of that name; empty if the net has none."""
        table = self.tables.get(name, pd.DataFrame())
        if table.index.has_duplicates or table.columns.has_duplicates:
            raise InputError(f"{self.path}: {name} has an index or a column twice; make them unique.")
        return table

    def column(self, table: str, column: str, default: object = None) -> pd.Series:
        """A table's column with gaps set to `default`. Without a default, it must be there and have no gaps."""
        rows = self.table(table)
        values = rows[column] if column in rows else pd.Series(None, rows.index, dtype=object)
        if default is None:
            self.refuse(table, values.isna(), f"has no {column}; give one")
        return values.astype(object).where(values.notna(), default)

    def numbers(self, table: str, column: str, default: float | None = None) -> NDArray[np.float64]:
        values = self.column(table, column, default)
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float)
        self.refuse(table, ~np.isfinite(numbers) & values.notna(), f"has a {column} that is no number; give one")
        return numbers

    def positions(self, table: str, column: str, of: str) -> NDArray[np.int64]:
        """The rows of the table `of` that a column refers to."""
        positions = self.table(of).index.get_indexer(self.numbers(table, column)).astype(np.int64)
        self.refuse(table, positions < 0, f"has a {column} that is not in the table {of}; use an index from there")
        return positions

    def refuse(self, table: str, faulty: NDArray[np.bool_] | pd.Series, fault: str) -> None:
        """Raise if any of the table's rows is `faulty`."""
        if faulty.any():
            raise InputError(f"{self.path}: {table} {some(self.table(table).index[faulty])} {fault}.")


def read_net_tables(path: Path) -> NetFile:
    """Read what `to_json` of pandapower or pandapipes wrote."""
    advice = "Save the net with to_json of pandapower or pandapipes."
    if path.suffix.lower() in {".p", ".pkl", ".pickle"}:
        raise InputError(f"{path}: a pickle can run code, so it is not read. {advice}")
    text, _ = read_text(path, MAX_TABLE_BYTES)
    tables, values = {}, {}
    try:
        entries = _content(json.loads(text))
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if isinstance(entry, dict) and entry.get("_class") in ("DataFrame", "GeoDataFrame"):
                if not name.startswith(("res_", "_")):
                    tables[name] = _table(entry, f"{path}: {name}")
            else:
                values[name] = plain(entry)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: is not JSON (line {error.lineno}: {error.msg}). {advice}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: is nested too deeply, or holds a number too long, to be a net. {advice}") from error
    if not tables:
        raise InputError(f"{path}: holds no net. {advice}")
    return NetFile(path, tables, values)


def _content(value: Any) -> Any:
    """An object's content, without the name of its class. The content may itself be JSON in a text."""
    if not (isinstance(value, dict) and "_object" in value):
        return value
    content = value["_object"]
    try:
        return json.loads(content) if isinstance(content, str) else content
    except json.JSONDecodeError:
        return content


def plain(value: Any) -> Any:
    """A JSON value with every object in it replaced by its content."""
    value = _content(value)
    if isinstance(value, dict):
        if value.keys() == {"columns", "index", "data"}:  # a table, which may have millions of cells
            return value
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


def _table(entry: dict[str, Any], where: str) -> pd.DataFrame:
    content, types = _content(entry), entry.get("dtype")
    try:
        if entry["_class"] == "GeoDataFrame":
            features = content["features"]
            table = pd.DataFrame([row["properties"] for row in features], [int(row["id"]) for row in features])
            table["geometry"] = [row.get("geometry") for row in features]
        elif entry.get("orient", "split") == "split":
            table = pd.DataFrame(content["data"], content["index"], content["columns"])
        else:
            table = pd.DataFrame(content)
        table.index = table.index.map(lambda label: tuple(label) if isinstance(label, list) else label)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{where} is not a table as to_json writes it. Save the net again.") from error
    check_count(where, len(table), MAX_FEATURES, "rows")
    # JSON's null has no type, so a column of gaps needs the one that the file states.
    for column, empty in table.isna().all().items():
        if empty and isinstance(types, dict) and types.get(column) == "float64":
            table[column] = np.nan
    return table
