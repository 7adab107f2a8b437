"""devices.csv, on the made-up demo."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import hyflow
from hyflow.hub.batch import Batch
from hyflow.hub.earnings import carrier_prices, cash_eur, stored_worth_eur
from hyflow.model.hub import Carrier, Converter, Hub, Storage
from hyflow.report.energy_flows import energy_flows
from hyflow.report.html.sankey import sankey
from hyflow.simulation.market.planner import Request, plan
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess

WITH_REPORT = True
DAYS = {"step": "1h", "end": "2019-01-23", "flows.audited_steps": 0}
CELL = "Salzgrub"
ADDED = {
    "=roof": {"technology": "pv", "capacity_mw": 20},
    "007": {"technology": "wind", "capacity_mw": 4000},
    "mill": {"technology": "industrial_gas", "capacity_mw": 5, "efficiency": 0.4},
    "NA": {"technology": "battery", "capacity_mw": 10, "storage_mwh": 20},
    "peaker": {"technology": "gas", "capacity_mw": 10, "efficiency": 0.42},
    "data centre": {"technology": "load", "capacity_mw": 30},
    "works": {"technology": "hydrogen_demand", "capacity_mw": 3},
}
CASES = {
    "added plants": (
        "demo",
        {"equipment": {CELL: ADDED}, "plants.thermal": {"least_load": 0.5, "start_fuel_hours": 1}},
    ),
    "gas shortage": (
        "demo",
        {
            "outages": {"Westtor": {}},
            "equipment": {CELL: {"Salzgrub gas store": {"capacity_mw": 20}, "mill": ADDED["mill"]}},
        },
    ),
    "hydrogen": ("demo-hydrogen", {"end": "2019-01-22", "heat.dispatch": "fixed_shares"}),
    "pooled heat and an island": (
        "demo",
        {
            "heating.pooled": True,
            "outages": {"Windkamm - Talgrund 110 kV": {}},
            "end": "2019-01-22",
            "replan_every": "6h",
            "step": "30min",
        },
    ),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return {
        name: simulate(hyflow.load_scenario(base, DAYS | settings), tmp_path_factory.mktemp("devices"), InProcess())
        for name, (base, settings) in CASES.items()
    }


def by_cell(run, name):
    return run.series(name).astype(float).sum()


@pytest.mark.parametrize("case", CASES)
def test_each_cells_rows_sum_to_its_cost_and_its_exchange(runs, case):
    run = runs[case]
    table = run.devices
    sums = table.groupby("cell", sort=False).sum(numeric_only=True)
    assert not table.duplicated(["cell", "device"]).any()
    assert -table["cash_eur"].sum() == pytest.approx(run.summary["cost_eur"], rel=1e-9)
    np.testing.assert_allclose(-sums["cash_eur"], by_cell(run, "cost_eur"), rtol=1e-6, atol=0.05)
    np.testing.assert_allclose(table["earnings_eur"], table["cash_eur"] + table["stored_worth_change_eur"])
    for carrier, drawn_mwh in {
        "electricity": by_cell(run, "exchange_mw") * run.step_hours,
        "gas": by_cell(run, "gas_draw_mw"),
        "heat": 0,
        "district_heat": 0,
    }.items():
        np.testing.assert_allclose(sums[f"{carrier}_in_mwh"] - sums[f"{carrier}_out_mwh"], drawn_mwh, atol=0.01)
    week = run.device_week.xs("electricity", axis=1, level="carrier").T.groupby("cell").sum().T
    exchange = run.series("exchange_mw").resample("h").mean()
    np.testing.assert_allclose(week[exchange.columns], exchange, atol=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_energy_flows_balance_at_each_carrier_and_converter(runs, case):
    """Trade and the grids' losses come from the totals, and all else from the devices."""
    run, net_mwh = runs[case], defaultdict(float)
    for (source, target), mwh in energy_flows(run).items():
        net_mwh[source] -= mwh
        net_mwh[target] += mwh
    inner = [mwh for node, mwh in net_mwh.items() if node.role in ("carrier", "converter")]
    assert len(inner) > 5
    np.testing.assert_allclose(inner, 0, atol=1e-3)
    by_label = {node.label: mwh for node, mwh in net_mwh.items()}
    assert by_label["Wind"] == pytest.approx(-1e3 * run.summary["energy_gwh"]["generation"]["wind"])
    (drawn,) = sankey(run)["data"]
    sources, targets, values = (np.array(drawn["link"][key]) for key in ("source", "target", "value"))
    assert (np.take(drawn["node"]["x"], sources) < np.take(drawn["node"]["x"], targets)).all()
    for node in set(sources) & set(targets):
        assert values[sources == node].sum() == pytest.approx(values[targets == node].sum(), abs=1e-3)


def test_the_cases_hold_what_they_are_meant_to(runs):
    assert runs["added plants"].summary["energy_gwh"]["curtailed"] > 0
    assert runs["added plants"].summary["energy_gwh"]["redispatch"] > 0
    assert runs["added plants"].series("heat_price").to_numpy().any()
    peaker = runs["added plants"].devices.set_index("device").loc["peaker"]
    assert peaker["cash_eur"] < 0 < peaker["redispatch_mwh"]  # it pays for a start, and redispatch holds it down
    assert runs["gas shortage"].summary["energy_gwh"]["unserved_gas"] > 0
    assert runs["pooled heat and an island"].summary["checks"]["max_power_unreached_mw"] > 0


def test_an_added_plant_has_its_own_row_and_figures(runs):
    run = runs["added plants"]
    table, price = run.devices, run.series("totals")["electricity_price"]
    rows, week = table[table["cell"] == CELL].set_index("device"), run.device_week[CELL]
    assert rows.loc[list(ADDED), "technology"].tolist() == [plant["technology"] for plant in ADDED.values()]
    assert "'=roof" in (run.folder / "devices.csv").read_text(encoding="utf-8")
    for name in ("=roof", "007"):
        output_mw = -week[name, "electricity"]
        assert rows.at[name, "earnings_eur"] == pytest.approx(output_mw @ price, rel=1e-5)
        assert rows.at[name, "full_load_hours"] == pytest.approx(output_mw.sum() / ADDED[name]["capacity_mw"], rel=1e-5)
    assert rows.at["mill", "gas_in_mwh"] == pytest.approx(rows.at["mill", "electricity_out_mwh"] / 0.4)
    assert rows.at["mill", "earnings_eur"] < -week["mill", "electricity"] @ price - 10 * rows.at["mill", "gas_in_mwh"]
    assert rows.at["data centre", "earnings_eur"] == pytest.approx(-30 * price.sum())
    assert rows.at["works", "earnings_eur"] == pytest.approx(-3 * 48 * 150)
    level_mwh = np.append(10, run.series("storage_level_mwh")[f"{CELL} | NA"])
    assert rows.at["NA", "full_cycles"] == pytest.approx(-np.minimum(np.diff(level_mwh), 0).sum() / 20, rel=1e-5)
    assert rows.at["NA", "level_gain_mwh"] == pytest.approx(level_mwh[-1] - 10, abs=1e-4)
    must_run = table[table["kind"] == "must_run"]
    curtailed_mw = run.series("totals")["curtailed_mw"]
    assert must_run["redispatch_cost_eur"].sum() == pytest.approx(curtailed_mw @ price)
    assert must_run["redispatch_mwh"].sum() == pytest.approx(curtailed_mw.sum())
    moved = table[(table["kind"] != "must_run") & (table["redispatch_mwh"] > 0)]
    assert moved["redispatch_mwh"].sum() >= 1e3 * run.summary["energy_gwh"]["redispatch"] - 1e-6
    assert moved["redispatch_cost_eur"].sum() > 0


def test_a_generators_size_is_its_available_electric_output(runs):
    run = runs["added plants"]
    row, plant = run.devices.query("kind == 'generator'").iloc[0], run.layer("plants").set_index("name")
    available_mw = plant.at[row["device"], "capacity_mw"] * run.settings["plants"]["thermal"]["availability"]
    assert row["max_mw"] == pytest.approx(available_mw)
    assert row["full_load_hours"] == pytest.approx(row["electricity_out_mwh"] / available_mw)


def test_a_boiler_that_is_alone_in_its_building_earns_nothing(runs):
    boilers = runs["added plants"].devices.query("device == 'boiler'")
    assert len(boilers) and (boilers["heat_out_mwh"] > 0).all()
    np.testing.assert_allclose(boilers["earnings_eur"], 0, atol=1e-6)


def dispatched(hub, steps):
    batch = Batch([hub], 1.0)
    n, state = batch.parameters(0, steps), batch.initial_state
    dispatch = plan([Request(n, state, steps)], InProcess())[0].dispatch
    return n, dispatch, carrier_prices(n, state, dispatch)


@pytest.mark.parametrize("first_mwh", [0, 1, 2, 4])
def test_at_a_flat_price_a_battery_earns_nothing_whatever_its_first_charge(first_mwh):
    battery = Storage("electricity", 4, first_mwh, 1, 1, final_level=2, wear_cost=3)
    battery = replace(battery, charge_efficiency=0.9, discharge_efficiency=0.8)
    n, dispatch, prices = dispatched(Hub({"electricity": Carrier(price=50.0)}, storages={"battery": battery}), 24)
    cash = cash_eur(n, dispatch, prices).item()
    assert (cash != 0) == (first_mwh != 2)
    worth = stored_worth_eur(n, dispatch.level_mwh[..., -1] - first_mwh, prices.mean(axis=-1)).item()
    assert cash + worth == pytest.approx(0, abs=1e-9)


def test_a_heat_pump_earns_what_it_saves_while_the_boiler_sets_the_price():
    """Its heat costs 20 EUR/MWh, and the boiler's 50. In the last hour both are at their limit, and heat is short."""
    heat = Carrier(np.array([1.0, 4.0, 9.0]), shortage_price=3000)
    hub = Hub(
        {"electricity": Carrier(price=60.0), "gas": Carrier(price=40.0), "heat": heat},
        {"pump": Converter("electricity", {"heat": 3.0}, 1.0), "boiler": Converter("gas", {"heat": 0.8}, 5.0)},
    )
    n, dispatch, prices = dispatched(hub, 3)
    np.testing.assert_allclose(prices[0, 2], [20, 50, 50])
    np.testing.assert_allclose(cash_eur(n, dispatch, prices), [[2 * 3 * 30, 0]], atol=1e-9)
