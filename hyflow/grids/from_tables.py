"""A pandapipes net from a file's tables. They are plain data, so nothing that the file names is imported or run."""

from typing import Any

import numpy as np
import pandapipes
import pandas as pd
from pandapipes import component_models as models
from pandapipes.component_models.component_toolbox import add_new_component
from pandapipes.properties import fluids

from hyflow.io.nets.net_file import NetFile

_COMPONENTS = (
    models.Junction,
    models.Pipe,
    models.Valve,
    models.ExtGrid,
    models.Sink,
    models.Source,
    models.MassStorage,
    models.PressureControlComponent,
    models.FlowControlComponent,
    models.Compressor,
    models.HeatConsumer,
    models.HeatExchanger,
    models.CirculationPumpPressure,
    models.CirculationPumpMass,
)
_DEFAULTS = {"in_service": True, "opened": True, "scaling": 1, "sections": 1, "height_m": 0, "loss_coefficient": 0}
_OPTIONS = ("friction_model", "ambient_temperature")
_MAX_SECTIONS = 100
_ITERATIONS = {"max_iter_hyd": 100, "max_iter_therm": 100, "max_iter_bidirect": 100}
_SOLVER = {"tol_p": 1e-7, "tol_m": 1e-7, "use_numba": False, "calc_compression_power": False}


def net_from_tables(file: NetFile, mode: str) -> pandapipes.pandapipesNet:
    """The net, ready for plain `pipeflow(net)` in that mode, with the file's friction model and ambient temperature."""
    net = pandapipes.create_empty_network(fluid=_fluid(file.values["fluid"]), add_stdtypes=False)
    for component in _COMPONENTS:
        name = component.table_name()
        if not file.table(name).empty:
            add_new_component(net, component)
            columns = {
                column: file.column(name, column, _DEFAULTS.get(column, np.nan)).astype(kind)
                for column, kind in net[name].dtypes.items()
            }
            net[name] = pd.DataFrame(columns)
    net.pipe["sections"] = net.pipe["sections"].clip(1, _MAX_SECTIONS)
    stored = file.values.get("user_pf_options") or {}
    options = {name: stored[name] for name in _OPTIONS if name in stored}
    pandapipes.set_user_pf_options(net, mode=mode, **_ITERATIONS, **_SOLVER, **options)
    return net


def _fluid(stated: dict[str, Any]) -> pandapipes.Fluid:
    fluid = pandapipes.Fluid("fluid", "gas" if stated["is_gas"] else "liquid")
    for name, values in stated["all_properties"].items():
        if "value" in values:
            fluid.add_property(name, fluids.FluidPropertyConstant(float(np.ravel(values["value"])[0])))
        elif "slope" in values:
            fluid.add_property(name, fluids.FluidPropertyLinear(float(values["slope"]), float(values["offset"])))
        elif "x" in values:
            fluid.add_property(name, fluids.FluidPropertyInterExtra(*np.array([values["x"], values["y"]], float)))
    return fluid
