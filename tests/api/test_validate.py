import shutil

import pandas as pd
import pytest

from hyflow.api.run import run
from hyflow.api.validate import _ties_mw, validate
from hyflow.regions.austria.measurements import measured_hours
from hyflow.regions.austria.validation import nse
from hyflow.report.plots.validation import shown_weeks


@pytest.fixture
def as_austria(demo_run, tmp_path):
    """The demo's week under Austria's name: the command can read it, and it must miss."""
    folder = shutil.copytree(demo_run.folder, tmp_path / "run")
    (folder / "scenario.yaml").write_text("region: austria\n")
    return folder


def test_a_week_gives_the_table_and_the_plots(real_data, as_austria, tmp_path, hyflow_cli):
    status, printed = hyflow_cli("validate", as_austria, "--out", tmp_path / "out")
    assert status == 0
    assert "Not checked" in printed
    result = pd.read_csv(tmp_path / "out" / "validation.csv", index_col="quantity")["result"]
    assert result["Gas use (lower heating value)"] == "miss"
    assert result["Storage net of pumping, hourly NSE"] == "miss"
    assert "no row is a prediction" in printed
    assert result["Wind"] == "not checked"
    assert result["Steps with a failed flow"] == "pass"
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"validation.md", "reinforcements.csv", "energy.png", "load.png", "operation.png"} <= written
    assert len(written & {"week-winter.png", "week-summer.png"}) == 1


def test_the_border_flows_are_named_by_country(tmp_path):
    flows = {"gas": False, "heat": False, "audited_steps": 0}
    day = run("demo", tmp_path / "run", overrides={"step": "1h", "flows": flows}, end="2019-01-22", workers=1)
    ties_mw = _ties_mw(day)
    assert list(ties_mw) == ["West", "East"]
    assert ties_mw.sum(axis=1).to_numpy() == pytest.approx(day.series("totals")["net_import_mw"], abs=0.01)


def test_a_day_of_2023_is_scored_without_vorarlberg(real_data, tmp_path):
    day = run("austria-2023", tmp_path / "run", start="2023-07-12", end="2023-07-13", workers=1)
    table = validate(day.folder, tmp_path / "out").set_index("quantity")
    totals, cells = day.series("totals"), day.layer("cells")
    outside_mw = day.series("flex_mw")[cells["name"][cells["state"] == "Vorarlberg"]].sum(axis=1)
    storage_mw = totals["generation_storage_hydro_mw"] - totals["pumping_mw"] + outside_mw
    row = table.loc["Storage net of pumping, hourly NSE"]
    assert row["model"] == pytest.approx(
        nse(storage_mw.resample("h").mean(), measured_hours(2023)["storage"]), abs=1e-4
    )
    assert row["basis"] == "predicted"
    assert table.loc["Gas generation", "result"] == "not checked"
    assert {path.name for path in (tmp_path / "out").glob("week-*")} == {"week-summer.png"}


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2019-01-01", "2019-12-31", {"winter": ("01-14", 168), "summer": ("07-15", 168)}),
        ("2019-10-17", "2019-11-02", {"winter": ("10-21", 169)}),
        ("2019-05-01", "2019-05-03", {"summer": ("05-01", 48)}),
    ],
)
def test_the_weeks_shown_are_the_fullest_near_midwinter_and_midsummer(start, end, expected):
    weeks = shown_weeks(pd.date_range(start, end, freq="h", tz="Europe/Vienna", inclusive="left"))
    assert {season: (f"{hours[0]:%m-%d}", len(hours)) for season, hours in weeks.items()} == expected


@pytest.mark.parametrize(
    ("scenario", "fault"),
    [
        ("region: demo", "not a run of the region austria"),
        ("region: austria-2023", "with the region of 2023"),
        ("{region: austria, part: {states: [Wien]}}", "only a part"),
    ],
)
def test_a_run_without_measurements_is_refused(as_austria, tmp_path, hyflow_cli, scenario, fault):
    (as_austria / "scenario.yaml").write_text(scenario)
    status, printed = hyflow_cli("validate", as_austria, "--out", tmp_path / "out")
    assert status == 2
    assert fault in " ".join(printed.split())
    assert not (tmp_path / "out").exists()
