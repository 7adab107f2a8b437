"""A pandapipes net among a region's cells."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from hyflow.errors import InputError
from hyflow.model.base import Floats, Ints, Note
from hyflow.regions.pipe_nets.net import PipeNet
from hyflow.regions.pipe_nets.positions import completed_xy, drawn_xy, given_xy

_LARGEST_SCHEMATIC = 1e5  # larger coordinates are a map's


@dataclass(frozen=True, eq=False)
class NodePlaces:
    xy: Floats
    """[node, 2], in the region's CRS."""
    cells: Ints
    """The cell that holds each node; -1 outside the region."""
    is_drawing: bool = False
    """Whether the positions only serve the map."""
    notes: tuple[Note, ...] = ()


def place_nodes(net: PipeNet, cells: gpd.GeoDataFrame, stated_crs: str | None, home: int) -> NodePlaces:
    """The geodata count in the CRS that puts the most nodes into the region: the stated one, degrees or the cells'.

    A net that none of these puts there is drawn within the cell `home`.
    """
    given, name = given_xy(net), net.file.path.name
    known = np.isfinite(given).all(axis=1)
    if known.any():
        xy = completed_xy(net, given)
        tried = [_in_crs(xy, crs, cells) for crs in (stated_crs, "EPSG:4326", cells.crs) if crs is not None]
        xy, node_cells = max(tried, key=lambda found: (found[1] >= 0).sum())
        if (node_cells >= 0).any() and np.isfinite(xy).all():
            text = f"{(~known).sum()} junctions of {name} have no geodata, and stand at the nearest one that has."
            return NodePlaces(xy, node_cells, notes=() if known.all() else (Note(net.topic, text),))
        if len(cells) > 1 and np.abs(given[known]).max() > _LARGEST_SCHEMATIC:
            raise InputError(
                f"{net.file.path}: no junction lies in the region. Give its geodata in degrees or in "
                f"{stated_crs or cells.crs}, or name their CRS as crs in region.yaml."
            )
    reason = f"The geodata of {name} lie outside the region" if known.any() else f"{name} has no geodata"
    note = Note(net.topic, f"{reason}, so its map is a drawing.")
    return NodePlaces(drawn_xy(net, cells.geometry.iloc[home]), np.full(len(given), home), True, (note,))


def _in_crs(xy: Floats, crs: object, cells: gpd.GeoDataFrame) -> tuple[Floats, Ints]:
    points = gpd.GeoSeries.from_xy(*xy.T, crs=crs).to_crs(cells.crs).to_numpy()
    node_cells = np.full(len(xy), -1)
    nodes, holding = cells.sindex.query(points, predicate="intersects")
    node_cells[nodes] = holding
    return shapely.get_coordinates(points), node_cells
