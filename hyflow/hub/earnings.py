"""What a hub's devices earn, from their dispatch and a price for each carrier.

Each device buys its inputs and sells its outputs at those prices. So what one device pays for a carrier without a
market, such as heat, another receives, and the earnings of devices and loads sum to minus `step_costs_eur`.
"""

from collections.abc import Collection

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters, State
from hyflow.hub.limits import storage_range
from hyflow.model.base import Floats

_ROUNDING_MW = 1e-7


def draws_per_mw(n: HubParameters) -> Floats:
    """[hub, device, carrier, step or 1]: what one MW of each device's power takes from each carrier."""
    structure = n.structure
    carriers = [store.carrier for store in structure.storages] + list(structure.flexible_loads)
    on_carrier = np.eye(len(structure.carriers))[carriers][None, :, :, None]
    return np.concatenate([n.draw, np.broadcast_to(on_carrier, (len(n), len(carriers), *n.draw.shape[2:]))], axis=1)


def powers_mw(dispatch: Dispatch) -> Floats:
    """[hub, device, step]: the converters' inputs, the stores' net charge, and the flexible loads."""
    return np.concatenate([dispatch.input_mw, dispatch.storage_mw, dispatch.flexible_mw], axis=1)


def draws_mw(n: HubParameters, dispatch: Dispatch) -> Floats:
    """[hub, device, carrier, step]; outputs are negative."""
    return draws_per_mw(n) * powers_mw(dispatch)[:, :, None]


def cash_eur(n: HubParameters, dispatch: Dispatch, prices: Floats) -> Floats:
    """[hub, device]: sales less purchases at `prices` [hub, carrier, step], less running cost and wear."""
    running = (
        dispatch.input_mw * n.running_cost,
        np.maximum(-dispatch.storage_mw, 0) * n.wear_cost,
        -dispatch.flexible_mw * n.value,
    )
    paid = (draws_mw(n, dispatch) * prices[:, None]).sum(axis=(2, 3)) + np.concatenate(running, axis=1).sum(axis=-1)
    return -paid * n.structure.step_hours


def stored_worth_eur(n: HubParameters, gain_mwh: Floats, mean_price: Floats) -> Floats:
    """[hub, store]: the worth of a change in level, at the mean price of each store's carrier.

    A fall counts at what selling it brings, and a rise at what buying it costs, so neither gains or loses at a flat
    price. A store with an inflow did not have to buy its rise, which therefore counts like a fall.
    """
    sold = (mean_price - n.wear_cost[..., 0]) * n.discharge_efficiency[..., 0]
    is_bought = (gain_mwh > 0) & np.array([not store.inflow for store in n.structure.storages], bool)
    return gain_mwh * np.where(is_bought, mean_price / n.charge_efficiency[..., 0], sold)


def carrier_prices(
    n: HubParameters, state: State, dispatch: Dispatch, on_market: Collection[int | None] = ()
) -> Floats:
    """[hub, carrier, step]: the market price where a carrier is traded, and else its marginal price in the hub.

    That is the cost of one more MWh from the cheapest device that could give it. If none could, it is the cost of the
    most expensive one that runs, since nobody pays the price of unserved load. The carriers `on_market` keep the
    market price even in steps without trade.
    """
    is_traded = np.abs(dispatch.exchange_mw) > _ROUNDING_MW
    prices = np.where(dispatch.exchange_mw < -_ROUNDING_MW, n.sell_price, n.price)
    inner = [k for k, carrier in enumerate(n.structure.carriers) if not carrier.open and k not in on_market]
    if not inner:
        return prices
    level_mwh = np.concatenate([state.level_mwh, dispatch.level_mwh[..., :-1]], axis=-1)
    limits = zip((n.min_input, n.max_input), storage_range(n, level_mwh), (n.min_power, n.max_power), strict=True)
    low_mw, high_mw = (np.concatenate([n.over_steps(mw) for mw in of_kinds], axis=1) for of_kinds in limits)
    power_mw, per_mw = powers_mw(dispatch), draws_per_mw(n)
    can_rise, can_fall = power_mw < high_mw - _ROUNDING_MW, power_mw > low_mw + _ROUNDING_MW
    charging = -dispatch.level_value * n.charge_efficiency
    discharging = -dispatch.level_value / n.discharge_efficiency - n.wear_cost
    of_stores = (
        np.where(dispatch.storage_mw < -_ROUNDING_MW, discharging, charging),
        np.where(dispatch.storage_mw > _ROUNDING_MW, charging, discharging),
    )
    rising, falling = (
        np.concatenate([n.over_steps(n.running_cost), of_store, n.over_steps(-n.value)], axis=1)
        for of_store in of_stores
    )
    for k in inner * min(len(inner), 2):  # where a device joins two such carriers, the second round sees both prices
        draw = per_mw[:, :, k]
        others = (per_mw * prices[:, None]).sum(axis=2) - draw * prices[:, None, k]
        divisor = np.where(draw == 0, 1.0, -draw)
        up, down = (rising + others) / divisor, (falling + others) / divisor
        more = np.where((draw < 0) & can_rise, up, np.where((draw > 0) & can_fall, down, np.inf))
        cheapest = more.min(axis=1, initial=np.inf)
        if n.structure.carriers[k].connected:
            cheapest = np.minimum(cheapest, np.where(n.max_import[:, k] > 0, n.price[:, k], np.inf))
        last = np.where(draw * power_mw < -_ROUNDING_MW, np.where(draw < 0, down, up), -np.inf)
        marginal = np.where(np.isfinite(cheapest), cheapest, last.max(axis=1, initial=-np.inf))
        prices[:, k] = np.where(is_traded[:, k] | ~np.isfinite(marginal), prices[:, k], marginal)
    return prices
