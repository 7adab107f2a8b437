"""The cap: the lowest import to which a battery can hold a site."""

import numpy as np

from hyflow.model.base import Floats
from hyflow.settings.site import Battery

_CAPS = 40


def drained_mwh(battery: Battery, hours: float, above_mw: Floats) -> Floats:
    """What a step takes from the battery if the load lies so far above the cap. Below it, the battery charges."""
    return hours * np.maximum(above_mw / battery.efficiency, np.maximum(above_mw, -battery.power) * battery.efficiency)


def daily_caps_mw(battery: Battery, hours: float, days_mw: Floats) -> Floats:
    """The cap of each day of `days_mw` [day, step] in hindsight, for a battery that is kept for nothing else."""
    caps = np.linspace(0, days_mw.max(initial=1e-9), 2 * _CAPS)
    above = days_mw.reshape(-1, 1) - caps
    held, lacking = above <= battery.power, np.zeros(len(caps))
    for step, mwh in enumerate(drained_mwh(battery, hours, above)):
        lacking = np.maximum(lacking + mwh, 0)
        held[step] &= lacking <= battery.capacity
        lacking = np.minimum(lacking, battery.capacity)
    return caps[held.reshape(*days_mw.shape, len(caps)).all(axis=1).argmax(axis=1)]


class ScenarioCaps:
    """The cap in each scenario [scenario, step] of the net load, from any step on and for any level of the battery.

    For a grid of caps, needed[t] = max(needed[t+1] + drained[t], 0) is the level that holds the cap from t on.
    """

    def __init__(self, battery: Battery, hours: float, scenarios_mw: Floats) -> None:
        self._caps = np.linspace(0, scenarios_mw.max(initial=1e-9), _CAPS)
        above = scenarios_mw.T[:, :, None] - self._caps
        drained = drained_mwh(battery, hours, above)
        self._needed = np.zeros((len(above) + 1, *above.shape[1:]))
        for step in reversed(range(len(above))):
            self._needed[step] = np.maximum(self._needed[step + 1] + drained[step], 0)
        beyond_battery = np.maximum(self._needed[:-1] - battery.capacity, (above - battery.power) * hours)
        self._beyond_battery = np.maximum.accumulate(beyond_battery[::-1])[::-1]

    def caps_mw(self, step: int, levels_mwh: Floats) -> Floats:
        """[level, scenario], if `step` begins at each of these levels."""
        if step >= len(self._beyond_battery):
            return np.zeros((len(levels_mwh), self._needed.shape[1]))
        lack = np.maximum(self._needed[step] - levels_mwh[:, None, None], self._beyond_battery[step])
        first_held = np.minimum((lack > 1e-12).sum(axis=-1, keepdims=True), _CAPS - 1)
        below, at = (np.take_along_axis(lack, i, axis=-1) for i in (np.maximum(first_held - 1, 0), first_held))
        between = self._caps[1] * at / np.maximum(below - at, 1e-12) * (first_held > 0)
        return (self._caps[first_held] + between)[..., 0]
