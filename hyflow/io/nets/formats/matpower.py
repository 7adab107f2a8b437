"""MATPOWER cases. Buses keep their numbers as index, and generators and branches their row, counted from 1."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat

from hyflow.errors import InputError
from hyflow.io.limits import MAX_FEATURES, MAX_TABLE_BYTES, MEGABYTE, check_count, check_file
from hyflow.io.nets.formats.matlab_text import read_fields
from hyflow.io.nets.formats.per_unit import add_transformers
from hyflow.io.nets.net_file import NetFile
from hyflow.io.nets.power_tables import UNLIMITED, PowerTables
from hyflow.io.text import some

ASSUMED_KV = 110.0
_F_HZ = 50.0
_PQ, _PV, _REFERENCE, _ISOLATED = 1, 2, 3, 4
_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
}
_LIMITS = {"Pmax": "max_p_mw", "Pmin": "min_p_mw", "Qmax": "max_q_mvar", "Qmin": "min_q_mvar"}


def read_matpower(path: Path) -> PowerTables:
    """An `.m` or `.mat` file."""
    fields = _mat_fields(path) if path.suffix.lower() == ".mat" else read_fields(path)
    case = _case(path, fields)
    base_mva = fields.get("baseMVA")
    if not isinstance(base_mva, float) or not 0 < base_mva < np.inf:
        raise InputError(f"{path}: has no baseMVA above 0; give one.")
    source = PowerTables(path, values={"name": path.stem, "sn_mva": base_mva, "f_hz": _F_HZ})
    read = {"version", "baseMVA", *_COLUMNS, *(f"{name}_name" for name in _COLUMNS)}
    if unread := [name for name in fields if name not in read]:
        source.note(f"the fields {some(unread, 10)} are left out, as in MATPOWER's plain power flow.")
    _add_buses(source, case)
    _add_generators(source, case)
    _add_branches(source, case, base_mva)
    return source


def _mat_fields(path: Path) -> dict[str, Any]:
    check_file(path, MAX_TABLE_BYTES)
    try:
        _check_unpacked_size(path)
        content = {key: value for key, value in loadmat(path, simplify_cells=True).items() if key[:2] != "__"}
    except InputError:
        raise
    except Exception as error:  # scipy raises many kinds for a broken file
        raise InputError(f"{path}: is no MAT file up to version 7. Save the case with save -v7.") from error
    case = next((value for value in content.values() if isinstance(value, dict) and "bus" in value), content)
    return {key: float(value) if isinstance(value, int | np.number) else value for key, value in case.items()}


def _check_unpacked_size(path: Path) -> None:
    raw, at, size = path.read_bytes(), 128, 0
    order: Any = "big" if raw[126:128] == b"MI" else "little"
    while at + 8 <= len(raw):
        kind, length = (int.from_bytes(raw[start : start + 4], order) for start in (at, at + 4))
        packed, stream = raw[at + 8 : at + 8 + length] if kind == 15 else b"", zlib.decompressobj()
        while packed and not stream.eof:
            size += len(stream.decompress(packed, 20 * MEGABYTE))
            check_count(path, size, MAX_TABLE_BYTES, "bytes when unpacked")
            packed = stream.unconsumed_tail
        at += 8 + length


def _case(path: Path, fields: dict[str, Any]) -> NetFile:
    """The three tables, checked, each with the column `name`."""
    tables: dict[str, pd.DataFrame] = {}
    case = NetFile(path, tables, {})
    for name, header in _COLUMNS.items():
        columns, matrix = header.split(), np.atleast_2d(fields.get(name, []))
        if matrix.dtype.kind not in "fiu" or matrix.ndim != 2 or matrix.shape[1] < len(columns):
            raise InputError(f"{path}: needs the table {name} with the columns {header}. Give a MATPOWER case.")
        check_count(f"{path}: {name}", len(matrix), MAX_FEATURES, "rows")
        table = tables[name] = pd.DataFrame(matrix[:, : len(columns)], range(1, len(matrix) + 1), columns, float)
        for column in table.columns.difference([*_LIMITS, "mBase", "rateA", "rateB", "rateC", "Vmax", "Vmin"]):
            case.numbers(name, column)
        names = np.atleast_1d(fields.get(f"{name}_name", [])).ravel()
        if len(names) not in (0, len(table)):
            raise InputError(f"{path}: {name}_name has {len(names)} names; give one for each of {len(table)} rows.")
        table["name"] = [text.strip() if isinstance(text, str) else "" for text in names] if len(names) else ""
    bus, branch = tables["bus"], tables["branch"]
    case.refuse("bus", (bus.bus_i % 1 != 0) | (bus.bus_i.abs() > 1e15), "(by row) needs a whole number as bus_i")
    case.refuse("bus", bus.bus_i.duplicated(), "(by row) has the number of an earlier bus; make them unique")
    bus.index = pd.Index(bus.bus_i.to_numpy(np.int64))
    case.refuse("bus", ~bus.type.isin([_PQ, _PV, _REFERENCE, _ISOLATED]), "has an unknown type; use 1, 2, 3 or 4")
    for name, column in (("gen", "bus"), ("branch", "fbus"), ("branch", "tbus")):
        tables[name][column] = bus.index[case.positions(name, column, "bus")]
    case.refuse("branch", (branch.status > 0) & (branch.r == 0) & (branch.x == 0), "has no impedance; give an x")
    case.refuse("branch", branch.ratio < 0, "has a negative ratio; give one above 0, or 0 for a line")
    usual = {
        "bus": bus.index.astype(str).to_series(index=bus.index),
        "gen": "gen " + tables["gen"].index.to_series().astype(str),
        "branch": branch.fbus.astype(str) + "-" + branch.tbus.astype(str),
    }
    for name, table in tables.items():
        table["name"] = table.name.where(table.name != "", usual[name])
    return case


def _add_buses(source: PowerTables, case: NetFile) -> None:
    bus = case.tables["bus"]
    if (unknown := bus.baseKV == 0).any():
        source.note(f"bus {some(bus.index[unknown])} has no baseKV, so {ASSUMED_KV:g} kV is assumed.")
    source.tables["bus"] = bus[["name", "zone"]].assign(
        vn_kv=bus.baseKV.mask(unknown, ASSUMED_KV),
        type="b",
        in_service=bus.type != _ISOLATED,
        min_vm_pu=bus.Vmin,
        max_vm_pu=bus.Vmax,
    )
    at_buses = bus[["name"]].assign(bus=bus.index)
    source.tables["load"] = at_buses.assign(p_mw=bus.Pd, q_mvar=bus.Qd)[(bus.Pd != 0) | (bus.Qd != 0)]
    source.tables["shunt"] = at_buses.assign(p_mw=bus.Gs, q_mvar=-bus.Bs)[(bus.Gs != 0) | (bus.Bs != 0)].copy()


def _add_generators(source: PowerTables, case: NetFile) -> None:
    bus, gen = case.tables["bus"], case.tables["gen"]
    kind = gen.bus.map(bus.type)
    on = (gen.status > 0) & (kind != _ISOLATED)
    holding = on & (kind != _PQ)
    vm_pu = gen.bus.map(gen[holding].groupby("bus").Vg.last()).fillna(gen.Vg)
    if (differing := holding & (vm_pu != gen.Vg)).any():
        source.note(f"the generators at bus {some(gen.bus[differing].unique())} differ in Vg, so the last one's holds.")
    first = holding & ~gen.bus.where(holding).duplicated()
    slack = first & (kind == _REFERENCE)
    if not slack.any():
        if not first.any():
            raise InputError(f"{source.path}: has no reference bus; give a bus of type 3 a generator in service.")
        chosen = bus.index[bus.index.isin(gen.bus[first])][0]
        slack = first & (gen.bus == chosen)
        source.note(f"no reference bus has a generator in service, so bus {chosen} is the reference.")
    common = gen[["name", "bus", *_LIMITS]].rename(columns=_LIMITS).assign(in_service=on)
    source.tables["ext_grid"] = common.assign(vm_pu=vm_pu, va_degree=gen.bus.map(bus.Va))[slack]
    source.tables["gen"] = common.assign(p_mw=gen.Pg, vm_pu=vm_pu)[~slack & (kind != _PQ)]
    source.tables["sgen"] = common.assign(p_mw=gen.Pg, q_mvar=gen.Qg)[kind == _PQ]


def _add_branches(source: PowerTables, case: NetFile, base_mva: float) -> None:
    branch, bus = case.tables["branch"], source.tables["bus"]
    kv = branch.fbus.map(bus.vn_kv)
    live = (branch.status > 0) & branch.fbus.map(bus.in_service) & branch.tbus.map(bus.in_service)
    common = branch[["name"]].assign(from_bus=branch.fbus, to_bus=branch.tbus, in_service=live)
    limited = (branch.rateA > 0) & (branch.rateA < UNLIMITED)
    is_line = (branch.ratio == 0) & (branch.angle == 0) & (kv == branch.tbus.map(bus.vn_kv))
    base_ohm = kv**2 / base_mva
    source.tables["line"] = common.assign(
        length_km=1.0,
        r_ohm_per_km=branch.r * base_ohm,
        x_ohm_per_km=branch.x * base_ohm,
        c_nf_per_km=branch.b / base_ohm / (2 * np.pi * _F_HZ) * 1e9,
        max_i_ka=(branch.rateA / (np.sqrt(3) * kv)).where(limited, UNLIMITED),
    )[is_line]
    if is_line.any():
        source.note("a MATPOWER case gives no lengths, so each line counts as 1 km.")
    sn_mva = branch.rateA.where(limited, UNLIMITED)
    scale = sn_mva / base_mva
    transformers = common.assign(sn_mva=sn_mva, ratio=branch.ratio.replace(0, 1), shift_degree=branch.angle)
    transformers = transformers.assign(r=branch.r * scale, x=branch.x * scale, g=0.0, b=branch.b / scale)
    add_transformers(source, transformers[~is_line])
