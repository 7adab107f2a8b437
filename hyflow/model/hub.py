"""An energy hub: carriers, and the devices between them. Powers are MW, energies MWh, prices EUR/MWh.

One description serves a 500 MW cell and a single household. The names of the attributes are the keys of a
hub case. A device's `technology` only labels results, and defaults to its name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np

from hyflow.model.base import Floats
from hyflow.model.values import Value


@dataclass(frozen=True, eq=False)
class Carrier:
    """A form of energy that balances in every step."""

    load: Value = 0.0
    """Residual load; positive consumes."""
    price: Value | None = None
    """Price of imports. Without one the carrier has no grid connection."""
    sell_price: Value | None = None
    """Price of exports, by default `price`."""
    max_import: Value = inf
    max_export: Value = inf
    co2_t_per_mwh: Value = 0.0
    """Emissions of net imports."""
    shortage_price: float | None = None
    """Price of load left unserved. Without one, load that cannot be met is infeasible."""


@dataclass(frozen=True, eq=False)
class Converter:
    """Turns one carrier into others at fixed ratios."""

    input: str
    outputs: Mapping[str, Value]
    """Output per unit of input."""
    max_input: Value
    min_input: Value = 0.0
    """Holds in every step."""
    cost: Value = 0.0
    """Running cost per MWh of input, beyond the input's own price."""
    ramp_per_hour: float | None = None
    """Share of the largest `max_input`."""
    previous_input: float | None = None
    """Input in the step before the first."""
    min_stable_input: float = 0.0
    """Least input while running; the converter may also be off."""
    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    hours_in_state: float = inf
    """How long it has been running, or off, before the first step; `previous_input` says which."""
    technology: str = ""


@dataclass(frozen=True, eq=False)
class Storage:
    """Holds one carrier, and never charges and discharges in one step. Powers are on the grid side."""

    carrier: str
    capacity: Value
    initial_level: float
    max_charge: Value
    max_discharge: Value
    min_level: Value = 0.0
    final_level: float | Literal["initial", "free"] = "initial"
    """The least level at the end of the horizon."""
    min_charge: float = 0.0
    """If charging at all."""
    min_discharge: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    loss_per_hour: float = 0.0
    wear_cost: float = 0.0
    """Per MWh discharged."""
    inflow: Value | None = None
    """Natural inflow to the level, MW. A store with an inflow may spill, up to that inflow."""
    final_value: Value | None = None
    """Worth of a MWh in store at the horizon's end, read at its last step. It steers the plan but is no cost."""
    final_target: Value = 0.0
    """Below this level stored energy is worth `final_spread` more than `final_value`, above it that much less."""
    final_spread: float = 0.0
    """A share of `final_value`."""
    offer_rise: Value = 0.0
    """EUR/MWh by which the price that it asks rises from no output to `max_discharge`, in `OFFER_TRANCHES` steps. It
    steers the plan but is no cost."""
    bid_fall: Value = 0.0
    """Likewise, by how much the price that it pays falls from no input to `max_charge`."""
    technology: str = ""


@dataclass(frozen=True, eq=False)
class FlexibleLoad:
    """Draws any power between its limits and earns `value` per MWh consumed."""

    carrier: str
    max_power: Value
    min_power: Value = 0.0
    value: Value = 0.0
    technology: str = ""


@dataclass(frozen=True, eq=False)
class Network:
    """Spreads one of a hub's carriers over nodes, which pipes of limited capacity join. That carrier is not traded."""

    carrier: str
    loads: Sequence[Value]
    """By node. They sum to the carrier's load."""
    device_nodes: Mapping[str, int]
    pipe_nodes: Sequence[tuple[int, int]]
    pipe_mw: Sequence[Value]
    """The most that each pipe carries, either way."""


@dataclass(frozen=True, eq=False)
class Hub:
    """Device names are unique across converters, storages and flexible loads."""

    carriers: Mapping[str, Carrier]
    converters: Mapping[str, Converter] = field(default_factory=dict)
    storages: Mapping[str, Storage] = field(default_factory=dict)
    flexible_loads: Mapping[str, FlexibleLoad] = field(default_factory=dict)
    co2_price: Value = 0.0
    """EUR per tonne, paid on each carrier's net import times its `co2_t_per_mwh`."""
    network: Network | None = None
    """Only the hub of a whole district-heat network has one."""

    @property
    def devices(self) -> Mapping[str, Converter | Storage | FlexibleLoad]:
        """All devices, in the order of the hub's arrays."""
        return {**self.converters, **self.storages, **self.flexible_loads}


OFFER_TRANCHES = 6
"""The equal slices into which a store with a rising offer cuts its power, each way."""

LEAST_LIFT_K = 15.0
"""Assumed: heat exchangers need this much, however mild it is outside."""


def heat_pump_cop(outdoor_c: Floats | float, supply_c: Floats | float, grade: float) -> Floats:
    """COP = grade · T_supply / (T_supply − T_outdoor), with T in kelvin, and at least 1."""
    lift_k = np.maximum(np.subtract(supply_c, outdoor_c), LEAST_LIFT_K)
    return np.maximum(grade * np.add(supply_c, 273.15) / lift_k, 1.0)
