"""Rolling dispatch of the same hubs by HyFlow and by PyPSA, both on one core. Needs the extra `benchmark`.

PyPSA's rolling horizon knows no final level or value, so both sides run without them, and without rising offers and
unit commitment. Building PyPSA's network and compiling HyFlow's models are timed apart, since neither grows with the
period. All heat pumps follow the price.
"""

import argparse
import logging
import warnings
from dataclasses import replace
from time import process_time

import pypsa
from pypsa_network import HubNetwork

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.hub.arrays import state_after, step_costs_eur
from hyflow.simulation.clock import clock_of
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market.planner import Request, plan
from hyflow.simulation.workers import open_workers


def open_ended(system):
    """The same cells, with stores that PyPSA's storage unit can express."""

    def plain(store):
        capacity = float(system.profiles.evaluate(store.capacity).max())
        return replace(
            store, final_level="free", final_value=None, min_level=0.0, capacity=capacity, offer_rise=0.0, bid_fall=0.0
        )

    hubs = [replace(c.hub, storages={name: plain(s) for name, s in c.hub.storages.items()}) for c in system.cells]
    return replace(system, cells=tuple(replace(c, hub=hub) for c, hub in zip(system.cells, hubs, strict=True)))


def by_hyflow(hub_groups, clock, solver_only):
    states, cost_eur = hub_groups.initial_states(clock.first), 0.0
    with open_workers(1) as workers:
        for start in range(clock.first, clock.end, clock.replan):
            steps, keep = (min(length, clock.end - start) for length in (clock.horizon, clock.replan))
            requests = [
                Request(g.batch.parameters(start, steps), s, keep)
                for g, s in zip(hub_groups.groups, states, strict=True)
            ]
            done = list(zip(requests, plan(requests, workers, solver_only), strict=True))
            assert not any(planned.failed.any() for _, planned in done)
            cost_eur += sum(step_costs_eur(r.parameters.during(0, keep), planned.dispatch).sum() for r, planned in done)
            states = [state_after(r.state, planned.dispatch, clock.step_hours) for r, planned in done]
    return cost_eur


def timed(work):
    begun = process_time()
    return work(), process_time() - begun


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="austria-2019")
    parser.add_argument("--start", default="2019-01-21")
    parser.add_argument("--end", default="2019-01-24")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    settings = [f"start={given.start}", f"end={given.end}", "heating.smart_share=1", "heat.dispatch=fixed_shares"]
    scenario = load_scenario(given.scenario, settings)
    system = open_ended(build_system(scenario).system)
    hub_groups, clock = HubGroups(system), clock_of(scenario, system)

    network, built = timed(lambda: HubNetwork(hub_groups, clock.first, clock.steps))
    rolling = {"horizon": clock.horizon, "overlap": clock.horizon - clock.replan, "solver_name": "highs"}
    options = {"io_api": "direct", "solver_options": {"output_flag": False}}
    _, theirs = timed(lambda: network.net.optimize.optimize_with_rolling_horizon(**rolling, **options))
    their_cost = network.cost_eur()
    print(f"{len(system.cells)} cells, {clock.steps} steps; CPU seconds")
    print(f"PyPSA {pypsa.__version__}: {theirs:.1f} s, and {built:.1f} s to build; {their_cost:,.0f} EUR")
    for name, solver_only in (("HiGHS for every store", True), ("default", False)):
        _, cold = timed(lambda only=solver_only: by_hyflow(hub_groups, clock, only))
        cost, ours = timed(lambda only=solver_only: by_hyflow(hub_groups, clock, only))
        print(
            f"HyFlow, {name}: {ours:.2f} s, and {cold - ours:.1f} s to compile; {theirs / ours:.0f} times faster, "
            f"{(theirs + built) / cold:.0f} times with both sides' set-up; "
            f"{cost:,.0f} EUR, {abs(cost / their_cost - 1):.0e} apart"
        )


if __name__ == "__main__":
    main()
