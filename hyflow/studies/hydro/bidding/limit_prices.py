"""The limit prices of one day's bids, improved on price scenarios. Compiled with numba.

A tranche should bid what its water is expected to cost if the step's price is just its limit. Such a price hints at
the other steps' prices, and so at which other bids are accepted, whether a reservoir reaches a limit, and what water
is worth at midnight. Each round runs the bids through all scenarios, finds each tranche's cost in each, and moves its
limit towards the cost in the scenarios whose price is near it.

Water that a reservoir lacks, or cannot hold, costs what it takes to go back on the least profitable accepted bid.
Arrays by reservoir end with the river, whose water is worth nothing.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from hyflow.model.base import Floats, Ints

_SPARE, _ROOM, _LACKING, _EXCESS = range(4)
"""How far a level may fall and rise until it meets a limit later in the day, and what water is worth beyond that."""
_ROUNDS = 10
_FIRST_PACE = 0.6
"""The share of the way that a limit moves in the first round. All move at once, so the whole way would overshoot."""
_STEEPEST = 0.7
"""The most by which a tranche's cost is taken to rise with the price."""


class PlantDay(NamedTuple):
    """The fields of a `Cascade` for one day, and what is expected of that day."""

    source: Ints
    target: Ints
    spill_to: Ints
    lowest_hm3: Floats
    highest_hm3: Floats
    least_hm3: Floats
    tranche_hm3: Floats
    mwh_per_hm3: Floats
    level_hm3: Floats
    inflow_hm3: Floats
    """[step, reservoir], less the residual flow."""
    points_hm3: Floats
    """[reservoir, point]: the levels of the water values at midnight."""
    imbalance_cost: float


@njit(cache=True, nogil=True, error_model="numpy")
def improve_limits(limit: Floats, plant: PlantDay, price: Floats, water_value: Floats) -> None:
    """Change `limit` [step, machine, tranche] in place.

    The scenarios are `price` [scenario, step] and the `water_value` [scenario, reservoir, point] that each ends with.
    """
    scenarios, steps = price.shape
    _, machines, tranches = limit.shape
    places = len(plant.level_hm3) + 1
    cost = np.empty((steps, machines, tranches, scenarios))
    accepted, level = np.empty((steps, machines)), np.empty((steps, places))
    margins, end = np.empty((steps, places, 4)), np.zeros((places, 2))
    for done in range(_ROUNDS):
        for scenario in range(scenarios):
            final = _run(limit, plant, price[scenario], accepted, level)
            _end_values(plant, water_value[scenario], final, end)
            _margins(plant, price[scenario], accepted, level, end, margins)
            for step in range(steps):
                for machine in range(machines):
                    source, target, rate = plant.source[machine], plant.target[machine], plant.mwh_per_hm3[machine]
                    undone = price[scenario, step] * rate + plant.imbalance_cost * abs(rate)
                    for tranche in range(tranches):
                        more = (tranche + 0.5 - accepted[step, machine]) * plant.tranche_hm3[step, machine]
                        taken, left = end[source, 0] - more * end[source, 1], end[target, 0] + more * end[target, 1]
                        if more > margins[step, source, _SPARE]:
                            taken = max(taken, min(margins[step, source, _LACKING], undone + left))
                        elif -more > margins[step, source, _ROOM]:
                            taken = min(taken, margins[step, source, _EXCESS])
                        if more > margins[step, target, _ROOM]:
                            left = min(left, max(margins[step, target, _EXCESS], taken - undone))
                        elif -more > margins[step, target, _SPARE]:
                            left = max(left, margins[step, target, _LACKING])
                        cost[step, machine, tranche, scenario] = (taken - left) / rate
        for step in range(steps):
            _move_limits(limit[step], price[:, step], cost[step], plant.mwh_per_hm3, _FIRST_PACE / (1 + done / 4))


@njit(error_model="numpy")
def _run(limit: Floats, plant: PlantDay, price: Floats, accepted: Floats, level: Floats) -> Floats:
    """Fill in the counts of `accepted` tranches, and each `level` before it is brought within its limits.

    Returns the levels at midnight.
    """
    steps, machines, tranches = limit.shape
    now, flow = np.zeros(level.shape[1]), np.empty(machines)
    for reservoir in range(len(now) - 1):
        now[reservoir] = plant.level_hm3[reservoir]
    for step in range(steps):
        for machine in range(machines):
            count = 0
            for tranche in range(tranches):
                count += (price[step] - limit[step, machine, tranche]) * plant.mwh_per_hm3[machine] > 0
            accepted[step, machine], flow[machine] = count, count * plant.tranche_hm3[step, machine]
            now[plant.source[machine]] -= flow[machine] + plant.least_hm3[step, machine]
            now[plant.target[machine]] += flow[machine] + plant.least_hm3[step, machine]
        for reservoir in range(len(now) - 1):
            now[reservoir] += plant.inflow_hm3[step, reservoir]
            level[step, reservoir] = now[reservoir]
            lowest, highest = plant.lowest_hm3[step, reservoir], plant.highest_hm3[step, reservoir]
            if lowest <= now[reservoir] <= highest:
                continue
            for machine in range(machines):
                source, target = plant.source[machine], plant.target[machine]
                beyond = (source == reservoir) * (lowest - now[source]) + (target == reservoir) * (
                    now[target] - highest
                )
                cut = min(max(beyond, 0.0), flow[machine])
                flow[machine] -= cut
                now[source] += cut
                now[target] -= cut
            now[plant.spill_to[reservoir]] += max(now[reservoir] - highest, 0.0)
            now[reservoir] = min(now[reservoir], highest)
    return now


@njit(error_model="numpy")
def _end_values(plant: PlantDay, water_value: Floats, level_hm3: Floats, end: Floats) -> None:
    """Fill in each reservoir's water value at midnight, and its slope, both over a fiftieth of the reservoir."""
    for reservoir in range(len(water_value)):
        points, values = plant.points_hm3[reservoir], water_value[reservoir]
        reach = (points[-1] - points[0]) / 100 + 1e-9
        middle = min(max(level_hm3[reservoir], points[0] + reach), points[-1] - reach)
        below, above = _value_at(middle - reach, points, values), _value_at(middle + reach, points, values)
        end[reservoir, 0], end[reservoir, 1] = (below + above) / 2, (above - below) / (2 * reach)


@njit(error_model="numpy")
def _value_at(level_hm3: float, points: Floats, values: Floats) -> float:
    below, above = 0, len(points) - 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if points[middle] <= level_hm3 else (below, middle)
    share = min(max((level_hm3 - points[below]) / max(points[above] - points[below], 1e-200), 0.0), 1.0)
    return float(values[below] + share * (values[above] - values[below]))


@njit(error_model="numpy")
def _margins(plant: PlantDay, price: Floats, accepted: Floats, level: Floats, end: Floats, margins: Floats) -> None:
    """Fill in `margins` [step, reservoir], for a change of the level in that step."""
    steps, machines = accepted.shape
    for step in range(steps):
        margins[step, -1, _SPARE] = margins[step, -1, _ROOM] = np.inf
    for reservoir in range(len(end) - 1):
        lacking, excess = np.inf, end[plant.spill_to[reservoir], 0]
        for step in range(steps):
            for machine in range(machines):
                source, target, rate = plant.source[machine], plant.target[machine], plant.mwh_per_hm3[machine]
                undone = price[step] * rate + plant.imbalance_cost * abs(rate)
                if accepted[step, machine] and source == reservoir:
                    lacking = min(lacking, undone + end[target, 0])
                if accepted[step, machine] and target == reservoir:
                    excess = max(excess, end[source, 0] - undone)
            margins[step, reservoir, _LACKING] = lacking if lacking < np.inf else 2 * abs(end[reservoir, 0])
            margins[step, reservoir, _EXCESS] = excess
        spare, room = np.inf, np.inf
        for step in range(steps - 1, -1, -1):
            above = level[step, reservoir] - plant.lowest_hm3[step, reservoir]
            below = plant.highest_hm3[step, reservoir] - level[step, reservoir]
            # Water that a limit takes away, or adds, in this step does not reach the later ones.
            spare = max(spare, 0.0) - below if below < 0 else spare + min(above, 0.0) if spare < 0 else spare
            room = max(room, 0.0) - above if above < 0 else room + min(below, 0.0) if room < 0 else room
            if above < spare:
                spare, lacking = above, margins[step, reservoir, _LACKING]
            if below < room:
                room, excess = below, margins[step, reservoir, _EXCESS]
            margins[step, reservoir, _SPARE], margins[step, reservoir, _LACKING] = spare, lacking
            margins[step, reservoir, _ROOM], margins[step, reservoir, _EXCESS] = room, excess


@njit(error_model="numpy", fastmath=True)
def _move_limits(limit: Floats, price: Floats, cost: Floats, rate: Floats, pace: float) -> None:
    """Move one step's limits [machine, tranche] towards a local regression of `cost` [..., scenario] on the price."""
    lowest = highest = price[0]
    mean = width = 0.0
    for value in price:
        lowest, highest, mean = min(lowest, value), max(highest, value), mean + value / len(price)
    for value in price:
        width += abs(value - mean) / len(price) + 1e-9
    for machine in range(len(limit)):
        for tranche in range(limit.shape[1]):
            centre = min(max(limit[machine, tranche], lowest), highest)
            total = x = xx = y = xy = 0.0
            for scenario in range(len(price)):
                distance = price[scenario] - centre
                weight = 1 / (1 + (distance / width) ** 2) ** 2
                weighted = weight * cost[machine, tranche, scenario]
                total, x, xx = total + weight, x + weight * distance, xx + weight * distance**2
                y, xy = y + weighted, xy + weighted * distance
            slope = min(max((total * xy - x * y) / (total * xx - x * x + 1e-12), 0.0), _STEEPEST)
            limit[machine, tranche] += pace * ((y - slope * x) / total - limit[machine, tranche])
            if tranche and (limit[machine, tranche] - limit[machine, tranche - 1]) * rate[machine] < 0:
                limit[machine, tranche] = limit[machine, tranche - 1]
