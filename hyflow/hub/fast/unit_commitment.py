"""Unit commitment of power plants without a solver: a dynamic programme over each plant's output levels.

A plant is off, or runs at one of a few levels from its least load to full load. The cost of a level in a step is that
of the whole hub in merit order, so a CHP plant is credited with the boiler's fuel that its heat saves, and with no
more heat than is needed. The plants of one hub are committed in turn.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from hyflow.hub.arrays import RUNNING_MW, Dispatch, HubParameters, State
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.fast.network import holding
from hyflow.kernels import kernel
from hyflow.model.base import Bools, Floats, Ints

_LEAST_INTERVALS = 6
_TIE_EUR = 1e-3
"""Makes a plant count as running where its `min_input` alone keeps it above its least load."""
_OUT_OF_SERVICE_EUR = 1e8
"""Makes a plant ramp down before an outage or a ration. It is finite, so that one that cannot will trip."""


@dataclass(frozen=True)
class Inertia:
    """What keeps a thermal plant from following every price. Shares are of its full input."""

    least_load: float
    ramp_per_step: float
    start_fuel_hours: float
    """A start costs as much as the fuel of so many hours at full load."""

    @property
    def levels(self) -> Floats:
        """Off, then the running levels. One step's ramp leads across a whole number of them."""
        if self.least_load == 1:
            return np.array([0.0, 1.0])
        per_ramp = ceil(self.ramp_per_step * _LEAST_INTERVALS / (1 - self.least_load) - 1e-9)
        return np.concatenate([[0.0], np.arange(self.least_load, 1 - 1e-9, self.ramp_per_step / per_ramp), [1.0]])

    @property
    def allowed(self) -> Bools:
        """[from, to]: a plant may always start to its least load and stop from it."""
        levels, position = self.levels, np.arange(len(self.levels))
        within_ramp = np.abs(levels[:, None] - levels) <= self.ramp_per_step + 1e-9
        return within_ramp | (np.abs(position[:, None] - position) <= 1)


def commit(
    parameters: HubParameters,
    state: State,
    relaxed: Dispatch,
    plants: Bools,
    inertia: Inertia,
    full_mw: Floats | None = None,
) -> tuple[HubParameters, Floats]:
    """The parameters with the `plants` [hub, converter] held to their schedules, and the cost of their starts.

    `relaxed` is a plan without inertia. It gives the stores' levels and marginal values, and the schedule of the
    plants whose turn is yet to come. A plant's `min_input` holds even while it is off, as one of several units would.
    `full_mw` is the input at full load, if a ration holds `max_input` below that.
    """
    n, levels, hours = holding(parameters, relaxed), inertia.levels, parameters.structure.step_hours
    least_mw, most_mw = n.over_steps(n.min_input), n.over_steps(n.max_input)
    full_mw = most_mw if full_mw is None else n.over_steps(full_mw)
    low_mw, high_mw = (np.where(plants[..., None], relaxed.input_mw, limit) for limit in (least_mw, most_mw))
    start_cost_eur = np.zeros_like(low_mw)
    for i in np.flatnonzero(plants.any(axis=0)):
        hubs = np.flatnonzero(plants[:, i])
        input_mw = np.maximum(full_mw[hubs, i, None] * levels[:, None], least_mw[hubs, i, None])  # [hub, level, step]
        is_barred = (input_mw > most_mw[hubs, i, None] + RUNNING_MW) | (full_mw[hubs, i, None] <= 0)
        input_mw = np.minimum(input_mw, most_mw[hubs, i, None])
        copies = hubs.repeat(len(levels))
        trial = replace(n, min_input=low_mw, max_input=high_mw).take(copies)
        trial.min_input[:, i] = trial.max_input[:, i] = input_mw.reshape(-1, n.steps)
        order = MeritOrder.along(trial, state.take(copies), relaxed.take(copies))
        cost_eur = order.cost_eur_per_h(order.cheapest()).reshape(input_mw.shape) * hours

        fuel_price = (np.maximum(n.draw[hubs, i], 0) * n.price[hubs]).sum(axis=1)
        start_eur = inertia.start_fuel_hours * full_mw[hubs, i] * np.maximum(fuel_price, 0)
        must_run = (least_mw[hubs, i] > 0) & (input_mw[:, 0] >= input_mw[:, 1])
        start_eur[must_run] = 0.0
        cost_eur[:, 0][must_run] += _TIE_EUR
        cost_eur[:, 1:] += _OUT_OF_SERVICE_EUR * is_barred[:, 1:]
        before = _nearest_level(input_mw[..., 0], state.previous_input_mw[hubs, i, 0])
        path = _cheapest_paths(cost_eur, start_eur, inertia.allowed, before)
        low_mw[hubs, i] = high_mw[hubs, i] = np.take_along_axis(input_mw, path[:, None], axis=1)[:, 0]
        was_off = np.column_stack([before, path[:, :-1]]) == 0
        start_cost_eur[hubs, i] = start_eur * (was_off & (path > 0))
    low_mw = np.where(plants[..., None], low_mw, parameters.min_input)
    high_mw = np.where(plants[..., None], high_mw, parameters.max_input)
    return replace(parameters, min_input=low_mw, max_input=high_mw), start_cost_eur


def _nearest_level(levels_mw: Floats, previous_mw: Floats) -> Ints:
    """[hub]: the level that a plant's last input counts as; -1: unknown."""
    nearest = np.abs(levels_mw - previous_mw[:, None]).argmin(axis=1)
    return np.where(np.isnan(previous_mw), -1, nearest)


@kernel
def _cheapest_paths(cost_eur: Floats, start_eur: Floats, allowed: Bools, before: Ints) -> Ints:
    """[hub, step]: the level of each step, from the level `before` the first (-1: any). Level 0 is off."""
    hubs, levels, steps = cost_eur.shape
    path = np.empty((hubs, steps), np.int64)
    came_from, total, updated = np.empty((steps, levels), np.int64), np.empty(levels), np.empty(levels)
    for hub in range(hubs):
        for level in range(levels):
            total[level] = 0.0 if before[hub] in (-1, level) else np.inf
        for step in range(steps):
            for level in range(levels):
                best = np.inf
                for last in range(levels):
                    if allowed[last, level]:
                        cost = total[last] + (start_eur[hub, step] if last == 0 and level > 0 else 0.0)
                        if cost < best:
                            best, came_from[step, level] = cost, last
                updated[level] = best + cost_eur[hub, level, step]
            total[:] = updated
        level = int(total.argmin())
        for step in range(steps - 1, -1, -1):
            path[hub, step] = level
            level = came_from[step, level]
    return path
