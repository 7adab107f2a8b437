"""Made-up gas and heat grids, and the geodata that they come from."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import shapely

from hyflow.assembly.heat.grid import plan_heat
from hyflow.model.gas import GasGrid, GasProperties
from hyflow.model.values import Profiles, ProfileSum, Stack
from hyflow.settings.heat import HeatSettings

CRS = "EPSG:3035"
ORIGIN = np.array([4.7e6, 2.7e6])


def at(*km):
    """Coordinates from kilometres east and north of the origin."""
    return ORIGIN + 1e3 * np.array(km, dtype=float)


def square_cells(*km, half_km=2.0):
    xy = at(*km)
    squares = shapely.box(*(xy - 1e3 * half_km).T, *(xy + 1e3 * half_km).T)
    names = [f"C{number}" for number in range(len(xy))]
    return gpd.GeoDataFrame({"name": names, "x": xy[:, 0], "y": xy[:, 1]}, geometry=squares, crs=CRS)


def gas_region(pipes, sites, **columns):
    """From pipes (level, start km, end km) and sites (kind, km)."""
    table = {
        "id": [f"P{number}" for number in range(len(pipes))],
        "level": [level for level, *_ in pipes],
        "diameter_mm": np.nan,
        "pressure_bar": np.nan,
    }
    lines = [shapely.LineString(at(*ends)) for _, *ends in pipes]
    named = {"name": [f"{kind} {number}" for number, (kind, _) in enumerate(sites)], "kind": [k for k, _ in sites]}
    return SimpleNamespace(
        stated_crs=None,
        gas_pipes=gpd.GeoDataFrame(table | columns, geometry=lines, crs=CRS),
        gas_sites=gpd.GeoDataFrame(named, geometry=[shapely.Point(at(*km)) for _, km in sites], crs=CRS),
    )


def gas_grid(pipes, entries, stations=(), length_km=20.0, diameter_mm=300.0):
    """From pipes (start, end), entries {node: bar} and stations (inlet, outlet, bar, is_compressor).

    Each node is a cell.
    """
    nodes = 1 + max(node for branch in (*pipes, *stations) for node in branch[:2])
    return GasGrid(
        node_names=tuple(f"N{node}" for node in range(nodes)),
        node_xy=at(*[(node, node % 2) for node in range(nodes)]),
        min_bar=np.full(nodes, 10.0),
        max_bar=np.full(nodes, 70.0),
        pipe_names=tuple(f"P{pipe}" for pipe in range(len(pipes))),
        pipe_nodes=np.array(pipes),
        length_km=np.ones(len(pipes)) * length_km,
        diameter_mm=np.ones(len(pipes)) * diameter_mm,
        roughness_mm=np.full(len(pipes), 0.05),
        entry_names=tuple(f"E{node}" for node in entries),
        entry_nodes=np.array(list(entries)),
        entry_bar=np.array(list(entries.values()), dtype=float),
        station_names=tuple(f"S{number}" for number in range(len(stations))),
        station_nodes=np.array([station[:2] for station in stations], dtype=np.int64).reshape(-1, 2),
        station_bar=np.array([station[2] for station in stations], dtype=float),
        is_compressor=np.array([station[3] for station in stations], dtype=bool),
        cell_nodes=np.arange(nodes),
        storage_nodes=np.full(nodes, -1),
        properties=GasProperties(),
    )


def random_gas_grid(rng):
    """Three meshed zones: the first has two entries, and feeds one through a compressor and one through regulators."""
    pipes, size = [], int(rng.integers(3, 8))
    for first in (0, size, 2 * size):
        pipes += [(first + int(rng.integers(node)), first + node) for node in range(1, size)]
        pipes += [tuple(first + rng.choice(size, 2, replace=False)) for _ in range(rng.integers(4))]
    stations = [(1, size, 68.0, True), (1, 2 * size, 25.0, False), (2, 2 * size + 1, 25.0, False)]
    entries = {0: 60.0, size - 1: rng.uniform(59, 60)}
    return gas_grid(pipes, entries, stations, rng.uniform(1, 30, len(pipes)), rng.choice([200, 300, 500], len(pipes)))


def heat_year(cells, peak_mw, capacity_mw, steps=48, step_hours=1.0, **settings):
    """A plan for a short year from frost to heat, and HeatFlow's inputs for each of its steps."""
    outdoor_c = np.linspace(-15, 32, steps)
    shape = np.interp(outdoor_c, [-15, 16], [1, 0.04])
    profiles = Profiles(("temperature_c", "heating"), np.array([outdoor_c, shape]))
    demand = [ProfileSum({"heating": float(mw)}) for mw in peak_mw]
    plan = plan_heat(cells, demand, np.array(capacity_mw, dtype=float), profiles, HeatSettings(**settings), step_hours)
    both = Profiles((*profiles.names, *plan.profiles), np.array([*profiles.values, *plan.profiles.values()]))
    demand_mw, feed_mw = (Stack(mixes, both).window(0, steps).T for mixes in (demand, plan.feed_mw))
    return plan, (demand_mw, feed_mw, outdoor_c)


def random_heat_year(rng, **settings):
    count = int(rng.integers(2, 9))
    cells = square_cells(*rng.uniform(0, 9, (count, 2)))
    capacity_mw = rng.uniform(0, 500, count) * (rng.random(count) < 0.5)
    return heat_year(cells, rng.uniform(60, 300, count), capacity_mw, **settings)
