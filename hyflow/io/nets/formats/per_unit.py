"""Transformers as MATPOWER and PyPSA describe them: an ideal ratio at the first bus, then a π section."""

import numpy as np
import pandas as pd

from hyflow.io.nets.power_tables import PowerTables
from hyflow.io.text import some


def add_transformers(source: PowerTables, branches: pd.DataFrame) -> None:
    """Add the table trafo, and shunts for the π sections' admittances.

    `branches` has name, from_bus, to_bus, sn_mva, ratio, shift_degree, in_service, and r, x, g, b per unit of sn_mva.
    """
    kv = source.tables["bus"].vn_kv
    from_kv, to_kv = kv.loc[branches.from_bus].to_numpy(), kv.loc[branches.to_bus].to_numpy()
    down = from_kv >= to_kv
    source.tables["trafo"] = branches[["name", "sn_mva", "in_service"]].assign(
        hv_bus=np.where(down, branches.from_bus, branches.to_bus),
        lv_bus=np.where(down, branches.to_bus, branches.from_bus),
        vn_hv_kv=np.where(down, from_kv * branches.ratio, to_kv),
        vn_lv_kv=np.where(down, to_kv, from_kv * branches.ratio),
        vk_percent=100 * np.hypot(branches.r, branches.x) * np.where(branches.x < 0, -1, 1),
        vkr_percent=100 * branches.r,
        shift_degree=np.where(down, branches.shift_degree, -branches.shift_degree),
    )
    charged = branches[branches.in_service & ((branches.g != 0) | (branches.b != 0))]
    if len(charged):
        source.note(f"the shunt admittance of the transformers {some(charged.name)} stands at their buses as shunts.")
        halves = ((charged.from_bus, charged.sn_mva / 2 / charged.ratio**2), (charged.to_bus, charged.sn_mva / 2))
        shunts = [
            pd.DataFrame({"name": charged.name, "bus": bus, "p_mw": charged.g * mva, "q_mvar": -charged.b * mva})
            for bus, mva in halves
        ]
        shunts = [table for table in (source.file.table("shunt"), *shunts) if len(table)]
        source.tables["shunt"] = pd.concat(shunts, ignore_index=True)
    if len(shunt := source.file.table("shunt")):
        shunt["vn_kv"] = kv.loc[shunt.bus].to_numpy()
