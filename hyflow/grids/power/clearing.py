"""Relieves overloads at least cost: a DC optimal power flow around the market's plans."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hyflow.grids.power.linear import LinearFlow
from hyflow.grids.power.relief import Limit, Offers, Relief
from hyflow.model.base import Bools, Floats
from hyflow.model.power import ClearingSettings, PowerGrid

_MAX_ROUNDS = 30
_TOLERANCE_OF_MARGIN = 0.1
"""The share of the margin that the sum of many small effects may take before the programme is corrected for it."""


@dataclass(frozen=True, eq=False)
class Cleared:
    """One step."""

    move_mw: Floats
    """[resource] Positive draws more."""
    border_shift_mw: Floats
    """[border] To be added to the transit. The shifts sum to zero; the borders share the moves' sum as any other."""
    price_shift: Floats
    """[bus] The nodal price less the market price, EUR/MWh."""
    cost_eur_per_h: float
    """Of the moves and the shifts, without penalties."""
    overload_mw: Floats
    """[branch] The DC flow that remains above the rating."""
    solved: bool = True
    """If the solver failed, nothing moves and the prices are NaN."""


class Clearing:
    """A resource is anything that can draw more (up) or less (down), at the buses of its column in `spread`.

    The borders make up for each move at the market price, so a move's cost is what it loses against that price.
    """

    def __init__(self, grid: PowerGrid, settings: ClearingSettings, spread: sparse.sparray, last_resort: Bools) -> None:
        self._settings = settings
        self._flow = LinearFlow(grid)
        self._relief = Relief(settings)
        self._rating_mva = grid.branches.rating_mva
        self._limit_mw = (1 - settings.margin) * self._rating_mva
        self._tolerance_mw = np.maximum(_TOLERANCE_OF_MARGIN * settings.margin * self._rating_mva, 1e-5)

        # A border point is a resource too: to draw there is to import less there and more at all others.
        islands = self._flow.islands
        others = 1 - islands.shares
        self._shift_scale = np.divide(1.0, others, out=np.zeros_like(others), where=others > 1e-9)
        tie_mva = grid.branches.rating_at_buses_mva(len(grid.bus_names))[grid.border_buses]
        self._shift_room_mw = settings.max_border_shift * tie_mva
        self._shift_cost = np.full(len(tie_mva), settings.border_cost)
        self._resources = spread.shape[1]
        self._spread = sparse.hstack([spread, islands.at_borders @ sparse.diags_array(self._shift_scale)], format="csr")
        self._gather = self._spread.T.tocsr()
        self._last_resort = np.tile(np.concatenate([last_resort, np.zeros(len(tie_mva), bool)]), 2)
        self._limits: dict[int, Limit] = {}
        self.reset()

    def reset(self) -> None:
        """Forget which limits bound in the step before. What follows then depends on its own inputs alone."""
        self._binding = np.zeros(0, np.int64)

    def overloaded(self, draw_mw: Floats, transit_mw: Floats) -> Bools:
        """[step] Whether draws [step, bus] and transit [step, border] take any branch into its margin."""
        return (np.abs(self._flow.flows_mw(draw_mw, transit_mw)) > self._limit_mw + self._tolerance_mw).any(axis=1)

    def clear(
        self, draw_mw: Floats, transit_mw: Floats, up_mw: Floats, down_mw: Floats, up_cost: Floats, down_cost: Floats
    ) -> Cleared:
        """One step. The last four are by resource: how far it can move each way (≥ 0), and the EUR/MWh that costs."""
        room_mw = np.concatenate([up_mw, self._shift_room_mw, down_mw, self._shift_room_mw])
        cost = np.concatenate([up_cost, self._shift_cost, down_cost, self._shift_cost])
        offers = Offers(room_mw, np.maximum(cost, self._settings.min_cost), self._last_resort)
        # Limits are numbered by branch, first in its direction and then against it.
        tolerance_mw = np.tile(self._tolerance_mw, 2)
        planned_mw = excess_mw = self._excess_mw(draw_mw, transit_mw)
        moves_mw = np.zeros(len(cost))
        held, unseen_mw = np.zeros(0, np.int64), np.zeros(len(excess_mw))
        expected_mw = np.zeros(len(excess_mw))
        for _ in range(_MAX_ROUNDS):
            broken = np.flatnonzero(excess_mw > np.maximum(expected_mw, 0.0) + tolerance_mw)
            if not len(broken):
                break
            if len(wanted := np.union1d(np.union1d(held, broken), self._binding)) > len(held):
                held = wanted
                self._relief.load([self._limit(number) for number in held.tolist()], offers)
            # The programme leaves out effects under `min_effect`. What they add up to is taken from the last round.
            seen_mw = np.array([self._limit(n).effects @ moves_mw[self._limit(n).moves] for n in held.tolist()])
            unseen_mw = excess_mw[held] - planned_mw[held] - seen_mw
            if (solution := self._relief.solve(-planned_mw[held] - unseen_mw)) is None:
                self.reset()
                return self._result(np.zeros(len(cost)), cost, planned_mw, np.full(len(draw_mw), np.nan))
            moves_mw, expected_mw[held] = solution
            excess_mw = self._excess_mw(draw_mw + self._spread @ _net(moves_mw), transit_mw)

        price_shift = np.zeros(len(draw_mw))
        if len(held):
            prices = self._relief.shadow_prices()
            self._binding = held[expected_mw[held] > -tolerance_mw[held]]
            for number, price in zip(held[prices != 0].tolist(), prices[prices != 0], strict=True):
                price_shift += price * self._limit(number).per_draw
        return self._result(moves_mw, cost, excess_mw, price_shift)

    def _excess_mw(self, draw_mw: Floats, transit_mw: Floats) -> Floats:
        flow_mw = self._flow.flows_mw(draw_mw[None], transit_mw[None])[0]
        return np.concatenate([flow_mw - self._limit_mw, -flow_mw - self._limit_mw])

    def _limit(self, number: int) -> Limit:
        if number not in self._limits:
            against, branch = divmod(number, len(self._limit_mw))
            per_draw = (-1.0 if against else 1.0) * self._flow.ptdf(np.array([branch]))[0]
            up = self._gather @ per_draw
            effects = np.concatenate([up, -up])
            moves = np.flatnonzero(np.abs(effects) >= max(self._settings.min_effect, 1e-8))
            self._limits[number] = Limit(moves, effects[moves], moves[effects[moves] < 0], per_draw)
        return self._limits[number]

    def _result(self, moves_mw: Floats, cost: Floats, excess_mw: Floats, price_shift: Floats) -> Cleared:
        islands = self._flow.islands
        net_mw = _net(moves_mw)
        less_mw = net_mw[self._resources :] * self._shift_scale
        above_mw = excess_mw.reshape(2, -1).max(axis=0) + self._limit_mw - self._rating_mva
        return Cleared(
            move_mw=net_mw[: self._resources],
            border_shift_mw=islands.shares * np.bincount(islands.of_border, less_mw)[islands.of_border] - less_mw,
            price_shift=price_shift,
            cost_eur_per_h=float(cost[moves_mw > 0] @ moves_mw[moves_mw > 0]),
            overload_mw=np.where(above_mw > 1e-4, above_mw, 0.0),
            solved=bool(np.isfinite(price_shift).all()),
        )


def _net(moves_mw: Floats) -> Floats:
    """Moves up less moves down."""
    return moves_mw[: len(moves_mw) // 2] - moves_mw[len(moves_mw) // 2 :]
