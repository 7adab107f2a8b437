"""The 380, 220 and 110 kV grid as mapped in OpenStreetMap."""

import json
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.model.base import Note
from hyflow.regions.austria.files import CRS, DEGREES, assumed, nearest, source, table

_PLACEHOLDERS = (
    "",
    "added terminal voltage",
    "manually added",
    "floating end terminal",
    "110kV Freischaltanlage",
    "virtual terminal",
)
_KIND_OF_STATION = r"^(?:(?:APG|Tiwag|Umspannwerk|UW|KW|Schalt\w+|Kabelüberführungsstation|\w*[Kk]raftwerk) )+| 110kV$"
_SAME_YARD_M = 600.0
_OMEGA_PER_S = 2 * math.pi * 50


def read_substations(towns: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """A point for each bus, indexed by id."""
    files = ("power-grid/qgis_terminals.csv", "power-grid/qgis_terminals_nodes.csv")
    rows = pd.concat(pd.read_csv(source(name)) for name in files).set_index("idx").rename_axis(None)
    points = gpd.GeoSeries.from_wkt(rows["sh_terminals"], crs=DEGREES).to_crs(CRS).centroid
    country = table("borders")["country"].reindex(rows.index, fill_value="")
    passed_through = rows.index.str.contains("virtual") | rows["name"].str.startswith("Kabelüberführung")
    columns = {
        "id": rows.index.str.removeprefix("ElmTerm_"),
        "name": rows["name"].fillna("").str.strip(),
        "voltage_kv": rows["voltage"],
        "kind": np.select([country != "", passed_through], ["border", "junction"], "substation"),
        "country": country,
    }
    buses = gpd.GeoDataFrame(columns, geometry=points)
    buses["name"] = _names(buses, towns, notes)
    return buses


def _names(buses: gpd.GeoDataFrame, towns: gpd.GeoDataFrame, notes: list[Note]) -> pd.Series:
    """`Umspannwerk Wien Südost` gives `Wien Südost`. A bus without a name takes its yard's, or its municipality's."""
    place = nearest(buses, towns, "name")
    given = buses["name"].mask(buses["name"].isin(_PLACEHOLDERS) | (buses["kind"] == "border"))
    given = given.str.replace(_KIND_OF_STATION, "", regex=True)
    given = given.mask(given.isin(["Süd", "Mitte"]), place.str.replace(r"^Wien-.*", "Wien", regex=True) + " " + given)
    named = buses.assign(name=given).dropna(subset="name")
    names = given.fillna(nearest(buses, named, "name", _SAME_YARD_M)).fillna(place)
    unnamed = (given.isna() & (buses["kind"] == "substation")).sum()
    notes.append(Note("power", f"{unnamed} substation buses without a name take their yard's or municipality's."))
    names = names.mask(buses["kind"] == "junction", names + " junction")
    return names.mask(buses["kind"] == "border", place + " border " + buses["country"])


def read_lines(buses: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """Lines with the impedances of the source's generic types and assumed ratings."""
    rows = pd.read_csv(source("power-grid/Lines.csv"))
    types = pd.read_csv(source("power-grid/Typ_Lines.csv"), index_col="loc_name").loc[rows["typ_id"]].reset_index()
    start, end = (buses.loc[rows[side]].reset_index() for side in ("bus1.cterm", "bus2.cterm"))
    kv = types["uline"].astype(int)
    columns = {
        "id": rows["loc_name"].str.replace("ElmLne_", "line_"),
        "name": start["name"] + " - " + end["name"] + " " + kv.astype(str) + " kV",
        "from_bus": start["id"],
        "to_bus": end["id"],
        "circuits": rows["nlnum"],
        "length_km": rows["dline"],
        "r_ohm_per_km": types["rline"],
        "x_ohm_per_km": types["xline"],
        "c_nf_per_km": 1e3 * types["bline"] / _OMEGA_PER_S,  # bline is in µS/km
        "max_i_ka": kv.map(lambda level: assumed(f"rating_{level}_kv")),
    }
    routes = [shapely.LineString(np.array(json.loads(route))[:, ::-1]) for route in rows["GPScoords"]]
    ratings = ", ".join(f"{assumed(f'rating_{level}_kv'):g} kA at {level} kV" for level in sorted(set(kv)))
    notes.append(Note("power", f"Line ratings are assumed: {ratings}, for each circuit."))
    return gpd.GeoDataFrame(columns, geometry=routes, crs=DEGREES).to_crs(CRS)


def read_transformers(buses: gpd.GeoDataFrame, notes: list[Note]) -> pd.DataFrame:
    """Transformers, rated by the voltage of their lower side."""
    rows = pd.read_csv(source("power-grid/Transformers.csv"))
    high, low = (buses.loc[rows[side]].reset_index() for side in ("bushv.cterm", "buslv.cterm"))
    rating_mva = low["voltage_kv"].map(lambda kv: assumed(f"transformer_to_{kv:.0f}_kv"))
    ratings = " and ".join(f"{mva:g}" for mva in sorted(set(rating_mva)))
    notes.append(Note("power", f"Transformer ratings are assumed: {ratings} MVA, by the lower voltage."))
    ids = rows["loc_name"].str.replace("ElmTr2_", "transformer_")
    return pd.DataFrame({"id": ids, "hv_bus": high["id"], "lv_bus": low["id"], "rating_mva": rating_mva})
