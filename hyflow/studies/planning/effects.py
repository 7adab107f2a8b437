"""What a change does to a run: the difference of two runs, or an estimate for a few new devices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.model.base import ELECTRICITY
from hyflow.results.devices import DEMAND
from hyflow.results.run import Run
from hyflow.studies.planning.alone import OperatedAlone
from hyflow.studies.planning.signals import stored_flows

SIDES = ("before", "after")
_KEYS = ["cell", "device"]
_SIZES = ["max_mw", "capacity_mwh"]
_BACKUPS = ["district_boiler", "wood_boiler", "plant_heat", "cooling", "waste_heat_cooling"]
"""Devices whose size follows from a cell's heat plants. Nobody builds them with the change."""
_PIPES = {"gas_pipes": ("gas_flow_mw", "max_flow_mw"), "heat_pipes": ("heat_flow_kg_per_s", "max_flow_kg_per_s")}


@dataclass(frozen=True, eq=False)
class Effects:
    """The tables of branches and pipes have each figure twice, ending in `_before` and in `_after`."""

    figures: pd.DataFrame
    """[figure, before or after] Those of the whole region."""
    devices: pd.DataFrame
    """The added, changed and removed ones as in devices.csv, with `earnings_before_eur`."""
    branches: pd.DataFrame
    pipes: dict[str, pd.DataFrame]
    """By the name of their layer."""
    week_mw: pd.DataFrame
    """[hour, device] The electricity that those devices draw in one week."""


def _figures(run: Run) -> pd.Series:
    summary, totals, checks = run.summary, run.series("totals"), run.series("checks")
    stored_eur = run.devices["stored_worth_change_eur"].sum() if run.has_devices else 0.0
    overloaded = checks.get("overloaded_branches", pd.Series(np.nan, checks.index))
    return pd.Series(
        {
            "cost_eur": summary["cost_eur"] - stored_eur,
            "cash_cost_eur": summary["cost_eur"],
            "redispatch_cost_eur": summary["redispatch_cost_eur"],
            "border_shift_cost_eur": totals["border_shift_mw"].sum()
            * run.step_hours
            * run.settings["clearing"]["border_cost"],
            "mean_price_eur_per_mwh": totals["electricity_price"].mean(),
            "price_spread_eur_per_mwh": totals["electricity_price"].std(ddof=0),
            "co2_t": summary["co2_t"],
            "band_up_mw": summary["mean_band_mw"]["up"],
            "band_down_mw": summary["mean_band_mw"]["down"],
            "curtailed_mwh": totals["curtailed_mw"].sum() * run.step_hours,
            "unserved_mwh": totals["unserved_mw"].sum() * run.step_hours,
            "overloaded_branch_hours": overloaded.sum(min_count=1) * run.step_hours,
        }
    )


def _loading(run: Run) -> pd.DataFrame:
    if "line_loading_percent" not in run.names:
        return pd.DataFrame(columns=["max_loading_percent", "mean_loading_percent", "overloaded_hours"], dtype=float)
    table = run.aggregates("line_loading_percent").by_column()
    return pd.DataFrame(
        {
            "max_loading_percent": table["max"],
            "mean_loading_percent": table["mean"],
            "overloaded_hours": table["overloaded"] * run.step_hours,
        }
    )


def _side_by_side(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([before.add_suffix("_before"), after.add_suffix("_after")], axis=1).rename_axis("name")
    return both[[f"{column}_{side}" for column in before for side in SIDES]]


def _peak_flows(run: Run, series: str, column: str) -> pd.DataFrame:
    peaks = run.aggregates(series).by_column()["absolute_max"] if series in run.names else pd.Series(dtype=float)
    return peaks.to_frame(column)


def between_runs(before: Run, after: Run, named: pd.MultiIndex) -> Effects:
    """`named` are the cells and names of devices that count as changed, whatever their size."""
    old, new = (run.devices.set_index(_KEYS).query(f"kind != '{DEMAND}'") for run in (before, after))
    keys = new.index.append(old.index.difference(new.index, sort=False))
    sizes = [table[_SIZES].reindex(keys).fillna(-1.0) for table in (old, new)]
    keys = keys[(~np.isclose(*sizes).all(axis=1) & ~keys.isin(_BACKUPS, level="device")) | keys.isin(named)]
    numbers = new.select_dtypes(float).columns.drop(["full_load_hours", "full_cycles", "capacity_mwh"])
    devices = new.reindex(keys).fillna(dict.fromkeys(numbers, 0.0)).fillna(old[["technology", "kind"]])
    devices.insert(2, "earnings_before_eur", old["earnings_eur"].reindex(keys, fill_value=0.0))
    week = after.device_week.T.reset_index()
    week = week[(week["carrier"] == ELECTRICITY) & pd.MultiIndex.from_frame(week[_KEYS]).isin(keys)]
    return Effects(
        pd.DataFrame(dict(zip(SIDES, map(_figures, (before, after)), strict=True))),
        devices.reset_index(),
        _side_by_side(_loading(before), _loading(after)),
        {
            layer: _side_by_side(_peak_flows(before, *series), _peak_flows(after, *series))
            for layer, series in _PIPES.items()
            if series[0] in after.names
        },
        week.drop(columns=["cell", "carrier"]).groupby("device").sum().T.set_axis(after.device_week.index),
    )


def estimated(run: Run, alone: OperatedAlone) -> Effects:
    """The devices' flows come on top of the run's, and the redispatch of all others answers by the nodal prices."""
    table, before, loading = alone.table, _figures(run), _loading(run)
    branches = _side_by_side(loading, _loading_with(run, alone) if len(loading) else loading)
    changes = {
        "cost_eur": -table["earnings_eur"].sum(),
        "cash_cost_eur": -table["cash_eur"].sum(),
        "redispatch_cost_eur": (table["redispatch_cost_eur"] - table["congestion_value_eur"]).sum(),
        "band_up_mw": alone.band_mw["up"],
        "band_down_mw": alone.band_mw["down"],
        "curtailed_mwh": table["curtailed_mwh"].sum(),
        "overloaded_branch_hours": (branches["overloaded_hours_after"] - branches["overloaded_hours_before"]).sum(),
    }
    figures = pd.DataFrame(
        {"before": before, "after": before + pd.Series(changes).reindex(before.index, fill_value=0.0)}
    )
    devices = table.drop(columns=["congestion_value_eur", "loss_value_eur", "held_back_hours", "beyond_limits_mwh"])
    devices.insert(4, "earnings_before_eur", 0.0)
    hourly_mw = pd.DataFrame(alone.draw_mw, table["device"], run.index).groupby(level=0).sum().T.resample("1h").mean()
    week = run.device_week.index if run.has_devices else hourly_mw.index[: 7 * 24]
    return Effects(figures, devices, branches, {}, hourly_mw.reindex(week, method="ffill"))


def _loading_with(run: Run, alone: OperatedAlone) -> pd.DataFrame:
    """The reactive part of each loading stays as it is."""
    highest, total, above = np.zeros((3, len(run.power.branch_names)))
    for flows in stored_flows(run):
        added_mw = alone.draw_mw[:, flows.steps].T @ flows.added_flows(alone.spread)
        active_mw = np.sign(flows.flow_mw) * np.minimum(np.abs(flows.flow_mw), flows.loading_mva)
        squared = flows.loading_mva**2 + added_mw * (2 * active_mw + added_mw)
        percent = 100 * np.sqrt(np.maximum(squared, 0.0)) / flows.grid.branches.full_load_mva
        highest, total = np.maximum(highest, percent.max(axis=0)), total + percent.sum(axis=0)
        above += (percent > 100 * flows.grid.branches.max_loading).sum(axis=0) * run.step_hours
    table = {"max_loading_percent": highest, "mean_loading_percent": total / len(run.index), "overloaded_hours": above}
    return pd.DataFrame(table, run.power.branch_names)
