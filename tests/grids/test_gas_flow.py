from dataclasses import fields, replace

import numpy as np
import pandapipes
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.to_pandapipes import to_pandapipes
from tests.grids.made_up_pipes import gas_grid, random_gas_grid

generators = st.integers(0, 2**32).map(np.random.default_rng)
both_solvers = pytest.mark.parametrize("solver", ["batched", "pandapipes"])


def solve(grid, draw_mw, solver="batched"):
    draw_mw = np.array(draw_mw, dtype=float)
    return GasFlow(replace(grid, solver=solver)).solve(draw_mw, np.zeros_like(draw_mw))


def random_draws(rng, grid, hours):
    return rng.uniform(-10, 40, (hours, len(grid.node_names)))


@settings(max_examples=12)
@given(generators)
def test_batched_flow_equals_pandapipes(rng):
    grid = random_gas_grid(rng)
    draw_mw = random_draws(rng, grid, 2)
    ours, theirs = solve(grid, draw_mw), solve(grid, draw_mw, "pandapipes")
    assert ours.converged.all() and theirs.converged.all()
    assert_allclose(ours.pressure_bar, theirs.pressure_bar, atol=1e-5)
    for name in ("flow_mw", "entry_mw", "station_mw"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=0.01)


@settings(max_examples=40)
@given(generators)
def test_entries_supply_what_cells_draw_and_gas_runs_downhill(rng):
    grid = random_gas_grid(rng)
    draw_mw = random_draws(rng, grid, 5)
    result = solve(grid, draw_mw)
    assert_allclose(result.entry_mw.sum(axis=1), draw_mw.sum(axis=1), atol=1e-8)
    assert result.balance_error_mw.max() < 1e-8
    start, end = grid.pipe_nodes.T
    assert ((result.pressure_bar[:, start] - result.pressure_bar[:, end]) * result.flow_mw > -1e-6).all()
    above_set_bar = result.pressure_bar[:, grid.station_nodes[:, 1]] - grid.station_bar
    assert_allclose(above_set_bar[result.station_mw != 0], 0, atol=1e-9)
    assert (above_set_bar > -1e-9).all()


@settings(max_examples=15)
@given(generators)
def test_an_hour_depends_on_no_other(rng):
    grid = random_gas_grid(rng)
    draw_mw = random_draws(rng, grid, 6) * rng.uniform(0, 5, (6, 1))
    flow = GasFlow(grid)
    together, alone = flow.solve(draw_mw, 0 * draw_mw), flow.solve(draw_mw[[4]], 0 * draw_mw[[4]])
    for field in fields(alone):
        assert_allclose(getattr(alone, field.name)[0], getattr(together, field.name)[4], rtol=0, atol=1e-9)


def test_the_default_gas_is_pandapipes_own_h_gas():
    net = pandapipes.create_empty_network(fluid="hgas")
    start, end = pandapipes.create_junctions(net, 2, 50, 283.15)
    pandapipes.create_ext_grid(net, start, 50, 283.15)
    pandapipes.create_pipe_from_parameters(net, start, end, 20, 300, k_mm=0.05)
    pandapipes.create_sink(net, end, 1000 / 3.6 / net.fluid.get_property("lhv").item())
    pandapipes.pipeflow(net, use_numba=False, ambient_temperature=283.15)
    assert net.res_junction["p_bar"][end] < 45
    assert_allclose(
        solve(gas_grid([(0, 1)], {0: 50}), [[0, 1000]]).pressure_bar[0], net.res_junction["p_bar"], atol=2e-3
    )


def test_an_exported_hour_gives_the_same_pressures_in_plain_pandapipes(tmp_path):
    rng = np.random.default_rng(1)
    grid = random_gas_grid(rng)
    grid.storage_nodes[3] = 1
    draw_mw = random_draws(rng, grid, 1)
    storage_mw = np.where(grid.storage_nodes >= 0, -150.0, 0.0)
    pandapipes.to_json(to_pandapipes(grid, draw_mw[0], storage_mw), tmp_path / "gas.json")
    net = pandapipes.from_json(str(tmp_path / "gas.json"))
    pandapipes.pipeflow(net)
    assert tuple(net.junction["name"]) == grid.node_names
    assert_allclose(
        net.res_junction["p_bar"], GasFlow(grid).solve(draw_mw, storage_mw[None]).pressure_bar[0], atol=1e-5
    )


def test_a_store_feeds_at_its_own_node():
    grid = gas_grid([(0, 1), (1, 2)], {0: 50})
    grid.storage_nodes[2] = 1
    result = GasFlow(grid).solve(np.array([[0, 0, -70.0]]), np.array([[0, 0, -100.0]]))
    assert_allclose(result.flow_mw[0], [-70, 30])


@both_solvers
def test_low_and_negative_pressure_are_violations_and_an_impossible_hour_fails_alone(solver):
    grid = gas_grid([(0, 1)], {0: 12}, diameter_mm=100)
    result = solve(grid, [[0, 5], [0, 20], [0, 22.3], [0, 500], [0, np.nan], [0, 0]], solver)
    assert_array_equal(result.converged, [True, True, True, False, False, True])
    assert_array_equal(result.violation[result.converged, 1], [False, True, True, False])
    assert -1 < result.pressure_bar[2, 1] < 0 < result.pressure_bar[1, 1] < 10
    assert np.isnan(result.pressure_bar[3:5]).all()


def test_a_failed_hour_names_the_node_that_ran_out_of_pressure():
    result = solve(gas_grid([(0, 1), (0, 2)], {0: 12}, diameter_mm=100), [[0, 1, 500]])
    assert_array_equal(result.violation, [[False, False, True]])


@both_solvers
def test_an_island_is_named_and_its_draw_unserved(solver):
    grid = replace(gas_grid([(0, 1), (2, 3), (4, 5)], {0: 50}, [(3, 4, 20, False)]), solver=solver)
    result = solve(grid, [[0, 10, 0, 3, 0, 4]], solver)
    assert GasFlow(grid).unconnected == ("N2", "N3", "N4", "N5")
    assert result.converged[0] and result.unserved_mw[0] == 7
    assert_allclose(result.entry_mw, 10)
    assert_array_equal(np.flatnonzero(result.violation[0]), [3, 5])


def test_gas_flowing_back_through_a_regulator_is_a_violation():
    grid = gas_grid([(0, 1), (2, 3)], {0: 50}, [(1, 2, 20, False)])
    assert_array_equal(solve(grid, [[0, 0, 0, 10], [0, 0, 0, -10]]).violation[:, 2], [False, True])


@both_solvers
def test_a_mesh_without_any_draw_is_at_rest(solver):
    result = solve(gas_grid([(0, 1), (1, 2), (2, 0)], {0: 50}), [[0, 0, 0]], solver)
    assert_allclose(result.pressure_bar, 50)
    assert_allclose(result.flow_mw, 0, atol=0.01)
