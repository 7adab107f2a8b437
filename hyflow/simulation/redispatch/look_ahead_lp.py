"""The look-ahead's LP: the redispatch of all periods of a forecast at once, linked by the levels of some stores.

It starts from the limits and offers of the trial redispatch. Limits are added as they are violated, and offers as
they would lower the cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import highspy
import numpy as np
from scipy import sparse

from hyflow.grids.power.congestion import priced_offers
from hyflow.grids.power.redispatch_lp import net_redispatch, usable_mw
from hyflow.highs_options import set_options
from hyflow.model.base import Floats, Ints
from hyflow.simulation.redispatch.congestion_forecast import CongestionForecast, ForecastPeriod
from hyflow.simulation.redispatch.store_block import StoreBlock

_OFFERS_A_ROUND = 40
_LEAST_GAIN_EUR_PER_MWH = 1e-2
_LEAST_EFFECT = 1e-4


def _no_positions() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(eq=False)
class _PeriodPart:
    """A period's rows and columns. Arrays [offer] are first up, then down."""

    period: ForecastPeriod
    headroom_mw: Floats
    cost: Floats
    penalty: Floats
    offer_columns: Ints
    """[offer]; -1 where it is not in the LP."""
    effects: Floats
    """[limit, place]"""
    limits: Ints = field(default_factory=_no_positions)
    rows: Ints = field(default_factory=_no_positions)
    columns: Ints = field(default_factory=_no_positions)
    """All that change a flow, once for each of their `places`, with the MW that they draw there for each MW."""
    places: Ints = field(default_factory=_no_positions)
    draws: Floats = field(default_factory=lambda: np.zeros(0))


class LookAheadLP:
    """Costs are in EUR, and rows of limits in MW."""

    def __init__(self, forecast: CongestionForecast) -> None:
        self._highs = highspy.Highs()
        set_options(self._highs, output_flag=False, presolve="off", solver="simplex", simplex_scale_strategy=0)
        self._penalty: list[Floats] = []
        self._parts = []
        for position, period in enumerate(forecast.periods):
            headroom_mw, cost, penalty = priced_offers(period.remedies, forecast.offers(position))
            no_effects = np.zeros((0, period.remedies.place_count))
            headroom_mw = usable_mw(headroom_mw)
            self._parts.append(_PeriodPart(period, headroom_mw, cost, penalty, np.full(len(cost), -1), no_effects))
        self._blocks: dict[StoreBlock, tuple[int, int]] = {}
        self._solution = self._duals = np.zeros(0)

    def add_stores(self, block: StoreBlock, resources: Ints) -> None:
        """The block takes the place of these resources' offers [offer step, sub-hub]."""
        first_row, first_column = self._highs.getNumRow(), self._highs.getNumCol()
        self._blocks[block] = first_row, first_column
        self._add_rows(sparse.csr_array((block.matrix.shape[0], 0)), 0.0, 0.0)
        own, entries, withdrawn = block.matrix.tocoo(), [], []
        for part, columns, shares in zip(self._parts, block.draw_columns.T, block.draw_shares.T, strict=True):
            places = part.period.remedies.places
            entries.append(self._link(part, columns, first_column, places[resources[0]], shares))
            offers = np.append(resources, resources + len(places))
            part.headroom_mw[offers] = 0.0
            withdrawn += part.offer_columns[offers][part.offer_columns[offers] >= 0].tolist()
        entries.append((own.data, own.row + first_row, own.col))
        self._add_columns(entries, block.cost, 0 * block.cost, block.lower, block.upper)
        self._highs.changeColsBounds(
            len(withdrawn), np.sort(withdrawn).astype(np.int32), *np.zeros((2, len(withdrawn)))
        )

    def add_trial(self) -> None:
        """Add the offers that the trial redispatch took, and the limits that bound it."""
        trials = [part.period.trial for part in self._parts]
        self._add_offers(
            [_no_positions() if t is None else np.flatnonzero(np.append(t.move_mw, -t.move_mw) > 0) for t in trials]
        )
        self._add_limits([_no_positions() if trial is None else trial.binding for trial in trials])

    def solve(self) -> bool:
        """Solve what the LP has so far. False if HiGHS fails."""
        self._highs.run()
        solution = self._highs.getSolution()
        self._solution, self._duals = np.array(solution.col_value), np.array(solution.row_dual)
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def extend(self) -> bool:
        """Add the limits that the last solution violates, and the offers that would improve it. False if none."""
        limits, offers = [], []
        for part in self._parts:
            period, remedies = part.period, part.period.remedies
            move_mw = np.bincount(part.places, part.draws * self._solution[part.columns], remedies.place_count)
            flow_mw = period.flow_mw + remedies.added_flows_mw(move_mw.astype(float))
            violated = set(remedies.violated(flow_mw[None], period.ac)[1].tolist())
            limits.append(np.array(sorted(violated - set(part.limits.tolist())), np.int64))
            up = (-self._duals[part.rows] / period.hours @ part.effects)[remedies.places]
            price, worth = part.cost + part.penalty, -np.append(up, -up)
            gaining = np.flatnonzero(
                (worth - price > _LEAST_GAIN_EUR_PER_MWH) & (part.headroom_mw > 0) & (part.offer_columns < 0)
            )
            offers.append(gaining[np.argsort(price[gaining] / worth[gaining], kind="stable")[:_OFFERS_A_ROUND]])
        self._add_offers(offers)
        self._add_limits(limits)
        return any(map(len, (*limits, *offers)))

    def moves_mw(self) -> Floats:
        """[remedy, period] The offers that the last solution takes."""
        solution = np.append(self._solution, 0.0)
        return np.column_stack([net_redispatch(solution[part.offer_columns]) for part in self._parts])

    def stores(self) -> list[tuple[StoreBlock, Floats, Floats, Floats]]:
        """Each block with its columns, and what a MWh in store [sub-hub, store, period] saves in cost and penalties."""
        of_penalties = _penalty_duals(self._highs, np.concatenate(self._penalty))
        of_cost = self._duals - of_penalties
        return [
            (
                block,
                self._solution[column : column + len(block.cost)],
                -of_cost[row + block.level_rows],
                -of_penalties[row + block.level_rows],
            )
            for block, (row, column) in self._blocks.items()
        ]

    def _link(
        self, part: _PeriodPart, columns: Ints, first: int, places: Ints, draws: Floats
    ) -> tuple[Floats, Ints, Ints]:
        """Note that the new `columns`, counted from `first`, change flows. Gives their entries in the period's rows."""
        part.columns = np.append(part.columns, first + columns)
        part.places, part.draws = np.append(part.places, places), np.append(part.draws, draws)
        effects = part.effects[:, places] * draws
        row, column = np.nonzero(np.abs(part.effects[:, places]) > _LEAST_EFFECT)
        return effects[row, column], part.rows[row], columns[column]

    def _add_offers(self, by_period: list[Ints]) -> None:
        first, count, entries, figures = self._highs.getNumCol(), 0, [], []
        for part, offers in zip(self._parts, by_period, strict=True):
            offers = offers[part.headroom_mw[offers] > 0]
            places, columns, hours = part.period.remedies.places, count + np.arange(len(offers)), part.period.hours
            down, remedy = np.divmod(offers, len(places))
            entries.append(self._link(part, columns, first, places[remedy], 1.0 - 2 * down))
            figures.append([part.cost[offers] * hours, part.penalty[offers] * hours, part.headroom_mw[offers]])
            part.offer_columns[offers], count = first + columns, count + len(offers)
        cost, penalty, headroom_mw = np.hstack(figures)
        self._add_columns(entries, cost, penalty, 0 * cost, headroom_mw)

    def _add_limits(self, by_period: list[Ints]) -> None:
        first, count, entries, figures = self._highs.getNumRow(), 0, [], []
        for part, limits in zip(self._parts, by_period, strict=True):
            if len(limits):
                period, remedies = part.period, part.period.remedies
                per_place = remedies.sensitivities(limits)[0]
                effects = per_place[:, part.places] * part.draws
                row, column = np.nonzero(np.abs(per_place[:, part.places]) > _LEAST_EFFECT)
                entries.append((effects[row, column], count + row, part.columns[column]))
                penalty = remedies.penalties(limits) * period.hours
                figures.append([-remedies.excess_mw(limits, period.flow_mw, period.ac), penalty])
                part.limits, part.effects = np.append(part.limits, limits), np.vstack([part.effects, per_place])
                part.rows, count = np.append(part.rows, first + count + np.arange(len(limits))), count + len(limits)
        if count:
            margin_mw, penalty = np.hstack(figures)
            self._add_rows(_matrix(entries, (count, self._highs.getNumCol())).tocsr(), -np.inf, margin_mw)
            overloads = (-np.ones(count), first + np.arange(count), np.arange(count))
            self._add_columns([overloads], 0 * penalty, penalty, 0 * penalty, np.full(count, np.inf))

    def _add_rows(self, matrix: sparse.csr_array, lower: float, upper: Floats | float) -> None:
        count = matrix.shape[0]
        self._highs.addRows(count, np.full(count, lower), np.zeros(count) + upper, *_packed(matrix))

    def _add_columns(
        self, entries: list[tuple[Floats, Ints, Ints]], cost: Floats, penalty: Floats, lower: Floats, upper: Floats
    ) -> None:
        matrix = _matrix(entries, (self._highs.getNumRow(), len(cost))).tocsc()
        self._highs.addCols(len(cost), cost + penalty, lower, upper, *_packed(matrix))
        self._penalty.append(penalty)


def _matrix(entries: Sequence[tuple[Floats, Ints, Ints]], shape: tuple[int, int]) -> sparse.coo_array:
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.coo_array((values, (rows, columns)), shape)


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _penalty_duals(highs: highspy.Highs, penalty: Floats) -> Floats:
    """[row] The share of the penalties [column] in the duals of a solved LP.

    The duals solve `basisᵀ · y = cost`, so that share solves `basisᵀ · y = penalty`.
    """
    basic = highs.getBasicVariables()[1]
    paid = np.where(basic >= 0, penalty[np.maximum(basic, 0)], 0.0)
    return highs.getBasisTransposeSolve(paid)[1] if paid.any() else paid
