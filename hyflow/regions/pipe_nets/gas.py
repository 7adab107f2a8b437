"""Where gas enters and leaves a net."""

from dataclasses import dataclass

import numpy as np

from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.regions.pipe_nets.net import PipeNet, element_names

_SIGNS = {"sink": 1.0, "mass_storage": 1.0, "source": -1.0}


@dataclass(frozen=True, eq=False)
class GasExchange:
    """The sinks and sources that an external grid reaches, summed by node. A storage is one or the other."""

    is_sink: Bools
    sink_kg_per_s: Floats
    source_kg_per_s: Floats
    notes: tuple[Note, ...]


def holding_grids(net: PipeNet) -> tuple[Ints, Ints, Floats]:
    """The rows of the external grids that hold a pressure, their nodes, and that pressure."""
    rows, nodes = net.elements("ext_grid", "junction")
    bar = net.file.numbers("ext_grid", "p_bar", np.nan)
    net.file.refuse("ext_grid", (bar <= 0) | (bar > 150), "has a p_bar outside 0 to 150; give gauge bar")
    holding = np.isfinite(bar[rows]) & (net.file.column("ext_grid", "type", "p").to_numpy()[rows] != "t")
    if not holding.any():
        raise InputError(f"{net.file.path}: no ext_grid in service holds a pressure. Add one where gas enters.")
    return rows[holding], nodes[holding, 0], bar[rows[holding]]


def gas_exchange(net: PipeNet) -> GasExchange:
    """A negative sink is a source, and a negative source a sink."""
    networks = net.networks("press_control", "compressor")
    reached = np.isin(networks, networks[holding_grids(net)[1]])
    is_sink, (taken, given), cut_off = np.zeros_like(reached), np.zeros((2, len(reached))), []
    for table, sign in _SIGNS.items():
        rows, nodes = net.elements(table, "junction")
        flow = sign * (net.file.numbers(table, "mdot_kg_per_s", 0.0) * net.file.numbers(table, "scaling", 1.0))[rows]
        nodes = nodes[:, 0]
        cut_off += element_names(net.file, table, rows[~reached[nodes]])
        np.add.at(taken, nodes, flow.clip(min=0))
        np.add.at(given, nodes, -flow.clip(max=0))
        is_sink[nodes[(flow > 0) | ((flow == 0) & (table == "sink"))]] = True
    text = f"No external grid reaches these sinks and sources of {net.file.path.name}, so they rest: {some(cut_off)}."
    return GasExchange(is_sink & reached, taken * reached, given * reached, (Note("gas", text),) if cut_off else ())
