"""A cell's dispatched generators, and all that feeds its district heating."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hyflow.assembly.cells.builder import HEAT, CellBuilder, Plant, store_of
from hyflow.assembly.heat.boilers import BoilerDuty
from hyflow.assembly.plants.connection import NO_BUS
from hyflow.assembly.plants.generation import converter
from hyflow.assembly.plants.storage import with_own_efficiency
from hyflow.assembly.profile_registry import ProfileRegistry, is_zero
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS
from hyflow.model.hub import Converter, FlexibleLoad
from hyflow.model.technologies import Technology, with_role
from hyflow.model.values import ProfileSum, Value
from hyflow.settings.plants import ThermalSettings
from hyflow.settings.scenario import Scenario


def heat_capacity_mw(plants: Sequence[Plant], technologies: Mapping[str, Technology]) -> float:
    """The district heat that plants can give. Waste heat is no capacity to count on, and so takes no boiler's place."""
    heating = with_role(technologies, "must_run", "generator", "converter")
    heating = [name for name in heating if not technologies[name].waste_heat]
    return sum(plant.heat_mw for plant in plants if plant.technology in heating)


def add_thermal(
    builder: CellBuilder, plants: Sequence[Plant], duty: BoilerDuty, registry: ProfileRegistry, scenario: Scenario
) -> list[str]:
    """The cell's load of district heat is `heat_feed_mw`. Gives the plants that find no heating to serve."""
    for_heating = [pair for pair in builder.with_role(plants, "converter", "store") if pair[1].serves_district_heat]
    thermal = scenario.plants.thermal
    if is_zero(builder.heat_feed_mw) and not (duty.backup_mw or (duty.is_dispatched and for_heating)):
        _add_generators(builder, plants, None, 0.0, registry, thermal)
        return [plant.name for plant, _ in for_heating]
    settings = scenario.heating
    carrier = HEAT if settings.pooled else DISTRICT_HEAT
    builder.load(carrier, builder.heat_feed_mw)
    must_run = [plant for plant, _ in builder.with_role(plants, "must_run") if plant.heat_mw]
    heat_mw = [(p, registry.output(p.profile, p.annual_gwh * p.heat_mw / p.capacity_mw)) for p in must_run]
    given_mw = sum((builder.while_available(plant, mw, registry) for plant, mw in heat_mw), ProfileSum())
    # Boilers and cooling are sized for the cell without its outages.
    intact_mw = sum((mw for _, mw in heat_mw), ProfileSum())
    peak_mw = max(registry.peak(builder.heat_feed_mw - intact_mw), 0.0)
    generators = [plant for plant, _ in builder.with_role(plants, "generator")]
    chp_mw = thermal.availability * sum(plant.heat_mw for plant in generators)

    least_share: Value = 0.0
    if chp_mw and (share := scenario.plants.chp_must_run_share):
        open_mw = registry.values(builder.heat_feed_mw - given_mw)
        beyond_mw = np.maximum(open_mw - scenario.plants.chp_free_share_of_peak * peak_mw, 0)
        in_service_mw = sum((builder.while_available(p, p.heat_mw, registry) for p in generators), ProfileSum())
        can_give_mw = np.maximum(thermal.availability * registry.values(in_service_mw), 1e-9)
        least_share = registry.new(f"must run in {builder.name}", np.minimum(share * beyond_mw / can_give_mw, 1.0))
    _add_generators(builder, plants, carrier, least_share, registry, thermal)
    cooling_down_mw = 0.0
    for plant, technology in for_heating:
        if technology.role == "converter":
            builder.add_plant(plant, converter(plant, technology, carrier, plant.heat_mw / plant.capacity_mw))
        else:
            store = store_of(
                with_own_efficiency(technology, plant), plant.storage_mwh, plant.pump_mw, plant.capacity_mw
            )
            builder.add_plant(plant, replace(store, carrier=carrier), NO_BUS)
            cooling_down_mw += plant.storage_mwh * technology.loss_per_hour

    # Boilers can do without every dispatched plant, and keep a store from cooling down as well.
    full_mw = (1 + settings.margin) * max(registry.peak(builder.heat_feed_mw), duty.backup_mw)
    full_mw += cooling_down_mw
    wood_mw = full_mw if not duty.has_gas else 0.0 if chp_mw else settings.wood_share_of_peak * peak_mw
    if duty.has_gas:
        efficiency = settings.boiler_efficiency
        builder.add("district_boiler", Converter(GAS, {carrier: efficiency}, full_mw / efficiency, technology="boiler"))
    if wood_mw:
        builder.add("wood_boiler", FlexibleLoad(carrier, 0.0, -wood_mw, settings.wood_heat_cost))
    if not is_zero(given_mw):
        builder.add("plant_heat", FlexibleLoad(carrier, given_mw * -1.0, given_mw * -1.0))
    # A heat pump or a store that runs alone must shed what the pipes lose less than was planned.
    if cooling_mw := chp_mw + registry.peak(intact_mw) or duty.pipe_loss_mw * bool(for_heating):
        builder.add("cooling", FlexibleLoad(carrier, cooling_mw))
    return []


def _add_generators(
    builder: CellBuilder,
    plants: Sequence[Plant],
    heat: str | None,
    least_share: Value,
    registry: ProfileRegistry,
    settings: ThermalSettings,
) -> None:
    """`heat` is the carrier that takes their heat; those that give some run at `least_share` of capacity or more."""
    for plant, technology in builder.with_role(plants, "generator"):
        fuel_mw, outputs = plant.capacity_mw / plant.efficiency, {ELECTRICITY: plant.efficiency}
        available_mw = settings.availability * fuel_mw
        cost: float | ProfileSum = technology.running_cost * plant.efficiency
        if settings.fuel_surcharge:
            cost += registry.price_with_co2(builder.catalogue.carriers[technology.carrier]) * settings.fuel_surcharge
        device = Converter(technology.carrier, outputs, available_mw, cost=cost, technology=plant.technology)
        if heat and plant.heat_mw:
            outputs = outputs | {heat: plant.heat_mw / fuel_mw}
            device = replace(device, outputs=outputs, min_input=least_share * available_mw)
        builder.add_plant(plant, device)
