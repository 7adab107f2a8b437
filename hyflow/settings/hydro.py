"""A hydro plant as its YAML file describes it. Bare numbers are hm³, m³/s, MW and EUR/MWh."""

from collections.abc import Iterator, Sequence
from datetime import date
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hyflow.io.file_options import DEFAULT_TIMEZONE, FileColumn, ZoneName
from hyflow.io.overrides import from_here, merged, parse_override
from hyflow.io.shipped import find_config
from hyflow.io.text import suggest
from hyflow.io.yaml_files import read_yaml, validate
from hyflow.model.base import Frozen
from hyflow.settings.hydro_periods import VARYING, DatedValue
from hyflow.settings.quantities import Efficiency, EurPerMwh, Megawatts, Share, in_unit

MAX_RESERVOIRS = 20
MAX_MACHINES = 60

Volume = Annotated[float, Field(ge=0, le=1e6), in_unit("hm3")]
Flow = Annotated[float, Field(ge=0, le=1e6), in_unit("m3/s")]
Year = Annotated[int, Field(ge=1900, le=2200)]
VaryingVolume = Annotated[tuple[DatedValue[Volume], ...], VARYING]
VaryingFlow = Annotated[tuple[DatedValue[Flow], ...], VARYING]
VaryingShare = Annotated[tuple[DatedValue[Share], ...], VARYING]
VaryingMegawatts = Annotated[tuple[DatedValue[Megawatts], ...], VARYING]


class Inflow(Frozen):
    """Natural inflow: steady, measured, or a volume a year that takes its shape from a gauge."""

    gauge: FileColumn | None = None
    """A record of daily or finer values; in m³/s, unless `per_year` scales it."""
    per_year: Volume | None = None
    """The mean volume of a year."""
    mean_until: date | None = None
    """`per_year` is the mean of the whole years of record before this day, or before the first day planned."""
    steady: Flow = 0.0
    """A constant inflow, on top of the gauge's or the yearly volume."""

    @model_validator(mode="before")
    @classmethod
    def _number_is_steady(cls, value: Any) -> Any:
        return {"steady": value} if isinstance(value, str | int | float) else value


class Reservoir(Frozen):
    """A lake or basin. Its level is the usable volume in it."""

    capacity: Annotated[Volume, Field(gt=0)]
    initial_level: Volume
    """The level at the start of a plan, and of each back-tested year."""
    min_level: VaryingVolume = ()
    max_level: VaryingVolume = ()
    """The highest level allowed. Default: the capacity."""
    inflow: Inflow = Inflow()
    min_release: VaryingFlow = ()
    """Residual flow, which passes the turbines by."""
    spill_to: str | None = None
    """The reservoir that takes the spill and the residual flow. Default: they leave the plant."""

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        limits = {"min_level": self.min_level, "max_level": self.max_level}
        highest = {key: max((period.value for period in periods), default=0.0) for key, periods in limits.items()}
        for key, level in {"initial_level": self.initial_level, **highest}.items():
            if level > self.capacity:
                raise ValueError(f"{key} is {level:g} hm3, above the capacity of {self.capacity:g} hm3")
        return self


class Machine(Frozen):
    """A turbine or a pump. Its power is proportional to its flow."""

    source: str = Field(alias="from")
    target: str | None = Field(None, alias="to")
    """The reservoir that takes the water. Default for a turbine: it leaves the plant."""
    power: Annotated[Megawatts, Field(gt=0, le=1e6)]
    """The power at full flow, with the upper reservoir full."""
    flow: Annotated[Flow, Field(gt=0)]
    power_when_empty: Efficiency = 1.0
    """The share of `power` that is left at the lowest head; in between it follows the upper reservoir's level."""
    availability: VaryingShare = ()
    """The share of the machine that is available. Default: 1."""
    min_flow: VaryingFlow = ()
    reserve_up: VaryingMegawatts = ()
    """Held back to feed in more, or pump less, on call."""
    reserve_down: VaryingMegawatts = ()
    """Held back to feed in less, or pump more, on call."""


class Plant(Frozen):
    """Reservoirs joined by turbines and pumps, selling day-ahead as a price taker."""

    price: FileColumn
    """The record of day-ahead prices. Its step, from an hour to a quarter-hour, is that of all results."""
    earlier_price: FileColumn | None = None
    """Prices from before that record, if it is too short to calibrate on. Years may be missing between the two."""
    inflow_lag_years: Annotated[int, Field(ge=0, le=200)] = 0
    """Each day takes the gauges' values of this many years earlier, for prices that are newer than the gauges."""
    reservoirs: dict[str, Reservoir] = Field(min_length=1, max_length=MAX_RESERVOIRS)
    turbines: dict[str, Machine] = Field(min_length=1, max_length=MAX_MACHINES)
    pumps: dict[str, Machine] = Field({}, max_length=MAX_MACHINES)
    timezone: ZoneName = DEFAULT_TIMEZONE
    country: str = "AT"
    """Whose public holidays shape the prices."""
    imbalance_cost: Annotated[EurPerMwh, Field(ge=0)] = 10.0
    """What it costs, beyond the day-ahead price, not to deliver an accepted bid. Assumed."""
    start: date | None = None
    """The first day of a plan. Default: the day after the records end."""
    backtest_years: tuple[Year, ...] = ()
    """The years to back-test. Default: every whole year of the records that has a year before it."""

    @model_validator(mode="after")
    def _water_runs_downhill(self) -> Self:
        if faults := list(self._wrong_names()):
            raise ValueError(" ".join(faults))
        try:
            self.top_down()
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise ValueError(f"water would run downhill in a circle ({circle}). Check `from` and `to`") from None
        return self

    def _wrong_names(self) -> Iterator[str]:
        ends = {f"reservoirs.{name}.spill_to": lake.spill_to for name, lake in self.reservoirs.items()}
        for kind, machines in (("turbines", self.turbines), ("pumps", self.pumps)):
            for name, machine in machines.items():
                ends |= {f"{kind}.{name}.from": machine.source, f"{kind}.{name}.to": machine.target}
        for place, end in ends.items():
            if end is not None and end not in self.reservoirs:
                yield f"{place} is {end!r:.60}, which is no reservoir.{suggest(end, self.reservoirs)}"
        for name, pump in self.pumps.items():
            if pump.target is None:
                yield f"pumps.{name}.to is missing."
            if name in self.turbines:
                yield f"pumps.{name} has the name of a turbine. Rename one."

    def top_down(self) -> tuple[str, ...]:
        """The reservoirs, each before those below it."""
        falls = [(lake.spill_to, name) for name, lake in self.reservoirs.items()]
        falls += [(turbine.target, turbine.source) for turbine in self.turbines.values()]
        falls += [(pump.source, pump.target) for pump in self.pumps.values() if pump.target is not None]
        above = {name: [upper for lower, upper in falls if lower == name] for name in self.reservoirs}
        return tuple(TopologicalSorter(above).static_order())


def load_plant(name: str | Path, overrides: Sequence[str] = ()) -> tuple[Plant, Path]:
    """A shipped plant or a YAML file, changed by `KEY=VALUE` texts; and its file."""
    path = find_config(name, "plants")
    data = read_yaml(path)
    for override in overrides:
        data = merged(data, from_here(parse_override(override), path.parent))
    return validate(Plant, data, path.name, context={"base": path.parent}), path
