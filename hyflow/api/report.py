"""A finished run as maps, a page and charts, and two runs side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.io.text import suggest
from hyflow.io.writers import prepare_output, write_csv
from hyflow.report import headline
from hyflow.report.gis import maps
from hyflow.report.gis.run_project import write_styled
from hyflow.report.html.charts import CHARTS
from hyflow.report.html.page import Shown, write_page
from hyflow.report.statistics import RunStatistics
from hyflow.results.folder import LAYERS
from hyflow.results.run import Run, Time, open_run

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PAGE = "report.html"
FORMATS = ("geojson", "csv")
_MARKET = "Owed to the market"


def write_report(run: str | Path | Run, *, start: Time = None, end: Time = None, formats: Sequence[str] = ()) -> Path:
    """Write a run's page, and its results and styles into its GeoPackage. Gives the page's path.

    `start` and `end` choose the period of the layers in time. `formats` may hold `geojson` and `csv`; those that
    the folder has already are renewed too, so that none keeps an earlier run's figures.
    """
    if unknown := [name for name in formats if name not in FORMATS]:
        hint = suggest(unknown[0], FORMATS)
        raise InputError(f"{argument('formats')}: {unknown[0]} is neither {' nor '.join(FORMATS)}.{hint}")
    opened = open_run(run)
    shown = _shown(opened, opened.summary["name"])
    layers = {**shown.layers, **maps.layers_in_time(opened, shown.layers, start, end)}
    write_styled(layers, opened.folder / LAYERS, opened.summary["notes"])
    maps.write_other_formats(
        layers, opened.folder, [*formats, *(name for name in FORMATS if (opened.folder / name).is_dir())]
    )
    write_page([shown], opened.folder / PAGE)
    return opened.folder / PAGE


def _shown(run: Run, title: str) -> Shown:
    statistics = RunStatistics(run)
    return Shown(title, statistics, maps.with_results(statistics))


def compare(
    first: str | Path | Run,
    second: str | Path | Run,
    out: str | Path,
    *,
    without_market: str | Path | Run | None = None,
) -> pd.DataFrame:
    """Two runs side by side: report.html, compare.csv and cells.csv in `out`. Gives the table of compare.csv.

    `without_market` is the second scenario run with `planning.strategy=own_load`. What the second run differs from it
    is owed to market-oriented operation.
    """
    runs = [open_run(source) for source in (first, second)]
    plain = None if without_market is None else RunStatistics(open_run(without_market))
    if plain and plain.run.settings["planning"]["strategy"] != "own_load":
        fix = f"Run the second scenario with {argument('overrides')} planning.strategy=own_load, and name that folder."
        raise InputError(f"{argument('without_market')}: {plain.run.folder} was planned on the market. {fix}")
    lengths = [run.summary["steps"] * run.step_hours for run in (*runs, *([plain.run] if plain else []))]
    if max(lengths) > 1.01 * min(lengths):
        hours = " and ".join(f"{length:,.0f}" for length in lengths)
        raise InputError(f"The runs are {hours} hours long, so their sums do not compare. Run equal periods.")
    titles = next(
        names
        for names in (
            [run.summary["name"] for run in runs],
            [run.folder.resolve().name for run in runs],
            ["first", "second"],
        )
        if len({*names, "Change", _MARKET}) == 4
    )
    folder = prepare_output(Path(out), "compare")
    shown = [_shown(run, title) for run, title in zip(runs, titles, strict=True)]

    def side_by_side(one: pd.Series, other: pd.Series, rule: pd.Series | None) -> pd.DataFrame:
        table = pd.DataFrame({titles[0]: one, titles[1]: other, "Change": other - one}).reindex(
            one.index.union(other.index, False)
        )
        return table if rule is None else table.assign(**{_MARKET: other - rule})

    def sums(statistics: RunStatistics) -> pd.Series:
        return pd.Series(headline.answers(statistics) | headline.balance(statistics.run.summary), dtype=float)

    one, other = (view.statistics for view in shown)
    table = side_by_side(sums(one), sums(other), sums(plain) if plain else None).rename_axis("figure")
    cells = side_by_side(one.cells.stack(), other.cells.stack(), plain.cells.stack() if plain else None)
    write_csv(table, folder / "compare.csv")
    write_csv(cells.rename_axis(["cell", "figure"]), folder / "cells.csv")
    write_page(shown, folder / PAGE, {_MARKET: table[_MARKET].to_dict()} if plain else None)
    return table


def plot(run: str | Path | Run, chart: str = "electricity") -> "Figure":
    """One of the report's charts as a Plotly figure: electricity, price, gas_and_heat, band, congestion or storage."""
    from plotly.graph_objects import Figure

    if chart not in CHARTS:
        raise InputError(f"There is no chart {chart}. Choose one of {', '.join(CHARTS)}.")
    return Figure(CHARTS[chart](open_run(run)))
