"""The power grid as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pydantic import Field

from hyflow.model.base import Bools, Floats, Frozen, Ints
from hyflow.model.values import ProfileSum

BASE_MVA = 100.0
"""The power that per-unit values refer to."""
FREQUENCY_HZ = 50.0
TRANSMISSION_KV = 220.0
VOLTAGE_BAND_PU = (0.9, 1.1)
"""The voltages that count as sound."""


class VoltageControl(Frozen):
    """How plants, compensators and borders hold the voltage. All defaults are assumed."""

    setpoint_pu: float = Field(1.03, ge=0.9, le=1.1)
    """Borders hold this voltage; plants and compensators steer towards it."""
    droop_pu: float = Field(0.05, ge=0.005, le=0.5)
    """The distance from the set point at which a plant or compensator reaches its reactive limit."""
    power_factor: float = Field(0.925, gt=0, le=1)
    """The least cos φ of running plants, leading or lagging."""
    compensation_share: float = Field(0.2, ge=0)
    """Reactive range at each side of a transformer, per MVA of its rating. It stands for tap changers, reactors
    and capacitor banks."""


@dataclass(frozen=True, eq=False)
class Branches:
    """Lines and transformers as π sections. Values are for all circuits together, per unit of `BASE_MVA`."""

    from_bus: Ints
    """A transformer's high-voltage side."""
    to_bus: Ints
    r_pu: Floats
    x_pu: Floats
    b_pu: Floats
    """Charging susceptance, half of it at each end."""
    ratio: Floats
    """Off-nominal turns ratio at `from_bus`; 1 for lines."""
    rating_mva: Floats
    """At nominal voltage."""
    circuits: Ints
    length_km: Floats
    """0 for transformers."""
    is_transformer: Bools
    in_service: Bools = field(default_factory=lambda: np.zeros(0, bool))
    """By default all. A branch with open switches, or with all its circuits out, carries nothing."""
    max_shift_deg: Floats = field(default_factory=lambda: np.zeros(0))
    """How far a phase-shifting transformer can turn either way; by default none can."""

    def __post_init__(self) -> None:
        for name, default in (("in_service", True), ("max_shift_deg", 0.0)):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.x_pu), default))

    @property
    def phase_shifters(self) -> Ints:
        """Their positions. A positive angle delays `to_bus`, and so holds back the flow towards it."""
        return np.flatnonzero(self.max_shift_deg > 0)

    def with_circuits(self, circuits: Ints) -> "Branches":
        """The same branches with these numbers of parallel circuits. One that is left with none is out of service."""
        running = np.where(circuits > 0, circuits, self.circuits)
        factor = running / self.circuits
        return replace(
            self,
            r_pu=self.r_pu / factor,
            x_pu=self.x_pu / factor,
            b_pu=self.b_pu * factor,
            rating_mva=self.rating_mva * factor,
            circuits=running,
            in_service=self.in_service & (circuits > 0),
        )

    def rating_at_buses_mva(self, buses: int, counted: Bools | bool = True) -> Floats:
        """[bus] The ratings of the `counted` branches in service that end there, summed."""
        ends = np.concatenate([self.from_bus, self.to_bus])
        return np.bincount(ends, np.tile(self.rating_mva * counted * self.in_service, 2), buses).astype(float)


@dataclass(frozen=True)
class BranchOutage:
    """Circuits of a branch that are out of service for a time."""

    branch: int
    circuits: int
    start: str
    """In ISO 8601, with its offset."""
    end: str
    """Likewise; exclusive."""


@dataclass(frozen=True)
class LinkAbroad:
    """A reactance between two border buses that stands for a neighbour's grid. It has no losses, limit or outage."""

    from_bus: int
    to_bus: int
    x_pu: float


Topology = tuple[int, ...]
"""The positions, among a grid's outages, of those in force."""


@dataclass(frozen=True, eq=False)
class PowerGrid:
    """Buses in the row order of the region's substations; branches are its lines, then its transformers.

    A border is one bus where the region trades. Its import is `transit + share · (Σ draw - Σ transit)`.
    """

    bus_names: tuple[str, ...]
    bus_kv: Floats
    branch_names: tuple[str, ...]
    branches: Branches
    border_names: tuple[str, ...]
    border_buses: Ints
    border_shares: Floats
    """[border] Weights for sharing the imbalance; they sum to one."""
    transit_mw: tuple[ProfileSum, ...]
    """[border] Import is positive."""
    voltage: VoltageControl = field(default_factory=VoltageControl)
    load_mvar_per_mw: float = 0.0
    """tan φ of demand."""
    links_abroad: tuple[LinkAbroad, ...] = ()
    """They move import from one of a country's borders to another."""
    outages: tuple[BranchOutage, ...] = ()
    """Solvers do not see them. They take the grid `in_topology`."""

    @property
    def branch_kv(self) -> Floats:
        """[branch] The voltage of the lower side."""
        return np.minimum(self.bus_kv[self.branches.from_bus], self.bus_kv[self.branches.to_bus])

    def reactive_range_mvar(self, generation_mw: Floats) -> Floats:
        """[…, bus] What running plants and compensators can feed in or take."""
        branches = self.branches
        only_shifts = (branches.max_shift_deg > 0) & (self.bus_kv[branches.from_bus] == self.bus_kv[branches.to_bus])
        transformers_mva = branches.rating_at_buses_mva(len(self.bus_names), branches.is_transformer & ~only_shifts)
        of_plants = np.maximum(generation_mw, 0.0) * np.tan(np.arccos(self.voltage.power_factor))
        return of_plants + self.voltage.compensation_share * transformers_mva

    def topologies(self, times: pd.DatetimeIndex) -> Sequence[tuple[slice, Topology]]:
        """The steps that start at these times, cut into spells in which the same outages are in force."""
        in_force = np.zeros((len(times), len(self.outages)), bool)
        for position, outage in enumerate(self.outages):
            in_force[:, position] = (times >= pd.Timestamp(outage.start)) & (times < pd.Timestamp(outage.end))
        firsts = [0, *(np.flatnonzero(np.diff(in_force, axis=0).any(axis=1)) + 1).tolist()]
        return [
            (slice(first, end), tuple(np.flatnonzero(in_force[first]).tolist()))
            for first, end in zip(firsts, [*firsts[1:], len(times)], strict=True)
        ]

    def in_topology(self, topology: Topology) -> "PowerGrid":
        """The grid without the circuits that are out then."""
        circuits = self.branches.circuits.copy()
        for position in topology:
            circuits[self.outages[position].branch] -= self.outages[position].circuits
        return replace(self, branches=self.branches.with_circuits(circuits), outages=())

    def at(self, time: pd.Timestamp) -> "PowerGrid":
        """The grid of the step that starts then."""
        return self.in_topology(self.topologies(pd.DatetimeIndex([time]))[0][1])
