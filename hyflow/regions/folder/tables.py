"""One layer or table of a region, under our column names and in our units."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count, islice
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.errors import InputError
from hyflow.io.gis.layers import Layer
from hyflow.io.tables.headers import split_unit
from hyflow.io.tables.table import Table
from hyflow.io.text import name_key, some, suggest
from hyflow.model.base import Note
from hyflow.regions.folder.schema import COUNTS, SCHEMAS, SYNONYMS, Figure, Text
from hyflow.units import is_energy, parse_quantity

_SHAPEFILE_LETTERS = 10
_MOST_VALUES_NAMED = 10


@dataclass
class Findings:
    """What is wrong, and what was fixed or assumed."""

    faults: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        self.notes += [Note("region", text) for text in texts]

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep an input error, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.faults += error.faults


@dataclass(eq=False)
class RegionTable:
    """A table or layer of a region while it is checked. Rows are labelled by their line or feature number."""

    frame: pd.DataFrame
    findings: Findings
    source: str = ""
    row_word: str = "line"
    unread: set[str] = field(default_factory=set)
    """Columns with a fault, on which nothing more is checked."""
    unplaced: set[int] = field(default_factory=set)
    """Rows without a position, which get one or are left out."""
    repeated_ids: dict[str, list[str]] = field(default_factory=dict)
    """For an id that several rows had, the ids that they have now."""

    def fault(self, rows: pd.Series, text: str) -> None:
        """Record a fault for the rows that are true in `rows`, if any."""
        if rows.any():
            self.findings.faults.append(f"{self.source}, {self.row_word} {some(rows.index[rows])}: {text}")

    def note(self, rows: pd.Series, text: str) -> None:
        """Record a note, which does not stop a run, for the rows that are true in `rows`, if any."""
        if rows.any():
            self.findings.note(f"{Path(self.source).name}, {self.row_word} {some(rows.index[rows])}: {text}")

    def known(self, column: str, choices: Collection[str], what: str = "") -> None:
        """Name the values of a column that are not among `choices`."""
        values = self.frame[column]
        for value in values[~values.isin([*choices, ""])].unique()[:_MOST_VALUES_NAMED]:
            hint = suggest(value, choices) or f" There are: {some(choices, 25 if not what else 5)}."
            self.fault(values == value, f"{column} is {value:.60}, which is {what or 'not known'}.{hint}")


def _header(table: Table, column: Text | Figure, taken: Collection[str]) -> str | None:
    """A column's header: its name, as a Shapefile cuts it, an alias, or with another unit, as in `Capacity [kW]`."""
    free = [name for name in table.names if name not in taken]
    for word in (column.name, column.name[:_SHAPEFILE_LETTERS], *column.aliases.split()):
        for name in free:
            if name_key(word) in (name_key(name), name_key(split_unit(name)[0])):
                return name
    if column.name in {"gwh", "twh"}:
        energies = [name for name in free if is_energy(table.unit(name))]
        return energies[0] if len(energies) == 1 else None
    return None


def _keywords(region_table: RegionTable, cells: pd.Series) -> pd.Series:
    keys = cells.map(_plain_text).map(name_key)
    other = keys.isin(SYNONYMS)
    region_table.note(
        other, f"{some(f'{text} is read as {SYNONYMS[name_key(text)]}' for text in cells[other].unique())}."
    )
    return keys.map(lambda key: SYNONYMS.get(key, key))


def _plain_text(text: str) -> str:
    """A program that took the code 101 for a number wrote it as `101.0`."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(text.split()))


def _texts(region_table: RegionTable, cells: pd.Series, column: Text) -> None:
    region_table.frame[column.name] = _keywords(region_table, cells) if column.keyword else cells.map(_plain_text)
    empty = region_table.frame[column.name] == ""
    if column.default is None:
        region_table.fault(empty, f"{column.name} is empty. Fill it in.")
    else:
        region_table.frame.loc[empty, column.name] = column.default
    if column.choices:
        region_table.known(column.name, column.choices)


def _figures(region_table: RegionTable, table: Table, header: str, column: Figure) -> None:
    values = table.numbers(header, column.unit, whole=column in COUNTS)
    if (
        column.unit
        and not table.unit(header)
        and not column.name.startswith(name_key(header)[:_SHAPEFILE_LETTERS].ljust(_SHAPEFILE_LETTERS))
    ):
        region_table.findings.note(
            f"{Path(region_table.source).name}: {header} states no unit, and was taken as {column.unit}."
        )
    if column.default is None:
        region_table.fault(values.isna(), f"{header} is empty. Fill it in.")
    wrong = (values < column.least) | (values > column.most)
    found = some(f"{value:g}" for value in values[wrong].unique())
    region_table.fault(wrong, f"{header} is {found}, but must be {_allowed(column)}.")
    region_table.frame[column.name] = values if column.default is None else values.fillna(column.default)


def _shapes(region_table: RegionTable, shapes: gpd.GeoSeries, kind: str, optional: bool) -> gpd.GeoSeries:
    """Outlines stand for their centres where points are wanted, and lines in several parts are joined."""
    found = shapes.geom_type.fillna("").str.removeprefix("Multi").where(~shapes.is_empty, "")
    if kind == "Point":
        region_table.note(found == "Polygon", "an outline stands where a point should; its centre is used.")
        shapes, found = shapes.where(shapes.geom_type == "Point", shapes.centroid), found.replace("Polygon", "Point")
    if kind == "LineString" and (several := shapes.geom_type == "MultiLineString").any():
        shapes = shapes.where(~several, shapes.line_merge())
    if not optional:
        region_table.fault(found == "", "has no coordinates. Add them.")
    wrong = ~found.isin([kind, ""]) & (kind != "any")
    region_table.fault(wrong, f"is a {some(found[wrong].unique())}, but must be a {kind}.")
    lost = (found != "") & ~np.isfinite(shapely.bounds(shapes.to_numpy())).all(axis=1)
    region_table.fault(lost, "its coordinates are no place near the region. Check them and their CRS.")
    return shapes.where((found != "") & ~wrong & ~lost, None)


def empty_table(name: str, crs: object, findings: Findings) -> RegionTable:
    """What stands for a layer that a region lacks."""
    schema = SCHEMAS[name]
    frame = pd.DataFrame({c.name: pd.Series(dtype=object if isinstance(c, Text) else float) for c in schema.columns})
    return RegionTable(gpd.GeoDataFrame(frame, geometry=[], crs=crs) if schema.shape else frame, findings, name)


def _constant(column: Text | Figure, written: str | bool, setting: str) -> str | float:
    if isinstance(column, Text):
        return str(written)
    try:
        value = float(parse_quantity(str(written), column.unit or ""))
    except ValueError as error:
        raise InputError(f"{setting}: {error}.") from None
    if not column.least <= value <= column.most:
        raise InputError(f"{setting}: is {value:g}, but must be {_allowed(column)}.")
    return value


def _allowed(column: Figure) -> str:
    wanted = f"from {column.least:g} to {column.most:g}" if np.isfinite(column.most) else f"at least {column.least:g}"
    return f"{wanted} {column.unit or ''}".strip()


def _fill(
    region_table: RegionTable, table: Table, header: str | None, column: Text | Figure, value: str | float
) -> None:
    """A column whose empty cells, or all if the file lacks it, take a constant."""
    if isinstance(column, Text):
        cells = table.text[header] if header else pd.Series("", table.cells.index, object)
        empty = cells.str.strip() == ""
        _texts(region_table, cells.mask(empty, value), column)
    else:
        if header:
            _figures(region_table, table, header, replace(column, default=np.nan))
        empty = region_table.frame[column.name].isna() | (header is None)
        region_table.frame.loc[empty, column.name] = value
    shown = value if isinstance(value, str) else f"{value:g}"
    region_table.note(empty, f"{column.name} is {shown}, the constant in region.yaml.")


def make_table(
    name: str,
    layer: Layer,
    renamed: Mapping[str, str],
    crs: object,
    findings: Findings,
    constants: Mapping[str, str | bool] | None = None,
) -> RegionTable:
    """Check every column, and note all that is wrong with any."""
    schema, table = SCHEMAS[name], layer.table
    region_table = RegionTable(pd.DataFrame(index=table.cells.index), findings, table.source, table.row_word)
    ours = [column.name for column in schema.columns]
    constants = constants or {}
    for key, given in (("columns", renamed), ("constants", constants)):
        for unknown in given.keys() - ours:
            findings.faults.append(f"region.yaml: files.{name}.{key}.{unknown} is not one of {', '.join(ours)}.")
    used = set(layer.coordinates)
    for column in schema.columns:
        blank = "" if isinstance(column, Text) else np.nan
        region_table.frame[column.name] = pd.Series(
            column.default or blank, table.cells.index, type(blank) if blank else object
        )
        region_table.unread.add(column.name)
        with findings.collecting():
            header = table.find(renamed[column.name]) if column.name in renamed else _header(table, column, used)
            if header is None and column.default is None and column.name not in constants:
                raise InputError(
                    f"{table.source}: has no column {column.name}, only {some(table.names, 15)}. "
                    f"Add it, or give its name in region.yaml under files.{name}.columns, or a value under `constants`."
                )
            if header is not None:
                used.add(header)
            if column.name in constants:
                setting = f"region.yaml: files.{name}.constants.{column.name}"
                _fill(region_table, table, header, column, _constant(column, constants[column.name], setting))
            elif header is not None and isinstance(column, Text):
                _texts(region_table, table.text[header], column)
            elif header is not None and isinstance(column, Figure):
                _figures(region_table, table, header, column)
            region_table.unread.remove(column.name)
    if ours and (unused := [header for header in table.names if header not in used and name_key(header) != "fid"]):
        findings.note(f"{Path(table.source).name}: these columns are not used: {some(unused, 10)}.")
    if schema.shape is None:
        return region_table
    # Lines can run straight between their buses, and plants can stand at theirs.
    if layer.shapes is None and not (name == "lines" or (name == "plants" and region_table.frame["bus_id"].any())):
        raise InputError(f"{table.source}: has no shapes. Add the columns lon and lat, x and y, or wkt.")
    shapes = (
        gpd.GeoSeries([None] * len(region_table.frame), region_table.frame.index, crs)
        if layer.shapes is None
        else layer.shapes
    )
    unplaced = shapes.isna() | shapes.is_empty
    optional = name != "municipalities" and (name in ("lines", "plants") or not unplaced.all())
    frame = gpd.GeoDataFrame(region_table.frame, geometry=_shapes(region_table, shapes, schema.shape, optional))
    return replace(region_table, frame=frame, unplaced=set(frame.index[unplaced & optional & (name != "lines")]))


def with_ids(region_table: RegionTable, column: str, prefix: str) -> None:
    """Give each row an id of its own. A row that repeats another in everything is left out."""
    frame = region_table.frame
    comparable = pd.DataFrame(frame).assign(geometry=frame.geometry.to_wkb()) if "geometry" in frame else frame
    repeated = comparable.duplicated() & ((frame[column] != "") | (prefix == "S"))
    region_table.note(repeated, "repeats an earlier row, and is left out.")
    frame = region_table.frame = frame[~repeated].copy()
    unique_name = frame["name"].where((frame["name"] != "") & ~frame["name"].duplicated(keep=False))
    numbered = pd.Series([f"{prefix}{number + 1}" for number in range(len(frame))], frame.index, object)
    frame[column] = frame[column].where(frame[column] != "", unique_name.where(unique_name.notna(), numbered))
    twice = frame[column].duplicated(keep=False)
    ids = some(frame[column][twice].unique())
    if column == "code":  # other tables are joined by it
        region_table.fault(twice, f"the code {ids} is used more than once. Give each its own.")
        return
    region_table.note(twice, f"the id {ids} is used more than once; later rows get a number after it.")
    taken = set(frame[column])
    for given, rows in frame[twice].groupby(column).groups.items():
        free = (name for number in count(2) if (name := f"{given} {number}") not in taken)
        region_table.repeated_ids[given] = frame.loc[rows, column] = [given, *islice(free, len(rows) - 1)]
        taken.update(region_table.repeated_ids[given])


def drop_unplaced(region_table: RegionTable) -> None:
    """Leave out the rows that still have no position."""
    frame = region_table.frame
    if region_table.unplaced:
        lost = frame.geometry.isna() & frame.index.isin(region_table.unplaced)
        region_table.note(lost, f"has no position, and is left out{described(frame, lost)}.")
        region_table.frame = frame[~lost].copy()


def described(frame: pd.DataFrame, rows: pd.Series) -> str:
    """The end of a note on some rows: their share of the capacity, and their names."""
    mw = frame.get("capacity_mw", pd.Series(0.0, frame.index))
    share = f" ({mw[rows].sum():,.1f} of {mw.sum():,.1f} MW)" if mw[rows].sum() else ""
    names = some(name for name in frame["name"][rows] if name) if "name" in frame else ""
    return share + f": {names}" * bool(names)
