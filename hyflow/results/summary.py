"""summary.json: a run's sums and checks, taken from its stored series."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hyflow._version import __version__
from hyflow.grids.power.islands import Islands, cut_off_by_outages
from hyflow.model.base import Note
from hyflow.model.power import PowerGrid
from hyflow.model.system import Build, System
from hyflow.model.technologies import GENERATING_ROLES, shipped_rows
from hyflow.provenance import code_version
from hyflow.results.aggregates import Aggregates, Aggregator
from hyflow.results.carriers import carrier_figures
from hyflow.results.folder import FORMAT_VERSION, SERIES
from hyflow.results.parquet import read_parts
from hyflow.results.prices import price_figures
from hyflow.results.redispatch import redispatch_figures
from hyflow.results.schema import generation_column
from hyflow.settings.market import MarketSettings
from hyflow.settings.scenario import Scenario

_SUMS = (
    "load losses pumping net_import curtailed unserved stranded_generation gas_use gas_storage district_heat "
    "market_curtailed district_heat_feed redispatch border_shift unserved_heat unserved_gas "
    "unserved_protected_gas"
)
_LIBRARIES = ("numpy", "scipy", "pandas", "geopandas", "linopy", "highspy", "pandapower", "pandapipes")
_OF_REDISPATCH = ["clearing_failed", "look_ahead_failed", "unrelieved_mw", "set_point_error_mw"]


def described_technologies(summary: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
    """The rows of a run's technologies. A summary without them is of a run that knew only the shipped ones."""
    return summary.get("technologies") or shipped_rows()["technologies"]


def generation_by_kind(
    totals: pd.DataFrame, technologies: Mapping[str, Mapping[str, Any]] | None = None
) -> pd.DataFrame:
    """The generation in the totals, summed to what each technology counts as. By default those are the shipped ones."""
    rows = technologies or shipped_rows()["technologies"]
    counts_as = {name: row.get("counts_as", name) for name, row in rows.items() if row["role"] in GENERATING_ROLES}
    kinds = pd.DataFrame(0.0, totals.index, list(dict.fromkeys(counts_as.values())))
    for name, kind in counts_as.items():
        kinds[kind] += totals.get(generation_column(name), 0.0)
    return kinds


def _energy_gwh(totals: pd.DataFrame, technologies: Mapping[str, Mapping[str, Any]], hours: float) -> dict[str, Any]:
    sums: dict[str, Any] = {name: totals[f"{name}_mw"].sum() * hours / 1e3 for name in _SUMS.split()}
    return sums | {"generation": (generation_by_kind(totals, technologies).sum() * hours / 1e3).to_dict()}


def _checks(checks: pd.DataFrame, redispatched: bool) -> dict[str, Any]:
    """What was not calculated is null, so that it cannot pass for a check that held."""
    if "overloaded_branches" in checks:  # where the AC flow failed, the DC flow of the redispatch still tells
        overloads = checks["overloaded_branches"].mask(checks["power_failed"] > 0, checks["unrelieved_mw"])
        checks = checks.assign(overloads=overloads)
    elif redispatched:
        checks = checks.assign(overloads=checks["unrelieved_mw"])
    if not redispatched:
        checks = checks.drop(columns=_OF_REDISPATCH)

    def steps(column: str) -> int | None:
        return int((checks[column] > 0).sum()) if column in checks else None

    def extreme(column: str, which: str = "max") -> float | None:
        return float(checks[column].agg(which)) if column in checks else None

    return {
        "max_balance_error_mw": extreme("balance_error_mw"),
        # A grid that the region lacks, or whose flow is switched off, has no failed step; `flows` says which ran.
        **{f"{grid}_steps_failed": steps(f"{grid}_failed") or 0 for grid in ("power", "gas", "heat")},
        "overloaded_steps": steps("overloads"),
        "n1_overloaded_steps": steps("n1_overloaded_branches"),
        "clearing_steps_failed": steps("clearing_failed"),
        "look_ahead_steps_failed": steps("look_ahead_failed"),
        "unrelieved_steps": steps("unrelieved_mw"),
        "max_loading_percent": extreme("max_loading_percent"),
        "max_n1_loading_percent": extreme("max_n1_loading_percent"),
        "min_voltage_pu": extreme("min_voltage_pu", "min"),
        "max_voltage_pu": extreme("max_voltage_pu"),
        "max_set_point_error_mw": extreme("set_point_error_mw"),
        "final_levels_missed": int(checks["final_levels_missed"].sum()),
        **{f"max_{grid}_balance_error_mw": extreme(f"{grid}_balance_error_mw") for grid in ("power", "gas", "heat")},
        **{f"max_{grid}_unreached_mw": extreme(f"{grid}_unreached_mw") for grid in ("power", "gas")},
        **{f"{grid}_steps_with_violations": steps(f"{grid}_violations") for grid in ("gas", "heat")},
        "gas_limited_steps": steps("gas_limited"),
        "gas_rationed_steps": steps("gas_rationed"),
        "gas_rationing_steps_failed": steps("gas_rationing_failed"),
    }


def _trade_check(totals: pd.DataFrame, market: MarketSettings) -> dict[str, int | None]:
    """Cells that neither the price nor redispatch can move may pass the limit of trade."""
    limit_mw, trade_mw = market.limit_in_force_mw, totals["net_import_mw"].abs()
    return {"steps_beyond_trade_limit": None if limit_mw is None else int((trade_mw > limit_mw + 0.01).sum())}


def _spells(flagged: pd.Series, system: System) -> list[str]:
    """Each unbroken run of flagged steps, on the local clock."""
    edges = flagged.index.append(flagged.index[-1:] + (system.index[1] - system.index[0]))
    times = edges[np.diff(flagged.to_numpy(), prepend=False, append=False)].tz_convert(system.timezone)
    return [
        f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}" for start, end in zip(times[::2], times[1::2], strict=True)
    ]


def _grids_at(system: System, times: pd.DatetimeIndex) -> list[PowerGrid]:
    """The power grid in each topology that it has at these times."""
    return [system.power.in_topology(key) for key in sorted({key for _, key in system.power.topologies(times)})]


def _cut_off(system: System, times: pd.DatetimeIndex) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for grid in _grids_at(system, times):
        for branch, buses in cut_off_by_outages(grid).items():
            found[branch] = list(dict.fromkeys([*found.get(branch, ()), *buses]))
    return found


def _unsupplied_buses(system: System, times: pd.DatetimeIndex) -> list[str]:
    """The buses with demand or plants that are dead at any of these times. The end of an open tie line has neither."""
    grid, used = system.power, set()
    live = np.all([Islands(at_a_time).live for at_a_time in _grids_at(system, times)], axis=0)
    for cell in system.cells:
        used |= {*cell.bus_shares, *cell.device_buses.values(), *(feed.bus for feed in cell.feeds)}
    return [name for bus, name in enumerate(grid.bus_names) if bus in used and not live[bus]]


def _problems(folder: Path, checks: pd.DataFrame, system: System, secured: bool) -> dict[str, list[str]]:
    """All times and places where something went wrong."""
    found = {"buses_that_no_border_reaches": _unsupplied_buses(system, pd.DatetimeIndex(checks.index))}
    for grid in ("power", "gas", "heat"):
        if f"{grid}_failed" in checks:
            found[f"{grid}_failed_at"] = _spells(checks[f"{grid}_failed"] > 0, system)
    for column in ("gas_rationed", "gas_rationing_failed"):
        found[f"{column}_at"] = _spells(checks[column] > 0, system)
    aggregates = Aggregates(folder / SERIES, Aggregator(system.timezone, system.power.branches.max_loading))
    max_percent = pd.Series(100 * system.power.branches.max_loading, system.power.branch_names)
    for key, series, limit in (
        ("overloaded_branches", "line_loading_percent", max_percent),
        *[("n1_overloaded_branches", "n1_loading_percent", max_percent)] * secured,
        ("gas_nodes_with_violations", "gas_violation", 0),
        ("heat_nodes_with_violations", "heat_violation", 0),
        ("cells_with_unserved_demand", "unserved_mw", 1e-6),
    ):
        if (folder / SERIES / series).is_dir():
            worst = aggregates.of(series).by_column()["max"].sort_values(ascending=False, kind="stable")
            found[key] = list(worst.index[worst > pd.Series(limit, worst.index)])
    return {key: names for key, names in found.items() if names}


def summarise(folder: Path, scenario: Scenario, build: Build, notes: Sequence[Note]) -> dict[str, Any]:
    system, hours = build.system, build.system.step_hours
    totals, checks = (pd.concat(read_parts(folder / SERIES / name)) for name in ("totals", "checks"))
    technologies = {name: asdict(technology) for name, technology in system.technologies.items()}
    energy = _energy_gwh(totals, technologies, hours)
    # Pumped water is not renewable a second time, so all pumping is taken off.
    renewables = [generation_column(name) for name, row in technologies.items() if row["renewable"]]
    renewable = sum(totals[name].sum() * hours / 1e3 for name in renewables if name in totals) - energy["pumping"]
    used = energy["load"] + energy["losses"]
    secure_from_kv = scenario.clearing.secure_from_kv
    local = totals.index.tz_convert(system.timezone)
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "made_up": build.made_up,
        "start": local[0],
        "end": local[-1] + (system.index[1] - system.index[0]),
        "timezone": system.timezone,
        "step_hours": hours,
        "cells": len(system.cells),
        "steps": len(totals),
        "cost_eur": totals["cost_eur"].sum(),
        "redispatch_cost_eur": totals["redispatch_cost_eur_per_h"].sum() * hours,
        "co2_t": totals["co2_t"].sum(),
        "renewable_share": renewable / used if used else None,
        "mean_band_mw": {
            "down": (totals["flex_mw"] - totals["band_min_mw"]).mean(),
            "up": (totals["band_max_mw"] - totals["flex_mw"]).mean(),
        },
        "energy_gwh": energy,
        "carriers": carrier_figures(totals, system.carriers, hours),
        "redispatch": redispatch_figures(folder / SERIES, totals, system.power, hours),
        "prices": price_figures(totals, generation_by_kind(totals, technologies), system.timezone, hours),
        "flows": {grid: f"{grid}_failed" in checks for grid in ("power", "gas", "heat")},
        "checks": _checks(checks, scenario.clearing.enabled) | _trade_check(totals, scenario.market),
        "problems": _problems(folder, checks, system, secure_from_kv is not None),
        "cut_off_by_outage": _cut_off(system, pd.DatetimeIndex(checks.index)),
        "notes": [asdict(note) for note in (*build.notes, *notes)],
        "technologies": technologies,
        "sources": list(build.sources),
        "versions": {"hyflow": __version__, "hyflow_code": code_version(), "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "fingerprint": build.fingerprint,
    }


def with_times(summary: Mapping[str, Any], seconds: Mapping[str, float]) -> dict[str, Any]:
    stages = {name: round(spent, 3) for name, spent in seconds.items()}
    return {**summary, "wall_seconds": round(sum(seconds.values()), 3), "seconds_by_stage": stages}
