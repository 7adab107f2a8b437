"""What a scenario does with the gas grid that it inherits: outages, capacities, transit and compressor fuel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import pandas as pd

from hyflow.assembly.gas.borders import refuse_without_grid, scenario_exits, transit_mw, with_borders
from hyflow.assembly.gas.compressor_fuel import compressor_loads_mw
from hyflow.assembly.gas.grid import GasPlan
from hyflow.assembly.outages import Outage, with_gas_outages
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.model.base import Note
from hyflow.model.gas import GasGrid
from hyflow.model.values import ProfileSum
from hyflow.settings.gas import GasSettings


@dataclass(frozen=True, eq=False)
class GasOperation:
    grid: GasGrid | None = None
    """The whole region's grid, with the scenario's outages, capacities and exits."""
    transit_mw: tuple[ProfileSum, ...] = ()
    """By exit."""
    fuel_mw: Mapping[int, ProfileSum] = field(default_factory=dict)
    """What compressors burn, by the position of their cell in the whole region."""

    def applied_to(self, grid: GasGrid | None) -> GasGrid | None:
        """The same outages, capacities and exits in a grid that only adds spurs to this one."""
        if grid is None or self.grid is None:
            return grid
        return replace(
            grid,
            outages=self.grid.outages,
            entry_capacity_mw=self.grid.entry_capacity_mw,
            exit_names=self.grid.exit_names,
            exit_nodes=self.grid.exit_nodes,
        )


def plan_operation(
    base: GasPlan,
    sites: gpd.GeoDataFrame,
    outages: Sequence[Outage],
    cells: gpd.GeoDataFrame,
    demand: pd.DataFrame,
    registry: ProfileRegistry,
    settings: GasSettings,
    notes: list[Note],
) -> GasOperation:
    """The gas `sites`, `cells` and `demand` are those of the whole region."""
    if base.grid is None:
        refuse_without_grid(settings)
        return GasOperation()
    exits = scenario_exits(base.grid, base.layout, sites, settings)
    grid = with_gas_outages(with_borders(base.grid, base.layout, exits, settings, notes), outages, notes)
    planned_mw = transit_mw(grid, exits, registry)
    fuel_mw = compressor_loads_mw(grid, planned_mw, cells, demand, registry, settings, notes)
    return GasOperation(grid, planned_mw, fuel_mw)
