"""Where two blocks meet, the stores jump from the levels that one has left to those in which the next begins."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hyflow.hub.arrays import State
from hyflow.model.base import Note
from hyflow.simulation.hub_groups import HubGroups

Seam = Mapping[str, Any]


def seam(hubs: HubGroups, step: int, left: Sequence[State], begun: Sequence[State]) -> Seam:
    """The energy that appears in the stores, by technology; and its worth by the seasonal plan."""
    gained_mwh: dict[str, float] = defaultdict(float)
    jumped_mwh = worth_eur = 0.0
    for group, before, after in zip(hubs.groups, left, begun, strict=True):
        if (jump_mwh := after.level_mwh - before.level_mwh).size:
            stores = ((name, store) for hub in group.batch.hubs for name, store in hub.storages.items())
            for (name, store), mwh in zip(stores, jump_mwh.ravel().tolist(), strict=True):
                gained_mwh[store.technology or name] += mwh
            jumped_mwh += float(np.abs(jump_mwh).sum())
            worth_eur += float((jump_mwh * group.batch.parameters(step, 1).final_value).sum())
    time = hubs.system.index[step].tz_convert(hubs.system.timezone).isoformat()
    return {"time": time, "gained_mwh": dict(gained_mwh), "jumped_mwh": jumped_mwh, "worth_eur": worth_eur}


def seam_notes(seams: Sequence[Seam]) -> list[Note]:
    if not seams:
        return []
    gained_mwh = sum(mwh for of_seam in seams for mwh in of_seam["gained_mwh"].values())
    jumped_mwh, worth_eur = (sum(of_seam[key] for of_seam in seams) for key in ("jumped_mwh", "worth_eur"))
    text = (
        f"The run was made in {len(seams) + 1} blocks. Where they meet, stores jump by {jumped_mwh:,.1f} MWh in all, "
        f"and gain {gained_mwh:+,.1f} MWh on balance. By the seasonal plan that is worth {worth_eur:+,.0f} EUR, which "
        "the cost does not include."
    )
    return [Note("blocks", text)]
