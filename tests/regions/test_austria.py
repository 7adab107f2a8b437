"""The region against the figures that its publishers state."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from hyflow.assembly.scenario_files import load_scenario
from hyflow.io.shipped import GEODATA
from hyflow.profiles.demand import DemandShapes, shape_key
from hyflow.regions.austria import SOURCES, build_region
from hyflow.regions.austria.files import source, table
from hyflow.regions.austria.measurements import aggm_gas_use_twh, read_measurements
from hyflow.regions.austria.validation import shape_error_percent


@pytest.fixture(scope="module")
def austria(real_data):
    return build_region()


@pytest.fixture(scope="module")
def measured(real_data):
    return read_measurements()


def test_municipalities_tile_the_country(austria):
    towns = austria.municipalities
    assert (len(towns), towns["population"].sum()) == (2117, 8_932_664)
    assert towns.area.sum() == pytest.approx(shapely.union_all(towns.geometry.array).area, rel=1e-9)
    assert towns.area.sum() / 1e6 == pytest.approx(83_900, rel=0.002)
    assert towns[["households", "jobs"]].min().min() > 0


def test_vienna_is_as_warm_as_hohe_warte_and_villages_have_no_heat_island(austria):
    towns = austria.municipalities
    vienna = towns[towns["state"] == "Wien"]
    mean_c = austria.series["temperature_c"].mean() + vienna["temperature_offset_k"]
    assert np.average(mean_c, weights=vienna["population"]) == pytest.approx(12.5, abs=0.01)
    assert mean_c.max() - mean_c.min() > 1  # the inner districts against the outskirts
    # Each state's emptiest place has its altitude alone, and the altitudes leave the national mean as it is.
    by_altitude_k = towns.groupby("state")["temperature_offset_k"].transform("min").mask(towns["state"] == "Wien", 1.0)
    assert np.average(by_altitude_k, weights=towns["population"]) == pytest.approx(0, abs=0.05)


def test_the_power_grid_is_whole_and_connected(austria):
    buses, lines, transformers = austria.substations.set_index("id"), austria.lines, austria.transformers
    mapped = [rows[~rows["id"].str.contains("listed|shifter")] for rows in (austria.substations, lines, transformers)]
    counts = [(rows["circuits"] > rows["assumed_circuits"]).sum() for rows in mapped[1:]]
    assert (len(mapped[0]), *counts) == (865, 1006, 62)
    assert sum(rows["assumed_circuits"].gt(0).sum() for rows in mapped[1:]) == len(table("grid_corrections"))
    graph = nx.Graph([*lines[["from_bus", "to_bus"]].to_numpy(), *transformers[["hv_bus", "lv_bus"]].to_numpy()])
    assert nx.is_connected(graph)
    assert set(graph) == set(buses.index)
    assert set(buses.loc[buses["kind"] == "border", "country"]) == {"DE", "CZ", "HU", "SI", "IT", "CH"}
    assert (lines.length / 1e3 / lines["length_km"]).median() == pytest.approx(1, abs=0.01)


def test_substations_have_the_names_that_people_use(austria):
    buses = austria.substations
    assert set(buses.loc[buses["name"] == "Wien Südost", "voltage_kv"]) == {110, 220, 380}
    assert set(buses.loc[buses["name"] == "Kendlerstraße", "voltage_kv"]) == {110, 380}  # one is unnamed on the map
    assert {"Wien Süd", "Westtirol", "Donaustadt"} <= set(buses["name"])
    assert not buses["name"].str.contains("terminal|Umspannwerk|^$").any()


def test_demand_equals_the_statistics(austria):
    gwh = austria.demand.groupby(["carrier", "sector"])["gwh"].sum()
    assert gwh["electricity"].drop("power_plants").sum() == pytest.approx(66_366)
    assert gwh["electricity"].drop(["power_plants", "energy"]).sum() == pytest.approx(63_513, abs=1)
    assert gwh["gas"].drop(["feedstock", "energy"]).sum() == pytest.approx(55_478, abs=1)
    assert (austria.demand_sites["sector"] == "rail").sum() == 7


@pytest.mark.parametrize(
    ("technology", "column", "stated", "tolerance"),
    [
        ("run_of_river", "annual_gwh", 29_951, 1e-9),
        ("wind", "annual_gwh", 7_420, 1e-9),
        ("other", "annual_gwh", 4_035 + 2_469, 1e-9),
        # These two are sums of the plant lists, and scaled to nothing.
        ("run_of_river", "capacity_mw", 5_558, 0.05),
        ("gas", "capacity_mw", 4_463 - 140, 0.01),  # less Leopoldau, which only makes heat now
    ],
)
def test_the_fleet_equals_the_statistics(austria, technology, column, stated, tolerance):
    assert austria.plants.groupby("technology")[column].sum()[technology] == pytest.approx(stated, rel=tolerance)


def test_no_plant_that_must_run_exceeds_its_rating(austria):
    plants = austria.plants[austria.plants["annual_gwh"].notna() & (austria.plants["technology"] != "storage_hydro")]
    peak_per_mean = plants["profile"].map({"": 1.0, **(austria.series.max() / austria.series.mean())})
    assert (1e3 * plants["annual_gwh"] / 8760 * peak_per_mean / plants["capacity_mw"]).le(1 + 1e-9).all()


def test_every_correction_finds_its_plant(austria):
    assert {*table("hydro_corrections").index, *table("gas_plants")["name"]} <= set(austria.plants["name"])
    assert austria.plants["id"].is_unique
    assert (austria.plants["capacity_mw"] > 0).all()
    country = shapely.union_all(austria.municipalities.geometry.array)
    assert austria.plants[austria.plants["capacity_mw"] > 20].distance(country).max() < 5000


def test_series_cover_the_local_year(austria):
    series = austria.series.tz_convert(austria.timezone)
    assert series.notna().all().all()
    assert series.resample("D").size().value_counts().to_dict() == {96: 363, 92: 1, 100: 1}
    assert series["electricity_price"].mean() == pytest.approx(40.06, abs=0.005)
    assert series["gas_price"].mean() / 1.11 == pytest.approx(14.75, abs=0.005)
    assert series.loc["2019-01-01 02:00", "temperature_c"] == pytest.approx(
        0.448513, abs=1e-6
    )  # the sheet's second hour
    assert series["temperature_c"].mean() == pytest.approx(9.39, abs=0.01)
    assert series["pv"].groupby(austria.series.index.hour).mean().idxmax() in (10, 11)  # solar noon is 11:00 UTC


def test_the_german_series_sum_to_germanys_generation(austria, real_data):
    german_mw = austria.series[["german_wind", "german_pv", "german_residual_load"]]
    assert list(german_mw.sum() / 4e6) == pytest.approx([123.8, 41.9, 342.7], abs=0.05)
    published_mw = pd.read_parquet(real_data / "measured/germany-2019.parquet").sum(axis=1)
    assert german_mw.sum(axis=1)["2019-07-01 10:00Z"] == published_mw["2019-07-01 10:00Z"]


def test_the_load_shape_holds_in_the_weeks_that_it_was_not_fitted_to(austria, measured):
    settings, load_mw = load_scenario("austria-2019").profiles, measured.hourly["load"]
    shapes = DemandShapes(load_mw.index, austria.timezone, austria.country, austria.series["temperature_c"], settings)
    rows = austria.demand[austria.demand["carrier"] == "electricity"]
    keys = np.array([shape_key(row.sector, row.carrier, row.use, settings) for row in rows.itertuples()])
    model = sum(gwh * shapes.shape(key) for key, gwh in rows["gwh"].groupby(keys).sum().items())
    even = pd.DataFrame({"model": model, "measured": load_mw})[load_mw.index.isocalendar().week % 2 == 0].dropna()
    assert even["model"].corr(even["measured"]) >= 0.95
    assert shape_error_percent(even) <= 5


def test_measurements_sum_to_their_stated_totals(measured):
    assert measured.hourly["load"].sum() / 1e6 == pytest.approx(62.92, abs=0.005)
    assert measured.hourly["load"].isna().sum() == 24
    assert measured.daily["gas_use"].sum() * 24 * 1.11 / 1e6 == pytest.approx(94.2, abs=0.05)


def test_aggms_gas_use_falls_on_the_days_of_e_controls(measured):
    e_control = measured.daily["gas_use"].tz_convert("Europe/Vienna").tz_localize(None)
    aggm = aggm_gas_use_twh()
    assert aggm.corr(e_control) > max(aggm.shift(days).corr(e_control) for days in (-1, 1))
    in_2023 = read_measurements(2023).daily["gas_use"].tz_convert("Europe/Vienna")
    assert set(in_2023.groupby(in_2023.index.day_name()).mean().nsmallest(2).index) == {"Saturday", "Sunday"}


def test_the_checks_are_no_inputs():
    measured = {name for name in SOURCES[2019] if name.startswith("measured/")}
    assert measured == {
        "measured/generation-2019.parquet",
        "measured/germany-2019.parquet",
        "measured/econtrol-monthly.csv",  # for the borders' months
    }
    with pytest.raises(KeyError):
        source("measured/load.csv")


@pytest.mark.parametrize("path", sorted((GEODATA / "austria").glob("*.csv")), ids=lambda path: path.stem)
def test_every_shipped_figure_says_where_it_is_from(path):
    assert pd.read_csv(path)["source"].notna().all()
