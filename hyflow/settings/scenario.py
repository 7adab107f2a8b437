"""A scenario: a region, what is changed in it, and how it is simulated."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hyflow.io.file_options import FileColumn
from hyflow.io.time.local_times import local_time
from hyflow.model.base import Frozen
from hyflow.settings.cells import CellSettings
from hyflow.settings.demand import DemandSettings, HeatingSettings
from hyflow.settings.gas import GasSettings
from hyflow.settings.growth import Equipment, Growth
from hyflow.settings.heat import HeatSettings
from hyflow.settings.market import MarketSettings, PriceSettings
from hyflow.settings.measured import MeasuredSeries
from hyflow.settings.plants import PlantSettings
from hyflow.settings.power import PowerSettings, RedispatchSettings
from hyflow.settings.profiles import ProfileSettings
from hyflow.settings.quantities import Duration
from hyflow.settings.run import Blocks, Flows, Planning
from hyflow.settings.technologies import CarrierSettings, Keyword, TechnologySettings
from hyflow.units import parse_hours

RUN_SETTINGS = frozenset(
    {"name", "description", "start", "end", "horizon", "replan_every", "planning", "market", "flows", "clearing"}
    | {"blocks", "precision"}
)
"""The settings that leave the built system as it is."""

_STEP_MINUTES = (5, 10, 15, 20, 30, 60)


def _names(value: Any) -> Any:
    return [str(name) for name in (value if isinstance(value, list | tuple) else [] if value is None else [value])]


LocalTime = Annotated[datetime, BeforeValidator(local_time)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class DemoSettings(Frozen):
    """The made-up region `demo`."""

    sites: int = Field(25, ge=25, le=10_000, multiple_of=25)
    """Its number of cells."""
    seed: int = Field(1, ge=0)
    """Decides its weather, prices and villages."""


class Subregion(Frozen):
    """A subregion to build and run alone. By default all of it."""

    states: Names = ()
    """The cells most of whose people live in these states."""
    cells: Names = ()
    """Cells by name."""


class OutageSettings(Frozen):
    """A line, transformer, plant, gas entry or gas pipe that is out of service; by default wholly and throughout."""

    start: LocalTime | None = None
    """Local date or time of the first step without it."""
    end: LocalTime | None = None
    """Local date or time at which it is back."""
    circuits: int | None = Field(None, ge=1)
    """How many of a line's circuits, or of a transformer's units, are out."""


class Scenario(Frozen):
    """Every setting of a study."""

    format_version: Literal[1] = 1
    """The version of the scenario file's format."""
    name: str = "scenario"
    """By default the file's name."""
    description: str = ""
    """For the reader."""
    region: str
    """`demo`, `austria`, or the path of a region folder."""
    year: int | None = Field(None, ge=1950, le=2100)
    """The calendar year; by default that of the region's series. Series that `series` lacks are carried over."""
    start: LocalTime | None = None
    """Local date or time of the first step; by default the start of the series."""
    end: LocalTime | None = None
    """Exclusive; by default the end of the series."""
    step: Duration = "15min"
    """5, 10, 15, 20, 30 or 60 minutes."""
    horizon: Duration = "48h"
    """How far each plan looks ahead."""
    replan_every: Duration = "24h"
    """How much of each plan is carried out."""
    series: dict[str, FileColumn] = Field(default_factory=dict)
    """Files that replace the region's series: electricity_price, gas_price, temperature_c, or a plant profile.
    `co2_price`, in EUR/t, replaces `prices.co2_eur_per_t`."""
    measured: MeasuredSeries = MeasuredSeries()
    part: Subregion = Subregion()
    demo: DemoSettings = DemoSettings()
    planning: Planning = Planning()
    market: MarketSettings = MarketSettings()
    flows: Flows = Flows()
    blocks: Blocks = Blocks()
    precision: Literal["auto", "rounded", "full"] = "auto"
    """Of the stored series. `full` keeps seven digits. `rounded` takes less than half the space, and summary.json
    states each series' step. `auto` rounds a run of over 50 million values, such as six weeks of Austria."""
    prices: PriceSettings = PriceSettings()
    cells: CellSettings = CellSettings()
    demand: DemandSettings = DemandSettings()
    profiles: ProfileSettings = ProfileSettings()
    heating: HeatingSettings = HeatingSettings()
    plants: PlantSettings = PlantSettings()
    carriers: dict[Keyword, CarrierSettings] = Field(default_factory=dict)
    """Carriers beyond electricity, gas and district_heat, by name."""
    technologies: dict[Keyword, TechnologySettings] = Field(default_factory=dict)
    """New technologies, or changes to the shipped ones, by name."""
    growth: Growth = Growth()
    equipment: dict[str, dict[str, Equipment]] = Field(default_factory=dict)
    """Plants to add or change, by cell and then by the plant's name."""
    fleets: dict[str, Annotated[float, Field(ge=0, le=10)]] = Field(default_factory=dict)
    """Managed sites for each household, by a shipped site's name or a site file's path: `{house: 0.05}`."""
    outages: dict[str, OutageSettings] = Field(default_factory=dict)
    """By the name of a line, transformer, plant, gas entry or gas pipe. They apply after the grids are inferred. A
    name means all plants that bear it, and with its cell in front those of one cell."""
    power: PowerSettings = PowerSettings()
    clearing: RedispatchSettings = RedispatchSettings()
    gas: GasSettings = GasSettings()
    heat: HeatSettings = HeatSettings()

    @property
    def equipment_series(self) -> list[str]:
        """The names that plants under `equipment` give as their profile."""
        profiles = (plant.profile for of_cell in self.equipment.values() for plant in of_cell.values())
        return [name for name in profiles if isinstance(name, str)]

    @property
    def step_hours(self) -> float:
        return parse_hours(self.step)

    @property
    def has_series_files(self) -> bool:
        """With them, `start` and `end` may lie in other years than the region's series, and so change the build."""
        return bool(self.series) or not self.measured.is_empty

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        faults = []
        if round(60 * self.step_hours, 6) not in _STEP_MINUTES:
            faults.append(f"step is {self.step}, but must be 5min, 10min, 15min, 20min, 30min or 1h")
        for name in ("horizon", "replan_every"):
            if round(parse_hours(getattr(self, name)) / self.step_hours, 6) % 1:
                faults.append(f"{name} is {getattr(self, name)}, but must be a multiple of the step of {self.step}")
        if parse_hours(self.replan_every) > parse_hours(self.horizon):
            faults.append(f"replan_every is {self.replan_every}, but must not exceed the horizon of {self.horizon}")
        if self.start and self.end and bool(self.start.tzinfo) == bool(self.end.tzinfo) and self.end <= self.start:
            faults.append(f"end is {self.end:%Y-%m-%d %H:%M}, but must be after start, {self.start:%Y-%m-%d %H:%M}")
        if faults:
            raise ValueError("; ".join(faults))
        return self
