"""A step of the power grid as a pandapower net."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandapower as pp

from hyflow.grids.power.snapshot import Snapshot
from hyflow.model.base import Floats
from hyflow.model.power import BASE_MVA, FREQUENCY_HZ, VOLTAGE_BAND_PU, PowerGrid


@cache
def _empty_net() -> pp.pandapowerNet:
    """Making one takes many times as long as copying it."""
    return pp.create_empty_network(f_hz=FREQUENCY_HZ, sn_mva=BASE_MVA, add_stdtypes=False)


def grid_to_pandapower(
    grid: PowerGrid, lon_lat: Floats | None = None, shift_deg: Floats | None = None
) -> pp.pandapowerNet:
    """Buses, lines and transformers, in the order and with the names of the results' columns.

    `shift_deg` [branch] turns the phase shifters; by default they stand at zero.
    """
    net = deepcopy(_empty_net())
    pp.create_buses(
        net,
        len(grid.bus_names),
        grid.bus_kv,
        name=list(grid.bus_names),
        geodata=None if lon_lat is None else [tuple(point) for point in lon_lat.tolist()],
        min_vm_pu=VOLTAGE_BAND_PU[0],
        max_vm_pu=VOLTAGE_BAND_PU[1],
    )
    branches, names = grid.branches, np.array(grid.branch_names, object)
    start_kv, circuit_mva = grid.bus_kv[branches.from_bus], branches.rating_mva / branches.circuits
    if (rows := ~branches.is_transformer).any():
        length_km = branches.length_km[rows]
        circuit_ohm = (start_kv**2 / BASE_MVA * branches.circuits)[rows]
        pp.create_lines_from_parameters(
            net,
            branches.from_bus[rows],
            branches.to_bus[rows],
            length_km,
            r_ohm_per_km=branches.r_pu[rows] * circuit_ohm / length_km,
            x_ohm_per_km=branches.x_pu[rows] * circuit_ohm / length_km,
            c_nf_per_km=1e9 * branches.b_pu[rows] / circuit_ohm / length_km / (2 * np.pi * FREQUENCY_HZ),
            max_i_ka=(circuit_mva / start_kv / np.sqrt(3))[rows],
            parallel=branches.circuits[rows],
            name=names[rows],
            in_service=branches.in_service[rows],
            max_loading_percent=100.0,
        )
    if (rows := branches.is_transformer).any():
        percent = 100 * branches.rating_mva[rows] / BASE_MVA
        pp.create_transformers_from_parameters(
            net,
            branches.from_bus[rows],
            branches.to_bus[rows],
            sn_mva=circuit_mva[rows],
            vn_hv_kv=start_kv[rows],
            vn_lv_kv=grid.bus_kv[branches.to_bus[rows]],
            vkr_percent=branches.r_pu[rows] * percent,
            vk_percent=np.hypot(branches.r_pu, branches.x_pu)[rows] * percent,
            pfe_kw=0.0,
            i0_percent=0.0,
            shift_degree=0.0 if shift_deg is None else shift_deg[rows],
            tap_side="hv",
            tap_changer_type="Ratio",
            tap_neutral=0,
            tap_min=-1,
            tap_max=1,
            tap_pos=np.sign(branches.ratio[rows] - 1),
            tap_step_percent=100 * np.abs(branches.ratio[rows] - 1),
            parallel=branches.circuits[rows],
            name=names[rows],
            in_service=branches.in_service[rows],
            max_loading_percent=100.0,
        )
    return net


def of_branches(net: pp.pandapowerNet, grid: PowerGrid, column: str, of_transformers: str | None = None) -> Floats:
    """[branch] A column of the results of lines and transformers, where its name may differ. Open branches are 0."""
    branches, values = grid.branches, np.empty(len(grid.branch_names))
    values[~branches.is_transformer] = net.res_line[column].to_numpy(float)
    values[branches.is_transformer] = net.res_trafo[of_transformers or column].to_numpy(float)
    return np.where(branches.in_service, values, 0.0)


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
    pp.reset_results(net)
    return net


def add_demand(net: pp.pandapowerNet, step: Snapshot, load_mw: Floats) -> None:
    """A load at each bus that has one. Buses that no border reaches go out of service."""
    net.bus["in_service"] = step.live
    buses = np.flatnonzero((load_mw != 0) | (step.load_mvar != 0))
    if len(buses):
        pp.create_loads(net, buses, load_mw[buses], step.load_mvar[buses], name=net.bus["name"].to_numpy()[buses])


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
