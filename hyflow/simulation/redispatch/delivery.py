"""One group's way through a block of steps: what it offers in each, and how it carries the redispatch out."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.congestion import StepOffers
from hyflow.hub.arrays import Dispatch
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.fast.offer_kernel import LEAST_MW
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
        self.operation, self._guide, self._first, self._step = operation, guide, first, 0
        schedule = operation.schedule.during(first, end)
        self._hubs = HubSteps(
            operation.bidding.for_redispatch(operation.planned_on.during(first, end), schedule), stepped
        )
        order, planned = self._hubs.order, operation.dispatch.during(first, end)
        self._points, self._worth = _by_step(order.point(planned)), _by_step(planned.level_value)
        self._levels = _by_step(np.concatenate([operation.state_at(first).level_mwh, planned.level_mwh], axis=-1))
        self._planned_mw = order.draw_mw(order.point(planned))
        self._scheduled_mw = order.draw_mw(order.point(schedule))
        self.guided = np.zeros(len(operation.group), bool) if guide is None else guide.guided
        self.moved = self.guided.copy()
        self._changed = np.zeros((len(self.moved), end - first), bool)
        self._draw_mw = self._planned_mw[:, 0]
        self._markups: Floats | None = None
        """[up or down, sub-hub, step]: what a battery plant asks on top, for each MWh by which its level moves."""
        if stepped and (is_battery := operation.group.is_battery_plant).any():
            last = operation.dispatch.level_mwh.shape[-1]
            rest = operation.dispatch.during(first, last)
            values = remaining_values(operation.planned_on.during(first, last), rest)
            self._markups = np.abs(np.array(values) - rest.level_value[:, 0]) * is_battery[:, None]

    @property
    def remembers(self) -> bool:
        """Whether redispatch has changed the state of some sub-hubs."""
        return bool(self._levels.shape[-1] and self.moved.any())

    def _state(self) -> tuple[int, Floats, Floats, Floats]:
        return self._step, self._levels[self._step], self._worth[self._step], self._points[self._step]

    def look_at(self, step: int) -> Floats:
        """Go to the next step. Gives each sub-hub's extra draw over its plan, after earlier redispatch."""
        self._step = now = step - self._first
        self._draw_mw = planned_mw = self._planned_mw[:, now]
        if self.remembers:
            if self._guide is not None:
                lacking_mwh = self._guide.level_mwh[..., step] - self._levels[now]
                self._hubs.steer(now, lacking_mwh, self._points[now], self.guided)
            self._hubs.make_feasible(*self._state(), self.moved)
            self._draw_mw = np.where(self.moved, self._hubs.draw_mw(now, self._points[now]), planned_mw)
        return self._draw_mw - planned_mw

    def offers(self) -> StepOffers:
        """This step's offers."""
        back_mw = (self._scheduled_mw[:, self._step] - self._draw_mw) * self.guided
        self._offers, guide = self._hubs.offers(*self._state(), back_mw), self._guide
        if self._markups is not None:
            markup = self._markups[:, None, :, self._step] * np.abs(self._offers.gain_per_mwh[..., 0])
            self._offers = self._offers._replace(eur_per_mwh=self._offers.eur_per_mwh + markup)
        return step_offers(self._offers, None if guide is None else guide.level_penalty[..., self._first + self._step])

    def carry_out(self, offers_mw: Floats) -> float:
        """Finish the step, with each offer drawing `offers_mw` more. Gives the most by which a sub-hub misses that."""
        step, level_mwh, _, points = self._state()
        missed_mw = 0.0
        if offers_mw.any():
            move_mw = offers_mw.reshape(-1, len(points)).sum(axis=0)
            moving = np.flatnonzero(move_mw)
            side = (move_mw[moving] < 0).astype(int)
            reach_mw = self._offers.headroom_mw[side, :, moving].sum(axis=1)
            share = np.minimum(np.abs(move_mw[moving]) / np.maximum(reach_mw, LEAST_MW), 1)
            points[moving] += share[:, None] * (self._offers.edges[side, moving] - points[moving])
            self.moved[moving] = True
            missed_mw = float(np.abs(self._hubs.draw_mw(step, points) - self._draw_mw - move_mw).max())
        self._changed[:, step] = self.moved
        if self.remembers:
            np.copyto(
                self._levels[step + 1], self._hubs.levels_after(step, level_mwh, points), where=self.moved[:, None]
            )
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
            dispatch.put(sub_hubs, self._first, Dispatch.blend(planned, final, self._changed[sub_hubs, None] * 1.0))


def _by_step(array: Floats) -> Floats:
    """A copy with the steps as the first axis."""
    return np.moveaxis(array, -1, 0).copy()
