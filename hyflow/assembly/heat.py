"""District-heat networks that span cells, and what each cell must feed into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hyflow.grids.heat.physics import conductance_mw_per_k, design_flow_kg_per_s, insulation_loss_w_per_m_k, size_pipes
from hyflow.grids.piping import grow_forest, incidence, placement
from hyflow.model.base import Floats, Ints, Note
from hyflow.model.heat import HeatGrid, HeatSettings
from hyflow.model.values import Mix, Profiles, Stack

_PIPE_EXCESS = "heat_pipe_excess_k"
_HOURS_A_YEAR = 8760
_DESIGN_STEPS = 200
_SHORTEST_KM = 0.01


@dataclass(frozen=True, eq=False)
class HeatPlan:
    grid: HeatGrid | None
    """None if no network spans cells."""
    feed_mw: tuple[Mix, ...]
    """What each cell's plants and boilers must deliver, losses included."""
    profiles: Mapping[str, Floats]
    """Series that `feed_mw` uses beyond the given ones."""
    layers: Mapping[str, gpd.GeoDataFrame]
    notes: tuple[Note, ...]


def plan_heat(
    cells: gpd.GeoDataFrame, demand_mw: Sequence[Mix], capacity_mw: Floats, profiles: Profiles, settings: HeatSettings
) -> HeatPlan:
    """Link cells where heat is dense, and share each network's demand and losses among its producers.

    `cells` has name, x and y; `capacity_mw` is the heat that each cell's plants can give. The shares are fixed, so
    that cells plan alone and yet never feed in more than the network takes.
    """
    gross_mw = [demand * (1 + settings.distribution_loss_share) for demand in demand_mw]
    notes = [
        Note(
            "heat",
            f"District heat lost within cells is assumed to be {settings.distribution_loss_share:.0%} of demand.",
        )
    ]
    mean_profiles = Profiles(profiles.names, profiles.values.mean(axis=1, keepdims=True))
    annual_mwh = Stack(demand_mw, mean_profiles).window(0, 1)[:, 0] * _HOURS_A_YEAR
    xy = cells[["x", "y"]].to_numpy(dtype=float)
    links = _links(xy, annual_mwh, capacity_mw, settings) if settings.enabled else np.zeros((0, 2), dtype=np.int64)
    if not len(links):
        return HeatPlan(None, tuple(gross_mw), {}, _layers(None, np.zeros(0), cells), tuple(notes))

    members, ends = np.unique(links, return_inverse=True)
    ends = ends.reshape(-1, 2)
    touching = incidence(ends, len(members))
    count, networks = connected_components(touching @ touching.T, directed=False)
    supply_c = settings.heating_curve(profiles.evaluate(Mix({"temperature_c": 1.0})))
    load_mw = Stack([gross_mw[cell] for cell in members], profiles).window(0, len(supply_c))
    shares = _feed_shares(networks, capacity_mw[members], load_mw.max(axis=1))
    flows = design_flow_kg_per_s(load_mw, supply_c, settings)
    grid = _sized_grid(cells.iloc[members], members, ends, networks, shares, flows, annual_mwh[members], settings)

    conductance = np.bincount(networks[ends[:, 0]], conductance_mw_per_k(grid))
    for network in range(count):
        nodes = np.flatnonzero(networks == network)
        total_mw = sum((gross_mw[cell] for cell in members[nodes]), Mix({_PIPE_EXCESS: float(conductance[network])}))
        for node in nodes:
            gross_mw[members[node]] = total_mw * float(shares[node]) if shares[node] else Mix()
    sizes = ", ".join(
        f"{name} ({size} cells)" for name, size in zip(grid.network_names, np.bincount(networks), strict=True)
    )
    notes.append(Note("heat", f"District-heat networks, routes and diameters are assumed from heat density: {sizes}."))
    excess_k = supply_c + settings.return_c - 2 * settings.ground_c
    return HeatPlan(grid, tuple(gross_mw), {_PIPE_EXCESS: excess_k}, _layers(grid, shares, cells), tuple(notes))


def _links(xy: Floats, annual_mwh: Floats, capacity_mw: Floats, settings: HeatSettings) -> Ints:
    """[link, 2]: the shortest forest among the pairs of cells that could share enough heat for their distance.

    Two cells could share the smaller of their demands, or as much of one's plant surplus as the other needs.
    """
    pairs = KDTree(xy).query_pairs(1e3 * settings.max_link_km / settings.detour, output_type="ndarray")
    pairs = np.unique(pairs, axis=0)
    length_m = settings.detour * np.linalg.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]], axis=1)
    offer_mwh = np.maximum(annual_mwh, capacity_mw * settings.plant_hours - annual_mwh)
    shared_mwh = np.minimum(offer_mwh[pairs], annual_mwh[pairs[:, ::-1]]).max(axis=1)
    worthwhile = shared_mwh > settings.min_line_density_mwh_per_m * length_m
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (*pair, length) for pair, length in zip(pairs[worthwhile].tolist(), length_m[worthwhile], strict=True)
    )
    return np.array(sorted(nx.minimum_spanning_edges(graph, data=False)), dtype=np.int64).reshape(-1, 2)


def _feed_shares(networks: Ints, capacity_mw: Floats, peak_mw: Floats) -> Floats:
    """By capacity. What a network's plants lack at its peak comes from boilers in the cells that lack it."""
    lacking_mw = np.maximum(peak_mw - capacity_mw, 0)
    network_lack_mw = np.maximum(np.bincount(networks, peak_mw - capacity_mw), 0)
    boiler_share = network_lack_mw / np.maximum(np.bincount(networks, lacking_mw), 1e-12)
    weights = capacity_mw + lacking_mw * boiler_share[networks]
    return weights / np.bincount(networks, weights)[networks]


def _sized_grid(
    sites: gpd.GeoDataFrame,
    members: Ints,
    ends: Ints,
    networks: Ints,
    shares: Floats,
    flows: Floats,
    annual_mwh: Floats,
    settings: HeatSettings,
) -> HeatGrid:
    """`flows[node, step]` is what customers need, in kg/s."""
    names, xy = tuple(sites["name"]), sites[["x", "y"]].to_numpy(dtype=float)
    in_network = placement(networks, networks.max() + 1)
    main_nodes = (in_network.toarray() * shares).argmax(axis=1)
    largest = (in_network.toarray() * annual_mwh).argmax(axis=1)
    length_km = np.maximum(
        settings.detour * np.linalg.norm(xy[ends[:, 0]] - xy[ends[:, 1]], axis=1) / 1e3, _SHORTEST_KM
    )
    paths = grow_forest(len(names), ends, main_nodes, range(len(ends)), range(len(ends))).paths

    peak_flow = flows.max(axis=1)
    busiest = np.unique(np.argsort(in_network @ flows, axis=1)[:, -_DESIGN_STEPS:])
    taken = flows[:, busiest]
    pipe_flow = np.abs(paths @ (taken - shares[:, None] * (in_network @ taken)[networks])).max(axis=1)
    # Producers and customers may nearly cancel beyond a pipe; it must still carry what losses and bypasses shift.
    pipe_flow = np.maximum(pipe_flow, settings.least_flow_share * (abs(paths) @ peak_flow))
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*ends.T, length_km, strict=True))
    span_km = np.array(
        [nx.diameter(graph.subgraph(np.flatnonzero(row)), weight="weight") for row in in_network.toarray()]
    )
    diameter_mm = size_pipes(pipe_flow, span_km[networks[ends[:, 0]]], settings)
    return HeatGrid(
        node_names=names,
        node_xy=xy,
        node_cells=members,
        node_networks=networks.astype(np.int64),
        least_flow_kg_per_s=settings.least_flow_share * peak_flow,
        network_names=tuple(names[node] for node in largest),
        main_nodes=main_nodes,
        pipe_names=tuple(f"{names[start]} - {names[end]}" for start, end in ends),
        pipe_nodes=ends,
        length_km=length_km,
        diameter_mm=diameter_mm,
        loss_w_per_m_k=insulation_loss_w_per_m_k(diameter_mm, settings),
        settings=settings,
    )


def _layers(grid: HeatGrid | None, shares: Floats, cells: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
    if grid is None:
        return dict.fromkeys(("heat_pipes", "heat_nodes"), cells[["name", "geometry"]].iloc[:0])
    network = np.array(grid.network_names)[grid.node_networks]
    pipes = {
        "name": grid.pipe_names,
        "network": network[grid.pipe_nodes[:, 0]],
        "length_km": grid.length_km,
        "diameter_mm": grid.diameter_mm,
        "loss_w_per_m_k": grid.loss_w_per_m_k,
    }
    nodes = {"name": grid.node_names, "network": network, "feed_share": shares}
    return {
        "heat_pipes": gpd.GeoDataFrame(
            pipes, geometry=shapely.linestrings(grid.node_xy[grid.pipe_nodes]), crs=cells.crs
        ),
        "heat_nodes": gpd.GeoDataFrame(nodes, geometry=shapely.points(grid.node_xy), crs=cells.crs),
    }
