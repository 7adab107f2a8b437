"""Whether day-ahead prices are those of hours or of quarter-hours."""

import numpy as np
import pandas as pd

QUARTER_HOUR = 0.25


def price_step_hours(*quarter_hourly: pd.Series) -> float:
    """A quarter of an hour if a price ever changes within an hour; otherwise the file only repeats each hour's."""
    for prices in quarter_hourly:
        changes = ~np.isclose(prices.to_numpy()[1:], prices.to_numpy()[:-1], rtol=1e-9, atol=1e-9)
        if (changes & (prices.index[1:].minute != 0)).any():
            return QUARTER_HOUR
    return 1.0
