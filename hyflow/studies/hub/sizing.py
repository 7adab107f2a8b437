"""How many units of each device with `invest` to build: chosen once, knowing the whole period."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hyflow.errors import InfeasibleError
from hyflow.hub.arrays import HubParameters, State, step_costs_eur
from hyflow.hub.batch import Batch
from hyflow.hub.infeasibility.diagnosis import diagnose
from hyflow.hub.infeasibility.messages import amount
from hyflow.hub.lp.investment import LARGEST_UNITS, MAX_UNITS, UNIT_COST, Investment
from hyflow.hub.lp.sizing import MAX_SEARCHED_DECISIONS, Sizes, optimal_sizes, without_least_powers
from hyflow.hub.lp.solver import NoFeasibleDispatch
from hyflow.io.limits import check_count
from hyflow.io.text import some
from hyflow.model.base import Floats, Note
from hyflow.settings.case import Case
from hyflow.studies.hub.dispatch import MAX_SIZED_ELEMENT_STEPS, CaseDispatch, appliance_schedule, check_plan_size
from hyflow.studies.hub.strategies import strategies, with_strategies
from hyflow.units import HOURS_PER_YEAR, format_hours

_UNPROVEN_GAP = 0.002
"""The `gap` of the operation after a search for sizes that was cut short. The last of a proof takes minutes."""


@dataclass(frozen=True, eq=False)
class Sizing:
    case: Case
    """The case as built: each device with `invest` is as large as all its units."""
    units: dict[str, float]
    planned_cost_eur: float
    """What the period costs, with the units, if it is operated as the sizing planned it."""
    gap_eur: float
    """By how much, at most, other sizes could lower that."""
    departures: tuple[str, ...]
    """In what the operation that was planned differs from the case's own."""

    @property
    def invest_eur(self) -> dict[str, float]:
        """What each device's units cost over the period."""
        years = _years(self.case)
        return {name: self.units[name] * terms.eur_per_year * years for name, terms in self.case.investments.items()}

    def built(self, name: str) -> dict[str, float]:
        """A device's size. Of a limit that changes in time, it is the largest value."""
        settings = self.case.settings
        sizes: dict[str, Any]
        if (store := settings.storages.get(name)) is not None:
            sizes = {"capacity_mwh": store.capacity, "max_charge_mw": store.max_charge}
            sizes["max_discharge_mw"] = store.max_discharge
        else:
            device = settings.converters[name]
            sizes = {"max_input_mw": device.max_input}
            sizes |= {f"max_{carrier}_out_mw": ratio * device.max_input for carrier, ratio in device.outputs.items()}
        return {key: float(np.max(size)) for key, size in sizes.items()} | {"invest_eur": self.invest_eur[name]}

    def notes(self, operation: CaseDispatch) -> list[Note]:
        texts = [
            f"{name} is built to its max_units of {terms.max_units:g}; more might pay."
            for name, terms in self.case.investments.items()
            if terms.max_units and self.units[name] >= terms.max_units * (1 - 1e-9)
        ]
        if _years(self.case) < 0.99:
            period = format_hours(self.case.settings.steps * self.case.settings.step)
            texts.append(f"The case covers {period}, so the sizes suit a year that repeats this period.")
        if self.departures:
            texts.append(
                f"The sizes were chosen {' and '.join(self.departures)}, for {self.planned_cost_eur:,.2f} EUR. "
                "cost_eur is that of operating them as the case says, for which other sizes may be better."
            )
        if self.gap_eur:
            texts.append(
                "The sizes are not proven optimal, since steps need a choice between on and off, charging and "
                f"discharging, or buying and selling. Other sizes could save {self.gap_eur:,.2f} EUR at most."
            )
        for (name, store), level_mwh in zip(
            self.case.hub.storages.items(), operation.dispatch.level_mwh[0], strict=True
        ):
            if name in self.units and (used_mwh := store.initial_level - level_mwh[-1]) > 1e-6:
                paid = store.final_value is not None
                texts.append(
                    f"{name} ends {amount(used_mwh, 'MWh')} below the initial_level that its units bring, and cost_eur "
                    "does not hold that energy."
                    + ("" if paid else " It may be what pays for them; `final_level: initial` rules that out.")
                )
        return [Note("sizing", text) for text in texts]


def size(case: Case) -> Sizing:
    """Size a case's devices. Raises InfeasibleError, with the reason, if no sizes are feasible."""
    settings, terms = case.settings, case.investments
    elements = len(settings.carriers) + len(case.devices) + len(settings.appliances)
    check_count(case.source, settings.steps * elements, MAX_SIZED_ELEMENT_STEPS, "steps times elements to size over")
    check_plan_size(case)
    optimised = _ruled_by_sizes(case)
    largest_units = {name: invest.max_units or 1.0 for name, invest in terms.items()}
    largest = _on_the_market(case.built(largest_units), optimised)
    parameters, state = _parameters(largest)
    parameters = replace(parameters, extra=_terms(case, largest_units, parameters, state))
    schedule = appliance_schedule(case)[0]
    parameters = schedule.limits(parameters)
    if settings.first_exchange is not None:
        parameters = parameters.pinned(np.array([[settings.first_exchange]]))
    investment = Investment(tuple(i for i, name in enumerate(case.devices) if name in terms))
    try:
        sizes = optimal_sizes(parameters, state, investment, schedule.extensions, settings.gap)
    except NoFeasibleDispatch:
        raise InfeasibleError(_why_infeasible(_on_the_market(case, optimised))) from None
    units = dict(zip(terms, sizes.units.tolist(), strict=True))
    built = case.built(units)
    if sizes.cut_short and settings.gap < _UNPROVEN_GAP:
        text = f"As the search for sizes was cut short, their operation is optimal to {_UNPROVEN_GAP:.1%} of turnover."
        eased = built.settings.model_copy(update={"gap": _UNPROVEN_GAP})
        built = replace(built, settings=eased, notes=(*built.notes, Note("sizing", text)))
    sizing = Sizing(built, units, 0.0, sizes.gap_eur, _departures(case, sizes, optimised))
    running_eur = float(step_costs_eur(parameters, sizes.dispatch).sum())
    return replace(sizing, planned_cost_eur=running_eur + sum(sizing.invest_eur.values()))


def _years(case: Case) -> float:
    return case.settings.steps * case.settings.step / HOURS_PER_YEAR


def _parameters(case: Case) -> tuple[HubParameters, State]:
    batch = Batch([case.hub], case.settings.step)
    parameters = with_strategies(case, batch.parameters(0, case.settings.steps), batch.initial_state)
    return parameters, batch.initial_state


def _terms(case: Case, largest_units: dict[str, float], largest: HubParameters, state: State) -> dict[str, Floats]:
    """The investment's parameters. A store with a terminal value pays that for the content that its units bring."""
    names, terms = [*case.settings.converters, *case.settings.storages], case.investments
    units = np.array([largest_units.get(name, 1.0) for name in names])
    cost_eur = np.array([terms[name].eur_per_year * _years(case) if name in terms else 0.0 for name in names])
    value, level_mwh = largest.final_value[0, :, -1], state.level_mwh[0, :, 0]
    below_mwh = np.minimum(level_mwh, largest.final_target[0, :, -1])
    worth_eur = value * level_mwh + np.abs(value) * largest.final_spread[0, :, 0] * (2 * below_mwh - level_mwh)
    stores = slice(len(case.settings.converters), None)
    cost_eur[stores] += worth_eur / units[stores]
    most = np.array([terms[name].max_units if name in terms else 1.0 for name in names])
    return {LARGEST_UNITS: units[None], MAX_UNITS: most[None], UNIT_COST: cost_eur[None]}


def _ruled_by_sizes(case: Case) -> list[str]:
    """The devices under the own-load rule, if what the rule does may depend on the sizes."""
    chosen = strategies(case)
    if all(chosen[name] == "market" for name in case.investments):
        return []
    return [name for name, strategy in chosen.items() if strategy == "own_load"]


def _on_the_market(case: Case, names: list[str]) -> Case:
    return case.with_devices({name: case.devices[name].model_copy(update={"strategy": "market"}) for name in names})


def _departures(case: Case, sizes: Sizes, optimised: list[str]) -> tuple[str, ...]:
    settings, found = case.settings, []
    if settings.horizon and case.steps_in(settings.horizon) < settings.steps:
        found.append("with perfect foresight of the whole period")
    if optimised:
        found.append(f"with {some(optimised)} on the market")
    if sizes.relaxed:
        found.append(
            "without least powers, minimum times and whole runs of appliances "
            f"(the case has more than {MAX_SEARCHED_DECISIONS} on/off decisions)"
        )
    return tuple(found)


def _why_infeasible(case: Case) -> str:
    """No sizes are feasible, so the largest are not either. Say what is in their way."""
    largest = case.built({name: terms.max_units for name, terms in case.investments.items()})
    parameters, state = _parameters(largest)
    if parameters.steps > MAX_SEARCHED_DECISIONS:
        parameters = without_least_powers(parameters)
    schedule = appliance_schedule(case)[0]
    reason = diagnose(
        largest.hub,
        schedule.limits(parameters),
        state,
        schedule.extensions,
        first_exchange=case.settings.first_exchange,
        when=case.when,
    )
    names = some(list(case.investments))
    return f"{case.source}: no sizes up to max_units are feasible. With {names} at max_units:\n{reason}"
