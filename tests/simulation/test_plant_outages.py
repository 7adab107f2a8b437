"""Plants that are out of service, seen in the results of the demo."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hyflow

QUICK = {"step": "1h", "end": "2019-01-26", "flows": {"power": False, "gas": False, "heat": False}}
SPELL = {"start": "2019-01-22 10:00", "end": "2019-01-24 17:00"}
CHP = "Werksviertel combined cycle"


@pytest.fixture
def run(tmp_path_factory):
    def run(outages, **settings):
        overrides = QUICK | {"outages": outages} | {key.replace("__", "."): value for key, value in settings.items()}
        return hyflow.run("demo", tmp_path_factory.mktemp("run"), overrides=overrides, workers=1)

    return run


def is_out(finished):
    start, end = (pd.Timestamp(time, tz=finished.timezone) for time in SPELL.values())
    return (finished.index >= start) & (finished.index < end)


def assert_sound(finished):
    assert finished.series("totals")["unserved_mw"].max() < 1e-6
    assert finished.series("checks")["balance_error_mw"].max() < 1e-4


def test_must_run_plants_lose_their_output_and_burn_nothing(run):
    names = ("Eisenau works turbine", "Gartenstadt incinerator", "Heideck wind farm")
    unmanaged = {"clearing__enabled": False}
    intact, broken = run({}, **unmanaged), run(dict.fromkeys(names, SPELL), **unmanaged)
    out, before, after = is_out(broken), intact.series("totals"), broken.series("totals")
    for technology, left in {"industrial_gas": 0, "other": 0, "wind": 1 / 3, "biomass": 1}.items():
        column = f"generation_{technology}_mw"
        assert_allclose(after[column], before[column] * np.where(out, left, 1), atol=1e-4)
    saved_mw = (intact.series("gas_draw_mw") - broken.series("gas_draw_mw"))["Eisenau"]
    assert_allclose(saved_mw, out * before["generation_industrial_gas_mw"] / 0.45, atol=1e-3)
    assert (broken.series("gas_draw_mw") - intact.series("gas_draw_mw"))["Gartenstadt"][out].mean() > 1
    assert_sound(broken)


def test_an_outage_of_the_whole_run_equals_the_plants_removal(run):
    plants = {"Hochsee": "Hochsee reservoir", "Lindach": "Lindach weir", "Salzgrub": "Salzgrub gas store"}
    broken = run({name: {} for name in plants.values()})
    removed = run({}, equipment={cell: {name: {"capacity_mw": 0}} for cell, name in plants.items()})
    for name in ("exchange_mw", "gas_draw_mw", "band_min_mw", "band_max_mw"):
        assert_allclose(broken.series(name), removed.series(name), atol=1e-3)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_chp_plant_ramps_down_before_its_outage_and_up_after_it(run, solver):
    thermal = {"least_load": 0.4, "ramp_per_hour": 0.2, "start_fuel_hours": 1}
    broken = run(
        {CHP: SPELL},
        plants={"thermal": thermal, "chp_must_run_share": 0.2},
        prices__electricity_offset=100,
        planning__solver=solver,
    )
    output_mw, steps = broken.series("totals")["generation_gas_mw"].to_numpy(), np.flatnonzero(is_out(broken))
    assert not output_mw[steps].any()
    assert output_mw[steps[0] - 6] == output_mw[steps[-1] + 6] == pytest.approx(200)
    assert output_mw[steps[0] - 1] <= 80 + 1e-6
    assert output_mw[steps[-1] + 1] <= 80 + 1e-6
    assert_sound(broken)


def test_stores_converters_and_loads_stand_still_and_offer_no_band(run):
    equipment = {
        "Altstadt": {"river heat": {"technology": "heat_pump", "capacity_mw": 10, "heat_mw": 32}},
        "Hochsee": {"electrolyser": {"capacity_mw": 20}},
    }
    names = ("Hochsee reservoir", "Werksviertel heat store", "Salzgrub gas store", "river heat", "electrolyser")
    broken = run(dict.fromkeys(names, SPELL), equipment=equipment, market__price_response=True)
    out, totals = is_out(broken), broken.series("totals")
    for column in ("generation_storage_hydro_mw", "pumping_mw", "gas_storage_mw"):
        assert_allclose(totals[column][out], 0, atol=1e-6)
    assert totals["generation_storage_hydro_mw"][~out].max() > 50
    band_mw = broken.series("band_max_mw") - broken.series("band_min_mw")
    for cell, plant_mw in {"Hochsee": 20, "Altstadt": 10}.items():
        assert band_mw[cell][out].max() < band_mw[cell][~out].max() - plant_mw / 2
    assert band_mw["Hochsee"][out].max() < 10
    levels_mwh = broken.series("storage_level_mwh")[out]
    assert levels_mwh["Hochsee | Hochsee reservoir"].is_monotonic_increasing
    assert levels_mwh["Werksviertel | Werksviertel heat store"].is_monotonic_decreasing
    assert_sound(broken)


def test_a_store_that_is_out_misses_no_final_level(run):
    assert not run({"Werksviertel heat store": {}}).series("checks")["final_levels_missed"].any()


def test_the_other_stores_at_a_bus_cannot_use_one_that_is_out(run):
    battery = {"technology": "battery", "capacity_mw": 10, "storage_mwh": 20}
    broken = run({"old": {}}, equipment={"Auwald": {"old": battery, "new": battery}})
    alone = run({}, equipment={"Auwald": {"new": battery}})
    assert_allclose(broken.series("exchange_mw"), alone.series("exchange_mw"), atol=1e-3)
    assert_allclose(broken.series("storage_level_mwh")["Auwald | old"], 10)
