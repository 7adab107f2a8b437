"""hyflow init"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    app.command("init")(init)


def init(
    folder: Path = typer.Argument(help="A new or empty folder."),
    net: Path | None = typer.Option(None, help="A net of pandapower, MATPOWER, PyPSA or pandapipes, to be the region."),
) -> None:
    """Write a region and a scenario: from your net, or a small made-up one to be replaced by your own data."""
    from hyflow.api.init import init

    names = ", ".join(sorted(path.name for path in init(folder, net).glob("[!.]*")))
    what, first = (f"The region of {net.name}", "Next") if net else ("A made-up region", "Edit it, then")
    typer.echo(f"{what} is in {folder}: {names}\n{first}: hyflow check {folder}, hyflow run {folder}")
