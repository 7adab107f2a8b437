"""A user's power net in place of a region's buses, lines and transformers."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.assembly.power.exported_net import as_exported, laid_over
from hyflow.errors import InputError
from hyflow.geo.drawing import between_neighbours
from hyflow.io.nets.power_net import read_power_net
from hyflow.io.text import some
from hyflow.model.base import Floats, Note
from hyflow.model.region import Region
from hyflow.regions.net.grid import NetGrid
from hyflow.regions.net.places import in_degrees, projected
from hyflow.settings.power import PowerSettings

_REPLACED = ("load", "sgen", "gen", "storage", "motor", "asymmetric_load", "asymmetric_sgen")
_LOAD_SHARES = ["load_p_current", "load_p_impedance", "load_q_current", "load_q_impedance"]
_REACH_M = 200_000.0


def with_own_net(region: Region, settings: PowerSettings) -> Region:
    """The region with the grid of `settings.net`, if there is one. Demand and plants stay the region's."""
    if settings.net is None:
        return region
    if "is_cell" in region.substations:
        raise InputError(f"power.net: {region.name} is a net already. Remove the key, or change `net` in region.yaml.")
    file = read_power_net(Path(settings.net))
    exported = as_exported(file)
    grid = exported or NetGrid.of(file)
    text = f"The power grid is that of {file.path.name}."
    if not exported and (replaced := [table for table in _REPLACED if len(file.net[table])]):
        text += f" The region's demand and plants take the place of the power in its tables {', '.join(replaced)}."
    notes = [Note("power", text), *grid.notes]
    substations, lines, transformers = grid.placed(_places(grid, region, notes), region.substations.crs)
    substations[_LOAD_SHARES] = 0.0
    substations[["solved_pu", "solved_deg"] if exported else "solved_deg"] = np.nan  # they are of other loads
    own = replace(
        region, substations=substations, lines=lines, transformers=transformers, notes=(*region.notes, *notes)
    )
    return laid_over(region, own) if exported else replace(own, transit_gwh={})


def _places(grid: NetGrid, region: Region, notes: list[Note]) -> Floats:
    """A bus lies where its geodata says, else at the region's substation of its name, else between its neighbours."""
    known, stated, names = region.substations, grid.coordinates(), grid.buses["name"]
    xy = projected(stated, "EPSG:4326" if in_degrees(stated) else region.stated_crs or known.crs, known.crs)
    outline = shapely.box(*region.municipalities.total_bounds)
    xy[~(gpd.GeoSeries.from_xy(*np.nan_to_num(xy).T).distance(outline) < _REACH_M)] = np.nan
    places = pd.concat(pd.DataFrame(shapely.get_coordinates(known.geometry), known[by]) for by in ("name", "id"))
    xy = np.where(np.isnan(xy), places[~places.index.duplicated()].reindex(names), xy)
    lacking = np.isnan(xy).any(axis=1)
    if (lost := lacking if lacking.all() else lacking & np.isfinite(stated).all(axis=1)).any():
        raise InputError(
            f"{grid.solved.file.path}: bus {some(grid.buses['id'][lost])} has no place in or near the region. Give it "
            "geodata, as longitude and latitude or in the region's `crs`, or the name of one of its substations. "
            "`hyflow init` makes a region of a net without any."
        )
    if len(between := names[lacking & ~grid.buses["is_inner"]]):
        notes.append(Note("power", f"These buses have no geodata, and lie between their neighbours: {some(between)}."))
    return between_neighbours(xy, grid.links)
