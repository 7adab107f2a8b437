"""Splitting a hub into sub-hubs that can be dispatched independently.

Devices that meet only at a connection with one price and no limit do not constrain each other, so the sum of the
sub-hubs' optima is the hub's optimum. A cell's battery, its heat pumps and its district heating are such sub-hubs.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf

import networkx as nx
import numpy as np

from hyflow.hub.batch import Batch
from hyflow.hub.structure import carrier_structure
from hyflow.model.hub import Carrier, Hub
from hyflow.model.values import Profiles


def open_carriers(hub: Hub) -> set[str]:
    """The carriers that are traded at one price in any amount."""
    return {name for name, carrier in hub.carriers.items() if carrier_structure(carrier).open}


def split(hub: Hub, across: Collection[str]) -> list[Hub]:
    """The sub-hubs that remain when the carriers `across` couple no devices.

    In each sub-hub those carriers come first, without their load and limits.
    """
    touched = {
        **{name: (device.input, *device.outputs) for name, device in hub.converters.items()},
        **{name: (device.carrier,) for name, device in hub.storages.items()},
        **{name: (device.carrier,) for name, device in hub.flexible_loads.items()},
    }
    graph = nx.Graph()
    graph.add_nodes_from(("carrier", name) for name in hub.carriers if name not in across)
    graph.add_nodes_from(("device", name) for name in touched)
    for device, carriers in touched.items():
        graph.add_edges_from((("device", device), ("carrier", name)) for name in carriers if name not in across)
    sub_hubs = []
    for nodes in nx.connected_components(graph):
        devices = {name for kind, name in nodes if kind == "device"}
        used = {carrier for name in devices for carrier in touched[name]}
        shared = {name: _bare(carrier) for name, carrier in hub.carriers.items() if name in across and name in used}
        internal = {name: carrier for name, carrier in hub.carriers.items() if ("carrier", name) in nodes}
        sub_hubs.append(
            replace(
                hub,
                carriers=shared | internal,
                converters={name: device for name, device in hub.converters.items() if name in devices},
                storages={name: device for name, device in hub.storages.items() if name in devices},
                flexible_loads={name: device for name, device in hub.flexible_loads.items() if name in devices},
            )
        )
    return sub_hubs


def _bare(carrier: Carrier) -> Carrier:
    return Carrier(price=0.0 if carrier.price is None else carrier.price, co2_t_per_mwh=carrier.co2_t_per_mwh)


def join(hubs: Sequence[Hub], shared: Collection[str]) -> Hub:
    """The hubs as one, in which only the carriers `shared` are common; these take the first hub's terms.

    Devices, and the other carriers, keep their order, and get their hub's position in front of their name.
    """
    carriers: dict[str, Carrier] = {}
    converters, storages, flexible_loads = {}, {}, {}
    for position, hub in enumerate(hubs):
        new = {name: name if name in shared else f"{position} {name}" for name in hub.carriers}
        for name, carrier in hub.carriers.items():
            carriers.setdefault(new[name], carrier)
        for name, device in hub.converters.items():
            outputs = {new[carrier]: ratio for carrier, ratio in device.outputs.items()}
            converters[f"{position} {name}"] = replace(device, input=new[device.input], outputs=outputs)
        for name, store in hub.storages.items():
            storages[f"{position} {name}"] = replace(store, carrier=new[store.carrier])
        for name, load in hub.flexible_loads.items():
            flexible_loads[f"{position} {name}"] = replace(load, carrier=new[load.carrier])
    return Hub(carriers, converters, storages, flexible_loads, hubs[0].co2_price)


def without_idle_limits(hub: Hub, profiles: Profiles) -> Hub:
    """The same hub without the connection limits that its load and devices can never reach."""
    carriers = dict(hub.carriers)
    for name, carrier in hub.carriers.items():
        structure = carrier_structure(carrier)
        if structure.connected and structure.limited and not _can_bind(hub, name, profiles):
            carriers[name] = replace(carrier, max_import=inf, max_export=inf)
    return replace(hub, carriers=carriers)


def _can_bind(hub: Hub, name: str, profiles: Profiles) -> bool:
    on_carrier = Hub(
        {key: carrier if key == name else Carrier() for key, carrier in hub.carriers.items()},
        {key: device for key, device in hub.converters.items() if name == device.input or name in device.outputs},
        {key: device for key, device in hub.storages.items() if device.carrier == name},
        {key: device for key, device in hub.flexible_loads.items() if device.carrier == name},
    )
    parameters = Batch([on_carrier], 1.0, profiles).parameters(0, profiles.values.shape[1])
    k = list(hub.carriers).index(name)
    load = parameters.load[:, k]
    charge, discharge = parameters.max_charge.sum(axis=1), parameters.max_discharge.sum(axis=1)
    draw = parameters.draw[:, :, k] * parameters.max_input
    most_in = load + np.maximum(draw, 0).sum(axis=1) + charge + np.maximum(parameters.max_power, 0).sum(axis=1)
    most_out = -load - np.minimum(draw, 0).sum(axis=1) + discharge - np.minimum(parameters.min_power, 0).sum(axis=1)
    return bool(
        (most_in > parameters.max_import[:, k] + 1e-9).any() or (most_out > parameters.max_export[:, k] + 1e-9).any()
    )
