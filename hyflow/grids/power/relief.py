"""The linear programme of the clearing: the cheapest moves that keep some flows within their limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from hyflow.model.base import Bools, Floats, Ints
from hyflow.model.power import ClearingSettings

_NUDGE_MW = 1e-4
_USED_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Limit:
    """A branch's limit in one direction, and the MW that each MW of some moves adds to its flow that way."""

    moves: Ints
    effects: Floats
    relieving: Ints
    """The moves with a negative effect."""
    per_draw: Floats
    """[bus] The effect of a draw at each bus."""


@dataclass(frozen=True, eq=False)
class Offers:
    """[move] Each goes one way only, from 0 to `room_mw`, at a cost above 0."""

    room_mw: Floats
    cost: Floats
    last_resort: Bools


class Relief:
    """One kept HiGHS instance. It holds only the limits at hand and the moves that relieve one of them."""

    def __init__(self, settings: ClearingSettings) -> None:
        self._settings = settings
        self._highs = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_scale_strategy": 0}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def load(self, limits: Sequence[Limit], offers: Offers) -> None:
        """min Σ cost · move + penalties, such that Σ effect · move - overload ≤ headroom for each limit."""
        used = np.zeros(len(offers.cost), bool)
        used[np.concatenate([limit.relieving for limit in limits])] = True
        used &= offers.room_mw > _USED_MW
        self._moves = np.flatnonzero(used)
        self._offered = len(used)
        columns, rows = len(self._moves), len(limits)
        self._rows = np.arange(rows, dtype=np.int32)

        moves = np.concatenate([limit.moves for limit in limits])
        kept = np.flatnonzero(used[moves])
        ends = np.searchsorted(kept, np.cumsum([len(limit.moves) for limit in limits]))
        index = np.insert((np.cumsum(used) - 1)[moves[kept]], ends, columns + self._rows)
        value = np.insert(np.concatenate([limit.effects for limit in limits])[kept], ends, -1.0)
        start = np.concatenate([[0], ends + self._rows + 1])

        self._cost = np.concatenate([offers.cost[self._moves], np.zeros(rows)])
        curtailing = self._settings.curtailment_penalty * offers.last_resort[self._moves]
        self._penalty = np.concatenate([curtailing, np.full(rows, self._settings.overload_penalty)])
        self._upper = np.concatenate([offers.room_mw[self._moves], np.full(rows, np.inf)])
        self._highs.passModel(
            columns + rows,
            rows,
            len(value),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            self._cost + self._penalty,
            np.zeros(columns + rows),
            self._upper,
            np.full(rows, -np.inf),
            np.full(rows, np.inf),
            start.astype(np.int32),
            index.astype(np.int32),
            value,
            np.zeros(columns + rows, np.int32),
        )

    def solve(self, headroom_mw: Floats) -> tuple[Floats, Floats] | None:
        """The moves, and each flow less its limit after them. None if HiGHS fails."""
        self._highs.changeRowsBounds(len(self._rows), self._rows, np.full(len(self._rows), -np.inf), headroom_mw)
        if not self._run():
            return None
        solution = self._highs.getSolution()
        self._values, self._duals = np.array(solution.col_value), np.array(solution.row_dual)
        moves_mw = np.zeros(self._offered)
        moves_mw[self._moves] = self._values[: len(self._moves)]
        return moves_mw, np.array(solution.row_value) + self._values[len(self._moves) :] - headroom_mw

    def shadow_prices(self) -> Floats:
        """[limit] EUR/MWh of flow, after the last `solve`, free of the penalties.

        Where a penalty was paid, the programme is solved again at true costs, with curtailment and overload capped
        a nudge above what they were. The nudge lets the dearest move in use back off, so that it sets the price.
        """
        penalised = np.flatnonzero(self._penalty > 0).astype(np.int32)
        if (self._duals < -0.5 * self._penalty[penalised].min()).any() or (self._values[penalised] > _USED_MW).any():
            values = np.maximum(self._values[penalised], 0.0)
            upper = np.minimum(values + _NUDGE_MW * (values > _USED_MW), self._upper[penalised])
            self._highs.changeColsCost(len(penalised), penalised, self._cost[penalised])
            self._highs.changeColsBounds(len(penalised), penalised, np.zeros(len(penalised)), upper)
            if not self._run():
                return np.full(len(self._rows), np.nan)
            return -np.array(self._highs.getSolution().row_dual)
        return -self._duals

    def _run(self) -> bool:
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self._highs.clearSolver()
        return False
