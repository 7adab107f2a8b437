"""The plants that a scenario adds or changes."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.cells.partition import site_points
from hyflow.assembly.demand.industry import industrial_demand
from hyflow.assembly.names import find_names
from hyflow.assembly.plants.connection import CONNECTION, NO_BUS
from hyflow.assembly.plants.table import FIGURES, completed
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io.text import name_key, some, suggest
from hyflow.model.base import Note
from hyflow.model.region import Region
from hyflow.model.technologies import Technology
from hyflow.settings.growth import Electrolysers, Equipment, IndustrialUse, Renewables
from hyflow.settings.scenario import Scenario

Row = dict[str, Any]
_GIVEN = ("given_mw", "given_mvar", "reactive_profile")


def grown_plants(
    plants: gpd.GeoDataFrame,
    region: Region,
    cells: gpd.GeoDataFrame,
    pieces: pd.DataFrame,
    process_gas_gwh: pd.Series,
    registry: ProfileRegistry,
    scenario: Scenario,
    notes: list[Note],
) -> gpd.GeoDataFrame:
    """Today's plants with those that `growth` adds, and then with the changes to single cells."""
    growth, technologies = scenario.growth, catalogue_of(scenario).technologies
    renewables = [name for name, row in technologies.items() if row.role == "must_run" and row.renewable]
    for setting in ("added_twh", "full_load_hours"):
        for name in getattr(growth.renewables, setting).keys() - set(renewables):
            hint = suggest(name, renewables) or f" Use one of {', '.join(renewables)}."
            raise InputError(f"growth.renewables.{setting}.{name}: is no renewable technology that must run.{hint}")
    spread = [
        row
        for technology, twh in growth.renewables.added_twh.items()
        if twh
        for row in _renewables(
            technology, technologies[technology], twh, plants, region, cells, pieces, registry, growth.renewables, notes
        )
    ]
    # A cell's new renewables are many small plants, however large their sum.
    small = completed(_at_sites(spread, cells), region, registry, scenario, notes).assign(bus=NO_BUS)
    of_industry = _industry(industrial_demand(region, cells, scenario), plants, registry, technologies, growth.industry)
    large = _at_sites(_electrolysers(process_gas_gwh, growth.electrolysers) + of_industry, cells)
    plants = _joined(plants, small, completed(large, region, registry, scenario, notes))
    if not scenario.equipment:
        return plants
    changed, rows = _equipment(plants, cells, registry, technologies, scenario.equipment)
    return _joined(plants.drop(index=changed), completed(_at_sites(rows, cells), region, registry, scenario, notes))


def _joined(first: gpd.GeoDataFrame, *others: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return pd.concat([table for table in (first, *others) if len(table)] or [first], ignore_index=True)


def _at_sites(rows: list[Row], cells: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A row without a position of its own stands at its cell's site."""
    sites = site_points(cells)
    rows = [{"id": "", "profile": "", "added": True, "geometry": sites[row["cell"]]} | row for row in rows]
    columns = ["id", "name", "technology", "profile", *FIGURES, *CONNECTION, "cell", "added", "geometry"]
    columns += [column for column in _GIVEN if any(column in row for row in rows)]
    return gpd.GeoDataFrame(pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(FIGURES, float)), crs=cells.crs)


def _like_today(
    technology: str, kind: Technology, plants: pd.DataFrame, registry: ProfileRegistry, setting: str
) -> tuple[str, float]:
    """The profile and the GWh a year per MW of a new must-run plant."""
    existing = plants[(plants["technology"] == technology) & (plants["annual_gwh"] > 0)]
    if (modelled := ~existing["profile"].isin(registry.measured_outputs)).any():
        existing = existing[modelled]  # one plant's measurements hold its own stops
    if len(existing):
        profile = existing.groupby("profile")["annual_gwh"].sum().idxmax()
        return profile, existing["annual_gwh"].sum() / existing["capacity_mw"].sum()
    if (profile := kind.profile or technology) in registry.series:
        return profile, registry.full_load_gwh_per_mw(profile)
    if kind.variable or kind.profile:
        raise InputError(f"{setting}: the region has no {technology} plant and no series `{profile}`. Add either.")
    return "", registry.full_load_gwh_per_mw("")


def _renewables(
    technology: str,
    kind: Technology,
    twh: float,
    plants: pd.DataFrame,
    region: Region,
    cells: pd.DataFrame,
    pieces: pd.DataFrame,
    registry: ProfileRegistry,
    settings: Renewables,
    notes: list[Note],
) -> list[Row]:
    profile, gwh_per_mw = _like_today(technology, kind, plants, registry, f"growth.renewables.added_twh.{technology}")
    gwh_per_mw = settings.full_load_hours.get(technology, 1000 * gwh_per_mw) / 1000
    today_gwh = plants[plants["technology"] == technology].groupby("cell")["annual_gwh"].sum()
    cell_share = pieces["area_km2"] / pieces.groupby("cell")["area_km2"].transform("sum")
    near = pieces["cell"].map(today_gwh).fillna(0.0) * cell_share
    space = pieces["households" if kind.placed_by == "households" and pieces["households"].any() else "area_km2"] + 1e-9

    potentials = region.potentials
    by_state = potentials[potentials["technology"] == technology].groupby("state")["twh"].sum()
    by_state = by_state[by_state.index.isin(pieces["state"])]
    basis = "potential"
    if not by_state.sum() > 0:
        basis = "today's output, as the region states no potential" if near.any() else "size, for lack of potentials"
        by_state = (near if near.any() else space).groupby(pieces["state"]).sum()
    elif twh > by_state.sum():
        basis = f"potential, which is only {by_state.sum():.3g} TWh"

    def within_state(key: pd.Series) -> pd.Series:
        return key / key.groupby(pieces["state"]).transform("sum")

    weight = settings.near_existing_share
    share = (1 - weight) * within_state(space) + weight * within_state(near).fillna(within_state(space))
    share *= pieces["state"].map(by_state / by_state.sum()).fillna(0.0)
    gwh = 1000 * twh * share.groupby(pieces["cell"]).sum()
    text = f"{twh:g} TWh of {technology} ({gwh.sum() / gwh_per_mw:,.0f} MW) go to the states by {basis}."
    notes.append(Note("growth", text))
    new = {"name": f"new {technology}", "technology": technology, "profile": profile}
    return [
        new | {"cell": cell, "annual_gwh": added, "capacity_mw": added / gwh_per_mw}
        for cell, added in gwh[gwh > 0].items()
    ]


def _electrolysers(process_gas_gwh: pd.Series, settings: Electrolysers) -> list[Row]:
    if not settings.capacity_mw:
        return []
    largest = process_gas_gwh[process_gas_gwh > 0].nlargest(settings.sites)
    if largest.empty:
        raise InputError("growth.electrolysers go where gas is used, and no cell uses any. Add them under equipment.")
    new = {"name": "electrolyser", "technology": "electrolyser", "efficiency": settings.efficiency}
    shares = largest / largest.sum()
    return [new | {"cell": cell, "capacity_mw": settings.capacity_mw * share} for cell, share in shares.items()]


def _industry(
    demand: pd.DataFrame,
    plants: pd.DataFrame,
    registry: ProfileRegistry,
    technologies: Mapping[str, Technology],
    industry: Mapping[str, IndustrialUse],
) -> list[Row]:
    """The plants that come with industry's new demand, shared among the cells like that demand."""
    rows = []
    for carrier, use in industry.items():
        gwh = demand[demand["carrier"] == carrier].groupby("cell")["gwh"].sum()
        for name, plant in use.plants.items():
            setting, technology = f"growth.industry.{carrier}.plants.{name}", plant.technology or name
            if technology not in technologies:
                hint = suggest(technology, technologies) or " Name one with `technology`."
                raise InputError(f"{setting}: {technology} is no technology.{hint}")
            if plant.capacity_mw is None:
                raise InputError(f"{setting}: a new plant needs capacity_mw.")
            if not plant.capacity_mw:
                continue
            if gwh.empty:
                raise InputError(f"{setting}: goes where the new demand is, and there is none. Add demand_gwh.")
            whole = _new_plant(name, plant, plants, registry, technologies, setting)
            sizes = [figure for figure in FIGURES if figure in whole and figure != "efficiency"]
            for cell, share in (gwh / gwh.sum()).items():
                rows.append(whole | {"cell": cell} | {figure: whole[figure] * share for figure in sizes})
    return rows


def _new_plant(
    name: str,
    plant: Equipment,
    plants: pd.DataFrame,
    registry: ProfileRegistry,
    technologies: Mapping[str, Technology],
    setting: str,
) -> Row:
    """The row of a plant that a scenario adds, without its cell."""
    technology, given = plant.technology or name, plant.model_dump(exclude_none=True)
    kind, row = technologies[technology], {"name": name, "technology": technology}
    if kind.role == "must_run":
        profile, gwh_per_mw = _like_today(technology, kind, plants, registry, setting)
        row |= {"profile": profile, "annual_gwh": given["capacity_mw"] * gwh_per_mw}
    elif kind.role == "load":
        row |= {"profile": kind.profile}
    return row | given


def _equipment(
    plants: pd.DataFrame,
    cells: pd.DataFrame,
    registry: ProfileRegistry,
    technologies: Mapping[str, Technology],
    equipment: Mapping[str, Mapping[str, Equipment]],
) -> tuple[list[int], list[Row]]:
    """The rows of `plants` that go, and those that come in their place."""
    gone, rows, faults = [], [], []
    positions = find_names(equipment, list(cells["name"]), "cell", "equipment")
    for cell, (cell_name, changes) in zip(positions, equipment.items(), strict=True):
        in_cell = plants[plants["cell"] == cell]
        for name, change in changes.items():
            setting, given = f"equipment.{cell_name}.{name}", change.model_dump(exclude_none=True)
            same = in_cell[in_cell["name"].map(name_key) == name_key(name)]
            technology = change.technology or name
            if len(same):
                gone += list(same.index)
                rows += [_changed(plant, technologies[plant["technology"]], given) for plant in same.to_dict("records")]
            elif technology not in technologies:
                hint = (
                    suggest(technology, [*in_cell["name"], *technologies]) or f" It has: {some(in_cell['name'], 10)}."
                )
                faults.append(
                    f"{setting}: no plant of this cell, and {technology} is no technology for a new one.{hint}"
                )
            elif change.capacity_mw is None:
                faults.append(f"{setting}: a new plant needs capacity_mw.")
            else:
                rows.append(_new_plant(name, change, plants, registry, technologies, setting) | {"cell": cell})
    if faults:
        raise InputError(*faults)
    return gone, [row for row in rows if row["capacity_mw"] > 0]


def _changed(plant: Row, kind: Technology, given: Row) -> Row:
    """Output and heat go with the capacity unless they are given too. A reservoir's inflow stays."""
    if kind.role == "converter" and "efficiency" in given and not kind.waste_heat:
        plant = plant | {"heat_mw": np.nan}  # follows from the new efficiency
    if plant.get("given_mw", np.nan) >= 0 and given.keys() - {"capacity_mw"}:  # no longer as its net has it
        plant = plant | dict.fromkeys(_GIVEN, np.nan)
    if not plant["capacity_mw"]:
        return plant | dict.fromkeys((*_GIVEN, "annual_gwh"), np.nan) | given
    factor = given.get("capacity_mw", np.nan) / plant["capacity_mw"]
    scaled = ["heat_mw", "annual_gwh"] if kind.role in ("must_run", "load") else ["heat_mw"]
    scaled += [figure for figure in ("given_mw", "given_mvar") if figure in plant]
    return plant | {figure: plant[figure] * factor for figure in scaled if "capacity_mw" in given} | given
