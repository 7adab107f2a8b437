"""hyflow init"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    app.command("init")(init)


def init(folder: Path = typer.Argument(help="A new or empty folder.")) -> None:
    """Write a small made-up region and a scenario, to be replaced by your own data."""
    from hyflow.api.init import init

    names = ", ".join(sorted(path.name for path in init(folder).glob("[!.]*")))
    typer.echo(f"A made-up region is in {folder}: {names}\nEdit it, then: hyflow check {folder}, hyflow run {folder}")
