"""hyflow dsm"""

from pathlib import Path

import typer

from hyflow.cli.options import OVERRIDES

_SITE = typer.Argument(help="house, office, shop, or a YAML file.")
_COLUMN = typer.Option(None, help="Needed if the file has several columns of numbers.")
_PLOTS = typer.Option(True, help="Draw the plots.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Demand-side management of houses, offices and shops.")
    for command in (simulate, compare, feedback, xml):
        group.command()(command)
    app.add_typer(group, name="dsm")


def simulate(
    site: str = _SITE,
    out: Path | None = typer.Option(None, help="The results' folder; by default runs/dsm-NAME."),
    load: str | None = typer.Option(None, metavar="FILE", help="A smart meter's export, in place of the site's load."),
    column: str | None = _COLUMN,
    start: str | None = typer.Option(None, metavar="DATE", help="The first day; by default the load's."),
    end: str | None = typer.Option(None, metavar="DATE", help="The day after the last."),
    overrides: list[str] = OVERRIDES,
    plots: bool = _PLOTS,
) -> None:
    """Operate a site on forecasts, beside no management and perfect foresight."""
    from hyflow.api.dsm import simulate_site
    from hyflow.cli.progress import progress_bar
    from hyflow.report.text.dsm import site_text

    folder = out or Path("runs") / f"dsm-{Path(site).stem}"
    settings = [*overrides, *(f"{key}={day}" for key, day in (("start", start), ("end", end)) if day)]
    with progress_bar() as progress:
        study = simulate_site(
            site, folder, load=load, column=column, overrides=settings, plots=plots, progress=progress
        )
    typer.echo(site_text(study, folder))


def compare(
    prices: str = typer.Option(metavar="FILE", help="Prices that cover both years."),
    history: int = typer.Option(metavar="YEAR", help="The year that scenarios come from."),
    year: int = typer.Option(help="The year to operate."),
    column: str | None = _COLUMN,
    out: Path = typer.Option(Path("runs/dsm-compare"), help="The results' folder."),
    k: int = typer.Option(3, "--k", "-k", help="How many nearest days make the scenarios."),
    previous_hours: int = typer.Option(0, help="Hours of the day before that count towards nearness."),
    timezone: str = typer.Option("Europe/Vienna", help="The clock that days follow."),
    plots: bool = _PLOTS,
) -> None:
    """Compare ways to schedule four types of consumer when prices come out step by step."""
    from hyflow.api.dsm import compare_policies
    from hyflow.report.text.dsm import comparison_text

    result = compare_policies(
        prices, history, year, out, column=column, k=k, previous_hours=previous_hours, timezone=timezone, plots=plots
    )
    typer.echo(comparison_text(result, out))


def feedback(
    site: str = _SITE,
    out: Path | None = typer.Option(None, help="The results' folder; by default runs/feedback-NAME."),
    start: str | None = typer.Option(None, metavar="DATE", help="The first of the two days; by default the load's."),
    sites: int = typer.Option(20, help="How many sites answer the price."),
    rounds: int = typer.Option(4, help="How often each of them plans."),
    slope: float = typer.Option(30.0, help="EUR/MWh that the price rises when the load rises by its unmanaged peak."),
    overrides: list[str] = OVERRIDES,
    plots: bool = _PLOTS,
) -> None:
    """Let many sites and one price answer each other, without and with block rates."""
    from hyflow.api.dsm import simulate_feedback
    from hyflow.report.text.dsm import feedback_text

    folder = out or Path("runs") / f"feedback-{Path(site).stem}"
    settings = [*overrides, f"start={start}"] if start else overrides
    result = simulate_feedback(site, folder, sites=sites, rounds=rounds, slope=slope, overrides=settings, plots=plots)
    typer.echo(feedback_text(result, folder))


def xml(
    file: str = typer.Argument(help="A time series of load, or with --price of prices."),
    to: Path = typer.Option(help="The XML file to write."),
    column: str | None = _COLUMN,
    price: bool = typer.Option(False, "--price", help="The column holds prices."),
) -> None:
    """Write a profile as IEC 61968-9 MeterReadings. Every command that reads a time series reads these too."""
    from hyflow.api.dsm import to_meter_readings

    notes = to_meter_readings(file, to, column=column, price=price)
    typer.echo("\n".join([*(f"Note: {note}" for note in notes), f"Wrote {to}"]))
