"""hyflow forecast"""

from pathlib import Path

import typer

from hyflow.cli.options import OVERRIDES


def register(app: typer.Typer) -> None:
    app.command("forecast")(forecast)


def forecast(
    file: str = typer.Argument(help="A time series of load, PV or prices, four weeks or longer."),
    column: str | None = typer.Option(None, help="Needed if the file has several columns of numbers."),
    out: Path | None = typer.Option(None, help="The results' folder; by default runs/forecast-NAME."),
    country: str = typer.Option("AT", help="Whose public holidays count; empty for none."),
    overrides: list[str] = OVERRIDES,
    plots: bool = typer.Option(True, help="Draw the plot."),
) -> None:
    """Back-test the forecasts 24 hours ahead: train on the first half of a series, and test on the second."""
    from hyflow.api.forecast import backtest_forecasts
    from hyflow.report.text.dsm import table_text

    folder = out or Path("runs") / f"forecast-{Path(file).stem}"
    study = backtest_forecasts(file, folder, column=column, country=country, overrides=overrides, plots=plots)
    steps = "daylight steps" if study.kind == "pv" else "steps"
    lines = [f"Bias is forecast less actual. Coverage is the share of the {steps} within the 10 to 90 % range."]
    typer.echo(table_text(study.scores, lines, study.notes, folder, ".4g"))
