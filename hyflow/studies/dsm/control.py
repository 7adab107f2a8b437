"""What happens within a step, when load and generation turn out other than planned.

A battery's inverter sees the meter. It lets the exchange float for as long as the next kWh has the price that the plan
reckoned with, and steps in where that price would change: at zero, at a block, at the month's peak and at the
connection's limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from hyflow.settings.site import Battery

_SAME_MW = 1e-8


def price_band(planned_mw: float, kinks_mw: Sequence[float]) -> tuple[float, float]:
    """The kinks next to the planned exchange. A plan that sits on one is held there."""
    return (
        max((kink for kink in kinks_mw if kink <= planned_mw + _SAME_MW), default=-inf),
        min((kink for kink in kinks_mw if kink >= planned_mw - _SAME_MW), default=inf),
    )


@dataclass
class Inverter:
    battery: Battery
    step_hours: float
    level_mwh: float = 0.0

    def range_mw(self) -> tuple[float, float]:
        """The least and the most that it can draw in the next step."""
        battery, hours = self.battery, self.step_hours
        most = min(battery.power, (battery.capacity - self.level_mwh) / battery.efficiency / hours)
        return -min(battery.power, self.level_mwh * battery.efficiency / hours), most

    def draw(self, wanted_mw: float) -> float:
        """Charge or discharge for one step, as nearly as the battery can."""
        battery, hours, (least, most) = self.battery, self.step_hours, self.range_mw()
        power = min(max(wanted_mw, least), most)
        gain = power * battery.efficiency if power > 0 else power / battery.efficiency
        self.level_mwh = min(max(self.level_mwh + gain * hours, 0.0), battery.capacity)
        return power
