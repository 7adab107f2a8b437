"""From a window's final operation to the series that are stored."""

from collections.abc import Sequence

import numpy as np

from hyflow.hub.arrays import imbalance_mw, step_costs_eur
from hyflow.hub.band.edges import band
from hyflow.model.base import Floats
from hyflow.model.system import System
from hyflow.results.schema import BY_CAUSE, generation_column
from hyflow.simulation.blackouts import Blackouts
from hyflow.simulation.carrier_accounts import carrier_totals, emits_on_import
from hyflow.simulation.gas.supply import GasDelivery
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.heat.networks import HeatDispatch
from hyflow.simulation.hub_groups import FixedSeries, HubGroups, gather
from hyflow.simulation.market.market import MarketResult
from hyflow.simulation.redispatch.result import RedispatchResult

ResultArrays = dict[str, Floats]
"""Arrays [column, step] by the name of their series. A key `totals.x` or `checks.x` is one column, [step]."""

_SUMMED = (
    "totals.pumping_mw totals.pumped_net_mw totals.unserved_electricity_mw checks.balance_error_mw "
    "checks.final_levels_missed"
)
_BY_CELL = (
    "exchange_mw flex_mw band_min_mw band_max_mw cost_eur co2_t demand_mw generation_mw unserved_mw gas_draw_mw "
    "gas_storage_mw"
)


def account(hubs: HubGroups, market: MarketResult, fixed: FixedSeries, redispatch: RedispatchResult) -> ResultArrays:
    """A window's series. The feeds in `fixed` are what the market has left running."""
    operations, price = market.operations, market.price
    system, steps = hubs.system, len(price)
    arrays: ResultArrays = {name: np.zeros((len(system.cells), steps)) for name in _BY_CELL.split()}
    generation = [f"totals.{generation_column(technology)}" for technology in hubs.generating_technologies]
    arrays |= {name: np.zeros(steps) for name in (*_SUMMED.split(), *generation)}
    _fixed(arrays, hubs, fixed, redispatch, price)
    arrays["totals.reference_price"] = market.reference_price
    arrays["market_curtailed_mw"] = stopped_mw = hubs.feed_to_cell @ market.stopped_mw
    arrays["exchange_mw"] += stopped_mw
    arrays["cost_eur"] += stopped_mw * price * system.step_hours
    for operation in operations:
        _trade(arrays, operation, system)
        if operation.group.draws_power:
            _devices(arrays, operation)
    arrays["storage_level_mwh"] = np.concatenate(
        [operation.dispatch.level_mwh.reshape(-1, steps) for operation in operations]
    )
    arrays |= carrier_totals(system.carriers, operations, steps)
    _grid(arrays, hubs, fixed, redispatch)
    _totals(arrays, fixed, redispatch, price)
    _by_cause(arrays, redispatch, system.step_hours)
    return arrays


def account_gas_and_heat(arrays: ResultArrays, gas: GasDelivery, heat: HeatDispatch) -> None:
    """Add to a window's series what the gas grid and the heat networks left unserved, and the price of heat."""
    arrays["heat_price"], arrays["heat_shortage_mw"] = heat.price, heat.shortage_mw
    arrays["unserved_mw"] += heat.unserved_mw
    arrays["totals.unserved_heat_mw"] = heat.shortage_mw.sum(axis=0)
    arrays["totals.unserved_mw"] += heat.unserved_mw.sum(axis=0)
    arrays["gas_unserved_mw"], arrays["gas_transit_mw"] = gas.unserved_mw, gas.transit_mw
    arrays["totals.unserved_gas_mw"] = gas.unserved_mw.sum(axis=0)
    arrays["totals.unserved_protected_gas_mw"] = gas.unserved_protected_mw
    arrays["checks.gas_limited"], arrays["checks.gas_rationed"] = gas.is_limited * 1.0, gas.is_rationed * 1.0
    arrays["checks.gas_rationing_failed"] = gas.has_failed * 1.0


def close_balance(arrays: ResultArrays, redispatched: bool, per_hour: int) -> None:
    """Add what only the flows know: losses, overloads, and heat that does not arrive.

    A failed flow has none of these; `checks` names it.
    """
    if "heat_undelivered_mw" in arrays:
        steps = arrays["unserved_mw"].shape[-1]
        undelivered_mw = np.nan_to_num(arrays["heat_undelivered_mw"]).repeat(per_hour, axis=-1)[:, :steps]
        arrays["unserved_mw"] += undelivered_mw
        for name in ("totals.unserved_mw", "totals.unserved_heat_mw"):
            arrays[name] += undelivered_mw.sum(axis=0)
    arrays["checks.unrelieved_mw"] = np.maximum(
        arrays["checks.unrelieved_mw"], arrays.pop("ac_overload_mva", 0.0) * redispatched
    )
    grid_loss_mw = np.nan_to_num(arrays.get("totals.grid_loss_mw", 0.0))
    arrays["totals.losses_mw"] = arrays["totals.distribution_loss_mw"] + grid_loss_mw
    arrays["totals.net_import_mw"] = arrays.pop("totals.exchange_mw") + grid_loss_mw


def _by_technology(arrays: ResultArrays, technologies: Sequence[str], output_mw: Floats) -> None:
    names = list(dict.fromkeys(technologies))
    sums = gather([names.index(name) for name in technologies], len(names)) @ output_mw
    for name, total in zip(names, sums, strict=True):
        arrays[f"totals.{generation_column(name)}"] += total


def _fixed(
    arrays: ResultArrays, hubs: HubGroups, fixed: FixedSeries, redispatch: RedispatchResult, price: Floats
) -> None:
    """Demand and must-run generation. The hubs' loads hold the feeds in full, so curtailment comes on top."""
    output_mw, curtailed_mw = fixed.feed_mw - redispatch.curtailed_mw, hubs.feed_to_cell @ redispatch.curtailed_mw
    arrays["demand_mw"] += fixed.demand_mw
    arrays["generation_mw"] += hubs.feed_to_cell @ output_mw
    arrays["curtailed_mw"] = curtailed_mw
    arrays["exchange_mw"] += curtailed_mw
    arrays["cost_eur"] += curtailed_mw * price * hubs.system.step_hours
    arrays["bus_generation_mw"] = hubs.feed_spread @ output_mw
    arrays["bus_draw_mw"] = hubs.bus_demand_mw(fixed) - arrays["bus_generation_mw"]
    arrays["bus_pumping_mw"] = np.zeros_like(arrays["bus_draw_mw"])
    arrays["redispatch_mw"] = redispatch.redispatch_mw
    arrays["nodal_price"] = price + redispatch.price_shift
    arrays["heat_demand_mw"], arrays["heat_feed_mw"] = fixed.heat_demand_mw, fixed.heat_feed_mw
    _by_technology(arrays, hubs.feed_technologies, output_mw)


def _trade(arrays: ResultArrays, operation: GroupDispatch, system: System) -> None:
    """What the sub-hubs buy, sell, emit and leave unserved."""
    group, parameters, dispatch = operation.group, operation.true, operation.dispatch
    structure, to_cell = group.structure, group.to_cell
    stored_mw = np.zeros_like(dispatch.exchange_mw)
    for position, store in enumerate(structure.storages):
        stored_mw[:, store.carrier] += dispatch.storage_mw[:, position]
    arrays["cost_eur"] += to_cell @ (step_costs_eur(parameters, dispatch) + operation.start_cost_eur.sum(axis=1))
    if parameters.co2_t_per_mwh.any():  # fuel counts when it is burnt, not when it is stored
        burnt = (
            dispatch.exchange_mw - stored_mw * ~emits_on_import(operation, system.carriers)
        ) * parameters.co2_t_per_mwh
        arrays["co2_t"] += to_cell @ burnt.sum(axis=1) * structure.step_hours
    arrays["unserved_mw"] += to_cell @ dispatch.unserved_mw.sum(axis=1)
    if structure.electricity is not None:
        arrays["exchange_mw"] += to_cell @ dispatch.exchange_mw[:, structure.electricity]
        if (unserved_mw := dispatch.unserved_mw[:, structure.electricity]).any():
            arrays["bus_draw_mw"] -= group.spread @ unserved_mw
            arrays["totals.unserved_electricity_mw"] += unserved_mw.sum(axis=0)
    if group.gas is not None:
        arrays["gas_draw_mw"] += to_cell @ dispatch.exchange_mw[:, group.gas]
        arrays["gas_storage_mw"] += to_cell @ stored_mw[:, group.gas]
    error_mw = np.abs(imbalance_mw(parameters, dispatch)).max(axis=(0, 1))
    arrays["checks.balance_error_mw"] = np.maximum(arrays["checks.balance_error_mw"], error_mw)
    arrays["checks.final_levels_missed"] += operation.relaxed


def _devices(arrays: ResultArrays, operation: GroupDispatch) -> None:
    """The electricity that the sub-hubs' devices draw and yield, and their band."""
    group, steps = operation.group, operation.true.steps
    draw_mw = operation.device_power_mw(0, steps)
    yield_mw = np.maximum(-draw_mw, 0)
    plants, reservoirs = group.generates, group.is_reservoir
    output_mw = yield_mw * (plants | reservoirs)[:, None]
    pumping_mw = np.maximum(draw_mw, 0) * reservoirs[:, None]

    def by_cell(device_mw: Floats) -> Floats:
        return group.to_cell @ device_mw.reshape(len(group), -1, steps).sum(axis=1)

    arrays["flex_mw"] += by_cell(draw_mw)
    arrays["generation_mw"] += by_cell(output_mw)
    arrays["demand_mw"] += by_cell(draw_mw + output_mw)
    arrays["bus_draw_mw"] += group.device_spread @ draw_mw
    arrays["bus_generation_mw"] += group.device_spread @ yield_mw
    arrays["bus_pumping_mw"] += group.device_spread @ pumping_mw
    arrays["totals.pumping_mw"] += pumping_mw.sum(axis=0)
    arrays["totals.pumped_net_mw"] += draw_mw[reservoirs & group.can_charge].sum(axis=0)
    producers = np.flatnonzero(plants | reservoirs)
    _by_technology(arrays, [group.technologies[device] for device in producers], output_mw[producers])
    edges = band(operation.for_band or operation.true, operation.state, operation.dispatch)
    arrays["band_min_mw"] += group.to_cell @ edges.min_mw
    arrays["band_max_mw"] += group.to_cell @ edges.max_mw


def _grid(arrays: ResultArrays, hubs: HubGroups, fixed: FixedSeries, redispatch: RedispatchResult) -> None:
    # Pumps are synchronous machines, and draw no reactive power.
    consumed_mw = arrays["bus_draw_mw"] + arrays["bus_generation_mw"] - arrays.pop("bus_pumping_mw")
    arrays["bus_reactive_mvar"] = fixed.reactive_mvar(consumed_mw, hubs.system.power.load_mvar_per_mw)
    arrays["border_mw"] = fixed.transit_mw + redispatch.border_shift_mw
    arrays["phase_shift_deg"] = redispatch.shift_deg
    # The hubs' loads and the buses' draws are put together apart from each other, so their sums are a check.
    error_mw = np.abs(arrays["bus_draw_mw"].sum(axis=0) - arrays["exchange_mw"].sum(axis=0))
    arrays["checks.balance_error_mw"] = np.maximum(arrays["checks.balance_error_mw"], error_mw)


def _totals(arrays: ResultArrays, fixed: FixedSeries, redispatch: RedispatchResult, price: Floats) -> None:
    for name in (
        "exchange_mw",
        "flex_mw",
        "band_min_mw",
        "band_max_mw",
        "curtailed_mw",
        "market_curtailed_mw",
        "unserved_mw",
        "cost_eur",
        "co2_t",
    ):
        arrays[f"totals.{name}"] = arrays[name].sum(axis=0)
    lost_mw = fixed.distribution_loss_mw.sum(axis=0)
    arrays["totals.distribution_loss_mw"] = lost_mw
    arrays["totals.load_mw"] = arrays["demand_mw"].sum(axis=0) - arrays["totals.pumping_mw"] - lost_mw
    arrays["totals.gas_storage_mw"] = arrays["gas_storage_mw"].sum(axis=0)
    arrays["totals.gas_use_mw"] = arrays["gas_draw_mw"].sum(axis=0) - arrays["totals.gas_storage_mw"]
    arrays["totals.district_heat_mw"] = fixed.heat_demand_mw.sum(axis=0)
    arrays["totals.district_heat_feed_mw"] = fixed.heat_feed_mw.sum(axis=0)
    arrays["totals.redispatch_mw"] = np.abs(redispatch.redispatch_mw).sum(axis=0)
    arrays["totals.redispatch_up_mw"] = np.maximum(redispatch.redispatch_mw, 0).sum(axis=0)
    arrays["totals.redispatch_down_mw"] = np.maximum(-redispatch.redispatch_mw, 0).sum(axis=0)
    arrays["totals.border_shift_mw"] = np.maximum(redispatch.border_shift_mw, 0).sum(axis=0)
    arrays["totals.redispatch_cost_eur_per_h"] = redispatch.cost_eur_per_h
    arrays["totals.electricity_price"] = price
    arrays["checks.clearing_failed"] = np.isnan(redispatch.price_shift).max(axis=0).astype(float)
    arrays["checks.look_ahead_failed"] = redispatch.look_ahead_failed
    arrays["checks.unrelieved_mw"] = redispatch.overload_mw
    arrays["checks.set_point_error_mw"] = redispatch.set_point_error_mw


def _by_cause(arrays: ResultArrays, redispatch: RedispatchResult, step_hours: float) -> None:
    """[branch, 1] The window's remedies by the branch that caused them. The rest is owed to the limit of trade."""
    for name, shares in zip(BY_CAUSE, redispatch.shares_by_cause, strict=True):
        arrays[name] = shares @ arrays[f"totals.{name.removesuffix('h')}"][:, None] * step_hours


def account_blackouts(arrays: ResultArrays, blackouts: Blackouts, start: int) -> None:
    """Correct a window's totals for its dead islands. What an outage leaves unserved also shows in the cells."""
    at_buses_mw, over_mw = blackouts.imbalance_mw(start, arrays["bus_draw_mw"])
    lacking_mw = at_buses_mw.sum(axis=0)
    arrays["unserved_mw"] += blackouts.at_cells(at_buses_mw * blackouts.cut_off(start, len(over_mw)))
    arrays["totals.exchange_mw"] += over_mw - lacking_mw
    arrays["totals.unserved_mw"] += lacking_mw
    arrays["totals.unserved_electricity_mw"] += lacking_mw
    arrays["totals.stranded_generation_mw"] = over_mw
    arrays["checks.power_unreached_mw"] = lacking_mw + over_mw
