"""The `hyflow` command. Command modules import the API inside their functions, so that `--help` stays quick."""

import gc
import importlib
import io
import pkgutil
import sys

import typer

from hyflow._version import __version__
from hyflow.cli import commands
from hyflow.cli.options import flag
from hyflow.errors import HyflowError, arguments_spelt_by

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for _module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{_module.name}").register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"hyflow {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Model a region's electricity, gas and heat networks, cell by cell. Start with: hyflow run demo"""


def _escape_unknown_letters() -> None:
    """Redirected output has the system's encoding, which on Windows lacks most letters of other countries."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit status: 0 done, 2 bad input, 3 infeasible, 1 anything else."""
    gc.set_threshold(100_000)  # collecting after each 700 objects takes a sixth of a short command's time
    _escape_unknown_letters()
    try:
        with arguments_spelt_by(flag):
            app(arguments, prog_name="hyflow")
    except HyflowError as error:
        typer.echo(str(error), err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        typer.echo(f"{error.filename or 'hyflow'}: {error.strerror or error}", err=True)
        sys.exit(1)
    except SystemError as error:  # numba wraps a Ctrl-C that arrives within a kernel
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        if not isinstance(cause, KeyboardInterrupt):
            raise
        sys.exit(130)
