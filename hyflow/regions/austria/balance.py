"""A year's published electricity balance and capacities.

The two years draw different boundaries. The shipped balance of 2019 leaves PV that is used behind the meter out of
both generation and end use. E-Control's monthly file, which gives 2023, counts it in both.
"""

from functools import cache
from typing import Literal

import pandas as pd

from hyflow.regions.austria.files import BASE_YEAR, source, table

_HEADER_ROWS = 14
_FLOWS = {
    "run_of_river": ["#89092m"],
    "small_run_of_river": ["#114110m"],
    "storage_hydro": ["#89091m"],
    "gas": ["#89097m"],
    "coal_and_oil": ["#89093m", "#89096m", "#89095m"],
    "biomass": ["#99105m"],
    "other_thermal": ["#156858m", "#99106m"],
    "wind": ["#89101"],
    "pv": ["#248357"],
    "imports": ["#999033"],
    "exports": ["#999025"],
    "pumping": ["#89108"],
    "losses": ["#999012"],
    "own_use": ["#123739"],
    "end_use": ["#228658m"],
}
"""E-Control's ids of the series that sum to each figure. All are for the whole supply, not the public grid alone."""
_STOCKS = {"wind_capacity": ["#114261"], "pv_capacity": ["#157040_kW"], "reservoir_content": ["#999046"]}
_BY_NEIGHBOUR = {
    "imports": {
        "DE": ["#999036"],
        "CZ": ["#999035"],
        "HU": ["#999037"],
        "SI": ["#999040"],
        "IT": ["#999038"],
        "CH": ["#999034", "#999039"],
    },
    "exports": {
        "DE": ["#999028"],
        "CZ": ["#999027"],
        "HU": ["#999029"],
        "SI": ["#999032"],
        "IT": ["#999030"],
        "CH": ["#999026", "#999031"],
    },
}
"""Physical flows. Switzerland's include Liechtenstein's."""


@cache
def published(name: str, year: int) -> float:
    """A year's sum in GWh, or a capacity in MW. A capacity of the monthly file is the mean of the months' ends."""
    if year == BASE_YEAR:
        return float(table("balance_2019").loc[name, "value"])
    months = monthly(name).loc[str(year)]
    return float(months.mean() if name in _STOCKS else months.sum())


def monthly(name: str) -> pd.Series:
    """A figure of E-Control's monthly file in GWh or MW, by the first day of the month. Stocks are at its end."""
    return _monthly_file()[(_FLOWS | _STOCKS)[name]].sum(axis=1, skipna=False) / 1e3


def monthly_by_neighbour(direction: Literal["imports", "exports"]) -> pd.DataFrame:
    """[first day of the month, country] The physical flows in GWh."""
    by_country = _BY_NEIGHBOUR[direction].items()
    return pd.DataFrame({country: _monthly_file()[ids].sum(axis=1, skipna=False) / 1e3 for country, ids in by_country})


def reservoir_gain_gwh(year: int) -> float:
    """How much more the reservoirs held at the end of a year than at its start."""
    content_gwh = monthly("reservoir_content")
    return float(content_gwh[f"{year}-12-01"] - content_gwh[f"{year - 1}-12-01"])


def pv_share_behind_meter(year: int) -> float:
    """The share of `published("pv", year)` that never reaches the grid. Later years are assumed to keep 2019's."""
    if year == BASE_YEAR:
        return 0.0
    return 1 - published("pv", BASE_YEAR) / float(monthly("pv").loc[str(BASE_YEAR)].sum())


@cache
def _monthly_file() -> pd.DataFrame:
    path = source("measured/econtrol-monthly.csv")
    rows = pd.read_csv(path, sep=";", encoding="latin-1", header=None, index_col=0, dtype=str)
    values = rows.iloc[_HEADER_ROWS:].replace(",", ".", regex=True).astype(float)
    values = values.set_axis(pd.to_datetime(values.index, format="%Y-%m")).set_axis(rows.loc["TS_ID"], axis=1)
    return values.loc[:, ~values.columns.duplicated()]  # imports and exports stand twice
