"""Devices whose size is a decision: each limit of such a device is its number of units times the limit of one.

The hub's parameters `n` and its state `s` are those of the largest size, so they also serve as each big M.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.hub.lp.model_builder import Expression, ModelBuilder, Parameter

LARGEST_UNITS, MAX_UNITS, UNIT_COST = "largest_units", "max_units", "unit_cost"
"""Keys in `HubParameters.extra`, each [hub, converter or store]: the units that the parameters stand for, which are
above zero; the most that may be built; and the EUR that one costs over the horizon."""
BOUND_ROWS = ("sized_least_", "sized_most_")
"""How the names of the rows begin that stand in for a variable's bounds."""


class Size:
    """The size of a converter or store, where it is as the parameters give it."""

    def __init__(self, builder: ModelBuilder) -> None:
        self.builder = builder

    def variable(
        self,
        name: str,
        upper: Parameter,
        lower: Parameter | None = None,
        cost: Parameter | None = None,
        along: pd.Index | None = None,
    ) -> Expression:
        """A variable whose bounds grow with the device."""
        return self.builder.variable(name, upper, lower, cost, along=along)

    def scaled(self, parameter: Parameter, along: pd.Index | None = None) -> Expression:
        """A power or energy at the device's size."""
        return self.builder.number(parameter, along)

    def least_while(self, name: str, power: Expression, least: Parameter, on: Expression) -> None:
        """power ≥ least·on"""
        self.builder.require(name, power - self.builder.number(least) * on >= 0)


class ChosenSize(Size):
    """The size of a converter or store, where it is a variable: 0 ≤ units ≤ max_units."""

    def __init__(self, builder: ModelBuilder, device: int) -> None:
        super().__init__(builder)
        self._device = slice(device, device + 1)
        self._units = builder.variable(
            f"units{device}",
            upper=lambda n, s: n.extra[MAX_UNITS][:, self._device],
            cost=lambda n, s: n.extra[UNIT_COST][:, self._device],
            along=pd.RangeIndex(1, name="size"),
        ).sum()

    def variable(
        self,
        name: str,
        upper: Parameter,
        lower: Parameter | None = None,
        cost: Parameter | None = None,
        along: pd.Index | None = None,
    ) -> Expression:
        """lower·units ≤ variable ≤ upper·units"""
        floor: Parameter | None = None if lower is None else lambda n, s: np.minimum(lower(n, s), 0)
        variable = super().variable(name, lambda n, s: np.maximum(upper(n, s), 0), floor, cost, along)
        if lower is not None:
            self.builder.require(BOUND_ROWS[0] + name, variable - self.scaled(lower, along) >= 0)
        self.builder.require(BOUND_ROWS[1] + name, variable - self.scaled(upper, along) <= 0)
        return variable

    def scaled(self, parameter: Parameter, along: pd.Index | None = None) -> Expression:
        per_unit = self.builder.number(lambda n, s: parameter(n, s) / n.extra[LARGEST_UNITS][:, self._device], along)
        return self._units * per_unit

    def least_while(self, name: str, power: Expression, least: Parameter, on: Expression) -> None:
        """power ≥ least·units − least·max_units·(1 − on), which is least·units·on for a binary `on`."""
        largest = self.builder.number(least)
        self.builder.require(name, power - self.scaled(least) - largest * on >= -largest)


@dataclass(frozen=True)
class Investment:
    """Which devices are sized, counted through the converters and then the stores."""

    devices: tuple[int, ...] = ()

    def size(self, builder: ModelBuilder, device: int) -> Size:
        return ChosenSize(builder, device) if device in self.devices else Size(builder)


NO_INVESTMENT = Investment()
