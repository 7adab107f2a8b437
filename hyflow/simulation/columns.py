"""The names and times that go with a day's arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hyflow.grids.power.limits import transmission_branches
from hyflow.results.parquet import Piece
from hyflow.results.precision import EXACT
from hyflow.results.schema import HOURLY_QUANTITIES, SERIES_KINDS, STORE_SEPARATOR, Columns
from hyflow.simulation.accounts import ResultArrays
from hyflow.simulation.clock import Clock
from hyflow.simulation.hub_groups import HubGroups


def columns_of(hubs: HubGroups, secure_from_kv: float | None) -> Mapping[Columns, Sequence[str]]:
    """The names of the system's cells, buses, pipes and so on."""
    system = hubs.system
    power, gas, heat = system.power, system.gas, system.heat
    names: dict[Columns, Sequence[str]] = {
        "cell": [cell.name for cell in system.cells],
        "store": [STORE_SEPARATOR.join(store) for group in hubs.groups for store in group.stores],
        "bus": power.bus_names,
        "bus_or_coupled": (*power.bus_names, *power.coupled_names),
        "branch": power.branch_names,
        "transmission_branch": [power.branch_names[at] for at in transmission_branches(power, secure_from_kv)],
        "phase_shifter": [power.branch_names[at] for at in power.branches.phase_shifters],
        "border": power.border_names,
    }
    if gas is not None:
        names |= {"gas_node": gas.node_names, "gas_pipe": gas.pipe_names, "gas_entry": gas.entry_names}
        names["gas_exit"] = gas.exit_names
    if heat is not None:
        names |= {"heat_node": heat.node_names, "heat_pipe": heat.pipe_names}
    return names


def values_a_day(columns: Mapping[Columns, Sequence[str]], clock: Clock) -> int:
    """In all series together, with every flow."""
    rows = {"step": clock.day, "hour": clock.day // clock.per_hour, "day": 1}
    return sum(len(columns.get(kind.columns, ())) * rows[kind.resolution] for kind in SERIES_KINDS.values())


def labelled(
    arrays: ResultArrays, columns: Mapping[Columns, Sequence[str]], index: pd.DatetimeIndex, per_hour: int
) -> dict[str, Piece]:
    """A day's arrays as rows of the stored series. An array that the schema does not know raises a KeyError."""
    indices = {"step": index, "hour": index[::per_hour], "day": index[:1]}
    pieces = {
        name: Piece(
            indices[SERIES_KINDS[name].resolution], columns[SERIES_KINDS[name].columns], values.astype(np.float32)
        )
        for name, values in arrays.items()
        if name.partition(".")[0] not in EXACT and len(values)
    }
    for table in EXACT:
        names = sorted(name for name in arrays if name.startswith(f"{table}."))
        rows = [np.repeat(arrays[name], per_hour if name in HOURLY_QUANTITIES else 1)[: len(index)] for name in names]
        pieces[table] = Piece(index, [name.partition(".")[2] for name in names], np.array(rows, float))
    return pieces
