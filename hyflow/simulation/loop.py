"""The time loop: day by day, with the flows of earlier days still at the workers, and checkpoints."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic

from hyflow.hub.arrays import State
from hyflow.model.base import Note
from hyflow.model.system import System
from hyflow.results.folder import SERIES, Checkpoint
from hyflow.results.grid_files import Grids
from hyflow.results.parquet import SeriesWriter
from hyflow.settings.scenario import Scenario
from hyflow.simulation.accounts import ResultArrays, close_balance
from hyflow.simulation.clock import Clock
from hyflow.simulation.columns import columns_of, labelled
from hyflow.simulation.devices.book import Accounts, Book
from hyflow.simulation.flows.day import DayFlows
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market.market import BaseTrade
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch

Progress = Callable[[str, int, int], None]
"""Is told the stage, the steps done and the steps in all; both are 0 in a stage without steps."""

_DAYS_IN_FLIGHT = 2
_MOST_DAYS_UNWRITTEN = 14
"""This bounds the memory, whatever the time between checkpoints."""


@dataclass(frozen=True, eq=False)
class _Day:
    first: int
    end: int
    arrays: ResultArrays
    flows: Sequence[Future[ResultArrays]]
    states: Sequence[State]
    accounts: Accounts


class Loop:
    """Simulates from a checkpoint to the clock's end."""

    def __init__(
        self,
        system: System,
        scenario: Scenario,
        clock: Clock,
        workers: Executor,
        watch: Stopwatch,
        base: BaseTrade | None = None,
    ) -> None:
        self._system, self._clock, self._watch = system, clock, watch
        self._hubs = HubGroups(system)
        self._horizon = RollingHorizon(self._hubs, scenario, clock, workers, watch, base)
        self._flows = DayFlows(Grids.of(system), scenario, clock.per_hour, workers)
        self._columns = columns_of(self._hubs, scenario.clearing.secure_from_kv)
        self._settings = scenario.clearing
        self._book = Book(self._horizon.ledger, system, clock)

    def notes(self) -> list[Note]:
        notes = self._horizon.market.forecast.notes(self._clock.first)
        groups = [group for group in self._hubs.groups if group.draws_power and not group.is_redispatchable]
        if cells := sorted({self._system.cells[cell].name for group in groups for cell in group.cells}):
            text = "have devices that switch on and off or share a limited connection. Redispatch leaves those alone"
            notes.append(Note("clearing", f"{len(cells)} cells {text}: {', '.join(cells)}."))
        if (kv := self._settings.secure_from_kv) and not self._columns["transmission_branch"]:
            notes.append(
                Note("clearing", f"clearing.secure_from_kv is {kv:g}, and no branch has that voltage or more.")
            )
        return notes

    def run(self, folder: Path, checkpoint: Checkpoint, every_seconds: float, progress: Progress) -> None:
        clock = self._clock
        writer, saved_at, unwritten = SeriesWriter(folder / SERIES, checkpoint.done), monotonic(), 0
        states = checkpoint.states or self._hubs.initial_states(clock.first)
        accounts = checkpoint.accounts
        pending: deque[_Day] = deque()
        progress("Simulating", checkpoint.done, clock.steps)
        for first in range(clock.first + checkpoint.done, clock.end, clock.day):
            end = min(first + clock.day, clock.end)
            arrays, entries, states = self._horizon.day(first, end, states)
            with self._watch.stage("devices"):
                accounts = self._book.with_entries(accounts, entries)
            with self._watch.stage("flows"):
                flows = self._flows.submit(arrays, self._system.index[first:end])
                pending.append(_Day(first, end, arrays, flows, states, accounts))
            while len(pending) > (_DAYS_IN_FLIGHT if end < clock.end else 0):
                day = pending.popleft()
                self._collect(day, writer)
                unwritten += 1
                if day.end == clock.end or unwritten >= _MOST_DAYS_UNWRITTEN or monotonic() - saved_at >= every_seconds:
                    with self._watch.stage("store"):
                        writer.write(checkpoint.done)
                        done, seconds = day.end - clock.first, self._watch.seconds
                        checkpoint = replace(
                            checkpoint, done=done, states=day.states, seconds=seconds, accounts=day.accounts
                        )
                        checkpoint.save(folder)
                    saved_at, unwritten = monotonic(), 0
            progress("Simulating", end - clock.first, clock.steps)
        with self._watch.stage("devices"):
            self._book.write(accounts, folder)

    def _collect(self, day: _Day, writer: SeriesWriter) -> None:
        arrays = day.arrays
        with self._watch.stage("flows"):
            for task in day.flows:
                arrays.update(task.result())
        with self._watch.stage("store"):
            close_balance(arrays, self._settings.enabled, self._clock.per_hour)
            index = self._system.index[day.first : day.end]
            writer.add(labelled(arrays, self._columns, index, self._clock.per_hour))
