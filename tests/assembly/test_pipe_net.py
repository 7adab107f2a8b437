"""A region's own pandapipes nets."""

import copy
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandapipes
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.assembly.gas.grid import build_gas
from hyflow.errors import InputError
from hyflow.grids.gas import to_pandapipes as gas_exchange
from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.limits import GasLimits
from hyflow.grids.heat import to_pandapipes as heat_exchange
from hyflow.grids.heat.flow import HeatFlow
from hyflow.model.gas import GasProperties
from hyflow.settings.gas import GasSettings
from tests.grids.made_up_pipes import CRS, at, gas_region, heat_year, square_cells

CELLS = square_cells((0, 0), (5, 0), (10, 0))
DRAW_MW = np.array([0, 300, 20.0])


@pytest.fixture(scope="module")
def made_up_gas():
    net = pandapipes.create_empty_network(fluid="hgas", add_stdtypes=False)
    names = ["border", "factory", "valve", "gate", "town gate", "town"]
    xy = at((0, 0), (5, 0), (5, 1), (9, 0), (9, 0), (11, 1))
    pandapipes.create_junctions(net, 6, 40, 283.15, name=names, geodata=xy, index=[10, 11, 12, 13, 14, 15])
    pandapipes.create_ext_grid(net, 10, 40, 283.15)
    pandapipes.create_pipes_from_parameters(
        net, [10, 12, 14, 10, 10], [11, 13, 15, 13, 11], 6, [200, 150, 100, 300, 300], k_mm=0.1
    )
    net.pipe.loc[3, "in_service"] = False
    pandapipes.create_valve(net, 10, 4, "pi", 300, opened=False)
    pandapipes.create_valve(net, 11, 12, "ju", 200)
    pandapipes.create_pressure_control(net, 13, 14, 14, 10)
    pandapipes.create_sinks(net, [11, 15], DRAW_MW[1:] / GasProperties().mj_per_kg)
    return net


@pytest.fixture
def gas_net(made_up_gas):
    return copy.deepcopy(made_up_gas)


@pytest.fixture
def heat_net():
    """A plant, a fork, two customers in one cell and one in the next, and a dead end."""
    net = pandapipes.create_empty_network(fluid="water", add_stdtypes=False)
    xy = at((0, 0), (4, 0), (5, 1), (5, -1), (10, 0), (4, 1))
    for side in ("supply", "return"):
        nodes = pandapipes.create_junctions(net, 6, 5, 350, name=[f"{side} {n}" for n in range(6)], geodata=xy)
        pandapipes.create_pipes_from_parameters(
            net, nodes[[0, 1, 1, 1, 1]], nodes[1:], 3, [400, 200, 300, 200, 100], u_w_per_m2k=0.5
        )
    pandapipes.create_heat_consumers(net, [2, 3, 4], [8, 9, 10], [1e6, 3e6, 2e6], 10.0)
    pandapipes.create_circ_pump_const_pressure(net, 6, 0, 10, 5, 370)
    return net


def own_gas(net, folder):
    pandapipes.to_json(net, folder / "net.json")
    settings = GasSettings(net=str(folder / "net.json"))
    return build_gas(gas_region([], []), CELLS, DRAW_MW, np.zeros(3), np.zeros(3), settings)


def own_heat(net, folder):
    pandapipes.to_json(net, folder / "net.json")
    return heat_year(CELLS, [0, 40, 15], [100, 0, 0], net=str(folder / "net.json"))


def pressures(grid):
    result = GasFlow(grid).solve(DRAW_MW[None], np.zeros((1, 3)))
    assert not result.violation.any()
    return dict(zip(grid.node_names, result.pressure_bar[0], strict=True))


@pytest.mark.parametrize("in_degrees", [False, True])
def test_an_own_gas_net_gives_its_own_pressures(gas_net, tmp_path, in_degrees):
    if in_degrees:
        points = gpd.GeoSeries.from_xy(*gas_net.junction_geodata.to_numpy().T, crs=CRS).to_crs(4326)
        gas_net.junction_geodata[["x", "y"]] = points.get_coordinates().to_numpy()
    ours = pressures(own_gas(gas_net, tmp_path).grid)
    pandapipes.pipeflow(gas_net, use_numba=False, ambient_temperature=283.15, max_iter_hyd=50)
    theirs = gas_net.res_junction["p_bar"].set_axis(gas_net.junction["name"]).drop("valve")
    assert ours == pytest.approx(theirs.to_dict(), abs=2e-3)


def test_an_exported_gas_grid_can_be_brought_back(gas_net, tmp_path):
    grid = own_gas(gas_net, tmp_path).grid
    again = own_gas(gas_exchange.to_pandapipes(grid, DRAW_MW, np.zeros(3)), tmp_path).grid
    assert pressures(again) == pytest.approx(pressures(grid))


def test_what_is_simplified_is_noted(gas_net, tmp_path):
    gas_net.valve.loc[1, "loss_coefficient"] = 2
    gas_net.valve.loc[1, "opened"] = False
    pandapipes.create_compressor(gas_net, 11, 12, 1.5, name="booster")
    plan = own_gas(gas_net, tmp_path)
    notes = " ".join(note.text for note in plan.notes)
    assert "net.json: the loss coefficients of valves" in notes and "whatever the flow: booster" in notes
    assert pressures(plan.grid)["valve"] == pytest.approx(1.5 * 41.01325 - 1.01325)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("pipe", 1, "to_junction", 99, "pipe 1 has a to_junction that is not in the table junction"),
        ("pipe", 2, "length_km", np.nan, "pipe 2 has no length_km"),
        ("pipe", 2, "inner_diameter_mm", 0.1, "pipe 2 is narrower than 5 mm"),
        ("ext_grid", 0, "in_service", False, "no ext_grid in service"),
        ("press_control", 0, "controlled_junction", 15, "press_control 0 controls a junction other than"),
        ("junction_geodata", slice(None), "x", 1e3, "no junction lies in the region"),
    ],
)
def test_a_faulty_gas_net_is_refused(gas_net, tmp_path, table, row, column, value, message):
    gas_net[table].loc[row, column] = value
    with pytest.raises(InputError, match=f"net.json: {message}"):
        own_gas(gas_net, tmp_path)


def test_a_net_of_the_other_kind_is_refused(gas_net, heat_net, tmp_path):
    with pytest.raises(InputError, match="is no gas"):
        own_gas(heat_net, tmp_path)
    with pytest.raises(InputError, match="is a gas"):
        own_heat(gas_net, tmp_path)


def test_an_own_heat_net_spreads_a_cell_over_its_consumers(heat_net, tmp_path):
    plan, inputs = own_heat(heat_net, tmp_path)
    grid = plan.grid
    assert grid.node_names == tuple(f"supply {n}" for n in range(6))
    assert_allclose(grid.demand_shares, [1, 0, 0.25, 0.75, 1, 0])
    assert_allclose(grid.loss_w_per_m_k[0], 0.5 * np.pi * 0.4)
    inputs = [values[[0, -1]] for values in inputs]
    ours = HeatFlow(grid).solve(*inputs)
    theirs = HeatFlow(replace(grid, settings=grid.settings.model_copy(update={"solver": "pandapipes"}))).solve(*inputs)
    assert np.abs(ours.remainder_mw).max() < 1e-8 and not ours.violation.any()
    assert_allclose(ours.supply_c, theirs.supply_c, atol=1e-4)
    assert_allclose(ours.pressure_bar, theirs.pressure_bar, atol=1e-4)


def test_an_exported_heat_grid_can_be_brought_back(tmp_path):
    plan, inputs = heat_year(CELLS, [0, 40, 15], [100, 0, 0])
    again, same_inputs = own_heat(heat_exchange.to_pandapipes(plan.grid, *(values[0] for values in inputs)), tmp_path)
    assert_allclose(HeatFlow(again.grid).solve(*same_inputs).supply_c, HeatFlow(plan.grid).solve(*inputs).supply_c)


def test_a_ring_in_a_heat_net_carries_what_pandapipes_finds_in_the_net_itself(heat_net, tmp_path):
    pandapipes.create_pipes_from_parameters(heat_net, [2, 8], [4, 10], 2, 150, u_w_per_m2k=0.5)
    heat_net.pipe["k_mm"] = 0.05
    plan, inputs = own_heat(heat_net, tmp_path)
    ours = HeatFlow(plan.grid).solve(*inputs)
    assert np.abs(ours.remainder_mw).max() < 1e-8 and not ours.violation.any()

    heat_net.heat_consumer["controlled_mdot_kg_per_s"] = np.array([10, 30, 15]) * 1.12 / (4.205e-3 * 65)
    pandapipes.pipeflow(heat_net, use_numba=False, max_iter_hyd=50)
    theirs = heat_net.res_pipe["mdot_from_kg_per_s"][[0, 1, 2, 3, 4, 10]]
    assert abs(theirs[10]) > 5
    assert_allclose(ours.flow_kg_per_s[0], theirs, atol=0.05)  # the net has real water, with its own viscosity


def test_a_small_customer_behind_a_long_pipe_is_unserved(heat_net, tmp_path):
    heat_net.heat_consumer.loc[0, "qext_w"] = 100
    pandapipes.create_circ_pump_const_mass_flow(heat_net, 9, 3, 10, 5, 370)
    plan, (demand_mw, feed_mw, outdoor_c) = own_heat(heat_net, tmp_path)
    result = HeatFlow(plan.grid).solve(demand_mw, feed_mw, outdoor_c)
    assert result.return_c.min() == pytest.approx(10)
    assert_allclose(result.unserved_mw, demand_mw * [0, 100 / (3e6 + 100), 0], atol=1e-9)
    assert_array_equal(np.flatnonzero(result.violation.any(axis=0)), [2])


def test_cuts_count_what_a_source_feeds(gas_net, tmp_path):
    def most_mw(net):
        """The town's draw at which the cuts come to rest, from far above it."""
        limits, x = GasLimits(own_gas(net, tmp_path).grid), np.array([0, 0, 150.0, 0, 0, 0])
        for _ in range(20):
            rows, upper = limits.cuts(x)
            x[2] = (upper / rows[:, 2]).min(initial=x[2])
        assert not limits.broken(x[None])[0] and limits.broken(1.02 * x[None])[0]
        return x[2]

    without_mw = most_mw(gas_net)
    pandapipes.create_source(gas_net, 15, 30 / GasProperties().mj_per_kg)
    assert most_mw(gas_net) == pytest.approx(without_mw + 30, rel=0.01)


def test_a_gas_net_without_geodata_shares_all_cells_draws_as_its_sinks_do(gas_net, tmp_path):
    placed = pressures(own_gas(gas_net, tmp_path).grid)
    for geodata in (gas_net.junction_geodata / 1e6, gas_net.junction_geodata.iloc[:0]):
        gas_net.junction_geodata = geodata
        plan = own_gas(gas_net, tmp_path)
        assert pressures(plan.grid) == pytest.approx(placed)
        assert plan.layers["gas_nodes"].within(CELLS.union_all()).all()
        assert any("its map is a drawing" in note.text for note in plan.notes)
