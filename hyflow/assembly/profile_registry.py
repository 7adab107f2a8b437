"""The profiles that a system's cells share, gathered while the cells are put together."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from hyflow.assembly.given_columns import GivenSteps
from hyflow.assembly.series import scenario_series
from hyflow.assembly.yearly_means import YearlyMeans, whole_years
from hyflow.errors import InputError
from hyflow.io.time.periods import YEAR, Period
from hyflow.model.base import CO2_PRICE, Floats, Note
from hyflow.model.hub import heat_pump_cop
from hyflow.model.region import Region
from hyflow.model.technologies import EnergyCarrier
from hyflow.model.values import Profiles, ProfileSum, Value
from hyflow.profiles.cars import CarShapes
from hyflow.profiles.climate import year_round
from hyflow.profiles.demand import DemandShapes, follows_temperature
from hyflow.settings.scenario import Scenario
from hyflow.units import HOURS_PER_MEAN_YEAR

_ALWAYS = ("electricity_price", "gas_price", "temperature_c")
_PRICE_LEVEL_SPAN = "30D"


class ProfileRegistry:
    """Hands out a `ProfileSum` for each series, and calculates the series when it is first asked for."""

    def __init__(
        self, series: pd.DataFrame, region: Region, scenario: Scenario, given_steps: GivenSteps | None = None
    ) -> None:
        self.series = series
        self.given_steps: GivenSteps = {} if given_steps is None else given_steps
        self.period = Period.of_index(series.index, region.timezone)
        self.yearly_means = YearlyMeans(series, self.given_steps, region, scenario)
        self.measured_outputs: set[str] = set()
        self._country = region.country
        self.timezone = region.timezone
        self.step_hours = scenario.step_hours
        self.settings = scenario.profiles
        hours = len(series.index[whole_years(series.index, region.timezone)]) * self.step_hours
        each_year = hours / max(1, round(hours / HOURS_PER_MEAN_YEAR))
        self.hours_a_year = each_year if abs(each_year - HOURS_PER_MEAN_YEAR) <= 24 else HOURS_PER_MEAN_YEAR
        self._heating, self._co2_eur_per_t = scenario.heating, scenario.prices.co2_eur_per_t
        self._arrays: dict[str, Floats] = {name: series[name].to_numpy(float) for name in _ALWAYS}
        self._shapes = DemandShapes(
            series.index, region.timezone, region.country, series["temperature_c"], scenario.profiles
        )

    @classmethod
    def of_scenario(cls, region: Region, scenario: Scenario, notes: list[Note]) -> "ProfileRegistry":
        """On the scenario's series, with notes on what is assumed if they cover less than a year."""
        given_steps: GivenSteps = {}
        registry = cls(scenario_series(region, scenario, notes, given_steps), region, scenario, given_steps)
        if registry.period.length < YEAR:
            text = (
                f"The series cover {registry.period}. Demand takes the share of a year that its profiles give this "
                "period. Equipment and grids that are assumed are sized for this period alone, and seasonal stores "
                "plan as if it repeated."
            )
            notes.append(Note("series", text))
            if registry.series["temperature_c"].nunique() > 1:
                climate = scenario.profiles.climate
                text = (
                    f"To find the period's share of a year's heat, the other days are assumed to have a mean of "
                    f"{climate.mean_c:g} °C ± {climate.swing_k:g} K between July and January (profiles.climate)."
                )
                notes.append(Note("series", text))
        return registry

    def named(self, name: str, make: Callable[[], Floats]) -> ProfileSum:
        """The profile of that name, which `make` gives if it is new."""
        if name not in self._arrays:
            self._arrays[name] = make()
        return ProfileSum({name: 1.0})

    def new(self, name: str, values: Floats) -> ProfileSum:
        """A profile of its own, whatever others have that name."""
        return self.named(f"{name} #{len(self._arrays)}", lambda: values)

    def price(self, carrier: EnergyCarrier) -> ProfileSum | None:
        """What a carrier is traded at; None if it is not."""
        if isinstance(carrier.price, str):
            name = carrier.price
            return self.named(name, lambda: self.series[name].to_numpy(float))
        return None if carrier.price is None else ProfileSum(constant=carrier.price)

    def co2_price(self) -> ProfileSum | float:
        """EUR/t: the series if there is one, or else the scenario's number."""
        if CO2_PRICE in self.series:
            return self.named(CO2_PRICE, lambda: self.series[CO2_PRICE].to_numpy(float))
        return self._co2_eur_per_t

    def price_with_co2(self, carrier: EnergyCarrier) -> ProfileSum:
        """What burning a MWh of a carrier costs."""
        return (self.price(carrier) or ProfileSum()) + self.co2_price() * carrier.co2_t_per_mwh

    def price_level(self) -> ProfileSum:
        """The mean size of the electricity price in the month around each step. Costs in its terms suit any year."""

        def level() -> Floats:
            return self.series["electricity_price"].abs().rolling(_PRICE_LEVEL_SPAN, center=True).mean().to_numpy(float)

        return self.named("price level", level)

    def adopt(self, profiles: Mapping[str, Floats], sums: Sequence[ProfileSum]) -> list[ProfileSum]:
        """Sums that use `profiles` beside the registry's. Those join the registry without replacing any."""
        renamed = {name: self.new(name, values) for name, values in profiles.items()}
        return [
            sum(
                (renamed.get(name, ProfileSum({name: 1.0})) * weight for name, weight in series.weights.items()),
                ProfileSum(),
            )
            + series.constant
            for series in sums
        ]

    def demand(self, key: str, offset_k: float) -> ProfileSum:
        """MW for each MWh a year. Places share a profile if their temperatures round to the same kelvin."""
        offset = round(offset_k) if follows_temperature(key) else 0
        return self.named(f"demand {key} {offset:+}K", lambda: self._shapes.shape(key, offset))

    def set_demand(self, key: str, mw_per_mwh: Floats) -> None:
        """Gives `demand` a measured shape."""
        self._arrays[f"demand {key} +0K"] = mw_per_mwh

    def cop(self, offset_k: float) -> ProfileSum:
        """The COP of heat pumps at a place that is `offset_k` warmer than the region."""
        offset, supply_c, grade = round(offset_k), self._heating.heat_pump_supply_c, self._heating.heat_pump_grade
        return self.named(
            f"cop {offset:+}K", lambda: heat_pump_cop(self._arrays["temperature_c"] + offset, supply_c, grade)
        )

    def seasonal_cop(self, key: str, offset_k: int) -> float:
        """A whole year's heat of the shape `key` over the electricity that heat pumps take for it."""
        if self.period.length >= YEAR:
            heat_mw, cop = self.values(self.demand(key, offset_k)), self.values(self.cop(offset_k))
            heat_mw, cop = (values[whole_years(self.series.index, self.timezone)] for values in (heat_mw, cop))
        else:
            temperature_c, shapes = self._year_round
            heat_mw, heating = shapes.shape(key, offset_k), self._heating
            cop = heat_pump_cop(
                temperature_c.to_numpy() + offset_k, heating.heat_pump_supply_c, heating.heat_pump_grade
            )
        return float(heat_mw.sum() / (heat_mw / cop).sum())

    @cached_property
    def _year_round(self) -> tuple[pd.Series, DemandShapes]:
        temperature_c = year_round(self.series["temperature_c"], self.timezone, self.settings.climate)
        shapes = DemandShapes(temperature_c.index, self.timezone, self._country, temperature_c, self.settings)
        return temperature_c, shapes

    def per_cop(self, heat: ProfileSum, offset_k: float) -> ProfileSum:
        """The electricity that heat pumps at such a place take to deliver `heat` as it is needed."""
        cop = self.values(self.cop(offset_k))

        def divided(name: str) -> ProfileSum:
            return self.named(f"{name} per cop {round(offset_k):+}K", lambda: self._arrays[name] / cop)

        return sum((divided(name) * weight for name, weight in heat.weights.items()), ProfileSum())

    def times(self, value: Value, profile: str | None) -> ProfileSum:
        """A value multiplied by one of the registry's profiles, step by step; by 1 for None."""
        if isinstance(value, np.ndarray):
            value = self.new("values", value)
        series = ProfileSum() + value
        if profile is None:
            return series

        def multiplied(name: str) -> ProfileSum:
            return self.named(f"{name} times {profile}", lambda: self._arrays[name] * self._arrays[profile])

        terms = (multiplied(name) * weight for name, weight in series.weights.items())
        return sum(terms, ProfileSum({profile: series.constant}))

    def warmth(self, sign: int) -> ProfileSum:
        """How far each day is above the mean temperature (sign 1) or below it (-1), as a share of the farthest."""

        def shares() -> Floats:
            temperature = self._year_round[0].tz_convert(self.timezone)
            days = temperature.groupby(temperature.index.normalize()).transform("mean").to_numpy(float)
            beyond = np.maximum(sign * (days - days.mean()), 0)
            share = beyond / beyond.max() if beyond.max() > 1e-6 else np.ones(len(days))
            return share[slice(*self.period.positions(temperature.index))]

        return self.named(f"warmth {sign:+}", shares)

    def cars(self, what: str) -> ProfileSum:
        """The profile of that name among the `CarShapes`."""
        return self.named(f"cars {what}", lambda: getattr(self._car_shapes, what))

    @cached_property
    def _car_shapes(self) -> CarShapes:
        return self._shapes.cars()

    def output(self, profile: str, annual_gwh: float) -> ProfileSum:
        """That much a year in the shape of one of the region's series, or evenly without one."""
        mean_mw = 1000 * annual_gwh / self.hours_a_year
        if not profile or not annual_gwh:
            return ProfileSum(constant=mean_mw)
        return self.named(f"output {profile}", lambda: self._per_mean(profile)) * mean_mw

    def set_output(self, profile: str, output_mw: Floats, annual_gwh: float) -> None:
        """Gives `output` a measured profile, which with `annual_gwh` is `output_mw`."""
        self.measured_outputs.add(profile)
        self._arrays[f"output {profile}"] = output_mw / (1000 * annual_gwh / self.hours_a_year)

    def full_load_gwh_per_mw(self, profile: str) -> float:
        """A year's output if the series is per unit of capacity; one that exceeds 1 reaches capacity at its peak."""
        share = self.yearly_means.of(profile) / max(self.series[profile].max(), 1.0) if profile else 1.0
        return float(share) * self.hours_a_year / 1000

    def _per_mean(self, profile: str) -> Floats:
        shape = self.series[profile].clip(lower=0).to_numpy(float)
        if (mean := self.yearly_means.of(profile, shape)) <= 0:
            raise InputError(f"The series {profile} is never above zero, so it cannot shape a plant's output.")
        return shape / mean

    def values(self, series: Value | None) -> Floats:
        """A value in every step; zero for None."""
        if not isinstance(series, ProfileSum):
            return np.zeros(len(self.series)) + (0.0 if series is None else series)
        total = np.full(len(self.series), float(series.constant))
        for name, weight in series.weights.items():
            total += weight * self._arrays[name]
        return total

    def peak(self, value: Value) -> float:
        return value if isinstance(value, float) else float(self.values(value).max())

    def profiles(self) -> Profiles:
        """All profiles that were asked for so far."""
        return Profiles(tuple(self._arrays), np.array(list(self._arrays.values())))


def is_zero(series: ProfileSum) -> bool:
    return not (series.constant or any(series.weights.values()))
