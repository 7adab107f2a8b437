"""The demo with less gas than it wants."""

import numpy as np
import pytest

import hyflow
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess

ENTRY, STORE = "Westtor", "Salzgrub gas store"
DAY = {"step": "1h", "end": "2019-01-22", "flows.audited_steps": 0}
OTHER = "unserved_gas_mw - unserved_protected_gas_mw"
SHUT = {"outages": {ENTRY: {}}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def with_settings(settings, scenario="demo"):
        found = simulate(
            hyflow.load_scenario(scenario, {**DAY, **settings}), tmp_path_factory.mktemp("gas"), InProcess()
        )
        checks = found.summary["checks"]
        assert checks["gas_steps_failed"] == checks["heat_steps_failed"] == checks["power_steps_failed"] == 0
        assert checks["gas_rationing_steps_failed"] == checks["max_gas_unreached_mw"] == 0
        assert checks["gas_steps_with_violations"] == 0
        assert max(checks[f"max_{grid}balance_error_mw"] for grid in ("", "gas_", "heat_")) < 1e-5
        return found

    return with_settings


@pytest.fixture(scope="module")
def normal(run):
    return run({})


def with_store(**rates):
    return {**SHUT, "equipment": {"Salzgrub": {STORE: rates}}}


def energy(found, name):
    return found.summary["energy_gwh"][name]


def gas_plants_gwh(found):
    return found.summary["energy_gwh"]["generation"]["gas"]


def test_with_all_entries_shut_the_gas_used_is_what_the_stores_give(run, normal):
    shut = run({**SHUT, "step": "15min", "flows.audited_steps": 3})
    totals, levels = shut.series("totals"), shut.series("storage_level_mwh")[f"Salzgrub | {STORE}"]
    np.testing.assert_allclose(totals["gas_use_mw"], -totals["gas_storage_mw"], atol=1e-6)
    np.testing.assert_allclose(-levels.diff()[1:] * 4, totals["gas_use_mw"][1:], atol=0.3)  # levels have seven digits
    assert 0 < energy(shut, "gas_use") < energy(normal, "gas_use")
    assert not shut.series("gas_entry_mw").to_numpy().any()
    assert shut.summary["checks"]["audit_steps_failed"] == 0
    assert shut.summary["problems"]["gas_rationed_at"] == ["2019-01-21 00:00 to 2019-01-22 00:00"]


def test_a_large_store_gives_more_and_nobody_else_notices(run, normal):
    found = run(with_store(capacity_mw=1500))
    assert energy(found, "gas_use") == pytest.approx(energy(normal, "gas_use"))
    assert gas_plants_gwh(found) == pytest.approx(gas_plants_gwh(normal))
    assert found.summary["checks"]["gas_limited_steps"] == 24
    assert found.summary["checks"]["gas_rationed_steps"] == energy(found, "unserved") == 0


def test_plants_give_way_before_industry_and_industry_before_heating(run, normal):
    """Less and less gas: each group is cut only in hours in which those before it have nothing left."""
    runs = [run(with_store(capacity_mw=mw)) for mw in (520, 380, 150)]
    plants, industry, heating = runs
    assert gas_plants_gwh(plants) < gas_plants_gwh(normal) - 0.5
    assert energy(plants, "net_import") > energy(normal, "net_import") + 0.5
    assert energy(plants, "unserved") == 0
    assert energy(industry, "unserved_gas") > energy(industry, "unserved_protected_gas") == 0
    assert energy(heating, "unserved_protected_gas") > 0
    for found, store_mw in zip(runs, (520, 380, 150), strict=True):
        totals = found.series("totals")
        is_cut = totals["unserved_gas_mw"] > 0
        assert totals["gas_use_mw"][is_cut].to_numpy() == pytest.approx(store_mw, abs=0.5)
        assert totals.filter(regex="generation_.*gas_mw")[is_cut].to_numpy() == pytest.approx(0, abs=1e-6)
    all_of_industry_mw = run(with_store(capacity_mw=0.001)).series("totals").eval(OTHER)
    is_last = totals["unserved_protected_gas_mw"] > 0
    # Industry gets only what the heat network leaves of its margin for losses.
    np.testing.assert_allclose(totals.eval(OTHER)[is_last], all_of_industry_mw[is_last], atol=0.5)


def test_an_electric_boiler_stands_in_for_the_boilers(run):
    settings = with_store(capacity_mw=330)
    without = run(settings)
    settings["equipment"]["Altstadt"] = {"reserve": {"technology": "electric_boiler", "capacity_mw": 40}}
    found = run(settings)
    assert energy(found, "load") > energy(without, "load") + 0.3
    assert energy(found, "unserved_gas") < energy(without, "unserved_gas") - 0.3


def test_an_empty_store_ends_the_supply_and_no_flow_fails(run):
    found = run(with_store(capacity_mw=1500, storage_mwh=6000))
    totals = found.series("totals")
    assert totals["gas_use_mw"].iloc[-1] == pytest.approx(0, abs=1e-6)
    assert totals["unserved_protected_gas_mw"].iloc[-1] > 100
    assert energy(found, "gas_use") <= 6
    last = totals.iloc[-1]
    served_mw = last["district_heat_mw"] - last["unserved_heat_mw"]
    assert last["district_heat_feed_mw"] == pytest.approx(served_mw + last["heat_losses_mw"])
    on_pipes = found.series("heat_price").columns
    assert found.series("heat_shortage_mw").iloc[-1].drop(on_pipes).sum() > 0  # cells on no network go short too


def test_an_outage_that_begins_and_ends_within_a_day(run, normal):
    found = run({"outages": {ENTRY: {"start": "2019-01-21 06:00", "end": "2019-01-21 12:00"}}})
    is_out = found.series("gas_entry_mw")[ENTRY] == 0
    assert is_out.sum() == found.summary["checks"]["gas_limited_steps"] == 6


def test_a_low_pressure_reaches_the_cells_behind_the_weak_pipes(run, tmp_path):
    # By gas days, the cuts in four cells are enough to lift the pressure in the fifth.
    grown = {"demand.factors": {"gas": 8}, "profiles.siglinde_gas_day": False}
    unlimited = hyflow.run("demo", tmp_path, overrides={**DAY, **grown, "gas.rationing": False}, workers=1)
    assert unlimited.summary["checks"]["gas_steps_with_violations"] == 24
    found = run(grown)
    cut = found.summary["problems"]["cells_with_unserved_demand"]
    assert {f"{cell} mid" for cell in cut} == set(unlimited.summary["problems"]["gas_nodes_with_violations"])
    assert energy(found, "gas_use") + energy(found, "unserved_gas") == pytest.approx(energy(unlimited, "gas_use"))
    least_bar = found.layer("gas_nodes").set_index("name")["min_bar"]
    assert (found.series("gas_pressure_bar") - least_bar).min(axis=1).between(-1e-3, 0.1).all()


def test_a_committed_plant_keeps_its_least_load_and_leaves_its_gas_to_others(run):
    thermal = {"plants.thermal": {"least_load": 0.4, "ramp_per_hour": 0.5}}
    totals = run({**with_store(capacity_mw=450), **thermal}).series("totals")
    output_mw = totals["generation_gas_mw"]
    assert ((output_mw < 1e-6) | (output_mw > 80 - 1e-6)).all() and 0 < output_mw.max() < 200
    assert not totals["unserved_mw"].any()


def test_the_boilers_that_make_up_for_pipe_losses_keep_an_entry_s_capacity(run):
    no_plant = {"equipment": {"Werksviertel": {"Werksviertel combined cycle": {"capacity_mw": 0}}}}
    most_mw = float(run(no_plant).series("gas_entry_mw")[ENTRY].max()) - 0.1
    found = run({**no_plant, "gas.entries": {ENTRY: {"capacity_mw": most_mw}}})
    assert found.series("gas_entry_mw")[ENTRY].max() <= most_mw + 0.02


def test_no_more_gas_is_burnt_than_methanation_makes(run):
    found = run(with_store(capacity_mw=0), "demo-hydrogen")
    assert energy(found, "gas_use") == pytest.approx(0, abs=1e-6)
