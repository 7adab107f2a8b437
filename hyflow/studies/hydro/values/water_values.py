"""The backward pass: water values by day, price state, inflow state and level.

Steps are solved on curves (see `hub.seasonal.value_curves`); at each midnight the states change, and marginal values
are averaged. A cascade is solved one reservoir at a time, the largest first. Each takes its neighbours' water values
from their expected trajectory, and one linear programme of the whole plant gives that trajectory for those not yet
solved. So the work grows with the count of reservoirs, not as a power of it.
"""

from dataclasses import dataclass

import numpy as np

from hyflow.hub.seasonal.value_curves import interpolate_rows, to_curves
from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.linear import guiding_operation
from hyflow.studies.hydro.values.one_day import Day
from hyflow.studies.hydro.values.terminal_value import TerminalValues, points

_FIRST_STATE_SHIFT = 0.5
"""The share of a slow price state that shows in the water value of a reservoir not yet solved. Assumed."""
_SHORTAGE = 10
"""Water that a limit calls for is worth this many times the highest price. Assumed."""


@dataclass(frozen=True, eq=False)
class ExpectedTrajectory:
    """The expected levels, spill and water values in the neutral states: all that a reservoir knows of the others."""

    level_hm3: Floats
    """[day, reservoir] at the day's start."""
    spill_hm3: Floats
    """[step, reservoir]"""
    water_value: Floats
    """[step, reservoir + 1]"""
    state_shift: Floats
    """[day, price state, reservoir + 1]: what each price state adds to `water_value`."""


@dataclass(frozen=True, eq=False)
class WaterValues:
    """The result of a backward pass."""

    cascade: Cascade
    outlook: HydroOutlook
    value_grids: Floats
    """[reservoir, grid point]: the falling water values in EUR/hm³ on which curves are kept."""
    water_value: Floats
    """[reservoir, day, price state, inflow state, point] in EUR/hm³ at the day's end and the levels of `points`."""
    trajectory: ExpectedTrajectory

    def at_midnight(self, day: int, level_hm3: Floats) -> Floats:
        """[path, reservoir, price state, inflow state, point] after a day that starts at these levels."""
        return np.broadcast_to(self.water_value[:, day], (len(level_hm3), *self.water_value[:, day].shape))

    def by_slow_state(self, day: int, reservoir: int, level_hm3: Floats) -> Floats:
        """[slow price state, case] at a day's end, at the levels [case, reservoir] and neutral other states."""
        levels, fast = points(self.cascade, day)[reservoir], len(self.outlook.fast)
        rows = self.water_value[reservoir, day, fast // 2 :: fast, len(self.outlook.wetness) // 2]
        return np.array([np.interp(level_hm3[:, reservoir], levels, row.clip(0)) for row in rows])

    def neutral(self, day: int) -> TerminalValues:
        """The values at a day's end in the neutral states."""
        _, _, prices, inflows, _ = self.water_value.shape
        return TerminalValues(
            points(self.cascade, day), self.water_value[:, day, prices // 2, inflows // 2].clip(0).astype(float)
        )


def largest_first(cascade: Cascade) -> list[int]:
    """The reservoirs by falling energy content. Large ones have steady values, the best first guess for the rest."""
    return np.argsort(-cascade.capacity_hm3 * cascade.content_mwh_per_hm3(), kind="stable").tolist()


def backward_pass(cascade: Cascade, outlook: HydroOutlook, end: TerminalValues, level_hm3: Floats) -> WaterValues:
    """Water values for a plant that starts at these levels."""
    reservoir_count, grids = len(cascade.reservoirs), value_grids(cascade, outlook)
    shape = (
        reservoir_count,
        len(cascade.days),
        len(outlook.price_shifts),
        len(outlook.wetness),
        end.water_value.shape[1],
    )
    trajectory = _first_trajectory(cascade, outlook, end, level_hm3, shortage=grids[:, 0])
    values = WaterValues(cascade, outlook, grids, np.empty(shape, dtype=np.float32), trajectory)
    *larger, smallest = largest_first(cascade)
    for reservoir in larger:
        _fill_values(values, reservoir, end)
        _update_trajectory(values, reservoir)
    _fill_values(values, smallest, end)
    return values


def _first_trajectory(
    cascade: Cascade, outlook: HydroOutlook, end: TerminalValues, level_hm3: Floats, shortage: Floats
) -> ExpectedTrajectory:
    steps, reservoir_count = cascade.lowest_hm3.shape
    slow = np.repeat(outlook.slow.states, len(outlook.fast))
    state_shift = _FIRST_STATE_SHIFT * np.outer(slow, np.append(cascade.content_mwh_per_hm3(), 0))
    levels, state_shifts = np.tile(level_hm3, (len(cascade.days), 1)), np.tile(state_shift, (len(cascade.days), 1, 1))
    trajectory = ExpectedTrajectory(
        level_hm3=levels,
        spill_hm3=np.zeros((steps, reservoir_count)),
        water_value=np.zeros((steps, reservoir_count + 1)),
        state_shift=state_shifts,
    )
    if reservoir_count > 1:
        inflow = outlook.inflow_hm3[:, len(outlook.wetness) // 2]
        guide, water_value = guiding_operation(cascade, outlook.typical_prices(), inflow, level_hm3, end, shortage)
        trajectory.level_hm3[1:] = guide.level_hm3[cascade.days.starts[1:-1] - 1, 0]
        trajectory.spill_hm3[:] = guide.spill_hm3[:, 0] - cascade.release_hm3
        trajectory.water_value[:, :-1] = water_value
    return trajectory


def value_grids(cascade: Cascade, outlook: HydroOutlook) -> Floats:
    """Each reservoir's value grid: price quantiles, even steps up to the highest price, and a few for shortage."""
    prices = np.maximum(outlook.typical_prices() + np.resize(outlook.price_shifts, len(outlook.forward)), 0)
    top = 1.02 * prices.max() + 1
    quantiles = np.quantile(prices, np.linspace(0.005, 0.995, 72))
    even = np.linspace(0, min(top, 2 * quantiles[-1] + 1), 48)
    grid_points = np.sort(np.concatenate([[-1e-6], quantiles, even, np.geomspace(even[-1], _SHORTAGE * top, 12)[1:]]))[
        ::-1
    ]
    content = cascade.content_mwh_per_hm3()
    return np.outer(np.where(content > 0, content, content.max()), grid_points)


def _planned_day(values: WaterValues, day: int, states: slice) -> Day:
    outlook, trajectory, steps = values.outlook, values.trajectory, values.cascade.days.steps(day)
    price = outlook.forward[steps, None] + outlook.price_shifts[states]
    level = np.broadcast_to(trajectory.level_hm3[day], (price.shape[1], len(values.value_grids)))
    water_value = np.maximum(trajectory.water_value[steps, None] + trajectory.state_shift[day, states], 0)
    return Day(values.cascade, steps, price, outlook.noise_scale[steps], level, water_value)


def _passed_on(values: WaterValues, reservoir: int) -> Floats:
    """[step]: spill and residual flow from above, less the reservoir's own residual flow."""
    links = values.cascade.spill_links()[:, reservoir]
    return values.cascade.release_hm3 @ links + values.trajectory.spill_hm3 @ np.maximum(links, 0)


def _fill_values(values: WaterValues, reservoir: int, end: TerminalValues) -> None:
    cascade, outlook, value_grid, table = (
        values.cascade,
        values.outlook,
        values.value_grids[reservoir],
        values.water_value[reservoir],
    )
    passed_on = _passed_on(values, reservoir)
    transitions = np.kron(np.kron(outlook.slow.transitions, outlook.fast.transitions), outlook.wetness.transitions)
    levels = points(cascade, len(cascade.days) - 1)[reservoir]
    water_value = np.broadcast_to(
        np.interp(levels, end.level_hm3[reservoir], end.water_value[reservoir]), table.shape[1:]
    )
    for day in range(len(cascade.days) - 1, 0, -1):
        table[day] = water_value
        today = _planned_day(values, day, slice(None))
        end_curve = to_curves(water_value, levels, value_grid)
        gain, head_value = today.gains(reservoir, value_grid, end_curve[:, len(outlook.wetness) // 2])
        inflow = passed_on[today.steps, None] + outlook.inflow_hm3[day, :, reservoir]
        curves, _ = today.backward(reservoir, end_curve, gain[:, :, None] + inflow[:, None, :, None])
        levels = points(cascade, day - 1)[reservoir]
        grid_points = np.minimum.accumulate(value_grid + head_value.sum(axis=0), axis=1)
        before = interpolate_rows(levels, curves, grid_points[:, None])
        water_value = (transitions @ before.reshape(len(transitions), -1)).reshape(before.shape)
    table[0] = water_value


def _update_trajectory(values: WaterValues, reservoir: int) -> None:
    cascade, trajectory, value_grid = values.cascade, values.trajectory, values.value_grids[reservoir]
    price_state, inflow_state = (count // 2 for count in values.water_value.shape[2:4])
    passed_on = _passed_on(values, reservoir)
    for day in range(len(cascade.days)):
        today = _planned_day(values, day, slice(price_state, price_state + 1))
        levels, water_value = points(cascade, day)[reservoir], values.water_value[reservoir, day, :, inflow_state]
        inflow = passed_on[today.steps, None] + values.outlook.inflow_hm3[day, inflow_state, reservoir]
        path = today.expect(
            reservoir, value_grid, to_curves(water_value[None, price_state], levels, value_grid), inflow
        )
        trajectory.water_value[today.steps, reservoir], trajectory.spill_hm3[today.steps, reservoir] = (
            path.water_value[:, 0],
            path.spill_hm3[:, 0],
        )
        trajectory.level_hm3[day + 1 : day + 2, reservoir] = path.level_hm3[-1, 0]
        by_state = np.array([np.interp(path.level_hm3[-1, 0], levels, row) for row in water_value])
        trajectory.state_shift[day, :, reservoir] = by_state - by_state[price_state]
