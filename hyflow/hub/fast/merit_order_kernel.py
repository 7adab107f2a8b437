"""The merit order within a step, compiled with numba: array sorts are slow on millions of short lists."""

import numpy as np

from hyflow.kernels import inner, kernel
from hyflow.model.base import Floats


@inner
def least_in_step(
    key: Floats,
    tie_key: Floats,
    low: Floats,
    high: Floats,
    idle: Floats,
    draw: Floats,
    load: float,
    point: Floats,
    ranks: Floats,
) -> None:
    """Put into `point` the x that minimises Σ key·x, and then Σ tie_key·x, with low ≤ x ≤ high and Σ draw·x + load = 0.

    Arrays are [element]; `ranks` [3, element] is room to work in. An element that neither draws nor costs stays
    `idle`. Where the balance cannot be met, the point is the nearest to it.
    """
    need, count = -load, 0
    for e in range(len(point)):
        per_mw, cost = draw[e], key[e]
        if per_mw == 0:
            point[e] = low[e] if cost > 0 else high[e] if cost < 0 else idle[e]
            continue
        point[e] = low[e] if per_mw > 0 else high[e]
        need -= per_mw * point[e]
        if high[e] > low[e]:
            rank, tie, at = cost / per_mw, tie_key[e] / per_mw, count
            while at and (ranks[1, at - 1] > rank or (ranks[1, at - 1] == rank and ranks[2, at - 1] > tie)):
                ranks[0, at], ranks[1, at], ranks[2, at] = ranks[0, at - 1], ranks[1, at - 1], ranks[2, at - 1]
                at -= 1
            ranks[0, at], ranks[1, at], ranks[2, at] = e, rank, tie
            count += 1
    for at in range(count):
        if need <= 0:
            break
        e = int(ranks[0, at])
        headroom = abs(draw[e]) * (high[e] - low[e])
        if headroom <= need:
            point[e] = high[e] if draw[e] > 0 else low[e]
        else:
            point[e] += need / draw[e]
        need -= headroom


@kernel
def least_point(
    key: Floats, tie_key: Floats, low: Floats, high: Floats, idle: Floats, draw: Floats, load: Floats
) -> Floats:
    """`least_in_step` for arrays [hub, element, step], and `load` [hub, step]."""
    hubs, count, steps = low.shape
    points, ranks, room = np.empty_like(low), np.empty((3, count)), np.empty((7, count))
    keys, ties, lows, highs, idles, draws, point = room[0], room[1], room[2], room[3], room[4], room[5], room[6]
    for h in range(hubs):
        for t in range(steps):
            for e in range(count):
                keys[e], ties[e], lows[e], highs[e] = key[h, e, t], tie_key[h, e, t], low[h, e, t], high[h, e, t]
                idles[e], draws[e] = idle[h, e, t], draw[h, e, t]
            least_in_step(keys, ties, lows, highs, idles, draws, load[h, t], point, ranks)
            for e in range(count):
                points[h, e, t] = point[e]
    return points
