"""Least-cost plans for groups of parts."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import Dispatch, Numbers, State
from hyflow.hub.merit import MeritOrder, is_usual
from hyflow.hub.one_store import has_one_store, plan_one_store
from hyflow.model.base import Bools, Ints

_CHUNK = 64
"""Parts in one task. It is fixed, because each solve starts from the one before and ties may fall differently."""


@dataclass(frozen=True, eq=False)
class Request:
    """Plan over all steps of `numbers`; only the first `keep` are wanted."""

    numbers: Numbers
    state: State
    keep: int

    def take(self, parts: Ints) -> "Request":
        return Request(self.numbers.take(parts), self.state.take(parts), self.keep)


@dataclass(frozen=True, eq=False)
class Plan:
    dispatch: Dispatch
    relaxed: Bools
    """[part]: its stores cannot reach their final level, and were let off."""
    failed: Bools
    """[part]: no operation meets its limits. Its dispatch means nothing."""

    def put(self, parts: Ints, other: "Plan") -> None:
        self.dispatch.put(parts, 0, other.dispatch)
        self.relaxed[parts], self.failed[parts] = other.relaxed, other.failed


def _solved(request: Request) -> Plan:
    from hyflow.hub.solver import NoOperation, solve  # linopy is slow to import, and only workers need it

    numbers, state, keep = request.numbers, request.state, request.keep
    none = np.zeros(len(numbers), bool)
    try:
        return Plan(solve(numbers, state).during(0, keep).copy(), none, none)
    except NoOperation:
        result = Plan(Dispatch.idle(numbers.during(0, keep)), none, ~none)
        if len(numbers) > 1:
            for half in np.array_split(np.arange(len(numbers)), 2):
                result.put(half, _solved(request.take(half)))
        elif numbers.least_final_level.any():
            free = replace(numbers, least_final_level=np.zeros_like(numbers.least_final_level))
            return replace(_solved(Request(free, state, keep)), relaxed=~none)
        return result


def _without_solver(request: Request, solver_only: bool) -> Plan:
    """The plans that a merit order gives. The rest are marked as failed."""
    numbers, shape = request.numbers, request.numbers.shape
    none = np.zeros(len(numbers), bool)
    if is_usual(shape) and not shape.has_memory:
        numbers, state = numbers.during(0, request.keep), request.state
        order = MeritOrder(numbers, state.level_mwh, state.previous_input_mw, np.zeros_like(state.level_mwh))
        point = order.cheapest()
        return Plan(order.dispatch(point), none, np.asarray(~order.balanced(point).all(axis=1)))
    if has_one_store(shape) and not solver_only:
        dispatch, found = plan_one_store(numbers, request.state, request.keep)
        return Plan(dispatch, none, ~found)
    return Plan(Dispatch.idle(numbers.during(0, request.keep)), none, ~none)


def plan(requests: Sequence[Request], workers: Executor, solver_only: bool = False) -> list[Plan]:
    """Most parts are planned here, by sorting. Those that need a linear programme go to the workers."""
    plans, tasks = [], []
    for request in requests:
        plans.append(_without_solver(request, solver_only))
        left = np.flatnonzero(plans[-1].failed)
        for first in range(0, len(left), _CHUNK):
            parts = left[first : first + _CHUNK]
            tasks.append((plans[-1], parts, workers.submit(_solved, request.take(parts))))
    for whole, parts, task in tasks:
        whole.put(parts, task.result())
    return plans
