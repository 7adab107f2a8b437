"""How the gas grid is built. Pressures are gauge bar."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hyflow.model.base import Frozen
from hyflow.model.gas import GasProperties


class PressureLevel(Frozen):
    """What holds for a level's pipes unless the region says otherwise."""

    rated_bar: float = Field(gt=0, le=150)
    """The highest pressure allowed."""
    min_share: float = Field(gt=0, lt=1)
    """The lowest pressure allowed, as a share of the rated one."""
    min_diameter_mm: float = Field(gt=0)


class GasSettings(Frozen):
    """How the gas grid is made from a region's pipes. All defaults are assumed."""

    enabled: bool = True
    """Without the grid, cells still buy gas, but no flow is calculated."""
    rationing: bool = True
    """Cells get only the gas that the grid can deliver. Otherwise the flow just reports what it cannot."""
    net: str | None = None
    """A pandapipes JSON file to use instead of the region's pipes. Its coordinates are in the region's CRS or in
    degrees."""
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

    @model_validator(mode="after")
    def _pressures_in_order(self) -> Self:
        for name in ("transmission", "high", "mid"):
            if getattr(self, name).min_share >= self.set_share:
                raise ValueError(f"{name}.min_share must be below set_share ({self.set_share})")
        return self
