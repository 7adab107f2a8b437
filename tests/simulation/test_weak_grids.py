"""Grids that cannot do their job: the run goes on, and its results say so."""

import numpy as np
import pandas as pd
import pytest

import hyflow
from hyflow.report.html import map_data

WITH_REPORT = True


@pytest.fixture
def run_with_lines(tmp_path):
    """A day of the starter region, with its table of lines changed."""

    def run(change, *overrides):
        folder = tmp_path / "region"
        hyflow.init(folder)
        change(pd.read_csv(folder / "lines.csv", index_col="id")).to_csv(folder / "lines.csv")
        return hyflow.run(folder, tmp_path / "run", end="2019-06-18", overrides=["step=1h", *overrides], workers=1)

    return run


@pytest.mark.parametrize("flow", ["true", "false"])
def test_one_islands_surplus_does_not_serve_another(run_with_lines, flow):
    finished = run_with_lines(lambda lines: lines.drop(["L3", "L4", "L5"]), f"flows.power={flow}")
    assert finished.summary["problems"]["buses_that_no_border_reaches"] == ["Nordau", "Ostfeld"]
    exchange_mw, totals = finished.series("exchange_mw"), finished.series("totals")
    assert ((exchange_mw["Nordau"] > 0) & (exchange_mw["Ostfeld"] < 0)).any()
    lacking_mw = exchange_mw[["Nordau", "Ostfeld"]].clip(lower=0).sum(axis=1)
    np.testing.assert_allclose(totals["unserved_mw"], lacking_mw, atol=1e-4)
    energy = finished.summary["energy_gwh"]
    supply = sum(energy["generation"].values()) - energy["stranded_generation"] + energy["net_import"]
    assert supply == pytest.approx(energy["load"] + energy["losses"] - energy["unserved"])


def test_failed_flows_are_named_and_do_not_hide_overloads(run_with_lines):
    finished = run_with_lines(lambda lines: lines.assign(x_ohm_per_km=200, max_i_ka=0.01))
    summary, drawn = finished.summary, map_data.grids({name: finished.layer(name) for name in finished.layer_names})
    assert {drawn["classes"][int(digit)]["name"] for digit in drawn["loading"]} == {"No calculated flow"}
    assert summary["checks"]["power_steps_failed"] == summary["checks"]["overloaded_steps"] == 24
    assert summary["problems"]["power_failed_at"] == ["2019-06-17 00:00 to 2019-06-18 00:00"]


def test_overloads_that_nothing_looked_for_are_not_counted_as_none(run_with_lines):
    finished = run_with_lines(lambda lines: lines.assign(max_i_ka=0.01), "flows.power=false", "clearing.enabled=false")
    assert finished.summary["checks"]["overloaded_steps"] is None
    assert finished.summary["checks"]["unrelieved_steps"] is None
