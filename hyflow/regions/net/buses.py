"""A net's buses as a region's substations, with all that the net states for them."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hyflow.io.text import some
from hyflow.model.base import Floats, Ints
from hyflow.model.power import VOLTAGE_BAND_PU
from hyflow.regions.net.solved import SolvedNet, column_of, in_service, names_of

_INNER = {"trafo3w": ("hv_bus", "star point"), "xward": ("bus", "source")}
_CONVERTERS = {"svc": ("bus",), "ssc": ("bus",), "vsc": ("bus",), "tcsc": ("from_bus", "to_bus")}
_CONNECTED = (("load", "bus"), ("sgen", "bus"), ("gen", "bus"), ("storage", "bus"))
_WINDINGS = (("trafo", "hv_bus"), ("trafo", "lv_bus"), *(("trafo3w", f"{side}_bus") for side in ("hv", "mv", "lv")))
_UNSTATED_PU = (0.0, 2.0)
"""The limits that pandapower writes for a bus without any."""


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names as they are, with a number after each repetition."""
    names, result = list(names), []
    seen, used, counts = set(taken), {*names, *taken}, Counter[str]()
    for name in names:
        new = name
        while new in seen or (new != name and new in used):
            counts[name] += 1
            new = f"{name} ({counts[name] + 1})"
        seen.add(new)
        result.append(new)
    return result


def bus_table(solved: SolvedNet, notes: list[str]) -> pd.DataFrame:
    """A row for each node, by node. `net_bus` is the index of its first bus, or of the bus that an inner node is at.

    If the net has loads, a bus with nothing but lines is a junction.
    """
    net = solved.net
    named = pd.DataFrame(
        {"id": net.bus.index.astype(str), "name": distinct(names_of(net.bus)), "net_bus": net.bus.index},
        solved.nodes(net.bus.index),
    )
    is_first = ~named.index.duplicated()
    tables = [named[is_first].assign(kind="junction" if len(net.load) else "substation", is_inner=False)]
    for table, (bus, part) in _INNER.items():
        rows = net[table]
        inner = {"id": [f"{table} {index}" for index in rows.index], "net_bus": rows[bus].to_numpy(np.int64)}
        inner["name"] = [f"{name} {part}" for name in names_of(rows, table)]
        tables.append(pd.DataFrame(inner, solved.inner_nodes(table)).assign(kind="junction", is_inner=True))
    buses = pd.concat([table for table in tables if len(table)])
    buses.loc[buses["is_inner"], "name"] = distinct(buses["name"][buses["is_inner"]], named["name"])
    coupled = named["name"][~is_first].groupby(level=0).agg(tuple)
    buses = buses.assign(coupled=[coupled.get(node, ()) for node in buses.index], country="")
    buses = buses.assign(**solved.node_values(buses.index.to_numpy()), **_limits_pu(solved, buses.index))
    buses = buses.assign(**solved.voltages(buses.index.to_numpy()))
    if len(coupled):
        notes.append(f"Closed couplers join {(~is_first).sum()} buses to others, whose voltage they share.")

    for table, bus in (*_CONNECTED, *_WINDINGS):
        buses.loc[solved.nodes(net[table][bus]), "kind"] = "substation"
    buses.loc[solved.nodes(net.bus.index[~net.bus["in_service"]]), "kind"] = "junction"
    loads = in_service(net, "load")
    load_mw = _at_nodes(buses, solved.nodes(loads["bus"]), (loads["p_mw"] * loads["scaling"]).clip(lower=0))
    buses["net_load_mw"] = load_mw if load_mw.any() else np.nan
    _hold_voltages(buses, solved)
    _add_constant_powers(buses, solved, notes)
    return buses


def _at_nodes(buses: pd.DataFrame, nodes: Ints, values: Iterable[float]) -> Floats:
    return np.bincount(buses.index.get_indexer(nodes), np.array(list(values), float), len(buses)).astype(float)


def _limits_pu(solved: SolvedNet, nodes: pd.Index) -> dict[str, Floats]:
    """Coupled buses have the narrowest limits among them."""
    limits, bus = {}, solved.net.bus
    for end, narrowest, unstated, usual in zip(
        ("min", "max"), ("max", "min"), _UNSTATED_PU, VOLTAGE_BAND_PU, strict=True
    ):
        stated = pd.Series(column_of(bus, f"{end}_vm_pu"), solved.nodes(bus.index)).replace(unstated, np.nan)
        limits[f"{end}_pu"] = stated.groupby(level=0).agg(narrowest).reindex(nodes).fillna(usual).to_numpy()
    return limits


def _hold_voltages(buses: pd.DataFrame, solved: SolvedNet) -> None:
    """An external grid or a slack generator marks a border, and its name is the country.

    `held_by` has the ids of a bus's generators, if nothing else holds its voltage.
    """
    net = solved.net
    buses[["held_pu", "held_deg"]] = np.nan
    wards = in_service(net, "xward")
    buses.loc[solved.inner_nodes("xward")[net.xward.index.get_indexer(wards.index)], "held_pu"] = wards[
        "vm_pu"
    ].to_numpy()
    for table, bus, column in (
        ("dcline", "from_bus", "vm_from_pu"),
        ("dcline", "to_bus", "vm_to_pu"),
        ("gen", "bus", "vm_pu"),
    ):
        rows = in_service(net, table, bus)
        buses.loc[solved.nodes(rows[bus]), "held_pu"] = rows[column].to_numpy(float)
    gens, grids = in_service(net, "gen"), in_service(net, "ext_grid")
    for rows in (gens[gens["slack"].to_numpy(bool)], grids):
        nodes = solved.nodes(rows["bus"])
        buses.loc[nodes, "kind"] = "border"
        buses.loc[nodes, "country"] = ["" if pd.isna(name) else str(name) for name in rows["name"]]
        buses.loc[nodes, "held_pu"] = rows["vm_pu"].to_numpy(float)
        buses.loc[nodes, "held_deg"] = column_of(rows, "va_degree", 0.0) * bool(
            solved.option("calculate_voltage_angles")
        )
    ends = [solved.nodes(in_service(net, "dcline", bus)[bus]) for bus in ("from_bus", "to_bus")]
    ids = pd.Series([f"gen {index}" for index in gens.index], solved.nodes(gens["bus"]), object)
    ids = ids[~ids.index.isin(np.concatenate([*ends, buses.index[buses["kind"] == "border"]]))]
    by_node = ids.groupby(level=0).agg(tuple)
    buses["held_by"] = [by_node.get(node, ()) for node in buses.index]


def _add_constant_powers(buses: pd.DataFrame, solved: SolvedNet, notes: list[str]) -> None:
    net = solved.net
    buses[["ward_mw", "converter_mw", "constant_mvar"]] = 0.0

    def add(column: str, at: pd.Series, values: Iterable[float]) -> None:
        buses[column] += _at_nodes(buses, solved.nodes(at), values)

    for table in ("ward", "xward"):
        rows = in_service(net, table)
        add("ward_mw", rows["bus"], rows["ps_mw"])
        add("constant_mvar", rows["bus"], rows["qs_mvar"])
    if buses["ward_mw"].any():
        notes.append(f"Its wards take {buses['ward_mw'].sum():,.6g} MW, which count as flow abroad and not as demand.")
    for near, sign in (("from_bus", 1), ("to_bus", -1)):
        rows = in_service(net, "dcline", near)
        sent_mw = rows["p_mw"].abs()
        arriving_mw = sent_mw * (1 - rows["loss_percent"] / 100) - rows["loss_mw"]
        add("converter_mw", rows[near], np.where((rows["p_mw"] > 0) == (sign > 0), sent_mw, -arriving_mw))
    if len(lines := in_service(net, "dcline", "from_bus")):
        notes.append(f"These DC lines keep their set points, also under redispatch: {some(names_of(lines, 'dcline'))}.")
    for table, ends in _CONVERTERS.items():
        if not len(rows := in_service(net, table, ends[0])):
            continue
        if not solved.converged:
            notes.append(f"Its table {table} is left out, as pandapower finds no flow from which to take its power.")
            continue
        notes.append(f"Its table {table} keeps the power that it has in pandapower's flow at the net's own values.")
        for end in ends:
            results, side = net[f"res_{table}"].loc[rows.index], end.removesuffix("bus")
            add("converter_mw", rows[end], column_of(results, f"p_{side}mw", 0.0))
            add("constant_mvar", rows[end], column_of(results, f"q_{side}mvar", 0.0))
