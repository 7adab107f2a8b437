"""Objects that take long to set up. A task carries the recipe, and each worker follows it once."""

import pickle
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Generic, TypeVar
from uuid import uuid4

Made = TypeVar("Made")

_MOST_KEPT = 4
_worker = threading.local()


class PerWorker(Generic[Made]):
    """Stands for `make(*arguments)`. What a task does with it must not depend on earlier tasks."""

    def __init__(self, make: Callable[..., Made], *arguments: Any) -> None:
        self._key, self._recipe = uuid4().hex, partial(make, *arguments)

    @cached_property
    def made(self) -> Made:
        return self._recipe()

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._recipe, pickle.HIGHEST_PROTOCOL)

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._key, self._pickled)


def _received(key: str, recipe: bytes) -> PerWorker[Any]:
    kept: dict[str, PerWorker[Any]] = vars(_worker).setdefault("kept", {})
    kept[key] = kept.pop(key) if key in kept else PerWorker(pickle.loads(recipe))
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
    return kept[key]
