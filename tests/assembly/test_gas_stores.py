"""Gas stores' levels at the ends of the year, and their schedule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from hyflow.api.run import run
from hyflow.assembly.plants.gas_stores import scheduled_level_mwh
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.system import assemble
from hyflow.errors import InputError
from hyflow.hub.seasonal.plan import seasonal_plan
from hyflow.model.hub import Storage
from hyflow.regions.demo import build_region
from hyflow.settings.plants import GasStoreSettings

STORE = ("Salzgrub", "Salzgrub gas store")
SCHEDULE = {"start_level": 0.6, "end_level": 0.8, "rate_per_k": 0.04}


def build(**overrides):
    return assemble(build_region(), load_scenario("demo", {"step": "1h", **overrides}))


def planned_mwh(system):
    return system.profiles.evaluate(system.seasonal_levels[STORE], 0, len(system.index))


def test_a_plan_between_two_levels_earns_what_a_linear_programme_does():
    price = 20 + 8 * np.random.default_rng(0).random(120)
    level = np.append(300, seasonal_plan(price, 0.0, 24.0, 1000.0, 4.0, 6.0, end_levels_mwh=(300, 900)).level_mwh)
    gained = np.tril(np.ones((120, 120)))
    best = linprog(price, np.vstack([gained, -gained]), [700] * 120 + [300] * 120, gained[-1:], [600], (-144, 96))
    assert level[-1] == pytest.approx(900)
    assert price @ np.diff(level) == pytest.approx(best.fun, rel=0.005)


def test_the_scheduled_rate_is_linear_in_the_cold():
    daily_c = 9 - 11 * np.cos(np.linspace(0, 2 * np.pi, 365))
    level = scheduled_level_mwh(daily_c, 24.0, Storage("gas", 1e6, 0.0, 100.0, 100.0), GasStoreSettings(**SCHEDULE))
    counted_c = np.minimum(daily_c, 12)
    assert_allclose(np.diff(level) / 24, 4 * (counted_c - counted_c.mean()) + 2e5 / 8760, atol=0.2)


def test_a_run_follows_the_schedule_from_the_start_level(tmp_path):
    period = {"start": "2019-01-01", "end": "2019-01-04", "flows": {"power": False, "heat": False, "audited_steps": 0}}
    overrides = {"step": "1h", "plants.gas_stores": SCHEDULE, "clearing.enabled": False, **period}
    level = run("demo", tmp_path / "run", overrides=overrides, workers=1).series("storage_level_mwh")[" | ".join(STORE)]
    system = build(**overrides).system
    plan = planned_mwh(system)
    assert plan[[0, -1]] == pytest.approx([300_000, 400_000], abs=300) and plan[71] < 299_000
    assert_allclose(level, plan[:72], atol=1)
    cell = next(cell for cell in system.cells if cell.name == STORE[0])
    assert cell.rated_discharge_mw[STORE[1]].constant == cell.hub.carriers["gas"].max_export == 300


def test_a_trading_store_ends_where_it_is_told():
    system = build(**{"plants.gas_stores": {"start_level": 0.9, "end_level": 0.4}}).system
    assert planned_mwh(system)[[0, -1]] == pytest.approx([450_000, 200_000], abs=300)


def test_an_end_level_out_of_reach_is_noted():
    built = build(**{"plants.gas_stores": SCHEDULE, "outages": {STORE[1]: {}}})
    assert any("too slow to end 80% full, and ends at 60%" in note.text for note in built.notes)


def test_an_end_level_needs_a_start_level():
    with pytest.raises(InputError, match="end_level needs a start_level"):
        load_scenario("demo", {"plants.gas_stores.end_level": 0.5})
