"""A system's hubs as a PyPSA network: on a copper plate, or at the buses of the power grid."""

from dataclasses import dataclass

import highspy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from hyflow.grids.power.islands import Islands
from hyflow.highs_options import set_options
from hyflow.hub.tranches import MARKUP_SHARES, tranche_mw
from hyflow.model.base import ELECTRICITY

UNLIMITED_MW = 1e6
_LIMITS_A_ROUND = 5
"""In each step. Relieving the worst overloads removes most of the others."""


@dataclass(frozen=True)
class Outcome:
    """What an operation costs. `cost_eur` is without penalties, and less the worth of what is left in store."""

    cost_eur: float
    penalty_eur: float = 0.0
    curtailed_mwh: float = 0.0
    unrelieved_mwh: float = 0.0
    border_shift_mwh: float = 0.0
    simultaneous_mwh: float = 0.0
    """Charged into lossy stores while they discharge, which a linear programme cannot rule out."""


class HubNetwork:
    """A bus for each carrier of each cell. Devices are added group by group, with a unit rating and limits in MW.

    With `devices_only` it has just the sub-hubs whose devices draw power, and these must serve all their load.
    """

    def __init__(self, hub_groups, first, steps, devices_only=False):
        self.net, self._hours = pypsa.Network(), hub_groups.system.step_hours
        self._system, self._shortage, self._stores = hub_groups.system, not devices_only, []
        self.net.set_snapshots(pd.RangeIndex(steps))
        self.net.snapshot_weightings.loc[:, :] = self._hours
        self._grid(hub_groups, first, steps)
        for number, (group, state) in enumerate(zip(hub_groups.groups, hub_groups.initial_states(first), strict=True)):
            if devices_only and not group.draws_power:
                continue
            parameters = group.batch.parameters(first, steps)
            buses = np.array(
                [[f"{c} {name}" for name in hub.carriers] for c, hub in zip(group.cells, group.batch.hubs, strict=True)]
            )
            self._carriers(number, parameters, buses)
            self._devices(number, parameters, state, self._device_buses(group, buses))

    def _grid(self, hub_groups, first, steps):
        """A copper plate has none: each cell trades for itself."""

    def _device_buses(self, group, buses):
        """[sub-hub, device, carrier]"""
        return np.repeat(buses[:, None].astype(object), len(group.technologies) // len(group), axis=1)

    def _add(self, kind, label, count, rows=slice(None), **attributes):
        names = np.array([f"{label} {part}" for part in range(count)])[rows].tolist()

        def column(value):
            if np.ndim(value) == 2 and value.shape[1] > 1:
                return pd.DataFrame(value[rows].T, self.net.snapshots, names)
            return np.ravel(value)[rows].tolist() if np.ndim(value) else value

        if names:
            self.net.add(kind, names, **{key: column(value) for key, value in attributes.items()})
        return names

    def _carriers(self, group, n, buses):
        for k, carrier in enumerate(n.structure.carriers):
            new, on = ~np.isin(buses[:, k], self.net.buses.index), {"bus": buses[:, k]}
            if new.any():
                self.net.add("Bus", buses[new, k].tolist())
            self._add("Load", f"load {group} {k}", len(n), n.load[:, k].any(axis=1), p_set=n.load[:, k], **on)
            if carrier.connected:
                trade = {"p_nom": UNLIMITED_MW, "p_min_pu": -1, "marginal_cost": n.price[:, k]}
                self._add("Generator", f"market {group} {k}", len(n), new, **trade, **on)
            if carrier.shortage and self._shortage:
                shed = {"p_nom": 1, "p_max_pu": np.maximum(n.load[:, k], 0), "marginal_cost": n.shortage_price[:, k]}
                self._add("Generator", f"shortage {group} {k}", len(n), **shed, **on)

    def _devices(self, group, n, state, buses):
        structure = n.structure
        for i, device in enumerate(structure.converters):
            source = int(n.draw[0, i, :, 0].argmax())
            ports = {"bus0": buses[:, i, source]}
            for port, k in enumerate((k for k in device.carriers if k != source), 1):
                ports |= {f"bus{port}": buses[:, i, k], f"efficiency{port if port > 1 else ''}": -n.draw[:, i, k]}
            limits = {"p_nom": 1, "p_min_pu": n.min_input[:, i], "p_max_pu": n.max_input[:, i]}
            self._add("Link", f"converter {group} {i}", len(n), marginal_cost=n.running_cost[:, i], **ports, **limits)
        for i, store in enumerate(structure.storages):
            bus = buses[:, len(structure.converters) + i, store.carrier]
            names = self._add(
                "StorageUnit",
                f"store {group} {i}",
                len(n),
                bus=self._tranches(f"{group} {i}", n, i, bus) if store.tranched else bus,
                p_nom=1,
                p_min_pu=-n.max_charge[:, i],
                p_max_pu=n.max_discharge[:, i],
                max_hours=n.capacity[:, i].max(axis=1),
                efficiency_store=n.charge_efficiency[:, i],
                efficiency_dispatch=n.discharge_efficiency[:, i],
                standing_loss=1 - n.kept[:, i] ** (1 / structure.step_hours),
                inflow=n.over_steps(n.inflow[:, i]) if store.inflow else 0.0,
                marginal_cost=n.wear_cost[:, i],
                state_of_charge_initial=state.level_mwh[:, i] * n.kept[:, i],  # PyPSA's first step has no loss
            )
            self._stores.append((names, n, i))
        for i, k in enumerate(structure.flexible_loads):
            bus = buses[:, len(structure.converters) + len(structure.storages) + i, k]
            limits = {"p_nom": 1, "p_min_pu": -n.max_power[:, i], "p_max_pu": -n.min_power[:, i]}
            self._add("Generator", f"flexible {group} {i}", len(n), bus=bus, marginal_cost=n.value[:, i], **limits)

    def _tranches(self, label, n, i, bus):
        """Gives a bus for each store, which a link for each tranche of its offer and of its bid joins to `bus`."""
        inner = np.array(self._add("Bus", f"reservoir {label}", len(n)))
        sides = {"offer": (inner, bus, n.max_discharge, n.offer_rise), "bid": (bus, inner, n.max_charge, n.bid_fall)}
        for side, (bus0, bus1, power_mw, rise) in sides.items():
            count, width_mw = len(n) * len(MARKUP_SHARES), np.tile(tranche_mw(power_mw[:, i]), (len(MARKUP_SHARES), 1))
            self._add(
                "Link",
                f"{side} {label}",
                count,
                width_mw.any(axis=1),
                bus0=np.resize(bus0, count),
                bus1=np.resize(bus1, count),
                p_nom=1,
                p_max_pu=width_mw,
                marginal_cost=np.concatenate([share * rise[:, i] for share in MARKUP_SHARES]),
            )
        return inner

    def cost_eur(self):
        """The marginal costs of all that PyPSA has dispatched."""
        net = self.net
        flows = {"Generator": net.generators_t.p, "Link": net.links_t.p0, "StorageUnit": net.storage_units_t.p_dispatch}
        costs = (net.get_switchable_as_dense(kind, "marginal_cost") * power for kind, power in flows.items())
        return self._hours * sum(cost.sum().sum() for cost in costs)


class GridNetwork(HubNetwork):
    """The devices that draw power, with curtailment and border shifts, within the limits of the DC grid.

    Each cell trades for its small devices, and each grid bus for its large ones. These trades and the shifts give the
    flows, by PyPSA's PTDF. The limits hold in the first `limited_steps`, and are added as they are violated: with a
    variable for every flow, HiGHS takes many times as long. The cost leaves out what demand and must-run output trade.
    """

    def __init__(self, hub_groups, first, steps, limited_steps, settings):
        self._limited_steps, self._settings = limited_steps, settings
        super().__init__(hub_groups, first, steps, devices_only=True)

    def _grid(self, hub_groups, first, steps):
        system, fixed = self._system, hub_groups.fixed(first, steps)
        grid, cell_count = system.power, len(system.cells)
        feeds = [(position, feed.bus) for position, cell in enumerate(system.cells) for feed in cell.feeds]
        used = {bus for cell in system.cells for bus in cell.device_buses.values()} | {bus for _, bus in feeds}
        used = sorted(used - {None})
        traders = [*(f"{position} {ELECTRICITY}" for position in range(cell_count)), *(f"bus {bus}" for bus in used)]
        self.net.add("Bus", traders)
        price = np.tile(hub_groups.series("electricity_price", first, steps), (len(traders), 1))
        trade = {"p_nom": UNLIMITED_MW, "p_min_pu": -1, "marginal_cost": price}
        self._trades = self._add("Generator", "trade", len(traders), bus=np.array(traders), **trade)

        output_mw = hub_groups.feed_to_place @ (np.maximum(fixed.feed_mw, 0) * hub_groups.curtailable[:, None])
        output_mw[:, self._limited_steps :] = 0
        places = np.empty(len(output_mw), object)
        places[hub_groups.feed_places] = [traders[cell] if bus is None else f"bus {bus}" for cell, bus in feeds]
        curtail = {"p_min_pu": -output_mw, "p_max_pu": 0, "marginal_cost": -self._settings.curtailment_penalty}
        self._curtailed = self._add(
            "Generator", "curtailment", len(places), output_mw.any(axis=1), bus=places, p_nom=1, **curtail
        )

        islands, borders = Islands(grid), grid.border_buses
        per_feed = ptdf(grid)
        supply = (per_feed[:, borders] * islands.shares) @ (islands.of_border[:, None] == islands.of_bus)
        per_draw = (supply - per_feed) * islands.live
        draw_mw = hub_groups.bus_demand_mw(fixed) - hub_groups.feed_spread @ fixed.feed_mw
        self._fixed_flow_mw = (per_draw @ draw_mw - per_draw[:, borders] @ fixed.transit_mw)[:, : self._limited_steps]
        # A border's own share of a draw there returns to it. The rest is what it imports less, and the others more.
        others = 1 - islands.shares
        per_shift = per_draw[:, borders] * np.divide(1, others, out=0 * others, where=others > 1e-9)
        self._flow_per_mw = np.hstack([per_draw @ hub_groups.cell_spread, per_draw[:, used], per_shift, -per_shift])
        """[branch, trade or shift]"""
        self._limit_mw = (1 - self._settings.margin) * grid.branches.rating_mva

    def _device_buses(self, group, buses):
        buses = super()._device_buses(group, buses)
        for of_hub, cell, hub in zip(buses, group.cells, group.batch.hubs, strict=True):
            for device, name in enumerate([*hub.converters, *hub.storages, *hub.flexible_loads]):
                if (bus := self._system.cells[cell].device_buses.get(name)) is not None:
                    of_hub[device, group.structure.electricity] = f"bus {bus}"
        return buses

    def _model(self):
        """PyPSA's model, with the border shifts and with what its storage unit cannot express."""
        model, grid = self.net.optimize.create_model(include_objective_constant=False), self._system.power
        tie_mva = grid.branches.rating_at_buses_mva(len(grid.bus_names))[grid.border_buses]
        most_mw = np.tile(self._settings.max_border_shift * tie_mva, (self._limited_steps, 2)).T
        shift = model.add_variables(0, xr.DataArray(most_mw, dims=("shift", "step")), name="shift")
        model.objective += self._settings.border_cost * self._hours * shift.sum()
        for names, n, i in self._stores:

            def of_store(array, names=names, n=n, i=i):
                return xr.DataArray(n.over_steps(array[:, i]), {"name": names, "snapshot": self.net.snapshots})

            level, charge, discharge = (
                model[f"StorageUnit-{name}"].sel(name=names) for name in ("state_of_charge", "p_store", "p_dispatch")
            )
            least = of_store(n.min_level)
            least[:, -1] = np.maximum(least[:, -1], n.least_final_level[:, i, -1])
            model.add_constraints(level >= least, mask=least > 0)
            if n.capacity.shape[-1] > 1:
                model.add_constraints(level <= of_store(n.capacity))
            store = n.structure.storages[i]
            if not store.lossless:  # charging and discharging can at most share a step's time
                most_in, most_out = of_store(n.max_charge), of_store(n.max_discharge)
                shares = charge / most_in.clip(min=1e-6) + discharge / most_out.clip(min=1e-6)
                model.add_constraints(shares <= 1, mask=(most_in > 1e-6) & (most_out > 1e-6))
            if store.valued:
                assert not n.final_spread[:, i].any()
                model.objective += -(level * of_store(n.final_value)).isel(snapshot=[-1]).sum()
        return model

    def optimise(self):
        """The optima of all steps in one piece, without and with the grid's limits."""
        model = self._model()
        self._column = np.zeros(model.matrices.vlabels.max() + 1, np.int32)
        self._column[model.matrices.vlabels] = np.arange(len(model.matrices.vlabels))
        highs, columns = to_highs(model.matrices), len(model.matrices.vlabels)
        trades = self._columns("Generator-p", self._trades)[:, : self._limited_steps]
        movers = np.vstack([trades, self._column[model["shift"].labels.to_numpy()]])
        in_model, free = np.zeros((2, *self._fixed_flow_mw.shape), bool), None
        while True:
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise RuntimeError(f"PyPSA's model has no optimum: {highs.getModelStatus()}")
            self._solution = solution = np.array(highs.getSolution().col_value)
            outcome = self._outcome(highs.getObjectiveValue(), solution[columns:].sum() * self._hours)
            free = free or outcome
            flow_mw = self._fixed_flow_mw + self._flow_per_mw @ solution[movers]
            excess_mw = np.where(in_model, 0, np.array([flow_mw, -flow_mw]) - self._limit_mw[:, None])
            if not (violated := excess_mw > 1e-5).any():
                return free, outcome
            worst_mw = np.sort(excess_mw.reshape(-1, self._limited_steps), axis=0)[-_LIMITS_A_ROUND:][0]
            for against, branch, step in np.argwhere(violated & (excess_mw >= worst_mw)):
                in_model[against, branch, step] = True
                self._add_limit(highs, 1 - 2 * against, branch, step, movers[:, step])

    def _add_limit(self, highs, sign, branch, step, movers):
        """sign · flow - overload ≤ limit"""
        highs.addCol(self._settings.overload_penalty * self._hours, 0, np.inf, 0, [], [])
        columns, factors = np.append(movers, highs.getNumCol() - 1), np.append(sign * self._flow_per_mw[branch], -1)
        felt = np.abs(factors) > 1e-9
        margin_mw = self._limit_mw[branch] - sign * self._fixed_flow_mw[branch, step]
        highs.addRow(-np.inf, margin_mw, felt.sum(), columns[felt], factors[felt])

    def _columns(self, variable, names):
        """[name, step]"""
        return self._column[self.net.model[variable].labels.sel(name=names).transpose("name", "snapshot").to_numpy()]

    def values(self, variable, names):
        """[name, step] of the last solution."""
        return self._solution[self._columns(variable, names)]

    def _outcome(self, objective_eur, unrelieved_mwh):
        settings, hours = self._settings, self._hours
        curtailed_mwh = -self.values("Generator-p", self._curtailed).sum() * hours
        shift_mwh = self._solution[self._column[self.net.model["shift"].labels.to_numpy()]].sum() * hours
        lossy = [name for names, n, i in self._stores if not n.structure.storages[i].lossless for name in names]
        both_mw = np.minimum(*(self.values(f"StorageUnit-{name}", lossy) for name in ("p_store", "p_dispatch")))
        penalty_eur = settings.curtailment_penalty * curtailed_mwh + settings.overload_penalty * unrelieved_mwh
        cost_eur = objective_eur - penalty_eur
        return Outcome(cost_eur, penalty_eur, curtailed_mwh, unrelieved_mwh, shift_mwh, both_mw.sum() * hours)


def ptdf(grid):
    """[branch, bus] PyPSA's MW of flow for each MW fed in at a bus, and taken at its island's slack."""
    net, branches = pypsa.Network(), grid.branches
    net.add("Bus", np.arange(len(grid.bus_names)).astype(str))
    on = np.flatnonzero(branches.in_service)
    ends = {"bus0": branches.from_bus[on].astype(str), "bus1": branches.to_bus[on].astype(str)}
    net.add("Line", on.astype(str), x=(branches.x_pu * branches.ratio)[on], **ends)
    abroad = grid.links_abroad
    for number, link in enumerate(abroad, len(branches.x_pu)):
        net.add("Line", str(number), bus0=str(link.from_bus), bus1=str(link.to_bus), x=link.x_pu)
    net.determine_network_topology()
    factors = np.zeros((len(branches.x_pu) + len(abroad), len(grid.bus_names)))
    for island in net.sub_networks.obj:
        if len(island.buses_i()) > 1:
            island.calculate_PTDF()
            lines = island.branches_i().get_level_values(1).astype(int)
            factors[np.ix_(lines, island.buses_o.astype(int))] = island.PTDF
    return factors[: len(branches.x_pu)]


def to_highs(matrices):
    """A linopy model in HiGHS. PyPSA writes bounds as rows, which would slow every warm start; they become bounds."""
    rows, lower, upper = matrices.A.tocsr(), matrices.lb.copy(), matrices.ub.copy()
    rows.eliminate_zeros()
    least = np.where(matrices.sense == "<", -np.inf, matrices.b)
    most = np.where(matrices.sense == ">", np.inf, matrices.b)
    is_bound = np.diff(rows.indptr) == 1
    bounds, rows = rows[is_bound], rows[~is_bound]
    ends = np.array([least[is_bound], most[is_bound]]) / bounds.data
    np.maximum.at(lower, bounds.indices, ends.min(axis=0))
    np.minimum.at(upper, bounds.indices, ends.max(axis=0))
    highs = highspy.Highs()
    set_options(highs, output_flag=False, solver="simplex")
    highs.addCols(len(lower), matrices.c, lower, upper, 0, [], [], [])
    highs.addRows(rows.shape[0], least[~is_bound], most[~is_bound], rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs
