"""The AC optimal power flow of chosen steps of a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hyflow.errors import InfeasibleError, InputError, argument
from hyflow.grids.power.ac_opf import Costs, Optimum, optimise
from hyflow.grids.power.snapshot import Snapshot
from hyflow.io.writers import prepare_output, write_csv, write_json
from hyflow.results.run import Run, Time, open_run
from hyflow.results.snapshot import RunStep

_LEAST_PRICE = 1.0
"""The floor on the price, in EUR/MWh. At 0 or less, the optimum would be to waste as much as the grid can."""


@dataclass(frozen=True, eq=False)
class OptimalFlows:
    folder: Path
    steps: pd.DataFrame
    """A row a step; `solved` is False where pandapower found no solution."""
    buses: pd.DataFrame
    branches: pd.DataFrame


def opf(
    run: str | Path | Run,
    at: str | datetime | Sequence[Time] = (),
    out: str | Path | None = None,
    *,
    move_cost: float = 20.0,
    curtailment_cost: float = 500.0,
) -> OptimalFlows:
    """Optimise the steps that hold the local times `at`, by default that of the highest load. Costs are EUR/MWh."""
    for name, cost in (("move_cost", move_cost), ("curtailment_cost", curtailment_cost)):
        if not (math.isfinite(cost) and cost > 0):
            raise InputError(f"{argument(name)} is {cost:g}. Give EUR/MWh above 0.")
    run = open_run(run)
    times = [at] if isinstance(at, str | datetime) else list(at) or [None]
    steps = {step.start: step for step in (RunStep(run, time) for time in times)}
    folder = prepare_output(Path(out or f"{run.folder.resolve().name}-opf"), "opf")
    rows, buses, branches = [], [], []
    for start, step in sorted(steps.items()):
        before = step.snapshot()
        if not (before.grid.branches.in_service & before.live[before.grid.branches.from_bus]).any():
            when = f"{step.local_start:%Y-%m-%d %H:%M}"
            raise InputError(
                f"{run.folder}: no branch carries power at {when}. Name a step or a run in which one does."
            )
        price = max(float(step.row("totals")["electricity_price"]), _LEAST_PRICE)
        costs = Costs(price, move_cost, curtailment_cost, run.settings["clearing"]["border_cost"])
        after = optimise(before, *step.headroom_mw(), costs)
        rows.append({"time": start, "solved": after is not None, "price": price, **_figures(before, after)})
        if after is not None:
            buses.append(_buses(start, before, after))
            branches.append(_branches(start, before, after))
    if not buses:
        raise InfeasibleError(
            f"{run.folder}: pandapower finds no operation within all limits at "
            f"{', '.join(f'{step.local_start:%Y-%m-%d %H:%M}' for step in steps.values())}. The series "
            "line_loading_percent and bus_voltage_pu show where the grid is short; `hyflow export` writes the step."
        )
    result = OptimalFlows(folder, pd.DataFrame(rows), *(pd.concat(t, ignore_index=True) for t in (buses, branches)))
    write_csv(result.buses, folder / "buses.csv")
    write_csv(result.branches, folder / "branches.csv")
    summary = {"move_cost": move_cost, "curtailment_cost": curtailment_cost, "steps": rows}
    write_json(summary, folder / "summary.json")
    return result


def _figures(before: Snapshot, after: Optimum | None) -> dict[str, Any]:
    figures = {
        "losses_before_mw": before.flow.losses_mw[0],
        "max_loading_before_percent": np.fmax.reduce(before.flow.loading_percent[0], initial=np.nan),
    }
    if after is None:
        return figures
    return figures | {
        "losses_mw": after.losses_mw,
        "max_loading_percent": np.fmax.reduce(after.loading_percent, initial=np.nan),
        "min_voltage_pu": np.nanmin(after.voltage_pu),
        "max_voltage_pu": np.nanmax(after.voltage_pu),
        "moved_mw": np.abs(after.move_mw).sum(),
        "curtailed_mw": after.curtailed_mw.sum(),
    }


def _buses(start: pd.Timestamp, before: Snapshot, after: Optimum) -> pd.DataFrame:
    columns = ("voltage_pu", "nodal_price", "move_mw", "curtailed_mw", "control_mvar", "import_mw")
    table = {"time": start, "bus": before.grid.bus_names, "voltage_before_pu": before.flow.voltage_pu[0]}
    return pd.DataFrame(table | {column: getattr(after, column).round(6) + 0.0 for column in columns})


def _branches(start: pd.Timestamp, before: Snapshot, after: Optimum) -> pd.DataFrame:
    loadings = {"loading_before_percent": before.flow.loading_percent[0], "loading_percent": after.loading_percent}
    return pd.DataFrame({"time": start, "branch": before.grid.branch_names, **loadings})
