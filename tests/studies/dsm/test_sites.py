import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hyflow
from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import read_column
from hyflow.io.yaml_files import write_yaml
from hyflow.settings.site import Battery, Site
from hyflow.settings.site_files import load_site
from hyflow.settings.tariff import Tariff
from hyflow.studies.dsm import billing
from hyflow.studies.dsm.feedback import neighbours, price_feedback
from hyflow.studies.dsm.operation import at_once, operate
from hyflow.studies.dsm.outlook import forecast, foresight, hopeful, published
from hyflow.studies.dsm.records import SiteRecords, read_records
from hyflow.studies.dsm.study import study_site

CAR = {"kind": "deferrable", "energy": "8 kWh", "max_power": "4 kW", "earliest_start": "18:00", "latest_end": "07:00"}
SETTINGS = {
    "load": "load.csv",
    "battery": {"capacity": "5 kWh", "power": "2 kW", "investment": 2000},
    "appliances": {"car": CAR},
    "tariff": {"fees": {"grid": 70}, "feed_in": 30, "max_export": "1 kW"},
    "operation": {"forecast": "naive"},
}


def site(**changes):
    return Site.model_validate(SETTINGS | changes)


def made_up(days=5, first=48, start="2019-03-28"):
    index = pd.date_range(start, periods=24 * days, freq="h", tz="Europe/Vienna")
    random, hour = np.random.default_rng(0), index.hour.to_numpy()
    sun = np.cos((hour - 12) / 4).clip(0) * np.repeat(random.uniform(0.002, 0.005, days), 24)
    spot = 40 - 15 * np.cos((hour - 3) / 4) + random.normal(0, 2, len(index))
    return SiteRecords(index, 1.0, first, random.uniform(0.0002, 0.001, len(index)), sun, spot)


def test_prices_appear_at_two():
    index = made_up().index
    origins = np.array([13, 14, 62, 86])  # the fourth day has 23 hours
    assert list(published(index, origins, "14:00")) == [24, 48, 95, 119]


def test_operation_reads_nothing_before_it_is_known():
    records = made_up()
    now = 48 + 13  # 13:00, an hour before tomorrow's prices appear
    later = np.arange(120) > now
    other = replace(
        records,
        load_mw=np.where(later, 0.004, records.load_mw),
        generation_mw=np.where(later, 0.0, records.generation_mw),
        spot=np.where(np.arange(120) >= 72, 900.0, records.spot),
    )
    honest, tampered = (operate(site(), history, forecast(site(), history)[0]) for history in (records, other))
    pd.testing.assert_frame_equal(honest[:14], tampered[:14])
    seeing, seeing_other = (operate(site(), history, foresight(history, 30, 2)) for history in (records, other))
    assert not seeing["battery_mw"][:14].equals(seeing_other["battery_mw"][:14])


def test_a_trained_outlook_reads_nothing_before_it_is_known():
    records, now = made_up(17, 15 * 24), 15 * 24 + 10
    step, settings = np.arange(17 * 24), site(operation={"forecast": "default"})
    other = replace(
        records,
        load_mw=np.where(step >= now, 0.004, records.load_mw),
        generation_mw=np.where(step >= now, 0.009, records.generation_mw),
        spot=np.where(records.index.date > records.index[now].date(), 900.0, records.spot),
    )
    honest, tampered = (forecast(settings, history)[0] for history in (records, other))
    for name in ("load_mw", "generation_mw", "spot"):
        np.testing.assert_array_equal(getattr(honest, name)[:6], getattr(tampered, name)[:6])
        assert not np.allclose(getattr(honest, name)[6:], getattr(tampered, name)[6:])


def test_hope_by_hand():
    generation = np.zeros(120)
    generation[[12, 36, 60]] = 5.0, 3.0, 9.0  # three noons, of which the last is yet to come
    records, targets = replace(made_up(), generation_mw=generation), 48 + np.arange(40)[None]
    expected = np.ones(40)
    expected[[12, 36]] += 0.5 * (1 - np.exp(-np.array([12.5, 36.5]) / 6)) * (5 - 1)
    np.testing.assert_allclose(hopeful(np.ones((1, 40)), records, targets, 0.5)[0], expected)


def test_the_shop_in_its_hardest_month(real_data):
    shop = load_site("shop", ["start=2015-07-01", "end=2015-08-01"])
    assert study_site(shop, read_records(shop)).share_of_saving() >= 0.85


def test_a_battery_uses_a_night_rate_unless_wear_eats_the_gain():
    records = replace(made_up(1, 0), load_mw=np.full(24, 0.001), generation_mw=np.zeros(24), spot=np.zeros(24))
    tariff = {"fees": {"energy": 200}, "rates": [{"start": "22:00", "end": "06:00", "price": -100}]}

    def cycled_mwh(wear_cost):
        settings = site(appliances={}, tariff=tariff, battery=SETTINGS["battery"] | {"wear_cost": wear_cost})
        return operate(settings, records, foresight(records, 24, 24))["battery_level_mwh"].max()

    gain = 200 - 100 / 0.96**2
    assert cycled_mwh(gain - 1) == pytest.approx(0.005)
    assert cycled_mwh(gain + 1) == 0


@pytest.mark.parametrize(("own_only", "sold_kwh"), [(True, 0), (False, 2)])
def test_bought_energy_is_sold_again_only_where_that_is_allowed(own_only, sold_kwh):
    nothing = np.zeros(24)
    records = replace(made_up(1, 0), load_mw=nothing, generation_mw=nothing, spot=10 + 500.0 * (np.arange(24) == 18))
    settings = site(appliances={}, tariff={"feed_in_spot_share": 1, "export_own_only": own_only})
    exchange = operate(settings, records, foresight(records, 24, 24))["exchange_mw"]
    assert -1000 * exchange.clip(upper=0).sum() == pytest.approx(sold_kwh)


def test_every_strategy_keeps_the_balances_and_limits():
    study = study_site(site(), made_up())
    for steps in study.operation.values():
        battery = steps["battery_mw"]
        drawn = steps["load_mw"] + steps["appliance:car_mw"] + battery - steps["generation_mw"] + steps["curtailed_mw"]
        np.testing.assert_allclose(drawn, steps["exchange_mw"], atol=1e-12)
        level = np.cumsum(np.where(battery > 0, battery * 0.96, battery / 0.96))
        np.testing.assert_allclose(level, steps["battery_level_mwh"], atol=1e-12)
        assert -1e-12 <= level.min() <= level.max() <= 0.005 + 1e-12
        assert (-steps["exchange_mw"] <= np.minimum(steps["generation_mw"], 0.001) + 1e-9).all()
        assert steps["appliance:car_mw"].sum() == pytest.approx(2 * 0.008)
    cost = study.results["cost_eur"]
    assert cost["perfect"] <= cost["rolling"] < cost["rolling_without_battery"] < cost["unmanaged"]
    assert study.results["curtailed_kwh"]["unmanaged"] > 0


def test_unmanaged_appliances_start_at_once():
    assert list(np.flatnonzero(at_once(site(), made_up())["car"])[:2]) == [18, 19]


def test_a_bill_by_hand():
    tariff = Tariff.model_validate(
        {
            "fees": {"grid": "5 ct/kWh"},
            "rates": [{"start": "22:30", "end": "06:00", "price": -20, "days": ["thu"]}],
            "blocks": [{"above": 2, "surcharge": 10}],
            "peak_charge": "0.1 EUR/kW",
            "vat": "20 %",
            "feed_in": 5,
            "feed_in_spot_share": 0.5,
        }
    )
    index = pd.date_range("2019-01-31 22:00", periods=4, freq="h", tz="Europe/Vienna")  # from a Thursday
    bill = billing.bill_eur(tariff, index, 1.0, np.array([10.0, 20, 30, 40]), np.array([1.0, 3, 2, -1]))
    expected = {"purchases": (50 + 3 * 50 + 2 * 60) * 1.2, "blocks": 12, "peak": (3 + 2) * 100 * 1.2, "sales": -25}
    assert bill == pytest.approx(expected)


def test_blocks_peak_charge_and_limit_flatten_the_night():
    records = replace(made_up(2, 0), load_mw=np.zeros(48), generation_mw=np.zeros(48))

    def peak_kw(**tariff):
        steps = operate(site(battery=None, tariff=tariff), records, foresight(records, 48, 48))
        return steps["exchange_mw"].max() * 1000

    assert peak_kw() == pytest.approx(4)
    assert peak_kw(max_import="3 kW") == pytest.approx(3)
    assert peak_kw(blocks=[{"above": "1.5 kW", "surcharge": 500}]) == pytest.approx(1.5)
    assert peak_kw(peak_charge="9 EUR/kW") == pytest.approx(8 / 13)


def test_a_peak_charge_with_whole_runs_is_planned_and_says_how():
    pump = {"kind": "switchable", "power": "2 kW", "min_runtime": "8h", "min_on": "2h"}
    study = study_site(site(appliances={"pump": pump}, tariff={"peak_charge": "4 EUR/kW"}), made_up(4))
    assert study.results["peak_kw"]["perfect"] < study.results["peak_kw"]["unmanaged"]
    assert (study.operation["perfect"]["appliance:pump_mw"] > 0).sum() >= 8
    assert any("rounded" in note.text for note in study.notes)


def test_net_present_value_is_the_annuity_formula():
    battery = Battery(capacity=1, power=1, investment=1000, lifetime_years=10, interest=0.05)
    assert battery.net_present_value_eur(100) == pytest.approx(100 * (1 - 1.05**-10) / 0.05 - 1000)


def test_block_rates_and_feedback_lower_the_rebound_peak():
    slow = CAR | {"max_power": "3 kW"}
    result = price_feedback(site(appliances={"car": slow}), neighbours(made_up(30, 0), 48, 4), rounds=2, slope=60)
    peak = result.results["peak_kw"]
    assert result.results["peak_at"]["first"].hour < 7
    assert peak["first_with_blocks"] < 0.7 * peak["first"]
    assert peak["last"] < peak["first"]
    change = (result.load_mw["first"] - result.load_mw["unmanaged"]) / result.load_mw["unmanaged"].max()
    np.testing.assert_allclose(result.price["first"] - result.price["unmanaged"], 60 * change, atol=1e-9)


@pytest.fixture
def own_site(tmp_path):
    """A made-up meter export in kWh per quarter-hour, which begins off the hour, and prices of another year."""
    stamps = pd.date_range("2023-05-01 23:30", periods=3 * 96 + 2, freq="15min")
    lines = ["Datum von;Verbrauch in kWh", *(f"{stamp:%d.%m.%Y %H:%M};0,125" for stamp in stamps)]
    (tmp_path / "load.csv").write_text("\n".join(lines), encoding="cp1252")
    index = pd.date_range("2019-04-01", "2019-06-01", freq="h", tz="Europe/Vienna", name="time")
    pd.DataFrame({"price [EUR/MWh]": index.weekday * 100.0 + index.hour}, index).to_csv(tmp_path / "spot.csv")
    tariff = SETTINGS["tariff"] | {"spot": {"file": "spot.csv", "any_year": True}}
    write_yaml(tmp_path / "site.yaml", SETTINGS | {"tariff": tariff})
    return tmp_path / "site.yaml"


def test_another_year_stands_in_by_weekday_and_says_so(own_site):
    records = read_records(load_site(own_site))
    np.testing.assert_allclose(records.load_mw, 0.0005)
    np.testing.assert_allclose(records.spot, records.index.weekday * 100 + records.index.hour)
    assert any("72 of 72 steps" in note.text for note in records.notes)
    with pytest.raises(InputError, match=r"spot\.csv"):
        read_records(load_site(own_site, ["tariff.spot.any_year=false"]))


def test_prices_that_change_to_quarter_hours_are_used_as_given(own_site, tmp_path):
    index = pd.date_range("2023-05-01", "2023-05-06", freq="15min", tz="Europe/Vienna", name="time")
    late = index.day >= 3
    spot = pd.Series(100.0 - 90 * (late & (index.minute == 30)), index, name="price [EUR/MWh]")
    spot[late | (index.minute == 0)].to_csv(tmp_path / "spot.csv")
    settings = ["battery=", "tariff.spot.any_year=false"]
    study = hyflow.simulate_site(own_site, tmp_path / "out", overrides=settings, plots=False)
    np.testing.assert_allclose(study.price, spot[study.price.index] + 70)
    car_eur = 0.015 * 80 + 0.001 * 170  # a quarter-hour takes 1 kWh, and the first night has seven cheap ones
    assert study.results["cost_eur"]["rolling"] == pytest.approx(0.0005 * 0.25 * study.price.sum() + car_eur)
    assert read_records(load_site(own_site, [*settings, "end=2023-05-03"])).step_hours == 1
    hourly = read_records(load_site(own_site, [*settings, "step=1h"]))
    assert hourly.step_hours == 1
    assert any("were averaged" in note.text for note in hourly.notes)


def test_a_site_forecasts_its_pv_on_the_weather(own_site, tmp_path):
    records = made_up(24, 22 * 24, start="2019-05-01")
    errors = [
        np.abs(forecast(site(operation={"optimism": 0}), told)[0].generation_mw[0, :24] - told.generation_mw[-48:-24])
        for told in (records, replace(records, weather=200 * records.generation_mw))
    ]
    assert errors[1].sum() < 0.3 * errors[0].sum()
    index = pd.date_range("2023-05-03", periods=9, freq="3h", tz="Europe/Vienna", name="time")
    pd.Series(np.arange(9.0) % 4, index, name="clouds").to_csv(tmp_path / "weather.csv")
    weather = read_records(load_site(own_site, ["weather=weather.csv"])).weather
    np.testing.assert_array_equal(weather[22:31], [np.nan, np.nan, 0, 0, 0, 1, 1, 1, 2])


@pytest.mark.parametrize("setting", ["tariff.spot=spot.csv", "tariff.spot.file=spot.csv"])
def test_a_path_that_is_set_starts_at_the_current_folder(tmp_path, monkeypatch, setting):
    monkeypatch.chdir(tmp_path)
    assert load_site("house", [setting]).tariff.spot.path == tmp_path / "spot.csv"


def test_a_portals_export_over_the_long_night(real_exports, hyflow_cli, tmp_path):
    options = ("--load", real_exports / "meter-end-stamps.csv", "--set", "appliances=", "--no-plots")
    assert hyflow_cli("dsm", "simulate", "house", *options, "--out", tmp_path)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["steps"] == 25
    assert summary["strategies"]["rolling"]["use_kwh"] == pytest.approx(9.95)


def test_the_commands_on_a_meter_export(own_site, hyflow_cli, tmp_path):
    out = tmp_path / "simulated"
    assert hyflow_cli("dsm", "simulate", own_site, "--load", tmp_path / "load.csv", "--out", out)[0] == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["strategies"]["unmanaged"]["use_kwh"] == pytest.approx(72 * 0.5 + 2 * 8)
    assert summary["battery_npv_eur"] is not None
    assert {path.name for path in out.glob("*.png")} == {"days.png", "costs.png", "battery.png"}
    out = tmp_path / "feedback"
    assert hyflow_cli("dsm", "feedback", own_site, "--sites", 2, "--rounds", 2, "--out", out)[0] == 0
    written = read_column(FileColumn(file=str(out / "load.xml"), column="first"), "MW").values
    np.testing.assert_allclose(written, pd.read_csv(out / "series.csv")["first_mw"], atol=1e-12)


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("start=2020-01-01", 2, "the load covers 2023-05-02"),
        ("step=7min", 2, "step: it must be"),
        ("operation.horizon=12h", 2, "another 24h"),
        ("batery.power=1", 2, "battery"),
        ("appliances.car.energy=99 kWh", 3, "appliances.car needs"),
    ],
)
def test_bad_sites_are_refused(own_site, hyflow_cli, tmp_path, setting, status, words):
    result = hyflow_cli("dsm", "simulate", own_site, "--set", setting, "--out", tmp_path / "out")
    assert result[0] == status
    assert words in result[1]
