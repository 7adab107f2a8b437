"""How each layer looks in QGIS, as the elements of a QML style."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from hyflow.report import theme
from hyflow.report.gis.drawings import TRANSFORMER_LINKS
from hyflow.report.gis.scales import Scale
from hyflow.report.labels import label, number
from hyflow.results.aggregates import CONGESTED_PERCENT

LOADING_CLASSES = (
    (50.0, "#7d8590", 0.25),
    (CONGESTED_PERCENT, "#e6a800", 0.45),
    (100.0, "#e8590c", 0.8),
    (np.inf, "#a50f15", 1.2),
)
"""Upper bound in percent, colour, and width in mm."""
GAS_COLOUR, HEAT_COLOUR = "#2f9e44", "#9c36b5"
_CLASSES = 6
_MOST_CATEGORIES = 30


@dataclass(frozen=True)
class Symbol:
    """A fill, line or marker. Its size is in mm: a line's width or a marker's diameter."""

    kind: str
    colour: str
    size: float = 0.2
    hollow: bool = False

    def element(self, name: int) -> Element:
        options = {
            "fill": {"color": self.colour, "outline_color": self.colour if self.hollow else "#ffffff"}
            | {"outline_width": str(self.size), "style": "no" if self.hollow else "solid"},
            "line": {"line_color": self.colour, "line_width": str(self.size), "capstyle": "round"},
            "marker": {"color": self.colour, "outline_color": "#ffffff", "size": str(self.size), "name": "circle"},
        }[self.kind]
        symbol = Element("symbol", type=self.kind, name=str(name), alpha="1")
        layer = SubElement(symbol, "layer", {"class": f"Simple{self.kind.title()}", "enabled": "1"})
        holder = SubElement(layer, "Option", type="Map")
        for key, value in options.items():
            SubElement(holder, "Option", type="QString", name=key, value=value)
        return symbol


def _renderer(kind: str, symbols: Sequence[Symbol], **attributes: str) -> Element:
    renderer = Element("renderer-v2", attributes, type=kind)
    SubElement(renderer, "symbols").extend(symbol.element(name) for name, symbol in enumerate(symbols))
    return renderer


def single(symbol: Symbol) -> Element:
    return _renderer("singleSymbol", [symbol])


def classed(layer: pd.DataFrame, field: str, scale: Scale, kind: str) -> Element:
    """Those classes of a scale that are in use, the heavier ones on top. QGIS can compare infinity only as text."""
    quoted = '"' + field.replace('"', '""') + '"'
    last = len(scale.edges)
    cases = {last + 3: f"{quoted} IS NULL"}
    cases |= {last + 2: f"to_string({quoted}) = 'inf'", last + 1: f"to_string({quoted}) = '-inf'"}
    cases |= {rank: f"{quoted} <= {edge:.12g}" for rank, edge in enumerate(scale.edges)}
    expression = f"CASE {' '.join(f'WHEN {test} THEN {rank}' for rank, test in cases.items())} ELSE {last} END"
    used = {rank: scale.classes[rank] for rank in np.unique(scale.classify(layer[field].to_numpy(float)))}
    least, growth = {"fill": (0.1, 0.0), "line": (0.25, 0.65), "marker": (1.7, 1.1)}[kind]
    symbols = [Symbol(kind, look.colour, round(least + growth * look.weight, 2)) for look in used.values()]
    renderer = _renderer("categorizedSymbol", symbols, attr=expression, symbollevels="1")
    for symbol_layer, look in zip(renderer.iter("layer"), used.values(), strict=True):
        symbol_layer.set("pass", str(round(10 * look.weight)))
    categories = SubElement(renderer, "categories")
    for name, (rank, look) in enumerate(used.items()):
        SubElement(categories, "category", value=str(rank), symbol=str(name), label=look.label, render="true")
    return renderer


def _ranges(field: str, edges: Sequence[float], symbols: Sequence[Symbol]) -> Element:
    """The outer classes are open, and a missing value counts as zero, so that every feature is drawn."""
    renderer = _renderer("graduatedSymbol", symbols, attr=f'coalesce("{field}", 0)', graduatedMethod="GraduatedColor")
    ranges = SubElement(renderer, "ranges")
    for name, (low, high) in enumerate(pairwise([-1e30, *edges, 1e30])):
        text = f"{number(low)} to {number(high)}" if name else f"up to {number(high)}"
        text = (f"over {number(low)}" if high == 1e30 else text) if len(edges) else "all"
        SubElement(ranges, "range", lower=str(low), upper=str(high), symbol=str(name), label=text, render="true")
    return renderer


def _quantiles(values: pd.Series) -> list[float]:
    known = values[values.notna() & (values != 0)]
    edges = known.quantile(np.linspace(0, 1, _CLASSES + 1)[1:-1]) if len(known) else []
    return sorted({float(f"{edge:.2g}") for edge in edges})


def shaded(layer: pd.DataFrame, field: str, kind: str = "fill") -> Element:
    """Light to dark by quantile, or blue to red around zero where values have both signs."""
    edges, size = _quantiles(layer[field]), 0.15 if kind == "fill" else 2.0
    if (layer[field] < -1e-9).any():
        edges = sorted({*edges, 0.0})
        below = edges.index(0.0) + 1
        shades = [*np.linspace(0.42, 0.15, below)[::-1], *np.linspace(0.58, 0.85, len(edges) + 1 - below)]
        colours = colormaps["RdBu_r"](shades)
    else:
        colours = colormaps["Blues"](np.linspace(0.05, 0.65 if kind == "fill" else 1, len(edges) + 1))
    return _ranges(field, edges, [Symbol(kind, to_hex(colour), size) for colour in colours])


def _widening(layer: pd.DataFrame, fields: Sequence[str], colour: str) -> Element:
    if (field := _first(layer, fields)) is None:
        return single(Symbol("line", colour, 0.5))
    edges = _quantiles(layer[field])[1::2]
    return _ranges(field, edges, [Symbol("line", colour, 0.15 + 0.25 * rank) for rank in range(len(edges) + 1)])


def loading(field: str, kind: str = "line") -> Element:
    symbols = [
        Symbol(kind, colour, width if kind == "line" else 1.2 + 2 * width) for _, colour, width in LOADING_CLASSES
    ]
    return _ranges(field, [edge for edge, _, _ in LOADING_CLASSES[:-1]], symbols)


def _by_technology(layer: pd.DataFrame) -> Element:
    colours = theme.colours(layer["technology"].value_counts().index[:_MOST_CATEGORIES]) | {"": theme.MUTED}
    renderer = _renderer(
        "categorizedSymbol", [Symbol("marker", colour) for colour in colours.values()], attr="technology"
    )
    categories = SubElement(renderer, "categories")
    for name, value in enumerate(colours):
        SubElement(categories, "category", value=value, symbol=str(name), label=label(value), render="true")
    for symbol_layer in renderer.iter("layer"):
        symbol_layer.find("Option/Option[@name='size']").set("value", "2")  # type: ignore[union-attr]
        option = SubElement(SubElement(symbol_layer, "data_defined_properties"), "Option", type="Map")
        size = SubElement(
            SubElement(option, "Option", type="Map", name="properties"), "Option", type="Map", name="size"
        )
        SubElement(size, "Option", type="bool", name="active", value="true")
        SubElement(size, "Option", type="int", name="type", value="3")
        SubElement(size, "Option", type="QString", name="expression", value='min(0.7 + sqrt("capacity_mw") / 6, 6)')
    return renderer


def _first(layer: pd.DataFrame, fields: Sequence[str]) -> str | None:
    return next((field for field in fields if field in layer), None)


def default_renderer(name: str, layer: pd.DataFrame) -> Element:
    """Results where the layer has them, and otherwise what was built."""
    kind = "marker" if name in ("substations", "transformers", "plants") or name.endswith("_nodes") else "line"
    if name.startswith("cells") and (field := _first(layer, ("exchange_mw", "demand_gwh", "electricity_gwh"))):
        return shaded(layer, field)
    if field := _first(layer, ("max_loading_percent", "loading_percent")):
        return loading(field, kind)
    if name == "plants" and "technology" in layer:
        return _by_technology(layer)
    if name in ("lines", TRANSFORMER_LINKS, "gas_pipes", "heat_pipes"):
        colour = {"gas_pipes": GAS_COLOUR, "heat_pipes": HEAT_COLOUR}.get(name, "#57606a")
        return _widening(layer, ("max_flow_mw", "max_flow_kg_per_s", "diameter_mm", "voltage_kv"), colour)
    if field := _first(layer, ("min_pressure_bar", "min_supply_c")):
        return shaded(layer, field, kind)
    special = {
        "municipalities": Symbol("fill", theme.MUTED, 0.1, True),
        "reinforcements": Symbol("line", "#0c8599", 1.6),
    }
    return single(special.get(name, Symbol(kind, theme.INK, 1.0)))


def names_beside() -> Element:
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    SubElement(settings, "text-style", fieldName="name", fontSize="8", textColor="34,39,46,255", textOpacity="1")
    SubElement(settings, "placement", placement="0", dist="1.2", distUnits="MM")
    SubElement(settings, "rendering", drawLabels="1")
    return labeling


def style(layer: pd.DataFrame, renderer: Element | None, headers: Mapping[str, str] | None = None) -> list[Element]:
    """The renderer, the fields' readable names, and the fields of a layer in time."""
    aliases = Element("aliases")
    for index, field in enumerate(layer.columns.drop("geometry", errors="ignore"), 1):
        SubElement(aliases, "alias", field=field, index=str(index), name=(headers or {}).get(field, label(field)))
    elements = [aliases] if renderer is None else [renderer, aliases]
    if {"start", "end"} <= set(layer.columns):
        elements.append(Element("temporal", enabled="1", mode="2", startField="start", endField="end", limitMode="1"))
    return elements
