"""The seasonal naive forecast: the yardstick for the others, and their stand-in while history is short."""

from hyflow.forecast.past import Past, first_known, leads
from hyflow.model.base import Floats, Ints


class SeasonalNaive:
    """The same hour a week ago; failing that, a day ago; failing that, the last value."""

    least_hours = 1

    def fit(self, past: Past, end: int) -> None:
        """There is nothing to learn."""

    def predict(self, past: Past, origins: Ints, hours: int) -> Floats:
        origin, target = leads(origins, hours)
        week, day = (past.at(past.same_hour(origin, target, days, 1))[..., 0] for days in (7, 1))
        return first_known(week, day, past.latest(origins, 1))
