"""Gas pipes, entries, exits, compressors and stores."""

import json
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd

from hyflow.io.gis.gdal_paths import read_with_gdal
from hyflow.model.base import Note
from hyflow.model.gas import GasProperties
from hyflow.regions.austria.files import BASE_YEAR, CRS, assumed, located, source, table

_IMPUTED_STORES = "Stor_EU|USP"
_TYROL_LINK = {"Leogang", "Hochfilzen"}
"""The map joins Tyrol to Salzburg here. In reality Tyrol is fed from Germany alone."""


def read_gas_pipes(notes: list[Note]) -> gpd.GeoDataFrame:
    """Straight sections between municipalities. Those of the large pipelines have published diameters."""
    levels = [
        read_with_gdal(source(f"gas-grid/{level}.shp")).assign(level=level) for level in ("transmission", "high", "mid")
    ]
    rows = pd.concat(levels, ignore_index=True).to_crs(CRS)
    rows = rows[~(rows["Start"].isin(_TYROL_LINK) & rows["End"].isin(_TYROL_LINK))].reset_index(drop=True)
    names = rows["Start"] + " - " + rows["End"]
    ids = names + " (" + rows["level"] + ")"
    repeat = ids.groupby(ids).cumcount()
    ids = ids.mask(repeat > 0, ids + " " + (repeat + 1).astype(str))
    pipes = rows[["level", "geometry"]].assign(id=ids, name=names, diameter_mm=np.nan, pressure_bar=np.nan)
    for level, route, diameters in table("gas_pipelines").itertuples(index=False):
        # At one pressure drop, flow grows with diameter to the power of 2.5.
        equivalent_mm = round(sum(float(mm) ** 2.5 for mm in diameters.split()) ** 0.4)
        pipes.loc[_along(rows[rows["level"] == level], route.split(" > ")), "diameter_mm"] = equivalent_mm
    text = (
        f"{pipes['diameter_mm'].notna().sum()} gas pipes have published diameters, with parallel lines taken as one. "
        "The map's pipe from Leogang to Hochfilzen is left out, as Tyrol is fed from Germany alone."
    )
    notes.append(Note("gas", text))
    return pipes


def _along(rows: gpd.GeoDataFrame, places: list[str]) -> list[int]:
    """The labels of the sections on the shortest way through these municipalities."""
    graph = nx.Graph()
    for label, start, end, length_m in zip(rows.index, rows["Start"], rows["End"], rows.length, strict=True):
        graph.add_edge(start, end, label=label, weight=length_m)
    legs = (nx.shortest_path(graph, start, end, weight="weight") for start, end in pairwise(places))
    return [graph.edges[section]["label"] for leg in legs for section in pairwise(leg)]


def _points(name: str) -> pd.DataFrame:
    features = json.loads(source(name).read_text(encoding="utf-8"))["features"]
    return pd.DataFrame(
        {
            **facts["param"],
            "name": facts["name"],
            "country": facts["country_code"],
            **dict(zip(("lon", "lat"), point["coordinates"], strict=True)),
        }
        for facts, point in ((feature["properties"], feature["geometry"]) for feature in features)
    )


def _austrian_points(name: str) -> gpd.GeoDataFrame:
    rows = _points(name)
    return located(rows[rows["country"] == "AT"].reset_index(drop=True))


def _import_capacities_mw() -> pd.Series:
    """The technical capacity into Austria, by the name of SciGRID_gas's border point."""
    rows = _points("gas-transit/IGGIELGN_BorderPoints.geojson")
    rows = rows[(rows["from_country"] == "AT") | (rows["to_country"] == "AT")]
    inward = rows["max_cap_from_to_M_m3_per_d"].where(rows["to_country"] == "AT", rows["max_cap_to_from_M_m3_per_d"])
    mw = 1e3 * inward * rows["GCV_mean_kWh_per_m3"] / assumed("higher_per_lower_heating_value") / 24
    return mw.set_axis(rows["name"].str.rpartition("_")[0])


def transit_gwh(year: int) -> pd.Series:
    """What leaves at each exit, at the lower heating value."""
    exits = table("gas_exits")
    gwh = exits["million_m3"] * assumed("transit_kwh_per_m3") / assumed("higher_per_lower_heating_value")
    return gwh if year == BASE_YEAR else gwh * exits[f"share_{year}"]


def read_gas_sites(towns: gpd.GeoDataFrame, year: int, notes: list[Note]) -> gpd.GeoDataFrame:
    """Entries, the main one first, then compressors and exits."""
    entries, exits, capacities_mw = table("gas_entries"), table("gas_exits"), _import_capacities_mw()
    centres = towns.set_index("name").centroid
    entry_mw = [capacities_mw[points.split()].sum(min_count=1) for points in entries["border_points"].fillna("")]
    compressors = _austrian_points("gas-transit/IGGIELGN_Compressors.geojson")
    compressors = compressors[compressors["name"] != "Haiming"]  # on the German bank of the Salzach
    if year != BASE_YEAR:
        shares = ", ".join(f"{share:.0%} at {name}" for name, share in exits[f"share_{year}"].items())
        notes.append(Note("gas", f"Gas transit is assumed to be a share of that of {BASE_YEAR}: {shares}."))
    parts = [
        gpd.GeoDataFrame(
            {"name": entries.index, "kind": "entry", "capacity_mw": entry_mw},
            geometry=centres[entries["municipality"]].array,
        ),
        compressors[["name", "geometry"]].assign(kind="compressor"),
        gpd.GeoDataFrame(
            {"name": exits.index, "kind": "exit", "transit_gwh": transit_gwh(year), "entry": exits["entry"]},
            geometry=centres[exits["municipality"]].array,
        ),
    ]
    return pd.concat(parts, ignore_index=True).fillna({"entry": ""})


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
