"""The AC power flow of many steps, solved by pandapower."""

import warnings
from copy import deepcopy

import numpy as np
import pandapower as pp

from hyflow.grids.power.ac_power_flow import PowerResult
from hyflow.grids.power.islands import Islands
from hyflow.grids.power.to_pandapower import grid_to_pandapower, of_branches
from hyflow.model.base import Bools, Floats
from hyflow.model.power import BASE_MVA, PowerGrid

_TOLERANCE_MVAR = 1e-4
"""By how much a bus's reactive power may miss its droop."""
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
        pp.create_gens(
            net,
            grid.border_buses,
            0.0,
            grid.voltage.setpoint_pu,
            slack=np.isin(grid.border_buses, self.islands.reference_buses),
            slack_weight=self.islands.shares,
        )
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
        for step, inputs in enumerate(
            zip(draw_mw, reactive_mvar, grid.reactive_range_mvar(generation_mw), border_mw, shifts_deg, strict=True)
        ):
            if all(net.solve(*inputs) for net in self._nets):
                result.converged[step] = True
                for net in self._nets:
                    net.write(result, step)
        for values in (result.loading_percent, result.start_mva, result.end_mva):
            values[np.ix_(result.converged, ~branches.in_service)] = 0.0
        losses_mw = (result.start_mva + result.end_mva).real[:, live[branches.from_bus]].sum(axis=1)
        result.losses_mw[result.converged] = losses_mw[result.converged]
        result.balance_error_mw[:] = np.abs(result.border_mw.sum(axis=1) - draw_mw[:, live].sum(axis=1) - losses_mw)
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
    its tangent at the last voltage V, and `runpp` is repeated until Q meets the droop at every bus.
    """

    def __init__(self, grid: PowerGrid, net: pp.pandapowerNet, buses: Bools, numba: bool) -> None:
        self._grid, self._buses, self._net = grid, buses, deepcopy(net)
        self._borders = buses[grid.border_buses]
        self._inland = buses.copy()
        self._inland[grid.border_buses] = False
        self._net.bus["in_service"] = buses
        self._options = {
            "distributed_slack": self._borders.sum() > 1,
            "max_iteration": _MAX_ITERATIONS,
            "voltage_depend_loads": False,
            "numba": numba,
            "lightsim2grid": False,
        }
        self._control_mvar = np.zeros(len(buses))

    def solve(
        self, draw_mw: Floats, reactive_mvar: Floats, range_mvar: Floats, border_mw: Floats, shift_deg: Floats
    ) -> bool:
        """Whether pandapower finds the step's flow."""
        net, grid, control = self._net, self._grid, self._grid.voltage
        range_mvar = np.where(self._inland, range_mvar, 0.0)
        if not all(np.isfinite(values).all() for values in (draw_mw, reactive_mvar, range_mvar, border_mw, shift_deg)):
            return False
        net.load["p_mw"] = draw_mw.astype(float)
        net.gen["p_mw"] = self._balanced(draw_mw, border_mw)
        net.trafo["shift_degree"] = shift_deg[grid.branches.is_transformer]

        voltage_pu, limit = np.full(len(draw_mw), control.setpoint_pu), np.zeros(len(draw_mw))
        start: dict[str, object] = {"init_vm_pu": control.setpoint_pu, "init_va_degree": "dc"}
        for _ in range(_MAX_ROUNDS):
            share = np.where(limit == 0, (control.setpoint_pu - voltage_pu) / control.droop_pu, limit)
            shunt_mvar = (limit == 0) * range_mvar / (2 * control.droop_pu * voltage_pu)
            constant_mvar = range_mvar * share + shunt_mvar * voltage_pu**2
            net.shunt["q_mvar"], net.load["q_mvar"] = shunt_mvar, reactive_mvar - constant_mvar
            if not self._runpp(start):
                return False
            start = {"init": "results"}
            voltage_pu = np.where(self._buses, net.res_bus["vm_pu"], control.setpoint_pu)
            self._control_mvar = constant_mvar - shunt_mvar * voltage_pu**2
            share = (control.setpoint_pu - voltage_pu) / control.droop_pu
            if np.abs(range_mvar * np.clip(share, -1, 1) - self._control_mvar).max() < _TOLERANCE_MVAR:
                return True
            # A bus goes from one reactive limit to the other only by way of its slope, or the two could alternate.
            limit = np.sign(share) * ((np.abs(share) > 1) & (limit * share >= 0))
        return False

    def _balanced(self, draw_mw: Floats, border_mw: Floats) -> Floats:
        """[border] Imports that lack only the losses. The DC flow that `runpp` starts from has a single slack."""
        imbalance_mw = draw_mw[self._buses].sum() - border_mw[self._borders].sum()
        return border_mw + imbalance_mw * self._net.gen["slack_weight"].to_numpy()

    def _runpp(self, start: dict[str, object]) -> bool:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # the caller reports a failure; the way there is noisy
                pp.runpp(self._net, **start, **self._options)
        except pp.LoadflowNotConverged:
            return False
        return True

    def write(self, result: PowerResult, step: int) -> None:
        """Fill in the island's buses, branches and borders, as last solved."""
        net, grid, buses = self._net, self._grid, self._buses
        control_mvar, abroad_mva = self._control_mvar.copy(), np.zeros(len(buses), complex)
        for end in ("from", "to") if len(net.impedance) else ():
            sent_mva = net.res_impedance[f"p_{end}_mw"] + 1j * net.res_impedance[f"q_{end}_mvar"]
            np.add.at(abroad_mva, net.impedance[f"{end}_bus"], np.nan_to_num(sent_mva))
        import_mva = (net.res_gen["p_mw"] + 1j * net.res_gen["q_mvar"]).to_numpy() - abroad_mva[grid.border_buses]
        control_mvar[grid.border_buses] = import_mva.imag
        result.control_mvar[step, buses] = control_mvar[buses]
        result.voltage_pu[step, buses] = net.res_bus["vm_pu"][buses]
        result.angle_deg[step, buses] = net.res_bus["va_degree"][buses]
        result.border_mw[step, self._borders] = import_mva.real[self._borders]
        branches = buses[grid.branches.from_bus]
        result.loading_percent[step, branches] = of_branches(net, grid, "loading_percent")[branches]
        for power_mva, end, side in ((result.start_mva, "from", "hv"), (result.end_mva, "to", "lv")):
            active_mw = of_branches(net, grid, f"p_{end}_mw", f"p_{side}_mw")
            reactive_mvar = of_branches(net, grid, f"q_{end}_mvar", f"q_{side}_mvar")
            power_mva[step, branches] = (active_mw + 1j * reactive_mvar)[branches]
