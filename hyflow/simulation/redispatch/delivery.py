"""One group's way through a block of steps: what it offers in each, and how it carries the redispatch out."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.congestion import StepOffers
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.model.base import Bools, Floats
from hyflow.settings.power import RedispatchSettings
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.redispatch.offers import LEAST_MW, Offers, offer_steps, offered_parameters


@dataclass(frozen=True, eq=False)
class Guide:
    """What the look-ahead asks of a group's stores over a window. Their dispatch holds its powers and values."""

    guided: Bools
    """[sub-hub]"""
    level_mwh: Floats
    """[sub-hub, store, step]: the level to have at the step's start."""
    level_penalty: Floats
    """[sub-hub, store, step]: the penalties that one more MWh in store would avoid."""


class Delivery:
    """A redispatched sub-hub with a store keeps as near to its plan as its new state allows, until it plans again.
    A guided one steers back to its guide's level."""

    def __init__(
        self, operation: GroupDispatch, settings: RedispatchSettings, first: int, end: int, guide: Guide | None
    ) -> None:
        self.operation, self._guide, self._first, self._step = operation, guide, first, first
        self._parameters = offered_parameters(operation, settings)
        self._offer_steps = offer_steps(operation.group.structure, settings)
        planned, parameters = operation.dispatch.during(first, end), self._parameters.during(first, end)
        self._order = MeritOrder.along(parameters, operation.state_at(first), planned)
        self._planned = self._order.point(planned)
        self._planned_mw = self._order.draw_mw(self._planned)
        self._memory = operation.group.structure.has_memory
        self._block: Offers | None = None
        """The offers along the plan, for the whole block. They hold until the state has changed."""
        self._now: Offers | None = None
        """This step's offers from the changed state."""
        self.guided = np.zeros(len(operation.group), bool) if guide is None else guide.guided
        self.moved = self.guided.copy()

    @property
    def remembers(self) -> bool:
        """Whether redispatch has changed the state of some sub-hubs."""
        return self._memory and bool(self.moved.any())

    def look_at(self, step: int) -> Floats:
        """Go to the next step. Gives each sub-hub's extra draw over its plan, after earlier redispatch."""
        self._step, self._now = step, None
        if not self.remembers:
            return np.zeros(len(self.moved))
        self._now = self._from_state()
        return self._now.draw_mw[:, 0] - self._planned_mw[:, step - self._first]

    def _from_state(self) -> Offers:
        operation, step, guide = self.operation, self._step, self._guide
        dispatch, n = operation.dispatch, self._parameters.during(step, step + 1)
        level, previous = operation.state.level_mwh, operation.state.previous_input_mw
        if step:
            level, previous = dispatch.level_mwh[..., step - 1 : step], dispatch.input_mw[..., step - 1 : step]
        order = MeritOrder(n, level, previous, dispatch.level_value[..., step : step + 1])
        wanted, scheduled_mw = self._planned[..., step - self._first, None].copy(), None
        if guide is not None:
            lacking_mw = (guide.level_mwh[..., step, None] - level) * n.kept / n.structure.step_hours
            steering_mw = n.net_charge_mw(n.level_gain_mw(wanted[:, order.stores]) + lacking_mw)
            wanted[guide.guided, order.stores] = steering_mw[guide.guided]
        point = order.nearest(wanted)
        if guide is not None:
            on_market = order.point(operation.schedule.during(step, step + 1))
            scheduled_mw = order.draw_mw(np.where(guide.guided[:, None, None], on_market, point))
        return Offers(order, n, point, self._offer_steps, scheduled_mw)

    def _current(self) -> tuple[Offers, int]:
        if self._now is not None:
            return self._now, 0
        if self._block is None:
            parameters = self._parameters.during(self._first, self._first + self._planned.shape[-1])
            self._block = Offers(self._order, parameters, self._planned, self._offer_steps)
        return self._block, self._step - self._first

    def offers(self) -> StepOffers:
        """This step's offers."""
        offers, column = self._current()
        cost, penalty = offers.eur_per_mwh[..., column], np.zeros(offers.headroom_mw.shape[:2])
        if self._guide is not None:
            level_penalty = np.tile(self._guide.level_penalty[..., self._step], (self._offer_steps, 1))
            penalty = -(offers.gain_per_mwh[..., column] * level_penalty).sum(axis=-1)
        cost = np.where(offers.is_way_back[..., column], cost, np.maximum(cost, -penalty))
        return StepOffers(offers.headroom_mw[..., column], cost, penalty)

    def carry_out(self, offers_mw: Floats) -> float:
        """Finish the step, with each offer drawing `offers_mw` more. Gives the most by which a sub-hub misses that."""
        move_mw = offers_mw.reshape(self._offer_steps, -1).sum(axis=0)
        moving, missed_mw = move_mw != 0, 0.0
        if moving.any():
            if self._memory and self._now is None:
                self._now = self._from_state()
            self.moved |= moving
            (now, column), up = self._current(), move_mw > 0
            share = np.minimum(np.abs(move_mw) / np.maximum(np.where(up, *now.reach_mw[..., column]), LEAST_MW), 1)
            edge = np.where(up[:, None], *now.edges[..., column])
            now.point[..., column] += share[:, None] * (edge - now.point[..., column])
            drawn_mw = (now.order.electricity[..., column] * now.point[..., column]).sum(axis=1)
            missed_mw = float(np.abs(drawn_mw - now.draw_mw[:, column] - move_mw).max())
        if self._now is not None:
            self._write(self._now, self._step)
        return missed_mw

    def finish(self) -> None:
        if not self._memory and self._block is not None and self.moved.any():
            self._write(self._block, self._first)

    def _write(self, offers: Offers, first: int) -> None:
        sub_hubs = np.flatnonzero(self.moved)
        self.operation.dispatch.put(sub_hubs, first, offers.order.dispatch(offers.point).take(sub_hubs))
