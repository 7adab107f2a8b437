"""The time loop: day by day, with the flows of earlier days still at the workers, and checkpoints."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic

import pandas as pd

from hyflow.hub.arrays import State
from hyflow.model.base import Note
from hyflow.model.system import System
from hyflow.results.aggregates import AGGREGATES, Aggregator, write_aggregates
from hyflow.results.folder import Checkpoint
from hyflow.results.grid_files import Grids
from hyflow.results.parquet import Piece
from hyflow.results.precision import ROUNDED_FROM_VALUES
from hyflow.settings.scenario import Scenario
from hyflow.simulation.accounts import ResultArrays, close_balance
from hyflow.simulation.clock import Clock
from hyflow.simulation.columns import columns_of, labelled, values_a_day
from hyflow.simulation.devices.book import Book
from hyflow.simulation.flows.day import DayFlows
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market.market import BaseTrade
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.storing import Part, PartInWork, Reached

Progress = Callable[[str, int, int], None]
"""Is told the stage, the steps done and the steps in all; both are 0 in a stage without steps."""

_MOST_VALUES_IN_FLIGHT = 8_000_000
_MOST_VALUES_IN_PART = 50_000_000
"""These bound the memory. Long parts are quick to write and to read, as most of the work goes by the column."""


@dataclass(frozen=True, eq=False)
class _Day:
    index: pd.DatetimeIndex
    arrays: ResultArrays
    flows: Sequence[Future[ResultArrays]]
    reached: Reached


class Loop:
    """Simulates any stretch of the clock's days."""

    def __init__(
        self,
        system: System,
        scenario: Scenario,
        clock: Clock,
        workers: Executor,
        watch: Stopwatch,
        base: BaseTrade | None = None,
    ) -> None:
        self._system, self._clock, self._watch, self._workers = system, clock, watch, workers
        self.hubs = HubGroups(system)
        self._horizon = RollingHorizon(self.hubs, scenario, clock, workers, watch, base)
        self._flows = DayFlows(Grids.of(system), scenario, clock.per_hour, workers)
        self._columns = columns_of(self.hubs, scenario.clearing.secure_from_kv)
        self._settings = scenario.clearing
        self._book = Book(self._horizon.ledger, system, clock)
        self._aggregator = Aggregator(system.timezone, system.power.branches.max_loading)
        day_values = values_a_day(self._columns, clock)
        self._days_in_flight = max(2, _MOST_VALUES_IN_FLIGHT // day_values)
        self._days_in_part = max(1, _MOST_VALUES_IN_PART // day_values)
        is_large = day_values * clock.steps > ROUNDED_FROM_VALUES * clock.day
        self.is_rounded = scenario.precision == "rounded" or (scenario.precision == "auto" and is_large)

    def notes(self) -> list[Note]:
        notes = self._horizon.market.forecast.notes(self._clock.first)
        groups = [group for group in self.hubs.groups if group.draws_power and not group.is_redispatchable]
        if cells := sorted({self._system.cells[cell].name for group in groups for cell in group.cells}):
            text = "have devices that switch on and off or share a limited connection. Redispatch leaves those alone"
            notes.append(Note("clearing", f"{len(cells)} cells {text}: {', '.join(cells)}."))
        if (kv := self._settings.secure_from_kv) and not self._columns["transmission_branch"]:
            notes.append(
                Note("clearing", f"clearing.secure_from_kv is {kv:g}, and no branch has that voltage or more.")
            )
        return notes

    def run(self, folder: Path, checkpoint: Checkpoint, every_seconds: float, progress: Progress) -> Checkpoint:
        """The unbroken run, from a checkpoint to the last one."""
        clock = self._clock
        start = Reached(
            checkpoint.done, checkpoint.states or self.hubs.initial_states(clock.first), checkpoint.accounts
        )
        for part in self.parts(start, clock.steps, every_seconds, progress):
            with self._watch.stage("store"):
                checkpoint = replace(part.written(folder, checkpoint), seconds=self._watch.seconds)
                checkpoint.save(folder)
        return checkpoint

    def finish(self, folder: Path, checkpoint: Checkpoint) -> None:
        """Write what the last checkpoint has summed up."""
        with self._watch.stage("devices"):
            self._book.write(checkpoint.accounts, folder)
        with self._watch.stage("store"):
            write_aggregates(checkpoint.aggregates, folder / AGGREGATES)

    def states_after_lead_in(self, first: int, end: int) -> Sequence[State]:
        """Operate from the seasonal plan. The price does not respond, so that the base scenario's lead-in is alike."""
        return self._horizon.scheduled_imports(first, end, self.hubs.initial_states(first))[1]

    def parts(self, start: Reached, steps: int, every_seconds: float, progress: Progress) -> Iterator[Part]:
        """Simulate until so many steps of the run are done. A part is cut at least every so many seconds."""
        days: list[dict[str, Piece]] = []
        in_work, cut_at = None, monotonic()
        for day in self._days(start, steps, progress):
            with self._watch.stage("store"):
                close_balance(day.arrays, self._settings.enabled, self._clock.per_hour)
                days.append(labelled(day.arrays, self._columns, day.index, self._clock.per_hour))
            is_due = (
                day.reached.done == steps or len(days) == self._days_in_part or monotonic() - cut_at >= every_seconds
            )
            if in_work is not None and (is_due or in_work.is_done()):
                yield self._waited_for(in_work)
                in_work = None
            if is_due:
                with self._watch.stage("store"):
                    in_work = PartInWork(days, day.reached, self.is_rounded, self._aggregator, self._workers)
                days, cut_at = [], monotonic()
        if in_work is not None:
            yield self._waited_for(in_work)

    def _waited_for(self, in_work: PartInWork) -> Part:
        with self._watch.stage("store"):
            return in_work.result()

    def _days(self, reached: Reached, steps: int, progress: Progress) -> Iterator[_Day]:
        """Each day with its flows, which the workers solve while later days are planned."""
        clock = self._clock
        pending: deque[_Day] = deque()
        progress("Simulating", reached.done, clock.steps)
        while reached.done < steps:
            first, end = clock.first + reached.done, clock.first + min(reached.done + clock.day, steps)
            arrays, entries, states = self._horizon.day(first, end, reached.states)
            with self._watch.stage("devices"):
                reached = Reached(end - clock.first, states, self._book.with_entries(reached.accounts, entries))
            with self._watch.stage("flows"):
                index = self._system.index[first:end]
                pending.append(_Day(index, arrays, self._flows.submit(arrays, index), reached))
            most = self._days_in_flight if reached.done < steps else 0
            while pending and (len(pending) > most or all(task.done() for task in pending[0].flows)):
                day = pending.popleft()
                with self._watch.stage("flows"):
                    for task in day.flows:
                        day.arrays.update(task.result())
                yield day
            progress("Simulating", reached.done, clock.steps)
