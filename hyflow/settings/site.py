"""A site: a house, an office or a workshop behind one meter."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hyflow.io.file_options import DEFAULT_TIMEZONE, FileColumn, ZoneName
from hyflow.model.base import ELECTRICITY, Frozen
from hyflow.model.hub import Storage
from hyflow.settings.appliances import WEEKDAYS, Appliances, Shiftable
from hyflow.settings.forecast import Location, Step
from hyflow.settings.quantities import Efficiency, EurPerMwh, Hours, MegawattHours, Megawatts, Share, TimeOfDay, in_unit
from hyflow.settings.tariff import Tariff, YearColumn

_LONGEST_HORIZON_HOURS = 168


class Battery(Frozen):
    """A site's battery, which starts empty."""

    capacity: MegawattHours
    """The usable capacity."""
    power: Megawatts
    efficiency: Efficiency = 0.96
    """The efficiency of charging, and that of discharging."""
    wear_cost: Annotated[EurPerMwh, Field(ge=0)] = 0.0
    """The cost of wear for each MWh discharged."""
    investment: Annotated[float, Field(ge=0), in_unit("EUR")] | None = None
    """The purchase cost. Without it there is no net present value."""
    lifetime_years: int = Field(15, ge=1, le=100)
    interest: Share = 0.03

    def storage(self, count: float = 1.0, technology: str = "battery") -> Storage:
        """So many of these batteries as one device of a hub."""
        return Storage(
            ELECTRICITY,
            self.capacity * count,
            initial_level=0.0,
            max_charge=self.power * count,
            max_discharge=self.power * count,
            charge_efficiency=self.efficiency,
            discharge_efficiency=self.efficiency,
            wear_cost=self.wear_cost,
            technology=technology,
        )

    def net_present_value_eur(self, yearly_saving_eur: float) -> float | None:
        """−investment + Σ saving / (1 + interest)^year, over the years 1 to `lifetime_years`"""
        years = sum((1 + self.interest) ** -year for year in range(1, self.lifetime_years + 1))
        return None if self.investment is None else yearly_saving_eur * years - self.investment


class ControlSettings(Frozen):
    """How the site is managed."""

    forecast: Literal["default", "perceptron", "linear", "naive"] = "default"
    """The model that forecasts load, generation, and the prices that are not yet out."""
    prices_at: TimeOfDay = "14:00"
    """When tomorrow's spot prices appear."""
    horizon: Annotated[Hours, Field(gt=0, le=_LONGEST_HORIZON_HOURS)] = 30.0
    replan_every: Annotated[Hours, Field(gt=0)] = 2.0
    optimism: Share = 0.8
    """How far plans lean from the generation forecast towards a sunny day."""
    peak_reserve: bool = True
    """Under a peak charge, keep a reserve against the forecast's error. Without it, plans take forecasts as certain."""


class Site(Frozen):
    """The keys of a site file. Bare numbers are MW, MWh and EUR/MWh."""

    description: str = ""
    timezone: ZoneName = DEFAULT_TIMEZONE
    country: str = "AT"
    """The country whose public holidays the forecasts know; empty for none."""
    step: Step = 1.0
    """If it is not set and the spot prices change within the hour, it is 15min."""
    start: date | None = None
    """The first day; by default the load's first step. Load before it is history for the forecasts."""
    end: date | None = None
    """The day after the last."""
    load: FileColumn
    """Use that cannot be moved."""
    generation: YearColumn | None = None
    location: Location | None = None
    """With it, the forecast of PV follows the sun's path; without it, the clearest of the last days alone."""
    weather: FileColumn | None = None
    """Day-ahead forecasts of irradiance, PV output or cloud cover, for the forecast of PV. Not measured values."""
    battery: Battery | None = None
    appliances: Appliances = Field(default_factory=dict)
    """They come on top of the load, and run every day unless they name `days`."""
    tariff: Tariff
    operation: ControlSettings = ControlSettings()

    @field_validator("appliances")
    @classmethod
    def _daily(cls, appliances: Appliances) -> Appliances:
        result = dict(appliances)
        for name, appliance in appliances.items():
            if appliance.has_window and not appliance.daily:
                raise ValueError(f"{name} needs clock times such as 18:00 for its window, which recurs every day")
            if not appliance.daily and not (isinstance(appliance, Shiftable) and appliance.after):
                result[name] = appliance.model_copy(update={"days": WEEKDAYS})
        return result

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"end ({self.end}) must be after start ({self.start})")
        if self.operation.replan_every < self.step:
            raise ValueError("operation.replan_every must be at least one step")
        if self.operation.horizon < self.operation.replan_every + 24 * bool(self.appliances):
            raise ValueError("operation.horizon must cover replan_every and, with appliances, another 24h")
        return self
