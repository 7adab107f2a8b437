"""The page of `hyflow siting`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hyflow.report.studies.content import StudyMap, StudyPage, StudyTable, StudyView
from hyflow.report.text.planning import siting_lines

_VIEWS = (
    StudyView("earnings_eur", "Earnings", "EUR"),
    StudyView("grid_value_eur", "Worth to the grid", "EUR", "diverging", higher_is_better=True),
    StudyView("loss_value_eur", "Losses saved", "EUR", "diverging", higher_is_better=True),
    StudyView("held_back_hours", "Held back by a branch", "h"),
)
_METHOD = (
    "Each cell is rated as if no other had the device. It plans on the run's nodal prices, within what the branches "
    "near it leave free, and is paid the market price. Its worth to the grid is the redispatch that it saves others."
)


def siting_page(summary: Mapping[str, Any], table: pd.DataFrame) -> StudyPage:
    cells = table.set_index("cell")
    ranked = cells.loc[
        (cells["earnings_eur"] + cells["grid_value_eur"]).sort_values(ascending=False, kind="stable").index
    ]
    headers = {view.column: view.title for view in _VIEWS} | {"bus": "Bus"}
    return StudyPage(
        title=f"Where to put it: {summary['label']}",
        lines=siting_lines(summary)[1:],
        figures=[
            ("Highest earnings", summary["earnings_eur"]["max"], "EUR"),
            ("Lowest earnings", summary["earnings_eur"]["min"], "EUR"),
            ("Highest worth to the grid", summary["grid_value_eur"]["max"], "EUR"),
        ],
        maps=[StudyMap("siting", "The cells", "cells", cells, _VIEWS)],
        tables=[
            StudyTable(
                "The best cells", ranked[list(headers)].rename(columns=headers).rename_axis("Cell"), "siting.csv"
            )
        ],
        notes=[_METHOD, *summary["notes"]],
    )
