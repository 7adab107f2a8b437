"""The redispatch LP: the cheapest redispatch that keeps a set of branch flows within their limits."""

import numpy as np

from hyflow.grids.power.dual_simplex import LEAST_EFFECT, Basis, basic_prices, solve
from hyflow.grids.power.limits import TOLERANCE_MW
from hyflow.model.base import Floats, Ints

_MAX_HEADROOM_MW = 1e6
_LEAST_PRICE = 1e-9


class RedispatchLP:
    """The LP's columns are offers: each resource's upward one, then each one's downward one, from 0 to the headroom.

    Resources at one place have the same effect on every flow, so effects are kept by place. Each solve starts from
    the basis of the one before.
    """

    def __init__(self, places: Ints, place_count: int) -> None:
        self._basis = _slack_basis(np.zeros((0, place_count)), np.zeros(0), places)
        self.prices: Floats = np.zeros(0)
        """[limit] What a MW less of flow margin would add to the last solution's cost, with the penalties."""
        self.shadow_prices: Floats = np.zeros(0)
        """The same without the penalties."""

    @property
    def effects(self) -> Floats:
        """[limit, place] The MW that a MW up adds to the flow, in the limit's direction."""
        return self._basis.effects

    def add_limits(self, effects: Floats, overload_penalty: Floats) -> None:
        """Their slacks join the basis."""
        old, effects = self._basis, effects * (np.abs(effects) > LEAST_EFFECT)
        known, resources = len(old.columns), len(old.places)
        new = _slack_basis(
            np.vstack([old.effects, effects]), np.append(old.overload_penalty, overload_penalty), old.places
        )
        new.columns[:known], new.positions[:known], new.inverse[:known, :known] = old[3:]
        down, resource = np.divmod(old.columns[offered := old.columns < 2 * resources], resources)
        new.inverse[:known, known:] = old.inverse[:, offered] @ (effects[:, old.places[resource]] * (2 * down - 1)).T
        self._basis = new

    def solve(self, headroom_mw: Floats, cost: Floats, penalty: Floats, flow_margin_mw: Floats) -> Floats | None:
        """The redispatch [offer], given the offers' headroom and cost and the limits' margins. None if it fails."""
        headroom_mw, basis = usable_mw(headroom_mw), self._basis
        if not len(flow_margin_mw):
            return headroom_mw * (cost + penalty < 0)
        paid, taken_mw = np.concatenate([cost + penalty, basis.overload_penalty]), np.empty(len(cost))
        if not solve(basis, paid, headroom_mw, flow_margin_mw, taken_mw):
            self._basis = basis = _slack_basis(*basis[:3])
            if not solve(basis, paid, headroom_mw, flow_margin_mw, taken_mw):
                return None
        self.prices = basic_prices(basis, paid)
        self.prices[self.prices < _LEAST_PRICE] = 0.0
        self.shadow_prices = basic_prices(basis, np.concatenate([cost, np.zeros(len(flow_margin_mw))]))
        return taken_mw


def _slack_basis(effects: Floats, overload_penalty: Floats, places: Ints) -> Basis:
    rows = np.arange(len(effects))
    return Basis(effects, overload_penalty, places, 2 * (len(places) + rows), rows, np.eye(len(rows)))


def usable_mw(headroom_mw: Floats) -> Floats:
    """The headroom without rounding errors, and finite."""
    return np.minimum(headroom_mw, _MAX_HEADROOM_MW) * (headroom_mw > TOLERANCE_MW)


def net_redispatch(redispatch_mw: Floats) -> Floats:
    """[resource] The upward less the downward redispatch, from the redispatch [offer]."""
    return redispatch_mw[: len(redispatch_mw) // 2] - redispatch_mw[len(redispatch_mw) // 2 :]
