"""Prices, weather and the shapes of plants' output in 2019."""

import re
from zipfile import ZipFile

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from hyflow.model.base import Floats, Note
from hyflow.regions.austria.files import TIMEZONE, YEAR, assumed, published, source

# Of the measured generation only what the weather decides is an input.
_WEATHER_DRIVEN = {"Hydro Run-of-river and poundage": "river", "Wind Onshore": "wind", "Solar": "pv"}


def read_series(notes: list[Note]) -> pd.DataFrame:
    """The quarter-hours of the local year. Wind and PV are output per unit of capacity; other shapes peak at one."""
    local = pd.date_range(f"{YEAR}", f"{YEAR + 1}", freq="15min", tz=TIMEZONE, inclusive="left")
    index = local.tz_convert("UTC").rename("time")
    days = local.tz_localize(None).normalize()
    measured = pd.read_parquet(source("measured/generation-2019.parquet"), columns=list(_WEATHER_DRIVEN))
    series = measured.rename(columns=_WEATHER_DRIVEN).tz_convert("UTC").reindex(index)
    series = _filled(series, "quarter-hours of measured river, wind or PV output", notes)
    for name in ("wind", "pv"):
        series[name] *= 1e3 * published(name) / published(f"{name}_capacity") / (series[name].sum() / 4)
    series["river"] /= series["river"].max()
    series["alpine_inflow"] = _alpine_inflow(series["river"], days, notes)
    series["temperature_c"] = _temperature_c(index)
    series["heating_season"] = _heating_season(series["temperature_c"])
    series["electricity_price"] = _electricity_price().reindex(index, method="ffill")
    series["gas_price"] = _gas_price(days, notes)
    return series


def with_full_turbines(plants: gpd.GeoDataFrame, series: pd.DataFrame) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Plants such as the Danube's would exceed their rating in the country's shape, so they spill its floods.

    Their shape is min(river / q, 1), with the flow q at which the busiest of them just reaches its rating.
    """
    river = series["river"]
    busy = (1e3 * plants["annual_gwh"] / plants["capacity_mw"] / (len(river) / 4))[
        plants["technology"] == "run_of_river"
    ]
    full = brentq(lambda flow: (river / flow).clip(upper=1).mean() - busy.max(), river.min(), 1)
    plants = plants.copy()
    plants.loc[busy.index[busy > river.mean()], "profile"] = "large_river"
    return plants, series.assign(large_river=(river / full).clip(upper=1))


def _filled(values: pd.DataFrame, what: str, notes: list[Note]) -> pd.DataFrame:
    if gaps := int(values.isna().any(axis=1).sum()):
        notes.append(Note("series", f"{gaps} {what} are missing and interpolated."))
    return values.interpolate(limit_direction="both")


def _electricity_price() -> pd.Series:
    rows = pd.read_csv(source("prices/smard-2019.csv"), sep=";", decimal=",", na_values="-")
    clock = pd.DatetimeIndex(pd.to_datetime(rows["Datum"] + " " + rows["Anfang"], format="%d.%m.%Y %H:%M"))
    price = rows.filter(like="Österreich").iloc[:, 0]
    return price.set_axis(clock.tz_localize(TIMEZONE, ambiguous="infer").tz_convert("UTC"))


def _gas_price(days: pd.DatetimeIndex, notes: list[Note]) -> Floats:
    quoted = pd.read_csv(source("prices/gas-cegh.csv"), index_col="date", parse_dates=True)
    daily = _filled(quoted.groupby("date").mean().reindex(days.unique()), "days of the gas price", notes)["price"]
    return daily[days].to_numpy(float) * assumed("higher_per_lower_heating_value")


def _temperature_c(index: pd.DatetimeIndex) -> Floats:
    """The file's hours count from midnight UTC, so the local year's first hour takes the value that follows."""
    # openpyxl takes seconds over this sheet. The checksum fixes its layout: the numbers in column F.
    with ZipFile(source("weather/austria-2019.xlsx")) as book:
        cells = re.findall(rb'<c r="F\d+"[^>]*><v>([^<]+)', book.read("xl/worksheets/sheet1.xml"))
    hourly = np.array(cells, dtype=float)
    hours = (index - pd.Timestamp(f"{YEAR}", tz="UTC")) / pd.Timedelta(hours=1)
    return np.interp(np.asarray(hours), np.arange(len(hourly)), hourly)


def _heating_season(temperature_c: pd.Series) -> pd.Series:
    limit_c, full_c = assumed("heating_limit"), assumed("full_heating_below")
    weekly_c = temperature_c.rolling("7D", center=True).mean()
    return ((limit_c - weekly_c) / (limit_c - full_c)).clip(0, 1)


def _alpine_inflow(river: pd.Series, days: pd.DatetimeIndex, notes: list[Note]) -> pd.Series:
    gauge = pd.read_csv(source("weather/gepatschalm.csv"), sep=";", index_col="Date", parse_dates=True)[["Qmm"]]
    glacier = _filled(gauge.reindex(days.unique()), "days of glacier discharge", notes)["Qmm"][days].to_numpy()
    share = assumed("glacier_share_of_inflow")
    inflow = share * glacier / glacier.mean() + (1 - share) * river.groupby(days).transform("mean") / river.mean()
    return inflow / inflow.max()
