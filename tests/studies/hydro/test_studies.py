import json
from dataclasses import astuple, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from hyflow.api.hydro import plan_hydro
from hyflow.errors import InputError
from hyflow.io.shipped import shipped_names
from hyflow.settings.hydro import load_plant
from hyflow.studies.hydro import backtest
from hyflow.studies.hydro.backtest import POLICIES, run_trial
from hyflow.studies.hydro.planner import calibrate
from hyflow.studies.hydro.plant import read_site

TURBINE = {"from": "lake", "power": 72, "flow": 20}
PUMPED = {
    "turbines": {"turbine": TURBINE | {"to": "basin"}},
    "pumps": {"pump": {"from": "basin", "to": "lake", "power": 70, "flow": 15}},
}


def trial_of(path):
    site, first = read_site(load_plant(path)[0], path.name), date(2021, 5, 25)
    with_next_year = site.cascade(first, first + timedelta(16))
    return run_trial(with_next_year, site.records(first), site.initial_hm3, site.plant.imbalance_cost)


@pytest.mark.parametrize("pumped", [False, True])
def test_changing_the_future_changes_no_past_decision(plant_file, monkeypatch, pumped):
    """Through the files, with a scaled gauge and a gap in each record just before the change.

    A day's prices come out together, so its plan may change from midnight on, and its sales only where its prices do.
    The change is large enough to make the planner calibrate early.
    """
    monkeypatch.setattr(backtest, "RECALIBRATE_DAYS", 6)
    monkeypatch.setattr(backtest, "split_horizon", lambda cascade: (cascade[:-365], cascade[-366:-355]))
    lake = {"capacity": 3, "initial_level": 1.5, "inflow": {"gauge": "gauge.csv", "per_year": 150}}
    basin = {"basin": {"capacity": 2, "initial_level": 1, "min_release": 8}} if pumped else {}
    path = plant_file("2020-05-01", "2021-06-20", reservoirs={"lake": lake} | basin, **(PUMPED if pumped else {}))
    changes = {"prices.csv": "2021-06-03 10:00:00+00:00", "gauge.csv": "2021-06-04"}
    trials = []
    for factor in (1, 3):
        for name, stamp in changes.items():
            table = pd.read_csv(path.with_name(name), index_col=0)
            table.iloc[table.index.get_loc(stamp) - 1] = np.nan
            table.loc[stamp:] *= factor
            table.to_csv(path.with_name(name))
        trials.append(trial_of(path))
    first, second = trials
    change = first.cascade.days.index.get_loc(pd.Timestamp(changes["prices.csv"]))
    midnight = change - 12
    np.testing.assert_array_equal(first.end.water_value, second.end.water_value)
    for policy in POLICIES:
        one, other = first.operations[policy], second.operations[policy]
        np.testing.assert_array_equal(one.flow_hm3[:midnight], other.flow_hm3[:midnight])
        np.testing.assert_array_equal(one.sold_mwh[:change], other.sold_mwh[:change])
        assert (one.sold_mwh[change:] != other.sold_mwh[change:]).any()
    assert (first.operations["perfect"].flow_hm3[:midnight] != second.operations["perfect"].flow_hm3[:midnight]).any()


def test_a_days_beliefs_hold_nothing_of_that_day_or_later(records):
    planner, later = calibrate(records[:-6]), records[-6:]
    changed = np.where(later.days.day < 3, later.price, -500), np.where(np.arange(6)[:, None] < 3, later.inflow_hm3, 9)
    one, other = (
        [astuple(belief) for belief in planner.beliefs(later.days, price[:, None], inflow[:, None])]
        for price, inflow in ((later.price, later.inflow_hm3), changed)
    )
    np.testing.assert_equal(one[:4], other[:4])
    assert all((mine != theirs).any() for mine, theirs in zip(one[4][:5], other[4][:5], strict=True))


def test_a_shift_of_level_brings_the_next_calibration_forward(records):
    shifted = replace(records, price=records.price + 60 * (records.days.day >= 405))
    days = [day for day, _, _ in backtest._calibrations(shifted, 400, 9)]
    assert days[0] == 0
    assert 5 < days[1] <= 8


def test_backtest_command(plant_file, hyflow_cli, tmp_path):
    path = plant_file(until="2021-03-15", reservoirs={"lake": {"capacity": 2, "initial_level": 1, "inflow": 5}})
    status, printed = hyflow_cli("hydro", "backtest", path, "--year", 2021, "--out", tmp_path / "out")
    assert status == 0, printed
    assert "2021 is tested until 2021-03-15" in printed
    (year,) = json.loads((tmp_path / "out/summary.json").read_text())["years"]
    assert year["perfect_eur"] > year["stochastic_eur"] > year["deterministic_eur"] > 0.9 * year["perfect_eur"]
    dispatch = pd.read_csv(tmp_path / "out/dispatch.csv")
    table = pd.read_csv(tmp_path / "out/years.csv", index_col="policy")
    for policy, row in table.iterrows():
        sales = dispatch.price_eur_per_mwh @ dispatch[f"{policy}.turbine_mw"]
        assert year[f"{policy}_eur"] == pytest.approx(sales + row.stored_eur - row.imbalance_eur, rel=1e-5)
    for policy in POLICIES:
        imbalance = dispatch[f"{policy}.turbine_mw"] - dispatch[f"sold_{policy}_mw"]
        assert year[f"{policy}_imbalance_eur"] == pytest.approx(10 * imbalance.abs().sum(), abs=1)
    assert year["deterministic_undelivered_gwh"] > year["stochastic_undelivered_gwh"]
    assert {"levels.png", "dispatch.png"} <= {file.name for file in (tmp_path / "out").iterdir()}


def test_prices_that_change_to_quarter_hours_are_not_averaged(plant_file, records):
    """As in October 2025. The plan is for the day of 100 steps, whose hours start with an expensive quarter."""
    path, days = plant_file(since="2020-10-01"), records[-457:-62].days
    hourly = pd.Series(records[-457:-62].price, days.index.tz_convert("UTC"))
    fine = hourly["2021-09-30 22:00":].repeat(4)
    fine = fine.set_axis(pd.date_range(fine.index[0], periods=len(fine), freq="15min")) + np.resize(
        [9, 3, -3, -9], len(fine)
    )
    pd.concat([hourly[:"2021-09-30 21:00"], fine]).rename("EUR/MWh").rename_axis("time").to_csv(
        path.with_name("prices.csv")
    )
    site = read_site(load_plant(path)[0], path.name)
    assert site.price[-len(fine) :] == pytest.approx(fine.to_numpy())
    assert site.records(date(2021, 10, 31)).inflow_hm3[-1] == pytest.approx(records.inflow_hm3[-63] / 4, rel=1e-3)

    plan = plan_hydro(path, days=2, paths=1)
    assert len(plan.marginal_prices) == 100
    assert plan.bids.net_mw.max() == pytest.approx(72)
    assert plan.action_grid.running_hours.max() <= 25
    quarters = plan.forward_curve.expected_eur_per_mwh.to_numpy()[:100].reshape(25, 4).mean(axis=0)
    assert quarters - quarters.mean() == pytest.approx([9, 3, -3, -9], abs=1)


def test_new_prices_take_older_prices_and_an_earlier_years_inflow(plant_file, records, tmp_path):
    path = plant_file(until="2020-01-31", price="new.csv", earlier_price="prices.csv", inflow_lag_years=2)
    hours = pd.date_range("2023-01-01", periods=240, freq="h", tz="Europe/Vienna", name="time")
    pd.Series(100.0, hours, name="price [EUR/MWh]").to_csv(tmp_path / "new.csv")
    site = read_site(load_plant(path)[0], path.name)
    assert site.plannable == (date(2023, 1, 1), date(2023, 1, 11))
    assert site.records(date(2023, 1, 1)).inflow_hm3[-10:] == pytest.approx(records.inflow_hm3[731:741], abs=1e-5)
    notes = " ".join(note.text for note in site.notes)
    assert "2 years earlier" in notes
    assert "no prices from 2020-02-01 until 2023-01-01" in notes
    with pytest.raises(InputError, match="inflow_lag_years"):
        read_site(load_plant(path, ["inflow_lag_years=0"])[0], path.name)


def test_plan_command_on_a_pumped_plant(plant_file, hyflow_cli, tmp_path):
    path = plant_file(
        reservoirs={"lake": {"capacity": 4, "initial_level": 2}, "$basin$": {"capacity": 4, "initial_level": 2}},
        turbines={"=turbine": TURBINE | {"to": "$basin$"}},
        pumps={"pump": {"from": "$basin$", "to": "lake", "power": 70, "flow": 15}},
    )
    out = tmp_path / "out"
    status, printed = hyflow_cli("hydro", "plan", path, "--days", 10, "--paths", 4, "--out", out)
    assert status == 0, printed
    marginal = pd.read_csv(out / "marginal_prices.csv", index_col="time")
    assert (marginal["pump"] < marginal["'=turbine"]).all()
    for _, curve in pd.read_csv(out / "bids.csv").groupby("time"):
        assert curve.net_mw.is_monotonic_increasing
        assert curve.net_mw.iloc[[0, -1]].tolist() == pytest.approx([-70, 72])
    assert len(list(out.glob("*.png"))) == 5


def test_after_the_auction_the_bids_stand_and_the_day_is_planned_at_its_prices(plant_file, tmp_path):
    """The prices reach a day beyond the gauge. All bids are accepted, for more water than the lake has."""
    lake = {"capacity": 3, "initial_level": 1, "inflow": {"gauge": "gauge.csv"}}
    path, out = plant_file(since="2020-12-01", reservoirs={"lake": lake}), tmp_path / "out"
    with pytest.raises(InputError, match="no value for 2022-01-01 00:00"):
        plan_hydro(path, days=2, paths=1, after_auction=True)
    hours = pd.date_range("2021-12-31 23:00", periods=24, freq="h", tz="UTC")
    pd.Series(9000.0 + 100 * np.arange(24), hours).to_csv(path.with_name("prices.csv"), mode="a", header=False)
    after = plan_hydro(path, out, days=2, paths=1, after_auction=True, plots=False)
    schedule = pd.read_csv(out / "schedule.csv")
    power = schedule["turbine.power_mw"]
    assert schedule.sold_mw.tolist() == [72] * 24
    assert (power[:9] == 0).all()  # the water goes to the most expensive hours, and not to the first
    assert (power[-13:] == 72).all()
    assert schedule["lake.level_hm3"].iloc[-1] == pytest.approx(0, abs=1e-4)
    earned = power @ schedule.price_eur_per_mwh - 10 * (72 - power).sum()
    assert after.summary["schedule"]["revenue_eur"] == pytest.approx(earned)
    pd.testing.assert_frame_equal(after.bids, plan_hydro(path, out, days=2, paths=1, plots=False).bids)
    assert not (out / "schedule.csv").exists()


def test_water_is_worth_more_when_scarce_and_when_prices_are_high(plant_file):
    plan = plan_hydro(plant_file(), start="2021-02-01", days=20, paths=5)
    grid = plan.water_values.value_eur_per_mwh.xs(("lake", date(2021, 2, 1))).unstack("fill")
    assert (np.diff(grid, axis=1) < 0).all()
    assert (np.diff(grid, axis=0) >= 0).all()
    hours = plan.action_grid.running_hours.xs(("turbine", date(2021, 2, 1))).unstack("fill")
    assert (np.diff(hours, axis=1) >= 0).all()
    assert hours.iloc[:, -1].min() > hours.iloc[:, 0].min()
    assert plan.summary["marginal_price_eur_per_mwh"]["turbine"] == pytest.approx(grid[0.475].median(), rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (
            "--set turbines.turbine.from=laek",
            2,
            "turbines.turbine.from is 'laek', which is no reservoir. Did you mean lake?",
        ),
        ("--set turbines.turbine.to=lake", 2, "downhill in a circle"),
        ("--set reservoirs.lake.initial_level=61", 2, "initial_level is 61 hm3, above the capacity of 60 hm3"),
        ("--set reservoirs.lake.capacity=5GWh", 2, "GWh cannot be converted to hm3"),
        ("--set reservoirs.lake.min_level=[{from:~02-30,until:~03-05,value:~1}]", 2, "'02-30' is not a day"),
        ("--set reservoirs.lake.min_level=[{from:~02-03,value:~1}]", 2, "give both `from` and `until`"),
        (
            "--set reservoirs.lake.min_level=9 --set reservoirs.lake.max_level=8",
            2,
            "min_level is above max_level on 2022-01-01",
        ),
        ("--set turbines.turbine.reserve_up=80", 2, "reserves need more than is available"),
        ("--start 2019-06-01", 2, "must be from 2020-01-01 to 2022-01-01"),
        ("--set earlier_price=prices.csv", 2, "earlier_price starts on 2019-01-01, which is not before price"),
        ("--start soon", 2, "should be a day such as"),
        ("--days 0", 2, "days is 0"),
        (
            "--days 40 --set reservoirs.lake.min_release=50",
            3,
            "plant.yaml: reservoirs.lake runs short of water on 2022-01-0",
        ),
    ],
)
def test_bad_plants_are_refused(arguments, status, message, plant_file, hyflow_cli, tmp_path):
    arguments = [argument.replace("~", " ") for argument in arguments.split()]
    found, printed = hyflow_cli("hydro", "plan", plant_file(), "--out", tmp_path / "out", *arguments)
    assert found == status
    assert message in printed


def test_a_year_without_a_past_is_refused(plant_file, hyflow_cli, tmp_path):
    status, printed = hyflow_cli("hydro", "backtest", plant_file(), "--year", 2019, "--out", tmp_path / "out")
    assert status == 2
    assert "Choose from 2020 to 2021" in printed


def test_periods_may_span_new_year_and_overrule_each_other(make_cascade):
    periods = [{"value": "90 %"}, {"from": "12-31", "until": "01-02", "value": 0.5}]
    periods.append({"from": "2022-01-01 06:00", "until": date(2022, 1, 2), "value": 0})
    cascade = make_cascade(4, date(2021, 12, 30), turbines={"turbine": TURBINE | {"availability": periods}})
    assert cascade.most_hm3[:, 0] / 0.072 == pytest.approx(np.repeat([0.9, 0.5, 0, 0.9], [24, 30, 18, 24]))


def test_shipped_plants_load():
    sizes = {name: len(load_plant(name)[0].reservoirs) for name in shipped_names("plants")}
    assert sizes == {"cascade": 3, "kaunertal": 1, "pumped": 2}


def test_kaunertal_has_its_published_size(real_data):
    site = read_site(load_plant("kaunertal")[0], "kaunertal.yaml")
    cascade, records = site.cascade(date(2013, 1, 1), date(2013, 1, 2)), site.records(date(2013, 1, 1))
    gwh_per_hm3 = cascade.content_mwh_per_hm3()[0] / 1e3
    assert cascade.capacity_hm3[0] * gwh_per_hm3 == pytest.approx(280, rel=0.002)
    decade = records[records.days.position(date(2001, 1, 1)) : records.days.position(date(2011, 1, 1))]
    assert decade.inflow_hm3.sum() * 24 / 10 * gwh_per_hm3 == pytest.approx(661, rel=0.002)
