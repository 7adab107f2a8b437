from dataclasses import fields, replace

import numpy as np
import pandapipes
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.grids.heat.flow import HeatFlow
from hyflow.grids.heat.to_pandapipes import to_pandapipes
from tests.grids.made_up_heat import heat_grid, random_mesh
from tests.grids.made_up_pipes import heat_year, random_heat_year, square_cells

generators = st.integers(0, 2**32).map(np.random.default_rng)
both_solvers = pytest.mark.parametrize("solver", ["batched", "pandapipes"])


def flow_of(grid, solver):
    return HeatFlow(replace(grid, settings=grid.settings.model_copy(update={"solver": solver})))


def plant_and_town(**settings):
    return heat_year(square_cells((0, 0), (5, 0)), [0, 100], [200, 0], **settings)


@settings(max_examples=6)
@given(generators)
def test_batched_flow_equals_pandapipes_in_winter_and_in_august(rng):
    plan, inputs = random_heat_year(rng)
    inputs = [values[[0, -1]] for values in inputs]
    ours, theirs = (flow_of(plan.grid, solver).solve(*inputs) for solver in ("batched", "pandapipes"))
    assert ours.converged.all() and theirs.converged.all()
    for name in ("supply_c", "return_c", "pressure_bar", "return_bar", "flow_kg_per_s", "losses_mw"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-4, err_msg=name)


@settings(max_examples=25)
@given(generators)
@example(np.random.default_rng(3371))  # every cell feeds about its own demand, so that the pipes stand nearly still
def test_the_planned_feed_is_just_what_the_network_takes_and_keeps_all_limits(rng):
    plan, (demand_mw, feed_mw, outdoor_c) = random_heat_year(rng)
    result = HeatFlow(plan.grid).solve(demand_mw, feed_mw, outdoor_c)
    assert result.converged.all() and not result.violation.any()
    assert_allclose(feed_mw.sum(axis=1), demand_mw.sum(axis=1) + result.losses_mw, atol=1e-6)
    assert result.balance_error_mw.max() < 1e-6
    assert (result.pressure_bar - result.return_bar).min() == pytest.approx(1)
    assert result.return_bar.min() == pytest.approx(4)


@settings(max_examples=15)
@given(generators)
def test_an_hour_depends_on_no_other(rng):
    plan, (demand_mw, feed_mw, outdoor_c) = random_heat_year(rng)
    inputs = demand_mw, feed_mw * rng.uniform(0, 2, feed_mw.shape), outdoor_c
    flow = HeatFlow(plan.grid)
    together, alone = flow.solve(*inputs), flow.solve(*(values[[30]] for values in inputs))
    assert together.converged.all()
    for field in fields(alone):
        assert_allclose(getattr(alone, field.name)[0], getattr(together, field.name)[30], rtol=0, atol=1e-9)


def test_one_pipe_cools_as_worked_out_by_hand():
    plan, inputs = plant_and_town()
    grid = replace(plan.grid, loss_w_per_m_k=np.array([0.5]))
    result = HeatFlow(grid).solve(*inputs)
    # 112 MW at 120/55 °C are 409.77 kg/s; 6 km at 0.5 W/(m·K) keep exp(-3000/(409.77·4205)) of 110 K.
    assert result.flow_kg_per_s[0, 0] == pytest.approx(409.77, abs=0.01)
    assert_allclose(result.supply_c[0], [120, 119.8086], atol=1e-4)
    assert result.losses_mw[0] == pytest.approx(12 + 3e-3 * (109.904 + 44.770), abs=1e-4)


def test_an_exported_hour_gives_the_same_state_in_plain_pandapipes(tmp_path):
    plan, inputs = heat_year(square_cells((0, 0), (5, 0), (5, 4), (9, 0)), [20, 100, 80, 90], [200, 0, 50, 0])
    result, nodes = HeatFlow(plan.grid).solve(*inputs), len(plan.grid.node_names)
    pandapipes.to_json(to_pandapipes(plan.grid, *(values[-1] for values in inputs)), tmp_path / "heat.json")
    net = pandapipes.from_json(str(tmp_path / "heat.json"))
    pandapipes.pipeflow(net)
    assert tuple(net.junction["name"][:nodes]) == plan.grid.node_names
    assert_allclose(net.res_junction["t_k"][:nodes] - 273.15, result.supply_c[-1], atol=1e-4)
    assert_allclose(net.res_junction["p_bar"][:nodes], result.pressure_bar[-1], atol=1e-5)


@both_solvers
def test_no_demand_converges_and_a_bad_hour_fails_alone(solver):
    grid = plant_and_town()[0].grid
    demand_mw, feed_mw = np.array([[0, 0], [0, np.nan], [0, 50], [0, 0]]), np.array([[0.25, 0], [0, 0], [0, 0], [0, 0]])
    result = flow_of(grid, solver).solve(demand_mw, feed_mw, np.full(4, 30.0))
    assert_array_equal(result.converged, [True, False, True, True])
    assert 0 < result.losses_mw[0] == pytest.approx(0.25 + result.remainder_mw[0]) and result.losses_mw[0] < 1
    assert np.isnan(result.supply_c[1]).all()
    assert_allclose(result.feed_mw[2], [50 + result.losses_mw[2], 0])  # the main plant steps in
    assert_allclose([*result.feed_mw[3], result.losses_mw[3]], 0, atol=1e-9)  # the network is shut down
    assert not result.violation.any()


def test_too_much_pressure_and_too_cold_a_supply_are_violations():
    plan, inputs = plant_and_town()
    narrow = HeatFlow(replace(plan.grid, diameter_mm=np.array([300.0]))).solve(*inputs)
    assert_array_equal(narrow.violation[[0, -1]], [[True, True], [False, False]])
    bare = HeatFlow(replace(plan.grid, loss_w_per_m_k=np.array([10.0]))).solve(*inputs)
    assert_array_equal(bare.violation[[0, -1]], [[False, False], [False, True]])


def dispatched_feeds(rng, demand_mw):
    """Some plants are off; each cell supplies itself, just or nearly; one plant supplies all, but for rounding."""
    some = rng.random(demand_mw.shape) * (rng.random(demand_mw.shape) < 0.5)
    one = np.zeros_like(demand_mw) + np.eye(demand_mw.shape[1])[-1] + 1e-13
    return np.vstack([some, demand_mw, demand_mw * rng.uniform(0.98, 1.02, demand_mw.shape), one])


def dispatched_mesh(seed):
    rng = np.random.default_rng(seed)
    grid, demand_mw, outdoor_c = random_mesh(rng)
    return grid, np.tile(demand_mw, (4, 1)), dispatched_feeds(rng, demand_mw), np.tile(outdoor_c, 4)


@pytest.mark.parametrize("seed", [2, 5, 7])
def test_meshes_with_several_plants_equal_pandapipes(seed):
    grid, *inputs = dispatched_mesh(seed)
    inputs = [values[[0, 1, 5, 6]] for values in inputs]
    ours, theirs = (flow_of(grid, solver).solve(*inputs) for solver in ("batched", "pandapipes"))
    assert ours.converged.all() and theirs.converged.all()
    assert (ours.feed_mw[:2] > 0).sum(axis=1).max() > 1
    for name in ("supply_c", "return_c", "pressure_bar", "return_bar", "flow_kg_per_s", "feed_mw", "losses_mw"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6, err_msg=name)


def test_any_dispatch_is_delivered_in_its_proportions_and_balances():
    for seed in range(100):
        grid, demand_mw, feed_mw, outdoor_c = dispatched_mesh(seed)
        feed_mw[:, 0] += feed_mw.sum(axis=1) == 0
        flow = HeatFlow(grid)
        result = flow.solve(demand_mw, feed_mw, outdoor_c)
        total_mw = demand_mw.sum(axis=1) + result.losses_mw
        assert not result.unserved_mw.any() and result.return_c.min() >= 10
        assert_allclose(result.feed_mw.sum(axis=1), total_mw, atol=1e-8, rtol=0)
        assert_allclose(result.feed_mw, feed_mw * (total_mw / feed_mw.sum(axis=1))[:, None], rtol=2e-6, atol=1e-8)
        assert_allclose(flow.solve(demand_mw, 1.37 * feed_mw, outdoor_c).feed_mw, result.feed_mw, atol=1e-6)


@both_solvers
def test_heat_that_cannot_arrive_is_unserved_and_not_produced(solver):
    grid = heat_grid([(0, 1)], [1], [50], least_flow_kg_per_s=[0, 0.01])
    grid = replace(grid, feed_shares=np.array([1.0, 0]), loss_w_per_m_k=np.array([0.4205]))
    load_mw = 0.1 * 4.205e-3 * 65  # needs 0.1 kg/s, of which the pipe keeps 1/e of the 110 K
    demand_mw, feed_mw = np.array([[0, load_mw / 1.12, 3]]), np.array([[0.05, 0, 3.36]])
    result = flow_of(grid, solver).solve(demand_mw, feed_mw, np.array([-10.0]))
    assert_allclose(result.return_c, 10)
    assert_allclose(result.unserved_mw, demand_mw * [0, 1 - 110 / np.e / 65, 0])
    assert_allclose(result.feed_mw, [[0.1 * 4.205e-3 * 110, 0, 3.36]])
    assert result.feed_mw.sum() == pytest.approx((demand_mw - result.unserved_mw).sum() + result.losses_mw[0])
    assert result.remainder_mw[0] == pytest.approx((result.feed_mw - feed_mw).sum())
    assert result.balance_error_mw[0] < 1e-9 and result.violation[0, 1]


@pytest.mark.parametrize("has_plant", [False, True])
def test_a_village_at_the_end_of_a_wide_idle_main_is_served(has_plant):
    grid = heat_grid([(0, 1)], [15], [1200], least_flow_kg_per_s=[0, 2.3])
    grid = replace(grid, feed_shares=np.array([1.0, has_plant]))
    demand_mw, feed_mw = np.array([[0, 1.5], [0, 0.4]]), np.array([[1.0, 0], [1, 0]])
    result = HeatFlow(grid).solve(demand_mw, feed_mw, np.array([0.0, 20]))
    assert not result.unserved_mw.any()
    # Its customers open their valves to get their heat. Only a plant's circulation keeps the supply warm in summer.
    assert_array_equal(result.violation[:, 1], [False, not has_plant])
