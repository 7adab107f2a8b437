"""report.html: one offline page for a run, or for two side by side."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from importlib.resources import files
from itertools import islice
from pathlib import Path
from string import Template

import pandas as pd
import yaml
from plotly.offline import get_plotlyjs

from hyflow.io.text import some
from hyflow.report import headline
from hyflow.report.gis.drawings import drawing_notes
from hyflow.report.html import blocks, cell_data, charts, map_data
from hyflow.report.html.sankey import sankey
from hyflow.report.labels import Names, label, number
from hyflow.report.statistics import RunStatistics
from hyflow.results.audit import LIBRARIES, QUANTITIES, audit_warnings, local_time
from hyflow.results.summary import described_technologies

_WORST_BRANCHES = 15
_SCRIPTS = ("common.js", "charts.js", "cell.js", "map.js", "page.js")
Column = Mapping[str, float | None]


@dataclass(frozen=True, eq=False)
class Shown:
    """A run as a page shows it."""

    title: str
    statistics: RunStatistics
    layers: Mapping[str, pd.DataFrame]


def _change(first: float | None, second: float | None) -> str:
    return "" if first is None or second is None else number(second - first, signed=True)


def _side_by_side(runs: Sequence[Shown], columns: Sequence[Column], more: Mapping[str, Column] | None = None) -> str:
    rows = []
    for key in dict.fromkeys(key for column in columns for key in column):
        values = [column.get(key) for column in columns]
        changes = [_change(*values)] if len(values) == 2 else []
        rows.append(
            [key, *map(number, values), *changes, *(number(extra.get(key), True) for extra in (more or {}).values())]
        )
    return blocks.table(["", *(shown.title for shown in runs), *["Change"] * (len(runs) - 1), *(more or {})], rows)


def _tiles(columns: Sequence[Column]) -> str:
    return "".join(
        f"<div><b>{' → '.join(number(column[key]) for column in columns)}</b><span>{escape(key)}</span></div>"
        for key in headline.LEADING
    )


def _introduction(shown: Shown, named: bool) -> str:
    summary = shown.statistics.run.summary
    name = f"<b>{escape(shown.title)}</b>: " if named else ""
    lines = [f"<p>{name}{blocks.extent(summary)}.</p>"]
    warnings = [blocks.MADE_UP] if summary["made_up"] else []
    warnings += audit_warnings(summary)
    warnings += [f"{label(key)}: {some(names, 6)}." for key, names in summary["problems"].items()]
    return "".join(lines + [f'<p class="warning">{escape(text)}</p>' for text in warnings])


def _worst_branches(shown: Shown) -> str:
    table = shown.statistics.branches
    if table.empty:
        return "<p>No power flow was calculated.</p>"
    worst = table.sort_values(["overloaded_hours", "congested_hours", "max_loading_percent"], ascending=False)
    rows = (
        [name, *(value if isinstance(value, str) else number(value) for value in values)]
        for name, *values in worst.head(_WORST_BRANCHES).itertuples()
    )
    return blocks.table(["Line or transformer", *map(label, table.columns)], rows)


def _redispatch(shown: Shown) -> str:
    if not (figures := shown.statistics.run.summary.get("redispatch", {})).get("by_branch"):
        return "<p>No redispatch is recorded for any line or transformer.</p>"
    causes = {
        "All causes": figures,
        **{f"All at {kv} kV": row for kv, row in figures["by_voltage_kv"].items()},
        **dict(islice(figures["by_branch"].items(), _WORST_BRANCHES)),
    }
    keys = list(next(iter(figures["by_branch"].values())))
    rows = ([cause, *(number(round(row[key], 3)) for key in keys)] for cause, row in causes.items())
    days = f"<p>Days with redispatch for the transmission grid: {figures['transmission_days']}.</p>"
    return blocks.table(["Caused by", *map(label, keys)], rows) + days


def _cut_off(shown: Shown) -> str:
    if not (outages := shown.statistics.run.summary.get("cut_off_by_outage")):
        return ""
    table = blocks.table(["Circuit", "Buses"], ([name, some(buses, 12)] for name, buses in outages.items()), "text")
    return f"<details><summary>Single circuits whose loss cuts buses off ({len(outages)})</summary>{table}</details>"


def _audit(shown: Shown) -> str:
    if not (steps := shown.statistics.run.summary.get("audit")):
        return "<p>No step of this run was solved again.</p>"
    rows = (
        [
            f"{label(step['grid'])}, {local_time(step)}: {step['chosen_for']}",
            LIBRARIES[step["grid"]] + ("" if step["solved"] else " found no flow"),
            *(number(step["errors"][key]) if key in step["errors"] else "" for key in QUANTITIES),
        ]
        for step in steps
    )
    head = ["Step", "Solved by", *(f"{label(quantity.name)} ({quantity.unit})" for quantity in QUANTITIES.values())]
    return blocks.table(
        head, [*rows, ["A warning above", "", *(number(quantity.limit) for quantity in QUANTITIES.values())]]
    )


def _notes(shown: Shown) -> str:
    topics: dict[str, list[str]] = {}
    names = Names(described_technologies(shown.statistics.run.summary))
    for note in shown.statistics.run.summary["notes"]:
        topics.setdefault(note["topic"], []).append(f"<li>{escape(names.in_text(note['text']))}</li>")
    folded = [(f"{label(topic)} ({len(items)})", f"<ul>{''.join(items)}</ul>") for topic, items in topics.items()]
    settings = yaml.safe_dump(shown.statistics.run.settings, allow_unicode=True, sort_keys=False)
    folded.append(("Every setting", f"<pre>{escape(settings)}</pre>"))
    return "".join(f"<details><summary>{escape(title)}</summary>{content}</details>" for title, content in folded)


def _for_each(runs: Sequence[Shown], contents: Iterable[str]) -> str:
    titles = [f"<h3>{escape(shown.title)}</h3>" * (len(runs) > 1) for shown in runs]
    return "".join(title + content for title, content in zip(titles, contents, strict=True))


def _data(runs: Sequence[Shown]) -> str:
    fields, last = list(runs[0].statistics.cells), runs[-1]
    carriers = dict.fromkeys(name for shown in runs for name in shown.statistics.run.summary.get("carriers", {}))
    drawn = list(charts.CHARTS.values())
    drawn += [partial(charts.carrier_balance, carrier=name) for name in carriers]
    opened = [shown.statistics.run for shown in runs]
    weeks = [map_data.stressed_week(run) for run in opened]
    data = {
        "layout": charts.LAYOUT,
        "fields": {field: label(field) for field in fields},
        "shapes": map_data.cell_shapes(last.layers["cells"]),
        "cities": map_data.cities(last.layers["municipalities"]),
        "grids": map_data.grids(last.layers),
        "runs": [
            {"title": shown.title} | cell_data.run_data(run, shown.layers, fields, week)
            for shown, run, week in zip(runs, opened, weeks, strict=True)
        ],
        "charts": [list(map(chart, opened)) for chart in drawn],
        "prices": [list(map(charts.nodal_prices, opened, weeks)), list(map(charts.price_duration, opened))],
        "sankeys": list(map(sankey, opened)),
    }
    if len(runs) == 1:  # two Austrian years would pass 15 MB with these
        data["frames"] = map_data.frames(opened[0], last.layers, weeks[0])
        if opened[0].has_devices:
            data["dispatch"] = cell_data.dispatch(opened[0], map_data.week_span(opened[0], weeks[0]))
    return blocks.script_data(data)


def write_page(runs: Sequence[Shown], path: Path, more: Mapping[str, Column] | None = None) -> None:
    """Write the page for one run or two. `more` holds further columns for the table of answers."""
    assets = files("hyflow.report.html") / "assets"
    answers, summaries = (
        [headline.answers(shown.statistics) for shown in runs],
        [shown.statistics.run.summary for shown in runs],
    )
    page = Template((assets / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(" against ".join(shown.title for shown in runs)),
        introduction="".join(_introduction(shown, len(runs) > 1) for shown in runs),
        tiles=_tiles(answers),
        about_map=blocks.paragraphs(drawing_notes(summaries[-1]["notes"]), "small"),
        answers=_side_by_side(runs, answers, more),
        balance=_side_by_side(runs, [headline.balance(summary) for summary in summaries]),
        redispatch=_for_each(runs, map(_redispatch, runs)),
        branches=_for_each(runs, (_worst_branches(shown) + _cut_off(shown) for shown in runs)),
        checks=_side_by_side(runs, [headline.checks(summary) for summary in summaries]),
        audit=_for_each(runs, map(_audit, runs)),
        notes=_for_each(runs, map(_notes, runs)),
        sources=blocks.sources(summaries),
        versions=escape(", ".join(f"{name} {version}" for name, version in summaries[-1]["versions"].items())),
        data=_data(runs),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
        script="\n".join((assets / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    )
    path.write_text(page, encoding="utf-8")
