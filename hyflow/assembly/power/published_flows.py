"""A region's published border flows, on a scenario's time axis."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.model.region import BorderFlows, Region
from hyflow.settings.scenario import Scenario

_CONSTANT_WITHIN_MW = 1e-6


@dataclass(frozen=True, eq=False)
class PublishedTransit:
    """A neighbour's flow is `transit + share · (the region's net import - Σ transit)`."""

    transit_mw: pd.DataFrame
    """[step, country] Import is positive."""
    shares: Mapping[str, float]
    """By country; none is negative."""
    from_kv: float
    """Tie lines below this voltage take no part, unless a country has no other."""


def published_transit(
    region: Region, series: pd.DataFrame, scenario: Scenario, notes: list[Note]
) -> PublishedTransit | None:
    """The month's mean flow, plus the response to each series abroad less its mean of that month.

    A series that grows is scaled with its mean, so growth widens the swings and leaves the monthly sums. None unless
    the scenario asks for published flows.
    """
    if scenario.power.border_flows != "published":
        return None
    if (flows := region.border_flows) is None:
        raise InputError(
            f"power.border_flows is published, but the region {region.name} has no published flows. Set it to "
            "constant, and give power.transit_gwh or power.measured_flows."
        )
    months = _months(series.index, region.timezone)
    transit_mw = _monthly_mean_mw(flows, months.unique(), region, notes).loc[months].set_axis(series.index)
    abroad_mw, factors = series[flows.response.columns], scenario.growth.neighbours.factors
    unknown = [name for name in abroad_mw if np.ptp(abroad_mw[name]) < _CONSTANT_WITHIN_MW]
    known = [name for name in abroad_mw if name not in unknown]
    grown_mw = abroad_mw[known] * [factors.get(name, 1.0) for name in known]
    if known:
        swing_mw = grown_mw - grown_mw.groupby(months).transform("mean")
        transit_mw += swing_mw @ flows.response[known].T
    text = f"Border flows follow {flows.publisher}'s monthly sums, and answer {some(['the net import', *known])}."
    if unknown:
        text += f" They cannot answer what is constant here: {some(unknown)}. Give a file in MW under `series`."
    if not known:
        text += " So the borders' shares are those fitted to the net import alone."
    notes.append(Note("power", text))
    # A negative share is within the error of the fit, and could leave an island's shares without a positive sum.
    shares = (flows.shares if known else flows.shares_alone).clip(lower=0)
    return PublishedTransit(transit_mw, shares.to_dict(), flows.from_kv)


def _months(index: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    """The first day of each step's local month."""
    return index.tz_convert(timezone).tz_localize(None).to_period("M").to_timestamp()


def _monthly_mean_mw(flows: BorderFlows, months: pd.DatetimeIndex, region: Region, notes: list[Note]) -> pd.DataFrame:
    """[month, country] A month that is not published comes from the region's own year, as its weather does."""
    monthly_gwh = flows.monthly_gwh.dropna()
    starts = monthly_gwh.index
    lengths = (starts + pd.offsets.MonthBegin()).tz_localize(region.timezone) - starts.tz_localize(region.timezone)
    mean_mw = 1000 * monthly_gwh.div(lengths / pd.Timedelta(hours=1), axis=0)
    own_year = region.series.index[len(region.series) // 2].year
    if len(lacking := months.difference(starts)):
        text = (
            f"{flows.publisher}'s border flows run from {starts[0]:%Y-%m} to {starts[-1]:%Y-%m}, so {lacking[0]:%Y-%m} "
            f"to {lacking[-1]:%Y-%m} take those of the same months of {own_year}."
        )
        notes.append(Note("power", text))
    return mean_mw.loc[[month.replace(year=own_year) if month in lacking else month for month in months]].set_axis(
        months
    )
