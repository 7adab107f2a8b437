"""The price process, calibrated from past prices alone.

    price[step] = forward[step] + slow[day] + fast[day] + noise[step]

It is additive, so negative prices need no special care. The forward curve is the last year's level, plus a season,
plus a shape by time and kind of day, plus what the last weeks have added to these. The slow state is a running mean
of the deviations from it, and the fast state is the rest of a day's deviation. Both revert to zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri

from hyflow.model.base import Floats
from hyflow.studies.hydro.days import YEAR_DAYS, Days
from hyflow.studies.hydro.processes.reverting import Reverting

_SEASON_HALF_LIFE_DAYS = 3 * YEAR_DAYS
_SHAPE_HALF_LIFE_DAYS = YEAR_DAYS
_LOOK_AHEAD_DAYS = 90
"""The slow state is fitted to predict up to this far ahead: about as long as a seasonal store holds its water."""
_CHANGE_DAYS = 30
"""The slow state's spread is fitted to its changes over this time."""
_GAINS = np.geomspace(0.02, 0.5, 12)
_PERSISTENCES = 0.5 ** (1 / np.geomspace(3, YEAR_DAYS, 14))
_PAIRS = tuple(product(_GAINS.tolist(), _PERSISTENCES.tolist()))
_SLOW_PAIRS = tuple((gain, persistence) for gain, persistence in _PAIRS if 0.05 < gain < 0.16 and persistence > 0.97)
"""Restating removes some slow moves, and the slow state must not take up the weather in their place."""
_LEAST_NOISE = 0.1
_RECENT_HALF_LIFE_DAYS = 10
_FADE_HALF_LIFE_DAYS = 45
_RECENT_TRUST = 0.7
_OTHER_KIND = 0.3
"""The weight of working days in the recent shape of days off, and the other way round."""


@dataclass(frozen=True, eq=False)
class RecentPrices:
    """What the last weeks showed beyond the usual curve. It fades with time."""

    shift: float
    """Of the level. It is part of the forward curve, so that the states' grid lies around today's prices."""
    persistence: float
    shape: Floats
    """[working day or day off, slot], such as a deeper dip at noon."""
    last_day: pd.Timestamp

    def on(self, days: Days) -> Floats:
        lead = np.abs((days.dates - self.last_day).days.to_numpy())[:, None]
        shape = self.shape[days.off.astype(int)] * 0.5 ** (lead / _FADE_HALF_LIFE_DAYS)
        return days.from_clock(self.shift * self.persistence**lead + shape)


@dataclass(frozen=True, eq=False)
class PriceProcess:
    """The forward curve and the random states around it. All prices are in EUR/MWh."""

    level: float
    shape: Floats
    """[feature, slot], like `noise`."""
    noise: Floats
    slow: Reverting
    fast: Reverting
    gain: float
    """The share of a day's fast state that goes into the next day's slow state."""
    recent: RecentPrices | None = None

    def usual(self, days: Days) -> Floats:
        """The forward curve without what is recent."""
        return self.level + _evaluate(self.shape, days)

    def forward(self, days: Days) -> Floats:
        """The expected price of each step while the states are zero."""
        return self.usual(days) + (0 if self.recent is None else self.recent.on(days))

    def noise_scale(self, days: Days) -> Floats:
        """The scale of each step's logistic noise."""
        return np.maximum(_evaluate(self.noise, days), _LEAST_NOISE)

    def follow(self, deviation: Floats) -> tuple[Floats, Floats]:
        """The slow and the fast state of each day after the record, as expected the evening before.

        `deviation` [day, path] is the day's mean price less the forward curve's.
        """
        slow = _slow_states(deviation, self.gain, self.slow.persistence, self.slow.expected(1)[0])[:-1]
        seen = np.vstack([np.full(slow.shape[1], self.fast.last), (deviation - slow)[:-1]])
        return slow, self.fast.persistence * seen

    def expected(self, days: Days) -> Floats:
        """The expected price of each step after the record."""
        return self.forward(days) + days.by_step(self.slow.expected(len(days)) + self.fast.expected(len(days)))

    def sample(self, days: Days, paths: int, random: np.random.Generator) -> Floats:
        """Prices [step, path] for the days after the record."""
        states = self.slow.sample(len(days), paths, random) + self.fast.sample(len(days), paths, random)
        noise = random.logistic(size=(len(days.index), paths)) * self.noise_scale(days)[:, None]
        return self.forward(days)[:, None] + days.by_step(states) + noise


def fit_prices(days: Days, price: Floats) -> PriceProcess:
    """Calibrate on a `restated` record of a year or more, with the level and the shape that it ends with."""
    process = fit_long_run_prices(days, price, _SLOW_PAIRS)
    excess = days.by_clock(price - process.usual(days))
    excess -= excess.mean(axis=1, keepdims=True)
    weights = _weights(days, _RECENT_HALF_LIFE_DAYS)
    by_kind = [np.average(excess, 0, weights * np.where(days.off == off, 1, _OTHER_KIND)) for off in (0, 1)]
    recent = RecentPrices(
        process.slow.last, process.slow.persistence, _RECENT_TRUST * np.array(by_kind), days.dates[-1]
    )
    return replace(process, slow=replace(process.slow, last=0.0), recent=recent)


def fit_long_run_prices(days: Days, price: Floats, pairs: Sequence[tuple[float, float]] = _PAIRS) -> PriceProcess:
    """Calibrate on a record of a year or more, taken as one regime."""
    price = np.clip(price, *np.quantile(price, [0.002, 0.998]))  # a few spikes must not bend a regression
    daily = pd.Series(days.mean(price))
    trend = daily.rolling(YEAR_DAYS, center=True).mean().ffill().bfill().to_numpy()
    season = _season(days, daily.to_numpy() - trend)
    week = daily.rolling(7, center=True, min_periods=1).mean().to_numpy()
    shape = _regress(days, price - days.by_step(week))
    # The week's mean hides what lasts a week or more, so the season is fitted apart.
    shape[: len(season)] += season[:, None]

    plain = pd.Series(days.mean(price - _evaluate(shape, days)))
    level = plain.rolling(YEAR_DAYS, min_periods=1).mean().to_numpy()
    gain, persistence = _best_state(plain.to_numpy(), level, pairs)
    deviation = plain.to_numpy() - level
    slow = _slow_states(deviation[:, None], gain, persistence, 0.0)[:, 0]
    fast = deviation - slow[:-1]
    recent, kept = _weights(days, _SHAPE_HALF_LIFE_DAYS), persistence**_CHANGE_DAYS
    change = slow[_CHANGE_DAYS:] - kept * slow[:-_CHANGE_DAYS]
    slow_variance = np.average(change**2, weights=recent[-len(change) :]) / (1 - kept**2)
    carried = np.clip(fast[1:] @ fast[:-1] / max(fast @ fast, 1e-12), 0, 0.95)
    noise = np.abs(price - _evaluate(shape, days) - days.by_step(plain.to_numpy()))
    return PriceProcess(
        level=float(level[-1]),
        shape=shape,
        noise=_regress(days, noise) / (2 * np.log(2)),  # a logistic's mean absolute value is 2·ln 2 scales
        slow=Reverting(persistence, float(np.sqrt(slow_variance)), float(slow[-1] / persistence)),
        fast=Reverting(float(carried), _body_spread(fast, recent), float(fast[-1])),
        gain=gain,
    )


def _body_spread(values: Floats, weights: Floats) -> float:
    """The standard deviation of the normal distribution with the same quartiles.

    A few days crash far below the rest. Their variance, spread to both sides, would imply price peaks that never come.
    """
    lower, upper = np.quantile(values, [0.25, 0.75], weights=weights, method="inverted_cdf")
    return float((upper - lower) / (2 * ndtri(0.75)))


def _features(days: Days) -> Floats:
    """The regressors [day, feature]. The first four are the season's."""
    seasons = days.seasons(2)
    month_day = days.dates.month * 100 + days.dates.day
    christmas = ((month_day >= 1224) | (month_day <= 102)) & (days.weekday < 5)
    kinds = np.column_stack([np.ones(len(days)), days.weekday == 4, days.weekday == 5, days.weekday == 6, christmas])
    return np.hstack([seasons, kinds, seasons * days.off[:, None]])


def _evaluate(coefficients: Floats, days: Days) -> Floats:
    return days.from_clock(_features(days) @ coefficients)


def _weights(days: Days, half_life_days: float) -> Floats:
    return 0.5 ** (np.arange(len(days))[::-1] / half_life_days)


def _least_squares(features: Floats, values: Floats, weights: Floats) -> Floats:
    weighted = features.T * weights
    return np.linalg.lstsq(weighted @ features, weighted @ values)[0]


def _regress(days: Days, stepwise: Floats) -> Floats:
    """The coefficients [feature, slot]."""
    return _least_squares(_features(days), days.by_clock(stepwise), _weights(days, _SHAPE_HALF_LIFE_DAYS))


def _season(days: Days, detrended: Floats) -> Floats:
    """One year's weather looks like a season, so n years of record are trusted by n/(n+1)."""
    years = len(days) / YEAR_DAYS
    return _least_squares(days.seasons(2), detrended, _weights(days, _SEASON_HALF_LIFE_DAYS)) * years / (years + 1)


def _slow_states(deviation: Floats, gain: float, persistence: float, first: float) -> Floats:
    """[day + 1, path]:  slow[d+1] = persistence · (slow[d] + gain · (deviation[d] - slow[d]))"""
    pushes = np.vstack([np.full(deviation.shape[1], first), persistence * gain * deviation])
    return lfilter([1.0], [1.0, -persistence * (1 - gain)], pushes, axis=0)


def _best_state(plain: Floats, level: Floats, pairs: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The gain and persistence that would have predicted the record best."""
    later = np.lib.stride_tricks.sliding_window_view(plain[1:], _LOOK_AHEAD_DAYS)
    later = later - level[: len(later), None]

    def error(pair: tuple[float, float]) -> float:
        state = _slow_states((plain - level)[:, None], *pair, 0.0)[1 : len(later) + 1, 0]
        decay = pair[1] ** np.arange(_LOOK_AHEAD_DAYS)
        return float((state @ state) * (decay @ decay) - 2 * state @ later @ decay)

    return min(pairs, key=error)
