"""One step of many hubs from the levels that they have reached, compiled with numba: redispatch takes it 35,000 times.

`elements` is [hub, attribute, element] and `stores` [hub, store, attribute], with the attributes of
`ELEMENT_ATTRIBUTES` and `STORE_ATTRIBUTES`. Stores are the elements from `first` on. Points are [hub, element], and
levels and their worth [hub, store]. `MeritOrder` has the same limits and costs as arrays, and tests compare the two.
"""

import numpy as np

from hyflow.hub.fast.merit_order_kernel import least_in_step
from hyflow.kernels import inner, kernel
from hyflow.model.base import Bools, Floats
from hyflow.model.hub import OFFER_TRANCHES

ELEMENT_ATTRIBUTES = ("low", "high", "cost", "electricity", "coupling")
_LOW, _HIGH, _COST, _ELECTRICITY, _COUPLING = range(len(ELEMENT_ATTRIBUTES))
STORE_ATTRIBUTES = (
    *("min_level", "capacity", "inflow", "kept", "charge_efficiency", "discharge_efficiency"),
    *("wear_cost", "offer_rise", "bid_fall"),
)
_MIN_LEVEL, _CAPACITY, _INFLOW, _KEPT, _CHARGING, _DISCHARGING, _WEAR, _RISE, _FALL = range(len(STORE_ATTRIBUTES))

LEAST_MW = 1e-6


@inner
def _gain_mw(stores: Floats, h: int, s: int, charge_mw: float) -> float:
    return charge_mw * stores[h, s, _CHARGING] if charge_mw > 0 else charge_mw / stores[h, s, _DISCHARGING]


@inner
def _charge_mw(stores: Floats, h: int, s: int, gain_mw: float) -> float:
    return gain_mw / stores[h, s, _CHARGING] if gain_mw > 0 else gain_mw * stores[h, s, _DISCHARGING]


@inner
def _prepare(
    elements: Floats,
    stores: Floats,
    first: int,
    hours: float,
    h: int,
    level: Floats,
    worth: Floats,
    room: Floats,
) -> None:
    """Put a hub's bounds from its levels, its cost less the worth of storing, and its coupling into rows of `room`."""
    for e in range(elements.shape[2]):
        for attribute in range(len(ELEMENT_ATTRIBUTES)):
            room[attribute, e] = elements[h, attribute, e]
    for s in range(stores.shape[1]):
        e, left = first + s, level[h, s] * stores[h, s, _KEPT]
        least = _charge_mw(stores, h, s, (stores[h, s, _MIN_LEVEL] - left) / hours - stores[h, s, _INFLOW])
        most = _charge_mw(stores, h, s, (stores[h, s, _CAPACITY] - left) / hours)
        room[_LOW, e], room[_HIGH, e] = max(room[_LOW, e], least), min(room[_HIGH, e], most)
        room[_COST, e] -= worth[h, s]


@kernel
def nearest_points(
    elements: Floats,
    stores: Floats,
    load: Floats,
    first: int,
    hours: float,
    level: Floats,
    worth: Floats,
    points: Floats,
    chosen: Bools,
) -> None:
    """Make the chosen hubs' points feasible at least cost: devices deviate only as far as they must."""
    count = elements.shape[2]
    room, ranks, wanted = np.empty((len(ELEMENT_ATTRIBUTES), count)), np.empty((3, count)), np.empty(count)
    low, high, rate, draw = room[_LOW], room[_HIGH], room[_COST], room[_COUPLING]
    for h in range(len(chosen)):
        if not chosen[h]:
            continue
        _prepare(elements, stores, first, hours, h, level, worth, room)
        surplus = -load[h]
        for e in range(count):
            wanted[e] = min(max(points[h, e], low[e]), high[e])
            surplus -= draw[e] * wanted[e]
        for e in range(count):
            rises = draw[e] * surplus
            low[e], high[e] = low[e] if rises < 0 else wanted[e], high[e] if rises > 0 else wanted[e]
        least_in_step(rate, rate, low, high, wanted, draw, load[h], points[h], ranks)


@inner
def _store_cost_eur_per_h(elements: Floats, stores: Floats, h: int, s: int, e: int, charge_mw: float) -> float:
    """Wear, and the markups of the tranches that are used."""
    charging = charge_mw > 0
    slope = stores[h, s, _FALL if charging else _RISE] / OFFER_TRANCHES
    cost = 0.0 if charging else -charge_mw * stores[h, s, _WEAR]
    if slope:
        width_mw = max(elements[h, _HIGH, e] if charging else -elements[h, _LOW, e], 0.0) / OFFER_TRANCHES
        used = abs(charge_mw) / max(width_mw, 1e-12)
        full = np.floor(used)
        cost += slope * width_mw * (full * full / 2 + (used - full) * (full + 0.5))
    return cost


@inner
def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if abs(whole) > LEAST_MW else 0.0


@kernel
def offer_steps(
    elements: Floats,
    stores: Floats,
    load: Floats,
    first: int,
    hours: float,
    level: Floats,
    worth: Floats,
    points: Floats,
    back_mw: Floats,
    shares: Floats,
) -> tuple[Floats, Floats, Floats, Bools, Floats]:
    """The fields of `Offers`. Steps end at `shares` of the way; of two or more, the first two are replaced."""
    hubs, _, count = elements.shape
    steps = len(shares)
    edges, gain = np.empty((2, hubs, count)), np.zeros((2, steps, hubs, stores.shape[1]))
    headroom_mw, cost = np.zeros((2, steps, hubs)), np.zeros((2, steps, hubs))
    is_way_back = np.zeros((2, steps, hubs), np.bool_)
    room, ranks, key, ends = (
        np.empty((len(ELEMENT_ATTRIBUTES), count)),
        np.empty((3, count)),
        np.empty(count),
        shares.copy(),
    )
    low, high, rate, draw = room[_LOW], room[_HIGH], room[_COST], room[_COUPLING]
    for h in range(hubs):
        _prepare(elements, stores, first, hours, h, level, worth, room)
        point = points[h]
        if draw[count - 1]:  # the last element is then the unserved load, which stays as it is
            low[count - 1] = high[count - 1] = point[count - 1]
        for side in range(2):
            edge, reach_mw, linear = edges[side, h], 0.0, 0.0
            for e in range(count):
                key[e] = (2 * side - 1) * room[_ELECTRICITY, e]
            least_in_step(key, rate, low, high, point, draw, load[h], edge, ranks)
            for e in range(count):
                reach_mw += room[_ELECTRICITY, e] * (edge[e] - point[e])
                linear += elements[h, _COST, e] * (edge[e] - point[e])
            if abs(reach_mw) <= LEAST_MW:
                continue
            back, start = _share(back_mw[h], reach_mw), 0.0
            if steps > 1:
                for step in range(steps):
                    end = (
                        back
                        if step == 0
                        else _share(-point[first], edge[first] - point[first])
                        if step == 1
                        else shares[step]
                    )
                    at = step
                    while at and ends[at - 1] > end:
                        ends[at] = ends[at - 1]
                        at -= 1
                    ends[at] = end
            for step in range(steps):
                width_mw, added = (ends[step] - start) * abs(reach_mw), (ends[step] - start) * linear
                if width_mw > LEAST_MW:
                    for s in range(stores.shape[1]):
                        e = first + s
                        since, until = (
                            point[e] + start * (edge[e] - point[e]),
                            point[e] + ends[step] * (edge[e] - point[e]),
                        )
                        gained_mw = _gain_mw(stores, h, s, until) - _gain_mw(stores, h, s, since)
                        added += _store_cost_eur_per_h(elements, stores, h, s, e, until) - worth[h, s] * gained_mw
                        added -= _store_cost_eur_per_h(elements, stores, h, s, e, since)
                        gain[side, step, h, s] = gained_mw / width_mw
                    headroom_mw[side, step, h], cost[side, step, h] = width_mw, added / width_mw
                    is_way_back[side, step, h] = ends[step] <= back
                start = ends[step]
    return edges, headroom_mw, cost, is_way_back, gain


@kernel
def steer(
    stores: Floats, first: int, hours: float, level: Floats, target: Floats, points: Floats, chosen: Bools
) -> None:
    """Add to the chosen hubs' charge what makes up for the energy by which they start the step below `target`."""
    for h in range(len(chosen)):
        for s in range(stores.shape[1] * chosen[h]):
            lacking_mw = (target[h, s] - level[h, s]) * stores[h, s, _KEPT] / hours
            points[h, first + s] = _charge_mw(stores, h, s, _gain_mw(stores, h, s, points[h, first + s]) + lacking_mw)


@kernel
def draw_mw(elements: Floats, points: Floats) -> Floats:
    total_mw = np.zeros(len(points))
    for h in range(len(points)):
        for e in range(points.shape[1]):
            total_mw[h] += elements[h, _ELECTRICITY, e] * points[h, e]
    return total_mw


@kernel
def move(elements: Floats, edges: Floats, headroom_mw: Floats, taken_mw: Floats, points: Floats, moved: Bools) -> float:
    """Move the points by the extra draws `taken_mw` [offer step · hub]. Gives the most by which a hub misses them."""
    _, steps, hubs = headroom_mw.shape
    missed_mw = 0.0
    for h in range(hubs):
        move_mw = reach_mw = 0.0
        for step in range(steps):
            move_mw += taken_mw[step * hubs + h]
        if move_mw != 0:
            side, moved[h] = int(move_mw < 0), True
            for step in range(steps):
                reach_mw += headroom_mw[side, step, h]
            share = min(abs(move_mw) / max(reach_mw, LEAST_MW), 1.0)
            for e in range(points.shape[1]):
                change = share * (edges[side, h, e] - points[h, e])
                points[h, e] += change
                move_mw -= elements[h, _ELECTRICITY, e] * change
            missed_mw = max(missed_mw, abs(move_mw))
    return missed_mw


@kernel
def advance(
    stores: Floats, first: int, hours: float, level: Floats, points: Floats, chosen: Bools, after: Floats
) -> None:
    """Put the chosen hubs' levels at the step's end into `after`. Stores spill only what they cannot hold."""
    for h in range(len(chosen)):
        for s in range(stores.shape[1] * chosen[h]):
            inflow_mw, gain_mw = stores[h, s, _INFLOW], _gain_mw(stores, h, s, points[h, first + s])
            filled = level[h, s] * stores[h, s, _KEPT] + (gain_mw + inflow_mw) * hours
            after[h, s] = filled - min(max(filled - stores[h, s, _CAPACITY], 0.0), inflow_mw * hours)
