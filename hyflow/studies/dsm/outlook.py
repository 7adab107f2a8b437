"""What a site's manager believes about the horizon, each time that it plans."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.forecast.ahead import Forecaster, TimeAxis
from hyflow.forecast.past import SUNDAY
from hyflow.forecast.solar import Generation, Sky
from hyflow.forecast.sun import follows_the_sun
from hyflow.io.time.public_holidays import on_holiday
from hyflow.model.base import Floats, Ints, Note
from hyflow.settings.quantities import clock_hours
from hyflow.settings.site import Site
from hyflow.studies.dsm.peak.net_load import DAYS_BACK, NetLoadScenarios
from hyflow.studies.dsm.records import SiteRecords

_SUNNIEST_OF_DAYS = 14
_TRUSTED_HOURS = 6.0


@dataclass(frozen=True, eq=False)
class SiteOutlook:
    """Arrays are [plan, step of its horizon]. Beyond the period there is no load and no generation."""

    replan_every: int
    load_mw: Floats
    generation_mw: Floats
    spot: Floats
    certain: bool
    blind_steps: int = 0
    """So many steps pass before there is a day of history. Until then the battery only stores surplus."""
    scenarios: NetLoadScenarios | None = None
    """What else may happen, if there is a peak charge to guard against."""

    @property
    def horizon(self) -> int:
        return int(self.spot.shape[1])


def _targets(records: SiteRecords, horizon: int, replan_every: int) -> Ints:
    return np.arange(records.first, len(records.index), replan_every)[:, None] + np.arange(horizon)


def foresight(records: SiteRecords, horizon: int, replan_every: int) -> SiteOutlook:
    """The true future."""
    targets = _targets(records, horizon, replan_every)
    load, generation = (
        np.append(mw, 0.0).take(targets, mode="clip") for mw in (records.load_mw, records.generation_mw)
    )
    return SiteOutlook(replan_every, load, generation, records.spot.take(targets, mode="clip"), certain=True)


def published(index: pd.DatetimeIndex, origins: Ints, prices_at: str) -> Ints:
    """At each origin, the first step whose spot price is not out yet."""
    clock = index.tz_localize(None)
    last_day = (clock[origins] + pd.Timedelta(hours=24 - clock_hours(prices_at))).normalize()
    return np.asarray(clock.normalize().searchsorted(last_day, side="right"))


def hopeful(expected_mw: Floats, records: SiteRecords, targets: Ints, optimism: float) -> Floats:
    """expected + optimism·(1 − e^(−lead/6 h))·(the most at that time of day in the last two weeks − expected)⁺

    Sun that a plan did not expect is sold at the feed-in price, since the battery is full and the appliances are done.
    Sun that fails to come only moves a purchase to a more expensive hour. So it pays to err on the sunny side.
    """
    day, lead = records.period.at_least(24), np.arange(targets.shape[1])
    sunniest = np.zeros_like(expected_mw)
    for days_back in range(1, _SUNNIEST_OF_DAYS + 1):
        then = targets - day * (lead // day + days_back)
        sunniest = np.maximum(sunniest, records.generation_mw[then.clip(0)] * (then >= 0))
    doubt = -np.expm1(-(lead + 0.5) * records.step_hours / _TRUSTED_HOURS)
    return expected_mw + optimism * doubt * (sunniest - expected_mw).clip(0)


def _forecasters(site: Site, axis: TimeAxis, weather: Floats | None) -> tuple[Forecaster, Forecaster, Forecaster]:
    """Those of the load, the generation and the price."""
    name, sky = site.operation.forecast, Sky(axis.start, site.location.degrees if site.location else None, weather)
    return (
        Forecaster(name, axis, pattern="power"),
        Forecaster(Generation(sky) if name == "default" else name, axis, pattern="power"),
        Forecaster(name, axis, pattern="price"),
    )


def forecast(site: Site, records: SiteRecords) -> tuple[SiteOutlook, list[Note]]:
    """Forecasts from the steps before each plan, and the spot prices that are out by then."""
    period, settings = records.period, site.operation
    horizon, every = period.at_least(settings.horizon), period.at_most(settings.replan_every)
    targets = _targets(records, horizon, every)
    origins, inside = targets[:, 0], targets < len(records.index)
    guarded = site.tariff.peak_charge > 0 and settings.peak_reserve
    day, made = period.at_least(24), origins
    if guarded:
        made = np.unique((origins[:, None] - day * np.arange(DAYS_BACK + 1)).clip(0))
    rows = np.searchsorted(made, origins)
    axis = TimeAxis(records.index[0], records.step_hours, site.timezone, site.country)
    loads, generations, prices = _forecasters(site, axis, records.weather)

    def ahead(forecaster: Forecaster, values: Floats, starts: Ints) -> Floats:
        return forecaster.rolling(values, starts, horizon) if values.any() else np.zeros((len(starts), horizon))

    known = published(records.index, origins, settings.prices_at)
    distinct, row = np.unique(known, return_inverse=True)
    lead = targets - known[:, None]
    guessed = ahead(prices, records.spot, distinct)[row[:, None], lead.clip(0)]
    spot = np.where(lead < 0, records.spot.take(targets, mode="clip"), guessed)
    load, generation = ahead(loads, records.load_mw, made), ahead(generations, records.generation_mw, made).clip(0)
    scenarios = None
    if guarded:
        clock = records.index.tz_localize(None)
        working = (clock.weekday < SUNDAY - 1) & ~on_holiday(clock, site.country)
        scenarios = NetLoadScenarios(made, load, generation, records.load_mw, records.generation_mw, working, day)
    hoped = hopeful(generation[rows], records, targets, settings.optimism)
    notes = []
    if records.first * records.step_hours < loads.least_days * 24:
        text = f"Until there are {loads.least_days} days of history, forecasts repeat the last week or day."
        notes.append(Note("forecast", text))
    if (site.location or site.weather) and not (
        settings.forecast == "default" and follows_the_sun(axis.hourly(records.generation_mw, 0).values)
    ):
        notes.append(Note("forecast", "`location` and `weather` are unused: only the default PV forecast takes them."))
    return SiteOutlook(every, load[rows] * inside, hoped * inside, spot, False, day - records.first, scenarios), notes
