"""The terminal value: the value of the water that is left when a period ends."""

from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade

_FILLS = np.sin(np.linspace(0, np.pi / 2, 161)) ** 2 * (1 - 2e-7) + 1e-7
"""Denser towards the limits, where values are steep, and just inside them, where values are unique."""


@dataclass(frozen=True, eq=False)
class TerminalValues:
    """Terminal water values: marginal values in EUR/hm³ at the levels [reservoir, point]."""

    level_hm3: Floats
    water_value: Floats

    def segments(self) -> tuple[Floats, Floats]:
        """The volume between each two points, and its mean water value."""
        return np.diff(self.level_hm3), (self.water_value[:, 1:] + self.water_value[:, :-1]) / 2

    def total_eur(self, level_hm3: Floats) -> float:
        """The value of the water above the first point."""
        volume, water_value = self.segments()
        return float((np.clip(level_hm3[:, None] - self.level_hm3[:, :-1], 0, volume) * water_value).sum())


def points(cascade: Cascade, day: int) -> Floats:
    """[reservoir, point]: the levels at which values are kept for a day's end."""
    step = cascade.days.starts[day + 1] - 1
    return cascade.lowest_hm3[step, :, None] + np.outer(cascade.highest_hm3[step] - cascade.lowest_hm3[step], _FILLS)


def flat_values(cascade: Cascade, price: float) -> TerminalValues:
    """Terminal values at which all water sells at one price."""
    levels = points(cascade, len(cascade.days) - 1)
    return TerminalValues(levels, np.broadcast_to(cascade.content_mwh_per_hm3()[:, None] * max(price, 0), levels.shape))
