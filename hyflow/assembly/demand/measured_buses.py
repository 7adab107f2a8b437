"""Buses whose customers' demand is measured."""

from collections.abc import Sequence

import pandas as pd

from hyflow.assembly.cells.builder import CellBuilder
from hyflow.assembly.measured import measured_columns, measured_mw
from hyflow.assembly.names import find_names
from hyflow.assembly.power.branches import bus_positions
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.errors import InputError
from hyflow.model.base import ELECTRICITY, Note
from hyflow.model.region import Region
from hyflow.model.system import NamedLoad
from hyflow.model.values import ProfileSum
from hyflow.settings.scenario import Scenario

_SETTING = "measured.buses"


def add_measured_buses(
    builders: Sequence[CellBuilder],
    region: Region,
    plants: pd.DataFrame,
    registry: ProfileRegistry,
    scenario: Scenario,
    notes: list[Note],
) -> None:
    """Give each such bus a load that makes up the difference between the measured demand and the modelled."""
    if not scenario.measured.buses:
        return
    positions = bus_positions(region)
    columns = measured_columns(scenario.measured.buses, _SETTING, region.timezone, positions)
    names = [list(positions)[at] for at in find_names(columns, list(positions), "bus", _SETTING)]
    supplied = {bus: builder for builder in builders for bus in builder.bus_shares}
    of_net = plants.reindex(columns=["bus", "technology", "given_mw", "given_mvar"]).query("technology == 'load'")
    of_net = of_net.groupby("bus")[["given_mw", "given_mvar"]].sum()
    done: set[int] = set()
    for name, column in zip(names, columns.values(), strict=True):
        if (bus := positions[name]) in done or bus not in supplied:
            fault = "is given twice, or coupled to one that is. Give their sum once"
            fault = fault if bus in done else "supplies no cell. Add a load there under `equipment`, and measure that"
            raise InputError(f"{column.setting}: the bus {name} {fault}.")
        builder = supplied[bus]
        loads = [load for load in builder.named_loads if load.carrier == ELECTRICITY]
        spread_mw = builder.demand_mw - sum((load.power_mw for load in loads), ProfileSum())
        stated_mw = sum((load.power_mw for load in loads if load.states_reactive and load.bus == bus), ProfileSum())
        modelled_mw = spread_mw * builder.bus_shares[bus] + stated_mw
        added_mw = measured_mw(column, registry, notes, modelled_mw) - modelled_mw
        if has_power_factor := bool(of_net["given_mw"].get(bus, 0.0)):
            builder.draw_reactive(bus, added_mw * float(of_net["given_mvar"][bus] / of_net["given_mw"][bus]))
        label, peak_mw = f"{name}: measured less modelled demand", max(registry.peak(added_mw), 0.0)
        builder.named_loads.append(NamedLoad(label, "load", ELECTRICITY, added_mw, peak_mw, bus, has_power_factor))
        builder.demand_mw += added_mw
        done.add(bus)
    notes.append(Note("measured", f"The demand at {len(done)} buses is measured."))
