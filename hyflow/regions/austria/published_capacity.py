"""The feed-in capacity that the distribution operators publish for their substations."""

import geopandas as gpd
import pandas as pd

from hyflow.io.text import name_key
from hyflow.regions.austria.files import CRS, assumed
from hyflow.regions.austria.listed_substations import DISTRIBUTION_KV, read_listed

_COLUMNS = {"availableCapacity": "free_mw", "bookedCapacity": "booked_mw"}


def read_published_capacity(substations: gpd.GeoDataFrame, towns: gpd.GeoDataFrame) -> pd.DataFrame:
    """`free_mw` and `booked_mw` by 110 kV bus: the sums of the rows in its yard, or of its name nearby."""
    listed = read_listed(towns.to_crs(CRS))
    buses = substations[(substations["kind"] == "substation") & (substations["voltage_kv"] == DISTRIBUTION_KV)]
    buses = buses.to_crs(CRS).set_index("name", drop=False)
    keys = "_" + buses["name"].map(name_key) + "_"

    def bus_of(name: str, point: object) -> str | None:
        distance_km = buses.distance(point) / 1e3
        if distance_km.min() <= assumed("same_yard"):
            return distance_km.idxmin()
        namesakes_km = distance_km[keys.str.contains(f"_{name_key(name)}_", regex=False)]
        return namesakes_km.idxmin() if namesakes_km.min() <= assumed("same_name") else None

    texts = listed[list(_COLUMNS)].astype(str).rename(columns=_COLUMNS)
    figures = texts.apply(lambda column: pd.to_numeric(column.str.replace(",", "."), errors="coerce"))
    at = pd.Series([bus_of(*row) for row in zip(listed["name"], listed.geometry, strict=True)], listed.index, object)
    return figures.groupby(at).sum(min_count=1)
