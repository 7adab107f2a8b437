"""Sub-hubs with stores as a block of the look-ahead's LP, in deviations from their market schedule.

A device's range is cut into pieces of one cost and efficiency. Each piece has a column up and a column down in each
period, as wide as the mean distance from the schedule to its ends. The rows are the draw of electricity, the balance
of the coupling carrier, and each store's level. The sub-hubs of one pool share their columns and rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hyflow.hub.arrays import Dispatch, HubParameters, period_means
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.tranches import MARKUP_SHARES
from hyflow.model.base import Floats, Ints
from hyflow.simulation.group_dispatch import GroupDispatch

_SIGN = np.array([1.0, -1.0]).reshape(2, 1, 1, 1)
_LEAST_MW = 1e-6


@dataclass(frozen=True, eq=False)
class _Pieces:
    """Arrays [sub-hub, piece, step], but for `element` [piece]."""

    element: Ints
    low_mw: Floats
    high_mw: Floats
    eur_per_mwh: Floats
    gain: Floats
    """What a MW adds to the level; 0 for a piece that is no store's."""


def _pieces(n: HubParameters, order: MeritOrder, low: Floats, high: Floats, cost: Floats) -> _Pieces:
    stores = range(order.stores.start, order.stores.stop)
    rows: list[tuple[int, Floats, Floats, Floats, Floats | float]]
    rows = [(e, low[:, e], high[:, e], cost[:, e], 0.0) for e in range(low.shape[1]) if e not in stores]
    for store, e in enumerate(stores):
        shares = MARKUP_SHARES if n.structure.storages[store].tranched else [0.0]
        out_mw, in_mw = np.minimum(low[:, e], 0) / len(shares), np.maximum(high[:, e], 0) / len(shares)
        for k, share in enumerate(shares):
            asked = cost[:, e] - n.wear_cost[:, store] - share * n.offer_rise[:, store]
            rows.append((e, (k + 1) * out_mw, k * out_mw, asked, 1 / n.discharge_efficiency[:, store]))
            bid = cost[:, e] + share * n.bid_fall[:, store]
            rows.append((e, k * in_mw, (k + 1) * in_mw, bid, n.charge_efficiency[:, store]))
    element, *arrays = zip(*rows, strict=True)
    return _Pieces(
        np.array(element), *(np.stack([np.broadcast_to(a, low[:, 0].shape) for a in of], 1) for of in arrays)
    )


class StoreBlock:
    """`matrix · x = 0` within `lower` and `upper`, at `cost` in EUR.

    `pools` [sub-hub] count from 0. The grid's limits see the pools' extra draws: `draw_columns` [sub-hub, period], of
    which each sub-hub has its `draw_shares`.
    """

    def __init__(self, operation: GroupDispatch, sub_hubs: Ints, pools: Ints, edges: Ints, min_cost: float) -> None:
        self.operation, self.sub_hubs, self._pools, self._edges = operation, sub_hubs, pools, edges
        bidding = operation.bidding
        self._n = n = bidding.at_level(bidding.without_reserve(operation.planned_on), operation.state).take(sub_hubs)
        self._schedule, self._order = operation.schedule.take(sub_hubs), MeritOrder.at_any_level(n)
        self._point, form = self._order.point(self._schedule), self._order.linear_form()
        coupling = form.coupling if form.coupling.any() else None
        self._pieces = pieces = _pieces(n, self._order, *self._order.bounds_serving(self._point), form.cost)
        at = np.clip(self._point[:, pieces.element], pieces.low_mw, pieces.high_mw)
        self._headroom_mw = np.array([pieces.high_mw - at, at - pieces.low_mw])

        self._columns: list[tuple[Floats, Floats, Floats]] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._hours = np.diff(edges) * n.structure.step_hours
        shape = (pools.max() + 1, 1 + len(n.structure.storages) + (coupling is not None), len(self._hours))
        rows = np.arange(np.prod(shape)).reshape(shape)[pools]
        self.level_rows = rows[:, 1 : 1 + len(n.structure.storages)]
        reach_mw = self._mean((self._headroom_mw * np.abs(form.electricity[:, pieces.element])).sum(axis=(0, 2))) + 1e-3
        self.draw_columns, self.draw_shares = self._add(-reach_mw, reach_mw, 0 * reach_mw, (rows[:, 0], -1.0))
        self._add_devices(rows, coupling, min_cost)
        self._add_levels()
        self.lower, self.upper, self.cost = map(np.concatenate, zip(*self._columns, strict=True))
        values, in_rows, in_columns = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = sparse.csc_array((values, (in_rows, in_columns)), (np.prod(shape), len(self.cost)))

    def _add(
        self, lower: Floats | float, upper: Floats, cost: Floats, *entries: tuple[Ints, Floats | float], axis: int = 0
    ) -> tuple[Ints, Floats]:
        """Add columns for arrays with the sub-hubs on `axis`. A pool's has their summed bounds and mean cost.

        Gives each one's column, or -1 if that has no room to move, and its share of it.
        """
        lower, upper, cost = np.broadcast_arrays(lower, upper, cost)
        pooled = (*cost.shape[:axis], self._pools.max() + 1, *cost.shape[axis + 1 :])
        slots = np.arange(np.prod(pooled)).reshape(pooled).take(self._pools, axis)

        def summed(values: Floats) -> Floats:
            return np.bincount(slots.ravel(), values.ravel()).astype(float)

        width = summed(upper - lower)
        free, shares = width > _LEAST_MW, (upper - lower) / np.maximum(width, _LEAST_MW)[slots]
        columns = np.where(free, sum(len(column[0]) for column in self._columns) + free.cumsum() - 1, -1)[slots]
        self._columns.append((summed(lower)[free], summed(upper)[free], summed(shares * cost)[free]))
        for rows, values in entries:
            values = shares * values
            kept = (columns >= 0) & (values != 0)
            self._entries.append((values[kept], np.broadcast_to(rows, kept.shape)[kept], columns[kept]))
        return columns, shares

    def _mean(self, values: Floats) -> Floats:
        return values.repeat(len(self._hours), axis=-1) if values.shape[-1] == 1 else period_means(values, self._edges)

    def _add_devices(self, rows: Ints, coupling: Floats | None, min_cost: float) -> None:
        pieces, stores, hours = self._pieces, self._order.stores, self._hours
        electricity = self._mean(self._order.electricity[:, pieces.element])
        of_store = np.clip(pieces.element - stores.start, 0, stores.stop - stores.start - 1)
        entries = [
            (rows[:, :1], _SIGN * electricity),
            (self.level_rows[:, of_store], -_SIGN * self._mean(pieces.gain) * hours),
        ]
        if coupling is not None:
            entries.append((rows[:, -1:], _SIGN * self._mean(coupling[:, pieces.element])))
        cost = (_SIGN * self._mean(pieces.eur_per_mwh) + min_cost * np.abs(electricity)) * hours
        self._device_columns, _ = self._add(0.0, self._mean(self._headroom_mw), cost, *entries, axis=1)

    def _add_levels(self) -> None:
        n, schedule, rows = self._n, self._schedule, self.level_rows
        spill_mw = self._mean(schedule.spill_mw)
        unspilt_mw = np.maximum(self._mean(n.inflow) - spill_mw, 0)
        self._add(-spill_mw, unspilt_mw, 0 * spill_mw, (rows, self._hours))
        level, low, high = (
            n.over_steps(array)[..., self._edges[1:] - 1] for array in (schedule.level_mwh, n.min_level, n.capacity)
        )
        low[..., -1] = np.maximum(low[..., -1], n.least_final_level[..., -1])
        low, high, kept = np.minimum(low, level), np.maximum(high, level), n.kept ** np.diff(self._edges)[1:]
        inner = (..., slice(-1))
        self._add(
            (low - level)[inner], (high - level)[inner], 0 * level[inner], (rows[inner], 1.0), (rows[..., 1:], -kept)
        )
        level, low, high, value = (array[..., -1] for array in (level, low, high, n.final_value))
        target, spread = np.clip(n.final_target[..., -1], low, high), np.abs(value) * n.final_spread[..., -1]
        for least, most, worth in ((low, target, value + spread), (target, high, value - spread)):
            at = np.clip(level, least, most)
            self._add(least - at, most - at, -worth, (rows[..., -1], 1.0))

    def dispatch(self, solution: Floats, level_value: Floats) -> Dispatch:
        """The operation in every step, from the block's columns and the worth [sub-hub, store, step] of stored energy.

        Each piece uses the same share of its headroom in all steps of a period.
        """
        n, pieces, stores, lengths = self._n, self._pieces, self._order.stores, np.diff(self._edges)
        shares = np.append(solution / np.maximum(self.upper, _LEAST_MW), 0.0)[self._device_columns]
        moved_mw = (_SIGN * shares.repeat(lengths, axis=-1) * self._headroom_mw).sum(axis=0)
        to_element = (pieces.element == np.arange(self._point.shape[1])[:, None]) * 1.0
        point, gained_mw = self._point + to_element @ moved_mw, (to_element @ (moved_mw * pieces.gain))[:, stores]
        point[:, stores] = n.net_charge_mw(n.level_gain_mw(self._point[:, stores]) + gained_mw)
        # Worthless water may spill at any time in the LP. A store that steered to such a level would waste it.
        level_mwh = (n.level_gain_mw(point[:, stores]) + n.inflow) * n.structure.step_hours
        level, capacity_mwh = self.operation.state.level_mwh[self.sub_hubs, :, 0], n.over_steps(n.capacity)
        for step in range(n.steps):
            level = level_mwh[..., step] = np.clip(
                n.kept[..., 0] * level + level_mwh[..., step], 0.0, capacity_mwh[..., step]
            )
        return replace(self._order.dispatch(point), level_mwh=level_mwh, level_value=level_value)
