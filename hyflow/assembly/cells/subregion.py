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
from hyflow.assembly.power.branches import is_from_net
from hyflow.assembly.power.grid import switched_tables
from hyflow.errors import InputError
from hyflow.io.text import name_key, some
from hyflow.model.base import Bools, Note
from hyflow.model.region import REST_OF_REGION, Region
from hyflow.settings.power import PowerSettings
from hyflow.settings.scenario import Scenario, Subregion


def cut_subregion(
    region: Region, cells: gpd.GeoDataFrame, stock: Stock, scenario: Scenario, notes: list[Note]
) -> tuple[Region, gpd.GeoDataFrame, Stock, Scenario]:
    """The chosen cells with their plants and their piece of the power grid. Lines that leave it end at borders.

    Branches keep the names that they have in the whole region.
    """
    if scenario.part == Subregion():
        return region, cells, stock, scenario
    chosen = _chosen(region, cells, scenario.part)
    buses, subregion = region.substations.reset_index(drop=True), cells[chosen]
    plants = stock.plants[stock.plants["cell"].isin(subregion.index)]
    needed = {bus for of_cell in subregion["buses"] for bus in of_cell} | set(plants["bus"]) - {NO_BUS}
    if not (is_exported := is_from_net(buses)).all():  # a subregion's own export, which is to stay whole
        needed |= set(np.flatnonzero(is_exported))
    covered = chosen[area_of_points(cells, buses.geometry)] & (buses["kind"] != "border")
    _, lines, transformers = switched_tables(region, scenario.power, [])
    graph = nx.empty_graph(len(buses))
    for table in (lines[: len(region.lines)], transformers):
        graph.add_edges_from(table.loc[~table["open"], ["start", "end"]].to_numpy(int).tolist())
    inside = _joined(graph, needed, set(np.flatnonzero(covered)))
    ends = nx.node_boundary(graph, inside)
    kept = sorted(inside | ends)
    new_border = buses.index.isin(ends) & (buses["kind"] != "border")
    buses.loc[new_border, ["kind", "country"]] = ["border", REST_OF_REGION]
    if "solved_pu" in buses:  # any other voltage would drive a flow between these and the net's external grids
        buses.loc[new_border, ["held_pu", "held_deg"]] = buses.loc[new_border, ["solved_pu", "solved_deg"]].to_numpy()

    def touching(table: pd.DataFrame, switched: pd.DataFrame) -> pd.DataFrame:
        """An open branch stays only if closed ones lead to both of its ends."""
        at = switched[["start", "end"]][: len(table)]
        stays = (at.isin(inside).any(axis=1) & at.isin(kept).all(axis=1)).to_numpy()
        return table.assign(name=switched["name"].to_numpy()[: len(table)])[stays].reset_index(drop=True)

    region = replace(
        region,
        substations=buses.loc[kept].reset_index(drop=True),
        lines=touching(region.lines, lines),
        transformers=touching(region.transformers, transformers),
    )
    position = {NO_BUS: NO_BUS} | {bus: number for number, bus in enumerate(kept)}
    subregion = subregion.assign(buses=[tuple(position[bus] for bus in of_cell) for of_cell in subregion["buses"]])
    stock = replace(stock, plants=plants.assign(bus=plants["bus"].map(position)))
    text = (
        f"Only {len(subregion)} of {len(cells)} cells are modelled. The power grid ends at {len(ends)} border points, "
        "which share the subregion's imbalance; transit, and new lines that leave the subregion, are left out. The gas "
        "grid is whole, but carries only these cells' gas. Heat pipes to other cells are left out."
    )
    if "solved_pu" in buses and buses["solved_deg"][new_border].notna().any():
        text = (
            f"Only {len(subregion)} of {len(cells)} cells are modelled. The net ends at {len(ends)} border points, "
            "which hold the voltages and angles that they have at its own values."
        )
    notes.append(Note("part", text))
    power = _without_transit(scenario.power, region)
    power = _without_outside_branches(power, region, [*lines["name"], *transformers["name"]], notes)
    return region, subregion, stock, scenario.model_copy(update={"power": power})


def _chosen(region: Region, cells: pd.DataFrame, subregion: Subregion) -> Bools:
    states = sorted(set(region.municipalities["state"]))
    wanted = [states[state] for state in find_names(subregion.states, states, "state", "part.states")]
    chosen = cells["state"].isin(wanted).to_numpy(copy=True)
    chosen[find_names(subregion.cells, list(cells["name"]), "cell", "part.cells")] = True
    if not chosen.any():
        raise InputError(f"part.states: no cell lies mostly in {' or '.join(wanted)}. Name cells under part.cells.")
    return chosen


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


def _without_outside_branches(
    settings: PowerSettings, subregion: Region, all_names: list[str], notes: list[Note]
) -> PowerSettings:
    """Without the changes to branches of the whole region, `all_names`, that the subregion lacks."""
    inside = {*subregion.lines["name"], *subregion.transformers["name"], *settings.new_lines}
    found = find_names(settings.branches, all_names, "line or transformer", "power.branches")
    outside = [name for name, at in zip(settings.branches, found, strict=True) if all_names[at] not in inside]
    if outside:
        notes.append(Note("part", f"These entries of power.branches lie outside the subregion: {some(outside, 20)}."))
    changes = {name: change for name, change in settings.branches.items() if name not in outside}
    return settings.model_copy(update={"branches": changes})
