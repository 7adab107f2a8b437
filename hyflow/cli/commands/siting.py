"""hyflow siting"""

from pathlib import Path

import typer

from hyflow.cli.options import WORKERS


def register(app: typer.Typer) -> None:
    app.command("siting")(siting)


def siting(
    run: Path = typer.Argument(help="A run folder."),
    technology: str = typer.Option(help="As under `equipment`: battery, pv, wind, load, electrolyser and so on."),
    capacity_mw: float = typer.Option(help="The device's power."),
    storage_mwh: float | None = typer.Option(None, help="A store's content when full."),
    out: Path | None = typer.Option(None, metavar="DIR", help="By default RUN-siting."),
    workers: int | None = WORKERS,
) -> None:
    """Say what one device would earn in each cell, and what it would be worth to the grid there."""
    from hyflow.api.siting import siting
    from hyflow.cli.progress import progress_bar
    from hyflow.report.text.planning import siting_lines

    with progress_bar() as progress:
        rated = siting(run, technology, capacity_mw, storage_mwh, out, workers=workers, progress=progress)
    typer.echo("\n".join([*siting_lines(rated.summary), *(f"Note: {text}" for text in rated.summary["notes"])]))
    typer.echo(f"Report: {rated.folder / 'report.html'}")
