"""hyflow hydro plan|backtest"""

from pathlib import Path

import typer

_PLANT = typer.Argument(help="kaunertal, pumped, cascade, or a YAML file.")
_OVERRIDES = typer.Option([], "--set", metavar="KEY=VALUE", help="Change a key of the plant.")
_PLOTS = typer.Option(True, help="Draw the plots.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Schedule a hydro plant under uncertain prices and inflows.")
    group.command()(plan)
    group.command()(backtest)
    app.add_typer(group, name="hydro")


def plan(
    plant: str = _PLANT,
    out: Path | None = typer.Option(None, help="The results' folder; by default runs/hydro-plan-NAME."),
    start: str | None = typer.Option(None, metavar="DATE", help="The first day; by default the plant's `start`."),
    days: int = typer.Option(365, help="How many days to plan."),
    paths: int = typer.Option(50, help="How many courses of price and inflow to simulate for the level fan."),
    seed: int = typer.Option(0, help="For those courses."),
    after_auction: bool = typer.Option(
        False, "--after-auction", help="Also schedule the first day at its published prices, from the price file."
    ),
    overrides: list[str] = _OVERRIDES,
    plots: bool = _PLOTS,
) -> None:
    """Work out water values, marginal prices, the first day's bids and the fan of levels."""
    from hyflow.api.hydro import plan_hydro
    from hyflow.cli.progress import progress_bar
    from hyflow.report.text.hydro import plan_text

    folder = out or Path("runs") / f"hydro-plan-{Path(plant).stem}"
    with progress_bar() as progress:
        result = plan_hydro(
            plant,
            folder,
            start=start,
            days=days,
            paths=paths,
            seed=seed,
            after_auction=after_auction,
            overrides=overrides,
            plots=plots,
            progress=progress,
        )
    typer.echo(plan_text(result, folder))


def backtest(
    plant: str = _PLANT,
    out: Path | None = typer.Option(None, help="The results' folder; by default runs/hydro-backtest-NAME."),
    years: list[int] = typer.Option([], "--year", help="A year to test, or several; by default `backtest_years`."),
    overrides: list[str] = _OVERRIDES,
    plots: bool = _PLOTS,
) -> None:
    """Bid daily against real prices: deterministic beside stochastic beside perfect foresight."""
    from hyflow.api.hydro import backtest_hydro
    from hyflow.cli.progress import progress_bar
    from hyflow.report.text.hydro import backtest_text

    folder = out or Path("runs") / f"hydro-backtest-{Path(plant).stem}"
    with progress_bar() as progress:
        result = backtest_hydro(plant, folder, years=years, overrides=overrides, plots=plots, progress=progress)
    typer.echo(backtest_text(result, folder))
