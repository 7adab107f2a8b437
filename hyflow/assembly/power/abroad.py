"""The neighbours' grids, as reactances between each one's border buses."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from hyflow.assembly.power.branches import texts
from hyflow.io.text import some
from hyflow.model.base import Ints, Note
from hyflow.model.power import BASE_MVA, TRANSMISSION_KV, LinkAbroad

_BASE_OHM = 380.0**2 / BASE_MVA
_LEAST_KM = 10.0
_TRANSFORMER_OHM = 20.0
"""Assumed between two voltages: 14 % on 1,000 MVA."""


def links_abroad(
    buses: gpd.GeoDataFrame, border_buses: Ints, ohm_per_km: float | None, notes: list[Note]
) -> tuple[LinkAbroad, ...]:
    """For each country, the tree of the least reactance that joins its transmission borders."""
    if ohm_per_km is None:
        return ()
    borders, links, joined = buses.iloc[border_buses], [], []
    borders = borders[(borders["voltage_kv"] >= TRANSMISSION_KV) & (texts(borders["country"]) != "")]
    for country, ends in borders.groupby(texts(borders["country"])):
        xy_km, kv = shapely.get_coordinates(ends.geometry) / 1000, ends["voltage_kv"].to_numpy()
        ohm = ohm_per_km * np.maximum(cdist(xy_km, xy_km), _LEAST_KM) + _TRANSFORMER_OHM * (kv[:, None] != kv)
        tree = minimum_spanning_tree(ohm).tocoo()
        links += [
            LinkAbroad(int(ends.index[start]), int(ends.index[end]), float(x_ohm) / _BASE_OHM)
            for start, end, x_ohm in zip(tree.row, tree.col, tree.data, strict=True)
        ]
        joined += [str(country)] * bool(tree.nnz)
    text = f"Power may pass between the tie lines of {some(joined, 20)}, at an assumed {ohm_per_km:g} Ω/km."
    unused = f"power.abroad_ohm_per_km is not used: no country has two border buses of {TRANSMISSION_KV:g} kV or more."
    notes.append(Note("power", text if links else unused))
    return tuple(links)
