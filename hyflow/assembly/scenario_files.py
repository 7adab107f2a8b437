"""Scenario files: what they extend, what is set on top of them, and the files that they name."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from hyflow.errors import InputError, argument
from hyflow.io.overrides import merged, parse_override
from hyflow.io.shipped import find_config, shipped_names
from hyflow.io.sources import resolve_path
from hyflow.io.time.local_times import local_time
from hyflow.io.yaml_files import read_yaml, validate, write_yaml
from hyflow.regions.registry import SHIPPED_REGIONS
from hyflow.settings.scenario import Scenario

Settings = dict[str, Any]
Overrides = str | Sequence[str] | Mapping[str, Any]
"""`KEY=VALUE` texts, or a mapping from such keys to values."""

_FILE_SETTINGS = ("region", "series.*.file", "gas.net", "heat.net", "power.net", "power.measured_flows.*.file")
_COLUMN_FILES = ("measured.*.file", "measured.*.*.file", "equipment.*.*.*.file")
_BY_NAME = ("equipment.*", "equipment.*.*", "outages.*", "measured.*.*", "power.*.*")
_STORED_KEYS = {"format_version", "part", "planning", "cells", "equipment", "fleets", "power", "clearing"}


def load_scenario(name_or_path: str | Path | Scenario, overrides: Overrides = (), *, folder: Path = Path()) -> Scenario:
    """A shipped scenario, a YAML file or a scenario, with overrides such as `growth.cars.smart_share=0.5`.

    Overrides may also be a mapping from such keys to values. Their paths start from `folder`; those in the result
    are absolute. A part of a key that holds a dot goes in double quotes.
    """
    if isinstance(name_or_path, Scenario):
        source, base = name_or_path.name, name_or_path.model_dump(mode="json")
    else:
        source, folder_file = str(name_or_path), Path(name_or_path) / "scenario.yaml"
        in_folder = folder_file.is_file() and source not in shipped_names("scenarios")
        base = _read(find_config(folder_file if in_folder else name_or_path, "scenarios"), ())
    on_top: Settings = {}
    for override in as_texts(overrides):
        on_top = merged(on_top, _with_full_paths(parse_override(override), folder))
    settings = _layered(base, on_top)
    return validate(Scenario, settings, f"{source} with {argument('overrides')}" if overrides else source)


def as_texts(overrides: Overrides) -> list[str]:
    """Overrides in any form as `KEY=VALUE` texts."""
    if isinstance(overrides, Mapping):
        return [f"{key}={json.dumps(value, ensure_ascii=False, default=str)}" for key, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides)


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Every setting as resolved. Loading the file gives the same scenario, wherever it lies."""
    write_yaml(path, scenario.model_dump(mode="json"))


def named_files(scenario: Scenario) -> list[str]:
    """The files and folders that a scenario names, as it names them."""
    sites = [str(find_config(site, "sites")) for site in scenario.fleets]
    return [holder[key] for holder, key in _file_settings(scenario.model_dump())] + sites


def _read(path: Path, extending: tuple[Path, ...]) -> Settings:
    if path.resolve() in extending:
        raise InputError(f"{path}: extends itself, directly or through another file. Remove one `extends`.")
    settings = _with_full_paths({"name": path.stem, "description": ""} | read_yaml(path), path.parent)
    if (parent := settings.pop("extends", None)) is None:
        return _as_released(settings)
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends must be one scenario's name or path.")
    beside = resolve_path(parent, path.parent)
    try:
        shipped = parent in shipped_names("scenarios") and not beside.is_file()
        parent_path = find_config(parent if shipped or not beside.suffix else beside, "scenarios")
    except InputError as error:
        raise InputError(f"{path}: extends {error}") from error
    return _layered(_read(parent_path, (*extending, path.resolve())), settings)


def _as_released(settings: Settings) -> Settings:
    """A stored scenario states every setting. Any that it lacks is newer, and gets the value that keeps its results."""
    if not settings.keys() >= _STORED_KEYS:
        return settings
    earlier: Settings = {
        "clearing": {"offer_steps": False, "look_ahead_stores": 0},
        "gas": {"entry_capacities": False, "transit": False, "rationing": False},
        "precision": "full",
        "plants": {"pool_equipment": True},
        "heat": {"dispatch": "fixed_shares"},
        "profiles": {"district_heat": {"method": "siglinde"}, "whole_years": True, "siglinde_gas_day": False},
    }
    if str(settings.get("region")) not in SHIPPED_REGIONS:  # these have gained substations, and need the limit
        earlier["cells"] = {"merge_max_population": 1e12}
    if isinstance(power := settings["power"], dict) and not power.get("net"):
        earlier["power"] = {"support_from_kv": 0}
    return merged(earlier, settings)


def _layered(base: Settings, on_top: Settings) -> Settings:
    """An inherited period gives way to a new year, and moves along with a new start beyond its end, up to New Year."""
    if on_top.get("year") is not None and on_top["year"] != base.get("year"):
        base = base | {"start": None, "end": None}
    if "end" not in on_top and on_top.get("start") and base.get("start") and base.get("end"):
        with suppress(ValueError, TypeError, OverflowError):  # validation names a bad date
            start, old_start, old_end = (local_time(time) for time in (on_top["start"], base["start"], base["end"]))
            if start >= old_end:
                new_year = datetime(start.year + 1, 1, 1, tzinfo=start.tzinfo)
                base = base | {"end": min(start + (old_end - old_start), new_year)}
    return merged(base, on_top)


def _with_full_paths(settings: Settings, folder: Path) -> Settings:
    for holder, key in [place for pattern in _BY_NAME for place in _places(settings, pattern)]:
        if type(key) is int:  # as a net's buses and lines are often named
            holder[str(key)] = holder.pop(key)
    power = settings.get("power")
    measured = settings.get("measured")
    groups = [settings.get("series"), power.get("measured_flows") if isinstance(power, dict) else None, measured]
    if isinstance(measured, dict):
        groups += [by_name for by_name in measured.values() if isinstance(by_name, dict) and "file" not in by_name]
    for columns in groups:
        if isinstance(columns, dict):
            columns.update({name: {"file": column} for name, column in columns.items() if isinstance(column, str)})
    for holder, key in _places(settings, "equipment.*.*.*"):
        is_file = key in ("max_draw", "max_feed") or (key == "profile" and Path(str(holder[key])).suffix[1:].isalpha())
        if is_file and isinstance(holder[key], str):
            holder[key] = {"file": holder[key]}
    for holder, key in list(_file_settings(settings)):
        if not holder[key].startswith("data:"):
            holder[key] = _full_path(holder[key], folder)
    if isinstance(fleets := settings.get("fleets"), dict):
        shipped = shipped_names("sites")
        settings["fleets"] = {site if site in shipped else _full_path(site, folder): n for site, n in fleets.items()}
    return settings


def _full_path(written: str, folder: Path) -> str:
    return Path(os.path.normpath(resolve_path(written, folder).absolute())).as_posix()


def _places(settings: Settings, pattern: str) -> list[tuple[Any, Any]]:
    """The mappings and keys of the settings that match a pattern such as `series.*.file`."""
    places: list[tuple[Any, Any]] = [({"": settings}, "")]
    for part in pattern.split("."):
        groups = [holder[key] for holder, key in places if isinstance(holder[key], dict)]
        places = [(group, key) for group in groups for key in group if part in ("*", key)]
    return places


def _file_settings(settings: Settings) -> Iterator[tuple[Settings, str]]:
    for pattern in (*_FILE_SETTINGS, *_COLUMN_FILES):
        for holder, key in _places(settings, pattern):
            if isinstance(holder[key], str) and not (pattern == "region" and holder[key] in SHIPPED_REGIONS):
                yield holder, key
