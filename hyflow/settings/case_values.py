"""The values of a hub case: a number, a list with one value a step, or a column of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, PlainValidator, ValidationInfo

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.overrides import FILE_NAME
from hyflow.io.text import some, suggest
from hyflow.io.time.columns import read_steps
from hyflow.io.time.local_times import local_time
from hyflow.io.yaml_files import validate
from hyflow.model.base import Floats, Note
from hyflow.units import parse_quantity

LARGEST = 1e9
"""No power, energy or price may be larger. Beyond it the solver's tolerances mean nothing."""


@dataclass
class CaseContext:
    """What a value must know of the rest of its case. None stands for what is missing or itself at fault."""

    folder: Path = Path()
    carriers: list[str] | None = None
    steps: int | None = None
    step_hours: float | None = None
    timezone: str | None = None
    start: pd.Timestamp | None = None
    notes: list[Note] = field(default_factory=list)


def context_of(info: ValidationInfo) -> CaseContext:
    assert isinstance(info.context, CaseContext), "cases are made by settings.case.load_case"
    return info.context


def _number(value: Any, unit: str) -> float:
    if value is None or value != value:
        raise ValueError(f"it is {'empty' if value is None else 'NaN'}; give a number")
    return parse_quantity(value, unit)


def _from_list(values: list[Any], unit: str, steps: int | None) -> Floats:
    numbers, faults = np.zeros(len(values)), []
    if not values or (steps is not None and len(values) != steps):
        faults.append(f"it has {len(values)} values, but the case has {steps or 'more'} steps. Give one value a step")
    unreadable = []
    for position, value in enumerate(values):
        try:
            numbers[position] = _number(value, unit)
        except ValueError as error:
            unreadable.append(f"in step {position + 1} {error}")
    if faults or unreadable:
        raise ValueError(". Also, ".join(faults + [some(unreadable, 3)] * bool(unreadable)))
    return numbers


def _from_file(value: Any, unit: str, context: CaseContext) -> Floats | float:
    """Without a `start`, the first file with time stamps sets it, so that all files line up."""
    if context.steps is None or context.step_hours is None:
        return np.nan
    try:
        column = validate(FileColumn, value, "the file's settings", context={"base": context.folder})
        read = read_steps(column, unit, context.step_hours, context.steps, context.start, context.timezone)
    except InputError as error:
        raise ValueError(" ".join(error.faults)) from None
    context.notes += [Note("input", text) for text in read.notes]
    if context.start is None and isinstance(read.values.index, pd.DatetimeIndex):
        context.start = read.values.index[0].tz_convert(context.timezone)
        context.notes.append(Note("input", f"The case has no start; it is taken from {Path(column.file).name}."))
    return read.values.to_numpy(float)


def first_where(wrong: Any, *values: Floats | float) -> tuple[str, list[float]] | None:
    """` in step N`, if that matters, and the values there, for the first step at fault."""
    if not np.any(wrong):
        return None
    step = int(np.argmax(wrong))
    there = [float(value[step] if isinstance(value, np.ndarray) else value) for value in values]
    return f" in step {step + 1}" if np.ndim(wrong) else "", there


def read_value(
    value: Any, info: ValidationInfo, unit: str, least: float = -LARGEST, unlimited: bool = False, series: bool = True
) -> Floats | float:
    """A value in `unit`. It is NaN if a file cannot be read because of a fault that is reported elsewhere."""
    context = context_of(info)
    result: Floats | float
    if isinstance(value, np.ndarray | pd.Series | tuple):
        value = np.asarray(value, object).tolist()
    if series and isinstance(value, list):
        result = _from_list(value, unit, context.steps)
    elif series and (isinstance(value, Mapping) or (isinstance(value, str) and FILE_NAME.fullmatch(value))):
        result = _from_file(value, unit, context)
    else:
        result = _number(value, unit)
    if fault := first_where(
        np.less(result, least) | (np.greater(result, LARGEST) & ~(np.isinf(result) & unlimited)), result
    ):
        where, (number,) = fault
        raise ValueError(f"it is {number:g}{where}, but must lie between {least:g} and {LARGEST:g} {unit}".strip())
    return result


def _value(unit: str, least: float = -LARGEST, **options: bool) -> PlainValidator:
    return PlainValidator(lambda value, info: read_value(value, info, unit, least, **options))


Series = float | Floats
Power = Annotated[Series, _value("MW")]
PowerLimit = Annotated[Series, _value("MW", 0)]
GridLimit = Annotated[Series, _value("MW", 0, unlimited=True)]
Level = Annotated[Series, _value("MWh", 0)]
Price = Annotated[Series, _value("EUR/MWh")]
Co2Price = Annotated[Series, _value("EUR/t", 0)]
Emissions = Annotated[Series, _value("t/MWh")]
Celsius = Annotated[Series, _value("°C", -100)]
OnePower = Annotated[float, _value("MW", series=False)]
OnePowerLimit = Annotated[float, _value("MW", 0, series=False)]
OneLevel = Annotated[float, _value("MWh", 0, series=False)]
Cost = Annotated[Series, _value("EUR/MWh", 0)]
OneCost = Annotated[float, _value("EUR/MWh", 0, series=False)]


def _known_carrier(name: str, info: ValidationInfo) -> str:
    known = context_of(info).carriers
    if known is not None and name not in known:
        hint = suggest(name, known) or f" Add it under carriers, or use one of: {some(known, 10)}"
        raise ValueError(f"{name:.60} is not one of the carriers.{hint}")
    return name


CarrierName = Annotated[str, AfterValidator(_known_carrier)]


def on_the_clock(value: Any, timezone: str) -> pd.Timestamp:
    """A time in a zone. One that the clock shows twice is taken the first time."""
    time = pd.Timestamp(local_time(value))
    if not 1900 <= time.year <= 2200:
        raise ValueError(f"the year {time.year} does not lie between 1900 and 2200")
    if time.tz is not None:
        return time.tz_convert(timezone)
    if pd.isna(local := time.tz_localize(timezone, ambiguous=True, nonexistent="NaT")):
        raise ValueError(f"{time} does not exist in {timezone}, as the clocks go forward")
    return local
