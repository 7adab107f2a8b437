"""Where a net's nodes are: by its geodata, or in a drawing."""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from hyflow.model.base import Floats
from hyflow.regions.pipe_nets.net import PipeNet

_LINKS = ("press_control", "compressor", "flow_control", "heat_consumer", "heat_exchanger")


def given_xy(net: PipeNet) -> Floats:
    """[node, 2] As in the file; NaN for a node without geodata."""
    file = net.file
    xy = pd.DataFrame({axis: file.numbers("junction_geodata", axis, np.nan) for axis in "xy"})
    xy = xy.set_axis(file.table("junction_geodata").index).dropna().reindex(file.table("junction").index)
    return xy.groupby(net.junction_nodes).first().reindex(range(len(net.node_names))).to_numpy(float)


def completed_xy(net: PipeNet, xy: Floats) -> Floats:
    """A node without a position takes that of the one that the fewest pipes lead to, or else the net's middle."""
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    nearest = dijkstra(_graph(net), False, known, return_predecessors=True, unweighted=True, min_only=True)[2]
    return np.where(nearest[:, None] >= 0, xy[nearest.clip(0)], xy[known].mean(axis=0))


def drawn_xy(net: PipeNet, area: shapely.Geometry) -> Floats:
    """The net's schematic coordinates, or a tree if it has none, scaled to fit into the area."""
    xy = given_xy(net)
    xy = completed_xy(net, xy) if len(np.unique(xy[np.isfinite(xy).all(axis=1)], axis=0)) > 1 else _tree_xy(net)
    radius = shapely.maximum_inscribed_circle(area)
    xy = xy - (xy.min(axis=0) + xy.max(axis=0)) / 2
    return shapely.get_coordinates(radius)[0] + 0.9 * radius.length * xy / np.linalg.norm(xy, axis=1).max()


def _graph(net: PipeNet) -> sparse.csr_array:
    ends = net.links(*_LINKS).astype(np.int32)
    return sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(net.node_names),) * 2)


def _tree_xy(net: PipeNet) -> Floats:
    """Each network as a tree that grows to the right, with a row for each branch."""
    ends = net.links("press_control", "compressor")
    neighbours: list[list[int]] = [[] for _ in net.node_names]
    for start, end in ends.tolist():
        neighbours[start].append(end)
        neighbours[end].append(start)
    depth, rows, row = np.full(len(neighbours), -1), np.zeros(len(neighbours)), 0
    for root in range(len(neighbours)):
        waiting = [root] if depth[root] < 0 else []
        depth[waiting] = 0
        while waiting:
            node = waiting.pop()
            beyond = [other for other in dict.fromkeys(neighbours[node]) if depth[other] < 0]
            depth[beyond], rows[node] = depth[node] + 1, row
            waiting += beyond
            row += not beyond
    return np.column_stack([depth / depth.max(), -rows / row])
