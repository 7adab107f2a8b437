import math

import numpy as np
import pandas as pd
import pytest

from hyflow.regions.austria.measurements import Measurements
from hyflow.regions.austria.validation import Simulated, comparison, paired, shape_error_percent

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
    "curtailed": 0,
    "unserved": 0,
}
WAVE = 1 + 0.3 * np.sin(np.arange(8760) * 2 * np.pi / 438)
POWER_MW = pd.DataFrame({name: gwh / 8.76 * WAVE for name, gwh in STATISTICS_GWH.items()}, HOURS)
MEASURED = Measurements(
    POWER_MW[["load", "gas", "storage_hydro"]] * 0.92,
    POWER_MW[["gas_use", "gas_storage"]].tz_convert("Europe/Vienna").resample("D").mean().tz_convert("UTC"),
)


def results(power_mw, failed_steps=0.0):
    rows = comparison(Simulated(power_mw, 1.0, failed_steps, 0.0, 0), MEASURED)
    return {row.quantity: row.result for row in rows if row.target}


def test_a_made_up_year_that_equals_the_statistics_passes():
    assert set(results(POWER_MW).values()) == {"pass"}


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
    pair = paired(Simulated(from_noon, 1.0, 0, 0, 0), MEASURED)["gas_use"]
    assert list(pair.index.day) == [26, 27]  # the 27th has 25 hours
    assert pair["model"].to_numpy() == pytest.approx(pair["measured"].to_numpy())


def test_the_shape_error_ignores_the_level():
    assert shape_error_percent(pd.DataFrame({"model": [11.0, 9.0], "measured": [1.0, 1.0]})) == pytest.approx(10)
