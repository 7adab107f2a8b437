"""The power grid of a system, with its map layers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.assembly.power.abroad import links_abroad
from hyflow.assembly.power.assumed_branches import size_assumed
from hyflow.assembly.power.borders import find_borders
from hyflow.assembly.power.branches import complete_lines, complete_transformers, is_from_net, name_buses, per_unit
from hyflow.assembly.power.net_buses import NET_BUS_COLUMNS, with_net_buses
from hyflow.assembly.power.published_flows import PublishedTransit
from hyflow.assembly.power.reinforcement import AddedCircuits, reinforce
from hyflow.assembly.power.switching import switching_notes, with_branch_changes, with_series_shifters
from hyflow.grids.power.islands import Islands
from hyflow.io.text import some
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.model.power import PowerGrid
from hyflow.model.region import SECTION, Region
from hyflow.model.system import Cell
from hyflow.model.values import Profiles
from hyflow.settings.power import PowerSettings

_RING_M = 500.0
_UNMAPPED = [*NET_BUS_COLUMNS, "coupled", "is_cell", "held_by", "solved_pu", "solved_deg"]


@dataclass(frozen=True, eq=False)
class PowerPlan:
    grid: PowerGrid
    profiles: dict[str, Floats]
    """Measured and published border flows, which the system's profiles must include."""
    layers: Mapping[str, gpd.GeoDataFrame]
    """The map layers substations, lines, transformers and reinforcements."""
    notes: tuple[Note, ...]


Reinforcements = Mapping[tuple[str, str], AddedCircuits]
"""The reinforced branches, by kind (`line` or `transformer`) and id."""


@dataclass(frozen=True, eq=False)
class _MappedGrid:
    grid: PowerGrid
    buses: gpd.GeoDataFrame
    lines: gpd.GeoDataFrame
    transformers: gpd.GeoDataFrame
    profiles: dict[str, Floats]
    notes: list[Note]

    @property
    def branch_keys(self) -> list[tuple[str, str]]:
        kinds = np.where(self.lines["new"].astype(bool), "new line", "line").tolist()
        kinds += ["transformer"] * len(self.transformers)
        return list(zip(kinds, [*self.lines["id"], *self.transformers["id"]], strict=True))


def switched_tables(
    region: Region, settings: PowerSettings, notes: list[Note]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Buses, lines and transformers with their unique names and the scenario's changes. New lines come last."""
    buses = name_buses(region)
    lines = complete_lines(region, buses, settings, notes)
    transformers = complete_transformers(region, buses, lines["name"], settings, notes)
    return buses, *with_branch_changes(lines, transformers, buses, settings.branches)


def branch_kinds(region: Region, settings: PowerSettings) -> dict[str, str]:
    """`line` or `transformer`, by the name of each branch that the grid will have."""
    _, lines, transformers = with_series_shifters(*switched_tables(region, settings, []), settings)
    return dict.fromkeys(lines["name"], "line") | dict.fromkeys(transformers["name"], "transformer")


def _mapped_grid(
    region: Region, index: pd.DatetimeIndex, settings: PowerSettings, published: PublishedTransit | None
) -> _MappedGrid:
    notes: list[Note] = []
    buses, lines, transformers = with_series_shifters(*switched_tables(region, settings, notes), settings)
    notes += switching_notes(lines, transformers)
    branches = per_unit(lines, transformers)
    borders = find_borders(buses, branches, index, settings, notes, published)
    grid = PowerGrid(
        bus_names=tuple(buses["name"]),
        bus_kv=buses["voltage_kv"].to_numpy(float),
        branch_names=(*lines["name"], *transformers["name"]),
        branches=branches,
        border_names=tuple(buses["name"].iloc[borders.buses]),
        border_buses=borders.buses,
        border_shares=borders.shares,
        transit_mw=borders.transit_mw,
        voltage=settings.voltage,
        load_mvar_per_mw=float(np.tan(np.arccos(settings.load_power_factor))),
        links_abroad=links_abroad(buses, borders.buses, settings.abroad_ohm_per_km, notes),
    )
    return _MappedGrid(
        with_net_buses(grid, buses, settings, notes), buses, lines, transformers, borders.profiles, notes
    )


def infer_reinforcements(
    region: Region, cells: Sequence[Cell], profiles: Profiles, index: pd.DatetimeIndex, settings: PowerSettings
) -> Reinforcements:
    """The circuits that the region's map lacks to carry the base scenario's `cells`. A user's net lacks none."""
    if is_from_net(region.substations).all() or not (
        settings.reinforcement.enabled or _assumed(region.lines, region.transformers).any()
    ):
        return {}
    mapped = _mapped_grid(region, index, settings, None)
    keys, is_given = mapped.branch_keys, [*is_from_net(mapped.lines), *is_from_net(mapped.transformers)]
    added = reinforce(mapped.grid, cells, profiles, settings.reinforcement) if settings.reinforcement.enabled else {}
    if (assumed := _assumed(mapped.lines, mapped.transformers)).any():
        added |= size_assumed(mapped.grid, assumed, cells, profiles)
    return {keys[at]: circuits for at, circuits in added.items() if not is_given[at]}


def _assumed(*tables: pd.DataFrame) -> Bools:
    return np.concatenate([table.reindex(columns=["assumed"])["assumed"].isin([True]) for table in tables])


def build_power(
    region: Region,
    reinforcements: Reinforcements,
    index: pd.DatetimeIndex,
    settings: PowerSettings,
    published: PublishedTransit | None = None,
) -> PowerPlan:
    """The grid of a region or subregion, with the scenario's new lines and the base region's reinforcements."""
    on_map = _mapped_grid(region, index, settings, published)
    buses, lines, transformers, notes = on_map.buses, on_map.lines, on_map.transformers, on_map.notes
    mapped = on_map.grid.branches
    circuits, reasons = mapped.circuits.copy(), ["the region assumes them"] * len(mapped.circuits)
    for position, key in enumerate(on_map.branch_keys):
        if key in reinforcements:
            circuits[position], reasons[position] = reinforcements[key].circuits, reinforcements[key].reason
    grid = replace(on_map.grid, branches=mapped.with_circuits(circuits))

    islands = Islands(grid)
    beyond_open_ties = set(buses["name"][buses["kind"] == "border"])
    if dead := [name for name in islands.dead_buses if name not in beyond_open_ties]:
        text = "No line leads from a border to these buses, so no flow is calculated for them: "
        notes.append(Note("power", f"{text}{some(dead, 50)}."))
    assumed = [table.reindex(columns=["assumed_circuits"]).iloc[:, 0] for table in (lines, transformers)]
    mapped_circuits = mapped.circuits - np.nan_to_num(np.concatenate(assumed).astype(float)).astype(np.int64)
    added = _reinforcements(grid, mapped_circuits, reasons, [*lines.geometry, *transformers.geometry], buses)
    for row in added.itertuples():
        text = f"{row.name} ({row.kind}) has {row.circuits} circuits in place of the map's {row.mapped_circuits}"
        notes.append(Note("reinforcement", f"{text}: {row.reason}."))
    if settings.reinforcement.enabled and is_from_net(buses).any():
        notes.append(Note("power", "power.reinforcement adds no circuit to a net's own branches."))
    substations = buses.drop(columns=_UNMAPPED, errors="ignore")
    added_mva = grid.branches.rating_at_buses_mva(len(buses)) - mapped.rating_at_buses_mva(len(buses))
    if added_mva.any():
        substations["added_mva"] = added_mva + np.nan_to_num(buses.get("added_mva", 0.0))
    layers = {"substations": substations.assign(connected=islands.live), "reinforcements": added}
    for name, table, rows in (
        ("lines", lines, ~mapped.is_transformer),
        ("transformers", transformers, mapped.is_transformer),
    ):
        layers[name] = table.drop(columns=["start", "end", *SECTION], errors="ignore").assign(
            circuits=grid.branches.circuits[rows],
            added_circuits=(grid.branches.circuits - mapped_circuits)[rows],
            rating_mva=grid.branches.rating_mva[rows],
        )
    return PowerPlan(grid, on_map.profiles, layers, tuple(notes))


def _reinforcements(
    grid: PowerGrid, mapped_circuits: Ints, reasons: list[str], shapes: list, buses: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """A row for each branch that got more circuits. A transformer is a small ring, so that the layer has one type."""
    branches = grid.branches
    table = {
        "name": grid.branch_names,
        "kind": np.where(branches.is_transformer, "transformer", "line"),
        "voltage_kv": grid.bus_kv[branches.from_bus],
        "length_km": branches.length_km,
        "mapped_circuits": mapped_circuits,
        "circuits": branches.circuits,
        "added_mva": branches.rating_mva * (1 - mapped_circuits / branches.circuits),
        "reason": reasons,
    }
    paths = np.array(shapes, object)
    paths[branches.is_transformer] = shapely.boundary(shapely.buffer(paths[branches.is_transformer], _RING_M))
    layer = gpd.GeoDataFrame(table, geometry=paths, crs=buses.crs)
    return layer[layer["circuits"] > layer["mapped_circuits"]].reset_index(drop=True)
