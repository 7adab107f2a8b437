"""The series of a run: for each a folder of Parquet files, which pandas reads as one table."""

import shutil
from bisect import bisect_left, bisect_right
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

_ZSTD_LEVEL = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """Some rows of one series."""

    index: pd.DatetimeIndex
    columns: Sequence[str]
    values: Floats
    """[column, row]"""


def encode(piece: Piece) -> bytes:
    """The content of a Parquet file."""
    schema, file = _schema(piece), pa.BufferOutputStream()
    flat, rows = pa.array(piece.values.ravel()), len(piece.index)
    columns = [flat.slice(position * rows, rows) for position in range(len(piece.columns))]
    with pq.ParquetWriter(
        file,
        schema,
        compression="zstd",
        compression_level=_ZSTD_LEVEL,
        use_byte_stream_split=schema.names[:-1],  # older readers know this encoding for floats only
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,  # Arrow's own copy of it would double the footer
    ) as writer:
        writer.write_table(pa.Table.from_arrays([*columns, pa.array(piece.index)], schema=schema))
        writer.add_key_value_metadata(schema.metadata)
    return file.getvalue().to_pybytes()


def write_part(folder: Path, first: int, files: Mapping[str, bytes]) -> None:
    """Add a file to each series, named by its first step."""
    for name, content in files.items():
        with atomic_write(folder / name / _part_name(first)) as draft:
            draft.write_bytes(content)


def delete_parts(folder: Path, first: int) -> None:
    """Delete drafts and the files from step `first` on, which an attempt left that missed its checkpoint."""
    for path in folder.glob("*/*"):
        if path.name.startswith(".") and path.is_dir():
            shutil.rmtree(path)
        elif path.name.startswith(".") or (path.stem.isdigit() and int(path.stem) >= first):
            path.unlink()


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


def column_names(folder: Path) -> list[str]:
    with part_files(folder)[0].open("rb") as file:
        return pq.read_schema(file).names[:-1]


def read_parts(
    folder: Path, columns: Sequence[str] | None = None, steps: range | None = None
) -> Iterator[pd.DataFrame]:
    """A series file by file, in order of time. With `steps`, only the files that hold them, and at least one."""
    paths = part_files(folder)
    if steps is not None:
        firsts = [int(path.stem) for path in paths]
        first = max(bisect_right(firsts, steps.start) - 1, 0)
        paths = paths[first : max(bisect_left(firsts, steps.stop), first + 1)]
    for path in paths:
        with pq.ParquetFile(path) as file:
            *names, time = file.schema_arrow.names
            if unknown := [name for name in columns or () if name not in names]:
                raise InputError(f"{folder}: has no column {unknown[0]}.{suggest(unknown[0], names)}")
            wanted = names if columns is None else list(dict.fromkeys(columns))
            table = file.read(None if columns is None else [*wanted, time], use_threads=False)
        index = pd.DatetimeIndex(table[time].to_pandas(), name="time")
        values = np.array([table[name].to_numpy() for name in wanted]).reshape(len(wanted), len(index))
        yield pd.DataFrame(values.T, index, wanted)
