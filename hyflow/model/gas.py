"""The gas grid as plain data. Pressures are gauge bar; energy is lower heating value."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hyflow.model.base import Bools, Floats, Frozen, Ints


class GasProperties(Frozen):
    """The gas in the pipes. The defaults are pandapipes' `hgas` at 10 °C."""

    heating_value_kwh_per_kg: float = Field(13.20179, gt=0)
    """Lower heating value, as in energy statistics."""
    normal_density_kg_per_m3: float = Field(0.7329, gt=0)
    """At 0 °C and 1.01325 bar."""
    viscosity_pa_s: float = Field(1.0709e-5, gt=0)
    compressibility_per_bar: float = Field(-0.0022, ge=-0.005, le=0.005)
    """The slope s in z = 1 + s·p."""
    temperature_c: float = Field(10.0, ge=-50, le=100)
    """That of the ground; assumed."""

    @property
    def mj_per_kg(self) -> float:
        return 3.6 * self.heating_value_kwh_per_kg


@dataclass(frozen=True)
class GasOutage:
    """An entry or a pipe that is out of service for a time."""

    kind: Literal["entry", "pipe"]
    position: int
    """Among the grid's entries, or its pipes."""
    start: str
    """In ISO 8601, with its offset."""
    end: str
    """Likewise; exclusive."""

    def in_force(self, times: pd.DatetimeIndex) -> Bools:
        return np.asarray((times >= pd.Timestamp(self.start)) & (times < pd.Timestamp(self.end)))


GasTopology = tuple[int, ...]
"""The positions, among a gas grid's outages, of those in force."""


@dataclass(frozen=True, eq=False)
class Offtakes:
    """The sinks of a region's own net. A cell that is named here spreads its draw over them."""

    cells: Ints
    nodes: Ints
    shares: Floats
    """Of the cell's draw."""


@dataclass(frozen=True, eq=False)
class GasGrid:
    """Pipes between nodes. Entries and stations hold the pressure at some nodes; no node is held twice.

    A station is a regulator or a compressor. It holds its outlet, and takes from its inlet whatever flow that needs.
    """

    node_names: tuple[str, ...]
    node_xy: Floats
    """[node, 2], in the region's CRS."""
    min_bar: Floats
    max_bar: Floats
    pipe_names: tuple[str, ...]
    pipe_nodes: Ints
    """[pipe, 2]: from and to."""
    length_km: Floats
    diameter_mm: Floats
    roughness_mm: Floats
    entry_names: tuple[str, ...]
    entry_nodes: Ints
    entry_bar: Floats
    station_names: tuple[str, ...]
    station_nodes: Ints
    """[station, 2]: inlet and outlet."""
    station_bar: Floats
    is_compressor: Bools
    cell_nodes: Ints
    """Where each cell draws; -1 for a cell without gas."""
    storage_nodes: Ints
    """Where each cell's gas stores connect; -1 for a cell without any."""
    properties: GasProperties
    solver: Literal["batched", "pandapipes"] = "batched"
    entry_capacity_mw: tuple[float | None, ...] = ()
    """The most that each entry can feed; None for no limit. Empty if no entry has one."""
    exit_names: tuple[str, ...] = ()
    """Where transit leaves the region."""
    exit_nodes: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    storage_rate_mw: tuple[float, ...] = ()
    """What each cell's stores can give. Where no entry is open, the largest holds the pressure. Empty if unknown."""
    outages: tuple[GasOutage, ...] = ()
    shut_entries: tuple[int, ...] = ()
    """The positions of the entries that are out of service; see `in_topology`."""
    shut_pipes: tuple[int, ...] = ()
    offtakes: Offtakes | None = None
    """In place of `cell_nodes`, for the cells that have any."""
    source_mw: Floats | None = None
    """[node] What the sources of a region's own net feed in every hour, as long as an entry reaches them."""
    height_m: Floats | None = None
    """[node]; None if all lie at sea level."""
    loss_coefficient: Floats | None = None
    """[pipe], of its fittings."""

    @property
    def max_entry_mw(self) -> Floats:
        """[entry] The capacities, infinite where there is none."""
        given = self.entry_capacity_mw or (None,) * len(self.entry_names)
        return np.array([np.inf if mw is None else mw for mw in given], dtype=float)

    def topologies(self, times: pd.DatetimeIndex) -> Sequence[tuple[slice, GasTopology]]:
        """The steps that start at these times, cut into spells in which the same outages are in force."""
        in_force = np.array([outage.in_force(times) for outage in self.outages], bool).reshape(-1, len(times)).T
        firsts = [0, *(np.flatnonzero(np.diff(in_force, axis=0).any(axis=1)) + 1).tolist()]
        return [
            (slice(first, end), tuple(np.flatnonzero(in_force[first]).tolist()))
            for first, end in zip(firsts, [*firsts[1:], len(times)], strict=True)
        ]

    def in_topology(self, topology: GasTopology) -> "GasGrid":
        """The grid with those entries and pipes shut that are out then. All keep their positions."""
        out = [self.outages[position] for position in topology]
        return replace(
            self,
            outages=(),
            shut_entries=(*self.shut_entries, *(outage.position for outage in out if outage.kind == "entry")),
            shut_pipes=(*self.shut_pipes, *(outage.position for outage in out if outage.kind == "pipe")),
        )

    def at(self, time: pd.Timestamp) -> "GasGrid":
        """The grid of the step that starts then."""
        return self.in_topology(self.topologies(pd.DatetimeIndex([time]))[0][1])
