"""Hosting capacity, judged by pandapower on what `export` writes, and on the user's own net."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hyflow
from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.hosting.limit_use import Envelope
from hyflow.grids.power.to_pandapower import to_pandapower
from hyflow.regions.registry import load_published_capacity
from hyflow.report.studies.capacity import capacity_page
from hyflow.results.snapshot import RunStep
from hyflow.studies.planning.capacity.band import sampled_steps
from hyflow.studies.planning.capacity.flexible import flexible_mw
from hyflow.studies.planning.capacity.profiles import output_per_mw
from tests.regions.net.made_up_nets import CABLE, TWO_HOURS, feeder, region_of, run

SIDES = (("generation_mw", "", 1), ("load_mw", "load_", -1))


def solved(net, bus, fed_mw):
    added = pp.create_sgen(net, net.bus.index[net.bus["name"] == bus][0], fed_mw)
    pp.runpp(net, numba=False)
    net.sgen = net.sgen.drop(added)
    loading = pd.concat(net[f"res_{kind}"]["loading_percent"].set_axis(net[kind]["name"]) for kind in ("line", "trafo"))
    return loading, net.res_bus["vm_pu"].set_axis(net.bus["name"])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Ten hours of the demo, with a circuit out at noon."""
    outage = "outages={Auwald - Brückl 110 kV: {start: 2019-06-11 11:00, end: 2019-06-11 14:00, circuits: 1}}"
    return run(
        "demo",
        tmp_path_factory.mktemp("day") / "run",
        "start=2019-06-11 08:00",
        "end=2019-06-11 18:00",
        "step=1h",
        outage,
    )


@pytest.fixture(scope="module")
def found(day):
    before = contents(day.folder)
    result = hyflow.capacity(day, day.folder.parent / "capacity", band_steps=4, report=False)
    assert contents(day.folder) == before
    return result


def of_net(net, folder, *overrides, **options):
    result = hyflow.capacity(
        run(region_of(net, folder), folder / "run", *TWO_HOURS, *overrides), folder / "out", **options
    )
    return result.buses.set_index("bus"), result


@pytest.fixture(scope="module")
def nets(day):
    return {time: to_pandapower(RunStep(day, time).snapshot()) for time in day.index}


def test_a_firm_figure_fills_its_branch_in_the_exported_step(day, found, nets):
    buses = pd.read_csv(found.folder / "capacity.csv")
    substations = day.layer("substations")
    assert set(buses["bus"]) == set(substations["name"][substations["kind"] == "substation"])
    assert {11, 12, 13} & {time.hour for time in found.buses["load_limited_at"]}
    for _, row in buses.sample(5, random_state=1).iterrows():
        for column, prefix, sign in SIDES:
            net = nets[pd.Timestamp(row[f"{prefix}limited_at"])]
            loading, _ = solved(net, row["bus"], sign * row[column])
            assert 97 <= loading[row[f"{prefix}limited_by"]] <= loading.max() <= 100


def test_the_worst_of_all_steps_is_full_with_a_load_and_with_pv(day, found, nets):
    row, pv = found.buses.set_index("bus").loc["Brückl"], output_per_mw(day, [])["pv"]
    for fed_mw in (np.full(len(nets), -row["load_mw"]), row["pv_mw"] * pv):
        assert (
            97 <= max(solved(net, "Brückl", mw)[0].max() for net, mw in zip(nets.values(), fed_mw, strict=True)) <= 100
        )


def test_the_figures_with_droop_fill_the_runs_own_flow(day, found):
    inputs = [
        day.series(name).to_numpy(float)
        for name in ("bus_draw_mw", "bus_reactive_mvar", "bus_generation_mw", "border_mw")
    ]
    flows = [
        (steps, ACPowerFlow(day.power.in_topology(topology))) for steps, topology in day.power.topologies(day.index)
    ]
    for _, row in found.buses.iloc[::2].iterrows():
        for added_mw in (-row["generation_with_droop_mw"], row["load_with_droop_mw"]):
            given = [inputs[0] + added_mw * (np.array(day.power.bus_names) == row["bus"]), *inputs[1:]]
            results = [flow.solve(*(array[steps] for array in given)) for steps, flow in flows]
            use = max(
                max(result.loading_percent.max() / 100, 10 * np.abs(result.voltage_pu - 1).max()) for result in results
            )
            assert 0.97 <= use <= 1


def test_wind_has_its_limit_and_an_n1_figure_whose_peak_the_grid_takes(found, day):
    buses, peak = found.buses, output_per_mw(day, [])["wind"].max()
    assert (buses["wind_n1_mw"] * peak <= buses["generation_n1_mw"] * (1 + 1e-4)).all()  # the table has five digits
    assert (buses["wind_n1_mw"] <= buses["wind_mw"]).all() and (buses["wind_n1_mw"] > buses["generation_n1_mw"]).any()
    assert buses["wind_limited_by"].isin([*day.power.branch_names, *day.power.bus_names]).all()


def test_each_cell_is_mapped_with_its_states_band(found, day):
    cells = day.layer("cells")
    mapped = capacity_page(found.buses, found.band, found.summary, cells).maps[-1].values
    of_state = found.band[found.band["area"] == cells["state"][0]].mean(numeric_only=True)
    share = of_state["deliverable_down_mw"] / of_state["cells_down_mw"]
    assert mapped["deliverable_down_percent"][cells["name"][0]] == pytest.approx(100 * share)


def test_a_flexible_connection_gives_up_its_share_in_pandapower(found, nets):
    row = found.buses.set_index("bus").loc["Südhafen"]
    size_mw, kept_mw = row["generation_flexible_5_mw"], []
    for net in nets.values():
        low, high = (solved(net, "Südhafen", mw)[0] for mw in (row["generation_mw"], size_mw))
        share = ((100 - low) / (high - low))[high > 100].min() if high.max() > 100 else 1.0
        kept_mw.append(row["generation_mw"] + share * (size_mw - row["generation_mw"]))
    assert 1 - np.mean(kept_mw) / size_mw == pytest.approx(0.05, abs=0.01)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from([0.01, 0.05]))
def test_the_flexible_size_loses_exactly_its_share(seed, share):
    random = np.random.default_rng(seed)
    headroom_mw, output = random.uniform(1, 100, 50), random.random(50) * (random.random(50) < 0.7)
    size_mw = flexible_mw(headroom_mw, output, share)
    assert np.maximum(size_mw * output - headroom_mw, 0).sum() == pytest.approx(share * size_mw * output.sum())


def test_pv_follows_the_weather_in_a_run_that_curtails_it(day, tmp_path):
    hours = ("start=2019-06-11 08:00", "end=2019-06-11 11:00", "step=1h", "flows.audited_steps=0")
    curtailed, notes = run("demo", tmp_path / "run", *hours, "market.price_floors={pv: 500}"), []
    assert curtailed.summary["energy_gwh"]["generation"]["pv"] == pytest.approx(0, abs=1e-9)
    assert np.allclose(output_per_mw(curtailed, notes)["pv"], output_per_mw(day, [])["pv"][:3]) and not notes


@pytest.mark.parametrize("seed", range(5))
def test_the_envelope_names_the_step_that_takes_the_least(seed):
    random = np.random.default_rng(seed)
    use, effect = (random.normal(size=(*shape, 2)) @ [0.15, 0.15j] for shape in ((6, 400), (1, 6)))
    envelope = Envelope(6)
    for steps in np.split(np.arange(400), 4):
        envelope.add(use[:, steps].astype(np.complex64), steps)
    trials_mw = np.linspace(0, 6, 300)[:, None, None]
    takes = (np.abs(use + trials_mw * effect.T).max(axis=1) <= 1).sum(axis=0)
    assert takes[envelope.tightest_steps(effect, np.array([6.0]), 2)[0]].min() == takes.min() < 300


def test_a_substations_published_rows_are_summed_at_its_bus(real_data):
    rows = pd.read_json(real_data / "power-grid" / "substation-capacity.json")
    rows = rows[rows["substationName"].str.contains("LIESING")]
    place = gpd.points_from_xy(rows["longitude"][:1], rows["latitude"][:1], crs=4326)
    layer = gpd.GeoDataFrame({"name": ["Here"], "kind": "substation", "voltage_kv": 110.0}, geometry=place)
    published = load_published_capacity("austria", lambda name: layer)
    booked_mw = [float(str(text).replace(",", ".")) for text in rows["bookedCapacity"]]
    assert len(booked_mw) == 2 and published["booked_mw"].to_dict() == {"Here": pytest.approx(sum(booked_mw))}


def test_a_feeder_is_limited_by_its_own_voltage_band_and_loading_limit(tmp_path, hyflow_cli):
    net = feeder()
    net.line["length_km"], net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 6.0, 0.95, 1.03
    net.line["max_loading_percent"] = 60.0
    folder = run(region_of(net, tmp_path), tmp_path / "run", *TWO_HOURS).folder
    status, printed = hyflow_cli("capacity", folder, "--out", tmp_path / "out")
    buses = pd.read_csv(tmp_path / "out" / "capacity.csv", index_col="bus")
    assert status == 0 and "no PV plants" in printed and buses["pv_mw"].isna().all()
    assert solved(net, "B4", buses["generation_mw"]["B4"])[1]["B4"] == pytest.approx(1.0298, abs=2e-4)
    assert solved(net, "B4", -buses["load_mw"]["B4"])[1]["B4"] == pytest.approx(0.9502, abs=2e-4)
    assert 59 < solved(net, "B1", -buses["load_mw"]["B1"])[0]["L1"] <= 60
    assert buses.loc[["B1", "B4"], ["load_limited_by", "load_limit"]].to_numpy().tolist() == [
        ["L1", "loading"],
        ["B4", "voltage"],
    ]
    assert (buses["load_n1_mw"] == 0).all()
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["format_version"] == 1
    assert "Hosting capacity" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_n1_figure_fills_the_ring_that_has_lost_a_line(tmp_path):
    net = feeder()
    pp.create_line(net, 0, 4, 2.0, CABLE, name="Back")
    row = of_net(net, tmp_path, report=False)[0].loc["B2"]
    worst = {}
    for line, name in net.line["name"].items():
        net.line["in_service"] = net.line.index != line
        worst[name] = solved(net, "B2", -row["load_n1_mw"])[0].max()
    assert worst[row["load_n1_outage"]] == pytest.approx(max(worst.values()), abs=1) == pytest.approx(100, abs=4)
    assert row["load_n1_mw"] < 0.7 * row["load_mw"]


def test_an_overload_stops_only_what_worsens_it_and_a_dead_bus_takes_nothing(tmp_path):
    net = feeder((10, 0.1, 0.1))
    pp.create_line(net, 0, pp.create_bus(net, 20, "Aside", geodata=(15.0, 48.04)), 1.0, CABLE, name="Spur")
    buses, result = of_net(
        net, tmp_path, "outages={L3: {start: 2019-01-21 18:00}}", "clearing.enabled=false", report=False
    )
    assert buses.loc["B1", ["load_mw", "load_limited_by", "load_limit"]].tolist() == [0, "L1", "already overloaded"]
    assert 97 < solved(net, "B1", buses["generation_mw"]["B1"])[0]["L1"] <= 100
    assert 97 < solved(net, "Aside", -buses["load_mw"]["Aside"])[0]["Spur"] <= 100
    assert buses.loc["B3", ["generation_mw", "limit"]].tolist() == [0, "cut off"]
    assert buses["limited_at"]["B3"].hour == 18
    assert result.summary["steps_beyond_limits"] == 2


def test_failed_steps_are_counted_and_left_out(day, found, tmp_path):
    folder = Path(shutil.copytree(day.folder, tmp_path / "run"))
    path = next((folder / "series" / "bus_draw_mw").glob("*.parquet"))
    draw_mw = pd.read_parquet(path)
    draw_mw.iloc[3] *= 1000
    draw_mw.to_parquet(path)
    result = hyflow.capacity(folder, tmp_path / "out", band_steps=1, report=False)
    assert result.summary["failed_steps"] == 1
    assert np.allclose(result.buses["load_mw"], found.buses["load_mw"], rtol=0.02)


def test_the_band_stands_beside_the_cells_sum(day, found):
    region = found.band[found.band["scope"] == "region"].set_index("time")
    totals = day.series("totals").loc[region.index]
    assert np.allclose(region["cells_up_mw"], totals["band_max_mw"] - totals["flex_mw"], atol=1e-3)
    assert np.allclose(
        found.band[found.band["scope"] == "state"].groupby("time")["cells_down_mw"].sum(), region["cells_down_mw"]
    )
    assert 0 < region["deliverable_down_mw"].sum() < region["cells_down_mw"].sum()


def test_a_years_samples_cover_the_months_and_the_times_of_day():
    steps = sampled_steps(35_040, 48, 96)
    assert np.bincount(steps // 2920).tolist() == [4] * 12
    assert set(np.bincount(steps % 96 // 16)) <= {7, 8, 9}


def test_a_released_folder_will_do(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "release" / "0.1.0" / "folders.zip", tmp_path)
    old = hyflow.open_run(next(tmp_path.rglob("grids.json")).parent)
    row = hyflow.capacity(old, tmp_path / "capacity", band_steps=1, report=False).buses.iloc[0]
    loading, _ = solved(to_pandapower(RunStep(old, row["limited_at"]).snapshot()), row["bus"], row["generation_mw"])
    assert 97 <= loading[row["limited_by"]] <= 100


@pytest.mark.parametrize(
    ("options", "message"),
    [({"band_steps": 0}, "whole number"), ({"secure_from_kv": 500}, "at most 380"), ({}, "overlaps the run's folder")],
)
def test_bad_arguments_are_refused(day, options, message):
    with pytest.raises(hyflow.InputError, match=message):
        hyflow.capacity(day, day.folder / "inside", **options)
