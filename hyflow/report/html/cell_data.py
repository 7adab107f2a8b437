"""What the page shows of one cell: its band, its devices, and their dispatch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, Floats
from hyflow.report import theme
from hyflow.report.html import charts
from hyflow.report.html.packing import packed
from hyflow.report.labels import Names
from hyflow.results.devices import DEMAND
from hyflow.results.run import Run
from hyflow.results.summary import described_technologies

_CELL_SERIES = ("exchange_mw", "flex_mw", "band_min_mw", "band_max_mw")
_POINTS_OF_ALL_CELLS = 160_000
"""The most points in one view of one series. It keeps the page of two Austrian years under 15 MB."""
_CARRIERS = {ELECTRICITY: "Electricity", DISTRICT_HEAT: "District heat", "heat": "Heat in buildings"}
_MOST_DEVICES = 10
"""In one chart. The smaller ones are drawn as one."""
_DEMAND_COLOUR = "#c9d1d9"
_COLUMNS = {
    "earnings_eur": "Earnings (EUR)",
    "redispatch_cost_eur": "Lost to redispatch (EUR)",
    "max_mw": "MW",
    "capacity_mwh": "MWh",
    "full_load_hours": "Full-load hours",
    "full_cycles": "Full cycles",
}


def _view(title: str, frames: list[pd.DataFrame]) -> dict[str, Any]:
    values = np.stack([frame.to_numpy(float).T for frame in frames], axis=1)
    return {"title": title, "times": charts.times(frames[0].index)} | packed(values.reshape(-1, values.shape[-1]))


def cell_views(run: Run, names: list[str], week: charts.Week) -> list[dict[str, Any]]:
    """The whole run; and for a long one, the stressed week in more detail. Rows are [cell · series]."""
    points, (start, end) = min(700, _POINTS_OF_ALL_CELLS // len(names)), week
    week_steps = round((end - start) / pd.Timedelta(hours=run.step_hours))
    whole_span, week_span = (charts.span_for(run, steps, points) for steps in (run.summary["steps"], week_steps))
    whole, views = [charts.whole_run_means(run, name, whole_span)[names] for name in _CELL_SERIES], []
    if week_span != whole_span:
        in_week = [charts.means(run, run.series(name, start, end)[names], week_span) for name in _CELL_SERIES]
        views.append(_view(f"Band in the stressed week, means over {week_span}", in_week))
    return [*views, _view(f"Band in the whole run, means over {whole_span.replace('1D', 'a day')}", whole)]


def _short(value: float, digits: int) -> float | int | None:
    return None if np.isnan(value) else round(value) if abs(value) >= 100 or not value else round(value, digits)


def device_table(run: Run, equipment: pd.DataFrame) -> dict[str, Any]:
    """Each cell's devices, best earners first. A run without devices.csv has only their sizes."""
    names = Names(described_technologies(run.summary))
    table = run.devices.sort_values("earnings_eur", ascending=False, kind="stable") if run.has_devices else equipment
    columns = [column for column in _COLUMNS if column in table]
    digits = [2 if column.endswith("_eur") else 4 if column.endswith(("_mw", "_mwh")) else 1 for column in columns]
    technologies = {name: position for position, name in enumerate(table["technology"].unique())}
    rows: dict[str, list[list[Any]]] = {}
    for cell, device, technology, *values in table[["cell", "device", "technology", *columns]].itertuples(index=False):
        rows.setdefault(cell, []).append([names.of(device), technologies[technology], *map(_short, values, digits)])
    return {
        "head": [_COLUMNS[column] for column in columns],
        "technologies": list(map(names.of, technologies)),
        "rows": list(rows.items()),
    }


def dispatch(run: Run, span: str) -> dict[str, Any]:
    """What each device draws in the stressed week. `charts` has [carrier, first row, rows] for each cell's charts."""
    technologies = described_technologies(run.summary)
    names, of_device = Names(technologies), run.devices.set_index(["cell", "device"])["technology"].to_dict()
    week = charts.means(run, run.device_week, span)
    draws_mw = week.to_numpy(float).T
    members: dict[tuple[str, str], list[tuple[int, str]]] = {}
    for row, (cell, device, carrier) in enumerate(week.columns):
        members.setdefault((cell, carrier), []).append((row, device))
    colours = {name: technologies.get(name, {}).get("colour") or theme.colour(name) for name in set(of_device.values())}
    colours |= {DEMAND: _DEMAND_COLOUR, "wood_boiler": theme.colour("biomass")}
    sizes, styles = np.abs(draws_mw).sum(axis=1), []
    rows: list[Floats] = []
    of_cells: dict[str, list[tuple[str, int, int]]] = {}
    for (cell, carrier), devices in members.items():
        devices.sort(key=lambda member: -sizes[member[0]])
        shown = devices if len(devices) <= _MOST_DEVICES else devices[: _MOST_DEVICES - 1]
        first = len(rows)
        rows += [draws_mw[row] for row, _ in shown]
        styles += [(names.of(device), colours[of_device[cell, device]]) for _, device in shown]
        if rest := [row for row, _ in devices[len(shown) :]]:
            rows.append(draws_mw[rest].sum(axis=0))
            styles.append((f"{len(rest)} smaller devices", theme.MUTED))
        of_cells.setdefault(cell, []).append((_CARRIERS[carrier], first, len(rows) - first))
    distinct = {style: position for position, style in enumerate(dict.fromkeys(styles))}
    return {
        "times": charts.times(week.index),
        "charts": list(of_cells.items()),
        "styles": list(distinct),
        "styleOfRow": [distinct[style] for style in styles],
    } | packed(np.reshape(rows, (len(rows), len(week))), width=1)


def run_data(run: Run, layers: Mapping[str, pd.DataFrame], fields: list[str], week: charts.Week) -> dict[str, Any]:
    cells = layers["cells"]
    return {
        "names": list(cells["name"]),
        "figures": {field: [float(f"{value:.6g}") for value in cells[field].round(9)] for field in fields},
        "devices": device_table(run, layers["equipment"]),
        "views": cell_views(run, list(cells["name"]), week),
    }
