"""pandapower's own electrical model of a net. This is the one file that reads pandapower's internal tables."""

import warnings
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.pypower import idx_brch, idx_bus

from hyflow.errors import InputError
from hyflow.io.nets.power_net import PowerNet
from hyflow.model.base import Floats, Ints
from hyflow.model.power import BASE_MVA

_IMPEDANCES = {"r_pu": "BR_R", "x_pu": "BR_X", "added_r_pu": "BR_R_ASYM", "added_x_pu": "BR_X_ASYM"}
_ADMITTANCES = {"g_pu": "BR_G", "b_pu": "BR_B", "added_g_pu": "BR_G_ASYM", "added_b_pu": "BR_B_ASYM"}
_LOAD_SHARES = {
    "load_p_current": "CID_P",
    "load_p_impedance": "CZD_P",
    "load_q_current": "CID_Q",
    "load_q_impedance": "CZD_Q",
}


@dataclass(frozen=True, eq=False)
class SolvedNet:
    """A net after `runpp`. A *node* is a bus of pandapower's model, in which closed couplers have joined buses."""

    file: PowerNet
    net: pp.pandapowerNet
    """A copy, with the results if it `converged`."""
    converged: bool

    def nodes(self, buses: Any) -> Ints:
        """The nodes of these indices of the table `bus`."""
        return self.net._pd2ppc_lookups["bus"][np.asarray(buses, np.int64)]

    def inner_nodes(self, table: str) -> Ints:
        """[row] The star points of `trafo3w`, or the sources of `xward`."""
        return self.nodes(self.net._pd2ppc_lookups["aux"][table] if len(self.net[table]) else [])

    @property
    def couplers(self) -> pd.DataFrame:
        """The closed switches that have an impedance, and so are branches."""
        return self.net.switch[np.asarray(self.net._impedance_bb_switches, bool)]

    def option(self, name: str) -> Any:
        """One of `runpp`'s, as the file sets it or by default."""
        return self.net._options[name]

    def node_values(self, nodes: Ints) -> dict[str, Floats]:
        rows = self.net._ppc["bus"][nodes].real
        shares = {name: rows[:, getattr(idx_bus, column)] for name, column in _LOAD_SHARES.items()}
        return {
            "voltage_kv": rows[:, idx_bus.BASE_KV],
            "shunt_mw": rows[:, idx_bus.GS],
            "shunt_mvar": -rows[:, idx_bus.BS] + 0.0,
            **shares,
        }

    def voltages(self, nodes: Ints) -> dict[str, Floats]:
        """Magnitudes and angles; NaN without a flow."""
        rows = self.net._ppc["bus"][nodes].real * (1.0 if self.converged else np.nan)
        return {"solved_pu": rows[:, idx_bus.VM], "solved_deg": rows[:, idx_bus.VA]}

    def sections(self, table: str) -> pd.DataFrame:
        """The π sections of a table's rows, per unit of `BASE_MVA`. An open end lies at a node of its own.

        A three-winding transformer has three: first all high-voltage windings, then the middle and the low ones.
        """
        first, end = self.net._pd2ppc_lookups["branch"].get(table, (0, 0))
        rows, scale = self.net._ppc["branch"][first:end].real, BASE_MVA / self.net.sn_mva
        return pd.DataFrame(
            {
                "start_node": rows[:, idx_brch.F_BUS].astype(np.int64),
                "end_node": rows[:, idx_brch.T_BUS].astype(np.int64),
                "in_service": rows[:, idx_brch.BR_STATUS] > 0,
                "ratio": rows[:, idx_brch.TAP],
                "fixed_shift_deg": 180 - (180 - rows[:, idx_brch.SHIFT]) % 360,
                **{name: rows[:, getattr(idx_brch, column)] * scale for name, column in _IMPEDANCES.items()},
                **{name: rows[:, getattr(idx_brch, column)] / scale for name, column in _ADMITTANCES.items()},
            }
        )


def solve_net(file: PowerNet) -> SolvedNet:
    """Have pandapower build its model of the net. A flow that does not converge still leaves that model."""
    net = deepcopy(file.net)
    if not net.bus["in_service"].any():
        raise InputError(f"{file.path}: has no bus in service. Set in_service.")
    is_fed = bool(len(in_service(net, "ext_grid")) or in_service(net, "gen")["slack"].any())
    if not is_fed:  # pandapower builds no model without one
        pp.create_ext_grid(net, net.bus["vn_kv"][net.bus["in_service"]].idxmax())
    if (net.line["x_ohm_per_km"] == 0).any() or (net.xward["x_ohm"] == 0).any():
        net.user_pf_options["init"] = "flat"  # the usual start, a DC flow, divides by the reactance
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"), suppress(pp.LoadflowNotConverged):
            warnings.simplefilter("ignore")
            pp.runpp(net, numba=False, lightsim2grid=False)
    except (UserWarning, ValueError, KeyError, IndexError, TypeError, NotImplementedError, FloatingPointError) as error:
        reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise InputError(
            f"{file.path}: pandapower cannot model this net: {reason}. pandapower.diagnostic(net) finds the place."
        ) from error
    if not is_fed:
        net.ext_grid = file.net.ext_grid
    return SolvedNet(file, net, bool(net.converged) and is_fed)


def in_service(net: pp.pandapowerNet, table: str, bus: str = "bus") -> pd.DataFrame:
    """The rows of a table that are in service, and whose bus is."""
    rows = net[table]
    return rows[rows["in_service"].to_numpy(bool) & net.bus["in_service"].loc[rows[bus]].to_numpy(bool)]


def names_of(rows: pd.DataFrame, prefix: str = "") -> list[str]:
    """Each row's name as text, or else its index after the prefix."""
    given = ("" if pd.isna(name) else str(name).strip() for name in rows["name"])
    return [name or f"{prefix} {index}".strip() for name, index in zip(given, rows.index, strict=True)]


def column_of(rows: pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """An optional column's numbers, with `default` in its gaps."""
    values = pd.to_numeric(rows[name], errors="coerce") if name in rows else pd.Series(np.nan, rows.index)
    return values.astype(float).fillna(default).to_numpy()
