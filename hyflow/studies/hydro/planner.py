"""A planner on a given day: the processes that the past supports, and what follows from them."""

from dataclasses import dataclass

import numpy as np

from hyflow.model.base import Floats
from hyflow.studies.hydro.bidding.bids import Belief
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.days import YEAR_DAYS, Days
from hyflow.studies.hydro.processes.inflows import InflowProcess, fit_inflows
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.processes.prices import PriceProcess, fit_prices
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

    @property
    def first_inflow_day(self) -> int:
        return int(np.isnan(self.inflow_hm3).any(axis=1).sum())


@dataclass(frozen=True, eq=False)
class Planner:
    """The price and inflow processes, calibrated on the records up to some midnight, for the days after it."""

    prices: PriceProcess
    inflows: InflowProcess

    def terminal_values(self, next_year: Cascade, level_hm3: Floats) -> TerminalValues:
        """The terminal values: the water values after `next_year`'s first day, if the plant runs on for that year."""
        outlook = outlook_of(next_year.days, self.prices, self.inflows)
        return backward_pass(next_year, outlook, flat_values(next_year, self.prices.level), level_hm3).neutral(0)

    def beliefs(self, days: Days, price: Floats, inflow_hm3: Floats) -> Belief:
        """What is expected the evening before, along prices [step, path] and inflows [day, path, reservoir]."""
        deviation = np.column_stack([days.mean(path) for path in price.T - self.prices.forward(days)])
        wetness = self.inflows.follow(days, inflow_hm3)
        return Belief(*self.prices.follow(deviation), wetness, self.inflows.at(days, wetness))


def calibrate(past: HydroRecords) -> Planner:
    """The planner that knows these records and nothing later."""
    priced, inflows = ~np.isnan(past.days.mean(past.price)), past[past.first_inflow_day :]
    prices = fit_prices(past.days.where(priced), past.price[past.days.by_step(priced)])
    return Planner(prices, fit_inflows(inflows.days, inflows.inflow_hm3))


def split_horizon(cascade: Cascade) -> tuple[Cascade, Cascade]:
    """The days to plan, and the year after them, which starts with their last day and values what they leave."""
    return cascade[:-YEAR_DAYS], cascade[-YEAR_DAYS - 1 :]
