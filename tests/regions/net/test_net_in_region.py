"""A user's net under a region's own demand, and a region folder's lower voltages."""

import json

import geopandas as gpd
import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose

import hyflow
from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import write_scenario
from tests.regions.net.made_up_nets import LINE, TWO_HOURS, by_name, feeder, run

QUIET = (*TWO_HOURS, "flows.audited_steps=0")
TOWN = '1,Town,10000,4000,4000,"POLYGON ((15 48,15.1 48,15.1 48.05,15 48.05,15 48))"'


def region(folder, net=None, demand="households,10\nindustry,10", manifest="", **files):
    files = {
        "region.yaml": f"timezone: Europe/Berlin\nyear: 2019\nseries: {{electricity_price: 40}}\n{manifest}",
        "scenario.yaml": "region: .\nprofiles: {sector_patterns: {flat: constant}}\n"
        f"demand: {{distribution_loss_share: 0}}\npower: {{load_power_factor: 1{', net: net.json' if net else ''}}}",
        "municipalities.csv": f"code,name,population,households,jobs,wkt\n{TOWN}",
        "demand.csv": f"sector,gwh\n{demand}",
        "substations.csv": "name,voltage_kv,lon,lat\nUnused,110,15.05,48.025",
    } | {f"{name}.csv": text for name, text in files.items()}
    for name, text in files.items():
        (folder / name).write_text(text + "\n")
    if net:
        pp.to_json(net, str(folder / "net.json"))
    return folder


def substation(setpoint_pu):
    net = pp.create_empty_network()
    for name, kv, lon in (("Grid", 110, 15.01), ("High", 110, 15.05), ("Low", 20, 15.05)):
        pp.create_bus(net, kv, name, geodata=(lon, 48.02))
    pp.create_ext_grid(net, 0, setpoint_pu)
    pp.create_line(net, 0, 1, 4, LINE)
    pp.create_transformer_from_parameters(net, 1, 2, 25, 110, 20, 0.25, 14, 0, 0, name="T1")
    pp.create_load(net, 2, 30)
    pp.runpp(net, numba=False)
    return net


def test_demand_is_drawn_below_the_transformer_at_the_nets_set_point(tmp_path):
    net = substation(0.97)
    result = run(region(tmp_path, net, "flat,262.8"), tmp_path / "run", *QUIET)
    assert_allclose(result.series("bus_voltage_pu").iloc[0], net.res_bus["vm_pu"], atol=1e-6)
    assert result.series("line_loading_percent")["T1"].iloc[0] == pytest.approx(
        net.res_trafo["loading_percent"][0], abs=1e-3
    )
    assert result.summary["problems"] == {"overloaded_branches": ["T1"]}


def test_a_folders_transformer_to_20_kv_carries_all_demand_and_has_no_compensator(tmp_path):
    folder = region(
        tmp_path,
        demand="flat,262.8",
        substations="name,voltage_kv,lon,lat,kind\nGrid,110,15.01,48.02,border\nHigh,110,15.05,48.02,\nLow,20,15.05,48.02,",
        lines="from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,c_nf_per_km,max_i_ka\nGrid,High,4,0.1188,0.39,9,0.645",
        transformers="name,hv_bus,lv_bus,rating_mva\nT1,High,Low,25",
    )
    result = run(folder, tmp_path / "run", *QUIET)
    assert_allclose(result.series("bus_voltage_pu").iloc[0], substation(1.03).res_bus["vm_pu"], atol=1e-6)

    write_scenario(hyflow.load_scenario(folder), stored := tmp_path / "stored.yaml")
    stored.write_text(stored.read_text().replace("  support_from_kv: null\n", ""))
    assert hyflow.load_scenario(stored).power.support_from_kv == 0


@pytest.mark.parametrize(("settings", "cells"), [((), 4), (("cells.merge_km=3",), 1)])
def test_a_feeders_demand_is_shared_as_its_loads_are(settings, cells, tmp_path):
    result = run(region(tmp_path, feeder()), tmp_path / "run", *QUIET, *settings)
    draw_mw = result.series("bus_draw_mw").iloc[0]
    assert result.summary["cells"] == cells
    assert_allclose(draw_mw / draw_mw.sum(), np.array([0, 2, 0.1, 0.1, 0.1]) / 2.3, atol=1e-5)
    assert result.layer("cells")["electricity_gwh"].sum() == pytest.approx(20)


def test_the_regions_crs_reaches_the_net(tmp_path):
    wanted = gpd.GeoSeries.from_xy([15.01, 15.03, None, 15.07, 15.09], [48.025] * 5, crs=4326).to_crs(31287)
    places = [None if bus == 2 else (point.x, point.y) for bus, point in enumerate(wanted)]
    files = "files:" + "".join(f"\n  {n}: {{file: {n}.csv, crs: EPSG:4326}}" for n in ("municipalities", "substations"))
    built = hyflow.check(region(tmp_path, feeder(places=places), manifest=f"crs: EPSG:31287\n{files}"))
    assert_allclose(built.layers["substations"].to_crs(4326).geometry.x, [15.01, 15.03, 15.05, 15.07, 15.09], atol=1e-4)
    assert any("between their neighbours: B2" in note.text for note in built.notes)


@pytest.mark.parametrize(
    ("places", "message"),
    [([(15.01, 48.02), (-70.0, 48.02)], "bus 1 has no place in or near"), ([None, None], "hyflow init")],
)
def test_a_net_elsewhere_is_refused(places, message, tmp_path):
    with pytest.raises(hyflow.InputError, match=message):
        hyflow.check(region(tmp_path, feeder((1,), places)))


def test_a_class_that_the_file_names_is_not_imported(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("import pathlib\npathlib.Path(__file__).with_suffix('.ran').touch()\n")
    monkeypatch.syspath_prepend(tmp_path)
    content = json.loads((region(tmp_path, feeder()) / "net.json").read_text())
    content["_object"]["name"] = {"_module": "planted", "_class": "Anything", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(content))
    assert len(hyflow.check(tmp_path).system.power.bus_names) == 5
    assert not (tmp_path / "planted.ran").exists()


def test_borders_hold_their_angles_unless_the_scenario_sets_their_flows(tmp_path):
    net = feeder()
    pp.create_ext_grid(net, 4, name="East")
    net.load["q_mvar"] = 0.0
    pp.runpp(net, numba=False)
    folder = region(tmp_path, net, f"flat,{2.3 * 8.76}")
    assert_allclose(
        run(folder, tmp_path / "a", *QUIET).series("border_import_mw").iloc[0],
        by_name(net, "ext_grid", "p_mw"),
        atol=1e-4,
    )
    shared = run(folder, tmp_path / "b", *QUIET, "power.border_shares={East: 1}").series("border_import_mw").iloc[0]
    assert shared["B0"] == pytest.approx(0, abs=1e-5)


REINFORCED = "power.reinforcement={enabled: true, max_loading: 0.1}"


@pytest.mark.parametrize("part", [(), ("part.cells=[Windkamm, Kreuzfeld]", REINFORCED)])
def test_an_exported_net_gives_the_same_run(part, tmp_path):
    built = build_system(hyflow.load_scenario("demo"))
    shifted = built.layers["lines"].query("voltage_kv == 380")["name"].iloc[0]
    settings = (*QUIET, *part, "flows.gas=false", "flows.heat=false", f'power.branches."{shifted}".max_shift_deg=20')
    first = run("demo", tmp_path / "first", *settings)
    net = hyflow.export(first, out=tmp_path / "net.json").path
    again = run("demo", tmp_path / "again", *settings[:-1], f"power.net={net}")
    for name in (
        "exchange_mw",
        "bus_draw_mw",
        "bus_voltage_pu",
        "line_loading_percent",
        "nodal_price",
        "border_import_mw",
    ):
        stored, read_back = first.series(name), again.series(name)
        assert sorted(stored) == sorted(read_back)
        assert_allclose(
            read_back[stored.columns], stored, atol=1e-3 if name != "bus_voltage_pu" else 1e-6, err_msg=name
        )


def test_a_measured_bus_leaves_the_others_of_its_cell_as_they_are(tmp_path):
    (tmp_path / "bus.txt").write_text("time,B2 [MW]\n2019-01-21 17:00,0.7\n2019-01-21 18:00,-0.2\n")
    folder = region(tmp_path, feeder(), f"flat,{2.3 * 8.76}")
    result = run(folder, tmp_path / "run", *QUIET, "cells.merge_km=3", f"measured.buses={tmp_path / 'bus.txt'}")
    assert_allclose(result.series("bus_draw_mw"), [[0, 2, 0.7, 0.1, 0.1], [0, 2, -0.2, 0.1, 0.1]], atol=1e-5)
    assert_allclose(result.series("exchange_mw").sum(axis=1), [2.9, 2.0], atol=1e-5)
