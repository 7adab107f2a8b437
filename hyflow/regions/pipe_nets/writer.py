"""A region and a scenario from a pandapipes net alone."""

import shutil
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.errors import InputError
from hyflow.io.yaml_files import write_yaml
from hyflow.model.base import DISTRICT_HEAT, GAS
from hyflow.model.heat import HeatParameters
from hyflow.regions.pipe_nets.fluid import gas_properties
from hyflow.regions.pipe_nets.gas import gas_exchange
from hyflow.regions.pipe_nets.heat import heat_net, set_points
from hyflow.regions.pipe_nets.net import PipeNet, read_pipe_net
from hyflow.regions.pipe_nets.positions import given_xy
from hyflow.units import HOURS_PER_YEAR

_NET = "net.json"
_SECTOR = "net"
_YEAR = 2023  # no leap year
_SERIES = {"electricity_price": 80.0, "gas_price": 35.0, "temperature_c": 10.0}
_OPEN_SEA = shapely.box(-23.37, 0.41, -23.33, 0.45)  # no real net lies here, and no schematic one
_MARGIN_DEGREES = 0.002


def write_pipe_net_region(net_file: Path, folder: Path) -> None:
    """Write a region of one cell, and a scenario of a day in which sinks and consumers hold the net's values.

    A net that cannot be run is refused before anything is written.
    """
    net = read_pipe_net(net_file)
    carrier, (demand_mw, settings) = (GAS, _gas(net)) if net.topic == "gas" else (DISTRICT_HEAT, _heat(net))
    area = _area(net)
    text = f"The region is {net_file.name} alone. Its outline, substation, prices and weather are made up."
    manifest = {"timezone": "UTC", "crs": "EPSG:4326", "year": _YEAR, "series": _SERIES}
    period = {"start": f"{_YEAR}-01-16", "end": f"{_YEAR}-01-17", "step": "1h"}
    tables = {
        "municipalities": {"name": net_file.stem, "population": 1, "households": 0, "jobs": 1, "wkt": area.wkt},
        "substations": {"name": net_file.stem, "voltage_kv": 20, "x": area.centroid.x, "y": area.centroid.y},
        "demand": {"sector": _SECTOR, "carrier": carrier, "use": "other", "gwh": demand_mw * HOURS_PER_YEAR / 1e3},
    }
    folder.mkdir(parents=True, exist_ok=True)
    if (folder / _NET).resolve() != net_file.resolve():
        shutil.copyfile(net_file, folder / _NET)
    for name, row in tables.items():
        pd.DataFrame([row]).to_csv(folder / f"{name}.csv", index=False)
    write_yaml(folder / "region.yaml", {**manifest, "notes": [{"topic": "region", "text": text}]})
    profiles = {"sector_patterns": {_SECTOR: "constant"}}
    scenario = {"name": net_file.stem, "region": ".", **period, "profiles": profiles}
    write_yaml(folder / "scenario.yaml", {**scenario, net.topic: {"net": _NET, **settings}})


def _gas(net: PipeNet) -> tuple[float, dict[str, Any]]:
    """The demand in MW, and the settings."""
    gas, taken_kg_per_s = gas_properties(net), float(gas_exchange(net).sink_kg_per_s.sum())
    if not taken_kg_per_s:
        raise InputError(f"{net.file.path}: no sink that an ext_grid reaches takes gas. Give one a mdot_kg_per_s.")
    return taken_kg_per_s * gas.mj_per_kg, {"rationing": False, "properties": gas.model_dump()}


def _heat(pipes: PipeNet) -> tuple[float, dict[str, Any]]:
    """The demand in MW, and the settings."""
    net, default = heat_net(pipes), HeatParameters()
    networks = np.unique(net.networks[net.is_served])
    if len(networks) > 1:
        raise InputError(
            f"{pipes.file.path}: has {len(networks)} heat networks that no pipe joins, and a region from a net alone "
            "holds one. Save each in its own file, or use the net as heat.net in a region with a cell for each."
        )
    set_points(net, np.flatnonzero(net.networks == networks[0]), default.return_c)  # refuses what cannot be run
    limits = default.model_dump(include={"min_supply_c", "max_bar"})
    return float(net.taken_w[net.is_served].sum()) / 1e6, {"set_points": "net", "distribution_loss_share": 0, **limits}


def _area(net: PipeNet) -> shapely.Geometry:
    """Around the net, if its geodata are degrees at which the pipes are about as long as it says."""
    xy = given_xy(net)
    known = np.isfinite(xy.sum(axis=1))
    drawn = known[net.pipe_nodes].all(axis=1)
    if not drawn.any() or (np.abs(xy[known]) > (179, 80)).any():
        return _OPEN_SEA
    lines = gpd.GeoSeries(shapely.linestrings(xy[net.pipe_nodes[drawn]]), crs=4326)
    scale = lines.to_crs(lines.estimate_utm_crs()).length.sum() / 1e3 / net.length_km[drawn].sum()
    if not 0.3 < scale < 1.5:
        return _OPEN_SEA
    return shapely.box(*xy[known].min(axis=0) - _MARGIN_DEGREES, *xy[known].max(axis=0) + _MARGIN_DEGREES)
