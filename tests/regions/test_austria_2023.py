"""The region of 2023 against its publishers' figures, and against the region of 2019."""

import numpy as np
import pandas as pd
import pytest

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.series import scenario_series
from hyflow.regions.austria import balance, build_region, demand, hydro, plants, series
from hyflow.regions.registry import load_region


@pytest.fixture(scope="module")
def base(real_data):
    return build_region()


@pytest.fixture(scope="module")
def austria(real_data):
    return load_region(load_scenario("austria-2023"))


def test_the_scenario_changes_no_setting_of_behaviour():
    differing = {"name": True, "description": True, "region": True}
    differing |= {"prices": {"co2_eur_per_t"}, "plants": {"gas_stores": {"start_level", "end_level"}}}
    fitted, tested = load_scenario("austria-2019"), load_scenario("austria-2023")
    assert tested.model_dump(exclude=differing) == fitted.model_dump(exclude=differing)
    assert (tested.region, tested.prices.co2_eur_per_t) == ("austria-2023", 83.6)


def test_the_transit_is_e_controls(austria, real_data):
    path = real_data / "measured/econtrol-monthly.csv"
    rows = pd.read_csv(path, sep=";", encoding="latin-1", header=None, index_col=0).T.set_index(["KOMP", "Gliederung1"])
    gwh = rows.filter(like="2023-").replace(",", ".", regex=True).astype(float).sum(axis=1).sort_index() / 1e3
    net_gwh = {
        country: round(gwh["Importe"][code] - gwh["Exporte"][code])
        for country, code in {"DE": "DE", "CZ": "CEZ", "CH": "CH", "HU": "HU", "SI": "SLO", "IT": "ITA"}.items()
    }
    net_gwh["CH"] -= round(gwh["Exporte"]["LIE"])
    assert austria.border_flows.monthly_gwh.loc["2023"].sum().to_dict() == pytest.approx(net_gwh, abs=1)


def test_the_published_balance_closes(real_data):
    supply = "run_of_river storage_hydro gas coal_and_oil biomass other_thermal wind pv imports"
    use = "end_use own_use losses pumping exports"
    supply_gwh, use_gwh = (sum(balance.published(name, 2023) for name in names.split()) for names in (supply, use))
    assert supply_gwh == pytest.approx(use_gwh, abs=2)


@pytest.mark.parametrize("name", ["storage_hydro", "gas", "coal_and_oil", "other_thermal", "pumping", "imports"])
def test_the_monthly_file_gives_the_shipped_balance_of_2019(real_data, name):
    assert balance.monthly(name).loc["2019"].sum() == pytest.approx(balance.published(name, 2019), abs=1)


@pytest.mark.parametrize("layer", ["substations", "lines", "transformers", "municipalities", "gas_pipes", "gas_sites"])
def test_the_maps_are_those_of_2019(austria, base, layer):
    ours, theirs = (getattr(region, layer).drop(columns="transit_gwh", errors="ignore") for region in (austria, base))
    assert ours.equals(theirs)


def test_the_fleet_equals_the_statistics(austria):
    sums = austria.plants.groupby("technology")[["annual_gwh", "capacity_mw"]].sum()
    stated_gwh = {"run_of_river": 29_659, "wind": 8_036, "pv": 5_188, "biomass": 3_175, "other": 4_812}
    stated_gwh["storage_hydro"] = 14_854 - 0.7 * 5_501 - 130
    assert sums["annual_gwh"][list(stated_gwh)].to_dict() == pytest.approx(stated_gwh, abs=1)
    assert list(sums["capacity_mw"][["wind", "pv"]]) == pytest.approx([3_778, 5_011], abs=1)


def test_plants_open_and_close(austria, base):
    large = [
        set(region.plants.query("capacity_mw > 10 and technology != 'wind'")["name"]) for region in (base, austria)
    ]
    assert large[0] - large[1] == {"Mellach coal", "Dürnrohr coal", "Ybbs-Persenbeug"}
    assert {"Gemeinschaftskraftwerk Inn", "Graz Puntigam", "Kirchbichl 2"} <= large[1] - large[0]
    assert not {"Leopoldau", "Kaprun Limberg III"} & (large[0] | large[1])
    places = austria.plants.set_index("name").geometry
    assert places["Kirchbichl 2"].distance(places["Kirchbichl 1"]) < 100


def test_no_plant_that_must_run_exceeds_its_rating(austria):
    fleet = austria.plants[austria.plants["annual_gwh"].notna() & (austria.plants["technology"] != "storage_hydro")]
    peak_per_mean = fleet["profile"].map({"": 1.0, **(austria.series.max() / austria.series.mean())})
    assert (1e3 * fleet["annual_gwh"] / 8760 * peak_per_mean / fleet["capacity_mw"]).le(1 + 1e-9).all()


def test_demand_follows_the_weather_and_the_published_sums(austria, base):
    gwh, base_gwh = (region.demand.groupby(["carrier", "use"])["gwh"].sum() for region in (austria, base))
    assert gwh["electricity"].sum() == pytest.approx(62_850 + 1_752, abs=1)
    assert list((gwh / base_gwh)["district_heat"]) == pytest.approx([0.976, 1], abs=0.001)
    change_gwh = (75_075 - 92_539) / 1.11 - (7_559 - 11_397) / 0.5
    assert gwh["gas"].sum() - base_gwh["gas"].sum() == pytest.approx(change_gwh, abs=3)


def test_series_cover_the_local_year(austria, base):
    local = austria.series.tz_convert(austria.timezone)
    assert list(local.columns) == list(base.series.columns)
    assert local.notna().all().all()
    assert (str(local.index[0]), len(local)) == ("2023-01-01 00:00:00+01:00", 35_040)
    assert local["electricity_price"].mean() == pytest.approx(102.14, abs=0.005)
    assert local.loc["2023-07-02 14:00", "electricity_price"] == -500
    assert local["gas_price"].mean() / 1.11 == pytest.approx(41.28, rel=0.01)
    assert local["temperature_c"].mean() - base.series["temperature_c"].mean() == pytest.approx(0.2, abs=0.005)
    assert local["alpine_inflow"].idxmax().month in (6, 7, 8)
    assert local["pv"].groupby(austria.series.index.hour).mean().idxmax() in (10, 11)


def test_pv_has_the_published_output_in_every_month(austria):
    local = austria.series["pv"].tz_convert(austria.timezone)
    gwh = local.resample("MS").sum() / 4e3 * balance.published("pv_capacity", 2023)
    assert list(gwh) == pytest.approx(list(balance.monthly("pv").loc["2023"]), rel=1e-3)


def test_what_stands_in_for_missing_data_is_noted(austria):
    text = " ".join(note.text for note in austria.notes)
    for words in ("PVGIS", "TTF", "glacier gauge", "behind the meter", "German generation is not known", "AGGM"):
        assert words in text


def test_another_year_takes_files_for_the_series(austria, tmp_path):
    hours = pd.date_range("2023-12-31 23:00Z", periods=8784, freq="h", name="time")
    pd.Series(123.0, hours, name="value").to_csv(tmp_path / "flat.csv")
    overrides = {"year": 2024, "series.electricity_price": "flat.csv", "series.german_wind": "flat.csv"}
    found = scenario_series(austria, load_scenario("austria-2023", overrides, folder=tmp_path), [])
    assert (found[["electricity_price", "german_wind"]] == 123).all().all()
    assert found.notna().all().all()


def test_gas_generation_and_pumping_shape_only_gas_end_use_and_inflow(austria, monkeypatch):
    def halved(name, year):
        return balance.published(name, year) * (0.5 if year == 2023 and name in ("gas", "pumping") else 1)

    for module in (demand, hydro, plants, series):
        monkeypatch.setattr(module, "published", halved)
    other = build_region(2023)
    assert other.series.equals(austria.series)
    assert set(other.demand["carrier"][other.demand["gwh"] != austria.demand["gwh"]]) == {"gas"}
    changed = other.plants.compare(austria.plants)
    assert set(changed.columns.get_level_values(0)) == {"annual_gwh"}
    assert set(austria.plants["technology"][changed.index]) == {"storage_hydro"}


def test_it_inherits_the_circuits_of_2019(real_data):
    first, second = (build_system(load_scenario(name)).system.power for name in ("austria-2019", "austria-2023"))
    np.testing.assert_array_equal(first.branches.rating_mva, second.branches.rating_mva)
