"""A study's report.html: one offline page."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from urllib.parse import quote

import pandas as pd
from plotly.offline import get_plotlyjs

from hyflow.report.gis.scales import value_text
from hyflow.report.html import blocks
from hyflow.report.studies.chart_data import chart_data
from hyflow.report.studies.content import StudyPage, StudyTable
from hyflow.report.studies.map_data import map_data
from hyflow.report.studies.pictures import Background, Picture
from hyflow.report.studies.values import as_text
from hyflow.results.run import Run

_FIRST_ROWS = 20
_HOW_TO_ZOOM = (
    "Point at a shape or tap it for its values. Zoom with a double click, Ctrl and the wheel, or two fingers."
)


def _tile(label: str, value: float | str | None, unit: str, timezone: str) -> str:
    text = as_text(value, timezone) or value_text(None)
    unit = unit if any(letter.isdigit() for letter in text) else ""
    return f"<div><b>{escape(text)} <small>{escape(unit)}</small></b><span>{escape(label)}</span></div>"


def _table(table: StudyTable, timezone: str) -> str:
    frame, heading = table.frame, f"<h2>{escape(table.title)}</h2>"
    if frame.empty:
        return f"{heading}<p>None.</p>"
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    shown = frame.head(_FIRST_ROWS) if table.csv else frame
    rows = ([as_text(value, timezone) for value in row] for row in shown.itertuples(index=False))
    words = [rank for rank, kind in enumerate(frame.dtypes, 1) if not pd.api.types.is_numeric_dtype(kind)]
    content = f'<div class="rows" data-words="{words}">{blocks.table(list(frame.columns), rows)}</div>'
    if not table.csv:
        return heading + content
    link = f'<a href="./{quote(table.csv)}">{escape(table.csv)}</a>'
    rest = f"The first {len(shown)} of {len(frame):,} rows. All are" if len(shown) < len(frame) else "Also"
    return f'{heading}{content}<p class="small">{rest} in {link}.</p>'


def _maps(region: Background, pictures: Sequence[Picture], project: str) -> str:
    holders = "".join(f'<h2>{escape(picture.title)}</h2><div class="picture"></div>' for picture in pictures)
    about = [*region.drawing_notes, f"{_HOW_TO_ZOOM} For QGIS, {project} has the same layers."]
    return holders and holders + blocks.paragraphs(about, "small")


def _notes(page: StudyPage) -> str:
    items = "".join(f"<li>{escape(note if isinstance(note, str) else note.text)}</li>" for note in page.notes)
    return items and f"<h2>Method and assumptions</h2><ul>{items}</ul>"


def study_html(run: Run, page: StudyPage, region: Background, pictures: Sequence[Picture], project: str) -> str:
    """Plotly is most of a page's weight, so it comes along only if there are charts."""

    def asset(package: str, name: str) -> str:
        return (files(f"hyflow.report.{package}") / "assets" / name).read_text(encoding="utf-8")

    summary = run.summary
    charts = [chart_data(run, chart) for chart in page.charts if not chart.frame.empty]
    scripts = [("html", "common.js"), ("html", "charts.js"), ("studies", "map.js"), ("studies", "page.js")]
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    return Template(asset("studies", "page.html")).substitute(
        title=escape(page.title),
        run=escape(f"On the run {summary['name']}: {blocks.extent(summary)}."),
        warnings=blocks.paragraphs([*[blocks.MADE_UP] * summary["made_up"], *page.warnings], "warning"),
        answer=blocks.paragraphs(page.lines, "answer"),
        tiles="".join(_tile(*figure, run.timezone) for figure in page.figures),
        maps=_maps(region, pictures, project),
        charts='<h2>Charts</h2><div id="charts" class="columns"></div>' * bool(charts),
        tables="".join(_table(table, run.timezone) for table in page.tables),
        notes=_notes(page),
        sources=blocks.sources([summary]),
        versions=escape(f"The run was made with {versions}." + " Charts by plotly.js (MIT)." * bool(charts)),
        data=blocks.script_data({"runs": [], "charts": charts} | map_data(region, pictures, run.timezone)),
        style=asset("html", "page.css") + asset("studies", "page.css"),
        plotly=get_plotlyjs() if charts else "",
        script="\n".join(asset(*script) for script in scripts),
    )
