"""How much of the cells' bands the branches can carry in one step: a linear programme on DC flows."""

import highspy
import numpy as np
from scipy import sparse

from hyflow.errors import HyflowError
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.hosting.limit_use import WORSENING
from hyflow.grids.power.limits import ACCorrection, BranchLimits
from hyflow.highs_options import set_options
from hyflow.model.base import Floats, Ints
from hyflow.model.power import PowerGrid

_TOLERANCE = 1e-5
"""Of a branch's limit."""
_ROWS_AT_ONCE = 25


class DeliverableBand:
    """max Σ x, such that 0 ≤ x ≤ each cell's headroom and no flow passes its limit. Limits are added as they bind.

    The borders balance the change in their shares. A limit that is broken already may get worse by `WORSENING`.
    """

    def __init__(self, grid: PowerGrid, cell_shares: sparse.csr_array, secure_from_kv: float | None) -> None:
        """`cell_shares` is [bus, cell]."""
        self.dc_flow, self._limits = DCPowerFlow(grid), BranchLimits(grid, 0.0, secure_from_kv)
        self._shares, self._live_share = cell_shares, self.dc_flow.islands.live @ cell_shares
        self._sign, self._branch, self._factor, self._outage = self._limits.terms(np.arange(self._limits.count))
        self._limit_mva = grid.branches.limit_mva[self._branch]
        self._no_transit = np.zeros((1, len(grid.border_buses)))
        self._highs = highspy.Highs()
        set_options(self._highs, output_flag=False, presolve="off", solver="simplex")

    def margins_mw(self, flow_mw: Floats, ac: ACCorrection) -> Floats:
        """[limit] What a step's DC flows [branch] leave, given their correction [1, branch]."""
        left_mw = -self._limits.excess_mw(np.arange(self._limits.count), flow_mw, ac)
        return np.where(left_mw < 0, WORSENING * self._limit_mva, left_mw)

    def most_mw(self, margins_mw: Floats, headroom_mw: Floats, sign: float) -> float:
        """By how much cells with this headroom [cell] can together draw more (sign 1) or less (-1)."""
        cells, highs = np.flatnonzero(headroom_mw > 0), self._highs
        shares, moved_mw, weights = sign * self._shares[:, cells], headroom_mw[cells], self._live_share[cells]
        highs.clearModel()
        highs.addVars(len(cells), np.zeros(len(cells)), moved_mw)
        highs.changeColsCost(len(cells), np.arange(len(cells)), -weights)
        margins_mw = margins_mw + _TOLERANCE * self._limit_mva
        while len(rows := self._violated(margins_mw, shares @ moved_mw)):
            ptdf = self.dc_flow.ptdf(np.concatenate([self._branch[rows], self._outage[rows]])) @ shares
            effects = self._sign[rows, None] * (ptdf[: len(rows)] + self._factor[rows, None] * ptdf[len(rows) :])
            matrix, upper = sparse.csr_array(effects), margins_mw[rows] - _TOLERANCE * self._limit_mva[rows]
            lower = np.full(len(rows), -np.inf)
            highs.addRows(len(rows), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
            margins_mw[rows] = np.inf
            highs.run()
            if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
                raise HyflowError(f"HiGHS finds no deliverable band: {highs.modelStatusToString(status)}.")
            moved_mw = np.array(highs.getSolution().col_value)
        return float(moved_mw @ weights)

    def _violated(self, margins_mw: Floats, draw_mw: Floats) -> Ints:
        """The worst limit of each of the branches that this added draw [bus] overloads most."""
        added_mw = self.dc_flow.added_flows_mw(draw_mw[None], self._no_transit)[0]
        excess_mw = self._sign * (added_mw[self._branch] + self._factor * added_mw[self._outage]) - margins_mw
        rows = np.flatnonzero(excess_mw > 0)
        rows = rows[np.argsort(-excess_mw[rows] / self._limit_mva[rows])]
        return rows[np.sort(np.unique(self._branch[rows], return_index=True)[1])[:_ROWS_AT_ONCE]]
