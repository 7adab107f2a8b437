from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pandapower.contingency import run_contingency
from pandapower.converter.matpower import from_mpc

from hyflow.grids.power.ac_opf import Costs, optimise
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.snapshot import take_snapshot
from hyflow.grids.power.to_matpower import write_matpower
from hyflow.grids.power.to_pandapower import of_branches, to_pandapower, with_single_circuits
from tests.grids.power.grids import grid_of, random_shifts, random_steps, switched_grid

COSTS = Costs(price=50, move=20, curtailment=500, border_shift=20)


def step_of(draw_mw, grid=None):
    """Bus 1 hangs on the border by a line of 100 MVA, and bus 2 on nothing."""
    draws = np.array([0.0, draw_mw, 3.0])
    return take_snapshot(grid or grid_of([(0, 1)], buses=3), draws, 0 * draws, np.maximum(-draws, 0), np.zeros(1))


def test_a_bus_without_a_line_is_out_of_service():
    step = step_of(-50)
    net = to_pandapower(step)
    pp.runpp(net, numba=False)
    assert_allclose(net.res_bus.vm_pu, step.flow.voltage_pu[0], atol=1e-8)
    assert net.res_gen.q_mvar[0] == pytest.approx(step.control_mvar[1], abs=1e-4)


def switched_step(seed):
    grid = switched_grid(seed)
    return take_snapshot(grid, *(rows[0] for rows in random_steps(grid, seed)), random_shifts(grid, seed)[0])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_plain_runpp_gives_a_step_with_shifts_open_branches_and_dead_buses(seed):
    step = switched_step(seed)
    net, grid = to_pandapower(step), step.grid
    pp.runpp(net, numba=False)
    assert step.converged
    assert np.flatnonzero(~step.live).tolist() == [24, 25]
    assert_allclose(net.res_bus.vm_pu, step.flow.voltage_pu[0], atol=1e-8)
    assert_allclose(net.res_ext_grid.p_mw, step.flow.border_mw[0], atol=1e-4)
    assert_allclose(of_branches(net, grid, "loading_percent"), step.flow.loading_percent[0], atol=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_dc_flows_with_shifts_and_open_branches_equal_pandapowers(seed):
    step = switched_step(seed)
    net, grid, ours = to_pandapower(step), step.grid, DCPowerFlow(step.grid)
    draw_mw, transit_mw = (step.load_mw - step.generation_mw)[None], step.import_mw[None, grid.border_buses]
    others = ~np.isin(grid.border_buses, step.reference_buses)
    net.ext_grid["in_service"] = ~others
    pp.create_sgens(net, grid.border_buses[others], ours.islands.imports_mw(draw_mw, transit_mw)[0, others])
    pp.rundcpp(net, numba=False)
    flow_mw = ours.flows_mw(draw_mw, transit_mw, step.shift_deg[None, grid.branches.phase_shifters])[0]
    assert_allclose(flow_mw, np.nan_to_num(of_branches(net, grid, "p_from_mw")), atol=1e-8)


def test_a_matpower_case_holds_shifts_and_open_branches(tmp_path):
    step = switched_step(1)
    write_matpower(step, tmp_path / "case.mat")
    net = from_mpc(str(tmp_path / "case.mat"))
    pp.runpp(net, numba=False)
    assert_allclose(net.res_bus.vm_pu, step.flow.voltage_pu[0], atol=1e-7)
    assert_allclose(net.res_bus.va_degree[step.live], step.angle_deg[step.live], atol=1e-5)


def test_pandapowers_outage_of_a_single_circuit_leaves_the_other():
    net = with_single_circuits(to_pandapower(step_of(60, grid_of([(0, 1)], buses=3, circuits=2))))
    assert net.line.name.tolist() == ["branch 0 (1)", "branch 0 (2)"]
    assert net.line.branch.tolist() == ["branch 0"] * 2
    run_contingency(net, {"line": {"index": net.line.index}}, numba=False)
    one_circuit = grid_of([(0, 1)], buses=3, r_pu=0.02, x_pu=0.08, b_pu=0.002, rating_mva=50.0)
    assert_allclose(net.res_line.max_loading_percent, step_of(60, one_circuit).flow.loading_percent[0, 0], atol=1e-5)


def test_the_ac_optimum_keeps_shifts_and_open_branches():
    grid = grid_of(
        [(0, 1)] * 3,
        buses=3,
        b_pu=0.0,
        is_transformer=[False, False, True],
        in_service=[True, False, True],
        max_shift_deg=[0, 0, 30.0],
    )
    grid = replace(grid, voltage=grid.voltage.model_copy(update={"compensation_share": 0.0}))
    draw_mw, nothing = np.array([0, 80.0, 0]), np.zeros(3)
    step = take_snapshot(grid, draw_mw, nothing, nothing, np.zeros(1), np.array([1.0]))
    assert step.flow.loading_percent[0, 0] > 2 * step.flow.loading_percent[0, 2]
    assert_allclose(optimise(step, nothing, nothing, COSTS).loading_percent, step.flow.loading_percent[0], atol=0.05)


def test_a_failed_step_can_be_exported():
    step = step_of(1e4)
    net = to_pandapower(step)
    assert not step.converged
    assert net.load.p_mw.sum() == 10_003
    assert net.ext_grid.vm_pu.tolist() == [1.03]


def test_a_name_stays_text_in_a_matpower_file(tmp_path):
    grid = replace(grid_of([(0, 1)], buses=3), bus_names=("a'; x = 1 %", "b\nc", "d"))
    write_matpower(step_of(10, grid), tmp_path / "case.m")
    assert "{\n\t'a''; x = 1 %';\n\t'b c';\n\t'd';\n};" in (tmp_path / "case.m").read_text()


def test_the_ac_optimum_redispatches_before_it_curtails():
    optimum = optimise(step_of(-140), np.array([0, 10.0, 5]), np.zeros(3), COSTS)
    assert optimum.loading_percent[0] == pytest.approx(100, abs=0.01)
    assert_allclose(optimum.move_mw, [0, 10, 0], atol=0.01)
    assert 20 < optimum.curtailed_mw[1] < 30
    assert optimum.nodal_price[1] == pytest.approx(50 - 500, abs=0.1)


def test_there_is_no_ac_optimum_if_nothing_can_give_way():
    assert optimise(step_of(140), np.zeros(3), np.zeros(3), COSTS) is None
