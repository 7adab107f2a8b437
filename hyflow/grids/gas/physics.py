"""The isothermal pipe equation, as pandapipes states it. Pressures here are absolute bar.

p₁ and p₂ are the pressures at a pipe's ends, and L, D, A and k its length, diameter, cross-section and roughness. m is
the mass flow, T the temperature, ρ the density, z the compressibility factor, λ the friction factor and Re the Reynolds
number. The index n marks normal conditions.
"""

import numpy as np

from hyflow.grids.piping import (
    AMBIENT_BAR,
    GRAVITY_M_PER_S2,
    PA_PER_BAR,
    ZERO_C_IN_K,
    Friction,
    air_pressure_bar,
    area_m2,
    darcy_weisbach,
)
from hyflow.model.base import Floats
from hyflow.model.gas import GasGrid, GasProperties

_ISENTROPIC_EXPONENT = 1.3


def _bar_per_density(gas: GasProperties) -> float:
    """p/ρ of the ideal gas: p_n·T / (T_n·ρ_n)."""
    return AMBIENT_BAR * (gas.temperature_c + ZERO_C_IN_K) / ZERO_C_IN_K / gas.normal_density_kg_per_m3


def pipe_friction(
    gas: GasProperties,
    length_km: Floats | float,
    diameter_mm: Floats,
    roughness_mm: Floats,
    loss_coefficient: Floats | float = 0.0,
) -> Friction:
    """(p₁² − p₂²)/z = λ · L/D · p_n·T/(T_n·ρ_n) · m·|m|/A², with Nikuradse's λ = (2·lg(D/k) + 1.14)⁻² + 64/Re."""
    rough_factor = (2 * np.log10(diameter_mm / roughness_mm) + 1.14) ** -2
    scale = _bar_per_density(gas) / PA_PER_BAR
    return darcy_weisbach(scale, length_km, diameter_mm, rough_factor, gas.viscosity_pa_s, loss_coefficient)


def ambient_bar(grid: GasGrid) -> Floats:
    """[node] The air's pressure, from which gauge pressures count."""
    return air_pressure_bar(np.zeros(len(grid.node_names)) if grid.height_m is None else grid.height_m)


def rise_bar2(gas: GasProperties, rise_m: Floats, from_bar: Floats, to_bar: Floats) -> Floats:
    """What a rise Δh adds to p₁² − p₂²: (p₁ + p₂) · ρ·g·Δh, with the mean of the densities at the two ends."""
    density = (_density(gas, from_bar) + _density(gas, to_bar)) / 2
    return (from_bar + to_bar) * density * GRAVITY_M_PER_S2 * rise_m / PA_PER_BAR


def _density(gas: GasProperties, pressure_bar: Floats) -> Floats:
    return pressure_bar / _bar_per_density(gas) / compressibility(gas, pressure_bar, pressure_bar)


def compressibility(gas: GasProperties, from_bar: Floats, to_bar: Floats) -> Floats:
    """z = 1 + s·p_m at the pipe's mean pressure p_m = 2/3 · (p₁³ − p₂³)/(p₁² − p₂²); s is the gas's slope per bar."""
    total = from_bar + to_bar
    return 1 + gas.compressibility_per_bar * 2 / 3 * (total - from_bar * to_bar / total)


def velocity_m_per_s(gas: GasProperties, flow_kg_per_s: Floats, diameter_mm: Floats, pressure_bar: Floats) -> Floats:
    """v = |m|/(ρ·A)."""
    return np.abs(flow_kg_per_s) / _density(gas, pressure_bar) / area_m2(diameter_mm)


def compression_mw(gas: GasProperties, flow_kg_per_s: Floats, suction_bar: Floats, discharge_bar: Floats) -> Floats:
    """The isentropic power m · z·p/ρ · κ/(κ−1) · ((p₂/p₁)^((κ−1)/κ) − 1), with κ = 1.3; zero unless p₂ > p₁."""
    exponent, ratio = 1 - 1 / _ISENTROPIC_EXPONENT, np.maximum(discharge_bar / suction_bar, 1.0)
    j_per_kg = compressibility(gas, suction_bar, suction_bar) * _bar_per_density(gas) * PA_PER_BAR
    return flow_kg_per_s * j_per_kg * (ratio**exponent - 1) / exponent / 1e6
