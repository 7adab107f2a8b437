"""The map layers of cells, municipalities and plants, and the table of every cell's equipment."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.cells.equipping import Stock
from hyflow.assembly.cells.partition import COUNTS
from hyflow.assembly.demand.allocation import yearly_gwh
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.assembly.plants.new_plants import LIMITS
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS
from hyflow.model.region import Region
from hyflow.model.system import Cell, System
from hyflow.model.technologies import GENERATING_ROLES, with_role

_HEAT_COLUMNS = {
    "heat_pump": "heat_pump_heat_gwh",
    "boiler": "boiler_heat_gwh",
    "heater": "electric_heat_gwh",
    "oil_coal": "oil_coal_heat_gwh",
    "other_fuels": "other_heat_gwh",
}


def cells_layer(
    table: gpd.GeoDataFrame, system: System, demand: pd.DataFrame, stock: Stock, registry: ProfileRegistry
) -> gpd.GeoDataFrame:
    """`electricity_gwh` and `gas_gwh` are final energy before growth; the heat and the plants are those after it."""
    layer = table.drop(columns=["buses", "bus_shares"])
    for carrier in (ELECTRICITY, GAS):
        layer[f"{carrier}_gwh"] = yearly_gwh(demand, table, carrier)
    layer["gas_moved_gwh"] = demand.groupby("cell")["moved_gwh"].sum().reindex(table.index, fill_value=0.0)
    heat = stock.yearly_gwh.groupby("cell").sum().reindex(table.index, fill_value=0.0)
    for supply, column in {DISTRICT_HEAT: "district_heat_gwh", **_HEAT_COLUMNS}.items():
        layer[column] = heat[supply]
    layer["peak_demand_mw"] = [registry.peak(cell.demand_mw) for cell in system.cells]
    for technology in with_role(system.technologies, *GENERATING_ROLES):
        plants = stock.plants[stock.plants["technology"] == technology]
        layer[f"{technology}_mw"] = plants.groupby("cell")["capacity_mw"].sum().reindex(table.index, fill_value=0.0)
    return layer.reset_index(drop=True)


def municipalities_layer(region: Region, cells: pd.DataFrame, pieces: pd.DataFrame) -> gpd.GeoDataFrame:
    """The municipalities that reach into `cells`, each with the cell that holds most of it."""
    inside = pieces[pieces["cell"].isin(cells.index)].sort_values("area_km2", kind="stable")
    main_cell = inside.groupby("municipality")["cell"].last()
    towns = region.municipalities.iloc[main_cell.index]
    layer = towns[["code", "name", "state", *COUNTS, "geometry"]].reset_index(drop=True)
    return layer.assign(cell=cells["name"][main_cell].to_numpy())


def plants_layer(plants: gpd.GeoDataFrame, cells: pd.DataFrame, bus_names: Sequence[str]) -> gpd.GeoDataFrame:
    """A plant without a `bus` connects where its cell's demand does."""
    buses = ["" if bus == NO_BUS else bus_names[bus] for bus in plants["bus"]]
    plants = plants.drop(columns=["stands_alone", *LIMITS], errors="ignore")
    return plants.assign(cell=plants["cell"].map(cells["name"]), bus=np.array(buses, object)).reset_index(drop=True)


def equipment_table(cells: Sequence[Cell], registry: ProfileRegistry) -> pd.DataFrame:
    """`max_mw` is a feed's peak, a converter's input, a store's output, or a flexible load's range."""
    rows = []
    for cell in cells:
        hub = cell.hub
        of_cell = [
            (feed.technology, "feed", feed.technology, "", registry.peak(feed.power_mw), np.nan) for feed in cell.feeds
        ]
        of_cell += [
            (name, "converter", device.technology, device.input, registry.peak(device.max_input), np.nan)
            for name, device in hub.converters.items()
        ]
        of_cell += [
            (
                name,
                "storage",
                device.technology,
                device.carrier,
                registry.peak(device.max_discharge),
                registry.peak(device.capacity),
            )
            for name, device in hub.storages.items()
        ]
        for name, load in hub.flexible_loads.items():
            most_mw = max(registry.peak(load.max_power), registry.peak(load.min_power * -1.0))
            of_cell.append((name, "flexible_load", load.technology, load.carrier, most_mw, np.nan))
        rows += [(cell.name, *row) for row in of_cell]
    return pd.DataFrame(rows, columns=["cell", "device", "kind", "technology", "input", "max_mw", "capacity_mwh"])
