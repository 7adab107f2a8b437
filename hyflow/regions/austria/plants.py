"""All plants and stores, and the potentials for new ones."""

import geopandas as gpd
import pandas as pd

from hyflow.io.gis.gdal_paths import read_with_gdal
from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.regions.austria.balance import published
from hyflow.regions.austria.files import BASE_YEAR, CRS, assumed, located, nearest, source, table
from hyflow.regions.austria.gas_grid import gas_stores
from hyflow.regions.austria.hydro import hydro_plants
from hyflow.regions.austria.listed_substations import DISTRIBUTION_KV
from hyflow.regions.austria.municipalities import VIENNA

_COLUMNS = [
    "id",
    "name",
    "technology",
    "capacity_mw",
    "annual_gwh",
    "profile",
    "efficiency",
    "heat_mw",
    "storage_mwh",
    "pump_mw",
    "voltage_kv",
    "bus_id",
    "geometry",
]
_POTENTIALS = {("pv_area", "technical"): "pv", ("pv_roof", "technical"): "pv", ("wind", "until_2030"): "wind"}


def read_plants(towns: gpd.GeoDataFrame, year: int, notes: list[Note]) -> gpd.GeoDataFrame:
    """A year's fleet. Plants that must run yield, by technology, what E-Control published."""
    listed = pd.read_csv(source("plants/powerplantmatching.csv"), low_memory=False).query("Country == 'Austria'")
    listed = listed.rename(columns={"Name": "name", "Capacity": "capacity_mw"})
    mapped = read_with_gdal(source("plants/osm-plants-2026.json"), columns=["source", "capacity_mw"]).to_crs(CRS)
    mapped["name"] = nearest(mapped, towns, "name")
    parts = [
        hydro_plants(year, notes),
        _small_hydro(mapped, year, notes),
        _gas_plants(listed),
        _wind(listed, year, notes),
        _pv(towns, year, notes),
        _biomass(mapped, year, notes),
        located(_other_plants(year, notes).reset_index()),
        gas_stores(),
    ]
    text = (
        "Efficiencies and heat output of gas plants, the coal, waste and industrial plants, and the heat stores are "
        "assumed (geodata/austria/gas_plants.csv and other_plants.csv)."
    )
    notes.append(Note("plants", text))
    if year != BASE_YEAR:
        text = (
            f"Gas plants, the output of industrial gas plants, the capacity of biomass, and the stores of gas and heat "
            f"are assumed to be those of {BASE_YEAR}. Wind and PV have the mean capacity of {year}."
        )
        notes.append(Note("plants", text))
    plants = _with_connections(pd.concat(parts, ignore_index=True), notes)
    plants["id"] = plants["technology"] + "_" + (plants.groupby("technology").cumcount() + 1).astype(str)
    return plants[_COLUMNS].fillna({"profile": "", "heat_mw": 0.0, "pump_mw": 0.0, "bus_id": ""})


def _with_connections(plants: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """The plants with the voltage that they feed, and their bus where the nearest is the wrong one."""
    plants = plants.join(table("plant_connections"), on="name")
    text = (
        f"The voltage that {plants['voltage_kv'].notna().sum()} large plants feed is assumed "
        f"(geodata/austria/plant_connections.csv). Wind farms from {assumed('large_wind_farm'):g} MW feed 110 kV."
    )
    notes.append(Note("plants", text))
    large_wind = (plants["technology"] == "wind") & (plants["capacity_mw"] >= assumed("large_wind_farm"))
    return plants.assign(voltage_kv=plants["voltage_kv"].mask(large_wind, DISTRIBUTION_KV))


def _fleet(sites: gpd.GeoDataFrame, technology: str, total_mw: float, total_gwh: float) -> gpd.GeoDataFrame:
    share = sites["capacity_mw"] / sites["capacity_mw"].sum()
    return sites[["name", "geometry"]].assign(
        technology=technology, capacity_mw=share * total_mw, annual_gwh=share * total_gwh
    )


def _topped_up(sites: gpd.GeoDataFrame, what: str, total_mw: float, notes: list[Note]) -> gpd.GeoDataFrame:
    """The map knows few ratings and not every plant, so what it lacks is shared evenly among its sites."""
    known_mw = sites["capacity_mw"].fillna(0.0)
    missing_mw = total_mw - known_mw.sum()
    text = f"{missing_mw:,.0f} of {total_mw:,.0f} MW of {what} are not mapped, and are shared among {len(sites)} sites."
    notes.append(Note("plants", text))
    return sites.assign(name=sites["name"] + f" {what}", capacity_mw=known_mw + missing_mw / len(sites))


def _small_hydro(mapped: gpd.GeoDataFrame, year: int, notes: list[Note]) -> gpd.GeoDataFrame:
    sites = mapped[
        (mapped["source"] == "hydro_run_of_river") & ~(mapped["capacity_mw"] >= assumed("small_hydro_limit"))
    ]
    gwh = published("small_run_of_river", year)
    mw = 1e3 * gwh / assumed("small_hydro_hours")
    return _fleet(_topped_up(sites, "small hydro", mw, notes), "run_of_river", mw, gwh).assign(profile="river")


def _biomass(mapped: gpd.GeoDataFrame, year: int, notes: list[Note]) -> gpd.GeoDataFrame:
    mw = published("biomass_capacity", BASE_YEAR)
    sites = _topped_up(mapped[mapped["source"] == "biomass"], "biomass", mw, notes)
    fleet = _fleet(sites, "biomass", mw, published("biomass", year))
    return fleet.assign(heat_mw=fleet["capacity_mw"] * assumed("biomass_heat_per_electricity"))


def _gas_plants(listed: pd.DataFrame) -> gpd.GeoDataFrame:
    largest = listed[listed["Technology"].isin(["CCGT", "Steam Turbine", "not found"])].sort_values("capacity_mw")
    return located(table("gas_plants").join(largest.groupby("name")[["capacity_mw", "lon", "lat"]].last()))


def _other_plants(year: int, notes: list[Note]) -> pd.DataFrame:
    """Coal, oil and waste plants, and heat stores. The table's outputs sum to the balance of 2019."""
    rows = table("other_plants")
    if year == BASE_YEAR:
        return rows
    closed = rows["closed"] < year
    total_gwh = published("coal_and_oil", year) + published("other_thermal", year)
    factor = total_gwh / rows.loc[~closed, "annual_gwh"].sum()
    text = (
        f"These plants have closed: {some(rows.index[closed])}. The output of the other oil, waste and industrial "
        f"plants is scaled by {factor:.2f} to {total_gwh:,.0f} GWh."
    )
    notes.append(Note("plants", text))
    return rows.assign(annual_gwh=rows["annual_gwh"] * factor)[~closed]


def industrial_generation_gwh(year: int) -> float:
    """What industrial sites generate for themselves in a year. It never reaches the public grid."""
    others = _other_plants(year, [])
    return float(
        table("gas_plants")["annual_gwh"].sum() + others.loc[others["industrial"] == "yes", "annual_gwh"].sum()
    )


def _wind(listed: pd.DataFrame, year: int, notes: list[Note]) -> gpd.GeoDataFrame:
    running = ~(listed["DateIn"] > year) & ~(listed["DateOut"] < year) & (listed["capacity_mw"] > 0)
    farms, mw = located(listed[(listed["Fueltype"] == "Wind") & running]), published("wind_capacity", year)
    notes.append(
        Note("plants", f"Listed wind farms of {farms['capacity_mw'].sum():,.0f} MW are scaled to {mw:,.0f} MW.")
    )
    return _fleet(farms, "wind", mw, published("wind", year)).assign(profile="wind")


def _pv(towns: gpd.GeoDataFrame, year: int, notes: list[Note]) -> gpd.GeoDataFrame:
    path = source("municipalities/pv-2021.csv")
    written = pd.read_csv(path, sep=";", skiprows=8, dtype=str).set_index("ID")["abs."]
    kw = pd.to_numeric(written.str.replace(",", ""), errors="coerce")
    districts = towns.loc[towns["state"] == "Wien", "population"]
    kw = kw.reindex(towns.index).fillna(kw[VIENNA] * districts / districts.sum())
    sites = gpd.GeoDataFrame(
        {"name": towns["name"] + " PV", "capacity_mw": kw / 1e3}, geometry=towns.representative_point()
    )
    mw = published("pv_capacity", year)
    output = "is what was fed into the grid" if year == BASE_YEAR else "includes what is used behind the meter"
    text = (
        f"PV of {kw.sum() / 1e3:,.0f} MW by municipality in 2021 is scaled to the {mw:,.0f} MW of {year}. "
        f"Its output {output}. {kw.isna().sum()} municipalities have no figure, and no PV."
    )
    notes.append(Note("plants", text))
    return _fleet(sites[kw > 0], "pv", mw, published("pv", year)).assign(profile="pv")


def read_potentials() -> pd.DataFrame:
    """PV's technical potential, and the wind potential within reach by 2030. The source has none for hydro."""
    rows = pd.read_csv(source("plants/potentials-by-state.csv")).rename(columns={"region": "state", "value_TWh": "twh"})
    rows["technology"] = [_POTENTIALS.get(kind) for kind in zip(rows["energy"], rows["potential_class"], strict=True)]
    rows = rows[rows["state"].isin(table("states")["state"])]
    return rows.groupby(["state", "technology"], as_index=False)[["twh"]].sum()
