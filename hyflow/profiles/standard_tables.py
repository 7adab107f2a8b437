"""BDEW's published tables, as demandlib ships them.

Only the tables are used: demandlib's classes know no time zone, and `ElecSlp` turns every warning in the process into
an error.
"""

from functools import cache
from importlib.resources import files

import pandas as pd

from hyflow.model.base import Floats
from hyflow.profiles.calendar import QUARTERS_A_DAY

SEASONS = ("winter", "transition", "summer")
_ALL_BUILDING_AGES = 11


@cache
def _table(name: str) -> pd.DataFrame:
    with (files("demandlib.bdew") / "bdew_data" / name).open("rb") as file:
        return pd.read_csv(file, index_col=0)


def typical_days(profile: str) -> Floats:
    """[season, weekday, quarter-hour] of H0, G0 or L0."""
    table = _table("selp_series.csv")
    ordered = pd.concat(table[table.period == season] for season in SEASONS)
    return ordered[profile.lower()].to_numpy(float).reshape(len(SEASONS), 7, QUARTERS_A_DAY)


def hour_factors(profile: str) -> Floats:
    """[weekday, clock hour, temperature class]: each hour's share of a gas day. The ten classes are 5 K wide."""
    table = _table("shlp_hour_factors.csv")
    if profile == "HEF":
        rows = pd.concat([table[(table.shlp_type == "EFH") & (table.building_class == _ALL_BUILDING_AGES)]] * 7)
    else:
        rows = table[table.shlp_type == profile].sort_values(["weekday", "hour_of_day"])
    factors = rows.filter(like="temp_intervall").to_numpy(float).reshape(7, 24, -1)
    return factors / factors.sum(axis=1, keepdims=True)
