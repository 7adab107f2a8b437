"""Made-up plants and records."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from hyflow.io.yaml_files import validate, write_yaml
from hyflow.settings.hydro import Plant
from hyflow.studies.hydro.cascade import lay_out
from hyflow.studies.hydro.days import days_between
from hyflow.studies.hydro.planner import HydroRecords

LAKE = {"capacity": 10, "initial_level": 6}
TURBINE = {"from": "lake", "power": 72, "flow": 20}


def _days(first, count, step_hours=1.0):
    return days_between(first, first + timedelta(count), "Europe/Vienna", "AT", step_hours)


@pytest.fixture(scope="session")
def make_cascade():
    """A plant from 1 March 2021 on; by default a lake with a turbine of 1,000 MWh/hm³."""

    def make(days=40, first=date(2021, 3, 1), step_hours=1.0, **settings):
        data = {"price": "unread.csv", "reservoirs": {"lake": LAKE}, "turbines": {"turbine": TURBINE}} | settings
        return lay_out(validate(Plant, data, "plant.yaml"), _days(first, days, step_hours), "plant.yaml")

    return make


@pytest.fixture(scope="session")
def records():
    """2019 to 2021: prices with a daily and weekly shape, some of them negative, and snow melt in summer."""
    days, random = _days(date(2019, 1, 1), 3 * 365 + 1), np.random.default_rng(1)
    weather = pd.DataFrame(random.normal(size=(len(days), 2))).ewm(alpha=0.25).mean().to_numpy()
    summer = -np.cos(2 * np.pi * days.dates.dayofyear.to_numpy() / 365)
    daily = 40 - 5 * summer + 18 * weather[:, 0] - 12 * (days.weekday >= 5)
    price = (
        days.by_step(daily)
        - 14 * np.cos(days.index.hour.to_numpy() * np.pi / 12)
        + random.normal(0, 4, len(days.index))
    )
    return HydroRecords(days, price, (0.02 * (1.1 + summer) * np.exp(0.8 * weather[:, 1]))[:, None])


@pytest.fixture
def plant_file(tmp_path, records):
    """Write a plant, and `records` from `since` to `until` as the files that it names."""

    def write(since=None, until=None, **settings):
        prices = pd.Series(records.price.round(2), records.days.index.tz_convert("UTC"), name="price [EUR/MWh]")
        prices[since:until].rename_axis("time").to_csv(tmp_path / "prices.csv")
        gauge = pd.Series((records.inflow_hm3[:, 0] / 0.0036).round(3), records.days.dates, name="flow [m3/s]")
        gauge[since:].rename_axis("date").to_csv(tmp_path / "gauge.csv")
        lake = {"capacity": "60 hm3", "initial_level": 30, "inflow": {"gauge": "gauge.csv"}}
        data = {"price": "prices.csv", "reservoirs": {"lake": lake}, "turbines": {"turbine": TURBINE}} | settings
        write_yaml(tmp_path / "plant.yaml", data)
        return tmp_path / "plant.yaml"

    return write
