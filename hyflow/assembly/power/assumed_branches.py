"""Gives the branches that a region only assumes the circuits that carry what is connected today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from hyflow.assembly.power.design_cases import design_cases
from hyflow.assembly.power.reinforcement import AddedCircuits
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.model.base import Bools, Floats, Ints
from hyflow.model.power import BASE_MVA, PowerGrid
from hyflow.model.system import Cell
from hyflow.model.values import Profiles

_MAX_LOADING = 0.8  # assumed; the rest is for losses, and for the current that a lower voltage adds
_MAX_DROP_PU = 0.05  # assumed, along the lines from a border to any bus
_FLOW_ROUNDS, _DROP_ROUNDS = 5, 200


def size_assumed(
    grid: PowerGrid, assumed: Bools, cells: Sequence[Cell], profiles: Profiles
) -> dict[int, AddedCircuits]:
    """The `assumed` branches, by position, that need more circuits for their flow or for the voltage behind them."""
    draw_mw, transit_mw = design_cases(grid, cells, profiles, np.ones(len(grid.bus_kv), bool))
    mapped = grid.branches
    circuits = mapped.circuits
    for _ in range(_FLOW_ROUNDS):  # in a tree, circuits change no flow, and the second round is the last
        flow = DCPowerFlow(replace(grid, branches=mapped.with_circuits(circuits)))
        peak_mw = np.max([np.abs(flow.flows_mw(form, transit_mw)).max(axis=0) for form in draw_mw], axis=0)
        peak_mva = peak_mw * np.hypot(1, grid.load_mvar_per_mw)
        by_current = assumed * np.ceil(peak_mva / (_MAX_LOADING * mapped.rating_mva / mapped.circuits))
        needed = _for_voltage(grid, assumed, np.maximum(circuits, by_current.astype(np.int64)), peak_mw)
        if (needed == circuits).all():
            break
        circuits = needed
    return {
        int(at): AddedCircuits(
            int(circuits[at]),
            f"it is assumed, and carries up to {peak_mw[at]:,.1f} MW"
            + f" with a drop of at most {_MAX_DROP_PU:.0%} from the border" * bool(circuits[at] > by_current[at]),
        )
        for at in np.flatnonzero(circuits > mapped.circuits)
    }


def _for_voltage(grid: PowerGrid, assumed: Bools, circuits: Ints, peak_mw: Floats) -> Ints:
    """A line's drop is r·P + x·Q. On each path with too much, circuits go where they take most of it away."""
    branches = grid.branches
    ohmic_pu = branches.r_pu + branches.x_pu * grid.load_mvar_per_mw
    single_pu = ~branches.is_transformer * ohmic_pu * branches.circuits * peak_mw / BASE_MVA
    tree = _paths_from_borders(grid)
    for _ in range(_DROP_ROUNDS):
        gain_pu = assumed * single_pu / (circuits * (circuits + 1.0))
        drop_pu, best_pu = np.zeros((2, len(grid.bus_kv)))
        for bus, before, branch in tree:
            drop_pu[bus] = drop_pu[before] + single_pu[branch] / circuits[branch]
            best_pu[bus] = max(best_pu[before], gain_pu[branch])
        # Behind each bus, the least gain that still counts on a path with too much drop.
        wanted_pu = np.where((drop_pu > _MAX_DROP_PU) & (best_pu > 1e-9), 0.7 * best_pu, np.inf)
        grows = np.zeros(len(circuits), bool)
        for bus, before, branch in reversed(tree):
            grows[branch] = gain_pu[branch] >= wanted_pu[bus]
            wanted_pu[before] = min(wanted_pu[before], wanted_pu[bus])
        if not grows.any():
            break
        circuits = circuits + grows * np.maximum(circuits // 10, 1)
    return circuits


def _paths_from_borders(grid: PowerGrid) -> list[tuple[int, int, int]]:
    """Each bus that a border reaches, the bus before it and the branch between them; nearer ones first."""
    branches, buses = grid.branches, len(grid.bus_kv)
    closed = np.flatnonzero(branches.in_service)
    start, end = branches.from_bus[closed], branches.to_bus[closed]
    graph = sparse.csr_matrix((np.abs(branches.x_pu[closed]) + 1e-9, (start, end)), (buses, buses))
    distance, before, _ = dijkstra(graph, False, grid.border_buses, return_predecessors=True, min_only=True)
    between = {frozenset(ends): int(at) for at, *ends in zip(closed, start, end, strict=True)}
    reached = [bus for bus in np.argsort(distance) if before[bus] >= 0]
    return [(bus, before[bus], between[frozenset((bus, before[bus]))]) for bus in reached]
