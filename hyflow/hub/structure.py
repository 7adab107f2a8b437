"""The structure of a hub without its names and parameters. Hubs of one structure share one compiled model."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from hyflow.model.base import ELECTRICITY
from hyflow.model.hub import Carrier, Converter, Hub, Storage
from hyflow.model.values import ProfileSum, Value


@dataclass(frozen=True)
class CarrierStructure:
    connected: bool
    two_prices: bool
    limited: bool
    shortage: bool

    @property
    def open(self) -> bool:
        """Whether any amount is traded at one price, so that the carrier does not couple its devices."""
        return self.connected and not (self.two_prices or self.limited)


@dataclass(frozen=True)
class ConverterStructure:
    carriers: tuple[int, ...]
    """The carriers that it draws or yields."""
    ramped: bool
    committed: bool
    up_steps: int
    down_steps: int


@dataclass(frozen=True)
class StorageStructure:
    carrier: int
    lossless: bool
    """Charging and discharging at once would change nothing, so one signed variable stands for both."""
    least_power: bool
    inflow: bool
    valued: bool
    tranched: bool = False
    """Whether its offer rises, or its bid falls, with its power."""


@dataclass(frozen=True)
class NetworkStructure:
    carrier: int
    nodes: int
    device_nodes: tuple[int, ...]
    pipe_nodes: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class HubStructure:
    """What decides a hub's variables and constraints. Carriers and devices are indexed in the hub's order."""

    step_hours: float
    carriers: tuple[CarrierStructure, ...]
    converters: tuple[ConverterStructure, ...]
    storages: tuple[StorageStructure, ...]
    flexible_loads: tuple[int, ...]
    """The index of each flexible load's carrier."""
    electricity: int | None
    network: NetworkStructure | None = None

    @property
    def has_memory(self) -> bool:
        """Whether one step's dispatch limits the next one's, through storage, ramps or unit commitment."""
        return bool(self.storages) or any(device.ramped or device.committed for device in self.converters)


def structure_of(hub: Hub, step_hours: float) -> HubStructure:
    position = {name: i for i, name in enumerate(hub.carriers)}
    return HubStructure(
        step_hours,
        tuple(carrier_structure(carrier) for carrier in hub.carriers.values()),
        tuple(_converter_structure(device, position, step_hours) for device in hub.converters.values()),
        tuple(_storage_structure(device, position) for device in hub.storages.values()),
        tuple(position[device.carrier] for device in hub.flexible_loads.values()),
        position.get(ELECTRICITY),
        _network_structure(hub, position),
    )


def _network_structure(hub: Hub, position: dict[str, int]) -> NetworkStructure | None:
    if (network := hub.network) is None:
        return None
    device_nodes = tuple(network.device_nodes[name] for name in hub.devices)
    return NetworkStructure(position[network.carrier], len(network.loads), device_nodes, tuple(network.pipe_nodes))


def carrier_structure(carrier: Carrier) -> CarrierStructure:
    return CarrierStructure(
        connected=carrier.price is not None,
        two_prices=carrier.price is not None and carrier.sell_price is not None,
        limited=not (_unlimited(carrier.max_import) and _unlimited(carrier.max_export)),
        shortage=carrier.shortage_price is not None,
    )


def _unlimited(limit: Value) -> bool:
    return isinstance(limit, float) and limit == np.inf


def _converter_structure(device: Converter, position: dict[str, int], step_hours: float) -> ConverterStructure:
    return ConverterStructure(
        carriers=tuple(sorted({position[name] for name in (device.input, *device.outputs)})),
        ramped=device.ramp_per_hour is not None,
        committed=bool(device.min_stable_input or device.min_up_hours or device.min_down_hours),
        up_steps=max(1, ceil(device.min_up_hours / step_hours - 1e-9)),
        down_steps=max(1, ceil(device.min_down_hours / step_hours - 1e-9)),
    )


def _storage_structure(device: Storage, position: dict[str, int]) -> StorageStructure:
    least_power = bool(device.min_charge or device.min_discharge)
    efficient = device.charge_efficiency == device.discharge_efficiency == 1
    return StorageStructure(
        carrier=position[device.carrier],
        lossless=efficient and not device.wear_cost and not least_power,
        least_power=least_power,
        inflow=device.inflow is not None,
        valued=device.final_value is not None,
        tranched=any(isinstance(slope, ProfileSum) or np.any(slope) for slope in (device.offer_rise, device.bid_fall)),
    )
