"""The grid that is assumed for a region without lines, held to the AC flow."""

import numpy as np
import pandas as pd
import pytest

from hyflow.assembly.scenario_files import load_scenario
from hyflow.regions.folder import read_region, write_region
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess


@pytest.mark.parametrize(
    ("seed", "voltage_kv", "border_kv", "length_km", "gwh"),
    [(1, 110, 110, 160, 2500), (2, 110, 380, 60, 6000), (3, 20, 110, 30, 150)],
)
def test_a_long_made_up_region_carries_its_demand(tmp_path, seed, voltage_kv, border_kv, length_km, gwh):
    folder, random, length_m = tmp_path / "strip", np.random.default_rng(seed), 1000 * length_km
    folder.mkdir()
    x, y = 500_000, 5_200_000
    corners = f"{x} {y}, {x + 9000} {y}, {x + 9000} {y + length_m}, {x} {y + length_m}, {x} {y}"
    (folder / "municipalities.csv").write_text(f'code,households,wkt\n1,1000,"POLYGON (({corners}))"')
    (folder / "demand.csv").write_text(f"sector,gwh\nhouseholds,{gwh}")
    buses = {
        "voltage_kv": [border_kv] + [voltage_kv] * 18,
        "kind": ["border"] + ["substation"] * 18,
        "x": x + random.uniform(0, 9000, 19),
        "y": y + np.sort(random.uniform(0, length_m, 19)),
    }
    pd.DataFrame(buses).to_csv(folder / "substations.csv", index=False)
    hours = pd.date_range("2019-01-20", periods=24, freq="h", name="time")
    pd.DataFrame({"electricity_price": 40}, hours).to_csv(folder / "series.csv")
    (folder / "region.yaml").write_text("timezone: Europe/Vienna\ncrs: 32633")
    written = write_region(read_region(folder), tmp_path / "written")
    scenario = load_scenario("demo", {"region": str(written), "start": None, "end": None, "step": "1h"})
    checks = simulate(load_scenario(scenario, "flows.audited_steps=0"), tmp_path / "run", InProcess()).summary["checks"]
    assert checks["power_steps_failed"] == checks["overloaded_steps"] == 0
    assert checks["max_power_unreached_mw"] == 0 and checks["min_voltage_pu"] > 0.93
    assert checks["max_loading_percent"] > 25
