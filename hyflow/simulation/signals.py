"""The numbers that cells plan on. They differ from the true ones under a forecast or a plain rule."""

from dataclasses import replace

import numpy as np

from hyflow.hub.arrays import Numbers
from hyflow.model.base import Floats, Note
from hyflow.model.run_settings import Planning
from hyflow.simulation.fleet import Fleet, Group

_RULE_PRICE = 100.0
"""EUR/MWh that a price-blind device sees: enough that it saves energy, and that a battery's wear does not stop it."""
_RULE_RISE_PER_HOUR = 1e-4
"""That price rises a little, so that cars charge on arrival, but by less than heat buffers lose."""


class Signals:
    """Turns a window's true numbers into those that its plans are made on."""

    def __init__(self, fleet: Fleet, planning: Planning) -> None:
        self._fleet, self._planning = fleet, planning
        self._forecaster = None
        if planning.forecast != "perfect":
            from hyflow.forecast.ahead import Forecaster, TimeAxis  # scikit-learn is slow to import

            system = fleet.system
            axis = TimeAxis(system.index[0], system.step_hours, system.timezone, system.country)
            self._forecaster = Forecaster(planning.forecast, axis)

    def notes(self, first: int) -> list[Note]:
        if self._forecaster is None or first * self._fleet.system.step_hours >= 24 * self._forecaster.least_days:
            return []
        days = self._forecaster.least_days
        text = (
            f"Until the price series is {days} days old the forecast is the naive one. A plan made in its first hour "
            "knows no price, and takes zero."
        )
        return [Note("forecast", text)]

    def planned_on(self, true: list[Numbers], start: int) -> list[Numbers]:
        fleet, steps, numbers = self._fleet, true[0].steps, true
        if self._forecaster is not None:
            known = fleet.series("electricity_price", 0, start + steps)
            error = self._forecaster.ahead(known[:start], steps) - known[start:]
            numbers = [_repriced(each, 1.0, error) for each in numbers]
        if self._planning.strategy == "own_load":
            given = fleet.given(start, steps)
            residual_mw = given.demand_mw - fleet.feed_to_cell @ given.feed_mw
            numbers = [
                _by_rule(each, residual_mw[group.cells]) if _is_small(group) else each
                for group, each in zip(fleet.groups, numbers, strict=True)
            ]
        return numbers


def _repriced(numbers: Numbers, factor: float | Floats, offset: Floats) -> Numbers:
    if (k := numbers.shape.electricity) is None:
        return numbers
    price, sell_price = numbers.over_steps(numbers.price), numbers.over_steps(numbers.sell_price)
    for array in (price, sell_price):
        array[:, k] = array[:, k] * factor + offset
    return replace(numbers, price=price, sell_price=sell_price)


def _is_small(group: Group) -> bool:
    """Short-term stores and what fills them. Power plants and seasonal stores stay on the market."""
    shape = group.shape
    large = group.generates.any() or any(store.valued or store.inflow for store in shape.storages)
    return group.draws_power and bool(shape.storages) and not large


def _by_rule(numbers: Numbers, residual_mw: Floats) -> Numbers:
    """Batteries take their cell's surplus and cover its deficit. Other devices see one price all day."""
    shape = numbers.shape
    price = _RULE_PRICE * (1 + _RULE_RISE_PER_HOUR * shape.step_hours * np.arange(numbers.steps))
    battery = np.array([store.carrier == shape.electricity for store in shape.storages])[:, None]
    if not (battery.any() and numbers.max_discharge.any()):
        return _repriced(numbers, 0.0, price)
    deficit, surplus = np.maximum(residual_mw, 0)[:, None], np.maximum(-residual_mw, 0)[:, None]
    return replace(
        _repriced(numbers, 0.0, price * (residual_mw > 0)),
        max_charge=np.where(battery, np.minimum(numbers.max_charge, surplus), numbers.max_charge),
        max_discharge=np.where(battery, np.minimum(numbers.max_discharge, deficit), numbers.max_discharge),
        least_final_level=np.where(battery, 0.0, numbers.least_final_level),
    )
