"""The forecast of PV: what a clear sky would give, times the share of it that is to be expected."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.forecast.boosted import Boosted
from hyflow.forecast.past import DAY, WEEK, Model, Past, leads
from hyflow.forecast.sun import clear_irradiance, follows_the_sun
from hyflow.model.base import Floats, Ints

WEATHER_OUT_AT = 12
"""A day's weather forecast counts as known from this hour of the day before."""
_CLEAR_DAYS = 14
_USUAL_DAYS = 28
_TWILIGHT = 0.05  # kW/m², added to the clear sky so that dawn and dusk have a ratio to it
_FADING_HOURS = (2.0, 8.0, 48.0)
_TRAINING_LEADS = np.array([0, 1, 2, 4, 7, 11, 16, 23, 31, 41])
_MOST_INDEX = 1.1
_CREDIBLE_INDEX = 2.0  # more only shows that the clear sky was too low, as after weeks of snow


@dataclass(frozen=True, eq=False)
class Sky:
    """What is known of the sky over a series, besides the series itself."""

    start: pd.Timestamp
    location: tuple[float, float] | None = None
    """Degrees north and east."""
    weather: Floats | None = None
    """A forecast of irradiance, output or cloud cover for each hour from `start`; NaN where there is none."""


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below > 1e-12)


def _days_before(values: Floats) -> Floats:
    """[day, hour]: the values of the day before."""
    return np.pad(values, (DAY, -len(values) % DAY)).reshape(-1, DAY)


def _within_a_day(origins: Ints, targets: Ints) -> Ints:
    """The target's time of day in the 24 hours from the origin, whose day before is known."""
    return origins + (targets - origins) % DAY


class _Clearness:
    """An hourly series against its clear sky. Days have 24 hours, since the sun does not follow summer time."""

    def __init__(self, values: Floats, sun: Floats) -> None:
        self._sun, hours = sun, np.arange(len(values))
        yields = pd.DataFrame(_days_before(np.nan_to_num(values) / sun[hours]))
        self._best = yields.rolling(_CLEAR_DAYS, min_periods=1).max().to_numpy().ravel()
        self._clear = self.clear(hours, hours) * ~np.isnan(values)
        self._came = np.minimum(np.nan_to_num(values), _CREDIBLE_INDEX * self._clear)

    def clear(self, origins: Ints, targets: Ints) -> Floats:
        """The sun at the target, times the best yield for its sun at that time of day in the last two weeks."""
        return self._sun[targets] * self._best[_within_a_day(origins, targets)]

    def sums(self, origins: Ints, hours: int) -> tuple[Floats, Floats]:
        """What came in the hours before each origin, and what a clear sky would have given."""
        came, clear = (np.append(0.0, np.cumsum(values)) for values in (self._came, self._clear))
        since = np.maximum(origins - hours, 0)
        return came[origins] - came[since], clear[origins] - clear[since]

    def usual(self, origins: Ints) -> Floats:
        """The clear-sky index of the last four weeks."""
        return _ratio(*self.sums(origins, _USUAL_DAYS * DAY))

    def usual_at_that_hour(self, origins: Ints, targets: Ints) -> Floats:
        last = _within_a_day(origins, targets)
        since = np.maximum(last - _USUAL_DAYS * DAY, 0)
        came, clear = (_days_before(values).cumsum(axis=0).ravel() for values in (self._came, self._clear))
        return _ratio(came[last] - came[since], clear[last] - clear[since])


def _ridge(inputs: Floats, wanted: Floats) -> Floats:
    return np.linalg.solve(inputs.T @ inputs + np.eye(inputs.shape[1]), inputs.T @ wanted)


class Solar:
    """clear sky · (the last four weeks' clear-sky index + a ridge regression on how the last hours differed from it)

    The regression minimises squares and has no constant, so it forecasts the mean and learns no season's trend.
    """

    least_hours = 2 * WEEK

    def __init__(self, sky: Sky) -> None:
        self._sky = sky
        self.knows_weather = False
        """Whether the training had a week of weather forecasts. Without that, they are not used."""

    def fit(self, past: Past, end: int) -> None:
        targets = np.arange(WEEK // 2, end).repeat(len(_TRAINING_LEADS))
        origins = targets - np.resize(_TRAINING_LEADS, len(targets))
        plant = self._plant(past)
        clear = plant.clear(origins, targets)
        # A day in winter counts as much as one in summer.
        weight = _ratio(clear, np.maximum(plant.sums(origins, DAY)[1] / 6, clear / _CREDIBLE_INDEX))
        wanted = weight * (_ratio(past.values[targets], clear).clip(0, _CREDIBLE_INDEX) - plant.usual(origins))
        inputs = _deviations(plant, origins, targets) * weight[:, None]
        self._weights = _ridge(inputs, wanted)
        if self._sky.weather is not None:
            known = np.nan_to_num(self._sky.weather[:end])
            self._weather_is_sun, self._weather_spread = follows_the_sun(known), float(known.std()) or 1.0
            told = self._told(past, self._sky.weather, origins, targets) * weight
            rows = ~np.isnan(told)
            self._weights_with_weather = _ridge(np.column_stack([inputs, told])[rows], wanted[rows])
            self.knows_weather = len(np.unique(targets[rows])) >= WEEK

    def predict(self, past: Past, origins: Ints, hours: int) -> Floats:
        plant, (origin, target) = self._plant(past), leads(origins, hours)
        usual, deviations = plant.usual(origin), _deviations(plant, origin, target)
        change = deviations @ self._weights
        if self._sky.weather is not None and self.knows_weather:
            told = self._told(past, self._sky.weather, origin, target)
            change = np.where(np.isnan(told), change, np.dstack([deviations, told]) @ self._weights_with_weather)
        return plant.clear(origin, target) * np.clip(usual + change, 0, np.maximum(usual, _MOST_INDEX))

    def clear_sky(self, past: Past, origins: Ints, hours: int) -> Floats:
        """[origin, lead]: the output under a clear sky, as it is known at each origin. It needs no training."""
        return self._plant(past).clear(*leads(origins, hours))

    def _plant(self, past: Past) -> _Clearness:
        return _Clearness(past.values.clip(0), self._sun(past))

    def _sun(self, past: Past) -> Floats:
        if self._sky.location is None:
            return np.ones(len(past.clock))
        return clear_irradiance(*self._sky.location, self._sky.start, len(past.clock)) + _TWILIGHT

    def _told(self, past: Past, weather: Floats, origins: Ints, targets: Ints) -> Floats:
        """How far the weather forecast for the target lies from its usual; NaN where it is not out at the origin."""
        hours = len(past.clock)
        weather = np.append(weather, np.full(hours, np.nan))[:hours]
        if self._weather_is_sun:
            sky = _Clearness(weather.clip(0), self._sun(past))
            clear = sky.clear(origins, targets)
            told = _ratio(weather[targets] - sky.usual(origins) * clear, clear)
        else:
            usual = pd.Series(weather).rolling(_USUAL_DAYS * DAY, min_periods=1).mean().to_numpy()
            told = (weather[targets] - usual[origins - 1]) / (3 * self._weather_spread)
        out = past.clock[targets] // DAY <= (past.clock[origins] + DAY - WEATHER_OUT_AT) // DAY
        return np.where(out & ~np.isnan(weather[targets]), told.clip(-2, 2), np.nan)


def _deviations(plant: _Clearness, origins: Ints, targets: Ints) -> Floats:
    """[..., feature]: how the target's time of day, and the last hour, hours and day, differ from the usual index."""
    usual, clear_day = plant.usual(origins), plant.sums(origins, DAY)[1]
    features: list[np.ndarray] = [plant.usual_at_that_hour(origins, targets) - usual]
    for hours in (1, 4, DAY):
        came, clear = plant.sums(origins, hours)
        deviation = _ratio(came - usual * clear, clear + 0.01 * clear_day)
        features += [deviation * np.exp((origins - targets) / fading) for fading in _FADING_HOURS]
    return np.stack(features, axis=-1).clip(-1, 1)


class Generation:
    """`Solar` if the history follows the sun, and `Boosted` for other generators, such as wind or CHP."""

    least_hours = Solar.least_hours

    def __init__(self, sky: Sky) -> None:
        self._sky = sky

    def fit(self, past: Past, end: int) -> None:
        self._model: Model = Solar(self._sky) if follows_the_sun(past.values[:end]) else Boosted()
        self._model.fit(past, end)

    def predict(self, past: Past, origins: Ints, hours: int) -> Floats:
        return self._model.predict(past, origins, hours)
