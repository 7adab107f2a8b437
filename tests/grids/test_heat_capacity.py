from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hyflow.grids.heat.capacity import capacity_kg_per_s
from hyflow.grids.heat.flow import HeatFlow
from tests.grids.made_up_heat import heat_grid

KG_PER_S_PER_MW = 1 / (4.205e-3 * 65)  # at 120/55 °C


def highest_bar(grid, draw_kg_per_s):
    """The pump's pressure when node 0 supplies these draws."""
    demand_mw = np.maximum(draw_kg_per_s, 0)[None] / KG_PER_S_PER_MW / 1.12
    feed_mw = np.eye(1, len(draw_kg_per_s))
    return HeatFlow(grid).solve(demand_mw, feed_mw, np.array([-10.0])).pressure_bar.max()


def test_a_short_pipe_is_held_to_the_velocity_limit():
    capacity = capacity_kg_per_s(heat_grid([(0, 1)], [0.5], [400]), np.array([[-1.0], [1.0]]))
    assert_allclose(capacity, 3 * 965 * np.pi * 0.2**2)


def test_long_pipes_at_their_capacity_just_reach_the_pressure_limit():
    grid = heat_grid([(0, 1), (2, 1)], [12, 8], [200, 200])
    capacity = capacity_kg_per_s(grid, np.array([[-1.0], [0], [1]]))
    assert capacity[0] == pytest.approx(capacity[1])
    assert highest_bar(grid, np.array([0, 0, capacity[0]])) == pytest.approx(25)


def test_only_the_pipe_that_is_too_thin_is_held_below_its_design_flow():
    # Two mains, each with a house connection of 20 m in which the water runs at over 4 m/s.
    grid = heat_grid([(0, 1), (1, 2), (0, 3), (3, 4)], [3, 0.02, 3, 0.02], [100, 40, 100, 40])
    draw = np.array([-10.0, 0, 5, 0, 5])[:, None] * [0.5, 1]
    assert highest_bar(grid, draw[:, 1]) < 25
    assert_allclose(capacity_kg_per_s(grid, draw)[[1, 3]], 5.5)

    thin = replace(grid, diameter_mm=np.array([50.0, 40, 100, 40]))
    capacity = capacity_kg_per_s(thin, draw)
    assert capacity[0] < 4 and capacity[2] > 5.5
    assert_allclose(capacity[[1, 3]], 5.5)
    assert 22 < highest_bar(thin, np.array([0, 0, capacity[0], 0, 5])) <= 25


def test_a_ring_shares_the_design_flow_by_its_friction():
    # Both ways are 100 m long, and their design flows far above the velocity limit.
    grid = heat_grid([(0, 1), (1, 2), (2, 0)], [0.05, 0.05, 0.1], [100, 100, 100])
    assert_allclose(capacity_kg_per_s(grid, np.array([[-100.0], [0], [100]])), 55)


def test_a_ring_that_is_too_thin_is_held_to_the_pressure_limit():
    grid = heat_grid([(0, 1), (1, 2), (2, 0)], [1, 1, 5], [100, 100, 150])
    capacity = capacity_kg_per_s(grid, np.array([[-200.0], [0], [200]]))
    assert highest_bar(grid, np.array([0, 0, capacity[0] + capacity[2]])) == pytest.approx(25)
