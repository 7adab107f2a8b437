"""hyflow sweep"""

from pathlib import Path

import typer

from hyflow.cli.options import SCHEDULER, WORKERS


def register(app: typer.Typer) -> None:
    app.command("sweep")(sweep)


def sweep(
    file: Path = typer.Argument(help="A YAML file with `scenario` and `vary`."),
    out: Path | None = typer.Option(None, help="By default sweeps/NAME."),
    workers: int | None = WORKERS,
    scheduler: str | None = SCHEDULER,
    overwrite: bool = typer.Option(False, "--overwrite", help="Replace the sweep that the folder holds."),
) -> None:
    """Run a scenario under a grid of settings, into one table. Exits with 1 if a member failed."""
    from hyflow.api.sweep import TABLE, sweep
    from hyflow.cli.progress import progress_bar

    out = out or Path("sweeps", file.stem)
    with progress_bar() as progress:
        table = sweep(file, out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=progress)
    errors = table["error"][table["status"] != "done"]
    for member, error in errors.items():
        typer.echo(f"Member {member} failed: {error}", err=True)
    typer.echo(f"{len(table) - len(errors)} of {len(table)} members done: {out / TABLE}")
    if len(errors):
        raise typer.Exit(1)
