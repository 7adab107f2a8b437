"""Water in insulated pipes.

L, D, A and k are a pipe's length, diameter, cross-section and roughness. m is the mass flow, Q the heat flow, ρ the
density, c_p the heat capacity, Re the Reynolds number and ζ the loss coefficient of a pipe's fittings.
"""

import numpy as np

from hyflow.grids.piping import (
    DIAMETERS_MM,
    GRAVITY_M_PER_S2,
    PA_PER_BAR,
    Friction,
    air_pressure_bar,
    area_m2,
    darcy_weisbach,
    smallest_diameter,
)
from hyflow.model.base import Floats
from hyflow.model.heat import HeatGrid, HeatParameters, Water

_WATER = Water()


def pipe_friction(
    length_km: Floats | float,
    diameter_mm: Floats,
    roughness_mm: Floats | float,
    water: Water = _WATER,
    loss_coefficient: Floats | float = 0.0,
) -> Friction:
    """Δp = (λ · L/D + ζ) · m·|m|/(2·ρ·A²) in bar, with Nikuradse's λ = (2·lg(3.71·D/k))⁻² + 64/Re."""
    rough_factor = (2 * np.log10(3.71 * diameter_mm / roughness_mm)) ** -2
    scale = 1 / (2 * water.density_kg_per_m3 * PA_PER_BAR)
    return darcy_weisbach(scale, length_km, diameter_mm, rough_factor, water.viscosity_pa_s, loss_coefficient)


def grid_friction(grid: HeatGrid) -> Friction:
    """[pipe]"""
    roughness_mm = grid.settings.roughness_mm if grid.roughness_mm is None else grid.roughness_mm
    fittings = 0.0 if grid.loss_coefficient is None else grid.loss_coefficient
    return pipe_friction(grid.length_km, grid.diameter_mm, roughness_mm, grid.water, fittings)


def static_bar(grid: HeatGrid) -> Floats:
    """[node] By how much the gauge pressure of still water is above that at the network's main plant."""
    if grid.height_m is None:
        return np.zeros(len(grid.node_names))
    column_bar = grid.water.density_kg_per_m3 * GRAVITY_M_PER_S2 * grid.height_m / PA_PER_BAR
    column_bar += air_pressure_bar(grid.height_m)
    return column_bar[grid.main_nodes[grid.node_networks]] - column_bar


def insulation_loss_w_per_m_k(diameter_mm: Floats, settings: HeatParameters) -> Floats:
    """U = 2π·λ / ln(1 + 2·s/D): conduction through a cylinder of thickness s and conductivity λ."""
    return 2 * np.pi * settings.insulation_w_per_m_k / np.log(1 + 2 * settings.insulation_mm / diameter_mm)


def conductance_mw_per_k(grid: HeatGrid) -> Floats:
    """U·L of each supply pipe, and likewise of its return pipe."""
    return grid.loss_w_per_m_k * grid.length_km / 1e3


def design_flow_kg_per_s(heat_mw: Floats, supply_c: Floats, settings: HeatParameters) -> Floats:
    """m = Q / (c_p · (T_supply − T_return)) at the set temperatures."""
    return heat_mw / (_WATER.heat_capacity_mj_per_kg_k * (supply_c - settings.return_c))


def fastest_flow_kg_per_s(diameter_mm: Floats, settings: HeatParameters) -> Floats:
    """m = ρ · A · v at the velocity limit."""
    return _WATER.density_kg_per_m3 * area_m2(diameter_mm) * settings.max_velocity_m_per_s


def pressure_headroom_bar(settings: HeatParameters) -> float:
    """The most that the supply may lose to friction.

    Supply and return share the headroom between `max_bar` and the minimum pressures at the worst point.
    """
    return (settings.max_bar - settings.min_return_bar - settings.min_differential_bar) / 2


def size_pipes(flow_kg_per_s: Floats, span_km: Floats, settings: HeatParameters) -> Floats:
    """The smallest diameters that keep the velocity limit and, over a network's longest path, its pressure limit."""
    sizes = DIAMETERS_MM[:, None]
    gentle = pipe_friction(span_km, sizes, settings.roughness_mm).drop(flow_kg_per_s) <= pressure_headroom_bar(settings)
    slow = flow_kg_per_s <= fastest_flow_kg_per_s(sizes, settings)
    return smallest_diameter(gentle & slow)
