"""The scenario's time axis, and the prices, weather and plant profiles on it."""

import numpy as np
import pandas as pd

from hyflow.assembly.given_columns import GivenColumn, GivenSteps
from hyflow.assembly.neighbours import with_neighbours_growth
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.text import some, suggest
from hyflow.io.time.local_times import utc_time
from hyflow.io.time.periods import YEAR, Period, common_period
from hyflow.io.time.resampling import resample
from hyflow.model.base import CO2_PRICE, Floats, Note
from hyflow.model.region import Region
from hyflow.settings.market import PriceSettings
from hyflow.settings.scenario import Scenario

_UNITS = {"electricity_price": "EUR/MWh", "gas_price": "EUR/MWh", "temperature_c": "°C", CO2_PRICE: None}
_WEEK, _HOUR, _SECOND = pd.Timedelta(weeks=1), pd.Timedelta(hours=1), pd.Timedelta(seconds=1)


def regional_series(region: Region, scenario: Scenario) -> pd.DataFrame:
    """The region's series, as far as the scenario uses them."""
    years = Period.of_index(region.series.index, region.timezone).years_within()
    if years is None or not scenario.profiles.whole_years:
        return region.series
    return region.series.iloc[slice(*years.positions(region.series.index))]


def scenario_series(
    region: Region, scenario: Scenario, notes: list[Note], given_steps: GivenSteps | None = None
) -> pd.DataFrame:
    """The region's series at the scenario's step and in its year, with its own files and price changes.

    Files that cover only a part of the axis are entered in `given_steps`.
    """
    catalogue = catalogue_of(scenario)
    neighbours = scenario.growth.neighbours
    abroad = dict.fromkeys([neighbours.residual_load, *neighbours.factors], "MW")
    known = list(
        dict.fromkeys([*region.series.columns, *catalogue.series_names, *abroad, CO2_PRICE, *scenario.equipment_series])
    )
    if unknown := [name for name in scenario.series if name not in known]:
        listing = f" The region has: {some(region.series.columns, 12)}."
        raise InputError(*(f"series.{name} is not a series.{suggest(name, known) or listing}" for name in unknown))
    files = {name: GivenColumn.read(f"series.{name}", file, region.timezone) for name, file in scenario.series.items()}
    of_region = regional_series(region, scenario)
    dated = {name: file.period for name, file in files.items() if not file.series.is_typical}
    period = _period(of_region, dated, scenario, region.timezone)
    steps = period.length // pd.Timedelta(hours=scenario.step_hours)
    limits.check_count(f"{region.name} at {scenario.step}", steps, limits.MAX_STEPS, "steps")
    index = period.steps(scenario.step_hours)
    regional_index = Period.of_index(of_region.index, region.timezone).steps(scenario.step_hours)
    regional = resample(of_region, regional_index, scenario.step_hours)
    if index.isin(regional.index).all():
        series = regional.loc[index].copy()
    else:
        series = _carried_over(regional, index, scenario, region.timezone, notes)
    prices = {name: carrier.price for name, carrier in catalogue.carriers.items() if isinstance(carrier.price, str)}
    units = _UNITS | abroad | dict(region.series_units) | dict.fromkeys(prices.values(), "EUR/MWh")
    for carrier, name in prices.items():
        if name not in series and name not in scenario.series:
            key = "import_price" if catalogue.carriers[carrier].import_only else "price"
            raise InputError(f"carriers.{carrier}.{key}: {name} is no number and no series. Add it under `series`.")
    for name, file in files.items():
        part, values, texts = file.on(index, units.get(name), {} if given_steps is None else given_steps)
        if len(values) < len(index):
            values, how = _completed(values, part, series.get(name), len(index), is_shape=name not in units)
            texts += (f"its file covers {file.period}, so a run must lie within that. {how}",)
        series[name] = values
        notes += [Note("series", f"{name}: {text}") for text in texts]
    if shapes := [name for name in scenario.series if name not in units]:
        text = (
            f"The files for {some(shapes)} give shapes only: plants keep their yearly output (plants.output_factors)."
        )
        notes.append(Note("series", text))
    measured = series if neighbours.residual_load in scenario.series else regional
    return _with_price_changes(with_neighbours_growth(series, measured, neighbours, notes), scenario.prices)


def _period(regional: pd.DataFrame, of_files: dict[str, Period], scenario: Scenario, timezone: str) -> Period:
    """The region's period, unless `year`, the scenario's files, or a run with such files lies beyond it."""
    own = Period.of_index(regional.index, timezone)
    wanted = common_period(of_files.values()).whole_hours() if of_files else None
    if wanted and wanted.length <= pd.Timedelta(0):
        listing = some(f"{name} covers {period}" for name, period in of_files.items())
        raise InputError(f"series: the files share no whole hour: {listing}.")
    year = None if scenario.year is None else Period.of_years(scenario.year, scenario.year, timezone)
    varying = [name for name in regional if name not in scenario.series and regional[name].nunique() > 1]
    if own.length < YEAR and varying:
        if year and common_period([own, year]).length < 2 * _HOUR:
            raise InputError(
                f"year is {scenario.year}, but the region's series cover {own}, which is too short to be carried "
                f"over. Leave out `year`, or give these under `series`: {some(varying, 20)}."
            )
        return common_period([own, year or own])
    if own.length < YEAR and wanted:
        shared = common_period([wanted, year or wanted])
        return shared if shared.length >= 2 * _HOUR else year or own
    if year:
        return year
    if scenario.has_series_files and (scenario.start or scenario.end):
        times = [(scenario.start, "start", 0 * _HOUR), (scenario.end, "end", _SECOND)]
        run = [(utc_time(time, timezone, what) - less).tz_convert(timezone) for time, what, less in times if time]
        wanted = Period(min(run), max(run) + _SECOND)
    elif wanted and wanted.covers(own):
        return own
    return own if wanted is None or own.covers(wanted) else wanted.years_around()


def _completed(
    given: Floats, part: slice, regional: pd.Series | None, steps: int, is_shape: bool
) -> tuple[Floats, str]:
    """A file's values within the region's own series, for sizing, seasonal plans and the last horizons; and how."""
    if regional is None:
        values, how = np.full(steps, given.mean()), "Outside it, its mean stands in."
    else:
        values, how = regional.to_numpy(float, copy=True), "Outside it, the region's series stands in."
        if is_shape and max(given.max(), values.max()) > 1 and given.mean() > 0 and values[part].mean() > 0:
            given = given * values[part].mean() / given.mean()
            how += " The two are not both shares of capacity, so the file is scaled to that series' mean in its period."
    values[part] = given
    return values, how


def _carried_over(
    regional: pd.DataFrame, index: pd.DatetimeIndex, scenario: Scenario, timezone: str, notes: list[Note]
) -> pd.DataFrame:
    """Moved by whole weeks, so that weekdays stay weekdays and prices stay with their weather."""
    first, last = regional.index[[0, -1]]
    if Period.of_index(regional.index, timezone).length < YEAR:  # those that no file replaces are constants
        return pd.DataFrame(regional.mean().to_dict(), index)
    sources, years = [], index.tz_convert(timezone).year
    for wanted in years.unique():
        source = index[years == wanted]
        middle = source[len(source) // 2]
        year = int(np.clip(middle.year, (first + 2 * _WEEK).year, (last - 2 * _WEEK).year))
        source = source - round((middle - (middle + pd.DateOffset(years=year - middle.year))) / _WEEK) * _WEEK
        for slack, shift in ((_WEEK, 52 * _WEEK), (0 * _WEEK, _WEEK)):
            source = source.where(source >= first - slack, source + shift).where(source <= last + slack, source - shift)
        sources.append(source)
        carried = [name for name in regional.columns if name not in scenario.series]
        if carried and not source.equals(index[years == wanted]):
            origin = source[len(source) // 2].year
            text = f"{wanted} takes these series from {origin}, moved by whole weeks: {some(carried, 20)}."
            notes.append(Note("series", text))
    return regional.reindex(sources[0].append(sources[1:]), method="nearest").set_axis(index)


def _with_price_changes(series: pd.DataFrame, settings: PriceSettings) -> pd.DataFrame:
    price = series["electricity_price"]
    price = price + (settings.electricity_spread - 1) * (price - price.mean())
    return series.assign(
        electricity_price=price * settings.electricity_factor + settings.electricity_offset,
        gas_price=series["gas_price"] * settings.gas_factor + settings.gas_offset,
    )
