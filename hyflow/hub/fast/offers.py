"""What hubs offer to the redispatch: the way to each edge of their band, in steps of rising cost."""

from typing import NamedTuple

import numpy as np

from hyflow.hub.arrays import HubParameters
from hyflow.hub.fast import offer_kernel as kernel
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.structure import HubStructure
from hyflow.model.base import Bools, Floats

_TRANCHED_SHARES = (0.1, 0.25, 0.5)
"""Where the offer of a store with tranches has further steps, as shares of the way to the edge."""


class Offers(NamedTuple):
    """One step's offers. Any point on the way to an edge can be delivered, and a step of it costs its mean."""

    edges: Floats
    """[up or down, hub, element]"""
    headroom_mw: Floats
    """[up or down, offer step, hub], as are the next two."""
    eur_per_mwh: Floats
    is_way_back: Bools
    gain_per_mwh: Floats
    """[up or down, offer step, hub, store]: what each MWh of it adds to the store's level."""


def offer_shares(structure: HubStructure, stepped: bool) -> Floats:
    """Where the steps of an offer end. Two of a store's are placed anew each time; see `HubSteps.offers`."""
    if not (structure.storages and stepped):
        return np.ones(1)
    return np.array([0.0, 0.0, *_TRANCHED_SHARES * any(store.tranched for store in structure.storages), 1.0])


class HubSteps:
    """Hubs that fit the merit order and have no ramps, one step at a time from any level.

    Points are [hub, element], as one step of a `MeritOrder`'s. Levels and their worth in EUR/MWh are [hub, store].
    """

    def __init__(self, parameters: HubParameters, stepped: bool) -> None:
        n = self.parameters = parameters
        self.order = MeritOrder.at_any_level(n)
        form = self.order.linear_form()
        self._shares = offer_shares(n.structure, stepped)
        self._elements = np.empty((n.steps, len(n), len(kernel.ELEMENT_ATTRIBUTES), form.low.shape[1]))
        for position, name in enumerate(kernel.ELEMENT_ATTRIBUTES):
            self._elements[:, :, position] = getattr(form, name).transpose(2, 0, 1)
        attributes = [getattr(n, name).transpose(2, 0, 1) for name in kernel.STORE_ATTRIBUTES]
        size = (len(n), len(n.structure.storages), len(attributes))
        stores = np.empty((max(map(len, attributes)), *size))
        for position, values in enumerate(attributes):
            stores[..., position] = values
        self._stores = list(stores) * (n.steps // len(stores))
        self._load = np.ascontiguousarray(form.coupled_load.T)
        self._layout = (self.order.stores.start, float(n.structure.step_hours))

    def _in(self, step: int) -> tuple[Floats, Floats, Floats, int, float]:
        return self._elements[step], self._stores[step], self._load[step], *self._layout

    def make_feasible(self, step: int, level: Floats, worth: Floats, points: Floats, chosen: Bools) -> None:
        """Change the chosen hubs' points, which were planned for other levels, as little as they must."""
        kernel.nearest_points(*self._in(step), level, worth, points, chosen)

    def steer(self, step: int, level: Floats, target: Floats, points: Floats, chosen: Bools) -> None:
        """Let the chosen hubs' stores make up in this step for what they lack. The points may become infeasible."""
        kernel.steer(self._stores[step], *self._layout, level, target, points, chosen)

    def offers(self, step: int, level: Floats, worth: Floats, points: Floats, back_mw: Floats) -> Offers:
        """A step ends where the store turns from discharging to charging, and at the extra draw `back_mw` [hub]."""
        return Offers(*kernel.offer_steps(*self._in(step), level, worth, points, back_mw, self._shares))

    def move(self, step: int, offers: Offers, taken_mw: Floats, points: Floats, moved: Bools) -> float:
        """Take these MW [offer step · hub] of the offers, and mark those hubs. Gives the most by which one misses."""
        return kernel.move(self._elements[step], offers.edges, offers.headroom_mw, taken_mw, points, moved)

    def draw_mw(self, step: int, points: Floats) -> Floats:
        """[hub] The electricity that the devices draw."""
        return kernel.draw_mw(self._elements[step], points)

    def advance(self, step: int, level: Floats, points: Floats, chosen: Bools, after: Floats) -> None:
        """Put the chosen hubs' levels at the step's end into `after`."""
        kernel.advance(self._stores[step], *self._layout, level, points, chosen, after)
