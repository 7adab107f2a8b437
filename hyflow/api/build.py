"""A scenario's cells, demand and grids, without simulating."""

from dataclasses import asdict
from pathlib import Path

from hyflow.assembly.build import build_system
from hyflow.assembly.scenario_files import Overrides, load_scenario, write_scenario
from hyflow.io.writers import prepare_output, write_json
from hyflow.model.system import Build
from hyflow.report.gis.run_project import write_styled
from hyflow.settings.scenario import Scenario

_FORMAT_VERSION = 1


def build(
    scenario: str | Path | Scenario, out: str | Path | None = None, *, overrides: Overrides = ()
) -> tuple[Build, Path]:
    """Write `hyflow.gpkg`, `scenario.yaml` and `summary.json` to `out`, by default builds/NAME; give both."""
    settings = load_scenario(scenario, overrides)
    built = build_system(settings)
    folder = prepare_output(Path("builds", Path(settings.name).name) if out is None else Path(out), "build")
    write_styled(built.layers, folder / "hyflow.gpkg", map(asdict, built.notes))
    write_scenario(settings, folder / "scenario.yaml")
    cells = built.layers["cells"]
    summary = {
        "format_version": _FORMAT_VERSION,
        "name": settings.name,
        "made_up": built.made_up,
        "cells": len(cells),
        "totals": cells.filter(regex="_gwh$|(?<!peak_demand)_mw$|_km2$|^population$").sum().to_dict(),
        "notes": [asdict(note) for note in built.notes],
        "sources": built.sources,
        "fingerprint": built.fingerprint,
    }
    write_json(summary, folder / "summary.json")
    return built, folder
