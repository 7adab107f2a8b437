"""Holds a window to what the gas grid can deliver: rations before the redispatch, and the stores' answer after it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyflow.model.base import Bools, Floats
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock
from hyflow.simulation.gas import order
from hyflow.simulation.gas.burners import Burners, leaves_gas_unused
from hyflow.simulation.gas.demand import DemandReader, burns_gas, holds_load
from hyflow.simulation.gas.rations import NO_RATIONS, Rations
from hyflow.simulation.gas.shortage import Shortage
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.network_hub import SHORTAGE
from hyflow.simulation.hub_groups import HubGroup, HubGroups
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
        self._hubs, self._watch, self._efficiency = hubs, watch, scenario.heating.boiler_efficiency
        self._reader, self._is_on = DemandReader(hubs, clock), scenario.gas.rationing and hubs.system.gas is not None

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
        before_mw, after_mw = (self._unserved_heat_mw(result.operations, rations) for result in (free, market))
        lacking_mw = after_mw - before_mw
        return market, rations, lacking_mw * (lacking_mw > _ROUNDING_MW) / self._efficiency

    def _rations(
        self, operations: Sequence[GroupDispatch], start: int, rationed: Mapping[HubGroup, GroupDispatch]
    ) -> Rations:
        """None are needed if the grid can deliver the schedule with every power plant at full load."""
        if not self._is_on:
            return NO_RATIONS
        demand = self._reader.demand(operations, start, NO_RATIONS)
        burning = [operation for operation in operations if burns_gas(operation)]
        demand = replace(demand, use_mw=demand.use_mw + sum(map(self._reader.headroom_mw, burning)))
        if not self._reader.is_broken(demand, operations):
            return NO_RATIONS
        steps = demand.use_mw.shape[-1]
        plants = np.flatnonzero(self._reader.gas_per_feed)
        fuel_mw = self._hubs.fixed(start, steps).feed_mw[plants] * self._reader.gas_per_feed[plants, None]
        shortage = Shortage(demand, self._reader.stores(operations, start), self._reader.load_mw(operations))
        stopped = shortage.programme.tranches(fuel_mw, order.MUST_RUN_PLANTS)
        shortage.programme.add(shortage.use_rows[self._hubs.feed_cells[plants]], stopped, -1.0)
        burners = [
            Burners(operation, shortage.programme, shortage.use_rows, rationed.get(operation.group))
            for operation in burning
        ]
        saved_mw = np.zeros((len(self._reader.gas_per_feed), steps))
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
        never, transit_mw = np.zeros(steps, bool), self._reader.transit_mw(start, steps)
        demand = self._reader.demand(operations, start, rations) if self._is_on else None
        is_rationed = never | rations.steps()
        if demand is None or not self._reader.is_broken(demand, operations):
            return GasDelivery(transit_mw, for_heat_mw, for_heat_mw.sum(axis=0), never, is_rationed, never)
        stores = self._reader.stores(operations, start)
        shortage = Shortage(demand, stores, demand.use_mw)
        for step in range(steps):
            shortage.carry_out(shortage.solve(step))
        for of_group in stores:
            of_group.finish()
        other_mw, protected_mw = shortage.cut_mw * (shortage.cut_mw > _ROUNDING_MW)
        for operation in filter(holds_load, operations):
            cut_mw = (other_mw + protected_mw)[operation.group.cells]
            operation.dispatch.exchange_mw[:, operation.group.gas] -= cut_mw
            operation.dispatch.unserved_mw[:, operation.group.gas] += cut_mw
        protected_mw = protected_mw + for_heat_mw
        flags = (shortage.is_limited, is_rationed, shortage.has_failed)
        return GasDelivery(shortage.transit_mw, other_mw + protected_mw, protected_mw.sum(axis=0), *flags)

    def _with_stopped_plants(self, rations: Rations, saved_mw: Floats) -> Rations:
        """`saved_mw` [feed, step] is the gas that must-run plants go without."""
        if not saved_mw.any():
            return rations
        cut_mw, added_mw = saved_mw / np.maximum(self._reader.gas_per_feed, 1e-12)[:, None], {}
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
