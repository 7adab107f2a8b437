"""The load of a district-heat network: its settings one by one, and a measured year that they were not fitted to."""

import numpy as np
import pandas as pd
import pytest

import hyflow
from benchmarks.fit_heat_demand import air_temperature_c, measured_load_mw
from hyflow.assembly.system import assemble
from hyflow.profiles.calendar import local_years
from hyflow.profiles.district_heat import network_load_k
from hyflow.regions.folder import read_region
from hyflow.settings.profiles import DistrictHeatShape, ProfileSettings

CALENDAR = local_years(2019, 2019, "Europe/Vienna", "AT", ProfileSettings())
LOCAL = CALENDAR.index.tz_convert("Europe/Vienna")
DEGREE_HOURS = {
    "heating_limit_c": 15,
    "heating_limit_spread_k": 0.1,
    "hot_water_base_k": 2,
    "solar_gain_k": 0,
    "night_setback": 0,
}


def load_k(temperature_c, **settings):
    shape = DistrictHeatShape(**DEGREE_HOURS | settings)
    return pd.Series(network_load_k(CALENDAR, np.zeros(len(LOCAL)) + temperature_c, shape), LOCAL)


@pytest.mark.parametrize(("temperature_c", "expected_k"), [(-5, 22), (10, 7), (20, 2), (35, 2)])
def test_steady_weather_takes_the_degrees_below_the_limit_and_hot_water(temperature_c, expected_k):
    assert load_k(temperature_c).to_numpy() == pytest.approx(expected_k)


def test_a_cold_snap_arrives_partly_at_once_and_partly_with_the_time_constant():
    rise_k = load_k(np.where(LOCAL.month == 1, 5, -5), inertia_hours=48, prompt_share=0.3) - 12
    hours = ["01-31 23:45", "02-01 00:00", "02-03 00:00", "03-01 00:00"]
    assert [rise_k[f"2019-{hour}"] for hour in hours] == pytest.approx([0, 3, 10 - 7 / np.e, 10], abs=0.05)


def test_the_spread_gives_the_mean_of_buildings_with_different_limits():
    limits_c = np.random.default_rng(0).logistic(15, 3, 200_000)
    expected_k = 2 + np.maximum(limits_c - 16, 0).mean()
    assert load_k(16, heating_limit_spread_k=3).to_numpy() == pytest.approx(expected_k, rel=0.01)


def test_the_same_air_needs_less_heat_under_a_higher_sun():
    load = load_k(5, solar_gain_k=2)
    assert [load["2019-06-21 12:00"], load["2019-12-21 12:00"]] == pytest.approx([10, 14], abs=0.01)


def test_the_night_setback_spares_hot_water_and_ends_later_on_days_off():
    load = load_k(5, night_setback=0.4, start_hour=5, day_off_start_hour=9, end_hour=20)
    for tuesday in ("2019-01-15", "2019-07-16"):
        assert [load[f"{tuesday} {hour}:00"] for hour in ("02", "07", "18", "22")] == pytest.approx([8, 12, 12, 8])
    assert [load["2019-01-13 07:00"], load["2019-05-01 07:00"]] == pytest.approx([8, 8])  # a Sunday, a holiday


def test_a_region_folder_gives_flensburgs_held_out_year(real_data, tmp_path):
    folder, measured_mw = tmp_path / "flensburg", measured_load_mw().tz_convert("Europe/Berlin").loc["2016"]
    hyflow.init(folder)
    (folder / "plants.csv").unlink()
    (folder / "region.yaml").write_text("format_version: 1\ntimezone: Europe/Berlin\ncountry: DE\ncrs: EPSG:4326\n")
    gwh = measured_mw.mean() * len(measured_mw) / 1000
    rows = f"households,district_heat,heating,{gwh * 2 / 3}\nservices,district_heat,heating,{gwh / 3}\n"
    (folder / "demand.csv").write_text("sector,carrier,use,gwh\n" + rows)
    weather = air_temperature_c().tz_convert("Europe/Berlin").loc["2016"].rename_axis("time")
    weather.to_frame("temperature_c").assign(electricity_price=30, gas_price=20).to_csv(folder / "series.csv")

    scenario = hyflow.load_scenario(folder, ["year=2016", "step=1h"])
    system = assemble(read_region(folder), scenario).system
    model_mw = pd.Series(sum(system.profiles.evaluate(cell.district_heat_mw) for cell in system.cells), system.index)
    assert 1 - ((model_mw - measured_mw) ** 2).mean() / measured_mw.var() >= 0.88
    assert model_mw.max() == pytest.approx(measured_mw.max(), rel=0.12)
