"""A run's charts, as the plain data of Plotly figures."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from hyflow.report import theme
from hyflow.report.labels import Names, label, number
from hyflow.results.carriers import SOURCES, USES, carrier_column
from hyflow.results.run import Run
from hyflow.results.schema import STORE_SEPARATOR
from hyflow.results.summary import described_technologies, generation_by_kind

Chart = dict[str, Any]
Week = tuple[pd.Timestamp, pd.Timestamp]

_MOST_POINTS = 400
_SPANS = ("15min", "30min", "1h", "2h", "3h", "6h", "12h", "1D", "2D", "7D", "30D")

_CARRIER_FLOWS = {
    "made": ("Made", "Made", ""),
    "imported": ("Imported", "Sold", theme.colour("import")),
    "stored": ("From stores", "Into stores", theme.colour("pumped_hydro")),
    "unserved": ("Unserved", "Unserved", theme.ACCENT),
    "burnt": ("Burnt", "Burnt", theme.colour("heat")),
    "fed_in": ("Into the gas grid", "Into the gas grid", theme.colour("gas")),
    "converted": ("Converted", "Converted", theme.colour("battery")),
}
"""The label of each term of a carrier's balance where it supplies and where it takes, and its colour."""

LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": theme.INK},
    "margin": {"l": 60, "r": 10, "t": 36, "b": 30},
    "height": 340,
    "hovermode": "x unified",
    "legend": {"orientation": "h", "y": -0.16, "traceorder": "normal"},
    "plot_bgcolor": "white",
}


def plain_text(name: str) -> str:
    """Plotly reads tags in labels."""
    return escape(name, quote=False)


def span_for(run: Run, steps: int, most_points: int = _MOST_POINTS) -> str:
    """The shortest usual span whose means fit into a chart."""
    least = pd.Timedelta(hours=run.step_hours * max(1, steps / most_points))
    return next((span for span in _SPANS if pd.Timedelta(span) >= least), _SPANS[-1])


def means(run: Run, frame: pd.DataFrame, span: str) -> pd.DataFrame:
    """Over spans of the local clock."""
    return frame.tz_convert(run.timezone).resample(span).mean()


def whole_run_means(run: Run, name: str, span: str) -> pd.DataFrame:
    """Those of a cell's band or of the stores' levels. Over days, the series need not be read."""
    if pd.Timedelta(span) % pd.Timedelta(days=1):
        return means(run, run.series(name), span)
    return run.aggregates(name).means(span)


def times(index: pd.DatetimeIndex) -> list[str]:
    return list(index.strftime("%Y-%m-%d %H:%M"))


def _trace(name: str, values: pd.Series, colour: str, stack: str | None = None, **more: Any) -> dict[str, Any]:
    rounded = [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]
    line = {"color": colour, "width": 0 if stack else 1.4}
    trace = {"type": "scatter", "mode": "lines", "name": plain_text(name), "x": times(values.index), "y": rounded}
    return trace | {"line": line} | ({"stackgroup": stack, "fillcolor": colour} if stack else {}) | more


def _chart(title: str, unit: str, traces: list[dict[str, Any]]) -> Chart:
    axes = {
        "yaxis": {"title": {"text": unit}, "gridcolor": "#e6e9ec", "tickformat": ",~r", "automargin": True},
        "xaxis": {"type": "date"},
    }
    heading = {"title": {"text": title, "x": 0.01, "font": {"size": 14}}, "showlegend": True}
    return {"data": [trace for trace in traces if any(trace["y"])], "layout": LAYOUT | axes | heading}


def _totals(run: Run) -> tuple[pd.DataFrame, str]:
    span = span_for(run, run.summary["steps"])
    return means(run, run.series("totals"), span), f"means over {span.replace('1D', 'a day')}"


def electricity(run: Run) -> Chart:
    totals, spans = _totals(run)
    rows = described_technologies(run.summary)
    kinds, imports = generation_by_kind(totals, rows), totals["net_import_mw"]

    def steadiest_first(kind: str) -> tuple[bool, ...]:
        row = rows[kind]
        return row["role"] != "must_run", row.get("variable", False), row.get("renewable", False)

    traces = [
        _trace(rows[kind]["label"], kinds[kind], rows[kind]["colour"] or theme.colour(kind), "in")
        for kind in sorted(kinds, key=steadiest_first)
    ]
    traces += [
        _trace("Net import", imports.clip(lower=0), theme.colour("import"), "in"),
        _trace("Pumping", -totals["pumping_mw"], theme.colour("pumped_hydro"), "out"),
        _trace("Net export", imports.clip(upper=0), "#d5dae0", "out"),
        _trace("Load and losses", totals["load_mw"] + totals["losses_mw"], theme.INK),
    ]
    return _chart(f"Electricity, {spans}", "MW", traces)


def price(run: Run) -> Chart:
    totals, spans = _totals(run)
    traces = [_trace("Price", totals["electricity_price"], theme.colour("electricity"))]
    if not totals["electricity_price"].equals(reference := totals.get("reference_price", totals["electricity_price"])):
        traces.insert(0, _trace("Reference price", reference, theme.MUTED))
    return _chart(f"Electricity price, {spans}", "EUR/MWh", traces)


def gas_and_heat(run: Run) -> Chart:
    totals, spans = _totals(run)
    traces = [
        _trace("Gas use", totals["gas_use_mw"], theme.colour("gas")),
        _trace("Gas into stores", totals["gas_storage_mw"], theme.colour("gas_storage")),
        _trace("District heat fed in", totals["district_heat_feed_mw"], theme.colour("heat")),
        _trace("District heat taken", totals["district_heat_mw"], theme.colour("heat_storage")),
    ]
    for name, carrier in (("Gas", "gas"), ("District heat", "heat")):
        if (unserved_mw := totals.get(f"unserved_{carrier}_mw")) is not None and unserved_mw.any():
            traces.append(_trace(f"{name} unserved", unserved_mw, theme.ACCENT if carrier == "gas" else theme.MUTED))
    return _chart(f"Gas and district heat, {spans}", "MW", traces)


def carrier_balance(run: Run, carrier: str) -> Chart:
    """Where a gridless carrier comes from, above the axis, and where it goes beside its demand, below."""
    if (row := run.summary.get("carriers", {}).get(carrier)) is None:
        return _chart(plain_text(label(carrier)), "MW", [])
    totals, spans = _totals(run)
    supply_mw = {
        term: totals[carrier_column(carrier, term)] * (1 if term in SOURCES else -1) for term in SOURCES + USES
    }
    demand_mw, traces = -supply_mw.pop("demand"), []
    for term, (name_in, name_out, colour) in _CARRIER_FLOWS.items():
        colour = colour or row["colour"] or theme.colour(carrier)
        traces.append(_trace(name_in, supply_mw[term].round(9).clip(lower=0), colour, "in"))
        traces.append(_trace(name_out, supply_mw[term].round(9).clip(upper=0), colour, "out"))
    return _chart(f"{plain_text(row['label'])}, {spans}", "MW", [*traces, _trace("Demand", demand_mw, theme.INK)])


def band(run: Run) -> Chart:
    totals, spans = _totals(run)
    traces = [
        _trace("Least draw", totals["band_min_mw"], "#9ecae1", showlegend=False),
        _trace("Band", totals["band_max_mw"], "#9ecae1", fill="tonexty", fillcolor="#deebf7"),
        _trace("Flexible devices", totals["flex_mw"], theme.colour("electricity")),
    ]
    return _chart(f"Band of all cells, {spans}", "MW; positive draws", traces)


def congestion(run: Run) -> Chart:
    totals, spans = _totals(run)
    traces = [
        _trace("Cells redispatched", totals["redispatch_mw"], "#e6a800", "all"),
        _trace("Shifted between borders", totals["border_shift_mw"], theme.colour("import"), "all"),
        _trace("Curtailed", totals["curtailed_mw"], theme.ACCENT, "all"),
    ]
    return _chart(f"Congestion management, {spans}", "MW", traces)


def storage(run: Run) -> Chart:
    traces = []
    if "storage_level_mwh" in run.names:
        stores = run.layer("equipment").query("capacity_mwh > 0")
        stores.index = stores["cell"] + STORE_SEPARATOR + stores["device"]
        kinds = stores["technology"]
        levels = whole_run_means(run, "storage_level_mwh", span_for(run, run.summary["steps"])).T.groupby(kinds).sum().T
        capacity = stores["capacity_mwh"].groupby(kinds).sum()
        shares = 100 * levels / capacity
        rows = described_technologies(run.summary)
        for kind, colour in theme.colours(levels).items():
            row = rows.get(kind, {"label": Names(rows).of(kind), "colour": ""})
            name = f"{row['label']}, {number(capacity[kind] / 1e3)} GWh"
            traces.append(_trace(name, shares[kind], row["colour"] or colour))
    return _chart("Storage levels", "% of capacity", traces)


def nodal_prices(run: Run, week: Week) -> Chart:
    """The market price within the range of the nodal prices, and the mean price of heat in the dispatched networks."""
    nodal, market = run.series("nodal_price", *week), run.series("totals", *week, ["electricity_price"])
    prices = pd.DataFrame({"low": nodal.min(axis=1), "high": nodal.max(axis=1), "market": market.iloc[:, 0]})
    prices = means(run, prices, span := span_for(run, len(prices), 200))
    traces = []
    if (prices["high"] - prices["low"]).max() > 0.01:
        traces = [
            _trace("Lowest nodal price", prices["low"], "#9ecae1"),
            _trace("Highest nodal price", prices["high"], "#6baed6", fill="tonexty", fillcolor="#deebf7"),
        ]
    traces.append(_trace("Market price", prices["market"], theme.INK))
    if "heat_price" in run.names:
        heat = run.series("heat_price", *week)
        heat = means(run, heat.loc[:, heat.any()], span).dropna(how="all").median(axis=1)
        traces.append(_trace("District heat, median node", heat, theme.colour("heat")))
    return _chart(f"Prices in the stressed week, means over {span}", "EUR/MWh", traces)


def price_duration(run: Run) -> Chart:
    totals, shares = run.series("totals"), np.linspace(0, 100, 201)
    columns = {"electricity_price": ("Market price", theme.INK)}
    if not totals["electricity_price"].equals(totals.get("reference_price", totals["electricity_price"])):
        columns["reference_price"] = ("Reference price", theme.MUTED)
    traces = [
        {"type": "scatter", "mode": "lines", "name": name, "line": {"color": colour, "width": 1.4}}
        | {"x": shares.tolist(), "y": np.percentile(totals[column], 100 - shares).round(2).tolist()}
        for column, (name, colour) in columns.items()
    ]
    chart = _chart("Share of the run in which the price is exceeded", "EUR/MWh", traces)
    return chart | {"layout": chart["layout"] | {"xaxis": {"ticksuffix": " %"}}}


CHARTS: Mapping[str, Callable[[Run], Chart]] = {
    chart.__name__: chart for chart in (electricity, price, gas_and_heat, band, congestion, storage)
}
