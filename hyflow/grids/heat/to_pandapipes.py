"""District-heat networks as a pandapipes net."""

from dataclasses import replace

import numpy as np
import pandapipes
from pandapipes.properties.fluids import create_constant_fluid

from hyflow.grids.heat.circuit import Circuit, HeatState
from hyflow.grids.pipeflow import try_pipeflow
from hyflow.grids.piping import ZERO_C_IN_K
from hyflow.model.base import Floats
from hyflow.model.heat import HeatGrid


def to_pandapipes(grid: HeatGrid, demand_mw: Floats, feed_mw: Floats, temperature_c: float) -> pandapipes.pandapipesNet:
    """One hour, from a value a cell, ready for plain `pipeflow(net)`.

    Supply junctions and pipes come first and are named as in results; the return's names end in " return".
    """
    return _net(grid, Circuit(grid).solve(demand_mw[None], feed_mw[None], np.array([temperature_c])), 0)


def solve_with_pandapipes(grid: HeatGrid, state: HeatState) -> HeatState:
    """One `pipeflow` for each hour. `state` gives the pumps' pressures, the plants' flows and the served load."""
    nodes, pipes = len(grid.node_names), len(grid.pipe_names)
    temperature_c, pressure_bar = np.full((2, 2 * nodes, state.set_c.shape[1]), np.nan)
    flow = np.full_like(state.pipe_kg_per_s, np.nan)
    for hour in np.flatnonzero(np.isfinite(state.supply_bar).all(axis=0)).tolist():
        net = _net(grid, state, hour)
        if try_pipeflow(net):
            temperature_c[:, hour] = net.res_junction["t_k"].to_numpy()[: 2 * nodes] - ZERO_C_IN_K
            pressure_bar[:, hour] = net.res_junction["p_bar"].to_numpy()[: 2 * nodes]
            flow[:, hour] = net.res_pipe["mdot_from_kg_per_s"].to_numpy()[:pipes]
    return replace(
        state,
        pipe_kg_per_s=flow,
        supply_c=temperature_c[:nodes],
        return_c=temperature_c[nodes:],
        supply_bar=pressure_bar[:nodes],
        return_bar=pressure_bar[nodes:],
    )


def _net(grid: HeatGrid, state: HeatState, hour: int) -> pandapipes.pandapipesNet:
    settings, names = grid.settings, np.array(grid.node_names, dtype=object)
    water = create_constant_fluid(
        "water",
        "liquid",
        density=grid.water.density_kg_per_m3,
        viscosity=grid.water.viscosity_pa_s,
        heat_capacity=1e6 * grid.water.heat_capacity_mj_per_kg_k,
    )
    net = pandapipes.create_empty_network("heat", fluid=water, add_stdtypes=False)
    set_k, ground_k = state.set_c[:, hour] + ZERO_C_IN_K, grid.ground_c + ZERO_C_IN_K
    height_m = np.zeros(len(names)) if grid.height_m is None else grid.height_m

    def add_side(suffix: str, start_k: Floats | float) -> np.ndarray:
        nodes = pandapipes.create_junctions(
            net, len(names), settings.min_return_bar, start_k, height_m, name=names + suffix, geodata=grid.node_xy
        )
        pandapipes.create_pipes_from_parameters(
            net,
            *nodes[grid.pipe_nodes.T],
            grid.length_km,
            grid.diameter_mm,
            k_mm=settings.roughness_mm if grid.roughness_mm is None else grid.roughness_mm,
            loss_coefficient=0.0 if grid.loss_coefficient is None else grid.loss_coefficient,
            u_w_per_m2k=grid.loss_w_per_m_k / (np.pi * grid.diameter_mm / 1e3),
            text_k=ground_k,
            name=[name + suffix for name in grid.pipe_names],
        )
        return nodes

    supply, back = add_side("", set_k), add_side(" return", settings.return_c + ZERO_C_IN_K)
    taken, fed = state.customer_kg_per_s[:, hour], state.plant_kg_per_s[:, hour]
    using, served_mw = taken > 0, state.load_mw[:, hour] - state.unserved_mw[:, hour]
    pandapipes.create_heat_consumers(
        net, supply[using], back[using], 1e6 * served_mw[using], taken[using], name=names[using]
    )

    # A plant's outlet is a junction of its own, as its water mixes with what the pipes bring to the cell.
    plants = np.union1d(np.flatnonzero(fed > 0), grid.main_nodes)
    plant_names, is_main = names[plants] + " plant", np.isin(plants, grid.main_nodes)
    outlets = pandapipes.create_junctions(
        net,
        len(plants),
        state.supply_bar[plants, hour],
        set_k[plants],
        height_m[plants],
        name=plant_names,
        geodata=grid.node_xy[plants],
    )
    for node, outlet, name, main in zip(plants, outlets, plant_names, is_main, strict=True):
        supply_bar = state.supply_bar[node, hour]
        if main:
            lift_bar = supply_bar - state.return_bar[node, hour]
            pandapipes.create_circ_pump_const_pressure(
                net, back[node], outlet, supply_bar, lift_bar, set_k[node], name=name
            )
        else:
            pandapipes.create_circ_pump_const_mass_flow(
                net, back[node], outlet, supply_bar, fed[node], set_k[node], name=name
            )
    pandapipes.create_flow_controls(net, outlets, supply[plants], fed[plants], ~is_main, name=plant_names)
    pandapipes.set_user_pf_options(
        net, mode="bidirectional", max_iter_bidirect=100, use_numba=False, ambient_temperature=ground_k
    )
    return net
