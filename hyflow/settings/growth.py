"""What a scenario adds to its region. By default nothing; every other default is assumed unless it names a source."""

from typing import Annotated

from pydantic import Field

from hyflow.io.file_options import FileColumn
from hyflow.model.base import Frozen
from hyflow.settings.quantities import Efficiency, EurPerMwh, MegawattHours, Megawatts, Name, Share, in_unit
from hyflow.units import HOURS_PER_YEAR


class Renewables(Frozen):
    """New must-run plants. They go to the states by potential."""

    added_twh: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Yearly output added, by technology: run_of_river, wind, pv, biomass, or another must-run renewable."""
    full_load_hours: dict[str, Annotated[float, Field(gt=0, le=HOURS_PER_YEAR)]] = Field(default_factory=dict)
    """The new plants' hours, by technology; by default today's. They set the capacity, not the output."""
    near_existing_share: Share = 0.5
    """Within a state, this share follows today's plants. The rest follows area, and for PV households."""


class HeatingChange(Frozen):
    """New heat pumps and district heating, in place of oil and coal."""

    years: float = Field(0.0, ge=0, le=100)
    """How long heat pumps grow."""
    heat_pump_growth: Share = 0.06
    """Growth of their heat in a year; the thesis's figure. They replace oil and coal first, then gas."""
    rest_to_district_heat: Share = 0.0
    """Share of the remaining oil and coal heating that gives way to district heat."""
    smart_share: Share | None = None
    """Replaces `heating.smart_share`, which stays that of the base scenario."""


class Batteries(Frozen):
    """Home batteries. The size is the thesis's."""

    household_share: Share = 0.0
    """Share of the households that has one."""
    capacity_kwh: float = Field(10.0, gt=0)
    """The usable content of one battery."""
    power_per_hour: float = Field(0.3, gt=0)
    """Charge or discharge in an hour, as a share of the capacity."""
    smart_share: Share = 1.0
    """Share of the batteries that follows the price. The others follow their cell's own load."""


class Cars(Frozen):
    """Electric cars. `profiles.cars` says when they drive."""

    per_household: float = Field(0.0, ge=0, le=5)
    """How many there are."""
    kwh_a_year: float = Field(2400.0, gt=0, le=10_000)
    """What one car uses on the road: 13,000 km at 18.5 kWh per 100 km."""
    charging_efficiency: Efficiency = 0.9
    """From the socket to the battery."""
    smart_share: Share = 0.0
    """Share of the cars that charges when it is cheap. The others charge on coming home."""
    charger_kw: float = Field(3.7, ge=2)
    """The charging power of one smart car."""
    flexible_kwh: float = Field(15.0, gt=0)
    """The part of a smart car's battery that its owner leaves to the market."""


class Electrolysers(Frozen):
    """Electrolysers, which run when their hydrogen is worth more than their electricity."""

    capacity_mw: Megawatts = 0.0
    """Electric input of all together."""
    sites: int = Field(5, ge=1)
    """They are shared by gas use among this many cells, those that use most gas other than for heating."""
    efficiency: Efficiency = 0.68
    """Hydrogen, on the lower heating value, per unit of electricity."""
    hydrogen_value: EurPerMwh = 60.0
    """EUR/MWh of hydrogen: 2 EUR/kg."""


class Neighbours(Frozen):
    """Change abroad. It moves the reference price along a curve of price against the neighbours' residual load."""

    residual_load: str = "german_residual_load"
    """The series, in MW, that the curve is fitted to."""
    factors: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Multiplies series of their output, in MW: `{german_pv: 4}`. What they add lowers the residual load."""
    added_load_mw: Annotated[float, in_unit("MW")] = 0.0
    """Their growth in load, and the output of closed plants that always ran. It raises the residual load."""
    surplus_price: EurPerMwh = 0.0
    """The curve falls no lower than this, since their plants stop there."""


class Equipment(Frozen):
    """A change to the cell's plant of this name, or a new plant at the cell's site."""

    technology: str | None = None
    """Of a new plant, by default its name: battery, heat_storage, gas_storage, storage_hydro, gas, heat_pump,
    electric_boiler, electrolyser, wind, pv, run_of_river, biomass, industrial_gas, other, load, hydrogen_demand,
    hydrogen_electrolyser, hydrogen_storage, hydrogen_turbine, fuel_cell, hydrogen_blending, methanation, or a user's
    own."""
    capacity_mw: Megawatts | None = None
    """Electric power, a converter's input, a load's demand, or a store's output. 0 removes the plant."""
    storage_mwh: MegawattHours | None = None
    """A store's content when full."""
    pump_mw: Megawatts | None = None
    """A store's input."""
    heat_mw: Megawatts | None = None
    """District heat at full output."""
    efficiency: Efficiency | None = None
    """Electricity per unit of fuel, output per unit of input, or that of a store each way. A large heat pump's
    COP follows from `heat_mw`."""
    annual_gwh: float | None = Field(None, ge=0)
    """Output of a must-run plant, demand of a load, or a reservoir's inflow. By default the full-load hours stay as
    they are."""
    bus: Name | None = None
    """The bus that it connects to, by name or id. By default those of the cell's demand, or from `plants.large_mw` a
    bus of a higher voltage."""
    profile: str | FileColumn | None = None
    """The shape of a load's demand or a must-run plant's output: a series, a sector whose pattern it follows, or a
    file. Values up to 1 are shares of `capacity_mw`; a profile that exceeds 1 reaches it at its peak."""
    max_draw: FileColumn | None = None
    """A file with the most that a store of electricity may draw in each step, as under a flexible connection."""
    max_feed: FileColumn | None = None
    """Likewise the most that it may feed in."""


class IndustrialUse(Frozen):
    """New demand for one carrier at the region's industrial sites, and the plants that come with it."""

    demand_gwh: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Yearly demand by sector: `{iron_steel: 500}`. The sector's sites share it by weight, in its load pattern."""
    plants: dict[str, Equipment] = Field(default_factory=dict)
    """New plants by name, as under `equipment`, with the size of all together. The cells share each by that demand."""


class Growth(Frozen):
    """What is added to the region."""

    renewables: Renewables = Renewables()
    heating: HeatingChange = HeatingChange()
    batteries: Batteries = Batteries()
    cars: Cars = Cars()
    electrolysers: Electrolysers = Electrolysers()
    industry: dict[str, IndustrialUse] = Field(default_factory=dict)
    """By carrier."""
    neighbours: Neighbours = Neighbours()
