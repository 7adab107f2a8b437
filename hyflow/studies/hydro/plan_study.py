"""A plan as tables: water values, the action grid, the next day's bids and the fan of levels."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.model.base import Floats, Note
from hyflow.studies.hydro.bidding.beliefs import midnight_values
from hyflow.studies.hydro.bidding.bids import TRANCHES, Bids, make_bids
from hyflow.studies.hydro.bidding.forward import forward_pass
from hyflow.studies.hydro.cascade import RIVER, Cascade
from hyflow.studies.hydro.dispatch import HydroDispatch, breaches
from hyflow.studies.hydro.planner import calibrate, split_horizon, terminal_values
from hyflow.studies.hydro.plant import RecordedPlant
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.values.choice import PlantValues, plant_values
from hyflow.studies.hydro.values.linear import best_operation
from hyflow.studies.hydro.values.terminal_value import points

MAX_DAYS = 3 * 366
MAX_PATHS = 500
PERCENTILES = (5, 25, 50, 75, 95)
_FILLS = np.linspace(0.025, 0.975, 20)


@dataclass(frozen=True, eq=False)
class HydroPlan:
    """Each table is written as a CSV file of its name."""

    summary: dict[str, Any]
    water_values: pd.DataFrame
    action_grid: pd.DataFrame
    marginal_prices: pd.DataFrame
    bids: pd.DataFrame
    level_fan: pd.DataFrame
    forward_curve: pd.DataFrame
    schedule: pd.DataFrame | None = None
    """After the auction: what the first day's bids sold, and how the plant is to run."""


def plan_site(
    site: RecordedPlant,
    start: date | None,
    days: int,
    paths: int,
    seed: int,
    progress: Callable[[str, int, int], None],
    after_auction: bool = False,
) -> HydroPlan:
    """Plan from `start` with the records before it, and try the plan on simulated paths.

    `after_auction` adds the first day's schedule at its published prices. Nothing else sees them.
    """
    start = start or site.plant.start or site.plannable[1]
    _check(site, start, days, paths, seed)
    progress("Working out water values", 0, 0)
    cascade, next_year = split_horizon(site.cascade(start, start + timedelta(days)))
    published = site.auction_prices(cascade.days[:1]) if after_auction else None
    planner, level = calibrate(site.records(start)[: site.days.position(start)]), site.initial_hm3
    end = terminal_values(planner.prices, planner.inflows, next_year, level)
    values = plant_values(cascade, outlook_of(cascade.days, planner.prices, planner.inflows), end, level)

    price = planner.prices.expected(cascade.days)
    inflow = planner.inflows.at(cascade.days, planner.inflows.wetness.expected(days)[:, None])[:, 0]
    tomorrow = next(planner.beliefs(cascade.days, price[:, None], inflow[:, None]))
    price[cascade.days.steps(0)] = tomorrow.price[0]
    expected = best_operation(cascade, price, inflow, level, end)
    random = np.random.default_rng(seed)
    prices, inflows = (
        planner.prices.sample(cascade.days, paths, random),
        planner.inflows.sample(cascade.days, paths, random),
    )
    beliefs, cost = planner.beliefs(cascade.days, prices, inflows), site.plant.imbalance_cost
    simulated = forward_pass(
        values, level, prices, inflows, beliefs, cost, lambda done: progress("Simulating, days", done, days)
    )
    bids = make_bids(values, 0, level[None], tomorrow, midnight_values(values, 0, level[None], tomorrow), cost)

    steps = cascade.days.index[cascade.days.steps(0)].rename("time")
    marginal = pd.DataFrame(np.median(bids.limit_price[:, 0], axis=-1), steps, list(cascade.machines)).where(
        bids.tranche_hm3[:, 0] > 0
    )
    revenue = simulated.revenue_eur(prices, cost)
    undelivered_mwh = np.abs(simulated.imbalance_mwh).sum(axis=0).mean()
    notes = [*site.notes, *(Note("limits", f"On some simulated path, {text}") for text in breaches(cascade, simulated))]
    summary = {
        "plant": site.source,
        "start": start,
        "days": days,
        "step_hours": cascade.days.step_hours,
        "paths": paths,
        "expected_revenue_eur": revenue.mean(),
        "expected_undelivered_gwh": undelivered_mwh / 1e3,
        "expected_imbalance_eur": cost * undelivered_mwh,
        "revenue_percentiles_eur": dict(zip(PERCENTILES, np.percentile(revenue, PERCENTILES).tolist(), strict=True)),
        "deterministic_plan_revenue_eur": expected.revenue_eur(price[:, None], 0)[0],
        "marginal_price_eur_per_mwh": marginal.median().to_dict(),
        "price_process": {
            "level_eur_per_mwh": planner.prices.level,
            "slow": asdict(planner.prices.slow),
            "fast": asdict(planner.prices.fast),
        },
        "inflow_process": asdict(planner.inflows.wetness),
    }
    schedule = None
    if published is not None:
        first_day = forward_pass(values, level, published[:, None], inflow[:1, None], [tomorrow], cost)
        schedule = _schedule(cascade[:1], first_day, published)
        imbalance_mwh = np.abs(first_day.imbalance_mwh).sum()
        summary["schedule"] = {
            "revenue_eur": first_day.revenue_eur(published[:, None], cost)[0],
            "undelivered_mwh": imbalance_mwh,
            "imbalance_eur": cost * imbalance_mwh,
        }
        notes += [Note("limits", f"In the schedule, {text}") for text in breaches(cascade[:1], first_day)]
    summary["notes"] = [asdict(note) for note in notes]
    median_hm3 = np.median(simulated.level_hm3[cascade.days.starts[1:] - 1], axis=1)
    water_value = _water_value_by_fill(values, median_hm3)
    forward = {"forward_eur_per_mwh": values.outlook.forward, "expected_eur_per_mwh": price}
    return HydroPlan(
        summary=summary,
        water_values=_water_values(values, water_value),
        action_grid=_action_grid(values, water_value, median_hm3),
        marginal_prices=marginal.round(3),
        bids=_bid_curves(bids, steps, cascade.days.step_hours),
        level_fan=_level_fan(cascade, simulated, expected),
        forward_curve=pd.DataFrame(forward, cascade.days.index.rename("time")).round(3),
        schedule=schedule,
    )


def _check(site: RecordedPlant, start: date, days: int, paths: int, seed: int) -> None:
    earliest, latest = site.plannable
    ranges: dict[str, tuple[Any, Any, Any]] = {
        "start": (start, earliest, latest),
        "days": (days, 1, MAX_DAYS),
        "paths": (paths, 1, MAX_PATHS),
        "seed": (seed, 0, 2**32),
    }
    why = {"start": " A plan needs a year of prices and inflows before it, up to the day before."}
    faults = [
        f"{site.source}: {name} is {value}, but must be from {low} to {high}.{why.get(name, '')}"
        for name, (value, low, high) in ranges.items()
        if not low <= value <= high
    ]
    if faults:
        raise InputError(*faults)


def _filled_to(median_hm3: Floats, cascade: Cascade, reservoir: int) -> Floats:
    """Levels [fill, reservoir]: this reservoir at each fill, and the others at their median."""
    levels = np.tile(median_hm3, (len(_FILLS), 1))
    levels[:, reservoir] = _FILLS * cascade.capacity_hm3[reservoir]
    return levels


def _water_value_by_fill(values: PlantValues, median_hm3: Floats) -> Floats:
    """Water values [reservoir, day, slow price state, fill] in EUR/hm³; NaN beyond that day's limits.

    The other reservoirs are at their `median_hm3` [day, reservoir].
    """
    cascade = values.cascade
    table = np.empty((len(cascade.reservoirs), len(cascade.days), len(values.outlook.slow), len(_FILLS)))
    for reservoir, day in np.ndindex(table.shape[:2]):
        levels, (lowest, highest) = (
            _filled_to(median_hm3[day], cascade, reservoir),
            points(cascade, day)[reservoir, [0, -1]],
        )
        within = (lowest <= levels[:, reservoir]) & (levels[:, reservoir] <= highest)
        table[reservoir, day] = np.where(within, values.by_slow_state(day, reservoir, levels), np.nan)
    return table


def _grid(values: PlantValues, kind: str, names: tuple[str, ...], columns: dict[str, Floats]) -> pd.DataFrame:
    axes = {
        kind: names,
        "date": values.cascade.days.dates.date,
        "price_state_eur_per_mwh": values.outlook.slow.states.round(4),
        "fill": _FILLS.round(3),
    }
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)


def _water_values(values: PlantValues, water_value: Floats) -> pd.DataFrame:
    content = values.cascade.content_mwh_per_hm3()
    per_mwh = water_value / np.where(content > 0, content, np.nan)[:, None, None, None]
    columns = {"value_eur_per_m3": (water_value / 1e6).round(6), "value_eur_per_mwh": per_mwh.round(3)}
    return _grid(values, "reservoir", values.cascade.reservoirs, columns)


def _action_grid(values: PlantValues, water_value: Floats, median_hm3: Floats) -> pd.DataFrame:
    """Marginal prices and running hours, by the fill of each machine's upper reservoir.

    The lower reservoir is at its median level `median_hm3` [day, reservoir].
    """
    cascade, outlook = values.cascade, values.outlook
    limit = np.empty((len(cascade.machines), *water_value.shape[1:]))
    running = np.empty(limit.shape)
    for machine, (upper, rate) in enumerate(zip(cascade.upper, cascade.full_mwh_per_hm3, strict=True)):
        lower = cascade.target[machine] if rate > 0 else cascade.source[machine]
        rates = abs(rate) * (1 - cascade.head_loss[machine] * (1 - _FILLS))
        for day in range(len(cascade.days)):
            steps = cascade.days.steps(day)
            levels = _filled_to(median_hm3[day], cascade, upper)
            below = 0.0 if lower == RIVER else values.by_slow_state(day, lower, levels)
            limit[machine, day] = (water_value[upper, day] - below) / rates
            price = (outlook.forward[steps, None] + outlook.slow.states)[..., None]
            runs = ((price - limit[machine, day]) * rate > 0) & (cascade.most_hm3[steps, machine, None, None] > 0)
            running[machine, day] = runs.sum(axis=0)
    columns = {
        "marginal_price_eur_per_mwh": limit.round(3),
        "running_hours": np.where(np.isnan(limit), np.nan, running * cascade.days.step_hours),
    }
    return _grid(values, "machine", cascade.machines, columns)


def _bid_curves(bids: Bids, times: pd.DatetimeIndex, step_hours: float) -> pd.DataFrame:
    """The plant's net sale above each price. A step's first row has no price, and holds below the others."""
    rate = bids.mwh_per_hm3[0] / step_hours
    rows = []
    for time, limit, least, tranche in zip(
        times, bids.limit_price[:, 0], bids.least_hm3[:, 0], bids.tranche_hm3[:, 0], strict=True
    ):
        lowest_mw = (least + TRANCHES * tranche * (rate < 0)) @ rate
        steps = pd.Series(np.repeat(tranche * np.abs(rate), TRANCHES), limit.ravel().round(2))
        curve = lowest_mw + steps[steps > 0].groupby(level=0).sum().cumsum()
        rows += [(time, np.nan, lowest_mw), *((time, price, net_mw) for price, net_mw in curve.items())]
    return pd.DataFrame(rows, columns=["time", "above_eur_per_mwh", "net_mw"]).set_index("time").round(3)


def _schedule(today: Cascade, dispatch: HydroDispatch, price: Floats) -> pd.DataFrame:
    step_hours = today.days.step_hours
    columns = [
        ("price_eur_per_mwh", price),
        ("sold_mw", dispatch.sold_mwh[:, 0] / step_hours),
        ("imbalance_mw", dispatch.imbalance_mwh[:, 0] / step_hours),
    ]
    for names, suffix, table in (
        (today.machines, "power_mw", dispatch.energy_mwh / step_hours),
        (today.reservoirs, "level_hm3", dispatch.level_hm3),
        (today.reservoirs, "spill_hm3", dispatch.spill_hm3),
    ):
        columns += [(f"{name}.{suffix}", column) for name, column in zip(names, table[:, 0].T, strict=True)]
    return pd.DataFrame(dict(columns), today.days.index.rename("time")).round(5) + 0.0


def _level_fan(cascade: Cascade, simulated: HydroDispatch, expected: HydroDispatch) -> pd.DataFrame:
    ends = cascade.days.starts[1:] - 1
    fan = np.percentile(simulated.level_hm3[ends], PERCENTILES, axis=1)
    columns = {f"p{percent}_hm3": levels for percent, levels in zip(PERCENTILES, fan, strict=True)}
    columns |= {
        "deterministic_hm3": expected.level_hm3[ends, 0],
        "min_hm3": cascade.lowest_hm3[ends],
        "max_hm3": cascade.highest_hm3[ends],
    }
    index = pd.MultiIndex.from_product([cascade.reservoirs, cascade.days.dates.date], names=["reservoir", "date"])
    return pd.DataFrame({name: levels.T.ravel() for name, levels in columns.items()}, index).round(4)
