"""Plants whose output is measured."""

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.measured import MEASURED_PLANTS, measured_columns, measured_values_mw, yearly_gwh_of
from hyflow.assembly.names import find_names
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.model.base import Floats, Note
from hyflow.model.values import ProfileSum
from hyflow.settings.scenario import Scenario

_ROLES = ("must_run", "load", "generator", "reservoir")
_STANDBY_SHARE = 0.05  # of the energy; more is no standby use, but another sign convention, or pumping


def with_measured_plants(
    plants: gpd.GeoDataFrame, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
) -> gpd.GeoDataFrame:
    """Each measured plant gets a profile of its own, and the `annual_gwh` with which that is the file's power.

    Plants that bear one name share its series by their capacity.
    """
    ids = plants["id"].fillna("")
    known = [name for name in dict.fromkeys([*ids, *plants["name"]]) if name]
    columns = measured_columns(scenario.measured.plants, MEASURED_PLANTS, registry.timezone, known)
    columns |= measured_columns(scenario.measured.loads, "measured.loads", registry.timezone, known)
    if not columns:
        return plants
    plants, technologies = plants.copy(), catalogue_of(scenario).technologies
    roles = plants["technology"].map({name: row.role for name, row in technologies.items()})
    for position, column in zip(find_names(columns, known, "plant or load", "measured"), columns.values(), strict=True):
        rows = ids == known[position] if (ids == known[position]).any() else plants["name"] == known[position]
        chosen = plants[rows]
        if not roles[rows].isin(_ROLES).all():
            raise InputError(
                f"{column.setting}: a plant of the technology {chosen['technology'][~roles.isin(_ROLES)].iloc[0]} is "
                "dispatched, and takes no series. Give its output to a plant of the technology other, or its demand "
                "to a load."
            )
        if chosen["profile"].isin(registry.measured_outputs).any():
            raise InputError(f"{column.setting}: this plant is given more than once. Keep one.")
        is_fixed = roles[rows].isin(("must_run", "load")).all()
        modelled_mw = _modelled_mw(chosen, registry) if is_fixed else None
        given_mw = measured_values_mw(column, registry, notes, modelled_mw)
        if (roles[rows] != "load").any():
            given_mw = _without_standby(given_mw, column.setting, notes)
        gwh = yearly_gwh_of(given_mw, chosen["annual_gwh"].sum(), registry)
        registry.set_output(column.setting, given_mw, gwh)
        plants.loc[rows, "annual_gwh"] = gwh * (sizes := chosen["capacity_mw"].clip(lower=1e-12)) / sizes.sum()
        plants.loc[rows, "profile"] = column.setting
    measured = plants["profile"].isin(registry.measured_outputs)
    text = f"{measured.sum()} plants with {plants['capacity_mw'][measured].sum():,.1f} MW follow their measured series."
    notes.append(Note("measured", text))
    return plants


def _modelled_mw(plants: pd.DataFrame, registry: ProfileRegistry) -> ProfileSum:
    return sum((registry.output(plant.profile, plant.annual_gwh) for plant in plants.itertuples()), ProfileSum())


def _without_standby(output_mw: Floats, setting: str, notes: list[Note]) -> Floats:
    below = output_mw < 0
    if -output_mw[below].sum() > _STANDBY_SHARE * np.abs(output_mw).sum():
        raise InputError(
            f"{setting}: falls to {output_mw.min():g} MW, but is a plant's output. Set `scale: -1` if the file counts "
            "output as negative, or give what the plant draws to a load."
        )
    if below.any():
        text = f"{setting} is below zero in {below.sum():,} steps, down to {output_mw.min():.3g} MW. These count as 0."
        notes.append(Note("measured", text))
    return np.maximum(output_mw, 0)
