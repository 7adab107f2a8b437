"""What one device would earn in each cell, and what it would be worth to the grid there."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hyflow.assembly.build import build_system
from hyflow.assembly.technologies import catalogue_of
from hyflow.errors import InputError, argument
from hyflow.io.text import some, suggest
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY
from hyflow.model.system import System
from hyflow.results.run import Run
from hyflow.settings.growth import Equipment
from hyflow.settings.scenario import Scenario
from hyflow.simulation.hub_groups import Place
from hyflow.simulation.loop import Progress
from hyflow.studies.planning.alone import bus_of, operate_alone
from hyflow.studies.planning.run_scenario import made_up_inputs, require_same_grid

FORMAT_VERSION = 1
_LISTED = 5
NAME = "the sited device"
_MOST_VALUES = 20_000_000
"""Devices times steps that are operated together. It bounds the memory."""
_KEPT = ["earnings_eur", "loss_value_eur", "full_cycles", "full_load_hours", "curtailed_mwh", "held_back_hours"]


@dataclass(frozen=True, eq=False)
class Sites:
    table: pd.DataFrame
    """The content of siting.csv."""
    label: str
    """The technology's."""
    notes: tuple[str, ...]

    def summary(self, run: Run, device: Equipment) -> dict[str, Any]:
        """The content of summary.json. The best cells have the highest sum of earnings and grid value."""
        table = self.table.set_index("cell")[["earnings_eur", "grid_value_eur"]].dropna()
        return {
            "format_version": FORMAT_VERSION,
            **{key: run.summary[key] for key in ("name", "made_up", "start", "end")},
            "run": run.folder.resolve(),
            "label": self.label,
            **device.model_dump(include={"technology", "capacity_mw", "storage_mwh"}),
            "cells": len(table),
            **{name: values.agg(["min", "median", "max"]).to_dict() for name, values in table.items()},
            "best_cells": table.loc[table.sum(axis=1).nlargest(_LISTED).index].to_dict("index"),
            "notes": [*self.notes, *made_up_inputs(run)],
        }


def rate_sites(run: Run, scenario: Scenario, device: Equipment, workers: Executor, progress: Progress) -> Sites:
    """Each cell gets the device as `equipment` would add it, and as if no other cell had one."""
    names = list(run.layer("cells")["name"])
    progress("Building", 0, 0)
    system = build_system(scenario).system
    require_same_grid(run, system)
    technologies = {**catalogue_of(scenario).technologies, **system.technologies}
    if device.technology not in technologies:
        hint = suggest(str(device.technology), technologies) or f" Use one of {', '.join(technologies)}."
        raise InputError(f"{argument('technology')}: {device.technology} is no technology.{hint}")
    kind, stands_for = technologies[str(device.technology)], dict(enumerate(range(len(names))))
    if device.storage_mwh is not None and not kind.stores_energy:
        raise InputError(f"{argument('storage_mwh')}: {device.technology} stores nothing. Leave it out.")
    if scenario.planning.strategy == "own_load" and kind.role == "store" and kind.carrier == ELECTRICITY:
        raise InputError(
            f"{run.folder}: its batteries follow their cell's load, and siting rates one on the market. "
            "Ask a run with planning.strategy=market, or try single cells with whatif."
        )
    for network in system.heat_networks if kind.carrier == DISTRICT_HEAT or kind.waste_heat else ():
        stands_for |= dict.fromkeys(network.cells, network.cells[0])

    equipment = {cell: dict(plants) for cell, plants in scenario.equipment.items()}
    for cell in sorted(set(stands_for.values())):
        equipment.setdefault(names[cell], {})[NAME] = device
    apart = scenario.plants.model_copy(update={"pool_equipment": False}) if not scenario.equipment else scenario.plants
    equipped = scenario.model_copy(update={"equipment": equipment, "plants": apart})
    build = build_system(equipped)
    places = [(cell, NAME) for cell in sorted(set(stands_for.values())) if _has_device(build.system, cell)]
    if not places:
        raise InputError(f"{run.folder}: no cell can use a {device.technology}. Name another technology.")
    size = max(1, _MOST_VALUES // len(run.index))
    batches = (places[first : first + size] for first in range(0, len(places), size))
    found = pd.concat(operate_alone(run, build.system, equipped, batch, workers, progress).table for batch in batches)
    found = found.assign(bus=_bus_names(build.system, places)).set_axis([cell for cell, _ in places])

    penalty = scenario.clearing.curtailment_penalty
    found["grid_value_eur"] = found["congestion_value_eur"] - penalty * found["beyond_limits_mwh"]
    table = found.reindex(stands_for.values())[[_KEPT[0], "grid_value_eur", *_KEPT[1:], "beyond_limits_mwh", "bus"]]
    table = table.reset_index(drop=True).dropna(axis=1, how="all")
    table = table.round(dict.fromkeys(table.filter(like="_eur"), 2))
    table.insert(0, "cell", names)
    notes = [note.text for note in build.notes if NAME in note.text and "left out" not in note.text]
    if shared := sum(cell != other for cell, other in stands_for.items()):
        table["same_as"] = ["" if cell == other else names[other] for cell, other in stands_for.items()]
        notes.append(f"A heat network is rated once, in its first cell, and {shared} other cells get its figures.")
    if len(useless := table["cell"][table["earnings_eur"].isna()]):
        notes.append(f"{len(useless)} cells cannot use the device, as they feed no district heating: {some(useless)}.")
    if (table["beyond_limits_mwh"] > 0).any():
        notes.append(
            f"In {(table['beyond_limits_mwh'] > 0).sum()} cells the device takes a branch beyond its limit. Its grid "
            f"value counts that energy at {penalty:,g} EUR/MWh, the assumed clearing.curtailment_penalty."
        )
    if not scenario.clearing.enabled:
        notes.append("The run has no redispatch, so nothing holds the device back, and no congestion has a price.")
    if scenario.market.price_response:
        notes.append("The device takes the run's prices as given. A large one would flatten them, and earn less.")
    return Sites(table, kind.label, tuple(notes))


def _has_device(system: System, cell: int) -> bool:
    try:
        bus_of(system.cells[cell], NAME)
    except LookupError:
        return False
    return True


def _bus_names(system: System, places: Sequence[Place]) -> list[str]:
    """A device without a bus of its own is at those of its cell's demand."""
    found = [(system.cells[cell], bus_of(system.cells[cell], name)) for cell, name in places]
    names = np.array(system.power.bus_names, object)
    return [", ".join(names[list(cell.bus_shares) if bus is None else [bus]]) for cell, bus in found]
