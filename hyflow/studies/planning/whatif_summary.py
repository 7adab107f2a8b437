"""The summary.json of a what-if study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from hyflow.results.run import Run
from hyflow.studies.planning.effects import Effects
from hyflow.studies.planning.investment import Appraisal
from hyflow.studies.planning.run_scenario import made_up_inputs
from hyflow.studies.planning.whatif import WhatIfStudy
from hyflow.units import HOURS_PER_YEAR, format_hours

FORMAT_VERSION = 1
_LISTED = 5
_LEAST_POINTS = 0.05
_RATIOS = ["full_load_hours", "full_cycles"]


def summarise(
    study: WhatIfStudy, changes: Sequence[str], effects: Effects, changed: Run | None, investment: Appraisal | None
) -> dict[str, Any]:
    """The gain is that of the devices, or without any the fall in the cost of the cells and of the border shifts."""
    run, figures, devices = study.run, effects.figures, effects.devices
    change, hours = figures["after"] - figures["before"], len(run.index) * run.step_hours
    gain_eur = -change["cost_eur"] - change["border_shift_cost_eur"]
    if len(devices):
        gain_eur = (devices["earnings_eur"] - devices["earnings_before_eur"]).sum()
    is_a_year = abs(hours - HOURS_PER_YEAR) <= 24
    yearly_eur, notes = gain_eur if is_a_year else gain_eur * HOURS_PER_YEAR / hours, list(study.notes)
    if investment and hours < HOURS_PER_YEAR - 24:
        notes.append(
            f"The run covers only {format_hours(hours)}. The yearly figures take all the year to be like that."
        )
    known = {note["text"] for note in study.before.summary["notes"]}
    of_change = [note["text"] for note in changed.summary["notes"]] if changed else [n.text for n in study.build.notes]
    new_problems = {} if changed is None else changed.summary["problems"]
    names = [study.given_names.get(key, key[1]) for key in zip(devices["cell"], devices["device"], strict=True)]
    return {
        "format_version": FORMAT_VERSION,
        **{key: run.summary[key] for key in ("name", "made_up", "start", "end")},
        "run": run.folder.resolve(),
        "changes": list(changes),
        "method": "full runs" if changed else "estimate",
        "cost_change_eur": change["cost_eur"],
        "gain_eur": gain_eur,
        "gain_eur_per_year": yearly_eur,
        "investment": investment and investment.figures(yearly_eur),
        "devices": {name: _device(rows) for name, rows in devices.assign(device=names).groupby("device", sort=False)},
        "figures": figures.assign(change=change).to_dict("index"),
        **_branches(effects.branches),
        "new_problems": {
            key: added
            for key, names in new_problems.items()
            if (added := [name for name in names if name not in study.before.summary["problems"].get(key, ())])
        },
        "notes": notes + made_up_inputs(run) + [text for text in of_change if text not in known],
    }


def _device(rows: pd.DataFrame) -> dict[str, Any]:
    """Devices of one name in several cells are summed."""
    numbers = rows.select_dtypes(float).dropna(axis=1, how="all")
    figures = numbers.sum().to_dict() | numbers.filter(_RATIOS).mean().to_dict()
    return {"cells": list(rows["cell"]), "technology": rows["technology"].iloc[0], **figures}


def _branches(branches: pd.DataFrame) -> dict[str, Any]:
    """Those whose highest loading moves the most either way."""
    rise = (branches["max_loading_percent_after"] - branches["max_loading_percent_before"].fillna(0.0)).dropna()
    return {
        key: branches.loc[points[points > _LEAST_POINTS].nlargest(_LISTED).index].to_dict("index")
        for key, points in (("loaded_branches", rise), ("relieved_branches", -rise))
    }
