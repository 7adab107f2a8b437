"""The look-ahead: stores that the redispatch leans on are planned over the horizon, together with the grid's limits.

An offer prices stored energy as the market schedule does, which holds only while the level moves little. A store that
is moved further gives up its offers, and enters the LP with its level.
"""

from collections.abc import Sequence

import numpy as np

from hyflow.model.base import Floats, Ints
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.redispatch.congestion_forecast import CongestionForecast, may_be_guided
from hyflow.simulation.redispatch.delivery import Guide
from hyflow.simulation.redispatch.look_ahead_lp import LookAheadLP
from hyflow.simulation.redispatch.pools import congestion_signatures, pools_of
from hyflow.simulation.redispatch.store_block import StoreBlock

_MOST_ROUNDS = 8
_LEVEL_SHARE = 0.02
"""A store is planned ahead if its offers would move its level by this share of its range, or beyond that range."""
_FIRST_SHARE = 0.5
"""The share of the free places that a round gives away. The rest is for the stores that then stand in."""


def look_ahead(forecast: CongestionForecast, operations: Sequence[GroupDispatch]) -> dict[GroupDispatch, Guide] | None:
    """Replace the chosen stores' dispatch by the look-ahead's. None if HiGHS fails; then nothing changes."""
    if all(period.trial is None for period in forecast.periods):
        return {}
    choice, remedies = _Choice(forecast, operations), len(forecast.periods[0].remedies.places)
    move_mw = [np.zeros(remedies) if period.trial is None else period.trial.move_mw for period in forecast.periods]
    if not (blocks := choice.more(np.column_stack(move_mw))):
        return {}
    lp = LookAheadLP(forecast)
    for number in range(1, _MOST_ROUNDS + 1):
        for block, resources in blocks:
            lp.add_stores(block, resources)
        if number == 1:
            lp.add_trial()
        if not lp.solve():
            return None
        if number == _MOST_ROUNDS:
            break
        blocks = choice.more(lp.moves_mw()) if number < _MOST_ROUNDS - 2 else []
        if not (lp.extend() or blocks):
            break
    return _guides(lp, forecast)


class _Choice:
    """Picks the pools to plan ahead."""

    def __init__(self, forecast: CongestionForecast, operations: Sequence[GroupDispatch]) -> None:
        self._forecast, self._settings = forecast, forecast.resources.settings
        self._operations = [operation for operation in operations if operation.group.is_redispatchable]
        self._open = [may_be_guided(operation) for operation in self._operations]
        self._free_places, signatures = self._settings.look_ahead_stores, congestion_signatures(forecast)
        self._pools = [
            pools_of(operation, signatures[of_group][: len(operation.group)])
            for operation, of_group in zip(self._operations, forecast.resources.of_groups, strict=True)
        ]

    def more(self, move_mw: Floats) -> list[tuple[StoreBlock, Ints]]:
        """The blocks of those that these moves [remedy, period] use most, with their resources."""
        forecast = self._forecast
        used_mwh = [np.bincount(pools, self._used_mwh(group, move_mw)) for group, pools in enumerate(self._pools)]
        ranked = sorted((-mwh[pool], group, pool) for group, mwh in enumerate(used_mwh) for pool in np.flatnonzero(mwh))
        ranked = ranked[: int(np.ceil(_FIRST_SHARE * self._free_places))]
        self._free_places -= len(ranked)
        blocks = []
        for group in sorted({group for _, group, _ in ranked}):
            chosen = np.isin(self._pools[group], [pool for _, of, pool in ranked if of == group])
            sub_hubs, operation = np.flatnonzero(chosen & self._open[group]), self._operations[group]
            pools = np.unique(self._pools[group][sub_hubs], return_inverse=True)[1]
            self._open[group][sub_hubs] = False
            of_group = forecast.resources.of_groups[group]
            resources = np.arange(of_group.start, of_group.stop).reshape(-1, len(operation.group))[:, sub_hubs]
            blocks.append((StoreBlock(operation, sub_hubs, pools, forecast.edges, self._settings.min_cost), resources))
        return blocks

    def _used_mwh(self, group: int, move_mw: Floats) -> Floats:
        """[sub-hub] The electricity that is moved, where that takes a store's level far from its schedule."""
        forecast, n = self._forecast, self._operations[group].planned_on
        moved_mwh = move_mw[forecast.resources.of_groups[group]] * [period.hours for period in forecast.periods]
        if not (self._open[group].any() and moved_mwh.any()):
            return np.zeros(len(n))
        gain_per_mwh = np.stack([offers[group].gain_per_mwh for offers in forecast.all_offers()], axis=-1)
        taken_mwh = np.maximum([moved_mwh, -moved_mwh], 0).reshape(*gain_per_mwh.shape[:3], 1, -1)
        off_mwh, ends = (taken_mwh * gain_per_mwh).sum(axis=(0, 1)).cumsum(axis=-1), forecast.edges[1:] - 1
        low, high = (n.over_steps(limit)[..., ends] for limit in (n.min_level, n.capacity))
        level_mwh = self._operations[group].schedule.level_mwh[..., ends] + off_mwh
        is_beyond = (level_mwh < low - 1e-6) | (level_mwh > high + 1e-6)
        is_far = (is_beyond | (np.abs(off_mwh) > _LEVEL_SHARE * (high - low) + 1e-6)).any(axis=(1, 2))
        return np.abs(moved_mwh).sum(axis=1).reshape(-1, len(n)).sum(axis=0) * (is_far & self._open[group])


def _guides(lp: LookAheadLP, forecast: CongestionForecast) -> dict[GroupDispatch, Guide]:
    guides: dict[GroupDispatch, Guide] = {}
    lengths, steps = np.diff(forecast.edges), forecast.carried_out
    for block, solution, value, penalty in lp.stores():
        operation, sub_hubs = block.operation, block.sub_hubs
        operation.dispatch.put(sub_hubs, 0, block.dispatch(solution, value.repeat(lengths, axis=-1)))
        if operation not in guides:
            guides[operation] = Guide(
                np.zeros(len(operation.group), bool), *np.zeros((2, *operation.dispatch.level_mwh.shape))
            )
        guide = guides[operation]
        guide.guided[sub_hubs] = True
        guide.level_penalty[sub_hubs] = penalty.repeat(lengths, axis=-1)[..., :steps]
        guide.level_mwh[:] = np.concatenate(
            [operation.state.level_mwh, operation.dispatch.level_mwh[..., :-1]], axis=-1
        )
    return guides
