"""A run that is parallel in time: each block of weeks is one task, and begins from the seasonal plan."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from math import inf
from pathlib import Path

from hyflow.hub.arrays import State
from hyflow.model.system import System
from hyflow.results.folder import Checkpoint
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock, TimeBlock, blocks_of
from hyflow.simulation.devices.ledger import added
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.loop import Loop, Progress
from hyflow.simulation.market.market import BaseTrade
from hyflow.simulation.per_worker import PerWorker
from hyflow.simulation.seams import seam
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.storing import Part, Reached
from hyflow.simulation.workers import InProcess

_Result = tuple[Sequence[State], list[Part]]
"""The states in which a block begins, and its parts."""


def _own_loop(system: System, scenario: Scenario, clock: Clock, base: BaseTrade | None) -> Loop:
    return Loop(system, scenario, clock, InProcess(), Stopwatch(), base)


def _simulate(loop: PerWorker[Loop], block: TimeBlock, run_first: int) -> _Result:
    start = Reached(block.first - run_first, loop.made.states_after_lead_in(block.early, block.first), {})
    return start.states, list(loop.made.parts(start, block.end - run_first, inf, lambda stage, done, steps: None))


class BlockRun:
    """Hands out the blocks that a checkpoint still lacks."""

    def __init__(
        self, system: System, scenario: Scenario, clock: Clock, workers: Executor, base: BaseTrade | None, done: int
    ) -> None:
        self._clock, loop = clock, PerWorker(_own_loop, system, scenario, clock, base)
        blocks = [block for block in blocks_of(scenario.blocks, clock) if block.first >= clock.first + done]
        self._results: Iterator[_Result]
        if isinstance(workers, InProcess):  # each block is stored before the next begins
            self._results = (_simulate(loop, block, clock.first) for block in blocks)
        else:
            tasks = deque(workers.submit(_simulate, loop, block, clock.first) for block in blocks)
            self._results = (tasks.popleft().result() for _ in blocks)

    def store(
        self, folder: Path, checkpoint: Checkpoint, hubs: HubGroups, watch: Stopwatch, progress: Progress
    ) -> Checkpoint:
        """Store the blocks in order of time, with a checkpoint after each. Gives the last."""
        progress("Simulating", checkpoint.done, self._clock.steps)
        for states, parts in self._results:
            with watch.stage("store"):
                before, seams = checkpoint, list(checkpoint.seams)
                if before.done:
                    seams.append(seam(hubs, self._clock.first + before.done, before.states, states))
                for part in parts:
                    checkpoint = part.written(folder, checkpoint)
                accounts = {**before.accounts, **added(before.accounts, checkpoint.accounts)}
                checkpoint = replace(checkpoint, accounts=accounts, seams=seams, seconds=watch.seconds)
                checkpoint.save(folder)
            progress("Simulating", checkpoint.done, self._clock.steps)
        return checkpoint
