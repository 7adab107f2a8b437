"""The national air temperature, and how cold it is for plants that follow the heating."""

import re
from zipfile import ZipFile

import numpy as np
import pandas as pd

from hyflow.model.base import Floats, Note
from hyflow.regions.austria.files import BASE_YEAR, assumed, local_year, source


def read_temperature_c(year: int, notes: list[Note]) -> pd.Series:
    """The temperature in each quarter-hour of the local year.

    Both files hold a UTC year, so the local year's first hour takes the value that follows.
    """
    index = local_year(year, "15min")
    hourly_c = _national_c() if year == BASE_YEAR else _shifted_pvgis_c(year, notes)
    hours = (index - pd.Timestamp(f"{year}", tz="UTC")) / pd.Timedelta(hours=1)
    return pd.Series(np.interp(np.asarray(hours), np.arange(len(hourly_c)), hourly_c), index)


def national_mean_c() -> float:
    """The mean of the national series of 2019."""
    return float(_national_c().mean())


def heating_season(temperature_c: pd.Series) -> pd.Series:
    """0 in a week that needs no heating, and 1 in a week in which heat-led plants run at full output."""
    limit_c, full_c = assumed("heating_limit"), assumed("full_heating_below")
    weekly_c = temperature_c.rolling("7D", center=True).mean()
    return ((limit_c - weekly_c) / (limit_c - full_c)).clip(0, 1)


def _national_c() -> Floats:
    # openpyxl takes seconds over this sheet. The checksum fixes its layout: the numbers in column F.
    with ZipFile(source("weather/austria-2019.xlsx")) as book:
        cells = re.findall(rb'<c r="F\d+"[^>]*><v>([^<]+)', book.read("xl/worksheets/sheet1.xml"))
    return np.array(cells, dtype=float)


def _shifted_pvgis_c(year: int, notes: list[Note]) -> Floats:
    """One low and warm place, shifted to the national mean of 2019 plus the published warming since."""
    place_c = pd.read_csv(source(f"weather/pvgis-{year}.csv"))["T2m"].to_numpy(float)
    warming_k = assumed(f"warming_{BASE_YEAR}_to_{year}")
    shift_k = national_mean_c() + warming_k - place_c.mean()
    text = (
        f"The temperature is that of one low place in Burgenland (PVGIS), shifted by {shift_k:+.2f} K. Its mean is "
        f"then that of the national series of {BASE_YEAR}, plus the {warming_k:g} K by which {year} was warmer."
    )
    notes.append(Note("weather", text))
    return place_c + shift_k
