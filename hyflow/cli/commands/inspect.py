"""hyflow inspect"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    app.command("inspect")(inspect)


def inspect(
    file: str = typer.Argument(help="A CSV, Excel, Parquet, JSON, EPW, MeterReadings or GIS file, or data:NAME."),
    to: Path | None = typer.Option(None, help="Write it as a clean CSV file, with times in UTC."),
    settings: list[str] = typer.Option(
        [],
        "--set",
        metavar="KEY=VALUE",
        help="How to read it: timezone, day_first, stamps, decimal, separator, encoding, sheet, header_row, "
        "time_column, where.COLUMN, column, unit, cumulative, scale, layer or crs. May be repeated.",
    ),
) -> None:
    """Say how a table, time series or layer is read."""
    from hyflow.api.inspect import inspect

    typer.echo(str(inspect(file, to, overrides=settings)))
    if to is not None:
        typer.echo(f"Written: {to}")
