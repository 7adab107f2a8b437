"""The gas grid of a system: which cells it serves, where they connect, and how wide its pipes are."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from hyflow.assembly.gas.layout import LEVELS, GasLayout, Pipe, lay_out, level_of
from hyflow.assembly.gas.own_net import own_gas_layout
from hyflow.assembly.names import unique_names
from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.gas.sizing import size_pipes
from hyflow.model.base import Bools, Floats, Ints, Note
from hyflow.model.gas import GasGrid, Offtakes
from hyflow.model.region import Region
from hyflow.settings.gas import GasSettings
from hyflow.units import HOURS_PER_MEAN_YEAR

_SHORTEST_SPUR_KM = 0.1


@dataclass(frozen=True, eq=False)
class GasPlan:
    grid: GasGrid | None
    """The grid; None if there are no pipes, or if it is switched off."""
    max_import_mw: Floats
    """Each cell's connection limit, its stores included."""
    max_export_mw: Floats
    layers: Mapping[str, gpd.GeoDataFrame]
    notes: tuple[Note, ...]
    layout: GasLayout
    """The nodes and pipes, with every spur and every diameter known."""


def cells_with_gas(region: Region, cells: gpd.GeoDataFrame, settings: GasSettings) -> Bools:
    """The cells that have sinks of the region's own net. Without any such, those that a pipe crosses."""
    layout = _layout(region, cells, settings)
    found = list(layout.offtakes) or _crossings(cells, [pipe.geometry for pipe in layout.pipes])[0]
    return np.isin(np.arange(len(cells)), found)


def build_gas(
    region: Region,
    cells: gpd.GeoDataFrame,
    peak_mw: Floats,
    charge_mw: Floats,
    discharge_mw: Floats,
    settings: GasSettings,
    base: GasPlan | None = None,
    made_mw: Floats | float = 0.0,
) -> GasPlan:
    """Connect the cells, and size the pipes for all connections at their limit at once.

    `cells` has name, x, y and polygons. `peak_mw` is a cell's peak load plus all of its gas plants and boilers;
    `charge_mw` and `discharge_mw` are the rates of its gas stores. `made_mw` is the most gas that its converters make,
    which they feed in where the cell draws.

    With `base`, its pipes and connections stay as they are, and the index of `cells` gives their positions there.
    Only a cell that had no gas, or no store, gets a new spur.
    """
    limit_mw, export_mw = peak_mw * (1 + settings.connection_margin), discharge_mw + made_mw
    cell_nodes, storage_nodes = np.full((2, len(cells)), -1)
    if base is None:
        layout = _layout(region, cells, settings) if settings.enabled else GasLayout()
    else:
        layout = base.layout.copy()
        layout.offtakes = {at: layout.offtakes[cell] for at, cell in enumerate(cells.index) if cell in layout.offtakes}
        if base.grid is not None:
            cell_nodes, storage_nodes = base.grid.cell_nodes[cells.index], base.grid.storage_nodes[cells.index]
    if not layout.pipes:
        note = Note(
            "gas", "There is no gas grid: cells buy gas up to their connection limit, and no flow is calculated."
        )
        layers = dict.fromkeys(("gas_pipes", "gas_nodes"), cells[["name", "geometry"]].iloc[:0])
        return GasPlan(None, limit_mw + charge_mw, export_mw, layers, (note,) if peak_mw.any() else (), layout)

    # All stores follow one price, so they run at once, whatever the other draws are.
    storage_mw = np.array([0 * charge_mw, charge_mw, charge_mw, -discharge_mw, -discharge_mw])
    draw_mw = np.outer([1, 1, 0, 1, 0], limit_mw) + storage_mw
    if np.any(made_mw):
        storage_mw, draw_mw = np.vstack([storage_mw, -discharge_mw]), np.vstack([draw_mw, -export_mw])
    unconnected_mw = np.maximum(peak_mw, made_mw) * (cell_nodes < 0)
    cell_nodes = np.maximum(cell_nodes, _connect_cells(layout, cells, unconnected_mw, settings))
    stores = np.flatnonzero((charge_mw + discharge_mw > 0) & (storage_nodes < 0))
    transit_mw = np.tile([1e3 * exit.transit_gwh / HOURS_PER_MEAN_YEAR for exit in layout.exits], (len(draw_mw), 1))

    def sized(direct: Ints) -> tuple[GasLayout, GasGrid, Bools]:
        """The layout and sized grid with the stores connected, and the nodes out of limits in a design case."""
        whole = layout.copy()
        with_stores = np.maximum(storage_nodes, _connect_stores(whole, cells, stores, direct, settings))
        grid = to_grid(whole, cell_nodes, with_stores, settings)
        unknown = whole.unknown_diameters()
        grid = size_pipes(grid, unknown, draw_mw, storage_mw, settings.max_velocity_m_per_s, transit_mw)
        return whole, grid, GasFlow(grid).solve(draw_mw, storage_mw, transit_mw).violation.max(axis=0)

    whole, grid, weak = sized(direct=stores[:0])
    if len(too_large := stores[weak[grid.storage_nodes[stores]]]):
        whole, grid, weak = sized(direct=too_large)

    whole.pipes = [
        replace(pipe, diameter_mm=diameter_mm, diameter_assumed=True) if np.isnan(pipe.diameter_mm) else pipe
        for pipe, diameter_mm in zip(whole.pipes, grid.diameter_mm.tolist(), strict=True)
    ]
    noted, unconnected = whole.copy(), GasFlow(grid).unconnected
    if assumed := sum(pipe.diameter_assumed for pipe in whole.pipes):
        text = f"The diameters of {assumed} of {len(whole.pipes)} gas pipes are assumed, to carry all peaks at once"
        noted.notes.append(Note("gas", f"{text} before any growth."))
    weak_names = [name for name in compress(grid.node_names, weak) if name not in unconnected]
    noted.note("No entry reaches these gas nodes, so their draw is reported as unreached", list(unconnected))
    noted.note("With all cells at their limit, these gas nodes leave their pressure limits", weak_names)
    grid = replace(grid, solver=settings.solver, storage_rate_mw=tuple(np.asarray(discharge_mw, float).tolist()))
    layers = _layers(grid, whole, cells)
    return GasPlan(grid, limit_mw + charge_mw, export_mw, layers, tuple(noted.notes), whole)


def _layout(region: Region, cells: gpd.GeoDataFrame, settings: GasSettings) -> GasLayout:
    if settings.net is not None:
        return own_gas_layout(Path(settings.net), cells, region.stated_crs, settings)
    return GasLayout() if region.gas_pipes.empty else lay_out(region.gas_pipes, region.gas_sites, cells, settings)


def _crossings(cells: gpd.GeoDataFrame, pipes: list[shapely.Geometry]) -> Ints:
    """[2, crossing] The cell and the pipe, wherever a pipe crosses a cell."""
    return shapely.STRtree(pipes).query(cells.geometry.to_numpy(), predicate="intersects")


def _connect_cells(layout: GasLayout, cells: gpd.GeoDataFrame, peak_mw: Floats, settings: GasSettings) -> Ints:
    """A cell without sinks draws at the nearest end of a pipe that crosses it. Where none will do, a spur is added."""
    pipe_ends: dict[int, list[int]] = defaultdict(list)
    for cell, pipe in _crossings(cells, [pipe.geometry for pipe in layout.pipes]).T.tolist():
        pipe_ends[cell] += layout.pipes[pipe].ends
    ranks, node_xy = layout.ranks(), layout.node_xy()
    cell_nodes, spurs = np.full(len(cells), -1), []
    for cell, (name, x, y) in enumerate(cells[["name", "x", "y"]].itertuples(index=False)):
        if peak_mw[cell] <= 0:
            continue
        if shares := layout.offtakes.get(cell):
            cell_nodes[cell] = max(shares, key=shares.__getitem__)
            continue
        choices = np.unique(pipe_ends[cell]) if pipe_ends[cell] else np.arange(len(ranks))
        if peak_mw[cell] > settings.large_draw_mw:
            near = np.flatnonzero(np.linalg.norm(node_xy - (x, y), axis=1) <= 1e3 * settings.reach_km)
            strong = [
                nodes[ranks[nodes] < LEVELS.index("mid")] for nodes in (choices if pipe_ends[cell] else near, near)
            ]
            choices = next(nodes for nodes in (*strong, choices) if len(nodes))
        # Of the levels at one place, the lowest allowed serves customers.
        node = int(choices[np.lexsort((-ranks[choices], np.linalg.norm(node_xy[choices] - (x, y), axis=1)))[0]])
        if node not in pipe_ends[cell]:
            node = _add_spur(layout, node, name, (x, y), settings)
            spurs.append(name)
        cell_nodes[cell] = node
    layout.note("Cells that draw gas with no suitable pipe across them get an assumed spur", spurs)
    if layout.offtakes:
        without = [cell for cell in np.flatnonzero(cell_nodes >= 0) if cell not in layout.offtakes]
        layout.note("Cells that burn gas and hold no sink draw at the nearest pipe", list(cells["name"].iloc[without]))
    return cell_nodes


def _connect_stores(
    layout: GasLayout, cells: gpd.GeoDataFrame, stores: Ints, direct: Ints, settings: GasSettings
) -> Ints:
    """A cell's stores get a spur to the nearest node of the highest level, or if `direct`, to such an entry."""
    ranks, node_xy, storage_nodes = layout.ranks(), layout.node_xy(), np.full(len(cells), -1)
    is_entry = np.isin(np.arange(len(ranks)), [control.node for control in layout.controls if control.inlet is None])
    for cell, (name, x, y) in zip(stores, cells[["name", "x", "y"]].to_numpy()[stores], strict=True):
        node = int(np.lexsort((np.linalg.norm(node_xy - (x, y), axis=1), ranks, ~is_entry & (cell in direct)))[0])
        storage_nodes[cell] = _add_spur(layout, node, f"{name} storage", (x, y), settings)
    names = cells["name"].to_numpy()
    layout.note(
        "Gas stores get an assumed spur to the highest pressure level", list(names[np.setdiff1d(stores, direct)])
    )
    layout.note("Gas stores too large for the pipes near them get an assumed line to an entry", list(names[direct]))
    return storage_nodes


def _add_spur(layout: GasLayout, start: int, name: str, xy: tuple[float, float], settings: GasSettings) -> int:
    end = layout.add_node(replace(layout.nodes[start], name=name, xy=xy))
    line = shapely.LineString([layout.nodes[start].xy, xy])
    length_km = max(line.length / 1e3, _SHORTEST_SPUR_KM)
    layout.pipes.append(Pipe(f"spur {name}", [start, end], line, length_km, np.nan, settings.roughness_mm))
    return end


def to_grid(layout: GasLayout, cell_nodes: Ints, storage_nodes: Ints, settings: GasSettings) -> GasGrid:
    """The layout as a grid. Unknown diameters start at their level's smallest."""
    nodes, pipes = layout.nodes, layout.pipes
    entries = [control for control in layout.controls if control.inlet is None]
    stations = [control for control in layout.controls if control.inlet is not None]
    given_mm = np.array([pipe.diameter_mm for pipe in pipes], dtype=float)
    smallest_mm = [level_of(nodes[pipe.ends[0]].rank, settings).min_diameter_mm for pipe in pipes]
    height_m, fittings = np.array([node.height_m for node in nodes]), np.array([p.loss_coefficient for p in pipes])
    source_mw = np.array([layout.source_mw.get(node, 0.0) for node in range(len(nodes))])
    return GasGrid(
        node_names=tuple(unique_names(node.name for node in nodes)),
        node_xy=layout.node_xy(),
        min_bar=np.array([node.min_bar for node in nodes]),
        max_bar=np.array([node.max_bar for node in nodes]),
        pipe_names=tuple(unique_names(pipe.name for pipe in pipes)),
        pipe_nodes=np.array([pipe.ends for pipe in pipes]),
        length_km=np.array([pipe.length_km for pipe in pipes]),
        diameter_mm=np.where(np.isnan(given_mm), smallest_mm, given_mm),
        roughness_mm=np.array([pipe.roughness_mm for pipe in pipes]),
        entry_names=tuple(unique_names(entry.name for entry in entries)),
        entry_nodes=np.array([entry.node for entry in entries], dtype=np.int64),
        entry_bar=np.array([entry.bar for entry in entries]),
        station_names=tuple(unique_names(station.name for station in stations)),
        station_nodes=np.array([(station.inlet, station.node) for station in stations], dtype=np.int64).reshape(-1, 2),
        station_bar=np.array([station.bar for station in stations]),
        is_compressor=np.array([station.is_compressor for station in stations], dtype=bool),
        cell_nodes=cell_nodes,
        storage_nodes=storage_nodes,
        properties=settings.properties,
        exit_names=tuple(exit.name for exit in layout.exits),
        exit_nodes=np.array([exit.node for exit in layout.exits], dtype=np.int64),
        offtakes=_offtakes(layout, cell_nodes),
        source_mw=source_mw if source_mw.any() else None,
        height_m=height_m if height_m.any() else None,
        loss_coefficient=fittings if fittings.any() else None,
    )


def _offtakes(layout: GasLayout, cell_nodes: Ints) -> Offtakes | None:
    rows = [
        (cell, node, share)
        for cell, shares in layout.offtakes.items()
        if cell_nodes[cell] >= 0
        for node, share in shares.items()
    ]
    return Offtakes(*map(np.array, zip(*rows, strict=True))) if rows else None


def _layers(grid: GasGrid, layout: GasLayout, cells: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
    level = np.array(LEVELS)[layout.ranks()]
    kind = np.full(len(level), "junction", dtype=object)
    kind[grid.storage_nodes[grid.storage_nodes >= 0]] = "storage"
    kind[grid.station_nodes[:, 1]] = np.where(grid.is_compressor, "compressor", "regulator").tolist()
    kind[grid.exit_nodes] = "exit"
    kind[grid.entry_nodes] = "entry"
    start, end = np.array(grid.node_names)[grid.pipe_nodes.T]
    pipes = {
        "name": grid.pipe_names,
        "from_node": start,
        "to_node": end,
        "level": level[grid.pipe_nodes[:, 0]],
        "rated_bar": grid.max_bar[grid.pipe_nodes[:, 0]],
        "length_km": grid.length_km,
        "diameter_mm": grid.diameter_mm,
        "diameter_assumed": [pipe.diameter_assumed for pipe in layout.pipes],
    }
    nodes = {"name": grid.node_names, "kind": kind, "level": level, "min_bar": grid.min_bar, "max_bar": grid.max_bar}
    return {
        "gas_pipes": gpd.GeoDataFrame(pipes, geometry=[pipe.geometry for pipe in layout.pipes], crs=cells.crs),
        "gas_nodes": gpd.GeoDataFrame(nodes, geometry=shapely.points(grid.node_xy), crs=cells.crs),
    }
