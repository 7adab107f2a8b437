"""Gas stores that keep to a schedule: they even out the heating season, from one level of the year to another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hyflow.assembly.cells.builder import CellBuilder
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.hub.seasonal.plan import seasonal_plan
from hyflow.model.base import GAS, Floats, Note
from hyflow.model.hub import Storage
from hyflow.model.system import System
from hyflow.settings.plants import GasStoreSettings

_SPREAD = 0.9
"""Off its schedule, a store's gas is worth this share more or less. No change of price within a horizon outbids it."""
_MISSED_SHARE = 0.005


def end_levels_mwh(capacity_mwh: float, settings: GasStoreSettings) -> tuple[float, float] | None:
    """A store's content at the start and the end of the series; None if it is free to cycle."""
    if settings.start_level is None:
        return None
    end_level = settings.start_level if settings.end_level is None else settings.end_level
    return settings.start_level * capacity_mwh, end_level * capacity_mwh


def scheduled_level_mwh(daily_c: Floats, step_hours: float, store: Storage, settings: GasStoreSettings) -> Floats:
    """The level at the start, and after each step, of a store whose limits are numbers or arrays.

    Its net charge is `rate_per_k` · (T − T₀) of its rated power, where T is the day's temperature `daily_c` up to the
    heating limit. T₀ is what takes it to its end level, and changes only while it is full or empty. That is the plan
    of a trader with a rising offer, for whom cold is the price.
    """
    cold = (settings.heating_limit_c - np.minimum(daily_c, settings.heating_limit_c)) * (settings.rate_per_k or 0.0)
    capacity_mwh = float(np.max(np.asarray(store.capacity)))
    ends_mwh = end_levels_mwh(capacity_mwh, settings)
    level_mwh = seasonal_plan(
        2 + cold,  # the plan takes only positive values
        0.0,
        step_hours,
        capacity_mwh,
        np.asarray(store.max_charge, dtype=float),
        np.asarray(store.max_discharge, dtype=float),
        offer_rise=1.0,
        bid_fall=1.0,
        end_levels_mwh=ends_mwh,
    ).level_mwh
    return np.append(ends_mwh[0] if ends_mwh else level_mwh[-1], level_mwh)


def schedule_gas_store(builder: CellBuilder, name: str, registry: ProfileRegistry, settings: GasStoreSettings) -> None:
    """Gives a store its schedule, as a target for its level and as the only rates that it offers to the market.

    A store that a shortage has drawn down gives nothing more until the schedule has come down to it.
    """
    store = builder.devices[name]
    assert isinstance(store, Storage)
    in_service = registry.values(registry.times(1.0, builder.device_availability.get(name)))
    of_level = replace(
        store,
        capacity=registry.peak(store.capacity),
        max_charge=in_service * registry.peak(store.max_charge) * store.charge_efficiency,
        max_discharge=in_service * registry.peak(store.max_discharge) / store.discharge_efficiency,
    )
    temperature_c = registry.series["temperature_c"].tz_convert(registry.timezone)
    daily_c = temperature_c.groupby(pd.DatetimeIndex(temperature_c.index).normalize()).transform("mean")
    level_mwh = scheduled_level_mwh(daily_c.to_numpy(float), registry.step_hours, of_level, settings)
    gain_mw = np.diff(level_mwh) / registry.step_hours
    price = registry.values(registry.price_with_co2(builder.catalogue.carriers[GAS]))
    builder.seasonal_levels[name] = target_mwh = registry.new(f"level of {name}", level_mwh[1:])
    builder.devices[name] = replace(
        store,
        initial_level=float(level_mwh[0]),
        max_charge=registry.new(f"injection of {name}", np.maximum(gain_mw, 0) / store.charge_efficiency),
        max_discharge=registry.new(f"withdrawal of {name}", np.maximum(-gain_mw, 0) * store.discharge_efficiency),
        final_level="free",
        final_value=registry.new(f"worth of {name}", np.maximum(price, 0.0)),
        final_target=target_mwh,
        final_spread=_SPREAD,
    )


def gas_store_notes(system: System, settings: GasStoreSettings) -> list[Note]:
    """What the stores are assumed to do, and which cannot reach their end level."""
    texts, stores, last = [], 0, len(system.index) - 1
    for cell in system.cells:
        for name, store in cell.hub.storages.items():
            if store.carrier != GAS or (cell.name, name) not in system.seasonal_levels:
                continue
            stores += 1
            capacity_mwh = system.profiles.evaluate(store.capacity, last, 1)[0]
            share = system.profiles.evaluate(system.seasonal_levels[cell.name, name], last, 1)[0] / capacity_mwh
            if (ends := end_levels_mwh(1.0, settings)) and abs(share - ends[1]) > _MISSED_SHARE:
                texts.append(f"The gas store {name} is too slow to end {ends[1]:.0%} full, and ends at {share:.0%}.")
    if stores and settings.rate_per_k:
        texts.append("Gas stores that follow the weather keep to a schedule, whatever the gas price.")
    return [Note("equipment", text) for text in texts]
