"""Gas pipes, entries, compressors and stores."""

import ast
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.model.base import Note
from hyflow.model.gas import GasProperties
from hyflow.regions.austria.files import CRS, DEGREES, located, source, table

_SAME_ROUTE_M = 1000.0
_BESIDE_STORES = "PENTA"
"""The large stores near this pipeline have their own, unmapped pipes to Germany. It stands for those too, so its
diameter is left to be sized."""
_IMPUTED_STORES = "Stor_EU|USP"


def read_gas_pipes(notes: list[Note]) -> gpd.GeoDataFrame:
    """Straight sections between municipalities. Only the transmission level has published diameters."""
    levels = [
        gpd.read_file(source(f"gas-grid/{level}.shp")).assign(level=level) for level in ("transmission", "high", "mid")
    ]
    rows = pd.concat(levels, ignore_index=True).to_crs(CRS)
    names = rows["Start"] + " - " + rows["End"]
    ids = names + " (" + rows["level"] + ")"
    repeat = ids.groupby(ids).cumcount()
    ids = ids.mask(repeat > 0, ids + " " + (repeat + 1).astype(str))
    pipes = rows[["level", "geometry"]].assign(id=ids, name=names, diameter_mm=np.nan, pressure_bar=np.nan)
    transit = _transit_pipes()
    for position, route in pipes.geometry[pipes["level"] == "transmission"].items():
        distance_m = transit.distance(route.centroid)
        parallel = transit[distance_m <= distance_m.min() + _SAME_ROUTE_M].groupby("pipeline").max(numeric_only=True)
        pipes.loc[position, "pressure_bar"] = parallel["max_pressure_bar"].min()
        if parallel.index.str.startswith(_BESIDE_STORES).any():
            continue
        # At one pressure drop, flow grows with diameter to the power of 2.5.
        pipes.loc[position, "diameter_mm"] = round((parallel["diameter_mm"] ** 2.5).sum() ** 0.4)
    text = (
        "Transmission pipes take the diameter of the nearest transit pipelines together, but for Penta West, "
        "which also stands for the stores' own pipes. Transit is not simulated."
    )
    notes.append(Note("gas", text))
    return pipes


def _transit_pipes() -> gpd.GeoDataFrame:
    rows = pd.read_csv(source("gas-transit/IGGINL_PipeSegments.csv"), sep=";")
    rows = rows[rows["country_code"].str.contains("AT") & rows["name"].str.match("TAG|WAG|HAG|PENTA|SOL|KIP")]
    routes = [
        shapely.linestrings(json.loads(lon), json.loads(lat))
        for lon, lat in zip(rows["long"], rows["lat"], strict=True)
    ]
    figures = pd.DataFrame(map(ast.literal_eval, rows["param"]))[["diameter_mm", "max_pressure_bar"]]
    figures["pipeline"] = rows["name"].str.rstrip("0123456789").to_numpy()
    return gpd.GeoDataFrame(figures, geometry=routes, crs=DEGREES).to_crs(CRS)


def _austrian_points(name: str) -> gpd.GeoDataFrame:
    features = json.loads(source(name).read_text(encoding="utf-8"))["features"]
    rows = [
        {"name": facts["name"], **facts["param"], **dict(zip(("lon", "lat"), point["coordinates"], strict=True))}
        for facts, point in ((feature["properties"], feature["geometry"]) for feature in features)
        if facts["country_code"] == "AT"
    ]
    return located(pd.DataFrame(rows))


def read_gas_sites(towns: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Entries, the main one first, and compressors."""
    entries = table("gas_entries")
    points = towns.set_index("name").centroid[entries["municipality"]]
    at_borders = gpd.GeoDataFrame({"name": entries.index, "kind": "entry"}, geometry=points.array)
    compressors = _austrian_points("gas-transit/IGGIELGN_Compressors.geojson")
    compressors = compressors[compressors["name"] != "Haiming"]  # on the German bank of the Salzach
    return pd.concat([at_borders, compressors[["name", "geometry"]].assign(kind="compressor")], ignore_index=True)


def gas_stores() -> gpd.GeoDataFrame:
    """The nine real stores, as rows of `Region.plants`."""
    rows = _austrian_points("gas-transit/IGGIELGN_Storages.geojson")
    rows = rows[~rows["name"].str.contains(_IMPUTED_STORES)]
    gas = GasProperties()
    mwh_per_million_m3 = 1e3 * gas.heating_value_kwh_per_kg * gas.normal_density_kg_per_m3
    return rows[["geometry"]].assign(
        name=rows["name"].str.replace("Storage_", " "),
        technology="gas_storage",
        capacity_mw=rows["max_cap_store2pipe_M_m3_per_d"] * mwh_per_million_m3 / 24,
        pump_mw=rows["max_cap_pipe2store_M_m3_per_d"] * mwh_per_million_m3 / 24,
        storage_mwh=rows["max_workingGas_M_m3"] * mwh_per_million_m3,
    )
