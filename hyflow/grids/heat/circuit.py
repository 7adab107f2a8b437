"""Flows, temperatures and pressures of networks without loops, for many hours at once.

Customers take the flow that their demand needs at the set temperatures. Plants heat return water to the supply
temperature, and their flows are such that they deliver heat in the proportions of their planned feed.

m is a mass flow, T a temperature, c_p the heat capacity of water, and U·L a pipe's heat loss per kelvin.
"""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.heat.physics import (
    HEAT_CAPACITY_MJ_PER_KG_K,
    conductance_mw_per_k,
    design_flow_kg_per_s,
    pipe_friction,
)
from hyflow.grids.piping import grow_forest, placement
from hyflow.model.base import Bools, Floats
from hyflow.model.heat import HeatGrid

_MAX_ITERATIONS = 20
_TOLERANCE = 1e-5
_SHARE_TOLERANCE = 0.01
_LEAST_LIFT_K = 1e-3
_MIN_RELAXATION = 0.01
_STILL_KG_PER_S = 1e-10


@dataclass(frozen=True, eq=False)
class HeatState:
    """The flows, temperatures and pressures of heat networks, [node or pipe, hour]; NaN where there is no solution."""

    set_c: Floats
    """[hour]: the plants' supply temperature."""
    load_mw: Floats
    """Demand and the losses within the cell."""
    feed_mw: Floats
    """The planned feed. Only its proportions within a network count."""
    customer_kg_per_s: Floats
    plant_kg_per_s: Floats
    pipe_kg_per_s: Floats
    """In the supply pipe; the return pipe carries the same the other way."""
    supply_c: Floats
    return_c: Floats
    supply_bar: Floats
    return_bar: Floats


def plant_heat_mw(state: HeatState) -> Floats:
    """[node, hour]: c_p · m · (T_set − T_return)."""
    return HEAT_CAPACITY_MJ_PER_KG_K * state.plant_kg_per_s * (state.set_c - state.return_c)


class Circuit:
    """The heat flow solver. It keeps only what follows from the grid, so each hour is solved independently."""

    def __init__(self, grid: HeatGrid) -> None:
        self._grid = grid
        nodes, pipes = len(grid.node_names), range(len(grid.pipe_names))
        paths = grow_forest(nodes, grid.pipe_nodes, grid.main_nodes, pipes, pipes).paths
        self._paths = paths.tocsr()
        self._in_network = placement(grid.node_networks, len(grid.network_names))
        depth = np.diff(paths.indptr)[grid.pipe_nodes]
        self._outward = np.where(depth[:, 0] < depth[:, 1], 1.0, -1.0)[:, None]
        inner, outer = np.take_along_axis(grid.pipe_nodes, depth.argsort(axis=1), axis=1).T
        self._at_inner, self._at_outer = placement(inner, nodes), placement(outer, nodes)
        self._from_main = [(pipe, inner[pipe], outer[pipe]) for pipe in depth.min(axis=1).argsort()]
        self._conductance_kg_per_s = conductance_mw_per_k(grid)[:, None] / HEAT_CAPACITY_MJ_PER_KG_K
        self._friction = pipe_friction(grid.length_km[:, None], grid.diameter_mm[:, None], grid.settings.roughness_mm)

    def solve(self, demand_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> HeatState:
        """The state for the cells' demand and feed [hour, cell] and the outdoor temperature [hour]."""
        grid = self._grid
        load_mw = demand_mw[:, grid.node_cells] * grid.demand_shares * (1 + grid.settings.distribution_loss_share)
        return self.solve_nodes(load_mw.T, (feed_mw[:, grid.node_cells] * grid.feed_shares).T, outdoor_c)

    def solve_nodes(self, load_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> HeatState:
        """The state for load and feed [node, hour] and the outdoor temperature [hour]. Hours converge one by one."""
        grid, settings = self._grid, self._grid.settings
        set_c = settings.heating_curve(outdoor_c)
        feed_mw = np.maximum(feed_mw, 0)
        feed_mw[grid.main_nodes] += self._in_network @ feed_mw == 0  # with no feed planned, the main plant steps in
        taken = np.maximum(design_flow_kg_per_s(load_mw, set_c, settings), grid.least_flow_kg_per_s[:, None])
        fed = self._plant_flows(taken, load_mw, feed_mw, set_c)
        flow = self._paths @ (taken - fed)
        supply_c, return_c = np.where(np.isnan(fed), np.nan, self._temperatures(taken, fed, load_mw, set_c))
        with np.errstate(invalid="ignore"):
            supply_bar, return_bar = self._pressures(flow)
        return HeatState(
            set_c=set_c,
            load_mw=load_mw,
            feed_mw=feed_mw,
            customer_kg_per_s=taken,
            plant_kg_per_s=fed,
            pipe_kg_per_s=flow,
            supply_c=supply_c,
            return_c=return_c,
            supply_bar=supply_bar,
            return_bar=return_bar,
        )

    def pipe_flows(self, draw_kg_per_s: Floats) -> Floats:
        """[pipe, hour], for the nodes' net draws [node, hour]. The main plants make up any imbalance."""
        return self._paths @ draw_kg_per_s

    def off_share(self, state: HeatState) -> Bools:
        """[node, hour]: the plants whose heat misses their share of the planned feed by more than a hundredth."""
        heat_mw = plant_heat_mw(state)
        due_mw = self._split(heat_mw, state.feed_mw)
        return np.abs(heat_mw - due_mw) > _SHARE_TOLERANCE * due_mw

    def pipe_loss_mw(self, state: HeatState) -> Floats:
        """[pipe, hour]: c_p · |m| · (T_in − T_ground) · (1 − e^(−U·L/(c_p·|m|))), for supply and return."""
        start, end = self._grid.pipe_nodes.T
        flow = state.pipe_kg_per_s
        inlets_c = np.where(
            flow > 0, state.supply_c[start] + state.return_c[end], state.supply_c[end] + state.return_c[start]
        )
        excess_k = inlets_c - 2 * self._grid.settings.ground_c
        return HEAT_CAPACITY_MJ_PER_KG_K * np.abs(flow) * (1 - self._cooling_factor(flow)) * excess_k

    def _plant_flows(self, taken: Floats, load_mw: Floats, feed_mw: Floats, set_c: Floats) -> Floats:
        """m ∝ feed / (T_set − T_return), where the return temperatures depend on these flows in turn.

        Where pipes stand nearly still, the iteration may only circle its solution. Every iterate is a flow in which
        mass and energy balance, so the last one is kept, and `off_share` tells if that matters.
        """
        fed = np.full_like(taken, np.nan)
        hours = np.flatnonzero(np.isfinite(set_c + load_mw + feed_mw).all(axis=0))
        fed[:, hours] = self._split(taken[:, hours], feed_mw[:, hours])
        last_gap: Floats = np.zeros((len(fed), len(hours)))
        relaxation: Floats = np.ones((len(self._grid.network_names), len(hours)))
        for _ in range(_MAX_ITERATIONS):
            if not len(hours):
                break
            flows, trial = taken[:, hours], fed[:, hours]
            lift_k = set_c[hours] - self._temperatures(flows, trial, load_mw[:, hours], set_c[hours])[1]
            gap = self._split(flows, feed_mw[:, hours] / np.maximum(lift_k, _LEAST_LIFT_K)) - trial
            relaxation = self._relaxation(relaxation, last_gap, gap)
            fed[:, hours] = trial + relaxation[self._grid.node_networks] * gap
            going = (np.abs(gap) > _TOLERANCE * trial).any(axis=0)
            hours, last_gap, relaxation = hours[going], gap[:, going], relaxation[:, going]
        return fed

    def _split(self, values: Floats, weights: Floats) -> Floats:
        """Each network's sum of the values, shared among its nodes."""
        per_weight = (self._in_network @ values) / (self._in_network @ weights)
        return weights * per_weight[self._grid.node_networks]

    def _relaxation(self, relaxation: Floats, last_gap: Floats, gap: Floats) -> Floats:
        """Aitken's relaxation: the share of the gap to close next, for each network.

        In summer a plant's return is warmed by its own bypass, and whole steps would swing for ever.
        """
        change = gap - last_gap
        better = -relaxation * (self._in_network @ (last_gap * change)) / (self._in_network @ change**2 + 1e-300)
        return np.where(better > 0, np.clip(better, _MIN_RELAXATION, 1), relaxation)

    def _cooling_factor(self, flow: Floats) -> Floats:
        """(T_out − T_ground)/(T_in − T_ground) = e^(−U·L/(c_p·|m|))."""
        return np.exp(-self._conductance_kg_per_s / np.maximum(np.abs(flow), _STILL_KG_PER_S))

    def _temperatures(self, taken: Floats, fed: Floats, load_mw: Floats, set_c: Floats) -> tuple[Floats, Floats]:
        ground_c, flow = self._grid.settings.ground_c, self._outward * (self._paths @ (taken - fed))
        outward, inward, kept = np.maximum(flow, 0), np.maximum(-flow, 0), self._cooling_factor(flow)
        # As much water passes a node in the supply as in the return.
        passing = np.maximum(fed + self._at_outer @ outward + self._at_inner @ inward, _STILL_KG_PER_S)
        outward, inward = outward * kept, inward * kept
        supply_k = self._mix(outward, inward, passing, fed * (set_c - ground_c))
        return_k = self._mix(inward, outward, passing, taken * supply_k - load_mw / HEAT_CAPACITY_MJ_PER_KG_K)
        return supply_k + ground_c, return_k + ground_c

    def _mix(self, outward: Floats, inward: Floats, passing: Floats, source: Floats) -> Floats:
        """Each node's kelvin above the ground: the flow-weighted mean of all that arrives. Still water has none.

        Water that runs towards the main plant is followed first, from the far ends, and then all that runs away.
        """
        excess_k = source / passing
        for pipe, inner, outer in reversed(self._from_main):
            excess_k[inner] += inward[pipe] * excess_k[outer] / passing[inner]
        for pipe, inner, outer in self._from_main:
            excess_k[outer] += outward[pipe] * excess_k[inner] / passing[outer]
        return excess_k

    def _pressures(self, flow: Floats) -> tuple[Floats, Floats]:
        """Supply and return pressures.

        The main plant's pump keeps the minimum differential at the worst point, and the minimum return pressure.
        """
        settings, networks = self._grid.settings, self._grid.node_networks
        drop_bar = self._paths.T @ self._friction.drop(flow)
        most_bar, least_bar = np.zeros((2, len(self._grid.network_names), flow.shape[1]))
        np.maximum.at(most_bar, networks, drop_bar)
        np.minimum.at(least_bar, networks, drop_bar)
        return_bar = settings.min_return_bar + drop_bar - least_bar[networks]
        return return_bar + settings.min_differential_bar + 2 * (most_bar[networks] - drop_bar), return_bar
