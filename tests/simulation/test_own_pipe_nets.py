"""Runs on users' pandapipes nets, held to `pipeflow` on those nets. All but Schutterwald's are made up."""

import geopandas as gpd
import numpy as np
import pandapipes
import pandapipes.networks
import pytest
from numpy.testing import assert_allclose

from hyflow.assembly.build import build_system
from hyflow.assembly.pipes.net_comparison import compare_pipe_nets, gas_differences, heat_differences
from hyflow.assembly.scenario_files import load_scenario
from hyflow.errors import InputError
from hyflow.io.nets.net_file import read_net_tables
from hyflow.regions.pipe_nets.fluid import gas_properties
from hyflow.regions.pipe_nets.net import is_pipe_net, read_pipe_net
from hyflow.regions.pipe_nets.writer import write_pipe_net_region
from hyflow.settings.gas import GasSettings
from hyflow.settings.heat import HeatSettings
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess

BRIEF = ["flows.power=false", "flows.audited_steps=0"]
WEST, EAST, NORTH = (15.01, 48.02), (15.08, 48.02), (15.06, 48.04)


def saved(net, folder):
    pandapipes.to_json(net, folder / "net.json")
    return folder / "net.json"


def village(folder, net, gwh, sites=(WEST,), crs="EPSG:4326"):
    """A region with a constant demand, a cell around each site, and a scenario of two hours on the net."""
    topic, carrier = ("gas", "gas") if net.fluid.is_gas else ("heat", "district_heat")
    saved(net, folder)
    outline = gpd.GeoSeries.from_wkt(["POLYGON ((15 48,15.1 48,15.1 48.05,15 48.05,15 48))"], crs=4326).to_crs(crs)
    points = gpd.GeoSeries.from_xy(*np.array(sites).T, crs=4326).to_crs(crs)
    files = {
        "municipalities.csv": f'name,population,households,jobs,wkt\nVillage,700,300,200,"{outline[0].wkt}"',
        "substations.csv": "name,voltage_kv,x,y\n" + "".join(f"S{n},20,{p.x},{p.y}\n" for n, p in points.items()),
        "demand.csv": f"sector,carrier,use,gwh\nflat,{carrier},other,{gwh}",
        "region.yaml": f"timezone: Europe/Vienna\nyear: 2019\ncrs: {crs}\n"
        "series: {electricity_price: 40, gas_price: 20, temperature_c: 2}",
        "scenario.yaml": "region: .\nstart: 2019-01-21\nend: 2019-01-21 02:00\nstep: 1h\ncells: {merge_km: 0}\n"
        f"profiles: {{sector_patterns: {{flat: constant}}}}\n{topic}: {{net: net.json}}",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def run(folder, *overrides):
    return simulate(load_scenario(folder, [*BRIEF, *overrides]), folder / "run", InProcess())


def first(finished, name):
    return finished.series(name).iloc[0].to_numpy()


def gas_line(east=(15.09, 48.02)):
    """A small sink near the entry, and a large one behind 6 km."""
    net = pandapipes.create_empty_network(fluid="hgas", add_stdtypes=False)
    pandapipes.create_junctions(net, 3, 1, 283.15, geodata=[WEST, (15.012, 48.02), east])
    pandapipes.create_pipes_from_parameters(net, [0, 1], [1, 2], [0.15, 6], [100, 80], k_mm=0.1)
    pandapipes.create_sinks(net, [1, 2], [0.005, 0.043])
    pandapipes.create_ext_grid(net, 0, 1, 283.15)
    return net


def heat_circuit(xy, ends, length_km, diameter_mm, watts, kg_per_s=1.0):
    """Supply junctions and pipes, and then the return's. The pump is at the first; `watts` are by junction."""
    net, count = pandapipes.create_empty_network(fluid="water", add_stdtypes=False), len(xy)
    for _ in ("supply", "return"):
        nodes = pandapipes.create_junctions(net, count, 6, 340, geodata=xy)
        pandapipes.create_pipes_from_parameters(
            net, *nodes[np.array(ends).T], length_km, diameter_mm, k_mm=0.2, u_w_per_m2k=1.0, text_k=283.15
        )
    taking = np.flatnonzero(watts)
    pandapipes.create_heat_consumers(net, taking, taking + count, np.array(watts)[taking], kg_per_s)
    pandapipes.create_circ_pump_const_pressure(net, count, 0, 6, 2, 350)
    return net


def ring():
    return heat_circuit([WEST, EAST, NORTH], [(0, 1), (1, 2), (0, 2)], [1, 1, 1.5], 80, [1e5, 3e5, 1e5], 2.0)


def long_house_connection():
    return heat_circuit([WEST, (15.011, 48.02), (15.024, 48.02)], [(0, 1), (1, 2)], [0.1, 1], 50, [0, 1e5, 100])


def pipeflow(net, mode):
    pandapipes.pipeflow(net, mode=mode, use_numba=False, iter=100)
    return net.res_junction["p_bar"], net.res_pipe["mdot_from_kg_per_s"], net.res_junction["t_k"] - 273.15


def test_a_cell_draws_gas_at_all_its_sinks(tmp_path):
    net = gas_line()
    pressure_bar = first(run(village(tmp_path, net, 20)), "gas_pressure_bar")
    assert pressure_bar.min() == pytest.approx(0.51, abs=0.005)
    assert_allclose(pressure_bar, pipeflow(net, "hydraulics")[0], atol=2e-3)


def test_a_cell_that_the_gas_only_passes_draws_none(tmp_path):
    finished = run(village(tmp_path, gas_line(), 10, [WEST, (15.05, 48.02), (15.09, 48.02)]))
    assert list(first(finished, "gas_draw_mw") > 0) == [True, False, True]
    assert first(finished, "gas_entry_mw").sum() == pytest.approx(1e4 / 8760)


def test_a_cell_without_a_pump_gets_its_heat_through_the_main(tmp_path):
    finished = run(village(tmp_path, heat_circuit([WEST, EAST], [(0, 1)], 5, 50, [1e6, 1e6]), 17.52, [WEST, EAST]))
    feed_mw = first(finished, "heat_feed_mw")
    assert feed_mw[0] > 2 * 1.12 and feed_mw[1] == 0
    assert first(finished, "heat_flow_kg_per_s")[0] > 5
    assert not first(finished, "heat_shortage_mw").any()
    assert first(finished, "heat_violation").any()  # so thin a main needs far more than 25 bar


def test_a_cell_without_a_pump_gets_no_boiler_when_demand_grows(tmp_path):
    folder = village(tmp_path, ring(), 4, [WEST, EAST])
    cells = build_system(load_scenario(folder, ["demand.factors.all=2"])).system.cells
    assert [bool(cell.hub.converters or cell.hub.flexible_loads) for cell in cells] == [True, False]


def test_heat_that_cannot_arrive_is_unserved_and_the_return_needs_no_geodata(tmp_path):
    net = long_house_connection()
    net.junction_geodata.loc[3:] = np.nan
    finished = run(village(tmp_path, net, 0.877))
    assert first(finished, "heat_return_c").min() == pytest.approx(10)
    assert first(finished, "heat_undelivered_mw").sum() == pytest.approx(100e-6, rel=0.02)


def test_a_ring_across_two_cells_equals_pandapipes(tmp_path):
    net = ring()
    finished = run(village(tmp_path, net, 4.38, [WEST, EAST]), "heat.set_points=net", "heat.distribution_loss_share=0")
    west_mw, east_mw = first(finished, "heat_demand_mw")
    scale = np.array([west_mw / 0.1, east_mw / 0.4, east_mw / 0.4])
    net.heat_consumer[["qext_w", "controlled_mdot_kg_per_s"]] *= scale[:, None]
    bar, flow, celsius = pipeflow(net, "bidirectional")
    assert flow[:3].abs().min() > 0.1
    assert_allclose(first(finished, "heat_flow_kg_per_s"), flow[:3], atol=1e-3)
    assert_allclose(first(finished, "heat_pressure_bar"), bar[:3], atol=1e-3)
    assert_allclose(first(finished, "heat_supply_c"), celsius[:3], atol=0.02)
    assert_allclose(first(finished, "heat_return_c"), celsius[3:], atol=0.05)


@pytest.mark.parametrize("make", [gas_line, ring])
def test_the_regions_crs_reaches_the_net(tmp_path, make):
    net = make()
    points = gpd.GeoSeries.from_xy(*net.junction_geodata.to_numpy(float).T, crs=4326)
    net.junction_geodata[["x", "y"]] = points.to_crs(3857).get_coordinates().to_numpy()
    built = build_system(load_scenario(village(tmp_path, net, 4, [WEST, EAST], "EPSG:3857")))
    nodes = built.layers["gas_nodes" if net.fluid.is_gas else "heat_nodes"]
    assert nodes.crs != "EPSG:3857"
    assert_allclose(nodes.to_crs(4326).get_coordinates(), points[:3].get_coordinates(), atol=1e-7)


def run_alone(net, folder):
    write_pipe_net_region(saved(net, folder), folder / "region")
    return run(folder / "region", "end=2023-01-16 02:00")


def test_schutterwalds_gas_net_runs_as_in_pandapipes(tmp_path):
    net = pandapipes.networks.schutterwald_gas()
    finished, (bar, flow, _) = run_alone(net, tmp_path), pipeflow(net, "hydraulics")
    assert_allclose(first(finished, "gas_pressure_bar"), bar, atol=1e-6)
    assert_allclose(first(finished, "gas_flow_mw") / finished.gas.properties.mj_per_kg, flow, atol=1e-6)


def test_schutterwalds_heat_net_runs_as_in_pandapipes(tmp_path):
    net = pandapipes.networks.schutterwald_heat()
    net.junction["name"], net.pipe["name"] = net.junction.index.astype(str), net.pipe.index.astype(str)
    finished, (bar, flow, celsius) = run_alone(net, tmp_path), pipeflow(net, "bidirectional")
    junctions, pipes = (list(map(int, names)) for names in (finished.heat.node_names, finished.heat.pipe_names))
    assert len(junctions) > 200
    assert_allclose(first(finished, "heat_flow_kg_per_s"), flow[pipes], atol=1e-5)
    assert_allclose(first(finished, "heat_pressure_bar"), bar[junctions], atol=2e-3)
    assert_allclose(first(finished, "heat_supply_c"), celsius[junctions], atol=0.03)
    at_pump_c = first(finished, "heat_return_c")[finished.heat.main_nodes[0]]
    assert at_pump_c == pytest.approx(net.res_circ_pump_pressure["t_from_k"].item() - 273.15, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_gas_nets_with_hills_fittings_and_sources_equal_pandapipes(tmp_path, seed):
    rng, net = np.random.default_rng(seed), pandapipes.create_empty_network(fluid="hydrogen", add_stdtypes=False)
    pandapipes.create_junctions(net, 9, 4, 290, rng.uniform(0, 500, 9))
    ends = np.array([*((rng.integers(node), node) for node in range(1, 8)), (2, 7), (1, 6)])
    pandapipes.create_pipes_from_parameters(
        net, *ends.T, rng.uniform(1, 3, 9), 80, loss_coefficient=rng.uniform(0, 50, 9)
    )
    pandapipes.create_sinks(net, range(1, 9), rng.uniform(0, 0.01, 8), scaling=0.7)  # the last is cut off
    pandapipes.create_source(net, 5, 0.01)
    pandapipes.create_ext_grid(net, 0, 4, 290)
    read = read_pipe_net(saved(net, tmp_path))
    assert max(gas_differences(read, GasSettings(properties=gas_properties(read))).values()) < 1e-6
    assert gas_differences(read, GasSettings())["bar"] > 0.01


def test_every_kind_of_consumer_takes_the_flow_that_it_does_in_pandapipes(tmp_path):
    net = ring()
    net.fluid = pandapipes.create_constant_fluid("water", "liquid", density=980, viscosity=4e-4, heat_capacity=4190)
    net.junction["height_m"], net.pipe["loss_coefficient"] = [0, 12, -8] * 2, 30
    pandapipes.create_heat_consumer(net, 1, 4, qext_w=5e4, deltat_k=25)
    pandapipes.create_heat_consumer(net, 2, 5, qext_w=5e4, treturn_k=320)
    pandapipes.create_heat_consumer(net, 2, 5, controlled_mdot_kg_per_s=0.5, deltat_k=20)
    behind = pandapipes.create_junction(net, 6, 340, 12)
    pandapipes.create_flow_control(net, 1, behind, 0.7)
    pandapipes.create_heat_exchanger(net, behind, 4, qext_w=4e4, inner_diameter_mm=50)
    found = heat_differences(read_pipe_net(saved(net, tmp_path)), HeatSettings())
    assert max(found.values()) < 1e-4


def test_the_check_shows_a_return_that_is_unlike_the_supply(tmp_path):
    net = ring()
    net.pipe.loc[3:, "u_w_per_m2k"] = 5
    (sentence,) = compare_pipe_nets(load_scenario(village(tmp_path, net, 4)))
    assert float(sentence.split(" K in the return")[0].split()[-1]) > 1
    assert "the run replaces these set points" in sentence


def test_a_net_alone_keeps_real_degrees_and_draws_the_rest(tmp_path):
    net = gas_line()
    assert is_pipe_net(read_net_tables(saved(net, tmp_path)))
    for name, is_drawing in (("real", False), ("schematic", True)):
        write_pipe_net_region(saved(net, tmp_path), tmp_path / name)
        notes = build_system(load_scenario(tmp_path / name)).notes
        assert any("a drawing" in note.text for note in notes) == is_drawing
        net.junction_geodata[["x", "y"]] = [[0, 0], [1, 0], [2, 1]]


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("circ_pump_pressure", "in_service", False, "no pipe leads from a circulation pump"),
        ("circ_pump_pressure", "t_flow_k", 80.0, "no warmer than the pipes' text_k"),
        ("circ_pump_pressure", "plift_bar", np.nan, "each network needs a circ_pump_pressure"),
        ("heat_consumer", "in_service", False, "it is no district-heat net"),
    ],
)
def test_a_net_that_cannot_run_alone_is_refused_before_anything_is_written(tmp_path, table, column, value, message):
    net = ring()
    net[table][column] = value
    with pytest.raises(InputError, match=message):
        write_pipe_net_region(saved(net, tmp_path), tmp_path / "region")
    assert not (tmp_path / "region").exists()
