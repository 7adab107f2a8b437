"""The QGIS project of a run or a build: which layers it lists, and how each can be looked at."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import pandas as pd

from hyflow.report.gis import qgis_styles
from hyflow.report.gis.drawings import TRANSFORMER_LINKS, drawing_notes, transformer_links
from hyflow.report.gis.qgis_project import Entry, Group, Layers, write_project
from hyflow.report.gis.scales import diverging
from hyflow.report.labels import label

_GROUPS = {
    "In time": ("lines_in_time", "cells_in_time"),
    "Plants": ("plants", "equipment", "devices"),
    "Heat": ("heat_nodes", "heat_pipes"),
    "Power": ("substations", "transformers", TRANSFORMER_LINKS, "lines", "reinforcements"),
    "Gas": ("gas_nodes", "gas_pipes"),
    "Cells": ("municipalities", "cells"),
}
"""The groups of layers, from the top of the map to its bottom."""
_SHOWN = ("cells", "lines", "gas_pipes", "heat_pipes", "lines_in_time", "cells_in_time")
_SHOWN_IN_DRAWING = {*_SHOWN, "substations", TRANSFORMER_LINKS} - {"cells"}
"""The cells of a drawing are only the space around its buses."""
_MOST_NAMED_BUSES = 300
_OTHER_VIEWS = {
    "cells": ("generation_gwh", "band_mw", "cost_eur", "earnings_eur", "redispatch_gwh", "curtailed_gwh"),
    "lines": ("outage_loading_percent",),
}


def _cells_by(cells: pd.DataFrame, field: str) -> Element:
    if field != "earnings_eur":
        return qgis_styles.shaded(cells, field)
    scale = diverging(cells[field].to_numpy(float), for_areas=True, higher_is_better=True)
    return qgis_styles.classed(cells, field, scale, "fill")


def _views(name: str, layer: pd.DataFrame) -> Iterator[tuple[str, list[Element]]]:
    """A title and a style for each way to look at a layer; the default comes first."""
    renderer = qgis_styles.default_renderer(name, layer) if isinstance(layer, gpd.GeoDataFrame) else None
    shown = (renderer.get("attr", "") if renderer is not None else "").partition('"')[2].partition('"')[0]
    yield label(name) + (f": {label(shown)}" if shown else ""), qgis_styles.style(layer, renderer)
    for field in _OTHER_VIEWS.get(name, ()):
        if field in layer:
            other = _cells_by(layer, field) if name == "cells" else qgis_styles.loading(field)
            yield f"{label(name)}: {label(field)}", qgis_styles.style(layer, other)


def write_styled(layers: Layers, path: Path, notes: Iterable[Mapping[str, str]]) -> None:
    """The GeoPackage with a style for each layer, and a project of the same name. `notes` are the summary's."""
    if is_drawing := bool(drawing_notes(notes)):
        layers = {**layers, TRANSFORMER_LINKS: transformer_links(layers["transformers"], layers["substations"])}
    shown = _SHOWN_IN_DRAWING if is_drawing else _SHOWN
    groups = []
    for title, names in _GROUPS.items():
        entries = []
        for name in (name for name in names if len(layers.get(name, ()))):
            # Other views lie above the default one, so that ticking one is enough.
            for rank, (view, style) in reversed(list(enumerate(_views(name, layers[name])))):
                if is_drawing and name == "substations" and len(layers[name]) <= _MOST_NAMED_BUSES:
                    style.append(qgis_styles.names_beside())
                entries.append(Entry(name, view, style, is_ticked=name in shown and not rank, is_default=not rank))
        if entries:
            groups.append(Group(title, entries, is_ticked=title != "In time"))
    write_project(layers, groups, path, "HyFlow", layers["cells"], is_drawing)
