"""A step of the power grid as a pandapower net."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandapower as pp
from numpy.typing import NDArray

from hyflow.grids.power.snapshot import Snapshot
from hyflow.model.base import Bools, Floats
from hyflow.model.power import BASE_MVA, FREQUENCY_HZ, PowerGrid


@cache
def _empty_net() -> pp.pandapowerNet:
    """Making one takes many times as long as copying it."""
    return pp.create_empty_network(f_hz=FREQUENCY_HZ, sn_mva=BASE_MVA, add_stdtypes=False)


def branch_tables(grid: PowerGrid) -> NDArray[np.str_]:
    """[branch] `line`, `trafo`, or `impedance` for one that is neither, as it differs by direction."""
    branches = grid.branches
    uneven = (grid.bus_kv[branches.from_bus] != grid.bus_kv[branches.to_bus]) | branches.asymmetry_pu.any(axis=1)
    is_plain = (branches.ratio == 1) & (branches.fixed_shift_deg == 0) & (branches.max_shift_deg == 0)
    no_winding = branches.asymmetry_pu[:, :2].any(axis=1) | (branches.b_pu > 0) | (branches.g_pu < 0)
    of_transformers = np.where(is_plain & no_winding, "impedance", "trafo")
    return np.where(branches.is_transformer, of_transformers, np.where(uneven, "impedance", "line"))


def grid_to_pandapower(
    grid: PowerGrid, lon_lat: Floats | None = None, shift_deg: Floats | None = None
) -> pp.pandapowerNet:
    """Buses, branches, and wards for a net's shunts and constant powers, with the names of the results' columns.

    `shift_deg` [branch] turns the phase shifters; by default they stand at zero.
    """
    net, buses, branches = deepcopy(_empty_net()), grid.buses, grid.branches
    pp.create_buses(
        net,
        len(grid.bus_names),
        grid.bus_kv,
        name=list(grid.bus_names),
        geodata=None if lon_lat is None else [tuple(point) for point in lon_lat.tolist()],
        min_vm_pu=buses.min_pu,
        max_vm_pu=buses.max_pu,
    )
    powers = np.array([buses.constant_mw, buses.constant_mvar, buses.shunt_mw, buses.shunt_mvar])
    if len(at := np.flatnonzero(powers.any(axis=0))):
        pp.create_wards(net, at, *powers[:, at], name=[grid.bus_names[bus] for bus in at])
    tables = branch_tables(grid)
    for table, add in (("line", _add_lines), ("trafo", _add_transformers), ("impedance", _add_impedances)):
        if (rows := tables == table).any():
            add(net, grid, rows)
            net[table]["name"] = np.array(grid.branch_names, object)[rows]
            net[table]["in_service"] = (branches.in_service if table == "impedance" else branches.is_energised)[rows]
            net[table]["max_loading_percent"] = 100 * branches.max_loading[rows]
    if shift_deg is not None:
        net.trafo["shift_degree"] += shift_deg[tables == "trafo"]
    for branch in np.flatnonzero(branches.is_energised & ~branches.in_service & (tables != "impedance")):
        open_bus = (branches.to_bus if branches.closed_ends[branch, 0] else branches.from_bus)[branch]
        row = np.count_nonzero(tables[:branch] == tables[branch])
        pp.create_switch(net, open_bus, row, tables[branch][0], closed=False)
    return net


def _add_lines(net: pp.pandapowerNet, grid: PowerGrid, rows: Bools) -> None:
    branches = grid.branches
    kv, circuits = grid.bus_kv[branches.from_bus[rows]], branches.circuits[rows]
    length_km = np.where(branches.length_km[rows] > 0, branches.length_km[rows], 1.0)
    circuit_ohm = kv**2 / BASE_MVA * circuits
    pp.create_lines_from_parameters(
        net,
        branches.from_bus[rows],
        branches.to_bus[rows],
        length_km,
        r_ohm_per_km=branches.r_pu[rows] * circuit_ohm / length_km,
        x_ohm_per_km=_reactance_pu(grid)[rows] * circuit_ohm / length_km,
        c_nf_per_km=1e9 * branches.b_pu[rows] / circuit_ohm / length_km / (2 * np.pi * FREQUENCY_HZ),
        g_us_per_km=1e6 * branches.g_pu[rows] / circuit_ohm / length_km,
        max_i_ka=branches.rating_mva[rows] / circuits / kv / np.sqrt(3),
        parallel=circuits,
    )


def _reactance_pu(grid: PowerGrid) -> Floats:
    """[branch] Never quite zero: `runpp` starts from a DC flow, which divides by it."""
    return np.where(grid.branches.x_pu != 0, grid.branches.x_pu, 1e-7 * grid.branches.r_pu)


def _add_transformers(net: pp.pandapowerNet, grid: PowerGrid, rows: Bools) -> None:
    """pandapower's transformer is a T section, with its impedance referred to the lower winding's rated voltage."""
    branches = grid.branches
    high_pu, low_pu = np.where(branches.end_weights[rows] > 0, branches.end_weights[rows], 1.0).T
    series = (branches.r_pu + 1j * branches.x_pu)[rows]
    at_start = (branches.g_pu + 1j * branches.b_pu)[rows] / 2
    at_end = at_start + (branches.asymmetry_pu[rows, 2] + 1j * branches.asymmetry_pu[rows, 3]) / 2
    magnetising = at_start + at_end + series * at_start * at_end
    magnetising[magnetising.imag > 1e-9 * np.abs(magnetising)] = 0.0  # pandapower has no capacitive one
    with np.errstate(all="ignore"):
        high, low = (np.where(magnetising != 0, series * end / magnetising, series / 2) for end in (at_end, at_start))
        leakage = {
            f"leakage_{name}_ratio_hv": np.nan_to_num(part(high) / part(high + low), nan=0.5)
            for name, part in (("resistance", np.real), ("reactance", np.imag))
        }
    unit_mva = (branches.rating_mva / branches.circuits)[rows]
    short_circuit_percent = 100 * (high + low) * branches.rating_mva[rows] / BASE_MVA / low_pu**2
    no_load_mva = magnetising * BASE_MVA * low_pu**2 / branches.circuits[rows]
    tap = branches.ratio[rows] * low_pu / high_pu - 1
    pp.create_transformers_from_parameters(
        net,
        branches.from_bus[rows],
        branches.to_bus[rows],
        sn_mva=unit_mva,
        vn_hv_kv=grid.bus_kv[branches.from_bus[rows]] * high_pu,
        vn_lv_kv=grid.bus_kv[branches.to_bus[rows]] * low_pu,
        vkr_percent=short_circuit_percent.real,
        vk_percent=np.copysign(np.abs(short_circuit_percent), short_circuit_percent.imag),
        pfe_kw=1000 * no_load_mva.real,
        i0_percent=100 * np.abs(no_load_mva) / unit_mva,
        shift_degree=branches.fixed_shift_deg[rows],
        tap_side="hv",
        tap_changer_type="Ratio",
        tap_neutral=0,
        tap_min=-1,
        tap_max=1,
        tap_pos=np.sign(tap),
        tap_step_percent=100 * np.abs(tap),
        parallel=branches.circuits[rows],
    )
    if branches.asymmetry_pu[rows].any():
        net.trafo[list(leakage)] = np.column_stack(list(leakage.values()))


def _add_impedances(net: pp.pandapowerNet, grid: PowerGrid, rows: Bools) -> None:
    branches = grid.branches
    rating_mva = branches.rating_mva[rows]
    scale = (rating_mva[:, None] / BASE_MVA) ** (1, 1, -1, -1) * (1, 1, 0.5, 0.5)
    forth = np.column_stack([branches.r_pu, _reactance_pu(grid), branches.g_pu, branches.b_pu])[rows]
    values = np.hstack([forth * scale, (forth + branches.asymmetry_pu[rows]) * scale]).T
    names = ("rft_pu", "xft_pu", "gf_pu", "bf_pu", "rtf_pu", "xtf_pu", "gt_pu", "bt_pu")
    ends = branches.from_bus[rows], branches.to_bus[rows]
    pp.create_impedances(net, *ends, sn_mva=rating_mva, **dict(zip(names, values, strict=True)))


def of_branches(net: pp.pandapowerNet, grid: PowerGrid, column: str) -> Floats:
    """[branch] A column of the results, named as for lines: `p_from_mw` is a transformer's `p_hv_mw`."""
    tables, values = branch_tables(grid), np.empty(len(grid.branch_names))
    for table in np.unique(tables):
        name = column.replace("_from_", "_hv_").replace("_to_", "_lv_") if table == "trafo" else column
        values[tables == table] = net[f"res_{table}"][name].to_numpy(float)[: np.count_nonzero(tables == table)]
    return np.where(grid.branches.in_service, values, np.nan_to_num(values) * grid.branches.is_energised)


def loading_percent(net: pp.pandapowerNet, grid: PowerGrid) -> Floats:
    """[branch] From pandapower's currents, as it has no loading for an impedance, nor a star point for a `trafo`."""
    branches = grid.branches
    start_mva = of_branches(net, grid, "i_from_ka") * grid.bus_kv[branches.from_bus] * branches.end_weights[:, 0]
    end_mva = of_branches(net, grid, "i_to_ka") * grid.bus_kv[branches.to_bus] * branches.end_weights[:, 1]
    return 100 * np.sqrt(3) * np.maximum(start_mva, end_mva) / branches.rating_mva


def with_single_circuits(net: pp.pandapowerNet) -> pp.pandapowerNet:
    """A copy with a row for each circuit and each transformer unit, so that a row's outage is that of one circuit.

    Parallel circuits are named `NAME (1)`, `NAME (2)` and so on. The column `branch` keeps the name in the results.
    """
    net = deepcopy(net)
    for element in ("line", "trafo"):
        table = net[element]
        rows = table.loc[table.index.repeat(table["parallel"])]
        numbers = rows.groupby(level=0).cumcount() + 1
        names = [
            f"{name} ({number})" if circuits > 1 else name
            for name, number, circuits in zip(rows["name"], numbers, rows["parallel"], strict=True)
        ]
        single = rows.assign(branch=rows["name"]).assign(name=names, parallel=1).reset_index(drop=True)
        net[element] = single.astype(table.dtypes.to_dict())
        switches = net.switch[net.switch["et"] == element[0]]
        net.switch = net.switch.drop(switches.index)
        for bus, row in zip(switches["bus"], switches["element"], strict=True):
            for circuit in np.flatnonzero(rows.index == row):
                pp.create_switch(net, bus, circuit, element[0], closed=False)
    pp.reset_results(net)
    return net


def add_demand(net: pp.pandapowerNet, step: Snapshot, load_mw: Floats) -> None:
    """A load at each bus that has one, as at the step's voltage. Buses that no border reaches go out of service."""
    net.bus["in_service"] = step.live
    load_mw, load_mvar = load_mw + step.added_load_mva.real, step.load_mvar + step.added_load_mva.imag
    buses = np.flatnonzero((load_mw != 0) | (load_mvar != 0))
    if len(buses):
        pp.create_loads(net, buses, load_mw[buses], load_mvar[buses], name=net.bus["name"].to_numpy()[buses])


def to_pandapower(step: Snapshot, lon_lat: Floats | None = None) -> pp.pandapowerNet:
    """The step as a net that is ready for plain `runpp(net)`.

    pandapower has no droop, so plants hold the voltage that the droop gave them. Each border is an external grid at
    the angle that gives it its share of the imbalance.
    """
    grid = step.grid
    net = grid_to_pandapower(grid, lon_lat, step.shift_deg)
    names = np.array(grid.bus_names, object)
    add_demand(net, step, step.load_mw)
    for bus in grid.border_buses:
        if step.converged or bus in step.reference_buses:
            pp.create_ext_grid(net, bus, step.voltage_pu[bus], step.angle_deg[bus], name=names[bus])
        else:
            pp.create_gen(net, bus, step.import_mw[bus], step.voltage_pu[bus], name=names[bus])
    plants = np.setdiff1d(step.plant_buses, grid.border_buses)
    controlling = plants[step.range_mvar[plants] > 0]
    if len(controlling):
        pp.create_gens(
            net,
            controlling,
            step.generation_mw[controlling],
            step.voltage_pu[controlling],
            name=names[controlling],
            min_q_mvar=-step.range_mvar[controlling],
            max_q_mvar=step.range_mvar[controlling],
        )
    if len(others := np.setdiff1d(np.flatnonzero(step.generation_mw > 0), controlling)):
        pp.create_sgens(net, others, step.generation_mw[others], name=names[others])
    return net
