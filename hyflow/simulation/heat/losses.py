"""The pipes' true losses. Networks plan on the losses of fixed shares, and boilers then make up the difference."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyflow.grids.heat.flow import HeatFlow
from hyflow.hub.arrays import period_means
from hyflow.model.base import Floats, Ints
from hyflow.model.heat import HeatGrid

_MOST_ROUNDS = 30
_SETTLED_MW = 1e-8


class HeatBalance(NamedTuple):
    """[cell, step]"""

    served_mw: Floats
    """The demand that the dispatch does not leave unserved."""
    feed_mw: Floats
    least_feed_mw: Floats
    most_feed_mw: Floats
    unrationed_feed_mw: Floats
    """The most if boilers pass their gas rations, as a last resort."""


class LossBalancer:
    """Finds the feed that the heat flow takes. It remembers the steps of an hour that a window leaves unfinished."""

    def __init__(self, grid: HeatGrid, cell_networks: Ints, per_hour: int) -> None:
        """`cell_networks` is each cell's network, or -1."""
        batched = grid.settings.model_copy(update={"solver": "batched"})
        self._flow, self._per_hour = HeatFlow(replace(grid, settings=batched)), per_hour
        self._in_network = (np.arange(cell_networks.max() + 1)[:, None] == cell_networks) * 1.0
        self._with_losses = 1 + grid.settings.distribution_loss_share
        self._begun: tuple[Floats, Floats, Floats] | None = None

    def balanced(self, planned: HeatBalance, outdoor_c: Floats, is_last: bool) -> tuple[Floats, Floats]:
        """The served demand and the feed. An hour is balanced by the window that ends it, or that `is_last`."""
        steps = len(outdoor_c)
        if self._begun is not None:
            served_mw, feed_mw, before_c = self._begun
            earlier = (served_mw, *[feed_mw] * 4)
            planned = HeatBalance(*map(np.hstack, zip(earlier, planned, strict=True)))
            outdoor_c = np.append(before_c, outdoor_c)
        end = len(outdoor_c) if is_last else len(outdoor_c) // self._per_hour * self._per_hour
        served_mw, feed_mw = planned.served_mw.copy(), planned.feed_mw.copy()
        if end:
            ended = HeatBalance(*(array[:, :end] for array in planned))
            is_open = np.arange(end) >= len(outdoor_c) - steps
            served_mw[:, :end], feed_mw[:, :end] = self._settled(ended, outdoor_c[:end], is_open * 1.0)
        self._begun = (served_mw[:, end:], feed_mw[:, end:], outdoor_c[end:]) if end < len(outdoor_c) else None
        return served_mw[:, -steps:], feed_mw[:, -steps:]

    def _settled(self, planned: HeatBalance, outdoor_c: Floats, is_open: Floats) -> tuple[Floats, Floats]:
        """A change of all feeds in proportion leaves the flow as it is, so one round does unless a cell is at its
        limit. Then the others take over, and if none can, customers go short."""
        served_mw, feed_mw, least_mw, most_mw, unrationed_mw = planned
        edges = np.append(np.arange(0, len(outdoor_c), self._per_hour), len(outdoor_c))
        lengths, hourly_c = np.diff(edges), period_means(outdoor_c, edges)
        weight = is_open / period_means(is_open, edges).repeat(lengths)
        hours = np.arange(len(lengths))
        for _ in range(_MOST_ROUNDS):
            served_mw, feed_mw = (mw * (np.abs(mw) > _SETTLED_MW) for mw in (served_mw, feed_mw))
            served, fed = (period_means(array, edges)[:, hours] for array in (served_mw, feed_mw))
            change_mw = np.zeros((len(feed_mw), len(lengths)))
            more_mw = np.nan_to_num(self._flow.solve(served.T, fed.T, hourly_c[hours]).feed_mw.T - fed)
            total_mw = self._in_network.T @ (self._in_network @ np.maximum(fed, 0))
            share = np.divide(np.maximum(fed, 0), total_mw, out=np.zeros_like(fed), where=total_mw > 0)
            change_mw[:, hours] = np.where(
                total_mw > 0, share * (self._in_network.T @ (self._in_network @ more_mw)), more_mw
            )
            wanted_mw = feed_mw + change_mw.repeat(lengths, axis=1) * weight
            feed_mw = np.clip(wanted_mw, least_mw, most_mw)
            lack_mw = self._in_network @ (wanted_mw - feed_mw)
            hours = np.flatnonzero(period_means(np.abs(wanted_mw - feed_mw).max(axis=0), edges) > _SETTLED_MW)
            if not len(hours):
                break
            for takers, top_mw in ((feed_mw > 0, most_mw), (True, most_mw), (True, unrationed_mw)):
                room_mw = np.where(self._in_network.T @ lack_mw > 0, top_mw, least_mw) - feed_mw
                taken_mw = self._shared(lack_mw, room_mw * takers)
                feed_mw, lack_mw = feed_mw + taken_mw, lack_mw - self._in_network @ taken_mw
            most_mw = np.maximum(most_mw, feed_mw)
            served_mw = served_mw - self._shared(np.maximum(lack_mw, 0) / self._with_losses, served_mw)
        return served_mw, feed_mw

    def _shared(self, amount_mw: Floats, room_mw: Floats) -> Floats:
        """[cell, step] As much of each network's amount as fits, in proportion to its cells' room."""
        total_mw = self._in_network @ room_mw
        share = np.divide(amount_mw, total_mw, out=np.zeros_like(total_mw), where=total_mw != 0)
        return room_mw * (self._in_network.T @ np.clip(share, 0, 1))
