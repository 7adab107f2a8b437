"""Hubs of one structure as arrays: their parameters over a horizon, their state, and their dispatch.

Every array is [hub, carrier or device, step]. An array that does not change in time has one step only.
"""

from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from hyflow.hub.structure import HubStructure
from hyflow.kernels import kernel
from hyflow.model.base import Floats, Ints

RUNNING_MW = 1e-7
"""A converter with more input than this is running."""
NODE_LOAD, PIPE_LIMIT = "node_load", "pipe_limit"
"""The keys in `HubParameters.extra` of a network's loads [hub, node, step] and limits [hub, pipe, step]."""


def period_means(values: Floats, edges: Ints) -> Floats:
    """The means along the last axis, from each of `edges` up to the next."""
    rows = np.require(values, float, ("C", "W")).reshape(-1, values.shape[-1])
    return _row_means(rows, edges).reshape(*values.shape[:-1], len(edges) - 1)


@kernel
def _row_means(rows: Floats, edges: Ints) -> Floats:
    means = np.empty((len(rows), len(edges) - 1))
    for row in range(len(rows)):
        for period in range(len(edges) - 1):
            total = 0.0
            for step in range(edges[period], edges[period + 1]):
                total += rows[row, step]
            means[row, period] = total / (edges[period + 1] - edges[period])
    return means


@dataclass(frozen=True, eq=False)
class _Arrays:
    def _map(self, change: Callable[[Floats], Floats]) -> Self:
        result = object.__new__(type(self))  # `replace` would take a tenth of the redispatch's time
        changed = vars(result)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                value = change(value)
            elif isinstance(value, dict):
                value = {key: change(array) for key, array in value.items()}
            changed[name] = value
        return result

    def take(self, hubs: Ints | slice) -> Self:
        """The arrays of the selected hubs."""
        return self._map(lambda array: array[hubs])

    def copy(self) -> Self:
        return self._map(np.copy)

    def during(self, start: int, stop: int) -> Self:
        """Views of the steps from `start` up to, but not including, `stop`."""
        return self._map(lambda array: array if array.shape[-1] == 1 else array[..., start:stop])

    def averaged(self, edges: Ints) -> Self:
        """The means over the periods between these steps."""
        return self._map(lambda array: array if array.shape[-1] == 1 else period_means(array, edges))


@dataclass(frozen=True, eq=False)
class State(_Arrays):
    """The initial conditions of a horizon: storage levels, and each converter's last input and time on or off."""

    level_mwh: Floats
    previous_input_mw: Floats
    """Each converter's input in the step before; NaN where unknown."""
    hours_in_state: Floats


@dataclass(frozen=True, eq=False)
class HubParameters(_Arrays):
    """The attributes of `model.hub`, evaluated. Prices include the price of CO2."""

    structure: HubStructure
    steps: int
    # carriers
    load: Floats
    price: Floats
    sell_price: Floats
    max_import: Floats
    max_export: Floats
    shortage_price: Floats
    co2_t_per_mwh: Floats
    # converters
    draw: Floats
    """[hub, converter, carrier, step]: what one MW of input takes from each carrier; outputs are negative."""
    min_input: Floats
    max_input: Floats
    running_cost: Floats
    ramp_mw: Floats
    """The most that the input may change from one step to the next."""
    min_stable_input: Floats
    min_up_hours: Floats
    min_down_hours: Floats
    # storages
    capacity: Floats
    min_level: Floats
    least_final_level: Floats
    max_charge: Floats
    max_discharge: Floats
    min_charge: Floats
    min_discharge: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    kept: Floats
    """The share of the level that is left after one step's standing loss."""
    wear_cost: Floats
    inflow: Floats
    final_value: Floats
    final_target: Floats
    final_spread: Floats
    offer_rise: Floats
    bid_fall: Floats
    # flexible loads
    min_power: Floats
    max_power: Floats
    value: Floats
    extra: Mapping[str, Floats] = field(default_factory=dict)
    """[hub, any length]: the parameters of the model's extensions."""

    def __len__(self) -> int:
        return len(self.load)

    def during(self, start: int, stop: int) -> Self:
        result = super().during(start, stop)
        vars(result)["steps"] = stop - start
        return result

    def averaged(self, edges: Ints) -> Self:
        result = super().averaged(edges)
        vars(result)["steps"] = len(edges) - 1
        return result

    def over_steps(self, array: Floats) -> Floats:
        """A copy of `array` with a value for every step of the horizon."""
        return array.repeat(self.steps, axis=-1) if array.shape[-1] == 1 else np.array(array)

    def pinned(self, exchange_mw: Floats) -> Self:
        """A copy with the net import of electricity fixed to `exchange_mw` [hub, first steps], unless that is NaN."""
        most_in, most_out = self.over_steps(self.max_import), self.over_steps(self.max_export)
        first = (slice(None), self.structure.electricity, slice(exchange_mw.shape[-1]))
        most_in[first] = np.fmin(most_in[first], exchange_mw)
        most_out[first] = np.fmin(most_out[first], -exchange_mw)
        return replace(self, max_import=most_in, max_export=most_out)

    def costless(self) -> Self:
        """A copy with the same limits, in which all prices, costs and values are zero."""
        priced = ("price", "sell_price", "shortage_price", "running_cost", "wear_cost", "value", "final_value")
        zeros: dict[str, Any] = {
            name: np.zeros((*getattr(self, name).shape[:-1], 1)) for name in (*priced, "offer_rise", "bid_fall")
        }
        return replace(self, **zeros)

    def free_at_end(self) -> Self:
        """A copy in which no store must reach a final level."""
        return replace(self, least_final_level=np.zeros_like(self.least_final_level))

    def valued(self, value: Floats, target_mwh: Floats, spread: Floats) -> Self:
        """A copy with this terminal value for every store; see `model.hub.Storage.final_value`."""
        structure = replace(
            self.structure, storages=tuple(replace(store, valued=True) for store in self.structure.storages)
        )
        return replace(self, structure=structure, final_value=value, final_target=target_mwh, final_spread=spread)

    def net_charge_mw(self, gain_mw: Floats) -> Floats:
        """The inverse of `level_gain_mw`."""
        return gain_mw * np.where(gain_mw > 0, 1 / self.charge_efficiency, self.discharge_efficiency)

    def level_gain_mw(self, storage_mw: Floats) -> Floats:
        """η_c·charge − discharge/η_d for a net charge `storage_mw`, with η the efficiencies of the two directions."""
        return storage_mw * np.where(storage_mw > 0, self.charge_efficiency, 1 / self.discharge_efficiency)


@dataclass(frozen=True, eq=False)
class Dispatch(_Arrays):
    """The operation of hubs: each device's power, the storage levels and the exchange of each carrier."""

    input_mw: Floats
    storage_mw: Floats
    """Charge minus discharge."""
    level_mwh: Floats
    """The storage level at the end of the step."""
    spill_mw: Floats
    level_value: Floats
    """What one more MWh in store would be worth, EUR/MWh; zero in a model with integer decisions."""
    flexible_mw: Floats
    exchange_mw: Floats
    """Import minus export."""
    unserved_mw: Floats
    extra: Mapping[str, Floats] = field(default_factory=dict)
    """[hub, any length]: the variables of the model's extensions."""

    @classmethod
    def idle(cls, parameters: HubParameters) -> Self:
        structure = parameters.structure

        def zeros(elements: Sized) -> Floats:
            return np.zeros((len(parameters), len(elements), parameters.steps))

        return cls(
            input_mw=zeros(structure.converters),
            storage_mw=zeros(structure.storages),
            level_mwh=zeros(structure.storages),
            spill_mw=zeros(structure.storages),
            level_value=zeros(structure.storages),
            flexible_mw=zeros(structure.flexible_loads),
            exchange_mw=zeros(structure.carriers),
            unserved_mw=zeros(structure.carriers),
        )

    @classmethod
    def join(cls, pieces: Sequence[Self], axis: int) -> Self:
        """Concatenate dispatches: hubs along axis 0, steps along axis -1."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(piece, name) for piece in pieces], axis) for name in cls._array_names()
        }
        extra = {key: np.concatenate([piece.extra[key] for piece in pieces], axis) for key in pieces[0].extra}
        return cls(**arrays, extra=extra)

    @classmethod
    def blend(cls, first: Self, second: Self, weight: Floats) -> Self:
        """The dispatch that lies `weight` of the way from `first` to `second`."""
        arrays: dict[str, Any] = {
            name: (1 - weight) * getattr(first, name) + weight * getattr(second, name) for name in cls._array_names()
        }
        return cls(**arrays)

    @classmethod
    def _array_names(cls) -> list[str]:
        return [name for name in cls.__dataclass_fields__ if name != "extra"]

    def without_extra(self) -> Self:
        """A copy without the variables of extensions, which have other axes and cannot be cut or joined by step."""
        return replace(self, extra={})

    def put(self, hubs: Ints | slice, start: int, other: Self) -> None:
        """Overwrite these hubs from step `start` on, as far as both reach."""
        steps = min(other.exchange_mw.shape[-1], self.exchange_mw.shape[-1] - start)
        for name in self._array_names():
            getattr(self, name)[hubs, :, start : start + steps] = getattr(other, name)[..., :steps]


def state_after(state: State, dispatch: Dispatch, step_hours: float) -> State:
    """The state once all steps of `dispatch` have passed."""
    running = dispatch.input_mw > RUNNING_MW
    last = running[..., -1:]
    unchanged = np.cumprod((running == last)[..., ::-1], axis=-1).sum(axis=-1, keepdims=True)
    throughout = (unchanged == running.shape[-1]) & (last == (state.previous_input_mw > RUNNING_MW))
    return State(
        level_mwh=dispatch.level_mwh[..., -1:].copy(),
        previous_input_mw=dispatch.input_mw[..., -1:].copy(),
        hours_in_state=unchanged * step_hours + np.where(throughout, state.hours_in_state, 0.0),
    )


def states_along(state: State, dispatch: Dispatch, step_hours: float) -> State:
    """The state at the start of every step of a dispatch that began in `state`."""
    previous = np.concatenate([state.previous_input_mw, dispatch.input_mw[..., :-1]], axis=-1)
    running, step = previous > RUNNING_MW, np.arange(previous.shape[-1])
    switched = np.concatenate([np.zeros_like(running[..., :1]), running[..., 1:] != running[..., :-1]], axis=-1)
    since = np.maximum.accumulate(switched * step, axis=-1)
    return State(
        level_mwh=np.concatenate([state.level_mwh, dispatch.level_mwh[..., :-1]], axis=-1),
        previous_input_mw=previous,
        hours_in_state=(step - since) * step_hours + np.where(since == 0, state.hours_in_state, step_hours),
    )


def step_costs_eur(parameters: HubParameters, dispatch: Dispatch) -> Floats:
    """[hub, step]: purchases less sales, plus running cost and wear, less the value of flexible loads.

    The terminal value and the price of unserved load steer the plan but are no cost.
    """
    exchange = dispatch.exchange_mw
    per_hour = (
        (exchange * np.where(exchange > 0, parameters.price, parameters.sell_price)).sum(axis=1)
        + (dispatch.input_mw * parameters.running_cost).sum(axis=1)
        + (np.maximum(-dispatch.storage_mw, 0) * parameters.wear_cost).sum(axis=1)
        - (dispatch.flexible_mw * parameters.value).sum(axis=1)
    )
    return per_hour * parameters.structure.step_hours


def device_draw_mw(parameters: HubParameters, dispatch: Dispatch, carrier: int) -> Floats:
    """[hub, device, step]: what converters, then storages, then flexible loads take from a carrier."""
    structure = parameters.structure
    stores = np.array([device.carrier == carrier for device in structure.storages], float).reshape(-1, 1)
    loads = np.array([load_carrier == carrier for load_carrier in structure.flexible_loads], float).reshape(-1, 1)
    converters = dispatch.input_mw * parameters.draw[:, :, carrier]
    return np.concatenate([converters, dispatch.storage_mw * stores, dispatch.flexible_mw * loads], axis=1)


def imbalance_mw(parameters: HubParameters, dispatch: Dispatch) -> Floats:
    """[hub, carrier, step]: load plus the devices' draw, less exchange and unserved load. Zero where balanced."""
    draws = [
        device_draw_mw(parameters, dispatch, carrier).sum(axis=1)
        for carrier in range(len(parameters.structure.carriers))
    ]
    return parameters.load + np.stack(draws, axis=1) - dispatch.exchange_mw - dispatch.unserved_mw
