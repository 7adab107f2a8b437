import json
import re

import numpy as np
import pandapipes
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower.converter.matpower import from_mpc

from hyflow.api.export import export
from hyflow.api.opf import opf
from hyflow.api.run import run


@pytest.fixture(scope="module")
def busiest(demo_run):
    return demo_run.series("line_loading_percent").max(axis=1).idxmax()


def by_name(net, table, column):
    return pd.Series(net[f"res_{table}"][column].to_numpy(), net[table]["name"])


def assert_stored(found, stored, tolerance):
    assert_allclose(found[stored.index], stored, atol=tolerance, rtol=0)


def test_plain_runpp_gives_the_stored_step(demo_run, busiest, tmp_path, hyflow_cli):
    local = f"{busiest.tz_convert(demo_run.timezone):%Y-%m-%d %H:%M}"
    status, _ = hyflow_cli("export", demo_run.folder, "--at", local, "--to", "pandapower", "--out", tmp_path / "a.json")
    assert status == 0
    net = pp.from_json(str(tmp_path / "a.json"))
    pp.runpp(net, numba=False)
    loading = pd.concat([by_name(net, table, "loading_percent") for table in ("line", "trafo")])
    assert_stored(by_name(net, "bus", "vm_pu"), demo_run.series("bus_voltage_pu").loc[busiest], 1e-5)
    assert_stored(loading, demo_run.series("line_loading_percent").loc[busiest], 0.01)
    assert_stored(by_name(net, "ext_grid", "p_mw"), demo_run.series("border_import_mw").loc[busiest], 1e-3)
    assert (net.res_gen.q_mvar.abs() <= net.gen.max_q_mvar + 1e-4).all()


def test_single_circuits_carry_the_stored_loading(demo_run, busiest, tmp_path):
    net = pp.from_json(str(export(demo_run, busiest, out=tmp_path / "a.json", single_circuits=True).path))
    pp.runpp(net, numba=False)
    assert len(net.line) + len(net.trafo) == demo_run.power.branches.circuits.sum() > len(demo_run.power.branch_names)
    stored = demo_run.series("line_loading_percent").loc[busiest]
    for table in ("line", "trafo"):
        assert_allclose(net[f"res_{table}"].loading_percent, stored[net[table].branch], atol=0.01)


def test_matpower_files_give_the_stored_voltages(demo_run, busiest, tmp_path):
    net = from_mpc(str(export(demo_run, busiest, "matpower", tmp_path / "case.mat").path))
    pp.runpp(net, numba=False)
    stored = demo_run.series("bus_voltage_pu").loc[busiest]
    assert_allclose(net.res_bus.vm_pu, stored, atol=1e-5, rtol=0)

    text = export(demo_run, busiest, "matpower", tmp_path / "2019 case.m").path.read_text(encoding="utf-8")
    assert text.startswith("function mpc = case_2019_case\n")
    rows = re.search(r"mpc\.bus = \[\n(.*?)\]", text, re.DOTALL)[1].replace(";", "").splitlines()
    assert_allclose(np.loadtxt(rows)[:, 7], stored, atol=1e-5, rtol=0)
    assert all(f"\t'{name}';" in text for name in stored.index)


@pytest.mark.parametrize(("grid", "series"), [("gas", "gas_pressure_bar"), ("heat", "heat_pressure_bar")])
def test_plain_pipeflow_gives_the_pressures_of_the_hour(demo_run, tmp_path, grid, series):
    written = export(demo_run, demo_run.index[34], "pandapipes", tmp_path / "pipes.json", grid=grid)
    net = pandapipes.from_json(str(written.path))
    pandapipes.pipeflow(net)
    assert_stored(by_name(net, "junction", "p_bar"), demo_run.series(series).loc[demo_run.index[32]], 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "2001-01-01"], "Its steps start from 2019"),
        (["--at", "soon"], "is not a date"),
        (["--to", "matpowr"], "Did you mean matpower?"),
        (["--grid", "heat"], "pandapower does not hold the grid heat"),
        (["--to", "matpower", "--single-circuits"], "--single-circuits: is for pandapower"),
        (["--out", "."], "is a folder"),
        (["--out", "mine.json"], "give --overwrite"),
    ],
)
def test_bad_input_is_named_and_nothing_lost(demo_run, hyflow_cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.json").write_text("mine")
    status, printed = hyflow_cli("export", demo_run.folder, *arguments)
    assert (status, message in printed) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_ac_optimum_removes_the_overloads_of_a_step_without_redispatch(demo_run, tmp_path, hyflow_cli):
    day = demo_run.series("totals")["redispatch_mw"].idxmax().tz_convert(demo_run.timezone).date()
    settings = ["clearing.enabled=false", "flows.gas=false", "flows.heat=false"]
    congested = run("demo", tmp_path / "run", start=day, end=day + pd.Timedelta(days=1), overrides=settings, workers=1)
    worst = congested.series("line_loading_percent").max(axis=1).idxmax()
    result = opf(congested, [worst], tmp_path / "opf")

    step = json.loads((tmp_path / "opf" / "summary.json").read_text())["steps"][0]
    assert step["max_loading_before_percent"] > 101
    assert step["max_loading_percent"] == pytest.approx(100, abs=0.1)
    buses = pd.read_csv(tmp_path / "opf" / "buses.csv")
    assert buses["voltage_pu"].between(0.9, 1.1).all()
    assert np.ptp(buses["nodal_price"]) > 10
    drawn_mw = congested.series("bus_draw_mw").loc[worst].sum() + buses["move_mw"].sum() + buses["curtailed_mw"].sum()
    assert buses["import_mw"].sum() == pytest.approx(drawn_mw + result.steps["losses_mw"][0], abs=1e-2)
    assert hyflow_cli("opf", congested.folder, "--move-cost", "nan")[0] == 2
