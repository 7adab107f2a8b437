"""The columns by which an exported pandapower net tells its grid from its step, so that it can be read back."""

from typing import Any

import numpy as np
import pandas as pd

from hyflow.model.base import Floats
from hyflow.model.power import PowerGrid

BUS_MARK = "hyflow_"
"""It starts the names of such columns in the table `bus`."""
STEP_SHIFT = "hyflow_step_shift_degree"
"""The part of a transformer's `shift_degree` that redispatch has set."""


def mark_export(net: Any, grid: PowerGrid, substations: pd.DataFrame, shift_deg: Floats) -> None:
    """Add the columns to the net of a step, from the run's layer `substations` and the step's angles [branch]."""
    columns = substations.reindex(columns=["id", "site", "kind", "country", "net_load_mw", "added_mva"]).assign(
        connected=net.bus["in_service"].to_numpy() * 1.0, held_pu=grid.buses.held_pu, held_deg=grid.buses.held_deg
    )
    for name, values in columns.items():
        net.bus[f"{BUS_MARK}{name}"] = values.to_numpy()
    rows = pd.Index(grid.branch_names).get_indexer(net.trafo["name"])
    net.trafo["max_shift_deg"], net.trafo[STEP_SHIFT] = grid.branches.max_shift_deg[rows], np.asarray(shift_deg)[rows]
