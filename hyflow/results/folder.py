"""A run folder while it is written: its lock, its checkpoint, and what may be overwritten."""

import json
import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from pydantic import ValidationError

from hyflow.errors import InputError, argument
from hyflow.hub.arrays import State
from hyflow.io.text import some
from hyflow.io.writers import atomic_write, prepare_output
from hyflow.io.yaml_files import read_yaml
from hyflow.model.base import Floats
from hyflow.results.aggregates import AGGREGATES
from hyflow.settings.scenario import Scenario

FORMAT_VERSION = 1
SCENARIO, SUMMARY, GRIDS, LAYERS, SERIES = "scenario.yaml", "summary.json", "grids.json", "hyflow.gpkg", "series"
CHECKPOINT = "checkpoint.npz"
"""The checkpoint's file, which is there until the run is finished."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that a run needs to go on after `done` steps."""

    fingerprint: str
    done: int = 0
    states: Sequence[State] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)
    accounts: Mapping[str, Floats] = field(default_factory=dict)
    """Those of the devices."""
    aggregates: Mapping[str, np.ndarray] = field(default_factory=dict)
    seams: Sequence[Mapping[str, Any]] = ()
    """Where blocks have met so far, as summary.json lists them."""

    def save(self, folder: Path) -> None:
        head = {
            "format_version": FORMAT_VERSION,
            "fingerprint": self.fingerprint,
            "done": self.done,
            "groups": len(self.states),
            "seconds": self.seconds,
            "accounts": list(self.accounts),
            "aggregates": list(self.aggregates),
            "seams": list(self.seams),
        }
        arrays = [array for state in self.states for array in vars(state).values()]
        with atomic_write(folder / CHECKPOINT) as draft, draft.open("wb") as file:
            np.savez(file, *arrays, *self.accounts.values(), *self.aggregates.values(), head=json.dumps(head))

    @classmethod
    def load(cls, folder: Path) -> "Checkpoint":
        path = folder / CHECKPOINT
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                head = json.loads(str(stored["head"]))
                if head["format_version"] != FORMAT_VERSION:
                    raise InputError(
                        f"{path}: has format version {head['format_version']}, but this HyFlow reads {FORMAT_VERSION}. "
                        "Resume with the HyFlow that began the run, "
                        f"or add {argument('overwrite=True')} to start it anew."
                    )
                states = [State(*(stored[f"arr_{3 * g + i}"] for i in range(3))) for g in range(head["groups"])]
                later = (stored[f"arr_{position}"] for position in count(3 * len(states)))
                accounts, aggregates = (
                    {name: next(later) for name in head.get(key, ())} for key in ("accounts", "aggregates")
                )
                seams = head.get("seams", ())
                return cls(head["fingerprint"], head["done"], states, head["seconds"], accounts, aggregates, seams)
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: is damaged. Add {argument('overwrite=True')} to start the run anew.") from error


@contextmanager
def locked(folder: Path, kind: str) -> Iterator[Path]:
    """A folder for one writer. The system frees the lock when its holder dies."""
    folder = prepare_output(folder, kind)
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout as error:
        raise InputError(f"{folder}: another {kind} is writing here. Wait for it, or name another folder.") from error
    try:
        yield folder
    finally:
        lock.release()


def is_finished(folder: Path) -> bool:
    return (folder / SUMMARY).is_file() and not (folder / CHECKPOINT).exists()


def clear(folder: Path, fingerprint: str) -> Checkpoint:
    """Begin anew. The checkpoint comes first, so that a half-cleared folder never looks finished."""
    checkpoint = Checkpoint(fingerprint)
    checkpoint.save(folder)
    for name in (SUMMARY, AGGREGATES):
        (folder / name).unlink(missing_ok=True)
    if (folder / SERIES).exists():
        shutil.rmtree(folder / SERIES)
    return checkpoint


def refuse_change(folder: Path, settings: Mapping[str, Any], same_inputs: bool) -> None:
    """Raise unless the folder's run has these settings and inputs."""
    stored = read_yaml(folder / SCENARIO)
    with suppress(ValidationError):  # an earlier release's file lacks the later settings, and means their defaults
        stored = Scenario.model_validate(stored).model_dump(mode="json")
    changed = list(_differences(stored, settings))
    if changed or not same_inputs:
        kind = "a finished" if is_finished(folder) else "an unfinished"
        cause = f"other settings ({some(changed)})" if changed else "other input files or another version of HyFlow"
        fix = f"Name another folder, or add {argument('overwrite=True')}."
        raise InputError(f"{folder}: holds {kind} run with {cause}. {fix}")


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif old != new:
        yield key
