"""A group's sub-hubs as columns and rows of the rationing programme, with all that could stand in for their gas."""

import numpy as np

from hyflow.hub.arrays import NODE_LOAD, PIPE_LIMIT
from hyflow.hub.limits import storage_range
from hyflow.model.base import Bools, Floats, Ints
from hyflow.simulation.gas import order
from hyflow.simulation.gas.programme import Bounds, StepProgramme
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.network_hub import SHORTAGE

_ROUNDING_MW = 1e-7
_CARRYING_COST = 1e-3
"""Among equals, a heat network's cells are served by their own boilers."""
_LOSS_MARGIN = 1.01
"""A heat network's rations allow for pipes that lose more than was planned."""


def gas_per_input(operation: GroupDispatch) -> Floats:
    """[sub-hub, converter, step]; negative where it makes gas."""
    return operation.true.over_steps(operation.true.draw[:, :, operation.group.gas])


def converter_cells(operation: GroupDispatch) -> Ints:
    """[sub-hub, converter]"""
    group = operation.group
    return group.device_cells.reshape(len(group), -1)[:, : len(group.structure.converters)]


def leaves_gas_unused(operation: GroupDispatch) -> Bools:
    """[sub-hub, converter] Whether it burns less than its ration in any step."""
    ration_mw = operation.true.max_input
    is_rationed = ration_mw < operation.unrationed_mw[..., : operation.true.steps]
    return np.asarray((is_rationed & (operation.dispatch.input_mw < ration_mw - _ROUNDING_MW)).any(axis=-1))


class Burners:
    """Each step stands alone, but for the levels of the stores, whose content is worth what their plan says.

    A converter may also be granted *headroom*: gas that it does not need here, but may burn in its own plan.
    """

    def __init__(
        self, operation: GroupDispatch, programme: StepProgramme, use_rows: Ints, rationed: GroupDispatch | None
    ) -> None:
        """Converters that make gas keep to their plan. `rationed` is the group's plan under earlier rations: its
        stores keep to that, and its committed plants get no more than they could use of theirs."""
        self.operation, self._programme, n = operation, programme, operation.true
        structure, gas, self._level_mwh = n.structure, gas_per_input(operation), operation.state.level_mwh
        self._burns = np.asarray((gas > 0).any(axis=-1))
        self.max_input_mw = np.full_like(gas, np.inf)
        price = n.price * np.array([carrier.open for carrier in structure.carriers])[:, None]
        cost = n.running_cost + (n.draw * price[:, None]).sum(axis=2)
        self._rationed, ceiling_mw = rationed, np.array(np.inf)
        if rationed is not None:
            is_held = rationed.bidding.committed & leaves_gas_unused(rationed)
            ceiling_mw = np.where(is_held[..., None], rationed.dispatch.input_mw, np.inf)
        makes, planned_mw = (gas < 0).any(axis=-1, keepdims=True), operation.dispatch.input_mw
        self._most_mw = np.where(makes, planned_mw, np.minimum(n.max_input, ceiling_mw))
        least_mw = np.where(makes, planned_mw, n.min_input * ~self._burns[..., None])
        self._inputs = programme.columns(least_mw, self._most_mw, cost)
        programme.add(use_rows[converter_cells(operation)], self._inputs, gas)
        self._has_choice = operation.group.draws_power or structure.network is not None
        if self._has_choice:
            self._add_headroom(gas, use_rows)

        stored = [store.carrier for store in structure.storages]
        cost = price[:, stored] - operation.dispatch.level_value
        self._stores = programme.columns(0.0, 0.0, cost)
        is_shortage = (np.array(operation.group.technologies) == SHORTAGE).reshape(len(n), -1)
        is_shortage = is_shortage[:, len(structure.converters) + len(stored) :, None]
        value = np.where(is_shortage, order.PROTECTED_CUSTOMERS, n.value)
        loads = programme.columns(
            n.min_power * np.where(is_shortage, _LOSS_MARGIN, 1),
            n.max_power,
            price[:, list(structure.flexible_loads)] - value,
        )
        for k, carrier in enumerate(structure.carriers):
            if not carrier.open:
                self._add_balance(k, loads)

    def _add_headroom(self, gas: Floats, use_rows: Ints) -> None:
        """What was planned comes before what was not, and boilers before power plants."""
        operation, programme, n = self.operation, self._programme, self.operation.true
        is_plant = operation.group.generates.reshape(len(n), -1)[:, : gas.shape[1], None]
        worth = order.HEADROOM * (1 + ~is_plant + 2 * (operation.dispatch.input_mw > _ROUNDING_MW)) * gas
        self._headroom = programme.columns(0.0, n.max_input * self._burns[..., None], -worth)
        programme.add(use_rows[converter_cells(operation)], self._headroom, gas)
        rows = programme.rows(-self._most_mw)
        for columns in (self._inputs, self._headroom, programme.columns(0.0, n.max_input, 0.0)):
            programme.add(rows, columns, 1.0)

    def _add_balance(self, k: int, loads: Ints) -> None:
        programme, n = self._programme, self.operation.true
        structure, network = n.structure, n.structure.network
        if network is not None and network.carrier == k:
            rows = programme.rows(n.extra[NODE_LOAD] * _LOSS_MARGIN)
            ends = np.reshape(network.pipe_nodes, (-1, 2)).T.astype(int)
            for start, end in (ends, ends[::-1]):
                pipes = programme.columns(0.0, n.extra[PIPE_LIMIT], _CARRYING_COST)
                programme.add(rows[:, start], pipes, 1.0)
                programme.add(rows[:, end], pipes, -1.0)
            rows = rows[:, list(network.device_nodes)]
        else:
            rows = programme.rows(n.load[:, k, None])
            if structure.carriers[k].connected:
                trade = programme.columns(-n.max_export[:, k, None], n.max_import[:, k, None], n.price[:, k, None])
                programme.add(rows, trade, -1.0)
            if structure.carriers[k].shortage:
                unserved = programme.tranches(np.maximum(n.load[:, k, None], 0), order.PROTECTED_CUSTOMERS)
                programme.add(rows, unserved, -1.0)
        columns = np.hstack([self._inputs, self._stores, loads])
        on_it = np.array([*(store.carrier for store in structure.storages), *structure.flexible_loads]) == k
        draw = n.over_steps(n.draw[:, :, k])
        programme.add(rows, columns, np.hstack([draw, np.broadcast_to(on_it[:, None], (len(n), len(on_it), n.steps))]))

    def bounds(self, step: int) -> Bounds:
        if self._rationed is not None:
            storage_mw = self._rationed.dispatch.storage_mw[..., step]
            return self._stores, storage_mw, storage_mw
        least_mw, most_mw = storage_range(self.operation.true.during(step, step + 1), self._level_mwh)
        return self._stores, least_mw[..., 0], most_mw[..., 0]

    def take(self, step: int, values: Floats | None) -> float:
        """Note a step's rations; without `values` it goes as planned. Gives the gas that was granted as headroom."""
        n, planned = self.operation.true.during(step, step + 1), self.operation.dispatch
        storage_mw, spare_mw = planned.storage_mw[..., step], 0.0
        if values is not None:
            storage_mw, input_mw = values[self._stores], np.maximum(values[self._inputs], 0)
            enough_mw = planned.input_mw[..., step]
            if self._has_choice:
                input_mw, enough_mw = input_mw + np.maximum(values[self._headroom], 0), n.max_input[..., 0]
                spare_mw = float((values[self._headroom] * n.draw[:, :, self.operation.group.gas, 0]).sum())
            self.max_input_mw[..., step] = np.where(
                self._burns & (input_mw < enough_mw - _ROUNDING_MW), input_mw, np.inf
            )
        level_mwh = self._level_mwh * n.kept + n.level_gain_mw(storage_mw[..., None]) * n.structure.step_hours
        self._level_mwh = np.clip(level_mwh, n.min_level, n.capacity)
        return spare_mw
