"""A hand-made power grid: buses that lines can find, and lines where there are none."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay

from hyflow.io import limits
from hyflow.io.shipped import GEODATA
from hyflow.io.text import name_key, some
from hyflow.regions.folder.schema import FLAGS, PER_KM, YES
from hyflow.regions.folder.tables import RegionTable, drop_unplaced, with_ids

_SNAP_M = 500.0  # assumed: a line is drawn to the fence of a substation, whose point is its middle


def fix_substations(buses: RegionTable) -> None:
    """Give each substation an id, and drop or note duplicates."""
    limits.check_count(buses.source, len(buses.frame), limits.MAX_SUBSTATIONS, "substations")
    with_ids(buses, "id", "S")
    frame = buses.frame
    place = pd.DataFrame({"x": frame.geometry.x.round(), "y": frame.geometry.y.round(), "kv": frame["voltage_kv"]})
    doubled = place.duplicated() & place.notna().all(axis=1)
    buses.note(
        doubled, f"has the place and voltage of an earlier bus; they share a cell: {some(frame['id'][doubled])}."
    )


def _named_ends(table: RegionTable, substations: RegionTable, columns: tuple[str, ...]) -> None:
    """A bus is named by its id or, if that is the only one, by its name."""
    buses = substations.frame
    named = buses[buses["name"] != ""].drop_duplicates("name", keep=False)
    meant = {name_key(word): bus for word, bus in [*named[["name", "id"]].to_numpy(), *buses[["id", "id"]].to_numpy()]}
    for column in columns:
        given = table.frame[column]
        table.frame[column] = given.where(
            given.isin(buses["id"]), given.map(lambda word: meant.get(name_key(word), word))
        )
        table.known(column, list(buses["id"]), "no substation's id")
        for repeated, ids in substations.repeated_ids.items():
            _tell_apart(table, column, repeated, buses[buses["id"].isin(ids)])


def _tell_apart(table: RegionTable, column: str, repeated: str, buses: pd.DataFrame) -> None:
    """Of the buses that had one id, a row means the one of its voltage; a transformer the highest and the lowest."""
    rows = table.frame[column] == repeated
    sides_kv = {"hv_bus": buses["voltage_kv"].max(), "lv_bus": buses["voltage_kv"].min()}
    kv = pd.Series(sides_kv[column], rows.index) if column in sides_kv else table.frame["voltage_kv"]
    found = kv.map(buses.drop_duplicates("voltage_kv", keep=False).set_index("voltage_kv")["id"])
    text = f"{column} is {repeated}, which is the id of several substations"
    table.fault(rows & found.isna(), f"{text}, and voltage_kv does not tell them apart. Give each its own.")
    table.note(rows & found.notna(), f"{text}; the voltage tells which is meant.")
    table.frame[column] = table.frame[column].mask(rows & found.notna(), found)


def name_plants_buses(plants: RegionTable, substations: RegionTable) -> None:
    """Make each plant's `bus_id` the id of a known bus, at which a plant without a position then stands."""
    _named_ends(plants, substations, ("bus_id",))
    _place(plants, plants.frame["bus_id"], substations, "its bus")


def _place(table: RegionTable, at: pd.Series, substations: RegionTable, where: str) -> None:
    """Give the rows without a position that of the bus whose id `at` has for them."""
    frame, points = table.frame, substations.frame.set_index("id").geometry.dropna()
    rows = frame.geometry.isna() & frame.index.isin(table.unplaced) & at.isin(points.index)
    if rows.any():
        frame.loc[rows, "geometry"] = points[at[rows]].to_numpy()
        table.note(rows, f"has no position, and stands at {where}.")


def _place_substations(substations: RegionTable, lines: RegionTable, transformers: RegionTable) -> None:
    """One without a position stands at its transformer's other side, or is left out if no branch ends at it."""
    ids, units = substations.frame["id"], transformers.frame
    for side, other in (("lv_bus", "hv_bus"), ("hv_bus", "lv_bus")):
        partner = dict(zip(units[side], units[other], strict=True))
        _place(substations, ids.map(partner), substations, "the other side of its transformer")
    ends = {*lines.frame["from_bus"], *lines.frame["to_bus"], *units["hv_bus"], *units["lv_bus"]}
    needed = substations.frame.geometry.isna() & ids.index.isin(substations.unplaced) & ids.isin(ends)
    substations.fault(needed, "has no coordinates, but a line or transformer ends there. Add them.")
    substations.unplaced -= set(ids.index[needed])
    drop_unplaced(substations)


def _snap_ends(lines: RegionTable, buses: gpd.GeoDataFrame) -> None:
    """An end that is not named is at the nearest bus, of the line's voltage if it has one."""
    frame = lines.frame
    for column, share in (("from_bus", 0.0), ("to_bus", 1.0)):
        unnamed = frame[column] == ""
        for kv, group in frame[unnamed & frame.geometry.notna()].groupby("voltage_kv", dropna=False):
            level = buses if np.isnan(kv) else buses[buses["voltage_kv"] == kv]
            ends = group.interpolate(share, normalized=True)
            line, bus = level.sindex.nearest(ends, return_all=False, max_distance=_SNAP_M)
            frame.loc[group.index[line], column] = level["id"].to_numpy()[bus]
        lines.note(unnamed & (frame[column] != ""), f"{column} was taken to be the substation nearest to that end.")
        lines.fault(frame[column] == "", f"{column} is empty, and no substation is within {_SNAP_M:g} m. Give its id.")


def _shortest_tree(buses: gpd.GeoDataFrame) -> list[tuple[str, str]]:
    xy = shapely.get_coordinates(buses.geometry)
    if len(xy) < 2:
        return []
    corners = Delaunay(xy - xy[0], qhull_options="QJ").simplices if len(xy) > 3 else np.arange(len(xy))[None]
    start, end = np.unique(np.stack([corners, np.roll(corners, 1, axis=1)]).reshape(2, -1), axis=1)
    length_m = np.hypot(*(xy[start] - xy[end]).T) + 1e-3  # a weight of 0 would be no edge
    tree = minimum_spanning_tree(sparse.csr_matrix((length_m, (start, end)), (len(xy), len(xy)))).tocoo()
    return [(buses["id"].iloc[one], buses["id"].iloc[other]) for one, other in zip(tree.row, tree.col, strict=True)]


def _assume_lines(lines: RegionTable, buses: gpd.GeoDataFrame) -> None:
    ends = [pair for _, level in buses.groupby("voltage_kv") for pair in _shortest_tree(level)]
    frame = lines.frame.reindex(range(1, len(ends) + 1))
    frame["from_bus"], frame["to_bus"] = [start for start, _ in ends], [end for _, end in ends]
    lines.frame = frame.assign(id="", name=[f"{start} - {end} (assumed)" for start, end in ends], circuits=1.0)
    lines.frame["assumed"] = YES[0]
    if ends:
        lines.findings.note(
            "The region has no lines, so the substations of each voltage were joined by the shortest tree, with as "
            "many circuits as today's demand and plants need. Loadings, voltages and redispatch are those of this "
            "made-up grid."
        )


def _assume_transformers(transformers: RegionTable, buses: gpd.GeoDataFrame) -> None:
    """Each voltage hangs on the next higher one wherever they share a site, or else where the two come nearest.

    A unit is as strong as one circuit of the lower voltage.
    """
    rows = []
    for (low_kv, low), (_, high) in pairwise(buses.groupby("voltage_kv")):
        pairs, distance_m = high.sindex.nearest(low.geometry, return_all=False, return_distance=True)
        at_low, at_high = pairs[:, distance_m <= max(distance_m.min(), _SNAP_M)]
        rating_mva = round(3**0.5 * low_kv * _typical_line(low_kv)["max_i_ka"], 2)
        for hv_bus, lv_bus in zip(high["id"].iloc[at_high], low["id"].iloc[at_low], strict=True):
            rows.append((f"{hv_bus} - {lv_bus} (assumed)", hv_bus, lv_bus, rating_mva))
    if rows:
        frame = pd.DataFrame(rows, range(1, len(rows) + 1), ["name", "hv_bus", "lv_bus", "rating_mva"])
        frame = frame.assign(id="", circuits=1.0, assumed=YES[0])
        transformers.frame = frame.reindex(columns=transformers.frame.columns)
        text = f"The region has no transformers, so these join its voltages: {some(frame['name'])}."
        transformers.findings.note(text)


def _typical_line(voltage_kv: float) -> pd.Series:
    types = pd.read_csv(GEODATA / "line_types.csv")
    return types.iloc[int(np.argmin(np.abs(np.log(types["voltage_kv"] / max(voltage_kv, 1e-3)))))]


def _typical_values(lines: RegionTable, kv: pd.Series) -> None:
    """Assume a typical value where no line of a voltage states one. Otherwise assembly takes their median."""
    for voltage_kv, group in lines.frame.groupby(kv):
        typical = _typical_line(voltage_kv)
        if lacking := [column for column in PER_KM if group[column].isna().all()]:
            lines.frame.loc[group.index, lacking] = typical[lacking].to_numpy(float)
            values = ", ".join(f"{column} = {typical[column]:g}" for column in lacking)
            lines.findings.note(f"The {voltage_kv:g} kV lines are assumed to be {typical['type']}: {values}.")


def fix_branches(lines: RegionTable, transformers: RegionTable, substations: RegionTable) -> None:
    """Make each line and transformer join two known buses, and note islands."""
    _named_ends(lines, substations, ("from_bus", "to_bus"))
    _named_ends(transformers, substations, ("hv_bus", "lv_bus"))
    _place_substations(substations, lines, transformers)
    buses = substations.frame
    if lines.frame.empty:
        _assume_lines(lines, buses[buses.geometry.notna()])
        if transformers.frame.empty:
            _assume_transformers(transformers, buses[buses.geometry.notna()])
    for table in (lines, transformers):
        table.frame[list(FLAGS)] = table.frame[list(FLAGS)].isin(YES)
    with_ids(lines, "id", "L")
    with_ids(transformers, "id", "T")
    _snap_ends(lines, buses)
    buses, frame = buses.set_index("id"), lines.frame
    start, end = (buses.reindex(frame[column]).set_axis(frame.index) for column in ("from_bus", "to_bus"))
    lines.fault(
        (frame["from_bus"] == frame["to_bus"]) & (frame["to_bus"] != ""), "starts and ends at one bus. Name two."
    )
    uneven = (start["voltage_kv"] - end["voltage_kv"]).abs() > 0
    lines.fault(uneven, "joins buses of different voltage. Fix their voltage_kv, or make it a transformer.")
    high, low = (transformers.frame[column].map(buses["voltage_kv"]) for column in ("hv_bus", "lv_bus"))
    transformers.fault(high < low, "hv_bus has the lower voltage. Swap it with lv_bus.")
    straight = gpd.GeoSeries(
        shapely.shortest_line(start.geometry.to_numpy(), end.geometry.to_numpy()), frame.index, buses.crs
    )
    frame["geometry"] = frame.geometry.where(frame.geometry.notna(), straight)
    _typical_values(lines, start["voltage_kv"])
    units = transformers.frame
    pairs = np.vstack(
        [frame.loc[~frame["open"], ["from_bus", "to_bus"]], units.loc[~units["open"], ["hv_bus", "lv_bus"]]]
    )
    at = buses.index.get_indexer(pairs.ravel()).reshape(-1, 2)
    if (at >= 0).all():
        island = connected_components(sparse.coo_array((np.ones(len(at)), at.T), (len(buses),) * 2), directed=False)[1]
        apart = substations.frame["id"].isin(buses.index[island != np.bincount(island).argmax()])
        substations.note(
            apart, f"no line or transformer joins these to the main grid: {some(substations.frame['id'][apart])}."
        )
