"""Writing a step of a run in another tool's format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
import shapely

from hyflow.errors import InputError, argument
from hyflow.grids.power.export_columns import mark_export
from hyflow.io.text import suggest
from hyflow.io.writers import atomic_write
from hyflow.results.run import Run, Time, open_run
from hyflow.results.snapshot import RunStep

Writer = Callable[[Path], object]

_GRIDS = {"pandapower": ("power",), "matpower": ("power",), "pandapipes": ("gas", "heat")}


@dataclass(frozen=True)
class Export:
    path: Path
    time: pd.Timestamp
    """The step's start, on the local clock."""
    notes: tuple[str, ...]


def export(
    run: str | Path | Run,
    at: Time = None,
    to: str = "pandapower",
    out: str | Path | None = None,
    *,
    grid: str | None = None,
    single_circuits: bool = False,
    overwrite: bool = False,
) -> Export:
    """Write the step that holds the local time `at`, by default that of the highest load.

    `to` is pandapower, matpower or pandapipes. The last writes the step's hour in the `grid` gas (default) or heat.
    With `single_circuits`, a pandapower net has a row for each circuit and transformer unit, for outage calculations.
    """
    to = to.lower()
    if to not in _GRIDS:
        raise InputError(f"{argument('to')}: {to} is none of {', '.join(_GRIDS)}.{suggest(to, _GRIDS)}")
    grid = (grid or _GRIDS[to][0]).lower()
    if grid not in _GRIDS[to]:
        raise InputError(f"{argument('grid')}: {to} does not hold the grid {grid}. Name {' or '.join(_GRIDS[to])}.")
    if single_circuits and to != "pandapower":
        raise InputError(f"{argument('single_circuits=True')}: is for pandapower, not for {to}.")
    step = RunStep(open_run(run), at)
    suffix = ".m" if to == "matpower" else ".json"
    path = Path(out or f"{grid}_{step.local_start:%Y%m%d_%H%M}{suffix}")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file, such as {path / f'{grid}{suffix}'}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists. Name another file, or give {argument('overwrite=True')}.")
    notes: list[str] = []
    write = _power(step, to, single_circuits, notes) if grid == "power" else _pipes(step, grid)
    with atomic_write(path) as draft:
        write(draft)
    return Export(path, step.local_start, tuple(notes))


def _power(step: RunStep, to: str, single_circuits: bool, notes: list[str]) -> Writer:
    snapshot = step.snapshot()
    if not snapshot.converged:
        notes.append("This step's flow does not converge. The case holds its draws, and set points for voltages.")
    if to == "matpower":
        from hyflow.grids.power.to_matpower import write_matpower

        if snapshot.grid.branches.asymmetry_pu[:, :2].any():
            notes.append("MATPOWER has no impedance that differs by direction. Each has its value from its start.")
        return partial(write_matpower, snapshot)
    import pandapower  # takes seconds

    from hyflow.grids.power.to_pandapower import to_pandapower, with_single_circuits

    substations = step.run.layer("substations")
    lon_lat = shapely.get_coordinates(substations.geometry.to_crs("EPSG:4326"))
    net = to_pandapower(snapshot, lon_lat if len(lon_lat) == len(snapshot.live) else None)
    if len(substations) == len(snapshot.live):
        mark_export(net, snapshot.grid, substations, snapshot.shift_deg)
    if single_circuits:
        net = with_single_circuits(net)
    net.name = step.local_start.isoformat()
    return lambda path: pandapower.to_json(net, str(path))


def _pipes(step: RunStep, grid: str) -> Writer:
    run = step.run
    if getattr(run, grid) is None:
        raise InputError(f"{run.folder}: has no {grid} grid, so there is nothing to write for pandapipes.")
    import pandapipes  # takes seconds

    from hyflow.grids.gas import to_pandapipes as gas
    from hyflow.grids.heat import to_pandapipes as heat

    if grid == "gas" and run.gas is not None:
        draw_mw, storage_mw = step.values("gas_draw_mw"), step.values("gas_storage_mw")
        transit_mw = step.values("gas_transit_mw") if "gas_transit_mw" in run.names else None
        net = gas.to_pandapipes(run.gas.at(step.start), draw_mw, storage_mw, transit_mw)
    elif run.heat is not None:
        demand_mw, feed_mw = step.values("heat_demand_mw"), step.values("heat_feed_mw")
        if "heat_shortage_mw" in run.names:
            demand_mw = demand_mw - step.values("heat_shortage_mw")
        net = heat.to_pandapipes(run.heat, demand_mw, feed_mw, step.hour_temperature_c())
    return lambda path: pandapipes.to_json(net, str(path))
