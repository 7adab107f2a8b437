"""A hub case: one hub over one period, read from and written to YAML."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo, field_validator

from hyflow.errors import InputError, argument
from hyflow.io.file_options import DEFAULT_TIMEZONE, ZoneName
from hyflow.io.limits import check_count
from hyflow.io.overrides import from_here, merged, parse_override
from hyflow.io.shipped import find_config
from hyflow.io.text import suggest
from hyflow.io.yaml_files import read_yaml, validate
from hyflow.model.base import ELECTRICITY, Frozen, Note
from hyflow.model.hub import Carrier, Converter, FlexibleLoad, Hub, Storage
from hyflow.model.values import Profiles, ProfileSum
from hyflow.settings.appliances import Appliances
from hyflow.settings.case_elements import (
    CaseCarrier,
    CaseConverter,
    CaseDevice,
    CaseFlexibleLoad,
    CaseStorage,
    Invest,
    Strategy,
)
from hyflow.settings.case_values import CaseContext, Co2Price, OnePower, context_of, on_the_clock
from hyflow.settings.quantities import Share
from hyflow.units import format_hours, parse_hours

FORMAT_VERSION = 1
MAX_STEPS = 110_000
"""The most steps of a case: three years of quarter-hours. This limit and the next two are assumed."""
MAX_ELEMENTS = 200
MAX_ELEMENT_STEPS = 2_000_000

_DEVICES = ("converters", "storages", "flexible_loads")
_GROUPS = ("carriers", *_DEVICES, "appliances")
_Element = TypeVar("_Element")


def _whole_steps(hours: float, info: ValidationInfo) -> float:
    step = context_of(info).step_hours
    if step is not None and (hours < step * (1 - 1e-9) or abs(hours / step - round(hours / step)) > 1e-6):
        raise ValueError(f"{format_hours(hours)} is not a whole number of steps of {format_hours(step)}")
    return hours


def _start(value: Any, info: ValidationInfo) -> pd.Timestamp | None:
    return None if value is None else on_the_clock(value, context_of(info).timezone or "UTC")


Duration = Annotated[float, Field(gt=0), BeforeValidator(parse_hours), AfterValidator(_whole_steps)]


class Settings(Frozen):
    """The keys of a case file. Durations are hours."""

    format_version: int = FORMAT_VERSION
    name: str | None = None
    """For titles; by default the file's name."""
    step: Annotated[float, Field(ge=1 / 60, le=24), BeforeValidator(parse_hours)]
    steps: Annotated[int, Field(ge=1, le=MAX_STEPS, strict=True)]
    timezone: Annotated[ZoneName, Field(validate_default=True)] = DEFAULT_TIMEZONE
    start: Annotated[pd.Timestamp | None, PlainValidator(_start)] = None
    horizon: Duration | None = None
    """How far a plan looks ahead; by default to the end."""
    replan_every: Duration | None = None
    """How often a new plan is made; by default after half the horizon."""
    holds_every: Duration | None = None
    """How often to work out how long the band can be held."""
    gap: Share = 0.0
    """How far a plan with on and off decisions may lie above its optimum, as a share of all it buys and sells."""
    strategy: Strategy = "market"
    co2_price: Co2Price = 0.0
    carriers: Annotated[dict[str, CaseCarrier], Field(min_length=1)]
    converters: dict[str, CaseConverter] = Field(default_factory=dict)
    storages: dict[str, CaseStorage] = Field(default_factory=dict)
    flexible_loads: dict[str, CaseFlexibleLoad] = Field(default_factory=dict)
    appliances: Appliances = Field(default_factory=dict)
    first_exchange: OnePower | None = None

    @field_validator("step", "steps", "timezone", "start")
    @classmethod
    def _tell_the_values(cls, value: Any, info: ValidationInfo) -> Any:
        setattr(context_of(info), "step_hours" if info.field_name == "step" else str(info.field_name), value)
        return value

    @field_validator("replan_every")
    @classmethod
    def _within_the_horizon(cls, value: float | None, info: ValidationInfo) -> float | None:
        if value is not None and "horizon" in info.data and value > (info.data["horizon"] or 0):
            raise ValueError("it needs a horizon that is at least as long")
        return value

    @field_validator("strategy")
    @classmethod
    def _for_all(cls, value: Strategy) -> Strategy:
        if value == "schedule":
            raise ValueError("it is market or own_load for a whole case. Give single devices a `schedule:`")
        return value


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case, with all its files read."""

    name: str
    source: str
    """Where the case comes from, for messages."""
    settings: Settings
    start: pd.Timestamp | None
    notes: tuple[Note, ...]

    @cached_property
    def hub(self) -> Hub:
        settings = self.settings
        return Hub(
            _plain(Carrier, settings.carriers),
            _plain(Converter, settings.converters),
            _plain(Storage, settings.storages),
            _plain(FlexibleLoad, settings.flexible_loads),
            settings.co2_price,
        )

    @property
    def devices(self) -> dict[str, CaseConverter | CaseStorage | CaseFlexibleLoad]:
        """All devices by name, in the order of the hub's arrays."""
        return {name: device for group in _DEVICES for name, device in getattr(self.settings, group).items()}

    @property
    def investments(self) -> dict[str, Invest]:
        """The terms of each device that is to be sized."""
        devices = {**self.settings.converters, **self.settings.storages}
        return {name: device.invest for name, device in devices.items() if device.invest is not None}

    def built(self, units: Mapping[str, float]) -> "Case":
        """The case with these devices in so many units."""
        devices = {**self.settings.converters, **self.settings.storages}
        return self.with_devices({name: devices[name].times(count) for name, count in units.items()})

    def with_devices(self, changed: Mapping[str, CaseDevice]) -> "Case":
        """The case with these devices in place of those of the same name."""
        groups = {
            group: {name: changed.get(name, device) for name, device in getattr(self.settings, group).items()}
            for group in _DEVICES
        }
        return replace(self, settings=self.settings.model_copy(update=groups))

    def devices_on(self, carrier: str) -> list[str]:
        """The devices that draw or yield a carrier."""
        hub = self.hub
        converters = [name for name, unit in hub.converters.items() if carrier in (unit.input, *unit.outputs)]
        stores = [name for name, store in hub.storages.items() if store.carrier == carrier]
        return converters + stores + [name for name, load in hub.flexible_loads.items() if load.carrier == carrier]

    @property
    def index(self) -> pd.DatetimeIndex | None:
        """The start of each step on the local clock, if the case has a start."""
        if self.start is None:
            return None
        return pd.date_range(self.start, periods=self.settings.steps, freq=pd.Timedelta(hours=self.settings.step))

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours / self.settings.step))

    def when(self, step: int) -> str:
        """A step as users count it."""
        time = None if self.start is None else self.start + step * pd.Timedelta(hours=self.settings.step)
        return f"step {step + 1}" + ("" if time is None else f" ({time:%Y-%m-%d %H:%M})")


def _plain(kind: type[_Element], elements: Mapping[str, Frozen]) -> dict[str, _Element]:
    keys = kind.__annotations__
    return {name: kind(**{key: getattr(element, key) for key in keys}) for name, element in elements.items()}


def load_case(case: str | Path | Mapping[str, Any], overrides: Sequence[str] = ()) -> Case:
    """A shipped case, a YAML file or its content, changed by any `KEY=VALUE` texts."""
    path = Path("case") if isinstance(case, Mapping) else find_config(case, "cases")
    data, source = (case, "case") if isinstance(case, Mapping) else (read_yaml(path), str(case))
    source, added = f"{source} with {argument('overrides')}" if overrides else source, dict[str, str]()
    for override in overrides:
        change = from_here(parse_override(override), path.parent)
        added |= _new_elements(data, change)
        data = merged(data, change)
    try:
        parsed = _parse(data, source, path.parent)
    except InputError as error:
        hints = [f"{source}: {hint}" for place, hint in added.items() if any(place in fault for fault in error.faults)]
        raise InputError(*hints, *error.faults) from None
    return replace(parsed, name=(parsed.settings.name or path.stem) + ", changed" * bool(overrides))


def _new_elements(data: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, str]:
    """The elements that a change adds under nearly the name of another, each with a hint in case it is faulty."""
    return {
        f"{group}.{name}": f"{group}.{name} is not in the case, so {argument('overrides')} adds it.{near}"
        for group in _GROUPS
        if isinstance(data.get(group), Mapping) and isinstance(change.get(group), Mapping)
        for name in change[group]
        if name not in data[group] and (near := suggest(name, data[group]))
    }


def _parse(data: Mapping[str, Any], source: str, folder: Path) -> Case:
    """A case from plain data, or one InputError with all of its faults. Files are looked for in `folder`."""
    version = data.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version != FORMAT_VERSION:
        raise InputError(f"{source}: has format_version {version}, but this HyFlow reads {FORMAT_VERSION}. Update it.")
    data = {key: {} if value is None and key in _GROUPS else value for key, value in data.items()}
    groups = {key: data[key] for key in _GROUPS if isinstance(data.get(key), Mapping)}
    _check_size(source, data.get("steps"), sum(map(len, groups.values())))
    context = CaseContext(folder)
    if groups.get("carriers"):
        data["carriers"] = {name: {} if carrier is None else carrier for name, carrier in groups["carriers"].items()}
        context.carriers = [str(name) for name in groups["carriers"]]
    faults = [f"{source}: {fault}" for fault in _faults_between_groups(data, groups)]
    try:
        settings = validate(Settings, data, source, context)
    except InputError as error:
        raise InputError(*error.faults, *faults) from None
    if faults:
        raise InputError(*faults)
    notes = dict.fromkeys([*context.notes, *_idle_keys(settings)])
    return Case(source, source, settings, context.start, tuple(notes))


def _check_size(source: str, steps: Any, elements: int) -> None:
    check_count(source, elements, MAX_ELEMENTS, "carriers, devices and appliances")
    if isinstance(steps, int):
        check_count(source, steps, MAX_STEPS, "steps")
        check_count(source, steps * elements, MAX_ELEMENT_STEPS, "steps times elements")


def _faults_between_groups(data: Mapping[str, Any], groups: Mapping[str, Mapping[Any, Any]]) -> list[str]:
    faults, owners = [], dict[Any, str]()
    for group in (*_DEVICES, "appliances"):
        for name in groups.get(group, {}):
            if owners.setdefault(name, group) != group:
                faults.append(f"{group}.{name} has the same name as {owners[name]}.{name}. Rename one.")
    for name, load in groups.get("flexible_loads", {}).items():
        if isinstance(load, Mapping) and "invest" in load:
            faults.append(
                f"flexible_loads.{name}: only converters and storages take invest. "
                "Write a plant as a converter from a carrier with a price of 0."
            )
    if groups.get("carriers"):
        electricity = data["carriers"].get(ELECTRICITY)
        if groups.get("appliances") and electricity is None:
            faults.append("appliances are electric, but there is no carrier named electricity. Add it.")
        unpriced = electricity is None or (isinstance(electricity, Mapping) and electricity.get("price") is None)
        if data.get("first_exchange") is not None and unpriced:
            faults.append("first_exchange needs a grid connection. Give carriers.electricity a price.")
    return faults


def _idle_keys(settings: Settings) -> list[Note]:
    notes = [
        Note("case", f"carriers.{name} has no price and so no grid connection; its {key} has no effect.")
        for name, carrier in settings.carriers.items()
        for key in ("max_import", "max_export", "co2_t_per_mwh")
        if carrier.price is None and key in carrier.model_fields_set and np.any(getattr(carrier, key))
    ]
    if settings.gap:
        notes.append(
            Note("case", f"Plans with on and off decisions are optimal to {settings.gap * 100:g} % of turnover.")
        )
    if ELECTRICITY not in settings.carriers:
        notes.append(Note("case", "No carrier is named electricity, so the band is zero."))
    return notes


def describe(hub: Hub, profiles: Profiles, first: int, steps: int) -> dict[str, Any]:
    """A hub's part of a case file, over these steps of its profiles. Keys at their default are left out."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, ProfileSum | np.ndarray):
            values = [plain(number) for number in profiles.evaluate(value, first, steps)]
            return values[0] if len(set(values)) == 1 else values
        return value if value is None or isinstance(value, str) else float(f"{round(value, 12):.8g}") + 0.0

    def element(device: Any) -> dict[str, Any]:
        values = [(key, plain(getattr(device, key.name))) for key in fields(device)]
        return {key.name: value for key, value in values if key.default is MISSING or value != key.default}

    groups = {group: {name: element(item) for name, item in getattr(hub, group).items()} for group in _GROUPS[:-1]}
    return {key: value for key, value in {"co2_price": plain(hub.co2_price), **groups}.items() if value}
