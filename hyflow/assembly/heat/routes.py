"""Where district-heat pipes run: assumed from heat density, or as in a region's own pandapipes net."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hyflow.assembly.names import unique_names
from hyflow.assembly.pipe_net import PipeNet, read_pipe_net
from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.settings.heat import HeatSettings

_SHORTEST_KM = 0.01


@dataclass(frozen=True, eq=False)
class Routes:
    """Nodes and pipes. The fields mean what they do in `HeatGrid`; a cell belongs to one network."""

    node_names: tuple[str, ...]
    node_xy: Floats
    node_cells: Ints
    demand_shares: Floats
    feed_shares: Floats
    pipe_names: tuple[str, ...]
    pipe_nodes: Ints
    length_km: Floats
    diameter_mm: Floats | None = None
    """The pipes' diameters; None if they are yet to be chosen."""
    loss_w_per_m_k: Floats | float = 0.0
    """The pipes' heat loss coefficients; 0 where unknown."""
    notes: tuple[Note, ...] = ()


def dense_routes(
    cells: gpd.GeoDataFrame, annual_mwh: Floats, capacity_mw: Floats, settings: HeatSettings
) -> Routes | None:
    """The shortest forest among the pairs of cells that could share enough heat for their distance.

    Two cells could share the smaller of their demands, or as much of one's plant surplus as the other needs.
    """
    xy = cells[["x", "y"]].to_numpy(dtype=float)
    pairs = np.unique(
        KDTree(xy).query_pairs(1e3 * settings.max_link_km / settings.detour, output_type="ndarray"), axis=0
    )
    length_m = settings.detour * np.linalg.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]], axis=1)
    offer_mwh = np.maximum(annual_mwh, capacity_mw * settings.plant_hours - annual_mwh)
    shared_mwh = np.minimum(offer_mwh[pairs], annual_mwh[pairs[:, ::-1]]).max(axis=1)
    worthwhile = shared_mwh > settings.min_line_density_mwh_per_m * length_m
    if not worthwhile.any():
        return None
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*pairs[worthwhile].T.tolist(), length_m[worthwhile], strict=True))
    links = sorted(nx.minimum_spanning_edges(graph, data=False))
    members, ends = np.unique(links, return_inverse=True)
    names, ends = tuple(cells["name"].iloc[members]), ends.reshape(-1, 2)
    return Routes(
        node_names=names,
        node_xy=xy[members],
        node_cells=members,
        demand_shares=np.ones(len(members)),
        feed_shares=np.ones(len(members)),
        pipe_names=tuple(unique_names(f"{names[start]} - {names[end]}" for start, end in ends)),
        pipe_nodes=ends,
        length_km=np.maximum([graph.edges[link]["weight"] / 1e3 for link in links], _SHORTEST_KM),
        notes=(Note("heat", "The routes and diameters of district-heat pipes are assumed from heat density."),),
    )


def routes_within(routes: Routes, cells: pd.Index, has_demand: Bools) -> Routes | None:
    """The assumed routes that link these cells with each other, in networks that serve some demand.

    `cells` holds the positions that `routes` knows them by. The result knows them by their position in `cells`.
    """
    assert routes.diameter_mm is not None
    node_cells = cells.get_indexer(routes.node_cells)
    inside = (node_cells[routes.pipe_nodes] >= 0).all(axis=1)
    networks = map(list, nx.connected_components(nx.Graph(routes.pipe_nodes[inside].tolist())))
    nodes = sorted(node for network in networks if has_demand[node_cells[network]].any() for node in network)
    if not nodes:
        return None
    pipes = np.flatnonzero(np.isin(routes.pipe_nodes, nodes).all(axis=1))
    return Routes(
        node_names=tuple(routes.node_names[node] for node in nodes),
        node_xy=routes.node_xy[nodes],
        node_cells=node_cells[nodes],
        demand_shares=routes.demand_shares[nodes],
        feed_shares=routes.feed_shares[nodes],
        pipe_names=tuple(routes.pipe_names[pipe] for pipe in pipes),
        pipe_nodes=np.searchsorted(nodes, routes.pipe_nodes[pipes]),
        length_km=routes.length_km[pipes],
        diameter_mm=routes.diameter_mm[pipes],
        notes=routes.notes,
    )


def own_routes(path: Path, cells: gpd.GeoDataFrame, has_demand: Bools) -> Routes:
    """The net's supply pipes. Its consumers show where a cell's demand is, and its pumps where its plants are."""
    net = read_pipe_net(path, cells, "heat", ("pump", "compressor", "press_control"))
    graph = nx.MultiGraph(net.pipe_nodes.tolist())
    taking, feeding = _consumers(net), _plants(net)
    cell_of = np.where(taking + feeding > 0, net.node_cells, -1)
    served = (taking > 0) & (cell_of >= 0) & has_demand[cell_of]
    networks = [nodes for nodes in map(sorted, nx.connected_components(graph)) if served[nodes].any()]
    if not networks:
        raise InputError(f"{path}: has no heat_consumer on a pipe in a cell with district-heat demand. Add one.")

    # Plants cannot serve a network that they are not on, so a cell goes to the network that has most of its demand.
    weights = np.zeros((len(networks), len(cells) + 1))
    for position, nodes in enumerate(networks):
        np.add.at(weights[position], cell_of[nodes], taking[nodes] + 1e-9 * feeding[nodes])
    for position, nodes in enumerate(networks):
        cell_of[nodes] = np.where(weights.argmax(axis=0)[cell_of[nodes]] == position, cell_of[nodes], -1)
    members = np.sort(np.concatenate([nodes for nodes in networks if (served & (cell_of >= 0))[nodes].any()]))

    pipes = np.flatnonzero(np.isin(net.pipe_nodes[:, 0], members))
    unused = [net.node_names[node] for node in np.setdiff1d(np.flatnonzero(taking > 0), members[cell_of[members] >= 0])]
    text = f"District heat runs in the supply pipes of {path.name}, and back in their like. The cells' demand and feed "
    notes = [Note("heat", text + "replace its set points."), *net.notes]
    if unused:
        text = "Consumers outside the region, off the pipes or on a cell's smaller network take no heat"
        notes.append(Note("heat", f"{text}: {some(unused)}."))
    return Routes(
        node_names=tuple(unique_names(net.node_names[node] for node in members)),
        node_xy=net.node_xy[members],
        node_cells=cell_of[members],
        demand_shares=_shares_of_cell(cell_of[members], taking[members], feeding[members]),
        feed_shares=_shares_of_cell(cell_of[members], feeding[members], taking[members]),
        pipe_names=tuple(unique_names(net.pipe_names[pipe] for pipe in pipes)),
        pipe_nodes=np.searchsorted(members, net.pipe_nodes[pipes]),
        length_km=net.length_km[pipes],
        diameter_mm=net.diameter_mm[pipes],
        loss_w_per_m_k=_loss_w_per_m_k(net)[pipes],
        notes=tuple(notes),
    )


def _consumers(net: PipeNet) -> Floats:
    """The watts taken at each node. A consumer of no stated heat still marks a place."""
    watts = np.zeros(len(net.node_names))
    for table in ("heat_consumer", "heat_exchanger"):
        rows, nodes = net.elements(table, "from_junction")
        np.add.at(watts, _through_controls(net, nodes[:, 0]), net.file.numbers(table, "qext_w", 0.0)[rows].clip(1.0))
    return watts


def _plants(net: PipeNet) -> Floats:
    """The number of pumps that feed each node."""
    count = np.zeros(len(net.node_names))
    for table in ("circ_pump_pressure", "circ_pump_mass"):
        np.add.at(count, _through_controls(net, net.elements(table, "flow_junction")[1][:, 0]), 1)
    return count


def _through_controls(net: PipeNet, nodes: Ints) -> Ints:
    """An element behind a flow control stands at the pipe that the control leads to."""
    ends = net.elements("flow_control", "from_junction", "to_junction")[1]
    beyond = np.arange(len(net.node_names))
    beyond[ends] = ends[:, ::-1]
    return np.where(np.isin(nodes, net.pipe_nodes), nodes, beyond[nodes])


def _shares_of_cell(node_cells: Ints, weights: Floats, otherwise: Floats) -> Floats:
    """Each node's share of its cell's weights, or of `otherwise` in a cell that has none."""
    groups = node_cells + 1
    weights = np.where(np.bincount(groups, weights)[groups] > 0, weights, otherwise) * (node_cells >= 0)
    return weights / np.maximum(np.bincount(groups, weights)[groups], 1e-12)


def _loss_w_per_m_k(net: PipeNet) -> Floats:
    """U = u·π·D, over the outer diameter where there is one."""
    column = "u_w_per_m2k" if "u_w_per_m2k" in net.file.table("pipe") else "alpha_w_per_m2k"
    outer_mm = net.file.numbers("pipe", "outer_diameter_mm", 0.0)[net.pipe_rows]
    return net.file.numbers("pipe", column, 0.0)[net.pipe_rows] * np.pi * np.maximum(outer_mm, net.diameter_mm) / 1e3
