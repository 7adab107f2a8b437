"""What compressors burn, from the planned flow: the transit and the cells' mean demand, with the stores at rest.

The fuel is a gas load of the compressor's cell, so it is bought, emits and balances as any other.
"""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.cells.partition import area_of_points
from hyflow.assembly.demand.allocation import yearly_gwh
from hyflow.assembly.gas.borders import entry_settings
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.grids.gas.flow import GasFlow, GasResult
from hyflow.grids.gas.physics import compression_mw
from hyflow.grids.piping import AMBIENT_BAR
from hyflow.model.base import GAS, Floats, Note
from hyflow.model.gas import GasGrid
from hyflow.model.region import Region
from hyflow.model.values import ProfileSum
from hyflow.settings.gas import GasSettings

_SECTOR = "pipelines"


def without_pipeline_gas(region: Region, settings: GasSettings, notes: list[Note]) -> Region:
    """The region without the gas that its statistics count for compressors, if that follows from the flow instead."""
    demand = region.demand
    is_fuel = (demand["sector"] == _SECTOR) & (demand["carrier"] == GAS)
    has_grid = settings.enabled and (settings.net is not None or not region.gas_pipes.empty)
    if not (settings.compressors.fuel_from_flow and has_grid and is_fuel.any()):
        return region
    text = f"The {demand.loc[is_fuel, 'gwh'].sum():,.0f} GWh of gas for {_SECTOR} give way to the compressors' fuel."
    notes.append(Note("demand", text))
    return replace(region, demand=demand.assign(gwh=demand["gwh"].mask(is_fuel, 0.0)))


def fuel_mw(grid: GasGrid, result: GasResult, settings: GasSettings) -> Floats:
    """[hour, node] What is burnt at compressors, whichever way they work, and at entries whose gas arrives too low."""
    gas, absolute_bar = grid.properties, result.pressure_bar + AMBIENT_BAR
    inlets, outlets = grid.station_nodes[grid.is_compressor].T
    flow = result.station_mw[:, grid.is_compressor] / gas.mj_per_kg
    ends_bar = absolute_bar[:, inlets], absolute_bar[:, outlets]
    arrival_bar = np.array([entry.arrival_bar or np.inf for entry in entry_settings(grid, settings)]) + AMBIENT_BAR
    entry_bar = absolute_bar[:, grid.entry_nodes]
    power_mw = np.zeros_like(absolute_bar)
    power_mw[:, outlets] = compression_mw(gas, np.abs(flow), *np.where(flow >= 0, ends_bar, ends_bar[::-1]))
    power_mw[:, grid.entry_nodes] = compression_mw(
        gas, np.maximum(result.entry_mw, 0) / gas.mj_per_kg, np.minimum(arrival_bar, entry_bar), entry_bar
    )
    return np.nan_to_num(power_mw) / settings.compressors.isentropic_efficiency / settings.compressors.drive_efficiency


def compressor_loads_mw(
    grid: GasGrid,
    transit_mw: Sequence[ProfileSum],
    cells: gpd.GeoDataFrame,
    demand: pd.DataFrame,
    registry: ProfileRegistry,
    settings: GasSettings,
    notes: list[Note],
) -> dict[int, ProfileSum]:
    """The fuel by cell, which changes only with the grid's outages. `cells` are those of the whole region."""
    if not settings.compressors.fuel_from_flow:
        return {}
    index = registry.series.index
    loads_mw: dict[int, Floats] = {}
    draw_mw = 1e3 * yearly_gwh(demand, cells, GAS).to_numpy(float)[None] / registry.hours_a_year
    planned_mw = np.array([registry.values(mw) for mw in transit_mw]).reshape(-1, len(index))
    for spell, topology in grid.topologies(index):
        flow = GasFlow(replace(grid.in_topology(topology), solver="batched"))
        result = flow.solve(draw_mw, 0 * draw_mw, planned_mw[None, :, spell.start])
        if not result.converged[0]:
            start = index[spell.start].tz_convert(registry.timezone)
            text = f"The grid cannot carry the planned flow from {start:%Y-%m-%d %H:%M}"
            notes.append(Note("gas", f"{text}, so compressors burn nothing until its outages change."))
        at_nodes_mw = fuel_mw(grid, result, settings)[0]
        nodes = np.flatnonzero(at_nodes_mw > 1e-3)
        points = gpd.GeoSeries.from_xy(*grid.node_xy[nodes].T, crs=cells.crs)
        for node, cell in zip(nodes, area_of_points(cells, points).tolist(), strict=True):
            loads_mw.setdefault(cell, np.zeros(len(index)))[spell] += at_nodes_mw[node]
    total_gwh = sum(mw.mean() for mw in loads_mw.values()) * registry.hours_a_year / 1e3
    text = f"Compressors burn {total_gwh:,.0f} GWh of gas a year, for the transit and the cells' mean demand."
    notes.append(Note("gas", text))
    return {
        cell: registry.new("compressor fuel", mw) if np.ptp(mw) else ProfileSum(constant=float(mw[0]))
        for cell, mw in loads_mw.items()
    }
