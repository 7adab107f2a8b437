"""New devices, operated on a finished run's prices without simulating the rest of the region again.

A device plans on its nodal price, which is what redispatch would make it do if it were small, and within the headroom
of the branches near it. It is paid the market price.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hyflow.hub.arrays import State
from hyflow.model.base import ELECTRICITY, Floats
from hyflow.model.system import Cell, System
from hyflow.model.values import ProfileSum
from hyflow.results.devices import IN, OUT
from hyflow.results.run import Run
from hyflow.settings.scenario import Scenario
from hyflow.simulation.clock import Clock, clock_of
from hyflow.simulation.devices.ledger import Sums, added
from hyflow.simulation.hub_groups import HubGroups, Place, spread_of
from hyflow.simulation.loop import Progress
from hyflow.simulation.rolling_horizon import RollingHorizon
from hyflow.simulation.stopwatch import Stopwatch
from hyflow.studies.planning.reduction import PRICE, Reduction
from hyflow.studies.planning.signals import GridSignals, grid_signals

_FULL_MW = 1.0
"""With less headroom than this, a branch counts as full."""
_NEAR_FACTOR = 0.2
"""Where a device puts this share of its power on a full branch, it is taken to be the cheapest remedy itself."""


@dataclass(frozen=True, eq=False)
class OperatedAlone:
    """The rows and the first axes are the devices."""

    table: pd.DataFrame
    """As devices.csv, with `congestion_value_eur`, `loss_value_eur`, `held_back_hours` and `beyond_limits_mwh`."""
    draw_mw: Floats
    """[device, step] Its electricity."""
    spread: sparse.csr_array
    """[bus, device]"""
    signals: GridSignals
    band_mw: Mapping[str, float]
    """The mean band of them all, `up` and `down`."""


def bus_of(cell: Cell, name: str) -> int | None:
    """That of the cell's device, must-run plant or load of this name. A LookupError if it has none."""
    if name in cell.hub.devices:
        return cell.device_buses.get(name)
    buses = [feed.bus for feed in cell.feeds for plant in feed.plants if plant.name == name]
    return [*buses, *(load.bus for load in cell.named_loads if load.name == name)][0]


def operate_alone(
    run: Run, system: System, scenario: Scenario, places: Sequence[Place], workers: Executor, progress: Progress
) -> OperatedAlone:
    """`system` has the devices at `places`, each in another cell, and is otherwise the run's."""
    clock, hours = clock_of(scenario, system), system.step_hours
    progress("Reading the run's flows", 0, 0)
    spread = spread_of(system, ((system.cells[cell], bus_of(system.cells[cell], name)) for cell, name in places))
    signals = grid_signals(run, spread, _NEAR_FACTOR)
    totals = run.series("totals", columns=[PRICE])
    price, is_managed = totals[PRICE].to_numpy(), scenario.clearing.enabled
    curtailed_mw = run.series("curtailed_mw", columns=[system.cells[cell].name for cell, _ in places]).to_numpy().T
    is_curtailing = (curtailed_mw > 1e-3) & (signals.max_feed_mw < _FULL_MW)
    planned_shift = signals.price_shift - np.float32(scenario.clearing.curtailment_penalty) * is_curtailing
    reduced = Reduction(system, clock, price)
    for device, (cell, name) in enumerate(places):
        limits_mw = (signals.max_draw_mw[device], signals.max_feed_mw[device]) if is_managed else None
        reduced.keep(cell, name, planned_shift[device], limits_mw)
    unmanaged = scenario.model_copy(update={"clearing": scenario.clearing.model_copy(update={"enabled": False})})
    table, draw_mw, band_mw = _operate(reduced.system(), unmanaged, clock, places, planned_shift, workers, progress)
    if is_managed:
        _curtail(system, clock, places, table, draw_mw, signals, curtailed_mw, price)
    beyond_mw = np.maximum(np.maximum(draw_mw - signals.max_draw_mw, -draw_mw - signals.max_feed_mw) - 1e-3, 0)
    at_limit = (np.abs(draw_mw - signals.max_draw_mw) < 1e-3) | (np.abs(draw_mw + signals.max_feed_mw) < 1e-3)
    losses_mw = (signals.marginal_losses + signals.own_losses_per_mw * draw_mw) * draw_mw
    table = table.assign(
        congestion_value_eur=-(signals.price_shift * draw_mw).sum(axis=1, dtype=float) * hours + 0.0,
        loss_value_eur=-(losses_mw @ price) * hours + 0.0,
        held_back_hours=at_limit.sum(axis=1) * hours * is_managed,
        beyond_limits_mwh=beyond_mw.sum(axis=1, dtype=float) * hours,
    )
    return OperatedAlone(table, draw_mw, spread, signals, band_mw)


def _operate(
    system: System,
    scenario: Scenario,
    clock: Clock,
    places: Sequence[Place],
    shift: Floats,
    workers: Executor,
    progress: Progress,
) -> tuple[pd.DataFrame, Floats, dict[str, float]]:
    """The system's prices hold `shift` [device, step], which is taken out of the accounts again."""
    hubs = HubGroups(system)
    horizon = RollingHorizon(hubs, scenario, clock, workers, Stopwatch())
    ledger = horizon.ledger
    named = pd.MultiIndex.from_frame(ledger.rows.table()[["cell", "device"]])
    rows = named.get_indexer([(system.cells[cell].name, name) for cell, name in places])
    electricity = [ledger.rows.carriers.index(ELECTRICITY)]
    draw_mw, band_mw = np.zeros((len(places), clock.steps), np.float32), {"up": 0.0, "down": 0.0}
    states: Sequence[State] = hubs.initial_states(clock.first)
    sums: Sums = {}
    for first in range(clock.first, clock.end, clock.day):
        progress("Operating the new devices", first - clock.first, clock.steps)
        arrays, entries, states = horizon.day(first, min(first + clock.day, clock.end), states)
        band_mw["up"] += (arrays["totals.band_max_mw"] - arrays["totals.flex_mw"]).sum() / clock.steps
        band_mw["down"] += (arrays["totals.flex_mw"] - arrays["totals.band_min_mw"]).sum() / clock.steps
        for entry in entries:
            sums, start = added(sums, entry.sums), entry.start - clock.first
            draw_mw[:, start : start + entry.steps] = entry.draw_mw(electricity)[rows]
    stores_electricity = (sums[IN] + sums[OUT])[rows, electricity[0]] > 0
    sums["cash_eur"][rows] += (shift.astype(float) * draw_mw).sum(axis=1) * clock.step_hours
    sums["price_hours"][rows] -= shift.sum(axis=1, dtype=float) * clock.step_hours * stores_electricity
    return ledger.table(sums).loc[rows].reset_index(drop=True), draw_mw, band_mw


def _curtail(
    system: System,
    clock: Clock,
    places: Sequence[Place],
    table: pd.DataFrame,
    draw_mw: Floats,
    signals: GridSignals,
    curtailed_mw: Floats,
    price: Floats,
) -> None:
    """Must-run output beyond the headroom is curtailed, alike for all curtailable plants at the same buses."""
    for device, (position, name) in enumerate(places):
        cell = system.cells[position]
        own = [feed for feed in cell.feeds if feed.curtailable and any(plant.name == name for plant in feed.plants)]
        if not own:
            continue
        together = sum(
            (feed.power_mw for feed in cell.feeds if feed.curtailable and feed.bus == own[0].bus), ProfileSum()
        )
        output_mw, all_mw = -draw_mw[device], system.profiles.evaluate(together, clock.first, clock.steps)
        before_mw = curtailed_mw[device]
        beyond_mw = np.maximum(output_mw - signals.max_feed_mw[device] * (before_mw < 1e-3), 0.0)
        lost_mw = output_mw * np.minimum((before_mw + beyond_mw) / np.maximum(all_mw, 1e-9), 1.0)
        lost_mwh, lost_eur = lost_mw.sum() * system.step_hours, lost_mw @ price * system.step_hours
        draw_mw[device] += lost_mw
        signals.max_feed_mw[device] = np.maximum(signals.max_feed_mw[device], -draw_mw[device])
        table.loc[device, ["earnings_eur", "cash_eur"]] -= lost_eur
        table.loc[device, "redispatch_cost_eur"] += lost_eur
        table.loc[device, ["curtailed_mwh", "redispatch_mwh"]] += lost_mwh
        table.loc[device, f"{ELECTRICITY}_out_mwh"] -= lost_mwh
        table.loc[device, "full_load_hours"] -= lost_mwh / table["max_mw"][device]
