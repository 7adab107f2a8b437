"""Hourly gas flow from the cells' draws and the transit."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.gas.draws import node_draw_mw
from hyflow.grids.gas.loops import GasState, branch_ends
from hyflow.grids.gas.modes import FLOW_TOLERANCE_MW, OperatingMode, OperatingModes
from hyflow.grids.gas.physics import ambient_bar
from hyflow.grids.gas.supply import FROM_ENTRIES, UNSUPPLIED
from hyflow.grids.piping import incidence, placement
from hyflow.model.base import Bools, Floats
from hyflow.model.gas import GasGrid

_PRESSURE_TOLERANCE_BAR = 1e-4
BALANCE_TOLERANCE_MW = 1e-4


@dataclass(frozen=True, eq=False)
class GasResult:
    """The gas flow, with a row for each hour. A failed hour is NaN, and so is the pressure at an unsupplied node."""

    pressure_bar: Floats
    """[hour, node]"""
    flow_mw: Floats
    """[hour, pipe]"""
    entry_mw: Floats
    """[hour, entry]; negative is an export."""
    station_mw: Floats
    """[hour, station]"""
    violation: Bools
    """[hour, node]: pressure out of limits, an entry beyond its capacity, gas flowing back through a regulator, or a
    draw that nothing supplies."""
    converged: Bools
    unserved_mw: Floats
    """By magnitude: draws and feeds that nothing supplies, and the imbalance of an area that only stores supply."""
    balance_error_mw: Floats
    """The largest imbalance at a node, or between entries and draws."""


class GasFlow:
    """Solves any number of hours of one topology, each on its own. It never raises for an hour that has no solution."""

    def __init__(self, grid: GasGrid) -> None:
        self._grid = grid
        self.modes = OperatingModes(grid)
        areas, store_nodes = self.modes.supply.areas, self.modes.supply.store_nodes
        self._inflow = incidence(branch_ends(grid), len(grid.node_names))
        self._supplied = areas != UNSUPPLIED
        balanced_at = np.where(self._supplied, np.append(-1, store_nodes)[areas], np.arange(len(areas)))
        self.balances = placement(balanced_at, len(areas))
        """[node, node] The sums of draws that must be zero: of an area at its store, and of an unsupplied node."""
        self.unconnected = tuple(grid.node_names[node] for node in np.flatnonzero(areas != FROM_ENTRIES))
        """The nodes that no entry reaches."""
        self.source_mw = (areas == FROM_ENTRIES) * (0.0 if grid.source_mw is None else grid.source_mw)
        """[node] What the sources feed."""

    def solve(self, draw_mw: Floats, storage_mw: Floats, transit_mw: Floats | None = None) -> GasResult:
        """`draw_mw[hour, cell]` is a cell's whole gas exchange, of which `storage_mw` is its stores' net charge.

        `transit_mw[hour, exit]` leaves at the exits.
        """
        grid, at_nodes_mw = self._grid, node_draw_mw(self._grid, draw_mw, storage_mw, transit_mw) - self.source_mw
        pressure_bar, violation = np.empty(at_nodes_mw.shape), np.empty(at_nodes_mw.shape, dtype=bool)
        branch_mw = np.empty((len(draw_mw), self._inflow.shape[1]))
        for mode, hours, state in self.modes.settle(at_nodes_mw):
            if grid.solver == "pandapipes" and len(mode.grid.pipe_names) and self._supplied.any():
                from hyflow.grids.gas.to_pandapipes import solve_with_pandapipes  # takes seconds to import

                state = solve_with_pandapipes(mode.grid, mode.draw_kg_per_s(at_nodes_mw[hours]))
            pressure_bar[hours], branch_mw[hours] = state.pressure_bar, mode.branch_mw(state)
            violation[hours] = self.violations(mode, at_nodes_mw[hours], state)

        # Some solutions of the equations lie below vacuum. They show where the grid fails, but are no flow.
        converged = np.all(pressure_bar[:, self._supplied] > -ambient_bar(grid)[self._supplied], axis=1)
        branch_mw[~converged] = np.nan
        pipe_mw, station_mw = np.hsplit(branch_mw, [len(grid.pipe_names)])

        served_mw = np.where(self._supplied, at_nodes_mw, 0.0)
        imbalance_mw = served_mw - (self._inflow @ branch_mw.T).T
        entry_mw = imbalance_mw[:, grid.entry_nodes]
        entry_mw[np.ix_(converged, np.array(grid.shut_entries, dtype=np.int64))] = 0.0
        feeding = np.append(np.delete(grid.entry_nodes, grid.shut_entries), self.modes.supply.store_nodes)
        imbalance_mw[:, feeding] = (imbalance_mw[:, feeding].sum(axis=1) - served_mw.sum(axis=1))[:, None]
        off_grid = (grid.cell_nodes < 0) & (grid.storage_nodes < 0)
        stranded_mw = np.abs(self.unbalanced_mw(at_nodes_mw))
        return GasResult(
            pressure_bar=np.where(converged[:, None], pressure_bar, np.nan),
            flow_mw=pipe_mw,
            entry_mw=entry_mw,
            station_mw=station_mw,
            violation=violation | (stranded_mw > 0),
            converged=converged,
            unserved_mw=stranded_mw.sum(axis=1)
            + np.abs((draw_mw - storage_mw * ~off_grid)[:, grid.cell_nodes < 0]).sum(axis=1),
            balance_error_mw=np.abs(imbalance_mw).max(axis=1),
        )

    def unbalanced_mw(self, at_nodes_mw: Floats) -> Floats:
        """[hour, node] The `balances` that draws [hour, node] leave open."""
        sums_mw = (self.balances @ at_nodes_mw.T).T
        return np.where(np.abs(sums_mw) <= BALANCE_TOLERANCE_MW, 0.0, sums_mw)

    def violations(self, mode: OperatingMode, at_nodes_mw: Floats, state: GasState) -> Bools:
        """[hour, node] Where the pressure is out of its limits, or an entry or a regulator is overloaded."""
        grid = self._grid
        violation = state.pressure_bar < np.maximum(grid.min_bar, 0) - _PRESSURE_TOLERANCE_BAR
        violation |= state.pressure_bar > grid.max_bar + _PRESSURE_TOLERANCE_BAR
        controlled = np.concatenate([grid.entry_nodes, grid.station_nodes[:, 1]])
        violation[:, controlled] |= mode.excess_mw(at_nodes_mw, state) > FLOW_TOLERANCE_MW
        return violation
