"""A small region and scenario to edit."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.net_file import read_net_tables
from hyflow.io.shipped import CONFIG
from hyflow.io.writers import write_csv
from hyflow.regions.demo.series import made_up_series
from hyflow.regions.pipe_nets.net import is_pipe_net
from hyflow.regions.pipe_nets.writer import write_pipe_net_region


def init(folder: str | Path, net: str | Path | None = None) -> Path:
    """Write a region and a scenario for it into a new or empty folder.

    The region is made up and has electricity alone, unless `net` names a file of pandapower, MATPOWER, PyPSA or
    pandapipes. Then it is that net.
    """
    folder = Path(folder)
    if folder.exists() and (not folder.is_dir() or any(not path.name.startswith(".") for path in folder.iterdir())):
        raise InputError(f"{folder}: is not empty. Name a new or empty folder.")
    if net is not None:
        _write_region_of(Path(net), folder)
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    for file in (CONFIG / "starter").iterdir():
        shutil.copyfile(file, folder / file.name)
    series = made_up_series("Europe/Vienna", np.random.default_rng(1)).resample("1h").mean()
    columns = {"electricity_price [EUR/MWh]": series["electricity_price"].round(2), "pv": series["pv"].round(4)}
    write_csv(pd.DataFrame(columns), folder / "series.csv")
    return folder


def _write_region_of(net: Path, folder: Path) -> None:
    if net.suffix.lower() == ".json" and is_pipe_net(read_net_tables(net)):
        write_pipe_net_region(net, folder)
    else:
        from hyflow.regions.net.starter import write_net_region  # pandapower is slow to import

        write_net_region(net, folder)
