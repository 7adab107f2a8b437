"""Holds a window to what the gas grid can deliver: rations before the redispatch, and the stores' answer after it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hyflow.grids.gas.limits import GasLimits
from hyflow.hub.arrays import period_means
from hyflow.model.base import Bools, Floats
from hyflow.model.values import Stack
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock
from hyflow.simulation.gas import order
from hyflow.simulation.gas.burners import Burners, converter_cells, gas_per_input, leaves_gas_unused
from hyflow.simulation.gas.rations import NO_RATIONS, Rations
from hyflow.simulation.gas.shortage import GasDemand, Shortage
from hyflow.simulation.gas.stores import Stores, is_gas_store
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.network_hub import SHORTAGE
from hyflow.simulation.hub_groups import HubGroup, HubGroups, gather
from hyflow.simulation.market.market import MarketResult
from hyflow.simulation.stopwatch import Stopwatch

_ROUNDING_MW = 1e-7


@dataclass(frozen=True, eq=False)
class GasDelivery:
    """The last axis is the step."""

    transit_mw: Floats
    unserved_mw: Floats
    """[cell, step]: the load that was cut, and the gas for the heat that rations left unserved."""
    unserved_protected_mw: Floats
    is_limited: Bools
    """Whether transit or the stores had to leave their plan, or more."""
    is_rationed: Bools
    has_failed: Bools


class GasSupply:
    """Clear a window's market `within_limits`, and `settle` its final operation."""

    def __init__(self, hubs: HubGroups, scenario: Scenario, clock: Clock, watch: Stopwatch) -> None:
        system, profiles = hubs.system, hubs.system.profiles
        self._hubs, self._clock, self._efficiency = hubs, clock, scenario.heating.boiler_efficiency
        self._grid, self._watch = system.gas if scenario.gas.rationing else None, watch
        self._limits: dict[Hashable, GasLimits] = {}
        self._transit = Stack(system.gas_transit_mw, profiles)
        self._protected = Stack([cell.protected_gas_mw for cell in system.cells], profiles)
        self._gas_per_feed = np.array([feed.gas_per_mw for cell in system.cells for feed in cell.feeds])
        self._rated = {}
        for group in filter(is_gas_store, hubs.groups):
            stores = zip(group.cells, group.stores, strict=True)
            rated = [system.cells[cell].rated_discharge_mw.get(name, 0.0) for cell, (_, name) in stores]
            self._rated[group] = Stack(rated, profiles)

    def within_limits(
        self, clear: Callable[[Rations], MarketResult], start: int
    ) -> tuple[MarketResult, Rations, Floats]:
        """The market's result under the rations that it needs, and the gas [cell, step] that is lacking for heat."""
        market = free = clear(NO_RATIONS)
        with self._watch.stage("gas_limits"):
            rations = self._rations(free.operations, start, {})
        if rations:
            market = clear(rations)
            if sparing := {operation.group: operation for operation in filter(_could_spare_gas, market.operations)}:
                with self._watch.stage("gas_limits"):
                    rations = self._rations(free.operations, start, sparing)
                market = clear(rations)
        lacking_mw = self._unserved_heat_mw(market.operations, rations) - self._unserved_heat_mw(
            free.operations, rations
        )
        return market, rations, lacking_mw * (lacking_mw > _ROUNDING_MW) / self._efficiency

    def _rations(
        self, operations: Sequence[GroupDispatch], start: int, rationed: Mapping[HubGroup, GroupDispatch]
    ) -> Rations:
        """None are needed if the grid can deliver the schedule with every power plant at full load."""
        if self._grid is None:
            return NO_RATIONS
        demand = self._demand(operations, start, NO_RATIONS)
        burning = [operation for operation in operations if _burns_gas(operation)]
        demand = replace(demand, use_mw=demand.use_mw + sum(map(self._headroom_mw, burning)))
        if not self._is_broken(demand, operations):
            return NO_RATIONS
        steps = demand.use_mw.shape[-1]
        plants = np.flatnonzero(self._gas_per_feed)
        fuel_mw = self._hubs.fixed(start, steps).feed_mw[plants] * self._gas_per_feed[plants, None]
        shortage = Shortage(demand, self._stores(operations, start), self._load_mw(operations))
        stopped = shortage.programme.tranches(fuel_mw, order.MUST_RUN_PLANTS)
        shortage.programme.add(shortage.use_rows[self._hubs.feed_cells[plants]], stopped, -1.0)
        burners = [
            Burners(operation, shortage.programme, shortage.use_rows, rationed.get(operation.group))
            for operation in burning
        ]
        saved_mw = np.zeros((len(self._gas_per_feed), steps))
        for step in range(steps):
            values = shortage.solve(step, [of_group.bounds(step) for of_group in burners])
            shortage.carry_out(values, sum(of_group.take(step, values) for of_group in burners))
            if values is not None:
                saved_mw[plants, step] = values[stopped].sum(axis=0)
        most_mw = {b.operation.group: b.max_input_mw for b in burners if np.isfinite(b.max_input_mw).any()}
        return self._with_stopped_plants(Rations(most_mw), saved_mw * (saved_mw > _ROUNDING_MW))

    def _unserved_heat_mw(self, operations: Sequence[GroupDispatch], rations: Rations) -> Floats:
        """[cell, step] Of the carriers that rationed converters yield."""
        unserved_mw = np.zeros((len(self._hubs.system.cells), operations[0].true.steps))
        for operation in operations:
            if (group := operation.group) in rations.max_input_mw:
                is_rationed, dispatch = np.isfinite(rations.max_input_mw[group]), operation.dispatch
                if len(shortages := np.flatnonzero(np.array(group.technologies) == SHORTAGE)):
                    at_nodes_mw = -dispatch.flexible_mw[0, -len(shortages) :]
                    unserved_mw[group.device_cells[shortages]] += at_nodes_mw * is_rationed.any(axis=1)
                else:
                    is_yielded = (is_rationed[:, :, None] & (operation.true.draw < 0)).any(axis=1)
                    unserved_mw += group.to_cell @ (dispatch.unserved_mw * is_yielded).sum(axis=1)
        return unserved_mw

    def settle(
        self, operations: Sequence[GroupDispatch], start: int, rations: Rations, for_heat_mw: Floats
    ) -> GasDelivery:
        """Let transit and the stores answer the final operation, and cut the load that is still too much."""
        steps = for_heat_mw.shape[-1]
        never, transit_mw = np.zeros(steps, bool), _window(self._transit, start, steps)
        demand = None if self._grid is None else self._demand(operations, start, rations)
        is_rationed = never | rations.steps()
        if demand is None or not self._is_broken(demand, operations):
            return GasDelivery(transit_mw, for_heat_mw, for_heat_mw.sum(axis=0), never, is_rationed, never)
        stores = self._stores(operations, start)
        shortage = Shortage(demand, stores, demand.use_mw)
        for step in range(steps):
            shortage.carry_out(shortage.solve(step))
        for of_group in stores:
            of_group.finish()
        other_mw, protected_mw = shortage.cut_mw * (shortage.cut_mw > _ROUNDING_MW)
        for operation in filter(_holds_load, operations):
            cut_mw = (other_mw + protected_mw)[operation.group.cells]
            operation.dispatch.exchange_mw[:, operation.group.gas] -= cut_mw
            operation.dispatch.unserved_mw[:, operation.group.gas] += cut_mw
        protected_mw = protected_mw + for_heat_mw
        flags = (shortage.is_limited, is_rationed, shortage.has_failed)
        return GasDelivery(shortage.transit_mw, other_mw + protected_mw, protected_mw.sum(axis=0), *flags)

    def _demand(self, operations: Sequence[GroupDispatch], start: int, rations: Rations) -> GasDemand:
        load_mw = self._load_mw(operations)
        use_mw, steps = load_mw.copy(), load_mw.shape[-1]
        for operation in filter(_burns_gas, operations):
            use_mw += self._at_cells(operation, operation.dispatch.input_mw * gas_per_input(operation))
        feed_mw = rations.without_cut_feeds(self._hubs.fixed(start, steps)).feed_mw
        customers_mw = np.maximum(load_mw - self._hubs.feed_to_cell @ (feed_mw * self._gas_per_feed[:, None]), 0)
        protected_mw = np.clip(_window(self._protected, start, steps), 0, customers_mw)
        transit_mw = _window(self._transit, start, steps)
        return GasDemand(
            use_mw, customers_mw - protected_mw, protected_mw, transit_mw, self._limits_by_step(start, steps)
        )

    def _load_mw(self, operations: Sequence[GroupDispatch]) -> Floats:
        load_mw = np.zeros((len(self._hubs.system.cells), operations[0].true.steps))
        for operation in filter(_holds_load, operations):
            load_mw += operation.group.to_cell @ operation.true.load[:, operation.group.gas]
        return load_mw

    def _at_cells(self, operation: GroupDispatch, converter_mw: Floats) -> Floats:
        to_cell = gather(converter_cells(operation).ravel().tolist(), len(self._hubs.system.cells))
        return to_cell @ converter_mw.reshape(-1, converter_mw.shape[-1])

    def _headroom_mw(self, operation: GroupDispatch) -> Floats | float:
        """[cell, step] The gas that its power plants could burn beyond their schedule."""
        n, group = operation.true, operation.group
        is_plant = group.generates.reshape(len(group), -1)[:, : len(n.structure.converters), None]
        if not is_plant.any():
            return 0.0
        idle_mw = (n.max_input - operation.dispatch.input_mw) * is_plant
        return self._at_cells(operation, idle_mw * np.maximum(gas_per_input(operation), 0))

    def _stores(self, operations: Sequence[GroupDispatch], start: int) -> list[Stores]:
        return [
            Stores(operation, _window(self._rated[operation.group], start, operation.true.steps))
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

    def _is_broken(self, demand: GasDemand, operations: Sequence[GroupDispatch]) -> bool:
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

    def _with_stopped_plants(self, rations: Rations, saved_mw: Floats) -> Rations:
        """`saved_mw` [feed, step] is the gas that must-run plants go without."""
        if not saved_mw.any():
            return rations
        cut_mw, added_mw = saved_mw / np.maximum(self._gas_per_feed, 1e-12)[:, None], {}
        for group in self._hubs.groups:
            if group.gas is not None and not group.technologies:
                added_mw[group] = added = np.zeros((len(group), len(group.structure.carriers), saved_mw.shape[-1]))
                added[:, group.structure.electricity] = (self._hubs.feed_to_cell @ cut_mw)[group.cells]
                added[:, group.gas] = -(self._hubs.feed_to_cell @ saved_mw)[group.cells]
        return replace(rations, added_load_mw=added_mw, cut_feed_mw=cut_mw)


def _could_spare_gas(operation: GroupDispatch) -> bool:
    """Whether a store or a plant's inertia, which the first rations cannot foresee, makes it leave gas unused."""
    has_memory = bool(operation.group.structure.storages) or operation.bidding.committed.any()
    return bool(has_memory and leaves_gas_unused(operation).any())


def _window(stack: Stack, start: int, steps: int) -> Floats:
    values = stack.window(start, steps)
    return np.array(np.broadcast_to(values, (len(values), steps)))


def _holds_load(operation: GroupDispatch) -> bool:
    """The sub-hubs without devices trade their cells' loads."""
    return operation.group.gas is not None and not operation.group.technologies


def _burns_gas(operation: GroupDispatch) -> bool:
    return operation.group.gas is not None and bool(operation.group.structure.converters)
