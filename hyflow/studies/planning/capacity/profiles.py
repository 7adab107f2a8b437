"""What a MW of the region's PV or wind plants yields in each step of a run."""

import numpy as np

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import load_scenario
from hyflow.errors import HyflowError
from hyflow.model.base import Floats, Note
from hyflow.model.values import ProfileSum
from hyflow.results.folder import SCENARIO
from hyflow.results.run import Run
from hyflow.results.summary import described_technologies, generation_by_kind

KINDS = {"pv": "PV", "wind": "wind"}


def output_per_mw(run: Run, notes: list[Note]) -> dict[str, Floats]:
    """For each kind that has one, the output of its plants before curtailment, over their capacity."""
    technologies, plants, totals = described_technologies(run.summary), run.layer("plants"), run.series("totals")
    kind_of = {name: row.get("counts_as", name) for name, row in technologies.items()}
    capacity_mw = plants["capacity_mw"].groupby(plants["technology"].map(kind_of)).sum()
    generation_mw = generation_by_kind(totals, technologies)
    output_mw = {kind: generation_mw[kind].to_numpy() for kind in KINDS if capacity_mw.get(kind, 0) > 0}
    if output_mw and totals.filter(like="curtailed_mw").to_numpy().any():
        try:
            output_mw = _before_curtailment(run, kind_of, output_mw)
        except (HyflowError, OSError) as error:
            text = "PV and wind follow the run's output after curtailment, as its scenario cannot be built again"
            notes.append(Note("capacity", f"{text}: {error}"))
    profiles = {kind: np.maximum(mw, 0.0) / capacity_mw[kind] for kind, mw in output_mw.items() if np.ptp(mw) > 0}
    for kind in (kind for kind in KINDS if kind not in profiles):
        text = f"The run has no {KINDS[kind]} plants whose output varies, so the {KINDS[kind]} columns are empty."
        notes.append(Note("capacity", text))
    return profiles


def _before_curtailment(run: Run, kind_of: dict[str, str], output_mw: dict[str, Floats]) -> dict[str, Floats]:
    system = build_system(load_scenario(run.folder / SCENARIO)).system
    steps, available_mw = system.index.get_indexer(run.index), {}
    for kind, mw in output_mw.items():
        feeds = (feed.power_mw for cell in system.cells for feed in cell.feeds if kind_of.get(feed.technology) == kind)
        available_mw[kind] = system.profiles.evaluate(sum(feeds, ProfileSum()))[steps]
        if (steps < 0).any() or (available_mw[kind] < mw - 1e-3 * mw.max() - 1e-9).any():
            raise HyflowError("its inputs have changed since the run.")
    return available_mw
