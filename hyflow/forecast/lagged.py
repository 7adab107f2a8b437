"""Linear regression and the perceptron. Both forecast one hour, then feed that forecast back in."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor

from hyflow.forecast.past import DAY, WEEK, Past, known_mean, leads
from hyflow.model.base import Floats, Ints


class Lagged:
    """x[t] = f(x[t-1], ..., x[t-24], the mean of this hour of the week over the last four weeks)"""

    least_hours = 2 * WEEK

    def __init__(self, regressor: Any) -> None:
        self._regressor = regressor

    def fit(self, past: Past, end: int) -> None:
        known = past.values[:end]
        self._centre, self._spread = known.mean(), known.std() or 1.0
        self._range = known.min(), known.max()
        hours = np.arange(WEEK + 1, end)
        inputs = np.column_stack([past.latest(hours, DAY), _four_week_mean(past, hours, hours)])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the cap on epochs is meant
            self._regressor.fit(self._scaled(inputs), self._scaled(known[hours]))

    def predict(self, past: Past, origins: Ints, hours: int) -> Floats:
        usual = _four_week_mean(past, *leads(origins, hours))
        lags = past.latest(origins, DAY)
        result = np.empty((len(origins), hours))
        for lead in range(hours):
            answer = self._regressor.predict(self._scaled(np.column_stack([lags, usual[:, lead]])))
            result[:, lead] = np.clip(answer * self._spread + self._centre, *self._range)  # feedback must not run away
            lags = np.column_stack([result[:, lead], lags[:, :-1]])
        return result

    def _scaled(self, values: Floats) -> Floats:
        return (values - self._centre) / self._spread


def _four_week_mean(past: Past, origins: Ints, targets: Ints) -> Floats:
    return known_mean(past.at(past.same_hour(origins, targets, period_days=7, count=4)))


def linear() -> Lagged:
    """Least squares, with just enough damping to cope with a series that repeats itself exactly."""
    return Lagged(Ridge(alpha=1e-3))


def perceptron() -> Lagged:
    """Hidden layers of 24 and 12 tanh neurons, stopped early on held-out hours."""
    return Lagged(
        MLPRegressor(
            hidden_layer_sizes=(24, 12), activation="tanh", learning_rate_init=0.01, early_stopping=True, random_state=0
        )
    )
