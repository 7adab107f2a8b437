"""Limits that follow from a hub's state. The linear programme and the merit order both use these."""

import numpy as np

from hyflow.hub.arrays import RUNNING_MW, HubParameters, State
from hyflow.model.base import Floats


def start_stop_mw(parameters: HubParameters) -> Floats:
    """The start-up and shut-down ramp of each converter: its ramp limit, or its minimum stable input if larger."""
    return np.maximum(parameters.ramp_mw, parameters.min_stable_input)


def input_range(parameters: HubParameters, previous_mw: Floats) -> tuple[Floats, Floats]:
    """The least and the most input of each converter, one step after `previous_mw` (NaN: unknown)."""
    start_stop = start_stop_mw(parameters)
    may_stop = previous_mw <= start_stop + RUNNING_MW  # allows for the solver's rounding
    least = np.where(may_stop, 0.0, previous_mw - parameters.ramp_mw)
    most = np.where(previous_mw <= RUNNING_MW, start_stop, previous_mw + parameters.ramp_mw)
    return np.fmax(parameters.min_input, least), np.fmin(parameters.max_input, most)


def storage_range(parameters: HubParameters, level_mwh: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each store can draw for one step, from `level_mwh` at the step's start."""
    left = level_mwh * parameters.kept
    hours = parameters.structure.step_hours
    least = parameters.net_charge_mw((parameters.min_level - left) / hours - parameters.inflow)
    most = parameters.net_charge_mw((parameters.capacity - left) / hours)  # all inflow may spill
    return np.maximum(least, -parameters.max_discharge), np.minimum(most, parameters.max_charge)


def steps_held(parameters: HubParameters, state: State, running: bool) -> Floats:
    """[hub, converter, step]: 1 while a converter must still run (or rest) to complete its minimum time."""
    hours = parameters.min_up_hours if running else parameters.min_down_hours
    elapsed = state.hours_in_state + np.arange(parameters.steps) * parameters.structure.step_hours
    return (((state.previous_input_mw > RUNNING_MW) == running) & (elapsed < hours - 1e-9)).astype(float)


def turnover_mw(parameters: HubParameters, carrier: int) -> Floats:
    """[hub, step]: a bound on what the load and all devices together can draw from a carrier or feed into it."""
    structure = parameters.structure
    total = np.abs(parameters.load[:, carrier]) + (np.abs(parameters.draw[:, :, carrier]) * parameters.max_input).sum(
        axis=1
    )
    for i, store in enumerate(structure.storages):
        if store.carrier == carrier:
            total = total + np.maximum(parameters.max_charge[:, i], parameters.max_discharge[:, i])
    for i, load_carrier in enumerate(structure.flexible_loads):
        if load_carrier == carrier:
            total = total + np.maximum(np.abs(parameters.min_power[:, i]), np.abs(parameters.max_power[:, i]))
    return total
