"""Water in insulated pipes. Its properties are constant, those at 90 °C, so that energy balances exactly.

L, D, A and k are a pipe's length, diameter, cross-section and roughness. m is the mass flow, Q the heat flow, ρ the
density, c_p the heat capacity and Re the Reynolds number.
"""

import numpy as np

from hyflow.grids.piping import DIAMETERS_MM, PA_PER_BAR, Friction, area_m2, darcy_weisbach, smallest_diameter
from hyflow.model.base import Floats
from hyflow.model.heat import HeatGrid, HeatParameters

DENSITY_KG_PER_M3 = 965.0
VISCOSITY_PA_S = 3.15e-4
HEAT_CAPACITY_MJ_PER_KG_K = 4.205e-3


def pipe_friction(length_km: Floats | float, diameter_mm: Floats, roughness_mm: float) -> Friction:
    """Δp = λ · L/D · m·|m|/(2·ρ·A²) in bar, with Nikuradse's λ = (2·lg(3.71·D/k))⁻² + 64/Re."""
    rough_factor = (2 * np.log10(3.71 * diameter_mm / roughness_mm)) ** -2
    scale = 1 / (2 * DENSITY_KG_PER_M3 * PA_PER_BAR)
    return darcy_weisbach(scale, length_km, diameter_mm, rough_factor, VISCOSITY_PA_S)


def insulation_loss_w_per_m_k(diameter_mm: Floats, settings: HeatParameters) -> Floats:
    """U = 2π·λ / ln(1 + 2·s/D): conduction through a cylinder of thickness s and conductivity λ."""
    return 2 * np.pi * settings.insulation_w_per_m_k / np.log(1 + 2 * settings.insulation_mm / diameter_mm)


def conductance_mw_per_k(grid: HeatGrid) -> Floats:
    """U·L of each supply pipe, and likewise of its return pipe."""
    return grid.loss_w_per_m_k * grid.length_km / 1e3


def design_flow_kg_per_s(heat_mw: Floats, supply_c: Floats, settings: HeatParameters) -> Floats:
    """m = Q / (c_p · (T_supply − T_return)) at the set temperatures."""
    return heat_mw / (HEAT_CAPACITY_MJ_PER_KG_K * (supply_c - settings.return_c))


def fastest_flow_kg_per_s(diameter_mm: Floats, settings: HeatParameters) -> Floats:
    """m = ρ · A · v at the velocity limit."""
    return DENSITY_KG_PER_M3 * area_m2(diameter_mm) * settings.max_velocity_m_per_s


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
