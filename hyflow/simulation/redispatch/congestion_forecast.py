"""The congestion forecast: a trial redispatch of the market schedule, hour by hour, and the AC flow that follows it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.congestion import CongestionManagement, StepOffers, StepRedispatch
from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.remedies import Remedies
from hyflow.hub.arrays import period_means
from hyflow.hub.fast.offers import HubSteps, Offers
from hyflow.model.base import Bools, Floats, Ints
from hyflow.model.power import Topology
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.hub_groups import FixedSeries
from hyflow.simulation.redispatch.resources import Resources, step_offers

_LATER_HOURS = 2
"""Beyond the steps that are carried out, a period is this long."""


@dataclass(eq=False)
class ForecastPeriod:
    """An hour or two of the forecast, at the means of its steps."""

    hours: float
    remedies: Remedies
    flow_mw: Floats
    """[branch + 1] under the market schedule."""
    ac: ACCorrection
    """[1, branch]"""
    trial: StepRedispatch | None = None
    """None if no limit is violated."""


def may_be_guided(operation: GroupDispatch) -> Bools:
    """[sub-hub] Whether the look-ahead may plan its stores: not beside a committed plant, nor under own load."""
    suits = bool(operation.group.structure.storages) and operation.residual_mw is None
    return ~operation.bidding.committed.any(axis=1) & suits


class CongestionForecast:
    """Covers the steps of the market schedule. `edges` are the steps at which its periods meet."""

    def __init__(
        self,
        resources: Resources,
        operations: Sequence[GroupDispatch],
        fixed: FixedSeries,
        price: Floats,
        spells: Sequence[tuple[slice, Topology]],
        carried_out: int,
    ) -> None:
        self.resources, self._operations, self.carried_out = resources, operations, carried_out
        hubs, steps = resources.hubs, len(price)
        per_hour = round(1 / hubs.system.step_hours)
        firsts = [*range(0, carried_out, per_hour), *range(carried_out, steps, _LATER_HOURS * per_hour)]
        self.edges: Ints = np.unique([*firsts, *(spell.start for spell, _ in spells), steps])
        self._fixed, self._price = fixed.averaged(self.edges), period_means(price, self.edges)
        self._feed_mw, self._transit_mw = self._fixed.feed_mw, self._fixed.transit_mw
        self._at_buses()
        self._offers: list[list[Offers]] = []
        self._step_offers: dict[int, StepOffers] = {}
        self._curtailable_mw = resources.curtailable_mw(self._feed_mw)
        self.periods: list[ForecastPeriod] = []
        for spell, topology in spells:
            first, end = np.searchsorted(self.edges, [spell.start, spell.stop])
            self._try_redispatch(resources.remedies(topology), range(first, end))

    def _at_buses(self) -> None:
        """[bus, period] The scheduled draw, the generation in it, and the load that draws reactive power."""
        hubs = self.resources.hubs
        self._generation_mw, self._load_mw = hubs.feed_spread @ self._feed_mw, hubs.bus_demand_mw(self._fixed)
        self._draw_mw = self._load_mw - self._generation_mw
        for operation in self._operations:
            if (group := operation.group).draws_power:
                power_mw = period_means(operation.device_power_mw(0, self.edges[-1], scheduled=True), self.edges)
                self._draw_mw += group.device_spread @ power_mw
                self._generation_mw += group.device_spread @ np.maximum(-power_mw, 0)
                self._load_mw += group.device_spread @ (np.maximum(power_mw, 0) * ~group.is_reservoir[:, None])

    def _try_redispatch(self, remedies: Remedies, positions: range) -> None:
        flow_mw = remedies.flows_mw(self._draw_mw[:, positions].T, self._transit_mw[:, positions].T)
        ac, hours = ACCorrection.none(len(flow_mw), flow_mw.shape[1] - 1), self.resources.hubs.system.step_hours
        for row, position in enumerate(positions):
            length = self.edges[position + 1] - self.edges[position]
            self.periods.append(ForecastPeriod(length * hours, remedies, flow_mw[row], ac.take(slice(row, row + 1))))
        if not (remedies.settings.ac_limits or remedies.settings.look_ahead_stores):
            return  # nothing would use the trial
        congestion = CongestionManagement(remedies)
        for row in np.unique(remedies.violated(flow_mw, ac)[0]):
            period = self.periods[positions[row]]
            period.trial = congestion.redispatch(period.flow_mw, period.ac, self.offers(positions[row]))

    def all_offers(self) -> list[list[Offers]]:
        """For each period, the offers of each group that can be redispatched."""
        if not self._offers:
            by_group = [
                self._offers_of(operation) for operation in self._operations if operation.group.is_redispatchable
            ]
            self._offers = [[offers[period] for offers in by_group] for period in range(len(self._price))]
        return self._offers

    def _offers_of(self, operation: GroupDispatch) -> list[Offers]:
        edges, schedule = self.edges, operation.schedule.averaged(self.edges)
        parameters = operation.bidding.for_redispatch(operation.planned_on, operation.schedule).averaged(edges)
        if self.resources.settings.look_ahead_stores:  # a full store can take more, if it makes room in time
            unlimited = np.where(may_be_guided(operation), np.inf, 0.0)[:, None, None]
            parameters = replace(
                parameters, min_level=parameters.min_level - unlimited, capacity=parameters.capacity + unlimited
            )
        hubs, nothing = HubSteps(parameters, self.resources.settings.offer_steps), np.zeros(len(parameters))
        level_mwh = np.concatenate([operation.state.level_mwh, operation.schedule.level_mwh[..., edges[1:-1] - 1]], -1)
        by_period = (
            np.moveaxis(array, -1, 0).copy() for array in (level_mwh, schedule.level_value, hubs.order.point(schedule))
        )
        return [
            hubs.offers(period, level, worth, points, nothing)
            for period, (level, worth, points) in enumerate(zip(*by_period, strict=True))
        ]

    def offers(self, period: int) -> StepOffers:
        """What the resources offer in a period, as if no other were redispatched."""
        if period not in self._step_offers:
            of_groups = [
                step_offers(offers, np.zeros(offers.gain_per_mwh.shape[2:])) for offers in self.all_offers()[period]
            ]
            offers = self.resources.offers(of_groups, self._curtailable_mw[period], self._price[period])
            self._step_offers[period] = offers
        return self._step_offers[period]

    def correct_by_ac_flow(self, solver: ACPowerFlow, positions: Sequence[int]) -> None:
        """Give these periods, all of the solver's grid, the correction that their trial redispatch leaves."""
        resources, periods = self.resources, [self.periods[position] for position in positions]
        remedies = periods[0].remedies
        move_mw = np.zeros((resources.spread.shape[1], len(periods)))
        transit_mw = self._transit_mw[:, positions].T.copy()
        shift_deg = np.zeros((len(periods), len(remedies.grid.branches.phase_shifters)))
        for row, period in enumerate(periods):
            if (trial := period.trial) is not None:
                move_mw[:, row], shift_deg[row] = trial.move_mw[: len(move_mw)], trial.shift_deg
                transit_mw[row] += trial.border_shift_mw
        of_plants_mw, of_loads_mw = (
            resources.spread @ (move_mw * chosen[:, None]) for chosen in (resources.is_plant, ~resources.is_plant)
        )
        draw_mw = (self._draw_mw[:, positions] + of_plants_mw + of_loads_mw).T
        load_mw = self._load_mw[:, positions] + of_loads_mw
        reactive_mvar = self._fixed.reactive_mvar(load_mw, remedies.grid.load_mvar_per_mw, np.array(positions)).T
        generation_mw = np.maximum(self._generation_mw[:, positions] - of_plants_mw, 0).T
        result = solver.solve(draw_mw, reactive_mvar, generation_mw, transit_mw, shift_deg)
        ac = ACCorrection.of(remedies.grid, result, remedies.flow.flows_mw(draw_mw, transit_mw, shift_deg))
        for row, period in enumerate(periods):
            period.ac = ac.take(np.array([row]))

    def period_of(self, steps: Ints | int) -> Ints:
        return np.searchsorted(self.edges, steps, "right") - 1

    def corrections(self, first: int, end: int) -> ACCorrection:
        """[step, branch] for these steps."""
        of_steps = (self.periods[period].ac for period in self.period_of(np.arange(first, end)))
        return ACCorrection(*map(np.concatenate, zip(*of_steps, strict=True)))
