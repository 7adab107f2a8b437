"""A made-up year of weather and prices."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hyflow.model.base import Floats

YEAR = 2019
_LATITUDE = np.radians(47.5)


def made_up_series(timezone: str, random: np.random.Generator, year: int = YEAR) -> pd.DataFrame:
    """Quarter-hours of one local year. Prices are high when it is cold and low when it is windy or sunny."""
    local = pd.date_range(str(year), str(year + 1), freq="15min", tz=timezone, inclusive="left")
    days = np.arange(len(local)) / 96
    hour = (local.hour + local.minute / 60).to_numpy()
    winter = np.cos(2 * np.pi * (days - 18) / 365)

    def weather(memory_days: float) -> Floats:
        """Noise of unit variance that forgets in the given time."""
        keep = np.exp(-1 / (96 * memory_days))
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.normal(size=len(days)))

    temperature_c = 10 - 10 * winter + 3.5 * np.cos(2 * np.pi * (days - 0.6)) + 3 * weather(4)
    wind = np.clip((6.3 + 0.8 * winter + 2.8 * weather(1.2) - 3) / 9, 0, 1) ** 1.6
    pv = 0.8 * _sun_height(days) * np.clip(0.68 - 0.12 * winter + 0.25 * weather(1), 0.1, 1)
    melt = np.exp(-(((days - 175) / 60) ** 2))

    peaks = 13 * np.exp(-(((hour - 8.5) / 2.2) ** 2)) + 16 * np.exp(-(((hour - 19) / 2.3) ** 2))
    night = 9 * np.exp(-(((hour - 3) / 2.8) ** 2))
    weekend = local.dayofweek >= 5
    price = 52 + peaks - night - 11 * weekend - 0.6 * (temperature_c - 10) - 27 * wind - 24 * pv + 5 * weather(0.3)
    price -= 2.0 * np.maximum(15 - price, 0)  # a glut drives prices below zero
    gas_price = 16 + 3.5 * winter + 0.8 * weather(20)
    return pd.DataFrame(
        {
            "electricity_price": np.repeat(price[::4], 4).round(2),
            "gas_price": np.repeat(gas_price[::96], 96).round(2),
            "temperature_c": temperature_c,
            "run_of_river": np.clip((0.42 + 0.48 * melt) * np.exp(0.08 * weather(6)), 0, 1),
            "inflow": (0.1 + melt) * np.exp(0.2 * weather(5)),
            "wind": wind,
            "pv": pv,
        },
        index=local.tz_convert("UTC"),
    )


def _sun_height(days: Floats) -> Floats:
    """sin(elevation) = sin φ · sin δ + cos φ · cos δ · cos(hour angle), and zero at night."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365)
    height = np.sin(_LATITUDE) * np.sin(declination)
    height -= np.cos(_LATITUDE) * np.cos(declination) * np.cos(2 * np.pi * days)
    return np.maximum(height, 0)
