"""One heat network as a hub: its cells' heating sub-hubs, joined by its pipes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from hyflow.hub.arrays import State
from hyflow.hub.sub_hubs import join, open_carriers
from hyflow.model.base import DISTRICT_HEAT
from hyflow.model.heat import HeatNetwork
from hyflow.model.hub import Carrier, FlexibleLoad, Hub, Network
from hyflow.model.values import ProfileSum
from hyflow.simulation.hub_groups import HubGroup, HubGroups

SHORTAGE = "heat_shortage"
"""The technology of the flexible loads that stand for each node's unserved heat."""


@dataclass(frozen=True)
class Member:
    """Where a cell's sub-hub is, and where its arrays are in those of its network."""

    group: int
    """Among `HubGroups.on_networks`."""
    sub_hub: int
    node: int
    carriers: list[int]
    converters: slice
    storages: slice
    flexible_loads: slice


class NetworkHub:
    """`group` holds the one hub. Its last flexible loads are the cells' unserved heat, in the order of the nodes."""

    def __init__(self, hubs: HubGroups, network: HeatNetwork, shortage_price: float) -> None:
        self.network, self.cells = network, np.array(network.cells)
        found = [
            (position, sub_hub, network.cells.index(cell))
            for position, group in enumerate(hubs.on_networks)
            for sub_hub, cell in enumerate(group.cells.tolist())
            if cell in network.cells
        ]
        parts = [hubs.on_networks[position].batch.hubs[sub_hub] for position, sub_hub, _ in found]
        nodes = [node for *_, node in found]
        for node, load_mw in enumerate(network.loads_mw):
            shortage = FlexibleLoad(DISTRICT_HEAT, 0.0, load_mw * -1.0, shortage_price, SHORTAGE)
            parts.append(Hub({DISTRICT_HEAT: Carrier()}, flexible_loads={SHORTAGE: shortage}))
            nodes.append(node)
        # A gridless carrier may be open in one cell and not in the next, and no pipe joins the two.
        shared = {DISTRICT_HEAT}.union(*map(open_carriers, parts)) - hubs.system.carriers.keys()
        hub = join(parts, shared)
        origins = [(nodes[int(position)], name) for position, name in (name.split(" ", 1) for name in hub.devices)]
        junctions = max(network.grid_nodes.values()) + 1 - len(self.cells)
        pipes = Network(
            DISTRICT_HEAT,
            (*network.loads_mw, *[0.0] * junctions),
            {name: node for name, (node, _) in zip(hub.devices, origins, strict=True)},
            network.pipe_nodes,
            network.pipe_mw,
        )
        heat = Carrier(sum(network.loads_mw, ProfileSum()))
        hub = replace(hub, carriers={**hub.carriers, DISTRICT_HEAT: heat}, network=pipes)
        places = [[(network.cells[node], name) for node, name in origins]]
        self.group = HubGroup(hubs.system, network.cells[:1], [hub], places)

        self.members: list[Member] = []
        ends, names = [0, 0, 0], list(hub.carriers)
        for position, (place, part) in enumerate(zip(found, parts, strict=False)):
            counts = (len(part.converters), len(part.storages), len(part.flexible_loads))
            starts, ends = ends, [end + count for end, count in zip(ends, counts, strict=True)]
            carriers = [names.index(name if name in shared else f"{position} {name}") for name in part.carriers]
            self.members.append(Member(*place, carriers, *map(slice, starts, ends)))

    def state(self, states: Sequence[State]) -> State:
        """From the states of `HubGroups.on_networks`."""

        def joined(name: str) -> np.ndarray:
            rows = [getattr(states[member.group], name)[member.sub_hub] for member in self.members]
            return np.concatenate([np.zeros((0, 1)), *rows])[None]

        return State(**{field.name: joined(field.name) for field in fields(State)})
