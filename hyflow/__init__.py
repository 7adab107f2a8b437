"""HyFlow: a cellular model of electricity, gas and heat networks.

The names in `__all__` are the public API. They load on first use, so that `hyflow --help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hyflow._version import __version__ as __version__
from hyflow.io.cache_folders import redirect_library_caches

if TYPE_CHECKING:
    from hyflow.api.build import build as build
    from hyflow.api.capacity import capacity as capacity
    from hyflow.api.cell import study_cell as study_cell
    from hyflow.api.check import check as check
    from hyflow.api.data import fetch_data as fetch_data
    from hyflow.api.data import list_data as list_data
    from hyflow.api.data import pack_data as pack_data
    from hyflow.api.data import unpack_data as unpack_data
    from hyflow.api.dsm import compare_policies as compare_policies
    from hyflow.api.dsm import simulate_feedback as simulate_feedback
    from hyflow.api.dsm import simulate_site as simulate_site
    from hyflow.api.dsm import to_meter_readings as to_meter_readings
    from hyflow.api.export import export as export
    from hyflow.api.forecast import backtest_forecasts as backtest_forecasts
    from hyflow.api.hub import optimise_hub as optimise_hub
    from hyflow.api.hydro import backtest_hydro as backtest_hydro
    from hyflow.api.hydro import plan_hydro as plan_hydro
    from hyflow.api.init import init as init
    from hyflow.api.inspect import inspect as inspect
    from hyflow.api.opf import opf as opf
    from hyflow.api.report import compare as compare
    from hyflow.api.report import plot as plot
    from hyflow.api.report import write_report as write_report
    from hyflow.api.run import run as run
    from hyflow.api.siting import siting as siting
    from hyflow.api.sweep import sweep as sweep
    from hyflow.api.validate import validate as validate
    from hyflow.api.whatif import whatif as whatif
    from hyflow.assembly.scenario_files import load_scenario as load_scenario
    from hyflow.errors import HyflowError as HyflowError
    from hyflow.errors import InfeasibleError as InfeasibleError
    from hyflow.errors import InputError as InputError
    from hyflow.results.run import Run as Run
    from hyflow.results.run import open_run as open_run
    from hyflow.settings.scenario import Scenario as Scenario

redirect_library_caches()  # before any kernel is imported, in workers too

_MODULES = {
    "api.build": ("build",),
    "api.capacity": ("capacity",),
    "api.cell": ("study_cell",),
    "api.check": ("check",),
    "api.data": ("fetch_data", "list_data", "pack_data", "unpack_data"),
    "api.dsm": ("compare_policies", "simulate_feedback", "simulate_site", "to_meter_readings"),
    "api.export": ("export",),
    "api.forecast": ("backtest_forecasts",),
    "api.hub": ("optimise_hub",),
    "api.hydro": ("backtest_hydro", "plan_hydro"),
    "api.init": ("init",),
    "api.inspect": ("inspect",),
    "api.opf": ("opf",),
    "api.report": ("compare", "plot", "write_report"),
    "api.run": ("run",),
    "api.siting": ("siting",),
    "api.sweep": ("sweep",),
    "api.validate": ("validate",),
    "api.whatif": ("whatif",),
    "assembly.scenario_files": ("load_scenario",),
    "errors": ("HyflowError", "InfeasibleError", "InputError"),
    "settings.scenario": ("Scenario",),
    "results.run": ("Run", "open_run"),
}
__all__ = sorted(name for names in _MODULES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"hyflow.{module}"), name)
    raise AttributeError(f"module 'hyflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
