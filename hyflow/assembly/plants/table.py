"""The table of plants: each in its cell and at its bus, with every figure that it needs."""

from collections.abc import Collection, Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.cells.partition import area_of_points
from hyflow.assembly.plants.connection import NO_BUS, plant_buses
from hyflow.assembly.plants.measured import with_measured_plants
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io.text import some, suggest
from hyflow.model.base import Note
from hyflow.model.region import Region
from hyflow.model.technologies import Technology, with_role
from hyflow.settings.scenario import Scenario

FIGURES = ["capacity_mw", "annual_gwh", "efficiency", "heat_mw", "storage_mwh", "pump_mw"]

_MAY_BE_ZERO = ("annual_gwh", "storage_mwh", "pump_mw")
_TOLERATED_EXCESS = 0.05


def place_plants(
    region: Region, cells: gpd.GeoDataFrame, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
) -> gpd.GeoDataFrame:
    """The region's plants, with their `cell` and `bus`."""
    plants = region.plants.reset_index(drop=True).astype(dict.fromkeys(FIGURES, float))
    is_given = plants.reindex(columns=["given_mw"])["given_mw"].notna()
    technologies = catalogue_of(scenario).technologies
    usual_profile = plants["technology"].map({name: row.profile for name, row in technologies.items()}).fillna("")
    plants["profile"] = plants["profile"].fillna("").where(lambda names: (names != "") | is_given, usual_profile)
    plants["name"] = plants["name"].fillna("").where(lambda names: names != "", plants["technology"])
    plants = plants.assign(cell=area_of_points(cells, plants.geometry), added=False)
    if (idle := ~(plants["capacity_mw"] > 0) & ~is_given).any():
        notes.append(Note("plants", f"These plants have no capacity and are left out: {some(plants['name'][idle])}."))
    plants = completed(plants[~idle], region, registry, scenario, notes)
    plants = with_measured_plants(plants, registry, scenario, notes)
    notes += registry.yearly_means.notes(set(plants["profile"][~is_given]) - registry.measured_outputs)
    factors, with_output = scenario.plants.output_factors, with_role(technologies, "must_run", "reservoir")
    if unknown := [name for name in factors if name not in with_output]:
        raise InputError(
            *(
                f"plants.output_factors.{name}: {name} is no technology with a given yearly output."
                + _hint(name, with_output)
                for name in unknown
            )
        )
    plants["annual_gwh"] *= plants["technology"].map(factors).astype(float).fillna(1.0)
    if is_given.any():
        plants["given_mw"] *= plants["technology"].map(factors).astype(float).fillna(1.0)
    must_run_kinds = with_role(technologies, "must_run")
    for name in scenario.plants.curtailable:
        if name not in must_run_kinds:
            text = f"plants.curtailable: {name} is not used, as it is no technology that must run."
            notes.append(Note("plants", text + _hint(name, must_run_kinds)))
    must_run = plants[plants["technology"].isin(must_run_kinds) & ~is_given[plants.index]]
    peak_mw_per_gwh = {
        profile: registry.peak(registry.output(profile, 1.0)) for profile in sorted(set(must_run["profile"]))
    }
    excess_mw = must_run["annual_gwh"] * must_run["profile"].map(peak_mw_per_gwh) - must_run["capacity_mw"]
    if len(above := excess_mw[excess_mw > _TOLERATED_EXCESS * must_run["capacity_mw"]].sort_values(ascending=False)):
        text = (
            f"To yield their yearly output in their profile's shape, {len(above)} plants exceed their capacity at "
            f"times, by {above.sum():,.1f} MW in all: {some(plants['name'][above.index])}."
        )
        notes.append(Note("plants", text))
    return plants


def completed(
    plants: gpd.GeoDataFrame, region: Region, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
) -> gpd.GeoDataFrame:
    """The plants with a bus, and with each missing figure filled in by a rule that the notes state."""
    technologies = catalogue_of(scenario).technologies
    _check(plants, technologies, registry)
    plants, store_hours = plants.copy(), scenario.plants.store_hours
    kind, capacity_mw = plants["technology"], plants["capacity_mw"]
    notes += _unused_efficiencies(plants, technologies)

    def assume(
        column: str, kinds: Sequence[str], value: pd.Series | float, rule: str, may_be_zero: bool = False
    ) -> None:
        unknown = plants[column].isna() if may_be_zero or column in _MAY_BE_ZERO else ~(plants[column] > 0)
        lacking = kind.isin(kinds) & unknown
        if lacking.any():
            plants[column] = plants[column].mask(lacking, value)
            notes.append(
                Note("plants", f"{column} is assumed to be {rule} for {some(plants['name'][lacking].unique())}.")
            )

    profiles = set(plants["profile"]) - registry.measured_outputs
    if "given_mw" in plants:
        mean = {name: registry.series[name].mean() if name else 1.0 for name in profiles}
        given_gwh = plants["given_mw"] * plants["profile"].map(mean).astype(float) * registry.hours_a_year / 1000
        plants["annual_gwh"] = given_gwh.where(given_gwh.notna(), plants["annual_gwh"])
    gwh_per_mw = {profile: registry.full_load_gwh_per_mw(profile) for profile in profiles}
    full_gwh = capacity_mw * plants["profile"].map(gwh_per_mw).astype(float)
    assume("annual_gwh", with_role(technologies, "must_run", "load"), full_gwh, "the capacity times the profile")
    for name, technology in technologies.items():
        ratio = technology.efficiency
        if technology.role == "converter" and technology.serves_district_heat:
            stated_mw = capacity_mw * plants["efficiency"].where(kind == name)
            plants["heat_mw"] = plants["heat_mw"].mask((stated_mw > 0) & ~(plants["heat_mw"] > 0), stated_mw)
            assume("heat_mw", [name], capacity_mw * ratio, f"{ratio:g} times the capacity")
        elif technology.burns_fuel or technology.role in ("converter", "flexible_load"):
            assume("efficiency", [name], ratio, f"{ratio:g}")
        if share := technology.waste_heat:
            assume("heat_mw", [name], capacity_mw * share, f"{share:g} times the capacity", may_be_zero=True)
            _check_waste_heat(plants[kind == name])
    stores = with_role(technologies, "reservoir", "store")
    assume("storage_mwh", stores, capacity_mw * store_hours, f"{store_hours:g} hours of output")
    assume("pump_mw", with_role(technologies, "store"), capacity_mw, "the capacity")
    plants[FIGURES] = plants[FIGURES].fillna(dict.fromkeys(set(FIGURES) - {"efficiency"}, 0.0))
    has_bus = kind.isin([name for name, technology in technologies.items() if technology.has_bus])
    return plants.assign(bus=np.where(has_bus, plant_buses(plants, technologies, region, scenario, notes), NO_BUS))


def _check_waste_heat(plants: pd.DataFrame) -> None:
    yields = plants["efficiency"] + plants["heat_mw"] / plants["capacity_mw"]
    if len(wrong := plants[(yields > 1 + 1e-9) & (plants["heat_mw"] > 0)]):
        raise InputError(
            f"plant {some(wrong['name'].unique())}: its product and its waste heat are {yields.max():.3g} times its "
            f"input. Lower its efficiency, its heat_mw, or technologies.{wrong['technology'].iloc[0]}.waste_heat."
        )


def _unused_efficiencies(plants: pd.DataFrame, technologies: Mapping[str, Technology]) -> list[Note]:
    """Says which plants state an efficiency that has no effect, and why."""
    notes = []
    for name, stating in plants[plants["efficiency"] > 0].groupby("technology"):
        technology, unused = technologies[name], stating
        if technology.role == "reservoir":
            why = f"a reservoir's water counts as electricity. technologies.{name}.efficiency sets that of pumping"
        elif technology.role == "load":
            why = "a load takes its annual_gwh"
        elif technology.role == "must_run" and not technology.burns_fuel:
            why = f"{name} burns no carrier, and yields its annual_gwh"
        elif technology.role == "converter" and technology.serves_district_heat:
            agrees = np.isclose(stating["heat_mw"], stating["capacity_mw"] * stating["efficiency"])
            unused, why = stating[(stating["heat_mw"] > 0) & ~agrees], "heat_mw and capacity_mw give another"
        else:
            continue
        if len(unused):
            notes.append(Note("plants", f"The efficiency of {some(unused['name'])} is not used, as {why}."))
    return notes


def _hint(name: str, technologies: Collection[str]) -> str:
    return suggest(name, technologies) or f" Use one of {', '.join(technologies)}."


def _check(plants: pd.DataFrame, technologies: Mapping[str, Technology], registry: ProfileRegistry) -> None:
    faults = []
    for plant in plants.itertuples():
        if plant.technology not in technologies:
            hint = _hint(plant.technology, technologies)
            faults.append(f"plant {plant.name}: {plant.technology} is no technology.{hint}")
        if plant.profile and plant.profile not in registry.series and plant.profile not in registry.measured_outputs:
            faults.append(
                f"plant {plant.name}: its profile {plant.profile} is not among the region's series. "
                "Add it there, or under `series` in the scenario."
            )
    if faults:
        raise InputError(*faults)
