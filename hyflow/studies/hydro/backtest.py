"""A year of daily bidding against real prices: two policies that see only the past, and perfect foresight."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.bidding.forward import forward_pass
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.dispatch import HydroDispatch, joined
from hyflow.studies.hydro.planner import HydroRecords, Planner, calibrate, split_horizon, terminal_values
from hyflow.studies.hydro.processes.inflows import fit_inflows
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.processes.prices import fit_long_run_prices
from hyflow.studies.hydro.values.choice import plant_values
from hyflow.studies.hydro.values.linear import best_operation
from hyflow.studies.hydro.values.terminal_value import TerminalValues

RECALIBRATE_DAYS = 28
_SHIFT = 1.5
"""A move of the slow price state by this many standard deviations may be a shift of level."""
POLICIES = ("deterministic", "stochastic")


@dataclass(frozen=True, eq=False)
class Trial:
    """One period, run by `perfect` foresight and by each policy."""

    cascade: Cascade
    actual: HydroRecords
    initial_hm3: Floats
    end: TerminalValues
    operations: dict[str, HydroDispatch]

    def stored_eur(self, policy: str) -> float:
        """The terminal value of the end levels, less that of the initial ones, on the curve that all policies share."""
        return self.end.total_eur(self.operations[policy].level_hm3[-1, 0]) - self.end.total_eur(self.initial_hm3)

    def revenue_eur(self, policy: str, imbalance_cost: float) -> float:
        return float(self.operations[policy].revenue_eur(self.actual.price[:, None], imbalance_cost)[0])


def run_trial(
    with_next_year: Cascade,
    records: HydroRecords,
    level_hm3: Floats,
    imbalance_cost: float,
    advance: Callable[[int], None] = lambda days: None,
) -> Trial:
    """Back-test the days of `with_next_year` but its last year. `advance` is told of each run of days that is done.

    The terminal values are part of the yardstick. They rest on the long-run prices, and on no policy's view.
    """
    cascade, next_year = split_horizon(with_next_year)
    first = records.days.position(cascade.days.dates[0])
    actual = records[first : first + len(cascade.days)]
    past = records[:first]
    end = terminal_values(fit_long_run_prices(*past.prices()), fit_inflows(*past.inflows()), next_year, level_hm3)
    operations = {"perfect": best_operation(cascade, actual.price, actual.inflow_hm3, level_hm3, end)}
    by_policy: dict[str, list[HydroDispatch]] = {policy: [] for policy in POLICIES}
    for day, planner, coming in _calibrations(records, first, len(cascade.days)):
        ahead, price, inflow = cascade[day:], coming.price[:, np.newaxis], coming.inflow_hm3[:, np.newaxis]
        beliefs = list(planner.beliefs(coming.days, price, inflow))
        for policy, dispatches in by_policy.items():
            level = dispatches[-1].level_hm3[-1, 0] if dispatches else level_hm3
            outlook = outlook_of(ahead.days, planner.prices, planner.inflows, stochastic=policy == "stochastic")
            values = plant_values(ahead, outlook, end, level)
            dispatches.append(forward_pass(values, level, price, inflow, beliefs, imbalance_cost))
        advance(len(coming.days))
    operations |= {policy: joined(dispatches) for policy, dispatches in by_policy.items()}
    return Trial(cascade, actual, level_hm3, end, operations)


def _calibrations(records: HydroRecords, first: int, days: int) -> Iterator[tuple[int, Planner, HydroRecords]]:
    """Each day, counted from `first`, on which the planner calibrates anew; that planner; and the days that it serves.

    It serves `RECALIBRATE_DAYS`, or until the evening on which the prices so far have moved its slow state too far.
    After a hole in the prices it serves no more days than it has seen since.
    """
    day = 0
    while day < days:
        past = records[: first + day]
        planner, unbroken = calibrate(past), np.isfinite(past.days.mean(past.price))[::-1].cumprod().sum()
        coming = records[first + day : first + min(day + int(np.clip(unbroken, 1, RECALIBRATE_DAYS)), days)]
        slow = planner.slow_states(coming.days, coming.price[:, np.newaxis])[:, 0]
        shifted = np.flatnonzero(np.abs(slow) > _SHIFT * planner.prices.slow.spread + 1e-6)
        coming = coming[: shifted[0]] if len(shifted) else coming
        yield day, planner, coming
        day += len(coming.days)
