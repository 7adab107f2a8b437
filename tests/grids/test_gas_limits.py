from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, linprog

from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.limits import GasLimits
from hyflow.grids.gas.loops import LoopSolver
from tests.grids.made_up_pipes import gas_grid, random_gas_grid

generators = st.integers(0, 2**32).map(np.random.default_rng)


def point(use_mw, storage_mw=None, transit_mw=()):
    return np.concatenate([use_mw, np.zeros(len(use_mw)) if storage_mw is None else storage_mw, transit_mw]) * 1.0


def ration(grid, wanted, rounds=8):
    """The most of each draw and feed that the grid takes."""
    limits, rows, uppers, x = GasLimits(grid), [], [], wanted
    for _ in range(rounds):
        cut_rows, upper = limits.cuts(x)
        assert limits.broken(x[None])[0] == bool(len(upper))
        if not len(upper):
            return x
        assert_allclose(np.abs(cut_rows).max(axis=1), 1)
        assert (cut_rows @ x > upper).any()
        rows, uppers = [*rows, *cut_rows], [*uppers, *upper]
        x = linprog(-np.sign(wanted), rows, uppers, bounds=np.sort([0 * wanted, wanted], axis=0).T).x
    pytest.fail(f"still broken after {rounds} rounds")


@settings(max_examples=10)
@given(generators)
def test_gradients_equal_finite_differences(rng):
    grid = random_gas_grid(rng)
    grid = replace(grid, properties=grid.properties.model_copy(update={"compressibility_per_bar": 0.0}))
    solver, nodes = LoopSolver(grid), np.arange(len(grid.node_names))
    draw = rng.uniform(0.2, 1, (1, len(nodes)))
    more, less = (solver.solve(draw + step * np.eye(len(nodes))) for step in (1e-3, -1e-3))
    expected = (solver.squares_bar2(less) - solver.squares_bar2(more)).T / 2e-3
    assert_allclose(solver.drop_gradients(solver.solve(draw), nodes), expected, rtol=0.02, atol=2e-3)


@pytest.mark.parametrize(("wanted_mw", "limit_bar"), [(3e3, 10), (1e5, 10), (-1e4, 70)])
def test_an_overloaded_pipe_is_cut_to_what_it_carries_in_pandapipes(wanted_mw, limit_bar):
    grid = gas_grid([(0, 1), (1, 2)], {0: 50})
    reference = GasFlow(replace(grid, solver="pandapipes"))

    def above_limit_bar(mw):
        return reference.solve(np.array([[0, 0, mw]]), np.zeros((1, 3))).pressure_bar[0, 2] - limit_bar

    served_mw = ration(grid, point([0, 0, wanted_mw]), rounds=5)[2]
    assert 0.99 < served_mw / brentq(above_limit_bar, served_mw / 2, 1.01 * served_mw, xtol=0.1) <= 1


@settings(max_examples=15)
@given(generators)
def test_cuts_lead_to_a_point_that_a_mesh_delivers(rng):
    grid = replace(random_gas_grid(rng), entry_capacity_mw=(4000.0, 1500.0))
    x = ration(grid, point(rng.uniform(0, 1500, len(grid.node_names))), rounds=15)
    use_mw = x[None, : len(grid.node_names)]
    result = GasFlow(grid).solve(use_mw, 0 * use_mw)
    assert result.converged[0] and not result.violation.any()


def test_entries_capacities_add_up_and_count_the_transit():
    grid = gas_grid([(0, 1), (1, 2)], {0: 50, 2: 50})
    grid = replace(grid, entry_capacity_mw=(30.0, 70.0), exit_names=("X",), exit_nodes=np.array([1]))
    limits = GasLimits(grid)
    assert_array_equal(limits.broken(np.array([point([0, 60, 0], None, [mw]) for mw in (40, 41)])), [False, True])
    rows, upper = limits.cuts(point([0, 60, 0], None, [90]))
    assert_allclose(rows, np.ones((1, 7)))
    assert_allclose(upper, 100)


def test_without_an_entry_the_use_is_what_the_stores_give():
    grid = replace(gas_grid([(0, 1), (1, 2), (3, 4)], {0: 50, 3: 50}), shut_entries=(0, 1))
    grid.storage_nodes[2] = 2
    assert_allclose(ration(grid, point([0, 80, 0, 0, 5], [0, 0, -30, 0, 0]))[[1, 4, 7]], [30, 0, -30])
    assert_allclose(ration(grid, point([0, 20, 0, 0, 0], [0, 0, -30, 0, 0]))[[1, 7]], [20, -20])


def test_a_feed_behind_regulators_is_cut_to_the_use_there():
    grid = gas_grid([(0, 1), (2, 3), (3, 4)], {0: 50}, [(0, 2, 20, False), (1, 4, 20, False)])
    assert_allclose(ration(grid, point([0, 0, 0, -50, 20]))[3:5], [-20, 20])
