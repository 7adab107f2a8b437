"""Municipalities, what is counted in them, and what lies outside them."""

from datetime import datetime
from zoneinfo import ZoneInfo

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.io.gis.layers import NEAR_M, Layer, swap_axes
from hyflow.io.text import name_key, some
from hyflow.regions.folder.schema import COUNTS
from hyflow.regions.folder.tables import Findings, RegionTable, described, with_ids

_OVERLAP_SHARE = 0.01
_SCALE_ERROR = 0.01


def in_metres(layer: Layer, timezone: str, findings: Findings) -> gpd.GeoSeries | None:
    """The shapes in their own CRS if that is true to scale in metres, or else in their UTM zone."""
    shapes = layer.shapes
    if shapes is None or not np.isfinite(shapes.total_bounds if len(shapes) and shapes.notna().any() else np.nan).all():
        return shapes
    if _swapped(shapes, timezone):
        shapes = swap_axes(shapes)
        findings.note("The municipalities' x and y were swapped, and were put right.")
    centre = gpd.GeoSeries([shapely.box(*shapes.total_bounds).centroid], crs=shapes.crs)
    if not abs(centre.to_crs(4326).y[0]) < 84:
        findings.faults.append(
            f"{layer.table.source}: its coordinates are no place in {shapes.crs.name}. Check its CRS."
        )
        return None
    utm = centre.estimate_utm_crs()
    true_to_scale = abs(shapely.length(centre.to_crs(utm).buffer(1000).to_crs(shapes.crs)[0]) / (2000 * np.pi) - 1)
    return shapes if true_to_scale < _SCALE_ERROR else shapes.to_crs(utm)


def _swapped(shapes: gpd.GeoSeries, timezone: str) -> bool:
    """Whether x and y are swapped: degrees by the time zone's meridian, and metres by their CRS's area of use."""
    middle = shapely.box(*shapes.total_bounds).centroid
    if shapes.crs.is_geographic:
        offset = ZoneInfo(timezone).utcoffset(datetime(2020, 1, 1))
        meridian = offset.total_seconds() / 240 if offset else 0.0
        named = "/" in timezone and not timezone.startswith("Etc")
        return abs(middle.y) > 90 or (named and abs(middle.x - meridian) > 25 and abs(middle.y - meridian) < 12)
    if shapes.crs.area_of_use is None:
        return False
    both = gpd.GeoSeries([middle, shapely.Point(middle.y, middle.x)], crs=shapes.crs).to_crs(4326)
    as_given, swapped = both.within(shapely.box(*shapes.crs.area_of_use.bounds).buffer(0.5))
    return swapped and not as_given


def fix_municipalities(table: RegionTable, region: str) -> None:
    """Give the municipalities one row a code, a state each and valid shapes, and note overlaps."""
    frame = table.frame
    attributes = frame.drop(columns="geometry")
    exclaves = attributes.duplicated() & (frame["code"] != "")
    for code in frame["code"][exclaves].unique():
        rows = frame.index[frame["code"] == code]
        frame.loc[rows[0], "geometry"] = shapely.union_all(frame.geometry[rows].to_numpy())
    table.note(exclaves, "is a further piece of an earlier municipality, and was joined to it.")
    table.frame = frame[~exclaves]
    with_ids(table, "code", "M")
    frame = table.frame
    frame["name"] = frame["name"].where(frame["name"] != "", frame["code"])
    if (frame["state"] == "").all():
        frame["state"] = region
    table.fault(frame["state"] == "", "state is empty, but other municipalities have one. Fill it in.")
    shapes = (
        frame.geometry.make_valid(method="structure", keep_collapsed=False)
        if not frame.is_valid.all()
        else frame.geometry
    )
    frame["geometry"] = shapes
    one, other = frame.sindex.query(shapes, predicate="intersects")
    one, other, array = one[one < other], other[one < other], shapes.to_numpy()
    shared = shapely.area(shapely.intersection(array[one], array[other]))
    large = shared > _OVERLAP_SHARE * np.minimum(shapely.area(array[one]), shapely.area(array[other]))
    names = frame["name"].to_numpy()
    pairs = some(f"{names[a]} and {names[b]}" for a, b in zip(one[large], other[large], strict=True))
    overlapping = pd.Series(np.isin(np.arange(len(frame)), other[large]), frame.index)
    table.note(overlapping, f"these overlap, and the people of both are counted: {pairs}.")


def _matched(values: pd.Series, known: pd.Series) -> pd.Series:
    """Values spelt as in `known`, whatever their case, and the leading zeros that a spreadsheet took."""
    spelling = {name_key(value).lstrip("0"): value for value in known}
    return values.where(values.isin(known), values.map(lambda value: spelling.get(name_key(value).lstrip("0"), value)))


def join_statistics(towns: RegionTable, statistics: RegionTable) -> None:
    """Add the counts of a statistics table to the municipalities, by code."""
    if statistics.frame.empty or "code" in statistics.unread:
        return
    counts, codes = statistics.frame, towns.frame["code"]
    counts["code"] = _matched(counts["code"], codes)
    twice, lost = counts["code"].duplicated(keep=False), ~counts["code"].isin(codes)
    statistics.fault(twice, f"the code {some(counts['code'][twice].unique())} is there more than once. Keep one row.")
    if lost.all():
        statistics.fault(lost, f"no code is a municipality's, whose codes are like {some(codes, 3)}.")
    statistics.note(lost, f"the codes {some(counts['code'][lost])} match no municipality, and are left out.")
    towns.note(~codes.isin(counts["code"]), "has no row in the statistics.")
    by_code = counts.drop_duplicates("code").set_index("code")
    for count in COUNTS:
        towns.frame[count.name] = codes.map(by_code[count.name]).astype(float).fillna(towns.frame[count.name])


def note_missing_counts(towns: RegionTable) -> None:
    """A count that some municipalities lack takes their share of demand away."""
    for count in COUNTS:
        if (values := towns.frame[count.name]).notna().any():
            towns.note(values.isna(), f"{count.name} is empty, and counts as 0.")


def match_states(table: RegionTable, towns: RegionTable) -> None:
    """Each row's state, spelt as the municipalities have it. It may be left out if there is only one."""
    states = towns.frame["state"].drop_duplicates()
    table.frame["state"] = _matched(table.frame["state"], states)
    if len(states) == 1:
        table.frame["state"] = table.frame["state"].replace("", states.iloc[0])
    table.fault(table.frame["state"] == "", f"state is empty. Give one of {some(states)}.")
    table.known("state", list(states), "no municipality's state")


def match_demand(demand: RegionTable, towns: RegionTable) -> None:
    """Demand is given by state, or by municipality; then each municipality is a state of its own."""
    frame = demand.frame
    if (frame["code"] == "").all():
        match_states(demand, towns)
    else:
        codes = towns.frame["code"]
        by_name = dict(towns.frame.drop_duplicates("name", keep=False)[["name", "code"]].to_numpy())
        frame["code"] = _matched(frame["code"].map(lambda code: by_name.get(code, code)), codes)
        demand.fault(frame["code"] == "", "code is empty, but other rows have one. Fill it in.")
        demand.known("code", list(codes), "no municipality's code")
        frame["state"], towns.frame["state"] = frame["code"], codes
        demand.findings.note("Demand is given by municipality, so each counts as a state, named by its code.")
    if not demand.unread:
        again = frame.duplicated(["state", "sector", "carrier", "use"])
        demand.note(again, "has the place, sector, carrier and use of an earlier row; the two are added up.")
        without = ~towns.frame["state"].isin(frame["state"])
        towns.note(without, f"there is no demand for {some(towns.frame['state'][without].unique())}.")


def check_inside(table: RegionTable, towns: gpd.GeoDataFrame, clip: bool = False) -> None:
    """Name the points outside the region, and with `clip` leave them out. A border may lie anywhere.

    Far ones are a fault, unless they are clipped from a table that has nearer ones.
    """
    frame = table.frame[table.frame.geometry.notna()]
    frame = frame[frame["kind"] != "border"] if "kind" in frame else frame
    distance_m = pd.Series(towns.sindex.nearest(frame.geometry, return_all=False, return_distance=True)[1], frame.index)
    far = distance_m > NEAR_M
    far &= far.all() or not clip
    outside, can_clip = (distance_m >= 1) & ~far, "technology" in frame and not clip
    hint = " `clip_plants: true` in region.yaml leaves such plants out." * can_clip
    most_km = distance_m.max() / 1000
    table.fault(far, f"lies up to {most_km:,.0f} km outside the region. Check the coordinates and their CRS.{hint}")
    text = f"lies outside the region, by up to {distance_m[outside].max() / 1000:.1f} km, and is "
    which = described(table.frame, outside.reindex(table.frame.index, fill_value=False))
    table.note(outside, f"{text}{'left out' if clip else 'kept'}{which}.{hint}")
    if clip:
        table.frame = table.frame.drop(frame.index[outside])
