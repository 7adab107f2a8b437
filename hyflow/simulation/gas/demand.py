"""What a window's operation asks of the gas grid, and whether the grid can deliver it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.grids.gas.limits import GasLimits
from hyflow.hub.arrays import period_means
from hyflow.model.base import Floats
from hyflow.model.values import Stack
from hyflow.simulation.clock import Clock
from hyflow.simulation.gas.burners import converter_cells, gas_per_input
from hyflow.simulation.gas.rations import Rations
from hyflow.simulation.gas.stores import GasStores, is_gas_store
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.hub_groups import HubGroups, gather


@dataclass(frozen=True, eq=False)
class GasDemand:
    """What the grid is asked for in a window, as arrays [cell or exit, step]."""

    use_mw: Floats
    """All that a cell draws beside its stores."""
    other_mw: Floats
    """The load that is cut before protected customers are."""
    protected_mw: Floats
    transit_mw: Floats
    limits: Sequence[GasLimits]
    """By step."""


class DemandReader:
    """Reads the gas that the groups' dispatches take. Arrays are [cell, step]."""

    def __init__(self, hubs: HubGroups, clock: Clock) -> None:
        system, profiles = hubs.system, hubs.system.profiles
        self._hubs, self._clock, self._grid = hubs, clock, system.gas
        self._limits: dict[Hashable, GasLimits] = {}
        self._transit = Stack(system.gas_transit_mw, profiles)
        self._protected = Stack([cell.protected_gas_mw for cell in system.cells], profiles)
        self.gas_per_feed = np.array([feed.gas_per_mw for cell in system.cells for feed in cell.feeds])
        self._rated = {}
        for group in filter(is_gas_store, hubs.groups):
            stores = zip(group.cells, group.stores, strict=True)
            rated = [system.cells[cell].rated_discharge_mw.get(name, 0.0) for cell, (_, name) in stores]
            self._rated[group] = Stack(rated, profiles)

    def transit_mw(self, start: int, steps: int) -> Floats:
        """[exit, step] As planned."""
        return _window(self._transit, start, steps)

    def demand(self, operations: Sequence[GroupDispatch], start: int, rations: Rations) -> GasDemand:
        load_mw = self.load_mw(operations)
        use_mw, steps = load_mw.copy(), load_mw.shape[-1]
        for operation in filter(burns_gas, operations):
            use_mw += self._at_cells(operation, operation.dispatch.input_mw * gas_per_input(operation))
        feed_mw = rations.without_cut_feeds(self._hubs.fixed(start, steps)).feed_mw
        customers_mw = np.maximum(load_mw - self._hubs.feed_to_cell @ (feed_mw * self.gas_per_feed[:, None]), 0)
        protected_mw = np.clip(_window(self._protected, start, steps), 0, customers_mw)
        transit_mw = self.transit_mw(start, steps)
        return GasDemand(
            use_mw, customers_mw - protected_mw, protected_mw, transit_mw, self._limits_by_step(start, steps)
        )

    def load_mw(self, operations: Sequence[GroupDispatch]) -> Floats:
        load_mw = np.zeros((len(self._hubs.system.cells), operations[0].true.steps))
        for operation in filter(holds_load, operations):
            load_mw += operation.group.to_cell @ operation.true.load[:, operation.group.gas]
        return load_mw

    def _at_cells(self, operation: GroupDispatch, converter_mw: Floats) -> Floats:
        to_cell = gather(converter_cells(operation).ravel().tolist(), len(self._hubs.system.cells))
        return to_cell @ converter_mw.reshape(-1, converter_mw.shape[-1])

    def headroom_mw(self, operation: GroupDispatch) -> Floats | float:
        """[cell, step] The gas that its power plants could burn beyond their schedule."""
        n, group = operation.true, operation.group
        is_plant = group.generates.reshape(len(group), -1)[:, : len(n.structure.converters), None]
        if not is_plant.any():
            return 0.0
        idle_mw = (n.max_input - operation.dispatch.input_mw) * is_plant
        return self._at_cells(operation, idle_mw * np.maximum(gas_per_input(operation), 0))

    def stores(self, operations: Sequence[GroupDispatch], start: int) -> list[GasStores]:
        return [
            GasStores(operation, _window(self._rated[operation.group], start, operation.true.steps))
            for operation in operations
            if operation.group in self._rated
        ]

    def _limits_by_step(self, start: int, steps: int) -> list[GasLimits]:
        """A step has the grid of the hour that its flow is solved for."""
        assert self._grid is not None
        positions = np.arange(start, start + steps)
        hours = pd.DatetimeIndex(
            self._hubs.system.index[positions - (positions - self._clock.first) % self._clock.per_hour]
        )
        limits = []
        for spell, topology in self._grid.topologies(hours):
            if topology not in self._limits:
                self._limits[topology] = GasLimits(self._grid.in_topology(topology))
            limits += [self._limits[topology]] * (spell.stop - spell.start)
        return limits

    def is_broken(self, demand: GasDemand, operations: Sequence[GroupDispatch]) -> bool:
        """In any hour of the window."""
        stored_mw = np.zeros_like(demand.use_mw)
        for operation in operations:
            if operation.group in self._rated:
                stored_mw += operation.group.to_cell @ operation.dispatch.storage_mw[:, 0]
        steps = len(demand.limits)
        edges = np.append(np.arange(0, steps, self._clock.per_hour), steps)
        points = period_means(np.vstack([demand.use_mw, stored_mw, demand.transit_mw]), edges).T
        of_hours = [demand.limits[step] for step in edges[:-1]]
        return any(
            limits.broken(points[[of_hour is limits for of_hour in of_hours]]).any()
            for limits in dict.fromkeys(of_hours)
        )


def _window(stack: Stack, start: int, steps: int) -> Floats:
    values = stack.window(start, steps)
    return np.array(np.broadcast_to(values, (len(values), steps)))


def holds_load(operation: GroupDispatch) -> bool:
    """The sub-hubs without devices trade their cells' loads."""
    return operation.group.gas is not None and not operation.group.technologies


def burns_gas(operation: GroupDispatch) -> bool:
    return operation.group.gas is not None and bool(operation.group.structure.converters)
