"""A net's generators that a scenario takes out, and that then hold no voltage."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hyflow.assembly.outages import Outage
from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.model.region import Region


def without_idle_generators(
    region: Region, plants: pd.DataFrame, outages: Sequence[Outage], index: pd.DatetimeIndex, notes: list[Note]
) -> Region:
    """Frees the voltage of a bus whose generators are all removed or out throughout. Set points are constant."""
    buses = region.substations
    if "is_cell" not in buses:
        return region

    def is_left_without(spells: Sequence[Outage]) -> pd.Series:
        running = set(plants["id"].drop(index=[label for outage in spells for label in outage.plants]))
        return buses["held_by"].map(lambda ids: bool(ids) and running.isdisjoint(ids))

    is_free = is_left_without([outage for outage in outages if outage.start <= index[0] and outage.end > index[-1]])
    if len(names := buses["name"][is_free]):
        notes.append(Note("power", f"Without their generators, these buses hold no voltage: {some(names)}."))
    if len(names := buses["name"][is_left_without(outages) & ~is_free]):
        text = f"These buses hold their voltage even while their generators are out: {some(names)}. An outage without "
        notes.append(Note("outages", text + "start and end frees it."))
    return replace(region, substations=buses.assign(held_pu=buses["held_pu"].mask(is_free)))
