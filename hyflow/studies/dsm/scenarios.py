"""What the rest of a day's prices may be, judged from its steps so far and from earlier days."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.linear_model import Ridge

from hyflow.model.base import Floats, Ints
from hyflow.studies.dsm.consumers import HOURS

_REFIT_DAYS = 28
_USUAL_DAYS = 28


@dataclass(frozen=True, eq=False)
class PriceDays:
    """Days of 24 or 96 prices, in order. Those before `first` are history, and the rest are to be operated."""

    prices: Floats
    weekday: Ints
    first: int

    @property
    def history(self) -> Floats:
        return self.prices[: self.first]

    @property
    def operated(self) -> Floats:
        return self.prices[self.first :]

    @property
    def per_hour(self) -> int:
        return int(self.prices.shape[1]) // HOURS

    def known(self, steps: int, previous_hours: int) -> Floats:
        """[day, step]: the end of the day before, and the first `steps`. The very first day precedes itself."""
        before = np.vstack([self.prices[:1], self.prices[:-1]])
        return np.hstack([before[:, (HOURS - previous_hours) * self.per_hour :], self.prices[:, :steps]])


def nearest(known: Floats, history: Floats, k: int) -> Floats:
    """[day, day of history]: the k nearest by Euclidean distance d weigh 1/(1 + d), scaled to sum to one."""
    distance = cdist(known, history)
    chosen = np.argsort(distance, axis=1, kind="stable")[:, :k]
    weights = np.zeros_like(distance)
    np.put_along_axis(weights, chosen, 1 / (1 + np.take_along_axis(distance, chosen, axis=1)), axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


def _recent_mean(prices: Floats, count: int) -> Floats:
    """[day, step]: the mean of the `count` days before, as far as there are any."""
    sums, day = np.vstack([np.zeros(prices.shape[1]), np.cumsum(prices, axis=0)]), np.arange(len(prices)).clip(1)
    since = (day - count).clip(0)
    return (sums[day] - sums[since]) / (day - since)[:, None]


def regression(days: PriceDays) -> list[Floats]:
    """For each step, the expected prices [operated day, later step] once that step's price is known.

    A ridge regression on deviations from the last four weeks' mean day: today's so far, yesterday's and the last
    week's, and the weekday. It learns anew every four weeks, from all days that are over. Spikes are clipped.
    """
    usual, steps = _recent_mean(days.prices, _USUAL_DAYS), days.prices.shape[1]
    today, yesterday, week = days.prices - usual, *(_recent_mean(days.prices, count) - usual for count in (1, 7))
    expected = [usual[days.first :, step + 1 :].copy() for step in range(steps)]
    for start in range(days.first, len(days.prices), _REFIT_DAYS):
        spread = float(np.quantile(np.abs(today[1:start]), 0.9)) or 1.0
        now, before, lately = (np.clip(deviation / spread, -3, 3) for deviation in (today, yesterday, week))
        fixed, block = np.hstack([before, lately, np.eye(7)[days.weekday]]), slice(start, start + _REFIT_DAYS)
        for step in range(steps - 1):
            inputs = np.hstack([2 * now[:, : step + 1], fixed])  # doubled, today's steps are damped less
            model = Ridge(alpha=3.0 * days.per_hour).fit(inputs[1:start], now[1:start, step + 1 :])
            change = model.predict(inputs[block]).reshape(-1, steps - 1 - step)
            expected[step][start - days.first :][:_REFIT_DAYS] += change * spread
    return expected
