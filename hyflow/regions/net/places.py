"""Where the buses of a net stand that is a region by itself: on the map, or in a drawing."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from hyflow.geo.drawing import apart, between_neighbours, drawn
from hyflow.model.base import DRAWING, Floats, Note
from hyflow.regions.net.grid import NetGrid

DRAWING_CRS = "EPSG:3857"
_DRAWN_LINK_M = 1000.0
_MAP_SCALES = (0.3, 2.0)
"""On a map, the lines' straight distances sum to between these shares of their lengths."""


def in_degrees(xy: Floats) -> bool:
    """Whether coordinates, some of them NaN, can be longitudes and latitudes."""
    return not (np.abs(xy) > (180, 90)).any()


def projected(xy: Floats, stated_crs: object, crs: object) -> Floats:
    """Coordinates that may be NaN, in another CRS."""
    points = gpd.GeoSeries.from_xy(*xy.T, crs=stated_crs).to_crs(crs)
    return np.nan_to_num(shapely.bounds(points.array)[:, :2], nan=np.nan, posinf=np.nan, neginf=np.nan)


def bus_places(grid: NetGrid, stated_crs: str | None, notes: list[Note]) -> tuple[Floats, object]:
    """[bus, xy] Distinct points in metres, and their CRS."""
    xy, links, name = grid.coordinates(), grid.links, grid.solved.file.path.name
    known = np.isfinite(xy).all(axis=1)
    is_spread = len(np.unique(xy[known], axis=0)) > max(1, len(xy) // 20)
    on_map = _on_map(grid, xy, stated_crs) if is_spread or (known.any() and stated_crs) else None
    if on_map is None and not is_spread:
        notes.append(Note(DRAWING, f"{name} has no coordinates to speak of, so its map is a drawing."))
        return apart(drawn(links, len(xy)), 0.1) * _DRAWN_LINK_M, DRAWING_CRS
    if on_map is None:
        text = f"The coordinates of {name} are taken to be schematic, so its map is a drawing. If they are real, "
        notes.append(Note(DRAWING, text + "give their `crs` in region.yaml."))
        xy = (xy - np.nanmean(xy, axis=0)) / np.ptp(xy[known], axis=0).max() * np.sqrt(len(xy)) * _DRAWN_LINK_M
    xy, crs = on_map or (xy, DRAWING_CRS)
    if lacking := (~known & ~grid.buses["is_inner"]).sum():
        notes.append(Note("cells", f"{lacking} buses have no coordinates, and are drawn between their neighbours."))
    xy = between_neighbours(xy, links)
    places = np.unique(xy.round(3), axis=0)
    gap_m = np.median(KDTree(places).query(places, k=2)[0][:, 1]) if len(places) > 1 else _DRAWN_LINK_M
    return apart(xy, max(gap_m / 5, 0.1)), crs


def _on_map(grid: NetGrid, xy: Floats, stated_crs: str | None) -> tuple[Floats, object] | None:
    """The coordinates in their UTM zone. Without a stated CRS they must be degrees that fit the lines' lengths."""
    if not (stated_crs or in_degrees(xy)):
        return None
    lon_lat = projected(xy, stated_crs or "EPSG:4326", "EPSG:4326")
    if (
        np.isnan(lon_lat).all()
        or not np.abs((middle := np.nanmedian(lon_lat, axis=0))[1]) < 80
        or not in_degrees(lon_lat)
    ):
        return None
    crs = gpd.GeoSeries.from_xy(middle[:1], middle[1:], crs="EPSG:4326").estimate_utm_crs()
    xy_m = projected(lon_lat, "EPSG:4326", crs)
    start, end = xy_m[grid.links[: len(grid.lines)].T]
    straight_km, length_km = np.hypot(*(end - start).T) / 1000, grid.lines["length_km"].to_numpy()
    measured = np.isfinite(straight_km) & (length_km > 0)
    scale = straight_km[measured].sum() / length_km[measured].sum() if measured.any() else np.nan
    return (xy_m, crs) if stated_crs or _MAP_SCALES[0] < scale < _MAP_SCALES[1] else None
