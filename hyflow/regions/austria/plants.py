"""All plants and stores, and the potentials for new ones."""

import geopandas as gpd
import pandas as pd

from hyflow.model.base import Note
from hyflow.regions.austria.files import CRS, YEAR, assumed, located, nearest, published, source, table
from hyflow.regions.austria.gas_grid import gas_stores
from hyflow.regions.austria.hydro import hydro_plants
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
    "geometry",
]
_POTENTIALS = {("pv_area", "technical"): "pv", ("pv_roof", "technical"): "pv", ("wind", "until_2030"): "wind"}


def read_plants(towns: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """The fleet of 2019. Plants that must run yield, by technology, what E-Control published."""
    listed = pd.read_csv(source("plants/powerplantmatching.csv"), low_memory=False).query("Country == 'Austria'")
    listed = listed.rename(columns={"Name": "name", "Capacity": "capacity_mw"})
    mapped = gpd.read_file(source("plants/osm-plants-2026.json"), columns=["source", "capacity_mw"]).to_crs(CRS)
    mapped["name"] = nearest(mapped, towns, "name")
    parts = [
        hydro_plants(notes),
        _small_hydro(mapped, notes),
        _gas_plants(listed),
        _wind(listed, notes),
        _pv(towns, notes),
        _biomass(mapped, notes),
        located(table("other_plants").reset_index()),
        gas_stores(),
    ]
    text = (
        "Efficiencies and heat output of gas plants, the coal, waste and works plants, and the heat stores are "
        "assumed (geodata/austria/gas_plants.csv and other_plants.csv)."
    )
    notes.append(Note("plants", text))
    plants = pd.concat(parts, ignore_index=True)
    plants["id"] = plants["technology"] + "_" + (plants.groupby("technology").cumcount() + 1).astype(str)
    return plants[_COLUMNS].fillna({"profile": "", "heat_mw": 0.0, "pump_mw": 0.0})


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


def _small_hydro(mapped: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    sites = mapped[
        (mapped["source"] == "hydro_run_of_river") & ~(mapped["capacity_mw"] >= assumed("small_hydro_limit"))
    ]
    gwh = published("small_run_of_river")
    mw = 1e3 * gwh / assumed("small_hydro_hours")
    return _fleet(_topped_up(sites, "small hydro", mw, notes), "run_of_river", mw, gwh).assign(profile="river")


def _biomass(mapped: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    mw = published("biomass_capacity")
    sites = _topped_up(mapped[mapped["source"] == "biomass"], "biomass", mw, notes)
    fleet = _fleet(sites, "biomass", mw, published("biomass"))
    return fleet.assign(heat_mw=fleet["capacity_mw"] * assumed("biomass_heat_per_electricity"))


def _gas_plants(listed: pd.DataFrame) -> gpd.GeoDataFrame:
    largest = listed[listed["Technology"].isin(["CCGT", "Steam Turbine", "not found"])].sort_values("capacity_mw")
    return located(table("gas_plants").join(largest.groupby("name")[["capacity_mw", "lon", "lat"]].last()))


def own_generation_gwh() -> float:
    """What works generate for themselves in a year. It never reaches the public grid."""
    others = table("other_plants")
    return float(table("gas_plants")["annual_gwh"].sum() + others.loc[others["in_works"] == "yes", "annual_gwh"].sum())


def _wind(listed: pd.DataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    running = ~(listed["DateIn"] > YEAR) & ~(listed["DateOut"] < YEAR) & (listed["capacity_mw"] > 0)
    farms, mw = located(listed[(listed["Fueltype"] == "Wind") & running]), published("wind_capacity")
    notes.append(
        Note("plants", f"Listed wind farms of {farms['capacity_mw'].sum():,.0f} MW are scaled to {mw:,.0f} MW.")
    )
    return _fleet(farms, "wind", mw, published("wind")).assign(profile="wind")


def _pv(towns: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    path = source("municipalities/pv-2021.csv")
    written = pd.read_csv(path, sep=";", skiprows=8, dtype=str).set_index("ID")["abs."]
    kw = pd.to_numeric(written.str.replace(",", ""), errors="coerce")
    districts = towns.loc[towns["state"] == "Wien", "population"]
    kw = kw.reindex(towns.index).fillna(kw[VIENNA] * districts / districts.sum())
    sites = gpd.GeoDataFrame(
        {"name": towns["name"] + " PV", "capacity_mw": kw / 1e3}, geometry=towns.representative_point()
    )
    mw = published("pv_capacity")
    text = (
        f"PV of {kw.sum() / 1e3:,.0f} MW by municipality in 2021 is scaled to the {mw:,.0f} MW of {YEAR}. "
        f"Its output is what was fed into the grid. {kw.isna().sum()} municipalities have no figure, and no PV."
    )
    notes.append(Note("plants", text))
    return _fleet(sites[kw > 0], "pv", mw, published("pv")).assign(profile="pv")


def read_potentials() -> pd.DataFrame:
    """PV's technical potential, and the wind potential within reach by 2030. The source has none for hydro."""
    rows = pd.read_csv(source("plants/potentials-by-state.csv")).rename(columns={"region": "state", "value_TWh": "twh"})
    rows["technology"] = [_POTENTIALS.get(kind) for kind in zip(rows["energy"], rows["potential_class"], strict=True)]
    rows = rows[rows["state"].isin(table("states")["state"])]
    return rows.groupby(["state", "technology"], as_index=False)[["twh"]].sum()
