"""Ways to run a consumer through a day whose prices come out step by step."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.dsm.consumers import Consumer, value_of, values_after
from hyflow.studies.dsm.scenarios import PriceDays, nearest, regression

POLICIES = ("flat", "mean", "perfect", "fan", "fan_mean", "tree", "best")
_BRANCH_HOURS = 6


def _run(consumer: Consumer, prices: Floats, value_after: Callable[[int], Floats]) -> Floats:
    drawn = np.zeros_like(prices)
    for step in range(prices.shape[1]):
        drawn[:, step] = consumer.draw_mw(drawn[:, :step], value_after(step), prices[:, step])
    return drawn


def _planned(consumer: Consumer, prices: Floats) -> Floats:
    return _run(consumer, prices, values_after(consumer, prices).__getitem__)


class Policies:
    """Each policy gives a consumer's power [operated day, step]. Only `perfect` knows prices before their step."""

    def __init__(self, days: PriceDays, k: int, previous_hours: int) -> None:
        self._days, self._k, self._previous_hours = days, k, previous_hours
        self._history, self._prices = days.history, days.operated
        self._steps = days.prices.shape[1]

    def cost_ct(self, policy: str, consumer: Consumer) -> Floats:
        """What the consumer pays on each day under a policy."""
        paid = self._prices.mean(axis=1, keepdims=True) if policy == "flat" else self._prices
        return 100 * (getattr(self, policy)(consumer) * paid).sum(axis=1) / self._days.per_hour

    @cached_property
    def _weights(self) -> list[Floats]:
        """For each step, the scenario weights [day, day of history] once that step's price is known."""
        known = (self._days.known(step + 1, self._previous_hours) for step in range(self._steps))
        return [nearest(prices, prices[: self._days.first], self._k) for prices in known]

    def _fan(self, step: int) -> Floats:
        return self._weights[step][self._days.first :]

    @cached_property
    def _expected(self) -> list[Floats]:
        return regression(self._days)

    def flat(self, consumer: Consumer) -> Floats:
        """One price all day, so it draws the least energy that will do."""
        return _planned(consumer, np.ones((1, self._steps))).repeat(len(self._prices), axis=0)

    def mean(self, consumer: Consumer) -> Floats:
        """One plan for all days, made on the history's mean day."""
        return _planned(consumer, self._history.mean(axis=0, keepdims=True)).repeat(len(self._prices), axis=0)

    def perfect(self, consumer: Consumer) -> Floats:
        return _planned(consumer, self._prices)

    def fan(self, consumer: Consumer) -> Floats:
        """Two stages: this step's power is the same in all scenarios, and the rest may differ between them."""
        after = values_after(consumer, self._history)
        return _run(consumer, self._prices, lambda step: self._fan(step) @ after[step])

    def fan_mean(self, consumer: Consumer) -> Floats:
        """The fan's weighted mean, taken as certain."""
        history = self._history
        return _run(consumer, self._prices, lambda t: value_of(consumer, self._fan(t) @ history[:, t + 1 :], t + 1))

    def tree(self, consumer: Consumer) -> Floats:
        """Several stages: every six hours, each scenario branches into the k days that were nearest to it until then.

        Its branches depend on a scenario's own day alone, so the k⁴ paths share one value for each day and step.
        """
        value, after = consumer.at_midnight(len(self._history)), {}
        for step in reversed(range(self._steps)):
            after[step] = value
            value = consumer.earlier(value, self._history[:, step], step)
            if step and step % (_BRANCH_HOURS * self._days.per_hour) == 0:
                value = self._weights[step - 1][: self._days.first] @ value
        return _run(consumer, self._prices, lambda step: self._fan(step) @ after[step])

    def best(self, consumer: Consumer) -> Floats:
        """Plans anew each step on the prices that `scenarios.regression` expects."""
        return _run(consumer, self._prices, lambda step: value_of(consumer, self._expected[step], step + 1))
