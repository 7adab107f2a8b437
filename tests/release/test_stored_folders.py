"""The folders that a release wrote still open, and its files still give its numbers. All their data is made up."""

import json
import shutil

import pandas as pd
import pyogrio
import pytest

import hyflow

NOT_RESULTS = {"format_version", "versions", "fingerprint", "notes", "wall_seconds", "seconds_by_stage"}
CORRECTED = ["redispatch_mw", "redispatch_cost_eur_per_h", "energy_gwh.redispatch", "redispatch_cost_eur"]
"""0.1.0 summed the steps' orders, and so counted a store that made up for one either twice or not at all."""
TOLERANCE = {"rtol": 1e-6, "atol": 1e-5}
"""Most series are stored with seven digits."""


def assert_same_table(current, released, name):
    """`current` may have more columns."""
    released = released.drop(columns=CORRECTED, errors="ignore")
    pd.testing.assert_frame_equal(
        current[released.columns], released, check_dtype=False, check_freq=False, obj=name, **TOLERANCE
    )


def assert_same_summary(current_folder, released_folder):
    current, released = (
        pd.json_normalize({key: value for key, value in json.loads(text).items() if key not in NOT_RESULTS}).iloc[0]
        for text in ((folder / "summary.json").read_bytes() for folder in (current_folder, released_folder))
    )
    released = released.drop(CORRECTED, errors="ignore")
    expected = {
        key: pytest.approx(value, rel=TOLERANCE["rtol"], abs=TOLERANCE["atol"]) if isinstance(value, float) else value
        for key, value in released.items()
    }
    assert current[released.index].to_dict() == expected


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture(scope="module")
def run_again(release, tmp_path_factory):
    """Today's run of the scenario.yaml in the release's run folder."""
    folder = tmp_path_factory.mktemp("again")
    shutil.unpack_archive(release / "folders.zip", folder)
    return hyflow.run(folder / "run" / "scenario.yaml", folder / "again", workers=1)


def test_a_run_opens(stored, released):
    run, written = hyflow.open_run(stored / "run"), released["made-up data"]["written"]["run"]
    assert (run.settings["region"], run.timezone, run.step_hours) == ("demo", "Europe/Vienna", 0.25)
    assert set(run.names) >= written["series"].keys()
    for name in written["series"]:
        as_written = pd.read_parquet(run.folder / "series" / name)
        assert_same_table(run.series(name), as_written, name)
        assert_same_table(pd.concat(run.parts(name)), as_written, name)
    assert list(run.series("totals").index) == list(run.index)
    assert set(run.layer_names) >= written["hyflow.gpkg"].keys()
    for name, columns in written["hyflow.gpkg"].items():
        assert set(run.layer(name)) >= set(columns), name
    assert list(run.power.bus_names) == list(run.series("bus_voltage_pu"))
    assert run.gas is not None and run.heat is not None
    assert [sum(shares.values()) for shares in run.cell_buses] == pytest.approx([1] * run.summary["cells"])


def test_a_run_is_reported(stored, hyflow_cli):
    cells = hyflow.open_run(stored / "run").layer("cells")
    status, printed = hyflow_cli("report", stored / "run", "--format", "csv", "--format", "geojson")
    assert status == 0, printed
    assert "Werksviertel" in (stored / "run" / "report.html").read_text(encoding="utf-8")
    assert (stored / "run" / "geojson" / "cells.geojson").is_file()
    assert_same_table(hyflow.open_run(stored / "run").layer("cells"), cells.select_dtypes("number"), "cells")
    for chart in ("electricity", "gas_and_heat", "band", "congestion", "storage"):
        assert hyflow.plot(stored / "run", chart).data, chart


def test_a_run_compares_with_a_fresh_one(stored, run_again, tmp_path):
    table = hyflow.compare(stored / "run", run_again, tmp_path / "compared").dropna()
    table = table[~table.index.str.startswith("Redispatch")]
    assert len(table) > 10
    assert table.iloc[:, 1].to_dict() == pytest.approx(table.iloc[:, 0].to_dict(), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("to", "grid"), [("pandapower", "power"), ("matpower", "power"), ("pandapipes", "gas"), ("pandapipes", "heat")]
)
def test_a_run_exports(stored, tmp_path, hyflow_cli, to, grid):
    path = tmp_path / ("case.m" if to == "matpower" else "net.json")
    status, printed = hyflow_cli("export", stored / "run", "--to", to, "--grid", grid, "--out", path)
    assert status == 0, printed
    assert {"pandapower": "pandapowerNet", "matpower": "mpc.branch"}.get(to, "pandapipesNet") in path.read_text("utf-8")


def test_a_runs_scenario_gives_every_series_again(stored, run_again):
    run = hyflow.open_run(stored / "run")
    for name in sorted(set(run.names) - set(CORRECTED)):
        assert_same_table(run_again.series(name), run.series(name), name)
    assert_same_summary(run_again.folder, run.folder)


@pytest.mark.parametrize("name", ["demo", "region"])
def test_several_days_give_the_same_numbers(stored, tmp_path, name):
    """A stored scenario keeps the release's model of reservoirs and gas plants, whatever the default is by now."""
    numbers = stored / "numbers" / name
    totals = pd.read_parquet(numbers / "totals.parquet")
    if name == "demo":
        assert (totals[["generation_storage_hydro_mw", "generation_gas_mw", "pumping_mw"]].std() > 1).all()
    run = hyflow.run(numbers / "scenario.yaml", tmp_path / "again", workers=1)
    assert_same_table(run.series("totals"), totals, "totals")
    assert_same_summary(run.folder, numbers)


def test_an_unfinished_run_is_known_as_such(stored):
    with pytest.raises(hyflow.InputError, match="not finished"):
        hyflow.open_run(stored / "unfinished")


@pytest.mark.parametrize("name", ["run", "unfinished"])
def test_a_run_of_another_version_is_replaced_only_on_request(stored, release, hyflow_cli, name):
    if release.name == hyflow.__version__:
        pytest.skip("the version has not been raised since this release")
    folder = stored / name
    before = contents(folder)
    command = ["run", folder / "scenario.yaml", "--out", folder, "--workers", "1"]
    status, printed = hyflow_cli(*command)
    assert status == 2, printed
    assert "--overwrite" in printed
    assert contents(folder) == before
    status, printed = hyflow_cli(*command, "--overwrite")
    assert status == 0, printed
    assert hyflow.open_run(folder).summary["versions"]["hyflow"] == hyflow.__version__


def test_a_build_is_built_again_in_its_folder(stored, tmp_path):
    released = shutil.copytree(stored / "build", tmp_path / "released")
    hyflow.build(stored / "build" / "scenario.yaml", stored / "build")
    assert_same_summary(stored / "build", released)
    for name, _ in pyogrio.list_layers(released / "hyflow.gpkg"):
        if name != "layer_styles":
            current, before = (
                pyogrio.read_dataframe(folder / "hyflow.gpkg", layer=name) for folder in (stored / "build", released)
            )
            assert_same_table(current, before.select_dtypes("number"), name)


def test_a_region_passes_the_check(stored, hyflow_cli):
    status, printed = hyflow_cli("check", stored / "region")
    assert status == 0, printed


def test_a_case_gives_the_same_numbers_in_its_folder(stored, tmp_path):
    folder, released = stored / "cell", shutil.copytree(stored / "cell", tmp_path / "released")
    hyflow.optimise_hub(folder / "case.yaml", folder, plots=False)
    assert_same_table(pd.read_csv(folder / "dispatch.csv"), pd.read_csv(released / "dispatch.csv"), "dispatch")
    assert_same_summary(folder, released)


def test_a_sweep_gives_the_same_numbers_in_its_folder(stored):
    released = pd.read_csv(stored / "sweep" / "sweep.csv")
    shutil.rmtree(stored / "sweep" / ".rows")  # so that every member is computed
    hyflow.sweep(stored / "sweep.yaml", stored / "sweep", workers=1, overwrite=True)
    assert list(released["status"]) == ["done", "done"]
    assert_same_table(pd.read_csv(stored / "sweep" / "sweep.csv"), released, "sweep")
    assert hyflow.load_scenario(stored / "sweep" / "members" / "2.yaml").prices.co2_eur_per_t == 90
