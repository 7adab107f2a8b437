"""Hydrogen, and a user's own carrier, in a region: demand, converters, stores, imports and their accounts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import hyflow
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.system import assemble
from hyflow.hub.fast.single_storage import has_single_storage
from hyflow.regions.registry import load_region
from hyflow.results.carriers import SOURCES, USES
from hyflow.simulation.heat.network_hub import NetworkHub
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market.bidding import Bidding

WITH_REPORT = True
HOURS = 24
QUICK = {
    "step": "1h",
    "horizon": "24h",
    "end": "2019-01-22",
    "clearing.enabled": False,
    "flows": {"power": False, "gas": False, "heat": False},
    "prices": {"electricity_spread": 8, "electricity_offset": -50, "gas_factor": 2},
}
AMMONIA = {
    "carriers": {"ammonia": {"import_price": 70, "co2_t_per_mwh": 0.1}},
    "technologies": {
        "synthesis": {"role": "converter", "carrier": "ammonia", "efficiency": 0.6, "running_cost": 2},
        "tank": {"role": "store", "carrier": "ammonia", "efficiency": 0.95, "running_cost": 3},
        "engine": {"role": "generator", "carrier": "ammonia", "efficiency": 0.5},
        "cracker": {
            "role": "converter",
            "input": "ammonia",
            "carrier": "gas",
            "efficiency": 0.8,
            "max_share_of_use": 0.05,
        },
        "works": {"role": "load", "carrier": "ammonia"},
    },
    "equipment": {
        "Rebenau": {
            "works": {"capacity_mw": 4},
            "synthesis": {"capacity_mw": 20},
            "tank": {"capacity_mw": 5, "storage_mwh": 20},
            "engine": {"capacity_mw": 3},
            "cracker": {"capacity_mw": 2},
            "second cracker": {"technology": "cracker", "capacity_mw": 1},
        }
    },
}


def run(folder, **settings):
    return hyflow.run("demo", folder, overrides=QUICK | settings, workers=1)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return run(tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def ammonia(tmp_path_factory):
    return run(tmp_path_factory.mktemp("ammonia"), **AMMONIA)


def built(*overrides, **changes):
    """The demo's build, with these `changes` to its region."""
    scenario = load_scenario("demo", ["step=1h", *overrides])
    return assemble(replace(load_region(scenario), **changes), scenario)


def hub_of(build, name):
    return next(cell.hub for cell in build.system.cells if cell.name == name)


def assert_balanced(result, carrier):
    totals = result.series("totals")
    sources_mw, uses_mw = (sum(totals[f"{carrier}_{term}_mw"] for term in terms) for terms in (SOURCES, USES))
    np.testing.assert_allclose(sources_mw, uses_mw, atol=1e-7)
    assert result.summary["checks"]["max_balance_error_mw"] < 1e-6


@pytest.fixture(scope="module")
def rebenau(plain):
    """The gas price with CO2, and the gas that Rebenau's customers burn, in each hour of the day."""
    build = hyflow.check("demo", overrides=QUICK)
    first, carriers = build.system.index.get_loc(plain.series("totals").index[0]), hub_of(build, "Rebenau").carriers
    values = carriers["gas"].price + 0.2 * 25, carriers["gas"].load + carriers["boiler_heat"].load * (1 / 0.99)
    return [build.system.profiles.evaluate(value, first, HOURS) for value in values]


def test_a_users_carrier_costs_what_a_linear_programme_finds(plain, ammonia, rebenau):
    (gas_price, gas_mw), price = rebenau, plain.series("totals")["electricity_price"].to_numpy()
    variables = {  # cost, upper limit, ammonia supplied, gain in level
        "synthesis": (price + 2 * 0.6, 20, 0.6, 0),
        "import": (70 + 0.1 * 25, np.inf, 1, 0),
        "engine": (-0.5 * price, 3 / 0.5, -1, 0),
        "crackers": (-0.8 * gas_price, np.minimum(3, 0.05 * gas_mw / 0.8), -1, 0),
        "charge": (0, 5, -1, 0.95),
        "discharge": (3, 5, 1, -1 / 0.95),
    }
    cost, upper, supply, gain = (
        np.array([np.broadcast_to(value, HOURS) for value in column])
        for column in zip(*variables.values(), strict=True)
    )
    gained = np.hstack([np.tril(np.ones((HOURS, HOURS))) * row for row in gain])
    optimum = linprog(
        cost.ravel(),
        A_ub=np.vstack([gained, -gained]),
        b_ub=[10] * (2 * HOURS - 1) + [0],  # the tank starts half full, and ends no lower
        A_eq=np.hstack([np.diag(row) for row in supply]),
        b_eq=np.full(HOURS, 4),
        bounds=[(0, limit) for limit in upper.ravel()],
    )
    mwh = dict(zip(variables, optimum.x.reshape(-1, HOURS).sum(axis=1), strict=True))
    assert min(mwh.values()) > 0.1
    assert ammonia.summary["cost_eur"] - plain.summary["cost_eur"] == pytest.approx(optimum.fun, abs=1e-3)
    expected_mwh = {
        "demand": 4 * HOURS,
        "made": 0.6 * mwh["synthesis"],
        "imported": mwh["import"],
        "burnt": mwh["engine"],
        "fed_in": mwh["crackers"],
        "stored": mwh["charge"] - mwh["discharge"],
    }
    gwh = ammonia.summary["carriers"]["ammonia"]["energy_gwh"]
    assert {term: 1000 * value for term, value in gwh.items() if value} == pytest.approx(expected_mwh, abs=1e-4)
    assert_balanced(ammonia, "ammonia")


def test_gas_that_is_fed_in_keeps_its_limit_and_displaces_natural_gas_once(plain, ammonia, rebenau):
    before, after = plain.series("totals"), ammonia.series("totals")
    fed_mw = 0.8 * after["ammonia_fed_in_mw"]
    assert (fed_mw / rebenau[1]).max() == pytest.approx(0.05)
    np.testing.assert_allclose(before["gas_use_mw"] - after["gas_use_mw"], fed_mw, atol=1e-7)
    added_t = 0.1 * after["ammonia_imported_mw"] - 0.2 * fed_mw
    np.testing.assert_allclose(after["co2_t"] - before["co2_t"], added_t, atol=1e-7)


def test_the_report_shows_the_carriers_that_a_run_has(plain, ammonia):
    page = (ammonia.folder / "report.html").read_text(encoding="utf-8")
    assert "Ammonia imported (GWh)" in page
    assert "Into the gas grid" in page
    assert plain.summary["carriers"] == {}
    assert "fuel_cell" not in plain.summary["energy_gwh"]["generation"]


def test_waste_heat_displaces_boilers_and_demand_beyond_all_supply_is_unserved(plain, tmp_path):
    plants = {"hydrogen_demand": {"capacity_mw": 10}, "hydrogen_electrolyser": {"capacity_mw": 10}}
    settings = {"carriers.hydrogen.max_import_mw": 2, "equipment": {"Gartenstadt": plants}}
    warm = run(tmp_path / "warm", **settings)
    cold = run(tmp_path / "cold", **settings, **{"technologies.hydrogen_electrolyser.waste_heat": 0})
    totals = warm.series("totals")
    for term, mw in {"made": 6.8, "imported": 2, "unserved": 1.2, "waste_heat": 1.5}.items():
        np.testing.assert_allclose(totals[f"hydrogen_{term}_mw"], mw)
    assert_balanced(warm, "hydrogen")
    bought_eur = (10 * totals["electricity_price"] + 2 * 6.8 + 2 * 150).sum()
    assert cold.summary["cost_eur"] - plain.summary["cost_eur"] == pytest.approx(bought_eur)
    assert warm.summary["cost_eur"] < cold.summary["cost_eur"] - 100
    assert warm.summary["energy_gwh"]["gas_use"] < cold.summary["energy_gwh"]["gas_use"]


def test_waste_heat_reaches_a_network_from_any_of_its_cells_and_leaves_its_boilers_as_they_are():
    before = built()
    (network,) = before.system.heat_networks
    names = [before.system.cells[cell].name for cell in network.cells]
    after = built(*(f"equipment.{name}.hydrogen_electrolyser.capacity_mw=40" for name in names))
    for name in names:
        old, new = hub_of(before, name), hub_of(after, name)
        assert new.converters["hydrogen_electrolyser"].outputs["district_heat"] == pytest.approx(0.15)
        for load, device in old.flexible_loads.items():
            assert new.flexible_loads[load].min_power == device.min_power


def test_industry_takes_its_demand_at_its_sites_and_is_planned_without_a_solver(tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_text("Month,Price [EUR/MWh]\n" + "".join(f"2019-{month:02},{90 + month}\n" for month in range(1, 13)))
    build = built(
        "growth.industry.hydrogen.demand_gwh={iron_steel: 90, paper: 30}",
        "growth.industry.hydrogen.plants.hydrogen_electrolyser={capacity_mw: 40, heat_mw: 0}",
        "growth.industry.hydrogen.plants.hydrogen_storage={capacity_mw: 40, storage_mwh: 400}",
        "equipment.Eisenau={fuel_cell: {capacity_mw: 2}, hydrogen_blending: {capacity_mw: 2}}",
        "carriers.hydrogen.import_price=hydrogen_price",
        f"series.hydrogen_price={prices}",
    )
    evaluate = build.system.profiles.evaluate
    for cell, share in {"Eisenau": 0.75, "Südhafen": 0.25}.items():
        hub = hub_of(build, cell)
        assert evaluate(hub.carriers["hydrogen"].load).sum() == pytest.approx(120e3 * share)
        assert evaluate(hub.carriers["hydrogen"].price)[[0, -1]] == pytest.approx([91, 102])
        assert hub.converters["hydrogen_electrolyser"].max_input == 40 * share
        assert hub.storages["hydrogen_storage"].capacity == 400 * share
    groups = [g for g in HubGroups(build.system).groups if any(name == "hydrogen_storage" for _, name in g.stores)]
    assert [(has_single_storage(group.structure), group.is_redispatchable) for group in groups] == [(True, True)] * 2


@pytest.mark.parametrize(("limit", "committed"), [("null", True), ("1", False)])
def test_a_turbine_is_committed_only_if_it_can_buy_any_amount(limit, committed):
    scenario = load_scenario("demo", "plants.thermal.least_load=0.5")
    build = built(
        f"carriers.hydrogen={{import_price: 20, max_import_mw: {limit}}}",
        "equipment.Rebenau.hydrogen_turbine.capacity_mw=5",
    )
    (group,) = [group for group in HubGroups(build.system).groups if "hydrogen_turbine" in group.technologies]
    assert Bidding(group, scenario.plants).committed.any() == committed


def test_cells_on_one_heat_network_do_not_share_their_hydrogen():
    system = built(
        "equipment.Altstadt.fuel_cell={capacity_mw: 5, heat_mw: 3}",
        "equipment.Gartenstadt.hydrogen_electrolyser.capacity_mw=10",
    ).system
    (hub,) = NetworkHub(HubGroups(system), system.heat_networks[0], 3000).group.batch.hubs
    plants = {device.technology: device for device in hub.converters.values()}
    assert plants["fuel_cell"].input not in plants["hydrogen_electrolyser"].outputs


def test_a_regions_demand_is_served_if_its_carrier_says_so():
    demand = load_region(load_scenario("demo")).demand
    rows = [("Lowland", "paper", carrier, "other", 10.0) for carrier in ("hydrogen", "oil")]
    demand = pd.concat([demand, pd.DataFrame(rows, columns=demand.columns)])
    build = built("carriers.oil.price=40", "part.states=[Lowland]", "demand.site_share=1", demand=demand)
    assert build.system.profiles.evaluate(hub_of(build, "Südhafen").carriers["hydrogen"].load).sum() == pytest.approx(
        1e4
    )
    assert list(build.system.carriers) == ["hydrogen"]
    assert any("Demand for oil other than heating" in note.text for note in build.notes)


@pytest.mark.parametrize("price", [None, 80])
def test_a_users_own_definition_takes_nothing_from_the_shipped_row_of_its_name(price):
    hub = hub_of(
        built(
            f"carriers.hydrogen={{price: {price or 'null'}}}",
            "technologies.methanation={role: converter, carrier: hydrogen}",
            "technologies.fuel_cell={role: generator, carrier: gas}",
            "equipment.Rebenau={methanation: {capacity_mw: 5}, fuel_cell: {capacity_mw: 1}}",
        ),
        "Rebenau",
    )
    hydrogen, converter, generator = (
        hub.carriers["hydrogen"],
        hub.converters["methanation"],
        hub.converters["fuel_cell"],
    )
    assert (hydrogen.price and hydrogen.price.constant, hydrogen.max_export) == (price, np.inf)
    assert (converter.input, converter.outputs, converter.max_input) == ("electricity", {"hydrogen": 1}, 5)
    assert (generator.outputs, generator.cost) == ({"electricity": 1}, 0)


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("carriers.hydrogen={price: 1, import_price: 2}", "hydrogen.import_price: cannot stand beside `price`"),
        ("carriers.oil.max_import_mw=2", "needs an `import_price`"),
        ("carriers.gas.import_price=2", "gas.import_price: cannot be set"),
        ("carriers.hydrogen.import_price=h2", "hydrogen.import_price: h2 is no number and no series"),
        ("technologies.methanation.input=hydrogn", "Did you mean hydrogen"),
        ("technologies.methanation.carrier=electricity", "has the role generator"),
        ("technologies.fuel_cell.waste_heat=0.3", "only a converter has `waste_heat`"),
        ("technologies.hydrogen_storage.seasonal=true", "hydrogen cannot be sold"),
        ("growth.industry.hydrogn.demand_gwh.paper=1", "Did you mean hydrogen"),
        ("growth.industry.hydrogen.demand_gwh.glass=1", "no site of this sector.*iron_steel, paper"),
        ("growth.industry.hydrogen.plants.fuel_cell.capacity_mw=1", "Add demand_gwh"),
        ("equipment.Eisenau.hydrogen_electrolyser={capacity_mw: 1, efficiency: 0.9}", "1.05 times its input"),
    ],
)
def test_bad_input_names_its_place_and_its_fix(override, complaint):
    with pytest.raises(hyflow.InputError, match=complaint):
        built(override)
