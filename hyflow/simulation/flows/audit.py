"""The audit: pandapower and pandapipes solve a few steps of a run again, from its stored series."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.heat.flow import HeatFlow
from hyflow.model.base import Bools, Floats
from hyflow.model.gas import GasGrid
from hyflow.model.heat import HeatGrid
from hyflow.model.power import PowerGrid
from hyflow.results.audit import LIBRARIES, AuditedStep
from hyflow.results.run import Run
from hyflow.results.snapshot import hour_temperatures_c, stored_rows
from hyflow.settings.scenario import Scenario
from hyflow.simulation.flows.gas import INPUTS as GAS_INPUTS
from hyflow.simulation.flows.power import INPUTS as POWER_INPUTS

Series = Mapping[str, pd.DataFrame]
"""Rows of stored series, by name."""
Solution = tuple[Bools, dict[str, Floats]]
"""Which steps a library has solved, and its values [step, column] for the series that are compared."""

_SEED = 0
_HEAT_INPUTS = ("heat_demand_mw", "heat_shortage_mw", "heat_feed_mw")
_OUTDOORS = "outdoor_c"


def _power_stress(run: Run) -> dict[str, pd.Series]:
    checks = run.series("checks")
    return {
        "highest loading": checks["max_loading_percent"],
        "lowest voltage": -checks["min_voltage_pu"],
        "failed flow": checks["power_failed"].where(checks["power_failed"] > 0),
        "highest voltage": checks["max_voltage_pu"],
    }


def _gas_stress(run: Run) -> dict[str, pd.Series]:
    lowest_bar = _over_columns(run, "gas_pressure_bar", "min")
    return {
        "lowest pressure": -lowest_bar,
        "highest draw": _over_columns(run, "gas_draw_mw", "sum"),
        "failed flow": _failed(lowest_bar),
    }


def _heat_stress(run: Run) -> dict[str, pd.Series]:
    highest_bar = _over_columns(run, "heat_pressure_bar", "max")
    return {
        "highest demand": _over_columns(run, "heat_demand_mw", "sum"),
        "highest pressure": highest_bar,
        "failed flow": _failed(highest_bar),
        "coldest supply": -_over_columns(run, "heat_supply_c", "min"),
    }


def _over_columns(run: Run, name: str, statistic: str) -> pd.Series:
    return run.aggregates(name).by_row()[statistic]


def _failed(pressure_bar: pd.Series) -> pd.Series:
    return pd.Series(1.0, pressure_bar.index).where(pressure_bar.isna())


def _solve_power(grid: PowerGrid, series: Series) -> Solution:
    from hyflow.grids.power.pandapower_flow import PandapowerFlow  # takes seconds to import

    inputs = [series[name].to_numpy(float) for name in POWER_INPUTS if name in series]
    results = [
        PandapowerFlow(grid.in_topology(topology), numba=False).solve(*(values[spell] for values in inputs))
        for spell, topology in grid.topologies(pd.DatetimeIndex(series["bus_draw_mw"].index))
    ]
    voltage_pu = np.concatenate([result.voltage_pu for result in results])
    return np.concatenate([result.converged for result in results]), {
        "bus_voltage_pu": np.hstack([voltage_pu, voltage_pu[:, list(grid.coupled_to)]]),
        "line_loading_percent": np.concatenate([result.loading_percent for result in results]),
    }


def _solve_gas(grid: GasGrid, series: Series) -> Solution:
    inputs = [series[name].to_numpy(float) for name in GAS_INPUTS if name in series]
    results = [
        GasFlow(replace(grid.in_topology(topology), solver="pandapipes")).solve(*(values[spell] for values in inputs))
        for spell, topology in grid.topologies(pd.DatetimeIndex(series["gas_draw_mw"].index))
    ]
    pressure_bar = np.concatenate([result.pressure_bar for result in results])
    return np.concatenate([result.converged for result in results]), {"gas_pressure_bar": pressure_bar}


def _solve_heat(grid: HeatGrid, series: Series) -> Solution:
    demand_mw, shortage_mw, feed_mw, outdoor_c = (series[name].to_numpy(float) for name in (*_HEAT_INPUTS, _OUTDOORS))
    grid = replace(grid, settings=grid.settings.model_copy(update={"solver": "pandapipes"}))
    result = HeatFlow(grid).solve(demand_mw - shortage_mw, feed_mw, outdoor_c[:, 0])
    return result.converged, {
        "heat_pressure_bar": result.pressure_bar,
        "heat_supply_c": result.supply_c,
        "heat_return_c": result.return_c,
    }


@dataclass(frozen=True)
class _GridAudit:
    stress: Callable[[Run], dict[str, pd.Series]]
    """Measures over all steps, the most telling first. The step with the largest value of each is audited."""
    inputs: tuple[str, ...]
    solve: Callable[[Any, Series], Solution]
    compared: Mapping[str, str]
    """The stored series, and the quantity that each counts towards."""


_AUDITS = {
    "power": _GridAudit(
        _power_stress,
        POWER_INPUTS,
        _solve_power,
        {"bus_voltage_pu": "voltage_error_pu", "line_loading_percent": "loading_error_percent"},
    ),
    "gas": _GridAudit(_gas_stress, GAS_INPUTS, _solve_gas, {"gas_pressure_bar": "pressure_error_bar"}),
    "heat": _GridAudit(
        _heat_stress,
        _HEAT_INPUTS,
        _solve_heat,
        {
            "heat_pressure_bar": "pressure_error_bar",
            "heat_supply_c": "temperature_error_k",
            "heat_return_c": "temperature_error_k",
        },
    ),
}


def audit(run: Run, scenario: Scenario, workers: Executor) -> list[AuditedStep]:
    """Audit each grid whose flow a batched solver has calculated. Each grid is one task for the workers."""
    tasks = []
    for grid, method in _AUDITS.items():
        if not (scenario.flows.audited_steps and run.summary["flows"][grid]):
            continue
        if getattr(scenario, grid).solver == LIBRARIES[grid]:
            continue
        chosen = choose_steps(method.stress(run), scenario.flows.audited_steps)
        times = pd.DatetimeIndex(chosen.index)
        names = [name for name in (*method.inputs, *method.compared) if name in run.names]
        series = {name: stored_rows(run, name, times) for name in names}
        if grid == "heat":
            series[_OUTDOORS] = hour_temperatures_c(run, times).to_frame()
        tasks.append(workers.submit(_audit_grid, grid, getattr(run, grid), series, chosen.tz_convert(run.timezone)))
    return [step for task in tasks for step in task.result()]


def choose_steps(stress: Mapping[str, pd.Series], count: int) -> pd.Series:
    """The reason for each chosen step, by time. From three steps on, at least one is drawn at random."""
    chosen: dict[Any, list[str]] = {}
    for reason, values in stress.items():
        if values.notna().any() and (values.idxmax() in chosen or len(chosen) < count - (count > 2)):
            chosen.setdefault(values.idxmax(), []).append(reason)
    others = next(iter(stress.values())).index.difference(list(chosen))
    drawn = others[np.random.default_rng(_SEED).permutation(len(others))[: count - len(chosen)]]
    reasons = {time: ", ".join(texts) for time, texts in chosen.items()} | dict.fromkeys(drawn, "at random")
    return pd.Series(reasons).sort_index()


def _audit_grid(name: str, grid: Any, series: Series, chosen: pd.Series) -> list[AuditedStep]:
    method, library = _AUDITS[name], LIBRARIES[name]
    steps = [AuditedStep(name, time, reason, False) for time, reason in zip(chosen.index, chosen, strict=True)]
    try:
        solved, values = method.solve(grid, series)
    except Exception as error:  # a fault in a library must show, but not cost the finished run
        return [replace(step, dispute=f"{library} stopped with {error!r}") for step in steps]
    return [
        _compared(
            replace(step, solved=bool(solved[row])),
            {key: (series[key].iloc[row], values[key][row]) for key in method.compared if key in series},
        )
        for row, step in enumerate(steps)
    ]


def _compared(step: AuditedStep, pairs: Mapping[str, tuple[pd.Series, Floats]]) -> AuditedStep:
    """The step with its differences. `pairs` holds each series' stored row and the library's values."""
    library = LIBRARIES[step.grid]
    if step.solved != any(stored.notna().any() for stored, _ in pairs.values()):
        found = "finds a flow where HyFlow's failed" if step.solved else "finds no flow where HyFlow has stored one"
        return replace(step, dispute=f"{library} {found}")
    errors: dict[str, float] = {}
    largest_at, dispute = {}, None
    for name, (stored, values) in pairs.items():
        quantity, differences = _AUDITS[step.grid].compared[name], (stored - values).abs()
        if len(one_sided := stored.index[stored.isna() != np.isnan(values)]):
            dispute = f"only one of {library} and HyFlow has a value of {name} for {one_sided[0]}"
        if differences.max() > errors.get(quantity, -1.0):
            errors[quantity], largest_at[quantity] = float(differences.max()), str(differences.idxmax())
    return replace(step, dispute=dispute, errors=errors, largest_at=largest_at)
