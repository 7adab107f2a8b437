"""A user's weather forecast, beside the series that it helps to forecast."""

from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import read_column
from hyflow.io.time.resampling import resample


def read_weather(spec: FileColumn, start: pd.Timestamp, hours: int, timezone: str) -> tuple[np.ndarray, list[str]]:
    """The mean of each hour from `start`, NaN where the file has none, and notes. Its unit does not matter."""
    column = read_column(spec, None, step_hours=0.25, timezone=timezone, hold=True)
    index, have = pd.date_range(start, periods=hours, freq="h"), column.values.index
    values = resample(column.values, index, 1.0).to_numpy()
    if np.isnan(values).all():
        raise InputError(
            f"{spec.file}: covers {have[0]:%Y-%m-%d} to {have[-1]:%Y-%m-%d}, but the weather forecast is needed from "
            f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}. Give the forecasts of those days."
        )
    note = (
        f"{Path(spec.file).name} gives a weather forecast for {np.isfinite(values).sum()} of {hours} hours. Each day's "
        "counts as known from noon of the day before, so measured weather would make the results too good."
    )
    return values, [*column.notes, note]
