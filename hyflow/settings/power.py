"""How the power grid is built, and how its congestion is managed."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hyflow.io.file_options import FileColumn
from hyflow.model.base import Frozen
from hyflow.model.power import VoltageControl
from hyflow.settings.quantities import Name


class Reinforcement(Frozen):
    """Adds circuits where the mapped grid cannot carry the demand and plants that are connected today."""

    enabled: bool = False
    """Meant for grids from maps, which lack most cables."""
    max_line_kv: float = Field(110.0, gt=0)
    """Lines above this voltage are taken to be mapped in full. Transformers are always candidates."""
    max_loading: float = Field(0.85, gt=0, le=1)
    """A branch gets another circuit while its design flow is above this share of its rating (assumed)."""


class NewLine(Frozen):
    """A line that the region does not have."""

    from_bus: Name
    """A substation's id or name."""
    to_bus: Name
    voltage_kv: float = Field(gt=0)
    """An end that has no bus at this voltage is refused."""
    circuits: int = Field(2, ge=1)
    length_km: float | None = Field(None, gt=0)
    """By default the straight distance times `detour`. Impedance and rating are the median of that voltage's lines."""
    detour: float = Field(1.2, ge=1)
    """Route length per straight distance (assumed)."""


class BranchChange(Frozen):
    """What a scenario changes in one line or transformer. What is left out stays as the region has it."""

    open: bool | None = None
    """Whether its switches are open, so that it carries nothing. `false` closes one that the region has open."""
    max_i_ka: float | None = Field(None, gt=0)
    """The rated current of each circuit. For a transformer it is that of the high-voltage side."""
    max_shift_deg: float | None = Field(None, ge=0, le=60)
    """Gives it a phase shifter that redispatch may turn this far either way. 0 takes the region's away."""


class PowerSettings(Frozen):
    """How the power grid is built."""

    net: str | None = None
    """A net of pandapower, MATPOWER or PyPSA that replaces the region's grid. Demand and plants stay the region's."""
    solver: Literal["batched", "pandapower"] = "batched"
    """`pandapower` calls `runpp` for each step: the same results, far more slowly."""
    load_power_factor: float = Field(0.98, gt=0, le=1)
    """cos φ of demand, inductive (assumed)."""
    border_flows: Literal["constant", "published"] = "constant"
    """`published` takes the region's monthly sums for each neighbour, and its response to the net import and to wind
    and PV abroad. `transit_gwh`, `measured_flows` and `border_shares` replace what they state."""
    transit_gwh: dict[str, float] = Field(default_factory=dict)
    """Net import a year by neighbouring country, as a constant flow. What the region needs beyond their sum is
    shared among the borders."""
    measured_flows: dict[str, FileColumn] = Field(default_factory=dict)
    """By neighbouring country, a file of ENTSO-E's cross-border physical flows. It replaces `transit_gwh` there."""
    border_shares: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Weights by country for sharing the region's imbalance. By default, and within a country, tie-line ratings."""
    abroad_ohm_per_km: float | None = Field(None, gt=0)
    """Joins each country's border buses from 220 kV up, so that power can leave on one tie line and return on another.
    It is the reactance at 380 kV for each km of straight distance; one double line has about 0.15."""
    transformer_vk_percent: float = Field(14.0, gt=0)
    """Short-circuit voltage of transformers that state none (assumed)."""
    transformer_vkr_percent: float = Field(0.25, ge=0)
    """Its resistive part (assumed)."""
    min_length_km: float = Field(0.05, gt=0)
    """Shorter lines count as this long, since an impedance near zero spoils the flow's precision."""
    support_from_kv: float | None = Field(None, ge=0)
    """Plants and assumed compensators support the voltage from this level up, as `voltage` says. By default from 60 kV,
    and nowhere in a user's net, which has its own set points."""
    voltage: VoltageControl = VoltageControl()
    reinforcement: Reinforcement = Reinforcement()
    new_lines: dict[str, NewLine] = Field(default_factory=dict)
    """By name."""
    branches: dict[str, BranchChange] = Field(default_factory=dict)
    """Switches, ratings and phase shifters, by the name of a line or transformer."""


def _none_as_null(value: Any) -> Any:
    return None if isinstance(value, str) and value.lower() == "none" else value


class RedispatchSettings(Frozen):
    """Congestion management: how redispatch removes overloads. All defaults are assumed."""

    enabled: bool = True
    """Without redispatch, cells keep their market schedule whatever the lines carry."""
    secure_from_kv: Annotated[Annotated[float, Field(gt=0)] | None, BeforeValidator(_none_as_null)] = None
    """Branches from this voltage up also hold their limits after the loss of any one circuit (N-1). With `none`, only
    the intact grid is held."""
    margin: float = Field(0.1, ge=0, lt=1)
    """The share of each rating kept free for reactive power and losses, which the DC flow does not see. After an
    outage, half of it is."""
    ac_limits: bool = True
    """Tightens a limit where an AC flow of the coming hours shows that `margin` is not enough."""
    offer_steps: bool = True
    """A store offers its band in steps of rising cost. Otherwise all of it costs the mean."""
    look_ahead_stores: int = Field(30, ge=0)
    """Redispatch plans up to this many stores, or pools of like stores, over the whole horizon, so that they keep what
    later steps need. It picks those that it moves most. With 0 each step is decided alone."""
    min_cost: float = Field(0.1, gt=0)
    """EUR/MWh. Cheaper redispatch counts as this expensive, so that nothing is redispatched without need."""
    border_cost: float = Field(20.0, gt=0)
    """EUR per MWh shifted from one border point to the others."""
    max_border_shift: float = Field(1.0, ge=0)
    """The largest shift at a border point, as a share of its tie lines' rating."""
    curtailment_penalty: float = Field(1e3, ge=0)
    """EUR/MWh that put curtailment behind all redispatch that does the same for less. Neither costs nor
    prices include it."""
    overload_penalty: float = Field(2e4, gt=0)
    """EUR/MWh that put a remaining overload behind curtailment; a tenth of it for an N-1 limit. Neither costs nor
    prices include it."""
