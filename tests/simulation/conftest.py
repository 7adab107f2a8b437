import pandas as pd
import pytest


@pytest.fixture
def assert_same_results():
    """Every stored series is the same, bit for bit."""

    def check(one, other):
        assert one.names == other.names
        for name in one.names:
            pd.testing.assert_frame_equal(one.series(name), other.series(name), check_exact=True, obj=name)
        for key in ("cost_eur", "energy_gwh", "checks"):
            assert one.summary[key] == other.summary[key]

    return check
