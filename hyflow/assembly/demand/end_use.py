"""From yearly demand to what each cell needs in each step. Heating is kept apart by how it is supplied."""

from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import pandas as pd

from hyflow.assembly.demand.allocation import HEATING
from hyflow.assembly.demand.measured import PROTECTED
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.series import regional_series
from hyflow.assembly.yearly_means import whole_years
from hyflow.io.text import some
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS, Note
from hyflow.model.region import Region
from hyflow.model.values import ProfileSum
from hyflow.profiles.climate import year_round
from hyflow.profiles.demand import HEAT_NETWORK, DemandShapes, district_heat_key, gas_shares, shape_key
from hyflow.profiles.heat import COOKING, siglinde
from hyflow.settings.growth import HeatingChange
from hyflow.settings.profiles import DistrictHeatShape
from hyflow.settings.scenario import Scenario

_AMBIENT = "ambient"
_REPLACED = ["oil", "coal"]
_ON_GRIDS = [ELECTRICITY, GAS, DISTRICT_HEAT]


@dataclass(frozen=True)
class EndUseDemand:
    """MW that a cell's customers take."""

    electricity: ProfileSum = field(default_factory=ProfileSum)
    """Electricity other than for heating; likewise `gas`."""
    gas: ProfileSum = field(default_factory=ProfileSum)
    district_heat: ProfileSum = field(default_factory=ProfileSum)
    heat_pump: ProfileSum = field(default_factory=ProfileSum)
    """Heat in buildings with heat pumps; likewise with gas boilers and with electric heaters."""
    boiler: ProfileSum = field(default_factory=ProfileSum)
    heater: ProfileSum = field(default_factory=ProfileSum)
    protected_gas: ProfileSum = field(default_factory=ProfileSum)
    """The part of `gas` that households, services and farms use for cooking and hot water. It is no further demand."""


SUPPLIES = [name for name in EndUseDemand.__dataclass_fields__ if name != "protected_gas"]


def yearly_end_use(
    demand: pd.DataFrame, cells: pd.DataFrame, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
) -> pd.DataFrame:
    """GWh a year by cell and shape: each of the `SUPPLIES`, and the heat from `oil_coal` and `other_fuels`.

    Heat pumps deliver the ambient heat plus the electricity that it takes at their seasonal COP. What remains of
    the electricity for heating goes into heaters. So final energy is conserved.
    """
    heating, shape_of = scenario.heating, cache(partial(shape_key, settings=scenario.profiles))
    is_heating = demand["use"] == HEATING
    if (ignored := ~is_heating & ~demand["carrier"].isin(_ON_GRIDS)).any():
        text = f"Demand for {some(demand['carrier'][ignored].unique())} other than heating has no grid and is left out."
        notes.append(Note("demand", text))
    keyed = demand.assign(shape=list(map(shape_of, demand["sector"], demand["carrier"], demand["use"])))
    if "shape" in demand:
        keyed["shape"] = demand["shape"].fillna("").where(lambda shapes: shapes != "", keyed["shape"])
    if (demand["carrier"] == DISTRICT_HEAT).any() and scenario.profiles.district_heat == DistrictHeatShape():
        text = "District heat is assumed to follow the weather and the clock as Flensburg's network does."
        notes.append(Note("demand", text))
    rows = pd.MultiIndex.from_frame(keyed[["cell", "shape"]].drop_duplicates()).sort_values()

    def gwh(chosen: pd.Series, carriers: list[str]) -> pd.Series:
        matching = keyed[chosen & keyed["carrier"].isin(carriers)]
        return matching.groupby(["cell", "shape"])["gwh"].sum().reindex(rows, fill_value=0.0)

    seasonal_cop = cache(registry.seasonal_cop)
    ambient, electric = gwh(is_heating, [_AMBIENT]), gwh(is_heating, [ELECTRICITY])
    offsets = cells["temperature_offset_k"].round().astype(int)
    cop = np.array([seasonal_cop(shape, offsets[cell]) if heat else 1.0 for (cell, shape), heat in ambient.items()])
    pumped = np.minimum(ambient * (1 - heating.solar_share_of_ambient) / np.maximum(cop - 1, 1e-9), electric)
    other_fuels = sorted(set(keyed["carrier"]) - {*_ON_GRIDS, *_REPLACED, _AMBIENT})
    table = {
        "electricity": gwh(~is_heating, [ELECTRICITY]),
        "gas": gwh(~is_heating, [GAS]),
        "district_heat": gwh(is_heating, [DISTRICT_HEAT]) + gwh(~is_heating, [DISTRICT_HEAT]),
        "heat_pump": pumped * cop,
        "boiler": gwh(is_heating, [GAS]) * heating.boiler_efficiency,
        "heater": electric - pumped,
        "oil_coal": gwh(is_heating, _REPLACED) * heating.fuel_boiler_efficiency,
        "other_fuels": gwh(is_heating, other_fuels) * heating.fuel_boiler_efficiency + ambient - pumped * (cop - 1),
    }
    return pd.DataFrame(table)


def in_this_weather(
    demand: pd.DataFrame, region: Region, registry: ProfileRegistry, scenario: Scenario, notes: list[Note]
) -> pd.DataFrame:
    """The statistics belong to the region's own weather. In another, heating goes with the mean of SigLinDe.

    District heat for buildings goes with the mean of the network's load, whose hot water does not change.
    """
    if "temperature_c" not in scenario.series:
        return demand
    weathers_c = [
        year_round(series["temperature_c"], region.timezone, scenario.profiles.climate)
        for series in (regional_series(region, scenario), registry.series)
    ]
    weathers_c = [weather_c.iloc[whole_years(weather_c.index, region.timezone)] for weather_c in weathers_c]
    regional, new = (
        siglinde("HEF", scenario.profiles.siglinde_variant, weather_c.resample("D").mean().to_numpy())
        for weather_c in weathers_c
    )
    factor = new.mean() / regional.mean()
    notes.append(Note("demand", f"In the scenario's weather, heating takes {factor:.3f} times the region's figures."))
    factors, settings = np.where(demand["use"] == HEATING, factor, 1.0), scenario.profiles
    in_network = [
        carrier == DISTRICT_HEAT
        and district_heat_key(shape_key(sector, carrier, use, settings), settings) == HEAT_NETWORK
        for sector, carrier, use in zip(demand["sector"], demand["carrier"], demand["use"], strict=True)
    ]
    if any(in_network):
        regional_k, new_k = (
            DemandShapes(weather_c.index, region.timezone, region.country, weather_c, settings).mean_network_load_k()
            for weather_c in weathers_c
        )
        factors[in_network] = new_k / regional_k
        notes.append(Note("demand", f"District heat for buildings and hot water takes {new_k / regional_k:.3f} times."))
    return demand.assign(gwh=demand["gwh"] * factors)


def with_new_heating(yearly: pd.DataFrame, change: HeatingChange, notes: list[Note]) -> pd.DataFrame:
    """Heat pumps take their growth from oil and coal, then from gas. The heat that each cell needs stays the same."""
    wanted_gwh = yearly["heat_pump"].sum() * ((1 + change.heat_pump_growth) ** change.years - 1)
    if not wanted_gwh and not change.rest_to_district_heat:
        return yearly
    new = yearly.copy()
    for supply in ("oil_coal", "boiler"):
        moved = new[supply] * min(1.0, wanted_gwh / max(new[supply].sum(), 1e-12))
        new[supply] -= moved
        new["heat_pump"] += moved
        wanted_gwh = max(wanted_gwh - moved.sum(), 0.0)
    new["district_heat"] += new["oil_coal"] * change.rest_to_district_heat
    new["oil_coal"] *= 1 - change.rest_to_district_heat
    added = (new - yearly).sum()
    text = (
        f"In the whole region, heat pumps supply {added['heat_pump']:,.0f} GWh a year more and district heating "
        f"{added['district_heat']:,.0f} GWh more, in place of {-added['oil_coal']:,.0f} GWh of heat from oil and coal "
        f"and {abs(added['boiler']):,.0f} GWh from gas."
    )
    notes.append(Note("growth", text))
    return new


def end_use_by_cell(yearly: pd.DataFrame, cells: pd.DataFrame, registry: ProfileRegistry) -> list[EndUseDemand]:
    """Each cell's demand in every step, in the order of `cells`."""
    by_cell = {cell: dict.fromkeys(EndUseDemand.__dataclass_fields__, ProfileSum()) for cell in cells.index}
    offsets_k = cells["temperature_offset_k"].to_dict()
    for (cell, shape, supply), gwh in yearly[SUPPLIES].stack().items():
        if gwh > 0 and cell in by_cell:
            key = district_heat_key(shape, registry.settings) if supply == "district_heat" else shape
            shares = gas_shares(key, registry.settings) if supply == "gas" else {key: 1.0}
            parts_mw = (registry.demand(name, offsets_k[cell]) * (1000 * gwh * share) for name, share in shares.items())
            demand_mw = sum(parts_mw, ProfileSum())
            by_cell[cell][supply] += demand_mw
            if supply == "gas" and (shape == COOKING or shape.startswith(PROTECTED)):
                by_cell[cell]["protected_gas"] += demand_mw
    return [EndUseDemand(**supplies) for supplies in by_cell.values()]
