"""One solved step: what the exchange formats and the AC optimal power flow start from."""

from dataclasses import dataclass

import numpy as np

from hyflow.grids.power.ac_power_flow import ACPowerFlow, PowerResult
from hyflow.model.base import Floats, Ints
from hyflow.model.power import PowerGrid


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
    return Snapshot(
        grid=grid,
        converged=bool(flow.converged[0]),
        live=islands.live,
        reference_buses=islands.reference_buses,
        load_mw=draw_mw + np.maximum(generation_mw, 0.0),
        load_mvar=reactive_mvar,
        generation_mw=np.maximum(generation_mw, 0.0),
        range_mvar=grid.reactive_range_mvar(generation_mw),
        import_mw=islands.at_borders @ imports_mw[0],
        control_mvar=np.nan_to_num(flow.control_mvar[0]),
        voltage_pu=np.nan_to_num(flow.voltage_pu[0], nan=grid.voltage.setpoint_pu),
        angle_deg=np.nan_to_num(flow.angle_deg[0]),
        shift_deg=of_branches_deg,
        flow=flow,
    )
