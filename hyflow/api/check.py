"""All faults of a scenario and its region, without simulating."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hyflow.assembly.build import build_system
from hyflow.assembly.pipes.net_comparison import compare_pipe_nets
from hyflow.assembly.scenario_files import load_scenario
from hyflow.errors import InputError
from hyflow.io.nets.power_net import read_power_net
from hyflow.io.sources import resolve_path
from hyflow.io.time.columns import read_column
from hyflow.io.yaml_files import read_yaml
from hyflow.model.base import Note
from hyflow.model.system import Build
from hyflow.regions.folder import read_region
from hyflow.regions.folder.manifest import MANIFEST, read_manifest
from hyflow.regions.folder.schema import UNITS
from hyflow.regions.registry import SHIPPED_REGIONS
from hyflow.settings.profiles import SECTOR_PATTERNS
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import clock_of


def _region_of_faulty(path: Path) -> tuple[Path | None, dict[str, list[str]]]:
    """The region folder that a scenario file names, and its sectors and technologies, though it is not valid."""
    file = path / "scenario.yaml" if path.is_dir() else path
    with suppress(InputError, KeyError, AttributeError, TypeError):
        data = read_yaml(file)
        if data["region"] not in SHIPPED_REGIONS:
            sectors = [*SECTOR_PATTERNS, *data.get("profiles", {}).get("sector_patterns", {})]
            choices = {"sector": sectors, "technology": list(data.get("technologies", {}))}
            return resolve_path(data["region"], file.parent), choices
    return (path if (path / MANIFEST).is_file() else None), {"sector": list(SECTOR_PATTERNS), "technology": []}


def check(scenario: str | Path = ".", *, overrides: Sequence[str] = ()) -> Build:
    """Build a scenario, or a region folder alone. Raises one InputError with all faults; the result has the notes.

    Those of the topic `comparison` say how far HyFlow's flow is from the library's on each of the user's nets.
    """
    path, faults = Path(scenario), list[str]()
    path = path.parent if path.name == MANIFEST else path
    alone = (path / MANIFEST).is_file() and not (path / "scenario.yaml").is_file()
    try:
        wanted = Scenario(name=path.absolute().name, region=str(path)) if alone else path
        settings = load_scenario(wanted, overrides)
    except InputError as error:
        faults += error.faults
        folder, choices = _region_of_faulty(path)
    else:
        folder = None if settings.region in SHIPPED_REGIONS else Path(settings.region)
        choices = {"sector": list(settings.profiles.sector_patterns), "technology": list(settings.technologies)}
        for name, spec in settings.series.items():
            try:
                read_column(spec, UNITS.get(name), start=settings.start, end=settings.end)
            except InputError as error:
                faults += error.faults
    if folder is not None:
        try:
            read_region(folder, choices)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    built = build_system(settings)
    clock_of(settings, built.system)  # refuses a period that the series do not cover
    return replace(built, notes=(*built.notes, *_against_libraries(settings, folder)))


def _against_libraries(scenario: Scenario, folder: Path | None) -> list[Note]:
    """How far the flows are from the libraries' on the user's nets."""
    texts, of_region = [], read_manifest(folder, []).net if folder else None
    if path := resolve_path(of_region, folder) if of_region and folder else scenario.power.net:
        from hyflow.assembly.power.net_comparison import compare_with_pandapower  # pandapower is slow to import

        texts.append(str(compare_with_pandapower(read_power_net(Path(path)))))
    return [Note("comparison", text) for text in (*texts, *compare_pipe_nets(scenario))]
