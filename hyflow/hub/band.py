"""The flexibility band: the least and the most electricity that a hub's devices can draw in a step."""

from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import Dispatch, Numbers, State, device_draw_mw, state_after
from hyflow.hub.merit import MeritOrder, is_usual
from hyflow.model.base import Floats


@dataclass(frozen=True, eq=False)
class Band:
    """[hub, device, step]: what each converter, storage and flexible load draws at the two edges.

    An edge obeys that step's limits and balances alone, from the state that the dispatch has reached by then, and
    leaves no more load unserved than the dispatch does.
    """

    lower_mw: Floats
    upper_mw: Floats

    @property
    def min_mw(self) -> Floats:
        return self.lower_mw.sum(axis=1)

    @property
    def max_mw(self) -> Floats:
        return self.upper_mw.sum(axis=1)


def band(numbers: Numbers, state: State, dispatch: Dispatch) -> Band:
    """The band in every step of a dispatch that began in `state`. Pass numbers without a pin."""
    if numbers.shape.electricity is None:
        nothing = np.zeros_like(device_draw_mw(numbers, dispatch, 0))
        return Band(nothing, nothing)
    return (array_band if is_usual(numbers.shape) else solved_band)(numbers, state, dispatch)


def array_band(numbers: Numbers, state: State, dispatch: Dispatch) -> Band:
    """The band of usual hubs, in merit order."""
    order = MeritOrder.along(numbers, state, dispatch)
    point = order.point(dispatch)
    lower, upper = ((order.electricity * order.edge(point, upper))[:, order.devices] for upper in (False, True))
    return Band(lower, upper)


def solved_band(numbers: Numbers, state: State, dispatch: Dispatch) -> Band:
    """The band of any hub, by two one-step programmes for each step."""
    from hyflow.hub.solver import solve  # linopy is slow to import, and usual hubs do without it

    electricity = numbers.shape.electricity
    assert electricity is not None
    edges: tuple[list[Floats], list[Floats]] = ([], [])
    for step in range(numbers.steps):
        now, operated = numbers.during(step, step + 1), dispatch.during(step, step + 1)
        for found, sign in zip(edges, (1.0, -1.0), strict=True):
            extreme = solve(pricing_only_electricity(now, operated.unserved_mw, sign), state)
            found.append(device_draw_mw(now, extreme, electricity))
        state = state_after(state, operated, numbers.shape.step_hours)
    return Band(*(np.concatenate(found, axis=-1) for found in edges))


def pricing_only_electricity(numbers: Numbers, unserved_mw: Floats, price: float) -> Numbers:
    """The same limits, but no final level, no choice about unserved load, and no cost but that of electricity."""
    prices = np.zeros_like(numbers.price)
    prices[:, numbers.shape.electricity] = price
    carriers = tuple(replace(carrier, shortage=False) for carrier in numbers.shape.carriers)
    return replace(
        numbers,
        shape=replace(numbers.shape, carriers=carriers),
        load=numbers.load - unserved_mw,
        price=prices,
        sell_price=prices,
        running_cost=0 * numbers.running_cost,
        wear_cost=0 * numbers.wear_cost,
        value=0 * numbers.value,
        final_value=0 * numbers.final_value,
        least_final_level=0 * numbers.least_final_level,
    )
