"""The public holidays of a country, or of one of its states."""

import holidays
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hyflow.errors import InputError
from hyflow.io.text import some


def country_fault(country: str) -> str | None:
    """What is wrong with a code such as DE or DE-NW, if anything. An empty one stands for no holidays."""
    nation, dash, state = country.partition("-")
    states = holidays.list_supported_countries().get(nation) if country else []
    if states is None:
        return f"country is {country!r:.20}, but must be an ISO code such as AT or DE-NW, or empty."
    if dash and state not in map(str.upper, states):
        choices = f"one of {some((f'{nation}-{code}' for code in states), 30)}, or " * bool(states)
        return f"country is {country!r:.20}, but must be {choices}{nation} alone."
    return None


def on_holiday(clock: pd.DatetimeIndex, country: str) -> NDArray[np.bool_]:
    """Which of these local times, in rising order and without a zone, fall on a public holiday."""
    if fault := country_fault(country):
        raise InputError(fault)
    nation, _, state = country.partition("-")
    states = {code.upper(): code for code in holidays.list_supported_countries()[nation]} if state else {}
    years = range(clock[0].year, clock[-1].year + 1)
    days = holidays.country_holidays(nation, states.get(state), years) if country else ()
    return np.isin(clock.to_numpy().astype("datetime64[D]"), np.array(list(days), dtype="datetime64[D]"))
