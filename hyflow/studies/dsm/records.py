"""Reading a site's series."""

from dataclasses import dataclass, replace
from datetime import date
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.hub.appliances.windows import AppliancePeriod
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import Column, read_column
from hyflow.io.time.price_step import QUARTER_HOUR, price_step_hours
from hyflow.io.time.weather_forecast import read_weather
from hyflow.model.base import Floats, Note
from hyflow.settings.site import Site
from hyflow.settings.tariff import YearColumn
from hyflow.units import format_hours

_DOUBTFUL_MW = 0.05  # a column without a unit that reaches this is more likely a meter's kWh
_WEEK = pd.Timedelta(weeks=1)
_WEEKS_A_YEAR = 365.2425 / 7


@dataclass(frozen=True, eq=False)
class SiteRecords:
    """What happened at a site, from its load's first step. The period to operate begins at step `first`."""

    index: pd.DatetimeIndex
    """The start of each step, in the site's time zone."""
    step_hours: float
    first: int
    load_mw: Floats
    generation_mw: Floats
    spot: Floats
    notes: tuple[Note, ...] = ()
    weather: Floats | None = None
    """A weather forecast for each hour from the first step; NaN where there is none."""

    @property
    def period(self) -> AppliancePeriod:
        return AppliancePeriod(len(self.index) - self.first, self.step_hours, self.index[self.first])


def _step_of(day: date, index: pd.DatetimeIndex, step_hours: float, what: str) -> int:
    moment = pd.Timestamp(day).tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    last = index[-1] + pd.Timedelta(hours=step_hours)
    if not index[0] <= moment <= last or (what == "start" and moment == last):
        raise InputError(f"{what} is {day}, but the load covers {index[0]:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}.")
    return int(index.searchsorted(moment))


def _from_any_year(spec: YearColumn, recorded: Column, index: pd.DatetimeIndex) -> tuple[Floats, list[str]]:
    """Each step's own value if there is one, else the value whole weeks away that is nearest to whole years away."""
    have = recorded.values.index
    end = have[-1] + pd.Timedelta(hours=recorded.step_hours)
    values, notes = np.full(len(index), np.nan), list(recorded.notes)
    years = sorted(range(have[0].year - index[-1].year - 1, have[-1].year - index[0].year + 2), key=abs)
    shifts = [round(year * _WEEKS_A_YEAR) + nudge for nudge in (0, -1, 1) for year in years]
    borrowed = np.zeros(len(index), bool)
    for weeks in shifts:
        then = index.tz_convert("UTC") + weeks * _WEEK
        found = np.isnan(values) & (then >= have[0]) & (then < end)
        values[found] = recorded.values.to_numpy()[have.searchsorted(then[found], side="right") - 1]
        borrowed |= found & (weeks != 0)
    if np.isnan(values).any():
        raise InputError(f"{spec.file}: has no year with the season of {index[np.isnan(values)][0]:%Y-%m-%d}.")
    if borrowed.any():
        notes.append(
            f"{Path(spec.file).name} covers {have[0]:%Y-%m-%d} to {have[-1]:%Y-%m-%d}. For {borrowed.sum()} of "
            f"{len(index)} steps, the same season and weekday in that span stood in."
        )
    return values, notes


def _read(spec: FileColumn, unit: str, site: Site, index: pd.DatetimeIndex | None = None) -> Column:
    doubt_from = _DOUBTFUL_MW if unit == "MW" else np.inf
    column = read_column(
        spec, unit, index=index, step_hours=site.step, timezone=site.timezone, hold=True, doubt_from=doubt_from
    )
    if index is None and len(column.values) < 2:
        raise InputError(f"{spec.file}: is shorter than two steps.")
    return column


def _beside(spec: YearColumn | None, unit: str, site: Site, index: pd.DatetimeIndex) -> tuple[Floats, list[str]]:
    if spec is None:
        return np.zeros(len(index)), []
    if spec.any_year:
        return _from_any_year(spec, _read(spec, unit, site), index)
    column = _read(spec, unit, site, index.tz_convert("UTC"))
    return column.values.to_numpy(), list(column.notes)


def _has_quarter_hour_prices(site: Site, period: pd.DatetimeIndex) -> bool:
    """Whether the spot price changes within an hour of the period."""
    step = pd.Timedelta(hours=QUARTER_HOUR)
    index = pd.date_range(period[0], period[-1] + pd.Timedelta(hours=site.step), freq=step, inclusive="left")
    spot = _beside(site.tariff.spot, "EUR/MWh", site.model_copy(update={"step": QUARTER_HOUR}), index)[0]
    return price_step_hours(pd.Series(spot, index)) == QUARTER_HOUR


def read_records(site: Site) -> SiteRecords:
    """The site's series up to its `end`: in its `step` if it sets one, and else in that of the spot prices."""
    load = _read(site.load, "MW", site)
    index = pd.DatetimeIndex(load.values.index).tz_convert(site.timezone)
    first = 0 if site.start is None else _step_of(site.start, index, site.step, "start")
    if site.end is not None:
        index = index[: max(_step_of(site.end, index, site.step, "end"), first + 1)]
    texts = list(load.notes)
    if round(site.step * 60) not in (5, 15) and _has_quarter_hour_prices(site, index[first:]):
        if "step" not in site.model_fields_set:
            records = read_records(site.model_copy(update={"step": QUARTER_HOUR}))
            note = Note("step", "The spot prices change within the hour, so the site is operated in quarter-hours.")
            return replace(records, notes=(*records.notes, note))
        texts.append(f"The spot prices change every 15min, and were averaged to the step of {format_hours(site.step)}.")
    weather = None
    if site.weather is not None:
        weather, weather_notes = read_weather(site.weather, index[0], ceil(len(index) * site.step), site.timezone)
        texts += weather_notes
    generation, generation_notes = _beside(site.generation, "MW", site, index)
    spot, spot_notes = _beside(site.tariff.spot, "EUR/MWh", site, index)
    if generation.min() < -0.05 * generation.max():
        raise InputError(f"{site.generation and site.generation.file}: generation is negative. Set `scale: -1`.")
    if generation.min() < 0:
        generation_notes.append("Generation below zero, such as an inverter's standby use, was taken as zero.")
    notes = tuple(Note("inputs", text) for text in (*texts, *generation_notes, *spot_notes))
    load_mw = load.values.to_numpy()[: len(index)]
    return SiteRecords(index, site.step, first, load_mw, generation.clip(0), spot, notes, weather)
