"""Gas and heat flow for the first day of a finished run, batched and with a `pipeflow` for each hour.

Usage: python benchmarks/pipe_flow.py RUN
"""

import sys
import time
from dataclasses import replace

import numpy as np

from hyflow.grids.gas.flow import GasFlow
from hyflow.grids.heat.flow import HeatFlow
from hyflow.model.base import Floats
from hyflow.results.run import open_run
from hyflow.simulation.flows.gas import INPUTS

HOURS = 24


def compare(name: str, batched: GasFlow | HeatFlow, plain: GasFlow | HeatFlow, *inputs: Floats) -> None:
    seconds, pressures_bar = [], []
    for flow in (batched, plain):
        flow.solve(*(values[:1] for values in inputs))  # imports are not timed
        start = time.process_time()
        pressures_bar.append(flow.solve(*(values[:HOURS] for values in inputs)).pressure_bar)
        seconds.append(time.process_time() - start)
    print(
        f"{name}: {1e3 * seconds[0]:.0f} ms batched, {1e3 * seconds[1]:.0f} ms in pandapipes, "
        f"ratio {seconds[1] / seconds[0]:.0f}; pressures differ by {np.nanmax(np.ptp(pressures_bar, axis=0)):.0e} bar"
    )


def main(folder: str) -> None:
    run = open_run(folder)
    if run.gas is not None:
        inputs = [run.series(name).to_numpy() for name in INPUTS if name in run.names]
        compare("gas", *(GasFlow(replace(run.gas, solver=solver)) for solver in ("batched", "pandapipes")), *inputs)
    if run.heat is not None:
        inputs = [run.series(name).to_numpy() for name in ("heat_demand_mw", "heat_feed_mw")]
        outdoor_c = run.series("totals")["temperature_c"].resample("h").mean().to_numpy()
        settings = [run.heat.settings.model_copy(update={"solver": solver}) for solver in ("batched", "pandapipes")]
        compare("heat", *(HeatFlow(replace(run.heat, settings=variant)) for variant in settings), *inputs, outdoor_c)


if __name__ == "__main__":
    main(sys.argv[1])
