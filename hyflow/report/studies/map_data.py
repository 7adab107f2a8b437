"""What the script of a study's page needs to draw its maps."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.report.gis.maps import simplified
from hyflow.report.gis.scales import value_text
from hyflow.report.studies.pictures import KINDS, MARK_COLOUR, Background, Picture, PlacedMap
from hyflow.report.studies.values import as_text

_GRID = 100_000
"""Coordinates are whole numbers, this many across the region."""


def _rings(shapes: gpd.GeoSeries, cells: gpd.GeoDataFrame) -> list[list[list[int]]]:
    """[shape, ring or line or point, x and y in turn], from the region's top left corner."""
    west, south, east, north = cells.total_bounds
    factor = _GRID / max(east - west, north - south)
    parts, owners = shapely.get_parts(shapes.to_numpy(), return_index=True)
    if len(parts) and (shapely.get_dimensions(parts) == 2).all():
        parts, polygons = shapely.get_rings(parts, return_index=True)
        owners = owners[polygons]
    points = ((shapely.get_coordinates(parts) - (west, north)) * (factor, -factor)).round().astype(int)
    rings: list[list[list[int]]] = [[] for _ in shapes]
    for owner, ring in zip(owners, np.split(points, shapely.get_num_coordinates(parts).cumsum()), strict=False):
        rings[owner].append(ring.ravel().tolist())
    return rings


def _layer(placed: PlacedMap, picture: Picture, cells: gpd.GeoDataFrame, timezone: str) -> dict[str, Any]:
    layer, content = placed.layer, placed.content
    texts = [column for column in content.values if not pd.api.types.is_numeric_dtype(layer[column])]
    if placed.kind == "fill":
        shapes = {"cells": pd.Index(cells["name"]).get_indexer(layer["name"])}
    else:
        shapes = {"shapes": _rings(simplified(layer, cells), cells)}
    return shapes | {
        "title": content.title,
        "kind": placed.kind,
        "names": list(layer["name"]),
        "views": [
            {
                "title": view.title,
                "classes": picture.scales[view.title].classify(placed.numbers(view)),
                "texts": [value_text(value, view.scale == "diverging") for value in placed.numbers(view)],
            }
            for view in content.views
        ],
        "texts": [
            {"title": placed.headers[column], "texts": [as_text(value, timezone) for value in layer[column]]}
            for column in texts
        ],
    }


def map_data(region: Background, pictures: Sequence[Picture], timezone: str) -> dict[str, Any]:
    if not pictures:
        return {"pictures": []}
    cells = region.cells
    return {
        "cells": _rings(simplified(cells, cells), cells),
        "lines": _rings(simplified(region.lines, cells), cells),
        "isDrawing": bool(region.drawing_notes),
        "markColour": MARK_COLOUR,
        "pictures": [
            {
                "scales": [
                    {"title": title, "classes": list(map(asdict, scale.classes))}
                    for title, scale in picture.scales.items()
                ],
                "layers": [
                    _layer(placed, picture, cells, timezone)
                    for placed in sorted(picture.maps, key=lambda one: (not one.content.views, KINDS.index(one.kind)))
                ],
            }
            for picture in pictures
        ],
    }
