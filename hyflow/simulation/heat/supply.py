"""What a network's schedule means at its nodes: feed, heat price, and the room that its boilers leave."""

from dataclasses import replace

import numpy as np

from hyflow.hub.arrays import NODE_LOAD, PIPE_LIMIT, Dispatch
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.fast.network import devices_on, graph_of, holding, side_carriers
from hyflow.hub.fast.network_kernel import allot, free_capacity_mw, node_prices
from hyflow.model.base import Bools, Floats
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.network_hub import NetworkHub

_ROUNDING_MW = 1e-7


class NetworkSupply:
    """Covers the steps that are carried out. Arrays are [node, step].

    Boilers and cooling are *free*: they can change without touching the market, a store or another carrier.
    """

    def __init__(self, hub: NetworkHub, operation: GroupDispatch) -> None:
        n, structure = operation.true, operation.group.structure
        assert structure.network is not None
        self._operation, self._graph, self._cells = operation, graph_of(structure.network), len(hub.cells)
        devices, converters = len(structure.network.device_nodes), len(structure.converters)
        self._at_node = (np.arange(structure.network.nodes)[:, None] == self._graph.element_nodes) * 1.0
        self._is_shortage = self._padded(np.arange(devices) >= devices - self._cells)
        self._draws_power = self._padded(devices_on(structure, {structure.electricity}))
        self._is_held = devices_on(structure, {structure.electricity, *side_carriers(structure)})
        self._is_held[converters : converters + len(structure.storages)] = self._is_held[-self._cells :] = True
        self._is_free = self._padded(~self._is_held)

        committed = np.pad(operation.bidding.committed[0], (0, devices - converters))
        order = MeritOrder.along(holding(n, operation.dispatch, committed), operation.state, operation.dispatch)
        form, self._price = order.linear_form(), order.supply_price()[0]
        self._heat_per_mw = -form.coupling[0]
        self._heat_mw = self._heat_per_mw * order.point(operation.dispatch)[0]
        ends_mw = self._heat_per_mw * np.array([form.low[0], form.high[0]])
        self._least_mw, self._most_mw = ends_mw.min(axis=0), ends_mw.max(axis=0)
        self.load_mw = n.over_steps(n.extra[NODE_LOAD])[0]
        self.shortage_mw = self._sum(self._heat_mw, self._is_shortage)
        self.feed_mw = self._sum(self._heat_mw, ~self._is_shortage)
        net_draw_mw = self.load_mw - self.shortage_mw - self.feed_mw
        self._free_mw = free_capacity_mw(self._graph, net_draw_mw, n.over_steps(n.extra[PIPE_LIMIT])[0])

    @staticmethod
    def _padded(devices: Bools) -> Bools:
        return np.append(devices, [False, False])

    def _sum(self, heat_mw: Floats, elements: Bools) -> Floats:
        return self._at_node[:, elements] @ heat_mw[elements]

    def prices(self, shortage_price: float) -> Floats:
        """What one more MWh would cost, with the committed plants as they are scheduled."""
        prices = node_prices(self._graph, self._price, self._most_mw - self._heat_mw, self._free_mw)
        return np.minimum(prices, shortage_price)

    def _beyond_rations_mw(self) -> Floats:
        """[element, step] The heat that rations withhold from boilers, but for steps in which heat is short anyway."""
        n, withheld_mw = self._operation.true, np.zeros_like(self._heat_mw)
        withheld_mw[: n.max_input.shape[1]] = (self._operation.unrationed_mw[..., : n.steps] - n.max_input)[0]
        return withheld_mw * self._heat_per_mw * self._is_free[:, None] * (self.shortage_mw.max(axis=0) <= _ROUNDING_MW)

    def feed_range_mw(self) -> tuple[Floats, Floats, Floats]:
        """The least and the most feed that the free devices allow, and the most if boilers pass their gas rations."""
        held_mw = self.feed_mw - self._sum(self._heat_mw, self._is_free)
        least_mw, most_mw = (held_mw + self._sum(mw, self._is_free) for mw in (self._least_mw, self._most_mw))
        return least_mw, most_mw, most_mw + self._at_node @ self._beyond_rations_mw()

    def dispatch_for(self, feed_mw: Floats) -> Dispatch:
        """The cheapest dispatch with this feed, of which each node's free devices make up the difference."""
        n, planned = self._operation.true, self._operation.dispatch
        _, most_mw, unrationed_mw = self.feed_range_mw()
        share = np.maximum(feed_mw - most_mw, 0) / np.maximum(unrationed_mw - most_mw, _ROUNDING_MW)
        share = np.minimum(share, 1)[self._graph.element_nodes[: n.max_input.shape[1]]]
        n = replace(n, max_input=n.max_input + share * (self._operation.unrationed_mw[..., : n.steps] - n.max_input))
        n = holding(n, planned, self._is_held)
        n = replace(n, extra={NODE_LOAD: (feed_mw + self.shortage_mw)[None], PIPE_LIMIT: 0 * n.extra[PIPE_LIMIT]})
        order = MeritOrder.at_any_level(n)
        found = order.dispatch(order.cheapest())
        self.feed_mw, self._heat_mw = feed_mw, self._heat_per_mw * order.point(found)[0]
        return replace(planned, input_mw=found.input_mw, flexible_mw=found.flexible_mw)

    def allotments_mw(self) -> Floats:
        """[more or less, node, step] By how much the band of a cell with electric devices may change its feed.

        The free devices of the cells without such make up for it. No two cells get the same room, in a boiler or in
        a pipe, so their bands can be delivered in any combination.
        """
        n, operation = self._operation.true, self._operation
        plants = np.flatnonzero(self._draws_power[: operation.bidding.committed.shape[1]])
        least_mw, most_mw = self._least_mw.copy(), self._most_mw.copy()
        least_mw[plants] = self._heat_per_mw[plants] * n.min_input[0, plants]  # a band knows no commitment
        most_mw[plants] = self._heat_per_mw[plants] * n.max_input[0, plants]
        up_mw, down_mw = np.maximum([most_mw - self._heat_mw, self._heat_mw - least_mw], 0)
        passive = ~self._at_node[:, self._draws_power].any(axis=1, keepdims=True)
        free_mw, allotted = self._free_mw.copy(), []
        for change_mw, room_mw in ((up_mw, down_mw), (down_mw, up_mw)):
            own_mw = self._sum(room_mw, self._is_free)
            wanted_mw = np.maximum(self._sum(change_mw, self._draws_power) - own_mw, 0)
            allotted.append(allot(self._graph, wanted_mw, own_mw * passive, free_mw))
            free_mw = free_mw[np.arange(len(free_mw)) ^ 1]  # less feed draws heat the other way
        return np.array(allotted)
