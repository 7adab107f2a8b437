"""The resources of a system's redispatch: the offer steps of each group's sub-hubs, and then curtailment by place."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from hyflow.grids.power.congestion import StepOffers
from hyflow.grids.power.remedies import Remedies
from hyflow.hub.fast.offers import Offers, offer_shares
from hyflow.kernels import kernel
from hyflow.model.base import Bools, Floats
from hyflow.model.power import Topology
from hyflow.settings.scenario import Scenario
from hyflow.simulation.hub_groups import HubGroups

_MOST_TOPOLOGIES = 8
_WAY_BACK_SHARE = 0.8
"""The share of its gain that a guided store bids for going back. At the full gain it would tie with the marginal
remedy, and leave its guide for nothing."""


class Resources:
    """Where the resources are, and in which order."""

    def __init__(self, hubs: HubGroups, scenario: Scenario) -> None:
        self.hubs, self.settings, self._trade_limit_mw = hubs, scenario.clearing, scenario.market.limit_in_force_mw
        groups = [group for group in hubs.groups if group.is_redispatchable]
        steps = [len(offer_shares(group.structure, self.settings.offer_steps)) for group in groups]
        columns = [group.spread for group, count in zip(groups, steps, strict=True) for _ in range(count)]
        self.spread = sparse.hstack([*columns, hubs.place_spread], format="csr")
        """[bus, resource]"""
        ends = np.cumsum([0, *(len(group) * count for group, count in zip(groups, steps, strict=True))]).tolist()
        self.of_groups = [slice(first, end) for first, end in pairwise(ends)]
        """The resources of each group that can be redispatched."""
        self.curtailing = slice(ends[-1], self.spread.shape[1])
        generating = [(group.generates | group.is_reservoir).reshape(len(group), -1).any(axis=1) for group in groups]
        self.is_plant = np.concatenate([*map(np.tile, generating, steps), np.ones(hubs.place_spread.shape[1], bool)])
        self._remedies: dict[Topology, Remedies] = {}

    def remedies(self, topology: Topology) -> Remedies:
        """The remedies in the grid with these outages."""
        if topology not in self._remedies:
            if len(self._remedies) >= _MOST_TOPOLOGIES:
                del self._remedies[next(iter(self._remedies))]
            grid = self.hubs.system.power.in_topology(topology)
            self._remedies[topology] = Remedies(grid, self.settings, self.spread, self._trade_limit_mw)
        return self._remedies[topology]

    def curtailable_mw(self, feed_mw: Floats) -> Floats:
        """[step, place] The output that may be curtailed, of the feeds' [feed, step]."""
        return (self.hubs.feed_to_place @ (np.maximum(feed_mw, 0) * self.hubs.curtailable[:, None])).T

    def offers(self, of_groups: Sequence[StepOffers], curtailable_mw: Floats, price: float) -> StepOffers:
        """All offers of one step. Curtailment costs the lost revenue."""
        headroom_mw, cost, penalty = np.zeros((3, 2, self.spread.shape[1]))
        for offers, of_group in zip(of_groups, self.of_groups, strict=True):
            headroom_mw[:, of_group], cost[:, of_group], penalty[:, of_group] = vars(offers).values()
        headroom_mw[0, self.curtailing], cost[0, self.curtailing] = curtailable_mw, max(price, self.settings.min_cost)
        penalty[:, self.curtailing] = self.settings.curtailment_penalty
        return StepOffers(headroom_mw, cost, penalty)

    def curtailed_mw(self, move_mw: Floats, feed_mw: Floats) -> Floats:
        """[feed] The curtailment in one step's moves [remedy], shared by the output of the feeds at each place."""
        output_mw = np.maximum(feed_mw, 0) * self.hubs.curtailable
        at_place_mw = self.hubs.feed_to_place @ output_mw
        share = np.divide(move_mw[self.curtailing], at_place_mw, out=np.zeros_like(at_place_mw), where=at_place_mw > 0)
        return output_mw * np.clip(share, 0.0, 1.0)[self.hubs.feed_places]


def step_offers(offers: Offers, level_penalty: Floats) -> StepOffers:
    """A group's offers as resources. Only the way back to the market schedule may cost less than nothing.

    `level_penalty` [sub-hub, store] is what one more MWh in store would avoid in penalties.
    """
    cost, penalty = _with_penalties(offers.eur_per_mwh, offers.is_way_back, offers.gain_per_mwh, level_penalty)
    return StepOffers(offers.headroom_mw.reshape(2, -1), cost, penalty)


@kernel
def _with_penalties(asked: Floats, is_way_back: Bools, gain: Floats, level_penalty: Floats) -> tuple[Floats, Floats]:
    _, steps, hubs, stores = gain.shape
    cost, penalty = np.empty((2, steps * hubs)), np.empty((2, steps * hubs))
    for side in range(2):
        for step in range(steps):
            for h in range(hubs):
                more = 0.0
                for s in range(stores):
                    more -= gain[side, step, h, s] * level_penalty[h, s]
                paid = asked[side, step, h] if is_way_back[side, step, h] else max(asked[side, step, h], -more)
                scale = _WAY_BACK_SHARE if paid + more < 0 else 1.0
                cost[side, step * hubs + h], penalty[side, step * hubs + h] = paid * scale, more * scale
    return cost, penalty
