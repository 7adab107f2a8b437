"""Heat networks as the flat arrays that the compiled solver reads."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hyflow.grids.heat.physics import conductance_mw_per_k, fastest_flow_kg_per_s, grid_friction
from hyflow.grids.piping import grow_forest, incidence
from hyflow.model.base import Floats, Ints
from hyflow.model.heat import HeatGrid


class PipeTree(NamedTuple):
    """One network, numbered along a spanning tree from its main plant, which is node 0.

    Pipe p of the tree runs to node p + 1 from an earlier node. Each pipe after these closes one loop.
    """

    peak_kg_per_s: Floats
    """[node]: the customers' flow with their valves fully open."""
    circulation_kg_per_s: Floats
    """[node]: the most that a plant lets pass to keep its pipes warm."""
    ends: Ints
    """[pipe, 2]: from and to."""
    conductance_kg_per_s: Floats
    """U·L/c_p."""
    quadratic: Floats
    linear: Floats
    """Both as in `Friction`."""
    touching_starts: Ints
    touching: Ints
    """The pipes at node n are `touching[touching_starts[n] : touching_starts[n + 1]]`."""
    loop_starts: Ints
    loops: Ints
    """The loops through each pipe, stored likewise."""
    loop_signs: Floats
    """+1 where the loop runs with the pipe, and −1 against it."""


class Layout(NamedTuple):
    """A network, and the positions of its nodes and pipes in the grid."""

    network: PipeTree
    nodes: Ints
    pipes: Ints
    directions: Floats
    """−1 where the network has a pipe the other way round than the grid."""


def lay_out(grid: HeatGrid) -> list[Layout]:
    """A layout for each of the grid's networks."""
    every = range(len(grid.pipe_names))
    forest = grow_forest(len(grid.node_names), grid.pipe_nodes, grid.main_nodes, every, every)
    depth, tree = np.diff(forest.paths.indptr), forest.branches
    pipe_to = np.full(len(depth), -1)
    pipe_to[grid.pipe_nodes[tree, depth[grid.pipe_nodes[tree]].argmax(axis=1)]] = tree
    closing, by_depth = np.setdiff1d(every, tree), depth.argsort(kind="stable")
    layouts = []
    for network in range(len(grid.network_names)):
        nodes = by_depth[grid.node_networks[by_depth] == network]
        pipes = np.concatenate([pipe_to[nodes[1:]], closing[np.isin(grid.pipe_nodes[closing, 0], nodes)]])
        layouts.append(_layout(grid, nodes, pipes))
    return layouts


def _layout(grid: HeatGrid, nodes: Ints, pipes: Ints) -> Layout:
    settings, position = grid.settings, np.zeros(len(grid.node_names), dtype=np.int64)
    position[nodes] = np.arange(len(nodes))
    as_given = position[grid.pipe_nodes[pipes]]
    ends, tree = np.sort(as_given), range(len(nodes) - 1)
    arriving = incidence(ends, len(nodes))
    paths = grow_forest(len(nodes), ends, [0], tree, []).paths
    # A loop runs along its closing pipe, and back through the tree.
    loops = sparse.csr_array((sparse.eye_array(len(pipes)) - paths @ arriving).tocsc()[:, len(tree) :])
    loops.eliminate_zeros()
    friction = grid_friction(grid)
    fastest = abs(arriving).multiply(fastest_flow_kg_per_s(grid.diameter_mm[pipes], settings)).max(axis=1).toarray()
    circulates = (grid.feed_shares[nodes] > 0) & (grid.set_points is None)
    network = PipeTree(
        peak_kg_per_s=grid.least_flow_kg_per_s[nodes] / settings.least_flow_share,
        circulation_kg_per_s=settings.least_flow_share * fastest.ravel() * circulates,
        ends=ends,
        conductance_kg_per_s=conductance_mw_per_k(grid)[pipes] / grid.water.heat_capacity_mj_per_kg_k,
        quadratic=friction.quadratic[pipes],
        linear=friction.linear[pipes],
        touching_starts=arriving.indptr.astype(np.int64),
        touching=arriving.indices.astype(np.int64),
        loop_starts=loops.indptr.astype(np.int64),
        loops=loops.indices.astype(np.int64),
        loop_signs=loops.data,
    )
    return Layout(network, nodes, pipes, np.where(as_given[:, 0] == ends[:, 0], 1.0, -1.0))
