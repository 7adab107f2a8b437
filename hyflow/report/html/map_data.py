"""What the page's map draws: shapes, the places to jump to, and the hours of the stressed week."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hyflow.report.gis.maps import busiest, simplified
from hyflow.report.gis.qgis_styles import GAS_COLOUR, HEAT_COLOUR, LOADING_CLASSES
from hyflow.report.html import charts
from hyflow.report.html.packing import packed
from hyflow.report.statistics import at_cells
from hyflow.results.run import Run

_POINTS_IN_TIME = 100_000
"""The most cells times frames. Beyond 595 cells, a frame of the week is longer than an hour."""
_CITIES = 15
_CITY_PEOPLE_PER_KM2 = 1000
"""A state that is denser is one city, whose municipalities are its districts."""


def stressed_week(run: Run) -> charts.Week:
    """The week whose dispatch the run has kept, or else that of its highest load."""
    if not run.has_devices:
        return busiest(run, 7)
    hours = run.device_week.index
    return hours[0], hours[-1] + pd.Timedelta(hours=1)


def _degrees(shapes: Any) -> Any:
    in_degrees = shapes.to_crs("EPSG:4326")
    west, south, east, north = in_degrees.total_bounds
    digits = 4 if max(east - west, north - south) > 0.5 else 6
    return shapely.transform(in_degrees.to_numpy(), lambda points: points.round(digits))


def cell_shapes(cells: pd.DataFrame) -> dict[str, Any]:
    """GeoJSON with each cell's position as its id. Plotly wants outer rings clockwise."""
    shapes = shapely.orient_polygons(_degrees(simplified(cells, cells)), exterior_cw=True)
    features = [{"type": "Feature", "id": i, "geometry": shape.__geo_interface__} for i, shape in enumerate(shapes)]
    return {"type": "FeatureCollection", "bbox": shapely.total_bounds(shapes), "features": features}


def cities(municipalities: pd.DataFrame) -> list[tuple[str, list[float]]]:
    """The most populous, each with its bounds in degrees."""
    towns = municipalities[municipalities["population"] > 0]
    if len(towns) < 2:
        return []
    states = towns.assign(km2=towns.area / 1e6).groupby("state")[["population", "km2"]].transform("sum")
    is_district = (states["population"] > _CITY_PEOPLE_PER_KM2 * states["km2"]) & (towns["state"].nunique() > 1)
    table = towns.to_crs("EPSG:4326").bounds.assign(
        name=towns["name"].mask(is_district, towns["state"]), state=towns["state"], population=towns["population"]
    )
    ends = {"minx": "min", "miny": "min", "maxx": "max", "maxy": "max"}
    largest = table.groupby(["name", "state"]).agg(ends | {"population": "sum"}).nlargest(_CITIES, "population")
    return [(name, bounds) for (name, _), *bounds in largest[list(ends)].round(5).itertuples()]


def _paths(layer: pd.DataFrame, cells: pd.DataFrame) -> list[list[list[float | None]]]:
    """[line, longitude or latitude, point], with a gap after each part."""
    paths = []
    for shape in _degrees(simplified(layer, cells)) if len(layer) else ():
        parts = shapely.get_parts(shape)
        points = [point for part in parts for point in (*shapely.get_coordinates(part).tolist(), (None, None))]
        paths.append([[x for x, _ in points], [y for _, y in points]])
    return paths


def _classes(loading_percent: Any) -> str:
    """A digit for each: its position in `LOADING_CLASSES`, or one more where no flow was calculated."""
    digits = np.searchsorted([high for high, *_ in LOADING_CLASSES], np.asarray(loading_percent, float).ravel())
    return (digits + ord("0")).astype(np.uint8).tobytes().decode()


def grids(layers: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    cells, lines = layers["cells"], layers["lines"]
    classes = [
        {"name": f"Lines up to {high:.0f} %" if np.isfinite(high) else "Overloaded", "color": colour, "width": 2.6 * mm}
        for high, colour, mm in LOADING_CLASSES
    ]
    pipes = (("Gas pipes", "gas_pipes", GAS_COLOUR, 0.8), ("Heat pipes", "heat_pipes", HEAT_COLOUR, 2.2))
    return {
        "lines": _paths(lines, cells),
        "classes": [*classes, {"name": "No calculated flow", "color": "#b9c0c8", "width": 0.8}],
        "loading": _classes(lines.reindex(columns=["max_loading_percent"])),
        "pipes": [
            {"name": name, "color": colour, "width": width, "paths": _paths(layers[layer], cells)}
            for name, layer, colour, width in pipes
            if len(layers[layer])
        ],
    }


def week_span(run: Run, week: charts.Week) -> str:
    """An hour, or as many as keep the page small."""
    hours = (week[1] - week[0]) / pd.Timedelta(hours=1)
    return charts.span_for(
        run, round(hours / run.step_hours), max(1, min(int(hours), _POINTS_IN_TIME // run.summary["cells"]))
    )


def frames(run: Run, layers: Mapping[str, pd.DataFrame], week: charts.Week) -> dict[str, Any]:
    """Each cell's means, and each line's highest loading, in the frames of the week."""
    span = week_span(run, week)

    def means(name: str) -> pd.DataFrame:
        return charts.means(run, run.series(name, *week), span)

    cells, totals = list(layers["cells"]["name"]), means("totals")
    by_cell = {
        "exchange": ("Draw from the grid (MW)", means("exchange_mw")[cells].T),
        "price": ("Nodal price (EUR/MWh)", at_cells(run, means("nodal_price").T)),
        "redispatch": ("Redispatch and curtailment (MW)", (means("redispatch_mw") + means("curtailed_mw"))[cells].T),
        "band": ("Band width (MW)", (means("band_max_mw") - means("band_min_mw"))[cells].T),
    }
    loading = None
    if "line_loading_percent" in run.names:
        highest = run.series("line_loading_percent", *week).tz_convert(run.timezone).resample(span).max()
        loading = _classes(highest.reindex(columns=layers["lines"]["name"]))
    return {
        "span": span,
        "times": charts.times(totals.index),
        "load": totals["load_mw"].to_numpy().round(4),
        "price": totals["electricity_price"].to_numpy().round(2),
        "fields": {
            key: {"title": title} | packed(np.asarray(values, float)) for key, (title, values) in by_cell.items()
        },
        "loading": loading,
    }
