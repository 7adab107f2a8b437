"""Austria's power grid against the operators' list, APG's ratings and the physics of transit."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from hyflow.assembly.cells.partition import cut_cells, cut_pieces, with_statistics
from hyflow.assembly.plants.connection import plant_buses
from hyflow.assembly.power.grid import build_power
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.technologies import catalogue_of
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.regions.austria import build_region
from hyflow.regions.austria.files import located, source, table
from hyflow.settings.cells import CellSettings
from hyflow.settings.power import PowerSettings


@pytest.fixture(scope="module")
def austria(real_data):
    return build_region()


@pytest.fixture(scope="module")
def plan(austria):
    return build_power(austria, {}, austria.series.index, PowerSettings())


def populated_cells(austria, settings):
    cells = cut_cells(austria, settings, [])
    return with_statistics(cells, cut_pieces(austria, cells, settings), austria)


def test_the_operators_substations_are_there_once(austria):
    rows = pd.read_json(source("power-grid/substation-capacity.json"))
    listed = located(rows.rename(columns={"longitude": "lon", "latitude": "lat"}))
    ours = austria.substations.query("kind == 'substation' and voltage_kv == 110")
    distance_m = ours.sindex.nearest(listed.geometry, return_all=False, return_distance=True)[1]
    # Those that remain are mapped under their name; Wiener Netze's positions are a kilometre or two off.
    assert (distance_m > 1500).sum() < 10 and distance_m.max() < 3000
    for name in ("Zedlitzhalle", "Leopoldstadt", "Leopoldau", "Stadlau", "Wien West", "Wien Südost", "Baden"):
        assert (ours["name"] == name).sum() == 1, name
    district = austria.municipalities.set_index("name").geometry["Wien-Landstraße"]
    assert district.contains(ours.set_index("name").geometry["Weißgerber"])


def test_every_added_substation_is_listed_with_its_branch(austria, plan):
    added = austria.substations.query("kind == 'substation' and id.str.startswith('listed')")["name"]
    assumed = " ".join(plan.layers["reinforcements"].query("mapped_circuits == 0")["name"])
    notes = " ".join(note.text for note in austria.notes)
    assert len(added) > 50 and all(name in assumed and name in notes for name in added)


def test_a_tap_keeps_the_length_of_its_line(austria):
    mapped_km = pd.read_csv(source("power-grid/Lines.csv"))["dline"].sum()
    lines = austria.lines
    assert lines["length_km"][lines["circuits"] > lines["assumed_circuits"]].sum() == pytest.approx(mapped_km)


@pytest.mark.parametrize("settings", [CellSettings(), load_scenario("austria-2019").cells], ids=["default", "shipped"])
def test_no_cell_holds_more_than_250_000_people(austria, settings):
    cells = populated_cells(austria, settings)
    assert cells["population"].max() < 250_000
    assert {"Kendlerstraße", "Simmering", "Wien Südost", "Katzbach", "Essling", "Feldkirchen"} <= set(cells["name"])


def test_vienna_has_at_least_a_cell_for_each_district(austria):
    assert (populated_cells(austria, load_scenario("austria-2019").cells)["state"] == "Wien").sum() >= 23


def test_large_plants_feed_their_own_voltage(austria):
    scenario = load_scenario("austria-2019")
    at = plant_buses(austria.plants, catalogue_of(scenario).technologies, austria, scenario, [])
    fed = austria.substations.iloc[at].set_axis(austria.plants["name"])[at >= 0]
    expected = {
        "Freudenau": ("Wien-Leopoldstadt", 110),
        "Abwinden-Asten": ("Abwinden-Asten", 110),
        "Walgauwerk": ("Walgauwerk", 220),
        "Mayrhofen": ("Mayrhofen", 220),
        "Malta Oberstufe": ("Malta", 110),
        "Hintermuhr": ("Lungau", 110),
        "Kaprun Limberg II": ("Kaprun", 380),
        "Parndorf Wind Farm": ("Neusiedl", 110),
    }
    assert {plant: tuple(fed.loc[plant, ["name", "voltage_kv"]]) for plant in expected} == expected
    namesakes = austria.plants["name"].value_counts().reindex(table("plant_connections").index)
    assert list(namesakes.index[namesakes != 1]) == ["Ybbs-Persenbeug - Turbinenerneuerung"]  # from 2020


@pytest.mark.parametrize(
    ("start", "end", "amperes"),
    [
        ("Tauern", "Weißenbach", 800),
        ("Weißenbach", "Hessenberg", 800),
        ("Hessenberg", "Ternitz", 750),
        ("Ternitz", "Wien Südost", 960),
        ("Hessenberg", "Obersielach", 800),
        ("Ernsthofen", "Weißenbach", 925),
    ],
)
def test_the_old_corridor_has_apgs_ratings(austria, start, end, amperes):
    bus = austria.substations.query("voltage_kv == 220 and kind == 'substation'").set_index("name")["id"]
    graph = nx.from_pandas_edgelist(austria.lines, "from_bus", "to_bus", ["length_km", "max_i_ka"])
    graph.add_edges_from(austria.transformers.query("max_shift_deg > 0")[["hv_bus", "lv_bus"]].to_numpy(), length_km=0)
    route = nx.shortest_path(graph, bus[start], bus[end], "length_km")
    sections = [graph.edges[ends] for ends in nx.utils.pairwise(route)]
    assert {1e3 * section["max_i_ka"] for section in sections if section["length_km"] > 3} == {amperes}


def test_the_phase_shifters_steer_the_old_corridor(plan):
    grid = plan.grid
    shifters = [grid.branch_names[branch].split()[0] for branch in grid.branches.phase_shifters]
    assert shifters == ["Ernsthofen", "Tauern", "Ternitz", "Lienz"]
    mw_per_degree = DCPowerFlow(grid).psdf[grid.branch_names.index("Hessenberg - Weißenbach 220 kV")]
    assert (np.abs(mw_per_degree[:3]) > 1).all()


def test_transformers_have_a_unit_in_reserve(austria):
    assert austria.transformers.query("max_shift_deg == 0")["circuits"].min() >= 2


def test_each_tie_line_carries_only_its_own_border_flow(plan):
    grid = plan.grid
    closed = grid.branches.in_service
    ends = np.concatenate([grid.branches.from_bus[closed], grid.branches.to_bus[closed]])
    assert (np.bincount(ends)[grid.border_buses] == 1).all()


def share_of_110_kv(grid, sources, sinks):
    """The share of a transfer's MW·km that the 110 kV lines carry."""
    draw_mw, rating_mva = np.zeros(len(grid.bus_names)), grid.branches.rating_at_buses_mva(len(grid.bus_names))
    for countries, sign in ((sources, -1), (sinks, 1)):
        at = [bus for bus, name in enumerate(grid.bus_names) if any(f"border {code}" in name for code in countries)]
        at = [bus for bus in at if grid.bus_kv[bus] > 110]
        draw_mw[at] = sign * rating_mva[at] / rating_mva[at].sum()
    flow_mw = DCPowerFlow(grid).flows_mw(draw_mw[None], np.zeros((1, len(grid.border_buses))))[0]
    mw_km = np.abs(flow_mw) * grid.branches.length_km
    return mw_km[grid.bus_kv[grid.branches.from_bus] == 110].sum() / mw_km.sum()


@pytest.mark.parametrize(("sources", "sinks"), [(["DE", "CZ"], ["HU", "SI", "IT"]), (["HU"], ["CH"])])
def test_the_110_kv_grids_carry_little_transit(plan, sources, sinks):
    branches = plan.grid.branches
    closed = replace(plan.grid, branches=replace(branches, in_service=np.ones_like(branches.in_service)))
    share = share_of_110_kv(plan.grid, sources, sinks)
    assert share < 0.03 and share < share_of_110_kv(closed, sources, sinks) / 3


def test_open_switches_leave_no_bus_without_supply(plan):
    buses = plan.layers["substations"]
    beyond_the_border = (buses["kind"] == "border") & (buses["voltage_kv"] == 110)
    assert (buses["connected"] == ~beyond_the_border).all()
    assert not any("No line leads" in note.text for note in plan.notes)


def test_every_correction_finds_its_branch(austria):
    ids = {*austria.lines["id"], *austria.transformers["id"]}
    assert {*table("grid_corrections").index, *table("line_ratings").index} <= ids
