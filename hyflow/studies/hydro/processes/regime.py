"""Shifts of the prices' level and spread, such as a gas crisis brings, told apart from weather and season.

The regime follows the prices like a yearly mean, but is dragged along whenever the recent prices get further from it
than weather explains. With it, old prices can be restated as what they would be today.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.model.base import Floats
from hyflow.studies.hydro.days import YEAR_DAYS, Days

_TOLERANCES = {7: 2.5, 28: 0.7}
"""By a count of days: how far their median may be from the level, in spreads. A storm's crash moves no median."""
_SPREAD_TOLERANCE = 0.3
"""The same for the logarithm of their spread, as a share of the above."""
_LEAST_SPREAD = 0.1
_FIRST_DAYS = 90


@dataclass(frozen=True, eq=False)
class Regime:
    """[day], in EUR/MWh, each with what the whole record tells of it."""

    level: Floats
    spread: Floats
    """The mean distance of a step's price from its day's mean."""


def follow_regime(days: Days, price: Floats) -> Regime:
    daily, within = _daily(days, price)
    spread = np.exp(_both_ways(np.log(within), np.full(len(days), _SPREAD_TOLERANCE)))
    return Regime(_both_ways(daily, spread), spread)


def restated(days: Days, price: Floats) -> Floats:
    """Each price, moved from its day's regime to the last day's."""
    price = _across_hole(days, price)
    regime = follow_regime(days, price)
    return regime.level[-1] + (price - days.by_step(regime.level)) * days.by_step(regime.spread[-1] / regime.spread)


def _unbroken_days(days: Days) -> int:
    """How many days at the end follow each other."""
    holes = np.flatnonzero(np.diff(days.dates) > np.timedelta64(1, "D"))
    return len(days) - (int(holes[-1]) + 1 if len(holes) else 0)


def _across_hole(days: Days, price: Floats) -> Floats:
    """Prices before a hole in the record say nothing of today's regime, so they take that of the first after it."""
    hole = len(days) - _unbroken_days(days)
    if not hole:
        return price
    daily, within = _daily(days, price)
    before, after = slice(max(hole - YEAR_DAYS, 0), hole), slice(hole, hole + _FIRST_DAYS)
    moved = daily[after].mean() + (price - daily[before].mean()) * within[after].mean() / within[before].mean()
    return np.where(days.day < hole, moved, price)


def _daily(days: Days, price: Floats) -> tuple[Floats, Floats]:
    """Each day's mean price and its spread."""
    daily = days.mean(price)
    return daily, np.maximum(days.mean(np.abs(price - days.by_step(daily))), _LEAST_SPREAD)


def _both_ways(daily: Floats, unit: Floats) -> Floats:
    """A dragged mean lags, so it is averaged with one that runs back from its end."""
    forwards = _dragged_mean(daily, unit, daily[:_FIRST_DAYS].mean())
    return (forwards + _dragged_mean(daily[::-1], unit[::-1], forwards[-1])[::-1]) / 2


def _dragged_mean(daily: Floats, unit: Floats, mean: float) -> Floats:
    """A running mean over about a year, kept within the tolerances, in `unit` [day], of the recent medians."""
    limits = np.outer([-np.inf, np.inf], np.ones(len(daily)))
    for count, tolerance in sorted(_TOLERANCES.items(), reverse=True):
        full = slice(count - 1, None)
        recent, reach = pd.Series(daily).rolling(count).median().to_numpy()[full], tolerance * unit[full]
        limits[:, full] = limits[:, full].clip(recent - reach, recent + reach)
    means, mean = [], float(mean)
    for value, lowest, highest in zip(daily.tolist(), *limits.tolist(), strict=True):
        mean = min(max(mean + (value - mean) * 2 / YEAR_DAYS, lowest), highest)
        means.append(mean)
    return np.array(means)
