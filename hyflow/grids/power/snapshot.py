"""One solved step: what the exchange formats and the AC optimal power flow start from."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.ac_power_flow import ACPowerFlow, PowerResult
from hyflow.model.base import Complexes, Floats, Ints
from hyflow.model.power import UNLIMITED_MVA, PowerGrid


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One step, as arrays [bus]. If its flow failed, set points stand in for results, so that it can be studied."""

    grid: PowerGrid
    converged: bool
    live: np.ndarray
    reference_buses: Ints
    load_mw: Floats
    """Draw before generation is taken off."""
    load_mvar: Floats
    generation_mw: Floats
    range_mvar: Floats
    import_mw: Floats
    """The import at border buses, and 0 elsewhere."""
    control_mvar: Floats
    voltage_pu: Floats
    angle_deg: Floats
    shift_deg: Floats
    """[branch] The angle of each phase shifter, and 0 elsewhere."""
    flow: PowerResult

    @property
    def added_load_mva(self) -> Complexes:
        """What loads that follow the voltage draw beyond `load_mw` and `load_mvar`."""
        load_mw = self.grid.voltage_dependent_mw(self.load_mw - self.generation_mw, self.generation_mw)
        return self.grid.buses.added_load((load_mw + 1j * self.load_mvar)[:, None], self.voltage_pu[:, None])[:, 0]

    @property
    def plant_buses(self) -> Ints:
        """The buses at which plants run or compensators stand."""
        return np.flatnonzero(self.live & ((self.generation_mw > 0) | (self.range_mvar > 0)))


def take_snapshot(
    grid: PowerGrid,
    draw_mw: Floats,
    reactive_mvar: Floats,
    generation_mw: Floats,
    border_mw: Floats,
    shift_deg: Floats | None = None,
) -> Snapshot:
    """Solve one step, given as a row of what `ACPowerFlow.solve` takes."""
    solver = ACPowerFlow(grid)
    islands = solver.islands
    shifters, of_branches_deg = grid.branches.phase_shifters, np.zeros(len(grid.branch_names))
    if shift_deg is not None:
        of_branches_deg[shifters] = shift_deg
    flow = solver.solve(
        draw_mw[None], reactive_mvar[None], generation_mw[None], border_mw[None], of_branches_deg[None, shifters]
    )
    imports_mw = flow.border_mw if flow.converged[0] else islands.imports_mw(draw_mw[None], border_mw[None])
    set_points_pu = np.nan_to_num(grid.held_pu, nan=grid.voltage.setpoint_pu)
    return Snapshot(
        grid=grid,
        converged=bool(flow.converged[0]),
        live=islands.live,
        reference_buses=islands.reference_buses,
        load_mw=draw_mw + np.maximum(generation_mw, 0.0),
        load_mvar=reactive_mvar,
        generation_mw=np.maximum(generation_mw, 0.0),
        range_mvar=np.where(np.isfinite(grid.buses.held_pu), UNLIMITED_MVA, grid.reactive_range_mvar(generation_mw)),
        import_mw=islands.at_borders @ imports_mw[0],
        control_mvar=np.nan_to_num(flow.control_mvar[0]),
        voltage_pu=np.where(np.isnan(flow.voltage_pu[0]), set_points_pu, flow.voltage_pu[0]),
        angle_deg=np.nan_to_num(flow.angle_deg[0] if flow.converged[0] else grid.buses.held_deg),
        shift_deg=of_branches_deg,
        flow=flow,
    )
