"""Running the plant on the flows that the market accepts and the water that the rivers bring."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from hyflow.model.base import Bools, Floats
from hyflow.studies.hydro.cascade import RIVER, Cascade

_ROUNDING_HM3 = 1e-12


@dataclass(frozen=True, eq=False)
class HydroDispatch:
    """What a plant did: [step, path, reservoir] for water in store or let go, else [step, path, machine]."""

    level_hm3: Floats
    """The level at the step's end."""
    spill_hm3: Floats
    """The spill, including the residual flow."""
    flow_hm3: Floats
    energy_mwh: Floats
    """Negative for pumps."""
    sold_mwh: Floats
    """[step, path]: the plant's net sale in the auction."""

    @property
    def imbalance_mwh(self) -> Floats:
        """[step, path]: the net output beyond what was sold."""
        return self.energy_mwh.sum(axis=2) - self.sold_mwh

    def revenue_eur(self, price: Floats, imbalance_cost: float) -> Floats:
        """The revenue [path] at the prices [step, path]. An imbalance is settled at the price, and costs on top."""
        return (self.energy_mwh.sum(axis=2) * price - imbalance_cost * np.abs(self.imbalance_mwh)).sum(axis=0)


def joined(dispatches: Sequence[HydroDispatch]) -> HydroDispatch:
    """Concatenate dispatches in time."""
    return HydroDispatch(
        *(np.concatenate([getattr(dispatch, field.name) for dispatch in dispatches]) for field in fields(HydroDispatch))
    )


def overruns(cascade: Cascade, steps: slice, level_hm3: Floats, inflow_hm3: Floats, flow_hm3: Floats) -> Bools:
    """[path]: whether the flows [step, path, machine] would take a reservoir beyond a limit."""
    return _unchecked(cascade, steps, level_hm3, inflow_hm3, flow_hm3)[1].sum(axis=0) > 0


def deliver(
    cascade: Cascade, steps: slice, level_hm3: Floats, inflow_hm3: Floats, planned_hm3: Floats, accepted_hm3: Floats
) -> HydroDispatch:
    """Run the planned flows [step, path, machine] as far as the water allows, and spill what does not fit.

    level[t] = level[t-1] + inflow + arrivals - machines' flow - spill
    """
    flow = planned_hm3.copy()
    spill = np.repeat(cascade.release_hm3[steps, None], len(level_hm3), axis=1)
    level, outside = _unchecked(cascade, steps, level_hm3, inflow_hm3, flow)
    if outside.any():
        for step in range(int(outside.any(axis=1).argmax()), len(level)):
            start, at = level[step - 1] if step else level_hm3, steps.start + step
            (level[step],), (paths,) = _unchecked(cascade, slice(at, at + 1), start, inflow_hm3, flow[step, None])
            if paths.any():
                routed = (start + inflow_hm3)[paths], flow[step, paths], spill[step, paths]
                _enforce_limits(cascade, at, *routed)
                level[step, paths], flow[step, paths], spill[step, paths] = routed
    rate = cascade.mwh_per_hm3(np.concatenate([level_hm3[None], level[:-1]]))
    return HydroDispatch(level, spill, flow, flow * rate, (accepted_hm3 * rate).sum(axis=2))


def _unchecked(
    cascade: Cascade, steps: slice, level_hm3: Floats, inflow_hm3: Floats, flow_hm3: Floats
) -> tuple[Floats, Bools]:
    """The levels without any spill or cut, and where [step, path] they are beyond a limit."""
    released = cascade.release_hm3[steps, None] @ cascade.spill_links()
    level = level_hm3 + np.cumsum(inflow_hm3 + flow_hm3 @ cascade.machine_links() + released, axis=0)
    beyond = np.maximum(cascade.lowest_hm3[steps, None] - level, level - cascade.highest_hm3[steps, None])
    return level, beyond.max(axis=2) > _ROUNDING_HM3


def _enforce_limits(cascade: Cascade, step: int, level: Floats, flow: Floats, spill: Floats) -> None:
    """Route one step's water, cutting `flow` and raising `spill` in place. Pumps go first, then all runs downhill."""
    lowest, highest = cascade.lowest_hm3[step], cascade.highest_hm3[step]
    down = cascade.full_mwh_per_hm3 > 0
    for pump in np.flatnonzero(~down):
        source, target = cascade.source[pump], cascade.target[pump]
        headroom = highest[target] - level[:, target] + spill[:, target] + flow @ (down & (cascade.source == target))
        water = level[:, source] - lowest[source] - spill[:, source]
        flow[:, pump] = np.minimum(flow[:, pump], np.maximum(np.minimum(headroom, water), 0))
        level[:, source] -= flow[:, pump]
        level[:, target] += flow[:, pump]
    for reservoir in range(len(cascade.reservoirs)):
        spill[:, reservoir] = np.minimum(spill[:, reservoir], np.maximum(level[:, reservoir], 0))
        level[:, reservoir] -= spill[:, reservoir]
        turbines = np.flatnonzero(down & (cascade.source == reservoir))
        wanted = flow[:, turbines].sum(axis=1)
        drawn = np.minimum(wanted, np.maximum(level[:, reservoir] - lowest[reservoir], 0))
        flow[:, turbines] *= (drawn / np.maximum(wanted, 1e-200))[:, None]
        overflow = np.maximum(level[:, reservoir] - drawn - highest[reservoir], 0)
        level[:, reservoir] -= drawn + overflow
        spill[:, reservoir] += overflow
        for target, water in zip(
            [*cascade.target[turbines], cascade.spill_to[reservoir]],
            [*flow[:, turbines].T, spill[:, reservoir]],
            strict=True,
        ):
            if target != RIVER:
                level[:, target] += water


def breaches(cascade: Cascade, dispatch: HydroDispatch) -> list[str]:
    """The limits that were missed on any path, each with the most water that was lacking."""
    lacking = {
        "min_level": (cascade.reservoirs, (cascade.lowest_hm3[:, None] - dispatch.level_hm3).max(axis=0)),
        "min_release": (cascade.reservoirs, (cascade.release_hm3[:, None] - dispatch.spill_hm3).clip(0).sum(axis=0)),
        "min_flow or reserve": (cascade.machines, (cascade.least_hm3[:, None] - dispatch.flow_hm3).clip(0).sum(axis=0)),
    }
    return [
        f"{name} fell short of its {limit} by {volume:.3g} hm3."
        for limit, (names, volumes) in lacking.items()
        for name, volume in zip(names, volumes.max(axis=0), strict=True)
        if volume > 1e-6
    ]
