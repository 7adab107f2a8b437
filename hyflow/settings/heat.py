"""How district-heat networks are built."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from hyflow.model.heat import HeatParameters
from hyflow.units import HOURS_PER_LEAP_YEAR


class HeatSettings(HeatParameters):
    """Where district-heat networks span cells, and how they are run. All defaults are assumed."""

    model_config = ConfigDict(extra="forbid")

    enabled: bool = True
    """Without networks, every cell supplies its own district heat."""
    dispatch: Literal["network", "fixed_shares"] = "network"
    """Each network runs its cheapest plants, within what the pipes carry. With `fixed_shares`, or `heating.pooled`,
    each cell feeds a constant share."""
    net: str | None = None
    """A pandapipes JSON file to use instead of assumed routes. Cells draw at its consumers and feed at its pumps."""
    set_points: Literal["scenario", "net"] = "scenario"
    """With `net`, the temperatures, pressures, flows and water are those of `heat.net`, not of these settings."""
    min_line_density_mwh_per_m: float = Field(8.0, gt=0)
    """Two cells are linked if the heat that they could share in a year, per metre between them, reaches this."""
    max_link_km: float = Field(20.0, gt=0)
    plant_hours: float = Field(3000.0, ge=0, le=HOURS_PER_LEAP_YEAR)
    """Full-load hours at which a plant's heat counts towards a link."""
    detour: float = Field(1.2, ge=1)
    """A pipe's length over the straight distance."""

    @model_validator(mode="after")
    def _net_for_set_points(self) -> Self:
        if self.set_points == "net" and self.net is None:
            raise ValueError("set_points is net, so net must name a file")
        return self
