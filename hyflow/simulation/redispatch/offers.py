"""What sub-hubs offer to the redispatch: the way to each edge of their band, in steps of rising cost."""

import numpy as np

from hyflow.hub.arrays import HubParameters
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.structure import HubStructure
from hyflow.model.base import Floats
from hyflow.settings.power import RedispatchSettings
from hyflow.simulation.group_dispatch import GroupDispatch

LEAST_MW = 1e-6

_TRANCHED_SHARES = (0.1, 0.25, 0.5)
"""Where the offer of a store with tranches has its steps, as shares of the way to the edge."""


def offer_steps(structure: HubStructure, settings: RedispatchSettings) -> int:
    """The number of steps in which a sub-hub offers each direction."""
    if not (structure.storages and settings.offer_steps):
        return 1
    return 3 + len(_TRANCHED_SHARES) * any(store.tranched for store in structure.storages)


def offered_parameters(operation: GroupDispatch, settings: RedispatchSettings) -> HubParameters:
    """The limits and costs that a group's offers rest on, over the horizon."""
    return operation.bidding.with_reserve(operation.planned_on) if settings.offer_steps else operation.planned_on


class Offers:
    """One group's offers in some steps, as arrays [up or down, offer step · sub-hub, step].

    Any point on the way from the operating point to an edge can be delivered. A piece of the way is offered at its mean
    cost, with stored energy at the worth that `order` gives it. Pieces end where a store turns from discharging to
    charging, and at `scheduled_mw` [sub-hub, step]. Only the way back to there may cost less than nothing.
    """

    def __init__(
        self,
        order: MeritOrder,
        parameters: HubParameters,
        point: Floats,
        steps: int,
        scheduled_mw: Floats | None = None,
    ) -> None:
        self.order, self.point, self.draw_mw = order, point, order.draw_mw(point)
        self.edges = np.array([order.edge(point, upper) for upper in (True, False)])
        reach_mw = np.array([order.draw_mw(edge) for edge in self.edges]) - self.draw_mw
        self.reach_mw = np.where(np.abs(reach_mw) > LEAST_MW, np.abs(reach_mw), 0.0)
        """[up or down, sub-hub, step]: the distance to the edge."""
        back = np.zeros_like(reach_mw) if scheduled_mw is None else _share(scheduled_mw - self.draw_mw, reach_mw)
        ends = self._ends(back, steps)
        cost, gain = (
            np.empty((2, steps + 1, *point[:, 0].shape)),
            np.empty((2, steps + 1, *point[:, order.stores].shape)),
        )
        cost[:, 0], gain[:, 0] = order.cost_eur_per_h(point), parameters.level_gain_mw(point[:, order.stores])
        for side, edge in enumerate(self.edges):
            for step in range(1, steps + 1):
                reached = edge if step == steps else point + ends[side, step, :, None] * (edge - point)
                cost[side, step] = order.cost_eur_per_h(reached)
                gain[side, step] = parameters.level_gain_mw(reached[:, order.stores])
        width_mw = np.diff(ends, axis=1) * self.reach_mw[:, None]
        per_mw, flat = 1 / np.maximum(width_mw, LEAST_MW), (2, steps * len(point), point.shape[-1])
        self.headroom_mw = width_mw.reshape(flat)
        self.is_way_back = (ends[:, 1:] <= back[:, None]).reshape(flat)
        self.eur_per_mwh = (np.diff(cost, axis=1) * per_mw).reshape(flat)
        self.gain_per_mwh = (np.diff(gain, axis=1) * per_mw[:, :, :, None]).reshape(*flat[:2], -1, flat[2])
        """[up or down, offer step · sub-hub, store, step]: what each MWh of it adds to the store's level."""

    def _ends(self, back: Floats, steps: int) -> Floats:
        """[up or down, offer step + 1, sub-hub, step]: the shares of the way at which the pieces meet."""
        ends = np.zeros((2, steps + 1, *back.shape[1:]))
        ends[:, -1] = 1.0
        if steps > 1:
            store = self.order.stores.start
            ends[:, 1], ends[:, 2] = back, _share(-self.point[:, store], self.edges[:, :, store] - self.point[:, store])
            ends[:, 3:-1] = np.array(_TRANCHED_SHARES[: steps - 3]).reshape(-1, 1, 1)
        return np.sort(ends, axis=1)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.clip(np.divide(part, whole, out=np.zeros_like(whole), where=np.abs(whole) > LEAST_MW), 0.0, 1.0)
