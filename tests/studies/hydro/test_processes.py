from datetime import date

import numpy as np
import pytest

from hyflow.studies.hydro.days import days_between
from hyflow.studies.hydro.planner import HydroRecords, calibrate
from hyflow.studies.hydro.processes.inflows import fit_inflows
from hyflow.studies.hydro.processes.prices import fit_long_run_prices, fit_prices
from hyflow.studies.hydro.processes.regime import restated
from hyflow.studies.hydro.processes.reverting import Reverting


def test_days_follow_the_local_clock_and_holidays():
    days = days_between(date(2020, 1, 1), date(2021, 1, 1), "Europe/Vienna", "AT")
    assert (len(days), len(days.index)) == (366, 8784)
    assert np.diff(days.starts)[[days.position(date(2020, 3, 29)), days.position(date(2020, 10, 25))]].tolist() == [
        23,
        25,
    ]
    assert days.weekday[days.position(date(2020, 10, 26))] == 6


@pytest.mark.parametrize("count", [3, 5])
def test_a_chain_has_the_variance_and_persistence_of_its_process(count):
    chain = Reverting(0.9, 7.0).chain(count)
    assert chain.transitions @ chain.states == pytest.approx(0.9 * chain.states)
    assert np.linalg.matrix_power(chain.transitions, 500)[0] @ chain.states**2 == pytest.approx(49)


def test_calibration_finds_what_the_prices_were_made_from(records):
    process = fit_long_run_prices(records.days, records.price)
    ahead = days_between(date(2022, 1, 1), date(2023, 1, 1), "Europe/Vienna", "AT")
    daily = 40 + 5 * np.cos(2 * np.pi * ahead.dates.dayofyear.to_numpy() / 365) - 12 * (ahead.weekday >= 5)
    truth = ahead.by_step(daily) - 14 * np.cos(ahead.index.hour.to_numpy() * np.pi / 12)
    assert records.price.min() < 0
    assert np.abs(process.forward(ahead) - truth).mean() < 2
    deviation = records.days.mean(records.price - process.forward(records.days))[:, None]
    assert (deviation - sum(process.follow(deviation))).std() == pytest.approx(18 * 0.25, rel=0.06)
    assert np.hypot(process.slow.spread, process.fast.spread) == pytest.approx(18 * np.sqrt(0.25 / 1.75), rel=0.15)
    assert process.noise_scale(ahead).mean() * np.pi / np.sqrt(3) == pytest.approx(4, rel=0.1)


def test_a_few_crashes_imply_no_price_peaks(records):
    crashed = records.price - records.days.by_step(60.0 * (np.arange(len(records.days)) % 40 == 7))
    baseline, skewed = (fit_prices(records.days, price).fast.spread for price in (records.price, crashed))
    assert records.days.mean(crashed - records.price).std() > 1.3 * baseline
    assert skewed < 1.2 * baseline


def test_prices_below_zero_only_shift_the_curve(records):
    baseline, negative = (fit_prices(records.days, records.price - shift) for shift in (0, 100))
    assert negative.forward(records.days[:9]) == pytest.approx(baseline.forward(records.days[:9]) - 100)


def test_a_lasting_rise_moves_the_expected_price(records):
    risen = records.price + 30 * (np.arange(len(records.price)) > len(records.price) - 60 * 24)
    ahead = days_between(date(2022, 1, 1), date(2022, 1, 8), "Europe/Vienna", "AT")
    baseline, high = (fit_prices(records.days, price).expected(ahead).mean() for price in (records.price, risen))
    assert 15 < high - baseline < 35


def test_a_crisis_is_followed_up_and_down(records):
    """Prices triple for a year, and then halve. The year's mean is far from either."""
    days = records.days
    for factor in (np.interp(days.day, [880, 980], [1, 3]), np.interp(days.day, [500, 600, 900, 980], [1, 3, 3, 1.5])):
        price, ahead = records.price * factor, days_between(date(2022, 1, 1), date(2022, 5, 1), "Europe/Vienna", "AT")
        truth = factor[-1] * fit_long_run_prices(days, records.price).forward(ahead)
        followed, unaware = (
            process.expected(ahead)
            for process in (fit_prices(days, restated(days, price)), fit_long_run_prices(days, price))
        )
        assert np.abs(followed - truth).mean() < min(0.15 * truth.mean(), np.abs(unaware - truth).mean())


def test_calm_prices_are_hardly_restated(records):
    assert np.abs(restated(records.days, records.price) - records.price).mean() < 3


def test_a_stormy_weekend_is_no_shift_of_level(records):
    days = records.days
    crashed = records.price - 120 * (days.day >= len(days) - 2)
    assert (restated(days, crashed) - restated(days, records.price))[:-48].mean() == pytest.approx(0, abs=2)


def test_prices_before_a_hole_take_the_level_after_it(records):
    price = np.select([records.days.day < 400, records.days.day > 1085], [records.price, 4 * records.price], np.nan)
    ahead = days_between(date(2022, 1, 1), date(2022, 7, 1), "Europe/Vienna", "AT")
    planner = calibrate(HydroRecords(records.days, price, records.inflow_hm3))
    assert planner.prices.expected(ahead).mean() == pytest.approx(price[-240:].mean(), rel=0.12)


def test_a_new_dip_at_noon_enters_the_forward_curve_and_tomorrows_prices(records):
    days = records.days
    noon = (days.index.hour >= 11) & (days.index.hour < 15)
    dipped = HydroRecords(days, records.price - 30 * noon * (days.day > len(days) - 30), records.inflow_hm3)
    forward, tomorrow = [], []
    for known in (records, dipped):
        planner, last = calibrate(known[:-1]), known[-1:]
        forward.append(planner.prices.forward(last.days))
        tomorrow.append(next(planner.beliefs(last.days, last.price[:, None], last.inflow_hm3[:, None])).price[0])
    for plain, lower in (forward, tomorrow):
        assert 16 < (plain - lower)[noon[-24:]].mean() - (plain - lower)[~noon[-24:]].mean() < 33


def test_the_scenarios_hold_the_prices_as_often_as_they_claim(records):
    planner, later = calibrate(records[:-120]), records[-120:]
    beliefs = list(planner.beliefs(later.days, later.price[:, None], later.inflow_hm3[:, None]))
    low, high = np.hstack([belief.price + np.quantile(belief.scatter[0], [0.1, 0.9], axis=0) for belief in beliefs])
    assert ((low < later.price) & (later.price < high)).mean() == pytest.approx(0.8, abs=0.06)
    error = later.price - np.hstack([belief.price[0] for belief in beliefs])
    assert error.std() == pytest.approx(np.hypot(18 * 0.25, 4), rel=0.12)


def test_simulated_inflows_are_like_the_record(records):
    process = fit_inflows(records.days, records.inflow_hm3)
    sample = process.sample(records.days, 20, np.random.default_rng(0))
    assert sample.min() >= 0
    assert sample.mean() == pytest.approx(records.inflow_hm3.mean(), rel=0.03)
    assert sample.std() == pytest.approx(records.inflow_hm3.std(), rel=0.1)
    assert process.wetness.persistence == pytest.approx(0.75, abs=0.12)


def test_a_steady_inflow_is_certain(records):
    process = fit_inflows(records.days, np.full((len(records.days), 2), [0.0, 0.3]))
    assert len(process.wetness.chain(3)) == 1
    assert process.sample(records.days[:5], 1, np.random.default_rng(0))[:, 0] == pytest.approx(
        np.tile([0, 0.3], (5, 1))
    )
