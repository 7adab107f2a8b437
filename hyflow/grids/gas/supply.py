"""From where each node of a gas grid is supplied, and which way its stations then work."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hyflow.model.base import Floats, Ints
from hyflow.model.gas import GasGrid

FROM_ENTRIES = 0
UNSUPPLIED = -1


@dataclass(frozen=True, eq=False)
class SupplyAreas:
    areas: Ints
    """[node] `FROM_ENTRIES`, `UNSUPPLIED`, or n where the n-th of `store_nodes` holds the pressure."""
    store_nodes: Ints
    directions: Ints
    """[station] 1 if it holds its outlet, -1 if it is reversed and holds its inlet, and 0 if it is shut."""


def trace_supply(grid: GasGrid, entries: Ints, shut_stations: Collection[int] = ()) -> SupplyAreas:
    """Follows the gas from these entries, and then from the largest store that it has not reached, and so on.

    A compressor is reversed only if gas cannot get to its inlet otherwise. A regulator is then shut.
    """
    nodes = len(grid.node_names)
    neighbours: dict[int, list[int]] = defaultdict(list)
    for start, end in np.delete(grid.pipe_nodes, grid.shut_pipes, axis=0).tolist():
        neighbours[start].append(end)
        neighbours[end].append(start)
    passages: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    # A pipe leads into a station's outlet only once all else is explored: compressors first, then down the levels.
    delays: dict[int, tuple[int, float]] = {}
    for station, (inlet, outlet) in enumerate(grid.station_nodes.tolist()):
        if station not in shut_stations:
            passages[inlet].append((station, outlet, 1))
            delays[outlet] = (1, 0.0) if grid.is_compressor[station] else (2, -grid.station_bar[station])
            if grid.is_compressor[station]:
                passages[outlet].append((station, inlet, -1))
    areas, directions, order = [UNSUPPLIED] * nodes, np.zeros(len(grid.station_names), dtype=np.int64), count()

    def spread(sources: list[int], area: int) -> None:
        waiting: list[tuple[tuple[int, float], int, int]] = []

        def claim(node: int) -> None:
            areas[node] = area
            for other in neighbours[node]:
                heappush(waiting, (delays.get(other, (0, 0.0)), next(order), other))
            for station, other, direction in passages[node]:
                if areas[other] == UNSUPPLIED:
                    directions[station] = direction
                    claim(other)

        for node in sources:
            areas[node] = area
        for node in sources:
            claim(node)
        while waiting:
            if areas[node := heappop(waiting)[-1]] == UNSUPPLIED:
                claim(node)

    spread(grid.entry_nodes[entries].tolist(), FROM_ENTRIES)
    store_nodes = []
    for node in _stores_by_rank(grid).tolist():
        if areas[node] == UNSUPPLIED:
            store_nodes.append(node)
            spread([node], len(store_nodes))
    return SupplyAreas(np.array(areas), np.array(store_nodes, dtype=np.int64), directions)


def _stores_by_rank(grid: GasGrid) -> Ints:
    """The stores' nodes: those of the highest level first, and among them the largest."""
    cells = np.flatnonzero(grid.storage_nodes >= 0)
    nodes, rate_mw = grid.storage_nodes[cells], np.array(grid.storage_rate_mw or [0.0] * len(grid.storage_nodes))
    return nodes[np.lexsort((-rate_mw[cells], -grid.max_bar[nodes]))]


def pressure_zones(grid: GasGrid) -> Ints:
    """[node] A label that all nodes share which pipes join."""
    nodes = len(grid.node_names)
    graph = sparse.csr_array((np.ones(len(grid.pipe_nodes)), tuple(grid.pipe_nodes.T)), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


def set_pressure_bar(grid: GasGrid) -> Floats:
    """[node] The highest pressure that an entry or a station holds in its zone; else the middle of its limits."""
    zones = pressure_zones(grid)
    held_bar = np.full(zones.max() + 1, np.nan)
    np.fmax.at(held_bar, zones[grid.entry_nodes], grid.entry_bar)
    np.fmax.at(held_bar, zones[grid.station_nodes[:, 1]], grid.station_bar)
    return np.where(np.isnan(held_bar[zones]), (grid.min_bar + grid.max_bar) / 2, held_bar[zones])
