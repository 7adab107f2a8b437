"""One group of sub-hubs as a party to the market: its plan so far, and what it would rather do at another price."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters, step_costs_eur
from hyflow.hub.fast.merit_order import fits_merit_order
from hyflow.hub.fast.unit_commitment import commit
from hyflow.hub.tranches import markup_eur_per_h, with_price_impact
from hyflow.model.base import Floats
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.market.planner import Plan, Request
from hyflow.simulation.market.price_forecast import with_price_shift

Planner = Callable[[Sequence[Request]], list[Plan]]


@dataclass(frozen=True, eq=False)
class GroupSchedule:
    """A plan of a group, with the starts of its committed plants."""

    plan: Plan
    start_cost_eur: Floats
    """[sub-hub, converter, step]"""

    @classmethod
    def without_starts(cls, plan: Plan) -> "GroupSchedule":
        return cls(plan, np.zeros_like(plan.dispatch.input_mw))


def schedule(
    operation: GroupDispatch, request: Request, planner: Planner, relaxed: Plan | None = None
) -> GroupSchedule:
    """The least-cost plan for a request, with unit commitment. `relaxed` is the plan without it, if already made."""
    bidding, sub_hubs = operation.bidding, np.arange(len(operation.group))
    plan = relaxed or planner([request])[0]
    operation.require(plan, sub_hubs, 0)
    if not bidding.committed.any():
        return GroupSchedule.without_starts(plan)
    held, start_cost_eur = commit(
        request.parameters, request.state, plan.dispatch, bidding.committed, bidding.inertia, operation.unrationed_mw
    )
    (plan,) = planner([replace(request, parameters=held)])
    operation.require(plan, sub_hubs, 0)
    return GroupSchedule(plan, start_cost_eur)


class Trader:
    """A group's schedule over the whole horizon, while the price is being found."""

    def __init__(self, operation: GroupDispatch, request: Request, first: GroupSchedule, planner: Planner) -> None:
        self.operation, self._request, self._planner = operation, request, planner
        structure = request.parameters.structure
        self._electricity = structure.electricity
        self._is_store = len(structure.carriers) == len(structure.storages) == 1 and not structure.flexible_loads
        lossy = [store for store in structure.storages if not store.lossless]
        self.is_divisible = (
            fits_merit_order(structure) and not operation.bidding.committed.any() and (self._is_store or not lossy)
        )
        """Whether any blend of two schedules can be carried out. Otherwise a sub-hub takes one or the other."""
        self.schedule = first

    @property
    def range_mw(self) -> Floats:
        """[sub-hub]: how far the draw of each store of electricity can swing; zero for other sub-hubs."""
        n = self._request.parameters
        return (n.max_charge + n.max_discharge)[:, 0].max(axis=-1) if self._is_store else np.zeros(len(n))

    def draw_mw(self, schedule: GroupSchedule) -> Floats:
        """[sub-hub, step]"""
        return schedule.plan.dispatch.exchange_mw[:, self._electricity]

    def cost_eur(self, schedule: GroupSchedule) -> Floats:
        """[sub-hub]: all that a plan minimises, with electricity at the reference price."""
        n, dispatch = self._request.parameters, schedule.plan.dispatch
        per_hour = markup_eur_per_h(n, dispatch.storage_mw).sum(axis=1) + (dispatch.unserved_mw * n.shortage_price).sum(
            1
        )
        running = step_costs_eur(n, dispatch) + per_hour * n.structure.step_hours + schedule.start_cost_eur.sum(axis=1)
        level, value = dispatch.level_mwh[..., -1], n.final_value[..., -1]
        off_target = np.abs(level - np.maximum(n.final_target[..., -1], 0))
        return running.sum(axis=1) - (value * level - np.abs(value) * n.final_spread[..., -1] * off_target).sum(axis=1)

    def at_price(self, parameters: HubParameters, shift: Floats, slope: Floats) -> HubParameters:
        """With `shift` [step] on the price. Stores of electricity also foresee that leaving their schedule moves the
        price by `slope` [step] for each MW, if the group's other stores do likewise in proportion to their size."""
        parameters, range_mw = with_price_shift(parameters, shift), self.range_mw
        if not range_mw.any():
            return parameters
        impact = (range_mw.sum() / np.maximum(range_mw, 1e-9))[:, None, None] * slope
        return with_price_impact(parameters, impact, self.schedule.plan.dispatch.storage_mw)

    def propose(self, shift: Floats, slope: Floats) -> GroupSchedule:
        """The group's best answer to a price."""
        request = replace(self._request, parameters=self.at_price(self._request.parameters, shift, slope))
        return schedule(self.operation, request, self._planner)

    def move(self, proposal: GroupSchedule, shares: Floats) -> None:
        """Each sub-hub goes its share of the way to the proposal."""
        n, old, new = self._request.parameters, self.schedule, proposal
        weight = shares[:, None, None]
        blend = Dispatch.blend(old.plan.dispatch, new.plan.dispatch, weight)
        if self._is_store:
            # Between charging and discharging a blend would waste energy. The store draws what its level takes.
            gains = [n.level_gain_mw(plan.dispatch.storage_mw) for plan in (old.plan, new.plan)]
            gain_mw = gains[0] + weight * (gains[1] - gains[0])
            power_mw = n.net_charge_mw(gain_mw)
            blend = replace(blend, storage_mw=power_mw, exchange_mw=n.load + power_mw)
        start_cost_eur = old.start_cost_eur + weight * (new.start_cost_eur - old.start_cost_eur)
        self.schedule = GroupSchedule(replace(old.plan, dispatch=blend), start_cost_eur)
