"""The linear programme of the clearing: the cheapest moves that keep some flows within their limits."""

import highspy
import numpy as np
from scipy import sparse

from hyflow.model.base import Bools, Floats
from hyflow.model.power import ClearingSettings

_NUDGE_MW = 1e-4
_USED_MW = 1e-7
_OPTIONS = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_scale_strategy": 0}


class Relief:
    """min Σ cost · move + penalties, such that Σ effect · move - overload ≤ headroom for each limit that it holds.

    The HiGHS model is kept from step to step, so each starts from the solution before. A move goes one way only.
    """

    def __init__(self, settings: ClearingSettings, last_resort: Bools) -> None:
        self._overload_penalty = settings.overload_penalty
        self._moves = len(last_resort)
        self._penalty = settings.curtailment_penalty * last_resort
        self._cost, self._upper = np.zeros(self._moves), np.zeros(self._moves)
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(self._moves, self._upper, self._upper)
        self.effects = sparse.csr_array((0, self._moves))
        """[limit, move] The MW that each MW of a move adds to a flow, in the limit's direction."""

    def hold(self, effects: sparse.csr_array) -> None:
        """Add limits, each with a column for its overload."""
        count, none = effects.shape[0], np.zeros(effects.shape[0])
        first = self.effects.shape[0]
        self._highs.addRows(count, none - np.inf, none, effects.nnz, effects.indptr[:-1], effects.indices, effects.data)
        rows = np.arange(count, dtype=np.int32)
        self._highs.addCols(count, none, none, none, count, rows, first + rows, none - 1)
        self.effects = sparse.vstack([self.effects, effects], format="csr")
        self._penalty = np.concatenate([self._penalty, none + self._overload_penalty])
        self._cost, self._upper = (np.concatenate([each, none]) for each in (self._cost, self._upper))

    def solve(self, room_mw: Floats, cost: Floats, headroom_mw: Floats) -> Floats | None:
        """The moves; None if HiGHS fails."""
        none = np.zeros(len(headroom_mw))
        self._true_cost = np.concatenate([cost, none])
        self._highs.changeRowsBounds(len(none), np.arange(len(none), dtype=np.int32), none - np.inf, headroom_mw)
        if not self._run(self._true_cost + self._penalty, np.concatenate([room_mw, none + np.inf])):
            return None
        solution = self._highs.getSolution()
        self._values, self._duals = np.array(solution.col_value), np.array(solution.row_dual)
        return self._values[: self._moves]

    def shadow_prices(self) -> Floats:
        """[limit] EUR/MWh of flow, after the last `solve`, free of the penalties.

        Where a penalty was paid, the programme is solved again at true costs, with curtailment and overload capped
        a nudge above what they were. The nudge lets the dearest move in use back off, so that it sets the price.
        """
        penalised, used = self._penalty > 0, self._values > _USED_MW
        if not (penalised & used).any() and -self._duals.min() < 0.5 * self._penalty[penalised].min():
            return -self._duals
        capped = np.minimum(np.where(used, self._values + _NUDGE_MW, 0.0), self._upper)
        if not self._run(self._true_cost, np.where(penalised, capped, self._upper)):
            return np.full(len(self._duals), np.nan)
        return -np.array(self._highs.getSolution().row_dual)

    def _run(self, cost: Floats, upper: Floats) -> bool:
        if len(changed := np.flatnonzero(cost != self._cost).astype(np.int32)):
            self._highs.changeColsCost(len(changed), changed, cost[changed])
        if len(changed := np.flatnonzero(upper != self._upper).astype(np.int32)):
            self._highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper[changed])
        self._cost, self._upper = cost, upper
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self._highs.clearSolver()
        return False
