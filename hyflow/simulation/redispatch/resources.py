"""The resources of a system's redispatch: the offer steps of each group's sub-hubs, and then curtailment by place."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from hyflow.grids.power.congestion import StepOffers
from hyflow.grids.power.remedies import Remedies
from hyflow.hub.fast.offers import Offers, offer_shares
from hyflow.model.base import Floats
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
        """[feed] The output that may be curtailed, of one step's."""
        return np.maximum(feed_mw, 0) * self.hubs.curtailable

    def offers(self, of_groups: Sequence[StepOffers], feed_mw: Floats, price: float) -> StepOffers:
        """All offers of one step. Curtailment costs the lost revenue."""
        at_place_mw = self.hubs.feed_to_place @ self.curtailable_mw(feed_mw)
        nothing = np.zeros_like(at_place_mw)
        return StepOffers(
            np.hstack([*(offers.headroom_mw for offers in of_groups), [at_place_mw, nothing]]),
            np.hstack(
                [*(offers.cost for offers in of_groups), [nothing + max(price, self.settings.min_cost), nothing]]
            ),
            np.hstack([*(offers.penalty for offers in of_groups), [nothing + self.settings.curtailment_penalty] * 2]),
        )

    def curtailed_mw(self, move_mw: Floats, feed_mw: Floats) -> Floats:
        """[feed] The curtailment in one step's moves [remedy], shared by the output of the feeds at each place."""
        output_mw = self.curtailable_mw(feed_mw)
        at_place_mw = self.hubs.feed_to_place @ output_mw
        share = np.divide(move_mw[self.curtailing], at_place_mw, out=np.zeros_like(at_place_mw), where=at_place_mw > 0)
        return output_mw * np.clip(share, 0.0, 1.0)[self.hubs.feed_places]


def step_offers(offers: Offers, level_penalty: Floats | None = None) -> StepOffers:
    """A group's offers as resources. Only the way back to the market schedule may cost less than nothing.

    `level_penalty` [sub-hub, store] is what one more MWh in store would avoid in penalties.
    """
    cost = offers.eur_per_mwh
    penalty = np.zeros_like(cost) if level_penalty is None else -(offers.gain_per_mwh * level_penalty).sum(axis=-1)
    cost = np.where(offers.is_way_back, cost, np.maximum(cost, -penalty))
    scale = np.where(cost + penalty < 0, _WAY_BACK_SHARE, 1.0)
    cost, penalty = cost * scale, penalty * scale
    return StepOffers(offers.headroom_mw.reshape(2, -1), cost.reshape(2, -1), penalty.reshape(2, -1))
