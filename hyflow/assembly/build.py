"""Builds a scenario's system, or takes it from the cache if none of its inputs has changed."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hyflow.assembly.cache import DAMAGED, load_build, save_build
from hyflow.assembly.scenario_files import named_files
from hyflow.assembly.technologies import check_price_floors
from hyflow.io import limits
from hyflow.io.cache_folders import cache_folder
from hyflow.io.shipped import GEODATA
from hyflow.io.writers import atomic_write
from hyflow.model.system import Build
from hyflow.provenance import code_version
from hyflow.regions.registry import files_of_region, load_base_region, load_region
from hyflow.settings.scenario import RUN_SETTINGS, Scenario

_CACHE_BYTES = 2_000 * limits.MEGABYTE


def build_system(scenario: Scenario) -> Build:
    """Cells, hubs, series and grids. Builds are kept under `HYFLOW_CACHE`, or in the user's cache."""
    fingerprint = fingerprint_of(scenario)
    path = cache_folder() / "builds" / f"{fingerprint[:32]}.zip"
    try:
        build = load_build(path)
    except DAMAGED:
        from hyflow.assembly.system import assemble  # slow to import, and not needed with a cached build

        build = assemble(load_region(scenario), scenario, fingerprint, load_base_region(scenario))
        with suppress(OSError):  # a cache that cannot be written costs time, and changes no result
            _keep(build, path)
    check_price_floors(scenario.market.price_floors, build)  # one cached build serves all market settings
    return replace(build, system=replace(build.system, name=scenario.name))


def fingerprint_of(scenario: Scenario) -> str:
    """A hash of the code, the settings and the input files. The catalogue's checksums stand for the sources."""
    files = [Path(name) for name in named_files(scenario) if name != scenario.region and not name.startswith("data:")]
    if scenario.power.net and (net := Path(scenario.power.net)).is_dir():  # PyPSA's tables
        files = [*(path for path in files if path != net), *sorted(net.glob("*.csv"))]
    for path in files:
        limits.check_file(path, limits.MAX_LAYER_BYTES)
    files += files_of_region(scenario.region)
    settings = scenario.model_dump(mode="json", exclude=set(RUN_SETTINGS))
    if scenario.has_series_files:
        settings["period"] = [str(scenario.start), str(scenario.end)]
    tables = sorted(path for path in GEODATA.rglob("*") if path.is_file())
    return hashlib.sha256(
        json.dumps([code_version(), settings, _hash_of_files([*files, *tables])]).encode()
    ).hexdigest()


def _hash_of_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _keep(build: Build, path: Path) -> None:
    """Store a build in the cache, and delete the oldest ones beyond its size limit."""
    with atomic_write(path) as draft:
        save_build(build, draft)
    total_bytes = 0
    for kept in sorted(path.parent.glob("*.zip"), key=lambda file: -file.stat().st_mtime):
        total_bytes += kept.stat().st_size
        if total_bytes > _CACHE_BYTES and kept != path:
            kept.unlink()
