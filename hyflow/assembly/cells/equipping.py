"""Puts customers, plants and district heating together into cells."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.cells.builder import CellBuilder
from hyflow.assembly.demand.customers import add_cars, add_heating, add_home_batteries, add_loads
from hyflow.assembly.demand.end_use import end_use_by_cell
from hyflow.assembly.demand.gridless import add_gridless_demand
from hyflow.assembly.heat.boilers import boiler_duties
from hyflow.assembly.heat.grid import HeatPlan, plan_heat
from hyflow.assembly.plants.converters import add_converters, waste_heat_notes
from hyflow.assembly.plants.generation import add_feeds, add_plant_loads
from hyflow.assembly.plants.storage import add_stores
from hyflow.assembly.plants.thermal import add_thermal, heat_capacity_mw
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.hub.appliances.site_fleet import SiteFleet, load_fleet
from hyflow.io.text import some
from hyflow.model.base import GAS, Floats, Note
from hyflow.model.hub import Converter, Storage
from hyflow.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Stock:
    """What a region holds at one time."""

    yearly_gwh: pd.DataFrame
    """As `yearly_end_use` gives it."""
    plants: gpd.GeoDataFrame
    gridless_demand: Mapping[int, pd.DataFrame] = field(default_factory=dict)
    """By cell, as `split_demand` gives it."""


def equip(
    cells: gpd.GeoDataFrame,
    stock: Stock,
    registry: ProfileRegistry,
    scenario: Scenario,
    notes: list[Note],
    base_heat: HeatPlan | None = None,
    availability: Mapping[int, str] | None = None,
    stated_crs: str | None = None,
) -> tuple[list[CellBuilder], HeatPlan]:
    """A builder for each row of `cells`, and the heat networks between them, on the routes of `base_heat` if given.

    `availability` is as `plant_availability` gives it.
    """
    by_cell = defaultdict(list)
    for plant in stock.plants.itertuples():
        by_cell[plant.cell].append(plant)
    end_uses, catalogue = end_use_by_cell(stock.yearly_gwh, cells, registry), catalogue_of(scenario)
    capacity_mw = np.array(
        [heat_capacity_mw(by_cell[cell], catalogue.technologies) for cell in cells.index], dtype=float
    )
    demand_mw = [end_use.district_heat for end_use in end_uses]
    settings = scenario.heat.model_copy(update={"dispatch": "fixed_shares"} if scenario.heating.pooled else {})
    heat = plan_heat(
        cells, demand_mw, capacity_mw, registry.profiles(), settings, registry.step_hours, base_heat, stated_crs
    )
    heat = heat.in_registry(registry)
    duties = boiler_duties(cells, heat, base_heat)

    fleets = _fleets(registry, scenario, notes)
    builders, unused = [], []
    for cell, end_use, feed_mw, duty in zip(cells.itertuples(), end_uses, heat.feed_mw, duties, strict=True):
        builder = CellBuilder(
            cell.name,
            dict(zip(cell.buses, cell.bus_shares, strict=True)),
            catalogue,
            heat_feed_mw=feed_mw,
            availability=availability or {},
            on_dispatched_network=duty.is_dispatched,
        )
        plants = by_cell[cell.Index]
        add_loads(builder, end_use, scenario.demand)
        add_heating(builder, end_use, cell.temperature_offset_k, registry, scenario)
        add_home_batteries(builder, cell.households, scenario)
        add_cars(builder, cell.households, registry, scenario)
        for fleet, share in fleets if cell.households else ():
            for name, store in fleet.storages(share * cell.households).items():
                builder.add(name, store)
        add_feeds(builder, plants, registry)
        add_stores(builder, plants, registry, scenario.plants.reservoirs)
        if cell.Index in stock.gridless_demand:
            add_gridless_demand(
                builder, stock.gridless_demand[cell.Index], cell.temperature_offset_k, registry, scenario
            )
        add_plant_loads(builder, plants, registry)
        add_converters(builder, plants, end_use, registry, scenario.heating, notes)
        unused += add_thermal(builder, plants, duty, registry, scenario)
        builders.append(builder)
    notes += waste_heat_notes(builders, [by_cell[cell] for cell in cells.index])
    if unused:
        notes.append(
            Note("plants", f"These are left out, as their cells feed no district heating: {some(unused, 20)}.")
        )
    return builders, heat


def _fleets(registry: ProfileRegistry, scenario: Scenario, notes: list[Note]) -> list[tuple[SiteFleet, float]]:
    """Each fleet, with its sites for each household."""
    index = registry.series.index
    fleets = [(load_fleet(site, index, registry.timezone), share) for site, share in scenario.fleets.items() if share]
    if len({fleet.name for fleet, _ in fleets}) < len(fleets):
        raise InputError("fleets: two sites have the same file name. Rename one.")
    for fleet, _ in fleets:
        notes.append(fleet.note)
        for name, values in fleet.profiles.items():
            registry.named(name, values.copy)
    return fleets


def gas_peaks_mw(builders: list[CellBuilder], registry: ProfileRegistry) -> Floats:
    """[4, cell]: the most gas that each cell can burn, put into its stores, take out of them, and make."""
    peaks = np.zeros((4, len(builders)))
    for cell, builder in enumerate(builders):
        peaks[0, cell] = registry.peak(builder.loads_mw.get(GAS, 0.0))
        for device in builder.devices.values():
            if isinstance(device, Converter) and device.input == GAS:
                peaks[0, cell] += registry.peak(device.max_input)
            elif isinstance(device, Converter) and GAS in device.outputs:
                peaks[3, cell] += registry.peak(device.max_input) * registry.peak(device.outputs[GAS])
            elif isinstance(device, Storage) and device.carrier == GAS:
                peaks[1:3, cell] += registry.peak(device.max_charge), registry.peak(device.max_discharge)
    return peaks
