"""Limits that follow from a hub's state. The linear programme and the array band both use these."""

import numpy as np

from hyflow.hub.arrays import RUNNING_MW, Numbers, State
from hyflow.model.base import Floats


def start_stop_mw(numbers: Numbers) -> Floats:
    """A converter may start to, and stop from, its least stable input even where its ramp is slower."""
    return np.maximum(numbers.ramp_mw, numbers.min_stable_input)


def input_range(numbers: Numbers, previous_mw: Floats) -> tuple[Floats, Floats]:
    """The least and the most input of each converter, one step after `previous_mw` (NaN: unknown)."""
    leap = start_stop_mw(numbers)
    may_stop = previous_mw <= leap + RUNNING_MW  # a plan that ran down to the leap may have ended a rounding above it
    least = np.where(may_stop, 0.0, previous_mw - numbers.ramp_mw)
    most = np.where(previous_mw <= RUNNING_MW, leap, previous_mw + numbers.ramp_mw)
    return np.fmax(numbers.min_input, least), np.fmin(numbers.max_input, most)


def storage_range(numbers: Numbers, level_mwh: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each store can draw for one step, from `level_mwh` at the step's start."""
    left = level_mwh * numbers.kept
    hours = numbers.shape.step_hours

    def power(gain_mw: Floats) -> Floats:
        return gain_mw * np.where(gain_mw > 0, 1 / numbers.charge_efficiency, numbers.discharge_efficiency)

    least = power((numbers.min_level - left) / hours - numbers.inflow)
    most = power((numbers.capacity - left) / hours)  # all inflow may spill
    return np.maximum(least, -numbers.max_discharge), np.minimum(most, numbers.max_charge)


def steps_held(numbers: Numbers, state: State, running: bool) -> Floats:
    """[hub, converter, step]: 1 while a converter must still run (or rest) because of how it was left."""
    hours = numbers.min_up_hours if running else numbers.min_down_hours
    elapsed = state.hours_in_state + np.arange(numbers.steps) * numbers.shape.step_hours
    return (((state.previous_input_mw > RUNNING_MW) == running) & (elapsed < hours - 1e-9)).astype(float)


def turnover_mw(numbers: Numbers, carrier: int) -> Floats:
    """[hub, step]: a bound on what the load and all devices together can draw from a carrier or feed into it."""
    shape = numbers.shape
    total = np.abs(numbers.load[:, carrier]) + (np.abs(numbers.draw[:, :, carrier]) * numbers.max_input).sum(axis=1)
    for i, store in enumerate(shape.storages):
        if store.carrier == carrier:
            total = total + np.maximum(numbers.max_charge[:, i], numbers.max_discharge[:, i])
    for i, load_carrier in enumerate(shape.flexible_loads):
        if load_carrier == carrier:
            total = total + np.maximum(np.abs(numbers.min_power[:, i]), np.abs(numbers.max_power[:, i]))
    return total
