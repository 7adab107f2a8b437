"""Which branches caused a window's remedies."""

from enum import IntEnum

import numpy as np

from hyflow.grids.power.congestion import StepRedispatch
from hyflow.grids.power.remedies import Remedies
from hyflow.model.base import Floats, Ints

_LEAST_EFFECT = 1e-4


class Use(IntEnum):
    """The kinds of use of a remedy, in the order of `results.schema.BY_CAUSE`."""

    UP, DOWN, CURTAILED, BORDER_SHIFT = range(4)


class Causes:
    """What is done at a place is owed to the binding limits, by each one's shadow price times the place's effect on it.

    Where none of a step's limits sees the place, its stores make up for other steps or get ready for them. Then the
    limits of the whole horizon count.
    """

    def __init__(self, remedies: Remedies, steps: int) -> None:
        self._places, self._causes = remedies.places, len(remedies.grid.branch_names) + 1
        self._used_mw = np.zeros((len(Use), remedies.place_count, steps))
        self._limits: list[tuple[slice, Ints, Floats]] = []

    def add_limits(self, steps: slice, remedies: Remedies, redispatch: StepRedispatch) -> None:
        """Note the limits that bind in these steps, which may lie beyond the window."""
        effects = np.abs(redispatch.binding_effects)
        weights = redispatch.binding_prices[:, None] * effects * (effects > _LEAST_EFFECT)
        self._limits.append((steps, remedies.branches_of(redispatch.binding), weights))

    def add_use(self, use: Use, remedies: Ints | slice, steps: slice | int, used_mw: Floats) -> None:
        """Note the MW [remedy, step] of some remedies."""
        np.add.at(self._used_mw[use][:, steps], self._places[remedies], used_mw)

    def shares(self) -> Floats:
        """[use, branch, step] Each branch's share. The rest is owed to the limit of trade."""
        in_step = np.zeros(self._used_mw.shape[1:])
        in_horizon = np.zeros((self._causes, len(in_step)))
        for steps, branches, weights in self._limits:
            in_step[:, steps] += weights.sum(axis=0)[:, None]
            np.add.at(in_horizon, branches, weights)
        shares = np.zeros((self._causes, *self._used_mw.shape[::2]))
        per_weight = _ratio(self._used_mw, in_step)
        for steps, branches, weights in self._limits:
            np.add.at(shares[..., steps], branches, np.tensordot(weights, per_weight[..., steps], (1, 1)))
        causes = np.flatnonzero(in_horizon.any(axis=1))
        # A place that no limit ever sees has the causes of all others.
        weights = np.where(in_horizon[causes].any(axis=0), in_horizon[causes], in_horizon[causes].sum(axis=1)[:, None])
        shares[causes] += np.tensordot(_ratio(weights, weights.sum(axis=0)), self._used_mw * (in_step == 0), (1, 1))
        return _ratio(shares, shares.sum(axis=0))[:-1].swapaxes(0, 1)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
