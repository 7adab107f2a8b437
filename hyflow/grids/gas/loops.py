"""Gas flow for many hours at once, by Newton's method on the loop flows.

A tree from the entries carries the draws, so mass balances by construction. Each pipe outside the tree closes a loop,
or joins two nodes whose pressure is fixed. Only those pipes' flows are unknown: about one pipe in eight in Austria.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hyflow.grids.gas.physics import ambient_bar, compressibility, pipe_friction, rise_bar2
from hyflow.grids.piping import grow_forest, placement
from hyflow.model.base import Floats, Ints
from hyflow.model.gas import GasGrid

_MAX_ITERATIONS = 60
_TOLERANCE_BAR2 = 1e-7
_TYPICAL_DROP_BAR2 = 30.0
_COMPRESSIBILITY_RANGE_BAR = (1e-3, 180.0)  # iterates may stray where z = 1 + s·p has no meaning


@dataclass(frozen=True, eq=False)
class GasState:
    """Pressures and mass flows of a gas grid; NaN where there is no solution."""

    pressure_bar: Floats
    """[hour, node]. Below -1.01325 where the pipes cannot carry the draw at any pressure."""
    flow_kg_per_s: Floats
    """[hour, branch]: the pipes, then the stations."""


def branch_ends(grid: GasGrid) -> Ints:
    """[branch, 2]: the pipes, then the stations."""
    return np.vstack([grid.pipe_nodes, grid.station_nodes])


class LoopSolver:
    """The gas flow solver. It keeps only the grid's topology, so each hour's solution depends on its draws alone."""

    def __init__(self, grid: GasGrid) -> None:
        self._grid, self.ambient_bar = grid, ambient_bar(grid)
        nodes, pipes, ends = len(grid.node_names), np.arange(len(grid.pipe_names)), branch_ends(grid)
        reach = grow_forest(nodes, ends, grid.entry_nodes, range(len(ends)), pipes)
        working = np.flatnonzero(reach.roots[grid.station_nodes[:, 0]] >= 0)
        fixed_bar = np.full(nodes, np.nan)
        fixed_bar[grid.station_nodes[working, 1]] = grid.station_bar[working]
        fixed_bar[grid.entry_nodes] = grid.entry_bar

        # The tree enters a fixed-pressure node only through its station, whose flow is then whatever lies beyond.
        free = np.isnan(fixed_bar)[grid.pipe_nodes]
        supply = grow_forest(
            nodes, ends, grid.entry_nodes, [*pipes[free[:, 1]], *(len(pipes) + working)], pipes[free[:, 0]]
        )
        self.connected = supply.roots >= 0
        tree = supply.branches[supply.branches < len(pipes)]
        zones = grow_forest(nodes, grid.pipe_nodes, np.flatnonzero(self.connected & ~np.isnan(fixed_bar)), tree, tree)
        self._supply = supply.paths.tocsr()
        self._descent = zones.paths.T.tocsr()
        self.fixed_bar2 = np.where(self.connected, (fixed_bar + self.ambient_bar)[zones.roots], self.ambient_bar) ** 2
        """[node] The square of the absolute pressure that is held where the node's path in the tree starts."""

        chords = np.setdiff1d(pipes[self.connected[grid.pipe_nodes].all(axis=1)], tree)
        start, end = grid.pipe_nodes[chords].T
        self._loop_flows = (placement(chords, len(ends)) + supply.paths[:, start] - supply.paths[:, end]).tocsr()
        self._loop_drops = (placement(chords, len(pipes)) + zones.paths[:, start] - zones.paths[:, end]).T.tocsr()
        self._loop_head_bar2 = (self.fixed_bar2[start] - self.fixed_bar2[end])[:, None]
        fittings = 0.0 if grid.loss_coefficient is None else grid.loss_coefficient[:, None]
        self._rise_m = None if grid.height_m is None else np.diff(grid.height_m[grid.pipe_nodes])
        self._friction = pipe_friction(
            grid.properties, grid.length_km[:, None], grid.diameter_mm[:, None], grid.roughness_mm[:, None], fittings
        )

        # The Jacobian is loop_drops · diag(slopes) · loop_flows, so its entries are linear in the pipes' slopes.
        through = self._loop_flows[: len(pipes)].T.tocsr()
        self._pattern = (abs(self._loop_drops) @ abs(through).T).tocsc()
        columns = np.repeat(np.arange(len(chords)), np.diff(self._pattern.indptr))
        self._jacobian_entries = self._loop_drops[self._pattern.indices].multiply(through[columns]).tocsr()

    def solve(self, draw_kg_per_s: Floats) -> GasState:
        """For draws [hour, node]. Each hour iterates until it alone has converged."""
        friction, pipes = self._friction, len(self._grid.pipe_names)
        all_squares = np.full(draw_kg_per_s.shape, np.nan)
        all_flows = np.full((len(draw_kg_per_s), self._supply.shape[0]), np.nan)
        hours = np.flatnonzero(np.isfinite(draw_kg_per_s).all(axis=1))
        flow = self._supply @ draw_kg_per_s[hours].T
        squares = np.repeat(self.fixed_bar2[:, None], len(hours), axis=1)

        # A linear law with resistance √R splits flow between parallel pipes as the quadratic one does.
        slope = np.repeat(np.sqrt(friction.quadratic * _TYPICAL_DROP_BAR2), len(hours), axis=1)
        flow -= self._correction(slope, self._loop_drops @ (slope * flow[:pipes]) - self._loop_head_bar2)
        for _ in range(_MAX_ITERATIONS):
            with np.errstate(over="ignore", invalid="ignore"):
                ends_bar = self._ends_bar(squares)
                z = compressibility(self._grid.properties, *ends_bar)
                drop = z * friction.drop(flow[:pipes])
                if self._rise_m is not None:
                    drop += rise_bar2(self._grid.properties, self._rise_m, *ends_bar)
                before, squares = squares, self.fixed_bar2[:, None] - self._descent @ drop
                mismatch = self._loop_drops @ drop - self._loop_head_bar2
                error = np.maximum(np.abs(mismatch).max(axis=0, initial=0), np.abs(squares - before).max(axis=0))
            done = error < _TOLERANCE_BAR2
            all_squares[hours[done]], all_flows[hours[done]] = squares[:, done].T, flow[:, done].T
            going = ~done & np.isfinite(error)
            if not going.any():
                break
            hours, flow, squares = hours[going], flow[:, going], squares[:, going]
            flow -= self._correction(z[:, going] * friction.slope(flow[:pipes]), mismatch[:, going])
        all_squares[:, ~self.connected] = np.nan
        return GasState(np.sign(all_squares) * np.sqrt(np.abs(all_squares)) - self.ambient_bar, all_flows)

    def squares_bar2(self, state: GasState) -> Floats:
        """[hour, node] The square of the absolute pressure; negative below vacuum."""
        absolute_bar = state.pressure_bar + self.ambient_bar
        return absolute_bar * np.abs(absolute_bar)

    def flow_gradients(self, state: GasState, weights: Floats) -> Floats:
        """[sum, node] How sums of the branches' flows, with `weights` [sum, branch], grow with each node's draw.

        `state` is the solution of one hour. The compressibility is taken as constant.
        """
        slope, pattern, by_branch = self._slope(state), self._pattern, weights.T.copy()
        if pattern.nnz:
            jacobian = sparse.csc_array(((self._jacobian_entries @ slope).ravel(), pattern.indices, pattern.indptr))
            adjoint = splu(jacobian).solve(self._loop_flows.T @ by_branch, trans="T")
            by_branch[: len(slope)] -= slope * (self._loop_drops.T @ adjoint)
        return (self._supply.T @ by_branch).T

    def drop_gradients(self, state: GasState, nodes: Ints) -> Floats:
        """[one of `nodes`, node] How far the square of its pressure falls, in bar², per kg/s drawn at each node."""
        by_pipe = self._descent[nodes].toarray() * self._slope(state).T
        return self.flow_gradients(state, np.pad(by_pipe, ((0, 0), (0, len(self._grid.station_names)))))

    def _slope(self, state: GasState) -> Floats:
        """[pipe, 1] The rise of each pipe's drop in p² with its flow, in the state's one hour."""
        flow = state.flow_kg_per_s.T[: len(self._grid.pipe_names)]
        ends_bar = self._ends_bar(np.nan_to_num(self.squares_bar2(state).T))
        return compressibility(self._grid.properties, *ends_bar) * self._friction.slope(flow)

    def _ends_bar(self, squares: Floats) -> Floats:
        """[from or to, pipe, hour] The absolute pressures, from their squares [node, hour]."""
        pressure = np.sqrt(squares.clip(*np.square(_COMPRESSIBILITY_RANGE_BAR)))
        return pressure[self._grid.pipe_nodes.T]

    def _correction(self, slope: Floats, mismatch: Floats) -> Floats:
        """Newton's step in all branches' flows. The hours are the blocks of one sparse matrix."""
        (loops, hours), pattern = mismatch.shape, self._pattern
        if not mismatch.size:
            return self._loop_flows @ mismatch
        block = np.arange(hours)[:, None]
        rows = (pattern.indices + loops * block).ravel()
        starts = np.append((pattern.indptr[:-1] + pattern.nnz * block).ravel(), pattern.nnz * hours)
        jacobian = sparse.csc_array(((self._jacobian_entries @ slope).T.ravel(), rows, starts))
        try:
            step = splu(jacobian, permc_spec="NATURAL").solve(mismatch.T.ravel()).reshape(hours, loops).T
        except RuntimeError:  # a singular hour must not take the others with it
            if hours == 1:
                return self._loop_flows @ np.full_like(mismatch, np.nan)
            return np.hstack([self._correction(slope[:, [hour]], mismatch[:, [hour]]) for hour in range(hours)])
        return self._loop_flows @ step
