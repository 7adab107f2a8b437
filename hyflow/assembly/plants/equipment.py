"""A scenario's `equipment`: single plants that it adds, changes or removes."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.given_columns import GivenColumn
from hyflow.assembly.measured import measured_mw
from hyflow.assembly.names import find_names
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.assembly.plants.new_plants import GIVEN, LIMITS, Row, at_sites, new_plant
from hyflow.assembly.plants.table import FIGURES, completed
from hyflow.assembly.power.branches import bus_positions, name_buses
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.text import name_key, some, suggest
from hyflow.model.base import ELECTRICITY, Note
from hyflow.model.region import Region
from hyflow.model.technologies import Technology
from hyflow.profiles.demand import shape_key
from hyflow.settings.growth import Equipment
from hyflow.settings.scenario import Scenario


class Equipping:
    """Applies `equipment` to a table of plants."""

    def __init__(
        self, region: Region, cells: gpd.GeoDataFrame, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
    ) -> None:
        self._region, self._cells, self._registry, self._scenario, self._notes = (
            region,
            cells,
            registry,
            scenario,
            notes,
        )
        self._technologies, self._buses = catalogue_of(scenario).technologies, bus_positions(region)

    def applied_to(self, plants: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        """The plants that stay as they are, and the new and changed ones."""
        gone, rows, faults = [], [], list[str]()
        for cell, setting, name, change in self._entries():
            in_cell = plants[plants["cell"] == cell]
            same = in_cell[in_cell["name"] == name]
            same = (
                same if len(same) and "given_mw" in same else in_cell[in_cell["name"].map(name_key) == name_key(name)]
            )
            try:
                given = change.model_dump(include={"technology", *FIGURES}, exclude_none=True)
                found = [_changed(row, self._technologies[row["technology"]], given) for row in same.to_dict("records")]
                for row in found or [self._new(name, change, plants, in_cell, setting) | {"cell": cell}]:
                    self._note_surprises(row, change, same, setting)
                    rows += [self._connected(row, change, setting)] if row["capacity_mw"] > 0 else []
            except InputError as error:
                faults += error.faults
            gone += list(same.index)
        if faults:
            raise InputError(*faults)
        changed = completed(at_sites(rows, self._cells), self._region, self._registry, self._scenario, self._notes)
        self._note_higher_voltages(changed)
        return plants.drop(index=gone), changed

    def _entries(self) -> Iterator[tuple[int, str, str, Equipment]]:
        """In a net, a cell may also be named by a bus that is coupled to its own."""
        cell_of = dict(zip(self._cells["name"], self._cells.index, strict=True))
        if "is_cell" in self._region.substations:
            coupled = self._region.substations["coupled"].to_numpy()
            cell_of |= {name: cell for cell, (bus,) in self._cells["buses"].items() for name in coupled[bus]}
        equipment, cells = self._scenario.equipment, list(cell_of.values())
        for at, cell_name in zip(find_names(equipment, list(cell_of), "cell", "equipment"), equipment, strict=True):
            for name, change in equipment[cell_name].items():
                yield cells[at], f"equipment.{cell_name}.{name}", name, change

    def _new(self, name: str, change: Equipment, plants: pd.DataFrame, in_cell: pd.DataFrame, setting: str) -> Row:
        technology, known = change.technology or name, list(self._technologies)
        if change.technology and technology not in known:
            hint = suggest(technology, known) or f" Use one of {', '.join(known)}."
            raise InputError(f"{setting}: {technology} is no technology.{hint}")
        if technology not in known:
            hint = suggest(technology, [*in_cell["name"], *known]) or f" It has: {some(in_cell['name'], 10)}."
            raise InputError(
                f"{setting}: no plant of this cell, and {technology} is no technology for a new one.{hint}"
            )
        if change.capacity_mw is None:
            raise InputError(f"{setting}: a new plant needs capacity_mw.")
        row = new_plant(name, change, plants, self._registry, self._technologies, setting)
        return row | {"stands_alone": not self._scenario.plants.pool_equipment}

    def _note_surprises(self, row: Row, change: Equipment, same: pd.DataFrame, setting: str) -> None:
        """`same` are the plants that had this name."""
        technology, texts = row["technology"], []
        kind = self._technologies[technology]
        if others := sorted(set(same["technology"]) - {technology}):
            texts.append(
                f"the cell's {others[0]} plant of this name becomes {technology}, and keeps the figures that are not "
                "given. To add a plant, choose another name."
            )
        if same.empty and not row["capacity_mw"]:
            texts.append("the cell has no plant of this name, so capacity_mw: 0 removes nothing.")
        elif same.empty and kind.role == "reservoir" and not (change.annual_gwh or change.pump_mw):
            texts.append("without annual_gwh or pump_mw, nothing fills this reservoir.")
        if change.storage_mwh and not kind.stores_energy:
            texts.append(f"{technology} stores nothing, so storage_mwh is not used.")
        self._notes += [Note("plants", f"{setting}: {text}") for text in texts]

    def _connected(self, row: Row, change: Equipment, setting: str) -> Row:
        """With its bus, its profile and its limits."""
        kind = self._technologies[row["technology"]]
        stores_electricity = kind.stores_energy and kind.carrier == ELECTRICITY
        if change.bus is not None:
            if not kind.has_bus or (kind.stores_energy and not stores_electricity):
                raise InputError(f"{setting}.bus: {row['technology']} has no electricity to connect. Remove the key.")
            (at,) = find_names([change.bus], list(self._buses), "bus", f"{setting}.bus")
            row |= {"bus_id": self._region.substations["id"].iloc[list(self._buses.values())[at]]}
        if change.profile is not None:
            if kind.role not in ("must_run", "load"):
                raise InputError(f"{setting}.profile: {row['technology']} is dispatched, and follows none. Remove it.")
            profile, gwh_per_mw = self._profile(change.profile, f"{setting}.profile")
            yearly_gwh = row["capacity_mw"] * gwh_per_mw if change.annual_gwh is None else change.annual_gwh
            row |= {"profile": profile, "annual_gwh": yearly_gwh} | dict.fromkeys(row.keys() & GIVEN, np.nan)
        for limit in LIMITS:
            if (file := getattr(change, limit)) is not None:
                if kind.role != "store" or not stores_electricity:
                    raise InputError(f"{setting}.{limit}: only a store of electricity takes one. Remove the key.")
                column = GivenColumn.read(f"{setting}.{limit}", file, self._region.timezone)
                (row[limit],) = measured_mw(column, self._registry, self._notes).weights
                row["stands_alone"] = True
        return row

    def _profile(self, given: str | FileColumn, setting: str) -> tuple[str, float]:
        """Its name in the registry, and the GWh a year of each MW."""
        registry, sectors = self._registry, self._scenario.profiles.sector_patterns
        if isinstance(given, FileColumn):
            column = GivenColumn.read(setting, given, self._region.timezone)
            part, values, texts = column.on(registry.series.index, None, registry.given_steps)
            if values.min() < 0 or not values.any():
                raise InputError(f"{setting}: {given.file} must be above zero at times, and never below.")
            shares = np.full(len(registry.series), values.mean())
            shares[part] = values
            if values.max() > 1:
                texts += (f"{setting}: its peak of {values.max():,.6g} is taken to be capacity_mw.",)
            self._notes += [Note("plants", text) for text in texts]
            shares /= max(values.max(), 1.0)
        elif given in registry.series:
            return given, registry.full_load_gwh_per_mw(given)
        elif given in sectors:
            shares = registry.values(registry.demand(shape_key(given, ELECTRICITY, "other", registry.settings), 0))
            shares /= shares.max()
        else:
            known = [*registry.series, *sectors]
            hint = suggest(given, known) or f" Name a file, or one of {some(known, 12)}."
            raise InputError(f"{setting}: {given} is no series and no sector.{hint}")
        gwh_per_mw = float(shares.mean()) * registry.hours_a_year / 1000
        registry.set_output(setting, shares, gwh_per_mw)
        return setting, gwh_per_mw

    def _note_higher_voltages(self, plants: pd.DataFrame) -> None:
        unstated = plants["bus_id"].fillna("").eq("") & plants["voltage_kv"].isna()
        moved: Any = plants[plants["added"].astype(bool) & unstated & (plants["bus"] != NO_BUS)]
        if len(moved):
            buses = name_buses(self._region).iloc[moved["bus"]]
            where = map("{} at {} ({:g} kV)".format, moved["name"], buses["name"], buses["voltage_kv"])
            text = f"From {self._scenario.plants.large_mw:g} MW a plant connects to a higher voltage, unless it names "
            self._notes.append(Note("plants", f"{text}its `bus`: {some(where, 10)}."))


def _changed(plant: Row, kind: Technology, given: Row) -> Row:
    """Output and heat go with the capacity unless they are given too. A reservoir's inflow stays."""
    if kind.role == "converter" and "efficiency" in given and not kind.waste_heat:
        plant = plant | {"heat_mw": np.nan}  # follows from the new efficiency
    if plant.get("given_mw", np.nan) >= 0 and given.keys() - {"capacity_mw"}:  # no longer as its net has it
        plant = plant | dict.fromkeys(GIVEN, np.nan)
    if not plant["capacity_mw"]:
        return plant | dict.fromkeys((*GIVEN, "annual_gwh"), np.nan) | given
    factor = given.get("capacity_mw", np.nan) / plant["capacity_mw"]
    scaled = ["heat_mw", "annual_gwh"] if kind.role in ("must_run", "load") else ["heat_mw"]
    scaled += [figure for figure in ("given_mw", "given_mvar") if figure in plant]
    return plant | {figure: plant[figure] * factor for figure in scaled if "capacity_mw" in given} | given
