"""The redispatch LP: the cheapest redispatch that keeps a set of branch flows within their limits.

Its matrix is dense, and HiGHS spends most of a warm solve on merely reading it. So HiGHS gets a restricted
problem: the limits that bind or are violated, and the offers near the margin. All other offers stay at the bound that
the last shadow prices favour. Rows and columns are added until no limit is violated and no offer left out would lower
the cost, which proves the optimum.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from hyflow.grids.power.limits import TOLERANCE_MW
from hyflow.highs_options import set_options
from hyflow.model.base import Bools, Floats, Ints

_TOLERANCE_EUR_PER_MWH = 1e-6
MAX_HEADROOM_MW = 1e6
_FIRST_OFFERS = 120
_OFFERS_PER_LIMIT = 4


@dataclass(frozen=True, eq=False)
class _Programme:
    """min Σ cost · x + penalty · Σ overload, such that Σ effect · x - overload ≤ flow margin and 0 ≤ x ≤ headroom.

    x is the redispatch of each offer. A limit's flow margin is what the market schedule leaves of it.
    """

    cost: Floats
    """[offer], with its penalty."""
    headroom_mw: Floats
    flow_margin_mw: Floats


@dataclass(eq=False)
class _Point:
    """A solution, and the rows and columns of the restricted problem that HiGHS sees."""

    redispatch_mw: Floats
    prices: Floats
    rows: Bools
    columns: Bools


class RedispatchLP:
    """The LP's columns are offers: each resource's upward one, then each one's downward one, from 0 to the headroom.

    Resources at one place have the same effect on every flow, so effects are kept by place.
    """

    def __init__(self, places: Ints, place_count: int) -> None:
        self._overload_penalty: Floats = np.zeros(0)
        self._places = places
        self._effects = np.zeros((0, place_count))
        self.prices: Floats = np.zeros(0)
        """[limit] What a MW less of flow margin would add to the last solution's cost, with the penalties."""
        self._highs = highspy.Highs()
        set_options(self._highs, output_flag=False, presolve="off", solver="simplex", simplex_scale_strategy=0)

    def add_limits(self, effects: Floats, overload_penalty: Floats) -> None:
        """Add limits: [limit, place] the MW that a MW up adds to the flow, in the limit's direction."""
        self._overload_penalty = np.append(self._overload_penalty, overload_penalty)
        self._effects = np.vstack([self._effects, effects])
        self.prices = np.concatenate([self.prices, np.zeros(len(effects))])

    def solve(self, headroom_mw: Floats, cost: Floats, penalty: Floats, flow_margin_mw: Floats) -> Floats | None:
        """The redispatch [offer], given the offers' headroom and cost and the limits' margins; None if HiGHS fails."""
        headroom_mw = np.where(headroom_mw > TOLERANCE_MW, np.minimum(headroom_mw, MAX_HEADROOM_MW), 0.0)
        programme = _Programme(cost + penalty, headroom_mw, flow_margin_mw)
        self._point, self._penalty = self._guess(programme), penalty
        if not self._improve(programme, self._point):
            return None
        self.prices = self._point.prices
        return self._point.redispatch_mw

    def shadow_prices(self) -> Floats:
        """[limit] The `prices` without the penalties."""
        prices, rows = self.prices.copy(), self._point.rows
        if prices.any():
            penalty = np.concatenate([self._penalty[self._point.columns], self._overload_penalty[rows]])
            prices[rows] += penalty_duals(self._highs, penalty)
        return prices

    def at_places(self, redispatch_mw: Floats) -> Floats:
        """[place] The upward less the downward redispatch, from the redispatch [offer]."""
        return np.bincount(self._places, net_redispatch(redispatch_mw), self._effects.shape[1]).astype(float)

    def _added_flow_mw(self, redispatch_mw: Floats) -> Floats:
        """[limit] What a redispatch [offer] adds to the flow."""
        return self._effects @ self.at_places(redispatch_mw)

    def _guess(self, programme: _Programme) -> _Point:
        """A starting point: the redispatch that the last shadow prices favour, with the marginal offers as columns."""
        reduced = self._reduced_cost(programme, self.prices)
        redispatch_mw = np.where(reduced < -_TOLERANCE_EUR_PER_MWH, programme.headroom_mw, 0.0)
        rows = (self.prices > 0) | (self._added_flow_mw(redispatch_mw) > programme.flow_margin_mw)
        effects = self._effects[rows]
        unloading = np.array([-effects.min(axis=0, initial=0.0), effects.max(axis=0, initial=0.0)])[
            :, self._places
        ].ravel()
        useful = np.flatnonzero((unloading > 1e-9) & (programme.headroom_mw > 0))
        count = _FIRST_OFFERS + _OFFERS_PER_LIMIT * len(effects)
        if len(useful) > count:
            useful = useful[np.argpartition(np.abs(reduced[useful]) / unloading[useful], count)[:count]]
        columns = np.zeros(len(redispatch_mw), bool)
        columns[useful] = True
        return _Point(redispatch_mw, self.prices, rows, columns)

    def _reduced_cost(self, programme: _Programme, prices: Floats) -> Floats:
        binding = np.flatnonzero(prices)
        up = (prices[binding] @ self._effects[binding])[self._places]
        return programme.cost + np.concatenate([up, -up])

    def _improve(self, programme: _Programme, point: _Point) -> bool:
        """Change the point into the optimum. Each round adds rows or columns, so the rounds end."""
        while self._solve_restricted(programme, point):
            reduced = self._reduced_cost(programme, point.prices)
            gain = np.where(point.redispatch_mw > 0, reduced, -reduced)
            profitable = (gain > _TOLERANCE_EUR_PER_MWH) & (programme.headroom_mw > 0) & ~point.columns
            violated = (
                self._added_flow_mw(point.redispatch_mw) > programme.flow_margin_mw + TOLERANCE_MW
            ) & ~point.rows
            if not profitable.any() and not violated.any():
                return True
            point.rows, point.columns = point.rows | violated, point.columns | profitable
        return False

    def _solve_restricted(self, programme: _Programme, point: _Point) -> bool:
        rows, columns = np.flatnonzero(point.rows), np.flatnonzero(point.columns)
        redispatch_mw = np.where(point.columns, 0.0, point.redispatch_mw)
        point.redispatch_mw, point.prices = redispatch_mw, np.zeros(len(point.rows))
        if not len(rows):
            return True
        effects = self._effects[rows]
        down, resources = np.divmod(columns, len(self._places))
        self._load(
            np.hstack([effects[:, self._places[resources]] * (1 - 2 * down), -np.eye(len(rows))]),
            np.concatenate([programme.cost[columns], self._overload_penalty[rows]]),
            np.concatenate([programme.headroom_mw[columns], np.full(len(rows), np.inf)]),
            programme.flow_margin_mw[rows] - effects @ self.at_places(redispatch_mw),
        )
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = self._highs.getSolution()
        redispatch_mw[columns] = np.maximum(solution.col_value[: len(columns)], 0.0)
        point.prices[rows] = np.negative(solution.row_dual)
        return True

    def _load(self, matrix: Floats, cost: Floats, upper: Floats, row_upper: Floats) -> None:
        height, width = matrix.shape
        kept = np.abs(matrix.T) > 1e-9
        starts: Ints = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        self._highs.passModel(
            width,
            height,
            starts[-1],
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost,
            np.zeros(width),
            upper,
            np.full(height, -np.inf),
            row_upper,
            starts.astype(np.int32),
            np.broadcast_to(np.arange(height, dtype=np.int32), kept.shape)[kept],
            matrix.T[kept],
            np.zeros(width, np.int32),
        )


def net_redispatch(redispatch_mw: Floats) -> Floats:
    """[resource] The upward less the downward redispatch, from the redispatch [offer]."""
    return redispatch_mw[: len(redispatch_mw) // 2] - redispatch_mw[len(redispatch_mw) // 2 :]


def penalty_duals(highs: highspy.Highs, penalty: Floats) -> Floats:
    """[row] The share of the penalties [column] in the duals of a solved LP.

    The duals solve `basisᵀ · y = cost`, so that share solves `basisᵀ · y = penalty`.
    """
    basic = highs.getBasicVariables()[1]
    paid = np.where(basic >= 0, penalty[np.maximum(basic, 0)], 0.0)
    return highs.getBasisTransposeSolve(paid)[1] if paid.any() else paid
