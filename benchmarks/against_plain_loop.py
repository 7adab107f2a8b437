"""A whole simulated step against the plain loop: linopy rebuilt for each cell, `runpp`, and `pipeflow`.

Both sides run on one core at the same settings. The plain loop is spared the bands, the redispatch, the N-1
screening and storing the results. It is timed on every `--sample`th cell and flow, and scaled up.
"""

import argparse
import copy
import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandapipes
import pandapower

from hyflow.api.run import run
from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.grids.gas import to_pandapipes as gas
from hyflow.grids.heat import to_pandapipes as heat
from hyflow.grids.power.to_pandapower import to_pandapower
from hyflow.hub.batch import Batch
from hyflow.hub.lp.formulation import formulate
from hyflow.hub.lp.model_builder import ValueBuilder
from hyflow.results.snapshot import RunStep
from hyflow.simulation.clock import clock_of

MODES = {"default": (["horizon=48h", "replan_every=24h"], 7), "thesis": (["horizon=12h", "replan_every=15min"], 2)}
"""The settings, and the days that HyFlow is timed on."""


def mean_seconds(work, items):
    work(copy.deepcopy(items[0]))  # imports and compilation are not counted
    begun = process_time()
    for item in items:
        work(item)
    return (process_time() - begun) / len(items)


def plain_seconds_a_step(scenario, finished, sample):
    system = build_system(scenario).system
    clock = clock_of(scenario, system)

    def solve_cell(hub):
        batch = Batch([hub], clock.step_hours, system.profiles)
        builder = ValueBuilder(batch.parameters(clock.first, clock.horizon), batch.initial_state)
        builder.binaries = False
        formulate(builder)
        assert builder.model.solve("highs", io_api="direct", output_flag=False) == ("ok", "optimal")

    steps = [RunStep(finished, time) for time in finished.index[:96:sample]]
    gas_inputs = ("gas_draw_mw", "gas_storage_mw", "gas_transit_mw")
    gas_nets = [gas.to_pandapipes(system.gas, *map(s.values, gas_inputs)) for s in steps]
    heat_nets = [
        heat.to_pandapipes(system.heat, s.values("heat_demand_mw"), s.values("heat_feed_mw"), s.hour_temperature_c())
        for s in steps
    ]
    hubs = [cell.hub for cell in system.cells]
    return {
        "plan": mean_seconds(solve_cell, hubs[::sample]) * len(hubs) / clock.replan,
        "runpp": mean_seconds(pandapower.runpp, [to_pandapower(step.snapshot()) for step in steps]),
        "pipeflow": sum(mean_seconds(pandapipes.pipeflow, nets) for nets in (gas_nets, heat_nets)) / clock.per_hour,
    }


def own_seconds_a_step(scenario, folder):
    """From the end of the first day, by when all is imported, until the last series is written."""
    marks = []
    finished = run(scenario, folder, workers=1, progress=lambda _, done, steps: marks.append((done, process_time())))
    (first, begun), *_, (last, ended) = (mark for mark in marks if mark[0])
    return finished, (ended - begun) / (last - first)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="austria-2019")
    parser.add_argument("--start", default="2019-01-21")
    parser.add_argument("--sample", type=int, default=8)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    for mode, (settings, days) in MODES.items():
        end = np.datetime64(given.start) + days
        scenario = load_scenario(given.scenario, [f"start={given.start}", f"end={end}", *settings])
        with TemporaryDirectory() as folder:
            finished, ours = own_seconds_a_step(scenario, Path(folder))
            plain = plain_seconds_a_step(scenario, finished, given.sample)
        parts = ", ".join(f"{name} {seconds:.3f}" for name, seconds in plain.items())
        theirs = sum(plain.values())
        print(f"{mode}: plain {theirs:.2f} s a step ({parts}), HyFlow {ours:.4f} s: {theirs / ours:.0f} times faster")


if __name__ == "__main__":
    main()
