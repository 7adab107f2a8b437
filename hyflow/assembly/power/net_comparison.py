"""How far HyFlow's power flow is from pandapower's on a user's net, at the net's own values."""

from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from hyflow.assembly.power.grid import build_power
from hyflow.grids.power.ac_power_flow import ACPowerFlow
from hyflow.io.nets.power_net import PowerNet
from hyflow.model.region import Region
from hyflow.regions.net.grid import NetGrid
from hyflow.regions.net.plants import net_plants
from hyflow.settings.power import PowerSettings


@dataclass(frozen=True)
class NetComparison:
    """The largest differences. They are NaN unless both find a flow."""

    file: str
    solved: bool
    solved_by_pandapower: bool
    voltage_pu: float
    loading_points: float
    """In percentage points, over lines and transformers."""

    def __str__(self) -> str:
        start = f"At the values in {self.file},"
        if self.solved and self.solved_by_pandapower:
            return (
                f"{start} HyFlow's power flow is within {self.voltage_pu:.1g} pu of pandapower's voltages, and within "
                f"{self.loading_points:.1g} points of its loadings."
            )
        if self.solved or self.solved_by_pandapower:
            return f"{start} only {'HyFlow' if self.solved else 'pandapower'} finds a power flow."
        return f"{start} neither HyFlow nor pandapower finds a power flow."


def compare_with_pandapower(file: PowerNet) -> NetComparison:
    """Solve the grid that HyFlow takes from the net, without a scenario's changes, and set it beside `runpp`."""
    grid = NetGrid.of(file)
    net, buses = grid.solved.net, grid.buses
    tables = dict(
        zip(("substations", "lines", "transformers"), grid.placed(np.zeros((len(buses), 2)), None), strict=True)
    )
    unused: dict[str, Any] = {
        part.name: None for part in fields(Region) if part.default is part.default_factory is MISSING
    }
    region = replace(Region(**unused), name=file.path.name, **tables)
    power = build_power(region, {}, pd.DatetimeIndex([]), PowerSettings()).grid

    plants = net_plants(grid, False, [])
    is_load = plants["technology"] == "load"
    load_mw, generation_mw, reactive_mvar = (
        values.groupby(level=0).sum().reindex(buses.index, fill_value=0.0).to_numpy(float)[None]
        for values in (plants["given_mw"] * is_load, plants["given_mw"] * ~is_load, plants["given_mvar"])
    )
    no_transit = np.zeros((1, len(power.border_buses)))
    flow = ACPowerFlow(power).solve(load_mw - generation_mw, reactive_mvar, generation_mw, no_transit)
    if not (flow.converged[0] and grid.solved.converged):
        return NetComparison(file.path.name, bool(flow.converged[0]), grid.solved.converged, np.nan, np.nan)

    voltage_pu = flow.voltage_pu[0, buses.index.get_indexer(grid.solved.nodes(net.bus.index))]
    elements = [" ".join(name.split()[:2]) for name in (*grid.lines["id"], *grid.transformers["id"])]
    ours = pd.Series(flow.loading_percent[0], elements).groupby(level=0).max()
    theirs = {
        f"{table} {index}": percent
        for table in ("line", "trafo", "trafo3w")
        for index, percent in net[f"res_{table}"]["loading_percent"].items()
    }
    return NetComparison(
        file.path.name,
        True,
        True,
        float(np.abs(np.nan_to_num(voltage_pu) - np.nan_to_num(net.res_bus["vm_pu"])).max()),
        float(np.nan_to_num((ours - pd.Series(theirs, dtype=float)).abs().max())),
    )
