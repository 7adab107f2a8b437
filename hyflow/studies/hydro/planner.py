"""A planner on a given day: the processes that the past supports, and what follows from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.bidding.beliefs import Belief
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.days import YEAR_DAYS, Days
from hyflow.studies.hydro.processes.day_ahead import DayAheadModel, fit_day_ahead
from hyflow.studies.hydro.processes.inflows import InflowProcess, fit_inflows
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.processes.prices import PriceProcess, fit_prices
from hyflow.studies.hydro.processes.regime import restated
from hyflow.studies.hydro.values.terminal_value import TerminalValues, flat_values
from hyflow.studies.hydro.values.water_values import backward_pass


@dataclass(frozen=True, eq=False)
class HydroRecords:
    """Prices [step] and inflows [day, reservoir] in hm³ a step. Each is NaN where it has no record."""

    days: Days
    price: Floats
    inflow_hm3: Floats

    def __getitem__(self, days: slice) -> "HydroRecords":
        steps = self.days.steps(*days.indices(len(self.days))[:2])
        return HydroRecords(self.days[days], self.price[steps], self.inflow_hm3[days])

    def prices(self) -> tuple[Days, Floats]:
        """The days that have prices, and these."""
        known = ~np.isnan(self.days.mean(self.price))
        return self.days.where(known), self.price[self.days.by_step(known)]

    def inflows(self) -> tuple[Days, Floats]:
        """The days that have inflows, and these."""
        known = ~np.isnan(self.inflow_hm3.sum(axis=1))
        return self.days.where(known), self.inflow_hm3[known]


@dataclass(frozen=True, eq=False)
class Planner:
    """The price and inflow processes, calibrated on the records up to some midnight, for the days after it."""

    prices: PriceProcess
    day_ahead: DayAheadModel
    inflows: InflowProcess

    def slow_states(self, days: Days, price: Floats) -> Floats:
        """The slow price state [day, path] expected the evening before, along prices [step, path]."""
        return self.prices.follow(np.column_stack([days.mean(path) for path in price.T - self.prices.forward(days)]))[0]

    def beliefs(self, days: Days, price: Floats, inflow_hm3: Floats) -> Iterator[Belief]:
        """Each day as seen the evening before, along prices [step, path] and inflows [day, path, reservoir]."""
        model, recent, usual = self.day_ahead, self.day_ahead.last, self.prices.usual(days)
        slow, wetness = self.slow_states(days, price), self.inflows.follow(days, inflow_hm3)
        inflow, residual, paths = self.inflows.at(days, wetness), days.by_clock(price - usual[:, None]), price.shape[1]
        for day, off in enumerate(days.off):
            steps = days.steps(day)
            expected, scatter = (
                np.broadcast_to(by_slot, (paths, *by_slot.shape[1:]))[..., days.slot[steps]]
                for by_slot in (model.expected(recent, off), model.scatter(recent, off))
            )
            yield Belief(usual[steps] + expected, scatter, inflow[day], slow[day], wetness[day], model.evening_weight)
            recent = recent.then(residual[day].T, off)


def calibrate(past: HydroRecords) -> Planner:
    """The planner that knows these records and nothing later."""
    days, price = past.prices()
    price = restated(days, price)
    prices = fit_prices(days, price)
    return Planner(prices, fit_day_ahead(days, price - prices.usual(days)), fit_inflows(*past.inflows()))


def terminal_values(
    prices: PriceProcess, inflows: InflowProcess, next_year: Cascade, level_hm3: Floats
) -> TerminalValues:
    """The water values after `next_year`'s first day, if the plant runs on for that year."""
    outlook = outlook_of(next_year.days, prices, inflows)
    return backward_pass(next_year, outlook, flat_values(next_year, prices.level), level_hm3).neutral(0)


def split_horizon(cascade: Cascade) -> tuple[Cascade, Cascade]:
    """The days to plan, and the year after them, which starts with their last day and values what they leave."""
    return cascade[:-YEAR_DAYS], cascade[-YEAR_DAYS - 1 :]
