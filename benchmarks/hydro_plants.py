"""For each shipped plant and year: the CPU time of a year's backward pass, and what the dynamic programme loses
against the linear one when nothing is uncertain. For several reservoirs, that includes the loss of solving them
one at a time. Then what the stochastic policy gains on kaunertal where prices and inflows follow its model.
Needs the real data.
"""

import time
from datetime import date

import numpy as np

from hyflow.io.shipped import shipped_names
from hyflow.settings.hydro import load_plant
from hyflow.studies.hydro.bidding.bids import forward_pass, operate_with_foresight
from hyflow.studies.hydro.planner import calibrate, split_horizon
from hyflow.studies.hydro.plant import RecordedPlant, read_site
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.values.linear import best_operation
from hyflow.studies.hydro.values.terminal_value import flat_values
from hyflow.studies.hydro.values.water_values import backward_pass

YEARS = range(2012, 2018)
PATHS = 100


def measure(site: RecordedPlant, year: int) -> str:
    first, stop = date(year, 1, 1), date(year + 1, 1, 1)
    cascade, records, level = split_horizon(site.cascade(first, stop))[0], site.records(first), site.initial_hm3
    past, actual = records[: site.days.position(first)], records[site.days.position(first) : site.days.position(stop)]
    planner = calibrate(past)
    end = flat_values(cascade, planner.prices.level)

    start = time.process_time()
    backward_pass(cascade, outlook_of(cascade.days, planner.prices, planner.inflows), end, level)
    backward_s = time.process_time() - start
    linear = best_operation(cascade, actual.price, actual.inflow_hm3, level, end)
    linear_s = time.process_time() - start - backward_s

    dynamic = operate_with_foresight(cascade, actual.price, actual.inflow_hm3, level, end)
    stored = np.array([end.total_eur(done.level_hm3[-1, 0]) for done in (dynamic, linear)]) - end.total_eur(level)
    earned = stored + [
        done.revenue_eur(actual.price[:, None], site.plant.imbalance_cost)[0] for done in (dynamic, linear)
    ]
    return (
        f"{site.source} {year}: backward pass {backward_s:.1f} s, or {backward_s / linear_s:.1f} linear programmes; "
        f"loss without uncertainty {100 * (1 - earned[0] / earned[1]):.2f} %"
    )


def simulated_gain(site: RecordedPlant, year: int) -> str:
    """Both policies on the same simulated years, calibrated once."""
    first, stop = date(year, 1, 1), date(year + 1, 1, 1)
    (cascade, next_year), level = split_horizon(site.cascade(first, stop)), site.initial_hm3
    planner, random = calibrate(site.records(first)[: site.days.position(first)]), np.random.default_rng(0)
    end = planner.terminal_values(next_year, level)
    price, inflow = (process.sample(cascade.days, PATHS, random) for process in (planner.prices, planner.inflows))
    earned = []
    for stochastic in (False, True):
        outlook = outlook_of(cascade.days, planner.prices, planner.inflows, stochastic=stochastic)
        values = backward_pass(cascade, outlook, end, level)
        done = forward_pass(values, level, price, inflow, planner.beliefs(cascade.days, price, inflow))
        stored = np.array([end.total_eur(last) for last in done.level_hm3[-1]]) - end.total_eur(level)
        earned.append(done.revenue_eur(price, site.plant.imbalance_cost) + stored)
    gain = 100 * (earned[1] - earned[0]) / earned[0].mean()
    return (
        f"{site.source}: on {PATHS} simulated years the stochastic policy gains {gain.mean():.2f} % "
        f"(standard error {gain.std(ddof=1) / PATHS**0.5:.2f}), and is ahead in {(gain > 0).sum()}"
    )


if __name__ == "__main__":
    sites = {name: read_site(load_plant(name)[0], name) for name in shipped_names("plants")}
    for plant in sites.values():
        for year in YEARS:
            print(measure(plant, year), flush=True)
    print(simulated_gain(sites["kaunertal"], YEARS[0]))
