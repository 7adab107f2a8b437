"""A region's own pandapipes net as its gas grid."""

from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely

from hyflow.assembly.gas.layout import LEVELS, GasLayout, Node, Pipe, PressureControl, level_of
from hyflow.assembly.pipes.places import NodePlaces, place_nodes
from hyflow.errors import InputError
from hyflow.grids.piping import AMBIENT_BAR
from hyflow.model.base import Note
from hyflow.regions.pipe_nets.fluid import gas_properties
from hyflow.regions.pipe_nets.gas import GasExchange, gas_exchange, holding_grids
from hyflow.regions.pipe_nets.net import PipeNet, element_names, read_pipe_net
from hyflow.settings.gas import GasSettings


def own_gas_layout(path: Path, cells: gpd.GeoDataFrame, stated_crs: str | None, settings: GasSettings) -> GasLayout:
    net = read_pipe_net(path, "gas")
    return net_layout(net, place_nodes(net, cells, stated_crs, int(cells.area.argmax())), len(cells), settings)


def net_layout(net: PipeNet, places: NodePlaces, cell_count: int, settings: GasSettings) -> GasLayout:
    """The net's pipes, external grids, sources, pressure controls and compressors. Cells draw at its sinks."""
    path, exchange = net.file.path, gas_exchange(net)
    nodes = [
        Node(name, tuple(xy), 0, 0.0, np.inf, height_m)
        for name, xy, height_m in zip(net.node_names, places.xy, net.height_m, strict=True)
    ]
    lines = shapely.linestrings(places.xy[net.pipe_nodes])
    columns = net.pipe_names, net.pipe_nodes.tolist(), lines, net.length_km, net.diameter_mm
    pipes = [
        Pipe(*values)
        for values in zip(*columns, net.roughness_mm(settings.roughness_mm), net.loss_coefficient, strict=True)
    ]
    text = f"The gas grid is {path.name}. Cells spread their draw over its sinks as the net does. Its pressure limits "
    notes = [
        Note("gas", text + "are assumed."),
        *net.notes,
        *places.notes,
        *exchange.notes,
        *_fluid_notes(net, settings),
    ]
    layout = GasLayout(nodes, pipes, _entries(net) + _pressure_controls(net), notes)
    _add_compressors(layout, net)
    held = [control.node for control in layout.controls]
    twice = {nodes[node].name for node in held if held.count(node) > 1}
    if twice:
        raise InputError(f"{path}: two elements hold the pressure at {', '.join(sorted(twice))}; keep one in service.")
    _rate_zones(layout, settings)
    _add_offtakes(layout, exchange, places, cell_count)
    for node in np.flatnonzero(exchange.source_kg_per_s).tolist():
        layout.source_mw[node] = exchange.source_kg_per_s[node] * settings.properties.mj_per_kg
    text = f"Sources feed {sum(layout.source_mw.values()):.4g} MW in every hour, which the entries need not, at"
    layout.note(text, [net.node_names[node] for node in layout.source_mw])
    return layout


def _add_offtakes(layout: GasLayout, exchange: GasExchange, places: NodePlaces, cell_count: int) -> None:
    """A cell draws at the sinks within it. In a drawing, every cell draws at all of them."""
    for cell in range(cell_count):
        sinks = np.flatnonzero(exchange.is_sink & (places.is_drawing | (places.cells == cell)))
        weights = exchange.sink_kg_per_s[sinks] + (not exchange.sink_kg_per_s[sinks].any())
        if len(sinks):
            layout.offtakes[cell] = dict(zip(sinks.tolist(), (weights / weights.sum()).tolist(), strict=True))
    outside = np.flatnonzero(exchange.is_sink & (places.cells < 0))
    layout.note("Sinks outside the region take no gas", [layout.nodes[node].name for node in outside])


def _fluid_notes(net: PipeNet, settings: GasSettings) -> list[Note]:
    """Names what the net says of its gas, where the scenario's differs by more than a hundredth."""
    used = settings.properties.model_dump()
    stated = gas_properties(net).model_dump(exclude_unset=True)
    other = [f"{name}: {value:.4g}" for name, value in stated.items() if abs(value - used[name]) > 0.01 * abs(value)]
    text = f"gas.properties replace the fluid of {net.file.path.name}, which has {', '.join(other)}."
    return [Note("gas", text)] if other else []


def _entries(net: PipeNet) -> list[PressureControl]:
    rows, nodes, bar = holding_grids(net)
    names = element_names(net.file, "ext_grid", rows)
    return [PressureControl(*values) for values in zip(names, nodes.tolist(), bar, strict=True)]


def _pressure_controls(net: PipeNet) -> list[PressureControl]:
    """The net's pressure controls. One of the type `compressor` may raise the pressure; any other is a regulator."""
    file, table = net.file, "press_control"
    rows, nodes = net.elements(table, "from_junction", "to_junction", "controlled_junction")
    active = nodes[:, 0] != nodes[:, 1]
    rows, nodes = rows[active], nodes[active]
    remote = np.isin(np.arange(len(file.table(table))), rows[nodes[:, 1] != nodes[:, 2]])
    file.refuse(table, remote, "controls a junction other than its to_junction; let it control that one")
    bar = file.numbers(table, "controlled_p_bar")
    file.refuse(table, (bar <= 0) | (bar > 150), "has a controlled_p_bar outside 0 to 150; give gauge bar")
    kinds = file.column(table, "type", "")
    return [
        PressureControl(name, outlet, bar[row], inlet, kinds.iloc[row] == "compressor")
        for name, row, (inlet, outlet, _) in zip(element_names(file, table, rows), rows, nodes.tolist(), strict=True)
    ]


def _add_compressors(layout: GasLayout, net: PipeNet) -> None:
    """A compressor of a fixed ratio holds its outlet at that ratio times its inlet's nominal pressure."""
    file, table = net.file, "compressor"
    rows, nodes = net.elements(table, "from_junction", "to_junction")
    ratio = file.numbers(table, "pressure_ratio")
    file.refuse(table, ratio < 1, "has a pressure_ratio below 1; use a pressure control instead")
    inlet_bar = file.numbers("junction", "pn_bar", 0.0)[file.positions(table, "from_junction", "junction")]
    bar, names = ratio * (inlet_bar + AMBIENT_BAR) - AMBIENT_BAR, element_names(file, table, rows)
    for name, row, (inlet, outlet) in zip(names, rows, nodes.tolist(), strict=True):
        layout.controls.append(PressureControl(name, outlet, bar[row], inlet, is_compressor=True))
    layout.note("These compressors hold their ratio times their inlet's pn_bar, whatever the flow", names)


def _rate_zones(layout: GasLayout, settings: GasSettings) -> None:
    """A zone's highest held pressure is `set_share` of its rating, and its level is the one rated nearest."""
    rated_bar = np.array([level_of(rank, settings).rated_bar for rank in range(len(LEVELS))])
    for zone in nx.connected_components(layout.graph()):
        held_bar = [control.bar for control in layout.controls if control.node in zone]
        max_bar = max(held_bar) / settings.set_share if held_bar else rated_bar[-1]
        rank = int(np.abs(rated_bar - max_bar).argmin())
        min_bar = min([level_of(rank, settings).min_share * max_bar, *held_bar])
        for node in (layout.nodes[position] for position in zone):
            node.rank, node.min_bar, node.max_bar = rank, min_bar, max_bar
    for control in layout.controls:
        if control.inlet is not None and control.bar > layout.nodes[control.inlet].max_bar:
            control.is_compressor = True
    layout.keep_regulators_fed()
