"""PyPSA networks, as PyPSA's power flow takes them. Components are numbered from 0 in the file's order."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.formats.pypsa_branches import add_branches
from hyflow.io.nets.formats.pypsa_components import Components
from hyflow.io.nets.formats.pypsa_files import read_csv_folder, read_netcdf
from hyflow.io.nets.power_tables import PowerTables
from hyflow.io.text import some

# Series that are results of a power flow or an optimisation.
_RESULTS = ("p", "q", "p0", "p1", "q0", "q1", "v_ang", "v_mag_pu", "marginal_price", "state_of_charge", "e")


def read_pypsa(path: Path) -> PowerTables:
    """A netCDF file or a folder of CSV files."""
    tables = read_csv_folder(path) if path.is_dir() else read_netcdf(path)
    if "buses" not in tables:
        raise InputError(f"{path}: has no buses. Give a network that PyPSA has exported.")
    source = PowerTables(path, values={"name": path.stem})
    network = Components(source, tables)
    _add_buses(network)
    _add_shunts(network)
    add_branches(network)
    injections = _Injections(network)
    injections.add_loads()
    injections.add_generators()
    injections.add_storages()
    injections.finish()
    return source


def _add_buses(network: Components) -> None:
    buses = network.table("buses", v_nom=1.0, x=0.0, y=0.0, v_mag_pu_min=0.0, v_mag_pu_max=np.inf)
    points = [json.dumps({"coordinates": [x, y], "type": "Point"}) for x, y in zip(buses.x, buses.y, strict=True)]
    network.source.tables["bus"] = buses[["name"]].assign(
        vn_kv=buses.v_nom,
        type="b",
        geo=pd.Series(points, buses.index, object).where((buses.x != 0) | (buses.y != 0), None),
        min_vm_pu=buses.v_mag_pu_min.replace(0, np.nan),
        max_vm_pu=buses.v_mag_pu_max.replace(np.inf, np.nan),
    )


def _add_shunts(network: Components) -> None:
    shunts = network.table("shunt_impedances", g=0.0, b=0.0, sign=-1.0)
    kv = shunts.bus.map(network.source.tables["bus"].vn_kv)
    table = shunts[["name", "bus"]].assign(p_mw=shunts.g * kv**2, q_mvar=-shunts.b * kv**2)
    network.source.tables["shunt"] = table[shunts.in_service].copy()


class _Injections:
    """Loads, generators and storages, and the profiles that their series give."""

    def __init__(self, network: Components) -> None:
        self.network, self.source = network, network.source
        self.profiles: dict[str, np.ndarray] = {}
        self.used: set[str] = set()

    def _powers(self, kind: str, rows: pd.DataFrame, sign: pd.Series, p_set: str = "p_set") -> pd.DataFrame:
        """Where there is a series, the power is its largest value, and the profile is the series over that."""
        table = rows[["name", "bus", "in_service"]].copy()
        for power, column, attribute in (("p", "p_mw", p_set), ("q", "q_mvar", "q_set")):
            table[column], table[f"{power}_profile"] = rows[attribute] * sign, ""
            self.used.add(f"{kind}-{attribute}")
            for index, series in self.network.series(kind, attribute, rows).items():
                peak, label = series[np.abs(series).argmax()], f"{kind} {rows.name[index]} {attribute}"
                self.profiles[label] = series / (peak or 1.0)
                table.loc[index, [column, f"{power}_profile"]] = [peak * sign[index], label]
        return table

    def add_loads(self) -> None:
        loads = self.network.table("loads", p_set=0.0, q_set=0.0, sign=-1.0)
        self.source.tables["load"] = self._powers("loads", loads, -loads.sign)
        links = self.network.table("links", p_set=0.0, efficiency=1.0).assign(q_set=0.0)
        if len(links):
            self.source.note(f"the links {some(links.name)} are a load at each end that follows their p_set.")
            ends = [
                self._powers("links", links.assign(bus=links[end]), sign)
                for end, sign in (("bus0", pd.Series(1.0, links.index)), ("bus1", -links.efficiency))
            ]
            parts = [table for table in (self.source.tables["load"], *ends) if len(table)]
            self.source.tables["load"] = pd.concat(parts, ignore_index=True)
            if "bus2" in links and links.bus2.notna().any():
                self.source.note(
                    f"the further outputs of the links {some(links.name[links.bus2.notna()])} are left out."
                )

    def add_generators(self) -> None:
        rows = self.network.table("generators", p_set=0.0, q_set=0.0, p_nom=0.0, sign=1.0)
        table = self._powers("generators", rows, rows.sign).assign(max_p_mw=rows.p_nom, type=rows.get("carrier"))
        control = rows.get("control", pd.Series("PQ", rows.index)).fillna("PQ")
        if (unknown := ~control.isin(["PQ", "PV", "Slack"])).any():
            raise InputError(f"{self.source.path}: generators {some(rows.name[unknown])}: use PQ, PV or Slack.")
        # In each synchronous area, PyPSA takes the first slack, else the first generator. Further slacks are PV.
        area = rows.bus.map(self.network.areas())[rows.in_service]
        ranked = area.loc[(control[area.index] != "Slack").sort_values(kind="stable").index]
        slack = rows.index.isin(ranked.drop_duplicates().index)
        if (chosen := slack & (control != "Slack")).any():
            self.source.note(f"for want of a slack, the generators {some(rows.name[chosen])} are external grids.")
        vm_pu = rows.bus.map(self.network.table("buses", v_mag_pu_set=1.0).v_mag_pu_set)
        self.source.tables["ext_grid"] = table[["name", "bus"]].assign(vm_pu=vm_pu)[slack]
        holding = table.drop(columns="q_mvar").assign(vm_pu=vm_pu, q_profile="")
        self.source.tables["gen"] = holding[~slack & (control != "PQ")]
        self.source.tables["sgen"] = table[~slack & (control == "PQ")]
        unset = ~slack & (table.p_mw == 0) & (rows.p_nom > 0)
        if unset.any():
            self.source.note(f"the generators {some(rows.name[unset])} have no p_set, so they feed in nothing.")

    def add_storages(self) -> None:
        units = self.network.table("storage_units", p_set=0.0, q_set=0.0, p_nom=0.0, max_hours=1.0, sign=1.0)
        stores = self.network.table("stores", p_set=0.0, q_set=0.0, e_nom=0.0, sign=1.0)
        parts = [
            self._powers("storage_units", units, -units.sign).assign(
                max_e_mwh=units.p_nom * units.max_hours, sn_mva=units.p_nom
            ),
            self._powers("stores", stores, -stores.sign).assign(max_e_mwh=stores.e_nom),
        ]
        if parts := [part for part in parts if len(part)]:
            self.source.tables["storage"] = pd.concat(parts, ignore_index=True).assign(min_e_mwh=0.0)

    def finish(self) -> None:
        series = [name for name, table in self.network.tables.items() if "-" in name and table.size]
        unread = [name for name in series if name not in self.used and name.split("-")[1] not in _RESULTS]
        if unread:
            self.source.note(f"the series {some(unread, 10)} are left out.")
        tables = self.source.tables.values()
        labels = {label for table in tables for c in ("p_profile", "q_profile") for label in table.get(c, ())}
        if used := {label: values for label, values in self.profiles.items() if label in labels}:
            self.source.profiles = pd.DataFrame(used, self.network.times())
