"""A plant profile's mean over a year, which ties it to yearly energy, also if less or more than a year is known."""

import pandas as pd

from hyflow.assembly.given_columns import GivenSteps
from hyflow.assembly.technologies import catalogue_of
from hyflow.io.time.periods import YEAR, Period
from hyflow.model.base import Floats, Note
from hyflow.model.region import Region
from hyflow.model.technologies import with_role
from hyflow.settings.scenario import Scenario
from hyflow.units import HOURS_PER_MEAN_YEAR

_USUAL_FULL_LOAD_HOURS = {"pv": 1000.0, "wind": 2200.0}  # assumed, for Central Europe


def whole_years(index: pd.DatetimeIndex, timezone: str) -> slice:
    """The steps of an axis's whole calendar years; failing those, of its first 365 days or fewer."""
    period = Period.of_index(index, timezone)
    return slice(*(period.years_within() or Period(period.start, period.start + YEAR)).positions(index))


class YearlyMeans:
    """A share of capacity that is known for less than a year takes its yearly mean from the plants' full-load hours.

    Together they then yield their capacity times the profile, and each in proportion to its yearly energy.
    """

    def __init__(self, series: pd.DataFrame, given_steps: GivenSteps, region: Region, scenario: Scenario) -> None:
        self._series, self._given_steps, self._region, self._scenario = series, given_steps, region, scenario
        self._years = whole_years(series.index, region.timezone)

    def of(self, profile: str, values: Floats | None = None) -> float:
        """The yearly mean of a series, or of `values` that stand for it."""
        if self._is_short(profile) and (hours := self._full_load_hours(profile)):
            return hours / HOURS_PER_MEAN_YEAR
        return float((self._series[profile].to_numpy(float) if values is None else values)[self._years].mean())

    def notes(self, profiles: set[str]) -> list[Note]:
        """What is assumed for those of the profiles that are known for less than a year."""
        texts = [
            f"{name} is known for less than a year. As a share of capacity, it is taken to give {hours:,.0f} full-load "
            "hours in a whole one, by its plants' annual_gwh or else as is usual."
            if (hours := self._full_load_hours(name))
            else f"{name} is known for less than a year, and its mean in that time is assumed to be the year's."
            for name in sorted(profiles - {""})
            if self._is_short(name)
        ]
        return [Note("plants", text) for text in texts]

    def _is_short(self, profile: str) -> bool:
        index, shape = self._series.index, self._series[profile]
        steps = (0, len(index))
        if profile not in self._region.series:
            steps = self._given_steps.get(f"series.{profile}", steps)
        is_constant = shape.min() == shape.max() > 0
        return (steps[1] - steps[0]) * (index[1] - index[0]) < YEAR and not is_constant

    def _full_load_hours(self, profile: str) -> float | None:
        """None unless the profile is a share of capacity."""
        if self._series[profile].max() > 1:
            return None
        plants, technologies = self._region.plants, catalogue_of(self._scenario).technologies
        usual = plants["technology"].map({name: row.profile for name, row in technologies.items()})
        shaped = plants["profile"].where(plants["profile"].fillna("") != "", usual) == profile
        plants = plants[shaped & plants["technology"].isin(with_role(technologies, "must_run", "load"))]
        stating = plants[(plants["annual_gwh"] > 0) & (plants["capacity_mw"] > 0)]
        if len(stating):
            return float(1000 * stating["annual_gwh"].sum() / stating["capacity_mw"].sum())
        return _USUAL_FULL_LOAD_HOURS.get(profile)
