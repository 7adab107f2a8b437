"""How far HyFlow's gas and heat flows are from pandapipes' on a user's own nets, at the nets' own values."""

from pathlib import Path
from typing import Any

import numpy as np

from hyflow.assembly.gas.grid import to_grid
from hyflow.assembly.gas.own_net import net_layout
from hyflow.assembly.heat.grid import sized_grid
from hyflow.assembly.heat.own_net import PlacedNet, own_routes
from hyflow.assembly.pipes.places import NodePlaces
from hyflow.errors import InputError
from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.heat.circuit import Circuit
from hyflow.grids.piping import ZERO_C_IN_K
from hyflow.model.base import Floats, Ints
from hyflow.regions.pipe_nets.gas import gas_exchange
from hyflow.regions.pipe_nets.heat import heat_net
from hyflow.regions.pipe_nets.net import PipeNet, read_pipe_net
from hyflow.settings.gas import GasSettings
from hyflow.settings.heat import HeatSettings
from hyflow.settings.scenario import Scenario

Differences = dict[str, float]
"""The largest difference in each quantity, by the words that follow its figure."""

_STILL_KG_PER_S = 1e-8


class _NotCompared(Exception):
    """Its text says why."""


def compare_pipe_nets(scenario: Scenario) -> list[str]:
    """A sentence for each of `gas.net` and `heat.net` that the scenario uses."""
    sentences = []
    if scenario.gas.enabled and scenario.gas.net is not None:
        sentences.append(_sentence(read_pipe_net(Path(scenario.gas.net), "gas"), scenario))
    if scenario.heat.enabled and scenario.heat.net is not None:
        sentences.append(_sentence(read_pipe_net(Path(scenario.heat.net), "heat"), scenario))
    return sentences


def _sentence(net: PipeNet, scenario: Scenario) -> str:
    start = f"At the own values of {net.file.path.name}, HyFlow's {net.topic} flow"
    try:
        found = gas_differences(net, scenario.gas) if net.topic == "gas" else heat_differences(net, scenario.heat)
    except (_NotCompared, InputError) as reason:
        return f"{start} cannot be compared with pandapipes': {str(reason).rstrip('.')}."
    *others, last = (f"{value:.2g} {words}" for words, value in found.items())
    replaced = net.topic == "heat" and scenario.heat.set_points != "net"
    end = "; the run replaces these set points by the scenario's (heat.set_points)." if replaced else "."
    return f"{start} differs from pandapipes' by at most {', '.join(others)} and {last}{end}"


def gas_differences(net: PipeNet, settings: GasSettings) -> Differences:
    """The whole net is one cell, which takes what the sinks do. HyFlow's gas is that of the settings."""
    count, mj_per_kg = len(net.node_names), settings.properties.mj_per_kg
    layout = net_layout(net, NodePlaces(np.zeros((count, 2)), np.zeros(count, dtype=np.int64)), 1, settings)
    grid = to_grid(layout, np.array([0]), np.array([-1]), settings)
    draw_mw = np.array([[gas_exchange(net).sink_kg_per_s.sum() * mj_per_kg]])
    theirs, ours = _solved(net, "hydraulics"), GasFlow(grid).solve(draw_mw, 0 * draw_mw)
    return {
        "bar": _largest(ours.pressure_bar[0], theirs.res_junction["p_bar"], net.node_junctions),
        "kg/s": _largest(ours.flow_mw[0] / mj_per_kg, theirs.res_pipe["mdot_from_kg_per_s"], net.pipe_rows),
    }


def heat_differences(pipes: PipeNet, settings: HeatSettings) -> Differences:
    """Each network is one cell. The return is compared where it reaches the main pumps; still water is left out."""
    net, settings = heat_net(pipes), settings.model_copy(update={"set_points": "net"})
    labels = np.unique(net.networks[net.is_served])
    nodes = np.flatnonzero(np.isin(net.networks, labels))
    places = NodePlaces(np.zeros((len(net.networks), 2)), net.networks)
    routes = own_routes(PlacedNet(net, places), np.ones(net.networks.max() + 1, dtype=bool), settings)
    load_mw, networks = net.taken_w[nodes, None] / 1e6, np.searchsorted(labels, net.networks[nodes])
    grid = sized_grid(routes, networks, tuple(map(str, labels)), routes.feed_shares, 0 * load_mw, settings)
    ours = Circuit(grid).solve_nodes(load_mw, routes.feed_shares[:, None], np.zeros(1))

    theirs, junctions = _solved(pipes, "bidirectional"), pipes.node_junctions[nodes]
    temperature_c = theirs.res_junction["t_k"] - ZERO_C_IN_K
    rows, flow = pipes.pipe_rows[np.isin(pipes.pipe_nodes[:, 0], nodes)], ours.pipe_kg_per_s[:, 0]
    moving = np.unique(grid.pipe_nodes[~(np.abs(flow) <= _STILL_KG_PER_S)])
    pumps, ends = pipes.elements("circ_pump_pressure", "flow_junction")
    at_main = np.isin(ends[:, 0], nodes[grid.main_nodes])
    inlets = pipes.file.positions("circ_pump_pressure", "return_junction", "junction")[pumps[at_main]]
    return {
        "bar": _largest(ours.supply_bar[:, 0], theirs.res_junction["p_bar"], junctions),
        "kg/s": _largest(flow, theirs.res_pipe["mdot_from_kg_per_s"], rows),
        "K in the supply": _largest(ours.supply_c[moving, 0], temperature_c, junctions[moving]),
        "K in the return": _largest(ours.return_c[np.searchsorted(nodes, ends[at_main, 0]), 0], temperature_c, inlets),
    }


def _solved(net: PipeNet, mode: str) -> Any:
    from hyflow.grids.from_tables import net_from_tables  # these take seconds to import
    from hyflow.grids.pipeflow import try_pipeflow

    try:
        theirs = net_from_tables(net.file, mode)
        converged = try_pipeflow(theirs)
    except Exception as error:  # a fault in a library must show, but not fail the check
        raise _NotCompared(f"pandapipes stopped with {error!r}") from error
    if not converged:
        raise _NotCompared("pandapipes finds no flow")
    return theirs


def _largest(ours: Floats, results: Any, rows: Ints) -> float:
    """A value that pandapipes lacks, as in a part that nothing supplies, does not count."""
    theirs = results.to_numpy(float)[rows]
    known = np.isfinite(theirs)
    if np.isnan(ours[known]).any():
        raise _NotCompared("HyFlow finds no flow where pandapipes does")
    return float(np.abs(ours - theirs)[known].max(initial=0.0))
