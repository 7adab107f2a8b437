"""A day's load flows, as tasks for the workers. The cells' operation is final by then."""

from concurrent.futures import Executor, Future
from typing import Any

import numpy as np
import pandas as pd

from hyflow.grids.heat.flow import HeatFlow
from hyflow.hub.arrays import period_means
from hyflow.model.base import Floats
from hyflow.results.grid_files import Grids
from hyflow.settings.scenario import Scenario
from hyflow.simulation.accounts import ResultArrays
from hyflow.simulation.flows import gas
from hyflow.simulation.flows.power import INPUTS, PowerFlows
from hyflow.simulation.per_worker import PerWorker

HOURLY_INPUTS = (*gas.INPUTS, "gas_unserved_mw", "heat_demand_mw", "heat_feed_mw", "heat_shortage_mw", "heat_price")


def hourly(values: Floats, per_hour: int) -> Floats:
    """Means along the last axis. The last hour may be a short one."""
    return period_means(values, np.append(np.arange(0, values.shape[-1], per_hour), values.shape[-1]))


def _power(flows: PerWorker[PowerFlows], times: pd.DatetimeIndex, *inputs: Floats) -> ResultArrays:
    return flows.made.day(times, inputs)


def _gas(flows: PerWorker[gas.GasFlows], hours: pd.DatetimeIndex, *inputs: Floats) -> ResultArrays:
    return flows.made.day(hours, *inputs)


def _heat(flow: PerWorker[HeatFlow], demand_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> ResultArrays:
    result = flow.made.solve(demand_mw.T, feed_mw.T, outdoor_c)
    return {
        "heat_supply_c": result.supply_c.T,
        "heat_return_c": result.return_c.T,
        "heat_pressure_bar": result.pressure_bar.T,
        "heat_flow_kg_per_s": result.flow_kg_per_s.T,
        "heat_violation": result.violation.T * 1.0,
        "heat_undelivered_mw": result.unserved_mw.T,
        "totals.heat_losses_mw": result.losses_mw,
        "checks.heat_failed": ~result.converged * 1.0,
        "checks.heat_violations": result.violation.sum(axis=1) * 1.0,
        "checks.heat_balance_error_mw": np.maximum(result.balance_error_mw, np.abs(result.remainder_mw)),
    }


class DayFlows:
    """Hands each day's flows to the workers, and goes on without waiting."""

    def __init__(self, grids: Grids, scenario: Scenario, per_hour: int, workers: Executor) -> None:
        self._grids, self._scenario, self._per_hour, self._workers = grids, scenario, per_hour, workers
        self._power = PerWorker(PowerFlows, grids.power, scenario.power.solver, scenario.clearing.secure_from_kv)
        self._gas, self._heat = PerWorker(gas.GasFlows, grids.gas), PerWorker(HeatFlow, grids.heat)

    def submit(self, arrays: ResultArrays, times: pd.DatetimeIndex) -> list[Future[ResultArrays]]:
        """One task for each grid. The arrays of gas and heat become hourly means."""
        grids, wanted = self._grids, self._scenario.flows
        arrays.update({name: hourly(arrays[name], self._per_hour) for name in HOURLY_INPUTS})
        tasks: list[tuple[Any, ...]] = []
        if wanted.power:
            tasks.append((_power, self._power, times, *(arrays[name] for name in INPUTS)))
        if wanted.gas and grids.gas is not None:
            hours = times[:: self._per_hour]
            tasks.append((_gas, self._gas, hours, *(arrays[name] for name in gas.INPUTS)))
        if wanted.heat and grids.heat is not None:
            outdoor_c = hourly(arrays["totals.temperature_c"], self._per_hour)
            served_mw = arrays["heat_demand_mw"] - arrays["heat_shortage_mw"]
            tasks.append((_heat, self._heat, served_mw, arrays["heat_feed_mw"], outdoor_c))
        return [self._workers.submit(*task) for task in tasks]
