"""What the hydro commands print."""

import math
from pathlib import Path
from typing import Any

from hyflow.studies.hydro.backtest import POLICIES
from hyflow.studies.hydro.backtest_study import HydroBacktest
from hyflow.studies.hydro.plan_study import HydroPlan


def plan_text(plan: HydroPlan, folder: Path) -> str:
    summary, spread = plan.summary, plan.summary["revenue_percentiles_eur"]
    lines = [
        f"{summary['plant']}: {summary['days']} days from {summary['start']}",
        f"Expected revenue: {summary['expected_revenue_eur']:,.0f} EUR "
        f"(90 % of {summary['paths']} paths: {spread[5]:,.0f} to {spread[95]:,.0f})",
        f"Expected imbalance: {summary['expected_undelivered_gwh']:,.1f} GWh, "
        f"for which {summary['expected_imbalance_eur']:,.0f} EUR are taken off",
        "Marginal prices on the first day:",
    ]
    for name, price in summary["marginal_price_eur_per_mwh"].items():
        lines.append(f"  {name}: {'nothing to offer' if math.isnan(price) else f'{price:.2f} EUR/MWh'}")
    if schedule := summary.get("schedule"):
        lines.append(
            f"At its published prices that day earns {schedule['revenue_eur']:,.0f} EUR, "
            f"with {schedule['undelivered_mwh']:,.1f} MWh of imbalance; see schedule.csv"
        )
    return _with_notes(lines, summary, folder)


def backtest_text(backtest: HydroBacktest, folder: Path) -> str:
    summary = backtest.summary
    lines = [summary["plant"], f"year {'perfect, EUR':>14}" + "".join(f"{policy:>24}" for policy in POLICIES)]
    for year in summary["years"]:
        cells = (f"{year[f'{policy}_eur']:>15,.0f} {year[f'{policy}_percent']:6.2f} %" for policy in POLICIES)
        lines.append(f"{year['year']} {year['perfect_eur']:>14,.0f}" + "".join(cells))
    lines.append(f"{'mean':<19}" + "".join(f"{share:22.2f} %" for share in summary["mean_percent_of_perfect"].values()))
    lines.append(f"Imbalance, paid for in the above at {summary['imbalance_cost_eur_per_mwh']:g} EUR/MWh:")
    for year in summary["years"]:
        cells = (
            f"{year[f'{policy}_imbalance_eur']:>13,.0f} {year[f'{policy}_undelivered_gwh']:6.1f} GWh"
            for policy in POLICIES
        )
        lines.append(f"{year['year']:<19}" + "".join(cells))
    return _with_notes(lines, summary, folder)


def _with_notes(lines: list[str], summary: dict[str, Any], folder: Path) -> str:
    return "\n".join([*lines, *(f"Note: {note['text']}" for note in summary["notes"]), f"Results are in {folder}"])
