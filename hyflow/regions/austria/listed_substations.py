"""The distribution operators' substations that the map lacks, and the branches that are assumed to join them."""

import geopandas as gpd
import pandas as pd
import shapely
from shapely.ops import substring

from hyflow.io.text import name_key, some
from hyflow.model.base import Note
from hyflow.regions.austria.files import assumed, located, nearest, source, table

DISTRIBUTION_KV = 110
_CIRCUITS = 2
_SECTION_M = 50.0
"""A tap this close to the end of a line is made at that end's bus."""
_DECORATION = r"^U[Ww] |\*+$| [12]0KV$"
_BEARINGS = ("Nord", "Ost", "Süd", "West", "Südost", "Mitte")


def read_listed(towns: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The operators' rows with corrected positions, a `name` and an `operator`. A substation may have several."""
    rows = pd.read_json(source("power-grid/substation-capacity.json"))
    rows = located(rows.rename(columns={"longitude": "lon", "latitude": "lat"})).set_index("uid", drop=False)
    corrections = table("substation_corrections")
    moved = corrections["position_of"].dropna().astype(int)
    rows.loc[moved.index, "geometry"] = rows.geometry[moved].array
    names = rows["substationName"].str.strip().str.replace(_DECORATION, "", regex=True)
    names = names.mask(names.str.isupper(), names.str.title())
    city = nearest(rows, towns, "name").str.replace(r"^Wien-.*", "Wien", regex=True)
    names = corrections["name"].reindex(rows.index).fillna(names.mask(names.isin(_BEARINGS), city + " " + names))
    return rows.assign(name=names, operator=rows["networkOperator"])


def read_unmapped(buses: gpd.GeoDataFrame, towns: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The listed substations with no mapped 110 kV substation in their yard, and none of their name nearby."""
    listed = read_listed(towns)[["name", "operator", "geometry"]].drop_duplicates(["name", "operator"])

    mapped = buses[(buses["kind"] == "substation") & (buses["voltage_kv"] == DISTRIBUTION_KV)]
    # A bus that is only named after a district of Vienna need not be the substation of that name.
    keys = "_" + mapped["name"].str.replace(r"^Wien-.*", "", regex=True).map(name_key) + "_"

    def is_mapped(name: str, point: shapely.Point) -> bool:
        distance_km, namesakes = mapped.distance(point) / 1e3, keys.str.contains(f"_{name_key(name)}_", regex=False)
        return distance_km.min() <= assumed("same_yard") or distance_km[namesakes].min() <= assumed("same_name")

    unmapped = listed[[not is_mapped(*row) for row in zip(listed["name"], listed.geometry, strict=True)]]
    ids = "listed_" + unmapped.index.astype(str)
    added = unmapped.assign(id=ids, voltage_kv=DISTRIBUTION_KV, kind="substation", country="")
    return added.set_axis(ids).rename_axis(None)[buses.columns]


def with_unmapped(
    buses: gpd.GeoDataFrame,
    lines: gpd.GeoDataFrame,
    transformers: pd.DataFrame,
    unmapped: gpd.GeoDataFrame,
    notes: list[Note],
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, pd.DataFrame]:
    """Joins each substation by the first rule that applies, starting with those nearest to the mapped grid.

    1. In the yard of a transmission substation, it gets transformers.
    2. Beside a 110 kV line, it is tapped on that line.
    3. Near an infeed from the transmission grid, as in a city, it is cabled to that.
    4. Otherwise it gets a line to the nearest 110 kV substation, which may be an added one.
    """
    joined: dict[str, list[str]] = {}
    mapped = buses[(buses["kind"] == "substation") & (buses["voltage_kv"] == DISTRIBUTION_KV)]
    transmission = buses[(buses["kind"] == "substation") & (buses["voltage_kv"] > DISTRIBUTION_KV)]
    infeeds = mapped[mapped["id"].isin(transformers["lv_bus"])]
    supplied, waiting = list(mapped.index), list(unmapped.index)
    buses = pd.concat([buses, unmapped])
    while waiting:
        apart_m = shapely.distance(unmapped.geometry[waiting].to_numpy()[:, None], buses.geometry[supplied].to_numpy())
        bus = waiting[apart_m.min(axis=1).argmin()]
        point = unmapped.geometry[bus]
        overhead = (lines["from_bus"].map(buses["voltage_kv"]) == DISTRIBUTION_KV) & (lines["assumed_circuits"] == 0)
        yard, yard_km = _nearest(transmission.geometry, point)
        line, line_km = _nearest(lines.geometry[overhead], point)
        infeed, infeed_km = _nearest(infeeds.geometry, point)
        branch = {"circuits": _CIRCUITS, "assumed_circuits": _CIRCUITS}
        if yard_km <= assumed("same_yard"):
            rule, row = "get transformers", {"id": f"transformer_{bus}", "hv_bus": yard, "lv_bus": bus, **branch}
            transformers = pd.concat([transformers, pd.DataFrame([row])], ignore_index=True)
        else:
            if line_km <= assumed("tap_reach"):
                rule = "are tapped on the line that passes them"
                buses, lines, start = _tapped(buses, lines, line, bus)
            elif infeed_km <= assumed("cable_reach"):
                rule, start = "are cabled to the nearest infeed", infeed
            else:
                rule, start = "get a line to the nearest substation", _nearest(buses.geometry[supplied], point)[0]
            route = shapely.LineString([buses.geometry[start], point])
            row = {"id": f"line_{bus}", "from_bus": start, "to_bus": bus, "length_km": route.length / 1e3, **branch}
            lines = pd.concat([lines, gpd.GeoDataFrame([row], geometry=[route], crs=lines.crs)], ignore_index=True)
        joined.setdefault(rule, []).append(unmapped["name"][bus])
        waiting.remove(bus)
        supplied.append(bus)
    for rule, names in joined.items():
        text = f"{len(names)} of the operators' substations that the map lacks {rule}, by assumption"
        notes.append(Note("power", f"{text}: {some(sorted(names), 100)}."))
    return buses, lines, transformers


def _nearest(shapes: gpd.GeoSeries, point: shapely.Point) -> tuple[str, float]:
    """The label of the nearest shape, and its distance in km."""
    distance_m = shapely.distance(shapes.to_numpy(), point)
    return shapes.index[distance_m.argmin()], distance_m.min() / 1e3


def _tapped(
    buses: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, line: str, bus: str
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, str]:
    """Cuts a line at a new junction beside `bus`. The first section keeps the line's id and name."""
    whole = lines.loc[line]
    route = whole.geometry
    if route.project(buses.geometry[whole["from_bus"]]) > route.project(buses.geometry[whole["to_bus"]]):
        route = route.reverse()
    along_m = route.project(buses.geometry[bus])
    if not _SECTION_M < along_m < route.length - _SECTION_M:
        return buses, lines, whole["from_bus" if along_m <= _SECTION_M else "to_bus"]
    tap, first_km = f"{bus}_tap", whole["length_km"] * along_m / route.length
    junction = buses.loc[[bus]].assign(
        id=tap, name=f"{buses['name'][bus]} tap", kind="junction", geometry=[route.interpolate(along_m)]
    )
    second = lines.loc[[line]].assign(
        id=f"line_{tap}",
        name=None,
        from_bus=tap,
        length_km=whole["length_km"] - first_km,
        geometry=[substring(route, along_m, route.length)],
    )
    lines = pd.concat([lines, second.set_crs(lines.crs)], ignore_index=True)
    lines.loc[line, ["to_bus", "length_km", "geometry"]] = [tap, first_km, substring(route, 0, along_m)]
    return pd.concat([buses, junction.set_crs(buses.crs).set_axis([tap])]), lines, tap
