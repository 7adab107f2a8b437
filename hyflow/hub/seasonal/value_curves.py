"""Dynamic programming for one store, on the inverse of its marginal value.

The value of a store is concave in its level, so the marginal value λ falls as the level rises. A *curve* holds,
for each λ on a falling value grid, the level at which the last unit is worth just that. In this form Bellman's step
needs no search over actions: a machine runs whenever the price beats λ, so each grid point's level
changes by a known amount.
"""

import numpy as np

from hyflow.kernels import kernel
from hyflow.model.base import Floats


def bellman_steps(end_curve: Floats, gain: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """The curve before the first step, and the curves [step, ..., grid point] after each step.

        after[t] = clip(before[t+1], lowest[t], highest[t]),    before[t] = after[t] - gain[t]

    `gain[t]` is what the level gains in step t if its content is worth each grid point's λ.
    """
    after, curve = np.empty((len(gain), *end_curve.shape)), np.array(end_curve, float, order="C")
    gain, flat = (array.reshape(len(gain), curve.size) for array in (np.require(gain, float, ("C", "W")), after))
    _step_back(curve.ravel(), gain, np.array(lowest, float), np.array(highest, float), flat)
    return curve, after


@kernel
def _step_back(curve: Floats, gain: Floats, lowest: Floats, highest: Floats, after: Floats) -> None:
    for step in range(len(gain) - 1, -1, -1):
        for point in range(len(curve)):
            after[step, point] = min(max(curve[point], lowest[step]), highest[step])
            curve[point] = after[step, point] - gain[step, point]


@kernel
def follow_curves(level: float, after: Floats, gain: Floats) -> Floats:
    """The best level after each step: find the level on the curve before the step, and keep that place after it."""
    levels, points = np.empty(len(after)), after.shape[1]
    for step in range(len(after)):
        low, high = 0, points
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if after[step, middle] - gain[step, middle] < level else (low, middle)
        point = min(max(low, 1), points - 1)
        below, above = after[step, point - 1] - gain[step, point - 1], after[step, point] - gain[step, point]
        share = min(max((level - below) / (above - below), 0.0), 1.0) if above > below else 0.0
        levels[step] = level = (1 - share) * after[step, point - 1] + share * after[step, point]
    return levels


def read_curves(curves: Floats, levels: Floats, *tables: Floats) -> list[Floats]:
    """Find the levels [row] on the curves [row, grid point], and interpolate each table there.

    A table is [grid point] or [row, grid point].
    """
    grid_point = np.minimum(np.maximum((curves < levels[:, None]).sum(axis=1), 1), curves.shape[1] - 1)
    rows = np.arange(len(curves))
    below, above = curves[rows, grid_point - 1], curves[rows, grid_point]
    share = np.minimum(np.maximum(levels - below, 0) / np.maximum(above - below, 1e-200), 1)
    ends = [
        (table[grid_point - 1], table[grid_point])
        if table.ndim == 1
        else (table[rows, grid_point - 1], table[rows, grid_point])
        for table in tables
    ]
    return [first + share * (second - first) for first, second in ends]


def to_curves(values: Floats, levels: Floats, value_grid: Floats) -> Floats:
    """Marginal values [..., level] as curves [..., grid point]."""
    return interpolate_rows(-value_grid, -values, levels)


def interpolate_rows(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    """`numpy.interp` for each row of `known_x` [..., point], in one call: the rows are laid end to end."""
    first, last = known_x[..., :1], known_x[..., -1:]
    width = 2 * float((last - first).max()) + 1e-9
    shift = np.arange(first.size).reshape(first.shape) * width - first
    inside = np.minimum(np.maximum(x, first), last)
    found = np.interp(inside + shift, (known_x + shift).ravel(), np.broadcast_to(known_y, known_x.shape).ravel())
    return np.where(x < first, known_y[..., :1], found)
