"""The least-cost sizes of one hub's devices, together with its operation over one horizon.

The linear programme comes first. Where it breaks an exclusion, each such step is decided and the sizes are chosen
again. A small model with on/off decisions then goes to branch and bound.
"""

from dataclasses import dataclass, replace

import highspy
import numpy as np

from hyflow.errors import HyflowError
from hyflow.highs_options import set_options
from hyflow.hub.arrays import Dispatch, HubParameters, State
from hyflow.hub.limits import start_stop_mw
from hyflow.hub.lp.compiled_model import CompiledModel, Programme
from hyflow.hub.lp.exclusions import exclusive_pairs
from hyflow.hub.lp.highs_runs import SEARCH_SECONDS, new_highs, optimal_values, search_leanly
from hyflow.hub.lp.investment import BOUND_ROWS, MAX_UNITS, Investment
from hyflow.hub.lp.model_builder import Extension
from hyflow.hub.lp.size_search import approach_sizes
from hyflow.hub.lp.solver import NoFeasibleDispatch, dispatch_of
from hyflow.model.base import Floats, Ints

MAX_SEARCHED_DECISIONS = 200
"""The most steps times elements with an on/off decision for which sizes are searched exactly. Assumed."""
_DIRECT_STEPS = 500
"""Up to this length the simplex method needs no good start."""
_MOST_NODES = 1_000
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Sizes:
    units: Floats
    """[sized device]"""
    dispatch: Dispatch
    """The operation that they were chosen for."""
    gap_eur: float
    """By how much, at most, other sizes could lower the objective."""
    relaxed: bool = False
    """Whether least powers and times were left out, and appliances could run in part."""
    cut_short: bool = False
    """Whether branch and bound stopped without a proof."""


def optimal_sizes(
    parameters: HubParameters, state: State, investment: Investment, extensions: tuple[Extension, ...], gap: float
) -> Sizes:
    """Size one hub, whose parameters and state are those of `hub.lp.investment`. Raises `NoFeasibleDispatch`."""
    structure = parameters.structure
    switching = sum(device.committed for device in structure.converters)
    switching += sum(store.least_power for store in structure.storages)
    if switching and not extensions and switching * parameters.steps <= MAX_SEARCHED_DECISIONS:
        return _search(parameters, state, investment, extensions, gap)
    linear = _LinearSizing(without_least_powers(parameters), state, investment, extensions)
    integers = switching * parameters.steps + int(linear.model.integer.sum())
    if 0 < integers <= MAX_SEARCHED_DECISIONS:
        return _search(parameters, state, investment, extensions, gap)
    values = linear.solve()
    bound_eur, turnover_eur = linear.cost_eur(values), float(np.abs(linear.programme.cost) @ np.abs(values))
    exclusive = linear.exclusive(values)
    if exclusive is None:
        return _search(parameters, state, investment, extensions, gap)
    gap_eur = linear.cost_eur(exclusive) - bound_eur
    if gap_eur <= 1e-9 * turnover_eur:
        gap_eur = 0.0
    if gap_eur > gap * turnover_eur and not integers and parameters.steps <= MAX_SEARCHED_DECISIONS:
        return _search(parameters, state, investment, extensions, gap)
    return replace(_sizes(linear.model, parameters, investment, exclusive, gap_eur), relaxed=integers > 0)


def without_least_powers(parameters: HubParameters) -> HubParameters:
    """A relaxation without on/off decisions. A converter may change by as much as it leaps at a start."""
    n, structure = parameters, parameters.structure
    converters = tuple(replace(device, committed=False) for device in structure.converters)
    storages = tuple(replace(store, least_power=False) for store in structure.storages)
    return replace(
        n,
        structure=replace(structure, converters=converters, storages=storages),
        ramp_mw=start_stop_mw(n),
        min_stable_input=0 * n.min_stable_input,
        min_up_hours=0 * n.min_up_hours,
        min_down_hours=0 * n.min_down_hours,
        min_charge=0 * n.min_charge,
        min_discharge=0 * n.min_discharge,
    )


class _LinearSizing:
    def __init__(
        self, parameters: HubParameters, state: State, investment: Investment, extensions: tuple[Extension, ...]
    ) -> None:
        self.model = CompiledModel(parameters.structure, parameters.steps, False, extensions, investment)
        (self.programme,) = self.model.fill(parameters, state)
        self.pairs = exclusive_pairs(parameters, self.model)
        self._units, self._steps = _unit_columns(self.model, investment), parameters.steps
        self._highs = new_highs(_TOLERANCE, presolve=False)

    def cost_eur(self, values: Floats) -> float:
        return float(self.programme.cost @ values)

    def solve(self) -> Floats:
        """The optimum, whatever exclusions it breaks."""
        model, programme = self.model, self.programme
        model.load(self._highs, programme)
        rows = np.concatenate([rows for name, rows in model.rows.items() if name.startswith(BOUND_ROWS)])
        repeated = np.sort(rows[model.row_lengths(programme)[rows] == 1])  # a bound of zero, which the column has too
        self._highs.deleteRows(len(repeated), repeated)
        if self._steps > _DIRECT_STEPS:
            approach_sizes(self._highs, self._units, programme.cost[self._units], programme.upper[self._units])
        if (values := self._within(programme)) is None:
            raise NoFeasibleDispatch
        return values

    def exclusive(self, values: Floats) -> Floats | None:
        """A solution with each broken exclusion decided for its larger side, or None if that fails."""
        found: Floats | None = values
        programme = self.programme
        while found is not None and (broken := self.pairs.simultaneous(found, 0)).any():
            programme = self.pairs.decided(programme, found, 0, broken)
            found = self._within(programme)
        return found

    def _within(self, programme: Programme) -> Floats | None:
        count = self.model.column_count
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), programme.lower, programme.upper)
        values = optimal_values(self._highs)
        return None if values is None else values[:count]


def _search(
    parameters: HubParameters, state: State, investment: Investment, extensions: tuple[Extension, ...], gap: float
) -> Sizes:
    """Branch and bound with all binaries, as far as a fixed number of nodes takes it."""
    model = CompiledModel(parameters.structure, parameters.steps, True, extensions, investment)
    (programme,) = model.fill(parameters, state)
    highs = new_highs(_TOLERANCE, presolve=True)
    set_options(highs, time_limit=SEARCH_SECONDS, mip_max_nodes=_MOST_NODES, mip_rel_gap=max(gap, 1e-8))
    start = _at_relaxed_sizes(highs, model, programme, _unit_columns(model, investment))
    search_leanly(highs)
    model.load(highs, programme, model.integer)
    if start is not None:
        highs.setSolution(start)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
        raise NoFeasibleDispatch
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        raise HyflowError(
            "The search for sizes found none that keep to the hub's on and off decisions. "
            "Size over a shorter period, or give the carriers a shortage_price or a sell_price."
        )
    values, bound_eur = np.array(highs.getSolution().col_value), info.mip_dual_bound
    # The same decisions as a linear programme, whose tolerance is finer.
    model.load(highs, programme.pinned(model.integer, np.round(values[model.integer])))
    if (polished := optimal_values(highs)) is not None:
        values = polished
    gap_eur = float(programme.cost @ values - bound_eur)
    rounding_eur = 1e-6 * float(np.abs(programme.cost) @ np.abs(values))
    sizes = _sizes(model, parameters, investment, values, gap_eur if gap_eur > rounding_eur else 0.0)
    return replace(sizes, cut_short=status != highspy.HighsModelStatus.kOptimal)


def _at_relaxed_sizes(
    highs: highspy.Highs, model: CompiledModel, programme: Programme, units: Ints
) -> highspy.HighsSolution | None:
    """The best decisions at the sizes of the linear programme. Free sizes make good ones much harder to find."""
    model.load(highs, programme)
    if (relaxed := optimal_values(highs)) is None:
        raise NoFeasibleDispatch
    model.load(highs, programme.pinned(units, relaxed[units]), model.integer)
    highs.run()
    solution = highs.getSolution()
    return solution if solution.value_valid else None


def _unit_columns(model: CompiledModel, investment: Investment) -> Ints:
    return np.concatenate([model.columns[f"units{device}"] for device in investment.devices])


def _sizes(
    model: CompiledModel, parameters: HubParameters, investment: Investment, values: Floats, gap_eur: float
) -> Sizes:
    most = parameters.extra[MAX_UNITS][0, list(investment.devices)]
    units = np.clip(np.round(values[_unit_columns(model, investment)], 12), 0, most) + 0.0
    return Sizes(units, dispatch_of(model, parameters, values[None], np.zeros((1, model.row_count))), gap_eur)
