"""A day's gas flows, as the series that are stored."""

import pandas as pd

from hyflow.grids.gas.flow import GasFlow
from hyflow.model.base import Floats
from hyflow.model.gas import GasGrid
from hyflow.simulation.accounts import ResultArrays

INPUTS = ("gas_draw_mw", "gas_storage_mw")
"""The series that `GasFlows.day` takes, as hourly means."""


class GasFlows:
    """Solves the gas flow of any hours of a run."""

    def __init__(self, grid: GasGrid) -> None:
        self._flow = GasFlow(grid)

    def day(self, hours: pd.DatetimeIndex, draw_mw: Floats, storage_mw: Floats) -> ResultArrays:
        result = self._flow.solve(draw_mw.T, storage_mw.T)
        return {
            "gas_pressure_bar": result.pressure_bar.T,
            "gas_flow_mw": result.flow_mw.T,
            "gas_entry_mw": result.entry_mw.T,
            "gas_violation": result.violation.T * 1.0,
            "checks.gas_failed": ~result.converged * 1.0,
            "checks.gas_violations": result.violation.sum(axis=1) * 1.0,
            "checks.gas_unreached_mw": result.unserved_mw,
            "checks.gas_balance_error_mw": result.balance_error_mw,
        }
