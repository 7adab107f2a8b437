"""N-1 screening with line outage distribution factors (LODF)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.model.base import Floats, Ints
from hyflow.model.power import PowerGrid

_NEGLIGIBLE = 1e-4
"""An outage is left out for a branch whose loading it changes by less than this share of its own loading."""
_OUTAGES_AT_ONCE = 256
_FIRST_OUTAGES = 6


@dataclass(frozen=True, eq=False)
class Outages:
    """The worst single outage for each branch and step."""

    loading_percent: Floats
    """[step, branch] The highest DC loading with any one circuit out, or with none."""
    outage: Ints
    """[step, branch] The branch that has lost a circuit then; -1 if no outage raises the loading."""


def outage_factors(grid: PowerGrid, stiff_borders: bool = False) -> tuple[sparse.csr_array, Ints]:
    """[branch, outage] Loading gained per loading of the branch that loses a circuit; and the outages that split.

    With H_lk the flow on l per MW sent from k's start to its end, a factor is `H_lk / (circuits - H_kk)`, scaled by
    the two ratings. That holds for the circuits that remain on branch k too. An outage that splits the grid has none.
    """
    flow, branches = DCPowerFlow(grid, stiff_borders), grid.branches
    count, rating_mva = len(branches.x_pu), branches.full_load_mva
    blocks, splitting = [sparse.csr_array((count, 0))], []
    for first in range(0, count, _OUTAGES_AT_ONCE):
        out = np.arange(first, min(first + _OUTAGES_AT_ONCE, count))
        transfer, diagonal = flow.transfer_factors(out), (out, np.arange(len(out)))
        remaining = branches.circuits[out] - transfer[diagonal]
        splits = remaining < 1e-7
        scale = branches.in_service[out] * rating_mva[out] / np.where(splits, np.inf, remaining)
        factors = transfer * scale / rating_mva[:, None]
        factors[diagonal] *= branches.circuits[out] > 1
        factors[np.abs(factors) < _NEGLIGIBLE] = 0.0
        blocks.append(sparse.csr_array(factors))
        splitting += out[splits].tolist()
    return sparse.hstack(blocks, format="csr"), np.array(splitting, np.int64)


class ContingencyAnalysis:
    """Screens all single outages. An outage is the loss of one circuit of a line, or of one transformer."""

    def __init__(self, grid: PowerGrid) -> None:
        self._flow = DCPowerFlow(grid)
        self._rating_mva = grid.branches.full_load_mva
        self._lodf, _ = outage_factors(grid)

    def worst(self, draw_mw: Floats, border_mw: Floats, shift_deg: Floats | None = None) -> Outages:
        """For draws [step, bus] and imports [step, border]; what they leave unbalanced is shared among the borders."""
        flow_mw = self._flow.flows_mw(draw_mw, border_mw, shift_deg)
        loading = np.ascontiguousarray((100 * flow_mw / self._rating_mva).T)
        worst, cause = np.abs(loading), np.full(loading.shape, -1)
        steps = np.arange(loading.shape[1])
        lodf = self._lodf
        # No outage adds more than its factor times its own peak, so a few strong ones rule most others out.
        most_added = np.abs(lodf.data) * np.fmax.reduce(worst, axis=1, initial=0.0)[lodf.indices]
        for branch in np.flatnonzero(np.diff(lodf.indptr)):
            row = slice(lodf.indptr[branch], lodf.indptr[branch + 1])
            outages, factors, bound = lodf.indices[row], lodf.data[row, None], most_added[row]
            intact = loading[branch]
            if len(bound) > 4 * _FIRST_OUTAGES:
                first = bound.argpartition(-_FIRST_OUTAGES)[-_FIRST_OUTAGES:]
                reached = np.abs(intact + factors[first] * loading[outages[first]]).max(axis=0)
                matters = bound >= np.fmin.reduce(reached - worst[branch], initial=np.inf) - 1e-9
                matters[first] = True
                outages, factors = outages[matters], factors[matters]
            after = np.abs(intact + factors * loading[outages])
            strongest = after.argmax(axis=0)
            highest = after[strongest, steps]
            raised = highest > worst[branch]
            np.copyto(worst[branch], highest, where=raised)
            np.copyto(cause[branch], outages[strongest], where=raised)
        return Outages(worst.T, cause.T)
