"""A study's charts, as the plain data of Plotly figures."""

from typing import Any

import numpy as np
import pandas as pd

from hyflow.report import theme
from hyflow.report.html.charts import LAYOUT, Chart, means, plain_text, span_for, times
from hyflow.report.studies.content import StudyChart
from hyflow.results.run import Run

_MOST_POINTS = 1000
_UPRIGHT_LETTERS = 6
"""Bars with longer names lie on their side, so that the names can be read."""


def _in_local_time(run: Run, frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Times without a zone are local. A long series becomes means, which the title must then say."""
    if len(frame) <= _MOST_POINTS:
        return (frame.tz_convert(run.timezone) if frame.index.tz else frame), ""
    steps = (frame.index.max() - frame.index.min()) / pd.Timedelta(hours=run.step_hours)
    span = span_for(run, round(steps), _MOST_POINTS)
    return (means(run, frame, span) if frame.index.tz else frame.resample(span).mean()), f", means over {span}"


def chart_data(run: Run, chart: StudyChart) -> Chart:
    frame, remark = chart.frame.astype(float).replace([np.inf, -np.inf], np.nan), ""
    along: dict[str, Any] = {"automargin": True}
    is_sideways = False
    if isinstance(frame.index, pd.DatetimeIndex):
        frame, remark = _in_local_time(run, frame)
        positions, along["type"] = times(frame.index), "date"
    elif pd.api.types.is_numeric_dtype(frame.index):
        positions, along["title"] = frame.index.tolist(), {"text": plain_text(str(frame.index.name or ""))}
    else:
        names = [str(name) for name in frame.index]
        positions, along["type"] = list(map(plain_text, names)), "category"
        if is_sideways := chart.kind == "bars" and max(map(len, names)) > _UPRIGHT_LETTERS:
            shortened = [plain_text(theme.short(name, 26)) + " " for name in names]
            along |= {"autorange": "reversed", "tickvals": positions, "ticktext": shortened}
    across = {"title": {"text": plain_text(chart.unit)}, "gridcolor": "#e6e9ec", "tickformat": ",~r"}
    first, second = "yx" if is_sideways else "xy"
    traces = []
    for rank, (name, values) in enumerate(frame.items()):
        colour = theme.PALETTE[rank % len(theme.PALETTE)]
        if chart.kind == "bars":
            look = {"type": "bar", "marker": {"color": colour}, "orientation": "h" if is_sideways else "v"}
        else:
            mode = "lines" if len(frame) > 12 else "lines+markers"
            look = {"type": "scatter", "mode": mode, "line": {"color": colour, "width": 1.4}}
        rounded = [float(f"{value:.5g}") for value in values]
        traces.append(look | {"name": plain_text(str(name)), first: positions, second: rounded})
    layout = {f"{first}axis": along, f"{second}axis": across | {"automargin": True}, "hovermode": f"{first} unified"}
    return {"title": chart.title + remark, "data": traces, "layout": LAYOUT | layout | {"showlegend": True}}
