"""How a region is cut into cells and equipped. Every default is assumed unless it names a source."""

from typing import Annotated, Literal

from pydantic import Field

from hyflow.model.base import Frozen
from hyflow.model.quantities import Efficiency, EurPerMwh, Share


class CellSettings(Frozen):
    """How substations become cells."""

    method: Literal["voronoi", "streets"] = "voronoi"
    """A place belongs to the site that is nearest as the crow flies, or along the region's streets."""
    merge_km: float = Field(3.0, ge=0, le=100)
    """Substations closer than this form one site."""
    max_voltage_kv: float = Field(150.0, gt=0)
    """Substations above this voltage supply no customers themselves, and form no cells."""
    allocation: Literal["area", "centre", "buildings"] = "area"
    """A municipality is shared among cells by area or by its buildings, or goes whole to the cell of its centre."""


class DemandSettings(Frozen):
    """How yearly demand is placed and topped up."""

    factors: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Multiplies the demand of a sector, of a carrier, or of `all`: `{households: 1.1, gas: 0.8}`."""
    site_share: Share = 0.8
    """Share of a sector's demand in a state that goes to its known sites there. The rest follows jobs."""
    national_sectors: tuple[str, ...] = ("rail", "pipelines")
    """Sectors whose demand goes whole to their sites, wherever in the region those are."""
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


class PlantSettings(Frozen):
    """How plants and stores connect and run, and what holds where the region gives no figure."""

    output_factors: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Multiplies the yearly output or inflow of a technology's plants, as for a dry year: `{run_of_river: 0.9}`."""
    large_mw: float = Field(100.0, ge=0)
    """A plant of this size connects to a bus above `cells.max_voltage_kv`, if one is within `reach_km`."""
    reach_km: float = Field(15.0, ge=0)
    """How far a large plant looks for such a bus."""
    gas_efficiency: Efficiency = 0.55
    """Of a gas plant without a figure; the thesis's combined-cycle plant."""
    gas_running_cost: float = Field(2.0, ge=0)
    """EUR per MWh of electricity from gas, beyond fuel and CO2."""
    chp_must_run_share: Share = 0.0
    """Share of a cell's district heat that its gas CHP plants supply whatever the price, as far as they can."""
    large_heat_pump_cop: float = Field(3.0, ge=1)
    """Of a heat pump in district heating without a figure; the thesis's."""
    pumping_efficiency: Efficiency = 0.75
    """Electricity regained per unit pumped."""
    hydro_wear_cost: float = Field(1.0, ge=0)
    """EUR/MWh from reservoirs."""
    gas_storage_cost: float = Field(1.0, ge=0)
    """EUR/MWh withdrawn from gas stores."""
    gas_storage_follows_weather: bool = True
    """Gas stores serve heating: they give only on days colder than the year's mean and take only on warmer ones, at
    their full rate on the coldest and the warmest (assumed). Otherwise they trade at their full rate on any day."""
    battery_efficiency: Efficiency = 0.97
    """Each way; the thesis's figure."""
    battery_wear_cost: float = Field(10.0, ge=0)
    """EUR/MWh discharged."""
    store_hours: float = Field(6.0, gt=0)
    """The size of a store without a figure, in hours at full power."""
    seasonal_hours: float = Field(12.0, ge=0)
    """A reservoir or gas store that lasts this long at full output follows a plan for the whole year."""
    curtailable: tuple[str, ...] = ("wind", "pv", "run_of_river", "biomass")
    """The must-run technologies that the clearing may curtail."""


class PriceSettings(Frozen):
    """Changes to the price series: mean · factor + (price - mean) · factor · spread + offset."""

    electricity_factor: float = Field(1.0, ge=0)
    """Multiplies the electricity price."""
    electricity_spread: float = Field(1.0, ge=0)
    """Multiplies its swings around the mean."""
    electricity_offset: EurPerMwh = 0.0
    """EUR/MWh added to it."""
    gas_factor: float = Field(1.0, ge=0)
    """Multiplies the gas price."""
    gas_offset: EurPerMwh = 0.0
    """EUR/MWh added to it."""
    co2_eur_per_t: float = Field(25.0, ge=0)
    """About the mean of 2019."""
    gas_co2_t_per_mwh: float = Field(0.2, ge=0)
    """Emissions of natural gas, on the lower heating value."""
