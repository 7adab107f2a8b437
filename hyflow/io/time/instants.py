"""Values at instants as values of intervals: a register's readings, and states that are logged at uneven times."""

import numpy as np

from hyflow.io.time.clock import DAY_S, HOUR_S, Seconds
from hyflow.io.time.lengths import usual_step
from hyflow.io.time.registers import Values, amounts_between, sound_readings
from hyflow.io.time.resampling import interval_means
from hyflow.units import format_hours


def even_edges(at_s: Seconds, step_s: int, is_log: bool) -> Seconds:
    """Steps on the clock that cover a log, or the steps between the first and the last of regular readings."""
    if is_log:
        return np.arange(at_s[0] - at_s[0] % step_s, at_s[-1] + step_s, step_s)
    phase_s = usual_step(at_s % step_s + 1) - 1
    return np.arange(at_s[0] + (phase_s - at_s[0]) % step_s, at_s[-1] + 1, step_s)


def are_days_apart(at_s: Seconds) -> bool:
    """Whether readings are so rare that the times between them can stand as the intervals."""
    return bool(np.quantile(np.diff(at_s), 0.02) >= DAY_S - 12 * HOUR_S)


def _amounts(amounts: Values, at_s: Seconds, edges_s: Seconds, open_ends: bool) -> Values:
    """Each spread evenly over its time. With `open_ends`, a step that is covered in part has what is known."""
    within_s = np.clip(edges_s, at_s[0], at_s[-1]) if open_ends else edges_s
    inside = np.flatnonzero(np.diff(within_s) > 0)
    result = np.full(len(edges_s) - 1, np.nan)
    if len(inside):
        used_s = within_s[inside[0] : inside[-1] + 2]
        result[inside] = interval_means(amounts / np.diff(at_s), at_s, used_s) * np.diff(used_s)
    return result


def from_register(
    readings: Values, at_s: Seconds, edges_s: Seconds, longest_s: Seconds | None, notes: list[str]
) -> Values:
    """The energy in each step. Where regular readings lie further apart than `longest_s` after one, there is a gap."""
    sound = sound_readings(readings)
    if zeros := int((~sound & ~np.isnan(readings)).sum()):
        notes.append(f"{zeros:,} readings of zero were taken to be missing")
    if sound.sum() < 2:
        return np.full(len(edges_s) - 1, np.nan)
    apart_s = np.diff(at_s[sound])
    amounts, restarts = amounts_between(readings[sound], apart_s)
    if restarts:
        notes.append(f"the register begins anew {restarts:,} times, as after a reset or with a new meter")
    if longest_s is not None:
        amounts[(apart_s > longest_s[sound][:-1]) & (amounts != 0)] = np.nan
    if (spread_s := apart_s[amounts > 0].max(initial=0)) > np.diff(edges_s).max():
        notes.append(f"the energy between readings, up to {format_hours(spread_s / HOUR_S)} apart, was spread evenly")
    return _amounts(amounts, at_s[sound], edges_s, longest_s is None)


def from_log(values: Values, at_s: Seconds, edges_s: Seconds, adds_up: bool, at_end: bool, longest_s: float) -> Values:
    """A value holds until the next stamp, or since the one before. A step of which less than half is known is a gap."""
    held = np.where(np.diff(at_s) > longest_s, np.nan, values[1:] if at_end else values[:-1])
    if adds_up:
        return _amounts(held, at_s, edges_s, True)
    have_s = np.concatenate([[edges_s[0] - 1], at_s, [edges_s[-1] + 1]])
    held = np.concatenate([[np.nan], held, [np.nan]])
    known = interval_means(~np.isnan(held) * 1.0, have_s, edges_s)
    return interval_means(np.nan_to_num(held), have_s, edges_s) / np.where(known >= 0.5, known, np.nan)
