"""The scenario's time axis, and the prices, weather and plant profiles on it."""

import numpy as np
import pandas as pd

from hyflow.assembly.neighbours import with_neighbours_growth
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.text import some, suggest
from hyflow.io.time.columns import read_column
from hyflow.io.time.resampling import resample
from hyflow.model.base import CO2_PRICE, Note
from hyflow.model.region import Region
from hyflow.settings.market import PriceSettings
from hyflow.settings.scenario import Scenario

_UNITS = {"electricity_price": "EUR/MWh", "gas_price": "EUR/MWh", "temperature_c": "°C", CO2_PRICE: None}
_WEEK = pd.Timedelta(weeks=1)


def scenario_series(region: Region, scenario: Scenario, notes: list[Note]) -> pd.DataFrame:
    """The region's series at the scenario's step and in its year, with its own files and price changes."""
    catalogue = catalogue_of(scenario)
    neighbours = scenario.growth.neighbours
    abroad = dict.fromkeys([neighbours.residual_load, *neighbours.factors], "MW")
    known = list(dict.fromkeys([*region.series.columns, *catalogue.series_names, *abroad, CO2_PRICE]))
    if unknown := [name for name in scenario.series if name not in known]:
        listing = f" The region has: {some(region.series.columns, 12)}."
        raise InputError(*(f"series.{name} is not a series.{suggest(name, known) or listing}" for name in unknown))
    index = _time_axis(region, scenario.step_hours, scenario.year)
    limits.check_count(f"{region.name} at {scenario.step}", len(index), limits.MAX_STEPS, "steps")
    regional = resample(region.series, _time_axis(region, scenario.step_hours, None), scenario.step_hours)
    series = (
        regional.loc[index] if index.isin(regional.index).all() else _carried_over(regional, index, scenario, notes)
    )
    series = series.copy()
    prices = {name: carrier.price for name, carrier in catalogue.carriers.items() if isinstance(carrier.price, str)}
    units = _UNITS | abroad | dict(region.series_units) | dict.fromkeys(prices.values(), "EUR/MWh")
    for carrier, name in prices.items():
        if name not in series and name not in scenario.series:
            key = "import_price" if catalogue.carriers[carrier].import_only else "price"
            raise InputError(f"carriers.{carrier}.{key}: {name} is no number and no series. Add it under `series`.")
    for name, file in scenario.series.items():
        try:
            column = read_column(file, units.get(name), index=index, timezone=region.timezone)
        except InputError as error:
            hint = f" (series.{name} must cover {index[len(index) // 2].year}; `year` sets another year)"
            raise InputError(*(fault + hint for fault in error.faults)) from error
        series[name] = column.values.to_numpy()
        notes += [Note("series", f"{name}: {text}") for text in column.notes]
    if shapes := [name for name in scenario.series if name not in units]:
        text = (
            f"The files for {some(shapes)} give shapes only: plants keep their yearly output (plants.output_factors)."
        )
        notes.append(Note("series", text))
    measured = series if neighbours.residual_load in scenario.series else regional
    return _with_price_changes(with_neighbours_growth(series, measured, neighbours, notes), scenario.prices)


def _time_axis(region: Region, step_hours: float, year: int | None) -> pd.DatetimeIndex:
    known = region.series.index
    start, end = known[0], known[-1] + (known[1] - known[0])
    if year is not None:
        start, end = (pd.Timestamp(str(number), tz=region.timezone).tz_convert("UTC") for number in (year, year + 1))
    step = pd.Timedelta(minutes=round(60 * step_hours))
    return pd.date_range(start, periods=(end - start) // step, freq=step)


def _carried_over(
    regional: pd.DataFrame, index: pd.DatetimeIndex, scenario: Scenario, notes: list[Note]
) -> pd.DataFrame:
    """Moved by whole weeks, so that weekdays stay weekdays and prices stay with their weather."""
    middle = index[len(index) // 2]
    year = int(np.clip(middle.year, (regional.index[0] + 2 * _WEEK).year, (regional.index[-1] - 2 * _WEEK).year))
    source = index - round((middle - middle.replace(year=year)) / _WEEK) * _WEEK
    source = source.where(source >= regional.index[0], source + _WEEK).where(
        source <= regional.index[-1], source - _WEEK
    )
    if carried := [name for name in regional.columns if name not in scenario.series]:
        text = f"{scenario.year} takes these series from {year}, moved by whole weeks: {some(carried, 20)}."
        notes.append(Note("series", text))
    return regional.reindex(source, method="nearest").set_axis(index)


def _with_price_changes(series: pd.DataFrame, settings: PriceSettings) -> pd.DataFrame:
    price = series["electricity_price"]
    price = price + (settings.electricity_spread - 1) * (price - price.mean())
    return series.assign(
        electricity_price=price * settings.electricity_factor + settings.electricity_offset,
        gas_price=series["gas_price"] * settings.gas_factor + settings.gas_offset,
    )
