"""A net's fluid, as the constants that HyFlow's flows take."""

from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.interpolate import make_interp_spline

from hyflow.errors import InputError
from hyflow.grids.piping import ZERO_C_IN_K
from hyflow.model.gas import GasProperties
from hyflow.model.heat import Water
from hyflow.regions.pipe_nets.net import PipeNet


def gas_properties(net: PipeNet) -> GasProperties:
    """At the mean of the junctions' temperatures. What the net does not state stays at HyFlow's default."""
    default = GasProperties()
    at_k = float(net.file.numbers("junction", "tfluid_k", default.temperature_c + ZERO_C_IN_K).mean())
    offset, at_one_bar = (_value(net, "compressibility", bar) for bar in (0.0, 1.0))
    found = {
        "heating_value_kwh_per_kg": _value(net, "lhv", at_k),
        "normal_density_kg_per_m3": _value(net, "density", ZERO_C_IN_K),
        "viscosity_pa_s": _value(net, "viscosity", at_k),
        "compressibility_per_bar": None if offset is None or at_one_bar is None else at_one_bar - offset,
        "temperature_c": at_k - ZERO_C_IN_K,
    }
    try:
        return GasProperties(**{name: float(f"{value:.9g}") for name, value in found.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{net.file.path}: its fluid has a {fault['loc'][0]} of {fault['input']}; fix it.") from error


def water_at(net: PipeNet, temperature_c: float) -> Water:
    """What the net does not state stays at HyFlow's default."""
    density, viscosity, capacity = (
        _value(net, name, temperature_c + ZERO_C_IN_K) for name in ("density", "viscosity", "heat_capacity")
    )
    if any(value is not None and not 0 < value < np.inf for value in (density, viscosity, capacity)):
        raise InputError(f"{net.file.path}: its fluid has a property of 0 or less at {temperature_c:.0f} °C; fix it.")
    return Water(
        density or Water.density_kg_per_m3,
        viscosity or Water.viscosity_pa_s,
        capacity / 1e6 if capacity else Water.heat_capacity_mj_per_kg_k,
    )


def _value(net: PipeNet, name: str, at: float) -> float | None:
    """A property that is a constant, a line or a table. None for any other, and for one that is missing."""
    try:
        stated: Any = net.file.values["fluid"]["all_properties"][name]
        if "value" in stated:
            return float(np.ravel(stated["value"])[0])
        if "slope" in stated:
            return float(stated["offset"]) + float(stated["slope"]) * at
        return float(make_interp_spline(stated["x"], stated["y"], k=1)(at))
    except (KeyError, IndexError, TypeError, ValueError):
        return None
