import json

import numpy as np
import pandas as pd
import pytest

import hyflow
from hyflow.errors import InputError
from hyflow.forecast.ahead import Forecaster, TimeAxis
from hyflow.forecast.backtest import backtest
from hyflow.forecast.boosted import Boosted
from hyflow.forecast.past import Past
from hyflow.forecast.solar import Generation, Sky, Solar
from hyflow.forecast.sun import clear_irradiance, follows_the_sun, sun_height
from hyflow.forecast.within_hour import Steps
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import read_column

VIENNA, PLACE = "Europe/Vienna", (48.2, 16.4)
START = pd.Timestamp("2019-08-15", tz=VIENNA)


def made_up(days, seed=0):
    """A plant's hours in autumn, and each hour's cloud cover, which changes from day to day."""
    random = np.random.default_rng(seed)
    clouds = (random.uniform(-0.2, 1, days).repeat(24) + random.normal(0, 0.05, 24 * days)).clip(0, 1)
    return 10 * clear_irradiance(*PLACE, START, 24 * days).round(6) * (1 - 0.8 * clouds), clouds


def past_of(values):
    return Past.of(values, START, 24, VIENNA, "")


def mae(values, **sky):
    return backtest(Solar(Sky(START, **sky)), past_of(values)).mae_by_lead.mean()


def test_the_sun_against_pvgis(real_data):
    table = pd.read_csv(real_data / "weather/pvgis-2023.csv")
    height = sun_height(47.516, 16.368, pd.Timestamp("2023-01-01 00:10", tz="UTC"), np.arange(8760.0))
    up = table["H_sun"] > 0
    assert np.abs(np.degrees(np.arcsin(height)) - table["H_sun"])[up].max() < 1


def test_pv_is_told_from_loads():
    pv, hour = made_up(14)[0], np.arange(14 * 24)
    machine = (hour % 24 >= 8) & (hour % 24 < 17) & (hour // 24 % 7 < 5)
    assert follows_the_sun(pv)
    assert follows_the_sun(pv - 0.01)
    assert not any(
        follows_the_sun(other) for other in (pv + 1, machine * 1.0, 0 * pv, np.isin(hour % 24, (7, 19)) * 1.0)
    )


def test_a_start_under_snow_does_not_spoil_the_training():
    pv = made_up(120)[0]
    assert mae(np.where(np.arange(len(pv)) < 6 * 24, 0.001, 1) * pv) < 1.05 * mae(pv)


def test_a_location_follows_the_shortening_days():
    cloudless = clear_irradiance(*PLACE, START, 24 * 60).round(6)
    assert mae(cloudless, location=PLACE) < 0.7 * mae(cloudless)


@pytest.mark.parametrize("told", ["irradiance", "cloud cover"])
def test_a_weather_forecast_helps_and_noise_does_little_harm(told):
    (pv, clouds), (other_pv, other_clouds) = made_up(60), made_up(60, seed=1)
    right, wrong = (90 * pv, 90 * other_pv) if told == "irradiance" else (8 * clouds, 8 * other_clouds)
    alone = mae(pv)
    assert mae(pv, weather=right) < 0.6 * alone
    assert mae(pv, weather=wrong) < 1.1 * alone


@pytest.mark.parametrize("told", ["irradiance", "cloud cover"])
def test_neither_output_nor_weather_is_read_before_it_is_known(told):
    (pv, clouds), now = made_up(40), 30 * 24 + 11  # an hour before tomorrow's weather forecast is out
    weather, hour = pv if told == "irradiance" else clouds, np.arange(len(pv))

    def forecasts(values, weather):
        model = Generation(Sky(START, PLACE, weather))
        return Forecaster(model, TimeAxis(START, 1.0, VIENNA)).rolling(values, np.array([now, now + 1]), 60)

    honest = forecasts(pv, weather)
    for tampered in forecasts(np.where(hour >= now, 9, pv), weather), forecasts(pv, weather * (hour < 31 * 24)):
        np.testing.assert_array_equal(honest[0], tampered[0])
        assert not np.allclose(honest[1], tampered[1])


def test_the_quantiles_of_pv_read_nothing_from_an_origin_on():
    quarters = made_up(30)[0].repeat(4) * np.random.default_rng(0).uniform(0.9, 1.1, 30 * 96)
    honest, tampered = (
        backtest(Solar(Sky(START)), past_of(values.reshape(-1, 4).mean(axis=1)), Steps(values, 4))
        for values in (quarters, np.where(np.arange(len(quarters)) >= 4 * 490, 50.0, quarters))
    )
    before = honest.origins <= 490
    np.testing.assert_array_equal(honest.quantiles[:, before], tampered.quantiles[:, before])
    assert not np.allclose(honest.quantiles[:, ~before], tampered.quantiles[:, ~before])


def test_other_generators_are_forecast_as_a_load_is():
    wind, axis = np.random.default_rng(0).uniform(0, 1, 15 * 24), TimeAxis(START, 1.0)
    np.testing.assert_array_equal(
        *(Forecaster(model, axis).ahead(wind, 24) for model in (Generation(Sky(START)), Boosted()))
    )


def test_bias_and_range_on_the_measured_plant(real_data):
    spec = FileColumn(file=str(real_data / "sites/pv-site.csv"), column="Generation_kW", stamps="end")
    pv = read_column(spec, None, step_hours=1).values
    test = backtest(Solar(Sky(pv.index[0])), Past.of(pv.to_numpy(), pv.index[0], 24, VIENNA, ""))
    assert abs(test.bias_percent) < 5
    assert 0.75 < test.inside[test.actual > 0].mean() < 0.85


@pytest.fixture
def pv_file(tmp_path):
    pv, clouds = made_up(31)
    index = pd.date_range(START, periods=len(pv), freq="h", name="time")
    pd.DataFrame({"output [kW]": pv[:-24]}, index[:-24]).to_csv(tmp_path / "pv.csv")
    pd.DataFrame({"clouds": clouds}, index).to_csv(tmp_path / "weather.csv")
    pd.DataFrame({"clouds": clouds}, index)[20 * 24 :].to_csv(tmp_path / "late.csv")
    pd.DataFrame({"clouds": clouds}, index + pd.Timedelta(days=365)).to_csv(tmp_path / "next-year.csv")
    return tmp_path / "pv.csv"


def test_a_users_pv_is_found_and_its_next_day_follows_the_weather(pv_file, tmp_path):
    alone = hyflow.backtest_forecasts(pv_file, tmp_path / "alone", plots=False)
    settings = [f"weather={tmp_path / 'weather.csv'}", "location.latitude=48.2", "location.longitude=16.4"]
    told = hyflow.backtest_forecasts(pv_file, tmp_path / "told", overrides=settings)
    summary = json.loads((tmp_path / "alone/summary.json").read_text())
    daily = pd.read_csv(tmp_path / "alone/forecasts.csv")
    assert summary["kind"] == "pv"
    by_day = daily[daily["actual"] > 0.01]
    held = by_day["actual"].between(by_day["default_q10"], by_day["default_q90"]).mean()
    assert summary["coverage_percent"]["default"] == pytest.approx(100 * held, abs=7)  # the nights do not count
    truth = made_up(31)[0][-24:]
    assert np.abs(told.next_day - truth).sum() < 0.5 * np.abs(alone.next_day - truth).sum()
    assert (told.next_day_quantiles.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["weather=late.csv"], "too few forecasts"),
        (["weather=next-year.csv"], "is needed from 2019-08-15"),
        (["weather=weather.csv", "kind=load"], "serve PV alone"),
        (["location.latitude=95", "location.longitude=16"], "latitude"),
        (["kind=pv", "scale=-1"], "must be positive"),
    ],
)
def test_bad_settings_are_refused(pv_file, tmp_path, monkeypatch, settings, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        hyflow.backtest_forecasts(pv_file, "out", overrides=settings)
