"""The cost that congestion adds in HyFlow, against that in PyPSA's optimum. Needs the extra `benchmark`.

HyFlow runs in its usual rolling windows, with and without redispatch. PyPSA solves the period in one piece, with and
without the limits of the intact DC grid. Both have the same linear problem:

- Cost is fuel, trade, wear, the markups of rising offers, border shifts and the revenue lost to curtailment. The
  penalties for curtailment and for flow above (1 - margin) · rating are counted apart.
- The period is followed by HyFlow's look-ahead, in which the grid has no limits. Each side pays the least cost of that
  time from the levels that it leaves, so neither gains by emptying a store. After it, short-term stores must hold their
  final level, and seasonal ones are worth the year's plan's value of that moment, which holds in every window.
- Off on both sides: unit commitment, the reservoirs' reserve (its power is taken away), lower basins, the own-load
  rule, price floors and response, phase shifters, outages, N-1 and AC limits.

PyPSA may share a step between charging and discharging, which HyFlow may not. Where it does, its cost is a lower bound.
Each side's added cost is against its own cost without limits. These two differ by what rolling windows lose on the
market; planned in one piece they are equal, which checks the model. Redispatch may win some of that loss back by
chance, which flatters the ratio. `--set horizon=96h --set replan_every=72h` rules this out for three days.
"""

import argparse
import hashlib
import json
import logging
import warnings
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from time import perf_counter

import numpy as np
from pypsa_network import GridNetwork, Outcome

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.hub.arrays import Dispatch, step_costs_eur
from hyflow.hub.tranches import markup_eur_per_h
from hyflow.model.technologies import with_role
from hyflow.simulation.clock import clock_of
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market.planner import Request, plan
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.workers import open_workers

START = date(2019, 1, 21)
"""The first day of the demo week. The Austrian days begin with it too."""


@dataclass(frozen=True)
class Case:
    scenario: str
    days: int
    overrides: tuple[str, ...] = ()


CASES = {
    "demo": Case("demo", 7),
    "austria-2019": Case("austria-2019", 3, ("step=1h",)),
    "austria-2030": Case("austria-2030-fixed-prices", 3, ("step=1h",)),
}


def changed(settings, **values):
    return settings.model_copy(update=values)


def linear_scenario(scenario):
    plants = scenario.plants
    return changed(
        scenario,
        plants=changed(
            plants,
            reservoirs=changed(plants.reservoirs, reserve_share=0.0, lower_basin_hours=None, value_elasticity=0.0),
            thermal=changed(plants.thermal, least_load=0.0, ramp_per_hour=None, start_fuel_hours=0.0),
        ),
        market=changed(scenario.market, price_response=False, price_floors={}),
        clearing=changed(scenario.clearing, secure_from_kv=None, ac_limits=False),
    )


def linear_system(system, reserve_share, last_step):
    """Without phase shifters, outages and the reserve, and with each seasonal store's worth in `last_step`."""
    reservoirs = with_role(system.technologies, "reservoir")

    def linear(store):
        if store.technology in reservoirs:
            share = 1 - reserve_share
            store = replace(store, max_charge=store.max_charge * share, max_discharge=store.max_discharge * share)
        if store.final_value is None:
            return store
        value = system.profiles.evaluate(store.final_value, last_step, 1)
        return replace(store, final_value=float(np.ravel(value)[0]), final_spread=0.0)

    cells = tuple(
        replace(c, hub=replace(c.hub, storages={k: linear(s) for k, s in c.hub.storages.items()}), own_load_devices=())
        for c in system.cells
    )
    branches = replace(system.power.branches, max_shift_deg=0 * system.power.branches.max_shift_deg)
    return replace(system, cells=cells, power=replace(system.power, branches=branches, outages=()))


class Problem:
    """One period of one scenario, as both sides solve it."""

    def __init__(self, name, overrides):
        scenario = load_scenario(name, [*overrides, "heat.dispatch=fixed_shares", "gas.rationing=false"])
        system = build_system(scenario).system
        self.scenario, self.clock = linear_scenario(scenario), clock_of(scenario, system)
        self.look_ahead = self.clock.horizon - self.clock.replan
        if not self.look_ahead or self.clock.steps % self.clock.replan:
            raise SystemExit("The period must be whole windows, and the horizon longer than replan_every.")
        last_step = self.clock.end + self.look_ahead - 1
        self.hubs = HubGroups(linear_system(system, scenario.plants.reservoirs.reserve_share, last_step))

    def least_cost_plans(self, first, states):
        """Each group's dispatch without the grid, in one piece from step `first` to the end of the look-ahead."""
        steps = self.clock.end + self.look_ahead - first
        requests = [
            Request(group.batch.parameters(first, steps), state, steps)
            for group, state in zip(self.hubs.groups, states, strict=True)
        ]
        with open_workers(1) as workers:
            plans = plan(requests, workers)
        if any(planned.failed.any() or planned.relaxed.any() for planned in plans):
            raise SystemExit("A store cannot reach its final level, so the two sides cannot be compared.")
        return [planned.dispatch.without_extra() for planned in plans]

    def device_costs_eur(self, dispatches):
        """The cost of the sub-hubs that draw power, less the worth of what they leave; and that of unserved load."""
        cost_eur, unserved_eur, hours = 0.0, 0.0, self.clock.step_hours
        for group, dispatch in zip(self.hubs.groups, dispatches, strict=True):
            if group.draws_power:
                n = group.batch.parameters(self.clock.first, self.clock.steps + self.look_ahead)
                cost_eur += step_costs_eur(n, dispatch).sum() + markup_eur_per_h(n, dispatch.storage_mw).sum() * hours
                cost_eur -= (n.final_value[..., -1] * dispatch.level_mwh[..., -1]).sum()
                unserved_eur += (n.shortage_price * dispatch.unserved_mw).sum() * hours
        return cost_eur, unserved_eur

    def by_pypsa(self):
        """The optima without and with the grid's limits."""
        steps = self.clock.steps
        return GridNetwork(
            self.hubs, self.clock.first, steps + self.look_ahead, steps, self.scenario.clearing
        ).optimise()


class Simulation:
    """HyFlow's operation: `series` as a run stores them, and each group's `dispatch` up to the look-ahead's end."""

    def __init__(self, problem, redispatch):
        self.problem, hubs, clock = problem, problem.hubs, problem.clock
        scenario = changed(problem.scenario, clearing=changed(problem.scenario.clearing, enabled=redispatch))
        days, windows, states = [], [], hubs.initial_states(clock.first)
        with open_workers(1) as workers:
            horizon = RollingHorizon(hubs, scenario, clock, workers, Stopwatch())
            clear = horizon.market.clear

            def recorded(*arguments, **keywords):  # no stored series has each device's power
                windows.append(clear(*arguments, **keywords))
                return windows[-1]

            horizon.market.clear = recorded
            for first in range(clock.first, clock.end, clock.day):
                arrays, _, states = horizon.day(first, min(first + clock.day, clock.end), states)
                days.append(arrays)
        self.series = {name: np.concatenate([day[name] for day in days], axis=-1) for name in days[0]}
        self.dispatch = [
            Dispatch.join([*(window.operations[group].dispatch for window in windows), after], axis=-1)
            for group, after in enumerate(problem.least_cost_plans(clock.end, states))
        ]
        levels = np.concatenate([d.level_mwh[..., : clock.steps].reshape(-1, clock.steps) for d in self.dispatch])
        assert np.allclose(levels, self.series["storage_level_mwh"]), "the recorded dispatch is not the final one"

    def outcome(self):
        hours, settings = self.problem.clock.step_hours, self.problem.scenario.clearing
        cost_eur, unserved_eur = self.problem.device_costs_eur(self.dispatch)
        curtailed_mwh = self.series["totals.curtailed_mw"] * hours
        shift_mwh, unrelieved_mwh = self.border_shift_mw().sum() * hours, self.overload_mw().sum() * hours
        return Outcome(
            cost_eur + curtailed_mwh @ self.series["totals.electricity_price"] + settings.border_cost * shift_mwh,
            settings.curtailment_penalty * curtailed_mwh.sum()
            + settings.overload_penalty * unrelieved_mwh
            + unserved_eur,
            curtailed_mwh.sum(),
            unrelieved_mwh,
            shift_mwh,
        )

    def overload_mw(self):
        """[step, branch] The DC flow above the limit, worked out anew from the buses' draws."""
        grid = self.problem.hubs.system.power
        flow_mw = DCPowerFlow(grid).flows_mw(self.series["bus_draw_mw"].T, self.series["border_mw"].T)
        return np.maximum(np.abs(flow_mw) - (1 - self.problem.scenario.clearing.margin) * grid.branches.rating_mva, 0)

    def border_shift_mw(self):
        """[step] The least sum of shifts, each from one border to the others, that gives the borders' flows."""
        hubs, clock = self.problem.hubs, self.problem.clock
        grid, total_mw = hubs.system.power, np.zeros(clock.steps)
        islands = DCPowerFlow(grid).islands
        change_mw = self.series["border_mw"] - hubs.fixed(clock.first, clock.steps).transit_mw
        tie_mva = grid.branches.rating_at_buses_mva(len(grid.bus_names))[grid.border_buses]
        most_mw = self.problem.scenario.clearing.max_border_shift * tie_mva
        for island in np.unique(islands.of_border):
            here = islands.of_border == island
            share, change = islands.shares[here, None], change_mw[here]
            # Shifts in proportion to the shares cancel. The least sum has one border at no shift, or at its limit.
            sharing, reach = share[:, 0] > 0, most_mw[here, None] / np.maximum(1 - share, 1e-9)
            common = np.concatenate([(change + side * reach)[sharing] / share[sharing] for side in (-1, 0, 1)])
            shifts = np.abs(common[:, None] * share - change) * (1 - share)
            allowed = (shifts <= most_mw[here, None] + 1e-3).all(axis=1)
            total_mw += np.where(allowed, shifts.sum(axis=1), np.inf).min(axis=0)
        return total_mw


def kept_or_solved(problem, schedule, folder):
    """PyPSA's optima. A file in `folder` serves until the market schedule, the grid or the settings change."""
    if folder is None:
        return problem.by_pypsa()
    grid, settings = problem.hubs.system.power, problem.scenario.clearing
    terms = ["margin", "border_cost", "max_border_shift", "curtailment_penalty", "overload_penalty"]
    inputs = [
        *(schedule.series[name] for name in ("bus_draw_mw", "border_mw", "totals.electricity_price")),
        *(getattr(grid.branches, name) for name in ("from_bus", "to_bus", "x_pu", "rating_mva", "in_service")),
        grid.border_shares,
        [link.x_pu for link in grid.links_abroad],
        [problem.look_ahead, *(getattr(settings, name) for name in terms)],
    ]
    digest = hashlib.sha256(b"".join((np.round(np.array(part, float), 5) + 0.0).tobytes() for part in inputs))
    path = folder / f"{digest.hexdigest()[:16]}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps([asdict(outcome) for outcome in problem.by_pypsa()]))
    return [Outcome(**values) for values in json.loads(path.read_text())]


def ratio(ours, theirs):
    return f"{ours / theirs:.3f}" if theirs > 1 else "none"


def compare(problem, folder):
    begun = perf_counter()
    schedule = Simulation(problem, redispatch=False)
    market, final = schedule.outcome(), Simulation(problem, redispatch=True).outcome()
    simulated = perf_counter()
    free, limited = kept_or_solved(problem, schedule, folder)
    first = problem.clock.first
    one_piece_eur, _ = problem.device_costs_eur(problem.least_cost_plans(first, problem.hubs.initial_states(first)))
    print(
        f"  Without limits PyPSA costs {free.cost_eur:,.0f} EUR. HyFlow costs {one_piece_eur - free.cost_eur:z,.0f} "
        f"more in one piece, and {market.cost_eur - free.cost_eur:z,.0f} more in rolling windows.\n"
        f"  Its market schedule is {market.unrelieved_mwh:,.0f} MWh above the limits."
    )
    heads = ("added EUR", "with penalties", "curtailed MWh", "unrelieved MWh", "shifted MWh")
    print(" " * 8 + "".join(f"{head:>16}" for head in heads))
    added = []
    for name, without, within in (("HyFlow", market, final), ("PyPSA", free, limited)):
        cost_eur = within.cost_eur - without.cost_eur
        added.append((cost_eur, cost_eur + within.penalty_eur))
        energies = (within.curtailed_mwh, within.unrelieved_mwh, within.border_shift_mwh)
        print(f"  {name:6}" + "".join([*(f"{e:z16,.0f}" for e in added[-1]), *(f"{e:z16,.1f}" for e in energies)]))
    print("  Ratio " + "".join(f"{ratio(*pair):>16}" for pair in zip(*added, strict=True)))
    gap_eur = final.cost_eur + final.penalty_eur - limited.cost_eur - limited.penalty_eur
    print(
        f"  With limits and penalties, HyFlow costs {gap_eur:z,.0f} EUR more than the optimum.\n"
        f"  PyPSA charges {limited.simultaneous_mwh:z,.0f} MWh while it discharges. "
        f"HyFlow took {simulated - begun:.0f} s, PyPSA {perf_counter() - simulated:.0f} s.",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--start", type=date.fromisoformat, default=START, help="the first day")
    parser.add_argument("--days", type=int, help="by default 7 for the demo and 3 for Austria")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for both sides")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep PyPSA's results there, and use them again")
    given = parser.parse_args()
    if unknown := [name for name in given.cases if name not in CASES]:
        parser.error(f"{unknown[0]} is no case. There are {', '.join(CASES)}.")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for name in given.cases or CASES:
        case = CASES[name]
        days = given.days or case.days
        print(f"{name}, {days} days from {given.start}", flush=True)
        period = [f"start={given.start}", f"end={given.start + timedelta(days)}"]
        compare(Problem(case.scenario, [*period, *case.overrides, *given.set]), given.keep)


if __name__ == "__main__":
    main()
