"""A cell's customers: their loads, and the heating, batteries and cars in their buildings."""

from dataclasses import replace

from hyflow.assembly.cells.builder import HEAT, CellBuilder, short_term_store, store_of
from hyflow.assembly.demand.end_use import EndUseDemand
from hyflow.assembly.profile_registry import ProfileRegistry, is_zero
from hyflow.model.base import ELECTRICITY, GAS
from hyflow.model.hub import Converter, FlexibleLoad, Storage
from hyflow.model.values import ProfileSum
from hyflow.settings.demand import DemandSettings, HeatingSettings
from hyflow.settings.growth import Cars
from hyflow.settings.scenario import Scenario

BOILER_HEAT = "boiler_heat"
DRIVING = "driving"
HOME_BATTERIES = "home_batteries"


def add_loads(builder: CellBuilder, end_use: EndUseDemand, settings: DemandSettings) -> None:
    """Electricity and gas other than for heating, and the losses below the modelled grid."""
    builder.distribution_loss_mw += (end_use.electricity + end_use.heater) * settings.distribution_loss_share
    builder.demand_mw += end_use.electricity + builder.distribution_loss_mw
    builder.district_heat_mw = end_use.district_heat
    builder.load(GAS, end_use.gas)
    builder.protected_gas_mw = end_use.protected_gas
    if settings.responsive_share and not is_zero(end_use.electricity):
        shed_mw = end_use.electricity * -settings.responsive_share
        builder.add("responsive_load", FlexibleLoad(ELECTRICITY, 0.0, shed_mw, settings.responsive_value))


def add_heating(
    builder: CellBuilder, end_use: EndUseDemand, offset_k: float, registry: ProfileRegistry, scenario: Scenario
) -> None:
    """Each group of buildings has its own heat balance, unless heat is pooled."""
    settings = scenario.heating
    size = 1 + settings.margin
    smart_share = scenario.growth.heating.smart_share
    smart_share = settings.smart_share if smart_share is None else smart_share
    if not is_zero(end_use.heat_pump):
        dispatched = 1.0 if settings.pooled else smart_share  # in a pool, every heat pump competes with the boilers
        if dispatched < 1:
            builder.demand_mw += registry.per_cop(end_use.heat_pump, offset_k) * (1 - dispatched)
        if dispatched:
            _add_heat_pumps(
                builder, end_use.heat_pump * dispatched, smart_share / dispatched, offset_k, registry, settings
            )
    if not is_zero(end_use.boiler):
        carrier, efficiency = HEAT if settings.pooled else BOILER_HEAT, settings.boiler_efficiency
        builder.load(carrier, end_use.boiler)
        builder.add("boiler", Converter(GAS, {carrier: efficiency}, size * registry.peak(end_use.boiler) / efficiency))
    if not settings.pooled:
        builder.demand_mw += end_use.heater  # alone in its building and without a store, a heater has no choice
    elif not is_zero(end_use.heater):
        builder.load(HEAT, end_use.heater)
        builder.add("electric_heater", Converter(ELECTRICITY, {HEAT: 1.0}, size * registry.peak(end_use.heater)))


def _add_heat_pumps(
    builder: CellBuilder,
    heat: ProfileSum,
    buffered_share: float,
    offset_k: float,
    registry: ProfileRegistry,
    settings: HeatingSettings,
) -> None:
    cop, heat_mw = registry.cop(offset_k), registry.values(heat)
    peak_mw, input_mw = float(heat_mw.max()), float((heat_mw / registry.values(cop)).max())
    builder.load(HEAT, heat)
    builder.add("heat_pump", Converter(ELECTRICITY, {HEAT: cop}, (1 + settings.margin) * input_mw))
    if heater_mw := settings.electric_heater_share * peak_mw:
        builder.add("immersion_heater", Converter(ELECTRICITY, {HEAT: 1.0}, heater_mw, technology="electric_heater"))
    if settings.buffer_hours and (power_mw := buffered_share * peak_mw):
        capacity_mwh = settings.buffer_hours * power_mw
        buffer = short_term_store(HEAT, capacity_mwh, power_mw, power_mw, settings.buffer_loss_per_hour)
        builder.add("heat_buffer", replace(buffer, technology="heat_storage"))


def add_home_batteries(builder: CellBuilder, households: float, scenario: Scenario) -> None:
    """The batteries of a cell's households: one store for those that follow the price, and one for the others."""
    settings, technology = scenario.growth.batteries, builder.catalogue.technologies["battery"]

    def batteries(share: float) -> Storage:
        capacity_mwh = households * settings.household_share * settings.capacity_kwh / 1000 * share
        power_mw = capacity_mwh * settings.power_per_hour
        return store_of(technology, capacity_mwh, power_mw, power_mw)

    if (smart := batteries(settings.smart_share)).capacity:
        builder.add(HOME_BATTERIES, smart)
    if (plain := batteries(1 - settings.smart_share)).capacity:
        builder.own_load_devices.append(builder.add(f"{HOME_BATTERIES}_on_own_load", plain))


def add_cars(builder: CellBuilder, households: float, registry: ProfileRegistry, scenario: Scenario) -> None:
    """Cars that charge on coming home are a load. Smart ones are a store that driving drains."""
    cars: Cars = scenario.growth.cars
    count = households * cars.per_household
    if plain := count * (1 - cars.smart_share):
        charging_mw = registry.cars("charging") * (plain * cars.kwh_a_year / 1000 / cars.charging_efficiency)
        loss_mw = charging_mw * scenario.demand.distribution_loss_share
        builder.demand_mw += charging_mw + loss_mw
        builder.distribution_loss_mw += loss_mw
    if smart := count * cars.smart_share:
        driving_mw, charger_mw = (
            registry.cars("driving") * (smart * cars.kwh_a_year / 1000),
            smart * cars.charger_kw / 1000,
        )
        builder.load(DRIVING, driving_mw)
        plugged_mw = registry.cars("plugged_in") * charger_mw
        builder.add("charger", Converter(ELECTRICITY, {DRIVING: cars.charging_efficiency}, plugged_mw))
        builder.add(
            "car_battery",
            short_term_store(DRIVING, smart * cars.flexible_kwh / 1000, charger_mw, registry.peak(driving_mw)),
        )
