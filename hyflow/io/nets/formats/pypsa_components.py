"""A PyPSA network's electrical components, with PyPSA's defaults for what its files omit."""

import networkx as nx
import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.net_file import NetFile
from hyflow.io.nets.power_tables import PowerTables
from hyflow.io.text import some

_ENDS = dict.fromkeys(("lines", "transformers", "links"), ("bus0", "bus1")) | {"buses": ()}


class Components:
    """The components at AC and DC buses. Buses of other carriers, and what is attached to them, are left out."""

    def __init__(self, source: PowerTables, tables: dict[str, pd.DataFrame]) -> None:
        self.source, self.tables = source, tables
        self.file = NetFile(source.path, tables, {})
        carriers = self.file.column("buses", "carrier", "AC")
        electric = carriers.isin(["AC", "DC", "electricity", "low voltage"])
        self.buses = carriers.index[electric]
        if not electric.all():
            source.note(f"the buses of {some(carriers[~electric].unique())} and all that is at them are left out.")
        if (carriers == "DC").any():
            source.note(f"the DC buses {some(carriers.index[carriers == 'DC'])} are taken as AC buses.")

    def table(self, kind: str, **defaults: float) -> pd.DataFrame:
        """A table with `name`, `in_service`, buses by number, and the columns in `defaults` as numbers."""
        rows = self.file.table(kind).copy()
        for column, default in defaults.items():
            given = rows.get(column, pd.Series(np.nan, rows.index))
            numbers = pd.to_numeric(given, errors="coerce").astype(float)
            self.file.refuse(kind, numbers.isna() & given.notna(), f"has a {column} that is no number; give one")
            rows[column] = numbers.fillna(default)
        kept = rows.index.isin(self.buses) if kind == "buses" else np.ones(len(rows), bool)
        for end in _ENDS.get(kind, ("bus",)):
            names = self.file.column(kind, end)
            self.file.refuse(kind, ~names.isin(self.tables["buses"].index), f"has an unknown {end}; use one of buses")
            rows[end] = self.buses.get_indexer(pd.Index(names))
            kept &= rows[end].to_numpy() >= 0
        active = ~self.file.column(kind, "active", "true").astype(str).str.lower().isin(["false", "0", "0.0"])
        return rows.assign(name=rows.index.astype(str), in_service=active)[kept].reset_index(drop=True)

    def series(self, kind: str, attribute: str, rows: pd.DataFrame) -> dict[int, np.ndarray]:
        """The time series of those of `rows` that have one, by row."""
        key, found = f"{kind}-{attribute}", {}
        table = self.tables.get(key, pd.DataFrame())
        for index, name in zip(rows.index, rows.name, strict=True):
            if name in table and table[name].notna().any():
                found[index] = pd.to_numeric(table[name], errors="coerce").to_numpy(float)
                if len(table) != len(self.tables.get("snapshots", ())) or not np.isfinite(found[index]).all():
                    raise InputError(f"{self.source.path}: {key} of {name} needs a number for each snapshot.")
        return found

    def times(self) -> pd.DatetimeIndex:
        """The snapshots' times. Snapshots that are only numbered or named are refused."""
        table = self.tables["snapshots"]
        name = next((c for c in ("timestep", "snapshot", "name", "snapshots") if c in table), table.columns[0])
        times = pd.to_datetime(table[name].astype(str), format="ISO8601", errors="coerce", utc=True)
        if pd.api.types.is_numeric_dtype(table[name]) or times.isna().any():
            raise InputError(f"{self.source.path}: its snapshots are no times; give them as 2025-01-31 23:00.")
        return pd.DatetimeIndex(times, name="time").tz_localize(None)

    def areas(self) -> dict[int, int]:
        """The synchronous area of each bus."""
        graph = nx.empty_graph(len(self.buses))
        for kind in ("lines", "transformers"):
            rows = self.table(kind)
            graph.add_edges_from(rows.loc[rows.in_service, ["bus0", "bus1"]].to_numpy().tolist())
        return {bus: area for area, buses in enumerate(nx.connected_components(graph)) for bus in buses}
