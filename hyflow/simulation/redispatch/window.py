"""Redispatch within a window: congestion is forecast, stores are planned ahead, and each step is then made secure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.congestion import CongestionManagement, StepRedispatch
from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.remedies import Remedies
from hyflow.model.base import Floats
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.hub_groups import FixedSeries, HubGroups
from hyflow.simulation.market.planner import Plan, Request
from hyflow.simulation.redispatch.causes import Causes, Use
from hyflow.simulation.redispatch.congestion_forecast import CongestionForecast
from hyflow.simulation.redispatch.delivery import Delivery, Guide
from hyflow.simulation.redispatch.look_ahead import look_ahead
from hyflow.simulation.redispatch.resources import Resources
from hyflow.simulation.redispatch.result import RedispatchResult

Replan = Callable[[Sequence[Request]], list[Plan]]


@dataclass(frozen=True, eq=False)
class _Window:
    operations: Sequence[GroupDispatch]
    fixed: FixedSeries
    curtailable_mw: Floats
    price: Floats
    forecast: CongestionForecast
    guides: Mapping[GroupDispatch, Guide]
    result: RedispatchResult
    causes: Causes


class WindowRedispatch:
    """Works through a window in blocks of `follow_every`, and changes its operations in place."""

    def __init__(self, hubs: HubGroups, scenario: Scenario, clock: Clock, replan: Replan) -> None:
        self._hubs, self._clock, self._replan, self._settings = hubs, clock, replan, scenario.clearing
        self._resources = Resources(hubs, scenario)
        self._congestion: dict[Remedies, CongestionManagement] = {}
        self._ac_solvers: WeakKeyDictionary[Remedies, ACPowerFlow] = WeakKeyDictionary()

    @property
    def looks_ahead(self) -> bool:
        """Whether it needs the market schedule of the whole horizon."""
        return self._settings.enabled and self._settings.look_ahead_stores > 0

    def reset(self) -> None:
        """Forget earlier solves, so that a resumed run decides ties as an unbroken one does."""
        self._congestion.clear()

    def manage_congestion(
        self, operations: Sequence[GroupDispatch], fixed: FixedSeries, price: Floats, start: int, steps: int
    ) -> RedispatchResult:
        """Redispatch the `steps` from `start`. `fixed` and `price` reach as far as the market schedule."""
        result = RedispatchResult.none(self._hubs.system, len(fixed.feed_mw), steps)
        if not self._settings.enabled:
            return result
        seen = len(price) if self.looks_ahead else steps
        spells = self._hubs.topologies(start, seen)
        forecast = CongestionForecast(self._resources, operations, fixed.first(seen), price[:seen], spells, steps)
        if self._settings.ac_limits:
            self._correct_by_ac_flow(forecast)
        guides = look_ahead(forecast, operations) if self.looks_ahead else {}
        result.look_ahead_failed[:] = guides is None
        causes = Causes(forecast.periods[0].remedies, steps)
        curtailable_mw = self._resources.curtailable_mw(fixed.feed_mw[:, :steps])
        window = _Window(operations, fixed, curtailable_mw, price, forecast, guides or {}, result, causes)
        firsts = sorted({*range(0, steps, self._clock.follow), *(s.start for s, _ in spells if s.start < steps)})
        for first, end in zip(firsts, [*firsts[1:], steps], strict=True):
            self._follow(self._redispatch_block(window, first, end), end, steps)
        self._count(window)
        return result

    def _count(self, window: _Window) -> None:
        result, causes, forecast = window.result, window.causes, window.forecast
        if window.guides:  # the look-ahead has removed congestion that the steps no longer saw
            for period, (first, end) in zip(forecast.periods, pairwise(forecast.edges), strict=True):
                if period.trial is not None:
                    causes.add_limits(slice(first, end), period.remedies, period.trial)
        operations = (operation for operation in window.operations if operation.group.is_redispatchable)
        for operation, of_group in zip(operations, self._resources.of_groups, strict=True):
            move_mw, sub_hubs = result.count(operation), of_group.start + np.arange(len(operation.group))
            causes.add_use(Use.UP, sub_hubs, slice(None), np.maximum(move_mw, 0))
            causes.add_use(Use.DOWN, sub_hubs, slice(None), np.maximum(-move_mw, 0))
        result.shares_by_cause[:] = causes.shares()

    def _correct_by_ac_flow(self, forecast: CongestionForecast) -> None:
        periods = forecast.periods[: forecast.period_of(forecast.carried_out - 1) + 1]
        for remedies in dict.fromkeys(period.remedies for period in periods):
            if remedies not in self._ac_solvers:
                self._ac_solvers[remedies] = ACPowerFlow(remedies.grid)
            positions = [position for position, period in enumerate(periods) if period.remedies is remedies]
            forecast.correct_by_ac_flow(self._ac_solvers[remedies], positions)

    def _redispatch_block(self, window: _Window, first: int, end: int) -> list[Delivery]:
        hubs, fixed, forecast = self._hubs, window.fixed, window.forecast
        remedies = forecast.periods[forecast.period_of(first)].remedies
        draw_mw = hubs.bus_demand_mw(fixed, slice(first, end)) - hubs.feed_spread @ fixed.feed_mw[:, first:end]
        for operation in window.operations:
            if operation.group.draws_power:
                draw_mw += operation.group.device_spread @ operation.device_power_mw(first, end)
        flow_mw, ac = remedies.flows_mw(draw_mw.T, fixed.transit_mw[:, first:end].T), forecast.corrections(first, end)
        violated = set(remedies.violated(flow_mw, ac)[0].tolist())
        if not (violated or window.guides):
            return []
        if remedies not in self._congestion:
            self._congestion[remedies] = CongestionManagement(remedies)
        skip = 0 if window.guides else min(violated)
        deliveries = [
            Delivery(operation, self._settings.offer_steps, first + skip, end, window.guides.get(operation))
            for operation in window.operations
            if operation.group.is_redispatchable
        ]
        for row in range(skip, end - first):
            of_step = ac.take(slice(row, row + 1))
            self._redispatch_step(window, self._congestion[remedies], deliveries, first + row, flow_mw[row], of_step)
        return deliveries

    def _redispatch_step(
        self,
        window: _Window,
        congestion: CongestionManagement,
        deliveries: Sequence[Delivery],
        step: int,
        flow_mw: Floats,
        ac: ACCorrection,
    ) -> None:
        resources, remedies, result = self._resources, congestion.remedies, window.result
        drift_mw = np.zeros(len(remedies.places))
        for delivery, of_group in zip(deliveries, resources.of_groups, strict=True):
            drift_mw[of_group.start : of_group.start + len(delivery.moved)] = delivery.look_at(step)
        if any(delivery.remembers for delivery in deliveries):
            flow_mw = flow_mw + remedies.added_flows_mw(remedies.at_places(drift_mw))
        period = window.forecast.periods[window.forecast.period_of(step)]
        if not ((window.guides and period.trial is not None) or len(remedies.violated(flow_mw[None], ac)[0])):
            for delivery in deliveries:
                delivery.carry_out(None)
            return
        of_groups = [delivery.offers() for delivery in deliveries]
        offers = resources.offers(of_groups, window.curtailable_mw[step], window.price[step])
        found = congestion.redispatch(flow_mw, ac, offers)
        self._record(window, remedies, step, found)
        result.set_point_error_mw[step] = max(
            (
                delivery.carry_out(found.move_mw[of_group])
                for delivery, of_group in zip(deliveries, resources.of_groups, strict=True)
            ),
            default=0.0,
        )

    def _record(self, window: _Window, remedies: Remedies, step: int, found: StepRedispatch) -> None:
        resources, result, move_mw = self._resources, window.result, found.move_mw
        window.causes.add_limits(slice(step, step + 1), remedies, found)
        result.cost_eur_per_h[step] = found.border_cost_eur_per_h
        if move_mw[resources.curtailing].any():
            result.curtailed_mw[:, step] = resources.curtailed_mw(move_mw, window.fixed.feed_mw[:, step])
            result.cost_eur_per_h[step] += result.curtailed_mw[:, step].sum() * max(window.price[step], 0)
            window.causes.add_use(Use.CURTAILED, resources.curtailing, step, move_mw[resources.curtailing])
        borders = slice(remedies.resources, remedies.resources + len(found.border_shift_mw))
        window.causes.add_use(Use.BORDER_SHIFT, borders, step, np.abs(move_mw[borders]))
        result.border_shift_mw[:, step], result.shift_deg[:, step] = found.border_shift_mw, found.shift_deg
        result.price_shift[:, step], result.overload_mw[step] = found.price_shift, found.overload_mw.sum()

    def _follow(self, deliveries: Sequence[Delivery], end: int, steps: int) -> None:
        """The block stays pinned as it was redispatched. Redispatched stores without a guide plan the rest again."""
        for delivery in deliveries:
            delivery.finish()
        if end == steps:
            return  # the next window plans anyway
        moved = [
            (delivery.operation, sub_hubs)
            for delivery in deliveries
            if delivery.remembers and len(sub_hubs := np.flatnonzero(delivery.moved & ~delivery.guided))
        ]
        requests = [operation.request(sub_hubs, end) for operation, sub_hubs in moved]
        for (operation, sub_hubs), plan in zip(moved, self._replan(requests) if moved else (), strict=True):
            operation.adopt(plan, sub_hubs, end)
