"""Adds the circuits that a map lacks, where the grid could not carry what is connected to it today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hyflow.grids.power.linear import LinearFlow
from hyflow.model.base import ELECTRICITY, Bools, Floats
from hyflow.model.power import Branches, PowerGrid, Reinforcement
from hyflow.model.system import Cell
from hyflow.model.values import Mix, Profiles, Stack, Value

_DESIGN_STEPS = 600
_EXTREME_SHARE = 0.1
_MAX_ROUNDS = 100
_OPEN_PU = 1e6


def reinforce(
    grid: PowerGrid, new: Bools, cells: Sequence[Cell], profiles: Profiles, settings: Reinforcement
) -> tuple[PowerGrid, Floats]:
    """The grid with more circuits, and each branch's highest design loading before, in percent.

    Circuits are added to the worst branches first, since each one also relieves its neighbours. The `new`
    branches take no part: a scenario that builds a line starts from the same grid as one that does not.
    """
    draw_mw, transit_mw = _design_cases(grid, cells, profiles)
    mapped = grid.branches
    candidates = mapped.is_transformer | (grid.bus_kv[mapped.from_bus] <= settings.max_line_kv)

    def loading(trial: PowerGrid) -> Floats:
        today = replace(trial.branches, x_pu=np.where(new, _OPEN_PU, trial.branches.x_pu))
        return (
            np.abs(LinearFlow(replace(trial, branches=today)).flows_mw(draw_mw, transit_mw)).max(axis=0)
            / trial.branches.rating_mva
        )

    before = now = loading(grid)
    for _ in range(_MAX_ROUNDS):
        excess = np.where(candidates, now - settings.max_loading, 0.0)
        if not (excess > 0).any():
            break
        circuits = grid.branches.circuits
        worst = excess >= 0.6 * excess.max()
        needed = np.maximum(np.floor(circuits * now / settings.max_loading), circuits + 1).astype(np.int64)
        grid = replace(grid, branches=_with_circuits(mapped, np.where(worst, needed, circuits)))
        now = loading(grid)
    return grid, 100 * before


def _with_circuits(branches: Branches, circuits: np.ndarray) -> Branches:
    factor = circuits / branches.circuits
    return replace(
        branches,
        r_pu=branches.r_pu / factor,
        x_pu=branches.x_pu / factor,
        b_pu=branches.b_pu * factor,
        rating_mva=branches.rating_mva * factor,
        circuits=circuits,
    )


def _design_cases(grid: PowerGrid, cells: Sequence[Cell], profiles: Profiles) -> tuple[Floats, Floats]:
    """Draws [case, bus] and transit [case, border].

    Steps from all over the year with dispatched plants idle; then the tenth of them with the highest residual load
    with those plants at full output, and the tenth with the lowest with all stores charging. Electric heating and
    other converters run at full power in the first tenth, with and without the plants.
    """
    steps = profiles.values.shape[1]
    chosen = np.random.default_rng(0).permutation(steps)[:_DESIGN_STEPS]
    extremes = np.concatenate([profiles.values.argmax(axis=1), profiles.values.argmin(axis=1)])
    sample = Profiles(profiles.names, profiles.values[:, np.union1d(chosen, extremes)])
    count = sample.values.shape[1]

    def at_buses(parts: list[tuple[Cell, int | None, Value]]) -> Floats:
        total = np.zeros((count, len(grid.bus_names)))
        values = Stack([value for *_, value in parts], sample).window(0, count)
        for (cell, bus, _), power_mw in zip(parts, np.nan_to_num(values, posinf=0.0), strict=True):
            for position, share in (cell.bus_shares if bus is None else {bus: 1.0}).items():
                total[:, position] += share * power_mw
        return total

    fixed: list[tuple[Cell, int | None, Value]] = []
    making, storing, using = fixed.copy(), fixed.copy(), fixed.copy()
    for cell in cells:
        fixed += [(cell, None, cell.demand_mw), *((cell, feed.bus, Mix() - feed.power_mw) for feed in cell.feeds)]
        for name, converter in cell.hub.converters.items():
            bus = cell.device_buses.get(name)
            if converter.input == ELECTRICITY:
                using.append((cell, bus, converter.max_input))
            elif ELECTRICITY in converter.outputs:
                efficiency = float(sample.evaluate(converter.outputs[ELECTRICITY]).max())
                making.append((cell, bus, converter.max_input * efficiency))
        for name, store in cell.hub.storages.items():
            if store.carrier == ELECTRICITY:
                making.append((cell, cell.device_buses.get(name), store.max_discharge))
                storing.append((cell, cell.device_buses.get(name), store.max_charge))

    idle_mw = at_buses(fixed)
    rising = np.argsort(idle_mw.sum(axis=1), kind="stable")
    tenth = int(np.ceil(_EXTREME_SHARE * count))
    low, high = rising[:tenth], rising[-tenth:]
    peak_mw = (idle_mw + at_buses(using))[high]
    draw_mw = np.vstack([idle_mw, peak_mw, peak_mw - at_buses(making)[high], (idle_mw + at_buses(storing))[low]])
    transit_mw = np.broadcast_to(Stack(grid.transit_mw, sample).window(0, count), (len(grid.transit_mw), count)).T
    return draw_mw, np.vstack([transit_mw, transit_mw[high], transit_mw[high], transit_mw[low]])
