"""Adds the circuits that a map lacks, where the grid could not carry what is connected to it today."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyflow.assembly.power.design_cases import design_cases
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.model.base import Floats, Ints
from hyflow.model.power import PowerGrid
from hyflow.model.system import Cell
from hyflow.model.values import Profiles
from hyflow.settings.power import Reinforcement

_MAX_ROUNDS = 200
_WORST_SHARE = 0.7
"""In a round, the branches whose excess is this share of the largest get circuits."""


@dataclass(frozen=True)
class AddedCircuits:
    """What the reinforcement rule found for one branch."""

    circuits: int
    """The total number of circuits, with those on the map."""
    reason: str


def reinforce(
    grid: PowerGrid, cells: Sequence[Cell], profiles: Profiles, settings: Reinforcement
) -> dict[int, AddedCircuits]:
    """The branches, by position, that need more circuits to carry these cells."""
    local, mapped = grid.bus_kv <= settings.max_line_kv, grid.branches
    steps_down = grid.bus_kv[mapped.from_bus] != grid.bus_kv[mapped.to_bus]
    candidates = (mapped.is_transformer & (steps_down | (mapped.max_shift_deg == 0))) | local[mapped.from_bus]
    draw_mw, transit_mw = design_cases(grid, cells, profiles, local)

    def loading(circuits: Ints, cases: Ints | slice = slice(None)) -> Floats:
        """The lower loading of a case's two dispatches: an avoidable overload is no sign of a missing cable."""
        branches = mapped.with_circuits(circuits)
        flow = DCPowerFlow(replace(grid, branches=branches))
        one, other = (flow.flows_mw(form[cases], transit_mw[cases]) for form in draw_mw)
        return np.minimum(np.abs(one), np.abs(other)) * (one * other > 0) / branches.rating_mva

    def need(circuits: Ints, cases: Ints | slice = slice(None)) -> Floats:
        return candidates * loading(circuits, cases).max(axis=0) / settings.max_loading

    before = loading(mapped.circuits)
    # The search runs on the few cases in which some branch peaks; all cases then have the last word.
    hardest = np.unique(before.argmax(axis=0)[before.max(axis=0) > settings.max_loading / 2])
    circuits = mapped.circuits
    if len(hardest):
        circuits = _grown(circuits, lambda trial: need(trial, hardest))
        circuits = _grown(_pruned(circuits, mapped.circuits, lambda trial: need(trial, hardest)), need)
    return {
        int(branch): AddedCircuits(int(circuits[branch]), _reason(before[:, branch].max(), settings))
        for branch in np.flatnonzero(circuits > mapped.circuits)
    }


def _reason(loading: float, settings: Reinforcement) -> str:
    if loading > settings.max_loading:
        return f"it would carry {100 * loading:.0f} % of its rating"
    return "other added circuits raise its flow"


def _grown(circuits: Ints, need: Callable[[Ints], Floats]) -> Ints:
    """Add circuits until no branch is overloaded. The worst come first, as a circuit also unloads its neighbours."""
    for _ in range(_MAX_ROUNDS):
        excess = need(circuits) - 1
        if not (excess > 0).any():
            break
        more = np.maximum(np.floor(circuits * excess / 2), 1).astype(np.int64)
        circuits = circuits + more * (excess >= _WORST_SHARE * excess.max())
    return circuits


def _pruned(circuits: Ints, mapped: Ints, need: Callable[[Ints], Floats]) -> Ints:
    """Takes back each added circuit that later ones have made needless."""
    added = np.flatnonzero(circuits > mapped)
    for branch in added[np.argsort(need(circuits)[added], kind="stable")]:
        while circuits[branch] > mapped[branch]:
            fewer = circuits - (np.arange(len(circuits)) == branch)
            if need(fewer).max() > 1:
                break
            circuits = fewer
    return circuits
