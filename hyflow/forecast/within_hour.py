"""From a forecast of hourly means to steps shorter than an hour."""

from dataclasses import dataclass

import numpy as np

from hyflow.forecast.past import Past, leads
from hyflow.model.base import Floats, Ints

_DAYS_BACK = 14


@dataclass(frozen=True, eq=False)
class Steps:
    """A series at its own step, beside the `Past` of its hourly means."""

    values: Floats
    per_hour: int = 1
    is_price: bool = False
    """A price's pattern within the hour is added to the hour's mean. That of a power grows with it."""

    def spread(self, past: Past, origins: Ints, hourly: Floats) -> Floats:
        """[origin, step] from [origin, hour]: each hour keeps its mean, and gets the pattern that its time of day had
        in the last two weeks. Hours that were flat, such as prices before a change to quarter-hours, do not count.
        """
        if self.per_hour == 1 or not len(past.values):
            return hourly.repeat(self.per_hour, axis=1)
        recorded = self.values[: len(past.values) * self.per_hour].reshape(-1, self.per_hour)
        varies = np.ptp(recorded, axis=1) > 1e-9 * np.abs(past.values)
        # A last row of zeros stands for the hours before the series, which have the index -1.
        pattern = np.pad((recorded - past.values[:, None]) * varies[:, None], ((0, 1), (0, 0)))
        size = np.append(varies * (1.0 if self.is_price else np.abs(past.values)), 0.0)
        hours = np.moveaxis(past.same_hour(*leads(origins, hourly.shape[1]), 1, _DAYS_BACK), -1, 0)
        sizes = size[hours].sum(axis=0)
        factor = (1.0 if self.is_price else np.abs(hourly)) / np.where(sizes > 0, sizes, np.inf)
        steps = hourly[..., None] + factor[..., None] * sum(pattern[day] for day in hours)
        return steps.reshape(len(origins), -1)
