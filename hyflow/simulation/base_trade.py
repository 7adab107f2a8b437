"""The base scenario's net import, against which the price answers a scenario.

A measured price already holds the region as it was. So the base scenario is run at that price, with redispatch, and a
scenario that changes nothing gets exactly that price. The result is cached for all scenarios with the same base.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from hashlib import sha256
from pathlib import Path
from threading import Thread

import numpy as np

from hyflow.assembly.build import build_system
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.hub.arrays import State
from hyflow.io.cache_folders import cache_folder
from hyflow.io.overrides import merged
from hyflow.io.writers import atomic_write
from hyflow.io.yaml_files import validate
from hyflow.model.base import Floats, Note
from hyflow.model.system import System
from hyflow.model.values import ProfileSum
from hyflow.settings.growth import Growth, Neighbours
from hyflow.settings.market import MarketSettings
from hyflow.settings.run import Flows
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock, TimeBlock, blocks_of, clock_of
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.loop import Progress
from hyflow.simulation.market.market import BaseTrade
from hyflow.simulation.per_worker import PerWorker
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.workers import InProcess

_MOST_CACHED = 50
_DAYS_IN_TASK = 7
_TIME_SETTINGS = frozenset({"year", "start", "end", "step", "horizon", "replan_every", "blocks"})


def base_scenario(scenario: Scenario) -> Scenario:
    """The scenario without the changes that a measured price does not know. Its series and prices stay."""
    neighbours = scenario.growth.neighbours
    abroad = {neighbours.residual_load, *neighbours.factors}
    abroad |= set(scenario.equipment_series) - set(catalogue_of(scenario).series_names)
    growth = Growth()
    if scenario.power.border_flows == "published" and (given := neighbours.factors.keys() & scenario.series.keys()):
        # The border flows answer these series, so the base keeps them, at their size of today.
        abroad -= given
        growth = Growth(neighbours=Neighbours(factors=dict.fromkeys(sorted(given), 1.0)))
    base = scenario.model_copy(
        update={
            "growth": growth,
            "outages": {},
            "equipment": {},
            "fleets": {},
            "series": {name: file for name, file in scenario.series.items() if name not in abroad},
            "demand": scenario.demand.model_copy(update={"factors": {}, "responsive_share": 0.0}),
            "plants": scenario.plants.model_copy(update={"output_factors": {}}),
            "planning": scenario.planning.model_copy(update={"strategy": "market"}),
            "market": MarketSettings(price_floors=scenario.market.price_floors),
        }
    )
    if not (otherwise := scenario.market.base_settings):
        return base
    if shared := sorted(_TIME_SETTINGS & otherwise.keys()):
        raise InputError(f"market.base_settings.{shared[0]}: the base scenario runs on the same clock. Remove the key.")
    return validate(Scenario, merged(base.model_dump(mode="json"), otherwise), "market.base_settings")


def base_notes(scenario: Scenario) -> list[Note]:
    """Says what the price answers, since a change that the base scenario shares leaves it unmoved."""
    if not scenario.market.price_response:
        return []
    base = base_scenario(scenario)
    changed = [name for name, value in scenario if name != "market" and value != getattr(base, name)]
    what = f"differs from this one in {', '.join(changed)}" if changed else "is this one, so the price does not move"
    hint = "It shares all other settings, but for those under market.base_settings."
    return [Note("market", f"The price answers the net import against the base scenario, which {what}. {hint}")]


def base_trade(scenario: Scenario, workers: Executor, progress: Progress) -> BaseTrade | None:
    """None where the cells get the reference price: without a price response, or in the base scenario itself."""
    base = base_scenario(scenario) if scenario.market.price_response else scenario
    if base.model_copy(update={"market": scenario.market}) == scenario:
        return None
    if base.series != scenario.series and not (scenario.start and scenario.end):  # its files may set the period
        own = build_system(scenario).system
        steps = clock_of(scenario, own)
        start, end = own.index[steps.first], own.index[steps.end - 1] + (own.index[1] - own.index[0])
        base = base.model_copy(update={"start": start.to_pydatetime(), "end": end.to_pydatetime()})
    build = build_system(base)
    system, clock = build.system, clock_of(base, build.system)
    mean_price = float(np.abs(system.profiles.evaluate(ProfileSum({"electricity_price": 1.0}))).mean())
    idle = {"name": "", "description": "", "flows": Flows(), "precision": "auto"}
    settings = base.model_copy(update=idle).model_dump_json()
    path = cache_folder() / "base-trade" / f"{sha256((build.fingerprint + settings).encode()).hexdigest()[:32]}.npy"
    with suppress(OSError, ValueError, EOFError):  # not cached, or damaged
        return BaseTrade(np.load(path).__getitem__, mean_price)

    horizon, blocks = PerWorker(_horizon, system, base, clock), blocks_of(base.blocks, clock)
    if len(blocks) == 1 and not isinstance(workers, InProcess):
        ahead = _Ahead(clock)
        windows = _unbroken(horizon, clock, workers)
        Thread(target=ahead.fill, args=(windows, partial(_keep, path)), daemon=True).start()
        return BaseTrade(ahead.import_mw, mean_price)
    imports_mw: list[Floats] = []
    progress("Running the base scenario", 0, clock.steps)
    for import_mw in _unbroken(horizon, clock, workers) if len(blocks) == 1 else _in_blocks(horizon, blocks, workers):
        imports_mw.append(import_mw)
        progress("Running the base scenario", min(len(imports_mw) * clock.replan, clock.steps), clock.steps)
    _keep(path, imports_mw)
    return BaseTrade(imports_mw.__getitem__, mean_price)


def _keep(path: Path, imports_mw: Sequence[Floats]) -> None:
    with suppress(OSError):  # a cache that cannot be written costs time, and changes no result
        with atomic_write(path) as draft, draft.open("wb") as file:
            np.save(file, imports_mw)
        for old in sorted(path.parent.glob("*.npy"), key=lambda cached: -cached.stat().st_mtime)[_MOST_CACHED:]:
            old.unlink()


def _horizon(system: System, base: Scenario, clock: Clock) -> RollingHorizon:
    return RollingHorizon(HubGroups(system), base, clock, InProcess(), Stopwatch())


def _operate(
    horizon: PerWorker[RollingHorizon], first: int, end: int, states: Sequence[State] | None
) -> tuple[list[Floats], Sequence[State]]:
    return horizon.made.scheduled_imports(first, end, states or horizon.made.hubs.initial_states(first))


def _unbroken(horizon: PerWorker[RollingHorizon], clock: Clock, workers: Executor) -> Iterator[Floats]:
    states, length = None, _DAYS_IN_TASK * clock.day
    for first in range(clock.first, clock.end, length):
        imports_mw, states = workers.submit(_operate, horizon, first, min(first + length, clock.end), states).result()
        yield from imports_mw


def _block(horizon: PerWorker[RollingHorizon], block: TimeBlock) -> list[Floats]:
    return _operate(horizon, block.first, block.end, _operate(horizon, block.early, block.first, None)[1])[0]


def _in_blocks(horizon: PerWorker[RollingHorizon], blocks: Sequence[TimeBlock], workers: Executor) -> Iterator[Floats]:
    for task in [workers.submit(_block, horizon, block) for block in blocks]:
        yield from task.result()


class _Ahead:
    """The base scenario at a worker, ahead of the run that needs it."""

    def __init__(self, clock: Clock) -> None:
        self._windows: list[Future[Floats]] = [Future() for _ in range(clock.first, clock.end, clock.replan)]

    def import_mw(self, window: int) -> Floats:
        return self._windows[window].result()

    def fill(self, imports_mw: Iterator[Floats], keep: Callable[[Sequence[Floats]], None]) -> None:
        """The last window waits for the cache, so that the run cannot end before that is written."""
        try:
            for window in self._windows[:-1]:
                window.set_result(next(imports_mw))
            keep([*(window.result() for window in self._windows[:-1]), last := next(imports_mw)])
            self._windows[-1].set_result(last)
        except BaseException as error:  # it is raised where the run waits
            for window in self._windows:
                if not window.done():
                    window.set_exception(error)
