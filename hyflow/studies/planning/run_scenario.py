"""The scenario of a finished run, and whether it still gives that run."""

from pathlib import Path

from hyflow.assembly.scenario_files import Overrides, load_scenario
from hyflow.errors import InputError, argument
from hyflow.model.system import System
from hyflow.results.folder import SCENARIO
from hyflow.results.run import Run
from hyflow.settings.scenario import Scenario


def scenario_of(run: Run, overrides: Overrides = ()) -> Scenario:
    if (region := Path(run.settings["region"])).is_absolute() and not region.exists():
        raise InputError(
            f"{run.folder / SCENARIO}: its region {region} is no longer there. Put it back, or run the scenario again "
            "where it is now."
        )
    return load_scenario(run.folder / SCENARIO, overrides)


def made_up_inputs(run: Run) -> list[str]:
    """The run's notes on inputs that are made up, though its region is not. An answer in euros must repeat them."""
    return [note["text"] for note in run.summary["notes"] if "made up" in note["text"] and not run.summary["made_up"]]


def has_same_grid(run: Run, system: System) -> bool:
    """Whether the run's series can be read by the system's cells, buses and steps."""
    return (
        (system.power.bus_names, system.power.branch_names) == (run.power.bus_names, run.power.branch_names)
        and [cell.name for cell in system.cells] == list(run.layer("cells")["name"])
        and bool(run.index.isin(system.index).all())
    )


def require_same_grid(run: Run, system: System) -> None:
    if not has_same_grid(run, system):
        raise InputError(
            f"{run.folder}: its scenario now gives other cells, buses or times, as its files or HyFlow have changed. "
            "Run it again first."
        )


def outside_run(run: Run, out: str | Path | None, suffix: str) -> Path:
    """A study's folder, by default beside the run's, and never within it."""
    folder = Path(out or f"{run.folder.resolve().name}-{suffix}")
    if folder.resolve().is_relative_to(run.folder.resolve()) or run.folder.resolve().is_relative_to(folder.resolve()):
        raise InputError(
            f"{argument('out')}: {folder} overlaps the run's folder, which is to stay as it is. Name another."
        )
    return folder
