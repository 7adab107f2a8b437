"""A scenario's gas outages, capacities, transit and compressor fuel."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.assembly.gas.compressor_fuel import fuel_mw
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.system import assemble
from hyflow.errors import InputError
from hyflow.grids.gas.flow import GasFlow
from hyflow.regions.demo import build_region
from hyflow.results.grid_files import Grids, read_grids, write_grids
from hyflow.settings.gas import GasSettings
from tests.grids.made_up_pipes import gas_grid

SPELL = {"start": "2019-01-22 08:20", "end": "2019-01-22 09:40"}


@pytest.fixture(scope="module")
def region():
    """The demo with transit along its trunk line, a compressor on the way, and a sector that stands for its fuel."""
    demo = build_region()
    ends = shapely.get_point(demo.gas_pipes.geometry.to_numpy(), -1)
    sites = gpd.GeoDataFrame(
        {"name": ["Booster", "East"], "kind": ["compressor", "exit"], "transit_gwh": [np.nan, 43_800]},
        geometry=ends[[0, 2]],
        crs=demo.gas_sites.crs,
    ).assign(entry=["", "Westtor"])
    fuel = demo.demand.iloc[:1].assign(sector="pipelines", carrier="gas", use="other", gwh=87.6)
    return replace(
        demo,
        gas_sites=pd.concat([demo.gas_sites.assign(capacity_mw=9000.0), sites], ignore_index=True),
        demand=pd.concat([demo.demand, fuel], ignore_index=True),
    )


def build(region, **settings):
    overrides = {"step": "1h"} | {key.replace("__", "."): value for key, value in settings.items()}
    return assemble(region, load_scenario("demo", overrides))


def values(system, value):
    return np.broadcast_to(system.profiles.evaluate(value, 0, len(system.index)), len(system.index))


def gas_load_mw(system):
    return sum(values(system, cell.hub.carriers["gas"].load) for cell in system.cells if "gas" in cell.hub.carriers)


@pytest.fixture(scope="module")
def plain(region):
    return build(region).system


def test_an_entry_is_out_for_whole_hours_and_its_transit_stops(region, tmp_path):
    built = build(region, step="15min", outages={"westtor": SPELL, "gas pipe | P9": {}})
    system = built.system
    local = system.index.tz_convert(region.timezone)
    is_out = (local >= "2019-01-22 08:00") & (local < "2019-01-22 10:00")
    assert_allclose(values(system, system.gas_transit_mw[0]), np.where(is_out, 0, 5000))
    write_grids(Grids.of(system), tmp_path / "grids.json")
    stored = read_grids(tmp_path / "grids.json").gas
    assert [(g.shut_entries, g.shut_pipes) for g in map(stored.at, [local[0], local[is_out][0]])] == [
        ((), (8,)),
        ((0,), (8,)),
    ]
    assert stored.entry_capacity_mw == (9000,) and stored.node_names[stored.exit_nodes[0]] == "Moosbach transmission"
    assert any("entry Westtor: out of service from 2019-01-22 08:00 to" in note.text for note in built.notes)


def test_a_scenario_changes_capacities_and_exits_but_not_the_pipes(region, plain):
    exits = {"East": {"transit_gwh": 876}, "Town": {"node": "heideck mid", "transit_gwh": 8760}}
    system = build(region, gas__entries={"Westtor": {"capacity_mw": 400}}, gas__exits=exits).system
    assert system.gas.entry_capacity_mw == (400,) and system.gas.exit_names == ("East", "Town")
    assert [mw.constant for mw in system.gas_transit_mw] == [100, 1000]
    assert_array_equal(system.gas.diameter_mm, plain.gas.diameter_mm)


def test_the_regions_transit_and_capacities_can_be_switched_off(region):
    system = build(region, gas__transit=False, gas__entry_capacities=False).system
    assert system.gas.exit_names == system.gas_transit_mw == system.gas.entry_capacity_mw == ()


def test_pipes_of_unknown_diameter_are_sized_for_the_transit(region):
    unknown = replace(region, gas_pipes=region.gas_pipes.assign(diameter_mm=np.nan))
    system = build(unknown).system
    idle = np.zeros((1, len(system.cells)))
    assert not GasFlow(system.gas).solve(idle, idle, np.array([[5000.0]])).violation.any()
    assert system.gas.diameter_mm[2] > GasSettings().transmission.min_diameter_mm


def test_the_transit_is_that_of_the_year_and_not_of_the_base_region(region):
    later = replace(region, gas_sites=region.gas_sites.assign(transit_gwh=876.0))
    system = assemble(later, load_scenario("demo", {"step": "1h"}), base_region=region).system
    assert system.gas_transit_mw[0].constant == 100


def test_with_the_entry_shut_the_store_feeds_the_whole_demo(plain):
    grid = replace(plain.gas, shut_entries=(0,))
    use_mw = 10.0 * (grid.cell_nodes >= 0)[None]
    storage_mw = -use_mw.sum() * (grid.storage_nodes >= 0)[None]
    result = GasFlow(grid).solve(use_mw + storage_mw, storage_mw)
    assert result.converged[0] and np.isfinite(result.pressure_bar).all()
    assert not result.violation.any() and result.unserved_mw[0] == 0


def test_compressor_fuel_replaces_the_sector_and_falls_with_the_transit(region, plain):
    system = build(region, gas__compressors={"fuel_from_flow": True}, outages={"Westtor": SPELL}).system
    burnt_mw = gas_load_mw(system) - (gas_load_mw(plain) - 10)
    is_out = values(system, system.gas_transit_mw[0]) == 0
    assert_allclose(burnt_mw[is_out], 0, atol=0.05)
    assert np.ptp(burnt_mw[~is_out]) < 1e-6 and 0.5 < burnt_mw[0] < 10


@pytest.mark.parametrize("shut", [(), (0,)])
def test_fuel_equals_the_textbook_figure_in_either_direction(shut):
    grid = replace(gas_grid([(0, 1), (2, 3)], {0: 60, 3: 60}, [(1, 2, 60, True)]), shut_entries=shut)
    draw_mw = 1500.0 * np.eye(4)[[1 if shut else 2]]
    result = GasFlow(grid).solve(draw_mw, 0 * draw_mw)
    low, high = np.sort(result.pressure_bar[0, 1:3]) + 1.01325
    kg_per_s, gas_constant = 1500 / 47.526, 8314.46 / (0.7329 * 22.414)
    head_j_per_kg = (1 - 0.0022 * low) * gas_constant * 283.15 * 1.3 / 0.3 * ((high / low) ** (0.3 / 1.3) - 1)
    assert fuel_mw(grid, result, GasSettings()).sum() == pytest.approx(
        kg_per_s * head_j_per_kg / 0.8 / 0.33 / 1e6, rel=1e-3
    )
    arriving = GasSettings(entries={"E3" if shut else "E0": {"arrival_bar": low - 1.01325}})
    assert fuel_mw(grid, result, arriving).sum() == pytest.approx(2 * fuel_mw(grid, result, GasSettings()).sum())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outages": {"Westtorr": {}}}, "no such line, .* or gas pipe. Did you mean Westtor"),
        ({"outages": {"Westtor": {"circuits": 1}}}, "is a gas entry, and has no circuits.*`gas.entries`"),
        ({"gas__entries": {"West": {"capacity_mw": 1}}}, "gas.entries: West: no such gas entry. Did you mean Westtor"),
        ({"gas__exits": {"Eastt": {"transit_gwh": 1}}}, "gas.exits.Eastt: no such gas exit.*`node`.*East"),
        ({"gas__exits": {"East": {"node": "Heideck"}}}, "gas.exits.East.node: .* Did you mean Heideck mid"),
    ],
)
def test_a_wrong_name_is_refused_with_a_way_out(region, settings, message):
    with pytest.raises(InputError, match=message):
        build(region, **settings)


@pytest.mark.parametrize(("column", "message"), [("transit_gwh", "no transit_gwh"), ("entry", "Nord, which is no")])
def test_a_faulty_exit_of_the_region_is_named(region, column, message):
    sites = region.gas_sites.assign(**{column: "Nord" if column == "entry" else np.nan})
    with pytest.raises(InputError, match=f"gas_sites: the exit East .*{message}"):
        build(replace(region, gas_sites=sites))


def test_a_name_that_a_plant_bears_too_stays_the_plants(region):
    plants = region.plants.replace({"name": {"Werksviertel combined cycle": "Westtor"}})
    assert build(replace(region, plants=plants), outages={"Westtor": {}}).system.gas.outages == ()
