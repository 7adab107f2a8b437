"""The page of `hyflow whatif`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hyflow.report.studies.content import StudyChart, StudyMap, StudyPage, StudyTable, StudyView
from hyflow.report.text.planning import whatif_lines
from hyflow.studies.planning.effects import Effects

_FIGURES = {
    "cost_eur": "The cells' cost, net of stored energy (EUR)",
    "redispatch_cost_eur": "Cost of redispatch (EUR)",
    "mean_price_eur_per_mwh": "Mean price (EUR/MWh)",
    "price_spread_eur_per_mwh": "Its standard deviation (EUR/MWh)",
    "co2_t": "CO2 (t)",
    "band_up_mw": "Mean band up (MW)",
    "band_down_mw": "Mean band down (MW)",
    "curtailed_mwh": "Curtailed (MWh)",
    "unserved_mwh": "Unserved (MWh)",
    "overloaded_branch_hours": "Overloads (branch-hours)",
}
_DEVICE_COLUMNS = {
    "cell": "Cell",
    "device": "Device",
    "max_mw": "Power (MW)",
    "earnings_before_eur": "Earnings before (EUR)",
    "earnings_eur": "Earnings (EUR)",
    "redispatch_cost_eur": "Lost to redispatch (EUR)",
    "full_cycles": "Full cycles",
    "full_load_hours": "Full-load hours",
}
_BRANCH_COLUMNS = {
    "max_loading_percent_before": "Peak before (%)",
    "max_loading_percent_after": "Peak after (%)",
    "overloaded_hours_before": "Overloaded before (h)",
    "overloaded_hours_after": "Overloaded after (h)",
}
_BRANCH_VIEWS = (
    StudyView("max_loading_percent_change", "Change in the highest loading", "points", "diverging"),
    StudyView("mean_loading_percent_change", "Change in the mean loading", "points", "diverging"),
    StudyView("max_loading_percent_after", "Highest loading with the change", "%", edges=(25, 50, 75, 90, 100)),
)
_PIPES = {"gas_pipes": ("Gas pipes", "max_flow_mw", "MW"), "heat_pipes": ("Heat pipes", "max_flow_kg_per_s", "kg/s")}
_LEAST_CHANGE = 1e-3
_MOST_CHARTED = 6


def _with_changes(table: pd.DataFrame) -> pd.DataFrame:
    figures = [column.removesuffix("_after") for column in table if column.endswith("_after")]
    changes = {f"{name}_change": table[f"{name}_after"] - table[f"{name}_before"].fillna(0.0) for name in figures}
    return table.assign(**{name: values.mask(values.abs() < _LEAST_CHANGE, 0.0) for name, values in changes.items()})


def _maps(effects: Effects, branches: pd.DataFrame) -> list[StudyMap]:
    maps = [
        StudyMap("whatif_lines", "Lines and transformers", "lines", branches, _BRANCH_VIEWS),
        StudyMap("whatif_transformers", "Transformers", "transformers", branches, _BRANCH_VIEWS, "whatif_lines"),
    ]
    if len(devices := effects.devices):
        by_cell = devices.groupby("cell").agg(
            {"device": ", ".join, "earnings_eur": "sum", "earnings_before_eur": "sum"}
        )
        maps.append(StudyMap("whatif_cells", "Cells with a changed device", "cells", by_cell, (), "whatif_lines"))
    for layer, table in effects.pipes.items():
        (title, figure, unit), pipes = _PIPES[layer], _with_changes(table)
        if pipes[f"{figure}_change"].fillna(0.0).any():
            view = StudyView(f"{figure}_change", "Change in the highest flow", unit, "diverging")
            maps.append(StudyMap(f"whatif_{layer}", title, layer, pipes, [view]))  # type: ignore[arg-type]
    return maps


def whatif_page(summary: Mapping[str, Any], effects: Effects) -> StudyPage:
    branches, money = _with_changes(effects.branches), summary["investment"]
    figures = [
        ("Gain in the run", summary["gain_eur"], "EUR"),
        ("Change in the cells' cost", summary["cost_change_eur"], "EUR"),
    ]
    if money:
        payback = money["payback_years"]
        figures.append(("Payback", payback if payback < float("inf") else "never", "years"))
        figures.append(("Net present value", money["net_present_value_eur"], "EUR"))
    moved = branches.loc[
        branches["max_loading_percent_change"].abs().loc[lambda points: points > 0].sort_values(ascending=False).index
    ]
    region = pd.DataFrame(summary["figures"]).T.loc[list(_FIGURES)].rename(_FIGURES).rename(columns=str.capitalize)
    devices = effects.devices[list(_DEVICE_COLUMNS)].dropna(axis=1, how="all").rename(columns=_DEVICE_COLUMNS)
    week_mw = effects.week_mw[effects.week_mw.abs().sum().nlargest(_MOST_CHARTED).index]
    return StudyPage(
        title="What if",
        lines=[f"The change: {'; '.join(summary['changes'])}", *whatif_lines(summary)[1:]],
        figures=figures,
        maps=_maps(effects, branches),
        charts=[StudyChart("What the devices draw in the week of the highest demand", "MW", week_mw)],
        tables=[
            StudyTable("The region", region.rename_axis("Figure")),
            StudyTable("Devices", devices, "devices.csv"),
            StudyTable(
                "Branches whose peak moves",
                moved[list(_BRANCH_COLUMNS)].rename(columns=_BRANCH_COLUMNS).rename_axis("Branch"),
                "branches.csv",
            ),
        ],
        notes=summary["notes"],
    )
