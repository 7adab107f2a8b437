import hashlib

import pandapower as pp
import pandas as pd
import pytest

from tests.regions.net.made_up_nets import feeder, region_of, run

DAYS = ("start=2019-06-17", "end=2019-06-20", "step=1h", "flows.audited_steps=0")


@pytest.fixture(scope="package")
def region(tmp_path_factory):
    """A feeder whose last line cannot carry the windmill behind it when the wind is strong."""
    net = feeder((2, 1, 0.1))
    net.line["max_i_ka"] = [0.6, 0.6, 0.1]
    pp.create_bus(net, 20, "Busbar", geodata=(15.03, 48.025))
    pp.create_switch(net, 1, 4, "b")
    folder = region_of(net, tmp_path_factory.mktemp("feeder"))
    series = pd.read_csv(folder / "series.csv")
    series.assign(wind=[1.0 if hour % 24 < 8 else 0.1 for hour in range(len(series))]).to_csv(
        folder / "series.csv", index=False
    )
    return folder


@pytest.fixture(scope="package")
def free(region):
    return run(region, region.parent / "free", *DAYS)


@pytest.fixture(scope="package")
def congested(region):
    return run(region, region.parent / "congested", *DAYS, "clearing.enabled=true", "equipment.B3.wind.capacity_mw=5")


@pytest.fixture
def digest():
    def of(folder):
        return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}

    return of
