"""The merit order in a network whose pipes have limits, compiled with numba.

Every element starts where it draws most, so each node lacks something. Sources then give in order of price, each as
much as can reach a node that still lacks, if need be by rerouting what flows already. Since carrying costs nothing,
that greedy order is the optimum of the linear programme.

Pipe p is two links: 2p leads from its first node to its second, and 2p + 1 back. Arrays are [hub, item, step].
"""

from typing import NamedTuple

import numpy as np

from hyflow.kernels import inner, kernel
from hyflow.model.base import Floats, Ints

_NOTHING_MW = 1e-11
_ROOM_MW = 1e-7
_SAME_PRICE = 1e-9
_UNSEEN = -2


class Graph(NamedTuple):
    element_nodes: Ints
    origins: Ints
    """[link] The node that it leaves."""
    leaving: Ints
    """The links, sorted by that node."""
    firsts: Ints
    """[node + 1] Where each node's links start in `leaving`."""


class Elements(NamedTuple):
    """The terms of the merit order: minimise Σ key·x, and then Σ tie_key·x."""

    key: Floats
    tie_key: Floats
    low: Floats
    high: Floats
    draw: Floats
    node_load: Floats
    pipe_limit: Floats


@inner
def _send(graph: Graph, free: Floats, lack: Floats, source: int, amount: float, reroutes: bool, work: Ints) -> float:
    """Send up to `amount` from a node to the nearest nodes that lack, within the links' `free` capacity.

    Gives what was sent. With `reroutes`, a flow frees as much capacity in the other direction.
    """
    via, queue = work[0], work[1]
    left, blocked = amount, True
    while blocked and left > _NOTHING_MW:
        via[:] = _UNSEEN
        via[source], queue[0], done, count, blocked = -1, source, 0, 1, False
        while done < count and left > _NOTHING_MW:
            node = queue[done]
            done += 1
            if lack[node] > _NOTHING_MW:
                sent, at = min(left, lack[node]), node
                while at != source:
                    if free[via[at]] < sent:
                        sent, blocked = free[via[at]], True
                    at = graph.origins[via[at]]
                at = node
                while at != source:
                    free[via[at]] -= sent
                    free[via[at] ^ 1] += sent * reroutes
                    at = graph.origins[via[at]]
                lack[node] -= sent
                left -= sent
            for position in range(graph.firsts[node], graph.firsts[node + 1]):
                link = graph.leaving[position]
                other = graph.origins[link ^ 1]
                if via[other] == _UNSEEN and free[link] > _NOTHING_MW:
                    via[other], queue[count] = link, other
                    count += 1
    return amount - left


@inner
def _route(graph: Graph, limit: Floats, free: Floats, lack: Floats, work: Ints) -> None:
    """From empty pipes, send what each node has over."""
    for link in range(len(free)):
        free[link] = limit[link // 2]
    for node in range(len(lack)):
        if lack[node] < 0:
            lack[node] += _send(graph, free, lack, node, -lack[node], True, work)


@inner
def _sort(order: Ints, price: Floats, tie: Floats) -> None:
    """By insertion, since the order of the step before is nearly right."""
    for i in range(1, len(order)):
        e, at = order[i], i
        while at and (price[order[at - 1]], tie[order[at - 1]], order[at - 1]) > (price[e], tie[e], e):
            order[at] = order[at - 1]
            at -= 1
        order[at] = e


@inner
def _lacks(lack: Floats) -> bool:
    node = 0
    while node < len(lack) and lack[node] <= _NOTHING_MW:
        node += 1
    return node < len(lack)


@inner
def _supply(graph: Graph, order: Ints, terms: Floats, free: Floats, lack: Floats, work: Ints) -> None:
    """Use up the sources' headroom in merit order. Those of one price serve their own nodes first."""
    price, tie, headroom = terms[0], terms[1], terms[2]
    first = 0
    while first < len(order) and _lacks(lack):
        end = first + 1
        while (
            end < len(order)
            and abs(price[order[end]] - price[order[first]]) <= _SAME_PRICE
            and abs(tie[order[end]] - tie[order[first]]) <= _SAME_PRICE
        ):
            end += 1
        for at in range(first, end):
            node = graph.element_nodes[order[at]]
            taken = min(headroom[order[at]], max(lack[node], 0.0))
            lack[node] -= taken
            headroom[order[at]] -= taken
        for at in range(first, end):
            if headroom[order[at]] > _NOTHING_MW:
                e = order[at]
                headroom[e] -= _send(graph, free, lack, graph.element_nodes[e], headroom[e], True, work)
        first = end


@kernel
def least_points(graph: Graph, elements: Elements, idle: Floats, store: int) -> tuple[Floats, Floats]:
    """The best point, and the nearest to it where the balances cannot be met. What neither draws nor costs is `idle`.

    If `store` is an element, it gives before all others. The second array then holds how much each of the others could
    send to it, in merit order.
    """
    key, tie_key, low, high, draw, node_load, pipe_limit = elements
    hubs, count, steps = low.shape
    point, spare_mw = np.empty_like(low), np.zeros_like(low)
    order, terms = np.arange(count), np.empty((3, count))
    price, tie, headroom = terms[0], terms[1], terms[2]
    lack, free = np.empty(node_load.shape[1]), np.empty(len(graph.origins))
    work = np.empty((2, len(lack)), np.int64)
    for h in range(hubs):
        for t in range(steps):
            lack[:] = node_load[h, :, t]
            for e in range(count):
                per_mw = draw[h, e, t]
                lack[graph.element_nodes[e]] += max(per_mw * low[h, e, t], per_mw * high[h, e, t])
                headroom[e] = abs(per_mw) * max(high[h, e, t] - low[h, e, t], 0.0)
                price[e], tie[e] = (-key[h, e, t] / per_mw, -tie_key[h, e, t] / per_mw) if per_mw else (0.0, 0.0)
            if store >= 0:
                price[store] = -1e30
            _sort(order, price, tie)
            _route(graph, pipe_limit[h, :, t], free, lack, work)
            _supply(graph, order, terms, free, lack, work)
            for e in range(count):
                per_mw, least, most = draw[h, e, t], low[h, e, t], high[h, e, t]
                if per_mw == 0:
                    point[h, e, t] = least if key[h, e, t] > 0 else most if key[h, e, t] < 0 else idle[h, e, t]
                elif headroom[e] >= abs(per_mw) * (most - least):
                    point[h, e, t] = most if per_mw > 0 else least
                else:
                    point[h, e, t] = (least if per_mw > 0 else most) + headroom[e] / per_mw
            if store >= 0:
                lack[:] = 0.0
                lack[graph.element_nodes[store]] = high[h, store, t] - point[h, store, t]
                spare_mw[h, :, t] = headroom
                headroom[store] = 0.0
                _supply(graph, order, terms, free, lack, work)
                spare_mw[h, :, t] -= headroom
                spare_mw[h, store, t] = 0.0
    return point, spare_mw


@kernel
def free_capacity_mw(graph: Graph, net_draw_mw: Floats, pipe_limit: Floats) -> Floats:
    """[link, step] What is left of the limits [pipe, step] when the nodes draw this much [node, step]."""
    free_mw, work = np.empty((net_draw_mw.shape[1], len(graph.origins))), np.empty((2, len(net_draw_mw)), np.int64)
    for t in range(len(free_mw)):
        _route(graph, pipe_limit[:, t], free_mw[t], net_draw_mw[:, t].copy(), work)
    return free_mw.T


@kernel
def node_prices(graph: Graph, price: Floats, headroom_mw: Floats, free_mw: Floats) -> Floats:
    """[node, step] The price of the cheapest element [element, step] that can send more there; infinite without one."""
    prices = np.full((len(graph.firsts) - 1, price.shape[1]), np.inf)
    queue = np.empty(len(prices), np.int64)
    for t in range(price.shape[1]):
        for e in np.argsort(price[:, t]):
            if headroom_mw[e, t] > _ROOM_MW and prices[graph.element_nodes[e], t] == np.inf:
                queue[0], done, count = graph.element_nodes[e], 0, 1
                prices[queue[0], t] = price[e, t]
                while done < count:
                    for link in graph.leaving[graph.firsts[queue[done]] : graph.firsts[queue[done] + 1]]:
                        other = graph.origins[link ^ 1]
                        if free_mw[link, t] > _ROOM_MW and prices[other, t] == np.inf:
                            prices[other, t], queue[count] = price[e, t], other
                            count += 1
                    done += 1
    return prices


@kernel
def allot(graph: Graph, wanted_mw: Floats, room_mw: Floats, free_mw: Floats) -> Floats:
    """[node, step] How much each node may send, of `wanted_mw`, to the nodes that have room. Uses up `free_mw`.

    No allotment counts on another's flow, so they can be used in any combination. A first round shares the room in
    proportion.
    """
    allotted_mw, work = np.zeros_like(wanted_mw), np.empty((2, len(wanted_mw)), np.int64)
    for t in range(wanted_mw.shape[1]):
        room, free = room_mw[:, t].copy(), free_mw[:, t].copy()
        for share in (min(1.0, room.sum() / max(wanted_mw[:, t].sum(), _NOTHING_MW)), 1.0):
            for node in range(len(room)):
                amount = share * wanted_mw[node, t] - allotted_mw[node, t]
                allotted_mw[node, t] += _send(graph, free, room, node, amount, False, work)
        free_mw[:, t] = free
    return allotted_mw
