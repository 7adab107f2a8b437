"""Electricity demand, shared among the cells as the loads of a user's net are."""

import pandas as pd

from hyflow.assembly.demand.allocation import ROW, proportional_fit
from hyflow.model.base import ELECTRICITY, Note
from hyflow.settings.demand import DemandSettings

_LEAST_SEED = 1e-6


def shared_as_net_loads(
    demand: pd.DataFrame, cells: pd.DataFrame, settings: DemandSettings, notes: list[Note]
) -> pd.DataFrame:
    """Each sector keeps its sum, and each cell as much of its mix of sectors as that allows."""
    is_electric = demand["carrier"] == ELECTRICITY
    if "net_load_mw" not in cells or not settings.follows_net or not is_electric.any():
        return demand
    table = demand[is_electric].pivot_table("gwh", "cell", ROW[1:], "sum", 0.0).reindex(cells.index, fill_value=0.0)
    table = table.loc[:, table.sum() > 0]
    sums_gwh, shares = table.sum().to_numpy(), (cells["net_load_mw"] / cells["net_load_mw"].sum()).to_numpy()
    seed = table.to_numpy() + _LEAST_SEED * shares[:, None] * sums_gwh
    fitted = pd.DataFrame(
        proportional_fit(seed, shares * sums_gwh.sum(), sums_gwh), table.index.rename("cell"), table.columns
    )
    rows = fitted.stack(ROW[1:], future_stack=True).rename("gwh").dropna().reset_index().assign(moved_gwh=0.0)
    text = "The region's electricity demand is shared among the buses as the net's loads are (demand.follows_net)."
    notes.append(Note("demand", text))
    return pd.concat([rows, demand[~is_electric]] if (~is_electric).any() else [rows], ignore_index=True)
