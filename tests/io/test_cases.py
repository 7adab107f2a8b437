"""The made-up files in `files/`, each of a kind that is easily misread, through the commands that users run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hyflow import backtest_forecasts, inspect, optimise_hub
from hyflow.errors import InputError
from hyflow.settings.hydro import load_plant
from hyflow.settings.site_files import load_site
from hyflow.studies.dsm.records import read_records


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "files")


def file(number):
    return min(Path().glob(f"{number:02}-*"), key=lambda path: path.suffix != ".yaml").name


def site_kw(number, column=None, *overrides):
    return 1000 * read_records(load_site("site.yaml", overrides, file(number), column)).load_mw


@pytest.mark.parametrize(
    ("number", "column", "first", "count", "total"),
    [
        (5, "Verbrauch", "2026-02-15 23:00", 8, 3.6),
        (11, "P", "2025-11-02 00:00", 72, 1800),
        (12, "TT_TU", "2024-07-01 00:00", 6, 90),
        (13, "Wert", "2025-03-29 23:00", 92, 9.2),
        (14, "Österreich", "2023-12-30 23:00", 48, 2400),
        (15, "Bezug", "2025-11-16 23:00", 192, 19.2),
        (16, "Verbrauch", "2025-11-16 23:00", 96, 9.6),
        (18, "MWh", "2019-01-31 21:00", 16, 24_000),
        (19, "sensor.meter_in", "2025-11-16 23:00", 6, 3),
        (22, "total", "2025-11-16 23:00", 48, 12),
        (23, "dry bulb", "2000-12-31 23:00", 24, 48),
        (25, "kWh", "2025-11-16 23:00", 8, 2),
        (29, "m1", "2022-12-31 23:00", 12, 3600),
        (30, "m1", "2024-01-09 23:15", 11, 11),
    ],
)
def test_what_inspect_finds(number, column, first, count, total):
    found = inspect(file(number))
    name = next(name for name in found.frame if name.startswith(column))
    values = found.frame[name]
    assert (values.index[0], len(values), values.count()) == (pd.Timestamp(first, tz="UTC"), count, count)
    assert values.sum() == pytest.approx(total)
    assert name in found.units


def test_two_tables_side_by_side():
    with pytest.raises(InputError, match="VALUE, VALUE #2"):
        inspect(file(4))
    for setting, count, total in (("column=VALUE", 8, 76.8), ("time_column='DATE_FROM #2'", 96, 9.6)):
        (_, values), *others = inspect(file(4), overrides=[setting]).frame.items()
        assert (values.index[0], len(values), others) == (pd.Timestamp("2025-11-16 23:00Z"), count, [])
        assert values.sum() == pytest.approx(total)


def test_ends_that_cannot_be_proven_are_noted():
    assert any("`stamps: end`" in note for note in inspect(file(6)).notes)


def test_states_are_held():
    assert list(inspect(file(21)).frame["state"]) == pytest.approx([600, 200])


@pytest.mark.parametrize(
    ("number", "options", "kw", "hours"),
    [
        (2, (None, "load.unit=kWh"), 1, 15),
        (7, (), 1, 2),
        (9, ("Einheit kWh",), 0.5, 24),
        (10, ("consumption",), 0.5, 4),
        (19, ("sensor.meter_in",), 0.5, 6),
        (31, (), 4, 48),
        (32, ("m1",), 4, 4),
    ],
)
def test_a_site_s_load(number, options, kw, hours):
    assert list(site_kw(number, *options)) == pytest.approx([kw] * hours)


@pytest.mark.parametrize(
    ("number", "column", "question"),
    [
        (2, None, "states no unit, and would reach 1 MW. Set `unit`"),
        (5, "Zaehlerstand", "Set `cumulative`"),
        (6, None, "Set `unit`"),
        (9, None, r"Einheit kWh\), .*\(Zählerstand\)"),
    ],
)
def test_a_doubtful_load_is_a_question(number, column, question):
    with pytest.raises(InputError, match=question):
        site_kw(number, column)


def test_the_answer_gives_the_register_s_energy():
    assert list(site_kw(5, "Zaehlerstand", "load.cumulative=true")) == pytest.approx([1, 2.6])


@pytest.mark.parametrize(("number", "cost_eur"), [(1, 60), (27, 446)])
def test_a_case_s_cost(number, cost_eur):
    study = optimise_hub(file(number))
    assert study.summary["cost_eur"] == pytest.approx(cost_eur)
    assert "lengthened" not in str(study.summary)


def test_a_typical_year_in_a_case():
    assert list(inspect("24-typical-year.csv").frame["T2m"].groupby(lambda at: at.year).agg(["size", "sum"]).sum()) == [
        48,
        96,
    ]
    own, later = (
        optimise_hub(file(24), overrides=start).summary["cost_eur"] for start in ([], ["start=2031-01-31 01:00"])
    )
    assert own == pytest.approx(later)


def test_another_currency():
    with pytest.raises(InputError, match=r"PLN.*`scale`"):
        optimise_hub(file(33))
    in_euros = optimise_hub(file(33), overrides=["carriers.electricity.price.scale=0.25"])
    assert in_euros.summary["cost_eur"] == pytest.approx(102.5)


def test_a_plant_s_path_starts_at_the_current_folder():
    assert load_plant("kaunertal", [f"price.file={file(26)}"])[0].price.path.samefile(file(26))


def test_a_forecast_s_hours_are_those_of_the_clock(tmp_path):
    ahead = backtest_forecasts(file(28), tmp_path, plots=False).next_day
    np.testing.assert_allclose(ahead, np.where(ahead.index.tz_convert("UTC").hour == 17, 4, 1), atol=0.01)


@pytest.mark.parametrize(
    ("appliance", "cost_eur", "lengthened"),
    [
        ("{kind: deferrable, max_power: 1, energy: 4.5, earliest_start: '09:00', latest_end: '17:00'}", 494, False),
        ("{kind: switchable, power: 1, min_runtime: 5h, earliest_start: '09:00', latest_end: '17:00'}", 550, False),
        (
            "{kind: shiftable, profile: [1, 1, 1, 1], earliest_start: '09:00', latest_end: '17:00', resource: a}",
            892,
            True,
        ),
    ],
)
def test_other_jobs_in_a_short_horizon(appliance, cost_eur, lengthened):
    names = ["one", "two"] if lengthened else ["one"]
    jobs = ["appliances.pool=null", *(f"appliances.{name}={appliance}" for name in names)]
    summary = optimise_hub(file(27), overrides=jobs).summary
    assert summary["cost_eur"] == pytest.approx(cost_eur)  # the window's last hours, from 108 EUR/MWh upwards
    assert ("lengthened" in str(summary)) == lengthened
