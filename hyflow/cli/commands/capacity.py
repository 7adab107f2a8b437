"""hyflow capacity"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    app.command("capacity")(capacity)


def capacity(
    run: Path = typer.Argument(help="A run folder."),
    out: Path | None = typer.Option(None, metavar="DIR", help="By default RUN-capacity."),
    secure_from_kv: float | None = typer.Option(
        None, metavar="KV", help="The N-1 figures secure the branches from this voltage up; by default as in the run."
    ),
    band_steps: int = typer.Option(48, help="In how many steps the deliverable band is worked out."),
) -> None:
    """Find how much generation and load each substation can take, and the band that the grid can deliver."""
    from hyflow.api.capacity import capacity
    from hyflow.cli.progress import progress_bar
    from hyflow.report.studies.capacity import answer_lines, warning_lines

    with progress_bar() as progress:
        result = capacity(run, out, secure_from_kv=secure_from_kv, band_steps=band_steps, progress=progress)
    typer.echo("\n".join([*answer_lines(result.summary), *warning_lines(result.summary), f"Wrote {result.folder}"]))
