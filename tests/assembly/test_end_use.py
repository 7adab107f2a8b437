"""Which shape each supply takes, on one cell with 1 GWh of each kind of demand."""

import json
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from hyflow.assembly.demand.end_use import end_use_by_cell, in_this_weather, with_new_heating, yearly_end_use
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.series import scenario_series
from hyflow.regions.demo import build_region

demo = cache(build_region)
CELLS = pd.DataFrame({"temperature_offset_k": [0.0]})


def demand_of(*rows):
    return pd.DataFrame([row.split() for row in rows], columns=["sector", "carrier", "use"]).assign(cell=0, gwh=1.0)


def hourly_mw(supply, rows, *overrides):
    scenario = load_scenario("demo", ["step=1h", *overrides])
    registry = ProfileRegistry(scenario_series(demo(), scenario, []), demo(), scenario)
    yearly = with_new_heating(
        yearly_end_use(demand_of(*rows), CELLS, registry, scenario, []), scenario.growth.heating, []
    )
    return pd.Series(
        registry.values(getattr(end_use_by_cell(yearly, CELLS, registry)[0], supply)), registry.series.index
    )


def test_a_network_has_one_shape_for_heating_hot_water_and_new_customers():
    network = hourly_mw("district_heat", ["households district_heat heating"])
    boilers = hourly_mw("boiler", ["households gas heating"], "heating.boiler_efficiency=1")
    assert network.sum() == pytest.approx(1000)
    assert network.max() < 0.85 * boilers.max()
    switched = ("growth.heating.rest_to_district_heat=1", "heating.fuel_boiler_efficiency=1")
    for row in ("services district_heat heating", "households district_heat other", "households oil heating"):
        assert hourly_mw("district_heat", [row], *switched).to_numpy() == pytest.approx(network)
    earlier = hourly_mw("district_heat", ["households district_heat heating"], "profiles.district_heat.method=siglinde")
    assert earlier.to_numpy() == pytest.approx(boilers)
    process_heat = hourly_mw("district_heat", ["paper district_heat other"])
    assert process_heat.to_numpy() == pytest.approx(hourly_mw("gas", ["paper gas other"]))


def test_protected_gas_is_the_part_of_households_and_services():
    small = ["households gas other", "services gas other"]
    everyone = [*small, "paper gas other", "households gas heating"]
    assert hourly_mw("protected_gas", everyone).to_numpy() == pytest.approx(hourly_mw("gas", small))
    assert hourly_mw("gas", everyone).sum() == pytest.approx(3000)


def test_a_share_of_process_gas_follows_the_weather_but_no_feedstock():
    share = "profiles.process_gas_weather_share=0.25"
    halls = hourly_mw("boiler", ["paper gas heating"], "heating.boiler_efficiency=1")
    expected = 0.75 * hourly_mw("gas", ["paper gas other"]) + 0.25 * halls
    assert hourly_mw("gas", ["paper gas other"], share).to_numpy() == pytest.approx(expected)
    assert hourly_mw("gas", ["feedstock gas other"], share).to_numpy() == pytest.approx(1000 / 8760)


def test_colder_weather_adds_space_heating_to_a_network_but_no_hot_water():
    shape = "{heating_limit_c: 15, heating_limit_spread_k: 0.1, hot_water_base_k: 5, night_setback: 0}"
    scenario = load_scenario("demo", ["series.temperature_c=cold.csv", f"profiles.district_heat={shape}"])
    region = replace(demo(), series=demo().series.assign(temperature_c=5.0))
    registry = ProfileRegistry(region.series.assign(temperature_c=2.0), region, scenario)
    demand = demand_of(
        "households district_heat heating", "households district_heat other", "paper district_heat other"
    )
    scaled = in_this_weather(demand, region, registry, scenario, [])
    assert list(scaled["gwh"]) == pytest.approx([18 / 15, 18 / 15, 1], rel=1e-3)


def test_a_stored_scenario_without_a_network_shape_keeps_siglinde(tmp_path):
    settings = load_scenario("demo").model_dump(mode="json")
    assert settings["profiles"].pop("district_heat")["method"] == "network"
    (tmp_path / "stored.yaml").write_text(json.dumps(settings))
    assert load_scenario(tmp_path / "stored.yaml").profiles.district_heat.method == "siglinde"
