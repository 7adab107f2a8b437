"""The junctions and pipes of a pandapipes net, be it for gas or for heat."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hyflow.errors import InputError
from hyflow.io.nets.net_file import NetFile, read_net_tables
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note

_UNSUPPORTED = {
    "gas": ("pump", "flow_control", "circ_pump_mass", "circ_pump_pressure", "heat_consumer", "heat_exchanger"),
    "heat": ("pump", "compressor", "press_control"),
}
_HEIGHTS_M = (-1000, 9000)


@dataclass(frozen=True, eq=False)
class PipeNet:
    """A net's elements in service. Junctions with no resistance between them, as at an open valve, are one node."""

    file: NetFile
    topic: str
    """`gas` or `heat`."""
    junction_nodes: Ints
    """Each junction's node; -1 if out of service."""
    node_junctions: Ints
    """Each node's first junction, which gives it its name and height."""
    node_names: list[str]
    height_m: Floats
    pipe_rows: Ints
    """Each pipe's row in the file's table."""
    pipe_names: list[str]
    pipe_nodes: Ints
    length_km: Floats
    diameter_mm: Floats
    loss_coefficient: Floats
    notes: tuple[Note, ...]

    def elements(self, table: str, *columns: str) -> tuple[Ints, Ints]:
        """The rows of a table that are in service, and [row, column] the nodes that they stand at."""
        return _elements(self.file, self.junction_nodes, table, *columns)

    def roughness_mm(self, default_mm: float) -> Floats:
        """[pipe]"""
        roughness_mm = self.file.numbers("pipe", "k_mm", default_mm)
        self.file.refuse("pipe", roughness_mm <= 0, "has a k_mm of 0 or less; give its roughness")
        return roughness_mm[self.pipe_rows]

    def links(self, *tables: str) -> Ints:
        """[link, 2] The ends of the pipes, and of the elements of these tables."""
        ends = [self.elements(table, "from_junction", "to_junction")[1] for table in tables]
        return np.vstack([self.pipe_nodes, *ends])

    def networks(self, *tables: str) -> Ints:
        """[node] A label that all nodes share which pipes, or the elements of these tables, join."""
        return _groups(self.links(*tables), len(self.node_names))

    def option(self, name: str, default: object) -> object:
        """One of the options for `pipeflow` that the net stores."""
        options = self.file.values.get("user_pf_options")
        return options.get(name, default) if isinstance(options, dict) else default


def is_pipe_net(file: NetFile) -> bool:
    """Whether pandapipes wrote the file, rather than pandapower."""
    return "junction" in file.tables and "bus" not in file.tables


def read_pipe_net(path: Path, topic: str | None = None) -> PipeNet:
    """Read and check a net for `gas` or for `heat`. Without a `topic`, its fluid decides."""
    file = _in_current_format(read_net_tables(path))
    if file.table("junction").empty or file.table("pipe").empty:
        raise InputError(f"{path}: has no junctions or no pipes. A gas or heat net must be a pandapipes net with both.")
    fluid = file.values.get("fluid")
    if isinstance(fluid, dict):
        of_fluid = "gas" if fluid.get("is_gas") else "heat"
        if topic not in (None, of_fluid):
            raise InputError(
                f"{path}: its fluid is {'no' if topic == 'gas' else 'a'} gas, so it cannot be {topic}.net."
            )
        topic = of_fluid
    if topic is None:
        raise InputError(f"{path}: has no fluid, so it is neither a gas nor a heat net. Give it one.")
    for table in _UNSUPPORTED[topic]:
        advice = "use a compressor or a pressure control" if (topic, table) == ("gas", "pump") else "take it out"
        file.refuse(table, _flag(file, table, "in_service"), f"is not supported in a {topic} net; {advice}")

    length_km, diameter_mm = file.numbers("pipe", "length_km"), file.numbers("pipe", "inner_diameter_mm")
    loss_coefficient, height_m = (
        file.numbers("pipe", "loss_coefficient", 0.0),
        file.numbers("junction", "height_m", 0.0),
    )
    file.refuse("pipe", length_km < 0, "has a negative length_km; fix it")
    file.refuse("pipe", diameter_mm < 5, "is narrower than 5 mm; check the unit of its diameter")
    file.refuse("pipe", loss_coefficient < 0, "has a negative loss_coefficient; fix it")
    file.refuse("junction", height_m != height_m.clip(*_HEIGHTS_M), "has a height_m that no ground has; give metres")
    junction_nodes, first = _merge_junctions(file, length_km == 0)
    rows, ends = _elements(file, junction_nodes, "pipe", "from_junction", "to_junction")
    kept = (ends[:, 0] != ends[:, 1]) & ~np.isin(rows, _shut_pipes(file))
    if not kept.any():
        raise InputError(f"{path}: has no pipe in service. Set in_service, and open the valves.")
    rows = rows[kept]
    net = PipeNet(
        file=file,
        topic=topic,
        junction_nodes=junction_nodes,
        node_junctions=first,
        node_names=element_names(file, "junction", first),
        height_m=height_m[first],
        pipe_rows=rows,
        pipe_names=element_names(file, "pipe", rows),
        pipe_nodes=ends[kept],
        length_km=length_km[rows],
        diameter_mm=diameter_mm[rows],
        loss_coefficient=loss_coefficient[rows],
        notes=(),
    )
    return replace(net, notes=_left_out(net))


def element_names(file: NetFile, table: str, rows: Ints) -> list[str]:
    """An element without a name is called by its table and index."""
    names = file.column(table, "name", "").iloc[rows]
    return [str(name).strip() or f"{table} {index}" for index, name in names.items()]


def _in_current_format(file: NetFile) -> NetFile:
    """Older files give diameters in metres, and have other names for some columns."""

    def current(name: str) -> pd.DataFrame:
        table, names = file.table(name), {"alpha_w_per_m2k": "u_w_per_m2k"}
        if "diameter_m" in table and "inner_diameter_mm" not in table:
            table = table.assign(inner_diameter_mm=1e3 * file.numbers(name, "diameter_m", np.nan))
        if name == "valve":
            table = table.assign(et=file.column(name, "et", "ju"))
            names = {"from_junction": "junction", "to_junction": "element"}
        return table.rename(columns={old: new for old, new in names.items() if new not in table})

    return replace(
        file, tables={**file.tables, **{name: current(name) for name in ("pipe", "valve", "heat_exchanger")}}
    )


def _groups(ends: Ints, count: int) -> Ints:
    graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _flag(file: NetFile, table: str, column: str) -> Bools:
    return file.numbers(table, column, 1.0) != 0


def _elements(file: NetFile, junction_nodes: Ints, table: str, *columns: str) -> tuple[Ints, Ints]:
    nodes = np.column_stack([junction_nodes[file.positions(table, column, "junction")] for column in columns])
    rows = np.flatnonzero(_flag(file, table, "in_service") & (nodes >= 0).all(axis=1))
    return rows, nodes[rows]


def _valves(file: NetFile, kind: str, opened: bool) -> NetFile:
    """The file with only the valves between junctions (`ju`) or only those at a pipe's end (`pi`)."""
    chosen = (file.column("valve", "et", "ju") == kind).to_numpy() & (_flag(file, "valve", "opened") == opened)
    return replace(file, tables={**file.tables, "valve": file.table("valve")[chosen]})


def _shut_pipes(file: NetFile) -> Ints:
    return _valves(file, "pi", opened=False).positions("valve", "element", "pipe")


def _merge_junctions(file: NetFile, without_length: Bools) -> tuple[Ints, Ints]:
    """Each junction's node, and each node's first junction."""
    in_service = _flag(file, "junction", "in_service")
    nodes = np.where(in_service, np.arange(len(in_service)), -1)
    pipes, pipe_ends = _elements(file, nodes, "pipe", "from_junction", "to_junction")
    pairs = [
        pipe_ends[without_length[pipes] & ~np.isin(pipes, _shut_pipes(file))],
        _elements(_valves(file, "ju", opened=True), nodes, "valve", "junction", "element")[1],
    ]
    for table in ("flow_control", "press_control"):
        rows, ends = _elements(file, nodes, table, "from_junction", "to_junction")
        pairs.append(ends[~_flag(file, table, "control_active")[rows]])
    groups = _groups(np.vstack(pairs), len(nodes))
    _, first, nodes[in_service] = np.unique(groups[in_service], return_index=True, return_inverse=True)
    return nodes, np.flatnonzero(in_service)[first]


def _left_out(net: PipeNet) -> tuple[Note, ...]:
    file = net.file
    without_length = file.numbers("pipe", "length_km") == 0
    found = {
        "the loss coefficients of valves": file.numbers("valve", "loss_coefficient", 0.0).any(),
        "those of pipes without length": file.numbers("pipe", "loss_coefficient", 0.0)[without_length].any(),
        "controllers": not file.table("controller").empty,
        "its friction model, for Nikuradse's": net.option("friction_model", "nikuradse") != "nikuradse",
        "sinks, sources and storages of water": net.topic == "heat"
        and any(_flag(file, table, "in_service").any() for table in ("sink", "source", "mass_storage")),
    }
    left_out = [name for name, present in found.items() if present]
    return (Note(net.topic, f"Left out of {file.path.name}: {some(left_out)}."),) if left_out else ()
