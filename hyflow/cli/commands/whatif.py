"""hyflow whatif"""

from pathlib import Path

import typer

from hyflow.cli.options import OVERRIDES, WORKERS


def register(app: typer.Typer) -> None:
    app.command("whatif")(whatif)


def whatif(
    run: Path = typer.Argument(help="A run folder."),
    overrides: list[str] = OVERRIDES,
    out: Path | None = typer.Option(None, metavar="DIR", help="By default RUN-whatif."),
    cost_eur: float | None = typer.Option(None, help="What the change costs, for its payback and present value."),
    upkeep_eur_per_year: float = typer.Option(0.0, help="Its fixed yearly cost."),
    lifetime_years: float = typer.Option(20.0, help="For the present value."),
    interest_rate: float = typer.Option(0.05, help="For the present value; 0.05 is 5 %."),
    spare_grid: bool = typer.Option(False, "--spare-grid", help="Hold new batteries to what the branches leave free."),
    method: str = typer.Option("auto", help="full, estimate, or auto for an estimate where that is safe."),
    workers: int | None = WORKERS,
) -> None:
    """Say what a change to a finished run earns, and what it does to prices, CO2, bands and grids."""
    from hyflow.api.whatif import whatif
    from hyflow.cli.progress import progress_bar
    from hyflow.report.text.planning import whatif_lines

    with progress_bar() as progress:
        answer = whatif(
            run,
            overrides,
            out,
            cost_eur=cost_eur,
            upkeep_eur_per_year=upkeep_eur_per_year,
            lifetime_years=lifetime_years,
            interest_rate=interest_rate,
            spare_grid=spare_grid,
            method=method,
            workers=workers,
            progress=progress,
        )
    typer.echo("\n".join([*whatif_lines(answer.summary), *(f"Note: {text}" for text in answer.summary["notes"])]))
    typer.echo(f"Report: {answer.folder / 'report.html'}")
