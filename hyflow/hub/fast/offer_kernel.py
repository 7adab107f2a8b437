"""One step of many hubs from the levels that they have reached, compiled with numba: redispatch takes it 35,000 times.

`elements` is [attribute, hub, element, step] and `stores` [attribute, hub, store, step], with the attributes of
`ELEMENT_ATTRIBUTES` and `STORE_ATTRIBUTES`. Stores are the elements from `first` on. Points are [hub, element], and
levels and their worth [hub, store]. `MeritOrder` has the same limits and costs as arrays, and tests compare the two.
"""

import numpy as np
from numba import njit

from hyflow.hub.fast.merit_order_kernel import least_in_step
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


@njit(inline="always")
def _gain_mw(stores: Floats, h: int, s: int, t: int, charge_mw: float) -> float:
    return charge_mw * stores[_CHARGING, h, s, t] if charge_mw > 0 else charge_mw / stores[_DISCHARGING, h, s, t]


@njit(inline="always")
def _charge_mw(stores: Floats, h: int, s: int, t: int, gain_mw: float) -> float:
    return gain_mw / stores[_CHARGING, h, s, t] if gain_mw > 0 else gain_mw * stores[_DISCHARGING, h, s, t]


@njit(inline="always")
def _prepare(
    elements: Floats,
    stores: Floats,
    first: int,
    hours: float,
    h: int,
    t: int,
    level: Floats,
    worth: Floats,
    room: Floats,
) -> None:
    """Put a hub's bounds from its levels, its cost less the worth of storing, and its coupling into rows of `room`."""
    for e in range(elements.shape[2]):
        for attribute in range(len(ELEMENT_ATTRIBUTES)):
            room[attribute, e] = elements[attribute, h, e, t]
    for s in range(stores.shape[2]):
        e, left = first + s, level[h, s] * stores[_KEPT, h, s, t]
        least = _charge_mw(stores, h, s, t, (stores[_MIN_LEVEL, h, s, t] - left) / hours - stores[_INFLOW, h, s, t])
        most = _charge_mw(stores, h, s, t, (stores[_CAPACITY, h, s, t] - left) / hours)
        room[_LOW, e], room[_HIGH, e] = max(room[_LOW, e], least), min(room[_HIGH, e], most)
        room[_COST, e] -= worth[h, s]


@njit(cache=True, nogil=True)
def nearest_points(
    elements: Floats,
    stores: Floats,
    load: Floats,
    first: int,
    hours: float,
    t: int,
    level: Floats,
    worth: Floats,
    points: Floats,
    chosen: Bools,
) -> None:
    """Make the chosen hubs' points feasible at least cost: devices deviate only as far as they must."""
    count = elements.shape[2]
    room, ranks, wanted = np.empty((len(ELEMENT_ATTRIBUTES), count)), np.empty((3, count)), np.empty(count)
    low, high, rate, draw = room[_LOW], room[_HIGH], room[_COST], room[_COUPLING]
    for h in np.flatnonzero(chosen):
        _prepare(elements, stores, first, hours, h, t, level, worth, room)
        surplus = -load[h, t]
        for e in range(count):
            wanted[e] = min(max(points[h, e], low[e]), high[e])
            surplus -= draw[e] * wanted[e]
        for e in range(count):
            rises = draw[e] * surplus
            low[e], high[e] = low[e] if rises < 0 else wanted[e], high[e] if rises > 0 else wanted[e]
        least_in_step(rate, rate, low, high, wanted, draw, load[h, t], points[h], ranks)


@njit(inline="always")
def _store_cost_eur_per_h(elements: Floats, stores: Floats, h: int, s: int, e: int, t: int, charge_mw: float) -> float:
    """Wear, and the markups of the tranches that are used."""
    charging = charge_mw > 0
    slope = stores[_FALL if charging else _RISE, h, s, t] / OFFER_TRANCHES
    cost = 0.0 if charging else -charge_mw * stores[_WEAR, h, s, t]
    if slope:
        width_mw = max(elements[_HIGH, h, e, t] if charging else -elements[_LOW, h, e, t], 0.0) / OFFER_TRANCHES
        used = abs(charge_mw) / max(width_mw, 1e-12)
        full = np.floor(used)
        cost += slope * width_mw * (full * full / 2 + (used - full) * (full + 0.5))
    return cost


@njit(inline="always")
def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if abs(whole) > LEAST_MW else 0.0


@njit(cache=True, nogil=True)
def offer_steps(
    elements: Floats,
    stores: Floats,
    load: Floats,
    first: int,
    hours: float,
    t: int,
    level: Floats,
    worth: Floats,
    points: Floats,
    back_mw: Floats,
    shares: Floats,
) -> tuple[Floats, Floats, Floats, Bools, Floats]:
    """The fields of `Offers`. Steps end at `shares` of the way; of two or more, the first two are replaced."""
    _, hubs, count, _ = elements.shape
    steps = len(shares)
    edges, gain = np.empty((2, hubs, count)), np.zeros((2, steps, hubs, stores.shape[2]))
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
        _prepare(elements, stores, first, hours, h, t, level, worth, room)
        point = points[h]
        if draw[count - 1]:  # the last element is then the unserved load, which stays as it is
            low[count - 1] = high[count - 1] = point[count - 1]
        for side in range(2):
            edge, reach_mw, linear = edges[side, h], 0.0, 0.0
            for e in range(count):
                key[e] = (2 * side - 1) * room[_ELECTRICITY, e]
            least_in_step(key, rate, low, high, point, draw, load[h, t], edge, ranks)
            for e in range(count):
                reach_mw += room[_ELECTRICITY, e] * (edge[e] - point[e])
                linear += elements[_COST, h, e, t] * (edge[e] - point[e])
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
                    for s in range(stores.shape[2]):
                        e = first + s
                        since, until = (
                            point[e] + start * (edge[e] - point[e]),
                            point[e] + ends[step] * (edge[e] - point[e]),
                        )
                        gained_mw = _gain_mw(stores, h, s, t, until) - _gain_mw(stores, h, s, t, since)
                        added += _store_cost_eur_per_h(elements, stores, h, s, e, t, until) - worth[h, s] * gained_mw
                        added -= _store_cost_eur_per_h(elements, stores, h, s, e, t, since)
                        gain[side, step, h, s] = gained_mw / width_mw
                    headroom_mw[side, step, h], cost[side, step, h] = width_mw, added / width_mw
                    is_way_back[side, step, h] = ends[step] <= back
                start = ends[step]
    return edges, headroom_mw, cost, is_way_back, gain


@njit(cache=True, nogil=True)
def steer(stores: Floats, first: int, hours: float, t: int, lacking_mwh: Floats, points: Floats, chosen: Bools) -> None:
    """Add to the chosen hubs' charge what makes up for the energy [hub, store] that they lack at the step's start."""
    for h in np.flatnonzero(chosen):
        for s in range(stores.shape[2]):
            gain_mw = (
                _gain_mw(stores, h, s, t, points[h, first + s]) + lacking_mwh[h, s] * stores[_KEPT, h, s, t] / hours
            )
            points[h, first + s] = _charge_mw(stores, h, s, t, gain_mw)


@njit(cache=True, nogil=True)
def levels_after(stores: Floats, first: int, hours: float, t: int, level: Floats, points: Floats) -> Floats:
    """[hub, store] Stores spill only what they cannot hold."""
    after = np.empty_like(level)
    for h in range(level.shape[0]):
        for s in range(level.shape[1]):
            inflow_mw = stores[_INFLOW, h, s, t]
            filled = (
                level[h, s] * stores[_KEPT, h, s, t]
                + (_gain_mw(stores, h, s, t, points[h, first + s]) + inflow_mw) * hours
            )
            after[h, s] = filled - min(max(filled - stores[_CAPACITY, h, s, t], 0.0), inflow_mw * hours)
    return after
