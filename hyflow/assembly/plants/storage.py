"""A cell's reservoirs and stores, and the year's plan that values what the seasonal ones hold."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from hyflow.assembly.cells.builder import CellBuilder, Plant, short_term_store, store_of
from hyflow.assembly.plants.gas_stores import end_levels_mwh, schedule_gas_store
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.hub.seasonal.plan import FINAL_SPREAD, expected_price, seasonal_plan
from hyflow.model.base import ELECTRICITY, GAS
from hyflow.model.hub import Storage
from hyflow.model.technologies import Technology
from hyflow.model.values import ProfileSum, Value
from hyflow.settings.plants import ReservoirSettings
from hyflow.settings.scenario import Scenario


def add_stores(
    builder: CellBuilder, plants: Sequence[Plant], registry: ProfileRegistry, reservoirs: ReservoirSettings
) -> None:
    """Stores of one kind and efficiency at one bus are run as one. Those without pumps stay apart from those with.

    So do those with different outages, or the others could use the content of one that is out, and those that
    `equipment` adds.
    """
    groups: dict[tuple[str, Technology, int, bool, object], list[Plant]] = defaultdict(list)
    for plant, technology in builder.with_role(plants, "reservoir", "store"):
        if not technology.serves_district_heat:
            apart = plant.Index if getattr(plant, "stands_alone", False) is True else None
            alike = (plant.bus, plant.pump_mw > 0, (builder.availability.get(plant.Index), apart))
            groups[plant.technology, with_own_efficiency(technology, plant), *alike].append(plant)
    for (kind, technology, *_), group in groups.items():
        capacity_mwh = sum(plant.storage_mwh for plant in group)
        charge_mw, discharge_mw = sum(plant.pump_mw for plant in group), sum(plant.capacity_mw for plant in group)
        if technology.role == "reservoir":
            charge_mw, discharge_mw = charge_mw * reservoirs.availability, discharge_mw * reservoirs.availability
            share = reservoirs.pumped_offer_rise if charge_mw else reservoirs.offer_rise
            rise = registry.price_level() * share if share else 0.0
            store = replace(
                short_term_store(ELECTRICITY, capacity_mwh, charge_mw, discharge_mw, technology.loss_per_hour),
                charge_efficiency=technology.efficiency,
                wear_cost=technology.running_cost,
                inflow=sum((registry.output(plant.profile, plant.annual_gwh) for plant in group), ProfileSum()),
                offer_rise=rise,
                bid_fall=rise if charge_mw else 0.0,
            )
        else:
            store = store_of(technology, capacity_mwh, charge_mw, discharge_mw)
        if technology.follows_weather:
            max_charge, max_discharge = registry.warmth(1) * charge_mw, registry.warmth(-1) * discharge_mw
            store = replace(store, max_charge=max_charge, max_discharge=max_discharge)
        store = replace(
            store,
            max_charge=_limited(store.max_charge, getattr(group[0], "max_draw", None), registry),
            max_discharge=_limited(store.max_discharge, getattr(group[0], "max_feed", None), registry),
        )
        name = max(group, key=lambda plant: plant.capacity_mw).name
        name += f" and {len(group) - 1} more" if len(group) > 1 else ""
        builder.add_plant(group[0], replace(store, technology=kind), name=name)
        if store.carrier == GAS:
            builder.rated_discharge_mw[next(reversed(builder.devices))] = discharge_mw


def _limited(power_mw: Value, profile: object, registry: ProfileRegistry) -> Value:
    if not isinstance(profile, str):
        return power_mw
    limit_mw = registry.values(ProfileSum({profile: 1.0}))
    return registry.new("limited power", limit_mw.clip(0.0, registry.values(power_mw)))


def with_own_efficiency(technology: Technology, plant: Plant) -> Technology:
    """A store's technology, with the efficiency each way that the plant states, if any."""
    stated = technology.role == "store" and plant.efficiency > 0
    return replace(technology, efficiency=plant.efficiency) if stated else technology


def value_seasonal_stores(builder: CellBuilder, registry: ProfileRegistry, scenario: Scenario) -> None:
    """Seasonal stores end each horizon with the terminal value that a plan for the whole year gives their content."""
    for name, store in builder.devices.items():
        technology = builder.catalogue.technologies.get(store.technology)
        if not (isinstance(store, Storage) and technology and technology.seasonal):
            continue
        if registry.peak(store.capacity) < scenario.plants.seasonal_hours * registry.peak(store.max_discharge):
            continue
        price = registry.values(registry.price_with_co2(builder.catalogue.carriers[store.carrier]))
        gas_stores = scenario.plants.gas_stores
        if store.carrier == GAS and technology.follows_weather and gas_stores.rate_per_k:
            schedule_gas_store(builder, name, registry, gas_stores)
            continue
        capacity_mwh, on_market, cycled, spread = registry.peak(store.capacity), 1.0, 1.0, FINAL_SPREAD
        if technology.role == "reservoir":
            settings = scenario.plants.reservoirs
            price = expected_price(price, registry.step_hours, settings.season_weeks)
            on_market, cycled = 1 - settings.reserve_share, settings.cycled_share
            spread = 0.0 if settings.value_elasticity else spread
        ends_mwh = end_levels_mwh(capacity_mwh, gas_stores) if store.carrier == GAS else None
        available = builder.with_outages(name, registry)
        plan = seasonal_plan(
            price,
            registry.values(store.inflow),
            registry.step_hours,
            capacity_mwh * cycled,
            registry.values(available.max_charge) * on_market,
            registry.values(available.max_discharge) * on_market,
            store.charge_efficiency,
            store.discharge_efficiency,
            wear_cost=store.wear_cost,
            offer_rise=registry.values(store.offer_rise),
            bid_fall=registry.values(store.bid_fall),
            end_levels_mwh=ends_mwh,
        )
        planned_mwh = plan.level_mwh + capacity_mwh * (1 - cycled) / 2
        builder.seasonal_levels[name] = level_mwh = registry.new(f"level of {name}", planned_mwh)
        builder.devices[name] = replace(
            store,
            initial_level=ends_mwh[0] if ends_mwh else float(planned_mwh[-1]),
            final_level="free",
            final_value=registry.new(f"worth of {name}", plan.value_eur_per_mwh),
            final_target=level_mwh,
            final_spread=spread,
        )
