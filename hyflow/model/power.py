"""The power grid as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from hyflow.model.base import Bools, Complexes, Floats, Frozen, Ints
from hyflow.model.values import ProfileSum

BASE_MVA = 100.0
"""The power that per-unit values refer to."""
UNLIMITED_MVA = 99_999.0
"""The rating of what has none."""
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


_BRANCH_DEFAULTS: dict[str, Any] = {
    "in_service": True,
    "max_shift_deg": 0.0,
    "g_pu": 0.0,
    "fixed_shift_deg": 0.0,
    "asymmetry_pu": (0.0, 0.0, 0.0, 0.0),
    "end_weights": (1.0, 1.0),
    "closed_ends": (False, False),
    "max_loading": 1.0,
}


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
    g_pu: Floats = field(default_factory=lambda: np.zeros(0))
    """Conductance to earth, half of it at each end: corona and iron losses. This and the rest come from users' nets."""
    fixed_shift_deg: Floats = field(default_factory=lambda: np.zeros(0))
    """By how much a transformer's windings and taps delay `to_bus`."""
    asymmetry_pu: Floats = field(default_factory=lambda: np.zeros(0))
    """[branch, 4] What is added to r, x, g and b as seen from `to_bus`."""
    end_weights: Floats = field(default_factory=lambda: np.zeros(0))
    """[branch, 2] What the current at each end counts towards the loading: a winding's rated voltage over its bus's.
    It is 0 at the star point of a three-winding transformer."""
    closed_ends: Bools = field(default_factory=lambda: np.zeros(0, bool))
    """[branch, 2] The one end, if any, through which a branch that is out of service still takes charging current."""
    max_loading: Floats = field(default_factory=lambda: np.zeros(0))
    """The share of its rating above which a branch is overloaded; by default 1."""

    def __post_init__(self) -> None:
        for name, default in _BRANCH_DEFAULTS.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full((len(self.x_pu), *np.shape(default)), default))

    @property
    def is_energised(self) -> Bools:
        """Whether a branch is in service, or open at one end only."""
        return self.in_service | self.closed_ends.any(axis=1)

    @property
    def full_load_mva(self) -> Floats:
        """The power that loads a branch to 100 % at its buses' nominal voltage."""
        return self.rating_mva / self.end_weights.max(axis=1)

    @property
    def limit_mva(self) -> Floats:
        """The power above which a branch is overloaded, likewise."""
        return self.full_load_mva * self.max_loading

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
            g_pu=self.g_pu * factor,
            asymmetry_pu=self.asymmetry_pu * factor[:, None] ** (-1, -1, 1, 1),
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


@dataclass(frozen=True, eq=False)
class NetBuses:
    """What a user's net states for its buses, as arrays [bus]. Powers are draws."""

    held_pu: Floats
    """The voltage that an external grid, a generator or a converter holds, whatever reactive power that takes; or
    NaN."""
    held_deg: Floats
    """The angle that an external grid holds; or NaN. Borders that hold their angles import whatever then flows."""
    shunt_mw: Floats
    """At nominal voltage."""
    shunt_mvar: Floats
    ward_mw: Floats
    """What the equivalents of neighbouring grids take. It is no part of the region's demand or net import."""
    converter_mw: Floats
    """What the ends of DC lines and other converters take. Their sum is a loss."""
    constant_mvar: Floats
    """The reactive power of wards and converters."""
    load_p_current: Floats
    """The share of the active load that is proportional to the voltage."""
    load_p_impedance: Floats
    """The share that is proportional to its square."""
    load_q_current: Floats
    load_q_impedance: Floats
    min_pu: Floats
    """The least sound voltage."""
    max_pu: Floats

    @classmethod
    def unstated(cls, buses: int) -> "NetBuses":
        """For a grid that states none of this."""
        values = {"held_pu": np.nan, "held_deg": np.nan, "min_pu": VOLTAGE_BAND_PU[0], "max_pu": VOLTAGE_BAND_PU[1]}
        return cls(*(np.full(buses, values.get(column.name, 0.0)) for column in fields(cls)))

    @property
    def constant_mw(self) -> Floats:
        return self.ward_mw + self.converter_mw

    @property
    def depends_on_voltage(self) -> bool:
        """Whether any load does."""
        return bool(np.any([self.load_p_current, self.load_p_impedance, self.load_q_current, self.load_q_impedance]))

    def added_load(self, load: Complexes, voltage_pu: Floats) -> Complexes:
        """[bus, step] What loads draw beyond their power at nominal voltage."""
        linear, square = voltage_pu - 1, voltage_pu**2 - 1
        active = self.load_p_current[:, None] * linear + self.load_p_impedance[:, None] * square
        reactive = self.load_q_current[:, None] * linear + self.load_q_impedance[:, None] * square
        return load.real * active + 1j * load.imag * reactive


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
    net_buses: NetBuses | None = None
    """Only a user's net has them."""
    support_from_kv: float | None = 0.0
    """Plants and assumed compensators support the voltage from this level up; with None, nowhere."""
    coupled_names: tuple[str, ...] = ()
    """Further buses of a user's net, which closed couplers join to one of `bus_names`."""
    coupled_to: tuple[int, ...] = ()
    """[coupled bus] The position of that one."""

    @cached_property
    def buses(self) -> NetBuses:
        """`net_buses`, or else the defaults."""
        return self.net_buses or NetBuses.unstated(len(self.bus_names))

    @property
    def held_pu(self) -> Floats:
        """[bus] The voltage that it holds, or NaN. Every border holds one."""
        held_pu = self.buses.held_pu.copy()
        held_pu[self.border_buses] = np.nan_to_num(held_pu[self.border_buses], nan=self.voltage.setpoint_pu)
        return held_pu

    @property
    def holds_angles(self) -> bool:
        """Whether every border holds its angle, as pandapower's external grids do, and so has no transit or share."""
        return bool(np.isfinite(self.buses.held_deg[self.border_buses]).all())

    def voltage_dependent_mw(self, draw_mw: Floats, generation_mw: Floats) -> Floats:
        """[…, bus] The load that may follow the voltage. As in pandapower, it is net of plants that hold none."""
        return draw_mw + generation_mw * np.isfinite(self.held_pu)

    @property
    def branch_kv(self) -> Floats:
        """[branch] The voltage of the lower side."""
        return np.minimum(self.bus_kv[self.branches.from_bus], self.bus_kv[self.branches.to_bus])

    def reactive_range_mvar(self, generation_mw: Floats) -> Floats:
        """[…, bus] What running plants and compensators can feed in or take."""
        branches, from_kv = self.branches, np.inf if self.support_from_kv is None else self.support_from_kv
        only_shifts = (branches.max_shift_deg > 0) & (self.bus_kv[branches.from_bus] == self.bus_kv[branches.to_bus])
        compensated = branches.is_transformer & ~only_shifts & (self.branch_kv >= from_kv)
        transformers_mva = branches.rating_at_buses_mva(len(self.bus_names), compensated)
        of_plants = np.maximum(generation_mw, 0.0) * np.tan(np.arccos(self.voltage.power_factor))
        return of_plants * (self.bus_kv >= from_kv) + self.voltage.compensation_share * transformers_mva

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
