"""Plots of a hub study: each carrier's dispatch with its price, the stores' levels, the band, two studies together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from hyflow.model.base import Floats
from hyflow.report import theme
from hyflow.studies.hub.study import HubStudy
from hyflow.units import format_hours

_MOST_PANELS = 8
_MOST_LAYERS = 10
_MOST_POINTS = 800
_LEAST_PRICE_SPAN = 0.3
"""The least span of a price axis as a share of the price, so that a few cents do not fill the panel."""
_GRID, _UNSERVED, _REST = "import / export", "unserved load", "other devices"


@dataclass(frozen=True)
class _Painter:
    """Draws one study's panels. Each gives its legend entries. Long periods are drawn as means of several steps."""

    study: HubStudy
    colours: Mapping[str, str]
    prefix: str

    @property
    def _factor(self) -> float:
        return 1e3 if self.prefix == "k" else 1.0

    @property
    def _cuts(self) -> np.ndarray:
        settings = self.study.case.settings
        size = ceil(settings.steps / _MOST_POINTS)
        if size * settings.step > 3:
            size = ceil(
                ceil(size * settings.step / 24) * 24 / settings.step
            )  # whole days, so that no daily rhythm beats
        return np.append(np.arange(0, settings.steps, size), settings.steps)

    def _times(self, steps: np.ndarray) -> Any:
        case = self.study.case
        hours = steps * case.settings.step
        return hours if case.start is None else (case.start + pd.to_timedelta(hours, "h")).tz_convert(None).to_numpy()

    def _stepped(self, values: Floats) -> Floats:
        means = np.add.reduceat(values, self._cuts[:-1]) / np.diff(self._cuts)
        return np.append(means, means[-1])

    def _line(self, axes: Axes, values: Floats, **style: Any) -> Any:
        return axes.step(self._times(self._cuts), self._stepped(values), where="post", **style)[0]

    def _area(self, axes: Axes, low: Floats, high: Floats, **style: Any) -> Any:
        low, high = (self._stepped(edge) * self._factor for edge in (low, high))
        return axes.fill_between(self._times(self._cuts), low, high, step="post", linewidth=0, **style)

    def _stack(self, axes: Axes, layers: Mapping[str, Floats], colours: Mapping[str, str]) -> dict[str, Any]:
        """Positive parts upwards from zero, negative parts downwards."""
        entries, bases = {}, [np.zeros(self.study.case.settings.steps)] * 2
        for name, values in layers.items():
            for side, part in enumerate((np.maximum(values, 0), np.minimum(values, 0))):
                if np.abs(part).max() > 1e-9:
                    entries[name] = self._area(axes, bases[side], bases[side] + part, color=colours[name])
                    bases[side] = bases[side] + part
        axes.axhline(0, color=theme.MUTED, linewidth=0.6)
        return entries

    def time_axis(self, axes: Axes) -> None:
        case = self.study.case
        axes.set_xlim(*self._times(np.array([0, case.settings.steps])))
        label = "hours from the start"
        if case.start is not None:
            locator = AutoDateLocator(tz=case.start.tz, minticks=3, maxticks=8)
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=case.start.tz))
            label = "local time"
        size = self._cuts[1]
        axes.set_xlabel(label + (f" (means over {format_hours(size * case.settings.step)})" if size > 1 else ""))

    def carrier(self, axes: Axes, name: str) -> tuple[dict[str, Any], Axes | None]:
        """Supply above zero, use below; and the axes of the price, if that changes."""
        axes.set(title=theme.short(name), ylabel=f"{self.prefix}W (supply +, use −)")
        if (balance := self.study.balances.get(name)) is None:
            return {}, None
        layers = _largest({device: -draw for device, draw in balance.draws_mw.items()})
        entries = self._stack(axes, layers | {_GRID: balance.exchange_mw, _UNSERVED: balance.unserved_mw}, self.colours)
        entries["residual load"] = self._line(axes, balance.load_mw * self._factor, color=theme.INK)
        if all(np.ptp(price) == 0 for price in balance.prices.values()):
            prices = [f"{key.replace('_', ' ')} {price[0]:g} EUR/MWh" for key, price in balance.prices.items()]
            axes.set_title(", ".join(prices) or "no grid connection", loc="right", weight="normal", fontsize=9)
            return entries, None
        twin = axes.twinx()
        twin.grid(False)
        twin.set_ylabel("EUR/MWh", color=theme.ACCENT)
        for (key, price), dashes in zip(balance.prices.items(), ("--", ":"), strict=False):
            entries[key.replace("_", " ")] = self._line(
                twin, price, color=theme.ACCENT, linestyle=dashes, linewidth=1.1
            )
        low, high = twin.get_ylim()
        margin = max(_LEAST_PRICE_SPAN * abs(high) - (high - low), 0) / 2
        twin.set_ylim(low - margin, high + margin)
        return entries, twin

    def level(self, axes: Axes, name: str) -> None:
        store, steps = self.study.case.settings.storages[name], self.study.case.settings.steps
        level = np.append(store.initial_level, self.study.levels_mwh[name]) * self._factor
        times = self._times(np.arange(steps + 1))
        axes.fill_between(times, level, color=self.colours[name], alpha=0.3, linewidth=0)
        entries = {"level": axes.plot(times, level, color=self.colours[name])[0]}
        for key, dashes in (("capacity", "--"), ("min_level", ":")):
            if (limit := np.zeros(steps) + getattr(store, key)).any():
                entries[key] = self._line(axes, limit * self._factor, color=theme.MUTED, linestyle=dashes)
        axes.set(title=theme.short(name), ylabel=f"{self.prefix}Wh", ylim=(0, None))
        if (sizing := self.study.sizing) is not None and (units := sizing.units.get(name)) is not None:
            axes.set_title(f"{units:.4g} units" if units else "not built", loc="right", weight="normal", fontsize=9)
        theme.legend(axes, entries)

    def band(self, axes: Axes) -> dict[str, Any]:
        flex = self.study.flexibility
        entries = {"band": self._area(axes, flex.lower.power_mw, flex.upper.power_mw, color="#cfe3f1")}
        for hours, colour in ((1.0, theme.PALETTE[0]), (4.0, theme.PALETTE[1])):
            for edge in (flex.lower, flex.upper):
                steps, held = np.flatnonzero(edge.examined), edge.held_mw[hours] * self._factor
                if edge.examined.all():
                    line = self._line(axes, held, color=colour, linewidth=1.1)
                else:
                    line = axes.plot(self._times(steps), held[steps], ".", color=colour, markersize=3)[0]
                entries[f"can be held for {format_hours(hours)}"] = line
        entries["as operated"] = self._line(axes, flex.flex_mw * self._factor, color=theme.INK)
        axes.set(title="Flexibility band", ylabel=f"{self.prefix}W (draw +, feed −)")
        return entries

    def band_details(self, upper: Axes, lower: Axes, reactive: Axes) -> None:
        flex = self.study.flexibility
        for axes, edge, side in ((upper, flex.upper, "Upper"), (lower, flex.lower, "Lower")):
            entries = self._stack(axes, _largest(edge.by_technology_mw), theme.colours([_REST, *edge.by_technology_mw]))
            entries["edge"] = self._line(axes, edge.power_mw * self._factor, color=theme.INK)
            axes.set(title=f"{side} edge by technology", ylabel=f"{self.prefix}W")
            theme.legend(axes, entries)
        entries = {"as operated": self._area(reactive, *flex.reactive_mvar, color="#cfe3f1")}
        if np.allclose(*flex.reactive_mvar):  # fixed power factors leave no area to see
            entries["as operated"] = self._line(reactive, flex.reactive_mvar[0] * self._factor, color=theme.INK)
        for edge, side, colour in ((flex.upper, "upper", theme.PALETTE[0]), (flex.lower, "lower", theme.PALETTE[1])):
            for limit in edge.reactive_mvar:
                entries[f"at the {side} edge"] = self._line(reactive, limit * self._factor, color=colour, linewidth=1)
        reactive.set(title="Reactive range (positive is inductive)", ylabel=f"{self.prefix}var")
        theme.legend(reactive, entries)


def _largest(layers: Mapping[str, Floats]) -> dict[str, Floats]:
    small = sorted(layers, key=lambda name: -np.abs(layers[name]).sum())[_MOST_LAYERS:]
    rest = {_REST: np.sum([layers[name] for name in small], axis=0)} if small else {}
    return {name: values for name, values in layers.items() if name not in small} | rest


def _painters(studies: Sequence[HubStudy]) -> list[_Painter]:
    """A painter for each study, all with the same colours and units."""
    labels = {name: f"{name} {device.technology}" for study in studies for name, device in study.case.devices.items()}
    labels |= {name: name for study in studies for name in study.case.settings.appliances}
    by_label = theme.colours(labels.values())
    colours = {name: by_label[label] for name, label in labels.items()}
    colours |= {_GRID: theme.colour("grid"), _UNSERVED: theme.colour("unserved"), _REST: theme.colour("other")}
    balances = [balance for study in studies for balance in study.balances.values()]
    peak_mw = max(np.abs([balance.load_mw, *balance.draws_mw.values()]).max() for balance in balances)
    return [_Painter(study, colours, "k" if peak_mw < 0.5 else "M") for study in studies]


def _heading(study: HubStudy, panels: int = 0) -> str:
    cost = study.summary["cost_eur"]
    more = f" (the first {_MOST_PANELS} of {panels} panels)" if panels > _MOST_PANELS else ""
    return f"{theme.short(study.case.name, 50)}: cost {cost:,.{0 if abs(cost) >= 1000 else 2}f} EUR{more}"


def _legend(axes: Axes, entries: Mapping[str, Any]) -> None:
    """Draw the legend to the right of a price axis's labels."""
    theme.legend(axes, entries)
    axes.get_legend().set_bbox_to_anchor((1.1, 1.0))  # type: ignore[union-attr]


def plot_dispatch(study: HubStudy, path: Path) -> None:
    (painter,), names = _painters([study]), list(study.balances)[:_MOST_PANELS]
    with theme.figure(path, 10, 0.8 + 2.4 * len(names)) as figure:
        figure.suptitle(_heading(study, len(study.balances)))
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            _legend(axes, painter.carrier(axes, name)[0])
        painter.time_axis(panels[-1])


def plot_levels(study: HubStudy, path: Path) -> None:
    (painter,), names = _painters([study]), list(study.levels_mwh)[:_MOST_PANELS]
    with theme.figure(path, 10, 0.9 + 1.8 * len(names)) as figure:
        figure.suptitle(_heading(study, len(study.levels_mwh)))
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            painter.level(axes, name)
        painter.time_axis(panels[-1])


def plot_band(study: HubStudy, path: Path) -> None:
    (painter,) = _painters([study])
    with theme.figure(path, 10, 9) as figure:
        figure.suptitle(_heading(study))
        panels = figure.subplots(4, sharex=True, height_ratios=(3, 2, 2, 2))
        theme.legend(panels[0], painter.band(panels[0]))
        painter.band_details(*panels[1:])
        painter.time_axis(panels[-1])


def plot_side_by_side(first: HubStudy, second: HubStudy, path: Path) -> None:
    """A column for each study, on the same scales."""
    painters, carriers = _painters([first, second]), list(first.balances | second.balances)
    names = carriers[:_MOST_PANELS]
    with theme.figure(path, 14, 3.2 + 2.4 * len(names)) as figure:
        panels = figure.subplots(len(names) + 1, 2, sharex="col", sharey="row", squeeze=False)
        for row, name in zip(panels, names, strict=False):
            (left, left_price), (right, right_price) = (
                painter.carrier(axes, name) for painter, axes in zip(painters, row, strict=True)
            )
            if left_price is not None and right_price is not None:
                limits = (*left_price.get_ylim(), *right_price.get_ylim())
                for price in (left_price, right_price):
                    price.set_ylim(min(limits), max(limits))
            _legend(row[1], left | right)
        for painter, column in zip(painters, panels.T, strict=True):
            entries = painter.band(column[-1])
            painter.time_axis(column[-1])
            heading = _heading(painter.study, len(carriers))
            column[0].annotate(heading, (0.5, 1.16), xycoords="axes fraction", ha="center", fontsize=11)
        _legend(panels[-1, 1], entries)
