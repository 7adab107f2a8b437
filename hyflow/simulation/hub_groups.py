"""A system's hubs, cut into independent sub-hubs and grouped by structure, with their places in the power grid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np
import pandas as pd
from scipy import sparse

from hyflow.assembly.demand.customers import HOME_BATTERIES
from hyflow.hub.arrays import State, period_means
from hyflow.hub.batch import Batch, largest
from hyflow.hub.fast.merit_order import fits_merit_order
from hyflow.hub.structure import HubStructure, structure_of
from hyflow.hub.sub_hubs import open_carriers, split, without_idle_limits
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS, Floats, Ints
from hyflow.model.hub import Converter, Hub, Storage
from hyflow.model.power import Topology
from hyflow.model.system import Cell, System
from hyflow.model.technologies import with_role
from hyflow.model.values import ProfileSum, Stack

Place = tuple[int, str]
"""A device's cell, and its name there."""


def gather(rows: Sequence[int], count: int) -> sparse.csr_array:
    """[count, item]: adds each item to its row."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count, len(rows)))


def spread_of(system: System, places: Iterable[tuple[Cell, int | None]]) -> sparse.csr_array:
    """[bus, item]: an item is at its own bus, or else spread like its cell's demand."""
    shares = [cell.bus_shares if bus is None else {bus: 1.0} for cell, bus in places]
    rows = [bus for of_item in shares for bus in of_item]
    columns = [item for item, of_item in enumerate(shares) for _ in of_item]
    values = [share for of_item in shares for share in of_item.values()]
    return sparse.csr_array((values, (rows, columns)), shape=(len(system.power.bus_names), len(shares)))


class HubGroup:
    """Sub-hubs of one structure. Lists and masks of their devices are flat: [sub-hub · device]."""

    def __init__(
        self, system: System, cells: Sequence[int], hubs: Sequence[Hub], places: Sequence[Sequence[Place]] = ()
    ) -> None:
        """`places` [sub-hub][device] is for a hub whose devices lie in several cells."""
        self.batch = Batch(hubs, system.step_hours, system.profiles)
        self.structure = self.batch.structure
        self.gas = _gas_position(hubs[0])
        self.cells = np.array(cells)
        self.to_cell = gather(cells, len(system.cells))
        owners = [system.cells[cell] for cell in cells]
        self.technologies = [device.technology or name for hub in hubs for name, device in hub.devices.items()]
        places = places or [[(cell, name) for name in hub.devices] for cell, hub in zip(cells, hubs, strict=True)]
        self.device_cells = np.array([cell for of_hub in places for cell, _ in of_hub], int)
        buses = [[system.cells[cell].device_buses.get(name) for cell, name in of_hub] for of_hub in places]
        self.device_spread = spread_of(
            system, zip((system.cells[cell] for cell in self.device_cells), chain(*buses), strict=True)
        )
        main_buses = [next((bus for bus in of_hub if bus is not None), None) for of_hub in buses]
        self.spread = spread_of(system, zip(owners, main_buses, strict=True))
        """[bus, sub-hub]: where redispatch takes each to be: at its first large device's bus, if it has one."""
        self.stores = [(cell.name, name) for cell, hub in zip(owners, hubs, strict=True) for name in hub.storages]
        flat = [device for hub in hubs for device in hub.devices.values()]
        reservoirs = with_role(system.technologies, "reservoir")
        self.generates = np.array([isinstance(d, Converter) and ELECTRICITY in d.outputs for d in flat], bool)
        self.is_reservoir = np.array([isinstance(d, Storage) and d.technology in reservoirs for d in flat], bool)
        self.can_charge = np.array(
            [isinstance(d, Storage) and largest(d.max_charge, system.profiles) > 0 for d in flat], bool
        )
        self.is_battery_plant = np.array([_is_battery_plant(hub, system) for hub in hubs], bool)
        """[sub-hub]"""
        self.follows_own_load = _follows_own_load(owners[0], hubs[0])
        self.draws_power = self.structure.electricity is not None and bool(self.technologies)
        ramped = any(converter.ramped for converter in self.structure.converters)
        self.is_redispatchable = self.draws_power and fits_merit_order(self.structure) and not ramped

    def __len__(self) -> int:
        return len(self.cells)


def _is_battery_plant(hub: Hub, system: System) -> bool:
    """Whether it is a plant that only stores electricity. The households' batteries are many, and each differs."""
    if list(hub.carriers) != [ELECTRICITY] or len(hub.devices) != 1 or not hub.storages:
        return False
    ((name, store),) = hub.storages.items()
    return not name.startswith(HOME_BATTERIES) and store.technology in with_role(system.technologies, "store")


def _follows_own_load(cell: Cell, sub_hub: Hub) -> bool:
    return any(name in cell.own_load_devices for name in sub_hub.storages)


def _gas_position(hub: Hub) -> int | None:
    return list(hub.carriers).index(GAS) if GAS in hub.carriers else None


def _sub_hubs(hub: Hub, system: System) -> list[Hub]:
    """The hub's independent sub-hubs. The last has no devices, and trades the loads of the open carriers."""
    hub = without_idle_limits(hub, system.profiles)
    across = open_carriers(hub)
    loads = {name: carrier for name, carrier in hub.carriers.items() if name in across}
    return split(hub, across) + ([Hub(loads, co2_price=hub.co2_price)] if loads else [])


@dataclass(frozen=True, eq=False)
class FixedSeries:
    """[item, step]: what the market does not dispatch."""

    demand_mw: Floats
    feed_mw: Floats
    transit_mw: Floats
    distribution_loss_mw: Floats
    heat_demand_mw: Floats
    heat_feed_mw: Floats
    moved_demand_mw: Floats
    """[bus, step] What loads with a bus of their own change in the spread of the cells' demand."""
    stated_load_mw: Floats
    """[bus, step] The load whose reactive power is known."""
    stated_mvar: Floats
    """[bus, step] That reactive power, and what generators draw."""

    def reactive_mvar(self, load_mw: Floats, mvar_per_mw: float, steps: Ints | slice = slice(None)) -> Floats:
        """[bus, step] What is drawn together with this load in these steps."""
        return np.maximum(load_mw - self.stated_load_mw[:, steps], 0) * mvar_per_mw + self.stated_mvar[:, steps]

    def averaged(self, edges: Ints) -> "FixedSeries":
        """The means over the periods between these steps."""
        return FixedSeries(*(period_means(array, edges) for array in vars(self).values()))

    def first(self, steps: int) -> "FixedSeries":
        return FixedSeries(*(array[:, :steps] for array in vars(self).values()))


def _loads_at_buses(system: System) -> list[list[ProfileSum]]:
    """The last three fields of `FixedSeries`."""
    moved_mw, stated_mw, stated_mvar = ([ProfileSum()] * len(system.power.bus_names) for _ in range(3))
    for cell in system.cells:
        for load in cell.named_loads:
            if load.bus is not None and {load.bus: 1.0} != cell.bus_shares:
                moved_mw[load.bus] += load.power_mw
                for bus, share in cell.bus_shares.items():
                    moved_mw[bus] -= load.power_mw * share
            if load.bus is not None and load.states_reactive:
                stated_mw[load.bus] += load.power_mw
        for bus, power_mvar in cell.reactive_mvar.items():
            stated_mvar[bus] += power_mvar
    return [moved_mw, stated_mw, stated_mvar]


class HubGroups:
    """All that the time loop needs of a system's cells, as arrays and matrices."""

    def __init__(self, system: System) -> None:
        self.system = system
        cells, profiles = system.cells, system.profiles
        on_networks = {cell for network in system.heat_networks for cell in network.cells}
        members: dict[tuple[bool, HubStructure, int | None, int | None, bool], list[tuple[int, Hub]]] = defaultdict(
            list
        )
        for position, cell in enumerate(cells):
            for sub_hub in _sub_hubs(cell.hub, system):
                feeds_network = position in on_networks and DISTRICT_HEAT in sub_hub.carriers
                kind = (
                    feeds_network,
                    structure_of(sub_hub, system.step_hours),
                    _gas_position(sub_hub),
                    list(sub_hub.carriers).index(DISTRICT_HEAT) if feeds_network else None,
                    _follows_own_load(cell, sub_hub),
                )
                members[kind].append((position, sub_hub))
        groups = {kind: HubGroup(system, *zip(*pairs, strict=True)) for kind, pairs in members.items()}
        self.alone = [group for kind, group in groups.items() if not kind[0]]
        """The groups whose sub-hubs plan alone."""
        self.on_networks = [group for kind, group in groups.items() if kind[0]]
        """The groups whose sub-hubs are planned together with their heat network."""
        self.groups = self.alone + self.on_networks

        feeds = [(position, feed) for position, cell in enumerate(cells) for feed in cell.feeds]
        self.cell_spread = spread_of(system, ((cell, None) for cell in cells))
        self.feed_spread = spread_of(system, ((cells[position], feed.bus) for position, feed in feeds))
        self.feed_cells = np.array([position for position, _ in feeds], int)
        self.feed_to_cell = gather(self.feed_cells.tolist(), len(cells))
        self.feed_technologies = [feed.technology for _, feed in feeds]
        self.generating_technologies = set(self.feed_technologies).union(
            *(compress(group.technologies, group.generates | group.is_reservoir) for group in self.groups)
        )
        self.curtailable = np.array([feed.curtailable for _, feed in feeds], bool)
        places: dict[tuple[int, int | None], int] = {}
        rows = [places.setdefault((position, feed.bus), len(places)) for position, feed in feeds]
        self.feed_places = np.array(rows, int)
        self.feed_to_place = gather(rows, len(places))
        """Feeds at one place are curtailed together, in proportion to their output."""
        self.place_spread = spread_of(system, ((cells[position], bus) for position, bus in places))

        fixed = (
            [cell.demand_mw for cell in cells],
            [feed.power_mw for _, feed in feeds],
            system.power.transit_mw,
            [cell.distribution_loss_mw for cell in cells],
            [cell.district_heat_mw for cell in cells],
            [cell.heat_feed_mw for cell in cells],
            *_loads_at_buses(system),
        )
        self._fixed = [Stack(values, profiles) for values in fixed]

    def fixed(self, start: int, steps: int) -> FixedSeries:
        windows = (stack.window(start, steps) for stack in self._fixed)
        return FixedSeries(*(np.broadcast_to(window, (len(window), steps)) for window in windows))

    def bus_demand_mw(self, fixed: FixedSeries, steps: slice = slice(None)) -> Floats:
        """[bus, step]"""
        return self.cell_spread @ fixed.demand_mw[:, steps] + fixed.moved_demand_mw[:, steps]

    def topologies(self, start: int, steps: int) -> Sequence[tuple[slice, Topology]]:
        """The spells, counted from `start`, in which the same outages are in force."""
        index = self.system.index
        return self.system.power.topologies(pd.date_range(index[start], periods=steps, freq=index[1] - index[0]))

    def series(self, name: str, start: int, steps: int) -> Floats:
        """One of the system's profiles."""
        profiles = self.system.profiles
        return profiles.values[profiles.position[name]].take(np.arange(start, start + steps), mode="clip")

    def initial_states(self, start: int) -> list[State]:
        """Seasonal stores begin where their year-long plan has them, which at step 0 is their initial level."""
        system, states = self.system, []
        for group in self.groups:
            level = group.batch.initial_state.level_mwh.copy()
            for position, store in enumerate(group.stores):
                if start and store in system.seasonal_levels:
                    level.flat[position] = system.profiles.evaluate(system.seasonal_levels[store], start - 1, 1)[0]
            states.append(replace(group.batch.initial_state, level_mwh=level))
        return states
