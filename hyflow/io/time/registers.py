"""Registers: a meter's running totals, whose differences are the energy used."""

import re

import numpy as np
from numpy.typing import NDArray

from hyflow.io.tables.columns import Table
from hyflow.io.tables.numbers import parse_number
from hyflow.io.time.clock import FileClock, Seconds
from hyflow.units import is_energy

Values = NDArray[np.float64]

_NAME = re.compile(r"(?i)z(ä|ae)hlerst[aä]nd|meter.?reading|[ck]umul|register")
_JUMP = 20  # times the largest other rise; no use of energy is like that
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 12


def seems_register(name: str, unit: str, values: Values) -> bool:
    """Whether a column of energy, or one without a unit, is named as a register is, or only rises.

    With a unit, a short even ramp from near zero is let pass. Falls to near zero are resets, if they are few.
    """
    if unit and not is_energy(unit):
        return False
    known = values[~np.isnan(values)]
    if _NAME.search(name) or len(known) < 3:
        return bool(_NAME.search(name))
    steps = np.diff(known)
    rises, after_falls = steps[steps > 0], known[1:][steps < 0]
    uneven = len(rises) >= 8 and not np.allclose(rises, rises[0])
    if len(after_falls):
        return uneven and 24 * len(after_falls) <= len(rises) and bool(after_falls.max() <= 0.05 * known.max())
    if len(rises) < 5:
        return len(rises) >= 2 and rises.sum() < (0.1 if len(rises) == len(steps) else 0.01) * known[0]
    return not unit or uneven or len(rises) >= 200 or rises.sum() < known[0]


def may_be_ramp(name: str, values: Values) -> bool:
    """Whether rising values may well be made up for a study: few or even rises, and not tiny beside the first value."""
    known = values[~np.isnan(values)]
    if _NAME.search(name) or not len(rises := np.diff(known)[np.diff(known) > 0]):
        return False
    is_simple = len(rises) < 5 or (len(rises) < 200 and np.allclose(rises, rises[0], rtol=0.05))
    return bool(is_simple and rises.mean() >= 0.005 * known[0])


def sound_readings(readings: Values) -> NDArray[np.bool_]:
    """Those with a value, but for the zeros that a portal writes where it has no reading."""
    sound = ~np.isnan(readings)
    if len(others := readings[sound & (readings != 0)]) > 1 and others.min() > _JUMP * np.diff(others).max() > 0:
        sound &= readings != 0
    return sound


def amounts_between(readings: Values, apart_s: Seconds) -> tuple[Values, int]:
    """The differences, and how many of them span a reset or a new meter.

    After a reset the count begins at zero. What a new meter hides is NaN. A register of net energy may fall.
    """
    amounts = np.diff(readings)
    largest = np.max(amounts, initial=0)
    restarts = (amounts < 0) & (
        ((readings[1:] < readings[:-1] / 2) & (readings.min() >= 0)) | (-amounts > _JUMP * largest)
    )
    amounts[restarts] = np.where(readings[1:] <= largest, readings[1:], np.nan)[restarts]
    if len(rose := np.flatnonzero(amounts > 0)) > 3:
        highest, others = rose[np.argmax(amounts[rose])], np.delete(rose, np.argmax(amounts[rose]))
        if all(size[highest] > _JUMP**2 * size[others].max() for size in (amounts, amounts / apart_s)):
            amounts[highest], restarts[highest] = np.nan, True
    return amounts, int(restarts.sum())


def ended_by_register(table: Table, clock: FileClock) -> list[str]:
    """The columns that hold what a register beside them has risen by since the row before.

    That proves that their stamps mark ends. A mere sum of the column, which begins with its first value, does not.
    """
    names = [name for name in table.names if name not in clock.columns][:_SAMPLE_COLUMNS]
    if len(names) < 2 or clock.length_s is not None:
        return []
    rows = np.argsort(clock.wall_s[:_SAMPLE_ROWS], kind="stable")
    cells = table.cells.iloc[rows][names].to_numpy()
    parsed = np.array([[(parse_number(cell) or (np.nan, np.nan))[:2] for cell in row] for row in cells])
    proven = []
    for values in (parsed[..., 0], parsed[..., 1]):  # with either decimal mark
        for register in values.T:
            rise = np.diff(register)
            if (rose := rise > 0).sum() < max(3, 10 * (rise < 0).sum()):
                continue
            as_ends, as_starts = (
                np.isclose(v[rose], rise[rose, None], 0.02).mean(axis=0) for v in (values[1:], values[:-1])
            )
            summed = np.isclose(np.nancumsum(values, axis=0), register[:, None], 0.02).all(axis=0)
            proven += [names[at] for at in np.flatnonzero((as_ends > 0.8) & (as_ends > as_starts + 0.1) & ~summed)]
    return proven
