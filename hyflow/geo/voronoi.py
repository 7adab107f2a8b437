"""Voronoi cells that partition an area. All coordinates are metres: in degrees the nearest site is another one."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from hyflow.model.base import Floats

Geometries = NDArray[np.object_]

_FIRST_NEIGHBOURS = 16


def voronoi_cells(sites_m: Floats, outline: shapely.Geometry) -> Geometries:
    """For each site [site, xy], in their order, the part of `outline` that is nearer to it than to any other.

    Sites must differ. A site far outside gets an empty polygon. Each cell is cut from half-planes, because GEOS's
    diagram can overlap when four sites lie on one circle, as they do on any regular raster.
    """
    if len(np.unique(sites_m, axis=0)) < len(sites_m):
        raise ValueError("two sites share one position; merge them first")
    west, south, east, north = outline.bounds
    frame = np.array([[west, south], [east, south], [east, north], [west, north]])
    tree = KDTree(sites_m)
    cells = np.array([_convex_cell(site, tree, frame) for site in sites_m], dtype=object)
    shapely.prepare(outline)
    cut = ~shapely.contains(outline, cells)
    cells[cut] = [polygonal(part) for part in shapely.intersection(cells[cut], outline)]
    return cells


def polygonal(geometry: shapely.Geometry) -> shapely.Geometry:
    """The areas of a geometry, without the lines and points that an intersection leaves where edges touch."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.geom_type == "Polygon"]
    return shapely.MultiPolygon(parts) if parts else shapely.Polygon()


def _convex_cell(site: Floats, tree: KDTree, frame: Floats) -> shapely.Polygon:
    corners: Floats = frame - site
    done, wanted = 1, _FIRST_NEIGHBOURS
    while done < tree.n:
        wanted = min(wanted, tree.n)
        for distance, other in zip(*tree.query(site, k=range(1, wanted + 1)), strict=True):
            if distance == 0:
                continue
            if distance > 2 * np.hypot(*corners.T).max():  # its bisector, and all later ones, miss the cell
                return shapely.Polygon(corners + site)
            corners = _nearer_half(corners, tree.data[other] - site)
            if len(corners) < 3:
                return shapely.Polygon()
        done, wanted = wanted, wanted * 4
    return shapely.Polygon(corners + site)


def _nearer_half(corners: Floats, other: Floats) -> Floats:
    """The part of a convex polygon that is nearer to the origin than to `other`: p·other ≤ |other|²/2."""
    beyond = (corners @ other - other @ other / 2) / np.hypot(*other)
    beyond[np.abs(beyond) < 1e-7] = 0.0  # a corner on the bisector must not leave a sliver
    if beyond.max() <= 0:
        return corners
    kept = []
    for i in range(len(corners)):
        if beyond[i - 1] * beyond[i] < 0:
            share = beyond[i - 1] / (beyond[i - 1] - beyond[i])
            kept.append(corners[i - 1] + share * (corners[i] - corners[i - 1]))
        if beyond[i] <= 0:
            kept.append(corners[i])
    return np.array(kept)
