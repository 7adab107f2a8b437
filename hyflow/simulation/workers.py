"""Where tasks run: in this process, in local processes, or on a dask cluster.

A task carries all that it needs and leaves nothing behind that changes a result, so any worker may take or repeat it.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import loky
import numpy as np
from threadpoolctl import threadpool_limits

from hyflow.errors import HyflowError, InputError, argument
from hyflow.simulation.cluster import open_cluster

_MOST_BY_DEFAULT = 8
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _import(module: str) -> None:
    import_module(module)


def start_up(workers: Executor, module: str) -> None:
    """Have local workers import a module while this process does other work."""
    if isinstance(workers, loky.ProcessPoolExecutor):
        for _ in range(2):
            workers.submit(_import, module)


def _keep_freed_memory() -> None:
    """glibc returns freed blocks to the system and pays for each page again, unless it has freed a larger one."""
    np.empty(30 * 2**20, np.uint8)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    _keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _local(count: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky does not run the user's script again in each worker.
    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield pool
    except BrokenExecutor as error:
        raise HyflowError(
            "A worker process died, perhaps for lack of memory. Give the same command again to resume."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """`count` local processes, by default one a core; 1 means this process alone."""
    if count is not None and not 1 <= count <= 256:
        raise InputError(f"{argument('workers')} is {count}, but should be from 1 to 256.")
    count = count or min(loky.cpu_count(), _MOST_BY_DEFAULT)
    _keep_freed_memory()
    # The matrices are small, so threads only cost time; and the order of a sum would depend on their number.
    with threadpool_limits(1):
        if scheduler is not None:
            with open_cluster(scheduler) as pool:
                yield pool
        elif count == 1:
            yield InProcess()
        else:
            with _local(count) as pool:
                yield pool
