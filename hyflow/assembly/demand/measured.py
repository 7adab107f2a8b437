"""Sectors whose demand is measured. The cells share it as they share the sector's yearly energy."""

import numpy as np
import pandas as pd

from hyflow.assembly.measured import measured_columns, measured_values_mw, yearly_gwh_of
from hyflow.assembly.names import find_names
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io.text import name_key
from hyflow.model.base import ELECTRICITY, GAS, Note
from hyflow.model.region import Region
from hyflow.model.technologies import GRID_CARRIERS
from hyflow.model.values import ProfileSum
from hyflow.profiles.demand import district_heat_key, shape_key
from hyflow.profiles.heat import COOKING
from hyflow.regions.folder.schema import SYNONYMS
from hyflow.settings.scenario import Scenario

PROTECTED = "protected"
"""Starts the shape of measured gas that is cut last."""
_SETTING = "measured.sectors"


def with_measured_sectors(
    demand: pd.DataFrame, region: Region, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
) -> pd.DataFrame:
    """The allocated `demand`, in which the rows of measured sectors are plain loads with a `shape` of their own."""
    columns = measured_columns(scenario.measured.sectors, _SETTING, region.timezone)
    if not columns:
        return demand
    demand, factors = demand.assign(shape=""), scenario.demand.factors
    for (sector, carrier), column in zip(_find(list(columns), region, scenario), columns.values(), strict=True):
        rows = (demand["sector"] == sector) & (demand["carrier"] == carrier)
        factor = float(np.prod([factors.get(name, 1.0) for name in ("all", sector, carrier)]))
        if not factor:
            continue
        modelled_gwh = demand["gwh"][rows].sum() / factor
        modelled_mw = _modelled_mw(demand[rows], sector, carrier, registry) * (1 / factor)
        given_mw = measured_values_mw(column, registry, notes, modelled_mw)
        if carrier != ELECTRICITY and given_mw.min() < 0:
            raise InputError(f"{column.setting}: falls to {given_mw.min():g} MW, but {carrier} cannot be fed back.")
        gwh = yearly_gwh_of(given_mw, modelled_gwh, registry)
        is_protected = carrier == GAS and shape_key(sector, GAS, "other", scenario.profiles) == COOKING
        shape = f"{PROTECTED if is_protected else 'measured'} {sector} {carrier}"
        registry.set_demand(shape, given_mw / (1000 * gwh))
        text = f"The {carrier} of {sector} is measured, and shared among the cells like its yearly energy."
        text += " Its heating is a part of it, and so neither flexible nor replaced." * bool(
            (demand["use"][rows] == "heating").any()
        )
        notes.append(Note("measured", text + f" demand.factors multiplies it by {factor:g}." * (factor != 1)))
        demand.loc[rows, "gwh"] *= gwh / modelled_gwh
        demand.loc[rows, ["use", "shape"]] = ["other", shape]
    return demand


def _find(names: list[str], region: Region, scenario: Scenario) -> list[tuple[str, str]]:
    """The sector and carrier of each name, among those that the region has a load of."""
    served = {*GRID_CARRIERS, *(name for name, row in catalogue_of(scenario).carriers.items() if row.has_demand)}
    rows = region.demand[(region.demand["gwh"] > 0) & region.demand["carrier"].isin(served)]
    pairs = list(dict.fromkeys(zip(rows["sector"], rows["carrier"], strict=True)))
    known = {sector: (sector, carrier) for sector, carrier in pairs if carrier == ELECTRICITY}
    known |= {" ".join(pair): pair for pair in pairs}

    def translated(name: str) -> str:
        first, _, last = name_key(name).rpartition("_")
        in_two = f"{SYNONYMS.get(first, first)} {SYNONYMS.get(last, last)}"
        return next((word for word in (name, SYNONYMS.get(name_key(name), ""), in_two) if word in known), name)

    what = "sector with a yearly demand in the region"
    found = [list(known.values())[at] for at in find_names(map(translated, names), list(known), what, _SETTING)]
    for pair in found:
        if found.count(pair) > 1:
            raise InputError(f"{_SETTING}: the {pair[1]} of {pair[0]} is given more than once. Keep one.")
    return found


def _modelled_mw(rows: pd.DataFrame, sector: str, carrier: str, registry: ProfileRegistry) -> ProfileSum:
    total_mw = ProfileSum()
    for use, gwh in rows.groupby("use")["gwh"].sum().items():
        key = shape_key(sector, carrier, use, registry.settings)
        key = district_heat_key(key, registry.settings) if carrier == "district_heat" else key
        total_mw += registry.demand(key, 0) * (1000 * gwh)
    return total_mw
