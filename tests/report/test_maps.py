from xml.etree import ElementTree

import numpy as np
import pandapower as pp
import pyogrio
import pytest
from matplotlib.image import imread

import hyflow


def test_the_layers_hold_the_runs_figures(demo_run):
    cells, lines = (demo_run.layer(name).set_index("name") for name in ("cells", "lines"))
    assert cells["cost_eur"].sum() == pytest.approx(demo_run.summary["cost_eur"], rel=1e-5)
    assert cells["generation_gwh"].sum() == pytest.approx(sum(demo_run.summary["energy_gwh"]["generation"].values()))
    loading = demo_run.series("line_loading_percent")[lines.index]
    np.testing.assert_allclose(lines["max_loading_percent"], loading.max())
    np.testing.assert_allclose(lines["congested_hours"], (loading > 80).sum() / 4)
    assert lines["congested_hours"].max() > 0
    assert (demo_run.layer("gas_pipes")["min_pressure_bar"] > 0).all()


def test_the_layers_in_time_follow_the_chosen_period(awkward_run, hyflow_cli):
    period = ("2019-06-17 06:00", "2019-06-17 09:00")
    hyflow.write_report(awkward_run, start=period[0], end=period[1])
    timed = awkward_run.layer("cells_in_time").pivot(index="start", columns="name", values="exchange_mw")
    hourly = awkward_run.series("exchange_mw", *period).resample("h").mean()
    assert list(timed.index) == list(hourly.index)
    np.testing.assert_allclose(timed, hourly[timed.columns], atol=1e-3)
    status, printed = hyflow_cli("report", awkward_run.folder, "--start", "2020-01-01")
    assert status == 2 and "the run goes from 2019-06-17" in printed


def test_the_project_steps_through_a_day_by_the_hour(demo_run):
    times = ElementTree.parse(demo_run.folder / "hyflow.qgs").find("ProjectTimeSettings")
    assert times.attrib == {"timeStep": "60", "timeStepUnit": "min"}  # QGIS takes a unit's name, and not its number
    start, end = (np.datetime64(time.text.removesuffix("Z")) for time in times.find("TemporalRange"))
    assert end - start == np.timedelta64(24, "h")


def test_qgis_opens_and_draws_the_project(demo_run, open_in_qgis, tmp_path):
    found = open_in_qgis(demo_run.folder)
    assert sum(found["classes"]["Cells/Cells: Earnings (EUR)"].values()) == demo_run.summary["cells"]
    assert {"Power", "Gas", "Heat", "Cells", "In time"} <= set(found["groups"])
    assert found["stored"]["lines"]["renderer"] == "graduatedSymbol"
    assert found["stored"]["lines"]["aliases"]["max_loading_percent"] == "Max loading (%)"
    assert found["cells_in_first_hour"] == demo_run.summary["cells"]
    assert found["frame_seconds"] == 3600
    assert found["frames"] == 24
    for picture in ("map", "hour"):
        assert (imread(tmp_path / f"{picture}.png")[..., :3] < 0.99).any(axis=-1).mean() > 0.3


def test_a_users_own_layer_outlasts_a_new_report(awkward_run):
    remarks = awkward_run.layer("cells")[["name", "geometry"]].assign(remark="mine")
    remarks.to_file(awkward_run.folder / "hyflow.gpkg", layer="remarks")
    hyflow.write_report(awkward_run)
    assert awkward_run.layer("remarks")["remark"].eq("mine").sum() == len(remarks)


def test_a_cells_earnings_are_those_of_its_devices_without_its_demand(demo_run):
    cells, devices = demo_run.layer("cells").set_index("name"), demo_run.layer("devices")
    assert list(devices["device"]) == list(demo_run.devices["device"])
    bought = -devices[devices["kind"].isin(["demand", "load"])].groupby("cell")["cash_eur"].sum()
    stored = devices.groupby("cell")["stored_worth_change_eur"].sum()
    expected = bought.reindex(cells.index, fill_value=0) - cells["cost_eur"] + stored[cells.index]
    np.testing.assert_allclose(cells["earnings_eur"], expected[cells.index], atol=1e-5 * cells["cost_eur"].abs().max())


def test_the_project_of_a_drawing_shows_the_whole_net_at_no_place(tmp_path):
    net = pp.create_empty_network()
    high, middle, end = (pp.create_bus(net, kv, name=name) for kv, name in ((110, "A"), (20, "B"), (20, "C")))
    pp.create_ext_grid(net, high)
    pp.create_transformer(net, high, middle, "25 MVA 110/20 kV")
    pp.create_line(net, middle, end, 2, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_load(net, end, 1)
    pp.to_json(net, str(tmp_path / "net.json"))
    _, folder = hyflow.build(hyflow.init(tmp_path / "region", tmp_path / "net.json"), tmp_path / "build")
    project = ElementTree.parse(folder / "hyflow.qgs").getroot()
    assert project.find("projectCrs") is None and "a drawing" in project.findtext("title")
    ticked = project.findall(".//layer-tree-layer[@checked='Qt::Checked']")
    assert {leaf.get("source").rpartition("=")[2] for leaf in ticked} == {"substations", "transformer_links", "lines"}
    link, buses = (
        pyogrio.read_dataframe(folder / "hyflow.gpkg", name) for name in ("transformer_links", "substations")
    )
    assert set(buses["name"][buses.intersects(link.geometry[0])]) == {"A", "B"}
