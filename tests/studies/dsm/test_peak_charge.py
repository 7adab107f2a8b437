from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from hyflow.settings.site import Battery, Site
from hyflow.studies.dsm.operation import operate
from hyflow.studies.dsm.outlook import forecast
from hyflow.studies.dsm.peak.caps import ScenarioCaps, daily_caps_mw
from hyflow.studies.dsm.peak.guard import later_peaks_mw, mean_of_larger
from hyflow.studies.dsm.records import SiteRecords

BATTERY = Battery(capacity=0.008, power=0.004, efficiency=0.9)
HEATER = {"kind": "deferrable", "energy": "12 kWh", "max_power": "6 kW"}


def site(reserve=True, **changes):
    tariff = {"fees": {"grid": 120}, "feed_in": 30, "peak_charge": "10 EUR/kW"}
    operation = {"forecast": "naive", "peak_reserve": reserve, "replan_every": "3h"}
    return Site.model_validate({"load": "-", "battery": BATTERY, "tariff": tariff, "operation": operation} | changes)


def made_up(days, first_day, start="2019-04-10"):
    """1 kW and sun at noon. Every third morning has 4 kW more for an hour, which last week's weekday does not tell."""
    index = pd.date_range(start, periods=24 * days, freq="h", tz="Europe/Vienna")
    day, hour = np.divmod(np.arange(len(index)), 24)
    load = 0.001 + 0.004 * ((day % 3 == 1) & (hour == 6))
    return SiteRecords(index, 1.0, 24 * first_day, load, 0.003 * (abs(hour - 12) <= 2), np.zeros(len(index)))


def run(settings, records):
    return operate(settings, records, forecast(settings, records)[0])


def least_cap_mw(net_mw, level_mwh):
    """The linear programme in the cap, and each step's charge and discharge."""
    steps, eta = len(net_mw), BATTERY.efficiency
    gain = np.hstack([np.zeros((steps, 1)), np.tri(steps) * eta, -np.tri(steps) / eta])
    rows = np.vstack([np.hstack([-np.ones((steps, 1)), np.eye(steps), -np.eye(steps)]), gain, -gain])
    most = np.concatenate([-net_mw, np.full(steps, BATTERY.capacity - level_mwh), np.full(steps, level_mwh)])
    return linprog(np.eye(2 * steps + 1)[0], rows, most, bounds=[(0, None)] + [(0, BATTERY.power)] * 2 * steps).fun


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0, BATTERY.capacity))
def test_caps_are_the_linear_programmes(seed, level_mwh):
    net_mw = np.random.default_rng(seed).uniform(-0.003, 0.01, (2, 24))
    found = ScenarioCaps(BATTERY, 1.0, net_mw).caps_mw(5, np.array([level_mwh]))[0]
    assert found == pytest.approx(
        [least_cap_mw(mw[5:], level_mwh) for mw in net_mw], abs=0.01 / 39
    )  # one step of the grid
    least = least_cap_mw(net_mw.ravel(), BATTERY.capacity)
    assert least - 1e-9 <= daily_caps_mw(BATTERY, 1.0, net_mw).max() <= least + 0.01 / 79


def test_the_later_peak_falls_as_the_month_runs_out():
    daily = np.linspace(0, 1, 28)
    means = [later_peaks_mw(daily, days).mean() for days in (0, 1, 9)]
    assert means == pytest.approx(1.05 * np.array([0, 1 / 2, 9 / 10]), abs=0.01)  # the largest of n is n/(n + 1)
    assert mean_of_larger(np.array([0.0, 2.5, 9.0]), np.array([1.0, 2, 3, 6])) == pytest.approx([3, 3.5, 9])


def test_the_battery_keeps_a_reserve_for_a_peak_that_is_not_forecast():
    records = made_up(26, 21)
    guarded, certain = (run(site(reserve), records) for reserve in (True, False))
    assert certain["exchange_mw"].max() > 0.004
    assert guarded["exchange_mw"].max() < 0.002


def test_appliances_keep_out_of_an_uncertain_hour():
    records = made_up(23, 21)
    records = replace(records, generation_mw=0 * records.load_mw, spot=-50.0 * (records.index.hour == 6))
    guarded, certain = (run(site(reserve, battery=None, appliances={"heater": HEATER}), records) for reserve in (1, 0))
    assert guarded["exchange_mw"].max() == pytest.approx(0.005)
    assert certain["exchange_mw"].max() > 0.0054


def test_a_peak_that_is_paid_for_frees_the_battery_until_the_month_ends():
    records = made_up(25, 17)
    records.load_mw[17 * 24] = 0.02
    steps = run(site(), records)
    at_dawn = steps["battery_level_mwh"][steps.index.hour == 5]
    assert at_dawn["2019-04-28":"2019-04-30"].max() < 0.001
    assert at_dawn["2019-05-02":].min() > 0.003


@pytest.mark.parametrize(("first_day", "now"), [(0, 0), (0, 30), (20, 29)])
def test_the_reserve_reads_nothing_before_it_is_known(first_day, now):
    records = made_up(first_day + 2, first_day)
    later, settings = np.arange(len(records.index)) > records.first + now, site(appliances={"heater": HEATER})
    other = replace(records, load_mw=records.load_mw + 0.02 * later, generation_mw=records.generation_mw * ~later)
    honest, tampered = run(settings, records), run(settings, other)
    pd.testing.assert_frame_equal(honest[: now + 1], tampered[: now + 1], check_exact=True)
    assert not honest["battery_mw"].equals(tampered["battery_mw"])


def test_scenarios_read_nothing_from_their_origin_on():
    records = made_up(17, 0)
    default = site(operation={"replan_every": "5h", "horizon": "60h"})
    for now in (0, 25, 15 * 24):
        later = np.arange(len(records.index)) >= now
        other = replace(records, load_mw=records.load_mw + 2 * later, generation_mw=records.generation_mw + later)
        honest, tampered = (forecast(default, history)[0].scenarios for history in (records, other))
        np.testing.assert_array_equal(honest.at(now)[1], tampered.at(now)[1])
        assert not np.allclose(honest.at(now + 30)[1], tampered.at(now + 30)[1])
