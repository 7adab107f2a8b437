"""hyflow report and hyflow compare"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    app.command("report")(report)
    app.command("compare")(compare)


def report(
    run: Path = typer.Argument(help="A run folder."),
    start: str | None = typer.Option(None, metavar="DATE", help="Of the map's layers in time."),
    end: str | None = typer.Option(None, metavar="DATE", help="Exclusive. By default, the day of the highest load."),
    formats: list[str] = typer.Option([], "--format", metavar="geojson|csv", help="Write each layer so too."),
) -> None:
    """Write a run's report, GeoPackage and QGIS project anew."""
    from hyflow.api.report import write_report

    page = write_report(run, start=start, end=end, formats=formats)
    typer.echo(f"Report: {page}\nQGIS project: {page.with_name('hyflow.qgs')}")


def compare(
    first: Path = typer.Argument(help="A run folder."),
    second: Path = typer.Argument(help="Another, of the same length."),
    out: Path = typer.Option(Path("comparison"), help="The folder to write to."),
    without_market: Path | None = typer.Option(
        None, metavar="RUN", help="The second scenario with planning.strategy=own_load, to tell what the market does."
    ),
) -> None:
    """Set two runs side by side, in sum and by cell."""
    from hyflow.api.report import PAGE, compare
    from hyflow.report.labels import number

    table = compare(first, second, out, without_market=without_market)
    typer.echo(f"{table.map(number).to_string(index_names=False)}\nReport: {out / PAGE}")
