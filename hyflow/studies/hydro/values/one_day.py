"""One day of one reservoir, step by step, at given water values of the other reservoirs.

A machine runs when  price · rate + λ_target - λ_source > 0,  where λ is the water value in EUR/hm³ and the rate is in
MWh/hm³, negative for a pump. The price is uncertain, so each step has a probability of running and an expected flow.
The dynamic programme itself, and the curves that it works on, are those of `hub.seasonal.value_curves`.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from hyflow.hub.seasonal.value_curves import bellman_steps, read_curves
from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade


@dataclass(frozen=True, eq=False)
class Day:
    """A day in several cases, which are price states or simulated paths."""

    cascade: Cascade
    steps: slice
    price: Floats
    """[step, case]: the expected price."""
    noise_scale: Floats
    """[step]: the scale of the price's logistic noise."""
    level_hm3: Floats
    """[case, reservoir] at the start."""
    water_value: Floats
    """[step, case, reservoir + 1]: λ, with the river's 0 at the end."""

    def chance(self, margin: Floats, rate: Floats) -> Floats:
        """The probability [step, case, ...] that a machine runs, from its margin in EUR/hm³ at the expected price."""
        per_margin = _single(0.5 / np.maximum(self.noise_scale, 1e-9)[:, None, None]) / np.abs(rate)
        return 0.5 + 0.5 * np.tanh(margin * per_margin, dtype=np.float32)  # the logistic, many times faster than expit

    def gains(self, reservoir: int, value_grid: Floats, curve: Floats) -> tuple[Floats, Floats]:
        """What the machines add to the level, and what a higher head adds to λ: both [step, case, grid point].

        `curve` [..., case, grid point] gives the level that goes with each grid point, and so the head.
        """
        cascade, price, grid_points = self.cascade, _single(self.price[..., None]), _single(value_grid)
        rates = _single(cascade.mwh_per_hm3(self.level_hm3))
        gain = _single(np.zeros((1, 1, 1)))
        head_value = _single(np.zeros((len(price), 1, 1)))
        for machine in np.flatnonzero((cascade.source == reservoir) | (cascade.target == reservoir)):
            sign, other = (
                (-1, cascade.target[machine]) if cascade.source[machine] == reservoir else (1, cascade.source[machine])
            )
            slope = float(cascade.head_slope[machine] * (cascade.upper[machine] == reservoir))
            rate = rates[:, machine, None] + (
                slope * _single(curve - self.level_hm3[:, reservoir, None]) if slope else 0.0
            )
            chance = self.chance(
                price * rate - sign * _single(self.water_value[:, :, other, None]) + sign * grid_points, rate
            )
            least, most = (
                _single(flow[self.steps, machine, None, None]) for flow in (cascade.least_hm3, cascade.most_hm3)
            )
            gain = gain + (sign * least + sign * (most - least) * chance)
            if slope:
                earned = chance * price
                if self.noise_scale.any():
                    # A machine picks its steps: E[noise · runs] of a logistic noise is its scale times the entropy.
                    earned += _single(np.sign(slope) * self.noise_scale[:, None, None]) * _entropy(chance)
                head_value = head_value + slope * least * price + slope * (most - least) * earned
        gain = np.broadcast_to(gain, (*self.price.shape, value_grid.shape[-1])).astype(float)
        gain[..., -1] -= 2 * cascade.capacity_hm3[reservoir]  # the last grid point is below zero, where water is spilt
        return gain, head_value

    def backward(self, reservoir: int, end_curve: Floats, gain: Floats) -> tuple[Floats, Floats]:
        """The curves before the day, and after each of its steps."""
        limits = (self.cascade.lowest_hm3[self.steps, reservoir], self.cascade.highest_hm3[self.steps, reservoir])
        return bellman_steps(end_curve, gain, *limits)

    def expect(self, reservoir: int, value_grid: Floats, end_curve: Floats, inflow_hm3: Floats) -> "ExpectedDay":
        """The optimal expected trajectory through the day, for a net inflow [step, case]."""
        grid_points, curves = value_grid, end_curve
        # With a head, the second round takes each step's own level and λ from the first.
        for _ in range(2 if self.cascade.head_loss[self.cascade.upper == reservoir].any() else 1):
            used = grid_points
            gain, head_value = self.gains(reservoir, used, curves)
            gain += inflow_hm3[..., None]
            grid_points = value_grid + head_value.sum(axis=0) - head_value.cumsum(axis=0)
            _, curves = self.backward(reservoir, end_curve, gain)
        grid_points = np.broadcast_to(used, gain.shape)
        level, water_value, spill = (np.empty(self.price.shape) for _ in range(3))
        start = self.level_hm3[:, reservoir]
        for step, before in enumerate(curves - gain):
            level[step], water_value[step] = read_curves(before, start, curves[step], grid_points[step])
            spill[step] = start - before[:, -2]
            start = level[step]
        return ExpectedDay(curves, grid_points, level, water_value, np.maximum(spill, 0))


@dataclass(frozen=True, eq=False)
class ExpectedDay:
    """One reservoir's expected trajectory through a day: [step, case], at each step's end."""

    curves: Floats
    grid_points: Floats
    """The λ of each point of `curves`, with what a higher head earns later in the day."""
    level_hm3: Floats
    water_value: Floats
    spill_hm3: Floats


def _single(values: Floats) -> Floats:
    """Single precision is ample for an expected flow, and halves the work where most time is spent."""
    return cast(Floats, values.astype(np.float32))


def _entropy(chance: Floats) -> Floats:
    against = 1 - chance
    return -chance * np.log(chance + 1e-30) - against * np.log(against + 1e-30)
