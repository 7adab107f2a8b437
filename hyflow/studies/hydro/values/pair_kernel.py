"""Bellman's step for two reservoirs together, compiled with numba.

Values are kept on a grid [row, point, state], with the price states running fastest. A row has one total of water, and
its points run from the least to the most of it that can be in the upper reservoir. So a pump or turbine between the
two moves along a row, and interpolation does not blur the total.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from hyflow.model.base import Floats

ROWS = 24
"""The count of intervals between the rows."""
_UNIFORM = 4 * np.log(2)
"""The half-width of the uniform noise with the same mean absolute value as a logistic noise of scale 1."""


class PairGrid(NamedTuple):
    """The grid's extent. The upper reservoir comes first."""

    bends_hm3: tuple[float, float, float, float]
    """The totals with both reservoirs empty, just the smaller full, just the larger full, and both full."""
    side_rows: int
    """The count of intervals below the second of these, and above the third."""
    lowest_hm3: tuple[float, float]
    highest_hm3: tuple[float, float]
    shortage: tuple[float, float]
    """What lacking water costs, in EUR/hm³."""
    catches_spill: bool


@njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
def pair_steps(
    value: Floats,
    grid: PairGrid,
    level_hm3: Floats,
    links: Floats,
    span_hm3: Floats,
    mwh_per_hm3: Floats,
    inflow_hm3: Floats,
    price: Floats,
    noise_scale: Floats,
) -> Floats:
    """The values before some steps from those after them, both at the grid's `level_hm3` [row, point, reservoir].

    In each step each machine in turn runs if that pays, by up to `span_hm3` [step, machine] and at `mwh_per_hm3`
    [machine, row, point]. Then `inflow_hm3` [step, inflow state, reservoir] arrives. `price` is [step, state].
    """
    after, before = value.copy(), np.empty(value.shape)
    for step in range(len(price) - 1, -1, -1):
        _before_inflow(before, after, grid, level_hm3, inflow_hm3[step])
        after, before = before, after
        for machine in range(len(links)):
            _before_machine(
                before,
                after,
                grid,
                level_hm3,
                links[machine],
                span_hm3[step, machine],
                mwh_per_hm3[machine],
                price[step],
                noise_scale[step],
            )
            after, before = before, after
    return after


@njit(cache=True, nogil=True, error_model="numpy")
def values_at(value: Floats, grid: PairGrid, level_hm3: Floats) -> Floats:
    """The values [level, state] at any levels [level, reservoir]."""
    found = np.empty((len(level_hm3), value.shape[2]))
    for at in range(len(level_hm3)):
        row, point, across, along, cost = _locate(grid, value.shape[1], level_hm3[at, 0], level_hm3[at, 1])
        for state in range(value.shape[2]):
            found[at, state] = _between(value, row, point, across, along, state) - cost
    return found


@njit(error_model="numpy", fastmath=True)
def _before_inflow(before: Floats, after: Floats, grid: PairGrid, level_hm3: Floats, inflow_hm3: Floats) -> None:
    rows, points, states = after.shape
    price_states = states // len(inflow_hm3)
    for i in range(rows):
        for j in range(points):
            for wetness in range(len(inflow_hm3)):
                upper, lower = level_hm3[i, j, 0] + inflow_hm3[wetness, 0], level_hm3[i, j, 1] + inflow_hm3[wetness, 1]
                row, point, across, along, cost = _locate(grid, points, upper, lower)
                for price_state in range(price_states):
                    state = np.uint64(wetness * price_states + price_state)
                    before[i, j, state] = _between(after, row, point, across, along, state) - cost


@njit(error_model="numpy", fastmath=True)
def _before_machine(
    before: Floats,
    after: Floats,
    grid: PairGrid,
    level_hm3: Floats,
    links: Floats,
    span_hm3: float,
    mwh_per_hm3: Floats,
    price: Floats,
    noise_scale: float,
) -> None:
    """Add E[max(margin + noise, 0)]. A machine whose reservoir below is full may stop, or run on and spill."""
    rows, points, states = after.shape
    for i in range(rows):
        for j in range(points):
            water = room = span_hm3
            for reservoir in range(2):
                if links[reservoir] < 0:
                    water = min(water, level_hm3[i, j, reservoir] - grid.lowest_hm3[reservoir])
                if links[reservoir] > 0:
                    room = min(room, grid.highest_hm3[reservoir] - level_hm3[i, j, reservoir])
            for spilling in range(1 + (room < water)):
                flow = water if spilling else min(water, room)
                upper, lower = level_hm3[i, j, 0] + links[0] * flow, level_hm3[i, j, 1] + links[1] * flow
                row, point, across, along, _ = _locate(grid, points, upper, lower)
                energy = flow * mwh_per_hm3[i, j]
                noise = _UNIFORM * noise_scale * abs(energy) + 1e-9
                for state in range(states):
                    idle = after[i, j, state]
                    margin = price[state] * energy + _between(after, row, point, across, along, state) - idle
                    within = min(max(margin + noise, 0.0), 2 * noise)
                    best = idle + within * within * (0.25 / noise) + max(margin - noise, 0.0)
                    before[i, j, state] = max(before[i, j, state], best) if spilling else best


@njit(error_model="numpy", fastmath=True)
def _locate(grid: PairGrid, points: int, upper: float, lower: float) -> tuple[int, int, float, float, float]:
    """The row and point below two levels, how far they lie towards the next of each, and the cost of lacking water."""
    lowest, highest = grid.lowest_hm3, grid.highest_hm3
    lower += max(upper - highest[0], 0.0) * grid.catches_spill
    cost = max(lowest[0] - upper, 0.0) * grid.shortage[0] + max(lowest[1] - lower, 0.0) * grid.shortage[1]
    upper, lower = min(max(upper, lowest[0]), highest[0]), min(max(lower, lowest[1]), highest[1])
    total, bends = upper + lower, grid.bends_hm3
    across = (
        grid.side_rows * (min(total, bends[1]) - bends[0]) / (bends[1] - bends[0])
        + (ROWS - 2 * grid.side_rows) * (min(max(total, bends[1]), bends[2]) - bends[1]) / (bends[2] - bends[1])
        + grid.side_rows * max(total - bends[2], 0.0) / (bends[3] - bends[2])
    )
    least, most = max(lowest[0], total - highest[1]), min(highest[0], total - lowest[1])
    along = (points - 1) * min(max((upper - least) / max(most - least, 1e-12), 0.0), 1.0)
    row, point = min(int(across), ROWS - 1), min(int(along), points - 2)
    return row, point, across - row, along - point, cost


@njit(error_model="numpy", fastmath=True, inline="always")
def _between(value: Floats, row: int, point: int, across: float, along: float, state: Any) -> Any:
    near = (1 - along) * value[row, point, state] + along * value[row, point + 1, state]
    far = (1 - along) * value[row + 1, point, state] + along * value[row + 1, point + 1, state]
    return near + across * (far - near)
