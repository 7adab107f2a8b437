"""Hourly district-heat flow from the cells' demand and feed."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.heat.circuit import Circuit
from hyflow.grids.piping import placement
from hyflow.model.base import Bools, Floats
from hyflow.model.heat import HeatGrid


@dataclass(frozen=True, eq=False)
class HeatResult:
    """The heat flow by hour; a failed hour is NaN.

    Over all cells, planned feed + remainder = demand − unserved + losses.
    """

    supply_c: Floats
    """[hour, node]"""
    return_c: Floats
    pressure_bar: Floats
    """[hour, node], in the supply."""
    return_bar: Floats
    flow_kg_per_s: Floats
    """[hour, pipe], in the supply."""
    violation: Bools
    """[hour, node]: a pressure out of limits, too cold a supply, or a plant that cannot deliver its share."""
    feed_mw: Floats
    """[hour, cell]: what the cell's plants must deliver. Outside the networks it is the planned feed."""
    unserved_mw: Floats
    """[hour, cell]: the customers' demand that does not arrive."""
    losses_mw: Floats
    """The losses within all cells, and in the pipes between them."""
    remainder_mw: Floats
    """The heat that plants must deliver, less their planned feed."""
    converged: Bools
    balance_error_mw: Floats
    """By how much the heat that plants give to the water misses the served load and the pipes' losses."""


class HeatFlow:
    """Solves any number of hours, each on its own. It never raises for an hour that has no solution."""

    def __init__(self, grid: HeatGrid) -> None:
        self._grid = grid
        self._circuit = Circuit(grid)
        self._cells = np.unique(grid.node_cells[grid.node_cells >= 0])
        self._at_cells = placement(grid.node_cells, grid.node_cells.max() + 1)[self._cells]

    def solve(self, demand_mw: Floats, feed_mw: Floats, temperature_c: Floats) -> HeatResult:
        """`demand_mw[hour, cell]` is what customers take, `feed_mw` what plants give; `temperature_c` is outdoors."""
        settings = self._grid.settings
        state = self._circuit.solve(demand_mw, feed_mw, temperature_c)
        if settings.solver == "pandapipes":
            from hyflow.grids.heat.to_pandapipes import solve_with_pandapipes  # takes seconds to import

            state = solve_with_pandapipes(self._grid, state)

        pipe_loss_mw, heat_mw = self._circuit.pipe_loss_mw(state).sum(axis=0), self._circuit.plant_heat_mw(state)
        unserved_mw = np.zeros(demand_mw.shape)
        unserved_mw[:, self._cells] = (self._at_cells @ state.unserved_mw).T / (1 + settings.distribution_loss_share)
        served_mw = (demand_mw - unserved_mw).sum(axis=1)
        losses_mw = settings.distribution_loss_share * served_mw + pipe_loss_mw
        true_feed_mw = feed_mw.astype(float)
        true_feed_mw[:, self._cells] = (self._at_cells @ heat_mw).T + np.minimum(feed_mw[:, self._cells], 0)
        too_cold = ((state.supply_c < settings.min_supply_c) & (state.load_mw > 0)) | (state.unserved_mw > 0)
        off_pressure = (state.supply_bar > settings.max_bar) | (state.supply_bar < state.return_bar)
        off_pressure |= state.return_bar < 0
        return HeatResult(
            supply_c=state.supply_c.T,
            return_c=state.return_c.T,
            pressure_bar=state.supply_bar.T,
            return_bar=state.return_bar.T,
            flow_kg_per_s=state.pipe_kg_per_s.T,
            violation=(too_cold | off_pressure | self._circuit.off_share(state)).T,
            feed_mw=true_feed_mw,
            unserved_mw=unserved_mw,
            losses_mw=losses_mw,
            remainder_mw=served_mw + losses_mw - feed_mw.sum(axis=1),
            converged=np.isfinite((state.supply_c + state.return_c + state.supply_bar).sum(axis=0)),
            balance_error_mw=np.abs((heat_mw - state.load_mw + state.unserved_mw).sum(axis=0) - pipe_loss_mw),
        )
