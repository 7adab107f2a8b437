from dataclasses import replace

import numpy as np
import pandapipes
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.to_pandapipes import to_pandapipes
from hyflow.model.gas import GasOutage
from hyflow.simulation.flows.gas import GasFlows
from tests.grids.made_up_pipes import gas_grid

both_solvers = pytest.mark.parametrize("solver", ["batched", "pandapipes"])


def trunk(**changes):
    """Entries at both ends, two compressors between them, and a regulator to a town at node 7."""
    stations = [(1, 2, 60, True), (3, 4, 60, True), (1, 6, 20, False)]
    return replace(gas_grid([(0, 1), (2, 3), (4, 5), (6, 7)], {0: 60, 5: 60}, stations), **changes)


def solve(grid, use_mw, storage_mw=None):
    use_mw, storage_mw = (
        np.array([[(by_node or {}).get(node, 0.0) for node in range(len(grid.node_names))]], dtype=float)
        for by_node in (use_mw, storage_mw)
    )
    return GasFlow(grid).solve(use_mw + storage_mw, storage_mw)


@both_solvers
def test_compressors_reverse_when_the_first_entry_is_shut(solver):
    result = solve(trunk(shut_entries=(0,), solver=solver), {0: 500, 7: 100})
    assert result.converged[0] and not result.violation.any() and result.balance_error_mw[0] < 1e-3
    assert_allclose(result.entry_mw[0], [0, 600], atol=1e-3)
    assert_allclose(result.station_mw[0], [-600, -600, 100], atol=1e-3)
    assert_allclose(result.pressure_bar[0, [1, 3]], 60)
    assert (result.pressure_bar[0, [0, 2, 4]] < 59.5).all()


@both_solvers
def test_an_entry_at_its_capacity_feeds_that_and_lets_its_pressure_fall(solver):
    grid = trunk(entry_capacity_mw=(200.0, 500.0), solver=solver)
    free, full, beyond = (solve(grid, {1: mw}) for mw in (150, 600, 800))
    assert_allclose([free.entry_mw[0], full.entry_mw[0]], [[150, 0], [200, 400]], atol=1e-3)
    assert not free.violation.any() and not full.violation.any()
    assert_array_equal(np.flatnonzero(beyond.violation[0]), [5])
    pipe = replace(gas_grid([(0, 1), (1, 2)], {0: 60, 2: 60}), entry_capacity_mw=(200.0, None), solver=solver)
    assert solve(pipe, {1: 1000}).pressure_bar[0, 0] < 59


@both_solvers
def test_the_largest_store_holds_the_pressure_where_no_entry_is_open(solver):
    grid = trunk(shut_entries=(0, 1), solver=solver, storage_rate_mw=(10.0, 0, 0, 0, 0, 900.0, 0, 0))
    grid.storage_nodes[[0, 5]] = 0, 5
    result = solve(grid, {7: 110}, {0: -10, 5: -100})
    assert result.converged[0] and not result.violation.any() and result.unserved_mw[0] == 0
    assert result.pressure_bar[0, 5] == pytest.approx(60) and not result.entry_mw.any()
    assert_allclose(result.flow_mw[0], [10, -100, -100, 110], atol=1e-3)
    short = solve(grid, {7: 110}, {5: -100})
    assert short.unserved_mw[0] == pytest.approx(10) and short.violation[0, 5]


@both_solvers
@pytest.mark.parametrize("shut", [{"shut_entries": (0, 1)}, {"shut_pipes": (3,)}, {"shut_pipes": (0, 1, 2, 3)}])
def test_an_area_without_supply_fails_only_to_serve_its_draw(solver, shut):
    idle, drawn = (solve(trunk(solver=solver, **shut), {7: mw}) for mw in (0, 5))
    assert idle.converged[0] and not idle.violation.any() and idle.unserved_mw[0] == 0
    assert drawn.converged[0] and drawn.unserved_mw[0] == 5 and np.isnan(drawn.pressure_bar[0, 7])


@both_solvers
def test_a_regulator_shuts_rather_than_let_gas_flow_back(solver):
    grid = gas_grid([(0, 1), (2, 3), (3, 4)], {0: 50}, [(0, 2, 20, False), (1, 4, 20, False)])
    result = solve(replace(grid, solver=solver), {3: -50, 4: 80})
    assert_allclose(result.station_mw[0], [0, 30], atol=1e-3)
    assert not result.violation.any() and result.pressure_bar[0, 2] > 20


def test_each_hour_is_solved_in_its_own_topology():
    hours = pd.date_range("2019-01-01", periods=4, freq="h", tz="UTC")
    outages = (
        GasOutage("entry", 0, hours[1].isoformat(), hours[2].isoformat()),
        GasOutage("pipe", 0, hours[2].isoformat(), hours[3].isoformat()),
    )
    draw_mw = np.zeros((8, 4))
    draw_mw[[0, 7]] = [[1], [10]]
    arrays = GasFlows(trunk(outages=outages)).day(hours, draw_mw, 0 * draw_mw)
    assert_allclose(arrays["gas_entry_mw"], [[11, 0, 1, 11], [0, 11, 10, 0]], atol=1e-6)


def test_an_export_has_the_transit_and_the_entry_at_its_capacity():
    grid = trunk(entry_capacity_mw=(200.0, None), exit_names=("X",), exit_nodes=np.array([1]))
    grid.cell_nodes[1] = -1
    inputs = np.zeros(8), np.zeros(8), np.array([700.0])
    net = to_pandapipes(grid, *inputs)
    pandapipes.pipeflow(net)
    result = GasFlow(grid).solve(*(values[None] for values in inputs))
    assert_allclose(net.res_junction["p_bar"], result.pressure_bar[0], atol=1e-5)
    assert_allclose(-net.res_ext_grid["mdot_kg_per_s"] * grid.properties.mj_per_kg, 500)
