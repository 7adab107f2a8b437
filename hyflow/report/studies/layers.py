"""A study's GeoPackage and QGIS project."""

from collections.abc import Sequence
from pathlib import Path

from hyflow.report.gis import qgis_styles
from hyflow.report.gis.qgis_project import Entry, Group, write_project
from hyflow.report.gis.qgis_styles import Symbol
from hyflow.report.studies.pictures import KINDS, MARK_COLOUR, Background, Picture, PlacedMap

_CELLS, _LINES = "region_cells", "region_lines"
_MARKS = {
    "fill": Symbol("fill", MARK_COLOUR, 0.7, hollow=True),
    "line": Symbol("line", MARK_COLOUR, 1.2),
    "marker": Symbol("marker", MARK_COLOUR, 4.0),
}


def _group(placed: PlacedMap, picture: Picture, is_shown: bool) -> Group:
    content, layer = placed.content, placed.layer
    renderers = [
        (view.title, qgis_styles.classed(layer, view.column, picture.scales[view.title], placed.kind))
        for view in content.views
    ] or [(content.title, qgis_styles.single(_MARKS[placed.kind]))]
    entries = [
        Entry(content.name, title, qgis_styles.style(layer, renderer, placed.headers), is_ticked=not rank)
        for rank, (title, renderer) in enumerate(renderers)
    ]
    return Group(content.title, entries, is_shown, is_exclusive=True)


def write_study_layers(
    path: Path, title: str, region: Background, maps: Sequence[PlacedMap], pictures: Sequence[Picture]
) -> None:
    """A group for each map, with a layer for each view. The maps of the first picture are ticked."""
    layers = {placed.content.name: placed.layer for placed in maps} | {_CELLS: region.cells, _LINES: region.lines}
    plain = {
        _LINES: ("Lines", Symbol("line", "#8a929c", 0.12), True),
        _CELLS: ("Cells", Symbol("fill", "#c9cfd6", 0.1, hollow=True), not region.drawing_notes),
    }
    entries = [
        Entry(name, text, qgis_styles.style(layers[name], qgis_styles.single(symbol)), is_ticked)
        for name, (text, symbol, is_ticked) in plain.items()
        if len(layers[name])
    ]
    stacked = [(0.5, Group("Region", entries))]  # above the areas, below the lines
    for picture in pictures:
        for placed in picture.maps:
            height = KINDS.index(placed.kind) if placed.content.views else len(KINDS)
            stacked.append((height, _group(placed, picture, picture is pictures[0])))
    groups = [group for _, group in sorted(stacked, key=lambda pair: -pair[0])]
    write_project(layers, groups, path, title, region.cells, is_drawing=bool(region.drawing_notes))
