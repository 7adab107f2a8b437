"""A cell while it is being equipped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hyflow.assembly.measured import role_of
from hyflow.assembly.names import unique_names
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.assembly.profile_registry import ProfileRegistry, is_zero
from hyflow.assembly.technologies import Catalogue
from hyflow.model.base import ELECTRICITY, GAS
from hyflow.model.hub import Carrier, Converter, FlexibleLoad, Hub, Storage
from hyflow.model.system import Cell, Feed, NamedLoad
from hyflow.model.technologies import Role, Technology
from hyflow.model.values import ProfileSum, Value
from hyflow.settings.scenario import Scenario

HEAT = "heat"
Device = Converter | Storage | FlexibleLoad
Plant = Any
"""A row of the plants' table."""
_POWER_LIMITS = {
    Converter: ("min_input", "max_input"),
    Storage: ("max_charge", "max_discharge"),
    FlexibleLoad: ("min_power", "max_power"),
}


@dataclass(eq=False)
class CellBuilder:
    """The fields are those of `Cell`, and the loads of its carriers other than electricity."""

    name: str
    bus_shares: dict[int, float]
    catalogue: Catalogue
    demand_mw: ProfileSum = field(default_factory=ProfileSum)
    distribution_loss_mw: ProfileSum = field(default_factory=ProfileSum)
    district_heat_mw: ProfileSum = field(default_factory=ProfileSum)
    heat_feed_mw: ProfileSum = field(default_factory=ProfileSum)
    feeds: list[Feed] = field(default_factory=list)
    named_loads: list[NamedLoad] = field(default_factory=list)
    reactive_mvar: dict[int, ProfileSum] = field(default_factory=dict)
    loads_mw: dict[str, ProfileSum] = field(default_factory=dict)
    devices: dict[str, Device] = field(default_factory=dict)
    device_buses: dict[str, int] = field(default_factory=dict)
    own_load_devices: list[str] = field(default_factory=list)
    rated_discharge_mw: dict[str, float] = field(default_factory=dict)
    protected_gas_mw: ProfileSum = field(default_factory=ProfileSum)
    seasonal_levels: dict[str, ProfileSum] = field(default_factory=dict)
    availability: Mapping[int, str] = field(default_factory=dict)
    """By the label of each plant with an outage, the profile that is 0 while it is out and 1 otherwise."""
    device_availability: dict[str, str] = field(default_factory=dict)
    """The same by device. `devices` keep their full power, since connections are sized for that."""
    on_dispatched_network: bool = False
    """Whether its plants may feed a heat network whatever its `heat_feed_mw`."""

    @property
    def can_feed_heat(self) -> bool:
        return self.on_dispatched_network or not is_zero(self.heat_feed_mw)

    def with_role(self, plants: Sequence[Plant], *roles: Role) -> list[tuple[Plant, Technology]]:
        """Those of the plants that have one of these roles, each with its technology."""
        pairs = ((plant, self.catalogue.technologies[plant.technology]) for plant in plants)
        return [(plant, technology) for plant, technology in pairs if role_of(plant.profile, technology) in roles]

    def load(self, carrier: str, load_mw: ProfileSum) -> None:
        """Add to a carrier's load."""
        if not is_zero(load_mw):
            self.loads_mw[carrier] = self.loads_mw.get(carrier, ProfileSum()) + load_mw

    def draw_reactive(self, bus: int, power_mvar: ProfileSum) -> None:
        """Add to the reactive power that a user's net states for a bus."""
        self.reactive_mvar[int(bus)] = self.reactive_mvar.get(int(bus), ProfileSum()) + power_mvar

    def add(self, name: str, device: Device, bus: int = NO_BUS) -> str:
        """Add a device, whose technology is by default its name. Gives the name that it got."""
        unique = unique_names([name], self.devices)[0]
        self.devices[unique] = device if device.technology else replace(device, technology=name)
        if bus != NO_BUS:
            self.device_buses[unique] = int(bus)
        return unique

    def add_plant(self, plant: Plant, device: Device, bus: int | None = None, name: str | None = None) -> None:
        """Add a device that shares a plant's outages. By default it has the plant's bus and name."""
        unique = self.add(name or plant.name, device, plant.bus if bus is None else bus)
        if plant.Index in self.availability:
            self.device_availability[unique] = self.availability[plant.Index]

    def while_available(self, plant: Plant, value: Value, registry: ProfileRegistry) -> ProfileSum:
        """A plant's power, and zero during its outages."""
        return registry.times(value, self.availability.get(plant.Index))

    def with_outages(self, name: str, registry: ProfileRegistry) -> Any:
        """The device of that name, with no power during its outages. A store keeps its content and its inflow."""
        device = self.devices[name]
        if (profile := self.device_availability.get(name)) is None:
            return device
        limits: dict[str, Any] = {
            limit: registry.times(getattr(device, limit), profile) for limit in _POWER_LIMITS[type(device)]
        }
        return replace(device, **limits)

    def cell(self, registry: ProfileRegistry, scenario: Scenario, max_gas_mw: tuple[float, float]) -> Cell:
        """The finished cell. `max_gas_mw` limits the import and the export of gas."""
        devices = {name: self.with_outages(name, registry) for name in self.devices}
        converters = {name: device for name, device in devices.items() if isinstance(device, Converter)}
        storages = {name: device for name, device in devices.items() if isinstance(device, Storage)}
        flexible = {name: device for name, device in devices.items() if isinstance(device, FlexibleLoad)}
        used = {name for device in converters.values() for name in (device.input, *device.outputs)}
        used |= {store.carrier for store in storages.values()} | {load.carrier for load in flexible.values()}
        residual_mw = self.demand_mw - sum((feed.power_mw for feed in self.feeds), ProfileSum())
        loads_mw = {**self.loads_mw, ELECTRICITY: residual_mw}
        used |= set(loads_mw)
        carriers = {}
        for name, kind in self.catalogue.carriers.items():
            if name in used and kind.price is not None:
                load_mw = loads_mw.get(name, 0.0)
                carriers[name] = Carrier(load_mw, registry.price(kind), co2_t_per_mwh=kind.co2_t_per_mwh)
                if kind.import_only:
                    carriers[name] = _import_only(carriers[name], kind.max_import_mw, scenario.demand.shortage_price)
        if GAS in carriers:
            carriers[GAS] = replace(carriers[GAS], max_import=float(max_gas_mw[0]), max_export=float(max_gas_mw[1]))
        for name in sorted(used - set(carriers)):
            carriers[name] = Carrier(loads_mw.get(name, 0.0), shortage_price=scenario.demand.shortage_price)
        return Cell(
            name=self.name,
            hub=Hub(carriers, converters, storages, flexible, registry.co2_price()),
            demand_mw=self.demand_mw,
            feeds=tuple(self.feeds),
            named_loads=tuple(self.named_loads),
            reactive_mvar=self.reactive_mvar,
            bus_shares=self.bus_shares,
            device_buses=self.device_buses,
            distribution_loss_mw=self.distribution_loss_mw,
            district_heat_mw=self.district_heat_mw,
            heat_feed_mw=self.heat_feed_mw,
            own_load_devices=tuple(self.own_load_devices),
            rated_discharge_mw={
                name: registry.times(mw, self.device_availability.get(name))
                for name, mw in self.rated_discharge_mw.items()
            },
            protected_gas_mw=self.protected_gas_mw,
        )


def _import_only(carrier: Carrier, max_import_mw: float | None, shortage_price: float) -> Carrier:
    """A carrier that cannot be sold. Where imports have a limit, load beyond it may go unserved."""
    if max_import_mw is None:
        return replace(carrier, max_export=0.0)
    return replace(carrier, max_export=0.0, max_import=max_import_mw, shortage_price=shortage_price)


def short_term_store(
    carrier: str, capacity_mwh: float, charge_mw: float, discharge_mw: float, loss: float = 0.0
) -> Storage:
    """Half full at the start and at the end of each horizon, so that it is neither sold off nor hoarded."""
    half_mwh = capacity_mwh / 2
    return Storage(carrier, capacity_mwh, half_mwh, charge_mw, discharge_mw, final_level=half_mwh, loss_per_hour=loss)


def store_of(technology: Technology, capacity_mwh: float, charge_mw: float, discharge_mw: float) -> Storage:
    """A short-term store with a technology's carrier, losses and cost."""
    return replace(
        short_term_store(technology.carrier, capacity_mwh, charge_mw, discharge_mw, technology.loss_per_hour),
        charge_efficiency=technology.efficiency,
        discharge_efficiency=technology.efficiency,
        wear_cost=technology.running_cost,
        technology=technology.counts_as,
    )
