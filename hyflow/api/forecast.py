"""Back-tests of the forecasts on a user's series."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hyflow.errors import argument
from hyflow.io.overrides import merged, parse_override
from hyflow.io.writers import prepare_output, write_csv, write_json
from hyflow.io.yaml_files import validate
from hyflow.report.plots.forecast import plot_backtests
from hyflow.settings.forecast import ForecastSeries
from hyflow.studies.forecast.backtests import next_day, run_backtests
from hyflow.studies.forecast.history import read_history


@dataclass(frozen=True, eq=False)
class ForecastStudy:
    scores: pd.DataFrame
    """A row a model: mape_percent, bias_percent and coverage_percent; mae, bias and pinball in the series' unit."""
    next_day: pd.Series
    """The default model's forecast of the 24 hours after the series."""
    notes: tuple[str, ...]
    next_day_quantiles: pd.DataFrame
    """Its columns are q10, q50 and q90."""
    kind: str
    """`load`, `price` or `pv`."""


def backtest_forecasts(
    file: str | Path,
    out: str | Path,
    *,
    column: str | None = None,
    country: str = "AT",
    overrides: Sequence[str] = (),
    plots: bool = True,
) -> ForecastStudy:
    """Train each model on the first half of a series, and forecast 24 hours from every hour of the second.

    `overrides` say how the file is read, such as `timezone=UTC`, and set `kind`, `step`, `location` and `weather`.
    `country` gives the public holidays.
    """
    options: dict[str, object] = {"file": str(file), "column": column}
    for override in overrides:
        options = merged(options, parse_override(override))
    history = read_history(validate(ForecastSeries, options, argument("overrides")), country)
    folder = prepare_output(Path(out), "forecast")
    tested, ahead = run_backtests(history), next_day(history)
    scores, daily, notes = tested.scores(), tested.once_a_day(), (*history.notes, *tested.notes())
    write_csv(daily, folder / "forecasts.csv")
    write_csv(ahead, folder / "next_day.csv")
    summary = {
        "column": history.name,
        "kind": history.kind,
        "step_hours": history.axis.step_hours,
        "tested_from": tested.start,
        **scores.to_dict(),
        "notes": list(notes),
    }
    write_json(summary, folder / "summary.json")
    if plots:
        plot_backtests(tested, folder / "forecast.png")
    quantiles = ahead.drop(columns="default").rename(columns=lambda name: name.removeprefix("default_"))
    return ForecastStudy(scores, ahead["default"], notes, quantiles, history.kind)
