"""How long each row's interval is, in a file whose step may change."""

import re

import numpy as np
import pandas as pd

from hyflow.io.tables.columns import Table
from hyflow.io.time.clock import DAY_S, HOUR_S, Seconds

MONTH_S = 30 * DAY_S
_USUAL_STEPS_S = (300, 600, 900, 1800, HOUR_S, DAY_S, MONTH_S)
_NAMED_LENGTHS_S = {"qh|pt15m|15 ?min": 900, "pt30m|30 ?min": 1800, "h|pt60m|pt1h|60 ?min": HOUR_S, "d|p1d": DAY_S}
_ROWS_OF_A_RESOLUTION = 8  # so many equal steps in a row are a resolution, and not gaps, whatever their length


def usual_step(steps: np.ndarray) -> int:
    """The commonest of those above zero, or else 0."""
    values, counts = np.unique(steps[steps > 0], return_counts=True)
    return int(values[np.argmax(counts)]) if len(values) else 0


def nominal(steps: Seconds) -> Seconds:
    """All days are equally long, and so are all months."""
    is_month = (steps >= 28 * DAY_S - HOUR_S) & (steps <= 31 * DAY_S + HOUR_S)
    return np.where(np.abs(steps - DAY_S) <= HOUR_S, DAY_S, np.where(is_month, MONTH_S, steps))


def lengths_from_starts(start_s: Seconds, amounts: np.ndarray) -> Seconds:
    """Each interval lasts as long as the steps of the stretch that it lies in.

    Two steps make a stretch if they are usual ones on the clock, and not such as a few missing rows would leave. At
    either end of the file, it is enough that they take as long as four of the commonest, unless that is a single
    row whose energy, of the `amounts`, is like that of the rows beside it.
    """
    unique, first, position = np.unique(start_s, return_index=True, return_inverse=True)
    steps = np.diff(unique)
    kinds = nominal(steps)
    sizes = np.diff(np.flatnonzero(np.diff(kinds, prepend=0, append=0)))
    run, usual_s = np.repeat(sizes, sizes), usual_step(kinds)
    on_the_clock = np.isin(kinds, _USUAL_STEPS_S) & (unique[:-1] % np.minimum(kinds, HOUR_S) == 0)
    settled = (run >= _ROWS_OF_A_RESOLUTION) | (
        (run >= 2) & on_the_clock & ((kinds <= usual_s) | (kinds >= 4 * usual_s))
    )
    around = pd.Series(kinds).where(settled).ffill().bfill().fillna(usual_s).to_numpy().astype(np.int64)
    at_an_end = (np.arange(len(run)) < sizes[0]) | (np.arange(len(run)) >= len(run) - sizes[-1])
    for at, beside in ((0, first[1:5]), (len(run) - 1, first[-6:-2])):
        at_an_end[at] &= run[at] > 1 or not (abs(amounts[first[at]]) <= 1.25 * abs(amounts[beside])).any()
    around = np.where(at_an_end & on_the_clock & (kinds > usual_s) & (run * kinds >= 4 * usual_s), kinds, around)
    last_s = around[-1]
    if last_s == MONTH_S:  # the starts are negative if they are ends in reverse
        last_s = pd.Timestamp(abs(unique[-1] + MONTH_S // 2), unit="s").days_in_month * DAY_S
    return np.append(np.where(around == kinds, steps, around), last_s)[position]


def common_step(length_s: Seconds) -> int:
    """The longest step that divides all lengths, unless that is under five minutes; then the shortest length."""
    common_s = int(np.gcd.reduce(np.unique(length_s)))
    return common_s if common_s >= 300 else int(length_s.min())


def with_named_lengths(table: Table, rows: Seconds, length_s: Seconds) -> Seconds:
    """The lengths of these rows, corrected by a column that names them, such as `Messintervall` with `QH` and `D`."""
    for name in table.names:
        if re.fullmatch(r"(?i)(mess)?intervall?|resolution( ?code)?|aufl(ö|oe)sung", name):
            cells = table.cells[name].iloc[rows]
            known = {
                cell: next((s for words, s in _NAMED_LENGTHS_S.items() if re.fullmatch(words, str(cell), re.I)), 0)
                for cell in cells.unique()
            }
            named_s = cells.map(known).to_numpy(np.int64)
            return np.where((named_s == 0) | (named_s == nominal(length_s)), length_s, named_s)
    return length_s
