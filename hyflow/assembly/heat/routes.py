"""Where district-heat pipes run, and the routes that are assumed from heat density."""

from dataclasses import dataclass, field

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hyflow.assembly.names import unique_names
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.model.heat import SetPoints, Water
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
    loss_w_per_m_k: Floats | float = np.nan
    """The pipes' heat loss coefficients; NaN where unknown."""
    roughness_mm: Floats | None = None
    loss_coefficient: Floats | None = None
    height_m: Floats | None = None
    water: Water = field(default_factory=Water)
    set_points: SetPoints | None = None
    main_nodes: Ints | None = None
    """The pumps that hold the pressure; None if each network's largest producer does."""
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
