"""Which backward pass a plant gets."""

from hyflow.model.base import Floats
from hyflow.studies.hydro.cascade import Cascade
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.pair import PairValues, is_pair, pair_pass
from hyflow.studies.hydro.values.terminal_value import TerminalValues
from hyflow.studies.hydro.values.water_values import WaterValues, backward_pass

PlantValues = WaterValues | PairValues


def plant_values(cascade: Cascade, outlook: HydroOutlook, end: TerminalValues, level_hm3: Floats) -> PlantValues:
    """A pair of reservoirs is solved together, and any other plant one reservoir at a time."""
    return pair_pass(cascade, outlook, end) if is_pair(cascade) else backward_pass(cascade, outlook, end, level_hm3)
