"""Any value of a study as people read it."""

from numbers import Integral, Real

import numpy as np
import pandas as pd

from hyflow.report.gis.scales import value_text


def as_text(value: object, timezone: str) -> str:
    """Times are local, and a missing value is empty."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value.tz_convert(timezone) if value.tz else value:%Y-%m-%d %H:%M}"
    if isinstance(value, Real):
        return value_text(int(value) if isinstance(value, Integral) else float(value))
    return str(value)
