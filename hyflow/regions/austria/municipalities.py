"""Municipalities with their people, households, jobs and climate."""

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.io.gis.gdal_paths import read_with_gdal
from hyflow.model.base import Note
from hyflow.regions.austria.files import BASE_YEAR, CRS, assumed, source, table
from hyflow.regions.austria.weather import national_mean_c

VIENNA = "90001"
"""The whole city, which the boundaries hold beside its 23 districts."""


def read_municipalities(notes: list[Note]) -> gpd.GeoDataFrame:
    """The 2,117 municipalities and Viennese districts of 2021, indexed by code."""
    towns = read_with_gdal(source("boundaries/gemeinden_995_geo.json")).rename(columns={"iso": "code"})
    towns = towns[towns["code"] != VIENNA].to_crs(CRS).set_index("code", drop=False).rename_axis(None)
    states = table("states").loc[towns["code"].str[0].astype(int)].set_index(towns.index)
    people = pd.read_csv(source("municipalities/population-2021.csv"), sep=";", dtype={"Gemeindecode": str})
    towns["state"] = states["state"]
    towns["population"] = people.set_index("Gemeindecode")["Bevölkerung"].astype(float)
    towns[["households", "jobs"]] = _households_and_jobs(towns, notes)
    altitude_m = states["settled_altitude_m"]
    by_altitude_k = assumed("lapse_rate") * (np.average(altitude_m, weights=towns["population"]) - altitude_m)
    notes.append(
        Note("weather", "One temperature series serves the country, shifted by each state's assumed altitude.")
    )
    towns["temperature_offset_k"] = by_altitude_k + _heat_island_k(towns, by_altitude_k, notes)
    return towns


def _heat_island_k(towns: gpd.GeoDataFrame, by_altitude_k: pd.Series, notes: list[Note]) -> pd.Series:
    """k · ln(1 + density / heat_island_density), with the k that gives Vienna's people their measured mean of 2019.

    It belongs to the place, so every year has the same.
    """
    rural_density = assumed("heat_island_density")
    urbanity = np.log1p(towns["population"] / (towns.area / 1e6) / rural_density)
    viennese = towns["population"] * towns["code"].str.startswith(VIENNA[0])
    measured_c = assumed(f"vienna_mean_{BASE_YEAR}")
    vienna_k = measured_c - national_mean_c() - np.average(by_altitude_k, weights=viennese)
    scale_k = vienna_k / np.average(urbanity, weights=viennese)
    text = (
        f"Towns are assumed to be warmer by {scale_k:.2f} K · ln(1 + people per km² / {rural_density:g}). That adds "
        f"{vienna_k:.1f} K in Vienna, and gives it the {measured_c:g} °C measured at Hohe Warte in {BASE_YEAR}."
    )
    notes.append(Note("weather", text))
    return scale_k * urbanity


def _households_and_jobs(towns: gpd.GeoDataFrame, notes: list[Note]) -> pd.DataFrame:
    path = source("municipalities/households-jobs.csv")
    census = pd.read_csv(path, sep=";", thousands=".", decimal=",", dtype={"GCD": str})
    latest = census[census["JAHR"] == census["JAHR"].max()].set_index("GCD")
    counts = latest[["PHH", "BESCH_AST"]].astype(float).reindex(towns.index)
    known = counts.notna().all(axis=1)
    per_head = counts.div(towns["population"], axis=0).groupby(towns["state"]).transform("median")
    text = (
        f"{(~known).sum()} municipalities got their code after the census of 2015. "
        "They take their state's median of households and jobs a head."
    )
    notes.append(Note("demand", text))
    return counts.fillna(per_head.mul(towns["population"], axis=0))
