from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.newton import Newton
from hyflow.grids.power.pandapower_flow import PandapowerFlow
from hyflow.model.power import LinkAbroad, VoltageControl
from tests.grids.power.grids import grid_of, random_grid, random_shifts, random_steps, switched_grid


def assert_both_solvers_agree(grid, *inputs):
    theirs, ours = PandapowerFlow(grid, numba=False).solve(*inputs), ACPowerFlow(grid).solve(*inputs)
    for name in (field.name for field in fields(ours)):
        tolerance = 1e-6 if name == "voltage_pu" else 1e-3
        assert_allclose(getattr(theirs, name), getattr(ours, name), atol=tolerance, rtol=0, err_msg=name)
    return theirs


@pytest.mark.parametrize(("seed", "droop_pu"), [(1, 0.05), (2, 0.005), (3, 0.02)])
def test_both_solvers_agree_with_shifts_open_branches_and_islands(seed, droop_pu):
    grid = replace(switched_grid(seed), voltage=VoltageControl(droop_pu=droop_pu))
    assert assert_both_solvers_agree(grid, *random_steps(grid, seed, 2), random_shifts(grid, seed, 2)).converged.all()


def test_both_solvers_send_power_through_the_grid_abroad():
    alone = random_grid(4)
    grid, inputs = replace(alone, links_abroad=(LinkAbroad(0, 23, 0.05),)), random_steps(alone, 4, 2)
    with_link, without = assert_both_solvers_agree(grid, *inputs), ACPowerFlow(alone).solve(*inputs)
    assert np.abs(with_link.border_mw - without.border_mw)[:, [0, 2]].max() > 1
    assert with_link.balance_error_mw.max() < 1e-4


def test_a_plant_stops_at_its_reactive_limit():
    grid = replace(grid_of([(0, 1)], x_pu=0.3), voltage=VoltageControl(power_factor=0.8, droop_pu=0.005))
    reactive_mvar, generation_mw = np.array([[0, -60.0], [0, 5], [0, 60]]), np.tile([0.0, 20.0], (3, 1))
    result = assert_both_solvers_agree(grid, -generation_mw, reactive_mvar, generation_mw, np.zeros((3, 1)))
    assert_allclose(result.control_mvar[[0, -1], 1], [-15, 15], atol=1e-4)


@pytest.mark.parametrize(
    "grid",
    [
        grid_of([], buses=1),
        grid_of([(0, 1)], borders=(0, 1), shares=[1.0, 0.0]),
        grid_of([(0, 1), (1, 2)], borders=(0, 2), in_service=[True, False]),
        grid_of([(0, 1), (1, 2)], borders=(0, 1, 2), shares=[0.0, 0.3, 0.7]),
    ],
    ids=["one bus", "a border without a share", "a border cut off", "only borders"],
)
def test_both_solvers_agree_on_the_smallest_grids(grid):
    assert assert_both_solvers_agree(grid, *random_steps(grid, 1, 1)).converged.all()


def test_a_failed_step_is_marked_and_spoils_no_other(monkeypatch):
    grid = random_grid(5)
    inputs = random_steps(grid, 5)
    inputs[0][0] *= 1000
    inputs[0][1, 2] = np.nan
    result = assert_both_solvers_agree(grid, *inputs)
    assert result.converged.tolist() == [False, False, True]

    monkeypatch.delattr(Newton, "solve")
    alone = PandapowerFlow(grid, numba=False).solve(*(rows[2:] for rows in inputs))
    assert_array_equal(alone.voltage_pu[0], result.voltage_pu[2])
