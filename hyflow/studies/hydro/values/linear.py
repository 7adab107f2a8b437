"""The deterministic linear programme, for perfect foresight and for a day whose prices are out.

    max Σ price · rate · flow + the terminal value of the end levels
    level[t] = level[t-1] + inflow + arrivals - machines' flow - spill,    all within their limits

The rate is a machine's MWh/hm³. Where it follows the head, the objective is linearised about the last solution until it
stops improving. That finds a local optimum, which is no strict bound.
"""

from functools import lru_cache

import highspy
import numpy as np
from scipy import sparse

from hyflow.errors import HyflowError, InfeasibleError
from hyflow.highs_options import set_options
from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.dispatch import HydroDispatch
from hyflow.studies.hydro.values.terminal_value import TerminalValues

_LINEARISATIONS = 8
_SETTLED = 1e-4
_EUR = 1e-3
"""The solver counts in thousands, which keeps its costs near 1."""


def best_operation(
    cascade: Cascade, price: Floats, inflow_hm3: Floats, level_hm3: Floats, end: TerminalValues
) -> HydroDispatch:
    """The optimum for known prices [step] and inflows [day, reservoir], as one path."""
    found = _optimise(_water_balance(cascade, inflow_hm3, level_hm3, end), cascade, price, level_hm3, end)
    if found is None:
        raise InfeasibleError(_first_shortage(cascade, inflow_hm3, level_hm3, end))
    return found[0]


def guiding_operation(
    cascade: Cascade, price: Floats, inflow_hm3: Floats, level_hm3: Floats, end: TerminalValues, shortage: Floats
) -> tuple[HydroDispatch, Floats]:
    """The optimum and its water values [step, reservoir], if lacking water costs `shortage` [reservoir] in EUR/hm³."""
    solver = _water_balance(cascade, inflow_hm3, level_hm3, end)
    _allow_shortage(solver, np.tile(shortage * _EUR, len(price)))
    found = _optimise(solver, cascade, price, level_hm3, end)
    if found is None:
        raise _unsolved(solver)
    return found


def replanned_flows(
    today: Cascade,
    price: Floats,
    inflow_hm3: Floats,
    level_hm3: Floats,
    end: TerminalValues,
    shortage: Floats,
    accepted_hm3: Floats,
    imbalance_cost: float,
) -> Floats:
    """The best flows [step, machine] for a day whose prices are known, and of which `accepted_hm3` is sold."""
    solver = _water_balance(today, inflow_hm3[None], level_hm3, end)
    rate, (steps, machines) = today.mwh_per_hm3(level_hm3), accepted_hm3.shape
    flows = 2 * today.lowest_hm3.size + np.arange(steps * machines).reshape(steps, machines)
    gains = np.concatenate([np.zeros(flows[0, 0]), price[:, None] * rate, end.segments()[1]], axis=None)
    solver.changeColsCost(len(gains), np.arange(len(gains), dtype=np.int32), -gains * _EUR)

    # Σ rate · flow + shortfall - surplus = sold
    count, sold = 2 * steps, accepted_hm3 @ rate
    solver.addCols(count, np.full(count, imbalance_cost * _EUR), np.zeros(count), np.full(count, np.inf), 0, [], [], [])
    columns = np.hstack([flows, len(gains) + np.arange(count).reshape(steps, 2)])
    starts = np.arange(steps) * columns.shape[1]
    solver.addRows(steps, sold, sold, columns.size, starts, columns.ravel(), np.tile([*rate, 1, -1], steps))
    # A spike beyond all expected prices must not pay for water that is not there.
    by_turbines = (max(price.max(), 0) + imbalance_cost) * today.content_mwh_per_hm3()
    most_earned = by_turbines + (min(price.min(), 0) - imbalance_cost) * rate[rate < 0].sum()
    _allow_shortage(solver, np.tile(np.maximum(shortage, 2 * most_earned) * _EUR, steps))
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise _unsolved(solver)
    return np.array(solver.getSolution().col_value)[flows].clip(today.least_hm3, today.most_hm3)


def _unsolved(solver: highspy.Highs) -> HyflowError:
    return HyflowError(f"The plant's linear programme ended as {solver.getModelStatus().name}. Check its units.")


def _water_balance(cascade: Cascade, inflow_hm3: Floats, level_hm3: Floats, end: TerminalValues) -> highspy.Highs:
    """Columns: levels, spills and flows by step, then the end levels' segments. Rows: balances, then the end."""
    steps, reservoir_count = cascade.lowest_hm3.shape
    volume, _ = end.segments()
    matrix = _balance_matrix(
        steps,
        volume.shape[1],
        *(tuple(map(tuple, links)) for links in (cascade.spill_links(), cascade.machine_links())),
    )
    arriving = cascade.days.by_step(inflow_hm3)
    arriving[0] += level_hm3
    lower = [cascade.lowest_hm3, cascade.release_hm3, cascade.least_hm3, np.zeros(volume.shape)]
    upper = [cascade.highest_hm3, np.full((steps, reservoir_count), np.inf), cascade.most_hm3, volume]
    rows = (np.append(arriving, cascade.lowest_hm3[-1]), np.append(arriving, np.full(reservoir_count, np.inf)))
    solver = highspy.Highs()
    solver.silent()
    set_options(solver, presolve="off")  # it can take minutes over a reservoir without inflow
    solver.addVars(matrix.shape[1], np.concatenate(lower, axis=None), np.concatenate(upper, axis=None))
    solver.addRows(matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    return solver


@lru_cache(maxsize=3)  # a day is planned again thousands of times
def _balance_matrix(steps: int, segment_count: int, *links: tuple[tuple[float, ...], ...]) -> sparse.csr_array:
    """`links` are the cascade's for spill and for the machines."""
    reservoir_count = len(links[0])
    step_identity, reservoir_identity = sparse.eye_array(steps), sparse.eye_array(reservoir_count)
    change = sparse.kron(step_identity - sparse.eye_array(steps, k=-1), reservoir_identity)
    spills, flows = (sparse.kron(step_identity, sparse.coo_array(-np.array(table).T)) for table in links)
    last = sparse.eye_array(reservoir_count, steps * reservoir_count, k=(steps - 1) * reservoir_count)
    segments = sparse.kron(reservoir_identity, np.ones((1, segment_count)))
    return sparse.csr_array(sparse.block_array([[change, spills, flows, None], [last, None, None, -segments]]))


def _allow_shortage(solver: highspy.Highs, cost: Floats) -> None:
    """Add a slack variable to each water balance, at `cost` for the water that it brings in."""
    count, rows = len(cost), np.arange(len(cost), dtype=np.int32)
    solver.addCols(count, cost, np.zeros(count), np.full(count, np.inf), count, rows, rows, -np.ones(count))


def _optimise(
    solver: highspy.Highs, cascade: Cascade, price: Floats, level_hm3: Floats, end: TerminalValues
) -> tuple[HydroDispatch, Floats] | None:
    steps, reservoir_count = cascade.lowest_hm3.shape
    rate = np.broadcast_to(cascade.full_mwh_per_hm3, cascade.most_hm3.shape)
    head_value = np.zeros((steps, reservoir_count))
    _, segment_value = end.segments()
    best, most = None, -np.inf
    for _ in range(_LINEARISATIONS if cascade.head_loss.any() else 1):
        gains = np.concatenate(
            [head_value, np.zeros((steps, reservoir_count)), price[:, None] * rate, segment_value], axis=None
        )
        solver.changeColsCost(len(gains), np.arange(len(gains), dtype=np.int32), -gains * _EUR)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        solution = solver.getSolution()
        *by_step, _ = np.split(np.array(solution.col_value), np.cumsum([steps * reservoir_count] * 2 + [rate.size]))
        level, spill, flow = (columns.reshape(steps, 1, -1) for columns in by_step)
        rate = cascade.mwh_per_hm3(np.vstack([level_hm3, level[:-1, 0]]))
        dispatch = HydroDispatch(level, spill, flow, flow * rate[:, None], (flow * rate[:, None]).sum(axis=2))
        earned = dispatch.revenue_eur(price[:, None], 0)[0] + end.total_eur(level[-1, 0])
        if earned <= most + _SETTLED * abs(earned):
            break
        best, most = (
            (dispatch, np.reshape(solution.row_dual[: steps * reservoir_count], (steps, reservoir_count)) / -_EUR),
            earned,
        )
        upper_reservoir = np.eye(reservoir_count)[cascade.upper]
        head_value[:-1] = (price[:, None] * flow[:, 0] * cascade.head_slope)[1:] @ upper_reservoir
    return best


def _first_shortage(cascade: Cascade, inflow_hm3: Floats, level_hm3: Floats, end: TerminalValues) -> str:
    """Add as little water as will do, as late and as far down as will do, and say where it first comes in."""
    solver = _water_balance(cascade, inflow_hm3, level_hm3, end)
    _allow_shortage(solver, np.linspace(2, 1, cascade.lowest_hm3.size))
    solver.run()
    lacking = np.reshape(solver.getSolution().col_value[-cascade.lowest_hm3.size :], cascade.lowest_hm3.shape)
    step, reservoir = np.unravel_index((lacking > 1e-7).argmax(), lacking.shape)
    return (
        f"{cascade.file}: reservoirs.{cascade.reservoirs[reservoir]} runs short of water on "
        f"{cascade.days.index[step]:%Y-%m-%d %H:%M}, and lacks {lacking[:, reservoir].sum():.3g} hm3 in all. "
        "Lower min_level, min_release, min_flow or reserve_down, or raise initial_level."
    )
