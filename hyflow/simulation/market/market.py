"""One window's market: every group's schedule, the price, and the must-run output that stops at it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import State
from hyflow.model.base import Floats
from hyflow.settings.scenario import Scenario
from hyflow.simulation.blackouts import Blackouts, without_cut_off_plants
from hyflow.simulation.clock import Clock
from hyflow.simulation.gas.rations import NO_RATIONS, Rations
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.hub_groups import FixedSeries, HubGroup, HubGroups
from hyflow.simulation.market.bidding import Bidding
from hyflow.simulation.market.equilibrium import find_equilibrium, foreseen_slope
from hyflow.simulation.market.own_load import has_battery, one_per_cell, serves_own_load
from hyflow.simulation.market.planner import Plan
from hyflow.simulation.market.price_curve import Floor, PriceCurve, Response
from hyflow.simulation.market.price_forecast import PriceForecast, with_price_shift
from hyflow.simulation.market.traders import GroupSchedule, Planner, Trader, schedule


@dataclass(frozen=True, eq=False)
class BaseTrade:
    """What the base scenario trades, at the measured price."""

    import_mw: Callable[[int], Floats]
    """[step of the horizon] The net import of its market schedule, for a window by its number."""
    mean_price: float


@dataclass(frozen=True, eq=False)
class MarketResult:
    """The arrays cover the steps that were planned: those that are carried out, or the whole horizon."""

    operations: Sequence[GroupDispatch]
    reference_price: Floats
    price: Floats
    stopped_mw: Floats
    """[feed, step]: the must-run output that stops below its price floor."""
    import_mw: Floats
    """The schedule's net import."""
    believed_shift: Floats
    """[step of the horizon]: the price that the cells plan on, less the reference price."""

    def first(self, steps: int) -> "MarketResult":
        by_step = ("reference_price", "price", "stopped_mw", "import_mw")
        return replace(self, **{name: getattr(self, name)[..., :steps] for name in by_step})


class Market:
    """Schedules the cells for a window. With `base`, the price answers their net import against that one."""

    def __init__(
        self,
        hubs: HubGroups,
        groups: Sequence[HubGroup],
        scenario: Scenario,
        clock: Clock,
        planner: Planner,
        base: BaseTrade | None,
    ) -> None:
        self._groups = groups
        self._hubs, self._settings, self._clock, self._planner, self._base = hubs, scenario.market, clock, planner, base
        self.forecast, self.blackouts = PriceForecast(hubs, scenario.planning), Blackouts(hubs)
        self._bidding = [Bidding(group, scenario.plants) for group in groups]
        own_load = scenario.planning.strategy == "own_load"
        self._ruled = [group.follows_own_load or (own_load and serves_own_load(group)) for group in groups]
        floors = scenario.market.price_floors
        of_feeds = np.array([floors.get(technology, np.nan) for technology in hubs.feed_technologies])
        self._feeds_by_floor = {floor: of_feeds == floor for floor in sorted(set(floors.values()), reverse=True)}

    def clear(
        self,
        start: int,
        steps: int,
        states: Sequence[State],
        whole_horizon: bool = False,
        rations: Rations = NO_RATIONS,
        at_reference_price: bool = False,
    ) -> MarketResult:
        """Schedule `steps` from `start`. `whole_horizon` asks for a schedule of the whole horizon."""
        hubs, horizon, base = self._hubs, self._clock.horizon, None if at_reference_price else self._base
        keep = horizon if whole_horizon or base is not None else steps
        reference, error = hubs.series("electricity_price", start, keep), self.forecast.error(start, horizon)
        operations, cut_off = [], self.blackouts.cut_off(start, horizon)
        for group, bidding, state in zip(self._groups, self._bidding, states, strict=True):
            in_service = without_cut_off_plants(group, group.batch.parameters(start, horizon), cut_off)
            true = rations.limit(group, in_service)
            believed = true if error is None else with_price_shift(true, error)
            operations.append(GroupDispatch(hubs.system, group, bidding, start, true.during(0, steps), believed, state))
            operations[-1].unrationed_mw = in_service.max_input
        fixed = rations.without_cut_feeds(hubs.fixed(start, keep))
        schedules = self._on_own_load(operations, fixed, keep)
        on_market = [operation for operation in operations if operation not in schedules]
        requests = [
            operation.request(slice(None), 0, horizon if _needs_horizon(operation) else keep) for operation in on_market
        ]
        for operation, request, relaxed in zip(on_market, requests, self._planner(requests), strict=True):
            schedules[operation] = schedule(operation, request, self._planner, relaxed)
        planned_mw = sum((_draw_mw(operation, schedules[operation])[:keep] for operation in operations), np.zeros(keep))

        curve = self._curve(reference, fixed, start, base)
        traders = {}
        if base is not None:
            traders = {
                operation: Trader(operation, request, schedules[operation], self._planner)
                for operation, request in zip(on_market, requests, strict=True)
                if operation.group.draws_power
            }
            believed_curve = curve if error is None else self._curve(reference + error, fixed, start, base)
            largest_first = sorted(traders.values(), key=lambda trader: -trader.range_mw.sum())
            planned_mw = find_equilibrium(largest_first, believed_curve, planned_mw, hubs.system.step_hours)
        shift = curve.shift(planned_mw)
        for operation in operations:
            trader = traders.get(operation)
            if shift.any():
                operation.reprice(shift)
                if trader is not None:
                    bid = operation.bidding.without_reserve(operation.planned_on)
                    operation.bid = trader.at_price(bid, np.zeros(horizon), foreseen_slope(curve, planned_mw))
            final = schedules[operation] if trader is None else trader.schedule
            operation.adopt_schedule(final.plan, final.start_cost_eur)
        stopped_mw = self._stopped_mw(curve, planned_mw, fixed)
        believed_shift = np.pad(shift, (0, horizon - keep)) + (0.0 if error is None else error)
        import_mw = curve.import_mw(planned_mw)
        return MarketResult(operations, reference, reference + shift, stopped_mw, import_mw, believed_shift)

    def _on_own_load(
        self, operations: Sequence[GroupDispatch], fixed: FixedSeries, keep: int
    ) -> dict[GroupDispatch, GroupSchedule]:
        """Batteries come last, and see their cell's demand and must-run output with all that was planned before."""
        schedules = {}
        ruled = [operation for operation, is_ruled in zip(operations, self._ruled, strict=True) if is_ruled]
        residual_mw = fixed.demand_mw - self._hubs.feed_to_cell @ fixed.feed_mw
        for operation in sorted(ruled, key=lambda operation: has_battery(operation.group)):
            group = operation.group
            operation.residual_mw = residual_mw[group.cells]
            whole = Plan.none(operation.planned_on.during(0, keep))
            for sub_hubs in one_per_cell(group.cells):
                operation.residual_mw[sub_hubs] = residual_mw[group.cells[sub_hubs]]
                (plan,) = self._planner([operation.request(sub_hubs, 0, keep)])
                operation.require(plan, sub_hubs, 0)
                whole.put(sub_hubs, plan)
                residual_mw[group.cells[sub_hubs]] += plan.dispatch.exchange_mw[:, group.structure.electricity]
            schedules[operation] = GroupSchedule.without_starts(whole)
        return schedules

    def _curve(self, reference: Floats, fixed: FixedSeries, start: int, base: BaseTrade | None) -> PriceCurve:
        floors = [
            Floor(price, np.maximum(fixed.feed_mw[feeds], 0).sum(axis=0))
            for price, feeds in self._feeds_by_floor.items()
        ]
        if base is None:
            return PriceCurve(reference, floors, None)
        slope = self._settings.slope_per_gw * base.mean_price / 1000
        base_mw = base.import_mw((start - self._clock.first) // self._clock.replan)
        return PriceCurve(reference, floors, Response(slope, self._settings.trade_limit_mw, base_mw))

    def _stopped_mw(self, curve: PriceCurve, planned_mw: Floats, fixed: FixedSeries) -> Floats:
        """[feed, step]: the plants of one floor stop in proportion to their output."""
        stopped_mw = np.zeros_like(fixed.feed_mw)
        for floor, total_mw in zip(curve.floors, curve.stopped_mw(planned_mw), strict=True):
            feeds = self._feeds_by_floor[floor.eur_per_mwh]
            stopped_mw[feeds] = np.maximum(fixed.feed_mw[feeds], 0) * (total_mw / np.maximum(floor.output_mw, 1e-12))
        return stopped_mw


def _needs_horizon(operation: GroupDispatch) -> bool:
    """Later plans of the window keep to a committed plant's schedule, and to a heat network's feeds."""
    return bool(operation.bidding.committed.any()) or operation.group.structure.network is not None


def _draw_mw(operation: GroupDispatch, planned: GroupSchedule) -> Floats:
    exchange_mw, electricity = planned.plan.dispatch.exchange_mw, operation.group.structure.electricity
    return np.zeros(exchange_mw.shape[-1]) if electricity is None else exchange_mw[:, electricity].sum(axis=0)
