"""Congestion management by least-cost redispatch: a DC optimal power flow around the market schedule."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.redispatch_lp import RedispatchLP, net_redispatch
from hyflow.grids.power.remedies import Remedies
from hyflow.model.base import Floats, Ints


@dataclass(frozen=True, eq=False)
class StepOffers:
    """What the resources offer in one step, as arrays [up or down, resource]."""

    headroom_mw: Floats
    cost: Floats
    """EUR/MWh. An offer below zero, with its penalty, is taken as far as the grid allows."""
    penalty: Floats
    """EUR/MWh that decide the order as a cost does, but are in no price."""


@dataclass(frozen=True, eq=False)
class StepRedispatch:
    """The redispatch of one step."""

    move_mw: Floats
    """[remedy] Positive draws more."""
    border_shift_mw: Floats
    """[border] To be added to the transit. The shifts sum to zero; the borders share the net redispatch as usual."""
    border_cost_eur_per_h: float
    shift_deg: Floats
    """[phase shifter]"""
    price_shift: Floats
    """[bus] The nodal price less the market price: what a MW more there adds to the cost. NaN if the solver failed,
    and then nothing is redispatched."""
    overload_mw: Floats
    """[branch] The DC flow that remains above the rating."""
    binding: Ints
    """The limits that bind."""
    binding_prices: Floats
    """Their shadow prices, with the penalties."""


class CongestionManagement:
    """Redispatches step by step, to keep the DC flows within their limits.

    The borders balance each redispatch at the market price, so its cost is what the resource loses against that price.
    """

    def __init__(self, remedies: Remedies) -> None:
        self.remedies = remedies
        self.reset()

    def reset(self) -> None:
        """Forget the limits that have bound so far, and the last solution. What follows then stands on its own."""
        remedies = self.remedies
        self._lp = RedispatchLP(remedies.places, remedies.place_count)
        self._limits = np.zeros(0, np.int64)
        self._per_draw = np.zeros((0, len(remedies.grid.bus_names)))

    def redispatch(self, flow_mw: Floats, ac: ACCorrection, offers: StepOffers) -> StepRedispatch:
        """Redispatch one step, given its flows [branch + 1] and their correction [1, branch]."""
        remedies, of_step = self.remedies, ac.take(0)
        headroom_mw, cost, penalty = priced_offers(remedies, offers)
        self._add_violated(flow_mw, ac)
        while True:
            margin_mw = -remedies.excess_mw(self._limits, flow_mw, of_step)
            if (found := self._lp.solve(headroom_mw, cost, penalty, margin_mw)) is None:
                self.reset()
                return self._result(np.zeros(len(cost)), flow_mw, np.full(self._per_draw.shape[1], np.nan))
            final_mw = flow_mw + remedies.added_flows_mw(self._lp.at_places(found)[None])[0]
            if not self._add_violated(final_mw, ac):
                return self._result(found, final_mw, self._lp.shadow_prices() @ self._per_draw)

    def _add_violated(self, flow_mw: Floats, ac: ACCorrection) -> bool:
        """Add the violated limits that the LP does not have yet, and return whether there were any."""
        known = set(self._limits.tolist())
        limits = np.array(sorted(set(self.remedies.violated(flow_mw[None], ac)[1].tolist()) - known), np.int64)
        if len(limits):
            per_place, per_draw = self.remedies.sensitivities(limits)
            self._lp.add_limits(per_place, self.remedies.penalties(limits))
            self._limits, self._per_draw = np.append(self._limits, limits), np.vstack([self._per_draw, per_draw])
        return bool(len(limits))

    def _result(self, redispatch_mw: Floats, flow_mw: Floats, price_shift: Floats) -> StepRedispatch:
        remedies, lp = self.remedies, self._lp
        at_places_mw, above_mw = lp.at_places(redispatch_mw), np.abs(flow_mw[:-1]) - remedies.grid.branches.limit_mva
        return StepRedispatch(
            move_mw=net_redispatch(redispatch_mw),
            border_shift_mw=remedies.border_shift_mw(at_places_mw),
            border_cost_eur_per_h=remedies.border_cost_eur_per_h(at_places_mw),
            shift_deg=remedies.shift_deg(at_places_mw),
            price_shift=price_shift,
            overload_mw=np.where(above_mw > 1e-4, above_mw, 0.0),
            binding=self._limits[lp.prices > 0],
            binding_prices=lp.prices[lp.prices > 0],
        )


def priced_offers(remedies: Remedies, offers: StepOffers) -> tuple[Floats, Floats, Floats]:
    """The headroom, cost and penalty [offer] of all remedies, first up and then down.

    With its penalty, an offer costs at least `min_cost`, unless it gains more than that.
    """
    headroom_mw, cost = remedies.with_grids_offers(offers.headroom_mw, offers.cost)
    penalty, least = np.zeros_like(cost), remedies.settings.min_cost
    penalty[:, : remedies.resources] = offers.penalty
    cost = np.where(cost + penalty < -least, cost, np.maximum(cost, least - penalty))
    return headroom_mw.ravel(), cost.ravel(), penalty.ravel()
