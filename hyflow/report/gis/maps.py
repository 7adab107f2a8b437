"""A run's map layers with its results, for QGIS and as GeoJSON or CSV."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.errors import InputError, argument
from hyflow.io.writers import write_csv, write_geojson
from hyflow.report.gis.drawings import TRANSFORMER_LINKS
from hyflow.report.gis.qgis_project import STYLES
from hyflow.report.statistics import RunStatistics
from hyflow.results.devices import DEMAND
from hyflow.results.run import Run, Time

MAX_FEATURES_IN_TIME = 1_000_000
_DETAIL = 2500
"""Shapes that are repeated, or drawn in a page, are simplified to this many points across the region."""
_LOADS = (DEMAND, "load")
"""The kinds of device that only buy. With them, a cell's earnings would be its cost with the sign turned."""
_IN_TIME = {
    "cells": {name: name for name in ("exchange_mw", "flex_mw", "band_min_mw", "band_max_mw", "curtailed_mw")},
    "lines": {"loading_percent": "line_loading_percent"},
}


def with_results(statistics: RunStatistics) -> dict[str, pd.DataFrame]:
    """All layers of the run but those that are derived anew, each with its figures, and the table of devices."""
    layers = {}
    for name in statistics.run.layer_names:
        if not name.endswith("_in_time") and name != TRANSFORMER_LINKS:
            layer, table = statistics.run.layer(name), statistics.of_layer(name)
            if len(layer) and not table.empty:
                layer = layer.drop(columns=table.columns, errors="ignore").join(table, on="name")
            layers[name] = layer
    if statistics.run.has_devices:
        devices = layers["devices"] = statistics.run.devices
        earnings = devices[~devices["kind"].isin(_LOADS)].groupby("cell")["earnings_eur"].sum()
        layers["cells"]["earnings_eur"] = earnings.reindex(layers["cells"]["name"], fill_value=0.0).to_numpy()
    return layers


def simplified(layer: gpd.GeoDataFrame, region: gpd.GeoDataFrame) -> gpd.GeoSeries:
    west, south, east, north = region.total_bounds
    tolerance = max(east - west, north - south) / _DETAIL
    if layer is region:
        return gpd.GeoSeries(shapely.coverage_simplify(layer.geometry.to_numpy(), tolerance), layer.index, layer.crs)
    return layer.geometry.simplify(tolerance)


def busiest(run: Run, days: int) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The local days around the highest load, moved to lie within the run."""
    peak = run.series("totals", columns=["load_mw"])["load_mw"].idxmax().tz_convert(run.timezone)
    first, end, length = run.index[0], run.index[-1] + run.index.freq, pd.Timedelta(days=days)
    start = max(min(peak - pd.Timedelta(days=days // 2, hours=peak.hour, minutes=peak.minute), end - length), first)
    return start, min(start + length, end)


def layers_in_time(run: Run, layers: Mapping[str, pd.DataFrame], start: Time, end: Time) -> dict[str, pd.DataFrame]:
    """Cells and lines once for each hour, with that hour's means. Without a period, the day of the highest load."""
    if start is None and end is None:
        start, end = busiest(run, 1)
    hours = len(run.series("totals", start, end, ["load_mw"]).resample("h").size())
    period = f"{argument('start')} and {argument('end')}"
    if not hours:
        raise InputError(f"{period}: the run goes from {run.summary['start']} to {run.summary['end']}.")
    if (most := max(24, MAX_FEATURES_IN_TIME // sum(len(layers[name]) for name in _IN_TIME))) < hours:
        raise InputError(f"{period}: are {hours:,} hours apart, but the map holds {most:,}. Name fewer.")
    result = {}
    for name, fields in _IN_TIME.items():
        layer = layers[name]
        if len(layer) and all(series in run.names for series in fields.values()):
            names = list(layer["name"])
            means = {
                field: run.series(series, start, end, names).resample("h").mean() for field, series in fields.items()
            }
            index = next(iter(means.values())).index
            table = {"name": np.tile(names, hours), "start": index.repeat(len(names))}
            table |= {"end": table["start"] + pd.Timedelta(hours=1)}
            table |= {field: frame.to_numpy(float).ravel().round(3) for field, frame in means.items()}
            shapes = np.tile(simplified(layer, layers["cells"]).to_numpy(), hours)
            result[f"{name}_in_time"] = gpd.GeoDataFrame(table, geometry=shapes, crs=layer.crs)
    return result


def write_other_formats(layers: Mapping[str, pd.DataFrame], folder: Path, formats: Sequence[str]) -> None:
    """`folder/csv/LAYER.csv` without shapes, and `folder/geojson/LAYER.geojson` in degrees."""
    for name, layer in layers.items():
        if name == STYLES or Path(name).name != name:
            continue
        if "csv" in formats:
            write_csv(pd.DataFrame(layer.drop(columns="geometry", errors="ignore")), folder / "csv" / f"{name}.csv")
        if "geojson" in formats and isinstance(layer, gpd.GeoDataFrame) and len(layer):
            write_geojson(layer, folder / "geojson" / f"{name}.geojson")
