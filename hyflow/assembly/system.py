"""The whole way from a region and a scenario to a system."""

import numpy as np
import pandas as pd

from hyflow.assembly.base_grids import infer_grids
from hyflow.assembly.cells import layers
from hyflow.assembly.cells.equipping import Stock, equip, gas_peaks_mw
from hyflow.assembly.cells.partition import cut_cells, cut_pieces, with_statistics
from hyflow.assembly.cells.subregion import cut_subregion
from hyflow.assembly.demand.allocation import allocate_demand
from hyflow.assembly.demand.end_use import in_this_weather, with_new_heating, yearly_end_use
from hyflow.assembly.demand.gridless import gridless_carriers, split_demand
from hyflow.assembly.demand.industry import with_industrial_demand
from hyflow.assembly.demand.measured import with_measured_sectors
from hyflow.assembly.demand.measured_buses import add_measured_buses
from hyflow.assembly.demand.net_loads import shared_as_net_loads
from hyflow.assembly.gas.compressor_fuel import without_pipeline_gas
from hyflow.assembly.gas.grid import build_gas, cells_with_gas
from hyflow.assembly.gas.operation import plan_operation
from hyflow.assembly.outages import find_outages, plant_availability, with_branch_outages
from hyflow.assembly.plants.gas_stores import gas_store_notes
from hyflow.assembly.plants.growth import grown_plants
from hyflow.assembly.plants.storage import value_seasonal_stores
from hyflow.assembly.plants.table import place_plants
from hyflow.assembly.power.grid import build_power
from hyflow.assembly.power.idle_generators import without_idle_generators
from hyflow.assembly.power.published_flows import published_transit
from hyflow.assembly.profile_registry import ProfileRegistry, is_zero
from hyflow.assembly.technologies import catalogue_of, with_regions_rows
from hyflow.model.base import GAS, Note
from hyflow.model.region import Region
from hyflow.model.system import Build, System
from hyflow.model.values import Profiles, ProfileSum
from hyflow.settings.scenario import Scenario


def assemble(region: Region, scenario: Scenario, fingerprint: str = "", base_region: Region | None = None) -> Build:
    """Demand and growth are placed in the whole region, so that a cell is the same in any subregion that holds it.

    What the maps lack is inferred for `base_region`, by default the region itself.
    """
    if scenario.power.net:
        from hyflow.assembly.power.own_net import with_own_net  # pandapower is slow to import

        region = with_own_net(region, scenario.power)
        base_region = base_region and with_own_net(base_region, scenario.power)
    base_region = base_region or region
    scenario, notes = with_regions_rows(scenario, region), list(region.notes)
    region = without_pipeline_gas(region, scenario.gas, notes)
    registry = ProfileRegistry.of_scenario(region, scenario, notes)
    table = cut_cells(region, scenario.cells, notes)
    pieces = cut_pieces(region, table, scenario.cells)
    table = with_statistics(table, pieces, region)
    if not table["households"].any() and (
        scenario.growth.cars.per_household or scenario.growth.batteries.household_share
    ):
        text = "The region has no households, so growth.cars and growth.batteries add nothing. Use `equipment`."
        notes.append(Note("growth", text))
    table["has_gas"] = cells_with_gas(region, table, scenario.gas)
    demand = allocate_demand(region, table, pieces, scenario.demand, notes)
    demand = shared_as_net_loads(demand, table, scenario.demand, notes)
    demand = in_this_weather(demand, region, registry, scenario, notes)
    demand = with_measured_sectors(demand, region, registry, scenario, notes)
    of_grids, gridless = split_demand(with_industrial_demand(demand, region, table, scenario, notes), scenario)
    yearly_gwh = yearly_end_use(of_grids, table, registry, scenario, notes)
    plants = place_plants(region, table, registry, scenario, notes)
    process_gas_gwh = yearly_gwh["gas"].groupby("cell").sum()
    stock = Stock(
        with_new_heating(yearly_gwh, scenario.growth.heating, notes),
        grown_plants(plants, region, table, pieces, process_gas_gwh, registry, scenario, notes),
        gridless,
    )
    base = infer_grids(base_region, table, pieces, scenario)
    outages = find_outages(region, stock.plants, table, registry.series.index, scenario, base.gas.grid)
    region = without_idle_generators(region, stock.plants, outages, registry.series.index, notes)
    gas_operation = plan_operation(base.gas, region.gas_sites, outages, table, demand, registry, scenario.gas, notes)
    region, table, stock, scenario = cut_subregion(region, table, stock, scenario, notes)

    availability = plant_availability(outages, stock.plants, table, registry, notes)
    builders, heat = equip(table, stock, registry, scenario, notes, base.heat, availability)
    add_measured_buses(builders, region, stock.plants, registry, scenario, notes)
    for cell, builder in zip(table.index, builders, strict=True):
        builder.load(GAS, gas_operation.fuel_mw.get(cell, ProfileSum()))
    peak_mw, charge_mw, discharge_mw, made_mw = gas_peaks_mw(builders, registry)  # before schedules narrow the rates
    for builder in builders:
        value_seasonal_stores(builder, registry, scenario)
    gas = build_gas(region, table, peak_mw, charge_mw, discharge_mw, scenario.gas, base.gas, made_mw=made_mw)
    limits_mw = zip(gas.max_import_mw, gas.max_export_mw, strict=True)
    cells = tuple(builder.cell(registry, scenario, limit) for builder, limit in zip(builders, limits_mw, strict=True))
    profiles = registry.profiles()
    published = published_transit(region, registry.series, scenario, notes)
    power = build_power(region, base.reinforcements, registry.series.index, scenario.power, published)
    system = System(
        name=scenario.name,
        timezone=region.timezone,
        country=region.country,
        index=registry.series.index,
        given_steps=registry.given_steps,
        profiles=Profiles((*profiles.names, *power.profiles), np.vstack([profiles.values, *power.profiles.values()])),
        cells=cells,
        power=with_branch_outages(power.grid, outages, notes),
        gas=gas_operation.applied_to(gas.grid),
        gas_transit_mw=gas_operation.transit_mw,
        heat=heat.grid,
        heat_networks=heat.networks,
        seasonal_levels={(d.name, store): level for d in builders for store, level in d.seasonal_levels.items()},
        technologies=catalogue_of(scenario).technologies_of_run(set(stock.plants["technology"]), scenario),
        carriers=gridless_carriers(cells, scenario, notes),
    )
    maps: dict[str, pd.DataFrame] = {
        "cells": layers.cells_layer(table, system, demand, stock, registry),
        "municipalities": layers.municipalities_layer(region, table, pieces),
        "plants": layers.plants_layer(stock.plants, table, power.grid.bus_names),
        **power.layers,
        **gas.layers,
        **heat.layers,
        "equipment": layers.equipment_table(cells, registry),
    }
    notes += gas_store_notes(system, scenario.plants.gas_stores)
    notes += [*_sizing_notes(system, scenario), *power.notes, *gas.notes, *heat.notes]
    return Build(system, maps, region.made_up, tuple(dict.fromkeys(notes)), region.sources, fingerprint)


def _sizing_notes(system: System, scenario: Scenario) -> list[Note]:
    heating, loss_share = scenario.heating, scenario.demand.distribution_loss_share
    has_losses = any(not is_zero(cell.distribution_loss_mw) for cell in system.cells)
    texts = [f"{loss_share:.1%} of demand is assumed to be lost below the modelled grid."] * has_losses
    if any(
        device.technology in ("boiler", "heat_pump") for cell in system.cells for device in cell.hub.converters.values()
    ):
        texts.append(
            f"Boilers and heat pumps are assumed to deliver {heating.margin:.0%} more than their peak, and buffers to "
            f"hold {heating.buffer_hours:g} h of it."
        )
    if system.seasonal_levels:
        weeks = scenario.plants.reservoirs.season_weeks
        text = "Seasonal stores follow a plan that knows the prices and inflow of the whole series."
        texts.append(
            text + f" That of reservoirs knows prices only as means over {weeks} weeks each way." * bool(weeks)
        )
    return [Note("equipment", text) for text in texts]
