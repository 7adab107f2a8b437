"""Series for less or more than a year, held to the whole year that they are cut from."""

import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.system import assemble
from hyflow.errors import InputError
from hyflow.io.shipped import CONFIG
from hyflow.regions import demo
from hyflow.regions.folder import read_region
from hyflow.simulation.clock import clock_of

ZONE = "Europe/Vienna"


@cache
def region():
    made_up = demo.build_region()
    return replace(made_up, series=made_up.series.resample("1h").mean())


def cut(start, end):
    """The made-up year, repeated."""
    index = pd.date_range(start, end, freq="h", tz=ZONE, inclusive="left").tz_convert("UTC")
    series = region().series
    return replace(region(), series=series.iloc[(index - series.index[0]) // pd.Timedelta("1h") % 8760].set_axis(index))


def registry_of(of_region, *overrides):
    return ProfileRegistry.of_scenario(of_region, load_scenario("demo", ["step=1h", *overrides]), [])


@pytest.mark.parametrize(
    ("start", "end"),
    [("2019-01-21", "2019-01-28"), ("2019-07-01", "2019-07-08"), ("2019-11-15", "2020-02-15"),
     ("2019-01-01", "2020-03-01"), ("2019-07-01", "2020-07-01")],
)  # fmt: skip
def test_a_period_gets_the_energy_that_it_has_within_its_year(start, end):
    climate = f"profiles.climate.mean_c={region().series['temperature_c'].mean()}"
    year, part = registry_of(region()), registry_of(cut(start, end), climate)
    shared = part.series.index.intersection(year.series.index)

    def ratio(profile_of):
        in_part, in_year = (pd.Series(r.values(profile_of(r)), r.series.index)[shared].sum() for r in (part, year))
        return in_part / in_year

    assert ratio(lambda r: r.demand("H0", 0)) == pytest.approx(1)
    assert ratio(lambda r: r.demand("heat_HEF", 0)) == pytest.approx(1, abs=0.05)
    assert ratio(lambda r: r.demand("heat_network", 0)) == pytest.approx(1, abs=0.05)
    assert part.seasonal_cop("heat_HEF", 0) == pytest.approx(year.seasonal_cop("heat_HEF", 0), rel=0.03)
    if part.period.length.days >= 365:
        assert ratio(lambda r: r.output("pv", 1.0)) == pytest.approx(1)
    else:
        pv = region().plants.query("technology == 'pv'")
        output_mw = part.values(part.output("pv", pv["annual_gwh"].sum()))
        np.testing.assert_allclose(output_mw, pv["capacity_mw"].sum() * part.series["pv"])


def test_a_week_builds_with_seasonal_stores_and_says_what_it_assumes():
    scenario = load_scenario("demo", ["step=1h", "start=2019-01-22", "end=2019-01-29"])
    build = assemble(cut("2019-01-21", "2019-01-28"), scenario)
    assert len(build.system.index) == 168 and build.system.seasonal_levels
    assert np.isfinite(build.system.profiles.values).all()
    notes = "\n".join(note.text for note in build.notes)
    assert all(text in notes for text in ("sized for this period", "profiles.climate", "pv is known for less"))
    with pytest.raises(InputError, match="end is 2019-01-29 00:00, but the series run from 2019-01-21"):
        clock_of(scenario, build.system)


def test_a_released_scenario_keeps_to_whole_years():
    longer = cut("2019-01-01", "2020-03-01")
    assert len(registry_of(longer, "profiles.whole_years=true").series) == 8760


def price_file(folder, start, end):
    index = pd.date_range(start, end, freq="h", tz=ZONE, inclusive="left", name="time")
    pd.Series(np.arange(len(index)) + 500.0, index, name="Price [EUR/MWh]").to_csv(folder / "price.csv")
    return f"series.electricity_price={folder / 'price.csv'}"


@pytest.mark.parametrize(("start", "end"), [("2019-03-04", "2019-03-11"), ("2023-12-20", "2024-03-01")])
def test_a_scenarios_file_sets_the_period_of_the_run(tmp_path, start, end):
    shutil.copytree(CONFIG / "starter", folder := tmp_path / "valley")
    (folder / "region.yaml").write_text("timezone: Europe/Vienna\nyear: 2019\nseries: {electricity_price: 40, pv: 0.1}")
    scenario = load_scenario(folder, ["step=1h", "start=null", "end=null", price_file(tmp_path, start, end)])
    system = assemble(read_region(folder), scenario).system
    clock = clock_of(scenario, system)
    assert system.index[clock.first] == pd.Timestamp(start, tz=ZONE)
    price = system.profiles.values[system.profiles.names.index("electricity_price")]
    np.testing.assert_allclose(price[clock.first : clock.end + 1], [*(np.arange(clock.steps) + 500), 40])
    with pytest.raises(InputError, match=f"series.electricity_price covers {start} 00:00 to {end} 00:00, but the run"):
        clock_of(load_scenario(scenario, [f"start={start[:4]}-02-01"]), system)


def test_other_years_take_the_regions_weather_of_the_same_season(tmp_path):
    series = registry_of(
        region(), "start=2023-12-20", "end=2024-01-10", price_file(tmp_path, "2023-12-20", "2024-02")
    ).series
    assert len(series) == 8760 + 8784
    monthly_c, own_c = (frame["temperature_c"].groupby(frame.index.month).mean() for frame in (series, region().series))
    np.testing.assert_allclose(monthly_c, own_c, atol=1)
    with pytest.raises(InputError, match="too short to be carried over"):
        registry_of(cut("2019-01-21", "2019-01-28"), "year=2020")
