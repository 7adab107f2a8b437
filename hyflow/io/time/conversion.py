"""A column in the unit that is needed. Where the unit is in doubt, the user is asked."""

import math
import re

import numpy as np

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.tables.headers import other_currency
from hyflow.io.time.registers import may_be_ramp
from hyflow.units import is_convertible, is_energy, is_unit, unit_factor

# Without a unit, values whose largest lies outside these bounds are in another one, such as that named.
_PLAUSIBLE = {"EUR/MWh": (1.0, math.inf, "EUR/kWh"), "°C": (0.0, 200.0, "°C")}


def _in_euros(source: str, have: str, want: str, spec: FileColumn) -> str:
    """The unit of a price in another currency, once `scale` is its rate."""
    currency, _, per = (part.strip() for part in have.partition("/"))
    if (
        not want.startswith("EUR")
        or is_unit(have)
        or not (per or other_currency(have) or re.fullmatch("[A-Z]{3}", have))
    ):
        return have
    if spec.scale == 1:
        raise InputError(
            f"{source}: is in {currency}, not in euros. Set `scale` to the euros that one {currency} is worth."
        )
    return f"EUR/{per}" if per else ""


def question_register(
    source: str, name: str, values: np.ndarray, want: str | None, spec: FileColumn, is_metered: bool = False
) -> list[str]:
    """Ask about a column that seems to be a register, if power is wanted of it. A study's ramp only gets a note."""
    if spec.cumulative is not None or not (want is None or is_convertible(want, "MW")):
        return []
    if not is_metered and may_be_ramp(name, values):
        return ["only rises; set `cumulative` if it is a meter's running total"]
    raise InputError(
        f"{source}: seems to be a meter's running total, by its name or because it only rises. "
        "Set `cumulative` to true or false, and `unit` if the file states none."
    )


def converted(
    source: str,
    values: np.ndarray,
    hours: np.ndarray | float,
    have: str,
    want: str | None,
    spec: FileColumn,
    doubt_from: float = math.inf,
) -> tuple[np.ndarray, list[str]]:
    """The values in `want`, times `scale`, and a note if their unit is assumed. Energy per interval becomes power."""
    notes = []
    if want and have.lower().startswith("currency/"):
        have, notes = "EUR" + have[len("currency") :], ["names no currency, and was taken to be in euros"]
    have = have if want is None else _in_euros(source, have, want, spec)
    if want is None or not (have or want):
        return values * spec.scale, []
    if not have:
        least, most, likely = _PLAUSIBLE.get(want, (0.0, doubt_from, "kWh or kW"))
        peak = np.nanmax(np.abs(values * spec.scale), initial=0)
        is_converted = abs(spec.scale) <= 0.01  # by the user, as from kW
        if spec.cumulative or (not is_converted and (0 < peak < least or peak >= most)):
            raise InputError(
                f"{source}: states no unit, and would reach {peak:g} {want}. Set `unit`, such as {likely}."
            )
        return values * spec.scale, [f"states no unit, and was taken as {want}"]
    try:
        per_hour = is_energy(have) and not is_energy(want)
        factor = unit_factor(f"{have}/h", want) / hours if per_hour else unit_factor(have, want)
    except ValueError as error:
        raise InputError(
            f"{source}: is in {have}, but {want or 'a share'} is needed. Set `unit` if the file is wrong."
        ) from error
    return values * factor * spec.scale, notes
