"""The operation of a case over its period: in one plan, or in a rolling horizon."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hyflow.errors import InfeasibleError, InputError
from hyflow.hub.appliances.schedule import Schedule
from hyflow.hub.appliances.windows import AppliancePeriod
from hyflow.hub.arrays import Dispatch, HubParameters, State
from hyflow.hub.batch import Batch
from hyflow.hub.infeasibility.diagnosis import diagnose
from hyflow.hub.infeasibility.messages import amount
from hyflow.hub.lp.model_builder import Extension
from hyflow.hub.lp.solver import NoFeasibleDispatch, solve
from hyflow.hub.rolling import roll
from hyflow.hub.terminal_value import with_soft_final_levels, with_terminal_values
from hyflow.model.base import Floats, Note
from hyflow.settings.case import Case
from hyflow.studies.hub.strategies import with_strategies
from hyflow.units import format_hours

MAX_PLAN_ELEMENT_STEPS = 300_000
"""Steps times elements in one plan. This limit and the next two are assumed."""
MAX_SIZED_ELEMENT_STEPS = 600_000
"""The same for a case with `invest`, which is sized in one plan."""
MAX_PLAN_SWITCHING_STEPS = 2_000
"""Steps times the elements that switch on and off, in one plan."""


@dataclass(frozen=True, eq=False)
class CaseDispatch:
    """One hub's arrays over the whole period."""

    parameters: HubParameters
    """The parameters, with the devices' own limits whatever their strategy, and the appliances' power in the load."""
    state: State
    dispatch: Dispatch
    appliance_mw: dict[str, Floats]
    windows: int
    notes: tuple[Note, ...]


def operate(case: Case) -> CaseDispatch:
    """Dispatch a case. Raises InfeasibleError, with the reason, if a horizon has no feasible dispatch.

    If appliances get stuck in a horizon that is shorter than their windows, it is lengthened to hold these.
    """
    settings, horizon = case.settings, _horizon(case)
    replan_every = case.steps_in(settings.replan_every) if settings.replan_every else max(horizon // 2, 1)
    check_plan_size(case)
    try:
        return _operate(case, horizon, replan_every)
    except InfeasibleError as error:
        jobs = appliance_schedule(case)[0].windows.values()
        longest = max((int((job.closes - job.opens).max(initial=0)) for job in jobs), default=0)
        if not longest or (longer := min(longest + replan_every, settings.steps)) <= horizon:
            raise
        lengthened = replace(case, settings=settings.model_copy(update={"horizon": longer * settings.step}))
        try:
            check_plan_size(lengthened)
        except InputError:
            raise error from None
    result = _operate(case, longer, replan_every)
    text = f"The horizon left an appliance's job undone, and was lengthened to {format_hours(longer * settings.step)}."
    return replace(result, notes=(*result.notes, Note("case", text)))


def _operate(case: Case, horizon: int, replan_every: int) -> CaseDispatch:
    settings = case.settings
    batch = Batch([case.hub], settings.step)
    parameters, state = batch.parameters(0, settings.steps), batch.initial_state
    planner = _Planner(case, with_strategies(case, parameters, state))
    schedule, notes = appliance_schedule(case)
    windows = list(
        roll(planner.parameters_at, state, settings.steps, horizon, replan_every, schedule, planner=planner.plan)
    )
    dispatch = Dispatch.join([window.done for window in windows], axis=-1)
    appliance_mw = {
        name: np.concatenate([window.appliance_mw[name] for window in windows]) for name in settings.appliances
    }
    load = parameters.over_steps(parameters.load)
    for power in appliance_mw.values():
        load[0, parameters.structure.electricity] += power
    notes += planner.shortfalls(dispatch)
    return CaseDispatch(replace(parameters, load=load), state, dispatch, appliance_mw, len(windows), tuple(notes))


def _horizon(case: Case) -> int:
    settings = case.settings
    return min(settings.steps, case.steps_in(settings.horizon)) if settings.horizon else settings.steps


def check_plan_size(case: Case) -> None:
    """Refuse a case whose plans would be too long."""
    settings, horizon = case.settings, _horizon(case)
    switching = len(settings.appliances) + sum(
        bool(converter.min_stable_input) for converter in settings.converters.values()
    )
    switching += sum(bool(store.min_charge or store.min_discharge) for store in settings.storages.values())
    elements = len(settings.carriers) + len(case.devices) + len(settings.appliances)
    element_steps = MAX_SIZED_ELEMENT_STEPS if case.investments else MAX_PLAN_ELEMENT_STEPS
    most = min(element_steps // elements, MAX_PLAN_SWITCHING_STEPS // switching if switching else horizon)
    if horizon > most:
        raise InputError(
            f"{case.source}: one plan would have {horizon:,} steps, and the limit for this hub is {most:,}. "
            "Plan in a rolling horizon, such as `horizon: 48h`."
        )


def appliance_schedule(case: Case) -> tuple[Schedule, list[Note]]:
    """The appliances' jobs over the period, none of them begun."""
    settings, notes = case.settings, []
    period = (
        AppliancePeriod(settings.steps, settings.step)
        if case.start is None
        else AppliancePeriod(settings.steps, settings.step, case.start)
    )
    try:
        schedule = Schedule(settings.appliances, period, in_time=_horizon(case) < settings.steps)
    except InfeasibleError as error:
        raise InfeasibleError(f"{case.source}: {error}") from None
    if case.start is None and any(appliance.daily for appliance in settings.appliances.values()):
        notes.append(Note("case", "The case has no start, so daily windows count from a Monday at 00:00."))
    for name, windows in schedule.windows.items():
        if not len(windows.opens):
            notes.append(Note("case", f"No window of appliances.{name} lies wholly in the period, so it has no job."))
    return schedule, notes


@dataclass(frozen=True)
class _Planner:
    case: Case
    whole: HubParameters

    def parameters_at(self, start: int, steps: int) -> HubParameters:
        return self.whole.during(start, start + steps)

    def plan(self, start: int, parameters: HubParameters, state: State, extensions: tuple[Extension, ...]) -> Dispatch:
        pin = self.case.settings.first_exchange if start == 0 else None
        stop, rolling = start + parameters.steps, parameters.steps < self.whole.steps
        if stop < self.whole.steps:
            parameters = replace(with_terminal_values(parameters, state), least_final_level=self._within_reach(stop))
        pinned = parameters if pin is None else parameters.pinned(np.array([[pin]]))
        with suppress(NoFeasibleDispatch):
            return solve(pinned, state, extensions, self.case.settings.gap)
        if rolling:
            # An earlier horizon could not see what the final levels would take. Come as near to them as can be.
            parameters = parameters.free_at_end()
            with suppress(NoFeasibleDispatch):
                return solve(
                    with_soft_final_levels(pinned, pinned.least_final_level), state, extensions, self.case.settings.gap
                )
        reason = diagnose(
            self.case.hub,
            parameters,
            state,
            extensions,
            first_exchange=pin,
            when=lambda step: self.case.when(start + step),
        )
        if start:
            reason += f"\nThis is the plan made in {self.case.when(start)}. A longer horizon may prepare for it."
        raise InfeasibleError(f"{self.case.source}: {reason}")

    def _within_reach(self, stop: int) -> Floats:
        """The least levels at `stop` from which charging at full power still reaches the final ones."""
        n = self.whole.during(stop, self.whole.steps)
        gain_mwh = (n.level_gain_mw(n.max_charge) + n.inflow) * n.structure.step_hours
        reach_mwh = (gain_mwh * n.kept ** np.arange(n.steps)[::-1]).sum(axis=-1, keepdims=True)
        needed = np.maximum(n.least_final_level - reach_mwh, 0) / np.maximum(n.kept**n.steps, 1e-12)
        return np.minimum(needed, self.whole.during(stop - 1, stop).capacity)

    def shortfalls(self, dispatch: Dispatch) -> list[Note]:
        short_mwh = (self.whole.least_final_level - dispatch.level_mwh[..., -1:])[0, :, 0]
        return [
            Note(
                "shortfall", f"storages.{name} ends {amount(short, 'MWh')} below its final_level. Try a longer horizon."
            )
            for name, short in zip(self.case.hub.storages, short_mwh, strict=True)
            if short > 1e-7
        ]
