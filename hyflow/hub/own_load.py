"""The own-load rule: a store takes any surplus and covers any deficit, and knows nothing of prices.

Hub cases, regions and sites all use this one rule.
"""

from dataclasses import replace

import numpy as np

from hyflow.hub.arrays import HubParameters
from hyflow.kernels import kernel
from hyflow.model.base import Floats


def own_load_mw(
    parameters: HubParameters,
    store: int,
    level_mwh: Floats,
    residual_mw: Floats,
    set_point_mwh: Floats | float = np.inf,
) -> Floats:
    """[hub, step]: the net charge of one store that brings `residual_mw` [hub, step] as near to zero as it can.

    `level_mwh` [hub] is its level at the start. It takes no surplus that would raise it above `set_point_mwh` [hub].
    """

    def of_store(name: str) -> Floats:
        return parameters.over_steps(getattr(parameters, name)[:, store])

    return _follow(
        wanted_mw=-parameters.over_steps(residual_mw),
        start_mwh=np.array(level_mwh, float),
        set_point_mwh=np.zeros(len(parameters)) + set_point_mwh,
        min_level=of_store("min_level"),
        capacity=of_store("capacity"),
        min_charge=of_store("min_charge"),
        max_charge=of_store("max_charge"),
        min_discharge=of_store("min_discharge"),
        max_discharge=of_store("max_discharge"),
        charge_efficiency=of_store("charge_efficiency"),
        discharge_efficiency=of_store("discharge_efficiency"),
        kept=of_store("kept"),
        inflow=of_store("inflow"),
        hours=float(parameters.structure.step_hours),
    )


def with_storage_power(parameters: HubParameters, store: int, power_mw: Floats | float) -> HubParameters:
    """The parameters with one store fixed to a net charge [hub, step], and without its final level."""
    max_charge, max_discharge = (
        parameters.over_steps(parameters.max_charge),
        parameters.over_steps(parameters.max_discharge),
    )
    final_level = parameters.least_final_level.copy()
    max_charge[:, store], max_discharge[:, store], final_level[:, store] = power_mw, -power_mw, 0.0
    return replace(parameters, max_charge=max_charge, max_discharge=max_discharge, least_final_level=final_level)


@kernel
def _follow(
    wanted_mw: Floats,
    start_mwh: Floats,
    set_point_mwh: Floats,
    min_level: Floats,
    capacity: Floats,
    min_charge: Floats,
    max_charge: Floats,
    min_discharge: Floats,
    max_discharge: Floats,
    charge_efficiency: Floats,
    discharge_efficiency: Floats,
    kept: Floats,
    inflow: Floats,
    hours: float,
) -> Floats:
    power_mw = np.zeros_like(wanted_mw)
    for hub in range(len(start_mwh)):
        level = start_mwh[hub]
        for step in range(wanted_mw.shape[1]):
            at = hub, step
            left, into, out_of = level * kept[at], charge_efficiency[at], discharge_efficiency[at]
            least_gain, most_gain = (min_level[at] - left) / hours - inflow[at], (capacity[at] - left) / hours
            least = max(least_gain / into if least_gain > 0 else least_gain * out_of, -max_discharge[at])
            most = min(most_gain / into if most_gain > 0 else most_gain * out_of, max_charge[at])
            wanted = min(wanted_mw[at], max(set_point_mwh[hub] - left, 0.0) / hours / into)
            power = min(max(wanted, least), most)
            if -min_discharge[at] < power < min_charge[at]:
                power = 0.0
            power_mw[at] = power
            level = min(left + ((power * into if power > 0 else power / out_of) + inflow[at]) * hours, capacity[at])
    return power_mw
