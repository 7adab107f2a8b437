"""A day's gas flows, as the series that are stored."""

import numpy as np
import pandas as pd

from hyflow.grids.gas.flow import GasFlow
from hyflow.model.base import Floats
from hyflow.model.gas import GasGrid, GasTopology
from hyflow.simulation.accounts import ResultArrays

INPUTS = ("gas_draw_mw", "gas_storage_mw", "gas_transit_mw")
"""The series that `GasFlows.day` takes, as hourly means."""


class GasFlows:
    """Solves the gas flow of any hours of a run."""

    def __init__(self, grid: GasGrid) -> None:
        self._grid = grid
        self._flows: dict[GasTopology, GasFlow] = {}

    def day(self, hours: pd.DatetimeIndex, *inputs: Floats) -> ResultArrays:
        """`inputs` are those of `INPUTS`, each [column, hour]."""
        spells = [
            self._spell(topology, *(values[:, spell] for values in inputs))
            for spell, topology in self._grid.topologies(hours)
        ]
        return {name: np.concatenate([spell[name] for spell in spells], axis=-1) for name in spells[0]}

    def _spell(self, topology: GasTopology, *inputs: Floats) -> ResultArrays:
        if topology not in self._flows:
            self._flows[topology] = GasFlow(self._grid.in_topology(topology))
        result = self._flows[topology].solve(*(values.T for values in inputs))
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
