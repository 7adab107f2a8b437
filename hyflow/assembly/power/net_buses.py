"""What a user's net states for its buses, and where the voltage support is assumed instead."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from hyflow.model.base import Note
from hyflow.model.power import NetBuses, PowerGrid
from hyflow.settings.power import PowerSettings

NET_BUS_COLUMNS = [column.name for column in fields(NetBuses)]
_HIGH_VOLTAGE_KV = 60.0


def with_net_buses(grid: PowerGrid, buses: pd.DataFrame, settings: PowerSettings, notes: list[Note]) -> PowerGrid:
    """The grid with the set points, shunts and coupled buses of a net. A net that holds a voltage gets no support."""
    if "held_pu" in buses:
        unstated = vars(NetBuses.unstated(len(buses)))
        stated = NetBuses(
            **{name: np.where(buses[name].isna(), unstated[name], buses[name]).astype(float) for name in unstated}
        )
        coupled = buses["coupled"].explode().dropna()
        grid = replace(grid, net_buses=stated, coupled_names=tuple(coupled), coupled_to=tuple(coupled.index.tolist()))
        sets_flows = settings.transit_gwh or settings.measured_flows or settings.border_shares
        if grid.holds_angles and len(grid.border_buses) > 1 and (sets_flows or settings.border_flows == "published"):
            grid = replace(grid, net_buses=replace(stated, held_deg=unstated["held_deg"]))
            notes.append(Note("power", "The scenario sets the borders' flows, so the external grids hold no angles."))
    from_kv = settings.support_from_kv
    if from_kv is None and np.isnan(grid.buses.held_pu).all():
        from_kv = _HIGH_VOLTAGE_KV
    return replace(grid, support_from_kv=from_kv)
