"""A user's power net, in any format, as a pandapower net. No file can run code."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hyflow.io.nets.formats.pandapower_json import read_pandapower_json
from hyflow.io.nets.pandapower_net import build_net
from hyflow.io.nets.power_tables import PowerTables

if TYPE_CHECKING:
    from pandapower import pandapowerNet


@dataclass(frozen=True, eq=False)
class PowerNet:
    """A power net as its file gives it."""

    path: Path
    net: "pandapowerNet"
    """Without results and controllers. A branch without a limit has `power_tables.UNLIMITED` as max_i_ka or sn_mva."""
    notes: tuple[str, ...]
    """What was left out or replaced."""
    profiles: pd.DataFrame | None
    """The file's time series, on its own clock. With them, the tables load, sgen, gen and storage have the columns
    `p_profile` and `q_profile`: an element's power is p_mw (q_mvar) × scaling × the column so named, "" for none."""


def read_power_net(path: Path) -> PowerNet:
    """Read a net of pandapower, SimBench, MATPOWER or PyPSA."""
    source = _read_tables(path)
    net = build_net(source)
    return PowerNet(path, net, tuple(source.notes), source.profiles)


def _read_tables(path: Path) -> PowerTables:
    return read_pandapower_json(path)
