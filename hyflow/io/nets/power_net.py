"""A user's power net, in any format, as a pandapower net. No file can run code."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.formats.matpower import read_matpower
from hyflow.io.nets.formats.pandapower_json import read_pandapower_json
from hyflow.io.nets.formats.pypsa_network import read_pypsa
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
    if (path / "Node.csv").exists():
        raise InputError(
            f"{path}: is in SimBench's CSV format. Convert it with "
            "pandapower.to_json(simbench.csv2pp(FOLDER), 'net.json'), and give that file."
        )
    if path.is_dir() or path.suffix.lower() == ".nc":
        return read_pypsa(path)
    if path.suffix.lower() in (".m", ".mat"):
        return read_matpower(path)
    return read_pandapower_json(path)
