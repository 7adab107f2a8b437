"""The figures of docs/validation/hydro.md that `hyflow hydro backtest` does not print. Needs the real data.

For each shipped plant and year: the CPU time of a year's backward pass, and what the dynamic programme loses against
the linear one when nothing is uncertain. Then the errors of the price model, beside those of a model that takes the
whole record as one regime and a day's surprise as one shift. Last, where kaunertal loses: what it earns in 2023 if it
is told each month's mean price in advance, or if the water left counts at that year's prices, and in its shipped years
without the regime.

    python benchmarks/hydro_plants.py [plants|prices|months|end|regime]
"""

import sys
import time
from datetime import date
from unittest.mock import patch

import numpy as np
import pandas as pd

from hyflow.io.shipped import shipped_names
from hyflow.settings.hydro import load_plant
from hyflow.studies.hydro import backtest
from hyflow.studies.hydro.backtest import run_trial
from hyflow.studies.hydro.bidding.forward import operate_with_foresight
from hyflow.studies.hydro.days import Days
from hyflow.studies.hydro.planner import calibrate, split_horizon, terminal_values
from hyflow.studies.hydro.plant import RecordedPlant, read_site
from hyflow.studies.hydro.processes import prices as price_process
from hyflow.studies.hydro.processes.outlook import outlook_of
from hyflow.studies.hydro.processes.prices import PriceProcess, fit_long_run_prices
from hyflow.studies.hydro.values.choice import plant_values
from hyflow.studies.hydro.values.linear import best_operation
from hyflow.studies.hydro.values.terminal_value import TerminalValues, flat_values

YEARS = (2016, 2017)
AUSTRIA_2023 = [
    "price=",
    "price={file: data:prices/smard-2023.csv, column: Österreich}",
    "earlier_price={file: data:prices/smard-2019.csv, column: Österreich}",
    "inflow_lag_years=2",
]


def measure(site: RecordedPlant, year: int) -> str:
    first, stop = date(year, 1, 1), date(year + 1, 1, 1)
    cascade, records, level = split_horizon(site.cascade(first, stop))[0], site.records(first), site.initial_hm3
    past, actual = records[: site.days.position(first)], records[site.days.position(first) : site.days.position(stop)]
    planner = calibrate(past)
    end = flat_values(cascade, planner.prices.level)

    linear = best_operation(cascade, actual.price, actual.inflow_hm3, level, end)
    dynamic = operate_with_foresight(cascade, actual.price, actual.inflow_hm3, level, end)
    start = time.process_time()
    plant_values(cascade, outlook_of(cascade.days, planner.prices, planner.inflows), end, level)
    backward_s = time.process_time() - start

    stored = np.array([end.total_eur(done.level_hm3[-1, 0]) for done in (dynamic, linear)]) - end.total_eur(level)
    earned = stored + [done.revenue_eur(actual.price[:, None], 0)[0] for done in (dynamic, linear)]
    return (
        f"{site.source} {year}: backward pass {backward_s:.1f} s; "
        f"loss without uncertainty {100 * (1 - earned[0] / earned[1]):.2f} %"
    )


def price_errors(site: RecordedPlant, year: int) -> str:
    """Both models calibrate every 28 days from 29 January on, and follow the prices in between."""
    records, first = site.records(date(year, 1, 1)), site.days.position(date(year, 1, 1))
    rows = []
    for day in range(first + 28, first + 365 - 28, 28):
        past, coming = records[:day], records[day : day + 28]
        days, price = coming.days, coming.price
        planner, plain = calibrate(past), fit_long_run_prices(*past.prices())
        beliefs = list(planner.beliefs(days, price[:, None], coming.inflow_hm3[:, None]))
        tomorrow = np.hstack([belief.price[0] for belief in beliefs])
        low, high = tomorrow + np.hstack([np.quantile(belief.scatter[0], [0.1, 0.9], axis=0) for belief in beliefs])
        slow, fast = plain.follow(days.mean(price - plain.forward(days))[:, None])
        plain_tomorrow = plain.forward(days) + days.by_step(slow + fast)[:, 0]
        forecasts = (tomorrow, plain_tomorrow, planner.prices.expected(days), plain.expected(days))
        rows.append(
            [*(np.abs(price - each).mean() for each in forecasts), 100 * ((low < price) & (price < high)).mean()]
        )
    next_day, plain_next_day, month, plain_month, held = np.mean(rows, axis=0)
    return (
        f"{year}: mean absolute error of the next day {next_day:.1f} EUR/MWh (one regime: {plain_next_day:.1f}), "
        f"of the next 28 days {month:.1f} ({plain_month:.1f}); the 10 to 90 % range holds {held:.0f} %"
    )


def stochastic_percent(site: RecordedPlant, year: int) -> float:
    first, cost = date(year, 1, 1), site.plant.imbalance_cost
    with patch.object(backtest, "POLICIES", ["stochastic"]):
        trial = run_trial(site.cascade(first, date(year + 1, 1, 1)), site.records(first), site.initial_hm3, cost)
    stochastic, perfect = (trial.revenue_eur(name, cost) + trial.stored_eur(name) for name in ("stochastic", "perfect"))
    return 100 * stochastic / perfect


def with_monthly_means(site: RecordedPlant, year: int) -> str:
    """The policies' forward curve takes each month's real mean in place of its level and season. This is no policy."""
    forward = PriceProcess.forward
    price = pd.Series(site.price, site.days.index)[str(year)]
    means = price.groupby(price.index.month).mean()

    def told(prices: PriceProcess, days: Days) -> np.ndarray:
        if prices.recent is None:  # the yardstick's terminal values
            return forward(prices, days)
        shift = prices.recent.shift * prices.recent.persistence ** (days.dates - prices.recent.last_day).days.to_numpy()
        level = prices.level + shift + days.seasons(2) @ prices.shape[:4].mean(axis=1)
        return forward(prices, days) - days.by_step(level) + means[days.index.month].to_numpy()

    with patch.object(PriceProcess, "forward", told):
        return f"{site.source} {year}, told each month's mean price: {stochastic_percent(site, year):.2f} %"


def with_scaled_end(site: RecordedPlant, year: int, earlier_year: int) -> str:
    """The terminal values are scaled by the ratio of the two years' mean prices, which no policy could know."""
    means = pd.Series(site.price).groupby(site.days.index.year).mean()

    def scaled(*arguments) -> TerminalValues:
        end = terminal_values(*arguments)
        return TerminalValues(end.level_hm3, end.water_value * means[year] / means[earlier_year])

    with patch.object(backtest, "terminal_values", scaled):
        return f"{site.source} {year}, the water left at that year's prices: {stochastic_percent(site, year):.2f} %"


def without_regime(site: RecordedPlant) -> str:
    """No price is restated, and the slow state is free to take any speed."""
    with (
        patch("hyflow.studies.hydro.planner.restated", lambda days, price: price),
        patch.object(price_process, "_SLOW_PAIRS", price_process._PAIRS),
    ):
        shares = [stochastic_percent(site, year) for year in site.plant.backtest_years]
    return f"{site.source} without the regime: {np.round(shares, 2)}, mean {np.mean(shares):.2f} %"


if __name__ == "__main__":
    parts = sys.argv[1:] or ["plants", "prices", "months", "end", "regime"]
    if "plants" in parts:
        for name in shipped_names("plants"):
            site = read_site(load_plant(name)[0], name)
            for year in YEARS:
                print(measure(site, year), flush=True)
    if "prices" in parts:
        for overrides, years in (([], YEARS), (AUSTRIA_2023, [2023])):
            site = read_site(load_plant("kaunertal", overrides)[0], "kaunertal")
            for year in years:
                print(price_errors(site, year), flush=True)
    if "months" in parts:
        print(with_monthly_means(read_site(load_plant("kaunertal", AUSTRIA_2023)[0], "kaunertal"), 2023))
    if "end" in parts:
        print(with_scaled_end(read_site(load_plant("kaunertal", AUSTRIA_2023)[0], "kaunertal"), 2023, 2019))
    if "regime" in parts:
        print(without_regime(read_site(load_plant("kaunertal")[0], "kaunertal")))
