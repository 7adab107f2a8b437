"""The demand that a scenario adds at a region's industrial sites."""

import geopandas as gpd
import pandas as pd

from hyflow.assembly.cells.partition import area_of_points
from hyflow.assembly.demand.allocation import ROW
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io.text import some, suggest
from hyflow.model.base import Note
from hyflow.model.region import Region
from hyflow.settings.scenario import Scenario


def industrial_demand(region: Region, cells: gpd.GeoDataFrame, scenario: Scenario) -> pd.DataFrame:
    """`growth.industry` as rows like those of `allocate_demand`. Each sector's sites share its demand by weight."""
    sites, carriers = region.demand_sites[region.demand_sites["weight"] > 0], catalogue_of(scenario).carriers
    sectors, rows, faults = sorted(set(sites["sector"])), [], []
    for carrier, use in scenario.growth.industry.items():
        if carrier not in carriers:
            hint = suggest(carrier, carriers) or " Define it under `carriers`."
            faults.append(f"growth.industry.{carrier}: is no carrier.{hint}")
        for sector, gwh in use.demand_gwh.items():
            if sector not in sectors:
                known = f" Its sites are of: {some(sectors, 20)}." if sectors else " Place a load under `equipment`."
                setting = f"growth.industry.{carrier}.demand_gwh.{sector}"
                faults.append(f"{setting}: the region has no site of this sector.{suggest(sector, sectors) or known}")
            elif gwh:
                of_sector = sites[sites["sector"] == sector]
                shares = zip(
                    area_of_points(cells, of_sector.geometry),
                    of_sector["weight"] / of_sector["weight"].sum(),
                    strict=True,
                )
                rows += [(cell, sector, carrier, "other", gwh * share) for cell, share in shares]
    if faults:
        raise InputError(*faults)
    return pd.DataFrame(rows, columns=[*ROW, "gwh"])


def with_industrial_demand(
    demand: pd.DataFrame, region: Region, cells: gpd.GeoDataFrame, scenario: Scenario, notes: list[Note]
) -> pd.DataFrame:
    """The allocated `demand` with that of `growth.industry`. The column `added` tells them apart."""
    today, added = demand.assign(added=False), industrial_demand(region, cells, scenario).assign(added=True)
    for carrier, rows in added.groupby("carrier"):
        gwh = rows.groupby("cell")["gwh"].sum().sort_values(ascending=False, kind="stable")
        places = some(f"{cells['name'][cell]} ({of_cell:,.0f})" for cell, of_cell in gwh.items())
        notes.append(Note("growth", f"Industry takes {gwh.sum():,.0f} GWh of {carrier} a year more, in {places}."))
    return pd.concat([today, added], ignore_index=True) if len(added) else today
