"""From a region's pipes and sites to nodes, regulators, compressors, entries and exits."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from scipy.spatial import KDTree

from hyflow.assembly.names import unique_names
from hyflow.errors import InputError
from hyflow.io.text import some, suggest
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.settings.gas import GasSettings, PressureLevel

LEVELS = ("transmission", "high", "mid")
"""The pressure levels, from the highest down. A node's `rank` is its level's position here."""


@dataclass
class Node:
    name: str
    xy: tuple[float, float]
    rank: int
    min_bar: float
    max_bar: float
    height_m: float = 0.0


@dataclass
class Pipe:
    name: str
    ends: list[int]
    geometry: shapely.Geometry
    length_km: float
    diameter_mm: float
    """The inner diameter; NaN if unknown."""
    roughness_mm: float
    loss_coefficient: float = 0.0
    diameter_assumed: bool = False


@dataclass
class PressureControl:
    """An entry or a station: it holds the pressure at `node`."""

    name: str
    node: int
    bar: float
    inlet: int | None = None
    """The node that a station draws from; None for an entry."""
    is_compressor: bool = False
    capacity_mw: float | None = None
    """The most that an entry feeds, by the region's data."""


@dataclass(frozen=True)
class Exit:
    """Where transit leaves the region."""

    name: str
    node: int
    transit_gwh: float
    """A year."""
    entry: str = ""
    """The name of the entry that this gas comes from, if any."""


@dataclass
class GasLayout:
    """A gas grid while it is put together."""

    nodes: list[Node] = field(default_factory=list)
    pipes: list[Pipe] = field(default_factory=list)
    controls: list[PressureControl] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    offtakes: dict[int, dict[int, float]] = field(default_factory=dict)
    """For a cell, the nodes at which it draws, each with its share."""
    source_mw: dict[int, float] = field(default_factory=dict)
    """By node."""
    exits: tuple[Exit, ...] = ()

    def copy(self) -> "GasLayout":
        """A layout that nodes, pipes and notes can be added to without changing this one."""
        return replace(self, nodes=list(self.nodes), pipes=list(self.pipes), notes=list(self.notes))

    def add_node(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def node_xy(self) -> Floats:
        return np.array([node.xy for node in self.nodes], dtype=float)

    def ranks(self) -> Ints:
        return np.array([node.rank for node in self.nodes])

    def unknown_diameters(self) -> Bools:
        return np.isnan([pipe.diameter_mm for pipe in self.pipes])

    def graph(self) -> nx.MultiGraph:
        graph = nx.MultiGraph()
        graph.add_nodes_from(range(len(self.nodes)))
        graph.add_weighted_edges_from((*pipe.ends, pipe.length_km) for pipe in self.pipes)
        return graph

    def keep_regulators_fed(self) -> None:
        """A regulator cannot raise the pressure, so its inlet must keep at least what its outlet holds."""
        for control in self.controls:
            if control.inlet is not None and not control.is_compressor:
                self.nodes[control.inlet].min_bar = max(self.nodes[control.inlet].min_bar, control.bar)

    def note(self, text: str, names: list[str]) -> None:
        if names:
            self.notes.append(Note("gas", f"{text}: {some(names)}."))


def level_of(rank: int, settings: GasSettings) -> PressureLevel:
    return (settings.transmission, settings.high, settings.mid)[rank]


def lay_out(
    pipes: gpd.GeoDataFrame, sites: gpd.GeoDataFrame, cells: gpd.GeoDataFrame, settings: GasSettings
) -> GasLayout:
    """A node for each level at each place where pipes end, and a regulator wherever two levels meet.

    A node is named after the nearest cell site and its level.
    """
    _check(pipes)
    layout = GasLayout()
    places, place_xy = _join_ends(pipes, settings.join_m)
    looped = places[:, 0] == places[:, 1]
    layout.note("Gas pipes that end where they start are left out", list(pipes["id"][looped]))
    pipes, places = pipes[~looped], places[~looped]
    if pipes.empty:
        return layout
    ranks = np.array([LEVELS.index(level) for level in pipes["level"]])
    entries = sites[sites["kind"] == "entry"]
    entry_places = [_entry_place(point, places, place_xy, ranks, settings) for point in entries.geometry]
    entry_names = list(entries["name"])
    capacities_mw = dict(zip(entry_names, entries.reindex(columns=["capacity_mw"])["capacity_mw"], strict=True))
    if entries.empty:
        entry_names, entry_places = ["assumed entry"], [int(places[ranks.argmin(), 0])]
        layout.note("The region names no gas entry; one is assumed at the start of", [pipes["id"].iloc[ranks.argmin()]])
    fed_ranks = _feedable_ranks(places, ranks, entry_places)
    demoted = fed_ranks != ranks
    layout.note("Gas pipes that only a lower level feeds run at that level's pressure", list(pipes["id"][demoted]))

    near = cells["name"].to_numpy()[KDTree(cells[["x", "y"]].to_numpy()).query(place_xy)[1]]
    node_at: dict[tuple[int, int], int] = {}
    for pipe, pair, rank in zip(pipes.itertuples(), places.tolist(), fed_ranks.tolist(), strict=True):
        for place in pair:
            if (place, rank) not in node_at:
                node = Node(f"{near[place]} {LEVELS[rank]}", tuple(place_xy[place]), rank, np.nan, np.nan)
                node_at[place, rank] = layout.add_node(node)
        ends = [node_at[place, rank] for place in pair]
        layout.pipes.append(
            Pipe(pipe.id, ends, pipe.geometry, pipe.geometry.length / 1e3, pipe.diameter_mm, settings.roughness_mm)
        )
    _rate_zones(layout, np.where(demoted, np.nan, pipes["pressure_bar"].to_numpy(dtype=float)), settings)

    stacks: dict[int, list[int]] = defaultdict(list)
    for (place, _), position in sorted(node_at.items()):
        stacks[place].append(position)
    first_entries = dict(zip(reversed(entry_places), reversed(entry_names), strict=True))
    for place in dict.fromkeys(entry_places):
        _hold(layout, first_entries[place], stacks[place][0], settings)
        sharing = [name for name, at in zip(entry_names, entry_places, strict=True) if at == place]
        total_mw = float(sum(capacities_mw.get(name, np.nan) for name in sharing))
        layout.controls[-1].capacity_mw = None if np.isnan(total_mw) else total_mw
    doubled = [name for name in entry_names if name not in first_entries.values()]
    layout.note("These gas entries are left out, as another one feeds the same node", doubled)
    for stack in stacks.values():
        for inlet, outlet in pairwise(stack):
            _hold(layout, f"regulator {layout.nodes[outlet].name}", outlet, settings, inlet)
    _check_levels(layout)
    layout.keep_regulators_fed()
    _add_compressors(layout, sites[sites["kind"] == "compressor"], settings)
    exits = sites[(sites["kind"] == "exit") & settings.transit]
    exit_nodes = [stacks[_entry_place(point, places, place_xy, fed_ranks, settings)][0] for point in exits.geometry]
    kept_entries = {name: first_entries[place] for name, place in zip(entry_names, entry_places, strict=True)}
    layout.exits = _exits(exits, exit_nodes, kept_entries)
    return layout


def _exits(sites: gpd.GeoDataFrame, nodes: list[int], kept_entries: dict[str, str]) -> tuple[Exit, ...]:
    """`kept_entries` gives, for each of the region's entries, the one that stands for it in the grid."""
    exits, faults = [], []
    rows = sites.reindex(columns=["transit_gwh", "entry"]).itertuples(index=False)
    for name, node, (transit_gwh, entry) in zip(unique_names(sites["name"]), nodes, rows, strict=True):
        entry = entry if isinstance(entry, str) else ""
        if not transit_gwh >= 0:
            faults.append(f"gas_sites: the exit {name} has no transit_gwh; give what leaves there in a year")
        elif entry and entry not in kept_entries:
            faults.append(f"gas_sites: the exit {name} names {entry}, which is no entry.{suggest(entry, kept_entries)}")
        else:
            exits.append(Exit(name, node, float(transit_gwh), kept_entries.get(entry, "")))
    if faults:
        raise InputError(*faults)
    return tuple(exits)


def _check(pipes: gpd.GeoDataFrame) -> None:
    faults = []
    for pipe in pipes.itertuples():
        if pipe.level not in LEVELS:
            faults.append(f"gas_pipes: {pipe.id} has the level {pipe.level!r}; use one of {', '.join(LEVELS)}")
        if pipe.geometry is None or shapely.line_merge(pipe.geometry).geom_type != "LineString":
            faults.append(f"gas_pipes: {pipe.id} is not one unbroken line; split it into single lines")
        if pipe.diameter_mm < 10:
            faults.append(
                f"gas_pipes: {pipe.id} has a diameter_mm of {pipe.diameter_mm:g}; give millimetres, or leave it empty"
            )
        if pipe.pressure_bar <= 0 or pipe.pressure_bar > 150:
            faults.append(
                f"gas_pipes: {pipe.id} has a pressure_bar of {pipe.pressure_bar:g}; give bar up to 150, or none"
            )
    if faults:
        raise InputError(*faults)


def _join_ends(pipes: gpd.GeoDataFrame, join_m: float) -> tuple[Ints, Floats]:
    """Each pipe's two places, and where the places are."""
    lines = shapely.line_merge(pipes.geometry.to_numpy())
    xy = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    graph = nx.empty_graph(len(xy))
    graph.add_edges_from(KDTree(xy).query_pairs(join_m))
    first = np.empty(len(xy), dtype=np.int64)
    for group in nx.connected_components(graph):
        first[list(group)] = min(group)
    kept, places = np.unique(first, return_inverse=True)
    return places.reshape(-1, 2), xy[kept]


def _entry_place(point: shapely.Point, places: Ints, place_xy: Floats, ranks: Ints, settings: GasSettings) -> int:
    """The nearest end of the highest level within reach, or else the nearest of all."""
    distance_m = np.linalg.norm(place_xy[places.ravel()] - (point.x, point.y), axis=1)
    rank = np.where(distance_m <= 1e3 * settings.reach_km, np.repeat(ranks, 2), len(LEVELS))
    return int(places.ravel()[np.lexsort((distance_m, rank))[0]])


def _feedable_ranks(places: Ints, ranks: Ints, entry_places: list[int]) -> Ints:
    """Gas flows only down the levels, so a pipe runs at the highest level at which gas can get to it."""
    fed_ranks, reached = ranks.copy(), np.zeros(len(ranks), dtype=bool)
    for rank in range(len(LEVELS)):
        graph = nx.Graph(places[ranks <= rank].tolist())
        graph.add_node(-1)
        graph.add_edges_from((-1, place) for place in entry_places)
        fed = (ranks <= rank) & np.isin(places[:, 0], list(nx.node_connected_component(graph, -1)))
        fed_ranks[fed & ~reached] = rank
        reached |= fed
    return fed_ranks


def _rate_zones(layout: GasLayout, given_bar: Floats, settings: GasSettings) -> None:
    """Pipes of one level that join share one rated pressure: the lowest given, or else the level's."""
    node_bar = np.full(len(layout.nodes), np.inf)
    np.fmin.at(node_bar, [pipe.ends[0] for pipe in layout.pipes], given_bar)
    for zone in nx.connected_components(layout.graph()):
        lowest_bar = float(node_bar[list(zone)].min())
        for node in (layout.nodes[position] for position in zone):
            level = level_of(node.rank, settings)
            node.max_bar = lowest_bar if lowest_bar < np.inf else level.rated_bar
            node.min_bar = level.min_share * node.max_bar


def _hold(layout: GasLayout, name: str, node: int, settings: GasSettings, inlet: int | None = None) -> None:
    layout.controls.append(PressureControl(name, node, settings.set_share * layout.nodes[node].max_bar, inlet))


def _check_levels(layout: GasLayout) -> None:
    faults = []
    for control in layout.controls:
        if control.inlet is not None:
            inlet, outlet = layout.nodes[control.inlet], layout.nodes[control.node]
            if outlet.max_bar >= inlet.max_bar:
                faults.append(
                    f"gas_pipes: {LEVELS[outlet.rank]} pipes of {outlet.max_bar:g} bar join {LEVELS[inlet.rank]} pipes "
                    f"of {inlet.max_bar:g} bar; give the lower level a lower pressure, or both the same level"
                )
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _add_compressors(layout: GasLayout, sites: gpd.GeoDataFrame, settings: GasSettings) -> None:
    """A compressor splits the nearest transmission node, and feeds the pipes that lead away from the first entry."""
    graph, entries = layout.graph(), [control.node for control in layout.controls if control.inlet is None]
    from_entry_km = np.full(len(layout.nodes) + len(sites), np.nan)
    for entry in reversed(entries):
        reached = nx.single_source_dijkstra_path_length(graph, entry)
        from_entry_km[list(reached)] = list(reached.values())
    idle = []
    for name, point in zip(sites["name"], sites.geometry, strict=True):
        distance_m = np.linalg.norm(layout.node_xy() - (point.x, point.y), axis=1)
        distance_m[layout.ranks() > 0] = np.inf
        inlet = int(distance_m.argmin())
        onward = [p for p in layout.pipes if inlet in p.ends and from_entry_km[p.ends].max() > from_entry_km[inlet]]
        if inlet in entries:
            continue  # the entry holds the pressure there
        if distance_m[inlet] > 1e3 * settings.reach_km or not onward:
            idle.append(name)
            continue
        node = layout.nodes[inlet]
        outlet = layout.add_node(Node(f"{node.name} outlet", node.xy, node.rank, node.min_bar, node.max_bar))
        from_entry_km[outlet] = from_entry_km[inlet]
        for pipe in onward:
            pipe.ends[pipe.ends.index(inlet)] = outlet
        layout.controls.append(
            PressureControl(name, outlet, settings.set_share * node.max_bar, inlet, is_compressor=True)
        )
    layout.note("Compressors with no transmission pipe to feed are left out", idle)
