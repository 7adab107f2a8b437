"""How a table, time series or layer is understood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.io.file_options import FileColumn, LayerReading, Reading
from hyflow.io.overrides import merged, parse_override
from hyflow.io.sources import resolve_path
from hyflow.io.tables.headers import split_unit
from hyflow.io.tables.table import Table, read_table
from hyflow.io.text import name_key, some
from hyflow.io.time.clock import time_columns
from hyflow.io.time.series import has_times, series_from
from hyflow.io.writers import write_csv
from hyflow.io.yaml_files import validate
from hyflow.units import format_hours, is_energy

_GIS_SUFFIXES = {".gpkg", ".shp", ".geojson", ".osm"}


class _Settings(LayerReading, FileColumn):
    """All that can be said about any file."""


@dataclass(frozen=True, eq=False)
class Inspection:
    """A file as HyFlow reads it."""

    frame: pd.DataFrame
    """The table. A time series has its columns of numbers by the start of each interval in UTC, and NaN in gaps."""
    units: dict[str, str]
    facts: dict[str, str]
    """Format, time axis and so on, in words."""
    notes: tuple[str, ...]
    """What was assumed or left out."""
    rising: frozenset[str] = frozenset()
    """The columns that seem to be a meter's running totals."""

    def __str__(self) -> str:
        lines = [f"{topic + ':':9}{text}" for topic, text in self.facts.items()]
        lines += ["Columns:", *(f"  {name}: {self._describe(name)}" for name in self.frame.columns)]
        text = "\n".join(lines + [f"Note: {note}" for note in self.notes])
        return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)

    def _describe(self, name: str) -> str:
        column, unit = self.frame[name], self.units.get(name, "")
        if column.dtype != float:
            return f"text, such as {some(column.unique()[:3])}"
        if not column.count():
            return "empty"
        missing = f", {column.isna().sum():,} missing" if column.hasnans else ""
        total = f", sum {column.sum():.10g}" if is_energy(unit) and name not in self.rising else ""
        return (
            f"{column.count():,} values{f' in {unit}' if unit else ''}{missing}, mean {round(column.mean(), 4):.10g}, "
            f"from {column.min():.6g} to {column.max():.6g}{total}"
        )


def _of_series(table: Table, reading: FileColumn) -> Inspection:
    series = series_from(table, reading, reading.column and table.find(reading.column), step_hours=1)
    notes = series.notes
    if rising := [name for name in series.frame if name in series.rising]:
        notes += (table.note(f"if {some(rising)} is a meter's running total, set `column` and `cumulative`"),)
    span = f"{series.frame.index[0]:%Y-%m-%d %H:%M} to {series.end:%Y-%m-%d %H:%M} UTC"
    facts = {
        "Format": table.form,
        "Stamps": series.how,
        "Time": f"{len(series.frame):,} steps of {format_hours(series.step_hours)}, {span}",
    }
    return Inspection(series.frame * reading.scale, series.units, facts, notes, series.rising)


def _plain(table: Table) -> pd.DataFrame:
    """A table with typed columns. A mostly numeric one must be all numbers; codes with a leading zero stay text."""
    codes = {name for name in table.names if table.text[name].str.fullmatch(r"0\d+").any()}
    return pd.DataFrame(
        {n: table.numbers(n) if table.is_numeric(n) and n not in codes else table.text[n] for n in table.names}
    ).reset_index(drop=True)


def _of_layer(path: Path, reading: LayerReading) -> Inspection:
    from hyflow.io.gis.layers import read_layer  # loads GDAL

    layer = read_layer(path, reading.layer, crs=reading.crs, reading=reading)
    frame, facts = _plain(layer.table), {"Format": f"layer of {len(layer.table.cells):,} features"}
    if layer.shapes is not None:
        facts["Shapes"] = f"{some(layer.shapes.geom_type.dropna().unique())} in {layer.shapes.crs.name}"
        frame["wkt"] = layer.shapes.to_crs(4326).to_wkt(rounding_precision=8).to_numpy()
    return Inspection(frame, layer.table.units, facts, layer.notes)


def _is_geojson(path: Path) -> bool:
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(1000)
    return b'"FeatureCollection"' in head and b'"timestamps"' not in head  # as GeoSphere's stations have


def _lists_places(table: Table, reading: Reading) -> bool:
    """Whether each row is another place, so that a date in it, such as a plant's first day, makes no time series."""
    if reading.time_column or table.names[0] in time_columns(table)[0]:
        return False
    from hyflow.io.gis.layers import coordinate_columns  # loads GDAL

    columns = list(coordinate_columns(table))
    return bool(columns) and 2 * len(table.cells[columns].drop_duplicates()) > len(table.cells)


def _with_unit(name: str, unit: str) -> str:
    """A unit from outside the header moves into it, unless it is one that a bare number is taken to have."""
    plain = not unit or split_unit(name)[1].lower() == unit.lower() or name_key(unit) in {"mw", "eur_mwh", "c", "m3_s"}
    return name if plain and split_unit(name)[1].lower() in ("", unit.lower()) else f"{split_unit(name)[0]} [{unit}]"


def inspect(file: str | Path, to: str | Path | None = None, *, overrides: Sequence[str] = ()) -> Inspection:
    """Read a file, with `overrides` such as `timezone=UTC` where it needs them, and write it `to` a clean CSV file."""
    settings = reduce(merged, map(parse_override, overrides), dict[str, object]())
    path, reading = resolve_path(file), validate(_Settings, {**settings, "file": str(file)}, argument("overrides"))
    if to is not None and Path(to).is_dir():
        raise InputError(f"{to}: is a folder. Name a file, such as {Path(to, 'clean.csv')}.")
    if to is not None and Path(to).exists() and path.exists() and Path(to).samefile(path):
        raise InputError(f"{to}: is the file being read. Write to another.")
    is_gis = reading.layer or reading.crs or _GIS_SUFFIXES & {suffix.lower() for suffix in path.suffixes}
    if is_gis or _is_geojson(path):
        found = _of_layer(path, reading)
    elif has_times(table := read_table(path, reading), reading) and not _lists_places(table, reading):
        found = _of_series(table, reading)
    else:
        facts = {"Format": table.form, "Rows": f"{len(table.cells):,}, without time stamps"}
        found = Inspection(_plain(table), table.units, facts, table.notes)
    if to is not None:
        write_csv(found.frame.rename(columns=lambda name: _with_unit(name, found.units.get(name, ""))), Path(to))
    return found
