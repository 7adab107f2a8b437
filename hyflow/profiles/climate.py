"""A whole year's temperature from that of a shorter period, so that the period gets its share of a year's heat."""

import numpy as np
import pandas as pd

from hyflow.io.time.periods import YEAR, Period
from hyflow.model.base import Floats
from hyflow.settings.profiles import Climate

_DAY = pd.Timedelta(days=1)
_COLDEST_DAY, _WARMEST_HOUR = 18, 15
_DAILY_K, _SPELL_K, _SPELL_DAYS = 3.5, 5.0, 11  # assumed amplitudes; without spells, spring would need too little heat
_FADING = pd.Timedelta(days=5)


def complete_years(index: pd.DatetimeIndex, timezone: str) -> list[int]:
    """A day may lack at either end, as weather files often hold a UTC year."""
    before = (index[0] - _DAY - pd.Timedelta(minutes=15)).tz_convert(timezone)
    return list(range(before.year + 1, (index[-1] + _DAY).tz_convert(timezone).year))


def year_round(temperature_c: pd.Series, timezone: str, climate: Climate) -> pd.Series:
    """The series itself if it holds a calendar year; or else the calendar years that it touches, at its step.

    A date that it lacks takes that date of the year before or after, and failing that the usual year's temperature,
    into which the first and the last day fade. A constant stays one.
    """
    known = pd.DatetimeIndex(temperature_c.index)
    if complete_years(known, timezone):
        return temperature_c
    index = Period.of_index(known, timezone).years_around().steps((known[1] - known[0]) / pd.Timedelta(hours=1))
    if temperature_c.nunique() == 1:
        return pd.Series(temperature_c.iloc[0], index)
    usual_c = _usual_c(index.tz_convert(timezone), climate)
    for edge, day in ((known[0], known < known[0] + _DAY), (known[-1], known > known[-1] - _DAY)):
        on_day = (index >= known[day][0]) & (index <= known[day][-1])
        beyond = index < edge if edge == known[0] else index > edge
        fading = np.exp(-np.abs(np.asarray((index - edge) / _FADING)))
        usual_c += beyond * fading * (temperature_c[day].mean() - usual_c[on_day].mean())
    filled = pd.Series(np.nan, index)
    for shift in (0 * YEAR, YEAR, -YEAR):
        filled = filled.fillna(temperature_c.reindex(index + shift).set_axis(index))
    return filled.fillna(pd.Series(usual_c, index))


def _usual_c(local: pd.DatetimeIndex, climate: Climate) -> Floats:
    hour = local.hour.to_numpy(float)
    day = local.dayofyear.to_numpy(float) + hour / 24
    season_k = -climate.swing_k * np.cos(2 * np.pi * (day - _COLDEST_DAY) / 365.25)
    daily_k = _DAILY_K * np.cos(2 * np.pi * (hour - _WARMEST_HOUR) / 24)
    return climate.mean_c + season_k + daily_k + _SPELL_K * np.sin(2 * np.pi * day / _SPELL_DAYS)
