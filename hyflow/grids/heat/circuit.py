"""Flows, temperatures and pressures of heat networks with loops and several plants, for many hours at once.

Customers take the flow that their demand needs at the set temperatures, or more where the water arrives too cold, and
cool it at most to the ground's temperature. Plants heat return water to the supply temperature, and their flows are
such that they deliver heat in the proportions of their planned feed.

m is a mass flow, T a temperature, c_p the heat capacity of water, and U·L a pipe's heat loss per kelvin.
"""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.heat import kernel
from hyflow.grids.heat.layout import lay_out
from hyflow.grids.heat.physics import conductance_mw_per_k, design_flow_kg_per_s, grid_friction, static_bar
from hyflow.grids.piping import Friction, grow_forest, placement
from hyflow.model.base import Bools, Floats
from hyflow.model.heat import HeatGrid, SetPoints

_SHARE_TOLERANCE = 0.01
_NEGLIGIBLE_MW = 1e-6
_RETURN_TOLERANCE = 1e-7
_MAX_RETURN_STEPS = 1000
_LEAST_SHARE = 1e-9  # of a network's feed; less is a rounding error of the dispatch


@dataclass(frozen=True, eq=False)
class HeatState:
    """The flows, temperatures and pressures of heat networks, [node or pipe, hour]; NaN where there is no solution."""

    set_c: Floats
    """The plants' supply temperature; the ground's in a network that is shut down."""
    load_mw: Floats
    """Demand and the losses within the cell."""
    unserved_mw: Floats
    """The part of the load that the arriving water cannot give."""
    feed_shares: Floats
    """Each node's part of its network's planned feed."""
    customer_kg_per_s: Floats
    plant_kg_per_s: Floats
    pipe_kg_per_s: Floats
    """In the supply pipe; the return pipe carries the same the other way."""
    supply_c: Floats
    return_c: Floats
    supply_bar: Floats
    return_bar: Floats


class Circuit:
    """The heat flow solver. It keeps only what follows from the grid, so each hour is solved independently."""

    def __init__(self, grid: HeatGrid) -> None:
        self._grid, self._layouts = grid, lay_out(grid)
        nodes, pipes = len(grid.node_names), range(len(grid.pipe_names))
        self._along_paths = grow_forest(nodes, grid.pipe_nodes, grid.main_nodes, pipes, pipes).paths.T
        self._in_network = placement(grid.node_networks, len(grid.network_names))
        self._heat_capacity, self._static_bar = grid.water.heat_capacity_mj_per_kg_k, static_bar(grid)[:, None]
        self._conductance_kg_per_s = conductance_mw_per_k(grid)[:, None] / self._heat_capacity
        friction = grid_friction(grid)
        self._friction = Friction(friction.quadratic[:, None], friction.linear[:, None])

    def solve(self, demand_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> HeatState:
        """The state for the cells' demand and feed [hour, cell] and the outdoor temperature [hour].

        A negative feed, such as that of a store that charges from the pipes, is a load where the cell's plants are.
        """
        grid = self._grid
        load_mw = demand_mw[:, grid.node_cells] * grid.demand_shares * (1 + grid.settings.distribution_loss_share)
        fed_mw = feed_mw[:, grid.node_cells] * grid.feed_shares
        return self.solve_nodes((load_mw - np.minimum(fed_mw, 0)).T, fed_mw.T, outdoor_c)

    def solve_nodes(self, load_mw: Floats, feed_mw: Floats, outdoor_c: Floats) -> HeatState:
        """The state for load and feed [node, hour] and the outdoor temperature [hour].

        In a network with load and no planned feed, the main plant steps in. One with neither is shut down: its water
        circulates at the ground's temperature.
        """
        grid, settings, networks = self._grid, self._grid.settings, self._grid.node_networks
        feed_mw, own = np.maximum(feed_mw, 0.0), grid.set_points
        if own is None:
            curve_c = settings.heating_curve(outdoor_c)
            design = design_flow_kg_per_s(load_mw, curve_c, settings)
        else:
            curve_c = own.supply_c[grid.main_nodes, None]
            design = load_mw * own.kg_per_s_per_mw(self._heat_capacity)[:, None]
        unfed = self._in_network @ feed_mw == 0
        set_c = np.where(unfed & (self._in_network @ load_mw == 0), grid.ground_c, curve_c)
        feed_mw[grid.main_nodes] += unfed
        feed_mw[feed_mw < _LEAST_SHARE * (self._in_network @ feed_mw)[networks]] = 0
        nodes = np.zeros((len(outdoor_c), kernel.NODE_ROWS, len(networks)))
        quantities = nodes.transpose(1, 2, 0)
        quantities[kernel.TAKEN] = np.maximum(design, grid.least_flow_kg_per_s[:, None])
        quantities[kernel.LOAD] = load_mw / self._heat_capacity
        quantities[kernel.SHARE] = feed_mw / (self._in_network @ feed_mw)[networks]
        flow = self._complete(nodes, set_c - grid.ground_c)
        if own is not None and own.return_share.any():
            flow = self._hold_returns(own, nodes, set_c - grid.ground_c, flow)
        supply_bar, return_bar = self._pressures(flow)
        return HeatState(
            set_c=set_c[networks],
            load_mw=load_mw,
            unserved_mw=self._heat_capacity * (quantities[kernel.LOAD] - quantities[kernel.SERVED]),
            feed_shares=quantities[kernel.SHARE],
            customer_kg_per_s=quantities[kernel.TAKEN],
            plant_kg_per_s=quantities[kernel.FED],
            pipe_kg_per_s=flow,
            supply_c=quantities[kernel.SUPPLY] + grid.ground_c,
            return_c=quantities[kernel.RETURN] + grid.ground_c,
            supply_bar=supply_bar,
            return_bar=return_bar,
        )

    def pipe_flows(self, draw_kg_per_s: Floats) -> Floats:
        """[pipe, hour], for the nodes' net draws [node, hour]. The main plants make up any imbalance."""
        flow = np.empty((len(self._grid.pipe_names), draw_kg_per_s.shape[1]))
        for network, nodes, pipes, directions in self._layouts:
            found, none_fed = np.zeros((flow.shape[1], len(pipes))), np.zeros(len(nodes))
            for draw, hour_flow in zip(np.ascontiguousarray(draw_kg_per_s[nodes].T, float), found, strict=True):
                if not kernel.find_flows(network, draw, none_fed, hour_flow):
                    hour_flow[:] = np.nan
            flow[pipes] = (found * directions).T
        return flow

    def plant_heat_mw(self, state: HeatState) -> Floats:
        """[node, hour]: c_p · m · (T_set − T_return)."""
        return self._heat_capacity * state.plant_kg_per_s * (state.set_c - state.return_c)

    def off_share(self, state: HeatState) -> Bools:
        """[node, hour]: the plants whose heat misses their share of the planned feed by more than a hundredth."""
        heat_mw = self.plant_heat_mw(state)
        due_mw = state.feed_shares * (self._in_network @ heat_mw)[self._grid.node_networks]
        return np.abs(heat_mw - due_mw) > _SHARE_TOLERANCE * due_mw + _NEGLIGIBLE_MW

    def pipe_loss_mw(self, state: HeatState) -> Floats:
        """[pipe, hour]: c_p · |m| · (T_in − T_ground) · (1 − e^(−U·L/(c_p·|m|))), for supply and return."""
        start, end = self._grid.pipe_nodes.T
        flow = state.pipe_kg_per_s
        inlets_c = np.where(
            flow > 0, state.supply_c[start] + state.return_c[end], state.supply_c[end] + state.return_c[start]
        )
        lost_share = -np.expm1(-self._conductance_kg_per_s / np.maximum(np.abs(flow), kernel.STILL_KG_PER_S))
        return self._heat_capacity * np.abs(flow) * lost_share * (inlets_c - 2 * self._grid.ground_c)

    def _complete(self, states: Floats, set_k: Floats) -> Floats:
        """Have the kernel complete `states` [hour, quantity, node], and return the flows [pipe, hour]."""
        flow = np.empty((len(self._grid.pipe_names), len(states)))
        warm_k = self._grid.settings.min_supply_c - self._grid.ground_c
        for (network, nodes, pipes, directions), network_set_k in zip(self._layouts, set_k, strict=True):
            own_states, found = states.take(nodes, axis=2), np.empty((len(states), len(pipes)))
            kernel.solve_hours(network, network_set_k, warm_k, own_states, found)
            states[:, :, nodes], flow[pipes] = own_states, (found * directions).T
        return flow

    def _hold_returns(self, own: SetPoints, states: Floats, set_k: Floats, flow: Floats) -> Floats:
        """Raise the flows of the consumers with a set return, until they make up for what the water loses on its way.

        From m · (T_arriving − T_return) = Q/c_p follows m ← (Q/c_p + m · (T_set − T_arriving)) / (T_set − T_return),
        which converges since the loss is bounded. An hour in which it does not has no solution.
        """
        grid, hours = self._grid, np.arange(len(states))
        load = states[:, kernel.LOAD].copy()
        fixed = load * self._heat_capacity * own.kg_per_mj
        lift_k, wanted = own.supply_c - own.return_c, load * own.return_share
        held = wanted / lift_k
        for _ in range(_MAX_RETURN_STEPS):
            lost_k = own.supply_c - grid.ground_c - states[hours, kernel.SUPPLY]
            before, held[hours] = held[hours], (wanted[hours] + held[hours] * lost_k) / lift_k
            hours = hours[(np.abs(held[hours] - before) > _RETURN_TOLERANCE * before).any(axis=1)]
            if not len(hours):
                break
            going = states[hours]
            going[:, kernel.TAKEN] = np.maximum(fixed[hours] + held[hours], grid.least_flow_kg_per_s)
            flow[:, hours] = self._complete(going, np.ascontiguousarray(set_k[:, hours]))
            states[hours] = going
        states[hours, kernel.FED :], flow[:, hours] = np.nan, np.nan
        return flow

    def _pressures(self, flow: Floats) -> tuple[Floats, Floats]:
        """Supply and return pressures.

        The main plant's pump holds its set points. Without any, it keeps the minimum differential at the worst point,
        and the minimum return pressure.
        """
        settings, networks = self._grid.settings, self._grid.node_networks
        drop_bar = self._along_paths @ self._friction.drop(flow)
        if (own := self._grid.set_points) is not None:
            still_bar = own.supply_bar[:, None] + self._static_bar
            return still_bar - drop_bar, still_bar - own.lift_bar[:, None] + drop_bar
        by_network, starts = self._in_network.indices, self._in_network.indptr[:-1]
        above_bar = drop_bar + self._static_bar
        most_bar = np.maximum.reduceat(drop_bar[by_network], starts)
        return_bar = settings.min_return_bar + above_bar - np.minimum.reduceat(above_bar[by_network], starts)[networks]
        return return_bar + settings.min_differential_bar + 2 * (most_bar[networks] - drop_bar), return_bar
