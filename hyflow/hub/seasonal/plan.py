"""A year-long plan for one store, from which short rolling horizons take their terminal value."""

from dataclasses import dataclass

import numpy as np

from hyflow.hub.seasonal.value_curves import bellman_steps, follow_curves, read_curves
from hyflow.model.base import Bools, Floats

FINAL_SPREAD = 0.1
"""The `final_spread` for a rolling hub that follows a plan. Assumed."""

_GRID_POINTS = 128
_BLOCK_SHARE = 0.03
"""A large store's limits are enforced once per block of steps, in which at most this share of its range is used."""


@dataclass(frozen=True, eq=False)
class SeasonalPlan:
    """A store's level and marginal value at the end of each step. A cycle starts at the level at which it ends."""

    level_mwh: Floats
    value_eur_per_mwh: Floats
    """The value of one more MWh in store, before the losses of discharging. Never negative."""


def expected_price(price: Floats, step_hours: float, weeks: int) -> Floats:
    """What a trader knows of each step's price: the mean at that time of the week, over `weeks` before and after.

    Nearer weeks weigh more. With 0 weeks it is the price itself.
    """
    total, weights, week = price * (weeks + 1.0), np.full(len(price), weeks + 1.0), round(7 * 24 / step_hours)
    for distance in range(1, min(weeks, (len(price) - 1) // week) + 1):
        weight, shift = weeks + 1 - distance, distance * week
        total[shift:] += weight * price[:-shift]
        total[:-shift] += weight * price[shift:]
        weights[shift:] += weight
        weights[:-shift] += weight
    return total / weights


def seasonal_plan(
    price: Floats,
    inflow_mw: Floats | float,
    step_hours: float,
    capacity_mwh: float,
    max_charge_mw: Floats | float,
    max_discharge_mw: Floats | float,
    charge_efficiency: float = 1.0,
    discharge_efficiency: float = 1.0,
    *,
    min_level_mwh: Floats | float = 0.0,
    wear_cost: float = 0.0,
    offer_rise: Floats | float = 0.0,
    bid_fall: Floats | float = 0.0,
    end_levels_mwh: tuple[float, float] | None = None,
) -> SeasonalPlan:
    """The most profitable cycle of a price taker, if the period repeats for ever.

        max Σ (price·(discharge - charge) - wear_cost·discharge)·dt
        level[t] = level[t-1] + (inflow - spill + η_c·charge - discharge/η_d)·dt,    level[-1] = level[T-1]

    dt is the step length, T the count of steps, and η_c and η_d are the two efficiencies. Powers are on the grid side
    and spill is at most the inflow, as in a hub's storage. Steps shorter than an hour are planned by the hour.
    `offer_rise` and `bid_fall` are those of a hub's storage, without its tranches.

    With `end_levels_mwh` the period does not repeat: it starts at the first level, and ends as near the second as the
    store's rates allow.
    """
    steps = len(price)
    floor = np.broadcast_to(np.asarray(min_level_mwh, dtype=float), steps)
    if floor.max() > capacity_mwh:
        raise ValueError(f"the least level of {floor.max():g} MWh is above the capacity of {capacity_mwh:g} MWh")
    starts = np.arange(0, steps, max(1, round(1 / step_hours)))
    lengths = np.diff(starts, append=steps)

    def energy_mwh(power_mw: Floats | float) -> Floats:
        return np.add.reduceat(np.broadcast_to(power_mw * step_hours, steps), starts)

    def mean(values: Floats | float) -> Floats:
        return np.add.reduceat(np.broadcast_to(values, steps), starts) / lengths

    mean_price = mean(price)
    value_grid, gain = _gains(
        fill_above=mean_price / charge_efficiency,
        draw_below=(mean_price - wear_cost) * discharge_efficiency,
        inflow=energy_mwh(inflow_mw),
        fill=energy_mwh(max_charge_mw * charge_efficiency),
        draw=energy_mwh(max_discharge_mw / discharge_efficiency),
        fill_range=mean(bid_fall) / charge_efficiency,
        draw_range=mean(offer_rise) * discharge_efficiency,
    )
    block = _block_steps(gain, capacity_mwh - floor[0], lengths[0] * step_hours) if np.ptp(floor) == 0 else 1
    blocks = np.arange(0, len(starts), block)
    block_gain = np.add.reduceat(gain, blocks) if block > 1 else gain
    lowest = _passable_floor(np.maximum.reduceat(floor, starts[blocks]), block_gain[:, 0], -block_gain[:, -1])
    blocks_a_day = max(1, round(24 / (block * lengths[0] * step_hours)))
    if end_levels_mwh is None:
        level, value = _cycle(value_grid, block_gain, lowest, capacity_mwh, blocks_a_day)
    else:
        level, value = _between(*end_levels_mwh, value_grid, block_gain, lowest, capacity_mwh)
    if block > 1:
        level = np.clip(_within_blocks(level, gain, block_gain, block), floor[0], capacity_mwh)

    return SeasonalPlan(
        level_mwh=np.interp(np.arange(1, steps + 1), np.append(starts, steps), level),
        value_eur_per_mwh=np.repeat(np.maximum(value, 0.0), np.add.reduceat(lengths, blocks)),
    )


def _cycle(
    value_grid: Floats, gain: Floats, lowest: Floats, capacity: float, steps_a_day: int
) -> tuple[Floats, Floats]:
    """The level at the start and after each step, and the value after each step."""
    highest = np.full(len(gain), float(capacity))
    start = _cyclic_level(gain, lowest, capacity, steps_a_day)
    first_curve, curves = bellman_steps(np.full(len(value_grid), start), gain, lowest, highest)
    level = follow_curves(start, curves, gain)

    # The fixed end level distorts the values before it, so they come from a year that is followed by another.
    _, curves = bellman_steps(first_curve, gain, lowest, highest)
    return np.append(start, level), _values_at(level, curves, value_grid, lowest, capacity)


def _between(
    start: float, end: float, value_grid: Floats, gain: Floats, lowest: Floats, capacity: float
) -> tuple[Floats, Floats]:
    """As `_cycle`, from one level to another."""
    highest, reach = np.full(len(gain), float(capacity)), np.full(2, start)
    for extremes, low in zip(gain[:, [0, -1]], lowest, strict=True):
        reach = np.clip(reach + extremes, low, capacity)
    _, curves = bellman_steps(np.full(len(value_grid), np.clip(end, reach[1], reach[0])), gain, lowest, highest)
    level = follow_curves(start, curves, gain)
    return np.append(start, level), _values_at(level, curves, value_grid, lowest, capacity)


def _values_at(level: Floats, curves: Floats, value_grid: Floats, lowest: Floats, capacity: float) -> Floats:
    """The marginal value at each step's level: the mean of those just above and just below it."""
    nudge = 1e-6 * capacity
    sides = [np.clip(level + side, lowest + nudge, capacity - nudge) for side in (-nudge, nudge)]
    return np.mean([read_curves(curves, side, value_grid)[0] for side in sides], axis=0)


def _within_blocks(level: Floats, gain: Floats, block_gain: Floats, block: int) -> Floats:
    """Each step gains what it would at the value that explains its block's change of level."""
    grid_points, steps = np.arange(gain.shape[1], dtype=float), np.arange(len(gain))
    place = read_curves(-block_gain, -np.diff(level), grid_points)[0][steps // block]
    grid_point = np.minimum(place.astype(int), len(grid_points) - 2)
    gained = gain[steps, grid_point] + (place - grid_point) * (gain[steps, grid_point + 1] - gain[steps, grid_point])
    return level[0] + np.append(0.0, np.cumsum(gained))


def _gains(
    fill_above: Floats,
    draw_below: Floats,
    inflow: Floats,
    fill: Floats,
    draw: Floats,
    fill_range: Floats,
    draw_range: Floats,
) -> tuple[Floats, Floats]:
    """A falling grid of marginal values λ, and the level's gain [step, grid point] if stored energy is worth λ.

    The store gains `fill` where λ is above `fill_above`, loses `draw` where λ is below `draw_below`, and spills its
    inflow where λ is negative. Full power needs λ to pass these thresholds by `fill_range` and `draw_range`.
    """
    thresholds = np.concatenate([fill_above[fill > 0], draw_below[draw > 0], [0.0]])
    if fill_range.any() or draw_range.any():
        at_full_power = [(fill_above + fill_range)[fill > 0], (draw_below - draw_range)[draw > 0]]
        thresholds = np.concatenate([thresholds, *at_full_power])
    quantiles = np.quantile(thresholds, np.linspace(0, 1, _GRID_POINTS))
    # Quantiles alone leave the rare high prices, at which peak plants sell, between two grid points.
    even = np.linspace(quantiles[-4], quantiles[-1], _GRID_POINTS // 8)
    marks = np.concatenate([quantiles[[0, -1]], [0.0]])
    value_grid = np.unique(np.concatenate([quantiles, even, marks - 1e-6, marks + 1e-6]))[::-1]
    gain = inflow[:, None] * (value_grid >= 0)
    gain += fill[:, None] * _share_of_power(value_grid - fill_above[:, None], fill_range)
    gain -= draw[:, None] * _share_of_power(draw_below[:, None] - value_grid, draw_range)
    return value_grid, gain


def _share_of_power(margin: Floats, full_margin: Floats) -> Floats | Bools:
    """[step, grid point]: how far a machine runs at a margin, if it takes `full_margin` [step] to run in full."""
    if not full_margin.any():
        return margin > 0
    return np.clip(margin / np.maximum(full_margin, 1e-9)[:, None], 0.0, 1.0)


def _block_steps(gain: Floats, usable_mwh: float, step_hours: float) -> int:
    """The steps in the longest block that divides a day and keeps to `_BLOCK_SHARE`."""
    most_mwh = np.abs(gain[:, [0, -1]]).max()
    counts = [int(hours / step_hours) for hours in (24, 12, 8, 6, 4, 3, 2)]
    return max(1, next((count for count in counts if count * most_mwh <= _BLOCK_SHARE * usable_mwh), 1))


def _passable_floor(floor: Floats, most_gain: Floats, most_loss: Floats) -> Floats:
    """The floor, raised to the lowest cyclic path above it that the store can follow."""
    gained, lost = np.cumsum(np.tile(most_gain, 2)), np.cumsum(np.tile(most_loss, 2))
    twice = np.tile(floor, 2)
    in_time = np.maximum.accumulate((twice - gained)[::-1])[::-1] + gained
    afterwards = np.maximum.accumulate(twice + lost) - lost
    return np.maximum(in_time[: len(floor)], afterwards[len(floor) :])


def _cyclic_level(gain: Floats, lowest: Floats, capacity: float, steps_a_day: int) -> float:
    """The level at the turn of the year: read from the middle of four like years, planned by the day."""
    days = np.arange(0, len(gain), steps_a_day)
    daily_gain = np.tile(np.add.reduceat(gain, days), (4, 1))
    daily_floor = np.tile(lowest[np.append(days[1:], len(gain)) - 1], 4)
    middle = (lowest[-1] + capacity) / 2
    _, curves = bellman_steps(np.full(gain.shape[1], middle), daily_gain, daily_floor, np.full(4 * len(days), capacity))
    return float(follow_curves(middle, curves[: 2 * len(days)], daily_gain[: 2 * len(days)])[-1])
