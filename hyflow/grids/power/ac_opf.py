"""The AC optimal power flow of one step, with pandapower."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandapower as pp

from hyflow.grids.power.snapshot import Snapshot
from hyflow.grids.power.to_pandapower import add_demand, grid_to_pandapower, loading_percent, of_branches
from hyflow.model.base import Floats, Ints

_LEAST_MW = 0.01


@dataclass(frozen=True)
class Costs:
    """The costs in the objective of the optimal power flow, in EUR/MWh."""

    price: float
    """The price of imports, and so of losses."""
    move: float
    """The cost of redispatching a cell within its band, up or down."""
    curtailment: float
    border_shift: float
    """The mean cost of shifting a border's import by its tie lines' whole rating. It grows with the square."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The solution of the AC optimal power flow."""

    voltage_pu: Floats
    """[bus]"""
    nodal_price: Floats
    """[bus] The cost of one more MWh there, losses included."""
    move_mw: Floats
    """[bus] The redispatch; positive draws more."""
    curtailed_mw: Floats
    """[bus]"""
    control_mvar: Floats
    """[bus]"""
    import_mw: Floats
    """[bus]"""
    loading_percent: Floats
    """[branch]"""
    losses_mw: float


def optimise(step: Snapshot, up_mw: Floats, down_mw: Floats, costs: Costs) -> Optimum | None:
    """The cheapest operation within all current, voltage and reactive limits; None if pandapower finds none.

    Each bus may draw `up_mw` more or `down_mw` less. Generation beyond `up_mw` may be curtailed. Phase shifters
    keep their angles.
    """
    grid, live = step.grid, step.live
    net = grid_to_pandapower(grid, shift_deg=step.shift_deg)
    add_demand(net, step, step.load_mw - step.generation_mw)
    _add_borders(net, step, costs)
    nothing = np.zeros(len(live))
    curtailable_mw = np.maximum(step.generation_mw - up_mw, 0.0)
    range_mvar = step.range_mvar.copy()
    range_mvar[grid.border_buses] = 0.0
    up = _add_sources(net, -up_mw * live, nothing, nothing, costs.price - costs.move)
    down = _add_sources(net, nothing, down_mw * live, nothing, costs.price + costs.move)
    curtailed = _add_sources(net, -curtailable_mw * live, nothing, nothing, costs.price - costs.curtailment)
    _add_sources(net, nothing, nothing, range_mvar * live, 0.0)
    if not _run(net):
        return None

    def at_buses(table: str, column: str, rows: Ints | slice = slice(None)) -> Floats:
        buses, values = net[table]["bus"].to_numpy(int)[rows], net[f"res_{table}"][column].to_numpy(float)[rows]
        return np.bincount(buses, values, len(live)).astype(float)

    return Optimum(
        voltage_pu=net.res_bus["vm_pu"].to_numpy(float),
        nodal_price=np.where(live, net.res_bus["lam_p"].to_numpy(float), np.nan),
        move_mw=-at_buses("sgen", "p_mw", np.concatenate([up, down])),
        curtailed_mw=-at_buses("sgen", "p_mw", curtailed),
        control_mvar=at_buses("sgen", "q_mvar") + at_buses("gen", "q_mvar"),
        import_mw=at_buses("gen", "p_mw"),
        loading_percent=loading_percent(net, grid),
        losses_mw=float(np.nansum(of_branches(net, grid, "pl_mw"))),
    )


def _add_borders(net: pp.pandapowerNet, step: Snapshot, costs: Costs) -> None:
    """Add the borders, at fixed voltage. An import P costs `price · P + weight · (P - P in the step)²`."""
    grid = step.grid
    tie_mva = np.maximum(grid.branches.rating_at_buses_mva(len(step.live)), _LEAST_MW)
    for bus in grid.border_buses:
        import_mw, voltage_pu, weight = step.import_mw[bus], step.voltage_pu[bus], costs.border_shift / tie_mva[bus]
        reach = 2 * (tie_mva[bus] + abs(import_mw))
        limits = {"min_p_mw": -reach, "max_p_mw": reach, "min_q_mvar": -reach, "max_q_mvar": reach}
        border = pp.create_gen(
            net, bus, import_mw, voltage_pu, slack=bus in step.reference_buses, controllable=True, **limits
        )
        net.bus.loc[bus, ["min_vm_pu", "max_vm_pu"]] = voltage_pu - 1e-4, voltage_pu + 1e-4
        linear = costs.price - 2 * weight * import_mw
        pp.create_poly_cost(net, border, "gen", linear, cp2_eur_per_mw2=weight)


def _add_sources(net: pp.pandapowerNet, min_mw: Floats, max_mw: Floats, range_mvar: Floats, cost: float) -> Ints:
    """A static generator at each bus that has headroom; gives their rows."""
    buses = np.flatnonzero(max_mw - min_mw + range_mvar > _LEAST_MW)
    if not len(buses):
        return buses
    rows = pp.create_sgens(
        net,
        buses,
        0.0,
        min_p_mw=min_mw[buses],
        max_p_mw=max_mw[buses],
        min_q_mvar=-range_mvar[buses],
        max_q_mvar=range_mvar[buses],
        controllable=True,
    )
    pp.create_poly_costs(net, rows, "sgen", cost, check=False)
    return np.asarray(rows)


def _run(net: pp.pandapowerNet) -> bool:
    for start in ("pf", "flat"):
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # an interior point method on its way to failure is noisy
                pp.runopp(net, init=start, numba=False, PDIPM_MAX_IT=150)
        except (pp.OPFNotConverged, pp.LoadflowNotConverged):
            continue
        return True
    return False
