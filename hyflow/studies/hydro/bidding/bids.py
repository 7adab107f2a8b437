"""The forward pass: each day's bids, made the evening before from the water values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hyflow.hub.seasonal.value_curves import read_curves, to_curves
from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.dispatch import HydroDispatch, deliver, joined
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.one_day import Day, ExpectedDay
from hyflow.studies.hydro.values.terminal_value import TerminalValues, points
from hyflow.studies.hydro.values.water_values import WaterValues, backward_pass, largest_first

TRANCHES = 4
_SWEEPS = 2
_SURPRISES = np.linspace(-2.4, 2.4, 5)
"""The deviations of a day's mean price for which bids are worked out, in standard deviations."""


@dataclass(frozen=True, eq=False)
class Belief:
    """The price states, wetness and inflow expected the evening before a day: [day, path], or [path] for one day."""

    slow: Floats
    fast: Floats
    wetness: Floats
    inflow_hm3: Floats
    """[..., path, reservoir], per step."""

    def __getitem__(self, day: int) -> "Belief":
        return Belief(self.slow[day], self.fast[day], self.wetness[day], self.inflow_hm3[day])


@dataclass(frozen=True, eq=False)
class Bids:
    """Each machine offers what lies between its least and its most flow, in equal tranches."""

    limit_price: Floats
    """[step, path, machine, tranche]: a turbine sells above it, and a pump buys below it."""
    mwh_per_hm3: Floats
    """[path, machine]"""
    least_hm3: Floats
    """[step, 1, machine], at any price."""
    tranche_hm3: Floats

    def accepted_hm3(self, price: Floats) -> Floats:
        """The flows [step, path, machine] at the prices [step, path]."""
        runs = (price[..., None, None] - self.limit_price) * self.mwh_per_hm3[..., None] > 0
        return self.least_hm3 + self.tranche_hm3 * runs.sum(axis=-1)


def forward_pass(
    values: WaterValues,
    level_hm3: Floats,
    price: Floats,
    inflow_hm3: Floats,
    beliefs: Belief,
    advance: Callable[[int], None] = lambda days: None,
) -> HydroDispatch:
    """Run from the levels [reservoir] through the prices [step, path] and inflows [day, path, reservoir].

    `advance` is told how many days are done.
    """
    level = np.tile(level_hm3, (price.shape[1], 1))
    daily = []
    for day, inflow in enumerate(inflow_hm3):
        steps = values.cascade.days.steps(day)
        accepted = make_bids(values, day, level, beliefs[day]).accepted_hm3(price[steps])
        daily.append(deliver(values.cascade, steps, level, inflow, accepted))
        level = daily[-1].level_hm3[-1]
        advance(day + 1)
    return joined(daily)


def operate_with_foresight(
    cascade: Cascade, price: Floats, inflow_hm3: Floats, level_hm3: Floats, end: TerminalValues
) -> HydroDispatch:
    """Both passes for known prices [step] and inflows [day, reservoir]: the counterpart of the linear programme."""
    inflow, nothing = inflow_hm3[:, None], np.zeros((len(inflow_hm3), 1))
    values = backward_pass(cascade, HydroOutlook(price, np.zeros(len(price)), inflow), end, level_hm3)
    return forward_pass(values, level_hm3, price[:, None], inflow, Belief(nothing, nothing, nothing, inflow))


def make_bids(values: WaterValues, day: int, level_hm3: Floats, belief: Belief) -> Bids:
    """Bids from the levels [path, reservoir].

    A high price in one step makes an expensive day likely, on which the reservoirs run lower and water is worth
    more. So the day is solved for several price surprises, and a tranche bids the price that meets its cost on the day
    which that price implies.
    """
    cascade, outlook, paths = values.cascade, values.outlook, len(level_hm3)
    surprise = outlook.surprise * _SURPRISES if outlook.surprise > 1e-9 else np.zeros(1)
    path_of_case = np.tile(np.arange(paths), len(surprise))
    fast = belief.fast[path_of_case] + np.repeat(surprise, paths)
    cases = Belief(belief.slow[path_of_case], fast, belief.wetness[path_of_case], belief.inflow_hm3[path_of_case])
    today, expected = _expect_day(values, day, level_hm3[path_of_case], cases)
    costs = np.array(np.split(_tranche_costs(values, today, expected), len(surprise), axis=1))

    limit = costs[0]
    if len(surprise) > 1:
        stretch = 1 + np.pi**2 / 3 * (today.noise_scale / outlook.surprise) ** 2
        expected_price = outlook.forward[today.steps, None] + belief.slow + belief.fast
        limit = _meeting_price((expected_price + np.outer(surprise, stretch)[..., None])[..., None, None], costs)
    least = cascade.least_hm3[today.steps, None]
    return Bids(limit, cascade.mwh_per_hm3(level_hm3), least, (cascade.most_hm3[today.steps, None] - least) / TRANCHES)


def _meeting_price(prices: Floats, costs: Floats) -> Floats:
    """Where rising prices [surprise, ...] meet the costs that go with them. Beyond the ends the cost stays as it is."""
    margin = prices - costs
    below, above = np.maximum(-margin, 0), np.maximum(margin, 0)
    losing = (below[:-1] + below[1:]) / np.maximum(below[:-1] + below[1:] + above[:-1] + above[1:], 1e-200)
    return prices[0] - above[0] + (np.diff(prices, axis=0) * losing).sum(axis=0) + below[-1]


def _tranche_costs(values: WaterValues, today: Day, expected: dict[int, ExpectedDay]) -> Floats:
    """The marginal cost [step, case, machine, tranche]:  (λ_source - λ_target) / rate.

    λ is the water value at the level that the tranche leads to, and the rate is the machine's MWh/hm³.
    """
    cascade = values.cascade
    levels = np.stack([expected[reservoir].level_hm3 for reservoir in sorted(expected)], axis=-1)
    rate = cascade.mwh_per_hm3(np.concatenate([today.level_hm3[None], levels[:-1]]))
    span = (cascade.most_hm3[today.steps] - cascade.least_hm3[today.steps])[:, None, :, None]
    margin = (
        today.price[..., None] * rate + today.water_value[..., cascade.target] - today.water_value[..., cascade.source]
    )
    beyond = ((np.arange(TRANCHES) + 0.5) / TRANCHES - today.chance(margin, rate)[..., None]) * span
    cost = np.zeros(beyond.shape)
    links = cascade.machine_links()
    for machine, reservoir in zip(*np.nonzero(links), strict=True):
        sign, path = links[machine, reservoir], expected[reservoir]
        curves, grid_points = (table.reshape(-1, table.shape[-1]) for table in (path.curves, path.grid_points))
        for tranche in range(TRANCHES):
            level = path.level_hm3 + sign * beyond[:, :, machine, tranche]
            (water_value,) = read_curves(curves, level.ravel(), grid_points)
            cost[:, :, machine, tranche] -= sign * water_value.reshape(level.shape)
    return cost / rate[..., None]


def _expect_day(values: WaterValues, day: int, level_hm3: Floats, belief: Belief) -> tuple[Day, dict[int, ExpectedDay]]:
    """Solve the day's steps again, for the levels, prices and inflows now expected."""
    cascade, outlook = values.cascade, values.outlook
    steps, levels = cascade.days.steps(day), points(cascade, day)
    slow = outlook.slow.weights(belief.slow + outlook.gain * belief.fast)
    by_state = np.einsum(
        "cs,cf,cw->csfw", slow, outlook.fast.weights(belief.fast), outlook.wetness.weights(belief.wetness)
    )
    weights = by_state.reshape(len(level_hm3), -1)
    end_value = weights @ values.water_value[:, day].reshape(len(levels), weights.shape[1], -1)
    end_curves = [
        to_curves(value, level, grid) for value, level, grid in zip(end_value, levels, values.value_grids, strict=True)
    ]

    price = outlook.forward[steps, None] + belief.slow + belief.fast
    today = Day(cascade, steps, price, outlook.noise_scale[steps], level_hm3, np.zeros((*price.shape, len(levels) + 1)))
    for reservoir, curve in enumerate(end_curves):
        (at_start,) = read_curves(curve, level_hm3[:, reservoir], values.value_grids[reservoir])
        today.water_value[:, :, reservoir] = at_start
    inflow = belief.inflow_hm3 + (cascade.release_hm3[steps] @ cascade.spill_links())[:, None]
    paths: dict[int, ExpectedDay] = {}
    for reservoir in largest_first(cascade) * (_SWEEPS if len(levels) > 1 else 1):
        spill = sum(path.spill_hm3 for above, path in paths.items() if cascade.spill_to[above] == reservoir)
        paths[reservoir] = today.expect(
            reservoir, values.value_grids[reservoir], end_curves[reservoir], inflow[:, :, reservoir] + spill
        )
        today.water_value[:, :, reservoir] = paths[reservoir].water_value
    return today, paths
