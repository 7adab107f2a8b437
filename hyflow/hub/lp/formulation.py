"""The hub's equations, one function for each family.

`n` holds the hub's parameters and `s` its state; `k` indexes a carrier and `i` a device. In the equations, t is the
step, T the last step, dt the step length in hours, and η_c and η_d are the efficiencies of charging and discharging.
"""

from collections.abc import Sequence

import linopy
import numpy as np
import pandas as pd

from hyflow.hub.arrays import NODE_LOAD, PIPE_LIMIT, HubParameters, State
from hyflow.hub.limits import input_range, turnover_mw
from hyflow.hub.lp.investment import NO_INVESTMENT, ChosenSize, Investment, Size
from hyflow.hub.lp.model_builder import Expression, Extension, ModelBuilder, first_step, step_before
from hyflow.hub.lp.unit_commitment import commitment, ramp_limits
from hyflow.hub.structure import NetworkStructure
from hyflow.hub.tranches import MARKUP_SHARES, tranche_mw
from hyflow.model.base import Floats


def formulate(
    builder: ModelBuilder, extensions: Sequence[Extension] = (), investment: Investment = NO_INVESTMENT
) -> None:
    """Add all variables, constraints and the objective to the builder's model."""
    structure = builder.structure
    for k in range(len(structure.carriers)):
        connection(builder, k)
    for i in range(len(structure.converters)):
        conversion(builder, i, investment.size(builder, i))
    for i in range(len(structure.storages)):
        storage_balance(builder, i, investment.size(builder, len(structure.converters) + i))
    for i in range(len(structure.flexible_loads)):
        flexible_load(builder, i)
    for extension in extensions:
        extension.add(builder)
    for k, carrier in enumerate(structure.carriers):
        carrier_balance(builder, k)
        if carrier.two_prices and builder.binaries:
            buy_or_sell(builder, k)
    if structure.network is not None:
        node_balances(builder, structure.network)
    builder.model.add_objective(linopy.merge(builder.costs))


def connection(builder: ModelBuilder, k: int) -> None:
    """−max_export ≤ import − export ≤ max_import. With one price, `import` alone carries both signs."""
    carrier, hours = builder.structure.carriers[k], builder.structure.step_hours
    floor = 0.0 if carrier.two_prices else -np.inf
    trades = carrier.connected  # a carrier without a connection keeps the variable, held at zero
    bought = builder.variable(
        f"import{k}",
        lower=lambda n, s: np.maximum(-n.max_export[:, k], floor) if trades else 0.0,
        upper=lambda n, s: np.maximum(n.max_import[:, k], floor) if trades else 0.0,
        cost=lambda n, s: n.price[:, k] * hours,
    )
    builder.draw(k, -bought)
    if carrier.two_prices:
        sold = builder.variable(
            f"export{k}",
            lower=lambda n, s: np.maximum(-n.max_import[:, k], 0),
            upper=lambda n, s: np.minimum(np.maximum(n.max_export[:, k], 0), _turnover(builder, k, n, s)),
            cost=lambda n, s: -n.sell_price[:, k] * hours,
        )
        builder.draw(k, 1 * sold)
    if carrier.shortage:
        unserved = builder.variable(
            f"unserved{k}",
            upper=lambda n, s: np.maximum(n.load[:, k], 0),
            cost=lambda n, s: n.shortage_price[:, k] * hours,
        )
        builder.draw(k, -unserved)


def _turnover(builder: ModelBuilder, k: int, n: HubParameters, s: State) -> Floats:
    return turnover_mw(n, k) + sum(most(n, s) for most in builder.extra_turnover[k])


def buy_or_sell(builder: ModelBuilder, k: int) -> None:
    """import ≤ M·buying, export ≤ M·(1 − buying), with M all that the hub can draw or feed."""
    variables = builder.model.variables
    buying = builder.variable(f"buying{k}", upper=lambda n, s: 1.0, integer=True)
    most_in = builder.number(lambda n, s: np.clip(n.max_import[:, k], 0, _turnover(builder, k, n, s)))
    most_out = builder.number(lambda n, s: np.clip(n.max_export[:, k], 0, _turnover(builder, k, n, s)))
    builder.require(f"buy{k}", variables[f"import{k}"] - most_in * buying <= 0)
    builder.require(f"sell{k}", variables[f"export{k}"] + most_out * buying <= most_out)


def carrier_balance(builder: ModelBuilder, k: int) -> None:
    """load + Σ devices' draw = import − export + unserved"""
    builder.require(f"balance{k}", linopy.merge(builder.draws[k]) == -builder.number(lambda n, s: n.load[:, k]))


def node_balances(builder: ModelBuilder, network: NetworkStructure) -> None:
    """load + Σ devices' draw = Σ pipes' inflow at each node, with −limit ≤ flow ≤ limit"""
    structure, k = builder.structure, network.carrier
    converters, stores = len(structure.converters), len(structure.storages)
    terms: list[list[Expression]] = [[] for _ in range(network.nodes)]
    devices = [i for i, converter in enumerate(structure.converters) if k in converter.carriers]
    for i, store in enumerate(structure.storages):
        devices += [converters + i] * (store.carrier == k) * (1 if store.lossless else 2)
    devices += [converters + stores + i for i, carrier in enumerate(structure.flexible_loads) if carrier == k]
    for device, draw in zip(devices, builder.draws[k][1:], strict=True):  # the first is the connection
        terms[network.device_nodes[device]].append(draw)

    def pipe(i: int) -> Expression:
        def limit(n: HubParameters, s: State) -> Floats:
            return n.extra[PIPE_LIMIT][:, i]

        return builder.variable(f"pipe{i}", lower=lambda n, s: -limit(n, s), upper=limit)

    def balance(node: int) -> None:
        load = builder.number(lambda n, s: n.extra[NODE_LOAD][:, node])
        builder.require(f"node_balance{node}", linopy.merge(terms[node]) == -load)

    for i, (start, end) in enumerate(network.pipe_nodes):
        flow = pipe(i)
        terms[start].append(1 * flow)
        terms[end].append(-flow)
    for node in range(network.nodes):
        balance(node)


def conversion(builder: ModelBuilder, i: int, size: Size) -> None:
    """min_input ≤ input ≤ max_input; each output is a fixed multiple of the input."""
    device, first = builder.structure.converters[i], first_step(builder) > 0
    power = size.variable(
        f"input{i}",
        lower=lambda n, s: np.where(first, input_range(n, s.previous_input_mw)[0][:, i], n.min_input[:, i]),
        upper=lambda n, s: np.where(first, input_range(n, s.previous_input_mw)[1][:, i], n.max_input[:, i]),
        cost=lambda n, s: n.running_cost[:, i] * builder.structure.step_hours,
    )

    def link(k: int) -> None:
        builder.draw(k, builder.number(lambda n, s: n.draw[:, i, k]) * power)

    for k in device.carriers:
        link(k)
    if device.committed:
        commitment(builder, i, size, power)
    if device.ramped and builder.steps > 1:
        ramp_limits(builder, i, size, power)


def storage_balance(builder: ModelBuilder, i: int, size: Size) -> None:
    """level[t] = level[t−1]·(1 − loss)^dt + (η_c·charge − discharge/η_d + inflow − spill)·dt

    A negative max_discharge forces the store to charge, and a negative max_charge to discharge.
    """
    store, hours, first = builder.structure.storages[i], builder.structure.step_hours, first_step(builder)
    level = size.variable(
        f"level{i}",
        lower=lambda n, s: np.maximum(n.min_level[:, i], n.least_final_level[:, i] * first[::-1]),
        upper=lambda n, s: n.capacity[:, i],
    )
    floor = -np.inf if store.lossless else 0.0
    charge = size.variable(
        f"charge{i}",
        lower=lambda n, s: np.maximum(-n.max_discharge[:, i], floor),
        upper=lambda n, s: np.maximum(n.max_charge[:, i], floor),
    )
    builder.draw(store.carrier, 1 * charge)
    net_charge = 1 * charge
    change = level - step_before(level) * builder.number(lambda n, s: n.kept[:, i])
    change = change - builder.number(lambda n, s: n.charge_efficiency[:, i] * hours) * charge
    if not store.lossless:
        discharge = size.variable(
            f"discharge{i}",
            lower=lambda n, s: np.maximum(-n.max_charge[:, i], 0),
            upper=lambda n, s: np.maximum(n.max_discharge[:, i], 0),
            cost=lambda n, s: n.wear_cost[:, i] * hours,
        )
        builder.draw(store.carrier, -discharge)
        net_charge = net_charge - discharge
        change = change + builder.number(lambda n, s: hours / n.discharge_efficiency[:, i]) * discharge
        if isinstance(size, ChosenSize):
            shared_step(builder, i, size, charge, discharge)
        if builder.binaries:
            charge_or_discharge(builder, i, size, charge, discharge)
    if store.inflow:
        spill = size.variable(f"spill{i}", upper=lambda n, s: n.inflow[:, i])
        change = change + builder.number(lambda n, s: hours) * spill
    given = size.scaled(lambda n, s: n.inflow[:, i] * hours + s.level_mwh[:, i] * n.kept[:, i] * first)
    builder.require(f"storage_balance{i}", change == given)
    if store.valued:
        terminal_value(builder, i, size, level)
    if store.tranched:
        offer_tranches(builder, i, size, net_charge)


def shared_step(builder: ModelBuilder, i: int, size: Size, charge: Expression, discharge: Expression) -> None:
    """charge/max_charge + discharge/max_discharge ≤ units: without binaries, the two can at most share a step."""

    def weight(n: HubParameters, s: State) -> Floats:
        most_in, most_out = np.broadcast_arrays(n.max_charge[:, i], n.max_discharge[:, i])
        return np.divide(most_in, most_out, out=np.zeros(most_in.shape), where=(most_in > 0) & (most_out > 0))

    most = size.scaled(lambda n, s: np.maximum(n.max_charge[:, i], 0))
    builder.require(f"shared_step{i}", charge + builder.number(weight) * discharge - most <= 0)


def offer_tranches(builder: ModelBuilder, i: int, size: Size, net_charge: Expression) -> None:
    """charge − discharge = Σ bid tranches − Σ offer tranches, each with its markup; see `hub.tranches`."""

    def tranche(k: int, share: float) -> Expression:
        bid = size.variable(
            f"bid{i}_{k}",
            upper=lambda n, s: tranche_mw(n.max_charge[:, i]),
            cost=lambda n, s: n.bid_fall[:, i] * share * builder.structure.step_hours,
        )
        offer = size.variable(
            f"offer{i}_{k}",
            upper=lambda n, s: tranche_mw(n.max_discharge[:, i]),
            cost=lambda n, s: n.offer_rise[:, i] * share * builder.structure.step_hours,
        )
        return bid - offer

    tranches = linopy.merge([tranche(k, share) for k, share in enumerate(MARKUP_SHARES)])
    builder.require(f"tranches{i}", net_charge - tranches == 0)


def charge_or_discharge(builder: ModelBuilder, i: int, size: Size, charge: Expression, discharge: Expression) -> None:
    """min_charge·charging ≤ charge ≤ max_charge·charging, likewise for discharge; charging + discharging ≤ 1"""
    charging = builder.variable(f"charging{i}", upper=lambda n, s: 1.0, integer=True)
    discharging = builder.variable(f"discharging{i}", upper=lambda n, s: 1.0, integer=True)
    builder.require(f"one_way{i}", charging + discharging <= 1)
    builder.require(f"most_charge{i}", charge - builder.number(lambda n, s: n.max_charge[:, i]) * charging <= 0)
    builder.require(
        f"most_discharge{i}", discharge - builder.number(lambda n, s: n.max_discharge[:, i]) * discharging <= 0
    )
    if builder.structure.storages[i].least_power:
        size.least_while(f"least_charge{i}", charge, lambda n, s: n.min_charge[:, i], charging)
        size.least_while(f"least_discharge{i}", discharge, lambda n, s: n.min_discharge[:, i], discharging)


def terminal_value(builder: ModelBuilder, i: int, size: Size, level: Expression) -> None:
    """level[T] = below + above, below ≤ target. They earn value·(1 + spread) and value·(1 − spread)."""

    def upper(n: HubParameters, s: State) -> Floats:
        return np.hstack([np.maximum(n.final_target[:, i, -1:], 0), n.capacity[:, i, -1:]])

    def cost(n: HubParameters, s: State) -> Floats:
        value = n.final_value[:, i, -1:]
        return -value + np.abs(value) * n.final_spread[:, i] * np.array([-1.0, 1.0])

    left = size.variable(f"left{i}", upper=upper, cost=cost, along=pd.RangeIndex(2, name="tier"))
    builder.require(f"final_value{i}", left.sum() - level.isel(step=[-1]).sum() == 0)


def flexible_load(builder: ModelBuilder, i: int) -> None:
    """min_power ≤ power ≤ max_power; each MWh earns its value."""
    power = builder.variable(
        f"flexible{i}",
        lower=lambda n, s: n.min_power[:, i],
        upper=lambda n, s: n.max_power[:, i],
        cost=lambda n, s: -n.value[:, i] * builder.structure.step_hours,
    )
    builder.draw(builder.structure.flexible_loads[i], 1 * power)
