"""A heat net's consumers and pumps, and what they are set to."""

from dataclasses import dataclass, replace

import numpy as np

from hyflow.errors import InputError
from hyflow.grids.piping import ZERO_C_IN_K
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.model.heat import SetPoints, Water
from hyflow.regions.pipe_nets.fluid import water_at
from hyflow.regions.pipe_nets.net import PipeNet, element_names

_AMBIENT_K = 293.15  # pandapipes' default
_LEAST_W = 1.0  # a consumer of no stated heat still marks a place
_PUMPS = ("circ_pump_pressure", "circ_pump_mass")


@dataclass(frozen=True, eq=False)
class Consumers:
    """The heat consumers, and then the heat exchangers. A value that the net does not state is NaN."""

    names: list[str]
    nodes: Ints
    """On the supply side."""
    heat_w: Floats
    kg_per_s: Floats
    cooling_k: Floats
    return_c: Floats

    def watts(self, supply_c: Floats, water: Water) -> Floats:
        """Where the heat is not stated, what the flow gives when it arrives at `supply_c` [node]."""
        cooling_k = np.where(np.isnan(self.cooling_k), supply_c[self.nodes] - self.return_c, self.cooling_k)
        of_flow = 1e6 * water.heat_capacity_mj_per_kg_k * self.kg_per_s * cooling_k
        return np.fmax(np.where(np.isnan(self.heat_w), of_flow, self.heat_w), _LEAST_W)


@dataclass(frozen=True, eq=False)
class Pumps:
    """The circulation pumps that hold a pressure, then those of a set flow, and then the external grids of networks
    that have neither. A value that the net does not state is NaN."""

    nodes: Ints
    supply_c: Floats
    supply_bar: Floats
    lift_bar: Floats
    kg_per_s: Floats


@dataclass(frozen=True, eq=False)
class HeatNet:
    """The arrays are by node."""

    pipes: PipeNet
    consumers: Consumers
    pumps: Pumps
    networks: Ints
    main_pumps: Ints
    """The first pump of the node's network; -1 if it has none."""
    water: Water
    taken_w: Floats
    notes: tuple[Note, ...]

    @property
    def is_served(self) -> Bools:
        """The nodes with consumers that a pump reaches."""
        return (self.taken_w > 0) & (self.main_pumps >= 0)


def heat_net(net: PipeNet) -> HeatNet:
    networks, consumers = net.networks(), _consumers(net)
    pumps = _pumps(net, networks)
    first = np.full(networks.max() + 1, -1)
    fed, positions = np.unique(networks[pumps.nodes], return_index=True)
    first[fed] = positions
    main_pumps = first[networks]
    if not len(consumers.nodes):
        raise InputError(
            f"{net.file.path}: has no heat_consumer or heat_exchanger in service, so it is no district-heat net. "
            "Put one between supply and return wherever heat is taken."
        )
    if (main_pumps[consumers.nodes] < 0).all():
        raise InputError(f"{net.file.path}: no pipe leads from a circulation pump to a consumer. Add a pump.")
    water = _water(net, pumps, consumers)
    taken_w = _sums(consumers.nodes, consumers.watts(pumps.supply_c[main_pumps], water), len(networks))
    text = "Consumers of negative heat give none"
    notes = _named(text, consumers, consumers.heat_w < 0)
    return HeatNet(net, consumers, pumps, networks, main_pumps, water, taken_w, (*net.notes, *notes))


def set_points(net: HeatNet, nodes: Ints, default_return_c: float) -> tuple[SetPoints, Floats, tuple[Note, ...]]:
    """The set points of these nodes, the water that the pumps feed at each of them, and what is approximated."""
    pumps, consumers, file = net.pumps, net.consumers, net.pipes.file
    main, count = net.main_pumps[nodes], len(net.networks)
    if not np.isfinite([pumps.supply_c[main], pumps.supply_bar[main], pumps.lift_bar[main]]).all():
        raise InputError(
            f"{file.path}: to run at its set points, each network needs a circ_pump_pressure with t_flow_k, "
            "p_flow_bar and plift_bar. Add one, or use the net in a region with heat.set_points: scenario."
        )
    used, supply_c = np.isin(consumers.nodes, nodes), pumps.supply_c[net.main_pumps]
    mw, capacity = consumers.watts(supply_c, net.water) / 1e6, net.water.heat_capacity_mj_per_kg_k
    if (consumers.cooling_k[used] <= 0).any() or (consumers.kg_per_s[used] < 0).any():
        raise InputError(f"{file.path}: a consumer has a negative flow, or a deltat_k of 0 or less; fix it.")
    flow = np.where(np.isnan(consumers.kg_per_s), mw / capacity / consumers.cooling_k, consumers.kg_per_s)
    by_return, return_c = np.isnan(flow), np.nan_to_num(consumers.return_c, nan=default_return_c)
    lift_k = supply_c[consumers.nodes] - return_c
    if (too_warm := used & by_return & (lift_k <= 0)).any():
        names = some(np.array(consumers.names)[too_warm])
        raise InputError(f"{file.path}: the return of {names} is no colder than the supply. Set a lower treturn_k.")

    def per_mw(values: Floats) -> Floats:
        return (_sums(consumers.nodes, values, count) / np.maximum(net.taken_w / 1e6, 1e-12))[nodes]

    ground_c, ground_notes = _ground_c(net, nodes)
    share = per_mw(mw * by_return)
    found = SetPoints(
        supply_c=pumps.supply_c[main],
        supply_bar=pumps.supply_bar[main],
        lift_bar=pumps.lift_bar[main],
        kg_per_mj=per_mw(np.nan_to_num(flow)),
        return_share=share,
        return_c=np.where(share > 0, per_mw(mw * by_return * return_c) / np.maximum(share, 1e-12), ground_c),
        ground_c=ground_c,
    )
    if (found.supply_c <= ground_c).any():
        raise InputError(f"{file.path}: a pump's t_flow_k is no warmer than the pipes' text_k; give kelvin.")
    unset = by_return & np.isnan(consumers.return_c)
    of_supply = np.isnan(consumers.heat_w) & np.isfinite(consumers.return_c)
    notes = [
        *ground_notes,
        *_named("Consumers with no set flow or temperature are assumed to return at heat.return_c", consumers, unset),
        *_named("Consumers with a set flow and return take the heat of the pump's temperature", consumers, of_supply),
    ]
    if len(np.unique(main)) < np.isin(pumps.nodes, nodes).sum():
        text = "All pumps of a network supply the first one's temperature, and give heat in proportion to their flows."
        notes.append(Note("heat", text))
    taken = _sums(net.networks[nodes], net.taken_w[nodes] / 1e6 * found.kg_per_s_per_mw(capacity), count)
    return found, _fed_kg_per_s(net, taken)[nodes], tuple(notes)


def _water(net: PipeNet, pumps: Pumps, consumers: Consumers) -> Water:
    """At the pumps' mean temperature, but with the heat capacity halfway through the consumers' mean cooling."""
    if np.isnan(pumps.supply_c).all():
        return Water()
    supply_c = float(np.nanmean(pumps.supply_c))
    water, flow = water_at(net, supply_c), np.where(consumers.kg_per_s > 0, consumers.kg_per_s, np.nan)
    of_flow_k = consumers.heat_w / 1e6 / water.heat_capacity_mj_per_kg_k / flow
    cooling_k = np.fmax.reduce([of_flow_k, consumers.cooling_k, supply_c - consumers.return_c], initial=0.0)
    halfway = water_at(net, supply_c - cooling_k.clip(max=abs(supply_c)).mean() / 2)
    return replace(water, heat_capacity_mj_per_kg_k=halfway.heat_capacity_mj_per_kg_k)


def _fed_kg_per_s(net: HeatNet, taken_kg_per_s: Floats) -> Floats:
    """[node] The pumps without a set flow share what the others leave of their network's flow."""
    pumps, count = net.pumps, len(net.networks)
    networks, is_free = net.networks[pumps.nodes], np.isnan(pumps.kg_per_s)
    left = np.maximum(taken_kg_per_s - _sums(networks, np.nan_to_num(pumps.kg_per_s), count), 1e-6)
    each = left / np.maximum(_sums(networks, is_free * 1.0, count), 1)
    return _sums(pumps.nodes, np.where(is_free, each[networks], pumps.kg_per_s.clip(min=1e-6)), count)


def _ground_c(net: HeatNet, nodes: Ints) -> tuple[float, tuple[Note, ...]]:
    pipes, ambient_k = net.pipes, net.pipes.option("ambient_temperature", _AMBIENT_K)
    used = np.isin(pipes.pipe_nodes[:, 0], nodes)
    default_k = ambient_k if isinstance(ambient_k, int | float) else _AMBIENT_K
    around_c = pipes.file.numbers("pipe", "text_k", default_k)[pipes.pipe_rows[used]] - ZERO_C_IN_K
    mean_c = float(np.average(around_c, weights=pipes.length_km[used]))
    text = f"The pipes' text_k differ. All lie in ground at their mean by length, {mean_c:.1f} °C."
    return mean_c, (Note("heat", text),) if np.ptp(around_c) > 0 else ()


def _sums(positions: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(positions, values, count).astype(float)


def _named(text: str, consumers: Consumers, chosen: Bools) -> list[Note]:
    return [Note("heat", f"{text}: {some(np.array(consumers.names)[chosen])}.")] if chosen.any() else []


def _consumers(net: PipeNet) -> Consumers:
    file, names, nodes, values = net.file, [], [], []
    control_rows, control_ends = net.elements("flow_control", "from_junction", "to_junction")
    controlled, active = np.full(len(net.node_names), np.nan), control_ends[:, 0] != control_ends[:, 1]
    flow = file.numbers("flow_control", "controlled_mdot_kg_per_s", np.nan)
    controlled[control_ends[active]] = flow[control_rows[active], None]
    controlled[net.pipe_nodes] = np.nan
    for table in ("heat_consumer", "heat_exchanger"):
        rows, ends = net.elements(table, "from_junction", "to_junction")
        columns = ("qext_w", "controlled_mdot_kg_per_s", "deltat_k", "treturn_k")
        heat_w, kg_per_s, cooling_k, return_k = (file.numbers(table, column, np.nan)[rows] for column in columns)
        if table == "heat_exchanger":
            kg_per_s = np.fmax(*controlled[ends.T])
        names += element_names(file, table, rows)
        nodes.append(_through_controls(net, ends[:, 0]))
        values.append([heat_w, kg_per_s, cooling_k, return_k - ZERO_C_IN_K])
    return Consumers(names, np.concatenate(nodes), *np.hstack(values))


def _pumps(net: PipeNet, networks: Ints) -> Pumps:
    nodes, values = np.zeros(0, dtype=np.int64), []
    for table in (*_PUMPS, "ext_grid"):
        rows, ends = net.elements(table, "flow_junction" if table in _PUMPS else "junction")
        at = _through_controls(net, ends[:, 0])
        kept = np.isin(at, net.pipe_nodes) & (table in _PUMPS or ~np.isin(networks[at], networks[nodes]))
        columns = ("t_flow_k", "p_flow_bar", "plift_bar", "mdot_flow_kg_per_s")
        supply_k, *others = (net.file.numbers(table, column, np.nan)[rows[kept]] for column in columns)
        nodes = np.append(nodes, at[kept])
        values.append([supply_k - ZERO_C_IN_K, *others])
    return Pumps(nodes, *np.hstack(values))


def _through_controls(net: PipeNet, nodes: Ints) -> Ints:
    """An element behind a flow control stands at the pipe that the control leads to."""
    ends = net.elements("flow_control", "from_junction", "to_junction")[1]
    beyond = np.arange(len(net.node_names))
    beyond[ends] = ends[:, ::-1]
    return np.where(np.isin(nodes, net.pipe_nodes), nodes, beyond[nodes])
