"""For each shipped plant in 2012: the CPU time of a year's backward pass, and what the dynamic programme loses
against the linear one when nothing is uncertain. For several reservoirs, that includes the loss of solving them
one at a time. Needs the real data.
"""

import time
from datetime import date

import numpy as np

from hyflow.hydro.bids import operate_with_foresight
from hyflow.hydro.end_values import flat_values
from hyflow.hydro.linear import best_operation
from hyflow.hydro.outlook import outlook_of
from hyflow.hydro.planner import calibrate, split_horizon
from hyflow.hydro.site import read_site
from hyflow.hydro.water_values import backward_pass
from hyflow.inputs.shipped import shipped_names
from hyflow.model.hydro import load_plant

FIRST, STOP = date(2012, 1, 1), date(2013, 1, 1)


def measure(name: str) -> str:
    site = read_site(load_plant(name)[0], name)
    works, records, level = split_horizon(site.works(FIRST, STOP))[0], site.records(FIRST), site.initial_hm3
    past, actual = records[: site.days.position(FIRST)], records[site.days.position(FIRST) : site.days.position(STOP)]
    planner = calibrate(past)
    end = flat_values(works, planner.prices.level)

    start = time.process_time()
    backward_pass(works, outlook_of(works.days, planner.prices, planner.inflows), end, level)
    backward_s = time.process_time() - start
    linear = best_operation(works, actual.price, actual.inflow_hm3, level, end)
    linear_s = time.process_time() - start - backward_s

    dynamic = operate_with_foresight(works, actual.price, actual.inflow_hm3, level, end)
    stored = np.array([end.total_eur(done.level_hm3[-1, 0]) for done in (dynamic, linear)]) - end.total_eur(level)
    earned = stored + [
        done.revenue_eur(actual.price[:, None], site.plant.imbalance_cost)[0] for done in (dynamic, linear)
    ]
    return (
        f"{name}: stochastic backward pass {backward_s:.1f} s, or {backward_s / linear_s:.1f} linear programmes; "
        f"loss without uncertainty {100 * (1 - earned[0] / earned[1]):.2f} %"
    )


if __name__ == "__main__":
    for plant in shipped_names("plants"):
        print(measure(plant), flush=True)
