"""A day's bids, made the evening before from the water values."""

from dataclasses import dataclass

import numpy as np

from hyflow.hub.seasonal.value_curves import read_curves, to_curves
from hyflow.model.base import Floats
from hyflow.studies.hydro.bidding.beliefs import Belief, MidnightValues
from hyflow.studies.hydro.bidding.limit_prices import PlantDay, improve_limits
from hyflow.studies.hydro.values.choice import PlantValues
from hyflow.studies.hydro.values.one_day import Day, ExpectedDay
from hyflow.studies.hydro.values.terminal_value import points
from hyflow.studies.hydro.values.water_values import largest_first

TRANCHES = 4
_SWEEPS = 2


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


def make_bids(
    values: PlantValues, day: int, level_hm3: Floats, belief: Belief, midnight: MidnightValues, imbalance_cost: float
) -> Bids:
    """Bids from the levels [path, reservoir].

    Each tranche bids its cost on the expected day. A planner that allows for uncertainty starts from there, and
    improves the limits on the day's price scenarios.
    """
    cascade, steps = values.cascade, values.cascade.days.steps(day)
    inflow = belief.inflow_hm3 + (cascade.release_hm3[steps] @ cascade.spill_links())[:, None]
    limit = _tranche_costs(values, *_expect_day(values, day, level_hm3, belief.price.T, midnight, inflow))
    least, rate = cascade.least_hm3[steps], cascade.mwh_per_hm3(level_hm3)
    tranche = (cascade.most_hm3[steps] - least) / TRANCHES
    if values.outlook.stochastic:
        price = belief.price[:, None] + belief.scatter
        levels = points(cascade, day)
        for path, water_value in enumerate(midnight.after(price)):
            plant = PlantDay(
                source=cascade.source,
                target=cascade.target,
                spill_to=cascade.spill_to,
                lowest_hm3=cascade.lowest_hm3[steps].copy(),
                highest_hm3=cascade.highest_hm3[steps].copy(),
                least_hm3=least.copy(),
                tranche_hm3=tranche.copy(),
                mwh_per_hm3=rate[path].copy(),
                level_hm3=level_hm3[path].astype(float),
                inflow_hm3=inflow[:, path].copy(),
                points_hm3=levels,
                imbalance_cost=float(imbalance_cost),
            )
            improved = limit[:, path].copy()  # arrays of one layout, so that the kernel is compiled once
            improve_limits(improved, plant, price[path].copy(), water_value.copy())
            limit[:, path] = improved
    return Bids(limit, rate, least[:, None], tranche[:, None])


def _tranche_costs(values: PlantValues, today: Day, expected: dict[int, ExpectedDay]) -> Floats:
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


def _expect_day(
    values: PlantValues, day: int, level_hm3: Floats, price: Floats, midnight: MidnightValues, inflow_hm3: Floats
) -> tuple[Day, dict[int, ExpectedDay]]:
    """Solve the day's steps again, for the levels, prices and net inflows [step, path, reservoir] now expected."""
    cascade, outlook = values.cascade, values.outlook
    steps, levels = cascade.days.steps(day), points(cascade, day)
    end_value = midnight.after(price.T[:, None])[:, 0].swapaxes(0, 1)
    end_curves = [
        to_curves(value, level, grid) for value, level, grid in zip(end_value, levels, values.value_grids, strict=True)
    ]

    today = Day(cascade, steps, price, outlook.noise_scale[steps], level_hm3, np.zeros((*price.shape, len(levels) + 1)))
    for reservoir, curve in enumerate(end_curves):
        (at_start,) = read_curves(curve, level_hm3[:, reservoir], values.value_grids[reservoir])
        today.water_value[:, :, reservoir] = at_start
    paths: dict[int, ExpectedDay] = {}
    for reservoir in largest_first(cascade) * (_SWEEPS if len(levels) > 1 else 1):
        spill = sum(path.spill_hm3 for above, path in paths.items() if cascade.spill_to[above] == reservoir)
        paths[reservoir] = today.expect(
            reservoir, values.value_grids[reservoir], end_curves[reservoir], inflow_hm3[:, :, reservoir] + spill
        )
        today.water_value[:, :, reservoir] = paths[reservoir].water_value
    return today, paths
