"""From substations to cells, and from municipalities to the pieces that lie in one cell each."""

from collections import Counter

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from hyflow.assembly.names import unique_names
from hyflow.errors import InputError
from hyflow.geo.sites import merge_sites
from hyflow.geo.streets import nearest_by_road, street_cells
from hyflow.geo.voronoi import Geometries, polygonal, voronoi_cells
from hyflow.io.text import some
from hyflow.model.base import Floats, Ints, Note
from hyflow.model.region import Region
from hyflow.settings.cells import CellSettings

COUNTS = ["population", "households", "jobs"]
_PARTITION_TOLERANCE = 1e-6
_CRACK_M = 0.01
_MERGE_M, _MERGE_KV = 3000.0, 110.0


def cut_cells(region: Region, settings: CellSettings, notes: list[Note]) -> gpd.GeoDataFrame:
    """A row a cell: name, x and y of its site, its polygon, the positions of the `buses` that supply it, and their
    `bus_shares`. With a user's net it also has `net_load_mw`.
    """
    buses = _supplying_buses(region, settings)
    outline = _outline(region.municipalities)
    if are_buses := "is_cell" in buses:
        site_of_bus, sites_m = np.arange(len(buses)), shapely.get_coordinates(buses.geometry)
    else:
        site_of_bus, sites_m = _sites(buses, region, outline, settings, notes)
    by_streets = settings.method == "streets"
    shapes = _by_streets(sites_m, outline, region, notes) if by_streets else voronoi_cells(sites_m, outline)
    if abs(shapely.area(shapes).sum() / outline.area - 1) > _PARTITION_TOLERANCE:
        raise InputError(f"{region.name}: the cells do not partition the region. Check the municipalities' polygons.")
    groups = buses.groupby(site_of_bus)
    table = {
        "name": groups["site" if "site" in buses else "name"].agg(_commonest_name),
        "x": sites_m[:, 0],
        "y": sites_m[:, 1],
        "buses": [tuple(int(bus) for bus in group.index) for _, group in groups],
        "bus_shares": [_bus_shares(group) for _, group in groups],
    }
    if _net_load_mw(buses).any():
        table["net_load_mw"] = groups["net_load_mw"].sum()
    cells = gpd.GeoDataFrame(table, geometry=list(shapes), crs=region.substations.crs)
    if (outside := cells.area == 0).any():
        names = some(buses["id"][np.isin(site_of_bus, cells.index[outside])])
        notes.append(Note("cells", f"These substations lie so far outside that they supply no area: {names}."))
    cells = cells[~outside].reset_index(drop=True)
    places = region.municipalities["name"].to_numpy()[area_of_points(region.municipalities, site_points(cells))]
    if not are_buses:
        cells["name"] = _cell_names(cells["name"], places)
    cells["area_km2"] = cells.area / 1e6
    return cells


def _sites(
    buses: gpd.GeoDataFrame, region: Region, outline: shapely.Geometry, settings: CellSettings, notes: list[Note]
) -> tuple[Ints, Floats]:
    """Each bus's site, and the sites' positions."""
    points_m, most = shapely.get_coordinates(buses.geometry), settings.merge_max_population
    by_voltage_m = _MERGE_M * np.minimum(buses["voltage_kv"].to_numpy(float) / _MERGE_KV, 1.0)
    distance_m = by_voltage_m if settings.merge_km is None else 1000 * settings.merge_km
    chained = merge_sites(points_m, distance_m)
    if region.municipalities["population"].sum() <= most:
        return chained
    place_of_bus, places_m = merge_sites(points_m, 0.0)
    nearest = gpd.GeoDataFrame(geometry=list(voronoi_cells(places_m, outline)), crs=buses.crs)
    pieces = cut_pieces(region, nearest, CellSettings())
    people = np.bincount(pieces["cell"], pieces["population"], len(places_m)) / np.bincount(place_of_bus)
    site_of_bus, sites_m = merge_sites(points_m, distance_m, people[place_of_bus], most)
    if more := len(sites_m) - len(chained[1]):
        text = f"Substations that together supply over {most:,.0f} people stay apart, which gives {more} more cells."
        notes.append(Note("cells", text))
    return site_of_bus, sites_m


def _outline(municipalities: gpd.GeoDataFrame) -> shapely.Geometry:
    """Without the cracks that rounding leaves between neighbours, which would show as lines within cells."""
    union = shapely.union_all(municipalities.geometry.array)
    return polygonal(union.buffer(_CRACK_M, join_style="mitre").buffer(-_CRACK_M, join_style="mitre"))


def site_points(cells: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """Where the cells' sites are."""
    return gpd.GeoSeries.from_xy(cells["x"], cells["y"], crs=cells.crs)


def area_of_points(areas: gpd.GeoDataFrame, points: gpd.GeoSeries) -> Ints:
    """For each point the position of the area that holds it, or else of the nearest."""
    tree = shapely.STRtree(areas.geometry.array)
    found = np.full(len(points), -1)
    inside, area = tree.query(np.asarray(points.array), predicate="intersects")
    found[inside] = area
    if (outside := found < 0).any():
        found[outside] = tree.query_nearest(np.asarray(points.array)[outside], all_matches=False)[1]
    return found


def cut_pieces(region: Region, cells: gpd.GeoDataFrame, settings: CellSettings) -> pd.DataFrame:
    """A row for each municipality's part in a cell: cell, state, its share of the counts and of the area, and more."""
    towns = region.municipalities.reset_index(drop=True)
    if settings.allocation == "centre":
        town, cell = np.arange(len(towns)), area_of_points(cells, towns.representative_point())
        share = np.ones(len(towns))
    else:
        town, cell = cells.sindex.query(towns.geometry, predicate="intersects")
        area = shapely.area(shapely.intersection(towns.geometry.array[town], cells.geometry.array[cell]))
        town, cell, area = town[area > 0], cell[area > 0], area[area > 0]
        key = _building_counts(region, cells, town, cell) if settings.allocation == "buildings" else area
        key = np.where(np.bincount(town, weights=key)[town] > 0, key, area)
        town, cell, key = town[key > 0], cell[key > 0], key[key > 0]
        share = key / np.bincount(town, weights=key)[town]
    whole = towns[COUNTS].astype(float).fillna(0.0).assign(area_km2=towns.area / 1e6)
    pieces = whole.iloc[town].mul(share, axis=0)
    return pieces.assign(
        municipality=town,
        cell=cell,
        state=towns["state"],
        density=whole["population"] / whole["area_km2"],
        temperature_offset_k=towns["temperature_offset_k"].astype(float).fillna(0.0),
    ).reset_index(drop=True)


def with_statistics(cells: gpd.GeoDataFrame, pieces: pd.DataFrame, region: Region) -> gpd.GeoDataFrame:
    """The cells with their counts, the state that most of their people live in, and those people's temperature."""
    cells = cells.join(pieces.groupby("cell")[COUNTS].sum().reindex(cells.index, fill_value=0.0))
    pieces = pieces.assign(weight=pieces["population"] + 1e-6 * pieces["area_km2"])
    by_state = pieces.groupby(["cell", "state"], as_index=False)["weight"].sum().sort_values("weight", kind="stable")
    at_site = region.municipalities["state"].to_numpy()[area_of_points(region.municipalities, site_points(cells))]
    cells["state"] = by_state.groupby("cell")["state"].last().combine_first(pd.Series(at_site))
    weighted = (pieces["weight"] * pieces["temperature_offset_k"]).groupby(pieces["cell"]).sum()
    offset_k = weighted / pieces.groupby("cell")["weight"].sum()
    cells["temperature_offset_k"] = offset_k.reindex(cells.index).fillna(0.0)
    return cells


def _supplying_buses(region: Region, settings: CellSettings) -> gpd.GeoDataFrame:
    """Those with a net's loads; or else the substations, but not one that feeds another through a transformer."""
    buses = region.substations.reset_index(drop=True)
    if "is_cell" in buses:
        return buses[buses["is_cell"]]
    if (has_load := _net_load_mw(buses) > 0).any():
        return buses[has_load]
    buses = buses[buses["kind"] == "substation"]
    if buses.empty:
        raise InputError(
            f"{region.name}: no bus is of the kind `substation`, so there is nothing to form cells around."
        )
    buses = buses[buses["voltage_kv"] <= max(settings.max_voltage_kv, buses["voltage_kv"].min())]
    return buses[~buses["id"].isin(_feeding_lower_ones(buses, region))]


def _feeding_lower_ones(buses: pd.DataFrame, region: Region) -> list[str]:
    """The ids of those buses from which closed transformers lead down to another of them, also over a star point."""
    units, kv = region.transformers, dict(zip(buses["id"], buses["voltage_kv"], strict=True))
    closed = units[~(units.reindex(columns=["open"])["open"].astype(float) > 0)]
    down = nx.DiGraph(zip(closed["hv_bus"], closed["lv_bus"], strict=True))
    return [
        bus for bus in kv if bus in down and any(kv.get(lower, np.inf) < kv[bus] for lower in nx.descendants(down, bus))
    ]


def _net_load_mw(buses: pd.DataFrame) -> Floats:
    return np.nan_to_num(buses.reindex(columns=["net_load_mw"]).to_numpy(float)[:, 0])


def _bus_shares(buses: pd.DataFrame) -> tuple[float, ...]:
    """As the net's loads, or else equal."""
    weights = load_mw if (load_mw := _net_load_mw(buses)).any() else np.ones(len(buses))
    return tuple((weights / weights.sum()).tolist())


def _by_streets(sites_m: Floats, outline: shapely.Geometry, region: Region, notes: list[Note]) -> Geometries:
    if region.streets is None or region.streets.empty:
        raise InputError(f"cells.method is streets, but {region.name} has no streets. Add that layer, or use voronoi.")
    streets = region.streets.geometry.to_numpy()
    buildings_m = shapely.get_coordinates(_buildings(region, "cells.method"))
    if cut_off := nearest_by_road(sites_m, streets, buildings_m).cut_off.sum():
        text = f"{cut_off} buildings stand at streets that lead to no substation. They join the nearest one that does."
        notes.append(Note("cells", text))
    return street_cells(sites_m, outline, streets, buildings_m)


def _buildings(region: Region, setting: str) -> gpd.GeoSeries:
    if region.buildings is None or region.buildings.empty:
        raise InputError(f"{setting} needs buildings, and {region.name} has none. Add that layer, or change {setting}.")
    return region.buildings.representative_point()


def _building_counts(region: Region, cells: gpd.GeoDataFrame, town: Ints, cell: Ints) -> Floats:
    """The number of buildings in each pair of a municipality and a cell."""
    points = _buildings(region, "cells.allocation")
    points = points.iloc[np.unique(region.municipalities.sindex.query(points, predicate="intersects")[0])]
    counts = Counter(zip(area_of_points(region.municipalities, points), area_of_points(cells, points), strict=True))
    return np.array([counts[pair] for pair in zip(town, cell, strict=True)], dtype=float)


def _commonest_name(names: pd.Series) -> str:
    given = [name.strip() for name in names.dropna() if name.strip()]
    return max(given, key=given.count, default="")


def _cell_names(names: pd.Series, places: np.ndarray) -> list[str]:
    """A site without a name takes its municipality's; sites of one name are told apart by theirs."""
    twice = names.duplicated(keep=False)
    wanted = [
        place if not name else f"{name} ({place})" if repeated and place != name else name
        for name, place, repeated in zip(names, places, twice, strict=True)
    ]
    named_first = np.argsort((names == "").to_numpy(), kind="stable")
    unique = dict(zip(named_first, unique_names(wanted[i] for i in named_first), strict=True))
    return [unique[i] for i in range(len(wanted))]
