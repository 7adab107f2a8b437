"""What reservoirs and power plants hold back from the market. Their band, and redispatch, keep the full range."""

from dataclasses import replace

import numpy as np

from hyflow.hub.arrays import RUNNING_MW, Dispatch, HubParameters, State
from hyflow.hub.fast.network import devices_on, side_carriers
from hyflow.hub.fast.unit_commitment import Inertia
from hyflow.model.base import GAS
from hyflow.model.hub import Hub
from hyflow.settings.plants import PlantSettings
from hyflow.simulation.hub_groups import HubGroup

_HOURS_AFTER_A_START = 8.0
"""A plant that redispatch starts spreads the cost of that over so many hours at full load (assumed)."""


def _is_on_sale(fuel: str, hub: Hub) -> bool:
    """Whether a plant can count on buying its fuel. It cannot where the imports of a gridless carrier have a limit."""
    carrier = hub.carriers[fuel]
    return carrier.price is not None and (fuel == GAS or carrier.shortage_price is None)


class Bidding:
    """The rules by which one group's plants bid."""

    def __init__(self, group: HubGroup, settings: PlantSettings) -> None:
        structure, thermal = group.structure, settings.thermal
        converters, stores = len(structure.converters), len(structure.storages)
        self._settings = settings.reservoirs
        self._reservoirs = group.is_reservoir.reshape(len(group), -1)[:, converters : converters + stores, None]
        self._seasonal = self._reservoirs & np.array([store.valued for store in structure.storages], bool)[:, None]
        fuels = [[_is_on_sale(device.input, hub) for device in hub.converters.values()] for hub in group.batch.hubs]
        self.committed = group.generates.reshape(len(group), -1)[:, :converters] & np.array(fuels, bool)
        """[sub-hub, converter]: the plants that are committed. Their fuel must be on sale, so that they can run."""
        self.committed &= thermal.has_inertia and (group.is_redispatchable or structure.network is not None)
        self.committed &= ~devices_on(structure, side_carriers(structure))[:converters]
        ramp_per_step = min(1.0, (thermal.ramp_per_hour or np.inf) * structure.step_hours)
        self.inertia = Inertia(thermal.least_load, ramp_per_step, thermal.start_fuel_hours)

    def without_reserve(self, parameters: HubParameters) -> HubParameters:
        """With the power that reservoirs offer to the market."""
        if not (self._settings.reserve_share and self._reservoirs.any()):
            return parameters
        share = 1 - self._settings.reserve_share * self._reservoirs
        return replace(
            parameters, max_charge=parameters.max_charge * share, max_discharge=parameters.max_discharge * share
        )

    def for_redispatch(self, parameters: HubParameters, schedule: Dispatch) -> HubParameters:
        """What redispatch pays over the steps of a market schedule.

        A reservoir's tranches rise as steeply as on the market, and on through the reserve. A committed plant that
        is off asks for its start.
        """
        n = parameters.during(0, schedule.input_mw.shape[-1])
        if self._settings.reserve_share and self._reservoirs.any():
            share = 1 - self._settings.reserve_share * self._reservoirs
            n = replace(n, offer_rise=n.offer_rise / share, bid_fall=n.bid_fall / share)
        if self.inertia.start_fuel_hours and self.committed.any():
            fuel_price = np.maximum((np.maximum(n.draw, 0) * n.price[:, None]).sum(axis=2), 0)
            is_off = self.committed[..., None] & (schedule.input_mw <= RUNNING_MW)
            start_cost = fuel_price * self.inertia.start_fuel_hours / _HOURS_AFTER_A_START
            n = replace(n, running_cost=n.running_cost + is_off * start_cost)
        return n

    def at_level(self, parameters: HubParameters, state: State) -> HubParameters:
        """With the water value and the lower basin that go with each seasonal reservoir's level against its plan.

        A store that is out of service over the whole horizon need not reach its final level.
        """
        n, settings = parameters, self._settings
        if (is_out := ~(n.max_charge.any(axis=-1, keepdims=True) | n.max_discharge.any(axis=-1, keepdims=True))).any():
            inflow_mwh = n.over_steps(n.inflow).sum(axis=-1, keepdims=True) * n.structure.step_hours
            left_mwh = np.minimum(n.least_final_level, (state.level_mwh + inflow_mwh) * n.kept**n.steps)
            n = replace(n, least_final_level=np.where(is_out, left_mwh, n.least_final_level))
        if not self._seasonal.any():
            return n
        if settings.value_elasticity:
            above_plan = (state.level_mwh - n.final_target[..., :1]) / np.maximum(n.capacity[..., :1], 1e-9)
            n = replace(n, final_value=n.final_value * np.exp(-settings.value_elasticity * above_plan * self._seasonal))
        if settings.lower_basin_hours is not None:
            basin_mwh = settings.lower_basin_hours * n.max_charge * n.charge_efficiency
            unpumped_mwh = state.level_mwh + n.over_steps(n.inflow).cumsum(axis=-1) * n.structure.step_hours
            ceiling_mwh = np.maximum(n.final_target + basin_mwh, unpumped_mwh)
            floor_mwh = np.minimum(n.final_target - basin_mwh, state.level_mwh)
            pumped = self._seasonal & (n.max_charge > 0)
            n = replace(
                n,
                capacity=np.where(pumped, np.minimum(n.capacity, ceiling_mwh), n.capacity),
                min_level=np.where(pumped, np.maximum(n.min_level, floor_mwh), n.min_level),
            )
        return n
