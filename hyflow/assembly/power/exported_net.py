"""A net that HyFlow has exported, read back as the grid of its run and not as one step of it."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from hyflow.grids.power.export_columns import BUS_MARK, STEP_SHIFT
from hyflow.io.nets.power_net import PowerNet
from hyflow.model.region import REST_OF_REGION, Region
from hyflow.regions.net.grid import NetGrid
from hyflow.regions.net.solved import column_of


def as_exported(file: PowerNet) -> NetGrid | None:
    """The grid without the step's voltages, angles and loads; None if the net is no export.

    Buses that a user has added since stay as the net has them.
    """
    if f"{BUS_MARK}kind" not in file.net.bus:
        return None
    net = deepcopy(file.net)
    is_marked = net.bus[f"{BUS_MARK}kind"].isin(("substation", "junction", "border"))
    net.bus["in_service"] |= is_marked & (column_of(net.bus, f"{BUS_MARK}connected") == 0)
    net.trafo["shift_degree"] -= column_of(net.trafo, STEP_SHIFT, 0.0)
    grid = NetGrid.of(replace(file, net=net))
    buses = grid.buses.assign(net_load_mw=np.nan, site=grid.buses["name"])
    rows = net.bus.loc[buses["net_bus"]].set_axis(buses.index)
    rows = rows[is_marked.loc[buses["net_bus"]].to_numpy() & ~buses["is_inner"]]
    ids = dict(zip(buses["id"][rows.index], rows[f"{BUS_MARK}id"].astype(str), strict=True))
    ids |= {bus: f"net {bus}" for bus in buses["id"] if bus not in ids}
    buses["id"] = buses["id"].map(ids)
    for column in ("site", "kind", "country"):
        buses.loc[rows.index, column] = rows.reindex(columns=[BUS_MARK + column]).iloc[:, 0].astype(object).fillna("")
    for column in ("held_pu", "held_deg", "net_load_mw", "added_mva"):
        buses.loc[rows.index, column] = column_of(rows, BUS_MARK + column)
    lines = grid.lines.assign(from_bus=grid.lines["from_bus"].map(ids), to_bus=grid.lines["to_bus"].map(ids))
    units = grid.transformers
    shifts = pd.Series(column_of(net.trafo, "max_shift_deg", 0.0), [f"trafo {index}" for index in net.trafo.index])
    units = units.assign(
        hv_bus=units["hv_bus"].map(ids), lv_bus=units["lv_bus"].map(ids), max_shift_deg=units["id"].map(shifts)
    )
    return replace(grid, buses=buses, lines=lines, transformers=units)


def laid_over(region: Region, exported: Region) -> Region:
    """The export of a subregion replaces only that piece of the region's grid, so that the cells stay as they were."""
    buses, whole = exported.substations.set_index("id"), region.substations.set_index("id")
    is_end = buses["country"] == REST_OF_REGION
    if not is_end.any() or not buses.index[is_end].isin(whole.index).all():
        return exported
    inner, whole = buses[~is_end], whole.assign(site=whole["name"])
    for column in ("name", "added_mva"):
        whole.loc[buses.index[is_end], column] = buses[column][is_end]
    order = whole.index.append(inner.index.difference(whole.index, sort=False))
    substations = pd.concat([whole.drop(index=inner.index, errors="ignore"), inner]).loc[order].reset_index()

    def joined(of_region: pd.DataFrame, of_net: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        ends = of_region[columns]
        outside = of_region[~(ends.isin(buses.index).all(axis=1) & ends.isin(inner.index).any(axis=1))]
        return pd.concat([table for table in (outside, of_net) if len(table)] or [of_net], ignore_index=True)

    return replace(
        exported,
        substations=substations,
        lines=joined(region.lines, exported.lines, ["from_bus", "to_bus"]),
        transformers=joined(region.transformers, exported.transformers, ["hv_bus", "lv_bus"]),
    )
