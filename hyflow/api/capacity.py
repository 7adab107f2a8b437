"""The hosting capacity of a run's substations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.io.writers import write_csv, write_json
from hyflow.report.studies import write_study
from hyflow.report.studies.capacity import BAND_CSV, CAPACITY_CSV, capacity_page
from hyflow.results.folder import SUMMARY, locked
from hyflow.results.run import Run, open_run
from hyflow.simulation.loop import Progress
from hyflow.studies.planning.capacity.study import find_capacity
from hyflow.studies.planning.capacity.summary import summarise, with_published
from hyflow.studies.planning.run_scenario import outside_run


@dataclass(frozen=True, eq=False)
class HostingCapacity:
    folder: Path
    buses: pd.DataFrame
    """The content of capacity.csv."""
    band: pd.DataFrame
    """The content of band.csv."""
    summary: Mapping[str, Any]


def capacity(
    run: str | Path | Run,
    out: str | Path | None = None,
    *,
    secure_from_kv: float | None = None,
    band_steps: int = 48,
    report: bool = True,
    progress: Progress = lambda stage, done, steps: None,
) -> HostingCapacity:
    """What each substation of a finished run can take, and how much of the cells' bands the grid can deliver.

    The results go to `out`, by default `RUN-capacity`. The N-1 figures secure the branches from `secure_from_kv` up, by
    default those of the run's `n1_loading_percent`. The band is worked out in `band_steps` steps. Without `report`,
    there is no page and no map.
    """
    if secure_from_kv is not None and not (math.isfinite(secure_from_kv) and secure_from_kv > 0):
        raise InputError(f"{argument('secure_from_kv')} is {secure_from_kv:g}. Give kV above 0.")
    if not (band_steps >= 1 and float(band_steps).is_integer()):
        raise InputError(f"{argument('band_steps')} is {band_steps}. Give a whole number from 1 up.")
    run = open_run(run)
    if secure_from_kv is not None and secure_from_kv > (highest_kv := run.power.branch_kv.max(initial=0.0)):
        raise InputError(
            f"{argument('secure_from_kv')}: no branch has {secure_from_kv:g} kV. Give at most {highest_kv:g}."
        )
    with locked(outside_run(run, out, "capacity"), "capacity") as folder:
        findings = find_capacity(run, folder, secure_from_kv, int(band_steps), progress)
        findings = replace(findings, buses=with_published(run, findings.buses, findings.notes))
        summary = summarise(run, findings)
        write_csv(findings.buses, folder / CAPACITY_CSV)
        write_csv(findings.band.round(dict.fromkeys(findings.band.filter(like="_mw"), 6)), folder / BAND_CSV)
        write_json(summary, folder / SUMMARY)
        if report:
            progress("Writing the maps and the report", 0, 0)
            write_study(folder, run, capacity_page(findings.buses, findings.band, summary, run.layer("cells")))
    return HostingCapacity(folder, findings.buses, findings.band, summary)
