"""The text, page and maps of `capacity`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hyflow.report.gis.scales import value_text
from hyflow.report.studies.content import StudyChart, StudyMap, StudyPage, StudyTable, StudyView

CAPACITY_CSV, BAND_CSV = "capacity.csv", "band.csv"

_CONNECTIONS = {"generation": "Generation", "load": "Load", "pv": "PV", "wind": "Wind"}
_TERMS = {
    "": "firm",
    "_with_droop": "with droop",
    "_n1": "N-1",
    "_flexible_1": "giving up 1 %",
    "_flexible_5": "giving up 5 %",
}
_BAND = {
    "cells_up_mw": "Up: the cells' sum",
    "deliverable_up_mw": "Up: deliverable",
    "cells_down_mw": "Down: the cells' sum",
    "deliverable_down_mw": "Down: deliverable",
}
_METHOD = (
    "Each figure holds for its bus alone; they do not add up. Nothing is redispatched for the new connection.",
    "Firm figures are checked with AC flows in which borders hold their angles and plants their voltages, as in the "
    "exported net. With droop, the grid answers as in the run: borders share the change, and the "
    "plants' reactive power is limited. Plan with the lower of the two.",
    "PV and wind are installed MW with the region's mean profile. N-1 and flexible figures are linear estimates.",
    "Transformers and grids below the modelled ones, short-circuit power and booked connections are left out.",
    "Up is more draw, and down is less. A state's band is for its cells alone, with the borders balancing the change.",
)


def _mw(value: float) -> str:
    return f"{value_text(float(f'{value:.3g}'))} MW"


def answer_lines(summary: Mapping[str, Any]) -> list[str]:
    """The answer in a few sentences."""
    median, band = summary["median_mw"], summary["band"]

    def pair(term: str) -> str:
        return f"{_mw(median[f'generation{term}_mw'])} of generation or {_mw(median[f'load{term}_mw'])} of load"

    lines = [
        f"The median of {summary['buses']:,} substation buses can take {pair('')} in every step"
        + " (made-up data)" * summary["made_up"]
        + "."
    ]
    if any(median[f"{side}_with_droop_mw"] != median[f"{side}_mw"] for side in ("generation", "load")):
        lines.append(f"With the run's droop and shared imports, it takes {pair('_with_droop')}.")
    if summary["n1_from_kv"] is not None:
        lines.append(f"Secure against N-1 from {summary['n1_from_kv']:g} kV up, it takes {pair('_n1')}.")
    lines.append(f"A connection that gives up 5 % of its energy can have {pair('_flexible_5')}.")
    if (region := band["region"]) and region["cells_up_mw"] + region["cells_down_mw"] > 0:
        steps = "all steps" if band["sampled_steps"] == summary["steps"] else f"{band['sampled_steps']} sampled steps"
        up, down = (
            f"{_mw(region[f'deliverable_{way}_mw'])} of the cells' {_mw(region[f'cells_{way}_mw'])} {way}"
            for way in ("up", "down")
        )
        lines.append(f"The grid can deliver {up}, and {down} (means of {steps}).")
    if published := summary["published"]:
        ours = published["generation_mw"]
        rank = "not defined" if ours["rank_correlation"] is None else f"{ours['rank_correlation']:.2f}"
        lines.append(
            f"At {published['substations']} substations, the operators publish a median free capacity of "
            f"{_mw(published['median_mw'])} (autumn 2025), against {_mw(ours['median_mw'])} here. The rank correlation "
            f"is {rank}, and {100 * ours['share_within_factor_2']:.0f} % agree within a factor of 2. Theirs also "
            "reflects contracts and the transformer to medium voltage."
        )
    return lines


def warning_lines(summary: Mapping[str, Any]) -> list[str]:
    """What limits the answer's worth."""
    lines = []
    if failed := summary["failed_steps"]:
        lines.append(
            f"The power flow fails in {failed:,} of the steps. Those are left out, so the figures may be too high."
        )
    if broken := summary["steps_beyond_limits"]:
        lines.append(
            f"The run already breaks a limit in {broken:,} of its steps. A bus that would make one worse by more "
            "than 1 % has no firm capacity."
        )
    if cut_off := summary["limits"]["load"].get("cut off"):
        lines.append(f"Buses that are cut off in some step, and so have no firm capacity: {cut_off:,}.")
    return [*lines, *(note["text"] for note in summary["notes"])]


def _limiting(buses: pd.DataFrame) -> pd.DataFrame:
    """For each branch that limits any, the number of buses."""
    counts = {
        side: buses[f"{prefix}limited_by"][
            buses[f"{prefix}limit"].isin(["loading", "already overloaded"])
        ].value_counts()
        for side, prefix in (("generation", ""), ("load", "load_"))
    }
    table = pd.DataFrame(counts).fillna(0).astype(int)
    return table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index]


def _maps(buses: pd.DataFrame, limiting: pd.DataFrame) -> list[StudyMap]:
    labels = {
        f"{kind}{term}_mw": f"{name}, {text}" for term, text in _TERMS.items() for kind, name in _CONNECTIONS.items()
    } | {"published_free_mw": "Free, as the operators publish it"}
    views = [
        StudyView(column, label, "MW") for column, label in labels.items() if column in buses.dropna(axis=1, how="all")
    ]
    values = buses.set_index("bus")[[*(view.column for view in views), "limited_by", "load_limited_by"]]
    maps = [StudyMap("capacity", "Hosting capacity", "substations", values, views)]
    if len(limiting):
        counts = [StudyView(side, f"Buses whose {side} it limits") for side in limiting]
        shown = limiting.replace(0, np.nan)
        maps.append(StudyMap("limiting_lines", "Limiting lines", "lines", shown, counts))
        maps.append(
            StudyMap("limiting_transformers", "Limiting transformers", "transformers", shown, counts, "limiting_lines")
        )
    return maps


def _band_map(cells: pd.DataFrame, states: Mapping[str, Mapping[str, float]]) -> StudyMap:
    """Each cell has its state's figures."""
    values = cells.set_index("name")[["state"]].join(pd.DataFrame(states).T, on="state")
    views = [StudyView(column, label, "MW") for column, label in _BAND.items()]
    for way in ("down", "up"):
        of_cells = values[f"cells_{way}_mw"]
        values[f"deliverable_{way}_percent"] = 100 * values[f"deliverable_{way}_mw"] / of_cells.where(of_cells > 0)
        label = f"{way.capitalize()}: deliverable share"
        views.insert(0, StudyView(f"deliverable_{way}_percent", label, "%", edges=(20, 40, 60, 80, 99)))
    return StudyMap("deliverable_band", "The band of each state", "cells", values, views)


def capacity_page(
    buses: pd.DataFrame, band: pd.DataFrame, summary: Mapping[str, Any], cells: pd.DataFrame
) -> StudyPage:
    median, limiting, states = summary["median_mw"], _limiting(buses), summary["band"]["states"]
    medians = pd.DataFrame(
        {text: [median.get(f"{kind}{term}_mw") for kind in _CONNECTIONS] for term, text in _TERMS.items()},
        pd.Index(_CONNECTIONS.values(), name="Connection"),
        dtype=float,
    ).dropna(how="all")
    headers = {
        "bus": "Bus",
        "voltage_kv": "kV",
        "generation_mw": "Generation (MW)",
        "limited_by": "Limited by",
        "limited_at": "At",
        "load_mw": "Load (MW)",
        "load_limited_by": "Load limited by",
    }
    tightest = buses.sort_values("generation_mw", kind="stable")[list(headers)].rename(columns=headers)
    tables = [
        StudyTable("The median bus (MW)", medians.rename(columns=lambda text: text[0].upper() + text[1:])),
        StudyTable("The buses that take the least generation", tightest, CAPACITY_CSV),
        StudyTable(
            "The branches that limit the most buses", limiting.head(10).rename(columns=str.title).rename_axis("Branch")
        ),
    ]
    charts, maps = [], _maps(buses, limiting)
    if band[list(_BAND)].to_numpy().any():
        means = pd.DataFrame({"Whole region": summary["band"]["region"]} | states).T.rename(columns=_BAND)
        tables.append(StudyTable("The band, as means of the sampled steps (MW)", means.rename_axis("Area")))
        of_region = band[band["scope"] == "region"].set_index("time")[list(_BAND)].rename(columns=_BAND)
        charts = [StudyChart("The region's band in the sampled steps", "MW", of_region)]
        if states:
            maps.append(_band_map(cells, states))
            charts.append(StudyChart("Each state's mean band", "MW", means.iloc[1:], "bars"))
    return StudyPage(
        title=f"Hosting capacity: {summary['name']}",
        lines=answer_lines(summary),
        figures=[(f"{name}, firm, at the median bus", mw, "MW") for name, mw in medians["firm"].items()],
        maps=maps,
        charts=charts,
        tables=tables,
        notes=_METHOD,
        warnings=warning_lines(summary),
    )
