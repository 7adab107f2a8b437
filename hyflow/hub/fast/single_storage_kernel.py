"""One store's least-cost operation as a merit order over time, compiled with numba.

In each step the level can rise by *pieces*: discharge less, spill less, or charge from sources of rising price. Going
forward in time, the cheapest open pieces are taken whenever the level would fall too low, and the most expensive are
dropped whenever taking all would overfill the store. That is the dynamic programme of a convex, piecewise linear cost,
so it reaches the linear programme's optimum and its duals.

Levels are divided by the share of the first step's content that is left by then, which takes standing loss out.
"""

from typing import NamedTuple

import numpy as np

from hyflow.kernels import inner, kernel, subroutine
from hyflow.model.base import Bools, Floats, Ints

DISCHARGE, CHARGE, SPILL, MARGINAL_VALUE = range(4)
"""The rows of a result: three amounts in MWh of level, and the value of one more MWh in store."""

TOLERANCE_MWH = 1e-9
_ROW_BITS = 2
_FEW = 16
"""Up to so many open pieces for each new one, walking through them is quicker than a binary search."""


class Stores(NamedTuple):
    """One store for each hub, with the attributes of `model.hub.Storage`. A named tuple, because numba takes those."""

    # [hub, step]
    max_discharge_mw: Floats
    max_charge_mw: Floats
    inflow_mw: Floats
    min_level_mwh: Floats
    capacity_mwh: Floats
    # [hub]
    initial_level_mwh: Floats
    least_final_level_mwh: Floats
    kept: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    wear_cost: Floats
    final_value: Floats
    final_spread: Floats
    final_target_mwh: Floats


class _Pieces(NamedTuple):
    """A piece has a number, whose last bits are its row. The open ones are kept sorted by price."""

    prices: Floats
    numbers: Ints
    sizes: Floats
    """By number, without the row's bits."""
    steps: Ints
    new_prices: Floats
    new_numbers: Ints
    """Those that a step offers."""


@inner
def _goes_after(price: float, number: int, other_price: float, other: int) -> bool:
    """Among equal prices charging goes last, so that no store cycles for nothing."""
    return (price > other_price) | ((price == other_price) & (number & 3 == CHARGE) & (other & 3 != CHARGE))


@inner
def _offer(pieces: _Pieces, made: int, count: int, price: float, size: float, step: int, row: int) -> int:
    """Sort a piece into the `count` pieces that a step has offered so far, and return the new count."""
    at, number = count, (made + count << _ROW_BITS) + row
    if size > 0:
        while at > 0 and _goes_after(pieces.new_prices[at - 1], pieces.new_numbers[at - 1], price, number):
            pieces.new_prices[at], pieces.new_numbers[at] = pieces.new_prices[at - 1], pieces.new_numbers[at - 1]
            at -= 1
        pieces.new_prices[at], pieces.new_numbers[at] = price, number
        pieces.sizes[made + count], pieces.steps[made + count] = size, step
    return count + (size > 0)


@inner
def _merge(pieces: _Pieces, first: int, end: int, count: int) -> None:
    """Merge a step's pieces into the open ones, from `first` to `end`, in one pass."""
    prices, numbers, at = pieces.prices, pieces.numbers, end
    for new in range(count - 1, -1, -1):
        price, number = pieces.new_prices[new], pieces.new_numbers[new]
        last, shift = np.uint64(at - 1), np.uint64(new + 1)  # unsigned indices spare numba a check for each
        if at - first <= _FEW * count:
            while at > first and _goes_after(prices[last], numbers[last], price, number):
                prices[last + shift], numbers[last + shift] = prices[last], numbers[last]
                at, last = at - 1, last - np.uint64(1)
        else:
            low, high = first, at
            while low < high:
                middle = (low + high) // 2
                if _goes_after(prices[np.uint64(middle)], numbers[np.uint64(middle)], price, number):
                    high = middle
                else:
                    low = middle + 1
            for back in range(np.uint64(at - low)):
                prices[last - back + shift] = prices[last - back]
            for back in range(np.uint64(at - low)):
                numbers[last - back + shift] = numbers[last - back]
            at = low
        prices[at + new], numbers[at + new] = price, number


@subroutine
def _plan(
    least_mw: Floats, headroom_mw: Floats, price: Floats, stores: Stores, hub: int, hours: float, result: Floats
) -> bool:
    """Plan the store of one hub into `result` [row, step]. False if a limit cannot be kept."""
    level, kept, wear = stores.initial_level_mwh[hub], stores.kept[hub], stores.wear_cost[hub]
    charging, discharging = stores.charge_efficiency[hub], stores.discharge_efficiency[hub]
    sources, steps = headroom_mw.shape
    most = (sources + 2) * steps + 2
    prices, sizes, numbers, of_steps = (
        np.empty(most),
        np.empty(most),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
    )
    pieces = _Pieces(prices, numbers, sizes, of_steps, np.empty(sources + 2), np.empty(sources + 2, np.int64))
    cheapest, costliest = np.full(steps + 1, -np.inf), np.full(steps + 1, np.inf)
    order, per_charged = np.arange(sources), 1 / charging
    first = end = made = 0
    scale, top = 1.0, level  # `level` is reached by taking no open piece, `top` by taking all
    for step in range(steps + 1):
        count = 0
        if step < steps:
            scale *= kept
            for i in range(1, sources):
                while i and price[order[i - 1], step] > price[order[i], step]:
                    order[i - 1], order[i] = order[i], order[i - 1]
                    i -= 1
            supply = least_mw[step]
            low, high = max(supply, -stores.max_discharge_mw[hub, step]), stores.max_charge_mw[hub, step]
            out_per_mw, into_per_mw = hours / (discharging * scale), charging * hours / scale
            result[DISCHARGE, step], result[CHARGE, step] = max(-low, 0.0) * out_per_mw, max(low, 0.0) * into_per_mw
            result[SPILL, step] = stores.inflow_mw[hub, step] * hours / scale
            level += result[CHARGE, step] - result[DISCHARGE, step]
            top += result[CHARGE, step] - result[DISCHARGE, step] + result[SPILL, step]
            count = _offer(pieces, made, count, 0.0, result[SPILL, step], step, SPILL)
            for i in range(sources):
                source = order[i]
                since, until = max(supply, low), min(supply + headroom_mw[source, step], high)
                supply += headroom_mw[source, step]
                out, into = (
                    max(min(until, 0.0) - since, 0.0) * out_per_mw,
                    max(until - max(since, 0.0), 0.0) * into_per_mw,
                )
                cost = price[source, step] * scale
                count = _offer(pieces, made, count, (cost - wear * scale) * discharging, out, step, DISCHARGE)
                count = _offer(pieces, made, count, cost * per_charged, into, step, CHARGE)
                top += out + into
            if low > min(supply, high) + TOLERANCE_MWH:
                return False
            floor, ceiling = stores.min_level_mwh[hub, step] / scale, stores.capacity_mwh[hub, step] / scale
            if step == steps - 1:
                floor = max(floor, stores.least_final_level_mwh[hub] / scale)
        else:  # one more step empties the store into the two tiers of its terminal value
            value, spread = stores.final_value[hub], stores.final_spread[hub]
            below = min(max(stores.final_target_mwh[hub] / scale, 0.0), ceiling)
            count = _offer(pieces, made, count, (value + abs(value) * spread) * scale, below, step, DISCHARGE)
            count = _offer(pieces, made, count, (value - abs(value) * spread) * scale, ceiling - below, step, DISCHARGE)
            level -= ceiling
            floor = ceiling = 0.0
        _merge(pieces, first, end, count)
        end, made = end + count, made + count
        if max(floor - top, max(level, floor) - ceiling) > TOLERANCE_MWH + 1e-14 * abs(top):
            return False
        while level < floor and first < end:
            piece, row = numbers[first] >> _ROW_BITS, numbers[first] & 3
            taken = min(sizes[piece], floor - level)
            level, cheapest[step] = level + taken if taken == sizes[piece] else floor, prices[first]
            result[row, of_steps[piece]] += taken if row == CHARGE else -taken
            sizes[piece] -= taken
            first += sizes[piece] <= 0
        while top > ceiling and first < end:
            piece = numbers[end - 1] >> _ROW_BITS
            dropped = min(sizes[piece], top - ceiling)
            top, costliest[step] = top - dropped if dropped == sizes[piece] else ceiling, prices[end - 1]
            sizes[piece] -= dropped
            end -= sizes[piece] <= 0

    marginal_value = min(max(0.0, float(cheapest[steps])), float(costliest[steps]))
    for step in range(steps - 1, -1, -1):
        marginal_value = min(max(marginal_value, cheapest[step]), costliest[step])
        for row in (DISCHARGE, CHARGE, SPILL):
            result[row, step] *= scale
        result[MARGINAL_VALUE, step] = marginal_value / scale
        scale /= kept
    return True


@kernel
def plan_stores(
    least_mw: Floats, headroom_mw: Floats, price: Floats, stores: Stores, hours: float
) -> tuple[Floats, Bools]:
    """The result [hub, row, step] of each hub, and which hubs can keep their limits.

    `least_mw`, `headroom_mw` and `price` are the supply curve of `MeritOrder.sources`.
    """
    hubs, _, steps = headroom_mw.shape
    result, feasible = np.zeros((hubs, 4, steps + 1)), np.zeros(hubs, np.bool_)
    for hub in range(hubs):
        feasible[hub] = _plan(least_mw[hub, 0], headroom_mw[hub], price[hub], stores, hub, hours, result[hub])
    return result[:, :, :steps], feasible
