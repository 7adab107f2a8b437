"""A hub's network as the arrays that its merit order takes."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hyflow.hub.arrays import NODE_LOAD, PIPE_LIMIT, Dispatch, HubParameters
from hyflow.hub.fast.network_kernel import Elements, Graph
from hyflow.hub.structure import CarrierStructure, HubStructure, NetworkStructure
from hyflow.model.base import Bools, Floats

_OPEN = CarrierStructure(connected=True, two_prices=False, limited=False, shortage=False)


@lru_cache(maxsize=512)
def graph_of(network: NetworkStructure) -> Graph:
    """The last two elements, the exchange and the unserved load, stay at zero."""
    origins = np.array(network.pipe_nodes, np.int64).ravel()
    leaving = np.argsort(origins, kind="stable")
    firsts = np.searchsorted(origins[leaving], np.arange(network.nodes + 1))
    return Graph(np.array([*network.device_nodes, 0, 0], np.int64), origins, leaving, firsts)


def elements_of(n: HubParameters, key: Floats, tie_key: Floats, low: Floats, high: Floats, draw: Floats) -> Elements:
    terms = (key, tie_key, low, high, draw, n.over_steps(n.extra[NODE_LOAD]), n.over_steps(n.extra[PIPE_LIMIT]))
    return Elements(*map(np.ascontiguousarray, terms))


def devices_on(structure: HubStructure, carriers: set[int | None]) -> Bools:
    """[device] Whether it draws or yields one of these carriers."""
    converters = [not carriers.isdisjoint(converter.carriers) for converter in structure.converters]
    others = [*(store.carrier for store in structure.storages), *structure.flexible_loads]
    return np.array(converters + [carrier in carriers for carrier in others], bool)


def side_carriers(structure: HubStructure) -> set[int | None]:
    """The carriers beside a network's own that tie devices together, such as an electrolyser's product."""
    if structure.network is None:
        return set()
    return {k for k, carrier in enumerate(structure.carriers) if not carrier.open and k != structure.network.carrier}


def holding(n: HubParameters, dispatch: Dispatch, devices: Bools | bool = False) -> HubParameters:
    """With these devices, and all on side carriers, held to a dispatch. A network then fits the merit order."""
    structure, side = n.structure, side_carriers(n.structure)
    held = (devices_on(structure, side) | devices)[:, None]
    if not held.any():
        return n
    converters, stores, loads = np.split(held, np.cumsum([len(structure.converters), len(structure.storages)]))
    carriers = tuple(_OPEN if k in side else carrier for k, carrier in enumerate(structure.carriers))
    return replace(
        n,
        structure=replace(structure, carriers=carriers),
        min_input=np.where(converters, dispatch.input_mw, n.min_input),
        max_input=np.where(converters, dispatch.input_mw, n.max_input),
        max_charge=np.where(stores, dispatch.storage_mw, n.max_charge),
        max_discharge=np.where(stores, -dispatch.storage_mw, n.max_discharge),
        min_power=np.where(loads, dispatch.flexible_mw, n.min_power),
        max_power=np.where(loads, dispatch.flexible_mw, n.max_power),
    )
