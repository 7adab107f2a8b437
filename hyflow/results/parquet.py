"""The series of a run: for each a folder of Parquet files, which pandas reads as one table."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hyflow.errors import InputError
from hyflow.io.text import suggest
from hyflow.io.writers import atomic_write
from hyflow.model.base import Floats

EXACT = ("totals", "checks")
"""The series that are stored in double precision. The wide ones have seven digits."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Some rows of one series."""

    index: pd.DatetimeIndex
    columns: Sequence[str]
    values: Floats
    """[column, row]"""


class SeriesWriter:
    """Gathers days and writes them as one more file of each series, named by its first step."""

    def __init__(self, folder: Path, first: int) -> None:
        """Delete drafts and the files from step `first` on, which an attempt left that missed its checkpoint."""
        self._folder = folder
        self._pending: dict[str, list[Piece]] = {}
        for path in folder.glob("*/*"):
            if path.name.startswith(".") and path.is_dir():
                shutil.rmtree(path)
            elif path.name.startswith(".") or (path.stem.isdigit() and int(path.stem) >= first):
                path.unlink()

    def add(self, pieces: Mapping[str, Piece]) -> None:
        for name, piece in pieces.items():
            values: Floats = piece.values.astype(np.float64 if name in EXACT else np.float32)
            self._pending.setdefault(name, []).append(Piece(piece.index, piece.columns, values))

    def write(self, first: int) -> None:
        for name, pieces in self._pending.items():
            values = np.ascontiguousarray(np.concatenate([piece.values for piece in pieces], axis=1))
            index = pieces[0].index.append([piece.index for piece in pieces[1:]])
            schema = _schema(pieces[0])
            table = pa.Table.from_arrays([*map(pa.array, values), pa.array(index)], schema=schema)
            split = schema.names[:-1]  # older readers know this encoding for floats only, and not for the time
            with atomic_write(self._folder / name / _part_name(first)) as draft, draft.open("wb") as file:
                pq.write_table(table, file, use_byte_stream_split=split, use_dictionary=False, write_statistics=False)
        self._pending = {}


def _schema(piece: Piece) -> pa.Schema:
    """The schema, with what pandas needs to restore the index. One column is enough, and all would take seconds."""
    time = None if "time" in piece.columns else "time"  # a cell may be called so
    sample = pd.DataFrame({piece.columns[0]: piece.values[0]}, piece.index.rename(time))
    described = pa.Schema.from_pandas(sample, preserve_index=True)
    number, stamp = described
    return pa.schema([*((name, number.type) for name in piece.columns), stamp], described.metadata)


def part_files(folder: Path) -> list[Path]:
    """The Parquet files of one series, in order of time."""
    return sorted(folder.glob("[0-9]*.parquet"))


def count_rows(folder: Path, before: int) -> int:
    """The number of rows in a series' files that begin before the step `before`."""
    return sum(pq.read_metadata(path).num_rows for path in part_files(folder) if path.name < _part_name(before))


def _part_name(first: int) -> str:
    return f"{first:07d}.parquet"


def read_parts(folder: Path, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
    """A series file by file, in order of time."""
    for path in part_files(folder):
        with pq.ParquetFile(path) as file:
            *names, time = file.schema_arrow.names
            if unknown := [name for name in columns or () if name not in names]:
                raise InputError(f"{folder}: has no column {unknown[0]}.{suggest(unknown[0], names)}")
            wanted = names if columns is None else list(dict.fromkeys(columns))
            table = file.read(None if columns is None else [*wanted, time], use_threads=False)
        index = pd.DatetimeIndex(table[time].to_pandas(), name="time")
        values = np.array([table[name].to_numpy() for name in wanted]).reshape(len(wanted), len(index))
        yield pd.DataFrame(values.T, index, wanted)
