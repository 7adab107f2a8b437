"""A site operated over a period: planned on an outlook, and carried out on what really happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from hyflow.errors import InfeasibleError
from hyflow.hub.appliances.schedule import Schedule
from hyflow.hub.arrays import Dispatch, HubParameters, State
from hyflow.hub.batch import Batch
from hyflow.hub.lp.model_builder import Extension
from hyflow.hub.lp.solver import NoFeasibleDispatch, solve
from hyflow.hub.own_load import own_load_mw
from hyflow.hub.rolling import roll
from hyflow.model.base import ELECTRICITY, Floats
from hyflow.model.hub import Carrier, FlexibleLoad, Hub
from hyflow.settings.appliances import Deferrable
from hyflow.settings.site import Battery, Site
from hyflow.studies.dsm import billing, charges
from hyflow.studies.dsm.control import Inverter, price_band
from hyflow.studies.dsm.outlook import SiteOutlook
from hyflow.studies.dsm.peak.guard import PeakGuard
from hyflow.studies.dsm.peak.reserve import Reserve
from hyflow.studies.dsm.records import SiteRecords

PLANNING_GAP = 0.005
"""A plan with appliances may cost this share of its purchases and sales more than the optimum."""
_ANY_GAP = 1.0
APPLIANCE_PREFIX = "appliance:"
_OVERLOAD_PRICE = 1e5  # EUR/MWh; a plan passes the connection's limit only if nothing else helps
_CAUTION = 0.02
_NO_BATTERY = Battery(capacity=0.0, power=0.0)


def _limit(limit_mw: float | None) -> float:
    return inf if limit_mw is None else limit_mw


def rounds_plans(site: Site) -> bool:
    """Under a peak charge, half a run looks so much cheaper than a whole one that no search can prove a small gap."""
    return site.tariff.peak_charge > 0 and not all(
        isinstance(appliance, Deferrable) for appliance in site.appliances.values()
    )


@contextmanager
def _explained(moment: pd.Timestamp) -> Iterator[None]:
    try:
        yield
    except NoFeasibleDispatch as error:
        raise InfeasibleError(
            f"From {moment:%Y-%m-%d %H:%M}, the appliances cannot all run. Widen their windows, "
            "loosen their order, resources and run times, or raise tariff.max_import."
        ) from error


class _Manager:
    """Plans each horizon, and keeps the record of the steps carried out."""

    def __init__(self, site: Site, records: SiteRecords, outlook: SiteOutlook | None = None) -> None:
        self.tariff, self.period = site.tariff, records.period
        self.gap = _ANY_GAP if rounds_plans(site) else PLANNING_GAP
        now = slice(records.first, None)
        self.index, self.load, self.generation = records.index[now], records.load_mw[now], records.generation_mw[now]
        self.markup = billing.markup(site.tariff, self.index, records.step_hours)
        self.price, self.sell_price = billing.prices(site.tariff, records.spot[now], self.markup)
        self.months = billing.months(self.index)
        self.inverter = Inverter(site.battery or _NO_BATTERY, records.step_hours)
        scenarios, self.kept_steps = (outlook.scenarios, outlook.replan_every) if outlook else (None, 0)
        self.guard = None if scenarios is None else PeakGuard(site.tariff, self.inverter, records, scenarios)
        self.exchange, self.battery, self.level, self.curtailed = np.zeros((4, self.period.steps))
        grid = Carrier(0.0, 0.0, 0.0, _limit(site.tariff.max_import), shortage_price=_OVERLOAD_PRICE)
        self.batch = Batch(
            [
                Hub(
                    {ELECTRICITY: grid},
                    storages={"battery": self.inverter.battery.storage()},
                    flexible_loads={"curtailed": FlexibleLoad(ELECTRICITY, 0.0)},
                )
            ],
            records.step_hours,
        )

    def most_export_mw(self, generation_mw: Floats) -> Floats:
        allowed_mw = generation_mw if self.tariff.export_own_only else np.full_like(generation_mw, inf)
        return np.minimum(allowed_mw, _limit(self.tariff.max_export))

    def peak_mw(self, step: int) -> float:
        """The largest import of the month before `step`."""
        return float(self.exchange[np.searchsorted(self.months, self.months[step]) : step].max(initial=0))

    def parameters(self, outlook: SiteOutlook, start: int) -> HubParameters:
        row, ahead = start // outlook.replan_every, np.arange(start, start + outlook.horizon)
        generation = outlook.generation_mw[row]
        buy, sell = billing.prices(self.tariff, outlook.spot[row], self.markup.take(ahead, mode="clip"))
        if not outlook.certain:
            # Of two equal plans, take the one that stores the sun it has and buys only when it must.
            caution = _CAUTION * (buy - sell).clip(0) * np.linspace(1, 0, outlook.horizon)
            buy, sell = buy + caution, sell - caution
        return replace(
            self.batch.parameters(0, outlook.horizon),
            load=(outlook.load_mw[row] - generation)[None, None],
            price=buy[None, None],
            sell_price=sell[None, None],
            max_export=(self.most_export_mw(generation) * (ahead < self.period.steps))[None, None],
            max_power=(generation + (-outlook.load_mw[row]).clip(0))[None, None],
            extra=charges.parameters(
                self.tariff, self.period.step_hours, self.months.take(ahead, mode="clip"), self.peak_mw(start)
            ),
        )

    def plan(self, start: int, parameters: HubParameters, state: State, extensions: tuple[Extension, ...]) -> Dispatch:
        state = replace(state, level_mwh=np.full((1, 1, 1), self.inverter.level_mwh))
        extensions += charges.extensions(self.tariff)
        with _explained(self.index[start]):
            if self.guard is None:
                return solve(parameters, state, extensions, self.gap)
            plan = solve(self.guard.with_reserve(start, parameters), state, (*extensions, Reserve()), self.gap)
        self.guard.follow(parameters, plan, self.kept_steps)
        return plan

    def carry_out(self, step: int, appliances_mw: float, exchange_mw: float, battery_mw: float, cut_mw: float) -> None:
        """One step, given the planned exchange, battery power and curtailment."""
        tariff, generation = self.tariff, self.generation[step]
        most_out = float(self.most_export_mw(generation))
        kinks = [0.0, -most_out, _limit(tariff.max_import), *(block.above for block in tariff.blocks)]
        if tariff.peak_charge:
            kinks.append(max(self.peak_mw(step), exchange_mw))
        low, high = price_band(min(max(exchange_mw, -most_out), _limit(tariff.max_import)), kinks)
        net = self.load[step] + appliances_mw - generation
        cut = min(cut_mw, generation) if exchange_mw > 0 else 0.0  # only a negative price makes buying better than PV
        battery_mw = min(max(net + cut + battery_mw, low), high) - net - cut
        if self.guard is not None:
            price_gap = self.price[step] - self.sell_price[step]
            battery_mw = self.guard.battery_mw(step, net + cut, battery_mw, self.peak_mw(step), price_gap)
        self.meter(step, net, battery_mw, cut)

    def meter(self, step: int, residual_mw: float, battery_mw: float, least_cut_mw: float) -> None:
        """Record a step in which the battery is set to `battery_mw`. What cannot be sold is curtailed."""
        battery, generation = self.inverter.draw(battery_mw), self.generation[step]
        sold = float(self.most_export_mw(generation)) if self.sell_price[step] >= 0 else 0.0
        cut = min(max(least_cut_mw, -(residual_mw + battery) - sold), generation)
        self.exchange[step], self.battery[step] = residual_mw + battery + cut, battery
        self.level[step], self.curtailed[step] = self.inverter.level_mwh, cut

    def frame(self, appliances_mw: dict[str, Floats]) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "load_mw": self.load,
                "generation_mw": self.generation,
                **{f"{APPLIANCE_PREFIX}{name}_mw": power for name, power in appliances_mw.items()},
                "battery_mw": self.battery,
                "battery_level_mwh": self.level,
                "curtailed_mw": self.curtailed,
                "exchange_mw": self.exchange,
            },
            self.index.rename("time"),
        )


def operate(
    site: Site, records: SiteRecords, outlook: SiteOutlook, after_plan: Callable[[], None] = lambda: None
) -> pd.DataFrame:
    """What the site does in each step when it is managed on this outlook."""
    manager = _Manager(site, records, outlook)
    steps = manager.period.steps
    appliances: dict[str, Floats] = {name: np.zeros(steps) for name in site.appliances}
    for window in roll(
        lambda start, _: manager.parameters(outlook, start),
        manager.batch.initial_state,
        steps,
        outlook.horizon,
        outlook.replan_every,
        Schedule(site.appliances, manager.period, outlook.horizon),
        overhang=True,
        planner=manager.plan,
    ):
        after_plan()
        done = window.done
        planned = np.vstack([(done.exchange_mw + done.unserved_mw)[0], done.storage_mw[0], done.flexible_mw[0]])
        planned[:, : max(outlook.blind_steps - window.start, 0)] = 0.0
        for lead, powers in enumerate(planned.T):
            for name, power in window.appliance_mw.items():
                appliances[name][window.start + lead] = power[lead]
            manager.carry_out(window.start + lead, sum(mw[lead] for mw in window.appliance_mw.values()), *powers)
    return manager.frame(appliances)


def at_once(site: Site, records: SiteRecords) -> dict[str, Floats]:
    """Each appliance's power if it runs as early as it may, which is the plan for a price that only ever rises."""
    if not site.appliances:
        return {}
    period = records.period
    horizon = period.at_least(96)
    batch = Batch([Hub({ELECTRICITY: Carrier(price=10.0 * np.arange(1, horizon + 1))})], period.step_hours)

    def plan(start: int, parameters: HubParameters, state: State, extensions: tuple[Extension, ...]) -> Dispatch:
        with _explained(records.index[records.first + start]):
            return solve(parameters, state, extensions)

    windows = list(
        roll(
            lambda start, steps: batch.parameters(0, steps),
            batch.initial_state,
            period.steps,
            horizon,
            period.at_least(48),
            Schedule(site.appliances, period, horizon),
            overhang=True,
            planner=plan,
        )
    )
    return {name: np.concatenate([window.appliance_mw[name] for window in windows]) for name in site.appliances}


def without_plan(site: Site, records: SiteRecords, appliances_mw: dict[str, Floats]) -> pd.DataFrame:
    """Appliances run as given. A battery, if there is one, follows the own-load rule."""
    manager = _Manager(site, records)
    steps = manager.period.steps
    running_mw = sum(appliances_mw.values(), np.zeros(steps))
    residual_mw = manager.load + running_mw - manager.generation
    battery_mw = own_load_mw(manager.batch.parameters(0, steps), 0, np.zeros(1), residual_mw[None])[0]
    for step in range(steps):
        manager.meter(step, residual_mw[step], battery_mw[step], 0.0)
    return manager.frame(appliances_mw)
