"""A study's maps on the run's shapes, grouped into pictures and with their scales."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.model.base import Floats
from hyflow.report.gis.drawings import drawing_notes, transformer_links
from hyflow.report.gis.scales import Scale, diverging, sequential
from hyflow.report.labels import label
from hyflow.report.studies.content import StudyMap, StudyView
from hyflow.results.run import Run

KINDS = ("fill", "line", "marker")
"""From the bottom of a map to its top."""
MARK_COLOUR = "#e6007e"
"""It is on none of the scales."""
_KIND_OF = {"cells": "fill", "substations": "marker", "transformers": "marker"}


@dataclass(frozen=True, eq=False)
class Background:
    cells: gpd.GeoDataFrame
    lines: gpd.GeoDataFrame
    drawing_notes: Sequence[str]
    """Empty for a true map."""


@dataclass(frozen=True, eq=False)
class PlacedMap:
    content: StudyMap
    layer: gpd.GeoDataFrame
    """The names, the values and the shapes."""

    @property
    def kind(self) -> str:
        return _KIND_OF.get(self.content.source, "line")

    @property
    def headers(self) -> dict[str, str]:
        """The readable name of each column of values."""
        titles = {view.column: view.title for view in self.content.views}
        return {column: titles.get(column, label(column)) for column in self.content.values}

    def numbers(self, view: StudyView) -> Floats:
        return self.layer[view.column].to_numpy(float, na_value=np.nan)


@dataclass(frozen=True, eq=False)
class Picture:
    """Maps that are seen together."""

    title: str
    maps: Sequence[PlacedMap]
    """Those that have shapes."""
    scales: dict[str, Scale]
    """By the title of the view."""


def background(run: Run) -> Background:
    notes = drawing_notes(run.summary["notes"])
    lines = [run.layer("lines"), transformer_links(run.layer("transformers"), run.layer("substations"))]
    shapes = [layer[["name", "geometry"]] for layer in lines if len(layer)] or [lines[0][["name", "geometry"]]]
    return Background(run.layer("cells")[["name", "geometry"]], pd.concat(shapes, ignore_index=True), notes)


def placed(run: Run, content: StudyMap) -> PlacedMap:
    values = content.values.astype({view.column: float for view in content.views})
    layer = run.layer(content.source)[["name", "geometry"]]
    layer = layer[layer["name"].isin(values.index)].reset_index(drop=True)
    return PlacedMap(content, layer.join(values.loc[layer["name"]].reset_index(drop=True)))


def _scales(maps: Sequence[PlacedMap]) -> dict[str, Scale]:
    sharing: dict[str, list[tuple[PlacedMap, StudyView]]] = {}
    for placed_map in maps:
        for view in placed_map.content.views:
            sharing.setdefault(view.title, []).append((placed_map, view))
    scales = {}
    for title, members in sharing.items():
        values = np.concatenate([placed_map.numbers(view) for placed_map, view in members])
        for_areas, view = all(placed_map.kind == "fill" for placed_map, _ in members), members[0][1]
        if view.scale == "diverging":
            scales[title] = diverging(values, for_areas, view.higher_is_better)
        else:
            scales[title] = sequential(values, for_areas, view.edges)
    return scales


def pictures(maps: Sequence[PlacedMap]) -> list[Picture]:
    """Those in which there is something to see. Each has the title of its first map."""
    groups: list[list[PlacedMap]] = []
    group_of: dict[str, list[PlacedMap]] = {}
    for placed_map in maps:
        name, other = placed_map.content.name, placed_map.content.drawn_with
        if name in group_of or (other is not None and other not in group_of):
            raise ValueError(f"The map {name} needs a name of its own, and can be drawn only with an earlier map.")
        if other is None:
            groups.append([])
        group_of[name] = groups[-1] if other is None else group_of[other]
        group_of[name].append(placed_map)
    filled = [(group[0].content.title, [member for member in group if len(member.layer)]) for group in groups]
    return [Picture(title, members, _scales(members)) for title, members in filled if members]
