"""What a gas shortage leaves to the cells' plants and boilers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hyflow.hub.arrays import HubParameters
from hyflow.model.base import Bools, Floats
from hyflow.simulation.hub_groups import FixedSeries, HubGroup


@dataclass(frozen=True, eq=False)
class Rations:
    """The arrays cover the steps that are carried out. Beyond those, the cells expect no shortage."""

    max_input_mw: Mapping[HubGroup, Floats] = field(default_factory=dict)
    """[sub-hub, converter, step]; infinite where there is no ration."""
    added_load_mw: Mapping[HubGroup, Floats] = field(default_factory=dict)
    """[sub-hub, carrier, step]: the output that must-run plants lose, and less the fuel that they save."""
    cut_feed_mw: Floats | None = None
    """[feed, step]"""

    def __bool__(self) -> bool:
        return bool(self.max_input_mw or self.added_load_mw)

    def steps(self) -> Bools:
        """[step] Whether any plant or boiler has a ration. Without rations it is one value."""
        rationed = [np.isfinite(most_mw).any(axis=(0, 1)) for most_mw in self.max_input_mw.values()]
        return np.any(rationed + ([] if self.cut_feed_mw is None else [self.cut_feed_mw.any(axis=0)]), axis=0)

    def limit(self, group: HubGroup, n: HubParameters) -> HubParameters:
        if group in self.max_input_mw:
            most_mw = _padded(self.max_input_mw[group], n.steps, np.inf)
            n = replace(n, min_input=np.minimum(n.min_input, most_mw), max_input=np.minimum(n.max_input, most_mw))
        if group in self.added_load_mw:
            n = replace(n, load=n.load + _padded(self.added_load_mw[group], n.steps, 0.0))
        return n

    def without_cut_feeds(self, fixed: FixedSeries) -> FixedSeries:
        if self.cut_feed_mw is None:
            return fixed
        return replace(fixed, feed_mw=fixed.feed_mw - _padded(self.cut_feed_mw, fixed.feed_mw.shape[-1], 0.0))


NO_RATIONS = Rations()


def _padded(array: Floats, steps: int, value: float) -> Floats:
    return np.concatenate([array, np.full((*array.shape[:-1], steps - array.shape[-1]), value)], axis=-1)
