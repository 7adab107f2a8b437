"""A run folder that was changed after its run."""

import shutil

import pandas as pd
import pytest

import hyflow

WITH_REPORT = True


@pytest.fixture(scope="module")
def run_in_two_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return hyflow.run("demo", folder, end="2019-01-23", overrides={"step": "1h"}, workers=1, checkpoint_seconds=0)


@pytest.fixture
def folder(run_in_two_files, tmp_path):
    return shutil.copytree(run_in_two_files.folder, tmp_path / "run")


@pytest.mark.parametrize("name", ["hyflow.gpkg", "grids.json", "summary.json", "series/flex_mw/0000024.parquet"])
def test_a_damaged_file_is_named(folder, hyflow_cli, name):
    (folder / name).write_text("{half")
    status, printed = hyflow_cli("report", folder)
    assert status == 2
    assert "is damaged" in printed and "--overwrite" in printed


@pytest.mark.parametrize(
    "lost", ["scenario.yaml", "series/flex_mw/*", "series/cost_eur/0000024.parquet", "series/*/0000024.parquet"]
)
def test_half_a_copy_gives_no_report(folder, hyflow_cli, lost):
    for path in list(folder.glob(lost)):
        path.unlink()
    status, printed = hyflow_cli("report", folder)
    assert status == 2
    assert "--overwrite" in printed


def test_exported_tables_do_not_outlast_their_run(folder):
    hyflow.write_report(folder, formats=["csv"])
    new = hyflow.run("demo", folder, end="2019-01-22", overrides=["step=1h"], workers=1, overwrite=True)
    assert pd.read_csv(folder / "csv" / "cells.csv")["cost_eur"].sum() == pytest.approx(new.summary["cost_eur"])


def test_a_market_run_is_no_case_without_the_market(folder, tmp_path):
    with pytest.raises(hyflow.InputError, match="was planned on the market"):
        hyflow.compare(folder, folder, tmp_path / "change", without_market=folder)
