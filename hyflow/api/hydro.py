"""Studies of a hydro plant."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path

from hyflow.errors import InputError
from hyflow.io.writers import prepare_output, write_csv, write_json
from hyflow.settings.hydro import load_plant
from hyflow.studies.hydro.backtest_study import HydroBacktest, backtest_site
from hyflow.studies.hydro.plan_study import HydroPlan, plan_site
from hyflow.studies.hydro.plant import RecordedPlant, read_site


def plan_hydro(
    plant: str | Path,
    out: str | Path | None = None,
    *,
    start: date | str | None = None,
    days: int = 365,
    paths: int = 50,
    seed: int = 0,
    after_auction: bool = False,
    overrides: Sequence[str] = (),
    plots: bool = True,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
) -> HydroPlan:
    """Water values, the first day's bids and a fan of levels, from the records before `start`.

    `plant` is a shipped name or a YAML file, and `overrides` are `KEY=VALUE` texts. The fan comes from `paths`
    simulated courses of price and inflow. Tables, summary.json and plots go to `out` if that is given.
    `after_auction` adds the first day's `schedule` at its published prices, which the price file must then hold.
    """
    if isinstance(start, str):
        try:
            start = date.fromisoformat(start)
        except ValueError:
            raise InputError(f"start is {start!r:.60}, but should be a day such as 2018-01-31.") from None
    site = _site(plant, overrides)
    folder = None if out is None else prepare_output(Path(out), "hydro plan")
    result = plan_site(site, start, days, paths, seed, progress, after_auction)
    if folder is not None:
        _write(result, folder, plots)
    return result


def backtest_hydro(
    plant: str | Path,
    out: str | Path | None = None,
    *,
    years: Sequence[int] = (),
    overrides: Sequence[str] = (),
    plots: bool = True,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
) -> HydroBacktest:
    """Bid each day of these years, or of the plant's `backtest_years`, and compare with perfect foresight."""
    site = _site(plant, overrides)
    folder = None if out is None else prepare_output(Path(out), "hydro backtest")
    result = backtest_site(site, years, progress)
    if folder is not None:
        _write(result, folder, plots)
    return result


def _site(plant: str | Path, overrides: Sequence[str]) -> RecordedPlant:
    settings, path = load_plant(plant, overrides)
    return read_site(settings, path.name)


def _write(result: HydroPlan | HydroBacktest, folder: Path, plots: bool) -> None:
    from hyflow.report.plots.hydro import BACKTEST_PLOTS, PLAN_PLOTS  # matplotlib is slow to import

    for field in fields(result):
        table, path = getattr(result, field.name), folder / f"{field.name}.csv"
        if table is None:
            path.unlink(missing_ok=True)
        elif field.name != "summary":
            write_csv(table, path)
    write_json(result.summary, folder / "summary.json")
    for name, plot in (PLAN_PLOTS if isinstance(result, HydroPlan) else BACKTEST_PLOTS).items():
        (folder / name).unlink(missing_ok=True)  # an earlier study's would pass for this one's
        if plots:
            plot(result, folder / name)
