"""The way into this package: from a sector's yearly energy to its power in each step."""

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.model.base import ELECTRICITY, Floats
from hyflow.profiles.calendar import QUARTER_HOUR, local_years
from hyflow.profiles.cars import CarShapes, fleet
from hyflow.profiles.climate import complete_years, year_round
from hyflow.profiles.district_heat import network_load_k
from hyflow.profiles.electricity import cooling_factor, shift_load, standard_load
from hyflow.profiles.heat import COOKING, heat_load
from hyflow.settings.profiles import ProfileSettings, ShiftPatterns

_HEAT = "heat_"
HEAT_NETWORK = _HEAT + "network"
INDUSTRIAL_HEATING = _HEAT + "GHD"
_HEATING_OF = {"H0": "HEF", "G0": "GBD", "L0": "GMF"}  # the thesis's choice; industry's buildings take GHD
_HOUR = pd.Timedelta(hours=1)
_DEFAULTS = ProfileSettings()


def shape_key(sector: str, carrier: str, use: str, settings: ProfileSettings = _DEFAULTS) -> str:
    """The name of the shape of a row of demand. Rows with one name share one profile."""
    if sector not in settings.sector_patterns:
        raise InputError(
            f"demand: the sector {sector!r} has no load pattern. Give it one under profiles.sector_patterns, "
            f"or use one of {', '.join(sorted(settings.sector_patterns))}."
        )
    pattern = settings.sector_patterns[sector]
    if use == "heating":
        return _HEAT + _HEATING_OF.get(pattern, "GHD")
    if carrier != ELECTRICITY and pattern in _HEATING_OF:
        return COOKING
    return pattern


def gas_shares(key: str, settings: ProfileSettings = _DEFAULTS) -> dict[str, float]:
    """The shapes that gas of the shape `key` takes, each with its share. Cold air and feed water need more of it."""
    share = settings.process_gas_weather_share
    return {key: 1 - share, INDUSTRIAL_HEATING: share} if share and key in ShiftPatterns.model_fields else {key: 1.0}


def district_heat_key(key: str, settings: ProfileSettings = _DEFAULTS) -> str:
    """The shape that demand of the shape `key` takes if a district-heat network supplies it.

    A network's shape holds its buildings' heating and their hot water. Process heat keeps its own.
    """
    in_buildings = follows_temperature(key) or key == COOKING
    return HEAT_NETWORK if in_buildings and settings.district_heat.method == "network" else key


def follows_temperature(key: str) -> bool:
    """Whether a place's temperature offset changes this shape."""
    return key.startswith(_HEAT)


class DemandShapes:
    """Shapes on a regular UTC index of any step and length, in MW for each MWh a year.

    A shape is worked out for whole local calendar years and sums to one in each, so that a week of it is the same
    whether the week or the year is asked for. `year_round` completes a short `temperature_c`.
    """

    def __init__(
        self,
        index_utc: pd.DatetimeIndex,
        timezone: str,
        country: str,
        temperature_c: pd.Series,
        settings: ProfileSettings = _DEFAULTS,
    ) -> None:
        step = index_utc[1] - index_utc[0] if len(index_utc) > 1 else pd.Timedelta(index_utc.freq or QUARTER_HOUR)
        known = year_round(temperature_c.dropna(), timezone, settings.climate)
        asked = index_utc[[0, -1]].tz_convert(timezone).year
        complete = complete_years(known.index, timezone)
        self._settings = settings
        self._scale_years = {
            year: min(complete, key=lambda other: abs(other - year)) for year in range(asked[0], asked[1] + 1)
        }
        years = [*self._scale_years, *self._scale_years.values()]
        self._calendar = calendar = local_years(min(years), max(years), timezone, country, settings)

        def quarters(times: pd.DatetimeIndex) -> Floats:
            return np.asarray((times - calendar.index[0]) / QUARTER_HOUR, dtype=float)

        self._edges = quarters(index_utc.append(index_utc[-1:] + step))
        self._temperature_c = np.interp(np.arange(len(calendar.index)), quarters(known.index), known.to_numpy(float))

    def shape(self, key: str, temperature_offset_k: float = 0.0) -> Floats:
        """The shape that `shape_key` or `district_heat_key` named, at a place that much warmer than `temperature_c`."""
        calendar, settings = self._calendar, self._settings
        if key == HEAT_NETWORK:
            raw = network_load_k(calendar, self._temperature_c + temperature_offset_k, settings.district_heat)
            return self._per_mwh(raw, weather=True)
        if follows_temperature(key) or key == COOKING:
            temperature_c = self._temperature_c + (0 if key == COOKING else temperature_offset_k)
            raw = heat_load(key.removeprefix(_HEAT), calendar, temperature_c, settings)
            return self._per_mwh(raw, weather=True)
        if key == "G0":
            raw = standard_load(key, calendar, settings) * cooling_factor(self._temperature_c, settings)
            return self._per_mwh(raw, weather=settings.cooling_per_k > 0)
        if key in _HEATING_OF:
            return self._per_mwh(standard_load(key, calendar, settings))
        if key == "constant":
            return self._per_mwh(np.ones(len(calendar.index)))
        return self._per_mwh(shift_load(getattr(settings.shifts, key), calendar))

    def mean_network_load_k(self) -> float:
        """The size of a district-heat network's load over the index, by which one weather compares with another."""
        raw = network_load_k(self._calendar, self._temperature_c, self._settings.district_heat)
        return float(self._step_means(raw).mean())

    def cars(self) -> CarShapes:
        """Driving and uncontrolled charging in MW for each MWh a year, and the share of cars plugged in."""
        raw = fleet(self._calendar, self._settings.cars)
        return CarShapes(self._per_mwh(raw.driving), self._per_mwh(raw.charging), self._step_means(raw.plugged_in))

    def _per_mwh(self, raw: Floats, weather: bool = False) -> Floats:
        """A year whose weather is known only in part keeps the scale of the nearest complete one."""
        year = self._calendar.year
        power = np.zeros_like(raw)
        for asked, nearest in self._scale_years.items():
            power[year == asked] = raw[year == asked] / raw[year == (nearest if weather else asked)].sum()
        return self._step_means(power * (_HOUR / QUARTER_HOUR))

    def _step_means(self, quarterly: Floats) -> Floats:
        integral = np.interp(self._edges, np.arange(len(quarterly) + 1), np.concatenate([[0], quarterly.cumsum()]))
        return np.diff(integral) / np.diff(self._edges)
