import shutil

import pandas as pd
import pytest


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
    assert result["Wind"] == "not checked"
    assert result["Steps with a failed flow"] == "pass"
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"validation.md", "reinforcements.csv", "energy.png", "load.png", "operation.png"} <= written


@pytest.mark.parametrize(
    ("scenario", "fault"),
    [("region: demo", "not a run of the region austria"), ("{region: austria, part: {states: [Wien]}}", "only a part")],
)
def test_a_run_without_measurements_is_refused(as_austria, tmp_path, hyflow_cli, scenario, fault):
    (as_austria / "scenario.yaml").write_text(scenario)
    status, printed = hyflow_cli("validate", as_austria, "--out", tmp_path / "out")
    assert status == 2
    assert fault in " ".join(printed.split())
    assert not (tmp_path / "out").exists()
