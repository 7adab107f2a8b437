"""The series open in readers from before version 2.11 of the Parquet format, such as DuckDB 1.1 and pyarrow 14."""

import io

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from hyflow.results.parquet import Piece, encode


@pytest.mark.parametrize(("dtype", "number"), [(np.float64, "DOUBLE"), (np.float32, "FLOAT")])
def test_only_floats_are_split_into_byte_streams(dtype, number):
    index = pd.date_range("2019-01-01", periods=4, freq="h", tz="UTC")
    content = encode(Piece(index, ["St. Pölten", "time"], np.ones((2, 4), dtype)))
    group = pq.read_metadata(io.BytesIO(content)).row_group(0)
    columns = [group.column(position) for position in range(group.num_columns)]
    split = [(column.physical_type, "BYTE_STREAM_SPLIT" in column.encodings) for column in columns]
    assert split == [(number, True), (number, True), ("INT64", False)]
