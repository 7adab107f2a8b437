"""Evaluates hubs of one structure into parameter arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hyflow.hub.arrays import NODE_LOAD, PIPE_LIMIT, HubParameters, State
from hyflow.hub.structure import structure_of
from hyflow.model.base import Floats
from hyflow.model.hub import Converter, Hub, Storage
from hyflow.model.values import NO_PROFILES, Profiles, ProfileSum, Stack, Value


def largest(value: Value, profiles: Profiles) -> float:
    """The most that a value reaches in any step."""
    return float(np.max(profiles.evaluate(value) if isinstance(value, ProfileSum) else value))


def _or(value: Value | None, default: Value) -> Value:
    return default if value is None else value


def _least_final_level(store: Storage) -> float:
    if isinstance(store.final_level, str):
        return store.initial_level if store.final_level == "initial" else 0.0
    return store.final_level


def _draw(device: Converter, carrier: str) -> Value:
    return device.outputs.get(carrier, 0.0) * -1.0 + float(carrier == device.input)


class Batch:
    """Hubs of one structure. Gives their parameters for any horizon, and their initial state."""

    def __init__(self, hubs: Sequence[Hub], step_hours: float, profiles: Profiles = NO_PROFILES) -> None:
        self.hubs = tuple(hubs)
        self.structure = structure_of(hubs[0], step_hours)

        def stack(group: str, read: Callable[[Any], Value]) -> Stack:
            return Stack([read(element) for hub in hubs for element in getattr(hub, group).values()], profiles)

        def plain(group: str, names: str) -> dict[str, Stack]:
            return {name: stack(group, _reader(name)) for name in names.split()}

        def ramp_mw(device: Converter) -> float:
            if device.ramp_per_hour is None:
                return np.inf
            return device.ramp_per_hour * largest(device.max_input, profiles) * step_hours

        self._stacks = {
            **plain("carriers", "load price max_import max_export shortage_price co2_t_per_mwh"),
            "sell_price": stack("carriers", lambda carrier: _or(carrier.sell_price, _or(carrier.price, 0.0))),
            **plain("converters", "min_input max_input min_stable_input min_up_hours min_down_hours"),
            "running_cost": stack("converters", _reader("cost")),
            "ramp_mw": stack("converters", ramp_mw),
            **plain("storages", "capacity min_level max_charge max_discharge min_charge min_discharge wear_cost"),
            **plain("storages", "charge_efficiency discharge_efficiency inflow final_value final_target final_spread"),
            **plain("storages", "offer_rise bid_fall"),
            "least_final_level": stack("storages", _least_final_level),
            "kept": stack("storages", lambda store: (1 - store.loss_per_hour) ** step_hours),
            **plain("flexible_loads", "min_power max_power value"),
        }
        draws = [_draw(device, name) for hub in hubs for device in hub.converters.values() for name in hub.carriers]
        self._draw = Stack(draws, profiles)
        self._co2_price = Stack([hub.co2_price for hub in hubs], profiles)
        self._of_network = {}
        if networks := [hub.network for hub in hubs if hub.network is not None]:
            self._of_network[NODE_LOAD] = Stack([load for network in networks for load in network.loads], profiles)
            self._of_network[PIPE_LIMIT] = Stack([mw for network in networks for mw in network.pipe_mw], profiles)
        self.initial_state = State(
            level_mwh=self._evaluate(stack("storages", _reader("initial_level")), 0, 1),
            previous_input_mw=self._evaluate(
                stack("converters", lambda device: _or(device.previous_input, np.nan)), 0, 1
            ),
            hours_in_state=self._evaluate(stack("converters", _reader("hours_in_state")), 0, 1),
        )

    def __len__(self) -> int:
        return len(self.hubs)

    def parameters(self, start: int, steps: int) -> HubParameters:
        arrays: dict[str, Any] = {name: self._evaluate(stack, start, steps) for name, stack in self._stacks.items()}
        co2_cost = arrays["co2_t_per_mwh"] * self._evaluate(self._co2_price, start, steps)
        arrays["price"], arrays["sell_price"] = arrays["price"] + co2_cost, arrays["sell_price"] + co2_cost
        draw = self._draw.window(start, steps)
        draw = draw.reshape(len(self), len(self.structure.converters), len(self.structure.carriers), draw.shape[-1])
        extra = {name: self._evaluate(stack, start, steps) for name, stack in self._of_network.items()}
        return HubParameters(self.structure, steps, draw=draw, extra=extra, **arrays)

    def _evaluate(self, stack: Stack, start: int, steps: int) -> Floats:
        values = stack.window(start, steps)
        return values.reshape(len(self), len(values) // len(self), values.shape[-1])


def _reader(name: str) -> Callable[[Any], Value]:
    return lambda element: _or(getattr(element, name), 0.0)
