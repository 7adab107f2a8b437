"""A region's own pandapipes net as its district-heat routes."""

from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.heat.routes import Routes
from hyflow.assembly.names import unique_names
from hyflow.assembly.pipes.places import NodePlaces, place_nodes
from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.regions.pipe_nets.heat import HeatNet, heat_net, set_points
from hyflow.regions.pipe_nets.net import PipeNet, read_pipe_net
from hyflow.settings.heat import HeatSettings


@dataclass(frozen=True, eq=False)
class PlacedNet:
    net: HeatNet
    places: NodePlaces

    def within(self, cells: pd.Index) -> "PlacedNet":
        """The same net among some of the cells, whose positions so far are `cells`."""
        return replace(self, places=replace(self.places, cells=cells.get_indexer(self.places.cells).astype(np.int64)))


def place_heat_net(path: Path, cells: gpd.GeoDataFrame, stated_crs: str | None, annual_mwh: Floats) -> PlacedNet:
    """A net without a position serves the cell with the most district heat."""
    pipes, home = read_pipe_net(path, "heat"), int(annual_mwh.argmax())
    net, places = heat_net(pipes), place_nodes(pipes, cells, stated_crs, home)
    if places.is_drawing and (annual_mwh > 0).sum() > 1:
        text = f"{path.name} serves only {cells['name'].iloc[home]}, the cell with the most district heat. "
        places = replace(places, notes=(*places.notes, Note("heat", text + "Give it geodata to serve others.")))
    return PlacedNet(net, places)


def own_routes(placed: PlacedNet, has_demand: Bools, settings: HeatSettings) -> Routes:
    """The net's supply pipes. A cell's demand is at its consumers, and its plants are at its pumps."""
    net, pipe_net = placed.net, placed.net.pipes
    name, feeding = pipe_net.file.path.name, np.bincount(net.pumps.nodes, minlength=len(net.networks)) * 1.0
    cell_of, members, notes = _members(placed, feeding, has_demand)
    pipes, feeding = np.flatnonzero(np.isin(pipe_net.pipe_nodes[:, 0], members)), feeding[members]
    loss_w_per_m_k, own = _loss_w_per_m_k(pipe_net)[pipes], None
    text = f"District heat runs in the supply pipes of {name}, and back in their like. "
    if settings.set_points == "net":
        own, feeding, approximated = set_points(net, members, settings.return_c)
        notes += approximated
        text += "Its pumps and consumers keep their set points; the limits of temperature and pressure are assumed."
    else:
        loss_w_per_m_k[loss_w_per_m_k == 0] = np.nan
        text += "The scenario's temperatures, pressures and water replace the net's (heat.set_points)."
    if np.isnan(loss_w_per_m_k).any():
        notes.append(Note("heat", "Heat pipes without a heat transfer coefficient get the assumed insulation."))
    routes = Routes(
        node_names=tuple(unique_names(pipe_net.node_names[node] for node in members)),
        node_xy=placed.places.xy[members],
        node_cells=cell_of[members],
        demand_shares=_shares_of_cell(cell_of[members], net.taken_w[members], feeding),
        feed_shares=_shares_of_cell(cell_of[members], feeding, 0 * feeding),
        pipe_names=tuple(unique_names(pipe_net.pipe_names[pipe] for pipe in pipes)),
        pipe_nodes=np.searchsorted(members, pipe_net.pipe_nodes[pipes]),
        length_km=pipe_net.length_km[pipes],
        diameter_mm=pipe_net.diameter_mm[pipes],
        loss_w_per_m_k=loss_w_per_m_k,
        roughness_mm=pipe_net.roughness_mm(settings.roughness_mm)[pipes],
        loss_coefficient=pipe_net.loss_coefficient[pipes],
        height_m=pipe_net.height_m[members],
        notes=(Note("heat", text), *net.notes, *placed.places.notes, *notes),
    )
    if own is None:
        return routes
    main_nodes = np.searchsorted(members, net.pumps.nodes[np.unique(net.main_pumps[members])])
    return replace(routes, water=net.water, set_points=own, main_nodes=main_nodes)


def _members(placed: PlacedNet, feeding: Floats, has_demand: Bools) -> tuple[Ints, Ints, list[Note]]:
    """Each node's cell, and the nodes of the networks that serve some demand."""
    net, names = placed.net, np.array(placed.net.pipes.node_names)
    cell_of = np.where((net.taken_w + feeding > 0) & (net.main_pumps >= 0), placed.places.cells, -1)
    serving = net.is_served & np.append(has_demand, False)[cell_of]
    labels = np.unique(net.networks[serving])
    if not len(labels):
        path = net.pipes.file.path
        raise InputError(f"{path}: has no heat_consumer on a pipe in a cell with district-heat demand. Add one.")

    # Plants cannot serve a network that they are not on, so a cell goes to the network that has most of its demand.
    networks = [np.flatnonzero(net.networks == label) for label in labels]
    weights = np.zeros((len(networks), len(has_demand) + 1))
    for position, nodes in enumerate(networks):
        np.add.at(weights[position], cell_of[nodes], net.taken_w[nodes] + 1e-9 * feeding[nodes])
    kept, moved = [], []
    for position, nodes in enumerate(networks):
        cell_of[nodes] = np.where(weights.argmax(axis=0)[cell_of[nodes]] == position, cell_of[nodes], -1)
        if len(served := nodes[serving[nodes] & (cell_of[nodes] >= 0)]):
            homeless = nodes[(feeding[nodes] > 0) & (cell_of[nodes] < 0)]
            cell_of[homeless] = cell_of[served[weights[position, cell_of[served]].argmax()]]
            kept.append(nodes)
            moved += homeless.tolist()
    if not kept:
        raise InputError(f"{net.pipes.file.path}: no network has most of a cell's consumers. Join its networks.")
    members = np.sort(np.concatenate(kept))
    unused = np.setdiff1d(np.flatnonzero(net.taken_w > 0), members[cell_of[members] >= 0])
    listed = {
        "Consumers outside the region, cut off from all pumps or on a cell's smaller network take no heat": unused,
        "Pumps outside their network's cells feed the heat of the cell with the most consumption": np.array(moved, int),
    }
    return cell_of, members, [Note("heat", f"{text}: {some(names[at])}.") for text, at in listed.items() if len(at)]


def _shares_of_cell(node_cells: Ints, weights: Floats, otherwise: Floats) -> Floats:
    """Each node's share of its cell's weights, or of `otherwise` in a cell that has none."""
    groups = node_cells + 1
    weights = np.where(np.bincount(groups, weights)[groups] > 0, weights, otherwise) * (node_cells >= 0)
    return weights / np.maximum(np.bincount(groups, weights)[groups], 1e-12)


def _loss_w_per_m_k(net: PipeNet) -> Floats:
    """U = u·π·D, over the outer diameter where there is one."""
    u_w_per_m2k = net.file.numbers("pipe", "u_w_per_m2k", np.nan)
    net.file.refuse("pipe", u_w_per_m2k < 0, "has a negative u_w_per_m2k; fix it")
    outer_mm = net.file.numbers("pipe", "outer_diameter_mm", 0.0)[net.pipe_rows]
    return u_w_per_m2k[net.pipe_rows] * np.pi * np.maximum(outer_mm, net.diameter_mm) / 1e3
