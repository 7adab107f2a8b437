"""A step of the power grid as a MATPOWER case, format version 2."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from hyflow.grids.power.newton import branch_admittances
from hyflow.grids.power.snapshot import Snapshot
from hyflow.model.base import Complexes, Floats
from hyflow.model.power import BASE_MVA, UNLIMITED_MVA, PowerGrid

_PQ, _PV, _REFERENCE, _ISOLATED = 1, 2, 3, 4


def _shunts_mva(grid: PowerGrid) -> Complexes:
    """[bus] G + jB, with what MATPOWER's branches lack: conductances, unequal halves, and branches open at one end."""
    branches = grid.branches
    own_start, *_, own_end = branch_admittances(branches)
    shunt_mva = grid.buses.shunt_mw - 1j * grid.buses.shunt_mvar
    _, _, added_g, added_b = branches.asymmetry_pu.T
    for ends, closed, opened in (
        (branches.from_bus, branches.g_pu / branches.ratio**2, own_start),
        (branches.to_bus, branches.g_pu + added_g + 1j * added_b, own_end),
    ):
        np.add.at(shunt_mva, ends, BASE_MVA * np.where(branches.in_service, closed / 2, opened))
    return shunt_mva


def matpower_tables(step: Snapshot) -> dict[str, Floats]:
    """The tables bus, gen and branch. Buses count from 1. Plants and borders hold their voltage of the step."""
    grid, branches = step.grid, step.grid.branches
    buses = np.arange(len(grid.bus_names))
    sources = np.union1d(step.plant_buses, grid.border_buses)
    border = np.isin(sources, grid.border_buses)
    kind = np.where(step.live, _PQ, _ISOLATED)
    kind[sources[border | (step.range_mvar[sources] > 0)]] = _PV
    kind[branches.rating_at_buses_mva(len(buses)) == 0] = _ISOLATED
    kind[step.reference_buses] = _REFERENCE
    output_mw = (step.generation_mw + step.import_mw)[sources]
    range_mvar = np.where(border, UNLIMITED_MVA, step.range_mvar[sources])
    shunt_mva = _shunts_mva(grid)
    tables: dict[str, dict[str, Any]] = {
        "bus": {
            "bus_i": buses + 1,
            "type": kind,
            "Pd": step.load_mw + step.added_load_mva.real + grid.buses.constant_mw,
            "Qd": step.load_mvar + step.added_load_mva.imag + grid.buses.constant_mvar,
            "Gs": shunt_mva.real,
            "Bs": shunt_mva.imag,
            "area": 1,
            "Vm": step.voltage_pu,
            "Va": step.angle_deg,
            "baseKV": grid.bus_kv,
            "zone": 1,
            "Vmax": grid.buses.max_pu,
            "Vmin": grid.buses.min_pu,
        },
        "gen": {
            "bus": sources + 1,
            "Pg": output_mw,
            "Qg": step.control_mvar[sources],
            "Qmax": range_mvar,
            "Qmin": -range_mvar,
            "Vg": step.voltage_pu[sources],
            "mBase": BASE_MVA,
            "status": 1,
            "Pmax": np.where(border, UNLIMITED_MVA, output_mw),
            "Pmin": np.where(border, -UNLIMITED_MVA, 0.0),
            **dict.fromkeys(
                [
                    "Pc1",
                    "Pc2",
                    "Qc1min",
                    "Qc1max",
                    "Qc2min",
                    "Qc2max",
                    "ramp_agc",
                    "ramp_10",
                    "ramp_30",
                    "ramp_q",
                    "apf",
                ],
                0,
            ),
        },
        "branch": {
            "fbus": branches.from_bus + 1,
            "tbus": branches.to_bus + 1,
            "r": branches.r_pu,
            "x": branches.x_pu,
            "b": branches.b_pu,
            **dict.fromkeys(("rateA", "rateB", "rateC"), branches.limit_mva),
            "ratio": np.where(branches.is_transformer, branches.ratio, 0.0),
            "angle": step.shift_deg + branches.fixed_shift_deg,
            "status": branches.in_service & step.live[branches.from_bus],
            "angmin": -360,
            "angmax": 360,
        },
    }
    return {name: np.column_stack(np.broadcast_arrays(*table.values())).astype(float) for name, table in tables.items()}


def write_matpower(step: Snapshot, path: Path) -> None:
    """A `.mat` file, or else the text of an `.m` file."""
    tables = matpower_tables(step)
    names = {"bus_name": step.grid.bus_names, "branch_name": step.grid.branch_names}
    if path.suffix.lower() == ".mat":
        cells = {key: np.array(value, object)[:, None] for key, value in names.items()}
        with path.open("wb") as file:
            savemat(file, {"mpc": {"version": "2", "baseMVA": BASE_MVA, **tables, **cells}})
        return
    function = re.sub(r"^(?![A-Za-z])", "case_", re.sub(r"\W", "_", path.stem, flags=re.ASCII))
    lines = [f"function mpc = {function}", "mpc.version = '2';", f"mpc.baseMVA = {BASE_MVA:g};"]
    for name, table in tables.items():
        lines += _block(name, "[]", ("\t".join(f"{value + 0:.15g}" for value in row) for row in table.tolist()))
    for name, texts in names.items():
        lines += _block(name, "{}", map(_quoted, texts))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _block(name: str, brackets: str, rows: Iterable[str]) -> list[str]:
    return ["", f"mpc.{name} = {brackets[0]}", *(f"\t{row};" for row in rows), f"{brackets[1]};"]


def _quoted(text: str) -> str:
    """An `.m` file is a program, so no name may end its quotes or its line."""
    return "'" + "".join(letter if letter.isprintable() else " " for letter in text).replace("'", "''") + "'"
