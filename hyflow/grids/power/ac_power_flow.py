"""The AC power flow of many steps."""

from dataclasses import dataclass, fields

import numpy as np

from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.newton import Newton
from hyflow.model.base import Bools, Complexes, Floats
from hyflow.model.power import BASE_MVA, PowerGrid

_STEPS_AT_ONCE = 96


@dataclass(frozen=True, eq=False)
class PowerResult:
    """The power flow by step. A failed step is NaN throughout, and so is a bus or branch that no border reaches."""

    voltage_pu: Floats
    """[step, bus]"""
    angle_deg: Floats
    """[step, bus]"""
    control_mvar: Floats
    """[step, bus] Reactive power that plants, compensators and borders feed in."""
    loading_percent: Floats
    """[step, branch] The current at the more loaded end, over the rated current."""
    start_mva: Complexes
    """[step, branch] The active and reactive power that enters at `from_bus`."""
    end_mva: Complexes
    """[step, branch] Likewise at `to_bus`."""
    border_mw: Floats
    """[step, border] What its tie lines import, the share of the losses included."""
    losses_mw: Floats
    """In branches, shunts and converters; and what loads that follow the voltage draw beyond their nominal power."""
    balance_error_mw: Floats
    """|imports - draws that are reached - losses|"""
    converged: Bools

    @property
    def flow_mw(self) -> Floats:
        """[step, branch] What enters at `from_bus`."""
        return self.start_mva.real


class ACPowerFlow:
    """Solves the AC power flow. It keeps no state between calls, and marks a failed step instead of raising."""

    def __init__(self, grid: PowerGrid) -> None:
        self._grid = grid
        self._dc_flow = DCPowerFlow(grid)
        self.islands = self._dc_flow.islands
        self._newton = Newton(grid, self.islands)
        self._admittance_abroad = -1j * self.islands.susceptance_abroad_pu()

    def solve(
        self,
        draw_mw: Floats,
        reactive_mvar: Floats,
        generation_mw: Floats,
        border_mw: Floats,
        shift_deg: Floats | None = None,
    ) -> PowerResult:
        """The flows for arrays [step, bus], the imports [step, border] and the angles [step, phase shifter].

        `draw_mw` is net of generation; `generation_mw` only sets how much reactive power plants can give. Whatever
        `border_mw` leaves unbalanced is shared among the borders, so the transit alone will do.
        """
        if shift_deg is None:
            shift_deg = np.zeros((len(draw_mw), len(self._grid.branches.phase_shifters)))
        inputs = (draw_mw, reactive_mvar, generation_mw, border_mw, shift_deg)
        with np.errstate(all="ignore"):
            chunks = [
                self._solve(*(np.asarray(array[start : start + _STEPS_AT_ONCE], float) for array in inputs))
                for start in range(0, max(len(draw_mw), 1), _STEPS_AT_ONCE)
            ]
        return PowerResult(*(np.concatenate([getattr(chunk, f.name) for chunk in chunks]) for f in fields(PowerResult)))

    def _solve(
        self, draw_mw: Floats, reactive_mvar: Floats, generation_mw: Floats, border_mw: Floats, shift_deg: Floats
    ) -> PowerResult:
        grid, live, branches, buses = self._grid, self.islands.live, self._grid.branches, self._grid.buses
        load_mva = (grid.voltage_dependent_mw(draw_mw, generation_mw) + 1j * reactive_mvar).T
        range_mvar = np.ascontiguousarray(grid.reactive_range_mvar(generation_mw).T)
        start = self._dc_flow.angles_rad(self.islands.fed_mw(draw_mw, border_mw) / BASE_MVA, shift_deg)
        turned = self._newton.currents.turned(shift_deg)
        drawn_mva = np.ascontiguousarray((draw_mw + buses.constant_mw + 1j * (reactive_mvar + buses.constant_mvar)).T)
        fed_pu = self.islands.fed_mw(drawn_mva.real.T, border_mw) / BASE_MVA - 1j * drawn_mva.imag / BASE_MVA
        voltage = self._newton.solve(fed_pu, load_mva / BASE_MVA, range_mvar / BASE_MVA, turned, start)
        converged = np.isfinite(voltage).all(axis=0)
        voltage[~live] = np.nan
        known = np.nan_to_num(voltage)

        entering, leaving = self._newton.currents.entering(known, turned)
        start_mva = BASE_MVA * known[branches.from_bus] * entering.conj()
        end_mva = BASE_MVA * known[branches.to_bus] * leaving.conj()
        lost_at_buses_mw = (buses.converter_mw[:, None] + buses.shunt_mw[:, None] * np.abs(known) ** 2)[live]
        if buses.depends_on_voltage:
            added_mva = buses.added_load(load_mva, np.abs(known))
            drawn_mva, lost_at_buses_mw = drawn_mva + added_mva, lost_at_buses_mw + added_mva.real[live]
        is_dead = branches.in_service & ~live[branches.from_bus]
        losses_mw = (start_mva + end_mva).real[~is_dead].sum(axis=0) + lost_at_buses_mw.sum(axis=0)
        losses_mw[~converged] = np.nan
        for of_branches in (entering, leaving, start_mva, end_mva):
            of_branches[is_dead[:, None] | ~converged] = complex(np.nan, np.nan)
        sent_abroad = known * (self._admittance_abroad @ known).conj()
        supplied_mva = BASE_MVA * (self._newton.power(known, turned) - sent_abroad) + drawn_mva
        supplied_mva[np.isnan(voltage)] = complex(np.nan, np.nan)
        imported_mw = supplied_mva.real[grid.border_buses]
        start_weight, end_weight = branches.end_weights.T
        current_pu = np.maximum(np.abs(entering).T * start_weight, np.abs(leaving).T * end_weight)
        taken_mw = (draw_mw + buses.ward_mw)[:, live].sum(axis=1)
        return PowerResult(
            voltage_pu=np.abs(voltage).T,
            angle_deg=np.angle(voltage, deg=True).T,
            control_mvar=supplied_mva.imag.T,
            loading_percent=100 * BASE_MVA * current_pu / branches.rating_mva,
            start_mva=start_mva.T,
            end_mva=end_mva.T,
            border_mw=imported_mw.T,
            losses_mw=losses_mw,
            balance_error_mw=np.abs(imported_mw.sum(axis=0) - taken_mw - losses_mw),
            converged=np.asarray(converged),
        )
