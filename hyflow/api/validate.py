"""Hold a run of Austria in 2019 or 2023 against what was measured."""

import math
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from hyflow.errors import InputError
from hyflow.io.writers import prepare_output, write_csv
from hyflow.regions.registry import MEASURED_YEARS, load_validation
from hyflow.report.plots.validation import draw_validation
from hyflow.report.text.validation import validation_markdown
from hyflow.results.run import Run, open_run
from hyflow.results.summary import generation_by_kind

_TOTALS = ("load", "losses", "pumping", "net_import", "curtailed", "unserved", "gas_use")


def validate(run: str | Path, out: str | Path) -> pd.DataFrame:
    """Write the comparison as validation.csv, validation.md and plots, and return its table.

    The hourly scores lead it, and cover the run's hours. Yearly sums need a run of the whole year. A target that is
    missed is a row whose `result` is `miss`, not an error.
    """
    opened = open_run(run)
    validation = load_validation(_measured_region(opened))
    reinforcements = opened.layer("reinforcements").drop(columns="geometry", errors="ignore")
    steps = _simulated_steps(opened, validation.outside_state)
    rows = validation.rows(
        steps,
        opened.step_hours,
        failed_steps=_failed_steps(opened),
        overload_percent=_worst_overload_percent(opened),
        reinforced=len(reinforcements),
        ties_mw=_ties_mw(opened),
        redispatch_days=_redispatch_days(opened),
    )
    table = pd.DataFrame(map(asdict, rows))
    folder = prepare_output(Path(out), "validate")
    write_csv(table, folder / "validation.csv")
    write_csv(reinforcements, folder / "reinforcements.csv")
    (folder / "validation.md").write_text(validation_markdown(table), encoding="utf-8")
    draw_validation(table, validation.paired(steps, opened.step_hours), folder)
    return table


def _measured_region(run: Run) -> str:
    """The run's region, if there are measurements for what the run covers."""
    scenario = run.settings
    region = str(scenario.get("region"))
    years = set(run.index[[0, -1]].tz_convert(run.timezone).year)
    if region not in MEASURED_YEARS:
        fault = f"is not a run of the region {' or '.join(MEASURED_YEARS)}"
    elif other_years := years - {MEASURED_YEARS[region]}:
        fault = f"is a run of {min(other_years)} with the region of {MEASURED_YEARS[region]}"
    elif any(scenario.get("part", {}).values()):
        fault = "covers only a part of the country"
    else:
        return region
    measured = " and ".join(map(str, MEASURED_YEARS.values()))
    scenarios = " or ".join(f"austria-{year}" for year in MEASURED_YEARS.values())
    raise InputError(
        f"{run.folder}: {fault}, and there are measurements only for all of Austria in {measured}. "
        f"Name the folder of a run of {scenarios}."
    )


def _simulated_steps(run: Run, outside_state: str) -> pd.DataFrame:
    """The run's totals, and what the flexible devices draw in the state that the measurements leave out."""
    totals, cells = run.series("totals").astype(float), run.layer("cells")
    outside = list(cells.loc[cells["state"] == outside_state, "name"])
    return generation_by_kind(totals).assign(
        **{name: totals[f"{name}_mw"] for name in _TOTALS},
        gas_storage=pd.concat(part.sum(axis=1) for part in run.parts("gas_storage_mw")),
        gas_plants=totals.get("generation_gas_mw", 0.0),
        outside_draw=run.series("flex_mw", columns=outside).astype(float).sum(axis=1) if outside else 0.0,
        price=totals["electricity_price"],
    )


def _ties_mw(run: Run) -> pd.DataFrame | None:
    """The import at each border bus, in a column named by its country; None without a power flow."""
    if not run.summary["flows"]["power"]:
        return None
    countries = run.layer("substations").set_index("name")["country"]
    return run.series("border_import_mw").astype(float).rename(columns=countries.to_dict())


def _redispatch_days(run: Run) -> float:
    """NaN without redispatch, and for a run of a version that did not count them."""
    days = run.summary.get("redispatch", {}).get("transmission_days")
    return math.nan if days is None or not run.settings.get("clearing", {}).get("enabled", True) else float(days)


def _failed_steps(run: Run) -> float:
    """NaN if none failed but a flow was switched off: that did not fail, but neither did it hold."""
    flows = run.summary["flows"]
    failed = sum(run.summary["checks"][f"{grid}_steps_failed"] for grid in flows)
    return failed if failed or all(flows.values()) else math.nan


def _worst_overload_percent(run: Run) -> float:
    """The share of steps in which the worst branch is above its rating; NaN without a power flow."""
    if not run.summary["flows"]["power"]:
        return math.nan
    overloaded_steps = pd.DataFrame([(part > 100).sum() for part in run.parts("line_loading_percent")]).sum()
    return 100 * overloaded_steps.max() / len(run.index)
