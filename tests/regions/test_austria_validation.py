import math

import numpy as np
import pandas as pd
import pytest

from hyflow.regions.austria.balance import monthly
from hyflow.regions.austria.measurements import Measurements, measured_hours, read_measurements
from hyflow.regions.austria.validation import TARGETS, Validation, nse, shape_error_percent

HOURS = pd.date_range("2019", "2020", freq="h", tz="Europe/Vienna", inclusive="left").tz_convert("UTC")
STATISTICS_GWH = {
    "load": 68_458,
    "losses": 3_305,
    "pumping": 4_826,
    "net_import": 3_129,
    "gas_use": 85_000,
    "gas_storage": 1_000,
    "run_of_river": 29_951,
    "storage_hydro": 14_236,
    "wind": 7_420,
    "pv": 912,
    "biomass": 3_001,
    "gas": 11_397,
    "other": 6_504,
    "gas_plants": 9_000,
    "outside_draw": -2_000,
    "price": 350,
    "curtailed": 0,
    "unserved": 0,
}
WAVE = 1 + 0.3 * np.sin(np.arange(8760) * 2 * np.pi / 438)
POWER_MW = pd.DataFrame({name: gwh / 8.76 * WAVE for name, gwh in STATISTICS_GWH.items()}, HOURS)
MEASURED = Measurements(
    2019,
    0.92 * POWER_MW[["load", "gas", "storage_hydro", "gas_plants"]].assign(storage=846 * WAVE, net_import=585 * WAVE),
    POWER_MW[["gas_use", "gas_storage"]].tz_convert("Europe/Vienna").resample("D").mean().tz_convert("UTC"),
)


def rows(power_mw, failed_steps=0.0, measured=MEASURED):
    found = Validation(measured).rows(power_mw, 1.0, failed_steps=failed_steps, overload_percent=0.0, reinforced=0)
    return {row.quantity: row for row in found}


def results(power_mw, failed_steps=0.0):
    return {quantity: row.result for quantity, row in rows(power_mw, failed_steps).items() if row.target}


def test_a_made_up_year_that_equals_the_statistics_passes():
    assert results(POWER_MW) == dict.fromkeys(TARGETS[2019], "pass")


def test_the_hourly_scores_lead_and_nothing_in_2019_is_predicted():
    found = rows(POWER_MW)
    assert next(iter(found)) == "Storage net of pumping, hourly NSE"
    assert "predicted" not in {row.basis for row in found.values()}
    assert {found[name].basis for name in ("Gas plants, hourly NSE", "Gas generation", "Pumping")} == {"fitted"}
    assert found["Curtailment"].basis == "by construction"


def test_nse_ignores_the_level_and_the_hours_that_one_side_lacks():
    measured = pd.Series([1.0, 3.0, 2.0, 6.0, math.nan])
    assert nse(measured.fillna(99) + 5, measured) == pytest.approx(1)
    assert nse(pd.Series([7.0] * 5), measured) == pytest.approx(0)
    assert nse(3 * measured, measured) == pytest.approx(-3)
    assert math.isnan(nse(measured, pd.Series([7.0] * 5)))


def test_a_few_weeks_get_their_hourly_scores():
    weeks = POWER_MW.iloc[1000:1500]
    found = rows(weeks.assign(gas_plants=2 * MEASURED.hourly["gas_plants"]))
    assert [found[f"Gas plants, hourly {name}"].model for name in ("NSE", "r", "swing")] == pytest.approx([0, 1, 2])
    assert found["Gas plants, hourly NSE"].result == "miss"
    assert found["Gas generation"].result == "not checked"


def test_pumps_in_vorarlberg_change_no_hourly_score():
    pumps_mw = 2000.0 * (np.arange(8760) % 2)
    pumping = POWER_MW.assign(**{name: POWER_MW[name] + pumps_mw for name in ("pumping", "net_import", "outside_draw")})
    for name in ("Storage net of pumping, hourly NSE", "Net import, hourly NSE"):
        assert rows(pumping)[name].model == pytest.approx(rows(POWER_MW)[name].model)


@pytest.mark.parametrize(("mw", "expected"), [(5990, "pass"), (6010, "miss"), (-6010, "miss")])
def test_net_import_must_stay_within_six_gw(mw, expected):
    power_mw = POWER_MW.copy()
    power_mw.loc[HOURS[100], ["net_import", "outside_draw"]] = mw, 0
    assert results(power_mw)["Net import, largest hour either way"] == expected


def test_2023_has_four_targets_and_those_of_gas_are_no_predictions(real_data):
    measured = read_measurements(2023)
    year = POWER_MW.set_axis(measured.hourly.index)
    for share, expected in ((0.99, "pass"), (1.01, "miss")):
        off = year.assign(gas=7_559 / 8.76 * (1 + 0.15 * share), pumping=5_501 / 8.76 * (1 - 0.2 * share))
        found = rows(off, measured=measured)
        assert (found["Gas generation"].result, found["Pumping"].result) == (expected, expected)
    targets = [(row.target, row.basis) for row in found.values() if row.target]
    assert targets == [("≥ 0.55", "predicted"), ("≥ 0.6", "assumed"), ("±15 %", "assumed"), ("±20 %", "predicted")]
    assert {found[name].basis for name in ("Storage hydro", "Gas use (lower heating value)")} == {"input"}


def test_the_measured_hours_of_2019_have_their_known_range(real_data):
    gw = measured_hours(2019) / 1e3
    assert (len(gw), len(gw.dropna()), list(gw)) == (8760, 8736, ["storage", "gas_plants", "net_import"])
    assert list(gw["net_import"].agg(["min", "max"])) == pytest.approx([-3.7, 4.0], abs=0.05)
    assert gw["storage"].dropna().between(-2.1, 4.5).all()


def test_the_approximate_net_import_of_2023_follows_e_controls_months(real_data):
    gwh = measured_hours(2023)["net_import"].tz_convert("Europe/Vienna").resample("MS").sum().tz_localize(None) / 1e3
    assert gwh.corr(monthly("imports") - monthly("exports")) > 0.95


@pytest.mark.parametrize(
    ("column", "quantity", "allowed"),
    [
        ("load", "Load: end use and plants' own use", 0.03),
        ("gas_use", "Gas use (lower heating value)", 0.08),
        ("wind", "Wind", 0.03),
        ("storage_hydro", "Storage hydro", 0.10),
        ("gas", "Gas generation", 0.15),
        ("pumping", "Pumping", 0.30),
        ("net_import", "Net import", 3000 / 3129),
    ],
)
def test_each_target_turns_at_its_limit(column, quantity, allowed):
    for off, expected in ((0.99, "pass"), (1.01, "miss"), (-1.01, "miss")):
        assert results(POWER_MW.assign(**{column: POWER_MW[column] * (1 + off * allowed)}))[quantity] == expected


def test_what_a_run_cannot_tell_does_not_pass():
    found = results(POWER_MW.iloc[:5], failed_steps=math.nan)
    assert {found[name] for name in ("Wind", "Steps with a failed flow", "Gas use, daily correlation")} == {
        "not checked"
    }


def test_only_whole_local_days_are_compared():
    from_noon = POWER_MW.loc["2019-10-25 10:00":"2019-10-28 10:00"]
    pair = Validation(MEASURED).paired(from_noon, 1.0)["gas_use"]
    assert list(pair.index.day) == [26, 27]  # the 27th has 25 hours
    assert pair["model"].to_numpy() == pytest.approx(pair["measured"].to_numpy())


def test_the_shape_error_ignores_the_level():
    assert shape_error_percent(pd.DataFrame({"model": [11.0, 9.0], "measured": [1.0, 1.0]})) == pytest.approx(10)


def test_gross_border_flows_are_summed_tie_by_tie_and_have_no_target(real_data):
    ties_mw = pd.DataFrame([[1000.0, -100.0, -500.0]] * len(HOURS), HOURS, ["DE", "DE", "HU"])
    checks = {"failed_steps": 0.0, "overload_percent": 0.0, "reinforced": 0}
    found = {row.quantity: row for row in Validation(MEASURED).rows(POWER_MW, 1.0, **checks, ties_mw=ties_mw)}
    expected = {
        "Imports from DE": (8760, 14797),
        "Exports to DE": (876, 3949),
        "Imports from HU": (0, 39),
        "Exports to all neighbours": (5256, 22918),
    }
    for quantity, figures in expected.items():
        assert (found[quantity].model, found[quantity].reference) == pytest.approx(figures, abs=1)
        assert (found[quantity].target, found[quantity].basis) == ("", "compared")
    week = Validation(MEASURED).rows(POWER_MW[:168], 1.0, **checks, ties_mw=ties_mw[:168])
    assert all(math.isnan(row.model) for row in week if row.basis == "compared")


def test_the_days_with_redispatch_stand_beside_apgs_in_2023(real_data):
    measured = read_measurements(2023)
    checks = {"failed_steps": 0.0, "overload_percent": 0.0, "reinforced": 0, "redispatch_days": 100.0}
    row = Validation(measured).rows(POWER_MW.set_axis(measured.hourly.index), 1.0, **checks)[-1]
    assert (row.quantity, row.model, row.reference, row.target) == ("Days with transmission redispatch", 100, 217, "")
