"""The feed that a cell's own plants fail to give, as when they lack gas."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hyflow.model.base import DISTRICT_HEAT, Floats
from hyflow.model.system import System
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.networks import HeatDispatch
from hyflow.simulation.hub_groups import gather


def without_unmet_feed(
    heat: HeatDispatch, operations: Sequence[GroupDispatch], demand_mw: Floats, system: System
) -> HeatDispatch:
    """The cell feeds that much less, and the customers of its network go short alike. Arrays are [cell, step]."""
    unmet_mw = np.zeros_like(heat.feed_mw)
    for operation in operations:
        if operation.dispatch.unserved_mw.any():
            is_heat = np.array([[name == DISTRICT_HEAT for name in hub.carriers] for hub in operation.group.batch.hubs])
            unmet_mw += operation.group.to_cell @ (operation.dispatch.unserved_mw * is_heat[..., None]).sum(axis=1)
    if not unmet_mw.any():
        return heat
    networks = np.arange(len(system.cells))
    if (grid := system.heat) is not None:
        networks[grid.node_cells[grid.node_cells >= 0]] = len(networks) + grid.node_networks[grid.node_cells >= 0]
    in_network = gather(networks.tolist(), networks.max() + 1)
    share = np.minimum((in_network @ unmet_mw) / np.maximum(in_network @ heat.feed_mw, 1e-12), 1)[networks]
    shortage_mw = heat.shortage_mw + share * (demand_mw - heat.shortage_mw)
    return replace(heat, feed_mw=heat.feed_mw - unmet_mw, shortage_mw=shortage_mw)
