"""Buses that no border reaches: for good, or while a branch is out."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hyflow.grids.power.islands import Islands
from hyflow.hub.arrays import HubParameters
from hyflow.model.base import Bools, Floats
from hyflow.model.power import Topology
from hyflow.simulation.hub_groups import HubGroup, HubGroups


class Blackouts:
    """A dead island cannot trade: what it lacks is unserved, and what it has over goes nowhere."""

    def __init__(self, hubs: HubGroups) -> None:
        self._hubs = hubs
        self._islands: dict[Topology, Islands] = {}

    def _islands_in(self, topology: Topology) -> Islands:
        if topology not in self._islands:
            self._islands[topology] = Islands(self._hubs.system.power.in_topology(topology))
        return self._islands[topology]

    def cut_off(self, start: int, steps: int) -> Bools:
        """[bus, step] Whether an outage cuts it off."""
        cut_off = np.zeros((len(self._hubs.system.power.bus_names), steps), bool)
        for spell, topology in self._hubs.topologies(start, steps):
            cut_off[:, spell] = (self._islands_in(()).live & ~self._islands_in(topology).live)[:, None]
        return cut_off

    def imbalance_mw(self, start: int, draw_mw: Floats) -> tuple[Floats, Floats]:
        """For draws [bus, step]: what each bus lacks of its draw, and [step] what all dead islands have over."""
        lacking_mw, over_mw = np.zeros_like(draw_mw), np.zeros(draw_mw.shape[1])
        for spell, topology in self._hubs.topologies(start, len(over_mw)):
            islands = self._islands_in(topology)
            if not islands.live.all():
                dead = islands.members[np.unique(islands.of_bus[~islands.live])]
                net_mw, drawn_mw = dead @ draw_mw[:, spell], np.maximum(draw_mw[:, spell], 0)
                lacking_mw[:, spell] = drawn_mw * (
                    dead.T @ (np.maximum(net_mw, 0) / np.maximum(dead @ drawn_mw, 1e-12))
                )
                over_mw[spell] = np.maximum(-net_mw, 0).sum(axis=0)
        return lacking_mw, over_mw

    def at_cells(self, bus_mw: Floats) -> Floats:
        """[cell, step] from [bus, step]: each bus counts for the cell that it supplies."""
        return sparse.csr_array(self._hubs.cell_spread.T > 0) @ bus_mw


def without_cut_off_plants(group: HubGroup, parameters: HubParameters, cut_off: Bools) -> HubParameters:
    """Generators, stores of electricity and its priced loads rest while their bus is `cut_off` [bus, step]."""
    n, structure = parameters, parameters.structure
    if not (group.draws_power and cut_off.any()):
        return n
    is_off = (group.device_spread.T @ cut_off > 0.5).reshape(len(n), -1, n.steps)
    converters, stores, loads = np.split(
        is_off, np.cumsum([len(structure.converters), len(structure.storages)]), axis=1
    )
    converters &= group.generates.reshape(len(n), -1)[:, : len(structure.converters), None]
    stores &= np.array([store.carrier == structure.electricity for store in structure.storages], bool)[:, None]
    loads &= np.array([carrier == structure.electricity for carrier in structure.flexible_loads], bool)[:, None]
    return replace(
        n,
        min_input=np.where(converters, 0.0, n.min_input),
        max_input=np.where(converters, 0.0, n.max_input),
        max_charge=np.where(stores, 0.0, n.max_charge),
        max_discharge=np.where(stores, 0.0, n.max_discharge),
        min_power=np.where(loads, 0.0, n.min_power),
        max_power=np.where(loads, 0.0, n.max_power),
    )
