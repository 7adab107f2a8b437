"""A heat grid as the networks that are dispatched."""

from collections.abc import Sequence

import numpy as np

from hyflow.model.base import Floats, Ints
from hyflow.model.heat import HeatGrid, HeatNetwork
from hyflow.model.values import ProfileSum


def dispatched_network(
    grid: HeatGrid, network: int, cells: Ints, loads_mw: Sequence[ProfileSum], pipe_kg_per_s: Floats, lift: ProfileSum
) -> HeatNetwork:
    """One of the grid's networks, with each cell's nodes drawn together. `lift` is the MW that a kg/s carries."""
    of_cell = {int(cell): node for node, cell in enumerate(cells)}
    grid_nodes, count = {}, len(cells)
    for node in np.flatnonzero(grid.node_networks == network).tolist():
        if grid.node_cells[node] >= 0:
            grid_nodes[node] = of_cell[grid.node_cells[node]]
        else:
            grid_nodes[node], count = count, count + 1
    pipes = [
        ((grid_nodes[start], grid_nodes[end]), lift * flow)
        for (start, end), flow in zip(grid.pipe_nodes.tolist(), pipe_kg_per_s.tolist(), strict=True)
        if start in grid_nodes and grid_nodes[start] != grid_nodes[end]
    ]
    return HeatNetwork(
        cells=tuple(of_cell),
        loads_mw=tuple(loads_mw),
        pipe_nodes=tuple(ends for ends, _ in pipes),
        pipe_mw=tuple(mw for _, mw in pipes),
        grid_nodes=grid_nodes,
    )
