"""A run's redispatch, summed by direction, by voltage level and by the branch that caused it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hyflow.grids.power.limits import transmission_branches
from hyflow.model.power import PowerGrid
from hyflow.results.parquet import part_files, read_parts
from hyflow.results.schema import BY_CAUSE

_LEAST_MWH = 1e-3
_DAY_MWH = 1.0
"""A day counts as one with redispatch from this much energy."""


def redispatch_figures(series: Path, totals: pd.DataFrame, grid: PowerGrid, step_hours: float) -> dict[str, Any]:
    """The part of summary.json under `redispatch`, from the folder of the series."""
    keys = {name: name.removeprefix("redispatch_").replace("_mwh", "_gwh") for name in BY_CAUSE}
    figures: dict[str, Any] = {
        key: totals[name.removesuffix("h")].sum() * step_hours / 1e3 for name, key in keys.items()
    }
    if not part_files(series / BY_CAUSE[0]):  # a grid of one bus
        return figures | {"by_voltage_kv": {}, "by_branch": {}, "transmission_days": 0}
    daily_mwh = {key: pd.concat(read_parts(series / name)).astype(float) for name, key in keys.items()}
    by_branch = pd.DataFrame({key: of_days.sum() / 1e3 for key, of_days in daily_mwh.items()})
    by_level = by_branch.groupby(grid.branch_kv).sum().sort_index(ascending=False).rename("{:g}".format)
    in_all_gwh = by_branch.sum(axis=1).sort_values(ascending=False, kind="stable")
    transmission = transmission_branches(grid, None)
    for_transmission_mwh = np.sum([of_days.iloc[:, transmission] for of_days in daily_mwh.values()], axis=(0, 2))
    return figures | {
        "by_voltage_kv": by_level.to_dict("index"),
        "by_branch": by_branch.loc[in_all_gwh.index[1e3 * in_all_gwh > _LEAST_MWH]].to_dict("index"),
        "transmission_days": int((for_transmission_mwh >= _DAY_MWH).sum()),
    }
