"""All models on one series, and the forecast of the day after it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.forecast.ahead import MODELS, Forecaster
from hyflow.forecast.backtest import NEAR_ZERO, Backtest, backtest
from hyflow.forecast.past import DAY
from hyflow.forecast.quantiles import ERROR_DAYS, SHARES, quantiles
from hyflow.forecast.solar import Solar
from hyflow.model.base import Bools, Floats
from hyflow.studies.forecast.history import History

QUANTILE_COLUMNS = tuple(f"default_q{round(100 * share)}" for share in SHARES)
_MOST_BIAS_PERCENT = 5.0


@dataclass(frozen=True, eq=False)
class Backtests:
    history: History
    by_model: dict[str, Backtest]
    clear_sky: Floats | None
    """[origin, lead], for PV."""

    @property
    def start(self) -> pd.Timestamp:
        return self.history.index(int(self.by_model["default"].origins[0]), 1)[0]

    @property
    def ranged(self) -> Bools:
        """[origin, lead]: where a range is scored. At night that of PV would always hold."""
        if self.clear_sky is None:
            return np.ones(self.by_model["default"].actual.shape, bool)
        return self.clear_sky > NEAR_ZERO * self.clear_sky.mean()

    def scores(self) -> pd.DataFrame:
        rows = {
            name: {
                "mape_percent": test.mape_percent,
                "mae": test.mae_by_lead.mean(),
                "bias": test.bias,
                "bias_percent": test.bias_percent,
                "coverage_percent": 100 * test.inside[self.ranged].mean(),
                "pinball": test.pinball,
            }
            for name, test in self.by_model.items()
        }
        return pd.DataFrame(rows).T.rename_axis("model")

    def once_a_day(self) -> pd.DataFrame:
        """The forecasts from the first midnight and every 24th origin after it, end to end."""
        default = self.by_model["default"]
        skipped = int(np.argmin(self.history.past.clock[default.origins[:DAY]] % DAY))
        columns = {"actual": default.actual} | {name: test.forecast for name, test in self.by_model.items()}
        columns |= dict(zip(QUANTILE_COLUMNS, default.quantiles, strict=True))
        if self.clear_sky is not None:
            columns["clear_sky"] = self.clear_sky
        index = self.history.index(int(default.origins[skipped]), DAY * len(default.origins[skipped::DAY]))
        return pd.DataFrame({name: values[skipped::DAY].ravel() for name, values in columns.items()}, index)

    def notes(self) -> list[str]:
        default, per_hour, notes = self.by_model["default"], self.history.steps.per_hour, []
        targets = default.origins[:, None] * per_hour + np.arange(DAY * per_hour)
        if left_out := len(np.unique(targets[~default.counted])):
            steps = f"{left_out} of {np.ptp(targets) + 1} {'hours' if per_hour == 1 else 'steps'}"
            notes.append(f"The MAPE leaves out {steps}, which are zero or nearly so. The MAE has all.")
        if abs(default.bias_percent) > _MOST_BIAS_PERCENT:
            side = "high" if default.bias > 0 else "low"
            notes.append(f"The default is {abs(default.bias_percent):.0f} % too {side} on average. Do not sum it.")
        return notes


def run_backtests(history: History) -> Backtests:
    past, steps = history.past, history.steps
    tests = {name: backtest(history.model(name), past, steps) for name in MODELS}
    origins, clear_sky = tests["default"].origins, None
    if history.kind == "pv":
        clear_sky = steps.spread(past, origins, Solar(history.sky).clear_sky(past, origins, DAY))
    return Backtests(history, tests, clear_sky)


def next_day(history: History) -> pd.DataFrame:
    """The default model's forecast of the 24 hours after the series, with its quantiles."""
    model, steps, hours = history.model("default"), history.steps, len(history.past.values)
    origins = hours - DAY * np.arange(min(ERROR_DAYS, hours // DAY - 7) + 1)[::-1]
    forecaster = Forecaster(model, history.axis, pattern="price" if steps.is_price else "power")
    forecast = forecaster.rolling(steps.values, origins * steps.per_hour, DAY * steps.per_hour)
    ranges = quantiles(model, history.past, steps, origins, forecast, len(origins) - 1)[:, 0]
    columns = {"default": forecast[-1], **dict(zip(QUANTILE_COLUMNS, ranges, strict=True))}
    return pd.DataFrame(columns, history.index(hours, DAY))
