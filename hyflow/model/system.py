"""A system: everything the simulation needs, as plain data that can be sent to a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd

from hyflow.model.base import Note
from hyflow.model.gas import GasGrid
from hyflow.model.heat import HeatGrid, HeatNetwork
from hyflow.model.hub import Hub
from hyflow.model.power import PowerGrid
from hyflow.model.technologies import EnergyCarrier, Technology
from hyflow.model.values import Profiles, ProfileSum, Value


@dataclass(frozen=True)
class MustRunPlant:
    """One plant's part of a `Feed`."""

    name: str
    power_mw: ProfileSum
    capacity_mw: float
    fuel: str = ""
    fuel_per_mw: float = 0.0


@dataclass(frozen=True)
class NamedLoad:
    """One consumer's part of its cell's load of a carrier."""

    name: str
    technology: str
    carrier: str
    power_mw: ProfileSum
    capacity_mw: float
    bus: int | None = None
    """Position in the power grid's buses; None spreads it like the rest of the cell's demand."""
    states_reactive: bool = False
    """Whether its reactive power is in the cell's `reactive_mvar`, and so follows no assumed power factor."""


@dataclass(frozen=True)
class Feed:
    """Generation that the market does not dispatch. It stops only below a price floor, or for redispatch."""

    technology: str
    power_mw: ProfileSum
    bus: int | None = None
    """Position in the power grid's buses; None spreads it like the cell's demand."""
    curtailable: bool = True
    gas_per_mw: float = 0.0
    """The gas that it burns, if it can stop in a shortage."""
    name: str = ""
    """That of its plant; empty if it pools several."""
    plants: tuple[MustRunPlant, ...] = ()
    """Those that it pools, if each is to have its own account. Their powers sum to its own."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The area around one substation site."""

    name: str
    """Unique; the column's name in the results."""
    hub: Hub
    """Its electricity load is `demand_mw` less all `feeds`. Its gas load includes fuel for must-run plants."""
    demand_mw: ProfileSum
    """Electricity use outside the hub's devices."""
    feeds: tuple[Feed, ...]
    bus_shares: Mapping[int, float]
    """Where demand and small devices connect: bus position to share. The shares sum to one."""
    device_buses: Mapping[str, int] = field(default_factory=dict)
    """Large devices, and the bus that each connects to."""
    distribution_loss_mw: ProfileSum = field(default_factory=ProfileSum)
    """The part of `demand_mw` that is lost in the grids below the modelled one."""
    district_heat_mw: ProfileSum = field(default_factory=ProfileSum)
    """What its customers take from district heating."""
    heat_feed_mw: ProfileSum = field(default_factory=ProfileSum)
    """What its plants feed into district heating under fixed shares, network losses included."""
    own_load_devices: tuple[str, ...] = ()
    """The stores that follow the own-load rule whatever the strategy."""
    rated_discharge_mw: Mapping[str, Value] = field(default_factory=dict)
    """What each gas store can give in a shortage, which may be more than it offers to the market."""
    protected_gas_mw: ProfileSum = field(default_factory=ProfileSum)
    """The part of its gas load that is cut last, as is the gas for heating."""
    named_loads: tuple[NamedLoad, ...] = ()
    """The parts of its hub's loads that have their own accounts."""
    reactive_mvar: Mapping[int, ProfileSum] = field(default_factory=dict)
    """By bus, what the loads and generators of a user's net draw."""


@dataclass(frozen=True, eq=False)
class System:
    """Cells, series and grids. Step `k` of every profile starts at `index[k]`."""

    name: str
    timezone: str
    country: str
    """Whose holidays a forecast knows."""
    index: pd.DatetimeIndex
    """UTC, at the scenario's step, over all of the region's series whatever period is simulated."""
    profiles: Profiles
    """Among them electricity_price, gas_price and temperature_c."""
    cells: tuple[Cell, ...]
    power: PowerGrid
    gas: GasGrid | None
    heat: HeatGrid | None
    given_steps: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """By setting, the first step and the end of each file that covers only a part of `index`. A run keeps to them."""
    seasonal_levels: Mapping[tuple[str, str], ProfileSum] = field(default_factory=dict)
    """For (cell, store), the year-long plan's level at the end of each step; a run starts from it."""
    technologies: Mapping[str, Technology] = field(default_factory=dict)
    """Those of its plants. The devices in buildings, such as boilers, are of none."""
    heat_networks: tuple[HeatNetwork, ...] = ()
    """Those that are dispatched as one. Their cells' hubs hold the fixed shares, which the dispatch replaces."""
    carriers: Mapping[str, EnergyCarrier] = field(default_factory=dict)
    """The gridless carriers that any of its cells has."""
    gas_transit_mw: tuple[ProfileSum, ...] = ()
    """What each of the gas grid's exits is to pass abroad."""

    @property
    def step_hours(self) -> float:
        return (self.index[1] - self.index[0]) / pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Build:
    """A system with its maps and its provenance."""

    system: System
    layers: Mapping[str, gpd.GeoDataFrame]
    """cells, substations, lines, gas_pipes, heat_pipes, plants, municipalities and more. A layer's `name` column
    matches the columns of the result series."""
    made_up: bool
    notes: tuple[Note, ...]
    sources: tuple[Mapping[str, str], ...]
    fingerprint: str
    """Changes with the code, and with any input file or setting that shaped the system."""
