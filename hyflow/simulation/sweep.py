"""The members of a sweep. Each is built here and simulated whole by one worker, which returns a row of figures."""

import json
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from hyflow.assembly.build import build_system
from hyflow.assembly.names import find_cell
from hyflow.assembly.scenario_files import write_scenario
from hyflow.errors import HyflowError, InputError
from hyflow.io.writers import write_json
from hyflow.model.system import Build
from hyflow.results.folder import SERIES, Checkpoint
from hyflow.results.parquet import read_parts
from hyflow.results.summary import summarise
from hyflow.settings.run import Blocks
from hyflow.settings.scenario import Scenario
from hyflow.simulation.base_trade import base_trade
from hyflow.simulation.clock import clock_of
from hyflow.simulation.loop import Loop, Progress
from hyflow.simulation.market.market import BaseTrade
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.simulation.workers import InProcess

Row = dict[str, Any]

_FIGURES = (
    "cost_eur",
    "redispatch_cost_eur",
    "co2_t",
    "renewable_share",
    "mean_band_mw",
    "energy_gwh",
    "prices",
    "checks",
)
_MOST_IN_FLIGHT = 64
"""The most members submitted at once. Each holds its built system in memory."""


def failure(error: Exception) -> Row:
    text = str(error) if isinstance(error, HyflowError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "error": " ".join(text.splitlines())}


def _figures(scenario: Scenario, build: Build, cells: Sequence[str], base: BaseTrade | None) -> Row:
    system, scenario = build.system, scenario.model_copy(update={"precision": "full"})
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        loop = Loop(system, scenario, clock_of(scenario, system), InProcess(), Stopwatch(), base)
        loop.finish(folder, loop.run(folder, Checkpoint(build.fingerprint), float("inf"), lambda *_: None))
        summary = summarise(folder, scenario, build, ())
        row = pd.json_normalize({name: summary[name] for name in _FIGURES}).to_dict("records")[0]
        if cells:
            cost, flex, low, high = (
                pd.concat(read_parts(folder / SERIES / name, cells)).astype(float)
                for name in ("cost_eur", "flex_mw", "band_min_mw", "band_max_mw")
            )
            for cell in cells:
                row[f"{cell}.cost_eur"] = cost[cell].sum()
                row[f"{cell}.mean_band_mw.down"] = (flex - low)[cell].mean()
                row[f"{cell}.mean_band_mw.up"] = (high - flex)[cell].mean()
    return {"status": "done", "error": "", **row}


def _member(scenario: Scenario, build: Build, cells: Sequence[str], base: BaseTrade | None) -> Row:
    try:
        return _figures(scenario, build, cells, base)
    except Exception as error:  # whatever it is, it must not stop the other members
        return failure(error)


def _finished_row(path: Path) -> Row | None:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return None


def run_members(
    scenarios: Mapping[int, Scenario], cells: Sequence[str], folder: Path, workers: Executor, progress: Progress
) -> dict[int, Row]:
    """A row for each member. Rows are kept by a hash of code, settings and inputs, so that none is computed twice.

    A fault of the input that keeps every member from starting is raised.
    """
    refused = 0
    rows: dict[int, Row] = {}
    running: dict[Future[Row], tuple[int, Path]] = {}

    def collect(leave: int) -> None:
        while running:
            done, _ = wait(running, timeout=None if len(running) > leave else 0, return_when=FIRST_COMPLETED)
            if not done:
                break
            for task in done:
                number, path = running.pop(task)
                error = task.exception()
                if isinstance(error, ImportError):  # the worker is at fault, not the member
                    raise error
                rows[number] = failure(error) if isinstance(error, Exception) else task.result()
                if rows[number]["status"] == "done":
                    write_json(rows[number], path)
                progress("Sweeping", len(rows), len(scenarios))

    (folder / "members").mkdir(exist_ok=True)
    progress("Sweeping", 0, len(scenarios))
    for number, scenario in scenarios.items():
        write_scenario(scenario, folder / "members" / f"{number}.yaml")
        try:
            build = build_system(scenario)
            names = [find_cell(build.system, name).name for name in cells]
            clock_of(scenario, build.system)
            base = base_trade(
                scenario.model_copy(update={"blocks": Blocks()}), InProcess(), lambda stage, done, steps: None
            )
        except Exception as error:
            refused += isinstance(error, InputError)
            if refused == len(scenarios):
                raise
            rows[number] = failure(error)
            continue
        key = sha256(repr((scenario.model_dump_json(), build.fingerprint, names)).encode()).hexdigest()[:20]
        path = folder / ".rows" / f"{key}.json"
        if (row := _finished_row(path)) is not None:
            rows[number] = row
        else:
            running[workers.submit(_member, scenario, replace(build, layers={}), names, base)] = number, path
            collect(leave=_MOST_IN_FLIGHT)
    collect(leave=0)
    return rows
