"""A net's branches as a region's lines and transformers, each with pandapower's π section."""

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Floats, Ints
from hyflow.model.power import BASE_MVA, FREQUENCY_HZ, UNLIMITED_MVA
from hyflow.regions.net.buses import distinct
from hyflow.regions.net.solved import SolvedNet, column_of, names_of

_SIDES = ("hv", "mv", "lv")


def branch_tables(solved: SolvedNet, buses: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines and the transformers between the nodes of `bus_table`.

    Whatever else joins two buses is a line without length if they are of one voltage, and else a transformer.
    """
    parts = [make(solved, buses) for make in (_lines, _transformers, _windings, _impedances, _ward_sources, _couplers)]
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    table["name"] = distinct(table["name"])
    start, end = (buses.loc[table[side]].reset_index(drop=True) for side in ("start", "end"))
    if (shorted := ~((table["r_pu"] != 0) | (table["x_pu"] != 0))).any():
        raise InputError(
            f"{solved.file.path}: {some(table['id'][shorted])} has no impedance. Give one, or use a switch."
        )

    is_live = solved.net.bus["in_service"]
    alive = [is_live.loc[ends["net_bus"]].to_numpy(bool) | ends["is_inner"] for ends in (start, end)]
    serving = table["in_service"] & ((alive[0] & alive[1]) | (table["table"] == "line"))
    for side, is_alive in zip(("start", "end"), alive, strict=True):
        table[f"{side}_closed"] = serving & is_alive & (table[f"{side}_node"] == table[side])
    table["open"] = ~(table["start_closed"] & table["end_closed"])
    for side in ("start", "end"):
        table[f"{side}_closed"] &= table["open"]
    if (unrated := ~table["rating_mva"].between(0, UNLIMITED_MVA, "neither")).any():
        table.loc[~table["rating_mva"].between(0, np.inf, "neither"), "rating_mva"] = UNLIMITED_MVA
        notes.append(
            f"{unrated.sum()} branches have no rating, so they are never overloaded: {some(table['name'][unrated])}."
        )
    if len(solved.net.impedance):
        notes.append("Its impedances are rated at their sn_mva.")

    is_line = (table["table"] == "line") | (
        ~table["table"].str.startswith("trafo") & (start["voltage_kv"] == end["voltage_kv"])
    )
    table = table.drop(columns=["start_node", "end_node", "in_service", "table"])
    lines = table.assign(from_bus=start["id"], to_bus=end["id"], **_per_km(table, start["voltage_kv"]))[is_line]
    percent = 100 * table["rating_mva"] * table["circuits"] / BASE_MVA
    transformers = table.assign(
        hv_bus=start["id"],
        lv_bus=end["id"],
        vk_percent=np.hypot(table["r_pu"], table["x_pu"]) * percent,
        vkr_percent=table["r_pu"] * percent,
    )[~is_line]
    return (
        lines.drop(columns=["rating_mva", "ratio"]).reset_index(drop=True),
        transformers.drop(columns="length_km").reset_index(drop=True),
    )


def _per_km(table: pd.DataFrame, kv: pd.Series) -> dict[str, pd.Series]:
    """For the map, and for a scenario's new lines."""
    ohm_per_km = (kv**2 / BASE_MVA * table["circuits"] / table["length_km"]).where(table["length_km"] > 0)
    siemens_per_km = table["b_pu"] / ohm_per_km / table["length_km"] ** 2
    return {
        "r_ohm_per_km": table["r_pu"] * ohm_per_km,
        "x_ohm_per_km": table["x_pu"] * ohm_per_km,
        "c_nf_per_km": 1e9 * siemens_per_km / (2 * np.pi * FREQUENCY_HZ),
        "max_i_ka": table["rating_mva"] / kv / np.sqrt(3),
    }


def _sections(
    solved: SolvedNet, table: str, rows: pd.DataFrame, start: Ints, end: Ints, rating_mva: Floats | float
) -> pd.DataFrame:
    """`rating_mva` is that of one circuit."""
    max_percent = column_of(rows, "max_loading_percent", 100.0)
    return solved.sections(table).assign(
        table=table,
        id=[f"{table} {index}" for index in rows.index],
        name=names_of(rows, table),
        start=start,
        end=end,
        circuits=column_of(rows, "parallel", 1.0),
        length_km=column_of(rows, "length_km", 0.0),
        rating_mva=rating_mva * column_of(rows, "df", 1.0),
        max_loading=np.where(max_percent > 0, max_percent / 100, 1.0),  # in pandapower 0 states none
        start_weight=1.0,
        end_weight=1.0,
    )


def _kv(buses: pd.DataFrame, nodes: Ints) -> Floats:
    return buses["voltage_kv"].loc[nodes].to_numpy()


def _lines(solved: SolvedNet, buses: pd.DataFrame) -> pd.DataFrame:
    rows = solved.net.line
    start, end = solved.nodes(rows["from_bus"]), solved.nodes(rows["to_bus"])
    rating_mva = np.sqrt(3) * _kv(buses, start) * column_of(rows, "max_i_ka")
    return _sections(solved, "line", rows, start, end, rating_mva).assign(
        end_weight=_kv(buses, start) / _kv(buses, end)
    )


def _transformers(solved: SolvedNet, buses: pd.DataFrame) -> pd.DataFrame:
    rows = solved.net.trafo
    start, end = solved.nodes(rows["hv_bus"]), solved.nodes(rows["lv_bus"])
    return _sections(solved, "trafo", rows, start, end, column_of(rows, "sn_mva")).assign(
        start_weight=column_of(rows, "vn_hv_kv") / _kv(buses, start),
        end_weight=column_of(rows, "vn_lv_kv") / _kv(buses, end),
    )


def _windings(solved: SolvedNet, buses: pd.DataFrame) -> pd.DataFrame:
    """Those of the three-winding transformers, from or to their star points."""
    units = solved.net.trafo3w
    sides = np.repeat(_SIDES, len(units))
    rows, stars, is_high = pd.concat([units] * 3), np.tile(solved.inner_nodes("trafo3w"), 3), sides == "hv"

    def by_side(column: str) -> Floats:
        return np.concatenate([column_of(units, column.format(side)) for side in _SIDES])

    terminals = solved.nodes(by_side("{}_bus"))
    start, end = np.where(is_high, terminals, stars), np.where(is_high, stars, terminals)
    windings = _sections(solved, "trafo3w", rows, start, end, by_side("sn_{}_mva"))
    weight = by_side("vn_{}_kv") / _kv(buses, terminals)
    labels = {
        key: [f"{text} {side}" for text, side in zip(windings[key], sides, strict=True)] for key in ("id", "name")
    }
    return windings.assign(**labels, start_weight=weight * is_high, end_weight=weight * ~is_high)


def _impedances(solved: SolvedNet, buses: pd.DataFrame) -> pd.DataFrame:
    rows = solved.net.impedance
    start, end = solved.nodes(rows["from_bus"]), solved.nodes(rows["to_bus"])
    return _sections(solved, "impedance", rows, start, end, column_of(rows, "sn_mva"))


def _ward_sources(solved: SolvedNet, buses: pd.DataFrame) -> pd.DataFrame:
    rows = solved.net.xward
    return _sections(solved, "xward", rows, solved.nodes(rows["bus"]), solved.inner_nodes("xward"), UNLIMITED_MVA)


def _couplers(solved: SolvedNet, buses: pd.DataFrame) -> pd.DataFrame:
    rows = solved.couplers
    start, end = solved.nodes(rows["bus"]), solved.nodes(rows["element"])
    return _sections(solved, "switch", rows, start, end, np.sqrt(3) * _kv(buses, start) * column_of(rows, "in_ka"))
