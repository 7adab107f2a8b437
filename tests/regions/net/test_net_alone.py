"""A region from a net alone, judged by pandapower on the user's own net."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import hyflow
from hyflow.assembly.build import build_system
from hyflow.assembly.power.net_comparison import compare_with_pandapower
from hyflow.geo.drawing import drawn
from hyflow.io.nets.power_net import read_power_net
from tests.regions.net.made_up_nets import TWO_HOURS, by_name, everything, feeder, region_of, run


def compared(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    return compare_with_pandapower(read_power_net(tmp_path / "net.json"))


def notes_of(result):
    return " ".join(note["text"] for note in result.summary["notes"])


@pytest.fixture(scope="module")
def net():
    net = everything()
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return net


@pytest.fixture(scope="module")
def region(net, tmp_path_factory):
    return region_of(net, tmp_path_factory.mktemp("net"))


@pytest.fixture(scope="module")
def result(region):
    return run(region, region.parent / "run", *TWO_HOURS)


def test_each_step_equals_runpp_under_the_nets_names(net, result):
    names = [
        "North",
        "South",
        "1.1",
        "11",
        "C",
        "C (2)",
        "Coupled",
        "Beyond",
        "MV",
        "LV",
        "Tertiary",
        "Off",
        "Island",
        "39",
    ]
    assert_allclose(result.series("bus_voltage_pu")[names], [net.res_bus["vm_pu"]] * 2, atol=2e-7)
    loading = result.series("line_loading_percent").iloc[-1]
    assert_allclose(
        loading[[*(f"line {at}" for at in range(9)), "Capacitor"]], net.res_line["loading_percent"].fillna(0), atol=1e-4
    )
    assert_allclose(loading[["trafo 0", "trafo 1", "trafo 2", "Spare"]], net.res_trafo["loading_percent"], atol=1e-4)
    assert loading[["T3 hv", "T3 mv", "T3 lv"]].max() == pytest.approx(net.res_trafo3w["loading_percent"][0], abs=1e-4)
    assert loading["Coupler"] == pytest.approx(by_name(net, "switch", "loading_percent")["Coupler"], abs=1e-4)
    assert_allclose(result.series("border_import_mw").iloc[0], net.res_ext_grid["p_mw"], atol=1e-3)


def test_the_audit_and_the_balance_hold_and_a_load_without_supply_shows(result):
    checks = result.summary["checks"]
    assert checks["max_audit_voltage_error_pu"] < 1e-6
    assert result.series("checks")["power_balance_error_mw"].max() < 1e-5
    assert result.summary["problems"] == {"buses_that_no_border_reaches": ["Island"]}
    assert result.series("totals")["unserved_mw"].iloc[0] == pytest.approx(1)
    for word in ("drawing", "made up", "DC lines", "wards", "storages"):
        assert word in notes_of(result)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_varied_nets_equal_runpp(seed, tmp_path):
    found = compared(everything(seed), tmp_path)
    assert found.voltage_pu < 1e-7 and found.loading_points < 1e-4


def test_an_exported_step_solves_to_the_same_flow(net, result, tmp_path):
    exported = pp.from_json(str(hyflow.export(result, out=tmp_path / "step.json", single_circuits=True).path))
    pp.runpp(exported, numba=False)
    voltage_pu, loading = by_name(exported, "bus", "vm_pu"), by_name(exported, "trafo", "loading_percent")
    assert_allclose(voltage_pu, result.series("bus_voltage_pu").iloc[0][voltage_pu.index], atol=1e-6)
    assert_allclose(
        loading[["trafo 0 (1)", "trafo 1", "trafo 2", "Spare"]], net.res_trafo["loading_percent"], atol=1e-3
    )


def test_the_dc_flow_equals_rundcpp(net, result):
    from hyflow.grids.power.dc_power_flow import DCPowerFlow

    draw_mw, grid = result.series("bus_draw_mw").to_numpy(float), result.power
    flow_mw = pd.Series(DCPowerFlow(grid).flows_mw(draw_mw, np.zeros((2, 2)))[0], grid.branch_names)
    pp.rundcpp(net := everything(), numba=False, trafo_model="t")
    assert_allclose(flow_mw[["trafo 0", "trafo 1"]], net.res_trafo["p_hv_mw"][:2], atol=1e-3)


def taps(**values):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, [110, 20])
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 20, 5)
    tap = {"tap_side": "hv", "tap_pos": 5, "tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 0, 1, 40, 110, 20, 0.3, 12, 0, 0, **tap | values)
    return net


def test_a_tap_table_counts_and_a_tap_without_a_neutral_position_does_not(tmp_path):
    from hyflow.regions.net.grid import NetGrid

    net = taps(tap_dependency_table=True, id_characteristic_table=0, tap_step_percent=np.nan)
    row = {
        "id_characteristic": 0,
        "step": 5,
        "voltage_ratio": 1.075,
        "angle_deg": 0,
        "vk_percent": 14,
        "vkr_percent": 0.3,
    }
    net["trafo_characteristic_table"] = pd.DataFrame([row])
    for given, ratio, vk_percent in ((net, 1.075, 14), (taps(tap_neutral=np.nan), 1.0, 12)):
        pp.to_json(given, str(tmp_path / "net.json"))
        unit = NetGrid.of(read_power_net(tmp_path / "net.json")).transformers.iloc[0]
        assert (unit["ratio"], unit["vk_percent"]) == pytest.approx((ratio, vk_percent))


def test_a_static_var_compensator_keeps_its_power(tmp_path):
    net = taps()
    pp.create_svc(net, 1, 1, -10, 0.95, 135)
    assert compared(net, tmp_path).voltage_pu < 1e-7


def test_check_says_how_far_the_flow_is_where_an_option_is_not_used(tmp_path):
    net = feeder()
    pp.create_gen(net, 4, 0.1, 1.01, min_q_mvar=-0.1, max_q_mvar=0.1)
    pp.set_user_pf_options(net, enforce_q_lims=True)
    text = " ".join(note.text for note in hyflow.check(region_of(net, tmp_path)).notes)
    assert "enforce_q_lims is not used" in text and "within 0.01 pu of pandapower's voltages" in text


def test_max_loading_percent_is_the_limit_of_the_checks_and_of_redispatch(tmp_path):
    net = feeder((0.1, 0.1))
    pp.create_sgen(net, 2, 6, type="WT", name="Windmill")
    net.line["max_loading_percent"] = [100, 50]
    pp.runpp(net, numba=False)
    region = region_of(net, tmp_path)
    plain = run(region, tmp_path / "plain", *TWO_HOURS, "flows.audited_steps=0")
    assert plain.series("line_loading_percent")["L2"].iloc[0] == pytest.approx(
        net.res_line["loading_percent"][1], abs=1e-4
    )
    assert plain.summary["problems"] == {"overloaded_branches": ["L2"]}
    assert plain.series("checks")["overloaded_branches"].tolist() == [1, 1]
    managed = run(region, tmp_path / "managed", *TWO_HOURS, "flows.audited_steps=0", "clearing.enabled=true")
    assert managed.series("line_loading_percent")["L2"].between(42, 50).all()
    assert managed.series("totals")["generation_wind_mw"].between(3.5, 4.6).all()


def test_profiles_in_the_file_are_followed_through_the_change_of_the_clock(tmp_path):
    net = feeder((1, 2))
    times = pd.date_range("2016-10-29", "2016-11-01", freq="15min", tz="Europe/Berlin", inclusive="left")
    shape = np.random.default_rng(0).uniform(-0.1, 1.2, (3, len(times)))
    pp.create_sgen(net, 1, 3, name="Roofs")
    net.load["profile"], net.sgen["profile"] = "H0", "PV3"
    stamps = times.strftime("%d.%m.%Y %H:%M")
    net["profiles"] = {
        "load": pd.DataFrame({"time": stamps, "H0_pload": shape[0], "H0_qload": shape[1]}),
        "renewables": pd.DataFrame({"time": stamps, "PV3": shape[2]}),
    }
    result = run(region_of(net, tmp_path), tmp_path / "run", "end=2016-10-31", "flows.audited_steps=0")
    steps = len(result.index)
    assert steps == 196
    assert_allclose(result.series("bus_draw_mw")["B1"], (shape[0] - 3 * shape[2])[:steps], atol=1e-5)
    assert_allclose(result.series("bus_reactive_mvar")["B2"], 0.5 * shape[1, :steps], atol=1e-5)
    assert "generation_pv_mw" in result.series("totals")


def test_equipment_and_outages_name_the_nets_elements(region, tmp_path):
    changes = ["equipment.MV.Town.capacity_mw=6", "outages.Roofs={}", "power.branches.Spare.open=false"]
    result = run(region, tmp_path / "run", *TWO_HOURS, *changes, "flows.audited_steps=0")
    net = everything()
    town = net.load["name"] == "Town"
    net.load.loc[town, "scaling"] = 6 / net.load["p_mw"][town]
    net.sgen["in_service"], net.switch.loc[0, "closed"] = False, True
    pp.runpp(net, numba=False)
    assert_allclose(
        result.series("bus_voltage_pu")[["MV", "LV"]].iloc[0], by_name(net, "bus", "vm_pu")[["MV", "LV"]], atol=1e-6
    )


def test_storages_may_trade(region, tmp_path):
    folder = region_of(everything(), tmp_path)
    (folder / "region.yaml").write_text((folder / "region.yaml").read_text().replace(": given", ": market"))
    (store,) = (
        store
        for cell in build_system(hyflow.load_scenario(folder)).system.cells
        for store in cell.hub.storages.values()
    )
    assert (store.capacity, store.max_discharge, store.technology) == (8, 4, "battery")


@pytest.mark.parametrize(("scale", "is_real"), [(1, True), (50, False)])
def test_coordinates_are_a_place_only_if_they_fit_the_lines_lengths(scale, is_real, tmp_path):
    places = [(15 + 0.02 * scale * min(bus, 3), 48.0) for bus in range(5)]
    built = hyflow.check(region_of(feeder(places=[*places[:1], None, *places[2:]]), tmp_path))
    cells, buses = built.layers["cells"], built.layers["substations"]
    assert (
        list(cells["name"]) == list(buses["name"])
        and shapely.contains(cells.geometry.array, buses.geometry.array).all()
    )
    assert (buses.to_crs(4326).geometry[1].distance(shapely.Point(15.02, 48)) < 1e-4) == is_real
    assert any("schematic" in note.text for note in built.notes) != is_real


def test_a_drawing_keeps_neighbours_near_and_others_apart():
    links = np.array([(np.random.default_rng(bus).integers(max(0, bus - 5), bus), bus) for bus in range(1, 200)])
    xy = drawn(links, 203)
    distance = np.hypot(*(xy[:, None] - xy).T)
    assert np.median(distance[tuple(links.T)]) < 2 < np.median(distance) / 3
    assert distance[np.triu_indices(203, 1)].min() > 0.1


def test_a_net_that_nothing_feeds_is_refused_before_anything_is_written(tmp_path):
    net = feeder()
    net.ext_grid["in_service"] = False
    with pytest.raises(hyflow.InputError, match=r"given\.json: has no external grid"):
        region_of(net, tmp_path)
    assert not (tmp_path / "region").exists()


def test_measured_loads_buses_and_plants_replace_the_nets_values_and_keep_their_power_factor(tmp_path):
    net = feeder((2, 1, 0))
    pp.create_load(net, 2, 3, 0, name="Mill")
    pp.create_sgen(net, 3, 1, -0.2, name="Roofs")
    table = "time,{}\n2023-03-01 00:00,1000,{}\n2023-03-01 01:00,500,{}\n"
    (tmp_path / "loads.csv").write_text(table.format("Load 1 [kW],Load 3 [kW]", 100, 300))
    (tmp_path / "other.csv").write_text(table.format("B2 [kW],Roofs [kW]", 0, 2000))
    measured = {
        "loads": str(tmp_path / "loads.csv"),
        "buses": {"B2": {"file": str(tmp_path / "other.csv"), "column": "B2"}},
        "plants": {"Roofs": {"file": str(tmp_path / "other.csv"), "column": "Roofs"}},
    }
    period = ("year=2023", "start=2023-03-01", "end=2023-03-01 02:00", "step=1h", "flows.audited_steps=0")
    result = run(region_of(net, tmp_path), tmp_path / "run", *period, f"measured={json.dumps(measured)}")
    assert_allclose(result.series("bus_draw_mw")[["B1", "B2", "B3"]], [[1, 1, 0.1], [0.5, 0.5, -1.7]], atol=1e-6)
    assert_allclose(
        result.series("bus_reactive_mvar")[["B1", "B2", "B3"]], [[0.25, 1 / 16, 0], [0.125, 1 / 32, 0.4]], atol=1e-6
    )
