import base64

import numpy as np
import pytest

from hyflow.report.html.packing import packed
from hyflow.report.labels import Names


@pytest.mark.parametrize("width", [1, 2])
def test_packed_series_keep_their_values_zeros_and_gaps(width):
    random = np.random.default_rng(0)
    values = (random.normal(size=(200, 30)) + random.normal(size=(200, 1))) * 10.0 ** random.integers(-4, 5, (200, 1))
    values[:50, 0], values[50:60, 1], values[60], values[61] = 0, np.nan, 0, 123.456
    data = packed(values, width)
    codes = np.frombuffer(base64.b64decode(data["codes"]), f"<u{width}").reshape(values.shape)
    found = np.where(codes == 256**width - 1, np.nan, (data["first"][:, None] + codes) * np.c_[data["unit"]])
    assert np.array_equal(np.isnan(found), np.isnan(values)) and not found[values == 0].any()
    assert (np.nanmax(abs(found - values), axis=1) <= 1.1 * np.nanmax(abs(values), axis=1) / 256**width).all()


def test_keys_become_readable_and_proper_names_and_settings_stay():
    names = Names({"run_of_river": {"label": "Run of river"}, "pv": {"label": "PV"}})
    given = ["new run_of_river", "new pv", "home_batteries 2", "Kopswerk_II", "plant_c"]
    assert list(map(names.of, given)) == ["New run of river", "New PV", "Home batteries 2", "Kopswerk_II", "Plant c"]
    assert (
        names.in_text("More run_of_river. See added_twh.run_of_river")
        == "More run of river. See added_twh.run_of_river"
    )
