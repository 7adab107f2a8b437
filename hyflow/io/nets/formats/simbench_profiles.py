"""SimBench's profiles: relative time series, which elements name in their column `profile`."""

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.limits import MAX_STEPS, MAX_TABLE_VALUES, check_count
from hyflow.io.nets.power_tables import PowerTables

# For each table of elements, the tables that may hold its profiles.
_SOURCES = {
    "load": ("load",),
    "sgen": ("renewables", "powerplants"),
    "gen": ("powerplants", "renewables"),
    "storage": ("storage",),
}


def saved_profiles(source: PowerTables) -> dict[str, pd.DataFrame]:
    """The tables in a pandapower file's entry `profiles`."""
    entry, tables = source.values.pop("profiles", None), {}
    for name, content in entry.items() if isinstance(entry, dict) else ():
        try:
            tables[name] = pd.DataFrame(content["data"], columns=content["columns"])
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{source.path}: profiles {name} is not a table. Save the net again.") from error
    return tables


def add_profiles(source: PowerTables, tables: dict[str, pd.DataFrame]) -> None:
    """Give `source` the profiles that its elements use. As in SimBench, only loads have one for reactive power."""
    used: dict[tuple[str, str], str] = {}
    for name, kinds in _SOURCES.items():
        elements = source.file.table(name)
        if "profile" not in elements:
            continue
        profiles = source.file.column(name, "profile", "").astype(str)
        for power, suffix in ({"p": "_pload", "q": "_qload"} if name == "load" else {"p": ""}).items():
            labels = {"": ""}
            for profile in profiles[profiles != ""].unique():
                column = profile + suffix
                kind = next((kind for kind in kinds if column in tables.get(kind, ())), "")
                fault = f"has the profile {column:.80}, which the file lacks; add it, or empty the element's profile"
                source.file.refuse(name, (profiles == profile) & (kind == ""), fault)
                label = f"{column} ({kind})" if column in used.values() else column
                labels[profile] = used.setdefault((kind, column), label)
            elements[f"{power}_profile"] = profiles.map(labels)
    if not used:
        return
    first, *others = dict.fromkeys(kind for kind, _ in used)
    times = _times(source, first, tables[first])
    check_count(source.path, len(times) * len(used), MAX_TABLE_VALUES, "values in its profiles")
    for kind in others:
        if not _times(source, kind, tables[kind]).equals(times):
            raise InputError(f"{source.path}: the profiles {first} and {kind} differ in their times; use the same.")
    columns = {label: _factors(source, kind, tables[kind][column], times) for (kind, column), label in used.items()}
    source.profiles = pd.DataFrame(columns, times)


def _times(source: PowerTables, kind: str, table: pd.DataFrame) -> pd.DatetimeIndex:
    where = f"{source.path}: the profiles {kind}"
    if "time" not in table or table.empty or table.columns.has_duplicates:
        raise InputError(f"{where} need rows, a column time, and no column twice; correct them.")
    check_count(where, len(table), MAX_STEPS, "steps")
    if pd.api.types.is_integer_dtype(table.time) and table.time.min() > 1e11:  # how to_json writes timestamps
        times = pd.to_datetime(table.time, unit="ms", errors="coerce")
    else:
        text = table.time.astype(str)
        spellings = ("%d.%m.%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S")
        text = text.str.replace("T", " ").str.removesuffix(".000")
        fitting = (s for s in spellings if pd.notna(pd.to_datetime(text.iloc[0], format=s, errors="coerce")))
        times = pd.to_datetime(text, format=next(fitting, spellings[0]), errors="coerce")
    if times.isna().any():
        raise InputError(f"{where} have the time {table.time[times.isna()].iloc[0]!r:.40}; write 31.01.2016 23:45.")
    return pd.DatetimeIndex(times, name="time")


def _factors(source: PowerTables, kind: str, column: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    factors = pd.to_numeric(column, errors="coerce").to_numpy(float)
    if (gaps := ~np.isfinite(factors)).any():
        raise InputError(
            f"{source.path}: the {kind} profile {column.name} has no number at {times[gaps][0]}; give one."
        )
    return factors
