"""A region from a power net alone. Its cells are the net's buses."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from hyflow.errors import InputError
from hyflow.io.nets.power_net import PowerNet, read_power_net
from hyflow.model.base import Floats, Note
from hyflow.model.region import Region
from hyflow.regions.net.grid import NetGrid
from hyflow.regions.net.places import bus_places
from hyflow.regions.net.plants import net_plants
from hyflow.regions.net.profiles import with_profiles


def fed_grid(file: PowerNet) -> NetGrid:
    """The grid of a net that can be a region by itself."""
    grid = NetGrid.of(file)
    if not (grid.buses["kind"] == "border").any():
        raise InputError(
            f"{file.path}: has no external grid and no slack generator in service. Add one, to balance it."
        )
    return grid


def region_of_net(empty: Region, path: Path, market_storages: bool) -> Region:
    """Fill a region, which has its series and no rows in any layer, from a net's file."""
    grid = fed_grid(read_power_net(path))
    notes = list(grid.notes)
    xy_m, crs = bus_places(grid, empty.stated_crs, notes)
    substations, lines, transformers = grid.placed(xy_m, crs)
    is_cell = ~grid.buses["is_inner"] & grid.solved.net.bus["in_service"].loc[grid.buses["net_bus"]].to_numpy(bool)
    substations.loc[is_cell.to_numpy() & (substations["kind"] != "border"), "kind"] = "substation"
    plants = net_plants(grid, market_storages, notes)
    points = shapely.points(xy_m[grid.buses.index.get_indexer(plants.index)])
    plants = plants.reindex(columns=plants.columns.union(empty.plants.columns.drop("geometry"), sort=False))
    area = {"code": "net", "name": empty.name, "state": empty.name, "temperature_offset_k": 0.0}
    area |= dict.fromkeys(("population", "households", "jobs"), 0.0)
    held = "follow the profiles in its file" if grid.solved.file.profiles is not None else "hold the net's values"
    notes.append(Note("demand", f"The cells are the buses of {path.name}, and its loads and generators {held}."))
    layers = {name: layer.set_crs(crs) for name, layer in vars(empty).items() if isinstance(layer, gpd.GeoDataFrame)}
    layers |= {
        "substations": substations.assign(is_cell=is_cell.to_numpy(), net_load_mw=np.nan),
        "lines": lines,
        "municipalities": gpd.GeoDataFrame(pd.DataFrame([area]), geometry=[_outline(xy_m)], crs=crs),
        "plants": gpd.GeoDataFrame(plants.reset_index(drop=True), geometry=points, crs=crs),
    }
    return replace(
        empty,
        **layers,
        transformers=transformers,
        series=with_profiles(empty.series, grid.solved.file, empty.timezone),
        notes=(*empty.notes, *notes),
    )


def _outline(xy_m: Floats) -> shapely.Geometry:
    """The buses' convex hull, with a margin."""
    gap_m = np.median(KDTree(xy_m).query(xy_m, k=2)[0][:, 1]) if len(xy_m) > 1 else 1000.0
    return shapely.multipoints(xy_m).convex_hull.buffer(max(gap_m, 0.03 * np.ptp(xy_m, axis=0).max()), 4)
