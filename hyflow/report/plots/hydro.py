"""Plots of a hydro plant's plan and back-test."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from hyflow.report import theme
from hyflow.studies.hydro.backtest import POLICIES
from hyflow.studies.hydro.backtest_study import HydroBacktest
from hyflow.studies.hydro.plan_study import HydroPlan

_POLICY_COLOURS = {"perfect": theme.INK, "deterministic": theme.PALETTE[1], "stochastic": theme.PALETTE[0]}
_STATE = "price_state_eur_per_mwh"


def _panels(table: pd.DataFrame, kind: str, path: Path) -> Iterator[tuple[Axes, str, pd.DataFrame]]:
    """A row of the figure for each reservoir or machine."""
    groups = list(table.groupby(level=kind, sort=False))
    with theme.figure(path, 9, 1.2 + 2.4 * len(groups)) as figure:
        for axes, (name, rows) in zip(
            figure.subplots(len(groups), squeeze=False, sharex=True)[:, 0], groups, strict=True
        ):
            yield axes, theme.short(str(name)), rows.droplevel(kind)


def _heat_map(axes: Axes, column: pd.Series, label: str, title: str, most: float | None = None) -> None:
    """A map over days and fills, in the neutral price state. Colours span zero to `most`, or the usual values."""
    grid = column.xs(0.0, level=_STATE).unstack("date")
    days = pd.date_range(grid.columns[0], periods=grid.shape[1] + 1)
    clipped = most is None and grid.notna().any(axis=None)
    low, high = np.nanpercentile(grid, [1, 97]) if clipped else (0, most or 1)
    mesh = axes.pcolormesh(days, np.linspace(0, 100, len(grid) + 1), grid.to_numpy(), vmin=low, vmax=high)
    axes.figure.colorbar(mesh, ax=axes, label=label, extend="both" if clipped else "neither", pad=0.02)
    axes.set(title=title, ylabel="Fill, %")
    if grid.isna().any(axis=None):
        axes.set_title("white: beyond the level's limits", loc="right", weight="normal", fontsize=8)
    axes.grid(False)


def plot_water_values(plan: HydroPlan, path: Path) -> None:
    for axes, name, rows in _panels(plan.water_values, "reservoir", path):
        per_mwh = rows.value_eur_per_mwh.notna().any()
        column, unit = (rows.value_eur_per_mwh, "EUR/MWh") if per_mwh else (rows.value_eur_per_m3, "EUR/m³")
        _heat_map(axes, column, unit, f"Water value of {name}, at usual prices and inflows")


def plot_action_grid(plan: HydroPlan, path: Path) -> None:
    for axes, name, rows in _panels(plan.action_grid, "machine", path):
        _heat_map(axes, rows.running_hours, "Hours a day", f"When {name} runs at the forward curve's prices", most=24)


def plot_marginal_prices(plan: HydroPlan, path: Path) -> None:
    prices = plan.marginal_prices
    edges = np.arange(len(prices) + 1) * plan.summary["step_hours"]
    with theme.figure(path, 9, 4) as figure:
        axes = figure.subplots()
        drawn = {
            name: axes.stairs(prices[name], edges, baseline=None, color=colour, lw=1.6)
            for name, colour in theme.colours(prices).items()
        }
        expected = plan.forward_curve.expected_eur_per_mwh.iloc[: len(prices)]
        drawn["expected market price"] = axes.stairs(expected, edges, baseline=None, color=theme.MUTED, ls="--")
        axes.set(title=f"Marginal prices on {plan.summary['start']}", xlabel="Hours from midnight", ylabel="EUR/MWh")
        axes.set_xticks(np.arange(0, edges[-1] + 1, 3))
        theme.legend(axes, drawn)


def plot_bids(plan: HydroPlan, path: Path) -> None:
    an_hour = round(1 / plan.summary["step_hours"])
    hours = list(plan.bids.groupby(level="time"))[3 * an_hour :: 4 * an_hour]
    prices = pd.concat([rows.above_eur_per_mwh for _, rows in hours]).dropna()
    low, high = (prices.min(), prices.max()) if len(prices) else (0, 100)
    margin = max(0.1 * (high - low), 2)
    with theme.figure(path, 9, 4.5) as figure:
        axes = figure.subplots()
        drawn = {}
        for (time, rows), share in zip(hours, np.linspace(0, 0.9, len(hours)), strict=True):
            edges = [low - margin, *rows.above_eur_per_mwh.iloc[1:], high + margin]
            style = {"color": colormaps["viridis"](share), "lw": 4.5 - 4 * share}  # thinner on top: curves coincide
            drawn[f"{time:%H:%M}"] = axes.stairs(rows.net_mw, edges, baseline=None, **style)
        axes.set(title=f"Bid curves for {plan.summary['start']}", xlabel="Price, EUR/MWh", ylabel="Net sale, MW")
        theme.legend(axes, drawn)


def plot_level_fan(plan: HydroPlan, path: Path) -> None:
    blue = _POLICY_COLOURS["stochastic"]
    for axes, name, rows in _panels(plan.level_fan, "reservoir", path):
        days = pd.DatetimeIndex(rows.index)
        (planned,) = axes.plot(days, rows.deterministic_hm3, color=_POLICY_COLOURS["deterministic"], lw=1)
        drawn = {
            "90 % of paths": axes.fill_between(days, rows.p5_hm3, rows.p95_hm3, color=blue, alpha=0.18, lw=0),
            "50 % of paths": axes.fill_between(days, rows.p25_hm3, rows.p75_hm3, color=blue, alpha=0.35, lw=0),
            "median": axes.plot(days, rows.p50_hm3, color=blue)[0],
            "deterministic plan": planned,
            "limits": axes.plot(days, rows[["min_hm3", "max_hm3"]], color=theme.MUTED, ls="--", lw=1)[0],
        }
        axes.set(title=f"Level of {name}", ylabel="hm³")
        theme.legend(axes, drawn)


def plot_shares(backtest: HydroBacktest, path: Path) -> None:
    shares = backtest.years.percent_of_perfect.unstack()
    with theme.figure(path, 9, 4) as figure:
        axes = figure.subplots()
        years = shares.index.astype(str)
        drawn = {"perfect foresight": axes.axhline(100, color=theme.INK, lw=1)}
        for policy in POLICIES:
            label = f"{policy}, mean {shares[policy].mean():.2f} %"
            (drawn[label],) = axes.plot(years, shares[policy], "o", ms=8, alpha=0.85, color=_POLICY_COLOURS[policy])
        axes.set(title="Earnings as a share of perfect foresight", ylabel="%")
        theme.legend(axes, drawn)


def plot_levels(backtest: HydroBacktest, path: Path) -> None:
    for axes, name, rows in _panels(backtest.levels, "reservoir", path):
        dated = rows.set_axis(pd.DatetimeIndex(rows.index))
        drawn = {}
        for _, year in dated.groupby(dated.index.year):
            for policy, colour in _POLICY_COLOURS.items():
                level = year[f"{policy}_hm3"]
                axes.plot(level, color=colour, lw=0.5, alpha=0.25)
                (drawn[policy],) = axes.plot(level.rolling(7, center=True).mean(), color=colour, lw=1.2)
        axes.set(title=f"Level of {name}: the week's mean, and faintly each day", ylabel="hm³")
        theme.legend(axes, drawn)


def plot_dispatch(backtest: HydroBacktest, path: Path) -> None:
    """The last seven days, and the seven in which the price swings most."""
    table, step = backtest.dispatch, pd.Timedelta(hours=backtest.summary["step_hours"])
    week = pd.Timedelta(days=7)
    swing = table.price_eur_per_mwh.rolling(week, min_periods=min(week // step, len(table))).std()
    ends = {"The most volatile week": swing.idxmax(), "The last week": table.index[-1]}
    with theme.figure(path, 10, 9) as figure:
        panels = figure.subplots(4, height_ratios=[2, 3, 2, 3]).reshape(2, 2)
        for (above, below), (title, end) in zip(panels, ends.items(), strict=True):
            rows = table[(table.index > end - week) & (table.index <= end)]
            edges = date2num(pd.date_range(rows.index[0], periods=len(rows) + 1, freq=step))
            sold, imbalance = rows.sold_stochastic_mw, rows.imbalance_stochastic_mw
            above.stairs(rows.price_eur_per_mwh, edges, baseline=None, color=theme.INK)
            above.set(title=f"{title}, until {end:%Y-%m-%d} (UTC)", ylabel="Price, EUR/MWh")
            perfect = rows.filter(regex=r"^perfect\.").sum(axis=1)
            drawn = {
                "sold, stochastic": below.stairs(
                    sold, edges, fill=True, color=_POLICY_COLOURS["stochastic"], alpha=0.5
                ),
                "imbalance": below.stairs(sold + imbalance, edges, baseline=sold, fill=True, color=theme.ACCENT),
                "perfect foresight": below.stairs(perfect, edges, baseline=None, color=theme.INK, lw=0.6),
            }
            below.set(ylabel="Net sale, MW")
            below.use_sticky_edges = False
            below.sharex(above)
            below.xaxis_date()
            theme.legend(below, drawn)


PLAN_PLOTS: dict[str, Callable[[Any, Path], None]] = {
    "water_values.png": plot_water_values,
    "action_grid.png": plot_action_grid,
    "marginal_prices.png": plot_marginal_prices,
    "bids.png": plot_bids,
    "level_fan.png": plot_level_fan,
}
BACKTEST_PLOTS: dict[str, Callable[[Any, Path], None]] = {
    "shares.png": plot_shares,
    "levels.png": plot_levels,
    "dispatch.png": plot_dispatch,
}
