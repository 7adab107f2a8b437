"""A run's figures for each cell, branch, bus, pipe and node, over its whole period."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from hyflow.model.base import Floats
from hyflow.results.run import Run
from hyflow.results.schema import BY_CAUSE

CONGESTED_PERCENT = 80.0
"""A branch counts as congested above this loading. One that the redispatch holds at its limit reads 85 to 95 %."""


def _same(chunk: pd.DataFrame) -> pd.DataFrame:
    return chunk


def at_cells(run: Run, by_bus: pd.Series | pd.DataFrame) -> Floats:
    """[cell, ...]: the mean over each cell's buses, weighted like its demand. `by_bus` has a row for each bus."""
    values = by_bus.to_numpy(float)
    return np.array([np.array(list(shares.values())) @ values[list(shares)] for shares in run.cell_buses])


class RunStatistics:
    """A run's statistics as tables. Series are read piece by piece; a flow that was not calculated adds no column."""

    def __init__(self, run: Run) -> None:
        self.run = run

    def _reduce(self, series: str, **wanted: tuple[str, Callable[[pd.DataFrame], pd.DataFrame]]) -> pd.DataFrame:
        """Each wanted column is the min, max, sum or mean of a function of the series. Failed steps are left out."""
        if series not in self.run.names:
            return pd.DataFrame()
        pieces: dict[str, list[pd.Series]] = {name: [] for name in wanted}
        counts = []
        for stored in self.run.parts(series):
            chunk = stored.astype(float)
            counts.append(chunk.count())
            for name, (how, function) in wanted.items():
                pieces[name].append(getattr(function(chunk), "sum" if how == "mean" else how)())
        table = {}
        for name, (how, _) in wanted.items():
            joined = pd.concat(pieces[name], axis=1)
            table[name] = joined.sum(axis=1) / sum(counts) if how == "mean" else getattr(joined, how)(axis=1)
        return pd.DataFrame(table)

    def _sum(self, series: str, factor: float, function: Callable[[pd.DataFrame], pd.DataFrame] = _same) -> pd.Series:
        return pd.DataFrame([function(chunk.astype(float)).sum() for chunk in self.run.parts(series)]).sum() * factor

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
                "redispatch_gwh": self._sum("redispatch_mw", gwh, abs),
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
        hours = self.run.step_hours
        table = self._reduce(
            "line_loading_percent",
            max_loading_percent=("max", _same),
            mean_loading_percent=("mean", _same),
            congested_hours=("sum", lambda chunk: (chunk > CONGESTED_PERCENT) * hours),
            overloaded_hours=("sum", lambda chunk: (chunk > 100 * self.run.power.branches.max_loading) * hours),
        )
        if table.empty:
            return table
        loading, outage = (self.run.series(name).to_numpy() for name in ("outage_loading_percent", "outage_branch"))
        worst = (loading.argmax(axis=0), np.arange(loading.shape[1]))
        causes = np.array([*self.run.power.branch_names, ""], object)[outage[worst].astype(int)]
        table = table.assign(outage_loading_percent=loading[worst].astype(float), worst_outage=causes)
        if BY_CAUSE[0] in self.run.names:
            table["caused_redispatch_gwh"] = sum(self._sum(name, 1e-3) for name in BY_CAUSE[:2])
        return table

    @cached_property
    def buses(self) -> pd.DataFrame:
        voltage = self._reduce("bus_voltage_pu", min_voltage_pu=("min", _same), max_voltage_pu=("max", _same))
        return pd.concat([voltage, self._reduce("nodal_price", mean_price_eur_per_mwh=("mean", _same))], axis=1)

    @cached_property
    def gas_nodes(self) -> pd.DataFrame:
        pressure = self._reduce("gas_pressure_bar", min_pressure_bar=("min", _same), max_pressure_bar=("max", _same))
        return pd.concat([pressure, self._reduce("gas_violation", violated_hours=("sum", _same))], axis=1)

    @cached_property
    def gas_pipes(self) -> pd.DataFrame:
        table = self._reduce("gas_flow_mw", max_flow_mw=("max", abs), mean_flow_mw=("mean", abs))
        if table.empty or (grid := self.run.gas) is None:
            return table
        return table.assign(min_pressure_bar=self.gas_nodes["min_pressure_bar"].to_numpy()[grid.pipe_nodes].min(axis=1))

    @cached_property
    def heat_nodes(self) -> pd.DataFrame:
        supply = self._reduce("heat_supply_c", min_supply_c=("min", _same), max_supply_c=("max", _same))
        pressure = self._reduce("heat_pressure_bar", max_pressure_bar=("max", _same))
        return pd.concat([supply, pressure, self._reduce("heat_violation", violated_hours=("sum", _same))], axis=1)

    @cached_property
    def heat_pipes(self) -> pd.DataFrame:
        table = self._reduce("heat_flow_kg_per_s", max_flow_kg_per_s=("max", abs))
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
