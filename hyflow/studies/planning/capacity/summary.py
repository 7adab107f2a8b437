"""summary.json of `capacity`, and the comparison with what the grid operators publish."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from hyflow.errors import HyflowError
from hyflow.model.base import Note
from hyflow.regions.registry import load_published_capacity
from hyflow.results.run import Run
from hyflow.studies.planning.capacity.band import COLUMNS
from hyflow.studies.planning.capacity.study import CapacityTables

FORMAT_VERSION = 1
COMPARED = ("generation_mw", "generation_n1_mw", "pv_mw")


def with_published(run: Run, buses: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Adds `published_free_mw` and `published_booked_mw`, if the region has such figures."""
    try:
        published = load_published_capacity(run.settings["region"], run.layer)
    except (HyflowError, OSError) as error:
        notes.append(Note("capacity", f"The operators' published capacity is left out: {error}"))
        return buses
    return buses if published is None else buses.join(published.round(3).add_prefix("published_"), on="bus")


def _agreement(buses: pd.DataFrame) -> dict[str, Any] | None:
    if "published_free_mw" not in buses or (listed := buses.dropna(subset="published_free_mw")).empty:
        return None
    free_mw = listed["published_free_mw"]
    figures = {
        "substations": len(listed),
        "without_free_capacity": int((free_mw == 0).sum()),
        "median_mw": free_mw.median(),
    }
    for column, mw in listed[list(COMPARED)].dropna(axis=1).items():
        figures[str(column)] = {
            "median_mw": mw.median(),
            "median_where_none_is_free_mw": mw[free_mw == 0].median() if (free_mw == 0).any() else None,
            "rank_correlation": mw.rank().corr(free_mw.rank()) if min(mw.nunique(), free_mw.nunique()) > 1 else None,
            "share_at_least_published": (mw >= free_mw).mean(),
            "share_within_factor_2": ((mw <= 2 * free_mw) & (free_mw <= 2 * mw)).mean(),
        }
    return figures


def _band(findings: CapacityTables) -> dict[str, Any]:
    band = findings.band
    means = band.groupby(["scope", "area"], sort=False)[list(COLUMNS)].mean().to_dict("index")
    return {
        "sampled_steps": band["time"].nunique(),
        "secure_from_kv": findings.band_secure_from_kv,
        "region": next((row for (scope, _), row in means.items() if scope == "region"), None),
        "states": {area: row for (scope, area), row in means.items() if scope == "state"},
    }


def summarise(run: Run, findings: CapacityTables) -> dict[str, Any]:
    buses = findings.buses
    figures = buses.filter(regex="^(?!published).*_mw$")
    return {
        "format_version": FORMAT_VERSION,
        "run": run.folder.resolve(),
        **{key: run.summary[key] for key in ("name", "made_up", "start", "end", "steps")},
        "buses": len(buses),
        "median_mw": figures.median().to_dict(),
        "limits": {
            "generation": buses["limit"].value_counts().to_dict(),
            "load": buses["load_limit"].value_counts().to_dict(),
        },
        "n1_from_kv": findings.n1_from_kv,
        "failed_steps": findings.failed_steps,
        "steps_beyond_limits": findings.steps_beyond_limits,
        "band": _band(findings),
        "published": _agreement(buses),
        "notes": [asdict(note) for note in findings.notes],
    }
