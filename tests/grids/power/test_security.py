"""N-1 limits, phase shifters and reactive flow in the redispatch, judged by pandapower."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower.contingency import run_contingency

from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.islands import Islands, cut_off_by_outages
from hyflow.grids.power.limits import ACCorrection, SecurityAnalysis
from hyflow.grids.power.snapshot import take_snapshot
from hyflow.grids.power.to_pandapower import to_pandapower, with_single_circuits
from hyflow.model.power import LinkAbroad
from tests.grids.power.grids import grid_of, random_grid, random_steps
from tests.grids.power.test_congestion import EXACT, Operator, at_buses

SECURE = EXACT.model_copy(update={"secure_from_kv": 110.0})


def redispatched(grid, settings, draw_mw, transit_mw=None, ac=None):
    """With an offer of 500 MW either way at each bus, at 10 EUR/MWh."""
    buses = len(grid.bus_names)
    operator = Operator(grid, settings, at_buses(grid, np.arange(buses)), np.zeros(buses, bool))
    transit_mw = np.zeros(len(grid.border_buses)) if transit_mw is None else transit_mw
    offers = np.repeat([[500.0], [500.0], [10.0], [10.0]], buses, axis=1)
    return operator.redispatch(np.array(draw_mw, float), transit_mw, *offers, ac=ac)


def worst_in_pandapower(step, solve):
    net = with_single_circuits(to_pandapower(step))
    cases = {kind: {"index": net[kind].index} for kind in ("line", "trafo") if len(net[kind])}
    found = run_contingency(net, cases, contingency_evaluation_function=solve, numba=False)
    worst = pd.concat(pd.Series(found[kind]["max_loading_percent"], net[kind]["branch"]) for kind in cases)
    return worst.groupby(level=0).max()[list(step.grid.branch_names)].to_numpy()


def test_a_double_line_is_held_to_what_one_circuit_carries():
    grid = grid_of([(0, 1)], circuits=2)
    assert not redispatched(grid, EXACT, [0, 80]).move_mw.any()
    assert not redispatched(grid, EXACT.model_copy(update={"secure_from_kv": 220.0}), [0, 80]).move_mw.any()
    result = redispatched(grid, SECURE, [0, 80])
    assert_allclose(result.move_mw, [0, -30], atol=1e-6)
    assert result.price_shift[1] == pytest.approx(10)
    assert redispatched(grid, SECURE.model_copy(update={"margin": 0.2}), [0, 80]).move_mw[1] == pytest.approx(-35)


@pytest.mark.parametrize("seed", range(2))
def test_no_outage_overloads_a_secured_grid_whatever_the_borders_do(seed):
    grid = random_grid(seed, 14)
    grid = replace(grid, branches=replace(grid.branches, r_pu=0 * grid.branches.r_pu, ratio=np.ones(17)))
    draw_mw, _, _, transit_mw = (rows[0] for rows in random_steps(grid, seed))
    spurs, highest = [grid.branch_names.index(name) for name in cut_off_by_outages(grid)], {}
    for name, settings in (("intact", EXACT), ("secure", SECURE)):
        result = redispatched(grid, settings, 3 * draw_mw, transit_mw)
        final = 3 * draw_mw + result.move_mw, transit_mw + result.border_shift_mw
        held_flows = []
        for branch in np.setdiff1d(np.arange(17), spurs):
            weaker = replace(
                grid, branches=grid.branches.with_circuits(grid.branches.circuits - (np.arange(17) == branch))
            )
            if len(set(Islands(weaker).of_bus)) == 1:
                flow_mw = DCPowerFlow(weaker).flows_mw(final[0][None], final[1][None])[0]
                held_flows.append(100 * np.abs(flow_mw / weaker.branches.rating_mva).max())
        step, dc = take_snapshot(grid, final[0], 0 * draw_mw, 0 * draw_mw, final[1]), DCPowerFlow(grid)
        angle_rad = dc.angles_rad(dc.islands.fed_mw(final[0][None], final[1][None]) / 100, np.zeros((1, 0)))[:, 0]
        step = replace(step, angle_deg=np.degrees(angle_rad), voltage_pu=np.ones(14))
        held_angles = worst_in_pandapower(step, lambda net, **_: pp.rundcpp(net, numba=False))
        highest[name] = max(*held_flows, np.nanmax(held_angles))
    assert highest["intact"] > 120
    assert highest["secure"] == pytest.approx(100, abs=0.3)


def test_the_estimated_n1_loading_is_pandapowers_within_a_few_points():
    grid = grid_of([(0, 1), (1, 2), (2, 0), (2, 3), (3, 1)], circuits=[2, 1, 1, 2, 1], r_pu=0.004)
    inputs = np.array([0, 30, 25, 30.0]), np.array([0, 15, 12, 15.0]), np.zeros(4), np.zeros(1)
    step = take_snapshot(grid, *inputs)
    dc_flow_mw = DCPowerFlow(grid).flows_mw(inputs[0][None], inputs[3][None])
    ours, lost = SecurityAnalysis(grid, None).worst(step.flow, dc_flow_mw)
    assert_allclose(ours[0], worst_in_pandapower(step, pp.runpp), atol=2.5)
    assert lost[0, [0, 2]].tolist() == [2, 0]
    assert ours.max() > 80


def test_a_phase_shifter_is_turned_before_anything_is_redispatched():
    ring = {"ends": [(0, 1), (1, 2), (0, 2)], "is_transformer": [True, False, False], "rating_mva": [200, 40, 200]}
    assert np.abs(redispatched(grid_of(**ring), EXACT, [0, 0, 180]).move_mw).sum() == pytest.approx(60)
    grid = grid_of(**ring, max_shift_deg=[20.0, 0, 0])
    result = redispatched(grid, EXACT, [0, 0, 180])
    assert not result.move_mw.any()
    net = to_pandapower(take_snapshot(grid, np.array([0, 0, 180.0]), *np.zeros((2, 3)), np.zeros(1), result.shift_deg))
    pp.rundcpp(net, numba=False)
    assert net.res_line["p_from_mw"][0] == pytest.approx(40, abs=1e-3)
    narrow = redispatched(grid_of(**ring, max_shift_deg=[0.5, 0, 0]), EXACT, [0, 0, 180])
    assert narrow.shift_deg == pytest.approx([0.5])
    assert 0 < np.abs(narrow.move_mw).sum() < 60


def test_reactive_flow_tightens_a_limit():
    grid, draw_mw, mvar = grid_of([(0, 1)]), np.array([[0, 85.0]]), np.array([[0, 70.0]])
    solver, nothing = ACPowerFlow(grid), (np.zeros((1, 2)), np.zeros((1, 1)))
    before = solver.solve(draw_mw, mvar, *nothing)
    assert before.loading_percent.item() > 110
    assert not redispatched(grid, EXACT, draw_mw[0]).move_mw.any()
    ac = ACCorrection.of(grid, before, draw_mw[:, 1:])
    move_mw = redispatched(grid, EXACT.model_copy(update={"margin": 0.1}), draw_mw[0], ac=ac).move_mw
    assert 90 < solver.solve(draw_mw + move_mw, mvar, *nothing).loading_percent.item() < 97


def test_the_grid_abroad_shares_a_transfer_by_reactance():
    grid = replace(grid_of([(0, 1), (1, 2)], borders=(0, 2)), links_abroad=(LinkAbroad(0, 2, 0.02),))
    flow_mw = DCPowerFlow(grid).flows_mw(np.zeros((1, 3)), np.array([[100.0, -100.0]]))
    assert_allclose(flow_mw, [[20, 20]])


def test_the_flow_of_a_tie_line_that_is_out_stays_with_its_country():
    grid = grid_of(
        [(0, 3), (1, 3), (2, 3)], borders=(0, 1, 2), shares=[0.5, 0.25, 0.25], in_service=[False, True, True]
    )
    grid, nothing = replace(grid, links_abroad=(LinkAbroad(0, 1, 0.02),)), np.zeros(4)
    step = take_snapshot(grid, np.array([0, 0, 0, 80.0]), nothing, nothing, np.zeros(3))
    assert_allclose(step.import_mw[:3], [0, 60, 20], atol=0.5)
    pp.runpp(net := to_pandapower(step), numba=False)
    assert_allclose(net.res_ext_grid["p_mw"], step.import_mw[:3], atol=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_the_buses_that_an_outage_cuts_off_are_those_that_then_have_no_border(seed):
    grid = random_grid(seed, 40)
    expected = {}
    for branch in np.flatnonzero(grid.branches.circuits == 1):
        graph = nx.empty_graph(40)
        graph.add_edges_from(np.delete(np.column_stack([grid.branches.from_bus, grid.branches.to_bus]), branch, 0))
        reached = set().union(*(nx.node_connected_component(graph, bus) for bus in grid.border_buses))
        if dead := [name for bus, name in enumerate(grid.bus_names) if bus not in reached]:
            expected[grid.branch_names[branch]] = dead
    assert expected
    assert cut_off_by_outages(grid) == expected
