"""What the heat networks ask of each cell's district-heat boilers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.assembly.heat.grid import HeatPlan

_LEAST_GROWTH = 0.05
"""A cell's peak may grow by this share, which the pipes' margin covers, before it brings boilers of its own."""


@dataclass(frozen=True)
class BoilerDuty:
    has_gas: bool
    is_dispatched: bool
    """Whether the cell can feed a network that is dispatched as one."""
    backup_mw: float
    """The peak that its boilers must cover, whatever its fixed share."""
    pipe_loss_mw: float
    """The most that its network's pipes lose."""


def boiler_duties(cells: pd.DataFrame, plan: HeatPlan, base: HeatPlan | None) -> list[BoilerDuty]:
    """The pipes are sized for the base region's boilers. So on a dispatched network those stay where they are,
    whatever plants a scenario adds, and demand that grows brings its own."""
    dispatched, backup_mw = np.zeros(len(cells), bool), np.zeros(len(cells))
    dispatched[[cell for network in plan.networks for cell in network.cells]] = True
    if plan.grid is not None:
        dispatched &= np.isin(np.arange(len(cells)), plan.grid.node_cells[plan.grid.feed_shares > 0])
    if plan.peak_mw is not None and base is not None and base.peak_mw is not None:
        demand_mw, feed_mw = base.peak_mw[:, cells.index]
        backup_mw = (feed_mw + np.maximum(plan.peak_mw[0] - (1 + _LEAST_GROWTH) * demand_mw, 0)) * dispatched
    loss_mw = dispatched * (0.0 if plan.pipe_loss_mw is None else plan.pipe_loss_mw)
    columns = (cells["has_gas"].to_numpy(bool), dispatched, backup_mw, loss_mw)
    return [BoilerDuty(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
