"""The regions that ship with HyFlow, by name. Any other name is the path of a region folder.

Regions are imported on first use, since a cached build needs none of them.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hyflow.errors import InputError
from hyflow.io.text import suggest
from hyflow.model.region import Region
from hyflow.settings.scenario import Scenario

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from hyflow.regions.austria.validation import Validation


def _demo(scenario: Scenario) -> Region:
    from hyflow.regions import demo

    return demo.build_region(scenario.demo.sites, scenario.demo.seed)


def _austria(scenario: Scenario) -> Region:
    from hyflow.regions import austria

    return austria.build_region(MEASURED_YEARS[scenario.region])


MEASURED_YEARS: Mapping[str, int] = {"austria": 2019, "austria-2023": 2023}
"""The regions that stand for a real year, and that year."""
_BASE_REGIONS = {"austria-2023": "austria"}
SHIPPED_REGIONS: Mapping[str, Callable[[Scenario], Region]] = {"demo": _demo, **dict.fromkeys(MEASURED_YEARS, _austria)}


def load_region(scenario: Scenario) -> Region:
    """The scenario's region as its sources or its folder have it."""
    if scenario.region in SHIPPED_REGIONS:
        return SHIPPED_REGIONS[scenario.region](scenario)
    from hyflow.regions.folder import read_region

    return read_region(Path(scenario.region))


def load_base_region(scenario: Scenario) -> Region | None:
    """The region for which the scenario's grids are inferred, if that is not its own. It has the same cells."""
    name = _BASE_REGIONS.get(scenario.region)
    return None if name is None else load_region(scenario.model_copy(update={"region": name}))


def load_validation(name: str) -> "Validation":
    """What compares a run of one of `MEASURED_YEARS` with that year's statistics and measurements."""
    from hyflow.regions.austria.measurements import read_measurements
    from hyflow.regions.austria.validation import Validation

    return Validation(read_measurements(MEASURED_YEARS[name]))


def load_published_capacity(name: str, layer: Callable[[str], "gpd.GeoDataFrame"]) -> "pd.DataFrame | None":
    """The `free_mw` and `booked_mw` that a region's grid operators publish, for the buses in a run's layers."""
    if name not in MEASURED_YEARS:
        return None
    from hyflow.regions.austria.published_capacity import read_published_capacity

    return read_published_capacity(layer("substations"), layer("municipalities"))


def files_of_region(name: str) -> list[Path]:
    """The user's files that a region is read from. A shipped region has none."""
    if name in SHIPPED_REGIONS:
        return []
    from hyflow.regions.folder import region_files

    if not (folder := Path(name)).exists():
        shipped = " or ".join(SHIPPED_REGIONS)
        raise InputError(f"region: {folder} is no folder, nor {shipped}.{suggest(folder.name, SHIPPED_REGIONS)}")
    return region_files(folder)
