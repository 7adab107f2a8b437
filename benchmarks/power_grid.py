"""CPU time a step of the power grid's calculations, on the first day of a run: python benchmarks/power_grid.py RUN"""

import sys
import time
from collections.abc import Callable

import numpy as np
import pandapower as pp
from scipy import sparse

from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.grids.power.congestion import CongestionManagement, StepOffers
from hyflow.grids.power.contingency_analysis import ContingencyAnalysis
from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.remedies import Remedies
from hyflow.grids.power.to_pandapower import to_pandapower
from hyflow.results.run import Run, open_run
from hyflow.results.snapshot import RunStep
from hyflow.settings.power import RedispatchSettings

STEPS = 96
REPEATS = 3


def milliseconds(work: Callable[[], object], steps: int) -> float:
    """The best of a few tries, after one that warms up."""
    seconds = []
    for _ in range(REPEATS + 1):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return 1000 * min(seconds[1:]) / steps


def day(run: Run, name: str) -> np.ndarray:
    return next(run.parts(name)).to_numpy(float)[:STEPS]


def redispatch_ms(run: Run) -> float:
    """The run's redispatch is undone and solved again: each cell's band as three offers at made-up costs."""
    shares = RunStep(run, None).cell_shares()
    spread = sparse.csr_array(np.hstack([shares] * 3 + [np.eye(len(shares))]))
    draw_mw = day(run, "bus_draw_mw") - day(run, "redispatch_mw") @ shares.T
    planned_mw = day(run, "flex_mw") - day(run, "redispatch_mw")
    generation_mw, transit_mw = day(run, "bus_generation_mw"), day(run, "border_mw")
    up_mw = np.hstack([np.maximum(day(run, "band_max_mw") - planned_mw, 0) / 3] * 3 + [generation_mw])
    down_mw = np.hstack([np.maximum(planned_mw - day(run, "band_min_mw"), 0) / 3] * 3 + [0 * generation_mw])
    cost = np.random.default_rng(0).uniform(1, 40, (2, spread.shape[1]))
    settings = RedispatchSettings(secure_from_kv=run.settings["clearing"].get("secure_from_kv"))
    penalty = np.array([settings.curtailment_penalty * (np.arange(spread.shape[1]) >= 3 * shares.shape[1])] * 2)
    remedies = Remedies(run.power, settings, spread)
    congestion, flow_mw = CongestionManagement(remedies), remedies.flows_mw(draw_mw, transit_mw)
    no_ac = ACCorrection.none(len(flow_mw), len(run.power.branch_names))
    steps = np.unique(remedies.violated(flow_mw, no_ac)[0])
    print(f"{spread.shape[1]} resources, {len(steps)} congested steps")

    def redispatch() -> None:
        congestion.reset()
        for step in steps:
            offers = StepOffers(np.array([up_mw[step], down_mw[step]]), cost, penalty)
            congestion.redispatch(flow_mw[step], no_ac.take(slice(1)), offers)

    return milliseconds(redispatch, max(len(steps), 1))


def main(folder: str) -> None:
    run = open_run(folder)
    inputs = [day(run, name) for name in ("bus_draw_mw", "bus_reactive_mvar", "bus_generation_mw", "border_mw")]
    flow, screen, steps = ACPowerFlow(run.power), ContingencyAnalysis(run.power), len(inputs[0])
    net = to_pandapower(RunStep(run, run.index[0]).snapshot())
    times = {
        "pandapower.runpp": milliseconds(lambda: pp.runpp(net), 1),
        "AC flow": milliseconds(lambda: flow.solve(*inputs), steps),
        "N-1 screening": milliseconds(lambda: screen.worst(inputs[0], inputs[3]), steps),
        "redispatch": redispatch_ms(run),
    }
    for name, ms in times.items():
        print(f"{name:18}{ms:8.2f} ms a step   runpp takes {times['pandapower.runpp'] / ms:5.0f} times as long")


if __name__ == "__main__":
    main(sys.argv[1])
