import json

import numpy as np
import pandas as pd
import pytest

import hyflow
from hyflow.errors import InputError
from hyflow.forecast.ahead import MODELS, Forecaster, TimeAxis
from hyflow.forecast.backtest import Backtest, backtest
from hyflow.forecast.past import Past
from hyflow.forecast.quantiles import SHARES, quantile
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import read_column

VIENNA = "Europe/Vienna"
START = pd.Timestamp("2019-10-07", tz=VIENNA)  # the clocks go back on the 21st day


def made_up(days, step_hours=1.0):
    index = pd.date_range(START, periods=round(days * 24 / step_hours), freq=pd.Timedelta(hours=step_hours))
    working = (index.weekday < 5) & (index.hour >= 8) & (index.hour < 17)
    return pd.Series((1 + 3.0 * working) * np.random.default_rng(0).uniform(0.8, 1.2, len(index)), index)


@pytest.mark.parametrize("name", MODELS)
def test_no_forecast_reads_the_future(name):
    axis = TimeAxis(START, 0.25, VIENNA, "AT")
    values, forecaster = made_up(23, 0.25).to_numpy(), Forecaster(name, axis, pattern="power")
    origins = np.array([0, 3, 101, 14 * 96, 20 * 96 + 2, 20 * 96 + 13])
    seeing_all = forecaster.rolling(values, origins, 200)
    for origin, forecast in zip(origins, seeing_all, strict=True):
        np.testing.assert_allclose(forecaster.ahead(values[:origin], 200), forecast, rtol=1e-9)


@pytest.mark.parametrize("name", ["linear", "default"])
def test_a_back_test_reads_nothing_from_an_origin_on(name):
    values = made_up(30).to_numpy()
    changed = np.where(np.arange(len(values)) >= 400, 50.0, values)
    honest, tampered = (
        backtest(MODELS[name](), Past.of(history, START, 24, VIENNA, "")) for history in (values, changed)
    )
    before = honest.origins <= 400
    np.testing.assert_array_equal(honest.forecast[before], tampered.forecast[before])
    np.testing.assert_array_equal(honest.quantiles[:, before], tampered.quantiles[:, before])
    assert not np.allclose(honest.forecast[~before], tampered.forecast[~before])


def test_habits_keep_their_hour_when_the_clocks_change():
    index = made_up(23).index
    values = index.hour.to_numpy(float)
    forecast = Forecaster("naive", TimeAxis(START, 1.0, VIENNA)).ahead(values[:470], 48)
    np.testing.assert_allclose(forecast, values[470:518], atol=1e-9)


def test_scores_by_hand():
    actual, forecast = np.array([[2.0, -4.0, 0.0]]), np.array([[3.0, -3.0, 7.0]])
    test = Backtest(np.array([0]), actual, forecast, np.array([forecast - 1, forecast, forecast + 1]))
    assert test.mape_percent == pytest.approx((50 + 25) / 2)  # the zero is left out
    assert test.bias_percent == pytest.approx(100 * 9 / 6)
    assert test.inside.tolist() == [[True, True, False]]
    assert test.pinball == pytest.approx((0.9 * 6 + 0.5 * 9 + 0.1 * 12) / 9)


@pytest.mark.parametrize("share", SHARES)
def test_a_quantile_is_numpys(share):
    values = np.sort(np.where(np.tri(30) > 0, np.random.default_rng(0).normal(size=(30, 30)), np.nan))
    np.testing.assert_allclose(quantile(values, share), np.nanquantile(values, share, axis=1, method="weibull"))


def test_the_range_holds_four_in_five_on_working_days_and_on_others():
    load = made_up(160)
    test = backtest(MODELS["naive"](), Past.of(load.to_numpy(), START, 24, VIENNA, ""))
    working = (load.index.weekday < 5) & (load.index.hour == 12)
    for hours in (working, (load.index.weekday >= 5) & (load.index.hour >= 8) & (load.index.hour < 17)):
        assert test.inside[hours[test.origins[:, None] + np.arange(24)]].mean() == pytest.approx(0.8, abs=0.07)


def test_prices_that_change_from_hours_to_quarter_hours(tmp_path):
    hourly = 30 * made_up(32)
    index = pd.date_range(START, periods=4 * len(hourly), freq="15min", name="time")
    late = np.arange(len(index)) >= 96 * 22
    price = pd.Series(hourly.to_numpy().repeat(4) + late * np.resize([30, 10, -10, -30], len(index)), index)
    price[late | (index.minute == 0)].rename("Day-ahead [EUR/MWh]").to_csv(tmp_path / "prices.csv")
    study = hyflow.backtest_forecasts(tmp_path / "prices.csv", tmp_path / "out", plots=False)
    np.testing.assert_allclose(np.diff(study.next_day.to_numpy().reshape(24, 4)), -20)
    shown = pd.read_csv(tmp_path / "out/forecasts.csv", index_col=0)
    shown.index = pd.to_datetime(shown.index, utc=True).tz_convert(VIENNA)
    np.testing.assert_allclose(shown["actual"], price[shown.index])
    assert (shown["default"][: index[96 * 23 - 1]].groupby(lambda time: time.timestamp() // 3600).nunique() == 1).all()


@pytest.mark.parametrize(("site", "most_percent"), [("house", 37), ("office", 28), ("shop", 20)])
def test_the_default_on_measured_sites(real_data, site, most_percent):
    load = read_column(FileColumn(file=str(real_data / "sites" / f"{site}.csv")), None, step_hours=1).values
    past = Past.of(load.to_numpy(), load.index[0], 24, VIENNA, "AT")
    assert backtest(MODELS["default"](), past).mape_percent <= most_percent


def test_the_command(hyflow_cli, tmp_path):
    made_up(31).rename("load [kW]").to_csv(tmp_path / "load.csv", index_label="time")
    assert hyflow_cli("forecast", tmp_path / "load.csv", "--country", "", "--out", tmp_path / "out")[0] == 0
    mape = json.loads((tmp_path / "out/summary.json").read_text())["mape_percent"]
    assert set(mape) == set(MODELS)
    assert mape["default"] < mape["naive"]
    assert len(pd.read_csv(tmp_path / "out/next_day.csv")) == 24
    shown = pd.read_csv(tmp_path / "out/forecasts.csv", index_col=0)["actual"]
    shown.index = pd.to_datetime(shown.index, utc=True).tz_convert(VIENNA)
    assert shown.index[0].hour == 0
    np.testing.assert_allclose(shown, made_up(31)[shown.index])
    assert (tmp_path / "out/forecast.png").stat().st_size > 10_000


@pytest.mark.parametrize(("days", "options", "words"), [(9, (), "needs 28"), (30, ("--country", "XX"), "ISO code")])
def test_the_command_refuses(hyflow_cli, tmp_path, days, options, words):
    made_up(days).rename("load").to_csv(tmp_path / "load.csv", index_label="time")
    status, printed = hyflow_cli("forecast", tmp_path / "load.csv", "--out", tmp_path / "out", *options)
    assert status == 2
    assert words in printed
    assert not (tmp_path / "out").exists()


def test_gaps_are_refused():
    with pytest.raises(InputError, match="gaps"):
        Forecaster("naive", TimeAxis(START, 1.0)).ahead(np.array([1.0, np.nan]), 2)
