"""A change to a finished run: estimated where that is safe, and otherwise run in full."""

import re
import shutil
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.assembly.build import build_system, fingerprint_of
from hyflow.assembly.names import find_names, unique_names
from hyflow.errors import InputError, argument
from hyflow.io.file_options import FileColumn
from hyflow.io.text import name_key, some
from hyflow.io.writers import write_csv
from hyflow.model.base import ELECTRICITY
from hyflow.model.system import Build, Cell
from hyflow.results.folder import SCENARIO, SUMMARY
from hyflow.results.run import Run
from hyflow.settings.scenario import Scenario
from hyflow.simulation.hub_groups import Place, spread_of
from hyflow.simulation.loop import Progress
from hyflow.simulation.runner import simulate
from hyflow.studies.planning.alone import OperatedAlone, bus_of, operate_alone
from hyflow.studies.planning.effects import Effects, between_runs, estimated
from hyflow.studies.planning.run_scenario import has_same_grid, require_same_grid
from hyflow.studies.planning.signals import grid_signals

METHODS = ("auto", "full", "estimate")
_FIXED = ("region", "part", "demo", "year", "start", "end", "step")
_LIMITS = "limits.csv"
_ALWAYS_FULL_DAYS = 31
_MOST_DOUBT = 0.02
"""The share of the earnings that the grid may put in doubt before an estimate gives way to a full run."""
_SPARED_FACTOR = 0.05
"""A store spares the branches on which it puts this share of its power."""


@dataclass(eq=False)
class WhatIfStudy:
    """`changed` is the scenario of `run`, which is `base`, with the change."""

    run: Run
    base: Scenario
    changed: Scenario
    folder: Path
    workers: Executor
    progress: Progress
    notes: list[str] = field(default_factory=list)
    given_names: dict[tuple[str, str], str] = field(default_factory=dict)
    """By cell and name in the results, the name given to a new device that got a number."""
    before: Run = field(init=False)
    """What the change is held against: `run`, or its repetition."""

    def __post_init__(self) -> None:
        keys = [key for key, value in self.changed if value != getattr(self.base, key)]
        if fixed := [key for key in keys if key in _FIXED]:
            raise InputError(
                f"{argument('overrides')}: {fixed[0]} must stay as in {self.run.folder}, or there is nothing to "
                "compare. Run that scenario, and ask about it."
            )
        if not keys:
            raise InputError(
                f"{argument('overrides')}: nothing differs from {self.run.folder}. Name a change, such as "
                "equipment.CELL.battery.capacity_mw=10."
            )
        self.before, self._only_equipment = self.run, keys == ["equipment"]
        if self.base.plants.pool_equipment and not self.base.equipment:  # so that a new store has its own account
            apart = self.changed.plants.model_copy(update={"pool_equipment": False})
            self.changed = self.changed.model_copy(update={"plants": apart})
        self.progress("Building", 0, 0)
        self._build = build_system(self.changed)
        self._places = self._equipped()

    @property
    def build(self) -> Build:
        return self._build

    def _equipped(self) -> dict[Place, tuple[str, str]]:
        """The entries of `equipment` that differ, by their cell's position and their plant's name in the results."""
        cells, plants, found = [cell.name for cell in self._build.system.cells], self.run.layer("plants"), {}
        for cell_name, of_cell in self.changed.equipment.items():
            for name, entry in of_cell.items():
                if entry != self.base.equipment.get(cell_name, {}).get(name):
                    try:
                        (cell,) = find_names([cell_name], cells, "cell", "equipment")
                    except InputError:  # outside the subregion, or named by a coupled bus
                        if self.base.part.cells or self.base.part.states:
                            raise InputError(
                                f"equipment.{cell_name}: is no cell of the part that {self.run.folder} covers. "
                                f"Name one of {some(cells, 10)}."
                            ) from None
                        self._only_equipment = False
                        continue
                    existing = {name_key(plant): plant for plant in plants["name"][plants["cell"] == cells[cell]]}
                    self._only_equipment &= name_key(name) not in existing
                    device = existing.get(name_key(name), name)
                    numbered = _name_in_results(
                        self._build.system.cells[cell], device, entry.technology or name, {*existing.values(), *of_cell}
                    )
                    if numbered != device:
                        self.given_names[cells[cell], numbered] = device
                        self.notes.append(f"{cells[cell]} has another {device}, so the tables call yours {numbered}.")
                    found[cell, numbered] = cell_name, name
        kept = all(
            of_cell.keys() <= self.changed.equipment.get(cell, {}).keys()
            for cell, of_cell in self.base.equipment.items()
        )
        self._only_equipment &= kept
        return found

    def _clear_folder(self) -> None:
        """Remove what an earlier answer left, and this one might not replace or read."""
        entries = [entry for of_cell in self.changed.equipment.values() for entry in of_cell.values()]
        read = {Path(limit.file).resolve() for entry in entries for limit in (entry.max_draw, entry.max_feed) if limit}
        if (self.folder / _LIMITS).resolve() not in read:
            (self.folder / _LIMITS).unlink(missing_ok=True)
        for name in (SUMMARY, "gas_pipes.csv", "heat_pipes.csv"):
            (self.folder / name).unlink(missing_ok=True)
        for name in ("run", "before"):
            if (self.folder / name / SCENARIO).is_file():
                shutil.rmtree(self.folder / name)

    def spare_grid(self) -> None:
        """Hold the new and changed stores of electricity to what the run's branches leave free, in limits.csv."""
        system = self._build.system
        stores = {
            (cell, name): keys
            for (cell, name), keys in self._places.items()
            if (store := system.cells[cell].hub.storages.get(name)) and store.carrier == ELECTRICITY
        }
        if not stores:
            raise InputError(f"{argument('spare_grid=True')}: is for a battery, and the change has none. Add one.")
        require_same_grid(self.run, system)
        buses = [(system.cells[cell], bus_of(system.cells[cell], name)) for cell, name in stores]
        signals = grid_signals(self.run, spread_of(system, buses), _SPARED_FACTOR, with_n1=True)
        path, columns = (self.folder / _LIMITS).absolute(), {}
        steps = system.index.get_indexer(self.run.index)
        equipment = {cell: dict(of_cell) for cell, of_cell in self.changed.equipment.items()}
        for row, ((position, device), (cell, name)) in enumerate(stores.items()):
            limits, storage = {}, system.cells[position].hub.storages[device]
            for key, free_mw, most_mw in (
                ("max_draw", signals.max_draw_mw, storage.max_charge),
                ("max_feed", signals.max_feed_mw, storage.max_discharge),
            ):
                header = f"{key} of store {row + 1} [MW]"
                own_mw = np.broadcast_to(system.profiles.evaluate(most_mw), len(system.index))[steps]
                columns[header] = np.minimum(free_mw[row] / len(stores), own_mw).round(6)
                limits[key] = FileColumn(file=path.as_posix(), column=header)
            equipment[cell][name] = equipment[cell][name].model_copy(update=limits)
        self._clear_folder()
        write_csv(pd.DataFrame(columns, self.run.index), path)
        self.notes.append(
            "To spare the grid, the stores keep to limits.csv: what the branches near them leave free in each step."
        )
        self.changed = self.changed.model_copy(update={"equipment": equipment})
        self._build = build_system(self.changed)

    def answer(self, method: str, present: Callable[[Run], object]) -> tuple[Effects, Run | None]:
        """The effects, and the changed run if there is one. `present` writes its maps and report."""
        places = list(self._places)
        reason = "that was asked for" if method == "full" else self._why_no_estimate(places)
        if reason and method == "estimate":
            raise InputError(f"{argument('method')}: there is no estimate, as {reason}. Leave it out.")
        self._clear_folder()
        days = len(self.run.index) * self.run.step_hours / 24
        if not reason and method == "auto" and days <= _ALWAYS_FULL_DAYS + 0.1:
            reason = f"the run is no longer than {_ALWAYS_FULL_DAYS} days"
        if not reason:
            alone = operate_alone(self.run, self._build.system, self.changed, places, self.workers, self.progress)
            doubt = self._doubt(alone)
            if doubt <= _MOST_DOUBT or method == "estimate":
                self.notes.append(
                    "This is an estimate: the new devices were operated on the run's prices and flows, and the rest "
                    f"of the region was not run again. Congestion puts {doubt:.1%} of their earnings in doubt."
                )
                return estimated(self.run, alone), None
            reason = f"congestion puts {doubt:.0%} of the estimated earnings in doubt"
            self.notes.append(
                f"The estimate, which {argument('method')} estimate gives in a fraction of the time, is that the new "
                f"devices earn {alone.table['earnings_eur'].sum():,.0f} EUR."
            )
        self.notes.insert(0, f"This is the difference of two full runs, as {reason}.")
        if self.run.summary["redispatch_cost_eur"]:
            self.notes.append(
                "Any change sends the redispatch of other stores along another path. That is noise in the region's "
                "figures, which can exceed what a small device does. The device's own earnings hardly feel it."
            )
        return self._in_full(places, present)

    def _why_no_estimate(self, places: list[Place]) -> str:
        system = self._build.system
        if not self._only_equipment or not places:
            return "the change does more than add devices"
        if self.changed.market.price_response:
            return "the price answers the change"
        if len({cell for cell, _ in places}) < len(places):
            return "several new devices share a cell"
        if any(
            name not in system.cells[cell].hub.devices for cell, name in places if name != self._places[cell, name][1]
        ):
            return "a new plant or load has the name of another device of its cell"
        if not has_same_grid(self.run, system):
            return "the scenario's files or HyFlow have changed since the run"
        for cell, name in places:
            of_cell = system.cells[cell]
            devices = [of_cell.hub.storages.get(name), of_cell.hub.flexible_loads.get(name)]
            devices += [load for load in of_cell.named_loads if load.name == name]  # type: ignore[misc]
            carriers = [device.carrier for device in devices if device is not None]
            carriers += [p.fuel or ELECTRICITY for feed in of_cell.feeds for p in feed.plants if p.name == name]
            if carriers != [ELECTRICITY]:
                return f"{name} has to do with more than electricity, or is run as one with another plant"
            if name in of_cell.hub.storages and self.changed.planning.strategy == "own_load":
                return "batteries follow their cell's load"
        return ""

    def _doubt(self, alone: OperatedAlone) -> float:
        """The worth of all that the devices do where the grid is congested, as a share of their earnings."""
        if not self.changed.clearing.enabled:
            return 0.0
        table, price = alone.table, self.run.series("totals", columns=["electricity_price"]).abs().mean().iloc[0]
        at_stake_eur = table["congestion_value_eur"].abs() + table["redispatch_cost_eur"].abs()
        at_stake_eur += (table["held_back_hours"] * table["max_mw"] + table["beyond_limits_mwh"]) * price
        return float(at_stake_eur.sum() / max(abs(table["earnings_eur"].sum()), 1e-9))

    def _in_full(self, places: list[Place], present: Callable[[Run], object]) -> tuple[Effects, Run]:
        before = self.run
        if fingerprint_of(self.base) != before.summary["fingerprint"] or not before.has_devices:
            self.notes.append(
                f"The files of {before.folder.name}, or HyFlow, have changed since it was run. So it was run again too."
            )
            before = simulate(self.base, self.folder / "before", self.workers, overwrite=True, progress=self.progress)
            self.before = before
        after = simulate(
            self.changed, self.folder / "run", self.workers, overwrite=True, present=present, progress=self.progress
        )
        named = [(self._build.system.cells[cell].name, name) for cell, name in places]
        old, new = self.base.outages, self.changed.outages
        out = {name_key(name) for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
        for cell, device in after.devices[["cell", "device"]].itertuples(index=False) if out else ():
            named += [(cell, device)] * bool({name_key(device), name_key(f"{cell} | {device}")} & out)
        return between_runs(
            before, after, pd.MultiIndex.from_frame(pd.DataFrame(named, columns=["cell", "device"]))
        ), after


def _name_in_results(cell: Cell, name: str, technology: str, plants: set[str]) -> str:
    """A plant gets a number if a device of its cell that is none of the `plants`, such as `heat_pump`, has its name."""
    undispatched = [plant.name for feed in cell.feeds for plant in feed.plants]
    if name in (*undispatched, *(load.name for load in cell.named_loads)):
        return unique_names([name], cell.hub.devices)[0]
    numbered = [
        found
        for found, device in cell.hub.devices.items()
        if device.technology == technology and found not in plants and re.fullmatch(rf"{re.escape(name)} \d+", found)
    ]
    return numbered[-1] if numbered else name
