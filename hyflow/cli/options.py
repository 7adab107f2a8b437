"""Options that several commands share."""

import typer

OVERRIDES = typer.Option([], "--set", metavar="KEY=VALUE", help="Change a setting. May be given more than once.")
WORKERS = typer.Option(None, help="Local processes; by default one a core.")
SCHEDULER = typer.Option(None, metavar="ADDRESS", help="Work on this dask scheduler instead.")
