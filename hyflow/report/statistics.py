"""A run's figures for each cell, branch, bus, pipe and node, over its whole period."""

from functools import cached_property

import numpy as np
import pandas as pd

from hyflow.model.base import Floats
from hyflow.results.run import Run
from hyflow.results.schema import BY_CAUSE


def at_cells(run: Run, by_bus: pd.Series | pd.DataFrame) -> Floats:
    """[cell, ...]: the mean over each cell's buses, weighted like its demand. `by_bus` has a row for each bus."""
    values = by_bus.to_numpy(float)
    return np.array([np.array(list(shares.values())) @ values[list(shares)] for shares in run.cell_buses])


class RunStatistics:
    """A run's statistics as tables. A flow that was not calculated adds no column, and failed steps are left out."""

    def __init__(self, run: Run) -> None:
        self.run = run

    def _table(self, series: str, **wanted: str) -> pd.DataFrame:
        """Each wanted column is one of the series' aggregates."""
        if series not in self.run.names:
            return pd.DataFrame()
        table = self.run.aggregates(series).by_column()
        table["absolute_mean"] = table["absolute_sum"] / table["count"]
        return table[list(wanted.values())].set_axis(list(wanted), axis=1)

    def _sum(self, series: str, factor: float, which: str = "sum") -> pd.Series:
        return self.run.aggregates(series).by_column()[which] * factor

    @cached_property
    def cells(self) -> pd.DataFrame:
        gwh, mean = self.run.step_hours / 1e3, 1 / self.run.summary["steps"]
        flex, low, high = (self._sum(name, mean) for name in ("flex_mw", "band_min_mw", "band_max_mw"))
        demand, generation = self._sum("demand_mw", gwh), self._sum("generation_mw", gwh)
        return pd.DataFrame(
            {
                "demand_gwh": demand,
                "generation_gwh": generation,
                "net_import_gwh": demand - generation,
                "band_mw": high - low,
                "band_up_mw": high - flex,
                "band_down_mw": flex - low,
                "cost_eur": self._sum("cost_eur", 1),
                "co2_t": self._sum("co2_t", 1),
                "redispatch_gwh": self._sum("redispatch_mw", gwh, "absolute_sum"),
                "curtailed_gwh": self._sum("curtailed_mw", gwh),
                "unserved_gwh": self._sum("unserved_mw", gwh),
                "mean_price_eur_per_mwh": pd.Series(
                    at_cells(self.run, self.buses["mean_price_eur_per_mwh"].reindex(self.run.power.bus_names)),
                    demand.index,
                ),
            }
        )

    @cached_property
    def branches(self) -> pd.DataFrame:
        table = self._table(
            "line_loading_percent",
            max_loading_percent="max",
            mean_loading_percent="mean",
            congested_hours="congested",
            overloaded_hours="overloaded",
        )
        if table.empty:
            return table
        table[["congested_hours", "overloaded_hours"]] *= self.run.step_hours
        loading, outage = (self.run.series(name).to_numpy() for name in ("outage_loading_percent", "outage_branch"))
        worst = (loading.argmax(axis=0), np.arange(loading.shape[1]))
        causes = np.array([*self.run.power.branch_names, ""], object)[outage[worst].astype(int)]
        table = table.assign(outage_loading_percent=loading[worst].astype(float), worst_outage=causes)
        if BY_CAUSE[0] in self.run.names:
            table["caused_redispatch_gwh"] = sum(self._sum(name, 1e-3) for name in BY_CAUSE[:2])
        return table

    @cached_property
    def buses(self) -> pd.DataFrame:
        voltage = self._table("bus_voltage_pu", min_voltage_pu="min", max_voltage_pu="max")
        return pd.concat([voltage, self._table("nodal_price", mean_price_eur_per_mwh="mean")], axis=1)

    @cached_property
    def gas_nodes(self) -> pd.DataFrame:
        pressure = self._table("gas_pressure_bar", min_pressure_bar="min", max_pressure_bar="max")
        return pd.concat([pressure, self._table("gas_violation", violated_hours="sum")], axis=1)

    @cached_property
    def gas_pipes(self) -> pd.DataFrame:
        table = self._table("gas_flow_mw", max_flow_mw="absolute_max", mean_flow_mw="absolute_mean")
        if table.empty or (grid := self.run.gas) is None:
            return table
        return table.assign(min_pressure_bar=self.gas_nodes["min_pressure_bar"].to_numpy()[grid.pipe_nodes].min(axis=1))

    @cached_property
    def heat_nodes(self) -> pd.DataFrame:
        supply = self._table("heat_supply_c", min_supply_c="min", max_supply_c="max")
        pressure = self._table("heat_pressure_bar", max_pressure_bar="max")
        return pd.concat([supply, pressure, self._table("heat_violation", violated_hours="sum")], axis=1)

    @cached_property
    def heat_pipes(self) -> pd.DataFrame:
        table = self._table("heat_flow_kg_per_s", max_flow_kg_per_s="absolute_max")
        if table.empty or (grid := self.run.heat) is None:
            return table
        return table.assign(
            max_pressure_bar=self.heat_nodes["max_pressure_bar"].to_numpy()[grid.pipe_nodes].max(axis=1)
        )

    def of_layer(self, layer: str) -> pd.DataFrame:
        """The table that belongs to a map layer; empty if there is none."""
        name = {"lines": "branches", "transformers": "branches", "substations": "buses"}.get(layer, layer)
        known = ("cells", "branches", "buses", "gas_nodes", "gas_pipes", "heat_nodes", "heat_pipes")
        return getattr(self, name) if name in known else pd.DataFrame()
