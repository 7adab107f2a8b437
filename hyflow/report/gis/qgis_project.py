"""A QGIS project for a GeoPackage, and the styles that are stored in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import pandas as pd

from hyflow.io.writers import write_layers

STYLES = "layer_styles"
_STYLE_NAME = "HyFlow"
_VERSION = "3.22.0"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")

Layers = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Entry:
    """One way to look at a layer of the GeoPackage."""

    layer: str
    title: str
    style: Sequence[Element]
    is_ticked: bool
    is_default: bool = True
    """A layer's first default style is stored with it in the GeoPackage."""


@dataclass(frozen=True)
class Group:
    title: str
    entries: Sequence[Entry]
    is_ticked: bool = True
    is_exclusive: bool = False
    """Whether ticking one entry unticks the others."""


def _stored_styles(layers: Layers, groups: Sequence[Group]) -> pd.DataFrame:
    defaults = [entry for group in groups for entry in group.entries if entry.is_default]
    rows = []
    for name, style in {entry.layer: entry.style for entry in reversed(defaults)}.items():
        qml = Element("qgis", version=_VERSION)
        qml.extend(style)
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": name,
                "f_geometry_column": "geom" if isinstance(layers[name], gpd.GeoDataFrame) else "",
                "styleName": _STYLE_NAME,
                "styleQML": tostring(qml, encoding="unicode"),
                "styleSLD": "",
                "useAsDefault": True,
                "description": "",
                "owner": "",
                "ui": "",
                "update_time": pd.NaT,
            }
        )
    styles = pd.DataFrame(rows)
    if STYLES in layers and len(custom := layers[STYLES][layers[STYLES]["styleName"] != _STYLE_NAME]):
        styles["useAsDefault"] = ~styles["f_table_name"].isin(custom["f_table_name"][custom["useAsDefault"] == 1])
        styles = pd.concat([custom.assign(update_time=pd.NaT), styles])  # the user's own styles stay
    return styles


def _crs(holder: Element, layer: gpd.GeoDataFrame) -> None:
    system = SubElement(holder, "spatialrefsys")
    SubElement(system, "wkt").text = layer.crs.to_wkt()
    SubElement(system, "authid").text = ":".join(layer.crs.to_authority() or ())


def _add_group(project: Element, group: Group, layers: Layers, file_name: str) -> None:
    tree, listed = project.findall("layer-tree-group")[0], project.findall("projectlayers")[0]
    state = {True: "Qt::Checked", False: "Qt::Unchecked"}
    branch = SubElement(tree, "layer-tree-group", name=group.title, checked=state[group.is_ticked], expanded="1")
    if group.is_exclusive:
        branch.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": "0"}
    for entry in group.entries:
        key, source = f"hyflow_layer_{entry.layer}_{len(listed)}", f"./{file_name}|layername={entry.layer}"
        leaf = {"id": key, "name": entry.title, "source": source, "providerKey": "ogr"}
        SubElement(branch, "layer-tree-layer", leaf, checked=state[entry.is_ticked], expanded=str(int(entry.is_ticked)))
        described = SubElement(listed, "maplayer", type="vector")
        for tag, text in (("id", key), ("datasource", source), ("layername", entry.title), ("provider", "ogr")):
            SubElement(described, tag).text = text
        if isinstance(layer := layers[entry.layer], gpd.GeoDataFrame):
            _crs(SubElement(described, "srs"), layer)
        described.extend(entry.style)
        described.set("labelsEnabled", str(int(described.find("labeling") is not None)))


def _project(layers: Layers, title: str, region: gpd.GeoDataFrame, is_drawing: bool) -> Element:
    """A project without layers yet. That of a drawing has no CRS, so that QGIS puts it at no place on earth."""
    title += " (a drawing, not a map)" * is_drawing
    project = Element("qgis", version=_VERSION, projectname=title)
    SubElement(project, "title").text = title
    SubElement(project, "layer-tree-group")
    SubElement(project, "projectlayers")
    canvas = SubElement(project, "mapcanvas", name="theMapCanvas")
    extent = SubElement(canvas, "extent")
    for tag, value in zip(("xmin", "ymin", "xmax", "ymax"), region.total_bounds, strict=True):
        SubElement(extent, tag).text = f"{value:.0f}"
    if not is_drawing:
        _crs(SubElement(project, "projectCrs"), region)
        _crs(SubElement(canvas, "destinationsrs"), region)
    properties = SubElement(project, "properties")
    SubElement(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", type="int").text = "1"
    SubElement(SubElement(properties, "Paths"), "Absolute", type="bool").text = "false"
    if (timed := layers.get("cells_in_time")) is not None:
        minutes = (timed["end"].iloc[0] - timed["start"].iloc[0]) / pd.Timedelta(minutes=1)
        period = SubElement(
            SubElement(project, "ProjectTimeSettings", timeStep=f"{minutes:g}", timeStepUnit="min"), "TemporalRange"
        )
        SubElement(period, "start").text = f"{timed['start'].min():%Y-%m-%dT%H:%M:%SZ}"
        SubElement(period, "end").text = f"{timed['end'].max():%Y-%m-%dT%H:%M:%SZ}"
    return project


def write_project(
    layers: Layers, groups: Sequence[Group], path: Path, title: str, region: gpd.GeoDataFrame, is_drawing: bool = False
) -> None:
    """The GeoPackage with its styles, and a project of the same name that opens on `region`, first group on top."""
    write_layers({**layers, STYLES: _stored_styles(layers, groups)}, path)
    project = _project(layers, title, region, is_drawing)
    for group in groups:
        _add_group(project, group, layers, path.name)
    text = _NOT_IN_XML.sub(" ", tostring(project, encoding="unicode"))
    path.with_suffix(".qgs").write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}', encoding="utf-8")
