"""Days become files at the workers: rounded, summed up and compressed. The main process only writes the bytes."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hyflow.hub.arrays import State
from hyflow.results.aggregates import Aggregator, Arrays, joined
from hyflow.results.folder import SERIES, Checkpoint
from hyflow.results.parquet import Piece, encode, write_part
from hyflow.results.precision import EXACT, rounded
from hyflow.simulation.devices.book import Accounts


@dataclass(frozen=True, eq=False)
class Reached:
    """Where a run stands after `done` steps."""

    done: int
    states: Sequence[State]
    accounts: Accounts


@dataclass(frozen=True, eq=False)
class Part:
    """One more file of each series."""

    files: Mapping[str, bytes]
    aggregates: Arrays
    reached: Reached

    def written(self, folder: Path, checkpoint: Checkpoint) -> Checkpoint:
        """Add it to the run's folder. Gives the checkpoint that follows, which is not saved yet."""
        write_part(folder / SERIES, checkpoint.done, self.files)
        return replace(checkpoint, aggregates=joined(checkpoint.aggregates, self.aggregates), **vars(self.reached))


class PartInWork:
    """A task for each series, so that no process holds a second copy of them all."""

    def __init__(
        self,
        days: Sequence[Mapping[str, Piece]],
        reached: Reached,
        is_rounded: bool,
        aggregator: Aggregator,
        workers: Executor,
    ) -> None:
        self._reached = reached
        self._tasks = {
            name: workers.submit(_encoded, name, [day[name] for day in days], is_rounded, aggregator)
            for name in days[0]
        }

    def is_done(self) -> bool:
        return all(task.done() for task in self._tasks.values())

    def result(self) -> Part:
        results = {name: task.result() for name, task in self._tasks.items()}
        aggregates = {key: array for _, arrays in results.values() for key, array in arrays.items()}
        return Part({name: content for name, (content, _) in results.items()}, aggregates, self._reached)


def _encoded(name: str, days: Sequence[Piece], is_rounded: bool, aggregator: Aggregator) -> tuple[bytes, Arrays]:
    values = np.concatenate([rounded(name, day.values) if is_rounded else day.values for day in days], axis=1)
    whole = Piece(days[0].index.append([day.index for day in days[1:]]), days[0].columns, np.ascontiguousarray(values))
    return encode(whole), {} if name in EXACT else aggregator(name, whole)
