"""What a planner sets in a scenario on a made-up net."""

import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hyflow
from hyflow.assembly.build import build_system, fingerprint_of
from tests.regions.net.made_up_nets import CABLE, TWO_HOURS, feeder, region_of, run

NO_AUDIT = "flows.audited_steps=0"


@pytest.fixture(scope="module")
def ring():
    net = feeder()
    pp.create_line(net, 0, 4, 3, CABLE)
    pp.create_sgen(net, 3, 12, name="Windmill")
    net.bus["name"], net.line["name"] = None, range(10, 15)
    net.line.loc[3, "x_ohm_per_km"] = 0.0
    pp.runpp(net, numba=False, init="flat")
    return net


@pytest.fixture(scope="module")
def region(ring, tmp_path_factory):
    return region_of(ring, tmp_path_factory.mktemp("ring"))


def test_a_piece_of_a_net_carries_what_it_does_in_the_whole(ring, region, tmp_path):
    result = run(region, tmp_path, *TWO_HOURS, NO_AUDIT, "part.cells=[1, 2]", "growth.cars.per_household=1")
    loading = result.series("line_loading_percent")
    assert_allclose(loading[["10", "11", "12"]].iloc[0], ring.res_line["loading_percent"][:3], atol=1e-3)
    assert any("no households" in note["text"] for note in result.summary["notes"])


def test_a_line_without_reactance_is_solved_by_pandapower_too(ring, region, tmp_path):
    result = run(region, tmp_path, *TWO_HOURS, "flows.audited_steps=1")
    assert_allclose(result.series("bus_voltage_pu").iloc[0], ring.res_bus["vm_pu"], atol=1e-6)
    assert result.summary["checks"]["max_audit_voltage_error_pu"] < 1e-6


def test_numbers_are_names_unless_they_have_a_point(region, tmp_path):
    (tmp_path / "more.yaml").write_text(
        f"extends: {region / 'scenario.yaml'}\n"
        "equipment: {2: {7: {technology: load, capacity_mw: 1, bus: 2}}}\n"
        "outages: {14: {}}\n"
        "power: {branches: {11: {open: true}}, new_lines: {15: {from_bus: 0, to_bus: 3, voltage_kv: 20}}}\n"
    )
    result = run(tmp_path / "more.yaml", tmp_path / "run", *TWO_HOURS, NO_AUDIT, "equipment.2.7.capacity_mw=3")
    assert result.series("bus_draw_mw")["2"].iloc[0] == pytest.approx(3.1)
    assert (result.series("line_loading_percent")[["11", "14", "15"]].iloc[0] > 5).tolist() == [False, False, True]
    with pytest.raises(hyflow.InputError, match="Put the name in quotes"):
        hyflow.load_scenario(region, "equipment.2.battery.bus=1.10")


def test_files_of_another_year_run_with_the_period_that_the_refusal_names(region, tmp_path):
    hours = pd.date_range("2024-03-04", periods=3, freq="h", name="time")
    pd.DataFrame({"price": [70, 80, 90]}, hours).to_csv(tmp_path / "prices.csv")
    pd.DataFrame({"Load 1 [kW]": [100, 200, 300]}, hours).to_csv(tmp_path / "loads.csv")
    files = [f"series.electricity_price={tmp_path / 'prices.csv'}", f"measured.loads={tmp_path / 'loads.csv'}"]
    with pytest.raises(hyflow.InputError) as refusal:
        run(region, tmp_path / "refused", *files, "step=1h")
    period = [f"{key}={time}" for key, time in re.findall(r"`(start|end)` to (\S+ [\d:]+)", str(refusal.value))]
    result = run(region, tmp_path / "run", *files, *period, "step=1h", NO_AUDIT)
    assert_allclose(result.series("bus_draw_mw")["1"], [0.1, 0.2, 0.3], atol=1e-6)
    assert_allclose(result.series("totals")["reference_price"], [70, 80, 90])


def test_a_generator_that_is_out_holds_no_voltage(tmp_path):
    net = feeder()
    pp.create_gens(net, [1, 2, 3, 4, 4], [1, 1, 1, 1, 0], name=["Out", "Removed", "Paused", "Smaller", "Condenser"])
    pp.create_gen(net, 0, 1, name="At the border")
    changes = [
        "outages={Out: {}, Paused: {start: 2019-01-01 06:00}, Condenser: {}, At the border: {}}",
        "equipment={B2: {Removed: {capacity_mw: 0}}, B4: {Smaller: {capacity_mw: 0.5}}}",
    ]
    built = build_system(hyflow.load_scenario(region_of(net, tmp_path), [*changes, "step=1h"]))
    assert_allclose(built.system.power.held_pu, [1, np.nan, np.nan, 1, 1])
    assert any("even while their generators are out: B3." in note.text for note in built.notes)


def test_a_change_in_a_folder_of_pypsa_tables_gives_a_new_build(tmp_path):
    scenario, found = hyflow.load_scenario("demo", f"power.net={tmp_path}"), set()
    for kv in (20, 110):
        (tmp_path / "buses.csv").write_text(f"name,v_nom\nA,{kv}\n")
        found.add(fingerprint_of(scenario))
    assert len(found) == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"in_service": False}, "has no bus in service"),
        ({"in_service": np.arange(5) > 0}, "has no external grid"),
        ({"min_vm_pu": 1.1, "max_vm_pu": 0.9}, "min_vm_pu above its max_vm_pu"),
    ],
)
def test_faulty_buses_are_named(ring, columns, message, tmp_path):
    net = pp.pandapowerNet({**ring, "bus": ring.bus.assign(**columns)})
    with pytest.raises(hyflow.InputError, match=message):
        region_of(net, tmp_path)
