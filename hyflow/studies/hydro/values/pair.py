"""Water values of a pumped-storage plant whose two reservoirs are solved together.

Solved one at a time, each reservoir takes the other as an endless source, and the plant sells the water that it needs
for cycling. Here the value is one function of both levels.
"""

from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.seasonal.value_curves import interpolate_rows
from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.pair_kernel import ROWS, PairGrid, pair_steps, values_at
from hyflow.studies.hydro.values.terminal_value import TerminalValues, points
from hyflow.studies.hydro.values.water_values import value_grids

_POINTS = 21
_TAILS = 1.35
"""The fast price state's spread leaves out the days that crash. A pump gains from those, so here it is widened."""
_SIZE_RATIO = 5
"""Beyond this the larger reservoir's value is steady, and the grid too coarse for its season."""


def is_pair(cascade: Cascade) -> bool:
    """Whether the plant is two reservoirs of like size with a pump between them, and limits that stay as they are."""
    sizes, has_pump = cascade.capacity_hm3, (cascade.full_mwh_per_hm3 < 0).any()
    limits = np.stack([cascade.lowest_hm3, cascade.highest_hm3])
    has_room = (limits[1] > limits[0]).all() and not np.ptp(limits, axis=1).any()
    return bool(len(sizes) == 2 and has_pump and has_room and sizes.max() <= _SIZE_RATIO * sizes.min())


@dataclass(frozen=True, eq=False)
class PairValues:
    """The result of a backward pass over both levels. It is read like `WaterValues`."""

    cascade: Cascade
    outlook: HydroOutlook
    value_grids: Floats
    value_eur: Floats
    """[day, row, point, state] at the day's end, less a constant for each day and state."""

    def at_midnight(self, day: int, level_hm3: Floats) -> Floats:
        """[path, reservoir, price state, inflow state, point]: by the levels that the total of water allows.

        A day hardly changes that total, so the one level tells the other.
        """
        grid, total = _grid(self.cascade, self.value_grids), level_hm3.sum(axis=1)
        total = total.clip(grid.bends_hm3[0], grid.bends_hm3[-1])
        line = _levels(grid, total, (np.arange(_POINTS - 1) + 0.5) / (_POINTS - 1))
        upper, lower = np.moveaxis(self._marginal(day, line), -1, 0)
        # Each must fall as its reservoir fills. Their difference, which decides on cycling, is kept.
        falls = np.maximum(-np.diff(upper - lower, axis=-1), 0)
        rises = np.clip(np.diff(lower, axis=-1), 0, falls)
        tables = []
        for reservoir, (found, changes) in enumerate(((upper, rises - falls), (lower, rises))):
            table = np.concatenate([np.zeros_like(found[..., :1]), changes.cumsum(axis=-1)], axis=-1)
            table += (found - table).mean(axis=-1, keepdims=True)
            order = slice(None, None, -1 if reservoir else 1)
            known = np.broadcast_to(line[:, None, None, order, reservoir], table.shape)
            tables.append(interpolate_rows(points(self.cascade, day)[reservoir], known, table[..., order]))
        return np.maximum(np.stack(tables, axis=1), 0)

    def by_slow_state(self, day: int, reservoir: int, level_hm3: Floats) -> Floats:
        """[slow price state, case] at a day's end, at the levels [case, reservoir] and neutral other states."""
        fast, wetness = len(self.outlook.fast), len(self.outlook.wetness)
        return self._marginal(day, level_hm3[None])[0, fast // 2 :: fast, wetness // 2, :, reservoir].clip(0)

    def _marginal(self, day: int, level_hm3: Floats) -> Floats:
        """Water values [case, price state, inflow state, level, reservoir] at the levels [case, level, reservoir]."""
        grid, value = _grid(self.cascade, self.value_grids), self.value_eur[day].astype(float)
        slopes = _slopes(value, _grid_levels(grid))
        free = grid._replace(shortage=(0.0, 0.0), catches_spill=False)
        found = np.stack([values_at(slope, free, level_hm3.reshape(-1, 2)) for slope in slopes], axis=-1)
        return found.reshape(*level_hm3.shape[:2], len(self.outlook.wetness), -1, 2).transpose(0, 3, 2, 1, 4)


def pair_pass(cascade: Cascade, outlook: HydroOutlook, end: TerminalValues) -> PairValues:
    """The backward pass for a plant that `is_pair`."""
    outlook = replace(outlook, fast=replace(outlook.fast, states=_TAILS * outlook.fast.states))
    days, wetnesses, states = len(cascade.days), len(outlook.wetness), len(outlook.price_shifts)
    table = np.empty((days, ROWS + 1, _POINTS, wetnesses * states), dtype=np.float32)
    values = PairValues(cascade, outlook, value_grids(cascade, outlook), table)
    transitions = np.kron(outlook.wetness.transitions, np.kron(outlook.slow.transitions, outlook.fast.transitions))
    links = cascade.machine_links()
    fixed = cascade.release_hm3 @ cascade.spill_links() + cascade.least_hm3 @ links

    grid = _grid(cascade, values.value_grids)
    level = _grid_levels(grid)
    value = np.reshape([end.total_eur(pair) for pair in level.reshape(-1, 2)], (*level.shape[:2], 1))
    value = np.tile(value, wetnesses * states)
    for day in range(days - 1, 0, -1):
        table[day] = value = value - value[ROWS // 2, _POINTS // 2]
        steps = cascade.days.steps(day)
        value = pair_steps(
            value,
            grid,
            level,
            links,
            np.ascontiguousarray(cascade.most_hm3[steps] - cascade.least_hm3[steps]),
            np.ascontiguousarray(np.moveaxis(cascade.mwh_per_hm3(level), -1, 0)),
            np.ascontiguousarray(fixed[steps, None] + outlook.inflow_hm3[day]),
            outlook.forward[steps, None] + np.tile(outlook.price_shifts, wetnesses),
            outlook.noise_scale[steps],
        )
        value = value @ transitions.T
    table[0] = value - value[ROWS // 2, _POINTS // 2]
    return values


def _grid(cascade: Cascade, value_grids: Floats) -> PairGrid:
    """The grid between the levels' limits. The totals at which one reservoir is just full are rows."""
    lowest, highest = cascade.lowest_hm3[0], cascade.highest_hm3[0]
    small, large = np.sort(highest - lowest)
    return PairGrid(
        bends_hm3=tuple((lowest.sum() + np.array([0, small, max(large, small * 1.001), small + large])).tolist()),
        side_rows=int(np.clip(round(ROWS * small / (small + large)), 1, ROWS // 2 - 1)),
        lowest_hm3=tuple(lowest.tolist()),
        highest_hm3=tuple(highest.tolist()),
        shortage=tuple(value_grids[:, 0].tolist()),
        catches_spill=bool(cascade.spill_to[0] == 1),
    )


def _grid_levels(grid: PairGrid) -> Floats:
    """[row, point, reservoir]"""
    totals = np.interp(np.arange(ROWS + 1), [0, grid.side_rows, ROWS - grid.side_rows, ROWS], grid.bends_hm3)
    return _levels(grid, totals, np.linspace(0, 1, _POINTS))


def _levels(grid: PairGrid, total_hm3: Floats, shares: Floats) -> Floats:
    """[total, share, reservoir], from the least to the most that the upper reservoir can hold of each total."""
    least = np.maximum(grid.lowest_hm3[0], total_hm3 - grid.highest_hm3[1])
    most = np.minimum(grid.highest_hm3[0], total_hm3 - grid.lowest_hm3[1])
    upper = least[:, None] + np.outer(most - least, shares)
    return np.stack([upper, total_hm3[:, None] - upper], axis=-1)


def _slopes(value: Floats, level_hm3: Floats) -> tuple[Floats, Floats]:
    """The water values of the upper and the lower reservoir on the grid. The first and last row are one point each."""
    upper = level_hm3[..., 0, None]
    lifting = np.gradient(value[1:-1], axis=1) / np.gradient(upper[1:-1], axis=1)
    lifting = np.concatenate([lifting[:1], lifting, lifting[-1:]])
    between = np.diff(value, axis=0) - (lifting[1:] + lifting[:-1]) / 2 * np.diff(upper, axis=0)
    between /= np.diff(level_hm3.sum(axis=-1), axis=0)[..., None]
    lower = np.concatenate([between[:1], (between[1:] + between[:-1]) / 2, between[-1:]])
    return lower + lifting, lower
