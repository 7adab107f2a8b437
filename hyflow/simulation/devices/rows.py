"""The rows of devices.csv, and where each finds its figures in a window's arrays."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from hyflow.assembly.cells.builder import HEAT
from hyflow.assembly.demand.customers import BOILER_HEAT
from hyflow.assembly.names import unique_names
from hyflow.hub.batch import largest
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS, Ints
from hyflow.model.hub import Converter, FlexibleLoad, Storage
from hyflow.model.system import MustRunPlant
from hyflow.model.values import ProfileSum, Stack, Value
from hyflow.results.devices import DEMAND
from hyflow.simulation.hub_groups import HubGroup, HubGroups


@dataclass(frozen=True, eq=False)
class GroupRows:
    devices: Ints
    """[sub-hub, device]: its row."""
    carriers: Ints
    """[sub-hub, carrier]: its position in `Rows.carriers`."""
    stores: slice
    """Among the devices."""


@dataclass(eq=False)
class _Row:
    cell: int
    device: str
    technology: str
    kind: str
    sizes_mw: list[Value]
    storage_mwh: Value = nan


class Rows:
    """A row for each device of the hubs, each must-run plant, each named load, and each cell's other load of a carrier.

    Plants or loads of one cell, name and technology share a row.
    """

    def __init__(self, hubs: HubGroups) -> None:
        self._system = system = hubs.system
        self._rows: list[_Row] = []
        self._positions: dict[Hashable, int] = {}
        found = (name for cell in system.cells for name in cell.hub.carriers)
        self.carriers = list(dict.fromkeys([ELECTRICITY, GAS, DISTRICT_HEAT, HEAT, *found]))
        self.groups = [self._of_group(group) for group in hubs.groups]

        feeds = [(cell, feed) for cell, of_cell in enumerate(system.cells) for feed in of_cell.feeds]
        plants = [
            (cell, position, feed.technology, plant)
            for position, (cell, feed) in enumerate(feeds)
            for plant in feed.plants or [MustRunPlant(feed.name or feed.technology, feed.power_mw, nan)]
        ]
        self.plants = np.array(
            [
                self._row(cell, plant.name, technology, "must_run", _size(plant.capacity_mw, plant.power_mw))
                for cell, _, technology, plant in plants
            ],
            int,
        )
        self.plant_feeds = np.array([position for _, position, *_ in plants], int)
        self.plant_mw = Stack([plant.power_mw for *_, plant in plants], system.profiles)
        self.fuels = np.array([self.carriers.index(plant.fuel or GAS) for *_, plant in plants], int)
        self.fuel_per_mw = np.array([plant.fuel_per_mw for *_, plant in plants], float)

        loads = [(cell, load) for cell, of_cell in enumerate(system.cells) for load in of_cell.named_loads]
        self.loads = np.array(
            [self._row(cell, load.name, load.technology, "load", load.capacity_mw) for cell, load in loads], int
        )
        self.load_carriers = np.array([self.carriers.index(load.carrier) for _, load in loads], int)
        self.load_mw = Stack([load.power_mw for _, load in loads], system.profiles)

        demands = [(cell, name) for cell, of_cell in enumerate(system.cells) for name in of_cell.hub.carriers]
        self.demands = np.array([self._row(cell, f"{name}_demand", DEMAND, DEMAND, nan) for cell, name in demands], int)
        self.demand_carriers = np.array([self.carriers.index(name) for _, name in demands], int)
        self.cells = np.array([row.cell for row in self._rows], int)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def carrier_columns(self) -> list[str]:
        """The name under which each of `carriers` is reported. All heat within buildings is one."""
        return [HEAT if name == BOILER_HEAT else name for name in self.carriers]

    def _row(self, cell: int, name: str, technology: str, kind: str, size_mw: Value) -> int:
        position = self._positions.setdefault((cell, name, technology, kind), len(self._rows))
        if position == len(self._rows):
            self._rows.append(_Row(cell, name, technology, kind, []))
        self._rows[position].sizes_mw.append(size_mw)
        return position

    def _of_group(self, group: HubGroup) -> GroupRows:
        hubs, structure = group.batch.hubs, group.structure
        devices = [
            [self._of_device(cell, name, device) for name, device in hub.devices.items()]
            for cell, hub in zip(group.cells.tolist(), hubs, strict=True)
        ]
        carriers = [[self.carriers.index(name) for name in hub.carriers] for hub in hubs]
        first = len(structure.converters)
        return GroupRows(np.array(devices, int), np.array(carriers, int), slice(first, first + len(structure.storages)))

    def _of_device(self, cell: int, name: str, device: Converter | Storage | FlexibleLoad) -> int:
        technology = device.technology or name
        if isinstance(device, Converter) and isinstance(ratio := device.outputs.get(ELECTRICITY), float):
            return self._row(cell, name, technology, "generator", device.max_input * ratio)
        if isinstance(device, Converter):
            return self._row(cell, name, technology, "converter", device.max_input)
        if isinstance(device, FlexibleLoad):
            takes = largest(device.max_power, self._system.profiles) > 0
            return self._row(
                cell, name, technology, "flexible_load", device.max_power if takes else device.min_power * -1
            )
        position = self._row(cell, name, technology, "storage", device.max_discharge)
        self._rows[position].storage_mwh = device.capacity
        return position

    def table(self) -> pd.DataFrame:
        """What each row is. A device's name is unique in its cell."""
        cells, profiles = self._system.cells, self._system.profiles
        by_cell = defaultdict(list)
        for row in self._rows:
            by_cell[row.cell].append(row.device)
        names = {cell: iter(unique_names(devices)) for cell, devices in by_cell.items()}
        rows = [
            (
                cells[row.cell].name,
                next(names[row.cell]),
                row.technology,
                row.kind,
                sum(largest(size_mw, profiles) for size_mw in row.sizes_mw),
                largest(row.storage_mwh, profiles),
            )
            for row in self._rows
        ]
        return pd.DataFrame(rows, columns=["cell", "device", "technology", "kind", "max_mw", "capacity_mwh"])


def _size(capacity_mw: float, power_mw: ProfileSum) -> Value:
    return power_mw if np.isnan(capacity_mw) else capacity_mw
