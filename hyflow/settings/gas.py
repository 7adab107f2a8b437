"""How the gas grid is built. Pressures are gauge bar."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hyflow.model.base import Frozen
from hyflow.model.gas import GasProperties
from hyflow.settings.quantities import Efficiency


class PressureLevel(Frozen):
    """What holds for a level's pipes unless the region says otherwise."""

    rated_bar: float = Field(gt=0, le=150)
    """The highest pressure allowed."""
    min_share: float = Field(gt=0, lt=1)
    """The lowest pressure allowed, as a share of the rated one."""
    min_diameter_mm: float = Field(gt=0)


class GasEntrySettings(Frozen):
    """What a scenario changes at a gas entry."""

    capacity_mw: float | None = Field(None, ge=0)
    """The most that it feeds, in place of the region's figure. Exports there have no limit."""
    arrival_bar: float | None = Field(None, gt=0, le=150)
    """Gas arrives at this pressure, and is compressed to the entry's. It counts only towards compressor fuel."""


class GasExitSettings(Frozen):
    """Transit that leaves the region: a change to one of its exits, or a new one."""

    transit_gwh: float | None = Field(None, ge=0)
    """A year, at an even rate."""
    entry: str | None = None
    """Where that gas comes in. The transit stops while this entry is out."""
    node: str | None = None
    """The gas node at which it leaves. A new exit needs one."""


class CompressorSettings(Frozen):
    """What compressors burn."""

    fuel_from_flow: bool = False
    """Their fuel follows from the planned flow, and replaces the gas demand of the sector `pipelines`."""
    isentropic_efficiency: Efficiency = 0.8
    drive_efficiency: Efficiency = 0.33
    """Of the gas turbines that drive them."""


class GasSettings(Frozen):
    """How the gas grid is made from a region's pipes. All defaults are assumed."""

    enabled: bool = True
    """Without the grid, cells still buy gas, but no flow is calculated."""
    rationing: bool = True
    """Cells get only the gas that the grid can deliver. Otherwise the flow just reports what it cannot."""
    net: str | None = None
    """A pandapipes JSON file to use instead of the region's pipes. Cells draw at its sinks."""
    solver: Literal["batched", "pandapipes"] = "batched"
    """`pandapipes` calls `pipeflow` for each hour: the same results, far more slowly."""
    properties: GasProperties = GasProperties()
    transmission: PressureLevel = PressureLevel(rated_bar=70, min_share=0.7, min_diameter_mm=500)
    high: PressureLevel = PressureLevel(rated_bar=50, min_share=0.55, min_diameter_mm=200)
    mid: PressureLevel = PressureLevel(rated_bar=25, min_share=0.3, min_diameter_mm=100)
    set_share: float = Field(0.9, gt=0, lt=1)
    """Entries, regulators and compressors hold this share of the rated pressure."""
    roughness_mm: float = Field(0.05, gt=0, le=5)
    max_velocity_m_per_s: float = Field(15.0, ge=1)
    """For pipes whose diameter is unknown."""
    connection_margin: float = Field(0.1, ge=0)
    """A cell's connection carries this share more than its peak draw."""
    large_draw_mw: float = Field(150.0, ge=0)
    """A cell with a higher peak draws above the mid level, if such a pipe is within reach."""
    reach_km: float = Field(15.0, ge=0)
    """How far an entry, a compressor or a large cell looks for a higher level."""
    join_m: float = Field(50.0, ge=0)
    """Pipe ends this close are one place."""
    entry_capacities: bool = True
    """Entries keep to the capacities that the region gives. Those under `entries` always hold."""
    transit: bool = True
    """The region's exits pass their transit. Those under `exits` always do."""
    entries: dict[str, GasEntrySettings] = Field(default_factory=dict)
    """By the entry's name."""
    exits: dict[str, GasExitSettings] = Field(default_factory=dict)
    """By the exit's name. They apply after the pipes are sized."""
    compressors: CompressorSettings = CompressorSettings()

    @model_validator(mode="after")
    def _pressures_in_order(self) -> Self:
        for name in ("transmission", "high", "mid"):
            if getattr(self, name).min_share >= self.set_share:
                raise ValueError(f"{name}.min_share must be below set_share ({self.set_share})")
        return self
