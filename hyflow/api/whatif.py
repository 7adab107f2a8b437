"""One or more changes against a finished run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hyflow.api.report import write_report
from hyflow.assembly.scenario_files import Overrides, as_texts, write_scenario
from hyflow.errors import InputError, argument
from hyflow.io.text import suggest
from hyflow.io.writers import write_csv, write_json
from hyflow.report.studies.whatif import whatif_page
from hyflow.report.studies.writer import write_study
from hyflow.results.folder import SCENARIO, SUMMARY, locked
from hyflow.results.run import Run, open_run
from hyflow.simulation.loop import Progress
from hyflow.simulation.workers import open_workers
from hyflow.studies.planning.investment import Appraisal
from hyflow.studies.planning.run_scenario import outside_run, scenario_of
from hyflow.studies.planning.whatif import METHODS, WhatIfStudy
from hyflow.studies.planning.whatif_summary import summarise


@dataclass(frozen=True, eq=False)
class WhatIf:
    folder: Path
    summary: dict[str, Any]
    """The content of summary.json."""
    devices: pd.DataFrame
    """The added, changed and removed ones."""
    branches: pd.DataFrame
    """The loading of each line and transformer, before and after."""
    run: Run | None
    """The changed run, unless the answer is an estimate."""


def whatif(
    run: str | Path | Run,
    overrides: Overrides,
    out: str | Path | None = None,
    *,
    cost_eur: float | None = None,
    upkeep_eur_per_year: float = 0.0,
    lifetime_years: float = 20.0,
    interest_rate: float = 0.05,
    spare_grid: bool = False,
    method: str = "auto",
    workers: int | None = None,
    progress: Progress = lambda stage, done, steps: None,
) -> WhatIf:
    """What the `overrides` of a run's scenario earn and do, into the folder `out`, by default `RUN-whatif`.

    With `cost_eur`, the answer has a payback and a net present value. `spare_grid` holds new batteries to what the
    run's branches leave free. `method` is `full`, `estimate`, or `auto` for an estimate where that is safe.
    """
    if method not in METHODS:
        raise InputError(f"{argument('method')}: {method} is none of {', '.join(METHODS)}.{suggest(method, METHODS)}")
    appraisal = Appraisal(cost_eur or 0.0, upkeep_eur_per_year, lifetime_years, interest_rate)
    if cost_eur is None and upkeep_eur_per_year:
        raise InputError(f"{argument('upkeep_eur_per_year')} counts only with {argument('cost_eur')}. Give that too.")
    investment = None if cost_eur is None else appraisal
    run = open_run(run)
    folder = outside_run(run, out, "whatif")
    with open_workers(workers) as pool:
        study = WhatIfStudy(run, scenario_of(run), scenario_of(run, overrides), folder, pool, progress)
        with locked(folder, "whatif"):
            if spare_grid:
                study.spare_grid()
            effects, changed = study.answer(method, write_report)
            summary = summarise(study, as_texts(overrides), effects, changed, investment)
            progress("Writing the maps and the report", 0, 0)
            write_scenario(study.changed, folder / SCENARIO)
            for name, table in {"devices": effects.devices, "branches": effects.branches, **effects.pipes}.items():
                write_csv(table, folder / f"{name}.csv")
            write_study(folder, changed or run, whatif_page(summary, effects))
            write_json(summary, folder / SUMMARY)
    return WhatIf(folder, summary, effects.devices, effects.branches, changed)
