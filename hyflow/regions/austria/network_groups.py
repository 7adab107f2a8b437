"""The open switches that part the 110 kV grid into network groups, so that it carries no transit."""

import geopandas as gpd
import networkx as nx
import pandas as pd
import shapely
from scipy.cluster.hierarchy import fclusterdata

from hyflow.model.base import Note
from hyflow.regions.austria.files import assumed
from hyflow.regions.austria.listed_substations import DISTRIBUTION_KV


def open_lines(
    buses: gpd.GeoDataFrame, lines: pd.DataFrame, transformers: pd.DataFrame, notes: list[Note]
) -> pd.Series:
    """Whether each line is open: the 110 kV lines between two groups, and those that cross the border.

    Infeeds from the transmission grid that all lie within `network_group_span` of each other supply one group. A bus
    belongs to the group of the infeed that is nearest by reactance, so its path to that infeed stays closed.
    """
    level = buses[(buses["voltage_kv"] == DISTRIBUTION_KV) & (buses["kind"] != "border")]
    infeeds = level[level["id"].isin(transformers["lv_bus"])]
    span_m = 1e3 * assumed("network_group_span")
    clusters = fclusterdata(shapely.get_coordinates(infeeds.geometry), span_m, "distance", method="complete")
    group_of_infeed = dict(zip(infeeds["id"], clusters, strict=True))

    inland = lines[lines["from_bus"].isin(level["id"]) & lines["to_bus"].isin(level["id"])]
    reactance_ohm = inland["x_ohm_per_km"] * inland["length_km"] / inland["circuits"]
    graph = nx.MultiGraph()
    graph.add_nodes_from(level["id"])
    graph.add_weighted_edges_from(zip(inland["from_bus"], inland["to_bus"], reactance_ohm, strict=True))
    paths = nx.multi_source_dijkstra_path(graph, list(group_of_infeed))
    group = pd.Series({bus: group_of_infeed[path[0]] for bus, path in paths.items()})

    start, end = (lines[side].map(group) for side in ("from_bus", "to_bus"))
    between, ties = start.notna() & end.notna() & (start != end), start.isna() != end.isna()
    text = (
        f"The map shows no switches. The 110 kV grid is assumed to run in {len(set(clusters))} groups around its "
        f"infeeds, with {between.sum()} open lines between them and {ties.sum()} open lines across the border."
    )
    notes.append(Note("power", text))
    return between | ties
