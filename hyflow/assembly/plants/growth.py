"""The plants that a scenario's growth adds."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from hyflow.assembly.demand.industry import industrial_demand
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.assembly.plants.equipment import Equipping
from hyflow.assembly.plants.new_plants import LIMITS, Row, at_sites, like_today, new_plant
from hyflow.assembly.plants.table import FIGURES, completed
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io.text import suggest
from hyflow.model.base import Note
from hyflow.model.region import Region
from hyflow.model.technologies import Technology
from hyflow.settings.growth import Electrolysers, IndustrialUse, Renewables
from hyflow.settings.scenario import Scenario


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
    small = completed(at_sites(spread, cells), region, registry, scenario, notes).assign(bus=NO_BUS)
    of_industry = _industry(industrial_demand(region, cells, scenario), plants, registry, technologies, growth.industry)
    large = at_sites(_electrolysers(process_gas_gwh, growth.electrolysers) + of_industry, cells)
    plants = _joined(plants, small, completed(large, region, registry, scenario, notes))
    if not scenario.equipment:
        return plants
    return _joined(*Equipping(region, cells, registry, scenario, notes).applied_to(plants))


def _joined(first: gpd.GeoDataFrame, *others: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return pd.concat([table for table in (first, *others) if len(table)] or [first], ignore_index=True)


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
    profile, gwh_per_mw = like_today(technology, kind, plants, registry, f"growth.renewables.added_twh.{technology}")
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
            if single := [key for key in ("bus", "profile", *LIMITS) if getattr(plant, key) is not None]:
                raise InputError(f"{setting}.{single[0]}: is for a single plant. Add that under `equipment`.")
            if plant.capacity_mw is None:
                raise InputError(f"{setting}: a new plant needs capacity_mw.")
            if not plant.capacity_mw:
                continue
            if gwh.empty:
                raise InputError(f"{setting}: goes where the new demand is, and there is none. Add demand_gwh.")
            whole = new_plant(name, plant, plants, registry, technologies, setting)
            sizes = [figure for figure in FIGURES if figure in whole and figure != "efficiency"]
            for cell, share in (gwh / gwh.sum()).items():
                rows.append(whole | {"cell": cell} | {figure: whole[figure] * share for figure in sizes})
    return rows
