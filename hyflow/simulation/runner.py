"""A scenario from its build to a finished run folder."""

import errno
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import write_scenario
from hyflow.errors import HyflowError, InputError, argument
from hyflow.io.writers import write_json, write_layers
from hyflow.results import folder as files
from hyflow.results.audit import with_audit
from hyflow.results.grid_files import Grids, write_grids
from hyflow.results.parquet import count_rows, delete_parts
from hyflow.results.precision import ROUNDING_STEPS
from hyflow.results.run import Run, open_run
from hyflow.results.summary import summarise, with_times
from hyflow.settings.scenario import Scenario
from hyflow.simulation.base_trade import base_notes, base_trade
from hyflow.simulation.blocks import BlockRun
from hyflow.simulation.clock import blocks_of, clock_of, idle_outage_notes
from hyflow.simulation.flows.audit import audit
from hyflow.simulation.loop import Loop, Progress
from hyflow.simulation.seams import seam_notes
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.workers import start_up

CHECKPOINT_SECONDS = 30.0


def simulate(
    scenario: Scenario,
    out: Path,
    workers: Executor,
    *,
    overwrite: bool = False,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    present: Callable[[Run], object] = lambda run: None,
    progress: Progress = lambda stage, done, steps: None,
) -> Run:
    """Run, or resume, a scenario. `present` adds maps and pages before the run counts as finished.

    A finished run of the same scenario and inputs is returned as it is.
    """
    try:
        with files.locked(out, "run") as folder:
            _simulate(scenario, folder, workers, overwrite, checkpoint_seconds, present, progress)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise HyflowError(f"{out}: the disk is full. Free some space, and give the same command to resume.") from error
    return open_run(out)


def _simulate(
    scenario: Scenario,
    folder: Path,
    workers: Executor,
    overwrite: bool,
    checkpoint_seconds: float,
    present: Callable[[Run], object],
    progress: Progress,
) -> None:
    watch, settings = Stopwatch(), scenario.model_dump(mode="json")
    finished = files.is_finished(folder) and not overwrite
    checkpoint = files.Checkpoint.load(folder) if (folder / files.CHECKPOINT).exists() and not overwrite else None
    begun = checkpoint is not None and checkpoint.done > 0
    if finished or begun:
        files.refuse_change(folder, settings, same_inputs=True)  # before the build, which takes a while
    progress("Building", 0, 0)
    start_up(workers, __name__)
    with watch.stage("build"):
        build = build_system(scenario)
        clock = clock_of(scenario, build.system)
        if finished:
            files.refuse_change(folder, settings, open_run(folder).summary["fingerprint"] == build.fingerprint)
            progress(f"Finished before; {argument('overwrite=True')} runs it anew", 0, 0)
            return
    if checkpoint is not None and begun:
        files.refuse_change(folder, settings, checkpoint.fingerprint == build.fingerprint)
    with watch.stage("base_scenario"):
        base = base_trade(scenario, workers, progress)
    if checkpoint is not None and begun:
        if count_rows(folder / files.SERIES / "totals", before=checkpoint.done) != checkpoint.done:
            fix = f"Add {argument('overwrite=True')} to start anew."
            raise InputError(f"{folder / files.SERIES}: lacks some of its files. {fix}")
        watch.add(checkpoint.seconds)
        progress(f"Resuming after step {checkpoint.done}", 0, 0)
    else:
        checkpoint = files.clear(folder, build.fingerprint)
        write_scenario(scenario, folder / files.SCENARIO)
    delete_parts(folder / files.SERIES, checkpoint.done)
    in_blocks = len(blocks_of(scenario.blocks, clock)) > 1
    with watch.stage("build"):
        blocks = BlockRun(build.system, scenario, clock, workers, base, checkpoint.done) if in_blocks else None
        loop = Loop(build.system, scenario, clock, workers, watch, base)
    with watch.stage("store"):
        write_grids(Grids.of(build.system), folder / files.GRIDS)
        write_layers(build.layers, folder / files.LAYERS)
    if blocks is None:
        checkpoint = loop.run(folder, checkpoint, checkpoint_seconds, progress)
    else:
        with watch.stage("blocks"):
            checkpoint = blocks.store(folder, checkpoint, loop.hubs, watch, progress)
    loop.finish(folder, checkpoint)
    with watch.stage("store"):
        notes = [*loop.notes(), *base_notes(scenario), *idle_outage_notes(scenario, build.system, clock)]
        summary = summarise(folder, scenario, build, [*notes, *seam_notes(checkpoint.seams)])
        summary |= {"seams": list(checkpoint.seams), "rounding_steps": ROUNDING_STEPS if loop.is_rounded else {}}
    if scenario.flows.audited_steps:
        progress("Auditing the flows", 0, 0)
    with watch.stage("audit"):
        summary = with_audit(summary, audit(Run(folder, summary), scenario, workers))
    progress("Writing the maps and the report", 0, 0)
    with watch.stage("store"):
        write_json(with_times(summary, watch.seconds), folder / files.SUMMARY)
    with watch.stage("report"):
        present(open_run(folder))
    write_json(with_times(summary, watch.seconds), folder / files.SUMMARY)
    (folder / files.CHECKPOINT).unlink()
