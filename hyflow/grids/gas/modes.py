"""Which entries, stores and stations hold their pressure in an hour.

An entry that would feed more than its capacity feeds just that, and a regulator through which gas would flow back
shuts. Either then leaves the pressure to the others. The last one that supplies a node cannot, and is overloaded.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hyflow.grids.gas.loops import GasState, LoopSolver, branch_ends
from hyflow.grids.gas.supply import SupplyAreas, set_pressure_bar, trace_supply
from hyflow.grids.piping import incidence
from hyflow.model.base import Floats, Ints
from hyflow.model.gas import GasGrid

FLOW_TOLERANCE_MW = 0.01
_KEPT_MODES = 64

Released = frozenset[int]
"""The controls that do not hold their pressure. A control is an entry's position, or a station's after all entries."""


class OperatingMode:
    """A grid with some controls released, as the plain grid that a solver takes."""

    def __init__(self, whole: GasGrid, released: Released) -> None:
        self.supply = supply = _supply(whole, released)
        self.entries = _holding_entries(whole, released)
        """The positions of the entries that hold their pressure."""
        self.at_capacity = sorted(control for control in released if control < len(whole.entry_names))
        self._feed_mw = np.zeros(len(whole.node_names))
        self._feed_mw[whole.entry_nodes[self.at_capacity]] = whole.max_entry_mw[self.at_capacity]
        self.stations = stations = np.flatnonzero(supply.directions)
        """The positions of the stations that work."""
        pipes = np.delete(np.arange(len(whole.pipe_names)), whole.shut_pipes)
        is_reversed, set_bar = supply.directions[stations] < 0, set_pressure_bar(whole)
        ends = np.where(is_reversed[:, None], whole.station_nodes[stations, ::-1], whole.station_nodes[stations])
        self.grid = replace(
            whole,
            pipe_names=tuple(whole.pipe_names[pipe] for pipe in pipes),
            pipe_nodes=whole.pipe_nodes[pipes],
            length_km=whole.length_km[pipes],
            diameter_mm=whole.diameter_mm[pipes],
            roughness_mm=whole.roughness_mm[pipes],
            loss_coefficient=None if whole.loss_coefficient is None else whole.loss_coefficient[pipes],
            entry_names=(
                *(whole.entry_names[entry] for entry in self.entries),
                *(whole.node_names[node] for node in supply.store_nodes),
            ),
            entry_nodes=np.concatenate([whole.entry_nodes[self.entries], supply.store_nodes]),
            entry_bar=np.concatenate([whole.entry_bar[self.entries], set_bar[supply.store_nodes]]),
            station_names=tuple(whole.station_names[station] for station in stations),
            station_nodes=ends,
            station_bar=np.where(is_reversed, set_bar[ends[:, 1]], whole.station_bar[stations]),
            is_compressor=whole.is_compressor[stations],
            entry_capacity_mw=(),
            outages=(),
            shut_entries=(),
            shut_pipes=(),
        )
        """Only what works. Its entries are all that hold a pressure and take any flow, stores among them."""
        self.solver = LoopSolver(self.grid)
        self._whole = whole
        self._branches = np.concatenate([pipes, len(whole.pipe_names) + stations])
        self._signs = np.concatenate([np.ones(len(pipes)), supply.directions[stations]])
        self.inflow = incidence(branch_ends(self.grid), len(whole.node_names))
        """[node, branch of `grid`]"""

    def draw_kg_per_s(self, draw_mw: Floats) -> Floats:
        """[hour, node] What the solver takes: the draws that are supplied, less what entries at capacity feed."""
        return np.where(self.solver.connected, draw_mw - self._feed_mw, 0.0) / self.grid.properties.mj_per_kg

    def branch_mw(self, state: GasState) -> Floats:
        """[hour, branch of the whole grid], each in its own direction."""
        flow_mw = np.zeros((len(state.flow_kg_per_s), len(self._whole.pipe_names) + len(self._whole.station_names)))
        flow_mw[:, self._branches] = state.flow_kg_per_s * self._signs * self.grid.properties.mj_per_kg
        return flow_mw

    def excess_mw(self, draw_mw: Floats, state: GasState) -> Floats:
        """[hour, control] What an entry feeds beyond its capacity, and what flows back through a regulator."""
        whole, nodes = self._whole, self._whole.entry_nodes[self.entries]
        inflow_mw = (self.inflow @ state.flow_kg_per_s.T)[nodes].T * whole.properties.mj_per_kg
        of_entries = np.zeros((len(draw_mw), len(whole.entry_names)))
        of_entries[:, self.entries] = draw_mw[:, nodes] - inflow_mw - whole.max_entry_mw[self.entries]
        return np.hstack([of_entries, -self.branch_mw(state)[:, len(whole.pipe_names) :] * ~whole.is_compressor])


class OperatingModes:
    """Finds each hour's mode. It depends on that hour's draws alone."""

    def __init__(self, grid: GasGrid) -> None:
        self._grid = grid
        self._mode = lru_cache(_KEPT_MODES)(lambda released: OperatingMode(grid, released))
        self._release = lru_cache(16 * _KEPT_MODES)(self._with_released)
        self.supply = self._mode(frozenset()).supply
        """Its areas and stores are the same in all modes."""

    def settle(self, draw_mw: Floats) -> Iterator[tuple[OperatingMode, Ints, GasState]]:
        """For draws [hour, node]: each mode that occurs, its hours, and their solution.

        Releasing a control only adds to the load of the others of its kind, so none is ever taken back.
        """
        pending: dict[Released, list[int]] = defaultdict(list, {frozenset(): list(range(len(draw_mw)))})
        while pending:
            released = min(pending, key=len)
            mode, hours = self._mode(released), np.array(pending.pop(released), dtype=np.int64)
            state = mode.solver.solve(mode.draw_kg_per_s(draw_mw[hours]))
            excess_mw, settled = mode.excess_mw(draw_mw[hours], state), np.ones(len(hours), dtype=bool)
            for row in np.flatnonzero((excess_mw > FLOW_TOLERANCE_MW).any(axis=1)):
                overloaded = np.flatnonzero(excess_mw[row] > FLOW_TOLERANCE_MW)
                worst_first = overloaded[np.argsort(-excess_mw[row, overloaded], kind="stable")]
                if (more := self._release(released, tuple(worst_first.tolist()))) != released:
                    pending[more].append(hours[row])
                    settled[row] = False
            if settled.any():
                yield mode, hours[settled], GasState(state.pressure_bar[settled], state.flow_kg_per_s[settled])

    def _with_released(self, released: Released, overloaded: tuple[int, ...]) -> Released:
        """Releases each of these controls in turn, unless a node would lose its supply."""
        for control in overloaded:
            if np.array_equal(_supply(self._grid, released | {control}).areas, self.supply.areas):
                released |= {control}
        return released


def _holding_entries(grid: GasGrid, released: Released) -> Ints:
    return np.setdiff1d(np.arange(len(grid.entry_names)), [*grid.shut_entries, *released])


def _supply(grid: GasGrid, released: Released) -> SupplyAreas:
    shut_stations = {control - len(grid.entry_names) for control in released}
    return trace_supply(grid, _holding_entries(grid, released), shut_stations)
