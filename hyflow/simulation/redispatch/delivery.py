"""One group's way through a block of steps: what it offers in each, and how it carries the redispatch out."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.congestion import StepOffers
from hyflow.hub.arrays import Dispatch
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.fast.offers import HubSteps
from hyflow.hub.fast.remaining_value import remaining_values
from hyflow.model.base import Bools, Floats
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.redispatch.resources import step_offers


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

    def __init__(self, operation: GroupDispatch, stepped: bool, first: int, end: int, guide: Guide | None) -> None:
        self.operation, self._first, self._step = operation, first, 0
        schedule = operation.schedule.during(first, end)
        self._hubs = HubSteps(
            operation.bidding.for_redispatch(operation.planned_on.during(first, end), schedule), stepped
        )
        order, planned = self._hubs.order, operation.dispatch.during(first, end)
        points = order.point(planned)
        self._points, self._worth = _by_step(points), _by_step(planned.level_value)
        self._levels = _by_step(np.concatenate([operation.level_at(first), planned.level_mwh], axis=-1))
        self._planned_mw = _by_step(order.draw_mw(points))
        self._draw_mw, self._no_drift_mw = self._planned_mw[0], np.zeros(len(points))
        self.guided = np.zeros(len(points), bool) if guide is None else guide.guided
        self.moved = self.guided.copy()
        self._changed = np.zeros((end - first, len(points)), bool)
        self.remembers = guide is not None
        """Whether redispatch has changed the state of some sub-hubs."""
        self._is_guided, self._level_penalty = guide is not None, np.zeros_like(self._worth)
        if guide is not None:
            self._scheduled_mw = _by_step(order.draw_mw(order.point(schedule)))
            self._guide_mwh = _by_step(guide.level_mwh[..., first:end])
            self._level_penalty = _by_step(guide.level_penalty[..., first:end])
        self._markups: Floats | None = None
        """[up or down, sub-hub, step]: what a battery plant asks on top, for each MWh by which its level moves."""
        if stepped and (is_battery := operation.group.is_battery_plant).any():
            last = operation.dispatch.level_mwh.shape[-1]
            rest = operation.dispatch.during(first, last)
            values = remaining_values(operation.planned_on.during(first, last), rest)
            self._markups = np.abs(np.array(values) - rest.level_value[:, 0]) * is_battery[:, None]

    def _state(self) -> tuple[int, Floats, Floats, Floats]:
        return self._step, self._levels[self._step], self._worth[self._step], self._points[self._step]

    def look_at(self, step: int) -> Floats:
        """Go to the next step. Gives each sub-hub's extra draw over its plan, after earlier redispatch."""
        self._step = now = step - self._first
        self._draw_mw = planned_mw = self._planned_mw[now]
        if not self.remembers:
            return self._no_drift_mw
        if self._is_guided:
            self._hubs.steer(now, self._levels[now], self._guide_mwh[now], self._points[now], self.guided)
        self._hubs.make_feasible(*self._state(), self.moved)
        self._draw_mw = self._hubs.draw_mw(now, self._points[now])
        return self._draw_mw - planned_mw

    def offers(self) -> StepOffers:
        """This step's offers."""
        step, back_mw = self._step, self._no_drift_mw
        if self._is_guided:
            back_mw = (self._scheduled_mw[step] - self._draw_mw) * self.guided
        self._offers = offers = self._hubs.offers(*self._state(), back_mw)
        if self._markups is not None:
            offers.eur_per_mwh[:] += self._markups[:, None, :, step] * np.abs(offers.gain_per_mwh[..., 0])
        return step_offers(offers, self._level_penalty[step])

    def carry_out(self, offers_mw: Floats | None) -> float:
        """Finish the step, with each offer drawing `offers_mw` more. Gives the most by which a sub-hub misses that."""
        step, level_mwh, _, points = self._state()
        missed_mw = 0.0
        if offers_mw is not None:
            missed_mw = self._hubs.move(step, self._offers, offers_mw, points, self.moved)
            self.remembers = self.remembers or bool(level_mwh.size and self.moved.any())
        self._changed[step] = self.moved
        if self.remembers:
            self._hubs.advance(step, level_mwh, points, self.moved, self._levels[step + 1])
        return missed_mw

    def finish(self) -> None:
        """Write the block into the group's dispatch."""
        if len(sub_hubs := np.flatnonzero(self.moved)):
            n, dispatch = self._hubs.parameters.take(sub_hubs), self.operation.dispatch
            level_mwh, worth, points = (
                np.moveaxis(array[:, sub_hubs], 0, -1) for array in (self._levels[:-1], self._worth, self._points)
            )
            final = MeritOrder(n, level_mwh, np.full(1, np.nan), worth).dispatch(points)
            planned = dispatch.during(self._first, self._first + n.steps).take(sub_hubs)
            dispatch.put(sub_hubs, self._first, Dispatch.blend(planned, final, self._changed.T[sub_hubs, None] * 1.0))


def _by_step(array: Floats) -> Floats:
    """A copy with the steps as the first axis."""
    return np.moveaxis(array, -1, 0).copy()
