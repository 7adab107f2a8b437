from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hyflow.assembly.power.grid import build_power
from hyflow.assembly.power.published_flows import published_transit
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.series import scenario_series
from hyflow.assembly.system import assemble
from hyflow.errors import InputError
from hyflow.model.region import BorderFlows
from hyflow.model.values import Profiles
from hyflow.regions.demo import build_region
from hyflow.regions.registry import load_region
from hyflow.simulation.base_trade import base_scenario

MONTHS = pd.date_range("2019", "2020-02", freq="MS")
MONTHLY_GWH = pd.DataFrame({"West": 10.0 + np.arange(14), "East": -5.0}, MONTHS)
FLOWS = BorderFlows(
    publisher="The regulator",
    monthly_gwh=MONTHLY_GWH,
    shares=pd.Series({"West": 0.7, "East": 0.3}),
    response=pd.DataFrame({"wind_abroad": {"West": 0.05, "East": -0.05}}),
    shares_alone=pd.Series({"West": 1.01, "East": -0.01}),
    from_kv=220.0,
)


@pytest.fixture(scope="module")
def region():
    demo = build_region()
    series = demo.series.assign(wind_abroad=1000 * demo.series["wind"], german_residual_load=demo.series["pv"])
    return replace(demo, series=series, border_flows=FLOWS)


def borders(region, *overrides, name="demo"):
    """Each border bus's transit and share, labelled by country and voltage, and the notes."""
    scenario, notes = load_scenario(name, ["power.border_flows=published", "step=1h", *overrides]), []
    series = scenario_series(region, scenario, notes)
    plan = build_power(region, {}, series.index, scenario.power, published_transit(region, series, scenario, notes))
    profiles = Profiles(("none", *plan.profiles), np.array([np.zeros(len(series)), *plan.profiles.values()]))
    labels = pd.MultiIndex.from_frame(
        plan.layers["substations"].iloc[plan.grid.border_buses][["country", "voltage_kv"]]
    )
    transit_mw = pd.DataFrame(
        np.transpose([profiles.evaluate(mw) for mw in plan.grid.transit_mw]), series.index, labels
    )
    text = " ".join(note.text for note in (*notes, *plan.notes))
    return transit_mw.tz_convert(region.timezone), pd.Series(plan.grid.border_shares, labels), text


def by_country(transit_mw):
    return transit_mw.T.groupby(level=0).sum().T


def monthly_gwh(transit_mw):
    return by_country(transit_mw).resample("MS").sum() / 1e3


def test_months_sum_to_the_published_figures_and_hours_follow_the_wind(region):
    transit_mw, shares, _ = borders(region)
    assert_allclose(monthly_gwh(transit_mw)[["West", "East"]], MONTHLY_GWH[:12])
    march = by_country(transit_mw).loc["2019-03", "West"]
    wind_mw = region.series["wind_abroad"].resample("h").mean()[march.index]
    assert np.polyfit(wind_mw, march, 1)[0] == pytest.approx(0.05)
    assert shares.droplevel(1).to_dict() == pytest.approx({"West": 0.7, "East": 0.3})


def test_growth_abroad_widens_the_swings_and_keeps_the_months(region):
    today, grown = borders(region)[0], borders(region, "growth.neighbours.factors.wind_abroad=3")[0]
    assert_allclose(monthly_gwh(grown), monthly_gwh(today))
    assert_allclose(grown.loc["2019-03"].std(), 3 * today.loc["2019-03"].std())


def test_months_that_are_not_published_come_from_the_regions_year(region):
    transit_mw, _, text = borders(region, "year=2020")
    assert_allclose(monthly_gwh(transit_mw)["West"], [22, 23, *range(12, 22)])
    assert "2020-03 to 2020-12 take those of the same months of 2019" in text


def test_without_the_series_abroad_the_other_shares_hold_and_none_is_negative(region):
    _, shares, text = borders(replace(region, series=region.series.assign(wind_abroad=400.0)))
    assert shares.droplevel(1).to_dict() == {"West": 1.0, "East": 0.0}
    assert "constant here: wind_abroad" in text


def test_a_countrys_flow_keeps_to_its_closed_transmission_ties(region):
    buses, lines = region.substations, region.lines
    border, tie = buses[buses["country"] == "West"], lines[lines["name"].str.startswith("West border")]
    low = {"id": "low", "name": "low", "voltage_kv": 110.0}
    low_tie = {"id": "low tie", "name": "low tie", "from_bus": "low", "to_bus": "Westtor 110"}
    meshed = replace(
        region,
        substations=pd.concat([buses, border.assign(**low)], ignore_index=True),
        lines=pd.concat([lines, tie.assign(**low_tie)], ignore_index=True),
    )
    transit_mw, shares, _ = borders(meshed)
    assert not transit_mw["West", 110].any()
    assert shares["West"].to_dict() == pytest.approx({380: 0.7, 110: 0})
    transit_mw, shares, _ = borders(meshed, f"power.branches.{tie['name'].item()}.open=true")
    assert shares["West"].to_dict() == pytest.approx({110: 0.7})
    assert_allclose(monthly_gwh(transit_mw)["West"], MONTHLY_GWH["West"][:12])


def test_a_file_brings_the_response_to_a_region_without_the_series(region, tmp_path):
    region.series["wind_abroad"].rename_axis("time").to_csv(tmp_path / "wind.csv")
    unknown = replace(region, series=region.series.assign(wind_abroad=400.0), series_units={"wind_abroad": "MW"})
    given = borders(unknown, f"series.wind_abroad={tmp_path / 'wind.csv'}")
    for found, expected in zip(given[:2], borders(region)[:2], strict=True):
        assert_allclose(found, expected, atol=1e-6)


def test_what_the_scenario_states_is_used_as_given(region, tmp_path):
    transit_mw, shares, _ = borders(region, "power.transit_gwh.West=876", "power.border_shares={West: 1, East: 3}")
    assert_allclose(transit_mw["West"], 100)
    assert_allclose(monthly_gwh(transit_mw)["East"], -5)
    assert shares["East"].sum() == 0.75

    pd.Series(7.0, region.series.index.rename("time"), name="Import [MW]").to_csv(tmp_path / "west.csv")
    transit_mw, shares, text = borders(region, f"power.measured_flows.West={tmp_path / 'west.csv'}")
    assert_allclose(transit_mw["West"], 7)
    assert shares["West"].sum() == 0
    assert "replace the published ones of West" in text


def test_a_region_or_a_grid_without_published_flows_is_refused(region):
    with pytest.raises(InputError, match=r"has no published flows\. Set it to constant"):
        borders(replace(region, border_flows=None))
    renamed = region.substations.replace({"country": {"West": "A", "East": "B"}})
    with pytest.raises(InputError, match="flows are published for West, East"):
        borders(replace(region, substations=renamed))


def test_a_subregion_has_no_transit(region):
    whole = assemble(region, load_scenario("demo", ["power.border_flows=published", "step=1h"])).system
    assert all(whole.profiles.evaluate(transit_mw).any() for transit_mw in whole.power.transit_mw)
    overrides = {"power.border_flows": "published", "step": "1h", "part.cells": [whole.cells[0].name]}
    part = assemble(region, load_scenario("demo", overrides)).system
    assert not any(part.profiles.evaluate(transit_mw).any() for transit_mw in part.power.transit_mw)


def test_the_base_scenario_keeps_the_series_that_the_borders_answer():
    base = base_scenario(load_scenario("austria-2030", ["series.german_wind=wind.csv"]))
    assert list(base.series) == ["german_wind"]
    assert base.growth.neighbours.factors == {"german_wind": 1}


def test_austrias_flows_are_e_controls(real_data):
    austria = load_region(load_scenario("austria-2019"))
    transit_mw, shares, _ = borders(austria, name="austria-2019")
    stated_gwh = {"DE": 10848, "CZ": 9287, "CH": -3585 - 305, "HU": -6185, "SI": -5705, "IT": -1226}
    assert monthly_gwh(transit_mw).sum().to_dict() == pytest.approx(stated_gwh, abs=1.5)
    assert shares["DE"].sum() == pytest.approx(0.384, abs=0.005)
    of_2022 = monthly_gwh(borders(austria, "year=2022", name="austria-2019")[0]).sum()
    assert of_2022["CZ"] == pytest.approx(12576 - 37, abs=1)
