"""What a finished run tells a new device about the grid: nodal prices, and the headroom at its buses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.model.base import Floats
from hyflow.model.power import BASE_MVA, UNLIMITED_MVA, PowerGrid, Topology
from hyflow.results.run import Run

AC_LOADING = 0.96
"""The share of a branch's limit up to which its AC loading may rise, as in the redispatch."""


@dataclass(frozen=True, eq=False)
class StoredFlows:
    """Some steps of a run in one topology, as arrays [step, branch]."""

    steps: slice
    grid: PowerGrid
    dc_flow: DCPowerFlow
    flow_mw: Floats
    """The DC flow."""
    loading_mva: Floats
    """The stored loading as power; the DC flow's size where there is none."""
    n1_loading_mva: Floats
    """Likewise after the worst outage, on the branches that the run secures, and 0 elsewhere."""

    def added_flows(self, spread: sparse.sparray) -> Floats:
        """[device, branch] The MW of flow for each MW that a device draws at its buses, `spread` [bus, device]."""
        return self.dc_flow.added_flows_mw(spread.T.toarray(), np.zeros((spread.shape[1], len(self.grid.border_buses))))


def stored_flows(run: Run) -> Iterator[StoredFlows]:
    """The whole run, a piece at a time."""
    names = ["bus_draw_mw", "border_mw", "phase_shift_deg", "line_loading_percent"]
    names += ["n1_loading_percent"] * (run.settings["clearing"].get("secure_from_kv") is not None)
    names = [name for name in names if name in run.names]
    grids: dict[Topology, tuple[PowerGrid, DCPowerFlow]] = {}
    first = 0
    for frames in zip(*map(run.parts, names), strict=True):
        part = dict(zip(names, frames, strict=True))
        for spell, topology in run.power.topologies(frames[0].index):
            if topology not in grids:
                grids[topology] = (grid := run.power.in_topology(topology)), DCPowerFlow(grid)
            grid, dc_flow = grids[topology]
            inputs = (part[name].to_numpy(float)[spell] for name in names[:3] if not name.endswith("percent"))
            flow_mw = dc_flow.flows_mw(*inputs)
            intact, after_outage = (
                part[name].iloc[spell].reindex(columns=grid.branch_names).to_numpy() * grid.branches.full_load_mva / 100
                if name in part
                else np.full(flow_mw.shape, np.nan)
                for name in ("line_loading_percent", "n1_loading_percent")
            )
            steps = slice(first + spell.start, first + spell.stop)
            intact = np.where(np.isnan(intact), np.abs(flow_mw), intact)
            yield StoredFlows(steps, grid, dc_flow, flow_mw, intact, np.nan_to_num(after_outage))
        first += len(frames[0])


@dataclass(frozen=True, eq=False)
class GridSignals:
    """Arrays [device, step]."""

    price_shift: Floats
    """The nodal price less the market price."""
    max_draw_mw: Floats
    """The most that it can draw before a branch that it loads is at its limit."""
    max_feed_mw: Floats
    marginal_losses: Floats
    """The MW of losses for each MW drawn."""
    own_losses_per_mw: Floats
    """Times its draw squared, the losses that its own flow adds to those."""


def grid_signals(run: Run, spread: sparse.sparray, least_factor: float, with_n1: bool = False) -> GridSignals:
    """For devices at the buses `spread` [bus, device]. A branch limits those that put `least_factor` of their power
    on it.
    """
    shape, margin = (spread.shape[1], len(run.index)), run.settings["clearing"]["margin"]
    signals = GridSignals(*np.zeros((5, *shape), np.float32))
    price = run.series("totals", columns=["electricity_price"])["electricity_price"]
    first = 0
    for nodal in run.parts("nodal_price"):
        shift = np.nan_to_num(nodal.to_numpy() - price.loc[nodal.index].to_numpy(np.float32)[:, None])
        signals.price_shift[:, first : first + len(nodal)] = spread.T @ np.where(np.abs(shift) < 1e-3, 0.0, shift).T
        first += len(nodal)
    factors: dict[DCPowerFlow, Floats] = {}
    for flows in stored_flows(run):
        if flows.dc_flow not in factors:
            factors = {flows.dc_flow: flows.added_flows(spread)}
        per_mw, branches = factors[flows.dc_flow], flows.grid.branches
        loss_per_mw2 = branches.r_pu / BASE_MVA
        signals.marginal_losses[:, flows.steps] = (2 * per_mw * loss_per_mw2) @ flows.flow_mw.T
        signals.own_losses_per_mw[:, flows.steps] = (per_mw**2 @ loss_per_mw2)[:, None]

        dc_limit_mw, size_mw = (1 - margin) * branches.limit_mva, np.abs(flows.flow_mw)
        loading_mva = np.maximum(flows.loading_mva, flows.n1_loading_mva) if with_n1 else flows.loading_mva
        along_mw = np.minimum(dc_limit_mw - size_mw, max(AC_LOADING, 1 - margin) * branches.limit_mva - loading_mva)
        along_mw = np.maximum(along_mw, 0.0)
        is_forward = flows.flow_mw >= 0
        forth_mw, back_mw = (
            np.where(way, along_mw, along_mw + 2 * size_mw).T.copy() for way in (is_forward, ~is_forward)
        )
        for device, of_device in enumerate(per_mw):
            loaded = np.flatnonzero(np.abs(of_device) >= least_factor)
            factor = of_device[loaded, None]
            for limit_mw, way in ((signals.max_draw_mw, factor > 0), (signals.max_feed_mw, factor < 0)):
                room_mw = np.where(way, forth_mw[loaded], back_mw[loaded]) / np.abs(factor)
                limit_mw[device, flows.steps] = room_mw.min(axis=0, initial=UNLIMITED_MVA)
        is_dead = spread.T @ ~flows.dc_flow.islands.live > 0.5
        signals.max_draw_mw[is_dead, flows.steps] = signals.max_feed_mw[is_dead, flows.steps] = 0.0
    return signals
