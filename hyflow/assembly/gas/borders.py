"""What crosses the gas grid's borders in a scenario: the entries' capacities, and the transit to the exits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hyflow.assembly.gas.layout import Exit, GasLayout
from hyflow.assembly.names import find_names, unique_names
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.errors import InputError
from hyflow.io.text import name_key, suggest
from hyflow.model.base import Note
from hyflow.model.gas import GasGrid
from hyflow.model.values import ProfileSum
from hyflow.settings.gas import GasEntrySettings, GasSettings


def entry_settings(grid: GasGrid, settings: GasSettings) -> list[GasEntrySettings]:
    """What the scenario says of each of the grid's entries."""
    positions = find_names(settings.entries, grid.entry_names, "gas entry", "gas.entries")
    given = dict(zip(positions, settings.entries.values(), strict=True))
    return [given.get(entry, GasEntrySettings()) for entry in range(len(grid.entry_names))]


def scenario_exits(grid: GasGrid, layout: GasLayout, sites: pd.DataFrame, settings: GasSettings) -> list[Exit]:
    """The region's exits with the scenario's changes, and then its new ones.

    The layout may be another year's, so the transit is read from the region's `gas_sites`.
    """
    rows = sites[sites["kind"] == "exit"].reindex(columns=["name", "transit_gwh"])
    of_year_gwh = dict(zip(unique_names(rows["name"]), rows["transit_gwh"].tolist(), strict=True))
    exits = {name_key(exit.name): replace(exit, transit_gwh=of_year_gwh[exit.name]) for exit in layout.exits}
    for name, given in settings.exits.items():
        setting, exit = f"gas.exits.{name}", exits.get(name_key(name))
        if exit is None:
            if given.node is None or given.transit_gwh is None:
                hint = suggest(name, [exit.name for exit in layout.exits]) if layout.exits else ""
                raise InputError(f"{setting}: no such gas exit. A new one needs `node` and `transit_gwh`.{hint}")
            exit = Exit(name, -1, 0.0)
        if given.transit_gwh is not None:
            exit = replace(exit, transit_gwh=given.transit_gwh)
        if given.node is not None:
            exit = replace(exit, node=find_names([given.node], grid.node_names, "gas node", f"{setting}.node")[0])
        if given.entry is not None:
            entry = find_names([given.entry], grid.entry_names, "gas entry", f"{setting}.entry")[0]
            exit = replace(exit, entry=grid.entry_names[entry])
        exits[name_key(name)] = exit
    return list(exits.values())


def with_borders(
    grid: GasGrid, layout: GasLayout, exits: Sequence[Exit], settings: GasSettings, notes: list[Note]
) -> GasGrid:
    """The grid with these exits, and with the entries' capacities."""
    entries = [control for control in layout.controls if control.inlet is None]
    of_region = [entry.capacity_mw if settings.entry_capacities else None for entry in entries]
    capacities_mw = tuple(
        mw if given.capacity_mw is None else given.capacity_mw
        for mw, given in zip(of_region, entry_settings(grid, settings), strict=True)
    )
    limited = [f"{name} {mw:,.0f}" for name, mw in zip(grid.entry_names, capacities_mw, strict=True) if mw is not None]
    if limited:
        notes.append(Note("gas", f"Gas entries feed at most, in MW: {'; '.join(limited)}."))
    if exits:
        amounts = "; ".join(f"{exit.name} {exit.transit_gwh:,.0f}" for exit in exits)
        notes.append(Note("gas", f"Gas transit is assumed to leave at an even rate, in GWh a year: {amounts}."))
    return replace(
        grid,
        entry_capacity_mw=capacities_mw if limited else (),
        exit_names=tuple(exit.name for exit in exits),
        exit_nodes=np.array([exit.node for exit in exits], dtype=np.int64),
    )


def transit_mw(grid: GasGrid, exits: Sequence[Exit], registry: ProfileRegistry) -> tuple[ProfileSum, ...]:
    """Each exit's planned transit. It is zero while the entry that it comes from is out."""
    planned = []
    for exit in exits:
        is_out = [
            outage.in_force(registry.series.index)
            for outage in grid.outages
            if outage.kind == "entry" and grid.entry_names[outage.position] == exit.entry
        ]
        share = ProfileSum(constant=1.0)
        if is_out:
            share = registry.named(f"gas entry {exit.entry} is open", (1.0 - np.any(is_out, axis=0)).copy)
        planned.append(share * (1e3 * exit.transit_gwh / registry.hours_a_year))
    return tuple(planned)


def refuse_without_grid(settings: GasSettings) -> None:
    """Entries and exits cannot be set in a region that has no gas pipes. Switching its grid off is no error."""
    if settings.enabled and (settings.entries or settings.exits):
        group = "entries" if settings.entries else "exits"
        raise InputError(f"gas.{group}: the region has no gas grid. Give it gas_pipes, or remove the setting.")
