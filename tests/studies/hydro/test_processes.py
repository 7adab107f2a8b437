from datetime import date

import numpy as np
import pytest

from hyflow.studies.hydro.days import days_between
from hyflow.studies.hydro.processes.inflows import fit_inflows
from hyflow.studies.hydro.processes.prices import fit_prices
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
    process = fit_prices(records.days, records.price)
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
