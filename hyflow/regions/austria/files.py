"""What the region is read from: sources of the catalogue, and the shipped tables in geodata/austria."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import geopandas as gpd
import pandas as pd

from hyflow.io.shipped import GEODATA
from hyflow.io.sources import source_path

CRS = "EPSG:31287"
DEGREES = "EPSG:4326"
TIMEZONE = "Europe/Vienna"
BASE_YEAR = 2019
"""The year of the shipped statistics and plant tables, and the only one that settings are fitted to."""

_EVERY_YEAR = (
    "power-grid/Lines.csv",
    "power-grid/Transformers.csv",
    "power-grid/Typ_Lines.csv",
    "power-grid/qgis_terminals.csv",
    "power-grid/qgis_terminals_nodes.csv",
    "power-grid/substations_OSM.json",
    "power-grid/substation-capacity.json",
    "boundaries/gemeinden_995_geo.json",
    "municipalities/population-2021.csv",
    "municipalities/households-jobs.csv",
    "municipalities/pv-2021.csv",
    "plants/potentials-by-state.csv",
    "plants/hydro.xlsx",
    "plants/powerplantmatching.csv",
    "plants/osm-plants-2026.json",
    "plants/industrial-sites.csv",
    "gas-transit/IGGIELGN_BorderPoints.geojson",
    "gas-transit/IGGIELGN_Storages.geojson",
    "gas-transit/IGGIELGN_Compressors.geojson",
    "gas-grid/transmission.shp",
    "gas-grid/high.shp",
    "gas-grid/mid.shp",
    "measured/germany-2019.parquet",
    "measured/econtrol-monthly.csv",
    "weather/austria-2019.xlsx",
    "weather/gepatschalm.csv",
)
SOURCES = {
    2019: (*_EVERY_YEAR, "prices/smard-2019.csv", "prices/gas-cegh.csv", "measured/generation-2019.parquet"),
    2023: (
        *_EVERY_YEAR,
        "prices/smard-2023.csv",
        "prices/gas-ttf.csv",
        "weather/pvgis-2023.csv",
        "measured/generation-hourly.csv",
        "measured/gas-use-aggm.csv",
    ),
}
"""Every source that a year's region is built from. Of Austria's measured hours, only wind, PV and river are read."""


def source(name: str) -> Path:
    """The file of one of `SOURCES`. Any other is refused, so that the list of credits cannot fall behind."""
    if not any(name in names for names in SOURCES.values()):
        raise KeyError(f"{name} is not listed in SOURCES")
    return source_path(name)


def table(name: str) -> pd.DataFrame:
    """A shipped table, indexed by its first column."""
    ids = dict.fromkeys(("from_bus", "to_bus", "bus_id"), str)
    return pd.read_csv(GEODATA / "austria" / f"{name}.csv", index_col=0, dtype=ids).drop(columns="source")


@cache
def assumed(name: str) -> float:
    """A value of assumptions.csv."""
    return float(table("assumptions").loc[name, "value"])


def local_year(year: int, step: str) -> pd.DatetimeIndex:
    """The start of every step of a local calendar year, in UTC."""
    local = pd.date_range(f"{year}", f"{year + 1}", freq=step, tz=TIMEZONE, inclusive="left")
    return local.tz_convert("UTC").rename("time")


def from_local_clock(written: pd.Series, layout: str) -> pd.DatetimeIndex:
    """Consecutive local times as UTC. October's repeated hour may be written twice, or as 2A and 2B."""
    clock = pd.DatetimeIndex(pd.to_datetime(written.str.replace(r" 2[AB]:", " 02:", regex=True), format=layout))
    return clock.tz_localize(TIMEZONE, ambiguous="infer").tz_convert("UTC")


def read_apg_hours(path: Path, year: int, columns: Mapping[str, str]) -> pd.DataFrame:
    """These columns of one of APG's files, renamed, for every hour of a year. 31 December is NaN."""
    start = "Zeit von [CET/CEST]"
    rows = pd.read_csv(path, usecols=[start, *columns])
    rows = rows[rows[start].str.contains(f".{year} ", regex=False)]
    times = from_local_clock(rows[start], "%d.%m.%Y %H:%M:%S")
    return rows[list(columns)].rename(columns=columns).set_axis(times).reindex(local_year(year, "h"))


def located(rows: pd.DataFrame) -> gpd.GeoDataFrame:
    """Rows with `lon` and `lat` as points in the region's CRS."""
    points = gpd.points_from_xy(rows["lon"], rows["lat"], crs=DEGREES)
    return gpd.GeoDataFrame(rows.drop(columns=["lon", "lat"]), geometry=points).to_crs(CRS)


def nearest(
    points: gpd.GeoDataFrame, others: gpd.GeoDataFrame, column: str, within_m: float | None = None
) -> pd.Series:
    """For each point, `column` of the nearest of `others`; NaN if that is too far."""
    found, other = others.sindex.nearest(points.geometry, return_all=False, max_distance=within_m)
    return pd.Series(others[column].to_numpy()[other], index=points.index[found]).reindex(points.index)
