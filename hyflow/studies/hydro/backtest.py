"""A year of daily bidding against real prices: two policies that see only the past, and perfect foresight."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.bidding.bids import forward_pass
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.dispatch import HydroDispatch, joined
from hyflow.studies.hydro.planner import HydroRecords, Planner, calibrate, split_horizon
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.values.linear import best_operation
from hyflow.studies.hydro.values.terminal_value import TerminalValues
from hyflow.studies.hydro.values.water_values import backward_pass

RECALIBRATE_DAYS = 28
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
    advance: Callable[[int], None] = lambda days: None,
) -> Trial:
    """Back-test the days of `with_next_year` but its last year. `advance` is told of each run of days that is done."""
    cascade, next_year = split_horizon(with_next_year)
    first = records.days.position(cascade.days.dates[0])
    actual = records[first : first + len(cascade.days)]
    planners = {day: calibrate(records[: first + day]) for day in range(0, len(cascade.days), RECALIBRATE_DAYS)}
    end = planners[0].terminal_values(next_year, level_hm3)
    operations = {"perfect": best_operation(cascade, actual.price, actual.inflow_hm3, level_hm3, end)}
    by_policy: dict[str, list[HydroDispatch]] = {policy: [] for policy in POLICIES}
    for day, planner in planners.items():
        coming = actual[day : day + RECALIBRATE_DAYS]
        for policy, dispatches in by_policy.items():
            level = dispatches[-1].level_hm3[-1, 0] if dispatches else level_hm3
            dispatches.append(_bid_daily(policy, cascade[day:], coming, planner, level, end))
        advance(len(coming.days))
    operations |= {policy: joined(dispatches) for policy, dispatches in by_policy.items()}
    return Trial(cascade, actual, level_hm3, end, operations)


def _bid_daily(
    policy: str, ahead: Cascade, coming: HydroRecords, planner: Planner, level_hm3: Floats, end: TerminalValues
) -> HydroDispatch:
    """Plan all the days `ahead`, and bid on the `coming` ones."""
    outlook = outlook_of(ahead.days, planner.prices, planner.inflows, stochastic=policy == "stochastic")
    values = backward_pass(ahead, outlook, end, level_hm3)
    price, inflow = coming.price[:, np.newaxis], coming.inflow_hm3[:, np.newaxis]
    return forward_pass(values, level_hm3, price, inflow, planner.beliefs(coming.days, price, inflow))
