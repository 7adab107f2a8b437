"""A plant together with its records of prices and inflows, read from the files that it names."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import Column, read_column
from hyflow.io.time.resampling import resample
from hyflow.model.base import Floats, Note
from hyflow.settings.hydro import Plant
from hyflow.studies.hydro.cascade import HM3_AN_HOUR, Cascade, lay_out
from hyflow.studies.hydro.days import YEAR_DAYS, Days, days_between
from hyflow.studies.hydro.planner import HydroRecords
from hyflow.units import format_hours

_HOURS_A_YEAR = 24 * 365.25
_PRICES = ("price", "earlier_price")


@dataclass(frozen=True, eq=False)
class RecordedPlant:
    """A plant's settings and its records. `source` names the plant's file in errors."""

    plant: Plant
    source: str
    days: Days
    """From the first day of any record to the last that all of them cover."""
    price: Floats
    gauges: dict[str, Floats]
    """By reservoir, a value a day. Like `price`, NaN where there is no record."""
    notes: tuple[Note, ...]
    published: pd.Series
    """The prices as their file has them. They may reach beyond `days`, as tomorrow's do once they are out."""

    @property
    def initial_hm3(self) -> Floats:
        return np.array([self.plant.reservoirs[name].initial_level for name in self.plant.top_down()])

    @property
    def plannable(self) -> tuple[date, date]:
        """The first day with a year of all records before it and no hole after it, and the day after they end."""
        known = [~np.isnan(daily) for daily in (self.days.mean(self.price), *self.gauges.values())]
        ready = max(
            max(days.cumsum().searchsorted(YEAR_DAYS) + 1, len(days) - days[::-1].cumprod().sum()) for days in known
        )
        first = self.days.dates[0].date()
        return first + timedelta(int(ready)), first + timedelta(len(self.days))

    def cascade(self, first: date, stop: date) -> Cascade:
        """The plant from `first` until before `stop`, and for a year after that."""
        days = days_between(
            first, stop + timedelta(YEAR_DAYS), self.plant.timezone, self.plant.country, self.days.step_hours
        )
        return lay_out(self.plant, days, self.source)

    def records(self, first_planned: date) -> HydroRecords:
        """Prices and inflows. Gauges are scaled by their record before `first_planned`, so no later data leaks in."""
        an_hour = np.column_stack([self._inflow_hm3(name, first_planned) for name in self.plant.top_down()])
        return HydroRecords(self.days, self.price, an_hour * self.days.step_hours)

    def auction_prices(self, day: Days) -> Floats:
        """The published prices [step] of a day."""
        price = resample(self.published, day.index, day.step_hours).to_numpy()
        if np.isnan(price).any():
            raise InputError(
                f"{self.source}: price has no value for {day.index[np.isnan(price)][0]:%Y-%m-%d %H:%M}. A plan after "
                "the auction needs all prices of its first day: add them to the file, or start on a day that has them."
            )
        return price

    def _inflow_hm3(self, name: str, first_planned: date) -> Floats:
        inflow, gauge = self.plant.reservoirs[name].inflow, self.gauges.get(name)
        steady = inflow.steady * HM3_AN_HOUR
        if gauge is None:
            return np.full(len(self.days), steady + (inflow.per_year or 0.0) / _HOURS_A_YEAR)
        if inflow.per_year is None:
            return steady + gauge * HM3_AN_HOUR
        until = first_planned
        if inflow.mean_until is not None:
            until = min(
                until, (pd.Timestamp(inflow.mean_until) + pd.DateOffset(years=self.plant.inflow_lag_years)).date()
            )
        known = gauge[(self.days.dates < pd.Timestamp(until)) & ~np.isnan(gauge)]
        known = known[-round(len(known) // YEAR_DAYS * _HOURS_A_YEAR / 24) :]
        if len(known) < YEAR_DAYS or known.sum() <= 0:
            raise InputError(
                f"{self.source}: reservoirs.{name}.inflow: per_year needs a year in which the gauge shows some flow "
                f"before {until}. Give a longer record, or a later mean_until."
            )
        return steady + gauge / known.mean() * inflow.per_year / _HOURS_A_YEAR


def read_site(plant: Plant, source: str) -> RecordedPlant:
    """Read each file once. A gap holds the value before it, since a line across it would tell the future."""
    read: dict[tuple[str, str | None], Column] = {}

    def column(spec: FileColumn, unit: str | None, step_hours: float | None) -> Column:
        key = (spec.model_dump_json(), unit)
        if key not in read:
            read[key] = read_column(spec, unit, step_hours=step_hours, timezone=plant.timezone, hold=True)
        return read[key]

    prices = [column(spec, "EUR/MWh", None) for spec in (plant.price, plant.earlier_price) if spec is not None]
    gauges = {
        name: column(reservoir.inflow.gauge, "m3/s" if reservoir.inflow.per_year is None else None, 1).values
        for name, reservoir in plant.reservoirs.items()
        if reservoir.inflow.gauge is not None
    }
    for name, gauge in gauges.items():
        if gauge.min() < 0:
            when = gauge.idxmin().tz_convert(plant.timezone)
            raise InputError(
                f"{source}: reservoirs.{name}.inflow.gauge is {gauge.min():g} on {when:%Y-%m-%d}. "
                "Inflow cannot be negative; leave a gap empty."
            )

    notes = tuple(Note("input", text) for column in read.values() for text in column.notes)
    return _on_one_axis(plant, source, prices, {name: _lagged(gauge, plant) for name, gauge in gauges.items()}, notes)


def _lagged(gauge: pd.Series, plant: Plant) -> pd.Series:
    """The gauge moved by whole days, so that it ends on the same date `inflow_lag_years` later."""
    last = gauge.index[-1].tz_convert(plant.timezone).tz_localize(None)
    return gauge.set_axis(gauge.index + (last + pd.DateOffset(years=plant.inflow_lag_years) - last))


def _on_one_axis(
    plant: Plant, source: str, prices: list[Column], gauges: dict[str, pd.Series], notes: tuple[Note, ...]
) -> RecordedPlant:
    """The records on the prices' steps. The first of `prices` overrules the other, and sets their end."""

    def span(series: pd.Series, step_hours: float) -> tuple[date, date]:
        start, last = series.index[[0, -1]].tz_convert(plant.timezone)
        return start.date(), (last + pd.Timedelta(hours=step_hours)).date()

    spans = {name: span(price.values, price.step_hours) for name, price in zip(_PRICES, prices, strict=False)}
    if len(prices) > 1 and spans["earlier_price"][0] >= spans["price"][0]:
        raise InputError(
            f"{source}: earlier_price starts on {spans['earlier_price'][0]}, which is not before price, on "
            f"{spans['price'][0]}. Swap them, or leave it out."
        )
    spans |= {f"the gauge of {name}": span(gauge, 1) for name, gauge in gauges.items()}
    first = min(start for start, _ in spans.values())
    stop = min(end for name, (_, end) in spans.items() if name != "earlier_price")
    covered = "; ".join(f"{name} {start} to {end - timedelta(1)}" for name, (start, end) in spans.items())
    too_short = InputError(
        f"{source}: the records ({covered}) share less than a year, which calibration needs. Give longer ones, add "
        "older prices as earlier_price, or set inflow_lag_years to use an earlier year's inflow."
    )
    if stop <= spans["price"][0]:
        raise too_short

    finest_hours = min(price.step_hours for price in prices)
    step_hours = next((step for step in (1.0, 0.5) if finest_hours % step == 0), 0.25)
    days = days_between(first, stop, plant.timezone, plant.country, step_hours)
    price = np.full(len(days.index), np.nan)
    for record in prices:
        price = np.where(np.isnan(price), resample(record.values, days.index, step_hours), price)
    daily = {name: days.mean(resample(gauge, days.index, step_hours).to_numpy()) for name, gauge in gauges.items()}

    if finest_hours % step_hours:
        notes += (Note("input", f"Prices {format_hours(finest_hours)} apart were averaged to quarter-hours."),)
    if plant.inflow_lag_years and gauges:
        notes += (Note("input", f"Inflows are those of {plant.inflow_lag_years} years earlier (inflow_lag_years)."),)
    if len(prices) > 1 and (end := spans["earlier_price"][1]) < (start := spans["price"][0]):
        text = f"There are no prices from {end} until {start}. Calibration joins the two records."
        notes += (Note("input", text),)
    site = RecordedPlant(plant, source, days, price, daily, notes, prices[0].values)
    if site.plannable[0] > stop:
        raise too_short
    return site
