"""Dynamic programming for one store, on the inverse of its marginal value.

The value of a store is concave in its level, so the marginal value λ falls as the level rises. A *curve* holds,
for each λ on a falling ladder, the level at which the last unit is worth just that. In this form Bellman's step
needs no search over actions: a machine runs whenever the price beats λ, so each rung moves by a known amount.
"""

import numpy as np

from hyflow.model.base import Floats


def bellman_steps(end_curve: Floats, gain: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """The curve before the first step, and the curves [step, ..., rung] after each step.

        after[t] = clip(before[t+1], lowest[t], highest[t]),    before[t] = after[t] - gain[t]

    `gain[t]` is what the level gains in step t if its content is worth each rung's λ.
    """
    after = np.empty((len(gain), *end_curve.shape))
    curve = end_curve.astype(float)
    for step, low, high in zip(
        range(len(gain) - 1, -1, -1), lowest[::-1].tolist(), highest[::-1].tolist(), strict=True
    ):
        within = after[step]
        np.minimum(np.maximum(curve, low, out=within), high, out=within)
        np.subtract(within, gain[step], out=curve)
    return curve, after


def follow_curves(level: float, after: Floats, gain: Floats) -> Floats:
    """The best level after each step: find the level on the curve before the step, and keep that place after it."""
    levels = np.empty(len(after))
    last = after.shape[1] - 1
    for step, before in enumerate(after - gain):
        rung = min(max(int(before.searchsorted(level)), 1), last)
        below, above = before.item(rung - 1), before.item(rung)
        share = min(max((level - below) / (above - below), 0.0), 1.0) if above > below else 0.0
        levels[step] = level = (1 - share) * after.item(step, rung - 1) + share * after.item(step, rung)
    return levels


def marginal_values(curves: Floats, ladder: Floats, levels: Floats) -> Floats:
    """λ on each of the curves [row, rung] at that row's level."""
    rung = np.clip((curves < levels[:, None]).sum(axis=1), 1, len(ladder) - 1)
    rows = np.arange(len(curves))
    below, above = curves[rows, rung - 1], curves[rows, rung]
    share = np.divide(levels - below, above - below, out=(levels > above).astype(float), where=above > below)
    return ladder[rung - 1] + np.clip(share, 0, 1) * (ladder[rung] - ladder[rung - 1])
