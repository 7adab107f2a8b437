"""A system reduced to a few of its devices, each with its own price and limits."""

from dataclasses import replace

import numpy as np

from hyflow.hub.sub_hubs import open_carriers, split
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS, Floats
from hyflow.model.hub import Carrier, Converter, Hub, Storage
from hyflow.model.system import Cell, System
from hyflow.model.values import Profiles, ProfileSum, Value
from hyflow.simulation.clock import Clock

PRICE = "electricity_price"


class Reduction:
    """A system with nothing but the wanted devices, and whatever shares a carrier without a market with them."""

    def __init__(self, system: System, clock: Clock, price: Floats) -> None:
        self._system, self._steps = system, slice(clock.first, clock.end)
        self._profiles = dict(zip(system.profiles.names, system.profiles.values, strict=True))
        self._profiles[PRICE] = self._profiles[PRICE].copy()
        self._profiles[PRICE][self._steps] = price
        self._cells = [Cell(cell.name, Hub({}), ProfileSum(), (), cell.bus_shares) for cell in system.cells]
        self._networks: list[int] = []

    def system(self) -> System:
        profiles = Profiles(tuple(self._profiles), np.array(list(self._profiles.values())))
        networks = tuple(self._system.heat_networks[at] for at in self._networks)
        return replace(self._system, cells=tuple(self._cells), profiles=profiles, gas=None, heat_networks=networks)

    def keep(self, position: int, name: str, shift: Floats, limits_mw: tuple[Floats, Floats] | None) -> None:
        cell = self._system.cells[position]
        price = ProfileSum({PRICE: 1.0}) + (self._in_run(shift, 0.0) if shift.any() else 0.0)
        if name not in cell.hub.devices:
            self._cells[position] = _only_plant_or_load(cell, name, price)
            return
        hub = next(sub_hub for sub_hub in _sub_hubs(cell) if name in sub_hub.devices)
        hubs = {position: hub if limits_mw is None else self._limited(hub, name, *limits_mw)}
        for at, network in enumerate(self._system.heat_networks if DISTRICT_HEAT in hub.carriers else ()):
            if position in network.cells:
                self._networks.append(at)
                members = ((member, _sub_hubs(self._system.cells[member])) for member in network.cells)
                hubs = {
                    member: part for member, parts in members for part in parts if DISTRICT_HEAT in part.carriers
                } | hubs
        for member, part in hubs.items():
            whole = self._system.cells[member]
            self._cells[member] = replace(
                whole, hub=_at_price(part, price), demand_mw=ProfileSum(), feeds=(), named_loads=(), reactive_mvar={}
            )

    def _in_run(self, values: Floats, otherwise: Floats | float) -> ProfileSum:
        name, series = f"signal {len(self._profiles)}", np.zeros(len(self._system.index)) + otherwise
        series[self._steps] = values
        self._profiles[name] = series
        return ProfileSum({name: 1.0})

    def _at_most(self, power: Value, limit: Floats) -> Value:
        values = self._system.profiles.evaluate(power)
        within = values[self._steps]
        return self._in_run(np.minimum(within, limit), values) if (limit < within).any() else power

    def _limited(self, hub: Hub, name: str, draw_mw: Floats, feed_mw: Floats) -> Hub:
        device = hub.devices[name]
        if isinstance(device, Converter):
            if device.input == ELECTRICITY:
                most_mw = draw_mw
            elif ELECTRICITY in device.outputs:
                most_mw = feed_mw / self._system.profiles.evaluate(device.outputs[ELECTRICITY]).max()
            else:
                return hub
            limited = replace(device, max_input=self._at_most(device.max_input, most_mw))
            return replace(hub, converters={**hub.converters, name: limited})
        if device.carrier != ELECTRICITY:
            return hub
        if isinstance(device, Storage):
            most_in, most_out = self._at_most(device.max_charge, draw_mw), self._at_most(device.max_discharge, feed_mw)
            return replace(
                hub, storages={**hub.storages, name: replace(device, max_charge=most_in, max_discharge=most_out)}
            )
        load = replace(device, max_power=self._at_most(device.max_power, draw_mw))
        return replace(hub, flexible_loads={**hub.flexible_loads, name: load})


def _sub_hubs(cell: Cell) -> list[Hub]:
    """Limits of the gas connection are left to the full run, or all that burns gas would be one sub-hub."""
    return split(cell.hub, open_carriers(cell.hub) | ({GAS} & cell.hub.carriers.keys()))


def _at_price(hub: Hub, price: ProfileSum) -> Hub:
    carriers = {
        name: replace(kind, price=price) if name == ELECTRICITY else kind for name, kind in hub.carriers.items()
    }
    return replace(hub, carriers=carriers)


def _only_plant_or_load(cell: Cell, name: str, price: ProfileSum) -> Cell:
    loads = tuple(load for load in cell.named_loads if load.name == name)
    feeds = tuple(
        replace(feed, power_mw=plant.power_mw, plants=(plant,), gas_per_mw=0.0)
        for feed in cell.feeds
        for plant in feed.plants
        if plant.name == name
    )
    drawn_mw = [(load.carrier, load.power_mw) for load in loads] + [
        (ELECTRICITY, feed.power_mw * -1.0) for feed in feeds
    ]
    drawn_mw += [
        (plant.fuel, plant.power_mw * plant.fuel_per_mw) for feed in feeds for plant in feed.plants if plant.fuel
    ]
    carriers = {
        carrier: Carrier(
            sum((mw for of, mw in drawn_mw if of == carrier), ProfileSum()),
            cell.hub.carriers[carrier].price,
            co2_t_per_mwh=cell.hub.carriers[carrier].co2_t_per_mwh,
        )
        for carrier, _ in drawn_mw
    }
    demand_mw = sum((load.power_mw for load in loads if load.carrier == ELECTRICITY), ProfileSum())
    hub = _at_price(Hub(carriers, co2_price=cell.hub.co2_price), price)
    return Cell(cell.name, hub, demand_mw, feeds, cell.bus_shares, named_loads=loads)
