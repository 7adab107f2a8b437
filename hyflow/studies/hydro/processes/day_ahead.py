"""Tomorrow's prices, step by step, from the last four weeks': what is expected, and how it may turn out.

The residual is the price less the usual curve. Each hour's is regressed on a few summaries of the weeks before, and
its quarter-hours add the pattern that they have lately had within that hour. The regression's own past errors, whole
days of them, are the scenarios. So these keep what a distribution would lose: crashes, spikes, and which steps go
together.
"""

from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Bools, Floats
from hyflow.studies.hydro.days import YEAR_DAYS, Days

WINDOW_DAYS = 28
SCENARIOS = 96
_FITTED_DAYS = 2 * YEAR_DAYS
_RIDGE = 0.02
_EVENING = slice(-4, None)


@dataclass(frozen=True, eq=False)
class RecentDays:
    """The residuals [case, day, slot] of the last `WINDOW_DAYS`, and which days [case, day] were off work."""

    residual: Floats
    off: Bools

    def then(self, residual: Floats, off: bool) -> "RecentDays":
        """A day later, after the residuals [case, slot]."""
        cases = len(residual)
        before = np.broadcast_to(self.residual[:, 1:], (cases, WINDOW_DAYS - 1, residual.shape[1]))
        return RecentDays(np.concatenate([before, residual[:, None]], axis=1), np.append(self.off[:1, 1:], [[off]], 1))

    def volatility(self) -> Floats:
        """[case]: how much a step's residual has changed from day to day."""
        return np.abs(np.diff(self.residual, axis=1)).mean(axis=2) @ _fading(10)[1:] + 0.1

    def quarters(self) -> Floats:
        """[case, slot]: how a step has differed from its hour."""
        recent = _fading(4) @ self.residual
        return recent - _by_slot(_by_hour(recent), recent.shape[-1])

    def regressors(self, off: Bools) -> Floats:
        """[case, hour, regressor] for a next day that is `off` [case] work or not."""
        hourly = _by_hour(self.residual)
        daily = hourly.mean(axis=2)
        shape = hourly - daily[..., None]
        alike = _fading(14) * np.where(self.off == off[:, None], 1, 0.05)
        alike = (alike / alike.sum(axis=1, keepdims=True))[:, None]
        means = [daily[:, -1], daily @ _fading(3), daily @ _fading(14), (alike @ daily[..., None])[:, 0, 0]]
        means += [hourly[:, -1, -1], hourly[:, -1, _EVENING].mean(axis=1)]
        shapes = [shape[:, -1], _fading(4) @ shape, (alike @ shape)[:, 0]]
        return np.stack(np.broadcast_arrays(*(mean[:, None] for mean in means), *shapes), axis=-1)


@dataclass(frozen=True, eq=False)
class DayAheadModel:
    """The regression and its errors."""

    coefficients: Floats
    """[hour, regressor]"""
    errors: Floats
    """[working day or day off, scenario, slot], as multiples of the volatility."""
    evening_weight: float
    """What the evening's residual above the day's says of tomorrow, as a share of what the day's says."""
    last: RecentDays
    """The end of the record."""

    def expected(self, recent: RecentDays, off: bool) -> Floats:
        """The next day's residuals [case, slot]."""
        return _predicted(self.coefficients, recent, recent.regressors(np.array([off])))

    def scatter(self, recent: RecentDays, off: bool) -> Floats:
        """[case, scenario, slot]: what each scenario adds to the expected residuals."""
        return recent.volatility()[:, None, None] * self.errors[int(off)]


def evening_excess(residual: Floats, step_hours: float) -> Floats:
    """How far the last hours of a day's residuals [..., step] lie above its mean."""
    return residual[..., round(_EVENING.start / step_hours) :].mean(axis=-1) - residual.mean(axis=-1)


def fit_day_ahead(days: Days, residual: Floats) -> DayAheadModel:
    """Calibrate on the residuals [step] of a year or more."""
    table, off = days.by_clock(residual)[-_FITTED_DAYS:], days.off[-_FITTED_DAYS:]
    windows = np.arange(len(table) - WINDOW_DAYS)[:, None] + np.arange(WINDOW_DAYS)
    recent, actual, next_off = RecentDays(table[windows], off[windows]), table[WINDOW_DAYS:], off[WINDOW_DAYS:]
    regressors, volatility = recent.regressors(next_off), recent.volatility()[:, None]

    weights = np.ones((len(actual), 24))
    for _ in range(3):  # a day that crashes counts as an ordinary miss
        weighted = regressors * (weights / volatility**2)[..., None]
        normal = np.einsum("dhi,dhj->hij", weighted, regressors)
        normal += (_RIDGE * normal + 1e-9) * np.eye(normal.shape[-1])
        moments = np.einsum("dhi,dh->hi", weighted, _by_hour(actual))
        coefficients = np.linalg.solve(normal, moments[..., None])[..., 0]
        errors = (actual - _predicted(coefficients, recent, regressors)) / volatility
        weights = 1 / np.maximum(np.abs(_by_hour(errors)), 1)

    fast = table.mean(axis=1)[WINDOW_DAYS - 1 :] - np.append(
        recent.residual.mean(axis=(1, 2)), table[-WINDOW_DAYS:].mean()
    )
    evening = evening_excess(table[WINDOW_DAYS - 1 : -1], days.step_hours)
    by_day, by_evening = np.linalg.lstsq(np.column_stack([fast[:-1], evening]), fast[1:])[0]
    return DayAheadModel(
        coefficients=coefficients,
        errors=np.array([np.resize(errors[next_off == kind][::-1], (SCENARIOS, days.slots)) for kind in (False, True)]),
        evening_weight=float(np.clip(by_evening / max(by_day, 0.1), 0, 1.5)),
        last=RecentDays(table[None, -WINDOW_DAYS:], off[None, -WINDOW_DAYS:]),
    )


def _predicted(coefficients: Floats, recent: RecentDays, regressors: Floats) -> Floats:
    return _by_slot((regressors * coefficients).sum(axis=-1), recent.residual.shape[-1]) + recent.quarters()


def _fading(half_life_days: float) -> Floats:
    weights = 0.5 ** (np.arange(WINDOW_DAYS)[::-1] / half_life_days)
    return weights / weights.sum()


def _by_hour(by_slot: Floats) -> Floats:
    return by_slot.reshape(*by_slot.shape[:-1], 24, -1).mean(axis=-1)


def _by_slot(by_hour: Floats, slots: int) -> Floats:
    return np.repeat(by_hour, slots // 24, axis=-1)
