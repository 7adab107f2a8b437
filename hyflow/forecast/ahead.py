"""Causal forecasts of a series at its own step."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Literal

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.forecast import lagged
from hyflow.forecast.boosted import Boosted
from hyflow.forecast.naive import SeasonalNaive
from hyflow.forecast.past import DAY, WEEK, Model, Past
from hyflow.forecast.within_hour import Steps
from hyflow.model.base import Floats, Ints

MODELS: dict[str, Callable[[], Model]] = {
    "naive": SeasonalNaive,
    "linear": lagged.linear,
    "perceptron": lagged.perceptron,
    "default": Boosted,
}

_RETRAINING_GROWTH = 1.5


@dataclass(frozen=True)
class TimeAxis:
    """When a series' steps fall."""

    start: pd.Timestamp
    """The start of the first step, with a time zone."""
    step_hours: float
    timezone: str = "UTC"
    """The clock that habits follow."""
    country: str = ""
    """ISO code for public holidays; empty for none."""

    def hourly(self, values: Floats, hours_beyond: int) -> Past:
        """The hourly means over the whole hours that the values cover."""
        hours = int(len(values) * self.step_hours + 1e-9)
        means = _means(values, self.step_hours, np.arange(hours + 1.0))
        return Past.of(means, self.start, hours_beyond, self.timezone, self.country)


class Forecaster:
    """Forecasts hourly means and spreads them over the series' steps.

    The model is trained anew whenever the history has grown by half. A forecast depends on the history alone, never
    on earlier calls, so a resumed run repeats it. While the history is shorter than `least_days` the forecast is the
    naive one, and with less than an hour it is `prior`. Steps shorter than an hour get their hour's mean, or with
    `pattern` also the usual course of such a series within the hour.
    """

    def __init__(
        self, model: str | Model, axis: TimeAxis, prior: float = 0.0, pattern: Literal["price", "power"] | None = None
    ) -> None:
        if isinstance(model, str) and model not in MODELS:
            raise InputError(f"There is no forecast model {model!r}. Choose one of {', '.join(MODELS)}.")
        self._model = MODELS[model]() if isinstance(model, str) else model
        self._pattern = pattern
        self._trained_on: Floats = np.zeros(0)
        self._axis = axis
        self._prior = prior
        self.least_days = self._model.least_hours // DAY

    def ahead(self, history: Floats, steps: int) -> Floats:
        """The `steps` values that follow `history`, which begins at the axis' start."""
        return self.rolling(history, np.array([len(history)]), steps)[0]

    def rolling(self, values: Floats, origins: Ints, steps: int) -> Floats:
        """[origin, step]: `ahead(values[:origin], steps)` for each origin, only much quicker."""
        if not np.isfinite(values).all():
            raise InputError("A series to forecast has gaps. Fill them first.")
        step_hours = self._axis.step_hours
        hours = ceil(steps * step_hours) + 1
        past = self._axis.hourly(values, hours)
        known = (origins * step_hours + 1e-9).astype(np.int64)
        hourly = np.full((len(origins), hours), self._prior)
        ends = np.array([self._training_end(count) for count in known])
        for end in np.unique(ends[known > 0]):
            rows = (ends == end) & (known > 0)
            hourly[rows] = self._trained(past, end).predict(past, known[rows], hours)
        if self._pattern and (per_hour := round(1 / step_hours)) > 1:
            spread = Steps(values, per_hour, self._pattern == "price").spread(past, known, hourly)
            return np.take_along_axis(spread, (origins - known * per_hour)[:, None] + np.arange(steps), axis=1)
        edges = (origins[:, None] + np.arange(steps + 1)) * step_hours - known[:, None]
        return np.array([_means(row, 1.0, edge) for row, edge in zip(hourly, edges, strict=True)])

    def _training_end(self, known_hours: int) -> int:
        end, following = 0, self._model.least_hours
        while following <= known_hours:
            end, following = following, max(int(following * _RETRAINING_GROWTH), following + WEEK)
        return end

    def _trained(self, past: Past, end: int) -> Model:
        if end == 0:
            return SeasonalNaive()
        if not np.array_equal(self._trained_on, past.values[:end]):
            self._model.fit(past, end)
            self._trained_on = past.values[:end]
        return self._model


def _means(values: Floats, step_hours: float, edges_hours: Floats) -> Floats:
    """The means of a stepped series between the edges."""
    integral = np.concatenate([[0.0], np.cumsum(values)]) * step_hours
    return np.diff(np.interp(edges_hours, np.arange(len(integral)) * step_hours, integral)) / np.diff(edges_hours)
