"""District-heat networks that span cells, and what each cell must feed into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from hyflow.assembly.heat.networks import dispatched_network
from hyflow.assembly.heat.own_net import PlacedNet, own_routes, place_heat_net
from hyflow.assembly.heat.routes import Routes, dense_routes, routes_within
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.grids.heat.capacity import capacity_kg_per_s
from hyflow.grids.heat.circuit import Circuit
from hyflow.grids.heat.physics import design_flow_kg_per_s, insulation_loss_w_per_m_k, size_pipes
from hyflow.grids.piping import grow_forest, incidence, placement
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.model.heat import HeatGrid, HeatNetwork
from hyflow.model.values import Profiles, ProfileSum, Stack
from hyflow.settings.heat import HeatSettings
from hyflow.units import HOURS_PER_YEAR

_VALUES_AT_ONCE = 100_000  # nodes times hours in one solve
_LIFT = "heat per kg/s"
_UNLIMITED_KG_PER_S = 1e6
_USABLE_SHARE = 0.95  # of a pipe's capacity; the rest is for losses, and for water that returns warmer than is set


@dataclass(frozen=True, eq=False)
class HeatPlan:
    grid: HeatGrid | None
    """The grid; None if no network spans cells."""
    feed_mw: tuple[ProfileSum, ...]
    """What each cell's plants and boilers deliver under fixed shares, losses included. Boilers are sized for it."""
    profiles: Mapping[str, Floats]
    """Series that `feed_mw` uses beyond the given ones."""
    layers: Mapping[str, gpd.GeoDataFrame]
    notes: tuple[Note, ...]
    routes: Routes | None = None
    """The pipe routes, with every diameter known."""
    networks: tuple[HeatNetwork, ...] = ()
    """Those that are dispatched as one."""
    peak_mw: Floats | None = None
    """[demand or feed, cell] The highest hour, with losses; zero outside the networks."""
    pipe_loss_mw: Floats | None = None
    """[cell] The most that its network's pipes lose."""
    net: PlacedNet | None = None
    """The region's own."""

    def in_registry(self, registry: ProfileRegistry) -> "HeatPlan":
        """The same plan, once its own profiles have joined the registry."""
        sums = [*self.feed_mw, *(mw for network in self.networks for mw in (*network.loads_mw, *network.pipe_mw))]
        adopted = iter(registry.adopt(self.profiles, sums))

        def take(old: Sequence[ProfileSum]) -> tuple[ProfileSum, ...]:
            return tuple(islice(adopted, len(old)))

        feed_mw = take(self.feed_mw)
        networks = [replace(old, loads_mw=take(old.loads_mw), pipe_mw=take(old.pipe_mw)) for old in self.networks]
        return replace(self, feed_mw=feed_mw, networks=tuple(networks), profiles={})


def plan_heat(
    cells: gpd.GeoDataFrame,
    demand_mw: Sequence[ProfileSum],
    capacity_mw: Floats,
    profiles: Profiles,
    settings: HeatSettings,
    step_hours: float,
    base: HeatPlan | None = None,
    stated_crs: str | None = None,
) -> HeatPlan:
    """Link cells where heat is dense, and share each network's demand and losses among its producers.

    `cells` has name, x, y and polygons; `capacity_mw` is the heat that each cell's plants can give. These fixed
    shares size the pipes and the boilers, also where a network is dispatched as one.

    With `base`, its assumed routes and diameters stay, and the index of `cells` gives their positions there.
    """
    feed_mw = [demand * (1 + settings.distribution_loss_share) for demand in demand_mw]
    text = f"District heat lost within cells is assumed to be {settings.distribution_loss_share:.0%} of demand."
    notes = [Note("heat", text)] if any(demand.weights or demand.constant for demand in demand_mw) else []
    steps_an_hour = max(round(1 / step_hours), 1)
    hourly = _means(profiles, steps_an_hour)
    annual_mwh = Stack(demand_mw, _means(profiles, profiles.values.shape[1])).window(0, 1)[:, 0] * HOURS_PER_YEAR
    net, routes = None, None
    if settings.enabled and settings.net is not None:
        net = base.net.within(cells.index) if base is not None and base.net is not None else None
        net = net or place_heat_net(Path(settings.net), cells, stated_crs, annual_mwh)
        routes = own_routes(net, annual_mwh > 0, settings)
    elif base is None:
        routes = dense_routes(cells, annual_mwh, capacity_mw, settings) if settings.enabled else None
    else:
        routes = base.routes and routes_within(base.routes, cells.index, annual_mwh > 0)
    if routes is None:
        layers = dict.fromkeys(("heat_pipes", "heat_nodes"), cells[["name", "geometry"]].iloc[:0])
        return HeatPlan(None, tuple(feed_mw), {}, layers, tuple(notes))

    touching = incidence(routes.pipe_nodes, len(routes.node_names))
    node_networks = connected_components(touching @ touching.T, directed=False)[1].astype(np.int64)
    serving = np.flatnonzero(routes.node_cells >= 0)
    members, first = np.unique(routes.node_cells[serving], return_index=True)
    networks = node_networks[serving[first]]
    outdoor_c = hourly.evaluate(ProfileSum({"temperature_c": 1.0}))
    member_mw = np.array([hourly.evaluate(feed_mw[cell]) for cell in members])
    shares = np.zeros(len(cells))
    can_feed = np.isin(members, routes.node_cells[routes.feed_shares > 0])
    own_peak_mw = _at_pumps(networks, can_feed, member_mw.max(axis=1))
    shares[members] = _feed_shares(networks, capacity_mw[members] * can_feed, own_peak_mw)
    load_mw = member_mw[np.searchsorted(members, routes.node_cells)] * routes.demand_shares[:, None]
    node_shares = shares[routes.node_cells] * routes.feed_shares

    largest = (placement(networks, networks.max() + 1).toarray() * (1 + annual_mwh[members])).argmax(axis=1)
    names = tuple(cells["name"].iloc[members[largest]])
    flows = design_flow_kg_per_s(load_mw, settings.heating_curve(outdoor_c), settings)
    if routes.set_points is not None:
        flows = load_mw * routes.set_points.kg_per_s_per_mw(routes.water.heat_capacity_mj_per_kg_k)[:, None]
    grid = sized_grid(routes, node_networks, names, node_shares, flows, settings)
    steps, networks_as_one = profiles.values.shape[1], []
    lift_k = settings.heating_curve(profiles.evaluate(ProfileSum({"temperature_c": 1.0}))) - settings.return_c
    own = {_LIFT: grid.water.heat_capacity_mj_per_kg_k * lift_k * _USABLE_SHARE}
    unlimited = (np.bincount(networks, ~can_feed) > 0) | (routes.set_points is not None)
    pipe_kg_per_s = _dispatch_limits(grid, flows, node_shares, unlimited) if settings.dispatch == "network" else None
    peak_mw, pipe_loss_mw = np.zeros((2, len(cells))), np.zeros(len(cells))
    peak_mw[0, members] = own_peak_mw
    lost_mw, undelivered_mw = _pipe_losses_mw(grid, load_mw, node_shares, outdoor_c)
    for network, loss_mw in enumerate(lost_mw - undelivered_mw * (pipe_kg_per_s is None)):
        name, linked = f"heat_pipe_loss_{network}_mw", members[networks == network]
        own[name] = np.repeat(loss_mw, steps_an_hour)[:steps]
        peak_mw[1, linked] = shares[linked] * (member_mw[networks == network].sum(axis=0) + loss_mw).max()
        pipe_loss_mw[linked] = loss_mw.max()
        if pipe_kg_per_s is not None:
            by_size = linked[np.argsort(-annual_mwh[linked], kind="stable")]
            loss = ProfileSum({name: 1 / annual_mwh[linked].sum()})
            loads_mw = [feed_mw[cell] + loss * float(annual_mwh[cell]) for cell in by_size]
            lift = ProfileSum({_LIFT: 1.0})
            networks_as_one.append(dispatched_network(grid, network, by_size, loads_mw, pipe_kg_per_s, lift))
        total_mw = sum((feed_mw[cell] for cell in linked), ProfileSum({name: 1.0}))
        for cell in linked:
            feed_mw[cell] = total_mw * float(shares[cell]) if shares[cell] else ProfileSum()
    sizes = some((f"{name} ({size})" for name, size in zip(names, np.bincount(networks), strict=True)), 20)
    how = "Each district-heat network is dispatched as one"
    how = how if networks_as_one else "Cells feed their district-heat network in fixed shares"
    notes += [*routes.notes, Note("heat", f"{how}. Cells: {sizes}.")]
    if not can_feed.all():
        text = "Cells without a pump feed no heat, and their network's pipes carry what is asked, at whatever pressure"
        notes.append(Note("heat", f"{text}: {some(cells['name'].iloc[members[~can_feed]])}."))
    routes = replace(routes, diameter_mm=grid.diameter_mm)
    layers = _layers(grid, node_shares, cells)
    return HeatPlan(
        grid, tuple(feed_mw), own, layers, tuple(notes), routes, tuple(networks_as_one), peak_mw, pipe_loss_mw, net
    )


def _means(profiles: Profiles, steps: int) -> Profiles:
    starts = np.arange(0, profiles.values.shape[1], steps)
    sizes = np.diff(starts, append=profiles.values.shape[1])
    return Profiles(profiles.names, np.add.reduceat(profiles.values, starts, axis=1) / sizes)


def _at_pumps(networks: Ints, can_feed: Bools, peak_mw: Floats) -> Floats:
    """The peak that falls to each cell. The cells with a pump take on that of the others, in equal parts."""
    others_mw = np.bincount(networks, peak_mw * ~can_feed) / np.bincount(networks, can_feed)
    return (peak_mw + others_mw[networks]) * can_feed


def _dispatch_limits(grid: HeatGrid, flows: Floats, shares: Floats, unlimited: Bools) -> Floats:
    """[pipe] in kg/s. The `unlimited` networks carry what is asked, and the flow shows at what pressure."""
    free = unlimited[grid.node_networks[grid.pipe_nodes[:, 0]]]
    if free.all():
        return np.full(len(free), _UNLIMITED_KG_PER_S)
    totals = placement(grid.node_networks, len(unlimited)) @ flows
    return np.where(
        free, _UNLIMITED_KG_PER_S, capacity_kg_per_s(grid, flows - shares[:, None] * totals[grid.node_networks])
    )


def _feed_shares(networks: Ints, capacity_mw: Floats, peak_mw: Floats) -> Floats:
    """Each cell's share of its network's feed, by capacity. Boilers in cells that are short cover a peak deficit."""
    lacking_mw = np.maximum(peak_mw - capacity_mw, 0)
    network_lack_mw = np.maximum(np.bincount(networks, peak_mw - capacity_mw), 0)
    boiler_share = network_lack_mw / np.maximum(np.bincount(networks, lacking_mw), 1e-12)
    weights = capacity_mw + lacking_mw * boiler_share[networks]
    return weights / np.bincount(networks, weights)[networks]


def sized_grid(
    routes: Routes, networks: Ints, names: tuple[str, ...], shares: Floats, flows: Floats, settings: HeatSettings
) -> HeatGrid:
    """The grid with all diameters, from each node's share of its network's feed and `flows[node, hour]` in kg/s."""
    main_nodes = (placement(networks, len(names)).toarray() * shares).argmax(axis=1)
    if routes.main_nodes is not None:
        main_nodes[networks[routes.main_nodes]] = routes.main_nodes
    diameter_mm = routes.diameter_mm
    if diameter_mm is None:
        diameter_mm = _diameters_mm(routes, networks, main_nodes, shares, flows, settings)
    assumed_loss = insulation_loss_w_per_m_k(diameter_mm, settings)
    return HeatGrid(
        node_names=routes.node_names,
        node_xy=routes.node_xy,
        node_cells=routes.node_cells,
        demand_shares=routes.demand_shares,
        feed_shares=routes.feed_shares,
        node_networks=networks,
        least_flow_kg_per_s=settings.least_flow_share * flows.max(axis=1),
        network_names=names,
        main_nodes=main_nodes,
        pipe_names=routes.pipe_names,
        pipe_nodes=routes.pipe_nodes,
        length_km=routes.length_km,
        diameter_mm=diameter_mm,
        loss_w_per_m_k=np.where(np.isnan(routes.loss_w_per_m_k), assumed_loss, routes.loss_w_per_m_k),
        settings=settings,
        roughness_mm=routes.roughness_mm,
        loss_coefficient=routes.loss_coefficient,
        height_m=routes.height_m,
        water=routes.water,
        set_points=routes.set_points,
    )


def _diameters_mm(
    routes: Routes, networks: Ints, main_nodes: Ints, shares: Floats, flows: Floats, settings: HeatSettings
) -> Floats:
    """The diameters that carry each pipe's greatest flow in any hour, with a margin."""
    ends, in_network = routes.pipe_nodes, placement(networks, len(main_nodes))
    paths = grow_forest(len(networks), ends, main_nodes, range(len(ends)), range(len(ends))).paths
    pipe_flow = np.abs(paths @ (flows - shares[:, None] * (in_network @ flows)[networks])).max(axis=1)
    # Producers and customers may nearly cancel beyond a pipe; it must still carry what losses and bypasses shift.
    pipe_flow = np.maximum(pipe_flow, settings.least_flow_share * (abs(paths) @ flows.max(axis=1)))
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*ends.T, routes.length_km, strict=True))
    span_km = [nx.diameter(graph.subgraph(np.flatnonzero(row)), weight="weight") for row in in_network.toarray()]
    return size_pipes((1 + settings.flow_margin) * pipe_flow, np.array(span_km)[networks[ends[:, 0]]], settings)


def _pipe_losses_mw(grid: HeatGrid, load_mw: Floats, shares: Floats, outdoor_c: Floats) -> Floats:
    """[2, network, hour] Under fixed shares: the pipes' losses, and the load that does not arrive."""
    if load_mw.shape[1] > 1 and not np.ptp(load_mw, axis=1).any() and not np.ptp(outdoor_c):
        return _pipe_losses_mw(grid, load_mw[:, :1], shares, outdoor_c[:1]).repeat(len(outdoor_c), axis=-1)
    circuit, hours = Circuit(grid), max(_VALUES_AT_ONCE // len(shares), 200)
    in_network = placement(grid.node_networks[grid.pipe_nodes[:, 0]], len(grid.network_names))
    of_nodes, parts = placement(grid.node_networks, len(grid.network_names)), []
    for start in range(0, len(outdoor_c), hours):
        load = load_mw[:, start : start + hours]
        state = circuit.solve_nodes(load, np.ones_like(load) * shares[:, None], outdoor_c[start : start + hours])
        parts.append([in_network @ circuit.pipe_loss_mw(state), of_nodes @ state.unserved_mw])
    return np.concatenate(parts, axis=-1)


def _layers(grid: HeatGrid, shares: Floats, cells: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
    network = np.array(grid.network_names)[grid.node_networks]
    pipes = {
        "name": grid.pipe_names,
        "network": network[grid.pipe_nodes[:, 0]],
        "length_km": grid.length_km,
        "diameter_mm": grid.diameter_mm,
        "loss_w_per_m_k": grid.loss_w_per_m_k,
    }
    nodes = {"name": grid.node_names, "network": network, "feed_share": shares}
    lines = shapely.linestrings(grid.node_xy[grid.pipe_nodes])
    return {
        "heat_pipes": gpd.GeoDataFrame(pipes, geometry=lines, crs=cells.crs),
        "heat_nodes": gpd.GeoDataFrame(nodes, geometry=shapely.points(grid.node_xy), crs=cells.crs),
    }
