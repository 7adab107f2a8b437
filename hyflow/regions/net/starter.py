"""A new region folder and scenario around a power net."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.power_net import PowerNet, read_power_net
from hyflow.io.shipped import CONFIG
from hyflow.io.writers import write_csv
from hyflow.regions.demo.series import YEAR, made_up_series
from hyflow.regions.net.profiles import profiles_in_utc
from hyflow.regions.net.region import fed_grid

_ZONES = ("Europe/Vienna", "UTC")
"""Profiles are on the first of these clocks on which their steps are regular."""


def write_net_region(path: Path, folder: Path) -> None:
    """Copy the net into the folder, with made-up series for its profiles' years, and a scenario of the first day."""
    file = read_power_net(path)
    fed_grid(file)  # refuses a faulty net before anything is written
    timezone, start, end, step = _period(file)
    years = range(start.year, (end - pd.Timedelta(seconds=1)).year + 1)
    random = np.random.default_rng(1)
    series = pd.concat(made_up_series(timezone, random, year) for year in years).resample("1h").mean()
    price = series["electricity_price"].round(2)
    first = start.ceil("1h")
    values = {
        "net": "net" if path.is_dir() else f"net{path.suffix.lower()}",
        "timezone": timezone,
        "start": f"{first:%Y-%m-%d %H:%M}",
        "end": f"{min(first + pd.DateOffset(days=1), end.floor('1h')):%Y-%m-%d %H:%M}",
        "step": step,
    }
    folder.mkdir(parents=True, exist_ok=True)
    if path.is_dir():
        (folder / values["net"]).mkdir()
        for table in path.glob("*.csv"):
            shutil.copyfile(table, folder / values["net"] / table.name)
    else:
        shutil.copyfile(path, folder / values["net"])
    write_csv(series[["pv", "wind"]].round(4).assign(**{"electricity_price [EUR/MWh]": price}), folder / "series.csv")
    for template in (CONFIG / "net_starter").iterdir():
        (folder / template.name).write_text(template.read_text(encoding="utf-8").format(**values), encoding="utf-8")


def _period(file: PowerNet) -> tuple[str, pd.Timestamp, pd.Timestamp, str]:
    """The zone, the start and the end of the profiles or else of a year, and the scenario's step."""
    if file.profiles is None:
        return _ZONES[0], pd.Timestamp(str(YEAR), tz=_ZONES[0]), pd.Timestamp(str(YEAR + 1), tz=_ZONES[0]), "15min"
    for timezone in _ZONES:
        if (profiles := profiles_in_utc(file, timezone)) is not None:
            index = profiles.index.tz_convert(timezone)
            step = index[1] - index[0]
            return timezone, index[0], index[-1] + step, "1h" if step >= pd.Timedelta(hours=1) else "15min"
    raise InputError(f"{file.path}: the times of its profiles are no regular steps. Give them one step, in UTC.")
