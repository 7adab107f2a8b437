from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import hyflow
from hyflow.assembly.build import build_system
from hyflow.hub.arrays import step_costs_eur
from hyflow.hub.batch import Batch
from hyflow.hub.lp.solver import solve
from hyflow.model.hub import Carrier, FlexibleLoad, Hub
from hyflow.simulation.base_trade import base_trade
from hyflow.simulation.clock import clock_of
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market import equilibrium
from hyflow.simulation.market.market import Market
from hyflow.simulation.market.planner import plan
from hyflow.simulation.market.price_curve import Floor, PriceCurve, Response
from hyflow.simulation.workers import InProcess
from tests.hub.random_hubs import seeds

QUICK = {"step": "1h", "flows": {"power": False, "gas": False, "heat": False}, "end": "2019-01-24"}
STEEP = {"market.price_response": True, "market.slope_per_gw": 2}
"""The demo's few hundred MW would hardly move a national price."""
GROWN = {"growth.batteries.household_share": 1, "growth.renewables.added_twh": {"wind": 1, "pv": 0.5}}


def run(folder, *settings):
    merged = {key: value for group in (QUICK, *settings) for key, value in group.items()}
    return hyflow.run("demo", folder, overrides=merged, workers=1)


def test_a_scenario_that_changes_nothing_gets_the_measured_price(tmp_path):
    taker = run(tmp_path / "taker")
    for name, nothing in (("same", {}), ("factor", {"demand.factors.all": 1})):
        answering = run(tmp_path / name, STEEP, nothing)
        pd.testing.assert_frame_equal(answering.series("totals"), taker.series("totals"), check_exact=True)
    assert taker.series("totals")["electricity_price"].equals(taker.series("totals")["reference_price"])


def test_the_price_moves_with_the_net_import_and_the_cells_pay_it(tmp_path):
    free = {"clearing.enabled": False, "end": "2019-01-22"}
    base, grown = run(tmp_path / "base", free).series("totals"), run(tmp_path / "grown", free, STEEP, GROWN)
    totals = grown.series("totals")
    year = build_system(hyflow.load_scenario("demo", QUICK)).system.profiles
    slope = 2 * np.abs(year.values[year.position["electricity_price"]]).mean() / 1000
    shift = totals["electricity_price"] - totals["reference_price"]
    np.testing.assert_allclose(shift, slope * (totals["net_import_mw"] - base["net_import_mw"]), atol=1e-6)
    assert shift.abs().max() > 3
    assert totals["reference_price"].equals(base["electricity_price"])
    cells = grown.layer("cells")
    cell = cells["name"][~cells["has_gas"] & (cells["storage_hydro_mw"] == 0)].iloc[0]
    paid_eur = grown.series("exchange_mw")[cell] * totals["electricity_price"]
    at_reference_eur = grown.series("exchange_mw")[cell] * totals["reference_price"]
    running_eur = grown.series("cost_eur")[cell] - paid_eur
    assert running_eur.min() > -1e-2 > (grown.series("cost_eur")[cell] - at_reference_eur).min()
    assert grown.summary["checks"]["max_balance_error_mw"] < 1e-6


def one_window(start):
    settings = {
        "step": "1h",
        "horizon": "24h",
        "start": start,
        "clearing.enabled": False,
        "heat.dispatch": "fixed_shares",
    }
    scenario = hyflow.load_scenario(
        "demo", {**settings, **STEEP, **GROWN, "end": pd.Timestamp(start) + pd.Timedelta("1D")}
    )
    system, base = build_system(scenario).system, base_trade(scenario, InProcess(), lambda *_: None)
    hubs, clock = HubGroups(system), clock_of(scenario, system)
    market = Market(hubs, hubs.groups, scenario, clock, partial(plan, workers=InProcess()), base)
    return hubs, clock.first, base, partial(market.clear, clock.first, 24, hubs.initial_states(clock.first))


def terminal_value_eur(parameters, dispatch):
    level, value, target = (
        dispatch.level_mwh[..., -1],
        parameters.final_value[..., -1],
        parameters.final_target[..., -1],
    )
    spread = parameters.final_spread[..., -1]
    return (value * ((1 + spread) * np.minimum(level, target) + (1 - spread) * np.maximum(level - target, 0))).sum()


def own_cost_eur(parameters, dispatch):
    """All but electricity."""
    k = parameters.structure.electricity
    electricity_eur = 0 if k is None else (dispatch.exchange_mw[:, k] * parameters.price[:, k]).sum()
    return step_costs_eur(parameters, dispatch).sum() - electricity_eur


def in_one_piece(hubs, first, reference, base_mw, slope):
    """All cells as one hub whose imports come in slices of 10 MW, solved as one linear programme."""
    system, evaluate = hubs.system, partial(hubs.system.profiles.evaluate, start=first, steps=24)
    load_mw = sum(evaluate(cell.hub.carriers["electricity"].load) for cell in system.cells)
    carriers = {"electricity": Carrier(np.concatenate([np.zeros(first), load_mw - base_mw]))}
    converters, storages, loads = {}, {}, {}
    levels = [level for state in hubs.initial_states(first) for level in state.level_mwh.ravel()]
    level_of = dict(zip((store for group in hubs.groups for store in group.stores), levels, strict=True))
    for cell in system.cells:
        rename = {name: name if name == "electricity" else f"{cell.name} {name}" for name in cell.hub.carriers}
        carriers |= {rename[name]: carrier for name, carrier in cell.hub.carriers.items() if name != "electricity"}
        for name, device in cell.hub.converters.items():
            outputs = {rename[carrier]: ratio for carrier, ratio in device.outputs.items()}
            converters[f"{cell.name} {name}"] = replace(device, input=rename[device.input], outputs=outputs)
        for name, store in cell.hub.storages.items():
            level = level_of[cell.name, name]
            storages[f"{cell.name} {name}"] = replace(store, carrier=rename[store.carrier], initial_level=level)
        for name, load in cell.hub.flexible_loads.items():
            loads[f"{cell.name} {name}"] = replace(load, carrier=rename[load.carrier])
    slices = {}
    for middle_mw in np.arange(-795.0, 400, 10):
        price = np.concatenate([np.zeros(first), reference + slope * middle_mw])
        limits = (10.0, 0.0) if middle_mw < 0 else (0.0, -10.0)
        slices[f"slice {middle_mw}"] = FlexibleLoad("electricity", *limits, value=price)
    hub = Hub(carriers, converters, storages, loads | slices, system.cells[0].hub.co2_price)
    batch = Batch([hub], 1.0, system.profiles)
    parameters = batch.parameters(first, 24)
    dispatch = solve(parameters, batch.initial_state)
    import_mw = base_mw - dispatch.flexible_mw[0, len(loads) :].sum(axis=0)
    cost_eur = step_costs_eur(parameters, dispatch).sum() + reference @ base_mw
    return cost_eur, terminal_value_eur(parameters, dispatch), import_mw


@pytest.mark.parametrize("start", ["2019-01-21", "2019-06-12"])
def test_it_comes_near_the_same_problem_solved_in_one_piece_and_only_ever_improves(start, monkeypatch):
    hubs, first, base, clear = one_window(start)
    base_mw, slope = base.import_mw(0), 2 * base.mean_price / 1000
    totals_eur = []
    for rounds in (0, 1, 2, 3, equilibrium.MOST_ROUNDS):
        monkeypatch.setattr(equilibrium, "MOST_ROUNDS", rounds)
        result = clear()
        imports_eur = result.reference_price @ result.import_mw + slope / 2 * ((result.import_mw - base_mw) ** 2).sum()
        pairs = [(operation.true, operation.dispatch) for operation in result.operations]
        totals_eur.append(imports_eur + sum(own_cost_eur(*pair) - terminal_value_eur(*pair) for pair in pairs))
    cost_eur, value_eur, import_mw = in_one_piece(hubs, first, result.reference_price, base_mw, slope)
    gaps_eur = np.array(totals_eur) - (cost_eur - value_eur)
    assert (np.diff(gaps_eur) <= 1e-6).all()
    assert abs(gaps_eur[-1]) < 0.01 * abs(cost_eur) < gaps_eur[0]
    assert gaps_eur[-1] < 0.05 * gaps_eur[0]
    assert slope * np.abs(result.import_mw - import_mw).mean() < 1.0


def test_trade_keeps_to_its_limit_by_stopping_plants(tmp_path):
    windy = {"growth.renewables.added_twh.wind": 16, "clearing.enabled": False, "market.price_floors.wind": -5}
    free = run(tmp_path / "free", windy, {"market.price_response": True})
    held = run(tmp_path / "held", windy, STEEP, {"market.trade_limit_mw": 400})
    assert free.series("totals")["net_import_mw"].min() < -900
    totals = held.series("totals")
    assert totals["net_import_mw"].min() > -400
    assert held.summary["checks"]["steps_beyond_trade_limit"] == 0
    np.testing.assert_allclose(totals["electricity_price"][totals["market_curtailed_mw"] > 1e-6], -5, atol=1e-6)
    assert held.summary["energy_gwh"]["market_curtailed"] > 1


def test_a_price_taker_stops_only_the_plants_with_a_floor(tmp_path):
    cheap = {"prices.electricity_offset": -50, "clearing.enabled": False}
    running = run(tmp_path / "running", cheap).series("totals")
    stopping = run(tmp_path / "stopping", cheap, {"market.price_floors": {"wind": 0}})
    totals, negative = stopping.series("totals"), running["electricity_price"] < 0
    assert 0 < negative.mean() < 1
    np.testing.assert_allclose(totals["market_curtailed_mw"], running["generation_wind_mw"] * negative)
    np.testing.assert_allclose(totals["generation_wind_mw"], running["generation_wind_mw"] * ~negative, atol=1e-9)
    np.testing.assert_allclose(totals["net_import_mw"], running["net_import_mw"] + totals["market_curtailed_mw"])
    assert totals["generation_run_of_river_mw"].equals(running["generation_run_of_river_mw"])
    saved_eur = -(totals["market_curtailed_mw"] * totals["electricity_price"]).sum()
    assert running["cost_eur"].sum() - stopping.summary["cost_eur"] == pytest.approx(saved_eur)
    assert stopping.summary["energy_gwh"]["curtailed"] == 0
    capture = np.average(totals["electricity_price"], weights=totals["generation_wind_mw"])
    assert stopping.summary["prices"]["capture"]["wind"] == pytest.approx(capture)
    with pytest.raises(hyflow.InputError, match="Did you mean wind"):
        run(tmp_path / "wrong", {"market.price_floors": {"wnid": 0}})


@given(seed=seeds)
def test_the_price_never_falls_with_the_import_and_rests_on_a_floor_while_plants_stop(seed):
    rng = np.random.default_rng(seed)
    response = Response(rng.uniform(0.001, 0.02), rng.choice([None, 5000.0]), rng.uniform(-4000, 4000, 1))
    floors = [Floor(price, rng.uniform(0, 3000, 1)) for price in (0.0, -20.0)]
    curve, planned_mw = PriceCurve(rng.uniform(-30, 90, 1), floors, response), np.arange(-15e3, 9e3, 50)[:, None]
    price = curve.reference + curve.shift(planned_mw)
    assert (np.diff(price, axis=0) >= -1e-6).all()
    for floor, stopped_mw in zip(floors, curve.stopped_mw(planned_mw), strict=True):
        assert (price[stopped_mw > 0] <= floor.eur_per_mwh + 1e-6).all()
        assert (price[stopped_mw < floor.output_mw] >= floor.eur_per_mwh - 1e-6).all()


def test_a_run_with_a_price_response_resumes_to_the_same_bits(tmp_path, assert_same_results):
    class Break(Exception):
        pass

    def stop(stage, done, steps):
        if stage == "Simulating" and done >= 72:
            raise Break

    plants = {"plants.thermal": {"least_load": 0.5, "start_fuel_hours": 3}, "plants.reservoirs.offer_rise": 1}
    settings = QUICK | STEEP | GROWN | plants | {"end": "2019-01-26"}
    with pytest.raises(Break):
        hyflow.run("demo", tmp_path / "broken", overrides=settings, workers=1, checkpoint_seconds=0, progress=stop)
    assert_same_results(run(tmp_path / "broken", settings), run(tmp_path / "whole", settings))


def test_any_setting_moves_the_price_once_the_base_has_its_old_value(tmp_path):
    outage = {"plants.thermal.availability": 0.1, "clearing.enabled": False, "end": "2019-01-22"}
    shared = run(tmp_path / "shared", STEEP, outage)
    assert any("the price does not move" in note["text"] for note in shared.summary["notes"])
    old = {"market.base_settings": {"plants": {"thermal": {"availability": 1}}}}
    moved = run(tmp_path / "moved", STEEP, outage, old).summary
    assert moved["prices"]["mean"] > shared.summary["prices"]["mean"] + 5
    assert any("differs from this one in plants." in note["text"] for note in moved["notes"])
    for wrong, named in (({"step": "15min"}, "same clock"), ({"plnts": {}}, "market.base_settings: plnts")):
        with pytest.raises(hyflow.InputError, match=named):
            run(tmp_path / "wrong", STEEP, {"market.base_settings": wrong})


def test_redispatch_holds_the_limit_of_trade_where_the_price_does_not(tmp_path):
    """Wind without a floor runs at any price."""
    windy = {"growth.renewables.added_twh.wind": 8, "market.price_response": True}
    free = run(tmp_path / "free", windy).series("totals")
    limit_mw = -0.6 * free["net_import_mw"].min()
    held = run(tmp_path / "held", windy, {"market.trade_limit_mw": limit_mw})
    assert held.series("totals")["net_import_mw"].min() == pytest.approx(-limit_mw)
    assert held.summary["checks"]["steps_beyond_trade_limit"] == 0
    assert held.series("totals")["curtailed_mw"].sum() > free["curtailed_mw"].sum()
