"""The redispatch of whole runs: what it keeps for later, how it is counted, and outages of lines."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import hyflow
from hyflow.simulation.redispatch import pools
from hyflow.simulation.redispatch.look_ahead_lp import LookAheadLP

WITH_REPORT = True
QUICK = {"step": "1h", "flows": {"gas": False, "heat": False, "audited_steps": 0}}
WIND_LINE = "Windkamm - Talgrund 110 kV"


@pytest.fixture
def run(tmp_path_factory):
    def run(scenario="demo", **settings):
        overrides = QUICK | {key.replace("__", "."): value for key, value in settings.items()}
        return hyflow.run(scenario, tmp_path_factory.mktemp("run"), overrides=overrides, workers=1)

    return run


@pytest.fixture
def solar_park(tmp_path):
    """The starter region with a battery of 60 MWh and a solar park behind a weak line.

    The night is cheapest, so the market fills the battery before the sun rises.
    """
    folder = hyflow.init(tmp_path / "region")
    lines = pd.read_csv(folder / "lines.csv", index_col="id").drop("L4")
    lines.loc["L3", "max_i_ka"] = 0.1
    lines.to_csv(folder / "lines.csv")
    plants = pd.read_csv(folder / "plants.csv", index_col="name")
    plants.loc["Ostfeld solar park", "capacity_mw"] = 40
    plants.loc["Ostfeld battery", ["capacity_mw", "pump_mw", "storage_mwh"]] = 15, 15, 60
    plants.to_csv(folder / "plants.csv")
    series = pd.read_csv(folder / "series.csv", index_col=0)
    hour = pd.to_datetime(series.index, utc=True).tz_convert("Europe/Vienna").hour
    series["electricity_price [EUR/MWh]"] = np.select([hour < 5, hour >= 19], [10.0, 90.0], 50.0)
    series["pv"] = 0.9 * ((hour >= 11) & (hour < 15))
    series.to_csv(folder / "series.csv")
    return folder


def test_a_store_keeps_room_for_a_later_congestion(run, solar_park):
    day = {"end": "2019-06-18", "clearing__ac_limits": False}
    stepwise, ahead = run(solar_park, **day, clearing__look_ahead_stores=0), run(solar_park, **day)
    assert stepwise.summary["energy_gwh"]["curtailed"] > 0.01
    assert ahead.summary["energy_gwh"]["curtailed"] < 1e-9
    assert ahead.summary["checks"]["overloaded_steps"] == ahead.summary["checks"]["look_ahead_steps_failed"] == 0

    # The day's optimum, as a plain LP over charge and discharge, from and to the run's levels.
    price, level = ahead.series("totals")["electricity_price"].to_numpy(), ahead.series("storage_level_mwh").iloc[-1, 0]
    rest_mw = (ahead.series("exchange_mw") - ahead.series("flex_mw"))["Ostfeld"].to_numpy(float)
    limit_mw, draw, gain = 0.9 * 3**0.5 * 11, np.hstack([np.eye(24), -np.eye(24)]), np.tri(24)
    gain = np.hstack([0.97 * gain, -gain / 0.97])
    rows, most = np.vstack([draw, -draw, gain, -gain]), [limit_mw - rest_mw, limit_mw + rest_mw, np.full(48, 30)]
    best = linprog(np.append(price, 10 - price), rows, np.concatenate(most), gain[-1:], [level - 30], (0, 15))
    flex_mw = ahead.series("flex_mw")["Ostfeld"].to_numpy(float)
    assert price @ flex_mw + 10 * np.maximum(-flex_mw, 0).sum() == pytest.approx(best.fun, abs=5)


def test_a_look_ahead_that_fails_is_counted(run, solar_park, monkeypatch):
    monkeypatch.setattr(LookAheadLP, "solve", lambda self: False)
    checks = run(solar_park, end="2019-06-18").summary["checks"]
    assert (checks["look_ahead_steps_failed"], checks["overloaded_steps"]) == (24, 0)


def test_pooled_batteries_cost_little_more_than_single_ones(run, monkeypatch):
    tight = {
        "end": "2019-01-22",
        "growth__batteries": {"household_share": 1, "smart_share": 1},
        "clearing__margin": 0.7,
    }
    tight |= {"plants__battery_wear_cost": 0}

    def cost_eur(stores):
        finished = run(**tight, clearing__look_ahead_stores=stores)
        return finished.summary["redispatch_cost_eur"] + 1e6 * finished.summary["energy_gwh"]["curtailed"]

    stepwise, single, few = cost_eur(0), cost_eur(200), cost_eur(8)
    monkeypatch.setattr(pools, "_LEAST_OF_A_KIND", 10)
    monkeypatch.setattr(pools, "_POOLS_OF_A_KIND", 3)
    pooled = cost_eur(8)
    assert pooled < 1.1 * single < min(few, stepwise)


@pytest.mark.parametrize("stores", [0, 30])
def test_redispatch_is_the_final_operation_less_the_market_schedule(run, stores):
    window = {"end": "2019-01-24", "horizon": "96h", "replan_every": "72h", "clearing__look_ahead_stores": stores}
    market, final = run(**window, clearing__enabled=False), run(**window)
    difference_mw = (final.series("flex_mw") - market.series("flex_mw")).astype(float)
    assert_allclose(final.series("redispatch_mw"), difference_mw, atol=1e-4)
    figures, up_gwh = final.summary["redispatch"], difference_mw.clip(lower=0).sum().sum() / 1e3
    assert figures["up_gwh"] == pytest.approx(up_gwh, rel=1e-5) and up_gwh > 0.1
    assert figures["up_gwh"] + figures["down_gwh"] == pytest.approx(final.summary["energy_gwh"]["redispatch"])
    assert list(figures["by_branch"]) == market.summary["problems"]["overloaded_branches"] == [WIND_LINE]
    for key in ("up_gwh", "down_gwh"):
        assert (
            figures["by_branch"][WIND_LINE][key] == figures["by_voltage_kv"]["110"][key] == pytest.approx(figures[key])
        )
    assert figures["transmission_days"] == 0
    assert "Redispatch and its causes" in (page := (final.folder / "report.html").read_text(encoding="utf-8"))
    assert "All at 110 kV" in page and "cuts buses off (1)" in page


def test_a_stored_scenario_without_the_newer_settings_decides_each_step_alone(tmp_path):
    settings = hyflow.load_scenario("demo").model_dump(mode="json") | {"clearing": {"margin": 0.1}}
    (tmp_path / "stored.yaml").write_text(json.dumps(settings))
    (tmp_path / "typed.yaml").write_text("format_version: 1\nregion: demo\nclearing: {secure_from_kv: none}\n")
    stored, typed = (hyflow.load_scenario(tmp_path / f"{name}.yaml").clearing for name in ("stored", "typed"))
    assert (stored.look_ahead_stores, stored.offer_steps) == (0, False)
    assert (typed.look_ahead_stores, typed.offer_steps, typed.secure_from_kv) == (30, True, None)


def test_secure_redispatch_removes_the_n1_overloads_that_a_plain_run_reports(run):
    weak = {"end": "2019-01-22", "power__branches": {"Werksviertel - East border 1 380 kV": {"max_i_ka": 0.1}}}
    weak["power__transit_gwh"] = {"West": 800, "East": -800}
    plain, secure = run(**weak), run(**weak, clearing__secure_from_kv=220)
    assert plain.summary["checks"]["n1_overloaded_steps"] > 0
    assert secure.summary["checks"]["n1_overloaded_steps"] == 0
    assert secure.summary["redispatch"]["transmission_days"] == 1
    assert secure.summary["cut_off_by_outage"] == {WIND_LINE: ["Hochsee", "Windkamm"]}
    n1 = secure.series("n1_loading_percent")
    assert_allclose(secure.series("outage_loading_percent")[n1.columns].iloc[0], n1.max())


def test_an_overload_by_reactive_flow_is_relieved_or_else_counted(run):
    poor = {"end": "2019-01-22", "power__load_power_factor": 0.9}
    poor["power__branches"] = {"Altstadt - Werksviertel 110 kV": {"max_i_ka": 0.15}}
    blind, seeing = (run(**poor, clearing__ac_limits=on).summary["checks"] for on in (False, True))
    assert blind["unrelieved_steps"] == blind["overloaded_steps"] > 0
    assert seeing["overloaded_steps"] == 0


def test_a_phase_shifter_on_a_users_line_spares_redispatch_and_is_exported(run, tmp_path):
    line, weak = "Talgrund - Sonnleiten 110 kV", {"Talgrund - Neustadt 110 kV": {"max_i_ka": 0.1}}
    fixed = run(end="2019-01-22", power__branches=weak)
    shifted = run(end="2019-01-22", power__branches=weak | {line: {"max_shift_deg": 20}})
    assert shifted.summary["redispatch_cost_eur"] < fixed.summary["redispatch_cost_eur"]
    assert shifted.summary["checks"]["overloaded_steps"] == 0
    angle_deg = shifted.series("phase_shift_deg")[f"{line} phase shifter"].abs()
    assert angle_deg.max() > 0.1
    hyflow.export(shifted, angle_deg.idxmax().isoformat(), out=tmp_path / "net.json")
    pp.runpp(net := pp.from_json(tmp_path / "net.json"), numba=False)
    stored = shifted.series("line_loading_percent").loc[angle_deg.idxmax()]
    assert_allclose(net.res_line["loading_percent"], stored[net.line["name"]], atol=0.01)


def test_lines_are_out_for_their_spell_in_redispatch_flows_and_audit(run):
    spell, other = {"start": "2019-01-21 10:00", "end": "2019-01-22 03:00"}, "Hochsee - Windkamm 110 kV"
    outages = {WIND_LINE: {"start": "2019-01-22 12:00", "end": "2019-01-22 15:00"}, other: spell | {"circuits": 1}}
    outages["Auwald - Brückl 110 kV"] = {"start": "2019-03-01"}
    intact = run(end="2019-01-23", clearing__enabled=False)
    free = run(end="2019-01-23", outages=outages, clearing__enabled=False)
    ratio = (free.series("line_loading_percent") / intact.series("line_loading_percent"))[other].to_numpy()
    running = intact.series("line_loading_percent")[other].to_numpy() > 10
    assert_allclose(ratio[10:27][running[10:27]], 2, rtol=0.05)
    assert_allclose(ratio[:10], 1)

    broken = run(end="2019-01-23", outages=outages, flows__audited_steps=48)
    summary, voltage = broken.summary, broken.series("bus_voltage_pu")["Windkamm"]
    assert np.flatnonzero(voltage.isna()).tolist() == [36, 37, 38]
    assert (broken.series("line_loading_percent")[WIND_LINE].iloc[36:39] == 0).all()
    assert summary["problems"]["buses_that_no_border_reaches"] == ["Hochsee", "Windkamm"]
    assert other in summary["cut_off_by_outage"] and other not in intact.summary["cut_off_by_outage"]
    assert np.flatnonzero(broken.series("checks")["power_unreached_mw"]).tolist() == [36, 37, 38]
    assert summary["checks"]["max_audit_loading_error_percent"] < 0.01
    assert any("outside the period that is run: Auwald" in note["text"] for note in summary["notes"])


def test_an_open_switch_is_a_line_that_carries_nothing(run):
    line = "Talgrund - Neustadt 110 kV"
    opened, out = (
        run(end="2019-01-22", power__branches={line: {"open": True}}),
        run(end="2019-01-22", outages={line: {}}),
    )
    assert (opened.series("line_loading_percent")[line] == 0).all()
    assert_allclose(opened.series("line_loading_percent"), out.series("line_loading_percent"), atol=1e-4)


def test_a_reservoir_that_is_cut_off_rests_and_its_cell_goes_unserved(run):
    night = {"start": "2019-02-04", "end": "2019-02-05"}
    intact, cut = run(**night), run(**night, outages={"Hochsee - Windkamm 110 kV": {}})
    assert intact.series("flex_mw")["Hochsee"].abs().max() > 50 > 5 > cut.series("flex_mw")["Hochsee"].abs().max()
    lacking_mw = cut.series("exchange_mw")["Hochsee"].clip(lower=0)
    assert lacking_mw.max() > 0
    assert_allclose(cut.series("unserved_mw")["Hochsee"], lacking_mw, atol=1e-4)
    assert_allclose(cut.series("totals")["unserved_mw"], lacking_mw, atol=1e-4)


def test_opening_the_only_tie_line_cuts_a_region_off(run, tmp_path):
    dark = run(hyflow.init(tmp_path / "region"), end="2019-06-18", power__branches={"L1": {"open": True}})
    assert dark.summary["energy_gwh"]["net_import"] == pytest.approx(0, abs=1e-9)
    assert dark.summary["energy_gwh"]["unserved"] > 0.1
    with pytest.raises(hyflow.InputError, match="no branch carries power"):
        hyflow.opf(dark, out=tmp_path / "opf")


def test_n1_above_the_grids_highest_voltage_is_no_all_clear(run):
    summary = run(end="2019-01-21 02:00", clearing__secure_from_kv=700).summary
    assert summary["checks"]["n1_overloaded_steps"] is None
    assert any("no branch has that voltage" in note["text"] for note in summary["notes"])


def test_n1_limits_that_cannot_be_held_do_not_overload_the_intact_grid(run):
    weak = {f"{name} transformer": {"max_i_ka": 0.17} for name in ("Kreuzfeld", "Werksviertel")}
    checks = run(end="2019-01-23", clearing__secure_from_kv=110, power__branches=weak).summary["checks"]
    assert checks["n1_overloaded_steps"] > 0 == checks["overloaded_steps"]


def test_a_spur_is_not_blamed_for_redispatch_elsewhere(run):
    ring = "Altstadt - Werksviertel 110 kV"
    finished = run(end="2019-01-24", power__branches={WIND_LINE: {"max_i_ka": 0.02}, ring: {"max_i_ka": 0.1}})
    spur, behind_mw = finished.summary["redispatch"]["by_branch"][WIND_LINE], finished.series("redispatch_mw")
    behind_gwh = behind_mw[["Hochsee", "Windkamm"]].abs().sum().sum() / 1e3
    assert 0.5 * behind_gwh < spur["up_gwh"] + spur["down_gwh"] <= behind_gwh * 1.001
    assert finished.summary["energy_gwh"]["redispatch"] > 1.05 * behind_gwh


def test_a_guided_reservoir_that_spills_does_not_run_its_water_off(run, solar_park):
    plants = pd.read_csv(solar_park / "plants.csv", index_col="name")
    plants = plants.rename(index={"Ostfeld battery": "Ostfeld lake"}).assign(annual_gwh=[None, None, 130])
    plants.loc["Ostfeld lake", ["technology", "storage_mwh", "pump_mw"]] = "storage_hydro", 90, 0
    plants.to_csv(solar_park / "plants.csv")
    settings = {"end": "2019-06-19", "plants__reservoirs__offer_rise": 2}
    market, final = run(solar_park, **settings, clearing__enabled=False), run(solar_park, **settings)
    assert final.summary["redispatch"]["up_gwh"] > 0.01
    assert final.summary["redispatch"]["down_gwh"] < 1e-6
    assert final.series("storage_level_mwh").iloc[-1, 0] >= market.series("storage_level_mwh").iloc[-1, 0] - 1e-3
