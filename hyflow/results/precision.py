"""How precisely each series is stored. The last digits mean nothing, and do not compress."""

import numpy as np

from hyflow.model.base import Floats

EXACT = ("totals", "checks")
"""The series that are stored in double precision. The others have seven digits at most."""

ROUNDED_FROM_VALUES = 50_000_000
"""With `precision: auto`, a run with fewer values in its series is not rounded. They take about 140 MB."""


def _steps(exponent: int, names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), 2.0**exponent)


_FLOW_INPUTS = _steps(-10, "bus_draw_mw bus_generation_mw bus_reactive_mvar")
"""Those of the gas and heat flows are not rounded: a kilowatt can move a town's temperatures by a third of a kelvin."""

ROUNDING_STEPS = {
    **_FLOW_INPUTS,
    **_steps(-5, "exchange_mw flex_mw band_min_mw band_max_mw demand_mw generation_mw redispatch_mw"),
    **_steps(-5, "storage_level_mwh gas_flow_mw"),
    **_steps(-7, "heat_flow_kg_per_s heat_supply_c heat_return_c co2_t"),
    **_steps(-10, "gas_pressure_bar heat_pressure_bar"),
    **_steps(-6, "line_loading_percent n1_loading_percent nodal_price"),
    **_steps(-1, "cost_eur"),
    **_steps(-16, "bus_voltage_pu"),
}
"""In each series' unit. A value is off by half a step at most. Powers of two leave the last bits zero."""

_LEAST_BITS, _LEAST_BITS_OF_INPUTS = 7, 10


def rounded(name: str, values: Floats) -> Floats:
    """One day [column, row] of a series.

    A column whose largest value is small gets a finer step, so that a low-voltage grid keeps its digits: at most
    1/128 of that value, and 1/1024 for the inputs of the power flow.
    """
    if name not in ROUNDING_STEPS:
        return values
    bits = _LEAST_BITS_OF_INPUTS if name in _FLOW_INPUTS else _LEAST_BITS
    largest = np.fmax.reduce(np.abs(values), axis=1, keepdims=True, initial=1e-20)
    step = np.minimum(np.ldexp(0.5, np.frexp(largest)[1] - bits), ROUNDING_STEPS[name]).astype(values.dtype)
    return np.rint(values / step) * step + values.dtype.type(0)
