"""Least-cost operation, by a HiGHS instance that is reused from hub to hub.

Each hub is first solved as a linear programme, from the optimal basis of the hub before it. Binaries are added only
at the steps in which that solution breaks an exclusion: simultaneous charging and discharging, simultaneous import and
export, or a power below its minimum. The first hub of a call starts cold, so a result depends on its arguments alone.
"""

import numpy as np

from hyflow.errors import InfeasibleError
from hyflow.highs_options import set_options
from hyflow.hub.arrays import Dispatch, HubParameters, State
from hyflow.hub.lp.compiled_model import CompiledModel, Programme, compiled_model
from hyflow.hub.lp.exclusions import exclusive_pairs
from hyflow.hub.lp.highs_runs import MIP_TOLERANCE, SEARCH_SECONDS, new_highs, optimal_values, search_leanly
from hyflow.hub.lp.model_builder import Extension
from hyflow.model.base import Bools, Floats
from hyflow.model.hub import OFFER_TRANCHES

_ATTEMPTS = 4


class NoFeasibleDispatch(InfeasibleError):
    """No operation meets all limits of one of the hubs."""

    def __init__(self, position: int = 0) -> None:
        super().__init__(position)
        self.position = position

    def __str__(self) -> str:
        return "no operation meets all limits"


def _fractions(values: Floats) -> Floats:
    return np.abs(values - np.round(values))


class _Solver:
    def __init__(self, parameters: HubParameters, state: State, extensions: tuple[Extension, ...], gap: float) -> None:
        self._parameters, self._state, self._extensions, self._gap = parameters, state, extensions, gap
        self.model = compiled_model(parameters.structure, parameters.steps, False, extensions)
        self._pairs = exclusive_pairs(parameters, self.model)
        # Rounding in the level of a large store must not count as a broken limit.
        self._tolerance = max(1e-9, 1e-13 * float(parameters.capacity.max(initial=0)))
        self._highs = new_highs(self._tolerance, presolve=False)
        self._loaded: Programme | None = None

    def solve(self, programme: Programme, hub: int) -> tuple[Floats, Floats]:
        """The values of the columns, and the duals of the rows."""
        if (programme.lower > programme.upper + self._tolerance).any():
            raise NoFeasibleDispatch(hub)
        if self.model.integer.any():
            return self._mixed_integer(programme, hub), np.zeros(self.model.row_count)
        values = self._linear(programme)
        if values is None:
            raise NoFeasibleDispatch(hub)
        simultaneous = self._pairs.simultaneous(values, hub)
        if simultaneous.any():
            exclusive = self._exclusive_at_same_cost(programme, values, hub)
            if exclusive is None:
                exact = self._with_binaries(hub, simultaneous)
                everywhere = np.ones_like(simultaneous)
                # The same decisions as a linear programme, for its duals and its exact zeros.
                exclusive = self._linear(self._pairs.decided(programme, exact, hub, everywhere))
                if exclusive is None:
                    return exact, np.zeros(self.model.row_count)
            values = exclusive
        return values, np.array(self._highs.getSolution().row_dual)

    def _mixed_integer(self, programme: Programme, hub: int) -> Floats:
        """The values of a model with integer decisions: by rounding if that is within the gap, else by search."""
        relaxed = self._linear(programme)
        if relaxed is None:
            raise NoFeasibleDispatch(hub)
        slack_eur = max(self._gap, 1e-10) * float(np.abs(programme.cost) @ np.abs(relaxed))
        if self._gap or _fractions(relaxed[self.model.integer]).max() < MIP_TOLERANCE:
            rounded = self._dive(programme, relaxed, hub)
            if rounded is not None and programme.cost @ (rounded - relaxed) <= slack_eur:
                return rounded
        found = self._with_binaries(hub, np.zeros(self._pairs.first.shape, bool), slack_eur)
        # The same decisions as a linear programme, whose tolerance is finer.
        programme = self._pairs.decided(programme, found, hub, np.ones(self._pairs.first.shape, bool))
        polished = self._linear(programme.pinned(self.model.integer, np.round(found[self.model.integer])))
        return found if polished is None else polished

    def _dive(self, programme: Programme, values: Floats | None, hub: int) -> Floats | None:
        """Round the least decided integer and solve again, until all are integral and all exclusions hold."""
        for _ in range(self.model.column_count):
            if values is None:
                break
            fractions, simultaneous = _fractions(values) * self.model.integer, self._pairs.simultaneous(values, hub)
            if fractions.max() >= MIP_TOLERANCE:
                column = fractions.argmax()
                programme = programme.pinned(column, np.round(values[column]))
            elif simultaneous.any():
                programme = self._pairs.decided(programme, values, hub, simultaneous)
            else:
                return values
            values = self._linear(programme)
        return None

    def _linear(self, programme: Programme) -> Floats | None:
        highs, model, loaded = self._highs, self.model, self._loaded
        if loaded is not None and np.array_equal(loaded.entries, programme.entries):
            columns, rows = np.arange(model.column_count, dtype=np.int32), np.arange(model.row_count, dtype=np.int32)
            if not np.array_equal(loaded.cost, programme.cost):
                highs.changeColsCost(len(columns), columns, programme.cost)
            highs.changeColsBounds(len(columns), columns, programme.lower, programme.upper)
            highs.changeRowsBounds(len(rows), rows, programme.row_lower, programme.row_upper)
        else:
            basis = highs.getBasis()
            model.load(highs, programme)
            if loaded is not None and basis.valid:
                highs.setBasis(basis)
        self._loaded = programme
        return optimal_values(highs)

    def _exclusive_at_same_cost(self, programme: Programme, values: Floats, hub: int) -> Floats | None:
        """A solution that keeps all exclusions at the relaxed cost, and so is optimal. Most violations are ties."""
        bound = programme.cost @ values
        slack = 1e-10 * (np.abs(programme.cost) @ np.abs(values))
        for _ in range(_ATTEMPTS):
            programme = self._pairs.decided(programme, values, hub, self._pairs.simultaneous(values, hub))
            found = self._linear(programme)
            if found is None or programme.cost @ found > bound + slack:
                return None
            values = found
            if not self._pairs.simultaneous(values, hub).any():
                return values
        return None

    def _with_binaries(self, hub: int, decided: Bools, slack_eur: float = 0.0) -> Floats:
        """Solve with binaries at the `decided` steps, and at more until all exclusions hold."""
        parameters, rows = self._parameters, slice(hub, hub + 1)
        highs = new_highs(self._tolerance, presolve=True)
        if self._extensions:
            search_leanly(highs)
        set_options(highs, time_limit=SEARCH_SECONDS, mip_abs_gap=max(slack_eur, 1e-9))
        while True:
            exact = compiled_model(parameters.structure, parameters.steps, bool(decided.any()), self._extensions)
            (programme,) = exact.fill(parameters.take(rows), self._state.take(rows))
            integer = exact.integer.copy()
            for names, steps in zip(self._pairs.switches, decided, strict=True):
                for name in names if decided.any() else ():
                    integer[exact.columns[name]] = steps
            exact.load(highs, programme, integer)
            found = optimal_values(highs)
            if found is None:
                raise NoFeasibleDispatch(hub)
            values = np.empty(self.model.column_count)
            for name, columns in self.model.columns.items():
                values[columns] = found[exact.columns[name]]
            more = self._pairs.simultaneous(values, hub) & ~decided
            if not more.any():
                return values
            decided = decided | more


def solve(
    parameters: HubParameters, state: State, extensions: tuple[Extension, ...] = (), gap: float = 0.0
) -> Dispatch:
    """The least-cost operation of each hub. Raises `NoFeasibleDispatch` for the first that has none.

    A model with integer decisions may cost more than its optimum by `gap`, a share of all that it buys and sells.
    """
    solver = _Solver(parameters, state, extensions, gap)
    solved = [solver.solve(programme, hub) for hub, programme in enumerate(solver.model.fill(parameters, state))]
    values, duals = (np.array(arrays) for arrays in zip(*solved, strict=True))
    return dispatch_of(solver.model, parameters, values, duals)


def dispatch_of(model: CompiledModel, parameters: HubParameters, values: Floats, duals: Floats) -> Dispatch:
    """The dispatch that a model's values [hub, column] and duals [hub, row] stand for."""
    columns = dict(model.columns)

    def take(family: str, count: int) -> Floats:
        result = np.zeros((len(parameters), count, parameters.steps))
        for i in range(count):
            if (found := columns.pop(f"{family}{i}", None)) is not None:
                result[:, i] = values[:, found]
        return result

    structure = parameters.structure
    stores, carriers = len(structure.storages), len(structure.carriers)
    level_value = np.zeros((len(parameters), stores, parameters.steps))
    for i in range(stores):
        level_value[:, i] = -duals[:, model.rows[f"storage_balance{i}"]]
        for name in (f"left{i}", *(f"{side}{i}_{k}" for side in ("bid", "offer") for k in range(OFFER_TRANCHES))):
            columns.pop(name, None)
    return Dispatch(
        input_mw=take("input", len(structure.converters)),
        storage_mw=take("charge", stores) - take("discharge", stores),
        level_mwh=take("level", stores),
        spill_mw=take("spill", stores),
        level_value=level_value,
        flexible_mw=take("flexible", len(structure.flexible_loads)),
        exchange_mw=take("import", carriers) - take("export", carriers),
        unserved_mw=take("unserved", carriers),
        extra={name: values[:, found] for name, found in columns.items()},
    )
