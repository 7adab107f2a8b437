"""The remedies for congestion, and what each does to the flows and limits of one grid."""

import numpy as np
from scipy import sparse

from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.limits import TOLERANCE_MW, ACCorrection, BranchLimits
from hyflow.model.base import Floats, Ints
from hyflow.model.power import PowerGrid
from hyflow.settings.power import RedispatchSettings

_N1_PENALTY_SHARE = 0.1
"""Where not all limits can be held, those of the intact grid come first."""


class Remedies:
    """A remedy is a resource, a border point or a phase shifter, in that order. Each acts at a *place*.

    A resource can draw more (up) or less (down) at the buses of its column in `spread`. To draw at a border point is
    to import less there and more at all others. A phase shifter's MW is the angle that changes its own flow that much.
    `trade_limit_mw` bounds the sum of all draws either way, as if it were the flow of one more branch. Its two limits
    are numbered after those of the branches.
    """

    def __init__(
        self, grid: PowerGrid, settings: RedispatchSettings, spread: sparse.sparray, trade_limit_mw: float | None = None
    ) -> None:
        self.grid, self.settings, self._trade_limit_mw = grid, settings, trade_limit_mw or np.inf
        self.flow = DCPowerFlow(grid)
        self._limits = BranchLimits(grid, settings.margin, settings.secure_from_kv)
        islands, shifters = self.flow.islands, grid.branches.phase_shifters
        others = (1 - islands.shares) * (not grid.holds_angles)
        self._shift_scale = np.divide(1.0, others, out=np.zeros_like(others), where=others > 1e-9)
        own_mw = np.abs(self.flow.psdf[shifters, np.arange(len(shifters))])
        self._deg_per_mw = np.divide(1.0, own_mw, out=np.zeros_like(own_mw), where=own_mw > 1e-6)
        tie_mva = grid.branches.rating_at_buses_mva(len(grid.bus_names))[grid.border_buses]
        self.limit_mva = grid.branches.limit_mva
        self.grid_headroom_mw = np.append(
            settings.max_border_shift * tie_mva * (not grid.holds_angles),
            grid.branches.max_shift_deg[shifters] * own_mw,
        )
        self.grid_cost = np.append(np.full(len(tie_mva), settings.border_cost), np.zeros(len(shifters)))
        """[border point, then phase shifter], as is their headroom. Both hold up and down."""

        of_resources, distinct = _distinct_columns(sparse.csc_array(spread))
        self.resources = len(of_resources)
        self.places = np.append(of_resources, distinct.shape[1] + np.arange(len(self.grid_cost)))
        """[remedy]"""
        self.place_count = distinct.shape[1] + len(self.grid_cost)
        self._borders = slice(distinct.shape[1], distinct.shape[1] + len(tie_mva))
        self._spread = sparse.hstack([distinct, islands.at_borders @ sparse.diags_array(self._shift_scale)], "csr")
        self._import_per_mw = np.append(distinct.sum(axis=0), np.zeros(len(self.grid_cost)))
        self._rows: dict[int, Floats] = {}
        draws = sparse.hstack([self._spread, sparse.csr_array((len(grid.bus_names), len(shifters)))], "csr")
        angles = sparse.eye_array(len(shifters), self.place_count, k=self._borders.stop) * self._deg_per_mw[:, None]
        self._added_flows_mw = self.flow.response(draws, sparse.csr_array(angles))

    def at_places(self, move_mw: Floats) -> Floats:
        """[place] The sum of the moves [remedy]."""
        return np.bincount(self.places, move_mw, self.place_count).astype(float, copy=False)

    def flows_mw(self, draw_mw: Floats, transit_mw: Floats) -> Floats:
        """[step, branch + 1] The DC flows, and last the net import."""
        return np.column_stack([self.flow.flows_mw(draw_mw, transit_mw), draw_mw.sum(axis=1)])

    def added_flows_mw(self, move_mw: Floats) -> Floats:
        """[branch + 1] What one step's moves [place] add to the flows."""
        return np.append(self._added_flows_mw(move_mw), move_mw @ self._import_per_mw)

    def shift_deg(self, move_mw: Floats) -> Floats:
        """[…, phase shifter] from moves […, place]."""
        return move_mw[..., self._borders.stop :] * self._deg_per_mw

    def border_shift_mw(self, move_mw: Floats) -> Floats:
        """[border] What moves [place] add to the transit. The shifts sum to zero."""
        islands, less_mw = self.flow.islands, move_mw[self._borders] * self._shift_scale
        return islands.shares * np.bincount(islands.of_border, less_mw)[islands.of_border] - less_mw

    def border_cost_eur_per_h(self, move_mw: Floats) -> float:
        """What the moves [place] of the border points cost."""
        return float(self.settings.border_cost * np.abs(move_mw[self._borders]).sum())

    def violated(self, flow_mw: Floats, ac: ACCorrection) -> tuple[Ints, Ints]:
        """The steps and limits of the worst violations by flows [step, branch + 1]."""
        steps, limits = self._limits.violated(flow_mw, ac)
        if self._trade_limit_mw < np.inf and len(
            beyond := np.flatnonzero(np.abs(flow_mw[:, -1]) > self._trade_limit_mw + TOLERANCE_MW)
        ):
            return np.append(steps, beyond), np.append(limits, self._limits.count + (flow_mw[beyond, -1] < 0))
        return steps, limits

    def excess_mw(self, limits: Ints, flow_mw: Floats, ac: ACCorrection) -> Floats:
        """[limit] By how much one step's flows [branch + 1] exceed it, given their correction [1, branch]."""
        if (of_branches := limits < self._limits.count).all():
            return self._limits.excess_mw(limits, flow_mw, ac)
        excess_mw = (1 - 2 * (limits - self._limits.count)) * flow_mw[-1] - self._trade_limit_mw
        excess_mw[of_branches] = self._limits.excess_mw(limits[of_branches], flow_mw, ac)
        return excess_mw

    def penalties(self, limits: Ints) -> Floats:
        """[limit] EUR for each MWh beyond it."""
        is_n1 = self._limits.is_n1(limits) & (limits < self._limits.count)
        return self.settings.overload_penalty * np.where(is_n1, _N1_PENALTY_SHARE, 1.0)

    def branches_of(self, limits: Ints) -> Ints:
        """[limit] The branch that it protects; one more than the last for the limit of trade."""
        branches, of_branches = np.full(len(limits), len(self.grid.branch_names)), limits < self._limits.count
        branches[of_branches] = self._limits.terms(limits[of_branches])[1]
        return branches

    def sensitivities(self, limits: Ints) -> tuple[Floats, Floats]:
        """[limit, place] and [limit, bus] The MW that a MW more there adds to the flow, in the limit's direction."""
        rows = np.empty((len(limits), self.place_count + len(self.grid.bus_names)))
        of_branches = limits < self._limits.count
        terms = zip(np.flatnonzero(of_branches), *self._limits.terms(limits[of_branches]), strict=True)
        for row, sign, branch, factor, outage in terms:
            rows[row] = sign * (self._row(branch) + factor * self._row(outage))
        for row in np.flatnonzero(~of_branches):
            of_trade = np.append(self._import_per_mw, np.ones(len(self.grid.bus_names)))
            rows[row] = of_trade if limits[row] == self._limits.count else -of_trade
        return rows[:, : self.place_count], rows[:, self.place_count :]

    def _row(self, branch: int) -> Floats:
        if branch not in self._rows:
            per_draw = self.flow.ptdf(np.array([branch]))[0]
            per_shift = self.flow.psdf[branch] * self._deg_per_mw
            self._rows[branch] = np.concatenate([per_draw @ self._spread, per_shift, per_draw])
        return self._rows[branch]


def _distinct_columns(matrix: sparse.csc_array) -> tuple[Ints, sparse.csc_array]:
    """For each column its position among the distinct ones, and those."""
    matrix.sort_indices()
    known: dict[bytes, int] = {}
    keys = (
        matrix.indices[start:end].tobytes() + matrix.data[start:end].tobytes()
        for start, end in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)
    )
    positions = np.array([known.setdefault(key, len(known)) for key in keys], np.int64)
    return positions, matrix[:, np.unique(positions, return_index=True)[1]]
