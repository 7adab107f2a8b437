"""What a plant expects of a day when it bids, and what that day's prices then say of the water that it leaves."""

from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.processes.day_ahead import evening_excess
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.choice import PlantValues


@dataclass(frozen=True, eq=False)
class Belief:
    """One day as seen from the evening before, on each path."""

    price: Floats
    """[path, step]: the expected price."""
    scatter: Floats
    """[path, scenario, step]: what each scenario adds to it."""
    inflow_hm3: Floats
    """[path, reservoir], a step."""
    slow: Floats
    """[path]: the slow price state."""
    wetness: Floats
    evening_weight: float = 0.0


@dataclass(frozen=True, eq=False)
class MidnightValues:
    """The water values at a day's end on each path, as they depend on the day's prices."""

    by_state: Floats
    """[path, price state, reservoir, point]"""
    outlook: HydroOutlook
    neutral_price: Floats
    """[path, step]: the forward curve and the slow state."""
    belief: Belief
    step_hours: float

    def after(self, price: Floats) -> Floats:
        """[path, case, reservoir, point] if the prices turn out as `price` [path, case, step]."""
        outlook, belief, residual = self.outlook, self.belief, price - self.neutral_price[:, None]
        surprise = residual.mean(axis=-1)
        slow = outlook.slow.weights((belief.slow[:, None] + outlook.gain * surprise).ravel())
        fast = outlook.fast.weights(
            (surprise + belief.evening_weight * evening_excess(residual, self.step_hours)).ravel()
        )
        weights = (slow[:, :, None] * fast[:, None]).reshape(*price.shape[:2], -1)
        found = weights @ self.by_state.reshape(*self.by_state.shape[:2], -1)
        return found.reshape(*price.shape[:2], *self.by_state.shape[2:])


def midnight_values(values: PlantValues, day: int, level_hm3: Floats, belief: Belief) -> MidnightValues:
    """For a day that starts at the levels [path, reservoir]."""
    outlook, days = values.outlook, values.cascade.days
    by_state = np.einsum("pw,prswl->psrl", outlook.wetness.weights(belief.wetness), values.at_midnight(day, level_hm3))
    neutral = outlook.forward[days.steps(day)] + belief.slow[:, None]
    return MidnightValues(by_state, outlook, neutral, belief, days.step_hours)
