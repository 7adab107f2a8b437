"""Rows for the table of plants, of plants that a scenario adds."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from hyflow.assembly.cells.partition import site_points
from hyflow.assembly.plants.connection import CONNECTION
from hyflow.assembly.plants.table import FIGURES
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.errors import InputError
from hyflow.model.technologies import Technology
from hyflow.settings.growth import Equipment

Row = dict[str, Any]
GIVEN = ("given_mw", "given_mvar", "reactive_profile")
"""The columns of a plant that holds the power which a user's net gives it."""
LIMITS = ("max_draw", "max_feed")
"""The columns that name the profile, in MW, which limits a store."""


def at_sites(rows: list[Row], cells: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A row without a position of its own stands at its cell's site."""
    sites = site_points(cells)
    rows = [{"id": "", "profile": "", "added": True, "geometry": sites[row["cell"]]} | row for row in rows]
    columns = ["id", "name", "technology", "profile", *FIGURES, *CONNECTION, "cell", "added", "geometry"]
    columns += [column for column in (*GIVEN, *LIMITS, "stands_alone") if any(column in row for row in rows)]
    return gpd.GeoDataFrame(pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(FIGURES, float)), crs=cells.crs)


def like_today(
    technology: str, kind: Technology, plants: pd.DataFrame, registry: ProfileRegistry, setting: str
) -> tuple[str, float]:
    """The profile and the GWh a year per MW of a new must-run plant."""
    existing = plants[(plants["technology"] == technology) & (plants["annual_gwh"] > 0)]
    if (modelled := ~existing["profile"].isin(registry.measured_outputs)).any():
        existing = existing[modelled]  # one plant's measurements hold its own stops
    if "given_mw" in existing and (kind.profile or technology) in registry.series:
        existing = existing[existing["profile"] != ""]  # a net's own value is one moment's
    if len(existing):
        profile = existing.groupby("profile")["annual_gwh"].sum().idxmax()
        return profile, existing["annual_gwh"].sum() / existing["capacity_mw"].sum()
    if (profile := kind.profile or technology) in registry.series:
        return profile, registry.full_load_gwh_per_mw(profile)
    if kind.variable or kind.profile:
        raise InputError(f"{setting}: the region has no {technology} plant and no series `{profile}`. Add either.")
    return "", registry.full_load_gwh_per_mw("")


def new_plant(
    name: str,
    plant: Equipment,
    plants: pd.DataFrame,
    registry: ProfileRegistry,
    technologies: Mapping[str, Technology],
    setting: str,
) -> Row:
    """The row of a plant that a scenario adds, without its cell."""
    technology, given = plant.technology or name, plant.model_dump(include={"technology", *FIGURES}, exclude_none=True)
    kind, row = technologies[technology], {"name": name, "technology": technology}
    if kind.role == "must_run" and plant.profile is None:
        profile, gwh_per_mw = like_today(technology, kind, plants, registry, setting)
        row |= {"profile": profile, "annual_gwh": given["capacity_mw"] * gwh_per_mw}
    elif kind.role == "load":
        row |= {"profile": kind.profile}
    return row | given
