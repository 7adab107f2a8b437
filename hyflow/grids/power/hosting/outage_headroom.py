"""The constant power that each bus can add before a branch is overloaded after an outage (N-1). It is linear."""

import numpy as np
from numba import njit
from scipy import sparse

from hyflow.grids.power.contingency_analysis import outage_factors
from hyflow.grids.power.hosting.limit_use import UNBOUNDED_MW, WORSENING
from hyflow.grids.power.islands import cut_off_by_outages
from hyflow.model.base import Complexes, Floats, Ints
from hyflow.model.power import PowerGrid

_NEGLIGIBLE = 2e-3
"""An outage is no case of a branch whose loading it changes by less than this share of its own loading."""


class OutageHeadroom:
    """A case is a secured branch with one circuit of any branch out. The borders hold their angles.

    It keeps the least active current that the steps leave each case in either direction, as a share of its limit.
    """

    def __init__(self, grid: PowerGrid, secured: Ints) -> None:
        branches = grid.branches
        factors = outage_factors(grid, stiff_borders=True)[0][secured].tocoo()
        kept = np.abs(factors.data) >= _NEGLIGIBLE
        self._branch, self._outage = secured[factors.row[kept]], factors.col[kept].astype(np.int64)
        self._factor = factors.data[kept] * branches.max_loading[self._outage] / branches.max_loading[self._branch]
        self._left = np.full((len(self._factor), 2, 2), np.inf)
        """[case, direction, sound or broken]"""
        self._steps = np.zeros(self._left.shape, np.int64)
        self._counted = branches.end_weights.T > 0
        position = {name: bus for bus, name in enumerate(grid.bus_names)}
        cuts = cut_off_by_outages(grid)
        self._cut_by = np.full(len(position), -1)
        for branch in secured:
            self._cut_by[[position[name] for name in cuts.get(grid.branch_names[branch], ())]] = branch

    def _at_middle(self) -> sparse.csr_array:
        """[branch, branch end] Gives the use at mid-branch, from start to end."""
        start, end = self._counted / np.maximum(self._counted.sum(axis=0), 1)
        return sparse.hstack([sparse.diags_array(start), sparse.diags_array(-end)], format="csr")

    def add(self, use: Complexes, steps: Ints) -> None:
        """Take in the use [limit, step] of these steps."""
        count = self._counted.shape[1]
        middle = self._at_middle() @ use[: 2 * count]
        ends = (use[:count] + use[count : 2 * count]) * self._counted.prod(axis=0)[:, None] / 2
        parts = (middle.real, middle.imag, np.abs(ends.real), np.abs(ends.imag))
        arrays = np.array(parts)
        cases = (self._branch, self._outage, self._factor)
        _tighten(self._left, self._steps, *cases, arrays, arrays.min(axis=2), arrays.max(axis=2), steps)

    def hosted(self, buses: Ints, effects: sparse.csr_array) -> tuple[Floats, Ints]:
        """MW [feed or draw, bus], negative at a broken limit; and [feed or draw, bus, 3] its branch, outage and step.

        `effects` are [bus, limit]. A bus that the loss of a secured circuit cuts off can add nothing, in no step (-1).
        """
        middle = sparse.csr_array(effects[:, : 2 * self._counted.shape[1]].real @ self._at_middle().T)
        rows = (middle.indptr, middle.indices, middle.data, middle.shape[1])
        power_mw, causes = _hosted(self._left, self._steps, self._branch, self._outage, self._factor, *rows)
        is_cut = self._cut_by[buses] >= 0
        power_mw[:, is_cut], causes[:, is_cut] = 0.0, -1
        causes[:, is_cut, :2] = self._cut_by[buses][is_cut, None]
        return power_mw, causes


@njit(cache=True, nogil=True)
def _tighten(
    left: Floats,
    left_steps: Ints,
    branches: Ints,
    outages: Ints,
    factors: Floats,
    parts: Floats,
    least: Floats,
    most: Floats,
    steps: Ints,
) -> None:
    """`parts` is [active, reactive, and what an end adds to each; branch; step], and `least` and `most` bound it."""
    for case in range(len(factors)):
        b, k, factor = branches[case], outages[case], factors[case]
        reactive = max(-least[1, b], most[1, b]) + abs(factor) * max(-least[1, k], most[1, k]) + most[3, b]
        free = np.sqrt(max(1 - reactive * reactive, 0.0)) - most[2, b]
        for side in range(2):
            sign = 1 - 2 * side
            active = max(sign * least[0, b], sign * most[0, b])
            active += max(sign * factor * least[0, k], sign * factor * most[0, k])
            if free - active >= left[case, side, 0]:
                continue
            for step in range(len(steps)):
                q = abs(parts[1, b, step] + factor * parts[1, k, step]) + parts[3, b, step]
                p = sign * (parts[0, b, step] + factor * parts[0, k, step]) + parts[2, b, step]
                margin = np.sqrt(max(1 - q * q, 0.0)) - p
                broken = int(margin < 0)
                if margin < left[case, side, broken]:
                    left[case, side, broken], left_steps[case, side, broken] = margin, steps[step]


@njit(cache=True, nogil=True)
def _hosted(
    left: Floats,
    left_steps: Ints,
    branches: Ints,
    outages: Ints,
    factors: Floats,
    starts: Ints,
    columns: Ints,
    effects: Floats,
    count: int,
) -> tuple[Floats, Ints]:
    buses = len(starts) - 1
    power_mw, causes = np.full((2, buses), UNBOUNDED_MW), np.full((2, buses, 3), -1)
    for bus in range(buses):
        of_branches = np.zeros(count)
        for entry in range(starts[bus], starts[bus + 1]):
            of_branches[columns[entry]] = effects[entry]
        for case in range(len(factors)):
            effect = of_branches[branches[case]] + factors[case] * of_branches[outages[case]]
            for draws in range(2):
                side = int(effect < 0) ^ draws
                broken = int(left[case, side, 1] < 0)
                margin = WORSENING if broken else left[case, side, 0]
                if margin < abs(effect * power_mw[draws, bus]):
                    power_mw[draws, bus] = (1 - 2 * broken) * margin / abs(effect)
                    causes[draws, bus, 0], causes[draws, bus, 1] = branches[case], outages[case]
                    causes[draws, bus, 2] = left_steps[case, side, broken]
    return power_mw, causes
