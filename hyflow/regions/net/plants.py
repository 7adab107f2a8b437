"""A net's loads, generators and storages as a region's plants."""

import re

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.regions.net.buses import distinct
from hyflow.regions.net.grid import NetGrid
from hyflow.regions.net.solved import column_of, in_service, names_of

_DRAWS = {"load": 1, "storage": 1, "motor": 1, "asymmetric_load": 1, "sgen": -1, "gen": -1, "asymmetric_sgen": -1}
_TECHNOLOGIES = {
    "pv": r"pv|solar",
    "wind": r"wind|\bwp|\bwt\b",
    "run_of_river": r"hydro|\bror\b",
    "biomass": r"bio|\bbm",
}
"""What a generator's type or profile says, if it is of that technology."""
_PROFILES = {"p_profile": "profile", "q_profile": "reactive_profile"}


def series_of(profile: str) -> str:
    """The name, among the region's series, of a profile in the net's file."""
    return profile and f"net {profile}"


def net_plants(grid: NetGrid, market_storages: bool, notes: list[Note]) -> pd.DataFrame:
    """A row an element in service, by node. Each has its power as given, and a storage may be a battery instead.

    An element that draws is a `load`, whatever its table, and one that feeds in is a generator.
    """
    solved, path = grid.solved, grid.solved.file.path
    tables = [_elements(in_service(solved.net, table), table) for table in _DRAWS]
    plants = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
    plants.index = pd.Index(solved.nodes(plants.pop("bus")))
    plants["name"], plants["bus_id"] = distinct(plants["name"]), grid.buses["id"].loc[plants.index].to_numpy()
    profiles = solved.file.profiles
    peaks = {} if profiles is None else {series_of(name): peak for name, peak in profiles.abs().max().items()}
    plants["capacity_mw"] = plants["given_mw"].abs() * plants["profile"].map(peaks).astype(float).fillna(1.0)
    is_storage = plants["id"].str.startswith("storage")
    rated_mw = plants.pop("rated_mw")
    if is_storage.any() and market_storages:
        plants.loc[is_storage, "capacity_mw"] = np.fmax(rated_mw, plants["capacity_mw"])[is_storage]
        if (unsized := is_storage & ~((plants["capacity_mw"] > 0) & (plants["storage_mwh"] > 0))).any():
            raise InputError(
                f"{path}: {some(plants['id'][unsized])} cannot trade without max_e_mwh and max_p_mw. Give both."
            )
        plants.loc[is_storage, ["technology", "profile", "reactive_profile"]] = "battery", "", ""
        plants.loc[is_storage, ["given_mw", "given_mvar"]] = np.nan
        notes.append(Note("plants", f"The {is_storage.sum()} storages of {path.name} trade as batteries."))
    elif is_storage.any():
        text = f"The {is_storage.sum()} storages of {path.name} keep their power. With `net_storages: market` in "
        notes.append(Note("plants", text + "region.yaml they trade as batteries."))
    return plants


def _elements(rows: pd.DataFrame, table: str) -> pd.DataFrame:
    power = _nominal_mva(rows, table) * column_of(rows, "scaling", 1.0) * _DRAWS[table]
    if table == "gen":  # its reactive power is a result, and so is a slack's active power
        power = power.real * ~rows["slack"].to_numpy(bool) + 0j
    texts = rows.reindex(columns=["type", *_PROFILES]).astype(object).fillna("").astype(str)
    draws = (power.real > 0) | ((power.real == 0) & (_DRAWS[table] > 0))
    if table == "storage":  # its profile may change sign
        draws |= (texts["p_profile"] != "").to_numpy()
    generators = [
        _technology(f"{kind} {profile}") for kind, profile in zip(texts["type"], texts["p_profile"], strict=True)
    ]
    elements = {
        "id": [f"{table} {index}" for index in rows.index],
        "name": names_of(rows, table),
        "bus": rows["bus"].to_numpy(np.int64),
        "technology": np.where(draws, "load", np.array(generators, object)),
        "given_mw": np.where(draws, power.real, -power.real) + 0.0,
        "given_mvar": power.imag,
        "storage_mwh": column_of(rows, "max_e_mwh"),
        "rated_mw": np.where(np.isnan(most_mw := column_of(rows, "max_p_mw")), column_of(rows, "sn_mva"), most_mw),
        **{ours: texts[theirs].map(series_of).to_numpy(object) for theirs, ours in _PROFILES.items()},
    }
    return pd.DataFrame(elements).astype({"id": object, "name": object})


def _nominal_mva(rows: pd.DataFrame, table: str) -> np.ndarray:
    if table == "motor":
        active_mw = (
            column_of(rows, "pn_mech_mw") * column_of(rows, "loading_percent") / column_of(rows, "efficiency_percent")
        )
        return active_mw * (1 + 1j * np.tan(np.arccos(column_of(rows, "cos_phi"))))
    phases = ("_a", "_b", "_c") if table.startswith("asymmetric") else ("",)
    return np.sum(
        [column_of(rows, f"p{at}_mw", 0.0) + 1j * column_of(rows, f"q{at}_mvar", 0.0) for at in phases], axis=0
    )


def _technology(words: str) -> str:
    return next((name for name, pattern in _TECHNOLOGIES.items() if re.search(pattern, words, re.IGNORECASE)), "other")
