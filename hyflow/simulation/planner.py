"""Least-cost plans for groups of parts, spread over the workers."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import Dispatch, Numbers, State
from hyflow.hub.merit import MeritOrder, is_usual
from hyflow.model.base import Bools

_CHUNK = 64
"""Parts in one task. It is fixed, because each solve starts from the one before and ties may fall differently."""


@dataclass(frozen=True, eq=False)
class Request:
    """Plan over all steps of `numbers`; only the first `keep` are wanted."""

    numbers: Numbers
    state: State
    keep: int


@dataclass(frozen=True, eq=False)
class Plan:
    dispatch: Dispatch
    relaxed: Bools
    """[part]: its stores cannot reach their final level, and were let off."""
    failed: Bools
    """[part]: no operation meets its limits. Its dispatch means nothing."""


def _joined(plans: Sequence[Plan]) -> Plan:
    return Plan(
        Dispatch.join([plan.dispatch for plan in plans], axis=0),
        np.concatenate([plan.relaxed for plan in plans]),
        np.concatenate([plan.failed for plan in plans]),
    )


def _in_merit_order(request: Request) -> Plan:
    numbers, state = request.numbers.during(0, request.keep), request.state
    order = MeritOrder(numbers, state.level_mwh, state.previous_input_mw, np.zeros_like(state.level_mwh))
    point = order.cheapest()
    return Plan(order.dispatch(point).copy(), np.zeros(len(numbers), bool), ~order.balanced(point).all(axis=1))


def _solved(request: Request) -> Plan:
    from hyflow.hub.solver import NoOperation, solve  # linopy is slow to import, and only workers need it

    numbers, state, keep = request.numbers, request.state, request.keep
    none = np.zeros(len(numbers), bool)
    try:
        return Plan(solve(numbers, state).during(0, keep).copy(), none, none)
    except NoOperation:
        if len(numbers) > 1:
            return _joined([_solved(each) for each in _chunks(request, (len(numbers) + 1) // 2)])
        if numbers.least_final_level.any():
            free = replace(numbers, least_final_level=np.zeros_like(numbers.least_final_level))
            return replace(_solved(Request(free, state, keep)), relaxed=~none)
        return Plan(Dispatch.idle(numbers.during(0, keep)), none, ~none)


def _chunks(request: Request, size: int) -> list[Request]:
    rows = (slice(first, first + size) for first in range(0, len(request.numbers), size))
    return [Request(request.numbers.take(each), request.state.take(each), request.keep) for each in rows]


def plan(requests: Sequence[Request], workers: Executor) -> list[Plan]:
    """Parts with a memory need a linear programme each. The others are sorted here in the meantime."""
    simple = [is_usual(each.numbers.shape) and not each.numbers.shape.has_memory for each in requests]
    tasks = [
        [] if here else [workers.submit(_solved, chunk) for chunk in _chunks(request, _CHUNK)]
        for request, here in zip(requests, simple, strict=True)
    ]
    sorted_here = [_in_merit_order(request) if here else None for request, here in zip(requests, simple, strict=True)]
    return [done or _joined([task.result() for task in each]) for done, each in zip(sorted_here, tasks, strict=True)]
