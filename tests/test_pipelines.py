import runpy
import shutil
from pathlib import Path

import geopandas as gpd

PIPELINES = Path(__file__).parents[1] / "pipelines"


def test_austria_in_2030_is_greener_and_more_flexible(real_data, tmp_path):
    compare_years = runpy.run_path(PIPELINES / "austria_2019_vs_2030.py")["compare_years"]
    table = compare_years(tmp_path, "2019-04-23", "2019-04-24")
    assert table.loc["Renewable share of electricity (%)", "Change"] > 20
    assert table.loc["Mean band width (MW)", "Change"] > 5000
    assert table.loc["Redispatch (GWh)", "Owed to the market"] != 0
    assert (tmp_path / "change" / "report.html").stat().st_size < 15e6


def test_the_gis_export_finds_the_demos_weak_line(demo_run, tmp_path):
    folder = Path(shutil.copytree(demo_run.folder, tmp_path / "run"))
    congested = gpd.read_file(runpy.run_path(PIPELINES / "gis_export.py")["export_layers"](folder))
    assert demo_run.series("line_loading_percent").max().idxmax() in set(congested["name"])
    assert len(congested) < len(demo_run.layer("lines")) / 2
