"""What a site's net load may turn out to be: what the last weeks were like, and how their forecasts erred."""

from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Bools, Floats, Ints

DAYS_BACK = 28
_DOUBLED_EVERY = 4


@dataclass(frozen=True, eq=False)
class NetLoadScenarios:
    """The forecasts are [origin, lead], and also cover the same time of day on the days before each plan."""

    origins: Ints
    load_forecast_mw: Floats
    generation_forecast_mw: Floats
    load_mw: Floats
    generation_mw: Floats
    working_day: Bools
    day: int
    """The steps of a day."""

    def at(self, origin: int) -> tuple[Floats, Floats]:
        """Load less generation [scenario, lead]: the likely scenarios, and all.

        A likely one is the forecast plus an earlier day's errors at the same time and lead. Those of the load come
        from days of the target's kind, working day or not. The others stand for what such errors miss, such as the
        end of a holiday: the earlier days as they were, and some of the likely ones with their errors doubled.
        """
        lead, row = np.arange(self.load_forecast_mw.shape[1]), np.searchsorted(self.origins, origin)
        back = np.arange(1, DAYS_BACK + 1)[:, None] + lead // self.day
        earlier = origin - self.day * back
        rows, then = np.searchsorted(self.origins, earlier), (earlier + lead).clip(0)
        known = (earlier >= self.day) & (back <= DAYS_BACK)  # the first day's forecasts knew nothing
        alike = known & (self.working_day[then] == self.working_day.take(origin + lead, mode="clip"))
        load = self.load_forecast_mw[row] + _recurring(
            self.load_mw[then] - self.load_forecast_mw[rows, lead], np.where(alike.any(axis=0), alike, known)
        )
        errors = _recurring(self.generation_mw[then] - self.generation_forecast_mw[rows, lead], known)
        likely = load - (self.generation_forecast_mw[row] + errors).clip(0)
        doubled = 2 * likely[::_DOUBLED_EVERY] - likely.mean(axis=0)
        as_they_were = _recurring(self.load_mw[then] - self.generation_mw[then], earlier + lead >= 0)
        inside = origin + lead < len(self.load_mw)
        return likely * inside, np.vstack([likely, doubled, as_they_were]) * inside


def _recurring(errors: Floats, usable: Bools) -> Floats:
    """Each column's usable errors, repeated to fill it; zero if it has none."""
    count = usable.sum(axis=0)
    ordered = np.take_along_axis(errors * usable, np.argsort(~usable, axis=0, kind="stable"), axis=0)
    return np.take_along_axis(ordered, np.arange(len(errors))[:, None] % np.maximum(count, 1), axis=0)
