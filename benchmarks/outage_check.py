"""A run's N-1 loadings against pandapower's own outage calculation: `python benchmarks/outage_check.py RUN [STEPS]`.

Half of the steps are those with the highest N-1 loading of their day, on the worst days. The others are drawn at
random. Each is exported, and `run_contingency` takes every transmission circuit and transformer unit out in turn.
"""

import logging
import sys
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.contingency import run_contingency

from hyflow import open_run
from hyflow.grids.power.to_pandapower import to_pandapower, with_single_circuits
from hyflow.results.snapshot import RunStep


def chosen_steps(run, count):
    highest = run.series("checks")["max_n1_loading_percent"]
    of_days = highest[highest.groupby(highest.index.date).idxmax()]
    worst = of_days.nlargest(count // 2).index
    return worst.append(highest.drop(worst).sample(count - len(worst), random_state=0).index)


def by_pandapower(step, transmission):
    """The highest loading of each transmission branch, and the number of outages whose flow failed."""
    net, failed = with_single_circuits(to_pandapower(step.snapshot())), []
    pp.runpp(net)
    start = {"init_vm_pu": net.res_bus["vm_pu"].fillna(1.0), "init_va_degree": net.res_bus["va_degree"].fillna(0.0)}

    def solve(net, **options):
        try:
            pp.runpp(net, **start, **options)
        except pp.LoadflowNotConverged:
            failed.append(1)
            raise

    lines, transformers = net.line["branch"].isin(transmission), net.trafo["vn_hv_kv"] >= 220
    cases = {"line": {"index": net.line.index[lines]}, "trafo": {"index": net.trafo.index[transformers]}}
    found = run_contingency(net, cases, contingency_evaluation_function=solve)
    worst = pd.concat(pd.Series(found[kind]["max_loading_percent"], net[kind]["branch"]) for kind in cases)
    return worst.groupby(level=0).max()[transmission], len(failed)


def main(folder, count="6"):
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    run, unreported = open_run(folder), 0
    print("Step               highest: HyFlow  pandapower   above 100 %: reported  not   most above ours   failed")
    for time in chosen_steps(run, int(count)):
        step = RunStep(run, time)
        ours = step.row("n1_loading_percent")
        theirs, failed = by_pandapower(step, ours.index)
        missed = theirs[(theirs > 100) & (ours <= 100)]
        unreported += len(missed)
        gap = (theirs - ours)[np.maximum(theirs, ours) > 70]
        print(
            f"{step.local_start:%Y-%m-%d %H:%M} {ours.max():17.1f} {theirs.max():11.1f} {(ours > 100).sum():23} "
            f"{len(missed):4} {gap.max():17.1f} {failed:8}",
            *(f"\n    {name}: {value:.1f} against {ours[name]:.1f}" for name, value in missed.items()),
            flush=True,
        )
    print(f"{unreported} overloads are not reported.")


if __name__ == "__main__":
    main(*sys.argv[1:])
