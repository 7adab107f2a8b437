"""Groups of points that lie close together."""

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hyflow.model.base import Floats, Ints


def merge_sites(
    points_m: Floats, distance_m: float | Floats, weights: Floats | None = None, max_weight: float = np.inf
) -> tuple[Ints, Floats]:
    """Each point's site, and the sites' positions [site, xy]: the means of their points.

    Points share a site if a chain of hops of at most `distance_m` joins them; of two points' own distances, the
    smaller counts. Sites are numbered by their first point.
    With `weights`, the shortest hops are made first, and none that would take a site's sum above `max_weight`.
    """
    count = len(points_m)
    pairs = KDTree(points_m).query_pairs(np.max(distance_m), output_type="ndarray")
    if np.ptp(distance_m):
        length_m = np.hypot(*(points_m[pairs[:, 0]] - points_m[pairs[:, 1]]).T)
        pairs = pairs[length_m <= np.asarray(distance_m)[pairs].min(axis=1)]
    if weights is not None:
        pairs = _hops_within(points_m, pairs, weights, max_weight)
    links = sparse.coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    site = connected_components(links, directed=False)[1].astype(np.int64)
    sums = np.column_stack([np.bincount(site, weights=axis) for axis in points_m.T])
    return site, sums / np.bincount(site)[:, None]


def _hops_within(points_m: Floats, pairs: Ints, weights: Floats, max_weight: float) -> Ints:
    """Points at one place are always joined, as no border can be drawn between them."""
    length_m = np.hypot(*(points_m[pairs[:, 0]] - points_m[pairs[:, 1]]).T)
    sites, sums, made = DisjointSet(range(len(points_m))), weights.astype(float), np.zeros(len(pairs), bool)
    for hop in np.lexsort((*pairs.T, length_m)):
        one, other = (sites[int(point)] for point in pairs[hop])
        total = sums[one] + sums[other]
        if one != other and (total <= max_weight or length_m[hop] == 0):
            made[hop] = sites.merge(one, other)
            sums[sites[one]] = total
    return pairs[made]
