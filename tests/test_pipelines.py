import runpy
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import hyflow

PIPELINES = Path(__file__).parents[1] / "pipelines"


def renewable_offer_percent(energy_gwh):
    """What the weather offers, over the load. Unlike a day's renewable share, it does not hang on the price."""
    made = sum(energy_gwh["generation"][name] for name in ("run_of_river", "wind", "pv", "biomass"))
    return 100 * (made + energy_gwh["market_curtailed"] + energy_gwh["curtailed"]) / energy_gwh["load"]


def test_austria_in_2030_is_greener_and_more_flexible(real_data, tmp_path):
    compare_years = runpy.run_path(PIPELINES / "austria_2019_vs_2030.py")["compare_years"]
    table = compare_years(tmp_path, "2019-04-23", "2019-04-24")
    before, after = (
        hyflow.open_run(tmp_path / name).summary["energy_gwh"] for name in ("austria-2019", "austria-2030")
    )
    assert renewable_offer_percent(after) - renewable_offer_percent(before) > 20
    # It is a day of storms, on which the neighbours' growth takes the price below the renewables' floor.
    assert after["market_curtailed"] > before["market_curtailed"] == 0
    assert table.loc["Mean band width (MW)", "Change"] > 5000
    assert table.loc["Redispatch (GWh)", "Owed to the market"] != 0
    assert (tmp_path / "change" / "report.html").stat().st_size < 15e6


def test_the_neighbours_gain_is_their_revenue_less_their_cost():
    gain_eur = runpy.run_path(PIPELINES / "austria_2019_vs_2030.py")["neighbours_gain_eur"]
    sales_mw = pd.Series([300.0, -500.0]), pd.Series([100.0, -200.0])
    runs = [pd.DataFrame({"net_import_mw": mw, "electricity_price": 40 + 0.02 * mw}) for mw in sales_mw]
    surplus = [((40 + 0.02 * mw) * mw - (40 * mw + 0.01 * mw**2)).sum() / 4 for mw in sales_mw]
    assert gain_eur(*runs, 0.25) == pytest.approx(surplus[0] - surplus[1])


def test_the_gis_export_finds_the_demos_weak_line(demo_run, tmp_path):
    folder = Path(shutil.copytree(demo_run.folder, tmp_path / "run"))
    congested = gpd.read_file(runpy.run_path(PIPELINES / "gis_export.py")["export_layers"](folder))
    assert demo_run.series("line_loading_percent").max().idxmax() in set(congested["name"])
    assert len(congested) < len(demo_run.layer("lines")) / 2


def test_without_baumgarten_transit_stops_and_the_stores_give_more(real_data, tmp_path):
    both = runpy.run_path(PIPELINES / "without_baumgarten.py")["with_and_without"]
    intact, without = both(tmp_path, "today", "2019-01-22 06:00", "2019-01-22 08:00", no_stores=False).values()
    assert intact["Transit (GWh)"] > without["Transit (GWh)"] == 0
    assert without["From the stores (GWh)"] > intact["From the stores (GWh)"]
    assert without["Failed flows"] == without["Of protected customers (GWh)"] == 0
