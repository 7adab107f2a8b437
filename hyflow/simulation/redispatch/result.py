"""What the redispatch did in a window, counted once: the final operation less the market schedule."""

from dataclasses import dataclass

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters, step_costs_eur
from hyflow.hub.tranches import markup_eur_per_h
from hyflow.model.base import Floats
from hyflow.model.system import System
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.redispatch.causes import Use

_ROUNDING_MW = 1e-7


@dataclass(frozen=True, eq=False)
class RedispatchResult:
    """The last axis is the step."""

    curtailed_mw: Floats
    """[feed, step]"""
    redispatch_mw: Floats
    """[cell, step]: how much more its devices draw than the market scheduled."""
    border_shift_mw: Floats
    shift_deg: Floats
    """[phase shifter, step]"""
    price_shift: Floats
    """[bus, step]: nodal less market price."""
    shares_by_cause: Floats
    """[use, branch, step], as `Causes.shares` gives them."""
    cost_eur_per_h: Floats
    overload_mw: Floats
    """What could not be relieved, summed over branches."""
    set_point_error_mw: Floats
    """The most by which a moved sub-hub misses what the redispatch asked of it."""
    look_ahead_failed: Floats

    @classmethod
    def none(cls, system: System, feeds: int, steps: int) -> "RedispatchResult":
        """No redispatch, to be filled in."""
        grid = system.power
        return cls(
            curtailed_mw=np.zeros((feeds, steps)),
            redispatch_mw=np.zeros((len(system.cells), steps)),
            border_shift_mw=np.zeros((len(grid.border_names), steps)),
            shift_deg=np.zeros((len(grid.branches.phase_shifters), steps)),
            price_shift=np.zeros((len(grid.bus_names), steps)),
            shares_by_cause=np.zeros((len(Use), len(grid.branch_names), steps)),
            cost_eur_per_h=np.zeros(steps),
            overload_mw=np.zeros(steps),
            set_point_error_mw=np.zeros(steps),
            look_ahead_failed=np.zeros(steps),
        )

    def count(self, operation: GroupDispatch) -> Floats:
        """Add what a group's final operation differs by, and what that costs. Gives the MW [sub-hub, step]."""
        schedule = operation.schedule.during(0, operation.true.steps)
        move_mw = (operation.dispatch.exchange_mw - schedule.exchange_mw)[:, operation.group.structure.electricity]
        move_mw[np.abs(move_mw) < _ROUNDING_MW] = 0.0
        if move_mw.any():
            self.redispatch_mw[:] += operation.group.to_cell @ move_mw
            n = operation.bidding.for_redispatch(operation.true, schedule)
            self.cost_eur_per_h[:] += _cost_eur_per_h(n, operation.dispatch, schedule, np.abs(move_mw))
        return move_mw


def _cost_eur_per_h(n: HubParameters, final: Dispatch, schedule: Dispatch, moved_mw: Floats) -> Floats:
    """[step] What each sub-hub loses over the window, spread over the steps like the power `moved_mw`.

    What its stores hold at the end is worth what the schedule says. A sub-hub that gains costs nothing.
    """
    hours = n.structure.step_hours

    def net_cost_eur(dispatch: Dispatch) -> Floats:
        running = step_costs_eur(n, dispatch) + markup_eur_per_h(n, dispatch.storage_mw).sum(axis=1) * hours
        return running.sum(axis=1) - (schedule.level_value * dispatch.level_mwh)[..., -1].sum(axis=1)

    loss_eur = np.maximum(net_cost_eur(final) - net_cost_eur(schedule), 0.0)
    return (loss_eur / np.maximum(moved_mw.sum(axis=1), _ROUNDING_MW)) @ moved_mw / hours
