"""The AC power flow of many steps, solved by pandapower."""

import warnings
from copy import deepcopy

import numpy as np
import pandapower as pp

from hyflow.grids.power.ac_power_flow import PowerResult
from hyflow.grids.power.islands import Islands
from hyflow.grids.power.to_pandapower import branch_tables, grid_to_pandapower, loading_percent, of_branches
from hyflow.model.base import Bools, Floats
from hyflow.model.power import BASE_MVA, PowerGrid

_TOLERANCE_MVAR = 1e-4
"""By how much a bus's reactive power may miss its droop."""
_TOLERANCE_PU = 1e-8
"""Of the power at a bus from 110 kV up. pandapower calls it MVA, but compares it in per unit."""
_MAX_ROUNDS = 40
_MAX_ITERATIONS = 30


class PandapowerFlow:
    """`ACPowerFlow`'s twin, with `pandapower.runpp` as its solver. It marks a failed step instead of raising.

    `numba` has pandapower compile its kernels, which takes seconds and pays off over many steps.
    """

    def __init__(self, grid: PowerGrid, numba: bool = True) -> None:
        self._grid = grid
        self.islands = Islands(grid)
        net = grid_to_pandapower(grid)
        pp.create_loads(net, net.bus.index, 0.0)
        pp.create_shunts(net, net.bus.index, 0.0, vn_kv=grid.bus_kv)
        held_pu, borders = grid.held_pu, grid.border_buses
        if grid.holds_angles:
            for bus in borders:
                pp.create_ext_grid(net, bus, held_pu[bus], grid.buses.held_deg[bus])
        else:
            is_slack = np.isin(borders, self.islands.reference_buses)
            pp.create_gens(net, borders, 0.0, held_pu[borders], slack=is_slack, slack_weight=self.islands.shares)
        if len(plants := np.setdiff1d(np.flatnonzero(np.isfinite(held_pu)), borders)):
            pp.create_gens(net, plants, 0.0, held_pu[plants])
        for link in grid.links_abroad:
            pp.create_impedance(net, link.from_bus, link.to_bus, 0.0, link.x_pu, BASE_MVA)
        self._nets = [
            _IslandNet(grid, net, self.islands.of_bus == island, numba) for island in np.unique(self.islands.of_border)
        ]

    def solve(
        self,
        draw_mw: Floats,
        reactive_mvar: Floats,
        generation_mw: Floats,
        border_mw: Floats,
        shift_deg: Floats | None = None,
    ) -> PowerResult:
        """As `ACPowerFlow.solve`. Each step is solved on its own, from a DC flow."""
        grid, live, branches, steps = self._grid, self.islands.live, self._grid.branches, len(draw_mw)
        shifts_deg = np.zeros((steps, len(grid.branch_names)))
        if shift_deg is not None:
            shifts_deg[:, branches.phase_shifters] = shift_deg
        result = _unsolved(grid, steps)
        load_mw, range_mvar = grid.voltage_dependent_mw(draw_mw, generation_mw), grid.reactive_range_mvar(generation_mw)
        for step, inputs in enumerate(
            zip(draw_mw, load_mw, reactive_mvar, range_mvar, border_mw, shifts_deg, strict=True)
        ):
            if all(net.solve(*inputs) for net in self._nets):
                result.converged[step] = True
                result.losses_mw[step] = sum(net.write(result, step) for net in self._nets)
        is_idle = ~branches.in_service & ~(branches.closed_ends & live[np.c_[branches.from_bus, branches.to_bus]]).any(
            1
        )
        for values in (result.loading_percent, result.start_mva, result.end_mva):
            values[np.ix_(result.converged, is_idle)] = 0.0
        taken_mw = (draw_mw + grid.buses.ward_mw)[:, live].sum(axis=1)
        result.balance_error_mw[:] = np.abs(result.border_mw.sum(axis=1) - taken_mw - result.losses_mw)
        return result


def _unsolved(grid: PowerGrid, steps: int) -> PowerResult:
    buses, branches = (steps, len(grid.bus_names)), (steps, len(grid.branch_names))
    return PowerResult(
        voltage_pu=np.full(buses, np.nan),
        angle_deg=np.full(buses, np.nan),
        control_mvar=np.full(buses, np.nan),
        loading_percent=np.full(branches, np.nan),
        start_mva=np.full(branches, complex(np.nan, np.nan)),
        end_mva=np.full(branches, complex(np.nan, np.nan)),
        border_mw=np.full((steps, len(grid.border_buses)), np.nan),
        losses_mw=np.full(steps, np.nan),
        balance_error_mw=np.full(steps, np.nan),
        converged=np.zeros(steps, bool),
    )


class _IslandNet:
    """The net with one island in service, as pandapower distributes the slack in only one at a time.

    pandapower has no voltage droop. A constant reactive power and a shunt, `Q = constant - shunt · V²`, stand in for
    its tangent at the last voltage V, and `runpp` is repeated until Q meets the droop at every bus. Loads that follow
    the voltage are set anew in each round too.
    """

    def __init__(self, grid: PowerGrid, net: pp.pandapowerNet, buses: Bools, numba: bool) -> None:
        self._grid, self._buses, self._net = grid, buses, deepcopy(net)
        self._borders = buses[grid.border_buses]
        self._inland = buses & np.isnan(grid.held_pu)
        self._turns = branch_tables(grid) == "trafo"
        self._net.bus["in_service"] = buses
        self._options = {
            "distributed_slack": self._borders.sum() > 1 and not grid.holds_angles,
            "max_iteration": _MAX_ITERATIONS,
            "tolerance_mva": _TOLERANCE_PU * min(grid.bus_kv.min() / 110, 1.0),
            "voltage_depend_loads": False,
            "numba": numba,
            "lightsim2grid": False,
        }
        self._control_mvar, self._added_mva = np.zeros(len(buses)), np.zeros(len(buses), complex)

    def solve(
        self,
        draw_mw: Floats,
        load_mw: Floats,
        reactive_mvar: Floats,
        range_mvar: Floats,
        border_mw: Floats,
        shift_deg: Floats,
    ) -> bool:
        """Whether pandapower finds the step's flow."""
        net, grid, control = self._net, self._grid, self._grid.voltage
        range_mvar = np.where(self._inland, range_mvar, 0.0)
        if not all(np.isfinite(values).all() for values in (draw_mw, reactive_mvar, range_mvar, border_mw, shift_deg)):
            return False
        if not grid.holds_angles:
            net.gen.loc[: len(border_mw) - 1, "p_mw"] = self._balanced(draw_mw + grid.buses.constant_mw, border_mw)
        net.trafo["shift_degree"] = (shift_deg + grid.branches.fixed_shift_deg)[self._turns]

        voltage_pu, limit = np.full(len(draw_mw), control.setpoint_pu), np.zeros(len(draw_mw))
        start: dict[str, object] = {"init_vm_pu": float(np.nanmean(grid.held_pu)), "init_va_degree": "dc"}
        load_mva, added_mva = (load_mw + 1j * reactive_mvar)[:, None], np.zeros(len(draw_mw), complex)
        for _ in range(_MAX_ROUNDS):
            share = np.where(limit == 0, (control.setpoint_pu - voltage_pu) / control.droop_pu, limit)
            shunt_mvar = (limit == 0) * range_mvar / (2 * control.droop_pu * voltage_pu)
            constant_mvar = range_mvar * share + shunt_mvar * voltage_pu**2
            net.shunt["q_mvar"], self._added_mva = shunt_mvar, added_mva
            net.load["p_mw"], net.load["q_mvar"] = (
                draw_mw + added_mva.real,
                reactive_mvar + added_mva.imag - constant_mvar,
            )
            if not self._runpp(start):
                return False
            start = {"init": "results"}
            voltage_pu = np.where(self._buses, net.res_bus["vm_pu"], control.setpoint_pu)
            self._control_mvar = constant_mvar - shunt_mvar * voltage_pu**2
            share = (control.setpoint_pu - voltage_pu) / control.droop_pu
            added_mva = grid.buses.added_load(load_mva, voltage_pu[:, None])[:, 0]
            loads_are_met = np.allclose(added_mva, self._added_mva, rtol=1e-6, atol=1e-9)
            if (
                loads_are_met
                and np.abs(range_mvar * np.clip(share, -1, 1) - self._control_mvar).max() < _TOLERANCE_MVAR
            ):
                return True
            # A bus goes from one reactive limit to the other only by way of its slope, or the two could alternate.
            limit = np.sign(share) * ((np.abs(share) > 1) & (limit * share >= 0))
        return False

    def _balanced(self, draw_mw: Floats, border_mw: Floats) -> Floats:
        """[border] Imports that lack only the losses. The DC flow that `runpp` starts from has a single slack."""
        imbalance_mw = draw_mw[self._buses].sum() - border_mw[self._borders].sum()
        return border_mw + imbalance_mw * self._net.gen["slack_weight"].to_numpy()[: len(border_mw)]

    def _runpp(self, start: dict[str, object]) -> bool:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # the caller reports a failure; the way there is noisy
                pp.runpp(self._net, **start, **self._options)
        except pp.LoadflowNotConverged:
            return False
        return True

    def write(self, result: PowerResult, step: int) -> float:
        """Fill in the island's buses, branches and borders, as last solved. Gives its losses."""
        net, grid, buses, branches = self._net, self._grid, self._buses, self._grid.branches
        supplied_mva = 1j * self._control_mvar
        for table in (table for table in ("gen", "ext_grid") if len(net[table])):
            power = net[f"res_{table}"]
            np.add.at(supplied_mva, net[table]["bus"], np.nan_to_num(power["p_mw"] + 1j * power["q_mvar"]))
        for end in ("from", "to") if grid.links_abroad else ():
            links, sent = (table.iloc[-len(grid.links_abroad) :] for table in (net.impedance, net.res_impedance))
            sent_mva = sent[f"p_{end}_mw"] + 1j * sent[f"q_{end}_mvar"]
            np.subtract.at(supplied_mva, links[f"{end}_bus"], np.nan_to_num(sent_mva))
        voltage_pu = net.res_bus["vm_pu"].to_numpy()
        result.control_mvar[step, buses] = supplied_mva.imag[buses]
        result.voltage_pu[step, buses] = voltage_pu[buses]
        result.angle_deg[step, buses] = net.res_bus["va_degree"][buses]
        result.border_mw[step, self._borders] = supplied_mva.real[grid.border_buses[self._borders]]
        fed_at_end = branches.closed_ends[:, 1] & ~branches.in_service
        inside = buses[np.where(fed_at_end, branches.to_bus, branches.from_bus)]
        result.loading_percent[step, inside] = loading_percent(net, grid)[inside]
        for power_mva, end in ((result.start_mva, "from"), (result.end_mva, "to")):
            power_mva[step, inside] = (
                of_branches(net, grid, f"p_{end}_mw") + 1j * of_branches(net, grid, f"q_{end}_mvar")
            )[inside]
        at_buses_mw = grid.buses.converter_mw + grid.buses.shunt_mw * voltage_pu**2 + self._added_mva.real
        return float((result.start_mva + result.end_mva).real[step, inside].sum() + at_buses_mw[buses].sum())
