"""The forward pass: day by day the plant bids, learns the prices, plans the day again, and runs it."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.bidding.beliefs import Belief, MidnightValues, midnight_values
from hyflow.studies.hydro.bidding.bids import make_bids
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.dispatch import HydroDispatch, deliver, joined, overruns
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.choice import PlantValues, plant_values
from hyflow.studies.hydro.values.linear import replanned_flows
from hyflow.studies.hydro.values.terminal_value import TerminalValues, points


def forward_pass(
    values: PlantValues,
    level_hm3: Floats,
    price: Floats,
    inflow_hm3: Floats,
    beliefs: Iterable[Belief],
    imbalance_cost: float,
    advance: Callable[[int], None] = lambda days: None,
) -> HydroDispatch:
    """Run from the levels [reservoir] through the prices [step, path] and inflows [day, path, reservoir].

    `advance` is told how many days are done.
    """
    cascade, level = values.cascade, np.tile(level_hm3, (price.shape[1], 1))
    daily = []
    for day, (inflow, belief) in enumerate(zip(inflow_hm3, beliefs, strict=True)):
        steps = cascade.days.steps(day)
        midnight = midnight_values(values, day, level, belief)
        accepted = make_bids(values, day, level, belief, midnight, imbalance_cost).accepted_hm3(price[steps])
        planned = _replan(values, day, level, belief, midnight, price[steps], accepted, imbalance_cost)
        daily.append(deliver(cascade, steps, level, inflow, planned, accepted))
        level = daily[-1].level_hm3[-1]
        advance(day + 1)
    return joined(daily)


def _replan(
    values: PlantValues,
    day: int,
    level_hm3: Floats,
    belief: Belief,
    midnight: MidnightValues,
    price: Floats,
    accepted_hm3: Floats,
    imbalance_cost: float,
) -> Floats:
    """The flows [step, path, machine] to run: those accepted, on the paths where the reservoirs allow them."""
    cascade, planned = values.cascade, accepted_hm3.copy()
    paths = np.flatnonzero(overruns(cascade, cascade.days.steps(day), level_hm3, belief.inflow_hm3, accepted_hm3))
    if len(paths):
        today, water_value = cascade[day : day + 1], midnight.after(price.T[:, None])[:, 0]
        for path in paths:
            end = TerminalValues(points(cascade, day), water_value[path])
            planned[:, path] = replanned_flows(
                today,
                price[:, path],
                belief.inflow_hm3[path],
                level_hm3[path],
                end,
                values.value_grids[:, 0],
                accepted_hm3[:, path],
                imbalance_cost,
            )
    return planned


def operate_with_foresight(
    cascade: Cascade, price: Floats, inflow_hm3: Floats, level_hm3: Floats, end: TerminalValues
) -> HydroDispatch:
    """Both passes for known prices [step] and inflows [day, reservoir]: the counterpart of the linear programme."""
    inflow, neutral = inflow_hm3[:, None], np.zeros(1)
    values = plant_values(cascade, HydroOutlook(price, np.zeros(len(price)), inflow), end, level_hm3)

    def beliefs() -> Iterator[Belief]:
        for day, known in enumerate(np.split(price[None], cascade.days.starts[1:-1], axis=1)):
            yield Belief(known, np.zeros(known[:, None].shape), inflow[day], neutral, neutral)

    return forward_pass(values, level_hm3, price[:, None], inflow, beliefs(), 0.0)
