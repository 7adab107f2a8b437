"""The flow to which the dispatch holds each district-heat pipe."""

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from hyflow.grids.heat.circuit import Circuit
from hyflow.grids.heat.physics import fastest_flow_kg_per_s, grid_friction, pressure_headroom_bar
from hyflow.grids.piping import Forest, Friction, grow_forest
from hyflow.model.base import Floats, Ints
from hyflow.model.heat import HeatGrid

_TOLERANCE_BAR = 1e-6


def capacity_kg_per_s(grid: HeatGrid, design_flow_kg_per_s: Floats) -> Floats:
    """[pipe]: the greatest flow in either direction, given each node's net draw [node, hour] in the design case.

    A pipe may always carry what keeps the velocity limit and its share, by length, of the pressure limit. It may
    also carry its design flow with `flow_margin`, as far as the design flows keep the pressure limit.
    """
    settings = grid.settings
    friction = grid_friction(grid)
    share_bar = pressure_headroom_bar(settings) * grid.length_km / _spans_km(grid)
    fastest = fastest_flow_kg_per_s(grid.diameter_mm, settings)
    design = Circuit(grid).pipe_flows(design_flow_kg_per_s).T
    design_bar = np.maximum(
        _allowed_drops_bar(grid, friction.drop(design), share_bar),
        _allowed_drops_bar(grid, friction.drop((1 + settings.flow_margin) * design), share_bar),
    )
    return np.maximum(np.minimum(fastest, _flow_at(friction, share_bar)), _flow_at(friction, design_bar))


def _flow_at(friction: Friction, drop_bar: Floats) -> Floats:
    """The flow that causes this pressure drop."""
    return 2 * drop_bar / (friction.linear + np.sqrt(friction.linear**2 + 4 * friction.quadratic * drop_bar))


def _shortest_links(grid: HeatGrid) -> Ints:
    """The pipes in order of length, leaving out all but the shortest between the same two nodes."""
    by_length = grid.length_km.argsort(kind="stable")
    return by_length[np.sort(np.unique(np.sort(grid.pipe_nodes[by_length]), axis=0, return_index=True)[1])]


def _graph(grid: HeatGrid, pipes: Ints, weights: Floats) -> sparse.csr_array:
    ends = grid.pipe_nodes[pipes].astype(np.int32)
    return sparse.csr_array((weights, tuple(ends.T)), shape=(len(grid.node_names),) * 2)


def _shortest_forest(grid: HeatGrid) -> Forest:
    """The paths from the main plants that leave out the longest pipe of each loop."""
    pipes = _shortest_links(grid)
    ranks = minimum_spanning_tree(_graph(grid, pipes, 1.0 + np.arange(len(pipes)))).data
    tree = pipes[ranks.astype(int) - 1].tolist()
    return grow_forest(len(grid.node_names), grid.pipe_nodes, grid.main_nodes, tree, tree)


def _spans_km(grid: HeatGrid) -> Floats:
    """[pipe]: the greatest distance between two nodes of the pipe's network, and at least the pipe's own length."""
    pipes = _shortest_links(grid)
    distance_km = dijkstra(_graph(grid, pipes, grid.length_km[pipes]), directed=False)
    span_km = np.zeros(len(grid.network_names))
    np.maximum.at(span_km, grid.node_networks, distance_km.max(axis=1, where=np.isfinite(distance_km), initial=0))
    return np.maximum(span_km[grid.node_networks[grid.pipe_nodes[:, 0]]], grid.length_km)


def _allowed_drops_bar(grid: HeatGrid, drop_bar: Floats, share_bar: Floats) -> Floats:
    """[pipe]: the greatest of the drops [hour, pipe], cut where they break the pressure limit.

    Only pipes between a network's highest and lowest pressure are cut, and of these the ones that lose the most.
    """
    headroom_bar, forest = pressure_headroom_bar(grid.settings), _shortest_forest(grid)
    allowed_bar = np.abs(drop_bar).max(axis=0)
    for network in range(len(grid.network_names)):
        paths, breaking = forest.paths[:, np.flatnonzero(grid.node_networks == network)], drop_bar
        while True:
            breaking = breaking.clip(-allowed_bar, allowed_bar)
            fall_bar = breaking @ paths
            excess_bar = np.ptp(fall_bar, axis=1) - headroom_bar
            worst = excess_bar.argmax()
            if excess_bar[worst] <= _TOLERANCE_BAR:
                break
            lowest, highest = paths[:, [fall_bar[worst].argmax(), fall_bar[worst].argmin()]].toarray().T
            along_bar = (lowest - highest) * breaking[worst]
            cut_bar = _cut(along_bar, share_bar, headroom_bar)
            allowed_bar = np.where(cut_bar < along_bar, cut_bar, allowed_bar)
            breaking = breaking[excess_bar > _TOLERANCE_BAR]
    # A pipe that closes a loop loses what the pipes beside it do.
    fall_bar = drop_bar.clip(-allowed_bar, allowed_bar) @ forest.paths
    start, end = grid.pipe_nodes.T
    return np.minimum(allowed_bar, np.abs(fall_bar[:, start] - fall_bar[:, end]).max(axis=0))


def _cut(drop_bar: Floats, share_bar: Floats, headroom_bar: float) -> Floats:
    """The drops along a path, with the greatest cut to one level so that their sum is the headroom.

    No pipe is cut below its share, unless the path is a detour in a mesh whose shares exceed the headroom.
    """
    kept_bar = share_bar if np.minimum(drop_bar, share_bar).sum() < headroom_bar else np.zeros_like(share_bar)

    def cut_to(level_bar: float) -> Floats:
        return np.minimum(drop_bar, np.maximum(kept_bar, level_bar))

    return cut_to(brentq(lambda level_bar: cut_to(level_bar).sum() - headroom_bar, 0, drop_bar.max()))
