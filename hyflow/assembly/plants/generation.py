"""A cell's plants that need no district heating: must-run feeds, loads and flexible loads."""

import math
from collections import defaultdict
from collections.abc import Sequence

from hyflow.assembly.cells.builder import CellBuilder, Plant
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.model.base import ELECTRICITY, GAS
from hyflow.model.hub import Converter, FlexibleLoad
from hyflow.model.system import Feed, MustRunPlant, NamedLoad
from hyflow.model.technologies import Technology
from hyflow.model.values import ProfileSum


def _is_given(plant: Plant) -> bool:
    return not math.isnan(getattr(plant, "given_mw", math.nan))


def _running_mw(builder: CellBuilder, plant: Plant, registry: ProfileRegistry) -> ProfileSum:
    """A must-run plant's output or a load's demand. The reactive power that a net states for it goes to its bus."""
    if not _is_given(plant):
        return builder.while_available(plant, registry.output(plant.profile, plant.annual_gwh), registry)

    def as_given(value: float, profile: str) -> ProfileSum:
        shape = registry.named(profile, lambda: registry.series[profile].to_numpy(float)) if profile else 1.0
        return builder.while_available(plant, shape * value, registry)

    if is_measured := plant.profile in registry.measured_outputs:
        power_mw = builder.while_available(plant, registry.output(plant.profile, plant.annual_gwh), registry)
    else:
        power_mw = as_given(plant.given_mw, plant.profile)
    if is_measured and plant.given_mw:  # it keeps its power factor
        builder.draw_reactive(plant.bus, power_mw * (plant.given_mvar / plant.given_mw))
    else:
        builder.draw_reactive(plant.bus, as_given(plant.given_mvar, plant.reactive_profile))
    return power_mw


def add_feeds(builder: CellBuilder, plants: Sequence[Plant], registry: ProfileRegistry) -> None:
    """One feed for each must-run technology, bus, and use of gas."""
    feeds_mw: dict[tuple[str, int, float], ProfileSum] = defaultdict(ProfileSum)
    pooled: dict[tuple[str, int, float], list[MustRunPlant]] = defaultdict(list)
    for plant, technology in builder.with_role(plants, "must_run"):
        if plant.annual_gwh or _is_given(plant):
            output_mw = _running_mw(builder, plant, registry)
            can_stop = technology.carrier == GAS and not plant.heat_mw
            key = (plant.technology, plant.bus, 1 / plant.efficiency if can_stop else 0.0)
            feeds_mw[key] += output_mw
            fuel = (technology.carrier, 1 / plant.efficiency) if technology.burns_fuel else ("", 0.0)
            pooled[key].append(MustRunPlant(plant.name, output_mw, plant.capacity_mw, *fuel))
            if technology.burns_fuel:
                builder.load(technology.carrier, output_mw * (1 / plant.efficiency))
    for (name, bus, gas_per_mw), power_mw in feeds_mw.items():
        curtailable = builder.catalogue.technologies[name].curtailable
        at, parts = None if bus == NO_BUS else int(bus), tuple(pooled[name, bus, gas_per_mw])
        builder.feeds.append(Feed(name, power_mw, at, curtailable, gas_per_mw, plants=parts))


def add_plant_loads(builder: CellBuilder, plants: Sequence[Plant], registry: ProfileRegistry) -> None:
    """Loads of any carrier, and flexible loads of electricity."""
    for plant, technology in builder.with_role(plants, "load"):
        load_mw = _running_mw(builder, plant, registry)
        bus = None if plant.bus == NO_BUS else int(plant.bus)
        builder.named_loads.append(
            NamedLoad(
                plant.name, plant.technology, technology.carrier, load_mw, plant.capacity_mw, bus, _is_given(plant)
            )
        )
        if technology.carrier == ELECTRICITY:
            builder.demand_mw += load_mw
        else:
            builder.load(technology.carrier, load_mw)
    for plant, technology in builder.with_role(plants, "flexible_load"):
        value = plant.efficiency * technology.product_value
        load = FlexibleLoad(ELECTRICITY, plant.capacity_mw, value=value, technology=technology.counts_as)
        builder.add_plant(plant, load)


def converter(plant: Plant, technology: Technology, carrier: str, ratio: float) -> Converter:
    """A plant that makes `ratio` MW of a carrier from each MW of its input."""
    cost = technology.running_cost * ratio
    return Converter(technology.input, {carrier: ratio}, plant.capacity_mw, cost=cost, technology=technology.counts_as)
