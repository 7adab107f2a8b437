"""hyflow export"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    app.command("export")(export)


def export(
    run: Path = typer.Argument(help="A run folder."),
    at: str | None = typer.Option(None, metavar="TIME", help="Local time; by default the step of the highest load."),
    to: str = typer.Option("pandapower", metavar="FORMAT", help="pandapower, pandapipes or matpower."),
    out: Path | None = typer.Option(None, metavar="FILE", help="By default GRID_TIME.json or .m; also takes .mat."),
    grid: str | None = typer.Option(None, metavar="NAME", help="For pandapipes: gas (default) or heat."),
    single_circuits: bool = typer.Option(
        False, "--single-circuits", help="For pandapower: a row for each circuit, as its outage calculation needs."
    ),
    overwrite: bool = typer.Option(False, "--overwrite", help="Replace the file."),
) -> None:
    """Write one step of a run as a pandapower, pandapipes or MATPOWER case."""
    from hyflow.api.export import export

    written = export(run, at, to, out, grid=grid, single_circuits=single_circuits, overwrite=overwrite)
    typer.echo("\n".join([f"Wrote the step of {written.time:%Y-%m-%d %H:%M %Z} to {written.path}", *written.notes]))
