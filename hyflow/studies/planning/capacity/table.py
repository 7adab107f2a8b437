"""The columns of capacity.csv."""

from typing import Any

import numpy as np
import pandas as pd

from hyflow.grids.power.hosting.added_power import NO_SOLUTION
from hyflow.model.base import Floats, Ints
from hyflow.results.run import Run
from hyflow.studies.planning.capacity.screening import Screening
from hyflow.studies.planning.capacity.search import CUT_OFF, UNLIMITED, Firm

SIDES = ("generation", "load")
FLEXIBLE_PERCENT = (1, 5)
_LIMITS = np.array([["loading", "already overloaded"], ["voltage", "voltage already out"]], object)
_WITHOUT_LIMIT = {NO_SOLUTION: "voltage collapse", CUT_OFF: "cut off", UNLIMITED: "none"}


def flexible_column(kind: str, percent: int) -> str:
    return f"{kind}_flexible_{percent}_mw"


def _times(run: Run, steps: Ints) -> pd.DatetimeIndex:
    return run.index[steps].tz_convert(run.timezone).where(steps >= 0)


def limit_columns(run: Run, buses: Ints, firm: Firm, prefix: str) -> dict[str, Any]:
    """The branch or bus that sets a figure, how, and when."""
    grid = run.power
    names = np.array([*grid.branch_names * 2, *grid.bus_names], object)
    is_voltage = firm.limit >= 2 * len(grid.branch_names)
    kinds = _LIMITS[is_voltage * 1, firm.was_broken * 1]
    for limit, kind in _WITHOUT_LIMIT.items():
        kinds[firm.limit == limit] = kind
    limited_by = np.where(firm.limit >= 0, names[np.maximum(firm.limit, 0)], np.array(grid.bus_names, object)[buses])
    return {
        f"{prefix}limited_by": np.where(firm.limit == UNLIMITED, "", limited_by),
        f"{prefix}limit": kinds,
        f"{prefix}limited_at": _times(run, firm.step),
    }


def n1_columns(run: Run, screening: Screening, side: int, firm_mw: Floats) -> dict[str, Any]:
    """The figure that also holds after an outage. Its causes are empty where the intact grid sets it."""
    n1_mw, prefix = screening.n1_mw[side], f"{SIDES[side]}_n1"
    is_lower = (np.abs(n1_mw) < firm_mw) & (screening.n1_causes[side, :, 0] >= 0)
    branch, outage, step = np.where(is_lower, screening.n1_causes[side].T, -1)
    names = np.array([*run.power.branch_names, ""], object)
    return {
        f"{prefix}_mw": np.where(is_lower, np.maximum(n1_mw, 0.0), firm_mw),
        f"{prefix}_limited_by": names[branch],
        f"{prefix}_outage": names[outage],
        f"{prefix}_limited_at": _times(run, step),
    }


def capacity_table(run: Run, buses: Ints, columns: dict[str, Any]) -> pd.DataFrame:
    """A row for each of the buses, and for each bus of a user's net that a coupler joins to one."""
    grid = run.power
    table = pd.DataFrame(
        {"bus": np.array(grid.bus_names, object)[buses], **columns, "voltage_kv": grid.bus_kv[buses]}, buses
    )
    coupled = pd.Series(grid.coupled_names, grid.coupled_to, object).loc[lambda names: names.index.isin(buses)]
    table = table.loc[[*buses, *coupled.index]].assign(bus=[*table["bus"], *coupled]).reset_index(drop=True)
    first = ["bus", "generation_mw", "load_mw"]
    figures = table.filter(regex="_mw$").columns
    table[figures] = table[figures].map(lambda mw: float(f"{mw:.5g}"))
    return table[[*first, *table.columns.drop(first)]]
