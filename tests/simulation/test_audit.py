"""pandapower and pandapipes check some steps of every run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hyflow
from hyflow.grids.gas.loops import LoopSolver
from hyflow.grids.heat import to_pandapipes as heat_net
from hyflow.grids.heat.circuit import Circuit
from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.newton import Newton
from hyflow.grids.power.pandapower_flow import PandapowerFlow
from hyflow.report.text.run import run_text
from hyflow.simulation.flows.audit import choose_steps

WITH_REPORT = True
HOURS = {"start": "2019-01-21 06:00", "end": "2019-01-21 09:00"}
ERRORS = ("voltage_error_pu", "loading_error_percent", "pressure_error_bar", "temperature_error_k")


def short_run(folder, *overrides):
    return hyflow.run("demo", folder / "run", **HOURS, overrides=["flows.audited_steps=2", *overrides], workers=1)


def first_screen(run):
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    return page[page.index("<body>") : page.index('<div class="tiles">')]


def falsify(monkeypatch, solver, change):
    solve = solver.solve
    monkeypatch.setattr(solver, "solve", lambda *arguments, **named: change(solve(*arguments, **named)))


def test_the_demo_passes_its_audit_in_its_most_stressed_steps(demo_run):
    checks = demo_run.summary["checks"]
    assert (checks["audited_steps"], checks["audit_steps_failed"]) == (4, 0)
    assert all(0 <= checks[f"max_audit_{key}"] < 1e-3 for key in ERRORS)
    assert "Audit" not in first_screen(demo_run)
    assert "Audited steps: 4" in run_text(demo_run) and "Warning" not in run_text(demo_run)

    audited = {(step["grid"], pd.Timestamp(step["time"])) for step in demo_run.summary["audit"]}
    assert len(audited) == 12
    assert ("power", demo_run.series("line_loading_percent").max(axis=1).idxmax()) in audited
    assert ("power", demo_run.series("checks")["min_voltage_pu"].idxmin()) in audited
    assert ("gas", demo_run.series("gas_pressure_bar").min(axis=1).idxmin()) in audited
    assert ("heat", demo_run.series("heat_demand_mw").sum(axis=1).idxmax()) in audited


def test_wrong_stored_flows_are_warnings_on_the_first_screen_and_in_the_terminal(tmp_path, monkeypatch):
    falsify(
        monkeypatch,
        ACPowerFlow,
        lambda flow: replace(flow, voltage_pu=flow.voltage_pu + 0.01, loading_percent=flow.loading_percent - 2),
    )
    falsify(monkeypatch, LoopSolver, lambda state: replace(state, pressure_bar=state.pressure_bar + 0.3))
    falsify(monkeypatch, Circuit, lambda state: replace(state, supply_c=state.supply_c + 4))
    run = short_run(tmp_path)
    found = [run.summary["checks"][f"max_audit_{key}"] for key in ERRORS]
    assert found == pytest.approx([0.01, 2, 0.3, 4], rel=1e-3)
    for text in (first_screen(run), run_text(run)):
        assert text.count("Audit: the stored") == 4
        assert "by 0.3 bar (gas grid, " in text


def test_a_step_that_only_one_solver_solves_is_a_warning(tmp_path, monkeypatch):
    falsify(monkeypatch, Newton, lambda voltage: voltage * np.nan)
    monkeypatch.setattr(heat_net, "try_pipeflow", lambda net: False)
    run = short_run(tmp_path, "flows.gas=false")
    assert run.summary["checks"]["audit_steps_failed"] == 2
    assert all(run.summary["checks"][f"max_audit_{key}"] is None for key in ERRORS)
    assert "pandapower finds a flow where" in first_screen(run)
    assert "pandapipes finds no flow where" in first_screen(run)


def test_a_fault_in_a_library_shows_and_keeps_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(PandapowerFlow, "solve", lambda *arguments: 1 / 0)
    run = short_run(tmp_path, "flows.gas=false", "flows.heat=false")
    assert run.summary["checks"]["audit_steps_failed"] == 2
    assert "pandapower stopped with ZeroDivisionError" in first_screen(run)


@pytest.mark.parametrize(
    "overrides", [["flows.audited_steps=0"], ["flows.power=false", "flows.heat=false", "gas.solver=pandapipes"]]
)
def test_what_is_not_audited_is_null(tmp_path, overrides):
    checks = short_run(tmp_path, *overrides).summary["checks"]
    assert (checks["audited_steps"], checks["audit_steps_failed"]) == (0, None)
    assert all(checks[f"max_audit_{key}"] is None for key in ERRORS)


@pytest.mark.parametrize(("count", "stressed"), [(1, 1), (2, 2), (3, 2), (4, 3), (50, 3)])
def test_the_stressed_steps_come_first_and_leave_room_for_chance(count, stressed):
    steps = pd.date_range("2019-01-01", periods=9, freq="h", tz="UTC")
    peaks = {"first": 7, "also first": 7, "never": -1, "second": 2, "third": 4}
    stress = {name: pd.Series(1.0, steps).where(np.arange(9) == peak) for name, peak in peaks.items()}
    chosen = choose_steps(stress, count)
    assert len(chosen) == min(count, 9)
    assert chosen[steps[7]] == "first, also first"
    assert set(chosen.index[chosen != "at random"]) == set(steps[[7, 2, 4][:stressed]])


def test_both_solvers_agree_through_outages_and_with_a_phase_shifter(tmp_path, monkeypatch):
    changes = [
        "power.branches={Kreuzfeld transformer: {max_shift_deg: 20, max_i_ka: 0.02}}",
        "outages={Kreuzfeld - Neustadt 110 kV: {start: '2019-01-21 07:00', end: '2019-01-21 08:00', circuits: 1}}",
        "flows.audited_steps=12",
    ]
    fast = short_run(tmp_path / "fast", *changes)
    assert fast.power.outages and fast.series("phase_shift_deg").abs().max().item() > 0.1
    assert fast.summary["checks"]["audited_steps"] == 12
    assert all(fast.summary["checks"][f"max_audit_{key}"] < 1e-3 for key in ERRORS)

    solved = []
    falsify(monkeypatch, PandapowerFlow, lambda flow: solved.extend(flow.converged) or flow)
    libraries = ["power.solver=pandapower", "gas.solver=pandapipes", "heat.solver=pandapipes"]
    slow = short_run(tmp_path / "slow", *changes, *libraries)
    assert sum(solved) == 12
    for name in ("bus_voltage_pu", "line_loading_percent", "border_import_mw", "gas_pressure_bar", "heat_supply_c"):
        assert_allclose(slow.series(name), fast.series(name), atol=1e-3, err_msg=name)
