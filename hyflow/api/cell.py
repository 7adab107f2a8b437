"""Studies of one cell of a scenario."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path

from hyflow.api.hub import OUTPUT_KIND, study_cases
from hyflow.assembly.build import build_system
from hyflow.assembly.cells.case import cell_case, rules_left_out
from hyflow.assembly.names import find_cell
from hyflow.assembly.scenario_files import load_scenario
from hyflow.io.writers import atomic_write, prepare_output
from hyflow.io.yaml_files import write_yaml
from hyflow.model.base import Note
from hyflow.settings.case import load_case
from hyflow.studies.hub.study import HubStudy

_HEADER = """One cell as a hub case. Change anything, then: hyflow hub case.yaml --out FOLDER
Bare numbers are MW, MWh and EUR/MWh; a list has one value a step. Electricity's load is demand less must-run output."""


def study_cell(
    scenario: str | Path,
    name: str,
    out: str | Path,
    *,
    start: str | date | None = None,
    duration: str | None = None,
    overrides: Sequence[str] = (),
    plots: bool = True,
) -> HubStudy:
    """Write a cell as `out/case.yaml` and optimise it there. `overrides` change the scenario.

    By default the case covers one horizon from the scenario's start. An earlier case.yaml that differs may have been
    edited, and is kept as case-1.yaml, case-2.yaml and so on.
    """
    settings = load_scenario(scenario, overrides)
    build = build_system(settings)
    cell = find_cell(build.system, name)
    data = cell_case(build.system, cell, start or settings.start, duration or settings.horizon)
    folder = prepare_output(Path(out), OUTPUT_KIND)
    path, header = folder / "case.yaml", _HEADER + "\nThe region and all its figures are made up." * build.made_up
    left_out = ", ".join(rules_left_out(settings, build.system, cell))
    note = f"The case leaves out these settings of a regional run: {left_out}."
    header += f"\n{note}" if left_out else ""
    with atomic_write(path) as draft:
        write_yaml(draft, data, header=header, inline=True)
        if path.exists() and path.read_bytes() != draft.read_bytes():
            path.rename(next(kept for number in count(1) if not (kept := folder / f"case-{number}.yaml").exists()))
    case = load_case(path)
    notes = (*case.notes, Note("case", note)) if left_out else case.notes
    return study_cases(replace(case, notes=notes), None, folder, plots)
