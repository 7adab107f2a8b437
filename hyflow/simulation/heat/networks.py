"""From the schedules of whole networks to those of their cells, which then hold their feed through the redispatch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters, State, imbalance_mw
from hyflow.model.base import DISTRICT_HEAT, Floats
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.losses import HeatBalance, LossBalancer
from hyflow.simulation.heat.network_hub import Member, NetworkHub
from hyflow.simulation.heat.supply import NetworkSupply
from hyflow.simulation.hub_groups import FixedSeries, HubGroups
from hyflow.simulation.market.bidding import Bidding
from hyflow.simulation.market.market import MarketResult
from hyflow.simulation.market.planner import Plan
from hyflow.simulation.market.price_forecast import with_price_shift

_ROUNDING_MW = 1e-7
_PARTS = {
    "converters": ("input_mw",),
    "storages": ("storage_mw", "level_mwh", "spill_mw", "level_value"),
    "flexible_loads": ("flexible_mw",),
    "carriers": ("unserved_mw",),
}


@dataclass(frozen=True, eq=False)
class HeatDispatch:
    """[cell, step] over the steps that are carried out."""

    feed_mw: Floats
    shortage_mw: Floats
    """The demand that no plant can serve, or no pipe carry."""
    unserved_mw: Floats
    """The part of it that no cell's sub-hub counts as unserved."""
    price: Floats
    """[node of the heat grid, step]"""


class HeatNetworks:
    """The market trades `groups`: the sub-hubs that plan alone, and then each network."""

    def __init__(self, hubs: HubGroups, scenario: Scenario, clock: Clock) -> None:
        system, self._shortage_price = hubs.system, scenario.demand.shortage_price
        self._hubs, self._clock = hubs, clock
        self._networks = [NetworkHub(hubs, network, self._shortage_price) for network in system.heat_networks]
        self.groups = hubs.alone + [network.group for network in self._networks]
        self._bidding = [Bidding(group, scenario.plants) for group in hubs.on_networks]
        self._members: list[list[tuple[int, Member]]] = [[] for _ in hubs.on_networks]
        cell_networks = np.full(len(system.cells), -1)
        for position, network in enumerate(self._networks):
            cell_networks[network.cells] = position
            for member in network.members:
                self._members[member.group].append((position, member))
        self._is_member = cell_networks >= 0
        if system.heat is not None and self._networks:
            self._nodes, self._losses = (
                len(system.heat.node_names),
                LossBalancer(system.heat, cell_networks, clock.per_hour),
            )

    def states(self, states: Sequence[State]) -> list[State]:
        """Those of `groups`, from those of the cells' sub-hubs."""
        alone = len(self._hubs.alone)
        return [*states[:alone], *(network.state(states[alone:]) for network in self._networks)]

    def to_cells(
        self, market: MarketResult, fixed: FixedSeries, states: Sequence[State], start: int, steps: int
    ) -> tuple[MarketResult, HeatDispatch]:
        """The market's result with the cells' sub-hubs in place of the networks, and what the networks do."""
        demand_mw, feed_mw = fixed.heat_demand_mw[:, :steps], fixed.heat_feed_mw[:, :steps]
        if not self._networks:
            return market, HeatDispatch(feed_mw, np.zeros_like(feed_mw), np.zeros_like(feed_mw), np.zeros((0, steps)))
        alone = len(self._hubs.alone)
        joined = market.operations[alone:]
        supplies = [NetworkSupply(*pair) for pair in zip(self._networks, joined, strict=True)]
        planned, price = (
            HeatBalance(*np.zeros((len(HeatBalance._fields), *demand_mw.shape))),
            np.zeros((self._nodes, steps)),
        )
        for network, supply in zip(self._networks, supplies, strict=True):
            unserved = np.minimum(supply.shortage_mw / np.maximum(supply.load_mw, _ROUNDING_MW), 1)[
                : len(network.cells)
            ]
            planned.served_mw[network.cells] = demand_mw[network.cells] * (1 - unserved)
            for array, at_nodes in zip(planned[1:], (supply.feed_mw, *supply.feed_range_mw()), strict=True):
                array[network.cells] = at_nodes[: len(network.cells)]
            nodes = network.network.grid_nodes
            price[list(nodes)] = supply.prices(self._shortage_price)[list(nodes.values())]
        outdoor_c = self._hubs.series("temperature_c", start, steps)
        served_mw, fed_mw = self._losses.balanced(planned, outdoor_c, start + steps == self._clock.end)

        schedules, allotments_mw = [], []
        for network, supply, operation in zip(self._networks, supplies, joined, strict=True):
            at_nodes = np.pad(fed_mw[network.cells], ((0, len(supply.feed_mw) - len(network.cells)), (0, 0)))
            schedules.append(operation.schedule.copy())
            schedules[-1].put(slice(None), 0, supply.dispatch_for(at_nodes))
            allotments_mw.append(supply.allotments_mw() if network.group.draws_power else None)
        operations = [
            self._of_cells(position, state, start, market, schedules, allotments_mw)
            for position, state in enumerate(states[alone:])
        ]
        shortage_mw = (demand_mw - served_mw) * self._is_member[:, None]
        shortage_mw[shortage_mw < _ROUNDING_MW] = 0.0
        heat = HeatDispatch(np.where(self._is_member[:, None], fed_mw, feed_mw), shortage_mw, shortage_mw, price)
        return replace(market, operations=[*market.operations[:alone], *operations]), heat

    def _of_cells(
        self,
        position: int,
        state: State,
        start: int,
        market: MarketResult,
        schedules: Sequence[Dispatch],
        allotments_mw: Sequence[Floats | None],
    ) -> GroupDispatch:
        """One of the groups on networks, with its networks' schedules and limits, and its feed as its load."""
        group, joined = self._hubs.on_networks[position], market.operations[len(self._hubs.alone) :]
        n, steps = group.batch.parameters(start, self._clock.horizon), joined[0].true.steps
        dispatch, relaxed = Dispatch.idle(n), np.zeros(len(group), bool)
        limits_mw, start_cost_eur = np.zeros((2, *dispatch.input_mw.shape)), np.zeros_like(dispatch.input_mw)
        allotted_mw = np.zeros((2, len(group), steps))
        for network, member in self._members[position]:
            operation, at, converters = joined[network], member.sub_hub, member.converters
            for part, names in _PARTS.items():
                for name in names:
                    getattr(dispatch, name)[at] = getattr(schedules[network], name)[0, getattr(member, part)]
            limits_mw[0, at] = operation.planned_on.min_input[0, converters]
            limits_mw[1, at] = operation.planned_on.max_input[0, converters]
            start_cost_eur[at, :, :steps] = operation.start_cost_eur[0, converters]
            relaxed[at] = bool(operation.relaxed[0] and group.structure.storages)
            if (of_network := allotments_mw[network]) is not None:
                allotted_mw[:, at] = of_network[:, member.node]
        heat = list(group.batch.hubs[0].carriers).index(DISTRICT_HEAT)
        n = _with_feed(
            replace(n, min_input=limits_mw[0], max_input=np.maximum(limits_mw[1], dispatch.input_mw)), dispatch, heat
        )
        true = with_price_shift(n.during(0, steps), (market.price - market.reference_price)[:steps])
        planned_on = with_price_shift(n, market.believed_shift)
        operation = GroupDispatch(self._hubs.system, group, self._bidding[position], start, true, planned_on, state)
        operation.adopt_schedule(Plan(dispatch, relaxed, np.zeros_like(relaxed)), start_cost_eur)
        if allotted_mw.any():
            operation.for_band = _with_allotment(true, heat, *allotted_mw)
        return operation


def _with_feed(n: HubParameters, dispatch: Dispatch, heat: int) -> HubParameters:
    """With the load of heat that the devices meet. It also fills in what the dispatch trades."""
    drawn_mw, load_mw = imbalance_mw(n, dispatch), n.over_steps(n.load)
    load_mw[:, heat] -= drawn_mw[:, heat]
    dispatch.exchange_mw[:] = drawn_mw * np.array([carrier.connected for carrier in n.structure.carriers])[:, None]
    return replace(n, load=load_mw)


def _with_allotment(n: HubParameters, heat: int, more_mw: Floats, less_mw: Floats) -> HubParameters:
    """With a connection through which it may feed so much more, or less."""
    carriers = list(n.structure.carriers)
    carriers[heat] = replace(carriers[heat], connected=True, limited=True)
    max_import, max_export = n.over_steps(n.max_import), n.over_steps(n.max_export)
    max_import[:, heat], max_export[:, heat] = less_mw, more_mw
    structure = replace(n.structure, carriers=tuple(carriers))
    return replace(n, structure=structure, max_import=max_import, max_export=max_export)
