import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from hyflow.assembly import system as assembly
from hyflow.assembly.build import build_system, load_region
from hyflow.assembly.names import find_cell
from hyflow.assembly.scenario_files import load_scenario
from hyflow.model.values import ProfileSum
from hyflow.regions.austria.balance import monthly
from hyflow.regions.austria.measurements import read_measurements


@pytest.fixture
def assembled(monkeypatch, tmp_path):
    """The scenarios that missed an empty cache."""
    monkeypatch.setenv("HYFLOW_CACHE", str(tmp_path / "cache"))
    missed, assemble = [], assembly.assemble
    monkeypatch.setattr(assembly, "assemble", lambda *given: missed.append(given[1]) or assemble(*given))
    return missed


def demo(*overrides):
    return build_system(load_scenario("demo", ["step=1h", *overrides]))


def test_the_cache_gives_the_same_build_whatever_the_run_settings(assembled):
    fresh = demo()
    kept = demo("name=other", "start=2019-03-01", "horizon=24h", "flows.gas=false", "clearing.margin=0")
    assert len(assembled) == 1
    assert (kept.system.name, kept.fingerprint, kept.notes) == ("other", fresh.fingerprint, fresh.notes)
    assert kept.system.index.equals(fresh.system.index)
    assert np.array_equal(kept.system.profiles.values, fresh.system.profiles.values)
    for field in ("cells", "power", "gas", "heat", "seasonal_levels"):
        with np.printoptions(legacy="1.25"):
            assert repr(getattr(kept.system, field)) == repr(getattr(fresh.system, field))
    for name, layer in fresh.layers.items():
        pd.testing.assert_frame_equal(kept.layers[name], layer, check_dtype=False, check_index_type=False)


def test_a_changed_file_or_a_damaged_cache_builds_anew(assembled, tmp_path):
    days = pd.date_range("2019", "2020", freq="D", name="time")
    fingerprints = []
    for price in (20.0, 30.0, 30.0):
        pd.DataFrame({"gas": price}, days).to_csv(tmp_path / "gas.csv")
        build = demo(f"series.gas_price={tmp_path / 'gas.csv'}")
        assert build.system.profiles.evaluate(ProfileSum({"gas_price": 1.0})) == pytest.approx(price)
        fingerprints.append(build.fingerprint)
        for path in (tmp_path / "cache" / "builds").iterdir() if len(fingerprints) == 2 else ():
            path.write_bytes(path.read_bytes()[:5000])
    assert len(assembled) == 3
    assert fingerprints[0] != fingerprints[1] == fingerprints[2]


def test_the_command_writes_the_map(hyflow_cli, tmp_path):
    status, printed = hyflow_cli("build", "demo", "--out", tmp_path)
    assert status == 0
    assert "(made up): 25 cells" in printed
    layers = set(gpd.list_layers(tmp_path / "hyflow.gpkg")["name"])
    assert layers >= {"cells", "substations", "lines", "gas_pipes", "heat_pipes", "plants", "municipalities"}
    cells = gpd.read_file(tmp_path / "hyflow.gpkg", layer="cells")
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["totals"]["wind_mw"] == cells["wind_mw"].sum() == 135
    assert build_system(load_scenario(tmp_path)).fingerprint == summary["fingerprint"]


@pytest.mark.parametrize(
    ("setting", "complaint"), [("region=austira", "Did you mean austria"), ("series.pv=none.csv", "no such file")]
)
def test_a_missing_input_is_refused_before_anything_is_written(setting, complaint, hyflow_cli, tmp_path):
    status, printed = hyflow_cli("build", "demo", "--set", setting, "--out", tmp_path / "out")
    assert status == 2
    assert complaint in printed
    assert not (tmp_path / "out").exists()


def test_austria_is_partitioned_and_keeps_its_sums(real_data):
    scenario = load_scenario("austria-2019")
    build, region = build_system(scenario), load_region(scenario)
    cells, system = build.layers["cells"], build.system
    assert 350 <= len(cells) <= 450
    assert cells["area_km2"].sum() == pytest.approx(83_900, rel=0.002)
    assert cells.union_all().area == pytest.approx(cells.area.sum(), rel=1e-7)
    assert cells["population"].sum() == pytest.approx(8_932_664)
    factors = scenario.demand.factors
    stated = region.demand["gwh"] * factors.get("all", 1)
    for column in ("sector", "carrier"):
        stated *= [factors.get(name, 1) for name in region.demand[column]]
    stated *= ~((region.demand["sector"] == "pipelines") & (region.demand["carrier"] == "gas"))  # from the flow
    for carrier in ("electricity", "gas", "district_heat"):
        assert cells[f"{carrier}_gwh"].sum() == pytest.approx(stated[region.demand["carrier"] == carrier].sum())
    capacity_mw = region.plants.groupby("technology")["capacity_mw"].sum()
    for technology in ("run_of_river", "wind", "pv", "biomass", "gas"):
        assert cells[f"{technology}_mw"].sum() == pytest.approx(capacity_mw[technology])
    stores = [store for cell in system.cells for store in cell.hub.storages.values()]
    turbines_mw = sum(store.max_discharge for store in stores if store.technology == "storage_hydro")
    assert turbines_mw == pytest.approx(capacity_mw["storage_hydro"] * scenario.plants.reservoirs.availability)
    assert find_cell(system, "wien suedost").name == "Wien Südost"


@pytest.mark.parametrize("technology", ["storage_hydro", "gas_storage"])
def test_austrias_seasonal_stores_fill_in_summer_and_empty_in_winter(real_data, technology):
    system = build_system(load_scenario("austria-2019")).system
    stores = {(cell.name, name): store for cell in system.cells for name, store in cell.hub.storages.items()}
    planned = [key for key in system.seasonal_levels if stores[key].technology == technology]
    level = sum(system.profiles.evaluate(system.seasonal_levels[key]) for key in planned)
    share = pd.Series(level / sum(stores[key].capacity for key in planned), system.index).loc["2019"]
    by_month = share.groupby(share.index.month).mean()
    fall, rise = by_month[1] - by_month[3], by_month[10] - by_month[5]
    assert rise > 0.4
    if technology == "gas_storage":
        content_mwh = 24 * read_measurements().daily["gas_storage"].cumsum().tz_convert("Europe/Vienna")
        by_month = content_mwh.groupby(content_mwh.index.month).mean() / sum(stores[key].capacity for key in planned)
        measured = by_month[1] - by_month[3]
    else:  # E-Control has the content at the months' ends
        content_gwh = monthly("reservoir_content").rolling(2).mean()
        measured = (content_gwh["2019-01-01"] - content_gwh["2019-03-01"]) / 3280
    assert fall == pytest.approx(measured, abs=0.05)
