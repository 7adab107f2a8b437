"""The demo's heat network, dispatched as one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import hyflow
from hyflow.assembly.build import build_system
from hyflow.grids.heat.flow import HeatFlow
from hyflow.model.hub import Converter, Storage
from hyflow.simulation.clock import clock_of
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.workers import InProcess

ONE_DAY = {"step": "1h", "horizon": "24h", "clearing.enabled": False}
HEAT_PUMP = {"technology": "heat_pump", "capacity_mw": 15}
CHP_CELL = "Werksviertel"


def operate(settings, change=lambda system: system):
    """The system, its first step, and the arrays of a day."""
    scenario = hyflow.load_scenario("demo", {**ONE_DAY, **settings})
    system = change(build_system(scenario).system)
    hubs, clock = HubGroups(system), clock_of(scenario, system)
    windows = RollingHorizon(hubs, scenario, clock, InProcess(), Stopwatch())
    return system, clock.first, windows.day(clock.first, clock.first + clock.day, hubs.initial_states(clock.first))[0]


def thinner(share):
    def change(system):
        (network,) = system.heat_networks
        return replace(system, heat_networks=(replace(network, pipe_mw=tuple(mw * share for mw in network.pipe_mw)),))

    return change


def position(system, cell):
    return [cell.name for cell in system.cells].index(cell)


def least_cost_eur(system, first, feed_mw=None):
    """A day of the network's heating as one linear programme: with its pipes, or with each cell's feed given."""
    (network,), each = system.heat_networks, sparse.eye_array(24)
    columns, sides = [], {}

    def of_day(value):
        return value if isinstance(value, np.ndarray) else system.profiles.evaluate(value, first, 24)

    for node, at in enumerate(network.cells):
        hub = system.cells[at].hub
        sides[node] = of_day(network.loads_mw[node]) if feed_mw is None else feed_mw[at]
        for name, device in hub.devices.items():
            if isinstance(device, Converter) and "district_heat" in device.outputs:
                fuel = hub.carriers[device.input]
                cost = of_day(fuel.price) + fuel.co2_t_per_mwh * hub.co2_price + of_day(device.cost)
                cost -= device.outputs.get("electricity", 0) * of_day(hub.carriers["electricity"].price)
                columns.append(({node: device.outputs["district_heat"] * each}, cost, 0.0, device.max_input))
            elif isinstance(device, Storage) and device.carrier == "district_heat":
                kept = 1 - device.loss_per_hour
                columns.append(({node: -each, name: -each}, 0.0, -device.max_discharge, device.max_charge))
                least = np.arange(24) // 23 * device.final_level
                columns.append(({name: each - kept * sparse.eye_array(24, k=-1)}, 0.0, least, device.capacity))
                sides[name] = (np.arange(24) == 0) * kept * device.initial_level
            elif getattr(device, "carrier", None) == "district_heat":
                columns.append(({node: -each}, -device.value, device.min_power, device.max_power))
    for (start, end), limit in zip(network.pipe_nodes, network.pipe_mw, strict=True) if feed_mw is None else ():
        columns.append(({start: -each, end: each}, 0.0, limit * -1.0, limit))
    matrix = sparse.block_array([[column[0].get(row) for column in columns] for row in sides])
    cost, low, high = (np.concatenate([of_day(column[i]) for column in columns]) for i in (1, 2, 3))
    found = linprog(cost, A_eq=matrix, b_eq=np.concatenate(list(sides.values())), bounds=np.column_stack([low, high]))
    assert found.success
    return found.fun


@pytest.mark.parametrize(("start", "pipe_share"), [("2019-01-21", 1.0), ("2019-01-21", 0.75), ("2019-07-15", 1.0)])
def test_it_saves_what_one_linear_programme_saves_on_the_fixed_shares(start, pipe_share):
    settings = {"start": start, "equipment": {"Neustadt": {"large heat pump": HEAT_PUMP}}}
    system, first, network = operate(settings, thinner(pipe_share))
    _, _, shares = operate(settings, lambda system: replace(system, heat_networks=()))
    best_eur = least_cost_eur(system, first, shares["heat_feed_mw"]) - least_cost_eur(system, first)
    assert best_eur > 300
    # The programme knows only the planned losses of the pipes.
    other_losses_mwh = np.abs((network["heat_feed_mw"] - shares["heat_feed_mw"]).sum(axis=0)).sum()
    assert shares["cost_eur"].sum() - network["cost_eur"].sum() == pytest.approx(
        best_eur, abs=40 * other_losses_mwh + 1
    )


def test_a_cheap_plant_displaces_the_boilers_of_other_cells(demo_run, tmp_path):
    shares = hyflow.run(
        "demo", tmp_path, overrides={"heat.dispatch": "fixed_shares", "flows.audited_steps": 0}, workers=1
    )
    assert demo_run.summary["cost_eur"] < shares.summary["cost_eur"]
    assert "heat_price" not in shares.names
    dear = demo_run.series("heat_price")[CHP_CELL] < 1  # the CHP plant runs for its electricity, and has heat to spare
    assert dear.any()
    for name, sign in ((CHP_CELL, 1), ("Altstadt", -1)):
        assert sign * (demo_run.series("heat_feed_mw") - shares.series("heat_feed_mw"))[name][dear].mean() > 1


def test_a_full_pipe_splits_the_price_and_what_it_cannot_carry_is_unserved():
    system, _, wide = operate({})
    _, _, thin = operate({}, thinner(0.05))
    assert np.ptp(thin["heat_price"], axis=0).max() > 1000 > wide["heat_price"].max()
    assert not wide["heat_shortage_mw"].any()
    assert thin["heat_shortage_mw"][position(system, "Altstadt")].max() > 1
    assert thin["unserved_mw"] == pytest.approx(thin["heat_shortage_mw"])


def test_a_store_in_a_cell_without_plants_serves_the_network():
    store = {"technology": "heat_storage", "capacity_mw": 80, "storage_mwh": 600}
    settings = {"equipment": {CHP_CELL: {f"{CHP_CELL} heat store": {"capacity_mw": 0}}}}
    _, _, without = operate(settings)
    settings["equipment"]["Altstadt"] = {"tank": store}
    system, _, arrays = operate(settings)
    assert arrays["heat_feed_mw"][position(system, "Altstadt")].min() < -1  # it charges from the pipes
    assert arrays["cost_eur"].sum() < without["cost_eur"].sum()
    assert_flow_balances(system, arrays, per_hour=1)


def assert_flow_balances(system, arrays, per_hour):
    served, fed, outdoors = (
        array.reshape(*array.shape[:-1], -1, per_hour).mean(axis=-1).T
        for array in (
            arrays["heat_demand_mw"] - arrays["heat_shortage_mw"],
            arrays["heat_feed_mw"],
            arrays["totals.temperature_c"],
        )
    )
    flow = HeatFlow(system.heat).solve(served, fed, outdoors)
    assert np.abs(flow.remainder_mw).max() < 1e-6
    assert not flow.violation.any()
    assert arrays["checks.balance_error_mw"].max() < 1e-9


@pytest.mark.parametrize("replan_every", ["24h", "45min"])
def test_the_plants_feed_what_the_flow_takes(replan_every):
    system, _, arrays = operate({"step": "15min", "start": "2019-07-15", "replan_every": replan_every})
    assert_flow_balances(system, arrays, per_hour=4)


def test_bands_lean_on_other_cells_boilers_but_never_on_the_same():
    """Two electric boilers stand idle. Each could take all that the network needs, but not both."""
    boiler = {"electric boiler": {"technology": "electric_boiler", "capacity_mw": 60}}
    cells = ("Altstadt", "Neustadt")
    no_chp = {f"{CHP_CELL} {name}": {"capacity_mw": 0} for name in ("combined cycle", "heat store")}
    system, _, plain = operate({"start": "2019-05-06", "equipment": {CHP_CELL: no_chp}})
    _, _, arrays = operate({"start": "2019-05-06", "equipment": {CHP_CELL: no_chp, **dict.fromkeys(cells, boiler)}})
    at = [position(system, cell) for cell in cells]
    heat_mw = 0.99 * (arrays["band_max_mw"] - plain["band_max_mw"])[at].sum(axis=0)
    (network,) = system.heat_networks
    cooling = (system.cells[cell].hub.flexible_loads.get("cooling") for cell in network.cells)
    sink_mw = arrays["heat_feed_mw"][list(network.cells)].sum(axis=0) + sum(c.max_power for c in cooling if c)
    assert (heat_mw <= sink_mw + 1e-6).all() and sink_mw.max() < 2 * heat_mw.min()
    assert (heat_mw > arrays["heat_feed_mw"][at].sum(axis=0) + 1).all()


def test_a_large_plant_behind_a_thin_pipe_leaves_the_boilers_where_they_are():
    settings = {"equipment": {"Gartenstadt": {"large heat pump": {**HEAT_PUMP, "capacity_mw": 200}}}}
    assert not operate(settings)[2]["heat_shortage_mw"].any()
