"""One group's dispatch in one window: what the plan, the redispatch and the accounts all work on."""

from dataclasses import replace

import numpy as np

from hyflow.errors import InfeasibleError
from hyflow.hub.arrays import Dispatch, HubParameters, State, device_draw_mw, state_after
from hyflow.model.base import Floats, Ints
from hyflow.model.system import System
from hyflow.simulation.hub_groups import HubGroup
from hyflow.simulation.market.bidding import Bidding
from hyflow.simulation.market.planner import Plan, Request
from hyflow.simulation.market.price_forecast import with_price_shift


class GroupDispatch:
    """Steps count from the window's `start`. `true` covers the steps that are carried out, `planned_on` the
    whole horizon. Both have the devices' full range. The redispatch changes `dispatch` in place."""

    def __init__(
        self,
        system: System,
        group: HubGroup,
        bidding: Bidding,
        start: int,
        true: HubParameters,
        planned_on: HubParameters,
        state: State,
    ) -> None:
        self._system, self._start = system, start
        self.group, self.bidding, self.true, self.planned_on, self.state = group, bidding, true, planned_on, state
        self.bid = bidding.without_reserve(planned_on)
        """What plans are made on: the range that is offered to the market, and committed plants' schedules."""
        self.dispatch = Dispatch.idle(true)
        self.schedule = self.dispatch
        """The market schedule, as far as it was planned. Redispatch leaves it as it is."""
        self.start_cost_eur: Floats = np.zeros_like(self.dispatch.input_mw)
        """[sub-hub, converter, step]: the starts of the market schedule."""
        self.unrationed_mw = planned_on.max_input
        """The converters' `max_input` over the horizon, without gas rations."""
        self.for_band: HubParameters | None = None
        """In place of `true`, if its band may lean on the boilers of a heat network's other cells."""
        self.relaxed = np.zeros(true.steps)
        """By step, the plans made then that could not reach their stores' final level."""
        self.residual_mw: Floats | None = None
        """[sub-hub, step]: the load that the stores follow, if they are under the own-load rule."""

    def request(self, sub_hubs: Ints | slice, first: int, end: int | None = None) -> Request:
        """A request for a plan of these sub-hubs from step `first` on. It is wanted up to `end`, or the window's."""
        end, state = end or self.true.steps, self.state_at(first)
        parameters = self.bidding.at_level(self.bid.during(first, self.bid.steps), state)
        residual_mw = None if self.residual_mw is None else self.residual_mw[:, first:end]
        return Request(parameters, state, end - first, residual_mw).take(sub_hubs)

    def reprice(self, shift: Floats) -> None:
        """Add the market's response [step of the horizon] to the price of electricity."""
        self.true = with_price_shift(self.true, shift[: self.true.steps])
        self.planned_on = with_price_shift(self.planned_on, shift)
        self.bid = self.bidding.without_reserve(self.planned_on)

    def adopt_schedule(self, plan: Plan, start_cost_eur: Floats) -> None:
        """Follow the market schedule. Committed plants keep to it in any later plan of this window."""
        self.adopt(plan, np.arange(len(self.group)), 0)
        self.schedule = plan.dispatch
        self.start_cost_eur = start_cost_eur[..., : self.true.steps]
        if (committed := self.bidding.committed[..., None]).any():
            input_mw = plan.dispatch.input_mw
            low_mw, high_mw = (np.where(committed, input_mw, mw) for mw in (self.bid.min_input, self.bid.max_input))
            self.bid = replace(self.bid, min_input=low_mw, max_input=high_mw)

    def adopt(self, plan: Plan, sub_hubs: Ints, first: int) -> None:
        """These sub-hubs follow a new plan from step `first` on."""
        self.require(plan, sub_hubs, first)
        self.dispatch.put(sub_hubs, first, plan.dispatch)
        self.relaxed[first] += plan.relaxed.sum()

    def require(self, plan: Plan, sub_hubs: Ints, first: int) -> None:
        """Raise an InfeasibleError, with the reason, if one of these sub-hubs has no plan from step `first` on."""
        if plan.failed.any():
            raise InfeasibleError(self._why_not(int(sub_hubs[plan.failed.argmax()]), first))

    def _why_not(self, sub_hub: int, first: int) -> str:
        from hyflow.hub.infeasibility.diagnosis import diagnose  # linopy is slow to import

        system, request = self._system, self.request(slice(sub_hub, sub_hub + 1), first)
        step = system.index[1] - system.index[0]

        def when(later: int) -> str:
            return f"{(system.index[self._start + first] + later * step).tz_convert(system.timezone):%Y-%m-%d %H:%M}"

        why = diagnose(self.group.batch.hubs[sub_hub], request.parameters, request.state, when=when)
        what = "cell" if self.group.structure.network is None else "district-heat network of"
        return f"The {what} {system.cells[self.group.cells[sub_hub]].name} has no plan from {when(0)}: {why}"

    def level_at(self, step: int) -> Floats:
        """[sub-hub, store, 1] at the step's start."""
        return self.dispatch.level_mwh[..., step - 1 : step] if step else self.state.level_mwh

    def state_at(self, step: int) -> State:
        if step == 0:
            return self.state
        state = state_after(self.state, self.dispatch.during(0, step), self.group.structure.step_hours)
        if (committed := self.bidding.committed[..., None]).any():
            # The next schedule joins this one. A plant that redispatch has held down pays for no further start.
            scheduled_mw = self.bid.max_input[..., step - 1 : step]
            state = replace(state, previous_input_mw=np.where(committed, scheduled_mw, state.previous_input_mw))
        return state

    def device_power_mw(self, first: int, end: int, scheduled: bool = False) -> Floats:
        """[sub-hub · device, step]: the electricity that each device draws, or was `scheduled` to."""
        electricity = self.group.structure.electricity
        assert electricity is not None
        dispatch = self.schedule if scheduled else self.dispatch
        draw = device_draw_mw(self.planned_on.during(first, end), dispatch.during(first, end), electricity)
        return draw.reshape(-1, end - first)
