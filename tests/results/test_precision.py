"""Rounded series, and the aggregates that spare the report a second reading."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hyflow
from hyflow.results import aggregates
from hyflow.results.precision import ROUNDING_STEPS, rounded
from hyflow.results.schema import SERIES_KINDS

DAYS = {"start": "2019-03-29", "end": "2019-04-02", "step": "1h"}


@pytest.fixture(scope="module")
def rounded_run(tmp_path_factory):
    settings = DAYS | {"precision": "rounded"}
    return hyflow.run("demo", tmp_path_factory.mktemp("rounded"), overrides=settings, workers=1, checkpoint_seconds=0)


@given(st.integers(0, 999), st.sampled_from(sorted(ROUNDING_STEPS)), st.integers(-9, 5))
def test_a_value_is_off_by_half_a_step_at_most_and_small_columns_keep_digits(seed, name, exponent):
    values = (np.random.default_rng(seed).normal(size=(3, 24)) * 10.0**exponent).astype(np.float32)
    values[0], values[1, 0] = 0.0, np.nan
    stored = rounded(name, values)
    error = np.nan_to_num(np.abs(stored - values)).max(axis=1)
    assert name in SERIES_KINDS
    assert (np.isnan(stored) == np.isnan(values)).all()
    assert (error <= np.minimum(ROUNDING_STEPS[name], np.nanmax(np.abs(values), axis=1) / 128) / 2).all()


def test_rounding_changes_the_wide_series_by_the_stated_steps_alone(rounded_run, tmp_path):
    full = hyflow.run("demo", tmp_path, overrides=DAYS, workers=1)
    steps = rounded_run.summary["rounding_steps"]
    assert full.summary["rounding_steps"] == {}
    for name in full.names:
        error = (rounded_run.series(name) - full.series(name)).abs().max(axis=None)
        assert error <= steps.get(name, 0) / 2, name
        assert error > 0 or name not in steps, name
    checks = rounded_run.summary["checks"]
    assert checks["max_audit_voltage_error_pu"] < 2e-5
    assert checks["max_audit_loading_error_percent"] < 0.02


def test_a_long_run_is_rounded_unless_a_release_stored_its_scenario(tmp_path, monkeypatch):
    monkeypatch.setattr("hyflow.simulation.loop.ROUNDED_FROM_VALUES", 1000)
    day = DAYS | {"end": "2019-03-30", "flows.audited_steps": 0}
    assert hyflow.run("demo", tmp_path, overrides=day, workers=1).summary["rounding_steps"]
    stored = tmp_path / "scenario.yaml"
    stored.write_text(stored.read_text(encoding="utf-8").replace("precision: auto", ""), encoding="utf-8")
    assert hyflow.load_scenario(stored).precision == "full"


@pytest.mark.parametrize("has_file", [True, False])
def test_aggregates_equal_what_pandas_makes_of_the_series(rounded_run, tmp_path, monkeypatch, has_file):
    folder = shutil.copytree(rounded_run.folder, tmp_path / "run")
    if has_file:
        monkeypatch.setattr(aggregates, "read_parts", None)
    else:
        (folder / aggregates.AGGREGATES).unlink()
    run = hyflow.open_run(folder)
    for name in ("line_loading_percent", "redispatch_mw", "gas_pressure_bar"):
        series, found = run.series(name).astype(float), run.aggregates(name).by_column()
        expected = series.agg(["min", "max", "sum", "mean"]).T.assign(absolute_sum=series.abs().sum())
        pd.testing.assert_frame_equal(found[list(expected)], expected)
    assert run.aggregates("gas_pressure_bar").by_row()["min"].to_dict() == series.min(axis=1).to_dict()
    congested = run.aggregates("line_loading_percent").by_column()["congested"]
    assert congested.to_dict() == (run.series("line_loading_percent") > 80).sum().to_dict()
    local = run.series("flex_mw").astype(float).tz_convert(run.timezone)  # 31 March has 23 hours
    np.testing.assert_allclose(run.aggregates("flex_mw").means("1D"), local.resample("1D").mean(), atol=1e-4)
