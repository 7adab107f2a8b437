"""A day's power flows and N-1 screening, in each topology that its outages leave."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.contingency_analysis import ContingencyAnalysis
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.limits import SecurityAnalysis
from hyflow.model.base import Floats
from hyflow.model.power import PowerGrid, Topology
from hyflow.simulation.accounts import ResultArrays

INPUTS = ("bus_draw_mw", "bus_reactive_mvar", "bus_generation_mw", "border_mw", "phase_shift_deg")


class _Solvers:
    """Those of one topology."""

    def __init__(self, grid: PowerGrid, solver: str, secure_from_kv: float | None) -> None:
        self._rating_mva, self._is_secured = grid.branches.rating_mva, secure_from_kv is not None
        self._max_loading = grid.branches.max_loading
        self._named_buses = [*range(len(grid.bus_names)), *grid.coupled_to]
        self._dc_flow, self._screening = DCPowerFlow(grid), ContingencyAnalysis(grid)
        self._security = SecurityAnalysis(grid, secure_from_kv)
        if solver == "pandapower":
            from hyflow.grids.power.pandapower_flow import PandapowerFlow  # pandapower is slow to import

            self._solve = PandapowerFlow(grid).solve
        else:
            self._solve = ACPowerFlow(grid).solve

    def solve(
        self, draw_mw: Floats, mvar: Floats, generation_mw: Floats, border_mw: Floats, shift_deg: Floats
    ) -> ResultArrays:
        """From arrays [step, column]. Every result has a value for each step."""
        result = self._solve(draw_mw, mvar, generation_mw, border_mw, shift_deg)
        outages, transmission = self._screening.worst(draw_mw, border_mw, shift_deg), self._security.branches
        n1_percent, lost = self._security.worst(result, self._dc_flow.flows_mw(draw_mw, border_mw, shift_deg))
        if self._is_secured:
            outages.loading_percent[:, transmission], outages.outage[:, transmission] = n1_percent, lost
        n1_checks = {
            "checks.n1_overloaded_branches": (n1_percent > 100 * self._max_loading[transmission]).sum(axis=1) * 1.0,
            "checks.max_n1_loading_percent": n1_percent.max(axis=1, initial=0.0),
        }
        return (n1_checks if len(transmission) else {}) | {
            "bus_voltage_pu": result.voltage_pu.T[self._named_buses].astype(np.float32),
            "line_loading_percent": result.loading_percent.T.astype(np.float32),
            "n1_loading_percent": n1_percent.T.astype(np.float32),
            "border_import_mw": result.border_mw.T,
            "outage_loading_percent": outages.loading_percent.T,
            "outage_branch": outages.outage.T * 1.0,
            "ac_overload_mva": np.fmax(result.loading_percent / 100 - self._max_loading, 0.0) @ self._rating_mva,
            "totals.grid_loss_mw": result.losses_mw,
            "checks.power_failed": ~result.converged * 1.0,
            "checks.power_balance_error_mw": result.balance_error_mw,
            "checks.overloaded_branches": (result.loading_percent > 100 * self._max_loading).sum(axis=1) * 1.0,
            "checks.max_loading_percent": np.fmax.reduce(result.loading_percent, axis=1, initial=np.nan),
            "checks.min_voltage_pu": np.fmin.reduce(result.voltage_pu, axis=1),
            "checks.max_voltage_pu": np.fmax.reduce(result.voltage_pu, axis=1),
        }


class PowerFlows:
    """Keeps the solvers of the topologies that the last day had."""

    def __init__(self, grid: PowerGrid, solver: str, secure_from_kv: float | None) -> None:
        self._grid, self._options = grid, (solver, secure_from_kv)
        self._solvers: dict[Topology, _Solvers] = {}

    def day(self, times: pd.DatetimeIndex, inputs: Sequence[Floats]) -> ResultArrays:
        """The results for the arrays [column, step] that `INPUTS` names."""
        spells = self._grid.topologies(times)
        self._solvers = {
            topology: self._solvers.get(topology) or _Solvers(self._grid.in_topology(topology), *self._options)
            for topology in {topology for _, topology in spells}
        }
        parts = [self._solvers[topology].solve(*(array[:, spell].T for array in inputs)) for spell, topology in spells]
        arrays = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
        worst = arrays["outage_loading_percent"].argmax(axis=1)[:, None]
        for name in ("outage_loading_percent", "outage_branch"):
            arrays[name] = np.take_along_axis(arrays[name], worst, axis=1)
        return arrays
