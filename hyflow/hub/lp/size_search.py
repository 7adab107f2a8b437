"""A basis near the optimum of a sizing programme, found by cutting planes on the sizes (Benders decomposition).

A size stands in a row of every step, so each pivot that moves it touches the whole period, and the simplex method
is slow from afar. With the sizes held, pivots stay local. So sizes are tried one set after another, each from the basis
before. This only saves time: the programme itself is then solved from the last basis, to its optimum.
"""

import highspy
import numpy as np
from scipy.optimize import linprog

from hyflow.highs_options import set_options
from hyflow.hub.lp.highs_runs import optimal_values
from hyflow.model.base import Floats, Ints

_PENALTY_FACTOR = 1e3
"""Leaving a trial size costs this many times as much as building. So a trial is left only if it is infeasible."""
_TRIALS_A_DEVICE = 25
_NEAR = 1e-5
"""The search ends when it expects to save no more than this share of what the sizes cost."""


def approach_sizes(highs: highspy.Highs, columns: Ints, unit_cost_eur: Floats, max_units: Floats) -> None:
    """Leave the solver with a basis near its optimum, and with a model of the same optimum."""
    least_reach = np.minimum(max_units, 1.0)
    start = _first_basis(highs, columns, least_reach, max_units)
    rows, leeway = _add_trial_rows(highs, columns, _PENALTY_FACTOR * (unit_cost_eur + unit_cost_eur.mean() + 1))

    def attempt(units: Floats) -> Floats | None:
        highs.changeRowsBounds(len(rows), rows, units, units)
        return optimal_values(highs)

    trial, best, best_eur, reach = start, start, np.inf, 1.0
    slopes, intercepts = [], []
    for _ in range(_TRIALS_A_DEVICE * len(columns)):
        if (values := attempt(trial)) is None:
            return
        cost_eur, slope = highs.getObjectiveValue(), np.array(highs.getSolution().row_dual)[rows]
        slopes.append(slope)
        intercepts.append(cost_eur - slope @ trial)
        cost_eur -= np.abs(slope) @ np.abs(values[columns] - trial)  # without the penalty
        if cost_eur < best_eur:
            best, best_eur, reach = values[columns], cost_eur, min(1.5 * reach, 1.0)
        else:
            reach *= 0.6
        radius = reach * np.maximum(best, least_reach)
        box = np.clip([best - radius, best + radius], 0, max_units).T
        cuts = np.column_stack([slopes, -np.ones(len(slopes))])
        lowest = linprog([*0 * best, 1], cuts, best_eur - np.array(intercepts), bounds=[*box, (None, None)])
        if not lowest.success or -lowest.fun <= _NEAR * (unit_cost_eur @ np.maximum(best, least_reach) + 1):
            break
        trial = lowest.x[:-1]
    attempt(best)
    highs.changeColsCost(len(leeway), leeway, np.zeros(len(leeway)))


def _first_basis(highs: highspy.Highs, columns: Ints, units: Floats, max_units: Floats) -> Floats:
    """Solve at fixed sizes, which presolve takes out of the model: these, or if they are too small, larger ones."""
    set_options(highs, presolve="on")  # it applies only while there is no basis
    while True:
        highs.changeColsBounds(len(columns), columns, units, units)
        if optimal_values(highs) is not None or (units == max_units).all():
            break
        units = np.minimum(4 * units, max_units)
    highs.changeColsBounds(len(columns), columns, 0 * max_units, max_units)
    return units


def _add_trial_rows(highs: highspy.Highs, columns: Ints, penalty_eur: Floats) -> tuple[Ints, Ints]:
    """units − more + fewer = trial, for each size. Gives these rows, and the columns `more` and `fewer`."""
    first_row, first_column = highs.getNumRow(), highs.getNumCol()
    for column, penalty in zip(columns, penalty_eur, strict=True):
        more = highs.getNumCol()
        for _ in range(2):
            highs.addCol(penalty, 0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        highs.addRow(0, 0, 3, np.array([column, more, more + 1], np.int32), np.array([1.0, -1.0, 1.0]))
    basis = highs.getBasis()
    if basis.valid:  # with the sizes basic in place of the new rows, the basis stays dual feasible
        column_status, status = basis.col_status, highspy.HighsBasisStatus
        entering = [column_status[column] != status.kBasic for column in columns]
        for column in columns:
            column_status[column] = status.kBasic
        basis.col_status = column_status
        basis.row_status = basis.row_status[:first_row] + [status.kLower if new else status.kBasic for new in entering]
        highs.setBasis(basis)
    return np.arange(first_row, highs.getNumRow()), np.arange(first_column, highs.getNumCol())
