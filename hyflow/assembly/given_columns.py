"""Columns of a scenario's files, which may cover only a part of its time axis."""

from dataclasses import dataclass

import pandas as pd

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.tables.table import read_table
from hyflow.io.time.columns import chosen_column, column_onto
from hyflow.io.time.periods import Period, covered_period
from hyflow.io.time.series import TimeSeries, series_from
from hyflow.model.base import Floats

GivenSteps = dict[str, tuple[int, int]]
"""As `System.given_steps`."""


@dataclass(frozen=True, eq=False)
class GivenColumn:
    """A column that is read, but not yet on the axis."""

    setting: str
    """Where the scenario names it, such as `series.wind`."""
    spec: FileColumn
    """Its `column` is the whole header."""
    series: TimeSeries
    timezone: str

    @classmethod
    def read(cls, setting: str, spec: FileColumn, timezone: str) -> "GivenColumn":
        table = read_table(spec.path, spec)
        header = chosen_column(table, spec)
        series = series_from(table, spec, header, timezone)
        return cls(setting, spec.model_copy(update={"column": header}), series, timezone)

    @property
    def period(self) -> Period:
        return covered_period(self.series, self.spec, self.timezone)

    def on(
        self, index: pd.DatetimeIndex, unit: str | None, given_steps: GivenSteps
    ) -> tuple[slice, Floats, tuple[str, ...]]:
        """The steps of `index` that it covers, its values in them, and the reader's notes.

        Unless these are all steps, they are entered in `given_steps`, to which a run must keep.
        """
        first, end = (0, len(index)) if self.series.is_typical else self.period.positions(index)
        if end - first < 2:
            hours = self.period.whole_hours()
            raise InputError(
                f"{self.setting}: {self.spec.file} covers {self.period}, but the scenario's series run from "
                f"{Period.of_index(index, self.timezone)}. Set `year`, or `start` and `end`, to the file's period. "
                f"For all of it, set `start` to {hours.start:%Y-%m-%d %H:%M} and `end` to {hours.end:%Y-%m-%d %H:%M}."
            )
        column = column_onto(self.series, self.spec, unit, index[first:end])
        if end - first < len(index):
            given_steps[self.setting] = (first, end)
        return slice(first, end), column.values.to_numpy(), column.notes
