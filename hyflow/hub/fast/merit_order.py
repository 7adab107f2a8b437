"""The dispatch of single steps by merit order, for many hubs at once.

A hub fits the merit order if at most one carrier, other than electricity, couples its devices, and it has no on/off
decisions. Each device is then an interval of power, one balance links them, and any extreme is found in merit order.
The feasible operating points form a convex set, so a weighted mean of two of them is feasible too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters, State
from hyflow.hub.fast.merit_order_kernel import least_point
from hyflow.hub.fast.network import elements_of, graph_of
from hyflow.hub.fast.network_kernel import least_points
from hyflow.hub.limits import input_range, storage_range, turnover_mw
from hyflow.hub.structure import HubStructure
from hyflow.hub.tranches import markup_eur_per_h, supply_tranches
from hyflow.model.base import Bools, Floats

_ROUNDING_MW = 1e-10
_EXCHANGE, _UNSERVED = -2, -1
"""The last two elements of a point, where a carrier couples the devices."""


def fits_merit_order(structure: HubStructure) -> bool:
    """Whether single steps of such a hub can be dispatched by merit order, without a solver."""
    coupling = [k for k, carrier in enumerate(structure.carriers) if not carrier.open]
    switches = any(converter.committed for converter in structure.converters) or any(
        store.least_power for store in structure.storages
    )
    return len(coupling) <= 1 and structure.electricity not in coupling and not switches


class LinearForm(NamedTuple):
    """The terms of a merit order, as arrays [hub, element, step]."""

    low: Floats
    high: Floats
    cost: Floats
    """EUR/MWh, without wear, markups and the worth of stored energy."""
    electricity: Floats
    coupling: Floats
    """The draw on the coupling carrier; zero without one."""
    coupled_load: Floats
    """[hub, step]"""


class MeritOrder:
    """Hubs that fit the merit order, over steps that are independent: each starts from a given state.

    A point is an array [hub, element, step]. The elements are the converters' inputs, the stores' net charge, the
    flexible loads and, if a carrier couples them, its exchange and its unserved load.
    """

    def __init__(self, parameters: HubParameters, level_mwh: Floats, previous_mw: Floats, level_value: Floats) -> None:
        """`level_mwh` and `previous_mw` are the state at the start of each step."""
        n, structure = parameters, parameters.structure
        self._parameters, self._level, self._level_value = n, level_mwh, level_value
        self._coupling = next((k for k, carrier in enumerate(structure.carriers) if not carrier.open), None)
        converters, stores, loads = len(structure.converters), len(structure.storages), len(structure.flexible_loads)
        self._converters, self.stores = slice(converters), slice(converters, converters + stores)
        self._loads = slice(converters + stores, converters + stores + loads)
        self.devices = slice(converters + stores + loads)
        size = (len(n), self.devices.stop + (0 if self._coupling is None else 2), n.steps)

        self._low, self._high = np.zeros(size), np.zeros(size)
        self._low[:, self._converters], self._high[:, self._converters] = input_range(n, previous_mw)
        self._low[:, self.stores], self._high[:, self.stores] = storage_range(n, level_mwh)
        self._low[:, self._loads], self._high[:, self._loads] = n.min_power, n.max_power

        self._draws = [self._draw(k, size) for k in range(len(structure.carriers))]
        self.electricity = np.zeros(size) if structure.electricity is None else self._draws[structure.electricity]
        self._cost = np.zeros(size)
        self._cost[:, self._converters], self._cost[:, self._loads] = n.running_cost, -n.value
        for position, carrier in enumerate(structure.carriers):
            if carrier.open:
                self._cost += self._draws[position] * n.price[:, position, None]
        if (k := self._coupling) is not None:
            self._draws[k][:, [_EXCHANGE, _UNSERVED]] = -1.0
            self._cost[:, _EXCHANGE], self._cost[:, _UNSERVED] = n.price[:, k], n.shortage_price[:, k]
            if structure.carriers[k].connected:
                reach = turnover_mw(n, k)
                self._low[:, _EXCHANGE] = -np.minimum(n.max_export[:, k], reach)
                self._high[:, _EXCHANGE] = np.minimum(n.max_import[:, k], reach)
            if structure.carriers[k].shortage:
                self._high[:, _UNSERVED] = np.maximum(n.load[:, k], 0)
        self._rate = self._cost.copy()
        self._rate[:, self.stores] -= level_value

    @classmethod
    def along(cls, parameters: HubParameters, state: State, dispatch: Dispatch) -> "MeritOrder":
        """The merit order in every step of a dispatch that began in `state`."""
        level = np.concatenate([state.level_mwh, dispatch.level_mwh[..., :-1]], axis=-1)
        previous = np.concatenate([state.previous_input_mw, dispatch.input_mw[..., :-1]], axis=-1)
        return cls(parameters, level, previous, dispatch.level_value)

    @classmethod
    def at_any_level(cls, parameters: HubParameters) -> "MeritOrder":
        """The merit order in which only their power limits the stores, and no ramp the converters."""
        unlimited, nothing = np.array(np.inf), np.zeros(1)
        return cls(replace(parameters, min_level=-unlimited, capacity=unlimited), nothing, nothing + np.nan, nothing)

    def _draw(self, carrier: int, size: tuple[int, int, int]) -> Floats:
        structure, draw = self._parameters.structure, np.zeros(size)
        draw[:, self._converters] = self._parameters.draw[:, :, carrier]
        on_it = [store.carrier for store in structure.storages] + list(structure.flexible_loads)
        draw[:, [self._converters.stop + i for i, k in enumerate(on_it) if k == carrier]] = 1.0
        return draw

    def point(self, dispatch: Dispatch) -> Floats:
        pieces = [dispatch.input_mw, dispatch.storage_mw, dispatch.flexible_mw]
        if (k := self._coupling) is not None:
            pieces += [dispatch.exchange_mw[:, k, None], dispatch.unserved_mw[:, k, None]]
        return np.concatenate(pieces, axis=1)

    def dispatch(self, point: Floats) -> Dispatch:
        """The dispatch at an operating point. Stores spill only what they cannot hold."""
        n, hours = self._parameters, self._parameters.structure.step_hours
        storage = point[:, self.stores]
        level = self._level * n.kept + (n.level_gain_mw(storage) + n.inflow) * hours
        spill = np.clip((level - n.capacity) / hours, 0, n.inflow)
        exchange = np.stack([(draw * point).sum(axis=1) for draw in self._draws], axis=1) + n.load
        unserved = np.zeros_like(exchange)
        if (k := self._coupling) is not None:
            exchange[:, k] = point[:, _EXCHANGE]
            unserved[:, k] = np.where(point[:, _UNSERVED] > _ROUNDING_MW, point[:, _UNSERVED], 0.0)
        return Dispatch(
            point[:, self._converters],
            storage,
            level - spill * hours,
            spill,
            np.array(np.broadcast_to(self._level_value, storage.shape)),
            point[:, self._loads],
            exchange,
            unserved,
        )

    def draw_mw(self, point: Floats) -> Floats:
        """[hub, step]: the electricity that the devices draw."""
        return (self.electricity * point).sum(axis=1)

    def cost_eur_per_h(self, point: Floats) -> Floats:
        """[hub, step]: the cost at market prices, less the value of the energy stored."""
        n, storage = self._parameters, point[:, self.stores]
        stored = n.wear_cost * np.maximum(-storage, 0) - self._level_value * n.level_gain_mw(storage)
        if any(store.tranched for store in n.structure.storages):
            stored = stored + markup_eur_per_h(n, storage)
        return (self._cost * point).sum(axis=1) + stored.sum(axis=1)

    def linear_form(self) -> LinearForm:
        terms, n = (self._low, self._high, self._cost, self.electricity), self._parameters
        if (k := self._coupling) is None:
            return LinearForm(*terms, np.zeros_like(self._low), np.zeros_like(self._low[:, 0]))
        return LinearForm(*terms, self._draws[k], n.over_steps(n.load[:, k]))

    def bounds_serving(self, point: Floats) -> tuple[Floats, Floats]:
        """The elements' bounds, with as much load unserved as at `point`."""
        low, high = self._low, self._high
        if self._coupling is not None:
            low, high = low.copy(), high.copy()
            low[:, _UNSERVED] = high[:, _UNSERVED] = point[:, _UNSERVED]
        return low, high

    def balanced(self, point: Floats) -> Bools:
        """[hub, step]: whether the point keeps the devices' limits and the coupling carrier's balance."""
        within = np.asarray(((point >= self._low - 1e-7) & (point <= self._high + 1e-7)).all(axis=1))
        if (k := self._coupling) is None:
            return within
        return within & (np.abs((self._draws[k] * point).sum(axis=1) + self._parameters.load[:, k]) <= 1e-7)

    def sources(self, store: int) -> tuple[Floats, Floats, Floats]:
        """The supply curve that a store sees: its least net charge [hub, 1, step], and the headroom and price of
        each source [hub, source, step]. An open carrier is one source that spans the store's own limits."""
        n, carrier = self._parameters, self._parameters.structure.storages[store].carrier
        if n.structure.storages[store].tranched:
            return supply_tranches(n, store)
        if carrier != self._coupling:
            least, most = -n.max_discharge[:, store, None], n.max_charge[:, store, None]
            return least, most - least, n.price[:, carrier, None]
        if n.structure.network is not None:
            return self._sources_in_network(store)
        others = np.flatnonzero(self._draws[carrier].any(axis=(0, 2)))
        others = others[others != self.stores.start + store]
        draw, low, high = (array[:, others] for array in (self._draws[carrier], self._low, self._high))
        least = -n.load[:, carrier, None] - np.maximum(draw * low, draw * high).sum(axis=1, keepdims=True)
        return least, np.abs(draw) * (high - low), self.supply_price()[:, others]

    def _sources_in_network(self, store: int) -> tuple[Floats, Floats, Floats]:
        n, network, element = self._parameters, self._parameters.structure.network, self.stores.start + store
        assert network is not None
        low, high = self._low.copy(), self._high.copy()
        low[:, element], high[:, element] = -n.max_discharge[:, store], n.max_charge[:, store]
        elements = elements_of(n, self._rate, self._rate, low, high, self._draws[network.carrier])
        point, headroom_mw = least_points(graph_of(network), elements, low, element)
        used = headroom_mw.any(axis=(0, 2))
        return point[:, element, None], headroom_mw[:, used], self.supply_price()[:, used]

    def supply_price(self) -> Floats:
        """[hub, element, step]: what it costs to give one more MWh of the coupling carrier, or to draw one less."""
        draw = self.linear_form().coupling
        return np.divide(-self._rate, draw, out=np.zeros_like(draw), where=draw != 0)

    def cheapest(self) -> Floats:
        return self._least(self._rate, self._low, self._high, np.clip(0.0, self._low, self._high))

    def edge(self, point: Floats, upper: bool) -> Floats:
        """The cheapest point with the most (or least) electricity drawn and no more load unserved than at `point`."""
        return self._least(-self.electricity if upper else self.electricity, *self.bounds_serving(point), point)

    def _least(self, key: Floats, low: Floats, high: Floats, idle: Floats) -> Floats:
        """The point x that minimises Σ key·x, and then the cost, within the bounds and the balance."""
        if (k := self._coupling) is None:
            return np.where(key > 0, low, np.where(key < 0, high, idle))
        if (network := self._parameters.structure.network) is not None:
            elements = elements_of(self._parameters, key, self._rate, low, high, self._draws[k])
            return least_points(graph_of(network), elements, np.ascontiguousarray(idle), -1)[0]
        load = self._parameters.over_steps(self._parameters.load[:, k])
        return least_point(key, self._rate, low, high, np.ascontiguousarray(idle), self._draws[k], load)
