"""Flows, temperatures and pressures of networks without loops, for many hours at once.

Customers take the flow that their demand needs at the set temperatures. Plants heat return water to the supply
temperature, and their flows are such that they deliver heat in the proportions of their planned feed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from hyflow.grids.heat.physics import (
    HEAT_CAPACITY_MJ_PER_KG_K,
    conductance_mw_per_k,
    design_flow_kg_per_s,
    pipe_friction,
)
from hyflow.grids.piping import grow_forest, placement
from hyflow.model.base import Bools, Floats
from hyflow.model.heat import HeatGrid

_MAX_ITERATIONS = 80
_TOLERANCE = 1e-9
_LEAST_REACH = 0.01
_STILL_KG_PER_S = 1e-10


@dataclass(frozen=True, eq=False)
class HeatState:
    """[node or pipe, hour]; NaN where there is no solution."""

    set_c: Floats
    """[hour]: the plants' supply temperature."""
    load_mw: Floats
    """Demand and the losses within the cell."""
    customer_kg_per_s: Floats
    plant_kg_per_s: Floats
    pipe_kg_per_s: Floats
    """In the supply pipe; the return pipe carries the same the other way."""
    supply_c: Floats
    return_c: Floats
    supply_bar: Floats
    return_bar: Floats


def _is_closed(gap: Floats, fed: Floats) -> Bools:
    return (np.abs(gap) < _TOLERANCE * (1 + np.abs(fed))).all(axis=0)


class Circuit:
    """Keeps only what follows from the grid; a solution depends on nothing but its own hour's values."""

    def __init__(self, grid: HeatGrid) -> None:
        self._grid = grid
        nodes, pipes = len(grid.node_names), range(len(grid.pipe_names))
        self._paths = grow_forest(nodes, grid.pipe_nodes, grid.main_nodes, pipes, pipes).paths.tocsr()
        self._in_network = placement(grid.node_networks, len(grid.network_names))
        self._at_start, self._at_end = (placement(ends, nodes) for ends in grid.pipe_nodes.T)
        self._conductance_kg_per_s = conductance_mw_per_k(grid)[:, None] / HEAT_CAPACITY_MJ_PER_KG_K
        self._friction = pipe_friction(grid.length_km[:, None], grid.diameter_mm[:, None], grid.settings.roughness_mm)

    def solve(self, demand_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> HeatState:
        """For [hour, cell] and [hour]."""
        grid = self._grid
        load_mw = demand_mw[:, grid.node_cells] * grid.demand_shares * (1 + grid.settings.distribution_loss_share)
        return self.solve_nodes(load_mw.T, (feed_mw[:, grid.node_cells] * grid.feed_shares).T, outdoor_c)

    def solve_nodes(self, load_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> HeatState:
        """For [node, hour] and [hour]. Each hour iterates until it alone has converged."""
        grid, settings = self._grid, self._grid.settings
        set_c = settings.heating_curve(outdoor_c)
        feed_mw = np.maximum(feed_mw, 0)
        feed_mw[grid.main_nodes] += self._in_network @ feed_mw == 0  # with no feed planned, the main plant steps in
        taken = np.maximum(design_flow_kg_per_s(load_mw, set_c, settings), grid.least_flow_kg_per_s[:, None])
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            fed = self._plant_flows(np.stack([taken, load_mw, feed_mw, np.broadcast_to(set_c, taken.shape)]))
            flow = self._paths @ (taken - fed)
            supply_c, return_c = np.where(
                np.isnan(fed).any(axis=0), np.nan, self._temperatures(taken, fed, load_mw, set_c)
            )
            return HeatState(set_c, load_mw, taken, fed, flow, supply_c, return_c, *self._pressures(flow))

    def pipe_loss_mw(self, state: HeatState) -> Floats:
        """[pipe, hour]: c_p · |m| · (T_in − T_ground) · (1 − e^(−U·L/(c_p·|m|))), for supply and return."""
        start, end = self._grid.pipe_nodes.T
        flow = state.pipe_kg_per_s
        inlets_c = np.where(
            flow > 0, state.supply_c[start] + state.return_c[end], state.supply_c[end] + state.return_c[start]
        )
        excess_k = inlets_c - 2 * self._grid.settings.ground_c
        return HEAT_CAPACITY_MJ_PER_KG_K * np.abs(flow) * (1 - self._warmth_kept(flow)) * excess_k

    def _plant_flows(self, given: Floats) -> Floats:
        """[node, hour] for `given`, which stacks the customers' flow, load, feed and set temperature at each node."""
        fed = np.full(given.shape[1:], np.nan)
        hours = np.flatnonzero(np.isfinite(given).all(axis=(0, 1)))
        trial = self._split(given[0][:, hours], given[2][:, hours])
        last_gap, reach = np.zeros_like(trial), np.ones((len(self._grid.network_names), len(hours)))
        for _ in range(_MAX_ITERATIONS):
            if not len(hours):
                break
            gap = self._gap(trial, given[:, :, hours])
            done = _is_closed(gap, trial)
            fed[:, hours[done]] = trial[:, done]
            reach = self._reach(reach, last_gap, gap)
            trial = trial + reach[self._grid.node_networks] * gap
            hours, trial, last_gap, reach = hours[~done], trial[:, ~done], gap[:, ~done], reach[:, ~done]
        for hour, start in zip(hours, trial.T, strict=True):
            fed[:, hour] = self._settle(start, given[:, :, [hour]])
        return fed

    def _gap(self, fed: Floats, given: Floats) -> Floats:
        """The plants' flows m ∝ feed / (T_set − T_return) at the temperatures that `fed` leads to, less `fed`."""
        taken, load_mw, feed_mw, set_c = given
        return_c = self._temperatures(taken, fed, load_mw, set_c)[1]
        return self._split(taken, feed_mw / np.maximum(set_c - return_c, 1e-3)) - fed

    def _settle(self, start: Floats, given: Floats) -> Floats:
        """One hour by Powell's method: where pipes stand nearly still, the iteration can circle its solution."""
        fed = np.zeros((len(start), 1))
        plants = start > 0

        def gap(flows: Floats) -> Floats:
            fed[plants, 0] = flows
            return self._gap(fed, given)[plants, 0]

        flows = root(gap, start[plants], tol=1e-3 * _TOLERANCE).x
        return fed[:, 0] if _is_closed(gap(flows), flows) else np.full_like(start, np.nan)

    def _split(self, taken: Floats, weights: Floats) -> Floats:
        """Each network's whole flow, shared among its plants."""
        per_weight = (self._in_network @ taken) / (self._in_network @ weights)
        return weights * per_weight[self._grid.node_networks]

    def _reach(self, reach: Floats, last_gap: Floats, gap: Floats) -> Floats:
        """Aitken's relaxation: the part of the gap to close next, for each network.

        In summer a plant's return is warmed by its own bypass, and whole steps would swing for ever.
        """
        change = gap - last_gap
        better = -reach * (self._in_network @ (last_gap * change)) / (self._in_network @ change**2)
        return np.where(better > 0, np.clip(better, _LEAST_REACH, 1), reach)

    def _warmth_kept(self, flow: Floats) -> Floats:
        """(T_out − T_ground)/(T_in − T_ground) = e^(−U·L/(c_p·|m|))."""
        return np.exp(-self._conductance_kg_per_s / np.maximum(np.abs(flow), _STILL_KG_PER_S))

    def _temperatures(self, taken: Floats, fed: Floats, load_mw: Floats, set_c: Floats) -> tuple[Floats, Floats]:
        ground_c, flow = self._grid.settings.ground_c, self._paths @ (taken - fed)
        supply_k = self._mix(flow, fed, fed * (set_c - ground_c))
        return_k = self._mix(-flow, taken, taken * supply_k - load_mw / HEAT_CAPACITY_MJ_PER_KG_K)
        return supply_k + ground_c, return_k + ground_c

    def _mix(self, flow: Floats, source: Floats, source_warmth: Floats) -> Floats:
        """Each node's kelvin above the ground: the flow-weighted mean of all that arrives. Still water has none.

        Each sweep carries the temperatures one pipe further downstream, so they settle exactly.
        """
        start, end = self._grid.pipe_nodes.T
        onward, backward = np.maximum(flow, 0), np.maximum(-flow, 0)
        arriving = np.maximum(source + self._at_end @ onward + self._at_start @ backward, _STILL_KG_PER_S)
        kept = self._warmth_kept(flow)
        onward, backward = onward * kept, backward * kept
        excess_k = source_warmth / arriving
        for _ in range(len(flow)):
            piped = self._at_end @ (onward * excess_k[start]) + self._at_start @ (backward * excess_k[end])
            before, excess_k = excess_k, (source_warmth + piped) / arriving
            if np.array_equal(before, excess_k, equal_nan=True):
                break
        return excess_k

    def _pressures(self, flow: Floats) -> tuple[Floats, Floats]:
        """The main plant's pump keeps the least differential at the worst point, and the return above its least."""
        settings, networks = self._grid.settings, self._grid.node_networks
        drop_bar = self._paths.T @ self._friction.drop(flow)
        most_bar, least_bar = np.zeros((2, len(self._grid.network_names), flow.shape[1]))
        np.maximum.at(most_bar, networks, drop_bar)
        np.minimum.at(least_bar, networks, drop_bar)
        return_bar = settings.min_return_bar + drop_bar - least_bar[networks]
        return return_bar + settings.min_differential_bar + 2 * (most_bar[networks] - drop_bar), return_bar
