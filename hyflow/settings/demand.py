"""How demand is placed in the cells, and the devices that heat their buildings. Defaults are assumed."""

from typing import Annotated

from pydantic import Field

from hyflow.model.base import Frozen
from hyflow.settings.quantities import Efficiency, EurPerMwh, Share


class DemandSettings(Frozen):
    """How yearly demand is placed and topped up."""

    factors: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Multiplies the demand of a sector, of a carrier, or of `all`: `{households: 1.1, gas: 0.8}`."""
    site_share: Share = 0.8
    """Share of a sector's demand in a state that goes to its known sites there. The rest follows jobs."""
    national_sectors: tuple[str, ...] = ("rail", "pipelines")
    """Sectors whose demand goes whole to their sites, wherever in the region those are."""
    follows_net: bool = True
    """With `power.net`, cells share the electricity demand as the net's loads do. Otherwise only the buses of each cell
    do, and the cells share it by households and jobs."""
    district_heat_density_exponent: float = Field(0.5, ge=0, le=2)
    """Within a state, district heat's share of heating grows with population density to this power."""
    distribution_loss_share: float = Field(0.035, ge=0, le=0.5)
    """Electricity lost below the modelled grid, per unit of the demand outside the hubs' devices."""
    responsive_share: Share = 0.0
    """Share of electricity demand other than heating that is given up when the price exceeds `responsive_value`."""
    responsive_value: EurPerMwh = 150.0
    """EUR/MWh."""
    shortage_price: float = Field(3000.0, gt=0)
    """EUR/MWh of heat or driving left unserved."""


class HeatingSettings(Frozen):
    """The devices that heat buildings."""

    pooled: bool = False
    """One heat balance a cell, as in the thesis: any device may then heat any building."""
    smart_share: Share = 1.0
    """Share of the heat pumps that has a buffer and follows the price. The others make heat when it is needed."""
    margin: float = Field(0.1, ge=0, le=5)
    """Heat pumps and boilers deliver this share more than the year's peak."""
    solar_share_of_ambient: Share = 0.4
    """The part of the statistics' ambient heat that comes from solar collectors and needs no heat pump."""
    heat_pump_grade: Efficiency = 0.43
    """A heat pump's COP as a share of Carnot's. The default gives about 3 over an Austrian year, the thesis's COP."""
    heat_pump_supply_c: float = Field(50.0, ge=25, le=90)
    """The temperature that heat pumps deliver."""
    electric_heater_share: Share = 0.2
    """Immersion heaters beside heat pumps, as a share of those buildings' peak."""
    buffer_hours: float = Field(2.0, ge=0, le=100)
    """Heat that tanks and floors beside heat pumps hold, in hours of those buildings' peak."""
    buffer_loss_per_hour: float = Field(0.005, ge=0, le=0.05)
    """Share of the buffer's content lost in an hour."""
    boiler_efficiency: float = Field(0.99, gt=0, le=1.11)
    """Of gas boilers, on the lower heating value; the thesis's figure."""
    fuel_boiler_efficiency: Efficiency = 0.85
    """Of buildings' oil, coal and wood boilers, which need no grid."""
    wood_share_of_peak: Share = 0.5
    """Wood boilers in district heating without a gas CHP plant, as a share of its peak. Without gas they cover all."""
    wood_heat_cost: float = Field(12.0, gt=0)
    """EUR/MWh of their heat. It is set below that of gas boilers, so that wood carries the base load."""
    store_loss_per_hour: float = Field(0.001, ge=0, le=0.05)
    """Share of a district-heat store's content lost in an hour."""
