"""Which of a region's stores follow the own-load rule, and the load that each of them sees."""

import numpy as np

from hyflow.hub.arrays import HubParameters, State
from hyflow.hub.own_load import own_load_mw, with_storage_power
from hyflow.model.base import Floats, Ints
from hyflow.simulation.hub_groups import HubGroup


def serves_own_load(group: HubGroup) -> bool:
    """Batteries, heat pumps and cars do. Plants, heat networks, seasonal stores and priced loads stay on the market."""
    structure = group.structure
    large = group.generates.any() or any(store.valued or store.inflow for store in structure.storages)
    large |= structure.network is not None
    return group.draws_power and bool(structure.storages or structure.converters) and not large


def has_battery(group: HubGroup) -> bool:
    return any(store.carrier == group.structure.electricity for store in group.structure.storages)


def one_per_cell(cells: Ints) -> list[Ints]:
    """Positions in `cells`, in turns that hold no cell twice. A cell's second battery sees what its first has left."""
    left, turns = np.arange(len(cells)), []
    while len(left):
        firsts = np.sort(np.unique(cells[left], return_index=True)[1])
        turns.append(left[firsts])
        left = np.delete(left, firsts)
    return turns


def by_own_load(parameters: HubParameters, state: State, residual_mw: Floats) -> HubParameters:
    """With every store held to the rule. `residual_mw` [hub, step] is the electricity that the cell lacks.

    A battery's surplus is its cell's own generation. That of a heat buffer or a car is the spare power of the
    converters that fill it, which it takes up to its resting level, as a thermostat does.
    """
    structure, ruled = parameters.structure, parameters
    residual = parameters.over_steps(
        parameters.load + (np.minimum(parameters.draw, 0) * parameters.max_input[:, :, None]).sum(1)
    )
    for i, carrier in enumerate(structure.flexible_loads):
        residual[:, carrier] += parameters.min_power[:, i]
    residual[:, structure.electricity] = residual_mw
    for i, store in enumerate(structure.storages):
        set_point_mwh = np.inf if store.carrier == structure.electricity else parameters.least_final_level[:, i, -1]
        power_mw = own_load_mw(parameters, i, state.level_mwh[:, i, 0], residual[:, store.carrier], set_point_mwh)
        residual[:, store.carrier] += power_mw
        ruled = with_storage_power(ruled, i, power_mw)
    return ruled
