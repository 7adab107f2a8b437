"""One simulated window: plan on the market, redispatch, and account."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from hyflow.hub.arrays import State
from hyflow.model.base import Floats
from hyflow.results.schema import BY_CAUSE
from hyflow.settings.scenario import Scenario
from hyflow.simulation.accounts import ResultArrays, account, account_blackouts
from hyflow.simulation.clock import Clock
from hyflow.simulation.hub_groups import FixedSeries, HubGroups
from hyflow.simulation.market.market import BaseTrade, Market, MarketResult
from hyflow.simulation.market.planner import Plan, Request, plan
from hyflow.simulation.redispatch.result import RedispatchResult
from hyflow.simulation.redispatch.window import WindowRedispatch
from hyflow.simulation.stopwatch import Stopwatch


class RollingHorizon:
    """Operates the cells. All that passes from one day to the next is in the states that it takes and gives."""

    def __init__(
        self,
        hubs: HubGroups,
        scenario: Scenario,
        clock: Clock,
        workers: Executor,
        watch: Stopwatch,
        base: BaseTrade | None = None,
    ) -> None:
        self._hubs, self._clock, self._watch = hubs, clock, watch
        self._plan = partial(plan, workers=workers, solver_only=scenario.planning.solver == "highs")
        self.market = Market(hubs, scenario, clock, self._plan, base)
        self._redispatch = WindowRedispatch(hubs, scenario, clock, self._follow)

    def day(self, first: int, end: int, states: Sequence[State]) -> tuple[ResultArrays, Sequence[State]]:
        """The results of the steps from `first` to `end`, and the states after them."""
        windows = []
        for start, steps in self._windows(first, end):
            market, fixed, redispatch = self._operate(start, steps, states)
            with self._watch.stage("bands_and_accounts"):
                windows.append(account(self._hubs, market.first(steps), fixed.first(steps), redispatch))
                account_blackouts(windows[-1], self.market.blackouts, start)
                windows[-1]["totals.temperature_c"] = self._hubs.series("temperature_c", start, steps)
                states = [operation.state_at(steps) for operation in market.operations]
        arrays = {name: np.concatenate([window[name] for window in windows], axis=-1) for name in windows[0]}
        return arrays | {name: arrays[name].sum(axis=-1, keepdims=True) for name in BY_CAUSE}, states

    def scheduled_import(self, first: int, end: int, states: Sequence[State]) -> tuple[list[Floats], Sequence[State]]:
        """Operate as in `day`, but give only each window's net import on the market, over its whole horizon."""
        imports_mw = []
        for start, steps in self._windows(first, end):
            market, _, _ = self._operate(start, steps, states, whole_horizon=True)
            imports_mw.append(market.import_mw)
            states = [operation.state_at(steps) for operation in market.operations]
        return imports_mw, states

    def _windows(self, first: int, end: int) -> list[tuple[int, int]]:
        """Begin a day. Gives the start and the steps of each of its windows."""
        self._redispatch.reset()
        return [(start, min(self._clock.replan, end - start)) for start in range(first, end, self._clock.replan)]

    def _operate(
        self, start: int, steps: int, states: Sequence[State], whole_horizon: bool = False
    ) -> tuple[MarketResult, FixedSeries, RedispatchResult]:
        with self._watch.stage("plan"):
            market = self.market.clear(start, steps, states, whole_horizon or self._redispatch.looks_ahead)
            fixed = self._hubs.fixed(start, len(market.price))
            fixed = replace(fixed, feed_mw=fixed.feed_mw - market.stopped_mw)
        with self._watch.stage("clearing"):
            return (
                market,
                fixed,
                self._redispatch.manage_congestion(market.operations, fixed, market.price, start, steps),
            )

    def _follow(self, requests: Sequence[Request]) -> list[Plan]:
        with self._watch.stage("follow"):
            return self._plan(requests)
