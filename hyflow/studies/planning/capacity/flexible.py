"""Flexible connections: those that are curtailed in the steps in which the grid cannot take them."""

from collections.abc import Iterator

import numpy as np

from hyflow.grids.power.hosting.limit_use import UNBOUNDED_MW
from hyflow.model.base import Floats
from hyflow.studies.planning.capacity.screening import Screening
from hyflow.studies.planning.capacity.search import Search

_QUANTILES = (0.02, 0.15, 0.5)
"""Of a bus's linear headroom over the steps. AC flows at these steps correct it."""


def corrected_headroom_mw(screening: Screening, search: Search, side: int, firm_mw: Floats) -> Iterator[Floats]:
    """For each bus, what it can add in each step whose flow converged. It is never below the firm figure."""
    solved = np.flatnonzero(~screening.failed)
    buses, steps = [], []
    for bus in np.flatnonzero(np.isfinite(firm_mw)).tolist():
        linear_mw = screening.headroom_mw[side, bus]
        if len(usable := np.flatnonzero((linear_mw > 0) & (linear_mw < UNBOUNDED_MW))):
            ranks = np.unique((np.array(_QUANTILES) * len(usable)).astype(int))
            steps += usable[linear_mw[usable].argpartition(ranks)[ranks]].tolist()
            buses += [bus] * len(ranks)
    at_bus, at_step = np.array([buses, steps], np.int64)
    sampled_mw = screening.headroom_mw[side, at_bus, at_step]
    ratios = search.headroom_mw(side, at_bus, at_step) / sampled_mw
    for bus, least_mw in enumerate(firm_mw):
        linear_mw, samples = np.maximum(screening.headroom_mw[side, bus, solved], 0.0), at_bus == bus
        ratio = np.interp(linear_mw, sampled_mw[samples], ratios[samples]) if samples.any() else 1.0
        yield np.maximum(linear_mw * ratio, least_mw)


def flexible_mw(headroom_mw: Floats, output: Floats, share: float) -> float:
    """The largest C with `Σ max(C · output - headroom, 0) ≤ share · Σ C · output` over the steps.

    The left side is convex in C, so solving for the steps that are curtailed at the last C comes down to it.
    """
    given_up, capacity_mw = share * output.sum(), np.inf
    curtailed = (output > 0) & np.isfinite(headroom_mw)
    while True:
        headroom_mw, output = headroom_mw[curtailed], output[curtailed]
        if (kept := output.sum() - given_up) <= 0:
            return capacity_mw
        capacity_mw = float(headroom_mw.sum() / kept)
        if (curtailed := capacity_mw * output >= headroom_mw).all():
            return capacity_mw
