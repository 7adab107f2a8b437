from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hyflow.grids.power.contingency_analysis import ContingencyAnalysis, outage_factors
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from tests.grids.power.grids import grid_of, random_grid, random_steps


def loading_without_a_circuit(grid, branch, draw_mw, transit_mw):
    left = np.ones(len(grid.branch_names))
    left[branch] = max(1 - 1 / grid.branches.circuits[branch], 1e-12)
    weaker = replace(grid, branches=replace(grid.branches, x_pu=grid.branches.x_pu / left))
    loading = 100 * np.abs(DCPowerFlow(weaker).flows_mw(draw_mw, transit_mw)) / (grid.branches.rating_mva * left)
    return loading * (left > 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_screening_equals_solving_each_outage(seed):
    grid = random_grid(seed, 45)
    draw_mw, _, _, transit_mw = random_steps(grid, seed, 5)
    result, splitting = ContingencyAnalysis(grid).worst(draw_mw, transit_mw), outage_factors(grid)[1]

    intact = 100 * np.abs(DCPowerFlow(grid).flows_mw(draw_mw, transit_mw)) / grid.branches.rating_mva
    by_outage = [
        intact if branch in splitting else loading_without_a_circuit(grid, branch, draw_mw, transit_mw)
        for branch in range(len(grid.branch_names))
    ]
    cases = np.array([*by_outage, intact])
    assert_allclose(result.loading_percent, cases.max(axis=0), atol=0.05)
    assert_allclose(np.take_along_axis(cases, result.outage[None], axis=0)[0], result.loading_percent, atol=1e-6)


def test_a_spur_is_listed_and_a_double_circuit_doubles():
    grid = grid_of([(0, 1), (1, 2)], circuits=[2, 1])
    result = ContingencyAnalysis(grid).worst(np.array([[0, 10, 20.0]]), np.zeros((1, 1)))
    assert outage_factors(grid)[1].tolist() == [1]
    assert_allclose(result.loading_percent, [[60, 20]])
    assert result.outage.tolist() == [[0, -1]]
