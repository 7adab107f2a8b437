"""Groups of points that lie close together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hyflow.model.base import Floats, Ints


def merge_sites(points_m: Floats, distance_m: float) -> tuple[Ints, Floats]:
    """Each point's site, and the sites' positions [site, xy]: the means of their points.

    Points share a site if a chain of hops of at most `distance_m` joins them. Sites are numbered by their first point.
    """
    count = len(points_m)
    pairs = KDTree(points_m).query_pairs(distance_m, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    site = connected_components(links, directed=False)[1].astype(np.int64)
    sums = np.column_stack([np.bincount(site, weights=axis) for axis in points_m.T])
    return site, sums / np.bincount(site)[:, None]
