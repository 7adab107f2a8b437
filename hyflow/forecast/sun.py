"""Where the sun stands, and whether a series follows it."""

import numpy as np
import pandas as pd

from hyflow.forecast.past import DAY
from hyflow.model.base import Floats

_SAMPLES_AN_HOUR = 4
_J2000 = pd.Timestamp("2000-01-01 12:00", tz="UTC")
_DARK = 0.02  # as a share of the usual output; an inverter's standby use is less
_LEAST_DARK_HOURS = 4


def sun_height(latitude: float, longitude: float, start: pd.Timestamp, hours: Floats) -> Floats:
    """The sine of the sun's elevation so many hours after `start`, from its ecliptic longitude."""
    days = (start - _J2000) / pd.Timedelta(days=1) + hours / DAY
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.437)
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    ecliptic = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = 2 * np.pi * days + np.radians(longitude) + mean_longitude - ascension
    north = np.radians(latitude)
    return np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle)


def clear_irradiance(latitude: float, longitude: float, start: pd.Timestamp, hours: int) -> Floats:
    """Each hour's mean irradiance on level ground under a clear sky, in kW/m²: 1.098·h·e^(−0.057/h) (Haurwitz)."""
    moments = (np.arange(hours * _SAMPLES_AN_HOUR) + 0.5) / _SAMPLES_AN_HOUR
    height = sun_height(latitude, longitude, start, moments).clip(1e-9)
    return (1.098 * height * np.exp(-0.057 / height)).reshape(hours, -1).mean(axis=1)


def follows_the_sun(values: Floats) -> bool:
    """Whether hourly values are nothing at night, and rise to one hump by day, on every day of the week."""
    days = values[: len(values) // DAY * DAY].reshape(-1, DAY)
    if len(days) < 7 or (usual := days.mean(axis=0)).max() <= 0:
        return False
    dark_hours = np.count_nonzero(np.abs(days).mean(axis=0) < _DARK * usual.max())
    bright = usual > usual.max() / 2
    humps = np.count_nonzero(bright & ~np.roll(bright, 1))
    rests = min(days[weekday::7].mean() for weekday in range(7)) < _DARK * days.mean()
    return bool(dark_hours >= _LEAST_DARK_HOURS and humps == 1 and not rests)
