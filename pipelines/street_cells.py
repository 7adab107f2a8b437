"""Cells along streets against Voronoi cells, on OpenStreetMap's streets and buildings in Krems.

The transformers, the demand and the price are made up.

Usage: python pipelines/street_cells.py [FOLDER]
"""

import argparse
from pathlib import Path

import geopandas as gpd
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from sklearn.cluster import KMeans

import hyflow

EXTRACT = "data:streets/krems.osm.gz"
CRS = "EPSG:32633"
TRANSFORMERS = 10
MWH_PER_BUILDING = 12
METHODS = {"voronoi": "Nearest as the crow flies", "streets": "Nearest by road"}
REGION = f"""name: Krems
timezone: Europe/Vienna
country: AT
crs: {CRS}
year: 2019
made_up: true
files: {{streets: "{EXTRACT}", buildings: "{EXTRACT}"}}
series: {{electricity_price: 40}}
"""
SCENARIO = "name: krems\nregion: .\ncells: {merge_km: 0, allocation: buildings}\n"


def read_extract(layer: str) -> gpd.GeoSeries:
    """The streets or the buildings, in metres."""
    shapes = hyflow.inspect(EXTRACT, overrides=[f"layer={layer}"]).frame["wkt"]
    return gpd.GeoSeries.from_wkt(shapes, crs=4326).to_crs(CRS)


def write_region(houses: gpd.GeoSeries, folder: Path) -> gpd.GeoSeries:
    """A region folder with a transformer in the middle of each cluster of buildings. Gives the transformers."""
    folder.mkdir(parents=True, exist_ok=True)
    x, y = KMeans(TRANSFORMERS, n_init=10, random_state=1).fit(houses.get_coordinates()).cluster_centers_.T
    names = [f"T{number + 1}" for number in range(TRANSFORMERS)]
    tables = {
        "substations": {"name": names, "voltage_kv": 20, "x": x.round(), "y": y.round()},
        "municipalities": {"name": ["Krems"], "wkt": [houses.union_all().convex_hull.buffer(100).wkt]},
        "demand": {"sector": ["households"], "gwh": [len(houses) * MWH_PER_BUILDING / 1000]},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    (folder / "region.yaml").write_text(REGION, encoding="utf-8")
    (folder / "scenario.yaml").write_text(SCENARIO, encoding="utf-8")
    return gpd.GeoSeries.from_xy(x, y, index=names, crs=CRS)


def compare_methods(out: Path) -> pd.DataFrame:
    """Build the cells both ways and draw them as `out`/street-cells.png. Gives each building's transformer by both."""
    streets, houses = read_extract("streets"), read_extract("buildings").representative_point()
    sites = write_region(houses, out / "region")
    cells, owners = {}, pd.DataFrame(index=houses.index)
    for method in METHODS:
        built, _ = hyflow.build(out / "region", out / method, overrides=[f"cells.method={method}"])
        cells[method] = built.layers["cells"].set_index("name").geometry.to_crs(CRS)
        house, cell = cells[method].sindex.query(houses, predicate="intersects")
        owners.loc[house, method] = cells[method].index[cell]
    draw(streets, houses, sites, cells, owners).savefig(out / "street-cells.png", dpi=130)
    return owners


def draw(
    streets: gpd.GeoSeries,
    houses: gpd.GeoSeries,
    sites: gpd.GeoSeries,
    cells: dict[str, gpd.GeoSeries],
    owners: pd.DataFrame,
) -> Figure:
    """A map for each method, with the buildings in the colour of their transformer."""
    figure = Figure(figsize=(11, 9), layout="constrained")
    colours = dict(zip(sites.index, colormaps["tab10"].colors, strict=True))
    moved = houses[owners["voronoi"] != owners["streets"]]
    west, south, east, north = cells["voronoi"].total_bounds
    for axes, (method, title) in zip(figure.subplots(len(METHODS)), METHODS.items(), strict=True):
        cells[method].plot(ax=axes, color=[colours[name] for name in cells[method].index], alpha=0.18)
        streets.plot(ax=axes, color="0.45", linewidth=0.5)
        axes.scatter(houses.x, houses.y, 7, [colours[name] for name in owners[method]], linewidths=0, zorder=2)
        axes.scatter(moved.x, moved.y, 16, "none", edgecolors="black", linewidths=0.5, label="Building that changes")
        axes.scatter(sites.x, sites.y, 90, list(colours.values()), marker="^", edgecolors="black", zorder=3)
        axes.scatter([], [], 90, "white", marker="^", edgecolors="black", label="Transformer (made up)")
        axes.plot([east - 550, east - 50], [south + 50] * 2, color="black")
        axes.text(east - 300, south + 80, "500 m", ha="center")
        axes.set(title=title, xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], xlabel="", ylabel="")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.supxlabel("Streets and buildings © OpenStreetMap contributors, ODbL 1.0", fontsize="small")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs/street-cells"))
    folder = parser.parse_args().folder
    by_method = compare_methods(folder)
    print(by_method.apply(pd.Series.value_counts).rename_axis("buildings"))
    changed = (by_method["voronoi"] != by_method["streets"]).sum()
    print(f"{changed} of {len(by_method):,} buildings change their transformer. Map: {folder / 'street-cells.png'}")
