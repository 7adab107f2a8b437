"""Plots of the demand-side studies."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hyflow.report import theme
from hyflow.settings.site import Battery, Site
from hyflow.studies.dsm.billing import months
from hyflow.studies.dsm.comparison import Comparison
from hyflow.studies.dsm.feedback import Feedback
from hyflow.studies.dsm.operation import APPLIANCE_PREFIX
from hyflow.studies.dsm.study import SiteStudy

_SHOWN_HOURS = 72


def _stairs(axes: Axes, values: pd.Series, step: pd.Timedelta, **style: Any) -> Any:
    edges = values.index.append(values.index[-1:] + step).tz_localize(None)
    return axes.stairs(values.to_numpy(), edges, **{"baseline": None, "linewidth": 1.3, **style})


def _operation(axes: Axes, steps: pd.DataFrame, step: pd.Timedelta) -> dict[str, Any]:
    kw = steps * 1000
    uses = {name.removeprefix(APPLIANCE_PREFIX)[:-3]: kw[name] for name in kw if name.startswith(APPLIANCE_PREFIX)}
    colours = theme.colours(["battery", "pv", *uses])
    layers = [("load", kw["load_mw"], "#c9ced4"), *((name, mw, colours[name]) for name, mw in uses.items())]
    drawn, top = {}, kw["load_mw"] * 0
    for name, power, colour in [*layers, ("battery", kw["battery_mw"].clip(lower=0), colours["battery"])]:
        drawn[name] = _stairs(axes, top + power, step, baseline=top.to_numpy(), fill=True, color=colour, linewidth=0)
        top = top + power
    _stairs(axes, kw["battery_mw"].clip(upper=0), step, baseline=0, fill=True, color=colours["battery"], linewidth=0)
    if kw["generation_mw"].any():
        drawn["generation"] = _stairs(axes, kw["generation_mw"], step, color=theme.ACCENT, linewidth=1.1)
    drawn["import less export"] = _stairs(axes, kw["exchange_mw"], step, color=theme.INK, linewidth=0.9)
    return drawn


def _days(study: SiteStudy, site: Site, path: Path) -> None:
    count, step = round(_SHOWN_HOURS / site.step), pd.Timedelta(hours=site.step)
    first = max(len(study.price) - count, 0) // 3
    midnights = np.flatnonzero(study.price.index[: first + 1] == study.price.index[: first + 1].normalize())
    first = int(midnights.max(initial=0))
    shown = slice(first, first + count)
    with theme.figure(path, 10, 8.5) as figure:
        price, *panels = figure.subplots(4, sharex=True, height_ratios=[1, 2, 2, 2])
        _stairs(price, study.price.iloc[shown] / 10, step, color=theme.INK)
        price.set(title="Price of a purchase", ylabel="ct/kWh", xmargin=0)
        titles = {"unmanaged": "No management", "rolling": "Rolling operation", "perfect": "Perfect foresight"}
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            drawn = _operation(axes, study.operation[name].iloc[shown], step)
            if site.tariff.peak_charge:
                imports = study.operation[name]["exchange_mw"].clip(lower=0) * 1000
                so_far = imports.groupby(months(imports.index)).cummax().iloc[shown]
                drawn["month's peak so far"] = _stairs(axes, so_far, step, color=theme.INK, linestyle=":")
            axes.set(title=title, ylabel="kW", xmargin=0)
        for axes in panels[1:]:
            axes.sharey(panels[0])
        panels[0].autoscale()
        if site.battery is None:
            del drawn["battery"]
        theme.legend(panels[0], drawn)


def _costs(study: SiteStudy, path: Path) -> None:
    results = study.results.iloc[::-1]
    names = [name.replace("_", " ") for name in results.index]
    colours = [theme.ACCENT if name == "rolling" else theme.MUTED for name in results.index]
    titles = {"cost_eur": "Cost, EUR", "self_consumption_percent": "Self-consumption, %", "peak_kw": "Peak import, kW"}
    titles = {column: title for column, title in titles.items() if results[column].notna().all()}
    with theme.figure(path, 10, 3) as figure:
        for axes, (column, title) in zip(figure.subplots(1, len(titles), sharey=True), titles.items(), strict=True):
            axes.bar_label(axes.barh(names, results[column], color=colours), fmt="%.1f", padding=2)
            axes.set(title=title, xmargin=0.2)
            axes.grid(axis="y", visible=False)


def _peaks(study: SiteStudy, path: Path) -> None:
    peaks, colours = study.monthly_peaks_kw, {"unmanaged": theme.MUTED, "rolling": theme.ACCENT, "perfect": theme.INK}
    with theme.figure(path, 10, 3.5) as figure:
        axes, at = figure.subplots(), np.arange(len(peaks))
        bars = {
            name: axes.bar(at + 0.27 * (i - 1), peaks[name], 0.27, color=colour)
            for i, (name, colour) in enumerate(colours.items())
        }
        every = len(peaks) // 13 + 1
        axes.set_xticks(at[::every], peaks.index[::every])
        axes.set(title="The largest import of each month", ylabel="kW")
        axes.grid(axis="x", visible=False)
        theme.legend(axes, bars)


def _battery(battery: Battery, saving_eur: float, path: Path) -> None:
    years = range(battery.lifetime_years + 1)
    values = [battery.model_copy(update={"lifetime_years": n}).net_present_value_eur(saving_eur) or 0.0 for n in years]
    with theme.figure(path, 7, 3.5) as figure:
        axes = figure.subplots()
        axes.bar(years, values, color=theme.colour("battery"))
        axes.axhline(0, color=theme.INK, linewidth=0.8)
        axes.locator_params(axis="x", integer=True)
        axes.set(title=f"The battery's net present value at {battery.interest:.1%}", xlabel="Years", ylabel="EUR")


def plot_site(study: SiteStudy, site: Site, folder: Path) -> None:
    """days.png and costs.png; with a peak charge peaks.png, and for a battery with a price battery.png."""
    _days(study, site, folder / "days.png")
    _costs(study, folder / "costs.png")
    if site.tariff.peak_charge:
        _peaks(study, folder / "peaks.png")
    if site.battery and study.battery_npv_eur is not None:
        _battery(site.battery, study.battery_saving_eur_per_year or 0.0, folder / "battery.png")


def plot_comparison(comparison: Comparison, path: Path) -> None:
    """What each policy pays beyond perfect foresight."""
    extra = comparison.perfect_information_ct
    width = 0.85 / len(extra.columns)
    with theme.figure(path, 9, 4) as figure:
        axes, bars = figure.subplots(), {}
        for i, policy in enumerate(extra.columns):
            bars[policy] = axes.bar(np.arange(len(extra)) + i * width, extra[policy], width)
            axes.bar_label(bars[policy], fmt="%.2f", fontsize=7)
        axes.set_xticks(np.arange(len(extra)) + (0.85 - width) / 2, [f"Type {kind}" for kind in extra.index])
        axes.set(title="Cost beyond perfect foresight", ylabel="ct a day")
        axes.grid(axis="x", visible=False)
        theme.legend(axes, bars)


def plot_feedback(feedback: Feedback, path: Path) -> None:
    """Load and price in the first and the last round, without and with block rates."""
    index = feedback.load_mw.index
    step = index[1] - index[0] if len(index) > 1 else pd.Timedelta(hours=1)
    with theme.figure(path, 11, 6) as figure:
        panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[2, 1])
        for (load, price), suffix in zip(panels.T, ("", "_with_blocks"), strict=True):
            lines = {}
            for label, case, colour in (
                ("unmanaged", "unmanaged", theme.MUTED),
                ("first round", f"first{suffix}", theme.ACCENT),
                ("last round", f"last{suffix}", theme.PALETTE[0]),
            ):
                lines[label] = _stairs(load, feedback.load_mw[case] * 1000, step, color=colour)
                _stairs(price, feedback.price[case], step, color=colour)
            load.set_title("With block rates" if suffix else "Without block rates")
        panels[0, 0].set_ylabel("Load of all sites, kW")
        panels[1, 0].set_ylabel("Spot price, EUR/MWh")
        theme.legend(panels[0, 1], lines)
