"""Studies of demand-side management."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import date
from math import isfinite
from pathlib import Path

import pandas as pd

from hyflow.errors import InputError, argument
from hyflow.io.file_options import DEFAULT_TIMEZONE, FileColumn
from hyflow.io.tables.layout import split_unit
from hyflow.io.tables.meter_readings import write_meter_readings
from hyflow.io.tables.table import read_table
from hyflow.io.time.columns import column_of, read_column
from hyflow.io.time.price_step import QUARTER_HOUR, price_step_hours
from hyflow.io.writers import prepare_output, write_csv, write_json
from hyflow.io.yaml_files import validate
from hyflow.model.base import Note
from hyflow.report.plots import dsm as dsm_plots
from hyflow.settings.site_files import load_site
from hyflow.studies.dsm.comparison import Comparison, compare, whole_days
from hyflow.studies.dsm.feedback import Feedback, neighbours, price_feedback
from hyflow.studies.dsm.records import read_records
from hyflow.studies.dsm.study import SiteStudy, study_site

_FEEDBACK_HOURS = 48
_MOST_SITES, _MOST_ROUNDS = 1000, 50


def simulate_site(
    site: str | Path,
    out: str | Path,
    *,
    load: str | Path | None = None,
    column: str | None = None,
    overrides: Sequence[str] = (),
    plots: bool = True,
    progress: Callable[[str, int, int], None] = lambda stage, done, steps: None,
) -> SiteStudy:
    """Operate a site on forecasts, beside no management and perfect foresight. `load` is a meter's export."""
    settings = load_site(site, overrides, load, column)
    records = read_records(settings)
    settings = settings.model_copy(update={"step": records.step_hours})
    if load is not None and (settings.appliances or settings.generation):
        text = f"The site's appliances and generation come on top of this load, unless `{argument('overrides')}` "
        text += "drops them."
        records = replace(records, notes=(*records.notes, Note("inputs", text)))
    folder = prepare_output(Path(out), "dsm simulate")
    study = study_site(settings, records, progress)
    for stale in ("battery_rule.csv", "rolling_without_battery.csv", "battery.png", "peaks.png"):
        (folder / stale).unlink(missing_ok=True)
    write_csv(study.results, folder / "results.csv")
    write_csv(study.monthly_peaks_kw, folder / "monthly_peaks_kw.csv")
    for name, steps in study.operation.items():
        write_csv(steps.assign(price=study.price), folder / f"{name}.csv")
    summary = {
        "start": study.price.index[0],
        "step_hours": records.step_hours,
        "steps": len(study.price),
        "strategies": study.results.to_dict("index"),
        "share_of_perfect_saving": study.share_of_saving(),
        "share_of_perfect_saving_beyond_battery_rule": study.share_of_saving("battery_rule"),
        "battery_saving_eur_per_year": study.battery_saving_eur_per_year,
        "battery_npv_eur": study.battery_npv_eur,
        "notes": [asdict(note) for note in study.notes],
        "site": settings.model_dump(),
    }
    write_json(summary, folder / "summary.json")
    if plots:
        dsm_plots.plot_site(study, settings, folder)
    return study


def compare_policies(
    prices: str | Path,
    history: int,
    year: int,
    out: str | Path,
    *,
    column: str | None = None,
    k: int = 3,
    previous_hours: int = 0,
    timezone: str = DEFAULT_TIMEZONE,
    plots: bool = True,
) -> Comparison:
    """What four consumers pay in `year` under each policy, with scenarios from the year `history`."""
    if not 1900 <= history < year <= 2200:
        raise InputError(f"history is {history} and year is {year}. Name two years, the history first.")
    spec = validate(FileColumn, {"file": str(prices), "column": column}, "prices")
    validate(FileColumn, {"file": spec.file, "timezone": timezone}, "options")
    table, years, texts = read_table(spec.path, spec), [], list[str]()
    for price_year in (history, year):
        span = {"start": date(price_year, 1, 1), "end": date(price_year + 1, 1, 1)}
        read = column_of(table, spec, "EUR/MWh", step_hours=QUARTER_HOUR, timezone=timezone, hold=True, **span)  # type: ignore[arg-type]
        years.append(read.values.tz_convert(timezone))
        texts += read.notes
    step_hours = price_step_hours(*years)
    days = [whole_days(quarters.iloc[:: round(step_hours / QUARTER_HOUR)], step_hours) for quarters in years]
    result = compare(days[0], days[1], k, previous_hours)
    result = Comparison(result.daily_ct, (*(Note("inputs", text) for text in dict.fromkeys(texts)), *result.notes))
    folder = prepare_output(Path(out), "dsm compare")
    write_csv(result.matrix_ct.round(4), folder / "matrix.csv")
    write_csv(result.daily_ct.set_axis(map("_".join, result.daily_ct.columns), axis=1).round(4), folder / "days.csv")
    summary = {
        "history": history,
        "year": year,
        "step_hours": step_hours,
        "k": k,
        "previous_hours": previous_hours,
        "cost_ct": result.matrix_ct.to_dict("index"),
        "value_of_perfect_information_ct": result.perfect_information_ct.to_dict("index"),
        "notes": [asdict(note) for note in result.notes],
    }
    write_json(summary, folder / "summary.json")
    if plots:
        dsm_plots.plot_comparison(result, folder / "matrix.png")
    return result


def simulate_feedback(
    site: str | Path,
    out: str | Path,
    *,
    sites: int = 20,
    rounds: int = 4,
    slope: float = 30.0,
    overrides: Sequence[str] = (),
    plots: bool = True,
) -> Feedback:
    """Two days from the site's `start`, in which many such sites and the spot price answer each other.

    The price rises by `slope` EUR/MWh when their load rises by as much as their unmanaged peak.
    """
    if not (1 <= sites <= _MOST_SITES and 1 <= rounds <= _MOST_ROUNDS and isfinite(slope) and slope >= 0):
        raise InputError(
            f"sites must be from 1 to {_MOST_SITES}, rounds from 1 to {_MOST_ROUNDS}, and slope 0 or more."
        )
    settings = load_site(site, overrides)
    records = read_records(settings)
    folder = prepare_output(Path(out), "dsm feedback")
    steps = min(records.period.at_least(_FEEDBACK_HOURS), records.period.steps)
    result = price_feedback(settings, neighbours(records, steps, sites), rounds, slope)
    series = pd.concat([result.load_mw.add_suffix("_mw"), result.price.add_suffix("_price")], axis=1)
    write_csv(series, folder / "series.csv")
    write_meter_readings(folder / "load.xml", records.step_hours, dict(result.load_mw), {})
    write_meter_readings(folder / "prices.xml", records.step_hours, {}, dict(result.price))
    summary = {
        "sites": sites,
        "slope": slope,
        "cases": result.results.to_dict("index"),
        "rounds": result.round_peaks_kw.to_dict("list"),
        "blocks": [block.model_dump() for block in result.blocks],
        "notes": [asdict(note) for note in result.notes],
    }
    write_json(summary, folder / "summary.json")
    if plots:
        dsm_plots.plot_feedback(result, folder / "feedback.png")
    return result


def to_meter_readings(
    file: str | Path, to: str | Path, *, column: str | None = None, price: bool = False
) -> tuple[str, ...]:
    """Write a load, or a price, as IEC 61968-9 MeterReadings. Gives the notes on how the file was read."""
    if Path(to).exists():
        raise InputError(f"{to}: exists already. Name a new file.")
    read = read_column(
        validate(FileColumn, {"file": str(file), "column": column}, "options"), "EUR/MWh" if price else "MW"
    )
    if read.values.index.to_series().diff().nunique() > 1:
        raise InputError(f"{file}: its intervals differ in length. Give hours or parts of an hour.")
    profile = {split_unit(str(read.values.name))[0]: read.values}
    write_meter_readings(Path(to), read.step_hours, {} if price else profile, profile if price else {})
    return read.notes
