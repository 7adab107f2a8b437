"""A window's linear programme, solved a step at a time. The gas grid's limits join it as they bind."""

from collections.abc import Sequence

import highspy
import numpy as np
from scipy import sparse

from hyflow.grids.gas.limits import GasLimits
from hyflow.highs_options import set_options
from hyflow.model.base import Floats, Ints

Bounds = tuple[Ints, Floats | float, Floats]
"""Columns, with their least and their most."""

_MOST_ROUNDS = 30
_TRANCHES = 5
_TRANCHE_RISE = 0.02


class StepProgramme:
    """Terms are [item, step], or anything that broadcasts to that. All rows are equations.

    The first columns are the `point` that `GasLimits` judges. Each is the sum of its row in `point_rows`.
    """

    def __init__(self, size: int, steps: int) -> None:
        self._steps, self._column_count, self._row_count = steps, 0, 0
        self._columns: list[Floats] = []
        self._sides: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self.point = self.columns(np.full((size, 1), -np.inf), np.inf, 0.0)
        self.point_rows = self.rows(np.zeros((size, 1)))
        self.add(self.point_rows, self.point, -1.0)
        self._highs: highspy.Highs | None = None
        self._limits: GasLimits | None = None

    def columns(self, low: Floats | float, high: Floats | float, cost: Floats | float) -> Ints:
        """Positions in the shape of the terms, less their last axis."""
        terms = np.array(np.broadcast_arrays(low, high, cost, np.zeros(self._steps))[:3], float)
        self._columns.append(terms.reshape(3, -1, self._steps))
        first, self._column_count = self._column_count, self._column_count + self._columns[-1].shape[1]
        return np.arange(first, self._column_count).reshape(terms.shape[1:-1])

    def tranches(self, high: Floats, cost: float) -> Ints:
        """[tranche, ...] Columns from zero, whose cost rises a little. So a shortage is shared about evenly."""
        costs = cost * (1 + _TRANCHE_RISE * np.arange(_TRANCHES))
        return self.columns(0.0, high[None] / _TRANCHES, costs.reshape(-1, *[1] * high.ndim))

    def rows(self, constant: Floats) -> Ints:
        """constant + Σ entries = 0"""
        sides = np.array(np.broadcast_to(-constant, (*constant.shape[:-1], self._steps)))
        self._sides.append(sides.reshape(-1, self._steps))
        first, self._row_count = self._row_count, self._row_count + len(self._sides[-1])
        return np.arange(first, self._row_count).reshape(sides.shape[:-1])

    def add(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        """`values` has the step as a further axis."""
        rows, columns = np.broadcast_arrays(rows, columns)
        by_step = np.broadcast_to(values, (*rows.shape, self._steps)).reshape(-1, self._steps)
        used = by_step.any(axis=1)
        self._entries.append((rows.ravel()[used], columns.ravel()[used], by_step[used]))

    def add_constant(self, rows: Ints, constant: Floats) -> None:
        """To some of the `point_rows`."""
        np.subtract.at(self._sides[0], rows, np.broadcast_to(constant, (*rows.shape, self._steps)))

    def solve(self, step: int, limits: GasLimits, bounds: Sequence[Bounds]) -> Floats | None:
        """The columns' values, with these `bounds` in place of the stated ones. None if no point is found."""
        highs = self._loaded(step, limits)
        low, high, cost = self._terms[..., step].copy()
        for columns, least, most in bounds:
            low[columns], high[columns] = least, most
        every = np.arange(len(low), dtype=np.int32)
        highs.changeColsBounds(len(low), every, low, high)
        highs.changeColsCost(len(low), every, cost)
        side = self._side[:, step].copy()
        highs.changeRowsBounds(len(side), np.arange(len(side), dtype=np.int32), side, side)
        is_fresh = highs.getNumRow() == self._row_count
        for _ in range(_MOST_ROUNDS):
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                self._highs = None
                return None if is_fresh else self.solve(step, limits, bounds)  # an earlier step's limits may not suit
            values = np.array(highs.getSolution().col_value)
            matrix, upper = limits.cuts(values[self.point])
            if not len(upper):
                idle = np.flatnonzero(np.array(highs.getSolution().row_dual)[self._row_count :] == 0)
                highs.deleteRows(len(idle), (self._row_count + idle).astype(np.int32))
                return values
            cuts = sparse.csr_array(np.where(np.abs(matrix) > 1e-9, matrix, 0.0))
            starts, columns = cuts.indptr[:-1].astype(np.int32), cuts.indices.astype(np.int32)
            highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, cuts.nnz, starts, columns, cuts.data)
        self._highs = None
        return None

    def _loaded(self, step: int, limits: GasLimits) -> highspy.Highs:
        """The solver with this step's matrix. It keeps the limits that bound in the step before, in the same grid."""
        if self._highs is None or limits is not self._limits:
            self._terms, self._side = np.concatenate(self._columns, axis=1), np.concatenate(self._sides)
            rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
            varies = np.ptp(values, axis=1) > 0
            self._varying = (rows[varies].tolist(), columns[varies].tolist(), values[varies])
            matrix = sparse.csr_array((values[:, step], (rows, columns)), shape=(self._row_count, self._column_count))
            self._highs, self._limits = highspy.Highs(), limits
            set_options(
                self._highs, output_flag=False, parallel="off", presolve="off", primal_feasibility_tolerance=1e-9
            )
            self._highs.addVars(self._column_count, *self._terms[:2, :, step].copy())
            side, starts = self._side[:, step].copy(), matrix.indptr[:-1].astype(np.int32)
            self._highs.addRows(len(side), side, side, matrix.nnz, starts, matrix.indices.astype(np.int32), matrix.data)
        for row, column, by_step in zip(*self._varying, strict=True):
            self._highs.changeCoeff(row, column, by_step[step])
        return self._highs
