"""`capacity` against the time of its run, and against pandapower: `python benchmarks/hosting_capacity.py RUN [BUSES]`.

For random buses, each firm figure is added to the export of its limiting step, and solved by plain `runpp`. Then each
day of the run is searched for its worst step with that power, and `runpp` solves the worst of those. An N-1 figure is
added to its step without the lost circuit.
`python benchmarks/hosting_capacity.py scale` times two made-up regions, the second with four times the buses.
"""

import logging
import resource
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandapower as pp
import pandas as pd

import hyflow
from hyflow.grids.power.hosting.added_power import AddedPowerFlow
from hyflow.grids.power.to_pandapower import loading_percent, to_pandapower
from hyflow.results.snapshot import RunStep
from hyflow.studies.planning.capacity.flows import spells

SIDES = {"generation": ("", 1.0), "load": ("load_", -1.0)}


def timed(run, folder):
    start = time.process_time()
    result = hyflow.capacity(run, folder)
    seconds, peak_gb = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{len(result.buses)} buses, {len(run.index)} steps: {seconds:.0f} s of CPU, "
        f"{seconds / run.summary['wall_seconds']:.2f} of the run's {run.summary['wall_seconds']:.0f} s. "
        f"The process's peak is {peak_gb:.1f} GB.",
        flush=True,
    )
    return result


def by_pandapower(run, at, bus, fed_mw, outage=None):
    """Each branch's loading over its limit in percent, and each bus's voltage."""
    snapshot = RunStep(run, at).snapshot()
    circuits = snapshot.grid.branches.circuits - (np.array(snapshot.grid.branch_names) == outage)
    grid = replace(snapshot.grid, branches=snapshot.grid.branches.with_circuits(circuits))
    net = to_pandapower(replace(snapshot, grid=grid))
    pp.create_sgen(net, bus, fed_mw)
    try:
        pp.runpp(net, numba=False)
    except pp.LoadflowNotConverged:
        return pd.Series(np.nan, grid.branch_names), pd.Series(np.nan, grid.bus_names)
    loading = loading_percent(net, grid) / grid.branches.max_loading
    return pd.Series(loading, grid.branch_names), net.res_bus["vm_pu"].set_axis(grid.bus_names)


def worst_steps(run, cases):
    """For each (bus, MW fed in), the step in which it uses a sound limit most.

    In each day, what the power changes in one step's AC flow is laid on all steps, and names the next step to solve.
    """
    buses, fed_mw = map(np.array, zip(*cases, strict=True))
    highest, worst, topology = np.zeros(len(cases)), np.zeros(len(cases), int), None
    for spell in (spell for spell in spells(run) if spell.flow.converged.any()):
        if spell.topology != topology:
            flow, topology = AddedPowerFlow(spell.grid, as_exported=True), spell.topology
        solved, steps = spell.solved().take(spell.flow.converged), spell.steps[spell.flow.converged]
        before = flow.use(solved.voltage_pu, solved.shift_deg)
        sound, most, named = np.abs(before) <= 1, np.abs(before).max(axis=1), np.full(len(cases), len(steps) // 2)
        for _ in range(3):
            some = solved.take(named)
            after = flow.use(flow.with_added(some, buses, fed_mw), some.shift_deg)
            use = np.nan_to_num((np.abs(after) * sound[:, named]).max(axis=0), nan=np.inf)
            worst, highest = np.where(use > highest, steps[named], worst), np.maximum(use, highest)
            for case, change in enumerate((after - before[:, named]).T):
                near = most + np.abs(change) > 0.8
                named[case] = (np.abs(before[near] + change[near, None]) * sound[near]).max(axis=0, initial=0).argmax()
    return run.index[worst]


def check(run, buses, count):
    drawn = buses[buses["bus"].isin(run.power.bus_names)].sample(min(count, len(buses)), random_state=0)
    rows = [(row, side) for _, row in drawn.iterrows() for side in SIDES if np.isfinite(row[f"{side}_mw"])]
    cases = [(run.power.bus_names.index(row["bus"]), SIDES[side][1] * row[f"{side}_mw"]) for row, side in rows]
    found = []
    for (row, side), case, worst in zip(rows, cases, worst_steps(run, cases), strict=True):
        limit, by, at = (row[f"{SIDES[side][0]}{column}"] for column in ("limit", "limited_by", "limited_at"))
        loading, voltage = by_pandapower(run, at, *case)
        at_limit = voltage[by] if "voltage" in limit else loading.get(by)
        n1_mw, n1_by, outage, n1_at = (
            row[f"{side}_n1_{name}"] for name in ("mw", "limited_by", "outage", "limited_at")
        )
        n1 = by_pandapower(run, n1_at, case[0], SIDES[side][1] * n1_mw, outage)[0][n1_by] if n1_by and n1_mw else np.nan
        found.append((row["bus"], side, abs(case[1]), limit, at_limit, by_pandapower(run, worst, *case)[0].max(), n1))
    table = pd.DataFrame(found, columns=["bus", "side", "mw", "limit", "at_limit", "worst_step_percent", "n1_percent"])
    print(table.round(3).to_string(), table.describe().round(2), sep="\n")
    for side in SIDES:
        ratio = (buses[f"{side}_with_droop_mw"] / buses[f"{side}_mw"]).replace(np.inf, np.nan)
        print(
            f"{side} with droop over firm, by quantile:",
            ratio.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).round(2).to_dict(),
        )


def main(folder, count="20"):
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    with TemporaryDirectory() as scratch:
        if folder != "scale":
            run = hyflow.open_run(folder)
            check(run, timed(run, Path(scratch)).buses, int(count))
            return
        for sites in (100, 400):
            run = hyflow.run("demo", Path(scratch, f"run-{sites}"), overrides=[f"demo.sites={sites}"], workers=1)
            timed(run, Path(scratch, f"capacity-{sites}"))


if __name__ == "__main__":
    main(*sys.argv[1:])
