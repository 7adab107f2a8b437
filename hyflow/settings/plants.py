"""How plants and stores connect and run. Every default is assumed unless it names a source."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hyflow.model.base import Frozen
from hyflow.settings.quantities import Efficiency, Share


class ReservoirSettings(Frozen):
    """How reservoirs trade. By default each is a perfect trader that flips between nothing and full power.

    The price level is the mean electricity price of the 30 days around a step.
    """

    availability: Efficiency = 1.0
    """The share of turbines and pumps that is not in maintenance or short of head."""
    reserve_share: float = Field(0.0, ge=0, lt=1)
    """The share of their available power that is held back from the market. Redispatch may use it."""
    offer_rise: float = Field(0.0, ge=0, le=10)
    """How much more the last MW of output asks than the first, as a share of the price level, without pumps."""
    pumped_offer_rise: float = Field(0.0, ge=0, le=10)
    """Likewise for plants with pumps. Their last MW of pumping bids that much less than their first."""
    lower_basin_hours: float | None = Field(None, gt=0)
    """The hours of pumping that a lower basin holds. A pumped plant pumps no further above its year's plan, and
    generates no further below it."""
    season_weeks: int = Field(0, ge=0, le=26)
    """The year's plan sees each hour's price only as a mean of that hour of the week, over so many weeks before and
    after. With 0 it knows every price."""
    cycled_share: Efficiency = 1.0
    """The share of a reservoir that the year's plan fills and empties. The rest is a margin for floods and drought."""
    value_elasticity: float = Field(0.0, ge=0, le=20)
    """Water is worth this many percent less for each percent of a reservoir that it is above its plan. With 0
    it is worth a tenth less anywhere above the plan, and a tenth more below."""


class ThermalSettings(Frozen):
    """How dispatched power plants run. By default each has no inertia, and flips between nothing and full power."""

    availability: Efficiency = 1.0
    """The share of their capacity that is not in maintenance, derated, or kept off the market."""
    fuel_surcharge: float = Field(0.0, ge=0, le=10)
    """Network charges, wear and part-load losses, as a share of the cost of fuel and CO2."""
    least_load: Share = 0.0
    """The least output while running, as a share of the available capacity."""
    ramp_per_hour: float | None = Field(None, ge=0.1)
    """The most that output changes in an hour, as a share of the available capacity."""
    start_fuel_hours: float = Field(0.0, ge=0, le=100)
    """A start costs as much as the fuel and CO2 of so many hours at full load. It needs a `least_load`."""

    @model_validator(mode="after")
    def _can_be_off(self) -> Self:
        if self.start_fuel_hours and not self.least_load:
            raise ValueError("start_fuel_hours needs a least_load above 0, or plants idle for free and never start")
        return self

    @property
    def has_inertia(self) -> bool:
        return bool(self.least_load or self.ramp_per_hour)


class GasStoreSettings(Frozen):
    """How seasonal gas stores run. By default each trades on the gas price, and ends the year as it began."""

    start_level: Share | None = None
    """The share of each store that is full when the region's series start."""
    end_level: Share | None = None
    """Likewise when they end; by default `start_level`."""
    rate_per_k: float | None = Field(None, ge=0.001, le=1)
    """With this, stores that follow the weather keep to a schedule, whatever the price: for each kelvin that a day is
    colder, they give this share of their rated power more, or take that much less."""
    heating_limit_c: float = Field(12.0, ge=-20, le=40)
    """Days that are warmer than this count alike in that schedule."""

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if self.end_level is not None and self.start_level is None:
            raise ValueError("end_level needs a start_level")
        return self


class PlantSettings(Frozen):
    """How plants and stores connect and run, and what holds where the region gives no figure."""

    output_factors: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Multiplies the yearly output or inflow of a technology's plants, as for a dry year: `{run_of_river: 0.9}`."""
    large_mw: float = Field(100.0, ge=0)
    """A plant of this size connects to a bus above `cells.max_voltage_kv`, if one is within `reach_km`."""
    pool_equipment: bool = False
    """Whether a store that `equipment` adds is run as one with the like stores at its bus. It then has no account of
    its own."""
    reach_km: float = Field(15.0, ge=0)
    """How far a large plant looks for such a bus."""
    gas_efficiency: Efficiency = 0.55
    """Of a gas plant without a figure; the thesis's combined-cycle plant."""
    gas_running_cost: float = Field(2.0, ge=0)
    """EUR per MWh of electricity from gas, beyond fuel and CO2."""
    chp_must_run_share: Share = 0.0
    """Share of a cell's district heat that its gas CHP plants supply whatever the price, as far as they can."""
    chp_free_share_of_peak: Share = 0.0
    """Boilers can supply this share of the peak alone. `chp_must_run_share` applies only to the heat beyond it."""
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
    """The must-run technologies that redispatch may curtail."""
    reservoirs: ReservoirSettings = ReservoirSettings()
    thermal: ThermalSettings = ThermalSettings()
    gas_stores: GasStoreSettings = GasStoreSettings()
