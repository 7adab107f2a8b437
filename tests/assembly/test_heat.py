import numpy as np
import pytest
from numpy.testing import assert_allclose

from hyflow.grids.heat.flow import HeatFlow
from tests.grids.made_up_pipes import heat_year, square_cells

CELLS = square_cells((0, 0), (4, 0), (8, 0), (60, 0), (64, 0), (68, 0), (120, 0))
PEAK_MW = [100, 200, 1, 80, 90, 0, 300]
CAPACITY_MW = [400, 0, 0, 0, 0, 50, 0]


def test_dense_neighbours_and_plants_are_linked_but_not_a_village_or_a_lone_town():
    plan, _ = heat_year(CELLS, PEAK_MW, CAPACITY_MW)
    assert plan.grid.pipe_names == ("C0 - C1", "C3 - C4", "C4 - C5")
    assert plan.grid.network_names == ("C1", "C4")
    assert tuple(plan.layers["heat_pipes"]["name"]) == plan.grid.pipe_names
    assert_allclose(plan.layers["heat_pipes"]["length_km"], 4.8)
    assert any("assumed from heat density" in note.text for note in plan.notes)


def test_plants_feed_first_and_boilers_stand_where_heat_is_lacking():
    _, (demand_mw, feed_mw, _) = heat_year(CELLS, PEAK_MW, CAPACITY_MW)
    assert not feed_mw[:, 1].any()
    assert feed_mw[0, 5] == pytest.approx(50, rel=0.01)
    assert feed_mw[0, 3] / feed_mw[0, 4] == pytest.approx(80 / 90)
    assert_allclose(feed_mw[:, [2, 6]], 1.12 * demand_mw[:, [2, 6]])


def test_quarter_hours_feed_what_their_hour_takes():
    plan, inputs = heat_year(CELLS, PEAK_MW, CAPACITY_MW, steps=96, step_hours=0.25)
    result = HeatFlow(plan.grid).solve(*(values.reshape(24, 4, *values.shape[1:]).mean(axis=1) for values in inputs))
    assert np.abs(result.remainder_mw).max() < 1e-8


def test_without_networks_each_cell_supplies_itself():
    plan, (demand_mw, feed_mw, _) = heat_year(CELLS, PEAK_MW, CAPACITY_MW, enabled=False)
    assert plan.grid is None and plan.layers["heat_pipes"].empty
    assert_allclose(feed_mw, 1.12 * demand_mw)
