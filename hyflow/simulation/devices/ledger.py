"""The devices' accounts: what one window adds to them, and the table that their sums give."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hyflow.hub.earnings import carrier_prices, cash_eur, draws_mw, powers_mw, stored_worth_eur
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, Floats
from hyflow.results.devices import DEMAND, IN, OUT
from hyflow.simulation.devices.rows import GroupRows, Rows
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.hub_groups import HubGroups
from hyflow.simulation.market.market import MarketResult

Sums = Mapping[str, Floats]
"""Arrays with the rows as their first axis. Those of successive periods add up."""

_BY_ROW = "cash_eur redispatch_cost_eur redispatch_mwh curtailed_mwh turnover_mwh level_gain_mwh price_hours hours"
_ROUNDING = 1e-9


def added(first: Sums, second: Sums) -> Sums:
    """The sums of two periods. The first may be empty."""
    return {name: first.get(name, 0.0) + values for name, values in second.items()}


class LedgerEntry:
    """What one window adds to the accounts."""

    def __init__(self, rows: Rows, start: int, steps: int, step_hours: float) -> None:
        self.start, self.steps, self._hours = start, steps, step_hours
        self.sums = {name: np.zeros(len(rows)) for name in _BY_ROW.split()}
        self.sums |= {name: np.zeros((len(rows), len(rows.carriers))) for name in (IN, OUT)}
        self._flows: list[tuple[np.ndarray, np.ndarray, Floats]] = []
        self._shape = (len(rows), steps)

    def add(self, name: str, rows: np.ndarray, values: Floats | float) -> None:
        np.add.at(self.sums[name], rows, values)

    def add_energy(self, name: str, rows: np.ndarray, power_mw: Floats) -> None:
        self.add(name, rows, power_mw.sum(axis=-1) * self._hours)

    def add_flow(self, rows: np.ndarray, carriers: np.ndarray, draw_mw: Floats) -> None:
        """`rows` and `carriers` have the shape of `draw_mw` without its steps, or broadcast to it."""
        rows, carriers = np.broadcast_arrays(rows, carriers)
        for name, power_mw in ((IN, np.maximum(draw_mw, 0)), (OUT, np.maximum(-draw_mw, 0))):
            np.add.at(self.sums[name], (rows, carriers), power_mw.sum(axis=-1) * self._hours)
        self._flows.append((rows, carriers, draw_mw))

    def draw_mw(self, carriers: Sequence[int]) -> Floats:
        """[row, step]: what each takes from these carriers."""
        total_mw = np.zeros(self._shape)
        for rows, of_rows, draw_mw in self._flows:
            wanted = np.isin(of_rows, carriers)
            np.add.at(total_mw, rows[wanted], draw_mw[wanted])
        return total_mw


class Ledger:
    """Keeps the accounts of any system's cells. In each cell, the rows' cash sums to minus its cost."""

    def __init__(self, hubs: HubGroups) -> None:
        self._hubs, self.rows = hubs, Rows(hubs)
        self._electricity = self.rows.carriers.index(ELECTRICITY)
        self._heat_nodes = np.full(len(hubs.system.cells), -1)
        for network in hubs.system.heat_networks:
            for grid_node, node in network.grid_nodes.items():
                if node < len(network.cells):
                    self._heat_nodes[network.cells[node]] = grid_node

    def entry(
        self, start: int, market: MarketResult, feed_mw: Floats, curtailed_mw: Floats, heat_price: Floats
    ) -> LedgerEntry:
        """The accounts of the window that begins at `start`.

        `feed_mw` [feed, step] is what the market has left running, of which redispatch took `curtailed_mw`.
        `heat_price` is [node of the heat grid, step].
        """
        system, steps = self._hubs.system, len(market.price)
        entry = LedgerEntry(self.rows, start, steps, system.step_hours)
        prices, load_mw, unserved_mw = np.zeros((3, len(system.cells), len(self.rows.carriers), steps))
        for operation, rows in zip(market.operations, self.rows.groups, strict=True):
            at = (operation.group.cells[:, None], rows.carriers)
            prices[at] = of_group = self._prices(operation, heat_price)
            np.add.at(load_mw, at, operation.true.over_steps(operation.true.load))
            np.add.at(unserved_mw, at, operation.dispatch.unserved_mw)
            if rows.devices.size:
                _enter_devices(entry, rows, operation, of_group)
        self._enter_plants(entry, start, market, feed_mw, curtailed_mw, prices, load_mw)
        self._enter_loads(entry, start, prices, load_mw, unserved_mw)
        return entry

    def _prices(self, operation: GroupDispatch, heat_price: Floats) -> Floats:
        """Those of the market schedule. A cell on a heat network takes that of its node, unless heat is short there."""
        group, n = operation.group, operation.true
        schedule, committed = operation.schedule.during(0, n.steps), operation.bidding.committed[..., None]
        if committed.any():
            least_mw, most_mw = (np.where(committed, schedule.input_mw, mw) for mw in (n.min_input, n.max_input))
            n = replace(n, min_input=least_mw, max_input=most_mw)
        prices = carrier_prices(n, operation.state, schedule, (group.structure.electricity, group.gas))
        if group in self._hubs.on_networks:
            heat = list(group.batch.hubs[0].carriers).index(DISTRICT_HEAT)
            at_node = heat_price[self._heat_nodes[group.cells]]
            prices[:, heat] = np.where(at_node < n.shortage_price[:, heat], at_node, prices[:, heat])
        return prices

    def _enter_plants(
        self,
        entry: LedgerEntry,
        start: int,
        market: MarketResult,
        feed_mw: Floats,
        curtailed_mw: Floats,
        prices: Floats,
        load_mw: Floats,
    ) -> None:
        """Must-run plants bear their feed's losses alike. Their output and fuel are taken out of `load_mw`."""
        rows, hours = self.rows, self._hubs.system.step_hours
        plants, feeds, cells = rows.plants, rows.plant_feeds, rows.cells[rows.plants]
        full_mw = np.broadcast_to(rows.plant_mw.window(start, feed_mw.shape[-1]), (len(plants), feed_mw.shape[-1]))
        of_feed_mw = np.zeros_like(feed_mw)
        np.add.at(of_feed_mw, feeds, full_mw)
        share = np.divide(full_mw, of_feed_mw[feeds], out=np.zeros(full_mw.shape), where=of_feed_mw[feeds] != 0)
        offered_mw, cut_mw = share * (feed_mw + market.stopped_mw)[feeds], share * curtailed_mw[feeds]
        lost_mw = share * market.stopped_mw[feeds] + cut_mw
        entry.add_energy("cash_eur", plants, offered_mw * prices[cells, self._electricity] - lost_mw * market.price)
        entry.add_flow(plants, np.array(self._electricity), lost_mw - offered_mw)
        entry.add_energy("turnover_mwh", plants, np.abs(offered_mw - lost_mw))
        entry.add_energy("curtailed_mwh", plants, lost_mw)
        entry.add_energy("redispatch_mwh", plants, cut_mw)
        entry.add("redispatch_cost_eur", plants, (cut_mw * market.price).sum(axis=-1) * hours)
        load_mw[:, self._electricity] += self._hubs.feed_to_cell @ (feed_mw + market.stopped_mw)

        burning = np.flatnonzero(rows.fuel_per_mw)
        at, fuel_mw = (cells[burning], rows.fuels[burning]), offered_mw[burning] * rows.fuel_per_mw[burning, None]
        entry.add_energy("cash_eur", plants[burning], -fuel_mw * prices[at])
        entry.add_flow(plants[burning], rows.fuels[burning], fuel_mw)
        np.subtract.at(load_mw, at, fuel_mw)

    def _enter_loads(
        self, entry: LedgerEntry, start: int, prices: Floats, load_mw: Floats, unserved_mw: Floats
    ) -> None:
        """Named loads go short like the rest of their cell's load, which is its demand."""
        rows, served_mw = self.rows, load_mw - unserved_mw
        at = (rows.cells[rows.loads], rows.load_carriers)
        short = np.minimum(unserved_mw[at] / np.maximum(load_mw[at], _ROUNDING), 1)
        named_mw = rows.load_mw.window(start, load_mw.shape[-1]) * (1 - short)
        np.subtract.at(served_mw, at, named_mw)
        demand_mw = served_mw[rows.cells[rows.demands], rows.demand_carriers]
        for loads, carriers, power_mw in (
            (rows.loads, rows.load_carriers, named_mw),
            (rows.demands, rows.demand_carriers, demand_mw),
        ):
            entry.add_energy("cash_eur", loads, -power_mw * prices[rows.cells[loads], carriers])
            entry.add_energy("turnover_mwh", loads, np.abs(power_mw))
            entry.add_flow(loads, carriers, power_mw)

    def table(self, sums: Sums) -> pd.DataFrame:
        """The content of devices.csv, for the sums of a period. Its index is the position in `rows`."""
        table, worth_eur = self.rows.table(), np.zeros(len(self.rows))
        for group, rows in zip(self._hubs.groups, self.rows.groups, strict=True):
            if (stores := rows.devices[:, rows.stores]).size:
                mean_price = sums["price_hours"][stores] / sums["hours"][stores]
                n = group.batch.parameters(0, 1)
                worth_eur[stores] = stored_worth_eur(n, sums["level_gain_mwh"][stores], mean_price)
        table.insert(3, "earnings_eur", sums["cash_eur"] + worth_eur)
        table.insert(4, "cash_eur", sums["cash_eur"])
        table.insert(5, "stored_worth_change_eur", worth_eur)
        table.insert(6, "redispatch_cost_eur", sums["redispatch_cost_eur"])
        is_store = table["kind"] == "storage"
        turnover_mwh = np.where(table["kind"] == "generator", sums[OUT][:, self._electricity], sums["turnover_mwh"])
        table["full_load_hours"] = (turnover_mwh / table["max_mw"].where(table["max_mw"] > 0)).mask(is_store)
        table["full_cycles"] = turnover_mwh / table["capacity_mwh"].where(table["capacity_mwh"] > 0)
        columns = np.array(self.rows.carrier_columns)
        for carrier in dict.fromkeys(self.rows.carrier_columns):
            for side in (IN, OUT):
                table[f"{carrier}_{side}"] = sums[side][:, columns == carrier].sum(axis=1)
        for name in ("level_gain_mwh", "curtailed_mwh", "redispatch_mwh"):
            table[name] = sums[name]
        numbers = table.select_dtypes(float).columns
        table[numbers] += 0.0  # no minus zero
        is_idle = (table["kind"] == DEMAND) & (turnover_mwh < _ROUNDING * np.maximum(sums["hours"].max(), 1))
        return table.iloc[[row for row in np.argsort(self.rows.cells, kind="stable") if not is_idle[row]]]


def _enter_devices(entry: LedgerEntry, rows: GroupRows, operation: GroupDispatch, prices: Floats) -> None:
    n, final, devices = operation.true, operation.dispatch, rows.devices
    structure, stores = n.structure, devices[:, rows.stores]
    earned_eur, draw_mw = cash_eur(n, final, prices), draws_mw(n, final)
    entry.add("cash_eur", devices, earned_eur)
    entry.add("cash_eur", devices[:, : rows.stores.start], -operation.start_cost_eur.sum(axis=-1))
    entry.add_flow(devices[:, :, None], rows.carriers[:, None], draw_mw)
    turnover_mw = np.abs(powers_mw(final))
    turnover_mw[:, rows.stores] = np.maximum(-final.storage_mw, 0) / n.discharge_efficiency
    entry.add_energy("turnover_mwh", devices, turnover_mw)
    entry.add("level_gain_mwh", stores, (final.level_mwh[..., -1:] - operation.state.level_mwh)[..., 0])
    entry.add_energy("price_hours", stores, prices[:, [store.carrier for store in structure.storages]])
    entry.add("hours", devices, n.steps * structure.step_hours)

    schedule = operation.schedule.during(0, n.steps)
    if operation.group.is_redispatchable and not np.array_equal(powers_mw(final), powers_mw(schedule)):
        lost_eur = cash_eur(n, schedule, prices) - earned_eur
        lost_eur[:, rows.stores] += (schedule.level_value * (schedule.level_mwh - final.level_mwh))[..., -1]
        entry.add("redispatch_cost_eur", devices, lost_eur)
        moved_mw = (draw_mw - draws_mw(n, schedule))[:, :, structure.electricity]
        entry.add_energy("redispatch_mwh", devices, np.abs(moved_mw))
