"""How a region is cut into cells. Every default is assumed."""

from typing import Literal

from pydantic import Field

from hyflow.model.base import Frozen


class CellSettings(Frozen):
    """How substations become cells."""

    method: Literal["voronoi", "streets"] = "voronoi"
    """A place belongs to the site that is nearest as the crow flies, or along the region's streets."""
    merge_km: float | None = Field(None, ge=0, le=100)
    """Substations closer than this form one site. By default 3 km from 110 kV up, and below in proportion to the lower
    voltage of the two: 0.55 km at 20 kV."""
    merge_max_population: float = Field(250_000.0, gt=0)
    """Substations stay apart if more people than this live nearest to them, so that a city is not one cell."""
    max_voltage_kv: float = Field(150.0, gt=0)
    """Substations above this voltage supply no customers themselves, and form no cells."""
    allocation: Literal["area", "centre", "buildings"] = "area"
    """A municipality is shared among cells by area or by its buildings, or goes whole to the cell of its centre."""
