"""Each command makes the same hours of the same file, named by the same relative path."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from hyflow import backtest_forecasts, inspect
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.series import scenario_series
from hyflow.io.time import columns
from hyflow.regions import demo
from hyflow.settings.case import load_case
from hyflow.settings.hydro import load_plant
from hyflow.settings.site_files import load_site
from hyflow.studies.dsm.records import read_records
from hyflow.studies.hydro.plant import read_site

HOURS = pd.date_range("2018-12-30", "2020-01-03", freq="h", tz="UTC", inclusive="left")
PRICE = pd.Series(np.random.default_rng(0).integers(10, 90, len(HOURS)) * 1.0, HOURS)
CHECKED = pd.date_range("2019-03-30", periods=48, freq="h", tz="UTC")  # the clocks change in between
PLANT = """
price: elsewhere.csv
reservoirs: {lake: {capacity: 10, initial_level: 5, inflow: {steady: 1}}}
turbines: {one: {from: lake, power: 10, flow: 5}}
"""


def in_utc():
    return (PRICE / 10).tz_localize(None).to_csv(index_label="time (UTC)", header=["price [ct/kWh]"])


def ends_of_changing_steps():
    """On the local clock, under a unit. The first days are in half-hours, from one that is half an hour."""
    halves = pd.concat([PRICE[:48] - 5, (PRICE[:48] + 5).shift(freq="30min")]).sort_index()[1:]
    ends = pd.concat([halves.shift(freq="30min"), PRICE[48:].shift(freq="h")]).tz_convert("Europe/Vienna")
    return "EUR/kWh;\n" + (ends / 1000).tz_localize(None).to_csv(
        sep=";", decimal=",", index_label="Ende", header=["Preis"]
    )


def hub(folder):
    (folder / "case.yaml").write_text(
        "step: 1h\nsteps: 48\nstart: 2019-03-30 01:00\ncarriers: {electricity: {price: 1}}"
    )
    case = load_case(folder / "case.yaml", ["carriers.electricity.price=prices.csv"])
    return pd.Series(case.hub.carriers["electricity"].price, case.index)


def dsm(folder):
    pd.Series(1, CHECKED, name="kW").to_csv(folder / "load.csv", index_label="time")
    (folder / "site.yaml").write_text("load: load.csv\ntariff: {}")
    records = read_records(load_site(folder / "site.yaml", ["tariff.spot=prices.csv"]))
    return pd.Series(records.spot, records.index)


def hydro(folder):
    (folder / "plant.yaml").write_text(PLANT)
    site = read_site(load_plant(folder / "plant.yaml", ["price=prices.csv"])[0], "plant")
    return pd.Series(site.price, site.days.index).resample("h").mean()


@cache
def region():
    return demo.build_region()


def scenario(folder):
    settings = load_scenario("demo", ["step=1h", "series.electricity_price=prices.csv"])
    return scenario_series(region(), settings, [])["electricity_price"]


class Read(Exception):
    """Ends a back-test, which would take seconds, with the column that it has read."""


@pytest.mark.parametrize(("text", "to_eur_per_mwh"), [(in_utc, 10), (ends_of_changing_steps, 1000)])
def test_all_commands_agree(tmp_path, monkeypatch, text, to_eur_per_mwh):
    (folder := tmp_path / "elsewhere").mkdir()
    (tmp_path / "prices.csv").write_text(text())
    monkeypatch.chdir(tmp_path)
    found = {command.__name__: command(folder) for command in (hub, dsm, hydro, scenario)}
    found["inspect"] = inspect("prices.csv").frame.iloc[:, 0].resample("h").mean() * to_eur_per_mwh

    def stop(values, *_):
        raise Read(values)

    monkeypatch.setattr(columns, "Column", stop)
    with pytest.raises(Read) as read:
        backtest_forecasts("prices.csv", folder / "out")
    found["forecast"] = read.value.args[0] * to_eur_per_mwh
    for command, prices in found.items():
        np.testing.assert_allclose(prices.tz_convert("UTC")[CHECKED], PRICE[CHECKED], err_msg=command)
