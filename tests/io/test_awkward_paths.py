"""Folders whose names GDAL, SQLite, pyarrow or glob might take for something else, and network shares."""

import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import hyflow
from hyflow.io.gis.gdal_paths import read_with_gdal, sqlite_uri
from hyflow.io.gis.layer_files import read_features
from hyflow.io.writers import write_geojson, write_layers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows forbids some of the names")
POINTS = gpd.GeoDataFrame({"name": ["Plzeň"]}, geometry=gpd.points_from_xy([13.4], [49.7]), crs="EPSG:4326")


@pytest.mark.parametrize("name", ["new!/a", "old.zip!/a", "a!b", "a;b", "why?/a", "a\tb", "#1 [2]* 50%41 {č}/a", "//"])
def test_layers_are_written_and_read_at_any_path(tmp_path, name):
    stem = Path(f"/{tmp_path}/share") if name == "//" else tmp_path / name  # two slashes, as before a server's name
    write_layers({"towns": POINTS}, stem.with_suffix(".gpkg"))
    write_geojson(POINTS, stem.with_suffix(".geojson"))
    POINTS.to_file(tmp_path / "plain.shp")
    for part in list(tmp_path.glob("plain.*")):
        part.rename(stem.with_suffix(part.suffix))
    for suffix in (".gpkg", ".geojson", ".shp"):
        for layer in (read_features(stem.with_suffix(suffix), None, None), read_with_gdal(stem.with_suffix(suffix))):
            assert (layer["name"][0], layer.geometry[0]) == ("Plzeň", POINTS.geometry[0])
    assert json.loads(stem.with_suffix(".geojson").read_bytes())["name"] == stem.name


def test_a_run_opens_in_the_folder_that_it_was_copied_to(demo_run, tmp_path):
    copy = hyflow.open_run(shutil.copytree(demo_run.folder, tmp_path / "final! [v2]; 50% #1?*"))
    assert copy.layer_names == demo_run.layer_names
    pd.testing.assert_frame_equal(copy.layer("cells"), demo_run.layer("cells"))
    pd.testing.assert_frame_equal(copy.series("totals"), demo_run.series("totals"))


def test_sqlite_takes_the_path_of_a_windows_share(tmp_path):
    write_layers({"towns": POINTS}, path := tmp_path / "a b.gpkg")
    share = PureWindowsPath(f"/{path}")  # its server is the first folder here
    assert share.drive.startswith("\\\\")
    with closing(sqlite3.connect(sqlite_uri(share), uri=True)) as database:
        assert database.execute("SELECT name FROM towns").fetchall() == [("Plzeň",)]
    assert sqlite_uri(PureWindowsPath(r"C:\a b\c.gpkg")) == "file:///C:/a%20b/c.gpkg?immutable=1"


def test_sqlite_writes_nothing_in_the_output_folder_where_locks_may_fail(tmp_path, monkeypatch):
    targets, write = [], pyogrio.write_dataframe
    monkeypatch.setattr(pyogrio, "write_dataframe", lambda *a, **k: (targets.append(a[1]), write(*a, **k)))
    write_layers({"towns": POINTS}, tmp_path / "a.gpkg")
    assert targets and not any(target.is_relative_to(tmp_path) for target in targets)


def test_a_temporary_folder_that_gdal_cannot_use_is_named(tmp_path, monkeypatch):
    (tmp_path / "tmp!").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp!"))
    with pytest.raises(hyflow.InputError, match="Set TMPDIR"):
        write_layers({"towns": POINTS}, tmp_path / "a.gpkg")
