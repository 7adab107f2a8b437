"""Diameters for pipes that have none."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from hyflow.grids.gas.draws import node_draw_mw
from hyflow.grids.gas.loops import LoopSolver
from hyflow.grids.gas.physics import compressibility, pipe_friction, velocity_m_per_s
from hyflow.grids.piping import AMBIENT_BAR, DIAMETERS_MM, smallest_diameter
from hyflow.model.base import Bools, Floats
from hyflow.model.gas import GasGrid


def size_pipes(
    grid: GasGrid,
    unknown: Bools,
    draw_mw: Floats,
    storage_mw: Floats,
    max_velocity_m_per_s: float,
    transit_mw: Floats | None = None,
) -> GasGrid:
    """Widen the `unknown` pipes to the smallest sizes that carry each design case, a row of `draw_mw`.

    A pipe fits if the gas keeps below the velocity limit at the lowest allowed pressure, and p² falls no faster than
    `allowed_gradient`. Flows shift as pipes widen, so this repeats; it ends because no pipe ever narrows.
    """
    gas, sizes = grid.properties, DIAMETERS_MM[:, None]
    draws = node_draw_mw(grid, draw_mw, storage_mw, transit_mw) / gas.mj_per_kg
    lowest_bar = grid.min_bar[grid.pipe_nodes].min(axis=1) + AMBIENT_BAR
    gradient = allowed_gradient(grid, feeding=draws.min(axis=0) < 0) / compressibility(gas, lowest_bar, lowest_bar)
    per_km = pipe_friction(gas, 1.0, sizes, grid.roughness_mm)
    while True:
        flows = np.abs(LoopSolver(grid).solve(draws).flow_kg_per_s[:, : len(unknown)])
        flow = np.nan_to_num(flows).max(axis=0)
        fits = (per_km.drop(flow) <= gradient) & (
            velocity_m_per_s(gas, flow, sizes, lowest_bar) <= max_velocity_m_per_s
        )
        needed_mm = smallest_diameter(fits)
        narrow = unknown & (needed_mm > grid.diameter_mm)
        if not narrow.any():
            return grid
        # One size at a time: a pipe that jumped ahead would draw its parallel paths' flow onto itself.
        next_mm = DIAMETERS_MM[np.searchsorted(DIAMETERS_MM[:-1], grid.diameter_mm, side="right")]
        grid = replace(grid, diameter_mm=np.where(narrow, next_mm, grid.diameter_mm))


def allowed_gradient(grid: GasGrid, feeding: Bools) -> Floats:
    """Per pipe, in bar² per km: (p_fixed² − p_min²) / the zone's longest distance from an entry or a station's outlet.

    A zone is a set of nodes joined by pipes, and p_fixed the lowest set pressure in it. If no pipe is steeper, no node
    falls below its limit p_min. In a zone with `feeding` nodes the same goes for the headroom up to p_max.
    """
    nodes = len(grid.node_names)
    # A sparse matrix would add up the lengths of twin pipes, so only the shortest between two nodes enters.
    by_length = np.argsort(grid.length_km, kind="stable")
    shortest = by_length[np.unique(grid.pipe_nodes[by_length], axis=0, return_index=True)[1]]
    graph = sparse.csr_array((grid.length_km[shortest], tuple(grid.pipe_nodes[shortest].T)), shape=(nodes, nodes))
    _, zones = connected_components(graph, directed=False)
    fixed = np.concatenate([grid.entry_nodes, grid.station_nodes[:, 1]])
    fixed_bar2 = (np.concatenate([grid.entry_bar, grid.station_bar]) + AMBIENT_BAR) ** 2
    distance_km = dijkstra(graph, directed=False, indices=fixed, min_only=True)
    gradient = np.full(nodes, np.inf)
    for zone in np.unique(zones[fixed]):
        inside, zone_fixed_bar2 = zones == zone, fixed_bar2[zones[fixed] == zone]
        headroom_bar2 = zone_fixed_bar2.min() - (grid.min_bar[inside].max() + AMBIENT_BAR) ** 2
        if feeding[inside].any():
            headroom_bar2 = min(headroom_bar2, (grid.max_bar[inside].min() + AMBIENT_BAR) ** 2 - zone_fixed_bar2.max())
        if distance_km[inside].max() > 0:
            gradient[inside] = headroom_bar2 / distance_km[inside].max()
    return gradient[grid.pipe_nodes[:, 0]]
