import shutil
from pathlib import Path

import pandas as pd
import pytest

import hyflow
from hyflow.io.shipped import CONFIG, GEODATA


@pytest.fixture(scope="module", autouse=True)
def _without_report(request):
    """A short run's report takes as long as the run. A module that reads it sets `WITH_REPORT`."""
    with pytest.MonkeyPatch.context() as patch:
        if not getattr(request.module, "WITH_REPORT", False):
            patch.setattr("hyflow.api.run.write_report", lambda run: None)
        yield


@pytest.fixture(scope="session")
def changed_code(tmp_path_factory):
    """A folder with a copy of HyFlow of the same version, in which one line of the hub's code differs."""
    folder = tmp_path_factory.mktemp("changed")
    package = shutil.copytree(Path(hyflow.__file__).parent, folder / "hyflow")
    for shipped in (CONFIG, GEODATA):
        shutil.copytree(shipped, folder / shipped.name)
    with (package / "hub" / "__init__.py").open("a") as file:
        file.write("CHANGED = True\n")
    return folder


@pytest.fixture
def assert_same_results():
    """Every stored series is the same, bit for bit."""

    def check(one, other):
        assert one.names == other.names
        for name in one.names:
            pd.testing.assert_frame_equal(one.series(name), other.series(name), check_exact=True, obj=name)
        pd.testing.assert_frame_equal(one.devices, other.devices, check_exact=True)
        pd.testing.assert_frame_equal(one.device_week, other.device_week, check_exact=True)
        for key in ("cost_eur", "energy_gwh", "checks"):
            assert one.summary[key] == other.summary[key]

    return check
