"""The 380, 220 and 110 kV grid: as mapped in OpenStreetMap, with what the map lacks."""

import json
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.regions.austria.files import CRS, DEGREES, assumed, nearest, source, table
from hyflow.regions.austria.listed_substations import read_unmapped, with_unmapped
from hyflow.regions.austria.network_groups import open_lines

_PLACEHOLDERS = (
    "",
    "added terminal voltage",
    "manually added",
    "floating end terminal",
    "110kV Freischaltanlage",
    "virtual terminal",
)
_KIND_OF_STATION = r"^(?:(?:APG|Tiwag|Umspannwerk|UW|KW|Schalt\w+|Kabelüberführungsstation|\w*[Kk]raftwerk) )+| 110kV$"
_BUS_PREFIX = "ElmTerm_"
_OMEGA_PER_S = 2 * math.pi * 50


def read_power_grid(
    towns: gpd.GeoDataFrame, notes: list[Note]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, pd.DataFrame]:
    """The substations, lines and transformers. Added rows come last, so that the mapped ones keep their names."""
    buses = _mapped_buses(towns, notes)
    lines, transformers = _mapped_lines(buses, notes), _mapped_transformers()
    buses, lines, transformers = with_unmapped(buses, lines, transformers, read_unmapped(buses, towns), notes)
    lines, transformers = _rated_lines(lines, buses, notes), _rated_transformers(transformers, buses, notes)
    lines["open"] = open_lines(buses, lines, transformers, notes)
    buses, lines, transformers = _with_phase_shifters(buses, lines, transformers, notes)
    return buses.reset_index(drop=True), lines, transformers


def _mapped_buses(towns: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """A point for each bus, indexed by id."""
    files = ("power-grid/qgis_terminals.csv", "power-grid/qgis_terminals_nodes.csv")
    rows = pd.concat(pd.read_csv(source(name)) for name in files).set_index("idx").rename_axis(None)
    points = gpd.GeoSeries.from_wkt(rows["sh_terminals"], crs=DEGREES).to_crs(CRS).centroid
    country = table("borders")["country"].reindex(rows.index, fill_value="")
    passed_through = rows.index.str.contains("virtual") | rows["name"].str.startswith("Kabelüberführung")
    columns = {
        "id": rows.index.str.removeprefix(_BUS_PREFIX),
        "name": rows["name"].fillna("").str.strip(),
        "voltage_kv": rows["voltage"],
        "kind": np.select([country != "", passed_through], ["border", "junction"], "substation"),
        "country": country,
    }
    buses = gpd.GeoDataFrame(columns, geometry=points).set_index("id", drop=False).rename_axis(None)
    buses["name"] = _names(buses, towns, notes)
    return buses


def _names(buses: gpd.GeoDataFrame, towns: gpd.GeoDataFrame, notes: list[Note]) -> pd.Series:
    """`Umspannwerk Wien Südost` gives `Wien Südost`. A bus without a name takes its yard's, or its municipality's."""
    place = nearest(buses, towns, "name")
    given = buses["name"].mask(buses["name"].isin(_PLACEHOLDERS) | (buses["kind"] == "border"))
    given = given.str.replace(_KIND_OF_STATION, "", regex=True)
    given = given.mask(given.isin(["Süd", "Mitte"]), place.str.replace(r"^Wien-.*", "Wien", regex=True) + " " + given)
    named = buses.assign(name=given).dropna(subset="name")
    names = given.fillna(nearest(buses, named, "name", 1e3 * assumed("same_yard"))).fillna(place)
    unnamed = (given.isna() & (buses["kind"] == "substation")).sum()
    notes.append(Note("power", f"{unnamed} substation buses without a name take their yard's or municipality's."))
    names = names.mask(buses["kind"] == "junction", names + " junction")
    return names.mask(buses["kind"] == "border", place + " border " + buses["country"])


def _mapped_lines(buses: gpd.GeoDataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """The mapped lines, with those of grid_corrections.csv."""
    rows = pd.read_csv(source("power-grid/Lines.csv"))
    routes = [shapely.LineString(np.array(json.loads(route))[:, ::-1]) for route in rows["GPScoords"]]
    columns = {
        "id": rows["loc_name"].str.replace("ElmLne_", "line_"),
        "from_bus": rows["bus1.cterm"].str.removeprefix(_BUS_PREFIX),
        "to_bus": rows["bus2.cterm"].str.removeprefix(_BUS_PREFIX),
        "circuits": rows["nlnum"],
        "length_km": rows["dline"],
    }
    mapped = gpd.GeoDataFrame(columns, geometry=routes, crs=DEGREES).to_crs(CRS)
    cables = _unmapped("cable")
    straight = shapely.shortest_line(*(buses.geometry[cables[end]].array for end in ("from_bus", "to_bus")))
    cables = gpd.GeoDataFrame(cables.assign(length_km=shapely.length(straight) / 1e3), geometry=straight, crs=CRS)
    lines = _with_added_circuits(pd.concat([mapped, cables], ignore_index=True))
    text = f"{len(table('grid_corrections'))} branches get assumed circuits (geodata/austria/grid_corrections.csv)."
    notes.append(Note("power", text))
    return lines.assign(name=_line_names(lines, buses))


def _line_names(lines: pd.DataFrame, buses: pd.DataFrame) -> pd.Series:
    start, end = (buses.loc[lines[side]].reset_index() for side in ("from_bus", "to_bus"))
    return start["name"] + " - " + end["name"] + " " + start["voltage_kv"].astype(int).astype(str) + " kV"


def _rated_lines(lines: gpd.GeoDataFrame, buses: pd.DataFrame, notes: list[Note]) -> gpd.GeoDataFrame:
    """The lines with the impedances of the source's generic types, and with published or else assumed ratings."""
    kv = lines["from_bus"].map(buses["voltage_kv"]).astype(int)
    types = pd.read_csv(source("power-grid/Typ_Lines.csv"), index_col="uline").loc[kv].reset_index()
    ratings_ka = {level: assumed(f"rating_{level}_kv") for level in sorted(set(kv))}
    ratings = ", ".join(f"{ka:g} kA at {level} kV" for level, ka in ratings_ka.items())
    stated_ka = table("line_ratings")["max_i_ka"]
    text = (
        f"Line ratings are assumed: {ratings}, for each circuit. {len(stated_ka)} lines have their own, among them "
        "the old 220 kV corridor with APG's (geodata/austria/line_ratings.csv)."
    )
    notes.append(Note("power", text))
    return lines.assign(
        name=lines["name"].fillna(_line_names(lines, buses)),
        r_ohm_per_km=types["rline"],
        x_ohm_per_km=types["xline"],
        c_nf_per_km=1e3 * types["bline"] / _OMEGA_PER_S,  # bline is in µS/km
        max_i_ka=lines["id"].map(stated_ka).fillna(kv.map(ratings_ka)),
    )


def _mapped_transformers() -> pd.DataFrame:
    """The map has one transformer for all the units between two buses."""
    rows = pd.read_csv(source("power-grid/Transformers.csv"))
    mapped = {
        "id": rows["loc_name"].str.replace("ElmTr2_", "transformer_"),
        "hv_bus": rows["bushv.cterm"].str.removeprefix(_BUS_PREFIX),
        "lv_bus": rows["buslv.cterm"].str.removeprefix(_BUS_PREFIX),
        "circuits": int(assumed("transformer_units")),
    }
    unmapped = _unmapped("transformer").rename(columns={"from_bus": "hv_bus", "to_bus": "lv_bus"})
    return _with_added_circuits(pd.concat([pd.DataFrame(mapped), unmapped], ignore_index=True))


def _rated_transformers(transformers: pd.DataFrame, buses: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The transformers, with a unit's rating by the voltage of their lower side."""
    high, low = (buses.loc[transformers[side]].reset_index() for side in ("hv_bus", "lv_bus"))
    high_kv, low_kv = (side["voltage_kv"].astype(int).astype(str) for side in (high, low))
    rating_mva = low_kv.map(lambda kv: assumed(f"transformer_to_{kv}_kv"))
    ratings = " or ".join(f"{mva:g}" for mva in sorted(set(rating_mva)))
    text = f"A transformer is assumed to be {assumed('transformer_units'):g} units of {ratings} MVA"
    notes.append(Note("power", f"{text}, by its lower voltage."))
    names = high["name"] + " " + high_kv + "/" + low_kv + " kV"
    abroad = high["kind"] == "border"
    text = (
        f"The map joins tie lines abroad by transformers, which are left open: {some(names[abroad])}. They would put "
        "the whole flow of a lost 380 kV tie line on the 220 kV one, as if the neighbour had no grid."
    )
    notes.append(Note("power", text))
    return transformers.assign(name=names, rating_mva=rating_mva, open=abroad, max_shift_deg=0.0)


def _with_phase_shifters(
    buses: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, transformers: pd.DataFrame, notes: list[Note]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, pd.DataFrame]:
    """Each is a transformer at one end of its line, with a unit a circuit and its substation's name."""
    rows, lines = table("phase_shifters"), lines.copy()
    shifted = lines.reset_index().set_index("id").loc[rows["line"]].set_axis(rows.index)
    at = buses.loc[shifted["from_bus"].where(rows["end"] == "from_bus", shifted["to_bus"])]
    names, ids = rows.index + " phase shifter", "shifter_" + rows["line"].to_numpy()
    for line, end, junction in zip(shifted["index"], rows["end"], ids, strict=True):
        lines.loc[line, end] = junction
    shifters = {
        "id": ids,
        "name": names,
        "hv_bus": at["id"].to_numpy(),
        "lv_bus": ids,
        "circuits": shifted["circuits"],
        "assumed_circuits": 0,
        "open": False,
        "rating_mva": 3**0.5 * at["voltage_kv"].to_numpy() * shifted["max_i_ka"],
        "max_shift_deg": rows["max_shift_deg"],
    }
    text = "The phase shifters' lines, ratings and angles are assumed (geodata/austria/phase_shifters.csv)."
    notes.append(Note("power", text))
    junctions = at.assign(id=ids, name=names, kind="junction", country="").set_axis(ids)
    return pd.concat([buses, junctions]), lines, pd.concat([transformers, pd.DataFrame(shifters)], ignore_index=True)


def _unmapped(kind: str) -> pd.DataFrame:
    rows = table("grid_corrections").reset_index()
    return rows.loc[rows["id"].str.startswith(kind), ["id", "from_bus", "to_bus"]].assign(circuits=0)


def _with_added_circuits(branches: pd.DataFrame) -> pd.DataFrame:
    added = branches["id"].map(table("grid_corrections")["added_circuits"]).fillna(0).astype(int)
    return branches.assign(circuits=branches["circuits"] + added, assumed_circuits=added)
