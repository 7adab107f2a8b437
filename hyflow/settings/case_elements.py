"""The carriers and devices of a hub case, as users write them. `model.hub` describes the keys that it shares.

A key is checked against those declared before it, so that one reading finds every fault.
"""

import re
from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from hyflow.errors import InputError
from hyflow.io.yaml_files import validate
from hyflow.model.base import Frozen
from hyflow.model.hub import heat_pump_cop
from hyflow.settings.case_values import (
    LARGEST,
    CarrierName,
    Celsius,
    Cost,
    Emissions,
    GridLimit,
    Level,
    OneCost,
    OneLevel,
    OnePowerLimit,
    Power,
    PowerLimit,
    Price,
    Series,
    context_of,
    first_where,
    read_value,
)
from hyflow.settings.quantities import Efficiency, Hours, Share, in_unit
from hyflow.units import parse_hours

Strategy = Literal["market", "schedule", "own_load"]
Reactive = Literal["fixed", "generator", "inverter"]


def _within(key: str, unit: str, *, above: bool = True, sign: float = 1.0, anywhere: bool = False) -> AfterValidator:
    """Refuse a value above (or below) another key's. With `anywhere`, it may use the loosest step's limit."""

    def check(value: Any, info: ValidationInfo) -> Any:
        limit = info.data.get(key)
        if limit is None or value is None or isinstance(value, str):
            return value
        limit = sign * ((np.max if above else np.min)(limit) if anywhere else limit)
        if np.ndim(value) and np.ndim(limit) and len(value) != len(limit):
            return value
        if fault := first_where(np.greater(value, limit) if above else np.less(value, limit), value, limit):
            where, (given, other) = fault
            side = "above" if above else "below"
            raise ValueError(f"it is {given:g} {unit}{where}, {side} its {key} of {sign * other:g} {unit}")
        return value

    return AfterValidator(check)


def _needs(key: str, why: str) -> AfterValidator:
    def check(value: Any, info: ValidationInfo) -> Any:
        absent = key in info.data and (info.data[key] is None or (key != "price" and not np.any(info.data[key])))
        if absent and value is not None and (key == "price" or np.any(value)):
            raise ValueError(f"it needs a {key}, {why}")
        return value

    return AfterValidator(check)


class CaseCarrier(Frozen):
    load: Power = 0.0
    price: Price | None = None
    sell_price: Annotated[Price | None, _needs("price", "without which the carrier has no grid connection")] = None
    max_import: GridLimit = inf
    max_export: GridLimit = inf
    co2_t_per_mwh: Emissions = 0.0
    shortage_price: OneCost | None = None


class Cop(Frozen):
    """A heat pump's output per unit of input, following the weather."""

    outdoor_c: Celsius
    supply_c: Celsius = 50.0
    grade: Efficiency = 0.43
    """The share of Carnot's COP that is reached."""


def _output(value: Any, info: ValidationInfo) -> Series:
    if not isinstance(value, Mapping) or "file" in value:
        return read_value(value, info, "", least=0)
    try:
        cop = validate(Cop, value, "its COP", context=context_of(info))
    except InputError as error:
        raise ValueError(" ".join(error.faults)) from None
    result = heat_pump_cop(cop.outdoor_c, cop.supply_c, cop.grade)
    return result if np.ndim(result) else float(result)


def _eur_per_year(value: Any, info: ValidationInfo) -> Series:
    if isinstance(value, str):
        value = re.sub(r"\s*/\s*(a|y|yr|year)\s*$", "", value)
    return read_value(value, info, "EUR", least=0, series=False)


class Invest(Frozen):
    """The device is built in any multiple of itself as written."""

    eur_per_year: Annotated[float, PlainValidator(_eur_per_year)]
    """What one unit costs a year: its annuity and its fixed running cost."""
    max_units: Annotated[float, Field(ge=0, le=LARGEST), in_unit("")]


class CaseDevice(Frozen):
    technology: str = ""
    strategy: Strategy | None = None
    """How the device is operated: by default `schedule` if it has one, and else the case's strategy."""
    reactive: Reactive | None = None
    cos_phi: Efficiency | None = None

    @model_validator(mode="after")
    def _scheduled(self) -> Self:
        if self.strategy == "schedule" and getattr(self, "schedule", None) is None:
            raise ValueError("its strategy is schedule, but it has none. Add `schedule:` with its power in each step")
        return self


class SizableDevice(CaseDevice):
    SCALED: ClassVar[tuple[str, ...]]
    """The keys in MW or MWh, which grow with the number of units."""
    invest: Invest | None = None

    def times(self, units: float) -> Self:
        """So many of this device, as one."""
        return self.model_copy(update={key: value * units for key, value in self._amounts().items()})

    def _amounts(self) -> dict[str, Series]:
        values = {key: getattr(self, key) for key in self.SCALED}
        return {key: value for key, value in values.items() if not isinstance(value, str | None)}

    @model_validator(mode="after")
    def _can_be_sized(self) -> Self:
        if self.invest is not None:
            largest = max(float(np.abs(value).max()) for value in self._amounts().values())
            if largest == 0:
                raise ValueError("all its powers are zero, so invest has nothing to multiply. Write down one unit")
            if largest * self.invest.max_units > LARGEST:
                raise ValueError(
                    f"invest.max_units would make it larger than {LARGEST:g} MW or MWh. "
                    f"Give at most {LARGEST / largest:g}"
                )
        return self


_STABLE = _needs("min_stable_input", "the least input that counts as running")


class CaseConverter(SizableDevice):
    SCALED = ("max_input", "min_input", "previous_input", "min_stable_input", "schedule")

    input: CarrierName
    outputs: dict[CarrierName, Annotated[Series, PlainValidator(_output)]]
    max_input: PowerLimit
    min_input: Annotated[PowerLimit, _within("max_input", "MW")] = 0.0
    cost: Price = 0.0
    ramp_per_hour: Annotated[float, Field(ge=0, le=1e6), in_unit("")] | None = None
    previous_input: Annotated[OnePowerLimit | None, _within("max_input", "MW", anywhere=True)] = None
    min_stable_input: Annotated[OnePowerLimit, _within("max_input", "MW", anywhere=True)] = 0.0
    min_up_hours: Annotated[Hours, _STABLE] = 0.0
    min_down_hours: Annotated[Hours, _STABLE] = 0.0
    hours_in_state: Annotated[float, Field(ge=0, allow_inf_nan=True), BeforeValidator(parse_hours)] = inf
    schedule: Annotated[PowerLimit | None, _within("max_input", "MW"), _within("min_input", "MW", above=False)] = None
    """The input in each step, under the strategy `schedule`."""
    follows: CarrierName | None = None
    """The carrier whose load it follows. By default its first output other than electricity."""

    def times(self, units: float) -> Self:
        scaled = super().times(units)
        return scaled if units else scaled.model_copy(update={"min_up_hours": 0.0, "min_down_hours": 0.0})

    @model_validator(mode="after")
    def _follows_its_own(self) -> Self:
        if self.follows not in (None, self.input, *self.outputs):
            raise ValueError(f"it follows {self.follows}, which is neither its input nor one of its outputs")
        return self


def _final_level(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value in ("initial", "free"):
        return value
    try:
        return read_value(value, info, "MWh", least=0, series=False)
    except ValueError as error:
        raise ValueError(f"{error}; or write initial or free") from None


def _above_min_level(value: float, info: ValidationInfo) -> float:
    least = info.data.get("min_level", 0.0)
    if isinstance(least, float) and value < least:  # one that changes in time may be met by charging in the first step
        raise ValueError(f"it is {value:g} MWh, below its min_level of {least:g} MWh")
    return value


_FITS = _within("capacity", "MWh", anywhere=True)


class CaseStorage(SizableDevice):
    SCALED = (
        *("capacity", "min_level", "initial_level", "final_level", "final_target"),
        *("max_charge", "max_discharge", "min_charge", "min_discharge", "inflow", "schedule"),
    )

    carrier: CarrierName
    capacity: Level
    min_level: Annotated[Level, _within("capacity", "MWh")] = 0.0
    initial_level: Annotated[OneLevel, _FITS, AfterValidator(_above_min_level)]
    final_level: Annotated[float | str, PlainValidator(_final_level), _FITS] = "initial"
    max_charge: PowerLimit
    max_discharge: PowerLimit
    min_charge: Annotated[OnePowerLimit, _within("max_charge", "MW", anywhere=True)] = 0.0
    min_discharge: Annotated[OnePowerLimit, _within("max_discharge", "MW", anywhere=True)] = 0.0
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    loss_per_hour: Share = 0.0
    wear_cost: OneCost = 0.0
    inflow: PowerLimit | None = None
    final_value: Price | None = None
    final_target: Level = 0.0
    final_spread: Share = 0.0
    offer_rise: Cost = 0.0
    bid_fall: Cost = 0.0
    schedule: Annotated[
        Power | None, _within("max_charge", "MW"), _within("max_discharge", "MW", above=False, sign=-1.0)
    ] = None
    """Charge less discharge in each step, under the strategy `schedule`."""


class CaseFlexibleLoad(CaseDevice):
    carrier: CarrierName
    max_power: Power
    min_power: Annotated[Power, _within("max_power", "MW"), Field(validate_default=True)] = 0.0
    value: Price = 0.0
    schedule: Annotated[Power | None, _within("max_power", "MW"), _within("min_power", "MW", above=False)] = None
