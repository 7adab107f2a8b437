"""A scenario's outages: what each one names, and in which steps that is out of service."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from hyflow.assembly.names import find_name
from hyflow.assembly.power.grid import branch_kinds
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.errors import InputError
from hyflow.io.text import name_key, some
from hyflow.io.time.local_times import utc_time
from hyflow.model.base import Note
from hyflow.model.gas import GasGrid, GasOutage
from hyflow.model.power import BranchOutage, PowerGrid
from hyflow.model.region import Region
from hyflow.settings.scenario import OutageSettings, Scenario

_SEPARATOR = " | "
"""Between a plant's cell, or a branch's kind, and its name."""

GasElement = tuple[Literal["entry", "pipe"], int]
"""A kind, and a position among the gas grid's elements of that kind."""


@dataclass(frozen=True)
class Outage:
    """An entry of `outages`. It names a branch, plants, or an entry or pipe of the gas grid."""

    setting: str
    start: pd.Timestamp
    end: pd.Timestamp
    """Both are edges of steps, in UTC."""
    period: str
    """The same in words."""
    circuits: int | None
    branch: str | None
    plants: tuple[int, ...]
    """Labels in the table of plants."""
    gas: GasElement | None = None


@dataclass
class _Named:
    """All that bears one name."""

    branch: str | None = None
    plants: list[int] = field(default_factory=list)
    full_names: list[str] = field(default_factory=list)
    gas: list[GasElement] = field(default_factory=list)


def find_outages(
    region: Region,
    plants: pd.DataFrame,
    cells: pd.DataFrame,
    index: pd.DatetimeIndex,
    scenario: Scenario,
    gas: GasGrid | None = None,
) -> list[Outage]:
    """Looks each name up in the whole region, so that a subregion can tell a misspelt name from one outside it."""
    if not scenario.outages:
        return []
    by_name, by_full_name = _names(branch_kinds(region, scenario.power), plants, cells)
    if gas is not None:
        _add_gas_names(by_name, by_full_name, gas)
    outages: list[Outage] = []
    faults: list[str] = []
    for name, settings in scenario.outages.items():
        setting = f'outages."{name}"' if "." in name else f"outages.{name}"
        try:
            named = _find(name, by_name, by_full_name, setting)
            if named.plants and settings.circuits is not None:
                raise InputError(
                    f"{setting}.circuits: {name} is a plant, and has no circuits. Remove the key. To run it at less "
                    "than its capacity, set capacity_mw under `equipment`."
                )
            element = named.gas[0] if named.gas else None
            if element and settings.circuits is not None:
                raise InputError(
                    f"{setting}.circuits: {name} is a gas {element[0]}, and has no circuits. Remove the key."
                    + " To limit it, set capacity_mw under `gas.entries`." * (element[0] == "entry")
                )
            period = _period(settings, index, region.timezone, setting, hourly=element is not None)
            outages.append(Outage(setting, *period, settings.circuits, named.branch, tuple(named.plants), element))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return outages


def _names(
    kinds: Mapping[str, str], plants: pd.DataFrame, cells: pd.DataFrame
) -> tuple[dict[str, _Named], dict[str, _Named]]:
    """What each name stands for, and each full name: `line | NAME`, `transformer | NAME` or `CELL | NAME`."""
    by_name: dict[str, _Named] = defaultdict(_Named)
    by_full_name: dict[str, _Named] = defaultdict(_Named)
    for name, kind in kinds.items():
        full_name = kind + _SEPARATOR + name
        by_name[name], by_full_name[full_name] = (_Named(name, [], [full_name]) for _ in range(2))
    for label, name, cell in zip(plants.index, plants["name"], plants["cell"].map(cells["name"]), strict=True):
        full_name = cell + _SEPARATOR + name
        for named in (by_name[name], by_full_name[full_name]):
            named.plants.append(label)
            named.full_names.append(full_name)
    return dict(by_name), dict(by_full_name)


def _add_gas_names(by_name: dict[str, _Named], by_full_name: dict[str, _Named], grid: GasGrid) -> None:
    """Adds `gas entry | NAME` and `gas pipe | NAME`. A bare name stays with a branch or a plant that bears it."""
    taken = {name_key(name) for name in by_name}
    elements: list[GasElement] = [("entry", position) for position in range(len(grid.entry_names))]
    elements += [("pipe", position) for position in range(len(grid.pipe_names))]
    for element, name in zip(elements, (*grid.entry_names, *grid.pipe_names), strict=True):
        full_name = f"gas {element[0]}{_SEPARATOR}{name}"
        by_full_name[full_name] = _Named(full_names=[full_name], gas=[element])
        if name_key(name) not in taken:
            named = by_name.setdefault(name, _Named())
            named.gas.append(element)
            named.full_names.append(full_name)


def _find(wanted: str, by_name: Mapping[str, _Named], by_full_name: Mapping[str, _Named], setting: str) -> _Named:
    def look_up(names: Mapping[str, _Named]) -> _Named:
        return list(names.values())[find_name(wanted, list(names), "line, transformer, plant, gas entry or gas pipe")]

    def ambiguous(full_names: Sequence[str]) -> InputError:
        choices = (f"`{name}`" for name in dict.fromkeys(full_names))
        return InputError(f"{setting}: the name is ambiguous. Write one of {some(choices, 10)}.")

    try:
        named = look_up(by_full_name if "|" in wanted and wanted not in by_name else by_name)
    except InputError as error:
        if alike := [other for name, other in by_name.items() if name_key(name) == name_key(wanted)]:
            raise ambiguous([name for other in alike for name in other.full_names]) from error
        with suppress(InputError):
            return look_up(by_full_name)
        raise InputError(f"outages: {error}") from error
    if (named.branch is not None and named.plants) or len(named.gas) > 1:
        raise ambiguous(named.full_names)
    return named


def _period(
    settings: OutageSettings, index: pd.DatetimeIndex, timezone: str, setting: str, hourly: bool
) -> tuple[pd.Timestamp, pd.Timestamp, str]:
    """Every step of the series that the outage reaches into; every hour if `hourly`, as the gas flow is."""
    step = index[1] - index[0]
    edges = index[:: max(1, pd.Timedelta(hours=1) // step) if hourly else 1].append(index[-1:] + step)

    def local(time: pd.Timestamp) -> str:
        return f"{time.tz_convert(timezone):%Y-%m-%d %H:%M}"

    start = edges[0] if settings.start is None else utc_time(settings.start, timezone, f"{setting}.start")
    end = edges[-1] if settings.end is None else utc_time(settings.end, timezone, f"{setting}.end")
    if settings.start and settings.end and end <= start:
        raise InputError(f"{setting}.end is {local(end)}, but must be after its start, {local(start)}.")
    if start >= edges[-1] or end <= edges[0]:
        fault = f"starts at {local(start)}" if start >= edges[-1] else f"ends at {local(end)}"
        raise InputError(
            f"{setting} {fault}, but the series run from {local(edges[0])} to {local(edges[-1])}. Name times between "
            "them, or give the entry no value to take it away."
        )
    start, end = max(start, edges[0]), min(end, edges[-1])
    first, last = edges[edges <= start][-1], edges[edges >= end][0]
    period = "throughout" if (first, last) == (edges[0], edges[-1]) else f"from {local(first)} to {local(last)}"
    return (
        first,
        last,
        period + ("" if (first, last) == (start, end) else f", in whole {'hours' if hourly else 'steps'}"),
    )


def plant_availability(
    outages: Sequence[Outage], plants: pd.DataFrame, cells: pd.DataFrame, registry: ProfileRegistry, notes: list[Note]
) -> dict[int, str]:
    """For each plant with an outage, by its label, the profile that is 0 while it is out and 1 otherwise."""
    of_plant: dict[int, list[Outage]] = defaultdict(list)
    for outage in outages:
        if not outage.plants:
            continue
        named = plants[plants.index.isin(outage.plants)]
        if named.empty:
            notes.append(_outside(outage))
            continue
        what = named["name"].iloc[0] if len(named) == 1 else f"All {len(named)} plants named {named['name'].iloc[0]}"
        where = some(named["cell"].map(cells["name"]).unique())
        text = f"{what} ({named['capacity_mw'].sum():,.1f} MW in {where}): out of service {outage.period}."
        if named["cell"].nunique() > 1:
            text += f" `CELL{_SEPARATOR}NAME` names those of one cell."
        notes.append(Note("outages", text))
        for label in named.index:
            of_plant[label].append(outage)

    index, profiles = registry.series.index, {}
    for label, spells in of_plant.items():
        profiles[label] = "in service despite " + " and ".join(outage.setting for outage in spells)
        is_out = np.any([(index >= outage.start) & (index < outage.end) for outage in spells], axis=0)
        registry.named(profiles[label], (1.0 - is_out).copy)
    return profiles


def with_branch_outages(grid: PowerGrid, outages: Sequence[Outage], notes: list[Note]) -> PowerGrid:
    """The grid with the outages of its branches. The circuits that were inferred count among a branch's."""
    found, faults = [], []
    for outage in outages:
        if outage.branch is None:
            continue
        if outage.branch not in grid.branch_names:
            notes.append(_outside(outage))
            continue
        branch = grid.branch_names.index(outage.branch)
        circuits = int(grid.branches.circuits[branch])
        out = outage.circuits or circuits
        unit = ("unit" if grid.branches.is_transformer[branch] else "circuit") + "s" * (circuits > 1)
        if out > circuits:
            faults.append(
                f"{outage.setting}.circuits is {out}, but {outage.branch} has {circuits} {unit}. Name at most "
                f"{circuits}, or remove the key for all."
            )
        elif not grid.branches.in_service[branch]:
            notes.append(Note("outages", f"{outage.setting} has no effect, as that branch's switches are open."))
        else:
            found.append(BranchOutage(branch, out, outage.start.isoformat(), outage.end.isoformat()))
            text = f"{outage.branch} ({out} of {circuits} {unit}): out of service {outage.period}."
            notes.append(Note("outages", text))
    if faults:
        raise InputError(*faults)
    return replace(grid, outages=tuple(found))


def with_gas_outages(grid: GasGrid, outages: Sequence[Outage], notes: list[Note]) -> GasGrid:
    """The grid with the outages of its entries and pipes."""
    found = []
    for outage in outages:
        if outage.gas is not None:
            kind, position = outage.gas
            found.append(GasOutage(kind, position, outage.start.isoformat(), outage.end.isoformat()))
            name = (grid.entry_names if kind == "entry" else grid.pipe_names)[position]
            notes.append(Note("outages", f"The gas {kind} {name}: out of service {outage.period}."))
    return replace(grid, outages=tuple(found))


def _outside(outage: Outage) -> Note:
    return Note("outages", f"{outage.setting} is left out, as it lies outside the subregion.")
