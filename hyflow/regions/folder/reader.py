"""From a folder to a region, with all faults listed at once."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.gis.layers import read_layer
from hyflow.io.sources import resolve_path
from hyflow.io.time.public_holidays import country_fault
from hyflow.model.base import DISTRICT_HEAT, GAS, Frozen
from hyflow.model.region import Region
from hyflow.model.technologies import rows_beneath
from hyflow.regions.folder import areas, power
from hyflow.regions.folder.manifest import MANIFEST, SERIES, LayerFile, Manifest, find_files, read_manifest
from hyflow.regions.folder.schema import GRID_CARRIERS, PRICE, SCHEMAS, series_name
from hyflow.regions.folder.series import read_region_series
from hyflow.regions.folder.tables import Findings, RegionTable, drop_unplaced, empty_table, make_table, with_ids

_TOWNS = "municipalities"


def _read_tables(
    folder: Path, manifest: Manifest, files: dict[str, LayerFile], findings: Findings
) -> dict[str, RegionTable]:
    """A layer that cannot be read at all is not in the result. The municipalities come first, and set the CRS."""
    tables: dict[str, RegionTable] = {}
    near: gpd.GeoSeries | None = None
    crs = None
    for name, schema in SCHEMAS.items():
        with findings.collecting():
            if manifest.net and name in files:
                raise InputError(
                    f"{files[name].path}: a region with a `net` has no {name}. Remove the file, or name the net as "
                    f"power.net in the scenario and not in {MANIFEST}."
                )
            if (file := files.get(name)) is None:
                if schema.required and not manifest.net:
                    raise InputError(
                        f"{folder}: has no {name}. Add {name}.csv or a layer of that name, "
                        f"or give its file in {MANIFEST} as files.{name}."
                    )
                tables[name] = empty_table(name, crs, findings)
                continue
            wanted = file.layer or (name if ".osm" in file.path.suffixes else None)
            layer = read_layer(file.path, wanted, crs=file.crs or manifest.crs, to_crs=crs, near=near, reading=file)
            findings.note(*layer.notes)
            if schema.required and layer.table.cells.index.empty:
                raise InputError(f"{layer.table.source}: has no rows.")
            if name == _TOWNS:
                layer = replace(layer, shapes=areas.in_metres(layer, manifest.timezone, findings))
            elif layer.shapes is not None and layer.shapes.crs.is_geographic:
                layer = replace(layer, shapes=layer.shapes.to_crs(3857))  # without a region, only to find more faults
            tables[name] = make_table(name, layer, file.columns, crs, findings, file.constants)
            if name == _TOWNS and tables[name].frame.geometry.notna().any():
                near, crs = tables[name].frame.geometry, tables[name].frame.crs
    return tables


def _relate(tables: dict[str, RegionTable], manifest: Manifest, findings: Findings) -> None:
    """Check the layers against each other, as far as they could be read."""
    if (towns := tables.get(_TOWNS)) and towns.frame.geometry.notna().any():
        areas.fix_municipalities(towns, manifest.name)
        if "statistics" in tables:
            areas.join_statistics(towns, tables["statistics"])
        areas.note_missing_counts(towns)
        if "demand" in tables:
            areas.match_demand(tables["demand"], towns)
        if "potentials" in tables:
            areas.match_states(tables["potentials"], towns)
        for name in ("substations", "plants", "demand_sites"):
            if name in tables:
                areas.check_inside(tables[name], towns.frame, clip=name == "plants" and manifest.clip_plants)
    for name, prefix in (("plants", "G"), ("gas_pipes", "P")):
        if name in tables:
            with_ids(tables[name], "id", prefix)
    if "substations" in tables:
        with findings.collecting():
            power.fix_substations(tables["substations"])
            if "lines" in tables and "transformers" in tables:
                power.fix_branches(tables["lines"], tables["transformers"], tables["substations"])
            if "plants" in tables:
                power.name_plants_buses(tables["plants"], tables["substations"])
    for table in tables.values():
        drop_unplaced(table)


def _check_carriers(demand: RegionTable) -> None:
    """Any fuel may be named, but an error in the name of a grid's carrier would take its demand away."""
    carriers = demand.frame["carrier"]
    for name in sorted(set(carriers) - set(GRID_CARRIERS)):
        for near in get_close_matches(name, GRID_CARRIERS, n=1, cutoff=0.8):
            demand.fault(carriers == name, f"carrier is {name}. Did you mean {near}?")


def _technologies(manifest: Manifest) -> dict[str, Mapping[str, Any]]:
    """The shipped rows with the region's own on top, as they are written."""
    added = _rows(manifest.technologies)
    shipped = rows_beneath("technologies", added)
    return {name: {**shipped.get(name, {}), **added.get(name, {})} for name in {**shipped, **added}}


def _rows(table: Mapping[str, Frozen]) -> dict[str, dict[str, Any]]:
    return {name: row.model_dump(exclude_none=True) for name, row in table.items()}


def _needed_series(tables: dict[str, RegionTable], manifest: Manifest) -> dict[str, str]:
    """A profile that one of the region's own technologies names is not needed here, as a scenario may bring it."""
    technologies, own_profiles = _technologies(manifest), {row.profile for row in manifest.technologies.values()}
    needed = {PRICE: "every region needs"}
    if "demand" in tables:
        demand = tables["demand"].frame
        if (demand["carrier"] == GAS).any():
            needed["gas_price"] = "the demand for gas needs"
        if ((demand["use"] == "heating") | (demand["carrier"] == DISTRICT_HEAT)).any():
            needed["temperature_c"] = "heating needs"
    if "plants" in tables:
        plants = tables["plants"].frame
        rows = [technologies.get(name, {}) for name in plants["technology"]]
        by_weather = [row.get("profile", "") for row in rows]
        plants["profile"] = plants["profile"].where(plants["profile"] != "", by_weather).map(series_name)
        if any(row.get("carrier") == GAS for row in rows):
            needed["gas_price"] = "the gas plants need"
        for plant in plants[~plants["profile"].isin({"", *own_profiles})].drop_duplicates("profile").itertuples():
            needed.setdefault(plant.profile, f"is the profile of the plant {plant.id}")
    return needed


def read_region(folder: Path | str, choices: Mapping[str, Collection[str]] | None = None) -> Region:
    """Read, correct and check a region. `choices` are the values that columns such as `sector` may have.

    The column `technology` may also have those that are shipped, and those that the region defines.
    """
    folder, findings = Path(folder), Findings()
    manifest = read_manifest(folder, findings.faults)
    if fault := country_fault(manifest.country):
        findings.faults.append(f"{folder / MANIFEST}: {fault}")
    elif not manifest.country and not manifest.net:
        findings.note(f"{MANIFEST} names no country, so there are no public holidays.")
    files = find_files(folder, manifest, findings.faults)
    tables = _read_tables(folder, manifest, files, findings)
    technologies = _technologies(manifest)
    for column, known in (choices or {}).items():
        for table in (table for table in tables.values() if column in table.frame):
            table.known(column, [*technologies, *known] if column == "technology" else known)
    if "demand" in tables:
        _check_carriers(tables["demand"])
    if not manifest.net:
        _relate(tables, manifest, findings)
    series = read_region_series(folder, manifest, files.get(SERIES), _needed_series(tables, manifest), findings)
    if findings.faults or series is None:
        raise InputError(*dict.fromkeys(findings.faults))
    frames: dict[str, pd.DataFrame] = {name: table.frame.reset_index(drop=True) for name, table in tables.items()}
    frames["demand"], frames["lines"] = (
        frames["demand"].drop(columns="code"),
        frames["lines"].drop(columns="voltage_kv"),
    )
    for name in ("statistics", *(name for name in ("streets", "buildings") if name not in files)):
        del frames[name]
    region = Region(
        name=manifest.name,
        timezone=manifest.timezone,
        country=manifest.country,
        series=series,
        technologies=_rows(manifest.technologies),
        carriers=_rows(manifest.carriers),
        stated_crs=manifest.crs,
        made_up=manifest.made_up,
        notes=tuple(dict.fromkeys([*manifest.notes, *findings.notes])),
        sources=manifest.sources,
        **frames,
    )
    if not manifest.net:
        return region
    from hyflow.regions.net.region import region_of_net  # pandapower is slow to import

    return region_of_net(region, resolve_path(manifest.net, folder), manifest.net_storages == "market")
