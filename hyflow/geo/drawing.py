"""Places for the nodes of a graph that has few or none."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian, shortest_path
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from hyflow.model.base import Floats, Ints

_PIVOTS = 50
_ROUNDS = 60
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _adjacency(links: Ints, nodes: int) -> sparse.csr_array:
    one_way = sparse.csr_array((np.ones(len(links)), tuple(links.T)), (nodes, nodes))
    return (one_way + one_way.T).sign()


def between_neighbours(xy: Floats, links: Ints) -> Floats:
    """[node, xy] with each NaN at the mean of its neighbours, or at that of all if no link leads to a known node."""
    known, adjacency = np.isfinite(xy.sum(axis=1)), _adjacency(links, len(xy))
    part = connected_components(adjacency, directed=False)[1]
    placed = np.where(known[:, None], xy, xy[known].mean(axis=0))
    if (free := ~known & np.isin(part, part[known])).any():
        rows = sparse.csr_array(laplacian(adjacency))[free]
        placed[free] = splu(rows[:, free].tocsc()).solve(-(rows[:, known] @ xy[known]))
    return placed


def apart(xy: Floats, distance: float) -> Floats:
    """[node, xy] with the nodes that share a place on a spiral around the first, about `distance` apart."""
    place = np.unique(np.round(xy / (distance / 100)), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(place, kind="stable")
    rank = np.empty(len(xy))
    rank[order] = np.arange(len(xy)) - np.searchsorted(place[order], place[order])
    turn = _GOLDEN_ANGLE * rank + 1.0
    return xy + (distance * np.sqrt(rank))[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


def drawn(links: Ints, nodes: int) -> Floats:
    """[node, xy] A drawing in which a link is about 1 long.

    It starts from classical scaling on the hops to a few pivots. Then links pull, and near nodes push.
    """
    adjacency = _adjacency(links, nodes)
    pivots = np.linspace(0, nodes - 1, min(nodes, _PIVOTS)).astype(int)
    hops = shortest_path(adjacency, unweighted=True, indices=pivots).T
    squares = np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    xy: Floats = np.zeros((nodes, 2))
    xy[:, : len(sizes)] = vectors[:, :2] * np.sqrt(sizes[:2])
    xy *= max(np.sqrt(nodes), np.sqrt(squares.max())) / max(np.ptp(xy, axis=0).max(), 1e-9)
    xy = apart(xy, 0.3)
    for _ in range(_ROUNDS):
        for pairs, pull in ((links, 0.3), (KDTree(xy).query_pairs(1.0, output_type="ndarray"), 0.8)):
            gap = xy[pairs[:, 1]] - xy[pairs[:, 0]]
            move = pull * gap * (1 - 1 / np.maximum(np.hypot(*gap.T), 1e-9))[:, None]
            moves = np.zeros_like(xy)
            np.add.at(moves, pairs.T.ravel(), np.vstack([move, -move]))
            xy += moves / np.maximum(np.bincount(pairs.ravel(), minlength=nodes), 2)[:, None]
    return xy
