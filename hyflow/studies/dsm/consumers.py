"""Four consumers that need 10 kWh a day at 2 kW at most, and how each decides within a step.

All that a decision needs to know of the later steps is their `value`, an array. It is built backwards one step at a
time, and the value of several scenarios is their weighted mean. So a stochastic programme is solved by recursion, for
all days at once and without a solver. Prices are EUR/MWh, and the day is every array's first axis.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hyflow.model.base import Floats
from hyflow.settings.appliances import Deferrable

HOURS = 24
ENERGY_MWH = 0.01
POWER_MW = 0.002
_NEVER = 1e12  # the cost of what cannot be done; finite, so that a weight of zero cancels it
_SLICES = 500


class Consumer(Protocol):
    def at_midnight(self, days: int) -> Floats:
        """The value of no steps at all."""

    def earlier(self, value: Floats, price: Floats, step: int) -> Floats:
        """The value from `step` on, given its price and the value after it."""

    def draw_mw(self, drawn_mw: Floats, value: Floats, price: Floats) -> Floats:
        """The power in the step after those of `drawn_mw` [day, step], given its price and the value after it."""


@dataclass(frozen=True)
class OneRun:
    """Runs at full power for some steps in a row.

    Its value holds the sum of the next 0, 1, 2, … prices, and last the cost of the best start still to come.
    """

    steps: int

    def at_midnight(self, days: int) -> Floats:
        return np.tile([0.0, *[_NEVER] * self.steps], (days, 1))

    def earlier(self, value: Floats, price: Floats, step: int) -> Floats:
        sums = value[:, :-1] + price[:, None]
        return np.column_stack([value[:, 0], sums[:, :-1], np.minimum(sums[:, -1], value[:, -1])])

    def draw_mw(self, drawn_mw: Floats, value: Floats, price: Floats) -> Floats:
        ran = np.count_nonzero(drawn_mw, axis=1)
        return POWER_MW * np.where(ran > 0, ran < self.steps, price + value[:, -2] <= value[:, -1])


class Filling:
    """Draws any power in any step. Its value is what each slice of the day's energy would cost, cheapest first."""

    def __init__(self, per_hour: int, efficiency: float = 1.0, decay_per_hour: float = 0.0) -> None:
        self.appliance = appliance = Deferrable(
            energy=ENERGY_MWH, max_power=POWER_MW, efficiency=efficiency, decay_per_hour=decay_per_hour
        )
        # The MWh that are there at midnight for one MW in each step.
        hours_left = np.arange(HOURS * per_hour)[::-1] / per_hour
        self._gain = np.array([appliance.gain_hours(1 / per_hour) * appliance.kept(hours) for hours in hours_left])

    def at_midnight(self, days: int) -> Floats:
        return np.full((days, _SLICES), _NEVER)

    def earlier(self, value: Floats, price: Floats, step: int) -> Floats:
        """Sorts the step's slices in among the later ones."""
        count = round(self._gain[step] * POWER_MW / ENERGY_MWH * _SLICES)
        merged = np.minimum(value, (price / self._gain[step])[:, None])
        np.maximum(merged[:, count:], value[:, :-count], out=merged[:, count:])
        return merged

    def draw_mw(self, drawn_mw: Floats, value: Floats, price: Floats) -> Floats:
        step = drawn_mw.shape[1]
        gain = self._gain[step]
        cheaper_later = (value < (price / gain)[:, None]).mean(axis=1) * ENERGY_MWH
        later = np.minimum(cheaper_later, self._gain[step + 1 :].sum() * POWER_MW)
        return np.clip((ENERGY_MWH - drawn_mw @ self._gain[:step] - later) / gain, 0, POWER_MW)


def consumers(per_hour: int) -> dict[str, Consumer]:
    """The four types, for so many steps an hour."""
    return {
        "A": OneRun(round(ENERGY_MWH / POWER_MW * per_hour)),
        "B": Filling(per_hour),
        "C": Filling(per_hour, efficiency=0.8),
        "D": Filling(per_hour, decay_per_hour=0.0068686),
    }


def value_of(consumer: Consumer, prices: Floats, first: int) -> Floats:
    """The value from step `first` on, if `prices` [day, step] hold from then."""
    value = consumer.at_midnight(len(prices))
    for lead in reversed(range(prices.shape[1])):
        value = consumer.earlier(value, prices[:, lead], first + lead)
    return value


def values_after(consumer: Consumer, prices: Floats) -> list[Floats]:
    """For each step of `prices` [day, step], the value of the steps after it."""
    values = [consumer.at_midnight(len(prices))]
    for step in range(prices.shape[1] - 1, 0, -1):
        values.append(consumer.earlier(values[-1], prices[:, step], step))
    return values[::-1]
