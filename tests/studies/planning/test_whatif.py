import json
import shutil

import numpy as np
import pandapower as pp
import pandas as pd
import pyogrio
import pytest
from numpy.testing import assert_allclose

import hyflow
from tests.regions.net.made_up_nets import feeder, region_of, run
from tests.studies.planning.conftest import DAYS

BATTERY = "{technology: battery, capacity_mw: 1, storage_mwh: 2}"


@pytest.fixture(autouse=True)
def without_the_runs_report(monkeypatch):
    monkeypatch.setattr("hyflow.api.whatif.write_report", lambda run: None)


def ask(base, tmp_path, *changes, **options):
    return hyflow.whatif(base, changes, tmp_path / options.get("method", "auto"), workers=1, **options)


def test_the_answer_is_the_difference_of_two_runs_and_leaves_the_run_alone(free, tmp_path, digest, hyflow_cli):
    before, out = digest(free.folder), tmp_path / "out"
    money = ("--cost-eur", "100000", "--lifetime-years", "2", "--interest-rate", "0.1", "--workers", "1")
    status, printed = hyflow_cli("whatif", free.folder, "--set", f"equipment.B2.Store={BATTERY}", "--out", out, *money)
    summary, changed = json.loads((out / "summary.json").read_text()), hyflow.open_run(out / "run")
    assert status == 0 and "Store in B2 earns" in printed and "two full runs" in printed and "are made up" in printed
    store = summary["devices"]["Store"]
    assert store["earnings_eur"] > 10
    assert summary["cost_change_eur"] == pytest.approx(-store["earnings_eur"])
    assert changed.summary["cost_eur"] - free.summary["cost_eur"] == pytest.approx(-store["cash_eur"])
    yearly_eur = store["earnings_eur"] * 365 / 3
    assert summary["investment"]["payback_years"] == pytest.approx(1e5 / yearly_eur)
    assert summary["investment"]["net_present_value_eur"] == pytest.approx(yearly_eur * (1 / 1.1 + 1 / 1.21) - 1e5)
    assert list(summary["loaded_branches"]) == ["L1", "L2"] or list(summary["loaded_branches"]) == ["L2", "L1"]
    assert (
        "whatif_lines" in pyogrio.list_layers(out / "hyflow.gpkg")[:, 0]
        and "Store" in (out / "report.html").read_text()
    )
    assert digest(free.folder) == before


def test_at_a_flat_price_a_new_battery_earns_nothing(region, tmp_path):
    flat = run(region, tmp_path / "flat", *DAYS, "prices.electricity_spread=0")
    for method in ("full", "estimate"):
        summary = ask(flat, tmp_path, f"equipment.B2.Store={BATTERY}", method=method).summary
        assert (summary["devices"]["Store"]["earnings_eur"], summary["cost_change_eur"]) == pytest.approx(
            (0, 0), abs=1e-6
        )


def test_without_congestion_the_estimate_is_the_full_answer(free, tmp_path):
    changes = (
        f"equipment.B1.Store={BATTERY}",
        "equipment.B2.Servers={technology: load, capacity_mw: 1, profile: services, bus: Busbar}",
        "equipment.B3.pv.capacity_mw=2",
    )
    full, estimate = (ask(free, tmp_path, *changes, method=method) for method in ("full", "estimate"))
    assert estimate.run is None and estimate.summary["method"] == "estimate"
    for name in ("Store", "Servers", "pv"):
        assert estimate.summary["devices"][name]["earnings_eur"] == pytest.approx(
            full.summary["devices"][name]["earnings_eur"]
        )
    for figure in ("cost_eur", "band_up_mw", "band_down_mw"):
        assert estimate.summary["figures"][figure] == pytest.approx(full.summary["figures"][figure], abs=1e-3)
    assert_allclose(estimate.branches, full.branches, atol=1.0)
    added_mw = full.run.series("bus_draw_mw") - free.series("bus_draw_mw")
    assert added_mw["B2"].abs().max() < 1e-6 < added_mw["B1"].mean()


def test_a_long_run_is_estimated_unless_congestion_puts_that_in_doubt(congested, tmp_path, monkeypatch):
    monkeypatch.setattr("hyflow.studies.planning.whatif._ALWAYS_FULL_DAYS", 1)
    assert ask(congested, tmp_path, f"equipment.B1.Store={BATTERY}").summary["method"] == "estimate"
    behind = ask(congested, tmp_path, f"equipment.B3.Store={BATTERY}").summary
    assert behind["method"] == "full runs" and "in doubt" in behind["notes"][0]
    assert behind["figures"]["curtailed_mwh"]["change"] < -1


def test_a_battery_that_spares_the_grid_overloads_nothing_and_earns_less(free, tmp_path):
    large = "equipment.B3.Store={technology: battery, capacity_mw: 6, storage_mwh: 12}"
    market, sparing = (
        hyflow.whatif(free, large, tmp_path / str(spare), spare_grid=spare, workers=1) for spare in (False, True)
    )
    assert market.summary["new_problems"] == {"overloaded_branches": ["L3"]} and not sparing.summary["new_problems"]
    assert 80 < sparing.branches["max_loading_percent_after"]["L3"] < 100
    assert 0 < sparing.summary["gain_eur"] < market.summary["gain_eur"]


def test_sparing_the_grid_keeps_a_limit_that_was_given(free, tmp_path, monkeypatch):
    monkeypatch.setattr("hyflow.api.whatif.write_study", lambda *arguments: None)
    pd.DataFrame({"most [MW]": 0.25 + (free.index.hour == 3)}, free.index).to_csv(tmp_path / "most.csv")
    store = f"equipment.B1.Store={{technology: battery, capacity_mw: 1, max_feed: {tmp_path / 'most.csv'}}}"
    answer = ask(free, tmp_path, store, spare_grid=True, method="estimate")
    assert_allclose(pd.read_csv(answer.folder / "limits.csv").iloc[:, 2], 0.25 + 0.75 * (free.index.hour == 3))

    with pytest.raises(hyflow.InputError, match="there is no estimate"):
        ask(free, tmp_path, "prices.gas_factor=2", method="estimate")
    assert (answer.folder / "summary.json").exists()
    ask(free, tmp_path, "equipment.B1.pv.capacity_mw=1", method="estimate")
    assert not (answer.folder / "limits.csv").exists()


def test_a_device_is_told_from_the_cells_own_and_stays_within_the_part(tmp_path, monkeypatch):
    monkeypatch.setattr("hyflow.api.whatif.write_study", lambda *arguments: None)
    hours = ("start=2019-01-21 06:00", "end=2019-01-21 09:00", "step=1h", "horizon=3h", "replan_every=3h")
    part = ("part.cells=[Talgrund, Sonnleiten]", "flows={audited_steps: 0, gas: false, heat: false}")
    base = run("demo", tmp_path / "base", *hours, *part)
    added = "equipment.Talgrund={heat_pump: {capacity_mw: 0.5}, boiler: {technology: load, capacity_mw: 2}}"
    devices = ask(base, tmp_path, added).summary["devices"]
    assert {name: device["max_mw"] for name, device in devices.items()} == {"heat_pump": 0.5, "boiler": 2}
    with pytest.raises(hyflow.InputError, match="has the name of another device"):
        ask(base, tmp_path, "equipment.Talgrund.boiler={technology: load, capacity_mw: 2}", method="estimate")
    with pytest.raises(hyflow.InputError, match="Altstadt: is no cell of the part"):
        ask(base, tmp_path, "equipment.Altstadt.pv.capacity_mw=1")


def test_equipment_that_does_not_do_what_it_seems_to_is_noted(region):
    changes = "{Load 1: {technology: pv}, battery: {capacity_mw: 0}, storage_hydro: {capacity_mw: 1}, "
    changes += "pv: {capacity_mw: 1, storage_mwh: 2}}"
    notes = " ".join(note.text for note in hyflow.check(region, overrides=f"equipment.B1={changes}").notes)
    for text in ("load plant of this name becomes pv", "removes nothing", "nothing fills", "storage_mwh is not used"):
        assert text in notes


def test_a_region_that_has_moved_and_an_upkeep_without_a_cost_are_refused(free, region, tmp_path):
    moved = shutil.copytree(free.folder, tmp_path / "moved") / "scenario.yaml"
    moved.write_text(moved.read_text(encoding="utf-8").replace(region.as_posix(), f"{tmp_path.as_posix()}/gone"))
    with pytest.raises(hyflow.InputError, match="gone is no longer there"):
        ask(moved.parent, tmp_path, "prices.gas_factor=2")
    with pytest.raises(hyflow.InputError, match="counts only with cost_eur"):
        ask(free, tmp_path, "prices.gas_factor=2", upkeep_eur_per_year=5)


def test_an_outage_and_a_load_from_a_file(free, tmp_path):
    shares = np.linspace(800, 0, len(free.index))
    pd.DataFrame({"demand": shares}, free.index).to_csv(tmp_path / "mill.csv")
    mill = f"equipment.B1.Mill={{technology: load, capacity_mw: 2, profile: {tmp_path / 'mill.csv'}}}"
    answer = ask(free, tmp_path, mill, "outages.Load 2={}")
    assert_allclose(answer.run.series("bus_draw_mw")["B1"], 2 + shares / 400, atol=1e-5)
    paid_eur = free.series("totals")["electricity_price"].sum()
    assert answer.summary["devices"]["Load 2"]["earnings_before_eur"] == pytest.approx(-paid_eur)
    assert "L2" in answer.summary["relieved_branches"]


def test_a_run_whose_inputs_have_changed_is_run_again(free, tmp_path, hyflow_cli):
    stale = shutil.copytree(free.folder, tmp_path / "stale")
    (stale / "summary.json").write_text(json.dumps(free.summary | {"fingerprint": "other", "cost_eur": 0.0}))
    hyflow_cli("whatif", stale, "--set", "equipment.B1.load.capacity_mw=1", "--out", tmp_path / "out", "--workers", "1")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["cost_change_eur"] == pytest.approx(free.series("totals")["electricity_price"].sum())
    assert "run again too" in " ".join(summary["notes"])


def test_a_large_plant_says_where_it_connects_and_a_new_store_has_its_own_account():
    large = [
        "equipment.Kreuzfeld.battery.capacity_mw=100",
        "equipment.Kreuzfeld.Second={technology: battery, capacity_mw: 120}",
    ]
    built = hyflow.check("demo", overrides=large)
    assert any("battery at Kreuzfeld 380 kV" in note.text for note in built.notes)
    assert {"battery", "Second"} <= set(built.layers["equipment"].query("cell == 'Kreuzfeld'")["device"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("equipment.Bussbar.battery.capacity_mw=1", "no such cell. Did you mean Busbar"),
        ("equipment.B1.x={technology: batery, capacity_mw: 1}", "is no technology. Did you mean battery"),
        ("equipment.B1.load={capacity_mw: 1, bus: Basbar}", "no such bus. Did you mean Busbar"),
        ("equipment.B1.load={capacity_mw: 1, profile: service}", "Did you mean services"),
        ("equipment.B1.battery={capacity_mw: 1, profile: pv}", "is dispatched"),
        ("end=2019-06-19", "end must stay"),
        ("step=1h", "nothing differs"),
    ],
)
def test_what_cannot_be_asked_is_refused_before_anything_is_written(change, message, free, tmp_path):
    with pytest.raises(hyflow.InputError, match=message):
        ask(free, tmp_path, change)
    assert not (tmp_path / "auto").exists()


def test_the_answer_does_not_go_into_the_run(free):
    with pytest.raises(hyflow.InputError, match="overlaps the run's folder"):
        hyflow.whatif(free, "equipment.B1.load.capacity_mw=1", free.folder / "answer")


def test_redispatch_does_not_take_a_full_batterys_energy_for_less_than_it_would_fetch_later(tmp_path):
    """A line is a little short, and the borders relieve it for less than the battery would lose."""
    net = feeder((0.1, 6, 0.1))
    pp.create_ext_grid(net, 3, name="East")
    net.line["max_i_ka"] = [0.09, 0.6, 0.6]
    region, hours = region_of(net, tmp_path), pd.date_range("2019-06-17", periods=72, freq="h")
    prices = ([20] * 6 + [40] * 12 + [90] * 2 + [40] * 4) * 3
    pd.DataFrame({"price [EUR/MWh]": prices}, hours).to_csv(tmp_path / "prices.csv")
    settings = [
        "start=2019-06-17",
        "end=2019-06-18",
        "step=1h",
        "flows.audited_steps=0",
        f"equipment.B2.Store={BATTERY}",
    ]
    settings += [f"series.electricity_price={tmp_path / 'prices.csv'}", "power.border_shares={B0: 1, East: 1}"]
    store = run(region, tmp_path / "run", *settings, "clearing={enabled: true, border_cost: 2}").devices
    store = store.set_index("device").loc["Store"]
    assert store["earnings_eur"] > 50 and store["redispatch_cost_eur"] < 0.02 * store["earnings_eur"]
