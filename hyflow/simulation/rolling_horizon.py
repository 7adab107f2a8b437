"""One simulated window: plan on the market within the gas that there is, redispatch, and account."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hyflow.hub.arrays import State
from hyflow.model.base import Floats
from hyflow.results.schema import BY_CAUSE
from hyflow.settings.scenario import Scenario
from hyflow.simulation.accounts import ResultArrays, account, account_blackouts, account_gas_and_heat
from hyflow.simulation.clock import Clock
from hyflow.simulation.devices.ledger import Ledger, LedgerEntry
from hyflow.simulation.gas.supply import GasDelivery, GasSupply
from hyflow.simulation.heat.networks import HeatDispatch, HeatNetworks
from hyflow.simulation.heat.unmet import without_unmet_feed
from hyflow.simulation.hub_groups import FixedSeries, HubGroups
from hyflow.simulation.market.market import BaseTrade, Market, MarketResult
from hyflow.simulation.market.planner import Plan, Request, plan
from hyflow.simulation.redispatch.result import RedispatchResult
from hyflow.simulation.redispatch.window import WindowRedispatch
from hyflow.simulation.stopwatch import Stopwatch


@dataclass(frozen=True, eq=False)
class _Window:
    market: MarketResult
    fixed: FixedSeries
    redispatch: RedispatchResult
    heat: HeatDispatch
    gas: GasDelivery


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
        self.hubs, self._clock, self._watch = hubs, clock, watch
        self._plan = partial(plan, workers=workers, solver_only=scenario.planning.solver == "highs")
        self._heat, self._gas = HeatNetworks(hubs, scenario, clock), GasSupply(hubs, scenario, clock, watch)
        self.market = Market(hubs, self._heat.groups, scenario, clock, self._plan, base)
        self._redispatch = WindowRedispatch(hubs, scenario, clock, self._follow)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.hubs)

    def day(
        self, first: int, end: int, states: Sequence[State]
    ) -> tuple[ResultArrays, list[LedgerEntry], Sequence[State]]:
        """The results of the steps from `first` to `end`, the devices' accounts by window, and the last states."""
        windows, entries = [], []
        for start, steps in self._windows(first, end):
            window = self._operate(start, steps, states)
            market = window.market.first(steps)
            with self._watch.stage("bands_and_accounts"):
                windows.append(account(self.hubs, market, window.fixed.first(steps), window.redispatch))
                account_gas_and_heat(windows[-1], window.gas, window.heat)
                account_blackouts(windows[-1], self.market.blackouts, start)
                windows[-1]["totals.temperature_c"] = self.hubs.series("temperature_c", start, steps)
                states = [operation.state_at(steps) for operation in market.operations]
            with self._watch.stage("devices"):
                feed_mw, curtailed_mw = window.fixed.feed_mw[:, :steps], window.redispatch.curtailed_mw
                entries.append(self.ledger.entry(start, market, feed_mw, curtailed_mw, window.heat.price))
        arrays = {name: np.concatenate([window[name] for window in windows], axis=-1) for name in windows[0]}
        return arrays | {name: arrays[name].sum(axis=-1, keepdims=True) for name in BY_CAUSE}, entries, states

    def scheduled_imports(self, first: int, end: int, states: Sequence[State]) -> tuple[list[Floats], Sequence[State]]:
        """Operate at the reference price. Gives each window's net import on the market, over its whole horizon."""
        imports_mw = []
        for day in range(first, end, self._clock.day):
            for start, steps in self._windows(day, min(day + self._clock.day, end)):
                market = self._operate(start, steps, states, at_reference_price=True).market
                imports_mw.append(market.import_mw)
                states = [operation.state_at(steps) for operation in market.operations]
        return imports_mw, states

    def _windows(self, first: int, end: int) -> list[tuple[int, int]]:
        """Begin a day. Gives the start and the steps of each of its windows."""
        self._redispatch.reset()
        return [(start, min(self._clock.replan, end - start)) for start in range(first, end, self._clock.replan)]

    def _operate(self, start: int, steps: int, states: Sequence[State], at_reference_price: bool = False) -> _Window:
        whole_horizon, of_market = at_reference_price or self._redispatch.looks_ahead, self._heat.states(states)
        clear = partial(
            self.market.clear, start, steps, of_market, whole_horizon, at_reference_price=at_reference_price
        )
        with self._watch.stage("plan"):
            market, rations, for_heating_mw = self._gas.within_limits(clear, start)
            fixed = rations.without_cut_feeds(self.hubs.fixed(start, len(market.price)))
            market, heat = self._heat.to_cells(market, fixed, states, start, steps)
            fixed = replace(fixed, feed_mw=fixed.feed_mw - market.stopped_mw)
        with self._watch.stage("clearing"):
            redispatch = self._redispatch.manage_congestion(market.operations, fixed, market.price, start, steps)
        with self._watch.stage("gas_limits"):
            gas = self._gas.settle(market.operations, start, rations, for_heating_mw)
        heat = without_unmet_feed(heat, market.operations, fixed.heat_demand_mw[:, :steps], self.hubs.system)
        return _Window(market, replace(fixed, heat_feed_mw=heat.feed_mw), redispatch, heat, gas)

    def _follow(self, requests: Sequence[Request]) -> list[Plan]:
        with self._watch.stage("follow"):
            return self._plan(requests)
