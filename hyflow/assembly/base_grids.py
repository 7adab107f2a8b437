"""What a region's maps lack, inferred once: missing circuits, gas pipes' diameters, and district-heat routes.

Every scenario and subregion inherits these. Otherwise the grid would grow with the stress that a study is to show.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.cells.equipping import Stock, equip, gas_peaks_mw
from hyflow.assembly.demand.allocation import allocate_demand
from hyflow.assembly.demand.end_use import yearly_end_use
from hyflow.assembly.demand.net_loads import shared_as_net_loads
from hyflow.assembly.gas.compressor_fuel import without_pipeline_gas
from hyflow.assembly.gas.grid import GasPlan, build_gas
from hyflow.assembly.gas.operation import plan_operation
from hyflow.assembly.heat.grid import HeatPlan
from hyflow.assembly.plants.table import place_plants
from hyflow.assembly.power.grid import Reinforcements, infer_reinforcements
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.model.region import Region
from hyflow.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class BaseGrids:
    reinforcements: Reinforcements
    gas: GasPlan
    heat: HeatPlan


def infer_grids(region: Region, cells: gpd.GeoDataFrame, pieces: pd.DataFrame, scenario: Scenario) -> BaseGrids:
    """The grids that carry the whole region as it is today, whatever the scenario changes in it."""
    today = _today(region, scenario)
    region = without_pipeline_gas(region, today.gas, [])
    registry = ProfileRegistry.of_scenario(region, today, [])
    demand = shared_as_net_loads(allocate_demand(region, cells, pieces, today.demand, []), cells, scenario.demand, [])
    stock = Stock(yearly_end_use(demand, cells, registry, today, []), place_plants(region, cells, registry, today, []))
    builders, heat = equip(cells, stock, registry, today, [], stated_crs=region.stated_crs)
    peak_mw, charge_mw, discharge_mw, made_mw = gas_peaks_mw(builders, registry)
    equipped = [builder.cell(registry, today, (np.inf, np.inf)) for builder in builders]
    gas = build_gas(region, cells, peak_mw, charge_mw, discharge_mw, today.gas, made_mw=made_mw)
    if fuel_mw := plan_operation(gas, region.gas_sites, (), cells, demand, registry, today.gas, []).fuel_mw:
        peak_mw[list(fuel_mw)] += [registry.peak(mw) for mw in fuel_mw.values()]
        gas = build_gas(region, cells, peak_mw, charge_mw, discharge_mw, today.gas, made_mw=made_mw)
    return BaseGrids(
        infer_reinforcements(region, equipped, registry.profiles(), registry.series.index, today.power),
        gas,
        heat,
    )


def _today(region: Region, scenario: Scenario) -> Scenario:
    """Only the settings that describe the region and how its grids are inferred, on the region's own series."""
    own_minutes = (region.series.index[1] - region.series.index[0]) / pd.Timedelta(minutes=1)
    kept = scenario.model_dump(
        include={
            **dict.fromkeys(
                ("region", "demo", "cells", "profiles", "heating", "gas", "heat", "carriers", "technologies"), True
            ),
            "demand": {"site_share", "national_sectors", "district_heat_density_exponent", "distribution_loss_share"},
            "plants": {"large_mw", "reach_km", "gas_efficiency", "large_heat_pump_cop", "store_hours"},
        }
    )
    del kept["heating"]["smart_share"], kept["gas"]["exits"]
    for entry in kept["gas"]["entries"].values():
        del entry["capacity_mw"]
    # The region's plants may be of a technology whose series only the scenario brings.
    lacking = set(catalogue_of(scenario).series_names) - set(region.series)
    kept["series"] = {name: file for name, file in scenario.series.items() if name in lacking}
    if kept["series"]:
        kept["year"] = scenario.year
    unchanged: dict[str, dict] = {name: {} for name in ("measured_flows", "border_shares", "new_lines", "branches")}
    power = scenario.power.model_copy(
        update={**unchanged, "transit_gwh": dict(region.transit_gwh), "border_flows": "constant"}
    )
    return Scenario(**kept, step="1h" if own_minutes >= 60 else "15min", power=power)
