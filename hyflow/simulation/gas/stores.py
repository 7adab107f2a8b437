"""Gas stores in a shortage: they keep to their plan as far as the grid and their level allow."""

from dataclasses import replace

import numpy as np

from hyflow.hub.limits import storage_range
from hyflow.model.base import Floats, Ints
from hyflow.simulation.gas import order
from hyflow.simulation.gas.programme import Bounds, StepProgramme
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.hub_groups import HubGroup


def is_gas_store(group: HubGroup) -> bool:
    return group.gas is not None and len(group.structure.carriers) == len(group.structure.storages) == 1


class GasStores:
    """One group's stores, on their way through a window. Arrays are [sub-hub]."""

    def __init__(self, operation: GroupDispatch, rated_mw: Floats) -> None:
        """`rated_mw` [sub-hub, step] is what each can give in a shortage."""
        self.operation, n = operation, operation.true
        self._parameters = replace(n, max_discharge=np.maximum(n.max_discharge, rated_mw[:, None]))
        self._level_mwh, self._done = operation.state.level_mwh, operation.dispatch.copy()
        most_mwh = (
            n.over_steps(self._parameters.max_discharge / n.discharge_efficiency).sum(axis=-1) * n.structure.step_hours
        )
        self.is_ample = ((self._level_mwh - n.min_level).min(axis=-1) > most_mwh)[:, 0]
        """Whether it lasts the window, whatever it gives."""

    def enter(self, programme: StepProgramme, rows: Ints) -> None:
        """A store's net charge is the sum of three columns. `rows` are those of the net charge by cell."""
        emptiness = 1 - self._level_mwh[:, 0] / np.maximum(self._parameters.capacity[:, 0], 1e-9)
        giving = np.where(self.is_ample[:, None], order.STORES * (1 + emptiness), order.LAST_OF_STORES)
        costs = np.broadcast_arrays(-giving, -order.STORES_PLAN, order.STORES_PLAN)
        self._columns = programme.columns(0.0, 0.0, np.array(costs))
        programme.add(rows[self.operation.group.cells], self._columns, 1.0)

    def look_at(self, step: int) -> Floats:
        """Go to the next step. Gives the planned net charge, as far as the level allows."""
        self._step, self._now = step, self._parameters.during(step, step + 1)
        self._least_mw, self._most_mw = (mw[:, 0, 0] for mw in storage_range(self._now, self._level_mwh))
        self.planned_mw = np.clip(self.operation.dispatch.storage_mw[:, 0, step], self._least_mw, self._most_mw)
        return self.planned_mw

    def bounds(self) -> Bounds:
        """Giving more than planned, charging as planned, and going beyond the plan."""
        giving_mw, nothing = np.minimum(self.planned_mw, 0), np.zeros_like(self.planned_mw)
        least_mw = np.array([np.minimum(self._least_mw, 0), np.maximum(self._least_mw, 0), nothing])
        return (
            self._columns,
            least_mw,
            np.array([giving_mw, self.planned_mw - giving_mw, self._most_mw - self.planned_mw]),
        )

    def net_charge_mw(self, values: Floats) -> Floats:
        return values[self._columns].sum(axis=0)

    def carry_out(self, storage_mw: Floats) -> None:
        n, power_mw = self._now, storage_mw[:, None, None]
        level_mwh = self._level_mwh * n.kept + n.level_gain_mw(power_mw) * n.structure.step_hours
        self._level_mwh = np.clip(level_mwh, n.min_level, n.capacity)
        at = slice(self._step, self._step + 1)
        self._done.storage_mw[..., at], self._done.level_mwh[..., at] = power_mw, self._level_mwh
        self._done.exchange_mw[..., at] = power_mw + n.load

    def finish(self) -> None:
        """Write the window into the group's dispatch."""
        self.operation.dispatch = self._done
