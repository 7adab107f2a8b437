"""A hub's model, compiled once per structure: linopy's matrices, with the position of every parameter in them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import highspy
import numpy as np
from numpy.typing import NDArray

from hyflow.hub.arrays import HubParameters, State
from hyflow.hub.lp.formulation import formulate
from hyflow.hub.lp.investment import NO_INVESTMENT, Investment
from hyflow.hub.lp.model_builder import Extension, TagBuilder
from hyflow.hub.structure import HubStructure
from hyflow.model.base import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Programme:
    """One hub's costs, bounds and matrix entries, as HiGHS takes them."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    entries: Floats

    def pinned(self, columns: Bools | Ints | np.intp, values: Floats) -> Self:
        """A copy with these columns fixed."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)


class CompiledModel:
    """The columns and rows of one hub structure, found by the names that the formulation gives them."""

    def __init__(
        self,
        structure: HubStructure,
        steps: int,
        binaries: bool,
        extensions: tuple[Extension, ...],
        investment: Investment = NO_INVESTMENT,
    ) -> None:
        builder = TagBuilder(structure, steps, binaries)
        formulate(builder, extensions, investment)
        model, matrices = builder.model, builder.model.matrices  # read once: linopy recomputes them on each access
        matrix = matrices.A.tocsc()
        matrix.sort_indices()
        self.row_count, self.column_count = matrix.shape
        self._starts, self._rows = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        self._slots, self._size = builder.slots, builder.size
        self._places = [
            builder.decode(tags) for tags in (matrices.c, matrices.lb, matrices.ub, matrices.b, matrix.data)
        ]
        self._has_lower, self._has_upper = matrices.sense != "<", matrices.sense != ">"
        self.integer = matrices.vtypes != "C"
        self.columns = {
            name: _positions(matrices.vlabels, variable.labels.values) for name, variable in model.variables.items()
        }
        self.rows = {name: _positions(matrices.clabels, rows.labels.values) for name, rows in model.constraints.items()}

    def fill(self, parameters: HubParameters, state: State) -> list[Programme]:
        """The programme of each hub."""
        vector = np.empty((len(parameters), self._size))
        vector[:, :2] = 0.0, 1.0
        for parameter, place in self._slots:
            vector[:, place] = parameter(parameters, state)
        if np.isnan(vector).any():
            raise ValueError("a hub's parameter is NaN")
        cost, lower, upper, side, entries = (vector.take(place, axis=1) * sign for place, sign in self._places)
        row_lower, row_upper = np.where(self._has_lower, side, -np.inf), np.where(self._has_upper, side, np.inf)
        return [Programme(*arrays) for arrays in zip(cost, lower, upper, row_lower, row_upper, entries, strict=True)]

    def row_lengths(self, programme: Programme) -> Ints:
        """[row]: how many of its entries are not zero."""
        return np.bincount(self._rows[programme.entries != 0], minlength=self.row_count)

    def load(self, highs: highspy.Highs, programme: Programme, integer: NDArray[np.bool_] | None = None) -> None:
        """Replace the solver's model."""
        kinds = np.zeros(self.column_count, np.int32) if integer is None else integer.astype(np.int32)
        highs.passModel(
            self.column_count,
            self.row_count,
            len(self._rows),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            programme.cost,
            programme.lower,
            programme.upper,
            programme.row_lower,
            programme.row_upper,
            self._starts,
            self._rows,
            programme.entries,
            kinds,
        )


def _positions(active: Ints, labels: Ints) -> Ints:
    """Where labels stand among linopy's active ones; masked labels are left out."""
    return np.searchsorted(active, labels[labels >= 0])


@lru_cache(maxsize=512)
def compiled_model(
    structure: HubStructure, steps: int, binaries: bool, extensions: tuple[Extension, ...] = ()
) -> CompiledModel:
    return CompiledModel(structure, steps, binaries, extensions)
