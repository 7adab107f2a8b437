"""Settings that may be written with a unit, such as `2.2 kW`, and times on the local clock."""

import re
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hyflow.units import format_hours, parse_hours, parse_quantity

_LONGEST_HORIZON_HOURS = 14 * 24


def in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(parse_quantity, unit=unit))


Megawatts = Annotated[float, Field(ge=0), in_unit("MW")]
MegawattHours = Annotated[float, Field(ge=0), in_unit("MWh")]
EurPerMwh = Annotated[float, in_unit("EUR/MWh")]
Share = Annotated[float, Field(ge=0, le=1), in_unit("")]
Efficiency = Annotated[float, Field(gt=0, le=1), in_unit("")]
Hours = Annotated[float, Field(ge=0), BeforeValidator(parse_hours)]


def _name(value: Any) -> Any:
    if isinstance(value, float):
        raise ValueError(f"{value} is read as a number, in which 1.10 is 1.1. Put the name in quotes")
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_name)]
"""That of a bus, which in a net is often a number."""


def _duration(value: Any) -> str:
    hours = parse_hours(value)
    if not 0 < hours <= _LONGEST_HORIZON_HOURS:
        raise ValueError(f"{value} must be above zero and at most {format_hours(_LONGEST_HORIZON_HOURS)}")
    return f"{hours:g}h" if hours % 1 == 0 else format_hours(hours)


Duration = Annotated[str, BeforeValidator(_duration)]


def clock_hours(text: str) -> float:
    """`18:30` is 18.5."""
    match = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", text.strip())
    if match is None:
        raise ValueError(f"{text!r:.60} is not a time of day from 00:00 to 24:00")
    return int(match[1]) + int(match[2]) / 60


def _clock(value: Any) -> str:
    clock_hours(str(value))
    return str(value).strip()


TimeOfDay = Annotated[str, BeforeValidator(_clock)]
