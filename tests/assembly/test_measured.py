"""Measured series of sectors and plants, from a file to a run's results."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.errors import InputError
from hyflow.io.shipped import CONFIG
from hyflow.simulation.clock import clock_of
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess

HOURS = pd.date_range("2019-12-31", "2020-01-02", freq="h", tz="Europe/Vienna", inclusive="left", name="time")
MW = pd.DataFrame(np.random.default_rng(1).uniform(1, 9, (48, 3)), HOURS, ["first", "second", "third"])


@pytest.fixture
def folder(tmp_path):
    """The starter region, made up, with households only, a gas plant, and two days of series across New Year."""
    shutil.copytree(CONFIG / "starter", folder := tmp_path / "valley")
    (folder / "demand.csv").write_text(
        "sector,carrier,use,gwh\nhouseholds,electricity,other,100\nhouseholds,electricity,heating,20\n"
        "households,gas,heating,200\n"
    )
    (folder / "plants.csv").write_text(
        "id,name,technology,capacity_mw,annual_gwh,efficiency,lon,lat\nP1,Park (old),pv,30,33,,15.27,48.11\n"
        "P2,Turbine,gas,10,,0.5,15.15,48.06\nP3,Battery,battery,0.001,,,15.15,48.06\n"
    )
    series = {"electricity_price": 40, "gas_price": 90, "pv": 0.1, "temperature_c": MW["first"]}
    pd.DataFrame(series, HOURS).to_csv(folder / "series.csv")
    (folder / "scenario.yaml").write_text("region: .\nstep: 1h\nflows: {power: false, gas: false, heat: false}")
    MW.to_csv(folder / "mw.csv")
    return folder


def measured(folder, text, *overrides):
    return load_scenario(folder, [f"measured={text}", *overrides], folder=folder)


def test_a_run_gives_the_measured_power_back(folder, tmp_path):
    (1000 * MW).set_axis(["Haushalte [kWh]", "households gas [kW]", "x"], axis=1).drop(columns="x").to_csv(
        folder / "a.csv"
    )
    MW[["second", "third"]].set_axis(["Park (old)", "P2 [MW]"], axis=1).to_csv(folder / "b.csv")
    run = simulate(measured(folder, "{sectors: a.csv, plants: b.csv}"), tmp_path / "run", InProcess())
    totals = run.series("totals")
    assert_allclose(totals["load_mw"], MW["first"], rtol=1e-5)
    assert_allclose(totals["generation_pv_mw"], MW["second"], rtol=1e-5)
    assert_allclose(totals["generation_gas_mw"], MW["third"], rtol=1e-5)  # at these prices it would not run
    assert_allclose(totals["gas_use_mw"], MW["second"] + MW["third"] / 0.5, rtol=1e-5)
    assert run.summary["checks"]["max_balance_error_mw"] < 1e-6


def test_cells_share_a_sector_by_its_key_and_a_new_file_is_a_new_build(folder):
    scenario = measured(folder, "{sectors: {households: {file: mw.csv, column: first}}}", "demand.factors.all=2")
    for factor in (1, 3):
        (factor * MW).to_csv(folder / "mw.csv")
        build = build_system(scenario)
        households, system = build.layers["cells"]["households"].to_numpy(), build.system
        demand_mw = [system.profiles.evaluate(cell.demand_mw - cell.distribution_loss_mw) for cell in system.cells]
        assert_allclose(demand_mw, np.outer(households / households.sum(), 2 * factor * MW["first"]))


def test_a_run_keeps_to_the_measured_period_and_the_model_stands_in_outside_it(folder):
    MW["first"][24:].to_csv(folder / "day.csv")
    scenario = measured(folder, "{plants: {P1: day.csv}}")
    system = build_system(scenario).system
    (feed,) = (feed for cell in system.cells for feed in cell.feeds)
    assert_allclose(system.profiles.evaluate(feed.power_mw), [*[33_000 / 8766] * 24, *MW["first"][24:]])
    assert (clock_of(scenario, system).first, clock_of(scenario, system).end) == (24, 48)
    with pytest.raises(InputError, match=r"measured.plants.P1 covers 2020-01-01 00:00 to 2020-01-02 00:00, but"):
        clock_of(load_scenario(scenario, "start=2019-12-31"), system)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{sectors: {housholds: FILE}}", "no such sector.*Did you mean households"),
        ("{sectors: {households: FILE, households electricity: FILE}}", "more than once"),
        ("{plants: {Turbin: FILE}}", "no such plant or load. Did you mean Turbine"),
        ("{plants: {P2: FILE, Turbine: FILE}}", "more than once"),
        ("{plants: {Battery: FILE}}", "battery is dispatched"),
        ("{plants: {P1: {file: mw.csv, column: first, scale: -1}}}", "Set `scale: -1`"),
        ("{plants: {P1: {file: mw.csv, column: first, unit: EUR/MWh}}}", "but MW is needed"),
        ("{plants: {P1: {file: mw.csv, colum: first}}}", r"measured.plants.P1.colum is not a known key"),
    ],
)
def test_faults(folder, text, message):
    with pytest.raises(InputError, match=message):
        build_system(measured(folder, text.replace("FILE", "{file: mw.csv, column: first}")))
