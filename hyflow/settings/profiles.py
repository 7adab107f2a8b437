"""How a year's energy is spread over its quarter-hours. Every default here is assumed unless it names a source."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hyflow.model.base import Frozen

Share = Annotated[float, Field(ge=0, le=1)]
ClockHour = Annotated[float, Field(ge=0, le=24)]


class ShiftPattern(Frozen):
    """A working week: load = base + (1 - base) · the day's activity · (1 within the working hours, else 0)."""

    base: Annotated[float, Field(gt=0, le=1)]
    """Load outside the working hours, as a share of the load within them."""
    start_hour: ClockHour = 0
    """Local clock time at which work starts."""
    end_hour: ClockHour = 24
    """Local clock time at which work ends."""
    saturday: Share = 0
    """Activity on Saturdays, as a share of a working day's."""
    sunday: Share = 0
    """Activity on Sundays and public holidays."""

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end_hour <= self.start_hour:
            raise ValueError(f"end_hour ({self.end_hour:g}) must be later than start_hour ({self.start_hour:g})")
        return self


class ShiftPatterns(Frozen):
    """The working weeks that sectors follow."""

    continuous: ShiftPattern = ShiftPattern(base=0.85, saturday=0.5, sunday=0.3)
    """Furnaces, paper machines and chemical plants, which run through the week."""
    two_shift: ShiftPattern = ShiftPattern(base=0.4, start_hour=6, end_hour=22, saturday=0.2)
    """Factories with an early and a late shift."""
    day_shift: ShiftPattern = ShiftPattern(base=0.3, start_hour=6.5, end_hour=16.5, saturday=0.1)
    """Workshops and building sites."""
    traction: ShiftPattern = ShiftPattern(base=0.45, start_hour=5.5, end_hour=21, saturday=0.7, sunday=0.6)
    """Railways, trams, metros and cableways."""


Pattern = Literal["H0", "G0", "L0", "continuous", "two_shift", "day_shift", "traction", "constant"]

SECTOR_PATTERNS: dict[str, Pattern] = {
    "households": "H0",
    "services": "G0",
    "agriculture": "L0",
    "rail": "traction",
    "road": "traction",
    "pipelines": "constant",
    "energy": "constant",
    "power_plants": "constant",
    "feedstock": "constant",
    "iron_steel": "continuous",
    "non_ferrous": "continuous",
    "chemicals": "continuous",
    "paper": "continuous",
    "minerals": "two_shift",
    "mining": "two_shift",
    "food": "two_shift",
    "wood": "two_shift",
    "textiles": "two_shift",
    "vehicles": "two_shift",
    "industry": "two_shift",
    "machinery": "day_shift",
    "construction": "day_shift",
    "other_industry": "day_shift",
}


class CarDay(Frozen):
    """When cars leave home and come back; both times are normally distributed."""

    away_share: Annotated[float, Field(gt=0, le=1)]
    """Share of the cars that is used on such a day."""
    leave_hour: Annotated[float, Field(ge=4, le=12)]
    """Mean local time of leaving."""
    return_hour: Annotated[float, Field(gt=12, le=21)]
    """Mean local time of coming back."""
    spread_hours: Annotated[float, Field(ge=0.25, le=3)] = 2
    """Standard deviation of both times."""


class CarSettings(Frozen):
    """How electric cars are used."""

    working_day: CarDay = CarDay(away_share=0.7, leave_hour=7.5, return_hour=17.5)
    """Monday to Friday."""
    day_off: CarDay = CarDay(away_share=0.5, leave_hour=10.5, return_hour=17, spread_hours=2.5)
    """Weekends and public holidays."""
    plugged_in_at_home: Share = 0.8
    """Share of the cars at home that is plugged in."""
    charging_hours: Annotated[float, Field(ge=0.25, le=12)] = 2
    """Mean length of an uncontrolled charge, which starts on coming home."""
    winter_surplus: Share = 0.15
    """Extra use in mid-January for heating and cold batteries; mid-July uses that much less."""


class DistrictHeatShape(Frozen):
    """How a district-heat network's load follows weather and clock. The defaults are fitted to Flensburg's."""

    method: Literal["network", "siglinde"] = "network"
    """`network` uses the settings below. `siglinde` gives district heat the profiles of single gas-heated buildings."""
    inertia_hours: Annotated[float, Field(gt=0, le=500)] = 103
    """Time constant with which the buildings' mass follows the air temperature."""
    prompt_share: Share = 0.43
    """Share of the heat loss that follows the air temperature without delay: ventilation and windows."""
    heating_limit_c: Annotated[float, Field(ge=5, le=25)] = 15.2
    """Temperature above which the average building needs no space heating."""
    heating_limit_spread_k: Annotated[float, Field(ge=0.1, le=10)] = 3.0
    """How much that limit differs among buildings: the scale of a logistic distribution."""
    solar_gain_k: Annotated[float, Field(ge=-10, le=10)] = 1.85
    """The sun counts as this much warmer air on 21 June, and its lack as this much colder air on 21 December."""
    hot_water_base_k: Annotated[float, Field(gt=0, le=100)] = 2.3
    """Hot water and standing losses, all year: as much as space heating takes this far below the heating limit."""
    night_setback: Share = 0.25
    """Share by which space heating falls at night."""
    start_hour: Annotated[float, Field(ge=2, le=12)] = 5.3
    """Local clock time at which the night setback ends on working days."""
    day_off_start_hour: Annotated[float, Field(ge=2, le=12)] = 6.3
    """Likewise on weekends and public holidays."""
    end_hour: Annotated[float, Field(gt=12, le=22.5)] = 22.2
    """Local clock time at which the night setback starts."""


class Climate(Frozen):
    """The usual year, which stands in where `temperature_c` covers less than one. The defaults suit Central Europe."""

    mean_c: Annotated[float, Field(ge=-20, le=35)] = 10
    """The year's mean temperature."""
    swing_k: Annotated[float, Field(ge=-40, le=40)] = 10
    """How far July is above that mean, and January below it. Negative south of the equator."""


class ProfileSettings(Frozen):
    """The shapes of demand."""

    whole_years: bool = False
    """Whether a region's series are cut to the whole calendar years in them, if there are any."""
    climate: Climate = Climate()
    """The usual year."""
    sector_patterns: dict[str, Pattern] = SECTOR_PATTERNS
    """The pattern of each sector's use other than heating. Entries add to the defaults or replace them."""
    shifts: ShiftPatterns = ShiftPatterns()
    """The working weeks."""
    christmas_activity: Share = 0.35
    """Share of a working day's activity that remains from 24 December to 6 January; the rest is as on a Sunday."""
    bridge_day_activity: Share = 0.6
    """Likewise on a single working day between a public holiday and a weekend."""
    august_activity: Share = 0.8
    """Likewise during the factory holidays, from 1 to 21 August."""
    household_smoothing_hours: Annotated[float, Field(ge=0, le=6)] = 0
    """Standard deviation of a Gaussian blur of H0, for households whose days are less alike than H0 has them."""
    round_the_clock_share: Share = 0
    """Share of H0, G0 and L0 that is drawn evenly: standby, refrigeration, servers."""
    night_tariff_share: Share = 0
    """Share of H0 that storage water heaters draw. They are switched on at 22:00, and are all full by 06:00."""
    cooling_per_k: Annotated[float, Field(ge=0, le=0.2)] = 0
    """Rise of G0 for each kelvin above `cooling_from_c`: air conditioning."""
    cooling_from_c: float = 15
    """Outdoor temperature at which cooling starts."""
    siglinde_variant: Literal[33, 34] = 34
    """BDEW's variant of the SigLinDe coefficients; 34 has the larger share of space heating."""
    siglinde_gas_day: bool = True
    """Whether a day of the SigLinDe profiles runs from 06:00 to 06:00, as BDEW's does, or from midnight."""
    process_gas_weather_share: Share = 0
    """Share of the process gas of sectors with a shift pattern that follows the weather like their space heating."""
    district_heat: DistrictHeatShape = DistrictHeatShape()
    """District heat for buildings and hot water. Industry's process heat follows its sector's pattern."""
    cars: CarSettings = CarSettings()
    """Electric cars."""

    @field_validator("sector_patterns")
    @classmethod
    def _keep_defaults(cls, given: dict[str, Pattern]) -> dict[str, Pattern]:
        return SECTOR_PATTERNS | given
