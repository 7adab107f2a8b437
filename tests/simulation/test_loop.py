from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hyflow
from hyflow.api.run import run
from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.errors import InfeasibleError, InputError
from hyflow.hub.arrays import step_costs_eur
from hyflow.hub.band.edges import solved_band
from hyflow.hub.batch import Batch
from hyflow.hub.lp.solver import solve
from hyflow.model.hub import Carrier
from hyflow.model.values import Profiles
from hyflow.simulation.clock import clock_of
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.workers import InProcess

NO_FLOWS = ["flows.power=false", "flows.gas=false", "flows.heat=false"]


def operate(system, scenario, steps):
    """The first steps of a scenario, without a run folder."""
    hubs, clock = HubGroups(system), clock_of(scenario, system)
    windows = RollingHorizon(hubs, scenario, clock, InProcess(), Stopwatch())
    return windows.day(clock.first, clock.first + steps, hubs.initial_states(clock.first))[0]


def test_the_folder_holds_what_the_interface_names(demo_run):
    for name in ("scenario.yaml", "hyflow.gpkg", "report.html", "summary.json"):
        assert (demo_run.folder / name).is_file()
    cells = list(demo_run.layer("cells")["name"])
    for name in ("exchange_mw", "flex_mw", "band_min_mw", "band_max_mw"):
        frame = pd.read_parquet(demo_run.folder / "series" / name)
        assert list(frame.columns) == cells
        assert frame.index.equals(demo_run.index)
    for name in ("nodal_price", "line_loading_percent", "bus_voltage_pu", "gas_pressure_bar", "heat_supply_c"):
        frame = pd.read_parquet(demo_run.folder / "series" / name)
        assert str(frame.index.tz) == "UTC"
        assert np.isfinite(frame.to_numpy()).all()
    assert demo_run.summary["made_up"]
    assert demo_run.summary["steps"] == 7 * 96
    assert sum(demo_run.summary["seconds_by_stage"].values()) == pytest.approx(
        demo_run.summary["wall_seconds"], abs=0.1
    )


def assert_sound(finished):
    checks, totals = finished.summary["checks"], finished.series("totals")
    assert checks["max_balance_error_mw"] < 1e-6
    assert checks["max_set_point_error_mw"] < 1e-6
    assert checks["power_steps_failed"] == checks["gas_steps_failed"] == checks["heat_steps_failed"] == 0
    supply = totals.filter(regex="^generation_").sum(axis=1) + totals["net_import_mw"]
    use = totals["load_mw"] + totals["pumping_mw"] + totals["losses_mw"]
    np.testing.assert_allclose(supply, use, rtol=1e-9)
    np.testing.assert_allclose(finished.series("border_import_mw").sum(axis=1), totals["net_import_mw"], atol=0.01)
    flex, low, high = (finished.series(name).to_numpy() for name in ("flex_mw", "band_min_mw", "band_max_mw"))
    assert (low - 1e-4 <= flex).all()
    assert (flex <= high + 1e-4).all()
    assert finished.summary["energy_gwh"]["unserved"] < 1e-9


def test_energy_is_conserved_and_cells_stay_within_their_bands(demo_run):
    assert_sound(demo_run)


def test_redispatch_removes_the_demos_overload(demo_run, tmp_path):
    free = run("demo", tmp_path, overrides=["clearing.enabled=false"], workers=1)
    assert free.summary["checks"]["overloaded_steps"] > 0
    assert free.summary["problems"]["overloaded_branches"]
    assert free.summary["energy_gwh"]["redispatch"] == 0
    assert demo_run.summary["checks"]["overloaded_steps"] == 0
    assert demo_run.summary["energy_gwh"]["redispatch"] > 0
    spread = np.ptp(demo_run.series("nodal_price").to_numpy(), axis=1)
    moved = demo_run.series("totals")["redispatch_mw"].to_numpy() > 0
    assert spread[moved].max() > 0
    assert np.ptp(free.series("nodal_price").to_numpy(), axis=1).max() == 0


@pytest.mark.parametrize(
    "settings",
    [
        ["horizon=12h", "replan_every=15min"],
        ["horizon=5h", "replan_every=45min", "planning.follow_every=30min"],
        ["step=1h", "planning.strategy=own_load"],
    ],
)
def test_other_rhythms_are_as_sound(demo_run, tmp_path, settings):
    busiest = demo_run.series("totals")["redispatch_mw"].idxmax().floor("h")
    start, end = busiest - pd.Timedelta("2h"), busiest + pd.Timedelta("3h")
    assert_sound(run("demo", tmp_path, start=start, end=end, overrides=settings, workers=1))


def test_sub_hubs_cost_what_whole_cells_do_and_have_their_band():
    scenario = load_scenario("demo", ["clearing.enabled=false", "step=1h", "horizon=24h", "heat.dispatch=fixed_shares"])
    system = replace(build_system(scenario).system, seasonal_levels={})
    first = clock_of(scenario, system).first
    arrays = operate(system, scenario, 24)
    for position, cell in list(enumerate(system.cells))[::4]:
        batch = Batch([cell.hub], 1.0, system.profiles)
        parameters = batch.parameters(first, 24)
        whole = solve(parameters, batch.initial_state)
        assert arrays["cost_eur"][position].sum() == pytest.approx(step_costs_eur(parameters, whole).sum(), rel=1e-6)
        edges = solved_band(parameters.during(0, 1), batch.initial_state, whole.during(0, 1))
        assert arrays["band_min_mw"][position, 0] == pytest.approx(edges.min_mw[0, 0], abs=1e-6)
        assert arrays["band_max_mw"][position, 0] == pytest.approx(edges.max_mw[0, 0], abs=1e-6)


def test_stores_carry_their_level_from_window_to_window(demo_run):
    system = build_system(load_scenario("demo")).system
    stores = {f"{cell.name} | {name}": each for cell in system.cells for name, each in cell.hub.storages.items()}
    levels = demo_run.series("storage_level_mwh").astype(float)
    assert set(levels) == set(stores)
    for name, store in stores.items():
        values = (store.max_charge, store.max_discharge, store.inflow or 0.0, store.capacity)
        charge, discharge, inflow, capacity = (system.profiles.evaluate(value).max() for value in values)
        most_mwh = 0.25 * (
            max(charge + inflow, discharge / store.discharge_efficiency) + store.loss_per_hour * capacity
        )
        assert levels[name].diff().abs().max() <= most_mwh + 1e-6 * capacity


def test_plans_on_a_forecast_do_not_read_the_future():
    scenario = load_scenario("demo", ["planning.forecast=naive", "clearing.enabled=false", "step=1h"])
    system = build_system(scenario).system
    values = system.profiles.values.copy()
    price = values[system.profiles.names.index("electricity_price"), clock_of(scenario, system).first :]
    price[:] = price[::-1].copy()
    other = replace(system, profiles=Profiles(system.profiles.names, values))
    one, two = operate(system, scenario, 24), operate(other, scenario, 24)
    np.testing.assert_allclose(one["flex_mw"].sum(axis=1), two["flex_mw"].sum(axis=1), atol=1e-6)
    assert one["cost_eur"].sum() != pytest.approx(two["cost_eur"].sum())
    seeing = load_scenario(scenario, ["planning.forecast=perfect"])
    assert not np.allclose(operate(other, seeing, 24)["flex_mw"], two["flex_mw"])


def test_a_cell_without_a_plan_is_named():
    scenario = load_scenario("demo", ["step=1h"])
    system = build_system(scenario).system
    cell = system.cells[3]
    broken = replace(cell, hub=replace(cell.hub, carriers={**cell.hub.carriers, "steam": Carrier(load=2.0)}))
    with pytest.raises(InfeasibleError, match=f"{cell.name}(?s:.*)steam"):
        operate(replace(system, cells=(*system.cells[:3], broken, *system.cells[4:])), scenario, 24)


@pytest.mark.parametrize(("day", "steps"), [("2019-03-31", 92), ("2019-10-27", 100), ("2019-12-31", 96)])
def test_days_have_their_local_length(tmp_path, day, steps):
    finished = run("demo", tmp_path, start=day, end=pd.Timestamp(day) + pd.Timedelta("1D"), workers=1)
    assert finished.summary["steps"] == len(finished.series("exchange_mw")) == steps
    assert len(finished.series("gas_pressure_bar")) == steps // 4


@pytest.mark.parametrize(
    ("start", "end", "complaint"),
    [
        ("2017-01-01", "2017-01-02", "the series run from"),
        ("2019-03-31 02:30", "2019-04-01", "skip"),
        ("2019-01-21 00:07", "2019-01-22", "within a step"),
    ],
)
def test_a_period_that_does_not_fit_is_refused(tmp_path, start, end, complaint):
    with pytest.raises(InputError, match=complaint):
        run("demo", tmp_path, start=start, end=end, workers=1)


def test_flows_that_are_switched_off_are_not_passed_off_as_checked(tmp_path):
    summary = run("demo", tmp_path, overrides=[*NO_FLOWS, "step=1h"], workers=1).summary
    assert summary["flows"] == {"power": False, "gas": False, "heat": False}
    assert summary["checks"]["max_loading_percent"] is None


@pytest.mark.parametrize(("start", "end"), [("2019-01-21", "2019-01-23"), ("2019-08-11", "2019-08-13")])
def test_austrian_days_are_sound(real_data, tmp_path, start, end):
    finished = run("austria-2019", tmp_path, start=start, end=end, workers=1)
    assert_sound(finished)
    assert 350 <= finished.summary["cells"] <= 450
    assert 0.9 <= finished.summary["checks"]["min_voltage_pu"] <= finished.summary["checks"]["max_voltage_pu"] <= 1.1


def test_seasonal_stores_end_the_year_as_they_began(tmp_path):
    off = {f"flows.{grid}": False for grid in ("power", "gas", "heat")}
    year = hyflow.run(
        hyflow.load_scenario("demo", {"start": None, "end": None, "step": "1h", **off}), tmp_path, workers=1
    )
    stores = year.layer("equipment").query("technology in ('gas_storage', 'storage_hydro')")
    assert set(stores["technology"]) == {"gas_storage", "storage_hydro"}
    for store in stores.itertuples():
        share = (
            year.series("storage_level_mwh", columns=[f"{store.cell} | {store.device}"]).squeeze() / store.capacity_mwh
        )
        assert share.iloc[-1] == pytest.approx(share.iloc[0], abs=0.05)
        assert share.loc["2019-10"].mean() > share.loc["2019-04"].mean() + 0.3
