"""A simulated year against the statistics and the measurements: 2019, which was fitted, and 2023, which was not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

import pandas as pd

from hyflow.model.base import ELECTRICITY
from hyflow.regions.austria.balance import monthly_by_neighbour, published, pv_share_behind_meter
from hyflow.regions.austria.demand import final_energy
from hyflow.regions.austria.files import BASE_YEAR, TIMEZONE
from hyflow.regions.austria.measurements import Measurements
from hyflow.regions.austria.plants import industrial_generation_gwh

Basis = Literal["input", "assumed", "fitted", "by construction", "predicted", "compared"]
"""What a figure rests on. Only a `predicted` one is evidence, and the year that was fitted has none.
A `compared` one has no target, and nothing was fitted to it."""
Pairs = Mapping[str, pd.DataFrame]
"""For each measured series, the columns `model` and `measured` on the local clock."""

_LEAST_POINTS = 14
"""A score of fewer hours or days says nothing."""
_SCORED = {"storage": "Storage net of pumping", "gas_plants": "Gas plants", "net_import": "Net import"}
_REDISPATCH_DAYS = {2023: 217.0}
"""The days on which APG redispatched, as reported in the press."""
_NEIGHBOUR_LABELS = {"CH": "CH and LI"}


@dataclass(frozen=True)
class Target:
    """A bound on a figure (≥, ≤), or on its distance from the reference (±), in the unit given here."""

    relation: Literal["≥", "≤", "±"]
    limit: float
    unit: Literal["", "%", "GWh"] = ""

    def __str__(self) -> str:
        return f"±{self.limit:,g} {self.unit}" if self.relation == "±" else f"{self.relation} {self.limit:g}"

    def is_met(self, model: float, reference: float) -> bool:
        if self.relation == "±":
            return abs(model - reference) <= self.limit * (abs(reference) / 100 if self.unit == "%" else 1)
        return model >= self.limit if self.relation == "≥" else model <= self.limit


TARGETS: Mapping[int, Mapping[str, Target]] = {
    2019: {
        "Storage net of pumping, hourly NSE": Target("≥", 0.60),
        "Gas plants, hourly NSE": Target("≥", 0.35),
        "Net import, hourly NSE": Target("≥", 0.35),
        "Net import, largest hour either way": Target("≤", 6),
        "Load: end use and plants' own use": Target("±", 3, "%"),
        "End use: load less own use": Target("±", 3, "%"),
        "Public grid: end use and losses, less works' own generation": Target("±", 3, "%"),
        "Load, hourly correlation": Target("≥", 0.95),
        "Load, mean error of the normalised shape": Target("≤", 5),
        "Gas use (lower heating value)": Target("±", 8, "%"),
        "Gas use, daily correlation": Target("≥", 0.95),
        "Run-of-river": Target("±", 3, "%"),
        "Wind": Target("±", 3, "%"),
        "PV fed into the grid": Target("±", 3, "%"),
        "Storage hydro": Target("±", 10, "%"),
        "Gas generation": Target("±", 15, "%"),
        "Pumping": Target("±", 30, "%"),
        "Net import": Target("±", 3000, "GWh"),
        "Unserved energy": Target("≤", 0),
        "Steps with a failed flow": Target("≤", 0),
        "Curtailment": Target("≤", 1),
        "Steps in which the worst branch is overloaded": Target("≤", 1),
    },
    2023: {
        "Storage net of pumping, hourly NSE": Target("≥", 0.55),
        "Gas plants, hourly NSE": Target("≥", 0.60),
        "Gas generation": Target("±", 15, "%"),
        "Pumping": Target("±", 20, "%"),
    },
}
"""By year and quantity."""


@dataclass(frozen=True)
class Row:
    """One comparison. `result` is pass or miss, `not checked` if the run cannot tell, and empty without a target."""

    quantity: str
    unit: str
    model: float
    reference: float
    deviation_percent: float
    target: str
    result: str
    basis: Basis


def nse(model: pd.Series, measured: pd.Series) -> float:
    """The Nash-Sutcliffe efficiency, each series less its own mean: 1 - var(model - measured) / var(measured).

    It is taken over the times that both have. A constant scores 0, and a perfect model 1.
    """
    pair = pd.DataFrame({"model": model, "measured": measured}).dropna()
    variance = pair["measured"].var()
    return float(1 - (pair["model"] - pair["measured"]).var() / variance) if variance > 0 else math.nan


def shape_error_percent(pair: pd.DataFrame) -> float:
    """mean(|m/m̄ - y/ȳ| / (y/ȳ)), of the model's m and the measured y."""
    shapes = pair / pair.mean()
    return float(100 * (shapes["model"] / shapes["measured"] - 1).abs().mean())


@dataclass(frozen=True, eq=False)
class Validation:
    """Compares a run with one year's measurements.

    A run is given as `steps`, in MW and indexed in UTC: load, losses, pumping, net_import, curtailed, unserved,
    gas_use, gas_storage, the generation of run_of_river, storage_hydro, wind, pv, biomass, gas and other, the part of
    gas that public `gas_plants` make, `outside_draw`, which the flexible devices in `outside_state` draw, and the
    `price` in EUR/MWh.
    """

    measured: Measurements
    outside_state: ClassVar[str] = "Vorarlberg"
    """Most of its storage plants serve a German control area, so APG's measurements leave them out."""

    def paired(self, steps: pd.DataFrame, step_hours: float) -> Pairs:
        """The run beside each measured series, on the measurement's boundary and the whole hours or days of both."""
        local = steps.assign(
            storage=steps["storage_hydro"] - steps["pumping"] + steps["outside_draw"],
            net_import=steps["net_import"] - steps["outside_draw"],
            load=steps["load"] - steps["pv"] * pv_share_behind_meter(self.measured.year),
        ).tz_convert(TIMEZONE)
        pairs = {}
        for period, series in (("h", self.measured.hourly), ("D", self.measured.daily)):
            groups = local.resample(period)
            edges = pd.date_range(groups.size().index[0], periods=groups.ngroups + 1, freq=period)
            whole = (groups.size() * step_hours).round(6) == (edges[1:] - edges[:-1]) / pd.Timedelta(hours=1)
            means = groups.mean()[whole]
            for name, values in series.tz_convert(TIMEZONE).items():
                pairs[str(name)] = pd.DataFrame({"model": means[name], "measured": values}).dropna()
        return pairs

    def rows(
        self,
        steps: pd.DataFrame,
        step_hours: float,
        *,
        failed_steps: float,
        overload_percent: float,
        reinforced: int,
        ties_mw: pd.DataFrame | None = None,
        redispatch_days: float = math.nan,
    ) -> list[Row]:
        """The hourly scores, then every other target and the figures that explain them.

        Yearly sums need a run of the whole year. `overload_percent` is the share of steps in which the worst branch
        is above its rating. `ties_mw` has the import at each border bus, in a column named by its country.
        `redispatch_days` counts those with redispatch for the transmission grid. A figure that the run did not
        calculate is NaN.
        """
        pairs = self.paired(steps, step_hours)
        whole_year = round(len(steps) * step_hours) == len(self.measured.hourly)
        gwh = steps.sum() * step_hours / 1e3
        yearly_gwh = gwh if whole_year else gwh * math.nan
        curtailable_gwh = gwh[["run_of_river", "wind", "pv", "biomass", "curtailed"]].sum()
        # Missing circuits and pipes are sized to carry the region, and redispatch relieves what is left.
        sized = partial(self._row, basis="by construction")
        return [
            *self._hourly_rows(pairs),
            *self._load_rows(yearly_gwh, pairs["load"]),
            *self._gas_use_rows(pairs["gas_use"]),
            *self._balance_rows(yearly_gwh),
            self._correlation("Gas generation, hourly correlation", pairs["gas"], self._gas_basis),
            self._correlation("Storage hydro, hourly correlation", pairs["storage_hydro"]),
            self._correlation("Gas stores' net charge, daily correlation", pairs["gas_storage"], "fitted"),
            sized("Unserved energy", "MWh", round(1e3 * gwh["unserved"], 3)),
            sized("Steps with a failed flow", "", failed_steps),
            sized("Curtailment", "%", 100 * gwh["curtailed"] / curtailable_gwh),
            sized("Steps in which the worst branch is overloaded", "%", overload_percent),
            self._row("Branches reinforced for missing cables", "", reinforced, basis="input"),
            *([] if ties_mw is None else self._border_rows(ties_mw, step_hours, whole_year)),
            *self._redispatch_rows(redispatch_days if whole_year else math.nan),
        ]

    @property
    def _is_fitted_year(self) -> bool:
        return self.measured.year == BASE_YEAR

    @property
    def _gas_basis(self) -> Basis:
        """The gas plants' model was changed after a look at 2023, so that year is no blind test of it."""
        return "fitted" if self._is_fitted_year else "assumed"

    def _published(self, name: str) -> float:
        return published(name, self.measured.year)

    def _row(
        self, quantity: str, unit: str, model: float, reference: float = math.nan, basis: Basis | None = None
    ) -> Row:
        """A row with its year's target. Without a `basis` it is fitted in 2019, and predicted in another year."""
        target, result = TARGETS[self.measured.year].get(quantity), ""
        if target:
            result = "not checked" if math.isnan(model) else "pass" if target.is_met(model, reference) else "miss"
        deviation = 100 * (model / reference - 1) if reference > 0 else math.nan
        basis = basis or ("fitted" if self._is_fitted_year else "predicted")
        return Row(quantity, unit, model, reference, deviation, str(target or ""), result, basis)

    def _correlation(self, quantity: str, pair: pd.DataFrame, basis: Basis | None = None) -> Row:
        varies = len(pair) >= _LEAST_POINTS and (pair.nunique() > 1).all()
        return self._row(quantity, "", pair["model"].corr(pair["measured"]) if varies else math.nan, basis=basis)

    def _hourly_rows(self, pairs: Pairs) -> list[Row]:
        """Swing is the model's standard deviation over the measured one."""
        rows = []
        for name, label in _SCORED.items():
            pair, score, swing = pairs[name], math.nan, math.nan
            if len(pair) >= _LEAST_POINTS and pair["measured"].std() > 0:
                score, swing = nse(pair["model"], pair["measured"]), pair["model"].std() / pair["measured"].std()
            basis = self._gas_basis if name == "gas_plants" else None
            rows += [
                self._row(f"{label}, hourly NSE", "", score, basis=basis),
                self._correlation(f"{label}, hourly r", pair, basis),
                self._row(f"{label}, hourly swing", "", swing, basis=basis),
            ]
        largest_gw = pairs["net_import"].abs().max() / 1e3
        return [
            *rows,
            self._row("Net import, largest hour either way", "GW", largest_gw["model"], largest_gw["measured"]),
        ]

    def _load_rows(self, gwh: pd.Series, pair: pd.DataFrame) -> list[Row]:
        """The load at each boundary that a statistic or a meter draws. Final energy is published for 2019 only."""
        year, own_use, end_use = self.measured.year, self._published("own_use"), self._published("end_use")
        final = final_energy().query(f"carrier == '{ELECTRICITY}'")["gwh"].sum()
        off_grid = own_use + industrial_generation_gwh(year) + gwh["pv"] * pv_share_behind_meter(year)
        metered = self.measured.hourly["load"].mean() * len(self.measured.hourly) / 1e3
        used = gwh["load"] - own_use
        final_row = self._row(
            "Final energy: end use less the energy sector", "GWh", used - end_use + final, final, "input"
        )
        return [
            self._row("Load: end use and plants' own use", "GWh", gwh["load"], end_use + own_use, "input"),
            self._row("End use: load less own use", "GWh", used, end_use, "input"),
            *([final_row] if self._is_fitted_year else []),
            self._row("Grid losses", "GWh", gwh["losses"], self._published("losses")),
            self._row(
                "Public grid: end use and losses, less works' own generation",
                "GWh",
                gwh["load"] + gwh["losses"] - off_grid,
                metered,
                "fitted" if self._is_fitted_year else "assumed",
            ),
            self._correlation("Load, hourly correlation", pair),
            self._row("Load, mean error of the normalised shape", "%", shape_error_percent(pair)),
        ]

    def _border_rows(self, ties_mw: pd.DataFrame, step_hours: float, whole_year: bool) -> list[Row]:
        """Gross flows are summed tie by tie, as meters count them, and not netted within a country.

        The monthly net flow of each border is an input, so the figures test only how far a flow swings about it.
        """
        rows = []
        directions: tuple[tuple[Literal["imports", "exports"], str, int], ...] = (
            ("imports", "Imports from", 1),
            ("exports", "Exports to", -1),
        )
        for direction, words, sign in directions:
            stated_gwh = monthly_by_neighbour(direction).loc[str(self.measured.year)].sum()
            model_gwh = stated_gwh * math.nan
            if whole_year:
                by_tie_gwh = (sign * ties_mw).clip(lower=0).sum() * step_hours / 1e3
                model_gwh = by_tie_gwh.groupby(level=0).sum().reindex(stated_gwh.index, fill_value=0.0)
            rows += [
                self._row(f"{words} {_NEIGHBOUR_LABELS.get(name, name)}", "GWh", model_gwh[name], gwh, "compared")
                for name, gwh in stated_gwh.items()
            ]
            total_gwh = model_gwh.sum(skipna=False)
            rows.append(self._row(f"{words} all neighbours", "GWh", total_gwh, stated_gwh.sum(), "compared"))
        return rows

    def _redispatch_rows(self, days: float) -> list[Row]:
        if (stated := _REDISPATCH_DAYS.get(self.measured.year)) is None:
            return []
        return [self._row("Days with transmission redispatch", "", days, stated, "compared")]

    def _gas_use_rows(self, pair: pd.DataFrame) -> list[Row]:
        """Over the run's whole days. After 2019, end use is scaled to the sum that it is compared with."""
        gwh = pair.sum(min_count=1) * 24 / 1e3
        basis: Basis = "fitted" if self._is_fitted_year else "input"
        return [
            self._row("Gas use (lower heating value)", "GWh", gwh["model"], gwh["measured"], basis),
            self._correlation("Gas use, daily correlation", pair),
        ]

    def _balance_rows(self, gwh: pd.Series) -> list[Row]:
        """Storage hydro is never a prediction, since the natural inflow is worked out from its published sum."""
        stated = self._published
        pv = "PV fed into the grid" if self._is_fitted_year else "PV, with what is used behind the meter"
        storage_basis: Basis = "fitted" if self._is_fitted_year else "input"
        other_gwh = stated("coal_and_oil") + stated("other_thermal")
        return [
            self._row("Run-of-river", "GWh", gwh["run_of_river"], stated("run_of_river"), "input"),
            self._row("Wind", "GWh", gwh["wind"], stated("wind"), "input"),
            self._row(pv, "GWh", gwh["pv"], stated("pv"), "input"),
            self._row("Biomass", "GWh", gwh["biomass"], stated("biomass"), "input"),
            self._row("Coal, oil, waste", "GWh", gwh["other"], other_gwh, "input"),
            self._row("Storage hydro", "GWh", gwh["storage_hydro"], stated("storage_hydro"), storage_basis),
            self._row("Gas generation", "GWh", gwh["gas"], stated("gas"), self._gas_basis),
            self._row("Pumping", "GWh", gwh["pumping"], stated("pumping")),
            self._row("Net import", "GWh", gwh["net_import"], stated("imports") - stated("exports")),
        ]
