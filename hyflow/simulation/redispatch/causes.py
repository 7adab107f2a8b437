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
        shares = np.zeros((len(Use), self._causes, self._used_mw.shape[-1]))
        if not self._limits:
            return shares[:, :-1]
        causes = np.unique(np.concatenate([branches for _, branches, _ in self._limits]))
        used_mw = np.ascontiguousarray(self._used_mw.transpose(2, 1, 0))
        in_step, in_horizon = np.zeros(used_mw.shape[:2]), np.zeros((len(causes), used_mw.shape[1]))
        limits = [(steps, causes[:, None] == branches, weights) for steps, branches, weights in self._limits]
        for steps, of_causes, weights in limits:
            in_step[steps] += weights.sum(axis=0)
            in_horizon += of_causes @ weights
        owed_mw = np.zeros((len(used_mw), len(causes), len(Use)))
        per_weight = _ratio(used_mw, in_step[..., None])
        for steps, of_causes, weights in limits:
            owed_mw[steps] += of_causes @ (weights @ per_weight[steps])
        # A place that no limit ever sees has the causes of all others.
        weights = np.where(in_horizon.any(axis=0), in_horizon, in_horizon.sum(axis=1)[:, None])
        owed_mw += _ratio(weights, weights.sum(axis=0)) @ (used_mw * (in_step == 0)[..., None])
        shares[:, causes] = _ratio(owed_mw, owed_mw.sum(axis=1, keepdims=True)).T
        return shares[:, :-1]


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
