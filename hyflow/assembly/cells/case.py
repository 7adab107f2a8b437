"""One cell of a system as a hub case."""

from dataclasses import replace
from typing import Any

import pandas as pd

from hyflow.errors import InputError
from hyflow.model.system import Cell, System
from hyflow.settings.case import FORMAT_VERSION, describe
from hyflow.settings.case_values import on_the_clock
from hyflow.settings.scenario import Scenario
from hyflow.units import format_hours, parse_hours


def cell_case(system: System, cell: Cell, start: Any, duration: str | float) -> dict[str, Any]:
    """What its case file holds. Seasonal stores start where their year-long plan has them, as in a run."""
    first, steps = _steps(system, start, duration)
    stores = dict(cell.hub.storages)
    for name, store in stores.items():
        if first and (levels := system.seasonal_levels.get((cell.name, name))) is not None:
            level = system.profiles.evaluate(levels, first - 1, 1)[0]
            stores[name] = replace(store, initial_level=float(level))
    return {
        "format_version": FORMAT_VERSION,
        "name": f"{cell.name}, {system.name}",
        "timezone": system.timezone,
        "start": system.index[first].tz_convert(system.timezone).isoformat(" ", "minutes"),
        "step": format_hours(system.step_hours),
        "steps": steps,
        **describe(replace(cell.hub, storages=stores), system.profiles, first, steps),
    }


def rules_left_out(scenario: Scenario, system: System, cell: Cell) -> list[str]:
    """The settings in force that act on a region's market, and so have no place in a case."""
    groups = {
        "plants.thermal": (scenario.plants.thermal, ("least_load", "ramp_per_hour", "start_fuel_hours")),
        "plants.reservoirs": (scenario.plants.reservoirs, ("reserve_share", "lower_basin_hours", "value_elasticity")),
        "market": (scenario.market, ("price_response", "price_floors")),
    }
    rules = [f"{path}.{key}" for path, (group, keys) in groups.items() for key in keys if getattr(group, key)]
    on_network = any(system.cells.index(cell) in network.cells for network in system.heat_networks)
    return rules + ["heat.dispatch (the cell feeds its fixed share)"] * on_network


def _steps(system: System, start: Any, duration: str | float) -> tuple[int, int]:
    step, index = format_hours(system.step_hours), system.index.tz_convert(system.timezone)
    try:
        time = index[0] if start is None else on_the_clock(start, system.timezone)
    except ValueError as error:
        raise InputError(f"start: {error}.") from None
    try:
        steps = parse_hours(duration) / system.step_hours
    except ValueError as error:
        raise InputError(f"duration: {error}.") from None
    if not 1 - 1e-6 <= steps < 1e9 or abs(steps - round(steps)) > 1e-6:
        raise InputError(f"duration: {duration} is not a whole number of steps of {step}.")
    end = index[-1] + pd.Timedelta(hours=system.step_hours)
    if not index[0] <= time < end:
        covered = f"{index[0]:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
        raise InputError(f"start: {time:%Y-%m-%d %H:%M} lies outside {system.name}, which covers {covered}.")
    first = int(index.searchsorted(time, side="right")) - 1
    if index[first] != time:
        raise InputError(f"start: no step of {step} begins at {time:%H:%M:%S}. Try {index[first]:%Y-%m-%d %H:%M}.")
    return first, min(round(steps), len(index) - first)
