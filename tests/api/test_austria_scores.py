"""A few weeks of Austria's hourly scores, pinned so that they cannot drift unseen.

They are no targets. A change that moves them must measure both years again, for docs/validation/austria.md.
"""

import pandas as pd
import pytest

import hyflow

SERIES = ("Storage net of pumping", "Gas plants", "Net import")
PINNED_NSE = {
    "2019-01-14": (0.647, 0.390, 0.216),
    "2019-07-15": (0.695, -0.099, -1.342),
    "2023-10-16": (0.646, 0.428, 0.133),
}


@pytest.mark.parametrize("monday", PINNED_NSE)
def test_a_week_scores_as_it_did(real_data, tmp_path, monday):
    start, no_flows = pd.Timestamp(monday), {"flows": {"power": False, "gas": False, "heat": False}}
    end = start + pd.Timedelta(weeks=1)
    week = hyflow.run(f"austria-{start.year}", tmp_path / "run", start=start, end=end, overrides=no_flows, workers=1)
    scores = hyflow.validate(week, tmp_path / "out").set_index("quantity")["model"]
    assert [scores[f"{name}, hourly NSE"] for name in SERIES] == pytest.approx(PINNED_NSE[monday], abs=0.02)
