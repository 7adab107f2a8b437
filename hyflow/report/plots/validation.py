"""A comparison with measurements, as plots."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hyflow.report import theme
from hyflow.report.text.validation import readable

_COLOURS = {"measured": theme.INK, "model": theme.PALETTE[0]}
_RESULT_COLOURS = {"pass": theme.PALETTE[2], "miss": theme.ACCENT}
_TITLES = {
    "gas_use": "Gas use (lower heating value)",
    "gas": "Gas generation (the measurement leaves out industrial plants)",
    "storage_hydro": "Storage hydro (the measurement leaves out some plants)",
    "gas_storage": "Gas stores' net charge",
}
_WEEK_TITLES = {
    "storage": "Storage plants net of pumping, without Vorarlberg",
    "gas_plants": "Gas plants, without those of industrial sites",
    "net_import": "Net import, without Vorarlberg's flexible devices (measured: load less generation)",
}
_SUMMER_MONTHS = range(4, 10)
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def draw_validation(table: pd.DataFrame, pairs: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """energy.png, borders.png, load.png, operation.png, week-winter.png and week-summer.png, if the run has them.

    `pairs` hold `model` and `measured` on the local clock, in MW or, for `price`, in EUR/MWh.
    """
    for name in ("energy", "borders", "load", "week-winter", "week-summer"):
        (folder / f"{name}.png").unlink(missing_ok=True)  # a shorter run must not keep an earlier one's plot
    energy = table[table["unit"] == "GWh"].dropna(subset="model")
    at_borders = energy["basis"] == "compared"
    for name, rows, title in (
        ("energy", energy[~at_borders], "Energy against the statistics"),
        ("borders", energy[at_borders], "Gross flows across the borders against the statistics"),
    ):
        if len(rows):
            _energy(rows, title, folder / f"{name}.png")
    if len(pairs["load"]):
        _load(pairs["load"] / pairs["load"].mean(), folder / "load.png")
    titles = {name: title for name, title in _TITLES.items() if len(pairs[name])} or _TITLES
    with theme.figure(folder / "operation.png", 10, 2.25 * len(titles)) as figure:
        panels = figure.subplots(len(titles), sharex=True, squeeze=False)[:, 0]
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            _lines(axes, pairs[name].resample("D").mean() / 1e3, title, "GW, daily mean")
    for season, hours in shown_weeks(pairs["storage"].index).items():
        _week(pairs, hours, folder / f"week-{season}.png")


def shown_weeks(hours: pd.DatetimeIndex) -> dict[str, pd.DatetimeIndex]:
    """The hours of a `winter` and a `summer` week, chosen by the calendar alone.

    Of the calendar weeks with the most days in `hours`, each is the nearest to the middle of January or of July.
    """
    in_summer = hours.month.isin(_SUMMER_MONTHS)
    weeks = {}
    for season, month, candidates in (("winter", 1, hours[~in_summer]), ("summer", 7, hours[in_summer])):
        if candidates.empty:
            continue
        days = candidates.tz_localize(None).normalize()
        mondays = days - pd.to_timedelta(days.weekday, unit="D")
        day_counts = days.to_series().groupby(mondays).nunique()
        fullest = day_counts.index[day_counts == day_counts.max()]
        thursdays, middle = fullest + pd.Timedelta(days=3), pd.Timestamp(days[0].year, month, 15)
        weeks[season] = candidates[mondays == fullest[abs(thursdays - middle).argmin()]]
    return weeks


def _week(pairs: Mapping[str, pd.DataFrame], hours: pd.DatetimeIndex, path: Path) -> None:
    with theme.figure(path, 10, 9) as figure:
        price, *panels = figure.subplots(1 + len(_WEEK_TITLES), sharex=True)
        dates = f"{hours[0]:%Y-%m-%d} to {hours[-1]:%Y-%m-%d}"
        _lines(price, pairs["price"].reindex(hours), f"Day-ahead price, {dates}", "EUR/MWh")
        price.lines[0].set_linewidth(2.5)  # the model's price hides the measured one where they are equal
        for axes, (name, title) in zip(panels, _WEEK_TITLES.items(), strict=True):
            _lines(axes, pairs[name].reindex(hours) / 1e3, title, "GW")
            axes.axhline(0, color=theme.MUTED, linewidth=0.8)


def _lines(axes: Axes, pair: pd.DataFrame, title: str, unit: str) -> None:
    if isinstance(pair.index, pd.DatetimeIndex):
        pair = pair.tz_localize(None)
    drawn = {name: axes.plot(pair[name], color=colour, linewidth=1)[0] for name, colour in _COLOURS.items()}
    axes.set(title=title, ylabel=unit)
    theme.legend(axes, drawn)


def _energy(rows: pd.DataFrame, title: str, path: Path) -> None:
    with theme.figure(path, 10, 1.3 + 0.36 * len(rows)) as figure:
        axes, at = figure.subplots(), np.arange(len(rows))
        reference = axes.barh(at - 0.2, rows["reference"] / 1e3, 0.4, color=theme.MUTED)
        model = axes.barh(at + 0.2, rows["model"] / 1e3, 0.4, color=_COLOURS["model"])
        labels = axes.bar_label(model, list(readable(rows)["Off by"] + " " + rows["result"]), padding=3, fontsize=8)
        for label, result in zip(labels, rows["result"], strict=True):
            label.set_color(_RESULT_COLOURS.get(result, theme.INK))
        axes.set_yticks(at, rows["quantity"])
        axes.invert_yaxis()
        axes.margins(x=0.18)
        axes.set(title=title, xlabel="TWh")
        theme.legend(axes, {"reference": reference, "model": model})


def _load(shapes: pd.DataFrame, path: Path) -> None:
    unit = "load / its mean"
    seasons = {"October to March": ~shapes.index.month.isin(_SUMMER_MONTHS)}
    seasons["April to September"] = ~seasons["October to March"]
    weeks = {season: shapes[chosen] for season, chosen in seasons.items() if chosen.any()}
    with theme.figure(path, 10, 2.6 * (1 + len(weeks))) as figure:
        by_day, *by_hour = figure.subplots(1 + len(weeks))
        _lines(by_day, shapes.resample("D").mean(), "Electricity load, daily means", unit)
        for axes, (season, hours) in zip(by_hour, weeks.items(), strict=True):
            week = hours.groupby(24 * hours.index.weekday + hours.index.hour).mean().reindex(range(7 * 24))
            _lines(axes, week, f"The mean week, {season}", unit)
            axes.set_xticks(range(0, 7 * 24, 24), _WEEKDAYS, ha="left")
