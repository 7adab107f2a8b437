"""The hosting capacity of a run's substations, and its deliverable band."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pandas as pd

from hyflow.errors import InfeasibleError, InputError
from hyflow.model.base import Floats, Note
from hyflow.results.run import Run
from hyflow.simulation.loop import Progress
from hyflow.studies.planning.capacity.band import BandSamples
from hyflow.studies.planning.capacity.flexible import corrected_headroom_mw, flexible_mw
from hyflow.studies.planning.capacity.flows import StepFile, spells
from hyflow.studies.planning.capacity.profiles import KINDS, output_per_mw
from hyflow.studies.planning.capacity.screening import Screening
from hyflow.studies.planning.capacity.search import Search
from hyflow.studies.planning.capacity.table import (
    FLEXIBLE_PERCENT,
    SIDES,
    capacity_table,
    flexible_column,
    limit_columns,
    n1_columns,
)

_STAGES = 6
_LEAST_OUTPUT = 1e-9


@dataclass(frozen=True, eq=False)
class CapacityTables:
    buses: pd.DataFrame
    band: pd.DataFrame
    n1_from_kv: float | None
    """The lowest voltage of the branches that the N-1 figures secure."""
    band_secure_from_kv: float | None
    failed_steps: int
    steps_beyond_limits: int
    notes: list[Note]


def find_capacity(
    run: Run, scratch: Path, secure_from_kv: float | None, band_steps: int, progress: Progress
) -> CapacityTables:
    """`scratch` is a folder for a temporary file. `secure_from_kv` is by default the run's."""
    grid, steps, substations = run.power, len(run.index), run.layer("substations")
    buses = np.flatnonzero(np.isin(grid.bus_names, substations["name"][substations["kind"] == "substation"]))
    if not len(buses) or not grid.branch_names:
        raise InputError(f"{run.folder}: has no substation behind a line or transformer. Name a run with a power grid.")
    clearing, notes = run.settings["clearing"], list[Note]()
    run_secures_from_kv = clearing.get("secure_from_kv")
    band_secure_from_kv = run_secures_from_kv if clearing["enabled"] else None
    progress("Reading the run", 0, 0)
    profiles = output_per_mw(run, notes)
    screening = Screening(grid, buses, steps, secure_from_kv or run_secures_from_kv)
    band = BandSamples(run, band_steps, band_secure_from_kv)
    with TemporaryFile(prefix=".steps-", dir=scratch) as handle:
        file = StepFile(handle, grid)
        for spell in spells(run):
            solved = spell.solved()
            file.append(solved)
            screening.add(spell, solved)
            band.add(spell)
            progress("Screening the steps", int(spell.steps[-1]) + 1, steps)
        screening.close()
        if screening.failed.all():
            raise InfeasibleError(f"{run.folder}: no step's power flow converges, so the grid has no capacity to give.")
        columns = _columns(run, screening, file, profiles, progress)
    return CapacityTables(
        buses=capacity_table(run, buses, columns),
        band=band.table(),
        n1_from_kv=float(grid.branch_kv[screening.secured].min()) if len(screening.secured) else None,
        band_secure_from_kv=band_secure_from_kv,
        failed_steps=int(screening.failed.sum()),
        steps_beyond_limits=int(screening.broken.sum()),
        notes=notes,
    )


def _columns(
    run: Run, screening: Screening, file: StepFile, profiles: dict[str, Floats], progress: Progress
) -> dict[str, Any]:
    grid, buses, columns = run.power, screening.buses, {}
    exported, as_run = (Search(grid, screening, file, as_exported) for as_exported in (True, False))
    differs = screening.has_droop or (len(grid.border_buses) > 1 and not grid.holds_angles)
    stages = iter(range(_STAGES + 1))

    def advance() -> None:
        progress("Checking with AC flows", next(stages), _STAGES)

    advance()
    for side, name in enumerate(SIDES):
        firm = exported.firm(side)
        columns[f"{name}_mw"] = firm.power_mw
        columns |= limit_columns(run, buses, firm, "load_" if side else "")
        advance()
        columns[f"{name}_with_droop_mw"] = as_run.firm(side).power_mw if differs else firm.power_mw
        columns |= n1_columns(run, screening, side, firm.power_mw)
        advance()
        outputs = {name: np.ones(len(run.index))} | ({} if side else profiles)
        for kind in () if side else KINDS:
            firm_mw = n1_mw = np.full(len(buses), np.nan)
            if kind in profiles:
                of_kind = exported.firm(side, profiles[kind])
                firm_mw = of_kind.power_mw
                n1_mw = np.minimum(firm_mw, columns["generation_n1_mw"] / max(profiles[kind].max(), _LEAST_OUTPUT))
                columns |= limit_columns(run, buses, of_kind, f"{kind}_")
            columns |= {f"{kind}_mw": firm_mw, f"{kind}_n1_mw": n1_mw}
            columns |= {flexible_column(kind, percent): firm_mw for percent in FLEXIBLE_PERCENT}
        cases = [
            (kind, output[~screening.failed], share) for kind, output in outputs.items() for share in FLEXIBLE_PERCENT
        ]
        flexible = [
            [flexible_mw(headroom_mw, output, percent / 100) for _, output, percent in cases]
            for headroom_mw in corrected_headroom_mw(screening, exported, side, firm.power_mw)
        ]
        for (kind, _, percent), power_mw in zip(cases, np.transpose(flexible), strict=True):
            columns[flexible_column(kind, percent)] = np.maximum(power_mw, columns[f"{kind}_mw"])
        advance()
    return columns
