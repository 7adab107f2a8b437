"""The dual simplex method for the redispatch LP, compiled with numba.

    min Σ cost · x + Σ penalty · overload,   effect · x + slack - overload = margin,   0 ≤ x ≤ headroom

The LP has few rows, one for each limit, and thousands of bounded columns whose effects are dense. HiGHS spends longer
on reading it than this takes to solve it from the basis of the step before. The ratio test takes long steps: one
iteration passes all offers that the leaving row can take whole (Koberstein 2005).

Columns are each resource's upward offer, then each one's downward offer, and then each row's slack and overload.
"""

from typing import NamedTuple

import numpy as np

from hyflow.kernels import inner, kernel, subroutine, summing
from hyflow.model.base import Floats, Ints

LEAST_EFFECT = 1e-9
_FEASIBLE_MW = 1e-7
_RESIDUAL_MW = 1e-6
_TIE_EUR_PER_MWH = 1e-7
"""Each offer costs a share of this more, so that equal offers have an order. The prices are free of it."""
_GOLDEN = 0.6180339887498949


class Basis(NamedTuple):
    """What passes from one solve to the next."""

    effects: Floats
    """[row, place]: the MW that a MW up adds to the row's flow."""
    overload_penalty: Floats
    places: Ints
    """[resource]"""
    columns: Ints
    """[position]: the basic column."""
    positions: Ints
    """[row]: where its slack or overload is in the basis; -1 if neither is, and the limit binds."""
    inverse: Floats
    """[row, position]: the basis matrix's inverse, transposed."""


@inner
def _column(basis: Basis, column: int, entries: Floats) -> None:
    resources = len(basis.places)
    if column < 2 * resources:
        sign, place = 1.0 if column < resources else -1.0, basis.places[column % resources]
        for row in range(len(entries)):
            entries[row] = sign * basis.effects[row, place]
    else:
        entries[:] = 0.0
        entries[column // 2 - resources] = 1.0 - 2 * (column % 2)


@inner
def _in_basis(basis: Basis, by_row: Floats, by_position: Floats) -> None:
    """Multiply by the inverse. A row with a basic slack or overload has one entry there."""
    inverse = basis.inverse
    by_position[:] = 0.0
    for row in range(len(by_row)):
        own, value = basis.positions[row], by_row[row]
        if own >= 0:
            by_position[own] += value * inverse[row, own]
        elif value != 0:
            for position in range(len(by_row)):
                by_position[position] += value * inverse[row, position]


@inner
def _exchange(basis: Basis, position: int, column: int, work: Floats) -> None:
    """Let a column enter the basis."""
    inverse, resources, entering = basis.inverse, len(basis.places), work[1]
    _column(basis, column, work[0])
    _in_basis(basis, work[0], entering)
    for row in range(len(entering)):
        factor = inverse[row, position] / entering[position]
        if factor != 0:
            for other in range(len(entering)):
                inverse[row, other] -= factor * entering[other]
            inverse[row, position] = factor
    if basis.columns[position] >= 2 * resources:
        basis.positions[basis.columns[position] // 2 - resources] = -1
    basis.columns[position] = column
    if column >= 2 * resources:
        row = column // 2 - resources
        inverse[row, :] = 0.0
        basis.positions[row], inverse[row, position] = position, 1.0 - 2 * (column % 2)


@kernel
def basic_prices(basis: Basis, cost: Floats) -> Floats:
    """[row] The shadow prices at which each basic offer just earns its `cost` [offer]."""
    resources, rows = len(basis.places), len(basis.columns)
    paid, prices = np.empty(rows), np.zeros(rows)
    for position, column in enumerate(basis.columns):
        is_offer = column < 2 * resources
        paid[position] = cost[column] if is_offer else column % 2 * cost[resources + column // 2]
    for row in range(rows):
        if basis.positions[row] >= 0:
            prices[row] = paid[basis.positions[row]]
        else:
            for position in range(rows):
                prices[row] -= basis.inverse[row, position] * paid[position]
    return prices


@subroutine
def _start(basis: Basis, cost: Floats, headroom_mw: Floats, work: Floats) -> Floats:
    """Prices between zero and the penalty, which make the basis dual feasible. Offers that prevent this leave it."""
    resources, inverse, rows = len(basis.places), basis.inverse, range(len(basis.columns))
    for position in rows:
        if basis.columns[position] < 2 * resources and headroom_mw[basis.columns[position]] == 0:
            freed, pivot = 0, -1.0
            for row in rows:
                if basis.positions[row] < 0 and abs(inverse[row, position]) > pivot:
                    freed, pivot = row, abs(inverse[row, position])
            _exchange(basis, position, 2 * (resources + freed), work)
    while True:
        prices, freed, beyond = basic_prices(basis, cost), -1, 0.0
        for row in rows:
            if max(-prices[row], prices[row] - basis.overload_penalty[row]) > beyond:
                freed, beyond = row, max(-prices[row], prices[row] - basis.overload_penalty[row])
        if freed < 0:
            return prices
        leaving, pivot = 0, -1.0
        for position in rows:
            if basis.columns[position] < 2 * resources and abs(inverse[freed, position]) > pivot:
                leaving, pivot = position, abs(inverse[freed, position])
        _exchange(basis, leaving, 2 * (resources + freed), work)


@inner
def _at_places(effects: Floats, weights: Floats, sums: Floats) -> None:
    sums[:] = 0.0
    for row in range(len(weights)):
        weight = weights[row]
        if weight != 0:
            for place in range(len(sums)):
                sums[place] += weight * effects[row, place]


@subroutine
def _left_mw(basis: Basis, offers: Ints, taken_mw: Floats, margin_mw: Floats) -> Floats:
    """[row] What the offers leave of the margins."""
    resources, effects = len(basis.places), basis.effects
    move_mw, left_mw = np.zeros(effects.shape[1]), margin_mw.copy()
    for offer in offers:
        if taken_mw[offer] != 0:
            move_mw[basis.places[offer % resources]] += taken_mw[offer] if offer < resources else -taken_mw[offer]
    for row in range(len(left_mw)):
        left_mw[row] -= _added_mw(effects, row, move_mw)
    return left_mw


@summing
def _added_mw(effects: Floats, row: int, move_mw: Floats) -> float:
    added_mw = 0.0
    for place in range(len(move_mw)):
        added_mw += effects[row, place] * move_mw[place]
    return added_mw


@inner
def _leaving(basis: Basis, basic_mw: Floats, headroom_mw: Floats) -> tuple[int, float]:
    """The position that is furthest out of its bounds, by the steepest edge, and the MW that it must rise; or -1."""
    chosen, rise_mw, steepest = -1, 0.0, 0.0
    for position, column in enumerate(basis.columns):
        most_mw = headroom_mw[column] if column < len(headroom_mw) else np.inf
        lack_mw = min(max(basic_mw[position], 0.0), most_mw) - basic_mw[position]
        if abs(lack_mw) > _FEASIBLE_MW:
            weight = 0.0
            for row in range(len(basic_mw)):
                weight += basis.inverse[row, position] ** 2
            if lack_mw**2 > steepest * weight:
                chosen, rise_mw, steepest = position, lack_mw, lack_mw**2 / weight
    return chosen, rise_mw


@inner
def _sift(ratios: Floats, candidates: Ints, at: int, count: int) -> None:
    """Restore a heap with the least ratio on top, from `at` down."""
    ratio, candidate = ratios[at], candidates[at]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and ratios[child + 1] < ratios[child]
        if ratio <= ratios[child]:
            break
        ratios[at], candidates[at], at = ratios[child], candidates[child], child
    ratios[at], candidates[at] = ratio, candidate


@inner
def _free_row(basis: Basis, prices: Floats, direction: Floats) -> tuple[int, float]:
    """The slack or overload whose row's price first reaches zero or the penalty, and the step that takes it there."""
    column, step = -1, np.inf
    for row in range(len(prices)):
        rate = direction[row]
        if abs(rate) > LEAST_EFFECT:
            room = basis.overload_penalty[row] - prices[row] if rate > 0 else prices[row]
            ratio = max(room, 0.0) / abs(rate)
            if ratio < step:
                column, step = 2 * (len(basis.places) + row) + (rate > 0), ratio
    return column, step


@kernel
def solve(basis: Basis, cost: Floats, headroom_mw: Floats, margin_mw: Floats, taken_mw: Floats) -> bool:
    """Put the optimum [offer] into `taken_mw`, and leave its basis. False if rounding has spoilt the inverse.

    `cost` has the offers, and then each row's penalty.
    """
    resources, rows, effects = len(basis.places), len(margin_mw), basis.effects
    offers, rank, count = np.empty(2 * resources, np.int64), np.empty(2 * resources, np.int64), 0
    for offer in range(2 * resources):  # the work goes over those that have headroom, by their rank k
        offers[count], rank[offer], taken_mw[offer] = offer, count, 0.0
        count += headroom_mw[offer] > 0
    offers, cost, work = offers[:count], cost.copy(), np.empty((2, rows))
    places, signs = np.empty(count, np.uint32), np.empty(count)
    sides = np.empty(count)  # 1 at the lower bound, -1 at the upper one, and 0 in the basis
    for k in range(count):
        offer = offers[k]
        cost[offer] += _TIE_EUR_PER_MWH * (offer * _GOLDEN - np.floor(offer * _GOLDEN))
        places[k], signs[k] = basis.places[offer - resources * (offer >= resources)], 1.0 - 2 * (offer >= resources)
    prices, rates = _start(basis, cost, headroom_mw, work), np.empty(effects.shape[1])
    _at_places(effects, prices, rates)
    reduced = np.empty(count)
    for k in range(count):
        offer = offers[k]
        reduced[k] = cost[offer] + signs[k] * rates[places[k]]
        sides[k] = -1.0 if reduced[k] < 0 else 1.0
    for column in basis.columns:
        if column < 2 * resources:
            sides[rank[column]] = 0.0
    for k in range(count):
        offer = offers[k]
        taken_mw[offer] = headroom_mw[offer] * (sides[k] < 0)
    left_mw, basic_mw, direction = _left_mw(basis, offers, taken_mw, margin_mw), np.empty(rows), np.empty(rows)
    ratios, candidates, slopes = np.empty(count), np.empty(count, np.int64), np.empty(count)

    for _ in range(100 + 20 * rows):
        _in_basis(basis, left_mw, basic_mw)
        position, rise_mw = _leaving(basis, basic_mw, headroom_mw)
        if position < 0:
            return _finish(basis, offers, basic_mw, headroom_mw, margin_mw, taken_mw)
        for row in range(rows):
            direction[row] = np.sign(rise_mw) * basis.inverse[row, position]
        _at_places(effects, direction, rates)
        entering, step = _free_row(basis, prices, direction)
        lack_mw, found = abs(rise_mw), 0
        for k in range(count):
            slopes[k] = signs[k] * rates[places[k]]
            relief = -slopes[k] * sides[k]
            if (relief > LEAST_EFFECT) & (reduced[k] * sides[k] < step * relief):
                ratios[found], candidates[found] = max(reduced[k] * sides[k], 0.0) / relief, k
                if relief * headroom_mw[offers[k]] >= lack_mw:  # no later offer can be needed
                    entering, step = offers[k], ratios[found]
                found += 1
        for at in range(found // 2 - 1, -1, -1):
            _sift(ratios, candidates, at, found)
        while found and ratios[0] <= step:
            k, offer = candidates[0], offers[candidates[0]]
            lack_mw -= abs(slopes[k]) * headroom_mw[offer]
            if lack_mw <= 0:
                entering, step = offer, ratios[0]
                break
            _shift(effects, places[k], signs[k] * sides[k] * headroom_mw[offer], left_mw)
            taken_mw[offer], sides[k], found = headroom_mw[offer] - taken_mw[offer], -sides[k], found - 1
            ratios[0], candidates[0] = ratios[found], candidates[found]
            _sift(ratios, candidates, 0, found)
        if entering < 0:
            return False
        for k in range(count):
            reduced[k] += step * slopes[k]
        for row in range(rows):
            prices[row] += step * direction[row]
        for column, side in ((entering, 0.0), (basis.columns[position], np.sign(rise_mw))):
            if column < 2 * resources:
                k, new_mw = rank[column], headroom_mw[column] * (side < 0)
                _shift(effects, places[k], signs[k] * (new_mw - taken_mw[column]), left_mw)
                sides[k], taken_mw[column] = side, new_mw
        _exchange(basis, position, entering, work)
    return False


@inner
def _shift(effects: Floats, place: np.uint32, up_mw: float, left_mw: Floats) -> None:
    if up_mw != 0:
        for row in range(len(left_mw)):
            left_mw[row] -= effects[row, place] * up_mw


@subroutine
def _finish(
    basis: Basis, offers: Ints, basic_mw: Floats, headroom_mw: Floats, margin_mw: Floats, taken_mw: Floats
) -> bool:
    """Enter the basic offers, and check the rows without the inverse."""
    for position, column in enumerate(basis.columns):
        if column < len(headroom_mw):
            taken_mw[column] = min(max(basic_mw[position], 0.0), headroom_mw[column])
    left_mw = _left_mw(basis, offers, taken_mw, margin_mw)
    for row, position in enumerate(basis.positions):
        if position >= 0:
            left_mw[row] -= basic_mw[position] * basis.inverse[row, position]
    error_mw = 0.0
    for mw in left_mw:
        error_mw += abs(mw)
    return error_mw <= _RESIDUAL_MW
