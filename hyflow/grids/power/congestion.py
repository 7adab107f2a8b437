"""Congestion management by least-cost redispatch: a DC optimal power flow around the market schedule."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.redispatch_lp import RedispatchLP, net_redispatch
from hyflow.grids.power.remedies import Remedies
from hyflow.kernels import kernel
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
    binding_effects: Floats
    """[binding limit, place] The MW that a MW up adds to its flow."""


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
        self._known: set[int] = set()
        self._per_draw = np.zeros((0, len(remedies.grid.bus_names)))

    def redispatch(self, flow_mw: Floats, ac: ACCorrection, offers: StepOffers) -> StepRedispatch:
        """Redispatch one step, given its flows [branch + 1] and their correction [1, branch].

        It starts from the limits that earlier steps needed, and adds those that its solution violates.
        """
        remedies = self.remedies
        headroom_mw, cost, penalty = priced_offers(remedies, offers)
        while True:
            margin_mw = -remedies.excess_mw(self._limits, flow_mw, ac)
            if (found := self._lp.solve(headroom_mw, cost, penalty, margin_mw)) is None:
                self.reset()
                unmoved_mw, unknown = np.zeros(len(remedies.places)), np.full(len(remedies.grid.bus_names), np.nan)
                return self._result(unmoved_mw, remedies.at_places(unmoved_mw), flow_mw, unknown)
            at_places_mw = remedies.at_places(move_mw := net_redispatch(found))
            final_mw = flow_mw + remedies.added_flows_mw(at_places_mw)
            if not self._add_violated(final_mw, ac):
                priced = np.flatnonzero(self._lp.shadow_prices)
                price_shift = self._lp.shadow_prices[priced] @ self._per_draw[priced]
                return self._result(move_mw, at_places_mw, final_mw, price_shift)

    def _add_violated(self, flow_mw: Floats, ac: ACCorrection) -> bool:
        """Add the violated limits that the LP does not have yet, and return whether there were any."""
        if new := set(self.remedies.violated(flow_mw[None], ac)[1].tolist()) - self._known:
            limits = np.array(sorted(new), np.int64)
            per_place, per_draw = self.remedies.sensitivities(limits)
            self._lp.add_limits(per_place, self.remedies.penalties(limits))
            self._limits, self._per_draw = np.append(self._limits, limits), np.vstack([self._per_draw, per_draw])
            self._known |= new
        return bool(new)

    def _result(self, move_mw: Floats, at_places_mw: Floats, flow_mw: Floats, price_shift: Floats) -> StepRedispatch:
        remedies, lp = self.remedies, self._lp
        above_mw, binding = np.abs(flow_mw[:-1]) - remedies.limit_mva, np.flatnonzero(lp.prices)
        return StepRedispatch(
            move_mw=move_mw,
            border_shift_mw=remedies.border_shift_mw(at_places_mw),
            border_cost_eur_per_h=remedies.border_cost_eur_per_h(at_places_mw),
            shift_deg=remedies.shift_deg(at_places_mw),
            price_shift=price_shift,
            overload_mw=np.where(above_mw > 1e-4, above_mw, 0.0),
            binding=self._limits[binding],
            binding_prices=lp.prices[binding],
            binding_effects=lp.effects[binding],
        )


def priced_offers(remedies: Remedies, offers: StepOffers) -> tuple[Floats, Floats, Floats]:
    """The headroom, cost and penalty [offer] of all remedies, first up and then down.

    With its penalty, an offer costs at least `min_cost`, unless it gains more than that.
    """
    return _priced(*vars(offers).values(), remedies.grid_headroom_mw, remedies.grid_cost, remedies.settings.min_cost)


@kernel
def _priced(
    headroom_mw: Floats, cost: Floats, penalty: Floats, grid_headroom_mw: Floats, grid_cost: Floats, least: float
) -> tuple[Floats, Floats, Floats]:
    resources = cost.shape[1]
    priced = np.zeros((3, 2, resources + len(grid_cost)))
    for side in range(2):
        for r in range(resources):
            asked, more = cost[side, r], penalty[side, r]
            priced[0, side, r], priced[2, side, r] = headroom_mw[side, r], more
            priced[1, side, r] = asked if asked + more < -least else max(asked, least - more)
        for r in range(len(grid_cost)):
            priced[0, side, resources + r], priced[1, side, resources + r] = (
                grid_headroom_mw[r],
                max(grid_cost[r], least),
            )
    return priced[0].ravel(), priced[1].ravel(), priced[2].ravel()
