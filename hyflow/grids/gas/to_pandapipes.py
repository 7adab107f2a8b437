"""The gas grid as a pandapipes net."""

import numpy as np
import pandapipes
from pandapipes.properties.fluids import FluidPropertyLinear, create_constant_fluid

from hyflow.grids.gas.draws import draw_placement, node_draw_mw
from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.loops import GasState
from hyflow.grids.pipeflow import try_pipeflow
from hyflow.grids.piping import ZERO_C_IN_K
from hyflow.model.base import Floats
from hyflow.model.gas import GasGrid, GasProperties

_MOLAR_VOLUME_M3_PER_KMOL = 22.414
_HEAT_CAPACITY_J_PER_KG_K = 2150.0  # pandapipes asks for one; an isothermal flow does not use it


def to_pandapipes(
    grid: GasGrid, draw_mw: Floats, storage_mw: Floats, transit_mw: Floats | None = None
) -> pandapipes.pandapipesNet:
    """One hour, from a value a cell and exit, ready for plain `pipeflow(net)`. Elements are named as in results.

    What is shut in that hour is left out. An entry at its capacity is a source, and a store that holds the pressure
    an external grid.
    """
    at_nodes_mw = node_draw_mw(grid, draw_mw[None], storage_mw[None], None if transit_mw is None else transit_mw[None])
    flow = GasFlow(grid)
    mode, mj_per_kg = next(flow.modes.settle(at_nodes_mw - flow.source_mw))[0], grid.properties.mj_per_kg
    net = _net(mode.grid, at_nodes_mw[0] / mj_per_kg)
    net.sink = net.sink[draw_placement(grid).sum(axis=1) > 0]
    for node in np.flatnonzero(flow.source_mw):
        pandapipes.create_source(net, node, flow.source_mw[node] / mj_per_kg, name=grid.node_names[node])
    for entry in mode.at_capacity:
        feed_kg_per_s = grid.max_entry_mw[entry] / mj_per_kg
        pandapipes.create_source(net, grid.entry_nodes[entry], feed_kg_per_s, name=grid.entry_names[entry])
    return net


def solve_with_pandapipes(grid: GasGrid, draw_kg_per_s: Floats) -> GasState:
    """One `pipeflow` for each row of draws [hour, node]."""
    net = _net(grid, np.zeros(len(grid.node_names)))
    pressure_bar = np.full(draw_kg_per_s.shape, np.nan)
    flow = np.full((len(draw_kg_per_s), len(grid.pipe_names) + len(grid.station_names)), np.nan)
    for hour, draws in enumerate(draw_kg_per_s):
        net.sink["mdot_kg_per_s"] = draws
        if np.isfinite(draws).all() and try_pipeflow(net):
            pressure_bar[hour] = net.res_junction["p_bar"]
            tables = [net[name] for name in ("res_pipe", "res_press_control") if name in net]
            flow[hour] = np.nan_to_num(np.concatenate([table["mdot_from_kg_per_s"] for table in tables]))
    return GasState(pressure_bar, flow)


def _fluid(gas: GasProperties) -> pandapipes.Fluid:
    fluid = create_constant_fluid(
        "gas",
        "gas",
        density=gas.normal_density_kg_per_m3,
        viscosity=gas.viscosity_pa_s,
        heat_capacity=_HEAT_CAPACITY_J_PER_KG_K,
        molar_mass=gas.normal_density_kg_per_m3 * _MOLAR_VOLUME_M3_PER_KMOL,
        der_compressibility=gas.compressibility_per_bar,
        lhv=gas.heating_value_kwh_per_kg,
    )
    fluid.add_property("compressibility", FluidPropertyLinear(gas.compressibility_per_bar, 1.0))
    return fluid


def _net(grid: GasGrid, draw_kg_per_s: Floats) -> pandapipes.pandapipesNet:
    net = pandapipes.create_empty_network("gas", fluid=_fluid(grid.properties), add_stdtypes=False)
    temperature_k = grid.properties.temperature_c + ZERO_C_IN_K
    names = list(grid.node_names)
    start_bar = (grid.min_bar + grid.max_bar) / 2
    height_m = 0.0 if grid.height_m is None else grid.height_m
    nodes = pandapipes.create_junctions(
        net, len(names), start_bar, temperature_k, height_m, name=names, geodata=grid.node_xy
    )
    pandapipes.create_pipes_from_parameters(
        net,
        *grid.pipe_nodes.T,
        grid.length_km,
        grid.diameter_mm,
        k_mm=grid.roughness_mm,
        loss_coefficient=0.0 if grid.loss_coefficient is None else grid.loss_coefficient,
        name=list(grid.pipe_names),
    )
    pandapipes.create_sinks(net, nodes, draw_kg_per_s, name=names)
    pandapipes.create_ext_grids(net, grid.entry_nodes, grid.entry_bar, temperature_k, name=list(grid.entry_names))
    if grid.station_names:
        inlets, outlets = grid.station_nodes.T
        kinds = np.where(grid.is_compressor, "compressor", "regulator").tolist()
        pandapipes.create_pressure_controls(
            net, inlets, outlets, outlets, grid.station_bar, name=list(grid.station_names), type=kinds
        )
    pandapipes.set_user_pf_options(net, max_iter_hyd=100, use_numba=False, ambient_temperature=temperature_k)
    return net
