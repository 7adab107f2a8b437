"""Faults in a power net's typed tables that pandapower's power flow would stumble on or pass over."""

import numpy as np
import pandas as pd

from hyflow.io.nets.net_file import NetFile

_POSITIVE = {
    "bus": "vn_kv",
    "bus_dc": "vn_kv",
    "line": "length_km parallel df",
    "line_dc": "length_km parallel df",
    "trafo": "sn_mva vn_hv_kv vn_lv_kv parallel df",
    "trafo3w": "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv",
    "impedance": "sn_mva",
    "ext_grid": "vm_pu",
    "gen": "vm_pu",
    "xward": "vm_pu",
    "dcline": "vm_from_pu vm_to_pu",
    "shunt": "vn_kv",
    "motor": "cos_phi efficiency_percent",
}
_IMPEDANCES = (
    ("line", "r_ohm_per_km x_ohm_per_km"),
    ("trafo", "vk_percent"),
    ("trafo3w", "vk_hv_percent"),
    ("trafo3w", "vk_mv_percent"),
    ("trafo3w", "vk_lv_percent"),
    ("impedance", "rft_pu xft_pu"),
    ("impedance", "rtf_pu xtf_pu"),
    ("xward", "r_ohm x_ohm"),
)
_BUS_COLUMNS = {
    "bus": ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus"),
    "bus_dc": ("bus_dc", "from_bus_dc", "to_bus_dc", "bus_dc_plus", "bus_dc_minus"),
}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_TAP_CHANGERS = ("Ratio", "Symmetrical", "Ideal", "Tabular")


def check_tables(file: NetFile) -> None:
    """Raise for the first fault, naming its table and rows."""
    for name, table in file.tables.items():
        for buses, columns in _BUS_COLUMNS.items():
            for column in table.columns.intersection(columns):
                file.positions(name, column, buses)
    for name, positive in _POSITIVE.items():
        for column in positive.split() if name in file.tables else ():
            table = file.tables[name]
            file.refuse(name, table.in_service & (table[column] <= 0), f"has a {column} of 0 or less; give one above 0")
    for name, parts in _IMPEDANCES:
        if name in file.tables:
            table = file.tables[name]
            zero = table.in_service & (table[parts.split()] == 0).all(axis=1)
            file.refuse(name, zero, f"has no impedance; give a {parts.split()[-1]} other than 0")
    limits = file.table("bus").reindex(columns=["min_vm_pu", "max_vm_pu"])
    file.refuse("bus", limits.min_vm_pu > limits.max_vm_pu, "has a min_vm_pu above its max_vm_pu; swap them")
    if "switch" in file.tables:
        _check_switches(file)
    if "load" in file.tables:
        for power in "pq":
            shares = [f"const_z_{power}_percent", f"const_i_{power}_percent"]
            too_much = file.tables["load"][shares].sum(axis=1) > 100
            file.refuse("load", too_much, f"has more than 100 % in {' and '.join(shares)} together; lower them")
    for name, windings in (("trafo", ("",)), ("trafo3w", ("_hv", "_mv", "_lv"))):
        if name in file.tables:
            _check_transformers(file, name, windings)
            _check_steps(file, name, "tap_dependency_table", "tap_pos", "trafo_characteristic_table")
    if "shunt" in file.tables:
        _check_steps(file, "shunt", "step_dependency_table", "step", "shunt_characteristic_table")


def _check_switches(file: NetFile) -> None:
    switch = file.tables["switch"]
    file.refuse("switch", ~switch.et.isin(_SWITCHED), f"has an unknown et; use one of {', '.join(_SWITCHED)}")
    for kind, name in _SWITCHED.items():
        table, chosen = file.table(name), switch.et == kind
        missing = chosen & ~switch.element.isin(table.index)
        file.refuse("switch", missing, f"has an element that is not in the table {name}; use an index from there")
        if name != "bus" and chosen.any():
            ends = table[table.columns.intersection(_BUS_COLUMNS["bus"])].reindex(switch.element).to_numpy()
            apart = chosen & (ends != switch.bus.to_numpy()[:, None]).all(axis=1)
            file.refuse("switch", apart, f"has a bus at which its {name} does not end; use one of its ends")


def _check_transformers(file: NetFile, name: str, windings: tuple[str, ...]) -> None:
    table = file.tables[name]
    for winding in windings:
        whole, real = f"vk{winding}_percent", f"vkr{winding}_percent"
        too_large = table.in_service & (table[real].abs() > table[whole].abs())
        file.refuse(name, too_large, f"has a {real} above its {whole}, of which it is the real part; correct one")
    sides = ("hv", "lv") if name == "trafo" else ("hv", "mv", "lv")
    for tap in ("tap", "tap2"):
        taps = table.reindex(columns=[f"{tap}_{c}" for c in ("changer_type", "side", "step_percent", "step_degree")])
        taps.columns = taps.columns.str.removeprefix(f"{tap}_")
        for column, known in (("changer_type", _TAP_CHANGERS), ("side", sides)):
            unknown = taps[column].notna() & ~taps[column].isin([*known, "", "nan", "None"])
            file.refuse(name, unknown, f"has an unknown {tap}_{column}; use one of {', '.join(known)}, or none")
        both = (taps.changer_type == "Ideal") & (taps.step_percent.abs() > 0) & (taps.step_degree.abs() > 0)
        file.refuse(name, both, f"is an ideal phase shifter with {tap}_step_percent and {tap}_step_degree; give one")


def _check_steps(file: NetFile, name: str, flag: str, step: str, characteristics: str) -> None:
    table, steps = file.tables[name], file.table(characteristics).reindex(columns=["id_characteristic", "step"])
    wanted = pd.MultiIndex.from_frame(table[["id_characteristic_table", step]].astype(np.float64))
    missing = table[flag] & ~wanted.isin(pd.MultiIndex.from_frame(steps.astype(np.float64)))
    fault = f"has {flag} set, but {characteristics} has no row for its id_characteristic_table and {step}; add one"
    file.refuse(name, missing, fault)
