"""Heat and cooking gas by the SigLinDe method of BDEW, VKU and GEODE, not yet normalised."""

from functools import cache

import numpy as np
import pandas as pd

from hyflow.io.shipped import GEODATA
from hyflow.model.base import Floats
from hyflow.profiles.calendar import Calendar
from hyflow.profiles.standard_tables import hour_factors
from hyflow.settings.profiles import ProfileSettings

COOKING = "HKO"
_GAS_DAY_START_HOUR = 6
_CLASS_LIMITS_C = np.arange(-15, 26, 5)


@cache
def _coefficients() -> pd.DataFrame:
    return pd.read_csv(GEODATA / "siglinde_coefficients.csv", index_col=["profile", "variant"])


@cache
def _weekday_factors() -> pd.DataFrame:
    return pd.read_csv(GEODATA / "siglinde_weekday_factors.csv", index_col="profile")


def siglinde(profile: str, variant: int, temperature_c: Floats) -> Floats:
    """h(θ) = A / (1 + (B / (θ - θ₀))^C) + D + max(mH·θ + bH, mW·θ + bW)."""
    c = _coefficients().loc[(profile, variant)]
    theta = np.minimum(temperature_c, c.theta0 - 1)  # the sigmoid has a pole at θ₀
    sigmoid = c.A / (1 + (c.B / (theta - c.theta0)) ** c.C) + c.D
    return sigmoid + np.maximum(c.mH * theta + c.bH, c.mW * theta + c.bW)


def allocation_temperature(daily_mean_c: Floats) -> Floats:
    """θ = (T₀ + T₋₁/2 + T₋₂/4 + T₋₃/8) / 1.875, as buildings remember the last days."""
    weights = 0.5 ** np.arange(4)
    return np.convolve(np.pad(daily_mean_c, (3, 0), mode="edge"), weights / weights.sum(), mode="valid")


def heat_load(profile: str, calendar: Calendar, temperature_c: Floats, settings: ProfileSettings) -> Floats:
    """h(θ) · weekday factor · hour factor, from a temperature for each quarter-hour.

    The hours before 06:00 belong to the gas day before, with its temperature and its weekday. The calendar's first
    morning has no day before, and goes with its own date.
    The tables give HKO no hour factors, so it takes those of a house on the warmest days, when nobody heats.
    """
    hour = calendar.quarter // 4
    day = np.maximum(calendar.day - (hour < _GAS_DAY_START_HOUR), 0) if settings.siglinde_gas_day else calendar.day
    theta = allocation_temperature(np.bincount(day, temperature_c) / np.bincount(day))
    weekday_factors = _weekday_factors().loc[profile].to_numpy(float)[calendar.weekday]
    daily = siglinde(profile, settings.siglinde_variant, theta) * weekday_factors
    if profile == COOKING:
        shares = hour_factors("HEF")[calendar.weekday, :, -1]
    else:
        shares = hour_factors(profile)[calendar.weekday, :, np.searchsorted(_CLASS_LIMITS_C, theta)]
    hourly = (daily[:, None] * shares)[day, hour]
    # A moving mean over an hour, so that quarter-hours do not jump on the hour.
    return np.convolve(np.pad(hourly, 2, mode="edge"), np.array([1, 2, 2, 2, 1]) / 8, mode="valid")
