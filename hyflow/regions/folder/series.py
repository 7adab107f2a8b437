"""A region's prices, weather and plant profiles on one axis, over the period that they all cover."""

from pathlib import Path

import pandas as pd

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn, Reading
from hyflow.io.tables.table import read_table
from hyflow.io.text import some
from hyflow.io.time.columns import chosen_column, column_onto
from hyflow.io.time.periods import Period, common_period, covered_period
from hyflow.io.time.series import TimeSeries, series_from
from hyflow.regions.folder.manifest import MANIFEST, LayerFile, Manifest
from hyflow.regions.folder.schema import UNITS, series_name
from hyflow.regions.folder.tables import Findings

_UNUSED = {"gas_price": 0.0, "temperature_c": 10.0}
_SHORTEST = pd.Timedelta(hours=2)


def _from_table(file: LayerFile, timezone: str) -> dict[str, tuple[FileColumn, TimeSeries]]:
    table = read_table(file.path, file)
    series = series_from(table, file, timezone=timezone)
    settings = file.model_dump(include={"file", *Reading.model_fields})
    names = {table.find(header): name for name, header in file.columns.items()}
    return {
        names.get(header, series_name(header)): (FileColumn(**settings, column=header), series)
        for header in series.frame
        if series.frame[header].notna().any()
    }


def _share(spec: FileColumn, series: TimeSeries) -> str | None:
    """A profile in per cent becomes a share; any other stays as it is."""
    return "" if (spec.unit or series.units.get(spec.column or "")) == "%" else None


def _period(folder: Path, read: dict[str, tuple[FileColumn, TimeSeries]], timezone: str, findings: Findings) -> Period:
    read = {name: found for name, found in read.items() if not found[1].is_typical} or read
    periods = {name: covered_period(series, spec, timezone) for name, (spec, series) in read.items()}
    common = common_period(periods.values()).whole_hours()
    listing = some((f"{name} covers {period}" for name, period in periods.items()), 8)
    if common.length < _SHORTEST:
        raise InputError(
            f"{folder}: its series must share two whole hours or more, but {listing}. Name a file of another period "
            "under `series` in the scenario instead, with `start` and `end` within it."
        )
    if any(period != common for period in periods.values()):
        findings.note(f"The region's period is {common}, the whole hours that all its series share: {listing}.")
    return common


def read_region_series(
    folder: Path, manifest: Manifest, file: LayerFile | None, needed: dict[str, str], findings: Findings
) -> pd.DataFrame | None:
    """All series at their finest step, an hour at most; None after a fault. `needed` says why one must be there."""
    faults_before = len(findings.faults)
    read: dict[str, tuple[FileColumn, TimeSeries]] = {}
    with findings.collecting():
        read = _from_table(file, manifest.timezone) if file else {}
    all_named = len(findings.faults) == faults_before
    constants = {series_name(name): value for name, value in manifest.series.items() if isinstance(value, float)}
    for name, spec in manifest.series.items():
        if isinstance(spec, FileColumn):
            with findings.collecting():
                table = read_table(spec.path, spec)
                header = chosen_column(table, spec)
                series = series_from(table, spec, header, manifest.timezone)
                read[series_name(name)] = (spec.model_copy(update={"column": header}), series)
    given = {*read, *map(series_name, manifest.series)}
    for name, reason in needed.items():
        if all_named and name not in given:
            fix = f"Add that column to series.csv, or set series.{name} in {MANIFEST} to a file or a number."
            findings.faults.append(f"{folder}: has no series {name}, which {reason}. {fix}")
    read = {name: found for name, found in read.items() if name not in constants}
    if manifest.year is None and not read:
        if len(findings.faults) == faults_before:
            findings.faults.append(f"{folder / MANIFEST}: year is missing, and no series tells it.")
        return None
    columns = {}
    with findings.collecting():
        if manifest.year:
            period = Period.of_years(manifest.year, manifest.year, manifest.timezone)
        else:
            period = _period(folder, read, manifest.timezone, findings)
        finest_minutes = min([60, *(60 * series.step_hours for _, series in read.values())])
        step_minutes = next((minutes for minutes in (60, 30, 15) if minutes <= finest_minutes), 5)
        index = period.steps(step_minutes / 60).rename("time")
        for name, (spec, series) in read.items():
            with findings.collecting():
                covered = period if series.is_typical else covered_period(series, spec, manifest.timezone)
                if manifest.year and not covered.covers(period):
                    raise InputError(
                        f"{spec.file}, column {spec.column}: covers {covered}, but {MANIFEST} sets year to "
                        f"{manifest.year}. Add the rest, or leave out `year` to use the period of the series."
                    )
                column = column_onto(series, spec, UNITS.get(name, _share(spec, series)), index)
                columns[name] = column.values
                findings.note(*column.notes)
    if len(findings.faults) > faults_before:
        return None
    for name in sorted(_UNUSED.keys() - given):
        constants[name] = _UNUSED[name]
        findings.note(f"There is no series {name}, and nothing in the region needs it; it is set to {_UNUSED[name]:g}.")
    return pd.DataFrame(columns | constants, index)
