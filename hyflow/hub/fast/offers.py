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
        self.electricity = form.electricity
        self._shares = offer_shares(n.structure, stepped)
        self._elements = np.array([getattr(form, name) for name in kernel.ELEMENT_ATTRIBUTES])
        size = (len(n), len(n.structure.storages), n.steps)
        self._stores = np.array([np.broadcast_to(getattr(n, name), size) for name in kernel.STORE_ATTRIBUTES], float)
        self._load, self._layout = form.coupled_load, (self.order.stores.start, float(n.structure.step_hours))

    def make_feasible(self, step: int, level: Floats, worth: Floats, points: Floats, chosen: Bools) -> None:
        """Change the chosen hubs' points, which were planned for other levels, as little as they must."""
        kernel.nearest_points(
            self._elements, self._stores, self._load, *self._layout, step, level, worth, points, chosen
        )

    def steer(self, step: int, lacking_mwh: Floats, points: Floats, chosen: Bools) -> None:
        """Let the chosen hubs' stores make up in this step for what they lack. The points may become infeasible."""
        kernel.steer(self._stores, *self._layout, step, lacking_mwh, points, chosen)

    def offers(self, step: int, level: Floats, worth: Floats, points: Floats, back_mw: Floats) -> Offers:
        """A step ends where the store turns from discharging to charging, and at the extra draw `back_mw` [hub]."""
        arrays = (self._elements, self._stores, self._load)
        return Offers(*kernel.offer_steps(*arrays, *self._layout, step, level, worth, points, back_mw, self._shares))

    def draw_mw(self, step: int, points: Floats) -> Floats:
        """[hub] The electricity that the devices draw."""
        return np.einsum("he,he->h", self.electricity[..., step], points)

    def levels_after(self, step: int, level: Floats, points: Floats) -> Floats:
        return kernel.levels_after(self._stores, *self._layout, step, level, points)
