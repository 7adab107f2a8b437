"""Every policy for every consumer, over a year of prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.model.base import Note
from hyflow.studies.dsm.consumers import HOURS, consumers
from hyflow.studies.dsm.policies import POLICIES, Policies
from hyflow.studies.dsm.scenarios import PriceDays


@dataclass(frozen=True, eq=False)
class Comparison:
    daily_ct: pd.DataFrame
    """A row a day; the columns are (type, policy)."""
    notes: tuple[Note, ...]

    @property
    def matrix_ct(self) -> pd.DataFrame:
        """The mean cost of a day: a row a type, a column a policy."""
        return self.daily_ct.mean().unstack()[list(POLICIES)].rename_axis(index="type", columns=None)

    @property
    def perfect_information_ct(self) -> pd.DataFrame:
        """What knowing the day's prices would be worth to each policy."""
        matrix = self.matrix_ct
        return matrix.drop(columns=["flat", "perfect"]).sub(matrix["perfect"], axis=0)


def whole_days(prices: pd.Series, step_hours: float) -> pd.DataFrame:
    """Prices on a local index as [date, step], without the days that have more or fewer than 24 hours."""
    by_date = prices.groupby(prices.index.date)
    days = {day: steps.to_numpy() for day, steps in by_date if len(steps) * step_hours == HOURS}
    return pd.DataFrame(list(days.values()), pd.Index(list(days), name="date"))


def compare(history: pd.DataFrame, year: pd.DataFrame, k: int, previous_hours: int) -> Comparison:
    """Operate the days of `year`, knowing those of `history`. Both are `whole_days`."""
    if not 1 <= k <= len(history):
        raise InputError(f"k is {k}, but must be from 1 to {len(history)}, the number of days in the history.")
    if not 0 <= previous_hours <= HOURS:
        raise InputError(f"previous_hours is {previous_hours}, but must be from 0 to {HOURS}.")
    both = pd.concat([history, year])
    weekday = np.array([day.weekday() for day in both.index])
    days = PriceDays(both.to_numpy(), weekday, len(history))
    policies, kinds = Policies(days, k, previous_hours), consumers(days.per_hour)
    costs = {(kind, name): policies.cost_ct(name, consumer) for kind, consumer in kinds.items() for name in POLICIES}
    notes = [Note("days", f"{len(history)} days of history and {len(year)} operated days have 24 hours, and count.")]
    if days.per_hour > 1:
        notes.append(Note("step", "The prices change within the hour, so the consumers decide every quarter-hour."))
    return Comparison(pd.DataFrame(costs, year.index), tuple(notes))
