"""The load of a district-heat network, a value for each quarter-hour of a calendar, not yet normalised."""

import numpy as np
from scipy.signal import lfilter

from hyflow.model.base import Floats
from hyflow.profiles.calendar import SATURDAY, Calendar
from hyflow.settings.profiles import DistrictHeatShape

_MIDSUMMER_DAY, _DAYS_A_YEAR = 172, 365.25
_STAGGER_HOURS = 3.0  # assumed: the buildings' timers switch within this span around the setting's hour


def network_load_k(calendar: Calendar, temperature_c: Floats, shape: DistrictHeatShape) -> Floats:
    """base + (1 - night_setback · night) · s · ln(1 + exp((heating_limit - θ) / s)), in kelvin.

    θ is the temperature that the buildings feel, and s the spread of their heating limits. Far below the limit the
    last factors give the degrees below it, and far above it nothing. Times the buildings' MW/K, the result is MW.
    """
    below_limit_k = shape.heating_limit_c - _felt_temperature_c(calendar, temperature_c, shape)
    spread_k = shape.heating_limit_spread_k
    space_heating_k = spread_k * np.logaddexp(0, below_limit_k / spread_k)
    return shape.hot_water_base_k + space_heating_k * (1 - shape.night_setback * _night(calendar, shape))


def _felt_temperature_c(calendar: Calendar, temperature_c: Floats, shape: DistrictHeatShape) -> Floats:
    """The air temperature, partly delayed by the buildings' mass, plus the season's solar gain."""
    kept = np.exp(-0.25 / shape.inertia_hours)
    start_c = temperature_c[calendar.day == 0].mean()
    mass_c = lfilter([1 - kept], [1, -kept], temperature_c, zi=[kept * start_c])[0]
    season = np.cos(2 * np.pi * (calendar.dates.dayofyear.to_numpy() - _MIDSUMMER_DAY) / _DAYS_A_YEAR)
    return mass_c + shape.prompt_share * (temperature_c - mass_c) + shape.solar_gain_k * season[calendar.day]


def _night(calendar: Calendar, shape: DistrictHeatShape) -> Floats:
    """The share of the buildings that is in its night setback."""
    hour = (calendar.quarter + 0.5) / 4
    start_hour = np.where(calendar.weekday >= SATURDAY, shape.day_off_start_hour, shape.start_hour)[calendar.day]
    inside_hours = np.minimum(hour - start_hour, shape.end_hour - hour)
    return np.clip(0.5 - inside_hours / _STAGGER_HOURS, 0, 1)
