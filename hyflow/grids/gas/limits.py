"""What a gas grid can deliver, as linear limits that a linear programme adds as they are broken.

A point x holds, in MW, each cell's use (its draw less its stores' net charge), then each cell's stores' net charge,
then each exit's transit.
"""

import numpy as np

from hyflow.grids.gas.draws import draw_placement
from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.loops import GasState
from hyflow.grids.gas.modes import FLOW_TOLERANCE_MW, OperatingMode
from hyflow.grids.gas.supply import pressure_zones
from hyflow.model.base import Bools, Floats, Ints
from hyflow.model.gas import GasGrid

Cuts = tuple[Floats, Floats]
"""A [cut, n] and upper [cut] of the limits A·x ≤ upper."""

_MARGIN = 0.002
"""Cuts leave this share of the allowed change in p² unused, so that a few rounds end within the limits."""
_NODES_PER_ZONE = 6
_NEAR_LIMIT = 1.1
_NEGLIGIBLE = 1e-9
_RETREAT = 0.8
"""Where the equations have no solution, a cut takes the draws back to this share."""


class GasLimits:
    """The limits of a grid in one topology. Cells that are not on the grid have none."""

    def __init__(self, grid: GasGrid) -> None:
        self._grid, self._flow = grid, GasFlow(grid)
        self._placement, self._zones = draw_placement(grid), pressure_zones(grid)

    def broken(self, x: Floats) -> Bools:
        """[row] Whether the grid cannot deliver the points x [row, n]."""
        draw_mw = (self._placement @ x.T).T - self._flow.source_mw
        broken = np.asarray(self._flow.unbalanced_mw(draw_mw).any(axis=1))
        balanced = np.flatnonzero(~broken)
        for mode, rows, state in self._flow.modes.settle(draw_mw[balanced]):
            violated = self._flow.violations(mode, draw_mw[balanced[rows]], state).any(axis=1)
            broken[balanced[rows]] = violated | np.isnan(state.flow_kg_per_s).any(axis=1)
        return broken

    def cuts(self, x: Floats) -> Cuts:
        """Limits that the point x [n] breaks; none if the grid can deliver it. Each row's largest coefficient is ±1.

        The balance of an area without an entry comes as two rows, one for each direction. Pressures are cut only once
        balances and capacities hold, as the flow means nothing before.
        """
        draw_mw = self._placement @ x - self._flow.source_mw
        by_node, upper = self._node_cuts(draw_mw)
        upper = upper + by_node @ self._flow.source_mw
        rows = (self._placement.T @ by_node.T).T
        scale = np.abs(rows).max(axis=1, initial=0.0)
        movable = scale > 0
        rows, upper = rows[movable] / scale[movable, None], upper[movable] / scale[movable]
        return np.where(np.abs(rows) < _NEGLIGIBLE, 0.0, rows), upper

    def _node_cuts(self, draw_mw: Floats) -> Cuts:
        """The cuts in terms of the nodes' draws."""
        if len(unbalanced := np.flatnonzero(self._flow.unbalanced_mw(draw_mw[None])[0])):
            sums = self._flow.balances[unbalanced].toarray()
            return np.vstack([sums, -sums]), np.zeros(2 * len(sums))
        mode, _, state = next(self._flow.modes.settle(draw_mw[None]))
        if np.isnan(state.flow_kg_per_s).any():
            return draw_mw[None], np.array([_RETREAT * draw_mw @ draw_mw])
        excess_mw = mode.excess_mw(draw_mw[None], state)[0]
        if len(overloaded := np.flatnonzero(excess_mw > FLOW_TOLERANCE_MW)):
            rows = self._excess_gradients(mode, state, overloaded)
            return rows, rows @ draw_mw - excess_mw[overloaded]
        if len(nodes := np.flatnonzero(self._flow.violations(mode, draw_mw[None], state)[0])):
            rows, change = self._pressure_cuts(mode, state, nodes)
            return rows, rows @ draw_mw + change
        return np.zeros((0, len(draw_mw))), np.zeros(0)

    def _excess_gradients(self, mode: OperatingMode, state: GasState, controls: Ints) -> Floats:
        """[control, node] How an entry's feed, or the flow back through a regulator, grows with each node's draw."""
        grid = self._grid
        weights = np.zeros((len(controls), mode.inflow.shape[1]))
        direct = np.zeros((len(controls), len(grid.node_names)))
        for row, control in enumerate(controls):
            if control < len(grid.entry_names):
                node = grid.entry_nodes[control]
                weights[row], direct[row, node] = -mode.inflow[[node]].toarray()[0], 1.0
            else:
                station = np.searchsorted(mode.stations, control - len(grid.entry_names))
                weights[row, len(mode.grid.pipe_names) + station] = -1.0
        return direct + mode.solver.flow_gradients(state, weights)

    def _pressure_cuts(self, mode: OperatingMode, state: GasState, nodes: Ints) -> Cuts:
        """For the worst of these nodes: the gradient of its pressure's departure, and the change that it needs.

        The departure d is how far p² lies from the held pressure's, towards the broken limit. It grows with the square
        of the draws, so √d is linearised, which is exact for a single pipe however far it is overloaded.
        """
        grid, squares, held = self._grid, mode.solver.squares_bar2(state)[0, nodes], mode.solver.fixed_bar2[nodes]
        is_high = state.pressure_bar[0, nodes] > grid.max_bar[nodes]
        limit_bar = np.where(is_high, grid.max_bar[nodes], np.maximum(grid.min_bar[nodes], 0))
        limit = (limit_bar + mode.solver.ambient_bar[nodes]) ** 2
        sign = np.where(is_high, -1.0, 1.0)
        departure, allowed = sign * (held - squares), sign * (held - limit) * (1 - _MARGIN)

        worst_first = np.argsort(allowed - departure, kind="stable")
        zones = self._zones[nodes[worst_first]]
        chosen = np.concatenate([_spread(worst_first[zones == zone]) for zone in np.unique(zones)])
        departure, allowed = departure[chosen], allowed[chosen]

        # Far below the limit the gas is less compressible than it will be at the limit. A cut must not count that.
        least_z = np.minimum(1 + grid.properties.compressibility_per_bar * np.sqrt(held[chosen]), 1.0)
        at_limit = np.maximum(departure * least_z, np.minimum(departure, _NEAR_LIMIT * allowed))
        with np.errstate(invalid="ignore", divide="ignore"):
            change = np.where(allowed > 0, 2 * departure * (np.sqrt(allowed / at_limit) - 1), allowed - departure)
        gradients = mode.solver.drop_gradients(state, nodes[chosen]) / grid.properties.mj_per_kg
        return sign[chosen, None] * gradients, change


def _spread(worst_first: Ints) -> Ints:
    """The worst and a few more, evenly down the ranks: the next worst are mostly neighbours, with the same cut."""
    return worst_first[np.unique(np.linspace(0, len(worst_first) - 1, _NODES_PER_ZONE).astype(int))]
