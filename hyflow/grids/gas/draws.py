"""Where the cells' gas and the transit leave the grid."""

import numpy as np
from scipy import sparse

from hyflow.grids.piping import placement
from hyflow.model.base import Floats
from hyflow.model.gas import GasGrid


def draw_placement(grid: GasGrid) -> sparse.csr_array:
    """[node, draw] for the cells' use, then their stores' net charge, then the exits' transit.

    A cell's stores may connect elsewhere than the rest of it.
    """
    storage_nodes, nodes = np.where(grid.storage_nodes >= 0, grid.storage_nodes, grid.cell_nodes), len(grid.node_names)
    positions = np.concatenate([grid.cell_nodes, storage_nodes, grid.exit_nodes])
    if (offtakes := grid.offtakes) is None:
        return placement(positions, nodes)
    positions[offtakes.cells] = -1
    spread = sparse.csr_array((offtakes.shares, (offtakes.nodes, offtakes.cells)), shape=(nodes, len(positions)))
    return placement(positions, nodes) + spread


def node_draw_mw(grid: GasGrid, draw_mw: Floats, storage_mw: Floats, transit_mw: Floats | None = None) -> Floats:
    """[hour, node] from [hour, cell] and [hour, exit]."""
    if transit_mw is None:
        transit_mw = np.zeros((len(draw_mw), len(grid.exit_names)))
    return (draw_placement(grid) @ np.hstack([draw_mw - storage_mw, storage_mw, transit_mw]).T).T
