"""The inflow process, calibrated from past inflows alone.

    inflow[day, reservoir] = seasonal mean[day of the year, reservoir] · (1 + wetness[day] · response[reservoir])

One state of wetness serves the whole plant, whose catchments share their weather.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hyflow.model.base import Floats
from hyflow.studies.hydro.days import Days
from hyflow.studies.hydro.processes.reverting import Reverting

_SMOOTHING_DAYS = 7
_SUM_DAYS = 30
"""Reservoirs feel the sum of many days' inflow, so persistence is fitted to the variance of such sums."""
_PERSISTENCES = np.linspace(0, 0.99, 100)


@dataclass(frozen=True, eq=False)
class InflowProcess:
    """The seasonal mean inflows and the wetness that scales them. Inflows are in hm³ a step."""

    seasonal_hm3: Floats
    """[day of the year, reservoir]"""
    response: Floats
    """[reservoir]: 0 for a steady inflow."""
    wetness: Reverting

    def at(self, days: Days, wetness: Floats) -> Floats:
        """The inflows [day, case, reservoir] for the wetness [day, case] or [case]."""
        return self.seasonal_hm3[days.dates.dayofyear - 1, None] * np.maximum(1 + wetness[..., None] * self.response, 0)

    def follow(self, days: Days, inflow_hm3: Floats) -> Floats:
        """The wetness [day, path] expected the evening before, along later inflows [day, path, reservoir]."""
        seen = _wetness(inflow_hm3, self.seasonal_hm3[days.dates.dayofyear - 1, None])
        return self.wetness.persistence * np.vstack([np.full(seen.shape[1], self.wetness.last), seen[:-1]])

    def sample(self, days: Days, paths: int, random: np.random.Generator) -> Floats:
        """Inflows [day, path, reservoir] for the days after the record."""
        return self.at(days, self.wetness.sample(len(days), paths, random))


def fit_inflows(days: Days, inflow_hm3: Floats) -> InflowProcess:
    """Calibrate on a record [day, reservoir] of a year or more."""
    day = days.dates.dayofyear.to_numpy() - 1
    sums = np.zeros((366, inflow_hm3.shape[1]))
    np.add.at(sums, day, inflow_hm3)
    counts = np.bincount(day, minlength=366).astype(float)[:, None]
    seasonal = np.divide(
        *(gaussian_filter1d(values, _SMOOTHING_DAYS, axis=0, mode="wrap") for values in (sums, counts))
    )

    excess = inflow_hm3 - seasonal[day]
    total, total_seasonal = excess.sum(axis=1), seasonal[day].sum(axis=1)
    if np.abs(total).max() <= 1e-9 * total_seasonal.max():
        return InflowProcess(seasonal, np.zeros(seasonal.shape[1]), Reverting())
    wetness = _wetness(inflow_hm3, seasonal[day])
    pattern = seasonal[day] * wetness[:, None]
    response = (pattern * excess).sum(axis=0) / np.maximum((pattern**2).sum(axis=0), 1e-30)

    lags = np.arange(1, _SUM_DAYS)
    variances = _SUM_DAYS + 2 * (_PERSISTENCES[:, None] ** lags) @ (_SUM_DAYS - lags)
    seen = np.mean(np.convolve(total, np.ones(_SUM_DAYS), "valid") ** 2) / np.mean(total**2)
    persistence = float(np.interp(seen, variances, _PERSISTENCES))
    spread = float(np.sqrt(total @ total / (total_seasonal @ total_seasonal)))
    return InflowProcess(seasonal, response, Reverting(persistence, spread, float(wetness[-1])))


def _wetness(inflow_hm3: Floats, seasonal_hm3: Floats) -> Floats:
    seasonal = seasonal_hm3.sum(axis=-1)
    return (inflow_hm3.sum(axis=-1) - seasonal) / np.maximum(seasonal, 1e-12)
