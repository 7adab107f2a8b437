"""A subregion, cut out so that it can be run alone."""

from dataclasses import replace

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd

from hyflow.assembly.cells.equipping import Stock
from hyflow.assembly.cells.partition import area_of_points
from hyflow.assembly.names import find_names
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.errors import InputError
from hyflow.io.text import name_key
from hyflow.model.base import Bools, Note
from hyflow.model.region import Region
from hyflow.settings.power import PowerSettings
from hyflow.settings.scenario import Scenario, Subregion

_OUTSIDE = "rest of the region"


def cut_subregion(
    region: Region, cells: gpd.GeoDataFrame, stock: Stock, scenario: Scenario, notes: list[Note]
) -> tuple[Region, gpd.GeoDataFrame, Stock, Scenario]:
    """The chosen cells with their plants and their piece of the power grid. Lines that leave it end at borders."""
    if scenario.part == Subregion():
        return region, cells, stock, scenario
    chosen = _chosen(region, cells, scenario.part)
    buses, subregion = region.substations.reset_index(drop=True), cells[chosen]
    plants = stock.plants[stock.plants["cell"].isin(subregion.index)]
    needed = {bus for of_cell in subregion["buses"] for bus in of_cell} | set(plants["bus"]) - {NO_BUS}
    covered = chosen[area_of_points(cells, buses.geometry)] & (buses["kind"] != "border")
    graph = _graph(region)
    inside = _joined(graph, needed, set(np.flatnonzero(covered)))
    ends = nx.node_boundary(graph, inside)
    kept = sorted(inside | ends)
    new_border = buses.index.isin(ends) & (buses["kind"] != "border")
    buses.loc[new_border, ["kind", "country"]] = ["border", _OUTSIDE]
    inside_ids = buses["id"][sorted(inside)]

    def touching(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        return table[table[list(columns)].isin(set(inside_ids)).any(axis=1)].reset_index(drop=True)

    region = replace(
        region,
        substations=buses.loc[kept].reset_index(drop=True),
        lines=touching(region.lines, "from_bus", "to_bus"),
        transformers=touching(region.transformers, "hv_bus", "lv_bus"),
    )
    position = {NO_BUS: NO_BUS} | {bus: number for number, bus in enumerate(kept)}
    subregion = subregion.assign(buses=[tuple(position[bus] for bus in of_cell) for of_cell in subregion["buses"]])
    stock = Stock(stock.yearly_gwh, plants.assign(bus=plants["bus"].map(position)))
    text = (
        f"Only {len(subregion)} of {len(cells)} cells are modelled. The power grid ends at {len(ends)} border points, "
        "which share the subregion's imbalance; transit, and new lines that leave the subregion, are left out. The gas "
        "grid is whole, but carries only these cells' gas. Heat pipes to other cells are left out."
    )
    notes.append(Note("part", text))
    return region, subregion, stock, scenario.model_copy(update={"power": _without_transit(scenario.power, region)})


def _chosen(region: Region, cells: pd.DataFrame, subregion: Subregion) -> Bools:
    states = sorted(set(region.municipalities["state"]))
    wanted = [states[state] for state in find_names(subregion.states, states, "state", "part.states")]
    chosen = cells["state"].isin(wanted).to_numpy(copy=True)
    chosen[find_names(subregion.cells, list(cells["name"]), "cell", "part.cells")] = True
    if not chosen.any():
        raise InputError(f"part.states: no cell lies mostly in {' or '.join(wanted)}. Name cells under part.cells.")
    return chosen


def _graph(region: Region) -> nx.Graph:
    position = {bus: number for number, bus in enumerate(region.substations["id"])}
    graph = nx.empty_graph(len(position))
    for ends in (region.lines[["from_bus", "to_bus"]], region.transformers[["hv_bus", "lv_bus"]]):
        graph.add_edges_from((position[start], position[end]) for start, end in ends.to_numpy())
    return graph


def _joined(graph: nx.Graph, needed: set[int], covered: set[int]) -> set[int]:
    """The buses of the subregion as one grid: pieces that hold a needed bus are linked by the fewest branches."""
    pieces = [piece for piece in nx.connected_components(graph.subgraph(needed | covered)) if piece & needed]
    pieces.sort(key=lambda piece: (len(piece), min(piece)))
    inside = pieces.pop()
    while pieces:
        paths = nx.multi_source_dijkstra_path(graph, sorted(inside))
        reached = [paths[bus] for piece in pieces for bus in sorted(piece) if bus in paths]
        inside |= set(min(reached, key=len)) if reached else pieces[-1]
        inside = inside.union(*(piece for piece in pieces if piece & inside))
        pieces = [piece for piece in pieces if not piece & inside]
    return inside


def _without_transit(settings: PowerSettings, region: Region) -> PowerSettings:
    buses = region.substations
    known = {(name_key(bus[key]), bus["voltage_kv"]) for bus in buses.to_dict("records") for key in ("id", "name")}
    new_lines = {
        name: line
        for name, line in settings.new_lines.items()
        if {(name_key(end), line.voltage_kv) for end in (line.from_bus, line.to_bus)} <= known
    }
    no_transit = {"border_flows": "constant", "transit_gwh": {}, "measured_flows": {}, "border_shares": {}}
    return settings.model_copy(update={**no_transit, "new_lines": new_lines})
