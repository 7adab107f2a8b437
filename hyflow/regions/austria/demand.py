"""Yearly demand by state, and the sites that take some of it."""

import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.io.shipped import GEODATA
from hyflow.model.base import ELECTRICITY, GAS, Note
from hyflow.profiles.heat import siglinde
from hyflow.regions.austria.balance import published
from hyflow.regions.austria.files import BASE_YEAR, assumed, located, nearest, source, table
from hyflow.regions.austria.gas_grid import transit_gwh
from hyflow.regions.austria.weather import read_temperature_c
from hyflow.settings.profiles import ProfileSettings

_SECTORS = {
    "Iron and steel": "iron_steel",
    "Non-ferrous metals": "non_ferrous",
    "Chemical industry": "chemicals",
    "Paper and printing": "paper",
    "Cement": "minerals",
    "Glass": "minerals",
    "Non-metallic mineral products": "minerals",
    "Refineries": "energy",
}
_FEEDSTOCK_SITE = "Borealis Linz"
_STEEL_SITES = ("voestalpine Stahl GmbH", "voestalpine Donawitz")
_ONLY_STORES = ("gas_storage", "heat_storage")


def final_energy() -> pd.DataFrame:
    """Statistik Austria's final energy use: state, sector, carrier, use, gwh."""
    return pd.read_csv(GEODATA / "final_energy_2019.csv")


def read_demand_sites(plants: gpd.GeoDataFrame, gas_sites: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """Industrial sites, railway converters, compressors, and power plants as users of electricity."""
    industry = _industrial_sites(notes)
    steel = industry[industry["name"].isin(_STEEL_SITES) & (industry["sector"] == "iron_steel")]
    users = plants[~plants["technology"].isin([*_ONLY_STORES, "pv", "wind"])]
    parts = [
        industry,
        steel.assign(sector="energy"),  # coke ovens and blast furnaces count as the energy sector
        industry[industry["name"] == _FEEDSTOCK_SITE].assign(sector="feedstock"),
        _railway_converters().assign(sector="rail", weight=1.0),
        gas_sites[gas_sites["kind"] == "compressor"].assign(sector="pipelines", weight=1.0),
        users.assign(sector="power_plants", weight=users["capacity_mw"]),
    ]
    return pd.concat([part[["name", "sector", "weight", "geometry"]] for part in parts], ignore_index=True)


def _industrial_sites(notes: list[Note]) -> gpd.GeoDataFrame:
    rows = pd.read_csv(source("plants/industrial-sites.csv"), sep=";", index_col="SiteID")
    rows = rows[(rows["Country"] == "Austria") & rows["Subsector"].isin(_SECTORS)]
    sites = rows["geom"].str.extract(r"POINT\((?P<lon>\S+) (?P<lat>\S+)\)").astype(float)
    sites["name"], sites["sector"] = rows["SiteName"], rows["Subsector"].map(_SECTORS)
    # The largest emitters burn coke or lime, which says little about their electricity and gas: hence the root.
    weight = np.sqrt(rows["Emissions_ETS_2014"])
    sites["weight"] = weight.fillna(weight.groupby(sites["sector"]).transform("median"))
    moved = table("site_corrections")
    sites.update(moved)
    text = (
        f"Industrial sites share their sector's demand by the root of their emissions in 2014; {weight.isna().sum()} "
        f"without a figure take the median. {len(moved)} were moved to their town, and {sites['lon'].isna().sum()} "
        "without a position are left out."
    )
    notes.append(Note("demand", text))
    return located(sites.dropna(subset="lon"))


def _railway_converters() -> gpd.GeoDataFrame:
    text = source("power-grid/substations_OSM.json").read_text(encoding="utf-8")
    stations = json.loads("[" + re.sub(r"\}\s*\n\s*\{", "},{", text) + "]")  # the file is objects without commas
    rows = [
        {"name": station["tags"]["name"], "lon": station["bounds"]["minlon"], "lat": station["bounds"]["minlat"]}
        for station in stations
        if station["tags"].get("substation") == "converter"
    ]
    return located(pd.DataFrame(rows))


def read_demand(sites: gpd.GeoDataFrame, towns: gpd.GeoDataFrame, year: int, notes: list[Note]) -> pd.DataFrame:
    """A year's demand by state, sector, carrier and use. The statistics are of 2019, and scaled for another year."""
    demand = _base_demand(sites, towns, notes)
    return demand if year == BASE_YEAR else _scaled_to_year(demand, year, notes)


def _base_demand(sites: gpd.GeoDataFrame, towns: gpd.GeoDataFrame, notes: list[Note]) -> pd.DataFrame:
    """Final energy, and the uses that its statistics leave out. Those go to the states by their sites."""
    final = final_energy()
    beyond_final = {
        ("energy", ELECTRICITY): published("end_use", BASE_YEAR)
        - final.loc[final["carrier"] == ELECTRICITY, "gwh"].sum(),
        ("power_plants", ELECTRICITY): published("own_use", BASE_YEAR),
        ("energy", GAS): assumed("energy_sector_gas"),
        ("feedstock", GAS): assumed("feedstock_gas"),
    }
    weights = sites["weight"].groupby([sites["sector"], nearest(sites, towns, "state").rename("state")]).sum()
    parts = [final]
    for (sector, carrier), gwh in beyond_final.items():
        by_state = (gwh * weights[sector] / weights[sector].sum()).rename("gwh").reset_index()
        parts.append(by_state.assign(sector=sector, carrier=carrier, use="other"))
    added = ", ".join(f"{gwh:,.0f} GWh of {carrier} for {sector}" for (sector, carrier), gwh in beyond_final.items())
    text = f"Added to final energy use: {added}. The electricity is from E-Control's balance; the gas is assumed."
    notes.append(Note("demand", text))
    return pd.concat(parts, ignore_index=True)


def _scaled_to_year(demand: pd.DataFrame, year: int, notes: list[Note]) -> pd.DataFrame:
    """Heating follows the weather. Then electricity and gas are scaled to the year's sums, and district heat is not."""
    weather = _heating_need(year) / _heating_need(BASE_YEAR)
    gwh = demand["gwh"].where(demand["use"] != "heating", demand["gwh"] * weather)
    is_gas, in_plants = demand["carrier"] == GAS, demand["sector"] == "power_plants"
    # A compressor's power grows with the cube of its flow.
    transit_share = transit_gwh(year).sum() / transit_gwh(BASE_YEAR).sum()
    gwh = gwh.mask(is_gas & (demand["sector"] == "pipelines"), gwh * transit_share**3)
    sums = {
        "end use of electricity": ((demand["carrier"] == ELECTRICITY) & ~in_plants, published("end_use", year)),
        "power plants' own use": (in_plants, published("own_use", year)),
        "end use of gas": (is_gas, demand.loc[is_gas, "gwh"].sum() + _change_in_gas_end_use_gwh(year)),
    }
    scalings = []
    for what, (chosen, total_gwh) in sums.items():
        factor = total_gwh / gwh[chosen].sum()
        gwh = gwh.mask(chosen, gwh * factor)
        scalings.append(f"{what} by {factor:.3f} to {total_gwh:,.0f} GWh")
    texts = (
        f"Demand is that of {BASE_YEAR}, with the same heating systems. In the weather of {year}, heating takes "
        f"{weather:.3f} times as much (SigLinDe). District heat is scaled by the weather alone. Gas for "
        "pipelines falls with the cube of the transit.",
        f"In every state and sector alike, these are then scaled: {', '.join(scalings)}. End use of electricity "
        "includes what PV covers behind the meter.",
        f"End use of gas changes from {BASE_YEAR} as AGGM's yearly gas use does, less the change in E-Control's gas "
        f"generation at an assumed efficiency of {assumed('gas_generation_efficiency'):g}.",
    )
    notes += [Note("demand", text) for text in texts]
    return demand.assign(gwh=gwh)


def _heating_need(year: int) -> float:
    """The year's mean of the SigLinDe curve of a house."""
    daily_c = read_temperature_c(year, []).resample("D").mean().to_numpy()
    return float(siglinde("HEF", ProfileSettings().siglinde_variant, daily_c).mean())


def _change_in_gas_end_use_gwh(year: int) -> float:
    """How much more gas than in 2019 was used outside power plants, at the lower heating value."""
    days = pd.read_csv(source("measured/gas-use-aggm.csv")).query("variable == 'value'")
    use_gwh = 1e3 * days.groupby("year")["value"].sum() / assumed("higher_per_lower_heating_value")
    fuel_gwh = (published("gas", year) - published("gas", BASE_YEAR)) / assumed("gas_generation_efficiency")
    return float(use_gwh[year] - use_gwh[BASE_YEAR] - fuel_gwh)
