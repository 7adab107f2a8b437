"""A net as the three tables of a region's power grid."""

import json
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.io.limits import MAX_SUBSTATIONS, check_count
from hyflow.io.nets.power_net import PowerNet
from hyflow.model.base import Floats, Ints, Note
from hyflow.regions.net.branches import branch_tables
from hyflow.regions.net.buses import bus_table
from hyflow.regions.net.solved import SolvedNet, solve_net

_OPTIONS = {
    "enforce_q_lims": "its generators hold their voltage without reactive limits",
    "distributed_slack": "its external grids take all of the imbalance",
    "tdpf": "its lines' resistance does not follow their current",
}
_WORKING_COLUMNS = ["start", "end", "net_bus", "is_inner"]


@dataclass(frozen=True, eq=False)
class NetGrid:
    """Buses and branches that have no place on a map yet."""

    solved: SolvedNet
    buses: pd.DataFrame
    lines: pd.DataFrame
    transformers: pd.DataFrame
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, file: PowerNet) -> "NetGrid":
        check_count(file.path, len(file.net.bus), MAX_SUBSTATIONS, "buses")
        solved, texts = solve_net(file), list[str]()
        buses = bus_table(solved, texts)
        lines, transformers = branch_tables(solved, buses, texts)
        texts += [f"Its option {name} is not used: {text}." for name, text in _OPTIONS.items() if solved.option(name)]
        notes = [*file.notes, *(f"{file.path.name}: {text}" for text in texts)]
        return cls(solved, buses, lines, transformers, tuple(Note("power", text) for text in notes))

    @property
    def links(self) -> Ints:
        """[branch, 2] Positions among the buses."""
        nodes = np.vstack([table[["start", "end"]] for table in (self.lines, self.transformers)])
        return self.buses.index.get_indexer(nodes.ravel()).reshape(-1, 2)

    def coordinates(self) -> Floats:
        """[bus, xy] As the net states them, for any of the coupled buses; or else NaN."""
        bus = self.solved.net.bus
        stated = pd.DataFrame([_point(geo) for geo in bus["geo"]], self.solved.nodes(bus.index)).dropna()
        return stated.groupby(level=0).first().reindex(self.buses.index).to_numpy(float)

    def placed(self, xy_m: Floats, crs: object) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, pd.DataFrame]:
        """The substations, lines and transformers of a region, with the buses at these points."""
        paths = shapely.linestrings(xy_m[self.links[: len(self.lines)]]) if len(self.lines) else []
        buses, lines, transformers = (
            table.drop(columns=_WORKING_COLUMNS, errors="ignore").reset_index(drop=True)
            for table in (self.buses, self.lines, self.transformers)
        )
        return (
            gpd.GeoDataFrame(buses, geometry=shapely.points(xy_m), crs=crs),
            gpd.GeoDataFrame(lines, geometry=paths, crs=crs),
            transformers,
        )


def _point(geo: object) -> tuple[float, float]:
    try:
        x, y = json.loads(geo)["coordinates"][:2]  # type: ignore[arg-type]
        return (float(x), float(y)) if np.isfinite([x, y]).all() else (np.nan, np.nan)
    except (ValueError, TypeError, KeyError, RecursionError):
        return np.nan, np.nan
