from dataclasses import replace
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from hyflow.assembly.cells.partition import cut_cells, cut_pieces
from hyflow.assembly.names import find_cell
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.system import assemble
from hyflow.errors import InputError
from hyflow.hub.fast.merit_order import fits_merit_order
from hyflow.hub.structure import structure_of
from hyflow.hub.sub_hubs import open_carriers, split, without_idle_limits
from hyflow.model.values import ProfileSum
from hyflow.regions.demo import build_region
from hyflow.settings.cells import CellSettings

demo = cache(build_region)
GROWN = (
    "growth.renewables.added_twh={wind: 0.4, pv: 0.2, biomass: 0.03}",
    "growth.heating={years: 11, rest_to_district_heat: 1}",
    "growth.batteries.household_share=0.5",
    "growth.cars={per_household: 0.4, smart_share: 0.25}",
    "growth.electrolysers={capacity_mw: 30, sites: 2}",
    "demand.responsive_share=0.05",
    "plants.chp_must_run_share=0.5",
    "fleets.house=0.05",
    "power.reinforcement.enabled=true",
)


def scenario(*overrides):
    return load_scenario("demo", ["step=1h", *overrides])


@cache
def built(*overrides):
    return assemble(demo(), scenario(*overrides))


def gwh(system, values):
    return sum(system.profiles.evaluate(value).sum() for value in values) * system.step_hours / 1000


def loads(system, carrier):
    return [cell.hub.carriers[carrier].load for cell in system.cells if carrier in cell.hub.carriers]


def feeds(system, technology):
    return [feed.power_mw for cell in system.cells for feed in cell.feeds if feed.technology == technology]


def stated_gwh(carrier, use=("heating", "other")):
    demand = demo().demand
    return demand["gwh"][(demand["carrier"] == carrier) & demand["use"].isin(use)].sum()


def test_cells_partition_the_region_and_hold_their_sites():
    cells, region = built().layers["cells"], demo()
    assert len(cells) == 25
    assert cells.area.sum() == pytest.approx(region.municipalities.area.sum(), rel=1e-9)
    assert cells.union_all().area == pytest.approx(cells.area.sum(), rel=1e-9)
    assert shapely.contains_xy(cells.geometry.to_numpy(), cells["x"], cells["y"]).all()
    assert cells["population"].sum() == pytest.approx(region.municipalities["population"].sum())


@pytest.mark.parametrize("overrides", [(), ("cells={allocation: centre, merge_km: 7}",)])
def test_final_energy_comes_back_through_the_converters(overrides):
    system, settings = built(*overrides).system, scenario()
    evaluate = system.profiles.evaluate
    heat_pumps_mw = [
        evaluate(cell.hub.carriers["heat"].load) / evaluate(cell.hub.converters["heat_pump"].outputs["heat"])
        for cell in system.cells
        if "heat" in cell.hub.carriers
    ]
    direct_mw = [cell.demand_mw - cell.distribution_loss_mw for cell in system.cells]
    assert gwh(system, direct_mw + heat_pumps_mw) == pytest.approx(stated_gwh("electricity"))
    ambient_gwh = gwh(system, loads(system, "heat")) - gwh(system, heat_pumps_mw)
    assert ambient_gwh == pytest.approx(stated_gwh("ambient") * (1 - settings.heating.solar_share_of_ambient))
    industrial_fuel_gwh = 90 / 0.45
    assert gwh(system, loads(system, "gas")) == pytest.approx(stated_gwh("gas", ["other"]) + industrial_fuel_gwh)
    assert gwh(system, loads(system, "boiler_heat")) == pytest.approx(0.99 * stated_gwh("gas", ["heating"]))
    assert gwh(system, [c.district_heat_mw for c in system.cells]) == pytest.approx(stated_gwh("district_heat"))
    assert gwh(system, loads(system, "district_heat")) == pytest.approx(
        gwh(system, [c.heat_feed_mw for c in system.cells])
    )


def test_plants_keep_their_output_and_large_ones_take_the_high_voltage_bus():
    system, plants = built().system, demo().plants
    for technology in ("run_of_river", "wind", "pv", "biomass", "other", "industrial_gas"):
        own = plants[plants["technology"] == technology]
        assert gwh(system, feeds(system, technology)) == pytest.approx(own["annual_gwh"].sum())
    works = find_cell(system, "werksviertel")
    assert system.power.bus_kv[works.device_buses["Werksviertel combined cycle"]] == 380
    assert system.power.bus_kv[list(works.bus_shares)].tolist() == [110]
    assert gwh(system, [find_cell(system, "Hochsee").hub.storages["Hochsee reservoir"].inflow]) == pytest.approx(210)


def test_demand_goes_to_its_sites_and_gas_keeps_to_pipes():
    cells = built().layers["cells"].set_index("name")
    steel = demo().demand.query("sector == 'iron_steel' and carrier == 'electricity'")["gwh"].sum()
    assert cells.loc["Eisenau", "electricity_gwh"] > 0.8 * steel
    assert not cells.loc["Hochsee", "has_gas"]
    assert cells["gas_gwh"][~cells["has_gas"]].sum() == 0


def test_seasonal_stores_fill_in_summer_and_empty_in_winter():
    system = built().system
    assert {cell for cell, _ in system.seasonal_levels} == {"Hochsee", "Salzgrub"}
    for (cell, name), level in system.seasonal_levels.items():
        store = find_cell(system, cell).hub.storages[name]
        filled = pd.Series(system.profiles.evaluate(level) / store.capacity, system.index)
        assert filled["2019-10"].mean() > filled["2019-03-20":"2019-04-20"].mean() + 0.4
        assert (store.final_level, store.final_target) == ("free", level)


@pytest.mark.parametrize("overrides", [GROWN, ("heating.pooled=true",)])
def test_every_hub_falls_into_sub_hubs_that_fit_the_merit_order(overrides):
    system = built(*overrides).system
    for cell in system.cells:
        hub = without_idle_limits(cell.hub, system.profiles)
        assert open_carriers(hub) == set(hub.carriers) & {"electricity", "gas"}
        assert all(fits_merit_order(structure_of(part, 1.0)) for part in split(hub, open_carriers(hub)))
        residual = cell.demand_mw - sum((feed.power_mw for feed in cell.feeds), ProfileSum())
        assert hub.carriers["electricity"].load == residual


def test_pooling_leaves_one_heat_balance_with_all_the_heat():
    apart, pooled = built(), built("heating.pooled=true").system
    assert {name for cell in pooled.cells for name in cell.hub.carriers} == {"electricity", "gas", "heat"}
    kept = [load for carrier in ("heat", "boiler_heat", "district_heat") for load in loads(apart.system, carrier)]
    heaters_gwh = apart.layers["cells"]["electric_heat_gwh"].sum()
    assert gwh(pooled, loads(pooled, "heat")) == pytest.approx(gwh(apart.system, kept) + heaters_gwh)


def test_renewables_grow_by_potential():
    today, grown = built(), built(*GROWN)
    for technology, added_gwh in (("wind", 400), ("pv", 200), ("biomass", 30)):
        before, after = (gwh(each.system, feeds(each.system, technology)) for each in (today, grown))
        assert after - before == pytest.approx(added_gwh)
    new = grown.layers["plants"].query("added and technology == 'wind'")
    upland = grown.layers["cells"].query("state == 'Upland'")["name"]
    # The potentials are 3 to 1; some cells reach across the states' border.
    assert new["annual_gwh"][new["cell"].isin(upland)].sum() / 400 == pytest.approx(0.75, abs=0.15)


def test_heat_pumps_and_district_heat_replace_oil_without_changing_the_heat():
    before, after = (each.layers["cells"].filter(like="heat_gwh") for each in (built(), built(*GROWN)))
    assert after.sum(axis=1).to_numpy() == pytest.approx(before.sum(axis=1).to_numpy())
    assert after["heat_pump_heat_gwh"].sum() / before["heat_pump_heat_gwh"].sum() == pytest.approx(1.06**11)
    assert after["oil_coal_heat_gwh"].sum() == 0


def test_batteries_cars_and_electrolysers_have_the_stated_sizes():
    today, grown = built().system, built(*GROWN)
    households, system = demo().municipalities["households"].sum(), grown.system
    sums = grown.layers["equipment"].groupby("technology")[["max_mw", "capacity_mwh"]].sum()
    assert sums.loc["battery"].tolist() == pytest.approx([households * 0.5 * 0.003, households * 0.5 * 0.01])
    assert sums.loc["electrolyser", "max_mw"] == pytest.approx(30)
    assert sums.loc["fleet", "capacity_mwh"] > 0
    driven_gwh = households * 0.4 * 2400e-6
    assert gwh(system, loads(system, "driving")) == pytest.approx(0.25 * driven_gwh)
    before, after = (gwh(s, [c.demand_mw - c.distribution_loss_mw for c in s.cells]) for s in (today, system))
    assert after - before == pytest.approx(0.75 * driven_gwh / 0.9)


@pytest.mark.parametrize("technology", ["battery", "gas_storage", "heat_storage"])
def test_a_store_that_is_given_no_input_gets_none(technology):
    system = built(f"equipment.Werksviertel.new={{technology: {technology}, capacity_mw: 5, pump_mw: 0}}").system
    assert not system.profiles.evaluate(find_cell(system, "Werksviertel").hub.storages["new"].max_charge).any()


def test_one_cells_equipment_can_be_changed():
    system = built(
        "equipment.suedhafen={battery: {capacity_mw: 5, storage_mwh: 20}, Südhafen weir: {capacity_mw: 45}}",
        "equipment.Werksviertel={werksviertel combined cycle: {capacity_mw: 0}, heat_pump: {capacity_mw: 10}}",
    ).system
    harbour, works = find_cell(system, "Südhafen"), find_cell(system, "Werksviertel")
    assert (harbour.hub.storages["battery"].capacity, harbour.hub.storages["battery"].max_charge) == (20, 5)
    assert gwh(system, [feed.power_mw for feed in harbour.feeds]) == pytest.approx(450 / 2)
    assert "gas" not in [device.technology for device in works.hub.converters.values()]
    assert {"district_heat": 30 / 10} in [device.outputs for device in works.hub.converters.values()]


def test_a_subregion_has_the_same_cells_and_a_grid_that_ends_at_borders():
    whole, part = built(), built("part={states: upland, cells: [Südhafen]}")
    names = set(whole.layers["cells"].query("state == 'Upland'")["name"]) | {"Südhafen"}
    assert {cell.name for cell in part.system.cells} == names
    grid = part.system.power
    for cell in part.system.cells:
        same = find_cell(whole.system, cell.name)
        assert cell.demand_mw == same.demand_mw
        assert [grid.bus_names[b] for b in cell.bus_shares] == [
            whole.system.power.bus_names[b] for b in same.bus_shares
        ]
    assert len(grid.bus_names) < len(whole.system.power.bus_names)
    assert part.layers["substations"]["connected"].all()
    assert not set(grid.border_names) & names


def test_a_leap_year_runs_from_the_users_own_files(tmp_path):
    hours = pd.date_range("2024", "2025", freq="h", tz="Europe/Vienna", inclusive="left")
    cold = demo().series["temperature_c"].iloc[::4].to_numpy()[np.arange(len(hours)) % 8760] - 2
    frame = pd.DataFrame({"price [ct/kWh]": hours.hour / 2, "temperature": cold}, hours.rename("time"))
    frame.to_csv(tmp_path / "own.csv")
    files = [
        f"series.{name}={{file: {tmp_path / 'own.csv'}, column: {column}}}"
        for name, column in (("electricity_price", "price"), ("temperature_c", "temperature"))
    ]
    build = built("year=2024", "prices.electricity_factor=2", *files)
    system = build.system
    assert system.index.equals(hours.tz_convert("UTC"))
    assert system.profiles.evaluate(ProfileSum({"electricity_price": 1.0})) == pytest.approx(10.0 * hours.hour)
    assert gwh(system, feeds(system, "wind")) == pytest.approx(315)
    assert 1.08 < gwh(system, loads(system, "boiler_heat")) / stated_gwh("gas", ["heating"]) < 1.25
    assert any("2024 takes these series from 2019" in note.text and "wind" in note.text for note in build.notes)
    with pytest.raises(InputError, match="Set `year`, or `start` and `end`"):
        built(*files)


def test_series_carried_to_another_year_keep_their_weekdays():
    system = built("year=2031").system
    price = pd.Series(system.profiles.evaluate(ProfileSum({"electricity_price": 1.0})), system.index)
    assert set(price.groupby(price.index.dayofweek).mean().nsmallest(2).index) == {5, 6}


def test_a_region_with_electricity_alone():
    region = demo()
    bare = {name: getattr(region, name).iloc[:0] for name in ("plants", "gas_pipes", "gas_sites", "demand_sites")}
    region = replace(region, demand=region.demand.query("carrier == 'electricity'"), **bare)
    system = assemble(region, scenario("demand.distribution_loss_share=0")).system
    assert (system.gas, system.heat) == (None, None)
    assert all(list(cell.hub.carriers) == ["electricity"] for cell in system.cells)
    assert gwh(system, loads(system, "electricity")) == pytest.approx(stated_gwh("electricity"))


def test_buildings_and_streets_shape_the_cells():
    region = demo()
    town = region.municipalities.iloc[built().layers["municipalities"].area.argmax()]
    house = town.geometry.representative_point()
    street = shapely.LineString([house, region.substations.geometry[0]])
    layers = {"buildings": house, "streets": street}
    region = replace(region, **{k: gpd.GeoDataFrame(geometry=[v], crs=region.lines.crs) for k, v in layers.items()})
    settings = CellSettings(allocation="buildings")
    cells = cut_cells(region, settings, [])
    pieces = cut_pieces(region, cells, settings)
    own = pieces[pieces["municipality"] == town.name]
    assert own["cell"].tolist() == cells.index[cells.contains(house)].tolist()
    assert own["population"].sum() == town["population"]
    assert pieces["population"].sum() == pytest.approx(region.municipalities["population"].sum())
    along_streets = cut_cells(region, CellSettings(method="streets"), [])
    assert along_streets.area.sum() == pytest.approx(cells.area.sum())
    assert not np.allclose(along_streets.area, cells.area)


def test_output_above_capacity_is_noted():
    assert not any("exceed their capacity" in note.text and "solar" in note.text for note in built().notes)
    build = built("plants.output_factors.pv=2")
    assert gwh(build.system, feeds(build.system, "pv")) == pytest.approx(2 * 67)
    assert any("exceed their capacity" in note.text and "Rebenau solar park" in note.text for note in build.notes)


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("part.cells=Altstat", "part.cells: Altstat: no such cell. Did you mean Altstadt"),
        ("part.states=Tirol", "no such state. There are: Lowland, Upland"),
        ("equipment.Altstadt.batery.capacity_mw=1", "Did you mean battery"),
        ("equipment.Altstadt.battery.storage_mwh=1", "needs capacity_mw"),
        ("demand.factors.housholds=2", "Did you mean households"),
        ("plants.output_factors.wnid=2", "Did you mean wind"),
        ("plants.output_factors.gas=0", "no technology with a given yearly output"),
        ("series.temperature=x.csv", "Did you mean temperature_c"),
        ("cells.method=streets", "has no streets"),
        ("cells.allocation=buildings", "needs buildings"),
    ],
)
def test_a_setting_that_the_region_cannot_meet_says_how_to_fix_it(override, complaint):
    with pytest.raises(InputError, match=complaint):
        built(override)
