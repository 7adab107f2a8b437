"""The bus that each plant feeds."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from hyflow.io.text import some
from hyflow.model.base import ELECTRICITY, Floats, Ints, Note
from hyflow.model.region import Region
from hyflow.model.technologies import Technology, with_role
from hyflow.settings.scenario import Scenario

NO_BUS = -1
"""The plant connects where its cell's demand does."""
CONNECTION = ["voltage_kv", "bus_id"]
"""The optional columns in which a plant states what it feeds."""


def plant_buses(
    plants: gpd.GeoDataFrame,
    technologies: Mapping[str, Technology],
    region: Region,
    scenario: Scenario,
    notes: list[Note],
) -> Ints:
    """Each plant's position among the substations: by its `bus_id`, or else its `voltage_kv`, or else its size.

    A scenario's own net may lack the stated bus or voltage, so the next rule then applies, with a note.
    """
    buses, reach_m = region.substations.reset_index(drop=True), 1000 * scenario.plants.reach_km
    inland = buses[buses["kind"] != "border"]
    stated = pd.DataFrame(plants).reindex(columns=CONNECTION)
    bus_id = stated["bus_id"].astype(object).fillna("")
    named = bus_id.map(dict(zip(buses["id"], buses.index, strict=True))).astype(float)
    voltage_kv = stated["voltage_kv"].astype(float).where(named.isna())
    known = voltage_kv.isin(inland["voltage_kv"])
    below = voltage_kv < inland["voltage_kv"].min()

    nearest, distance_m = _nearest(plants, inland[inland["voltage_kv"] > scenario.cells.max_voltage_kv])
    large = (plants["capacity_mw"] >= scenario.plants.large_mw) & ~below
    found = np.where(large & (distance_m <= reach_m), nearest, NO_BUS)
    for kv in set(voltage_kv[known]):
        feeding, level = (voltage_kv == kv).to_numpy(), inland[inland["voltage_kv"] == kv]
        found[feeding], distance_m[feeding] = _at_level(plants[feeding], level, reach_m)

    for rows, text in (
        ((bus_id != "") & named.isna(), "The grid has no bus with the bus_id of these plants, so that is not used"),
        (below, "These plants feed a voltage below the grid's, and connect where their cell's demand does"),
        (voltage_kv.notna() & ~known & ~below, "No bus has the voltage_kv of these plants, so that is not used"),
        (known & (distance_m > reach_m), "These plants feed a bus of their voltage_kv beyond plants.reach_km"),
    ):
        if rows.any():
            notes.append(Note("plants", f"{text}: {some(plants['name'][rows])}."))
    off_grid = [name for name, row in technologies.items() if row.stores_energy and row.carrier != ELECTRICITY]
    found = np.where(
        named.notna(), named, np.where(plants["technology"].isin(with_role(technologies, "load")), NO_BUS, found)
    )
    return np.where(plants["technology"].isin(off_grid), NO_BUS, found).astype(np.int64)


def _at_level(plants: gpd.GeoDataFrame, level: gpd.GeoDataFrame, reach_m: float) -> tuple[Ints, Floats]:
    """The nearest substation within reach, or else the nearest bus, which may be a junction; and its distance."""
    substation, substation_m = _nearest(plants, level[level["kind"] == "substation"])
    bus, bus_m = _nearest(plants, level)
    return np.where(substation_m <= reach_m, substation, bus), bus_m


def _nearest(plants: gpd.GeoDataFrame, buses: gpd.GeoDataFrame) -> tuple[Ints, Floats]:
    if buses.empty or plants.empty:
        return np.full(len(plants), NO_BUS), np.full(len(plants), np.inf)
    distance_m, nearest = KDTree(shapely.get_coordinates(buses.geometry)).query(
        shapely.get_coordinates(plants.geometry)
    )
    return buses.index.to_numpy()[nearest], distance_m
