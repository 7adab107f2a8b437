"""A back-test of several years as tables."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.studies.hydro.backtest import POLICIES, Trial, run_trial
from hyflow.studies.hydro.dispatch import breaches
from hyflow.studies.hydro.plant import RecordedPlant

_IMBALANCE = ("undelivered_gwh", "imbalance_eur")


@dataclass(frozen=True, eq=False)
class HydroBacktest:
    """Each table is written as a CSV file of its name."""

    summary: dict[str, Any]
    years: pd.DataFrame
    """The earnings by year and policy."""
    levels: pd.DataFrame
    """Each reservoir's level at the end of each day."""
    dispatch: pd.DataFrame
    """By step: the price, each machine's power, and what each policy sold and delivered beyond that."""


def backtest_site(
    site: RecordedPlant, years: Sequence[int], progress: Callable[[str, int, int], None]
) -> HydroBacktest:
    """Each year starts anew from the initial levels. `progress` gets a label, the days done and the days in all."""
    years = _checked_years(site, years or site.plant.backtest_years)
    records = site.records(date(years[0], 1, 1))
    spans = {year: (date(year, 1, 1), min(date(year + 1, 1, 1), site.plannable[1])) for year in years}
    done, total = 0, sum((stop - first).days for first, stop in spans.values())

    def advance(days: int) -> None:
        nonlocal done
        done += days
        progress("Bidding, days", done, total)

    advance(0)
    cost = site.plant.imbalance_cost
    trials = {
        year: run_trial(site.cascade(*span), records, site.initial_hm3, cost, advance) for year, span in spans.items()
    }
    table = pd.concat({year: _earnings(trial, cost) for year, trial in trials.items()}, names=["year"])
    totals, shares = (table[column].unstack(sort=False) for column in ("total_eur", "percent_of_perfect"))
    notes = list(site.notes)
    if (stop := spans[years[-1]][1]).year == years[-1]:
        notes.append(Note("input", f"{years[-1]} is tested until {stop - timedelta(1)}, where the records end."))
    if any(trial.cascade.head_loss.any() for trial in trials.values()):
        notes.append(
            Note("head", "Output follows the head, so perfect foresight is a local optimum, not a strict bound.")
        )
    for year, trial in trials.items():
        for policy in POLICIES:
            notes += [
                Note("limits", f"{year}, {policy}: {text}")
                for text in breaches(trial.cascade, trial.operations[policy])
            ]
    summary = {
        "plant": site.source,
        "step_hours": site.days.step_hours,
        "imbalance_cost_eur_per_mwh": cost,
        "years": [
            {"year": year}
            | totals.loc[year].add_suffix("_eur").to_dict()
            | shares.loc[year, list(POLICIES)].add_suffix("_percent").to_dict()
            | {f"{policy}_{key}": table[key][year, policy] for policy in POLICIES for key in _IMBALANCE}
            for year in years
        ],
        "mean_percent_of_perfect": shares[list(POLICIES)].mean().to_dict(),
        "notes": [asdict(note) for note in notes],
    }
    levels = pd.concat([_levels(trial) for trial in trials.values()])
    return HydroBacktest(summary, table.round(3), levels, pd.concat([_dispatch(trial) for trial in trials.values()]))


def _checked_years(site: RecordedPlant, wanted: Sequence[int]) -> list[int]:
    """The years wanted, of which the last may be incomplete; or else all whole years."""
    earliest, stop = site.plannable
    possible = [year for year in range(earliest.year, stop.year + 1) if earliest <= date(year, 1, 1) < stop]
    if not possible or set(wanted) - set(possible):
        allowed = f"Choose from {possible[0]} to {possible[-1]}." if possible else "Give longer ones, or earlier_price."
        raise InputError(
            f"{site.source}: cannot back-test {some(sorted(set(wanted) - set(possible))) or 'any year'}: the records "
            f"of prices and inflows must cover its start and a year before it. {allowed}"
        )
    return sorted(set(wanted)) or [year for year in possible if year < stop.year] or possible


def _earnings(trial: Trial, imbalance_cost: float) -> pd.DataFrame:
    rows = {
        policy: {
            "revenue_eur": trial.revenue_eur(policy, imbalance_cost),
            "stored_eur": trial.stored_eur(policy),
            "generated_gwh": dispatch.energy_mwh.clip(0).sum() / 1e3,
            "pumped_gwh": (-dispatch.energy_mwh).clip(0).sum() / 1e3,
            "undelivered_gwh": np.abs(dispatch.imbalance_mwh).sum() / 1e3,
            "spill_hm3": (dispatch.spill_hm3[:, 0] - trial.cascade.release_hm3).clip(0).sum(),
            "imbalance_eur": imbalance_cost * np.abs(dispatch.imbalance_mwh).sum(),
        }
        for policy, dispatch in trial.operations.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
    total = table.revenue_eur + table.stored_eur
    table.insert(0, "total_eur", total)
    table.insert(1, "percent_of_perfect", 100 * total / total["perfect"] if total["perfect"] > 0 else np.nan)
    return table


def _levels(trial: Trial) -> pd.DataFrame:
    days = trial.cascade.days
    index = pd.MultiIndex.from_product([days.dates.date, trial.cascade.reservoirs], names=["date", "reservoir"])
    ends = days.starts[1:] - 1
    return pd.DataFrame(
        {f"{policy}_hm3": dispatch.level_hm3[ends].ravel() for policy, dispatch in trial.operations.items()}, index
    ).round(4)


def _dispatch(trial: Trial) -> pd.DataFrame:
    columns = {"price_eur_per_mwh": trial.actual.price}
    for policy, dispatch in trial.operations.items():
        columns |= {
            f"{policy}.{name}_mw": power
            for name, power in zip(
                trial.cascade.machines, dispatch.energy_mwh[:, 0].T / trial.cascade.days.step_hours, strict=True
            )
        }
    for policy in POLICIES:
        dispatch, step_hours = trial.operations[policy], trial.cascade.days.step_hours
        columns[f"sold_{policy}_mw"] = dispatch.sold_mwh[:, 0] / step_hours
        columns[f"imbalance_{policy}_mw"] = dispatch.imbalance_mwh[:, 0] / step_hours
    return pd.DataFrame(columns, trial.cascade.days.index.tz_convert("UTC").rename("time")).round(3) + 0.0
