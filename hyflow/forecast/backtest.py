"""How well a model would have done."""

from dataclasses import dataclass

import numpy as np

from hyflow.forecast.past import DAY, WEEK, Model, Past
from hyflow.forecast.quantiles import ERROR_DAYS, SHARES, quantiles
from hyflow.forecast.within_hour import Steps
from hyflow.model.base import Bools, Floats, Ints

NEAR_ZERO = 0.01
"""Steps below this share of the mean magnitude are left out of the MAPE, which they would swamp."""


@dataclass(frozen=True, eq=False)
class Backtest:
    origins: Ints
    """In hours from the series' start."""
    actual: Floats
    """[origin, lead] The values that came true."""
    forecast: Floats
    quantiles: Floats
    """[share, origin, lead], for `SHARES`."""

    @property
    def counted(self) -> Bools:
        return np.abs(self.actual) > NEAR_ZERO * np.abs(self.actual).mean()

    @property
    def mape_percent(self) -> float:
        """100 · mean(|forecast - actual| / |actual|) over all origins and leads."""
        return 100 * float(np.abs(self.forecast[self.counted] / self.actual[self.counted] - 1).mean())

    @property
    def mae_by_lead(self) -> Floats:
        return np.abs(self.forecast - self.actual).mean(axis=0)

    @property
    def bias(self) -> float:
        return float((self.forecast - self.actual).mean())

    @property
    def bias_percent(self) -> float:
        """The bias against the mean magnitude."""
        return 100 * self.bias / float(np.abs(self.actual).mean())

    @property
    def inside(self) -> Bools:
        """Where the 10 to 90 % range held."""
        rounding = 1e-9 * np.abs(self.actual)
        return (self.quantiles[0] <= self.actual + rounding) & (self.actual - rounding <= self.quantiles[-1])

    @property
    def pinball(self) -> float:
        """The mean of max(share·e, (share − 1)·e) with e = actual − quantile, which is least for true quantiles."""
        error, share = self.actual - self.quantiles, np.array(SHARES)[:, None, None]
        return float(np.maximum(share * error, (share - 1) * error).mean())


def backtest(model: Model, past: Past, steps: Steps | None = None) -> Backtest:
    """Train once on the first half; from every hour of the second, forecast the next 24, in `steps` or hours."""
    half, steps = len(past.values) // 2, steps or Steps(past.values)
    model.fit(past, half)
    first = min(ERROR_DAYS * DAY, half - WEEK)  # the first ranges rest on errors in the first half
    origins = np.arange(half - first, len(past.values) - DAY + 1)
    forecast = steps.spread(past, origins, model.predict(past, origins, DAY))
    actual = steps.values[origins[first:, None] * steps.per_hour + np.arange(forecast.shape[1])]
    return Backtest(origins[first:], actual, forecast[first:], quantiles(model, past, steps, origins, forecast, first))
