"""The plot of a back-test."""

from pathlib import Path

import numpy as np

from hyflow.forecast.past import WEEK
from hyflow.report import theme
from hyflow.studies.forecast.backtests import QUANTILE_COLUMNS, Backtests


def plot_backtests(tests: Backtests, path: Path) -> None:
    """A week from the middle of the test with the default's range, and each model's error by lead."""
    colours = dict(zip(tests.by_model, np.take(theme.PALETTE, [0, 2, 3, 4]), strict=False)) | {"default": theme.ACCENT}
    daily, scores, per_hour = tests.once_a_day(), tests.scores(), tests.history.steps.per_hour
    week = daily.iloc[max(len(daily) - WEEK * per_hour, 0) // 2 :][: WEEK * per_hour].tz_localize(None)
    name = theme.short(tests.history.name)
    with theme.figure(path, 11, 6.5) as figure:
        above, below = figure.subplots(2)
        low, high = week[QUANTILE_COLUMNS[0]], week[QUANTILE_COLUMNS[-1]]
        lines = {
            "actual": above.plot(week["actual"], color=theme.INK, linewidth=1.1, zorder=3)[0],
            "default": above.plot(week["default"], color=theme.ACCENT, linewidth=1.3)[0],
            f"10 to 90 %, which held in {scores['coverage_percent']['default']:.0f} %": above.fill_between(
                week.index, low, high, color=theme.ACCENT, alpha=0.2, linewidth=0
            ),
        }
        if "clear_sky" in week:
            lines["clear sky"] = above.plot(week["clear_sky"], color=theme.MUTED, linewidth=0.8, linestyle=":")[0]
        errors = {}
        for model, test in tests.by_model.items():
            ahead = np.arange(1, len(test.mae_by_lead) + 1) / per_hour
            label = f"{model}: bias {test.bias_percent:+.1f} %"
            errors[label] = below.plot(ahead, test.mae_by_lead, color=colours[model])[0]
        above.set(title="A week, forecast once a day", ylabel=name, xmargin=0)
        below.set(title="Mean absolute error", xlabel="Hours ahead", xticks=[1, 6, 12, 18, 24], ylim=(0, None))
        theme.legend(above, lines)
        theme.legend(below, errors)
