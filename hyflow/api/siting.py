"""What one device would earn in each cell of a finished run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.io.writers import write_csv, write_json
from hyflow.report.studies.siting import siting_page
from hyflow.report.studies.writer import write_study
from hyflow.results.folder import SUMMARY, locked
from hyflow.results.run import Run, open_run
from hyflow.settings.growth import Equipment
from hyflow.simulation.loop import Progress
from hyflow.simulation.workers import open_workers
from hyflow.studies.planning.run_scenario import outside_run, scenario_of
from hyflow.studies.planning.siting import rate_sites

_MOST = 1e7


@dataclass(frozen=True, eq=False)
class Siting:
    folder: Path
    summary: dict[str, Any]
    cells: pd.DataFrame
    """The content of siting.csv."""


def siting(
    run: str | Path | Run,
    technology: str,
    capacity_mw: float,
    storage_mwh: float | None = None,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    progress: Progress = lambda stage, done, steps: None,
) -> Siting:
    """Rate each cell for one device, into the folder `out`, by default `RUN-siting`."""
    for name, size in (("capacity_mw", capacity_mw), ("storage_mwh", storage_mwh)):
        if size is not None and not 0 < size < _MOST:
            raise InputError(f"{argument(name)} is {size:g}. Give a number above 0, and below {_MOST:,.0f}.")
    run = open_run(run)
    folder = outside_run(run, out, "siting")
    device = Equipment(technology=technology, capacity_mw=capacity_mw, storage_mwh=storage_mwh)
    with locked(folder, "siting"):
        with open_workers(workers) as pool:
            sites = rate_sites(run, scenario_of(run), device, pool, progress)
        progress("Writing the maps and the report", 0, 0)
        write_csv(sites.table, folder / "siting.csv")
        summary = sites.summary(run, device)
        write_study(folder, run, siting_page(summary, sites.table))
        write_json(summary, folder / SUMMARY)
    return Siting(folder, summary, sites.table)
