"""A region's lines and transformers, completed and in per-unit values."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.assembly.names import find_names, unique_names
from hyflow.errors import InputError
from hyflow.io.text import some
from hyflow.model.base import Floats, Ints, Note
from hyflow.model.power import BASE_MVA, FREQUENCY_HZ, Branches
from hyflow.model.region import Region
from hyflow.settings.power import NewLine, PowerSettings

_PER_KM = ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]


def texts(column: pd.Series) -> pd.Series:
    """A column as trimmed text, empty where it has none."""
    return column.astype(object).fillna("").astype(str).str.strip()


def name_buses(region: Region) -> gpd.GeoDataFrame:
    """The substations with unique names. Buses of one name are told apart by their voltage."""
    buses = region.substations.reset_index(drop=True)
    _require_positive(region, buses, "substations", ["voltage_kv"])
    names = texts(buses["name"])
    names = names.mask(names == "", buses["id"])
    with_voltage = names + buses["voltage_kv"].map(" {:g} kV".format)
    return buses.assign(name=unique_names(names.mask(names.duplicated(keep=False), with_voltage)))


def complete_lines(
    region: Region, buses: gpd.GeoDataFrame, settings: PowerSettings, notes: list[Note]
) -> gpd.GeoDataFrame:
    """The region's lines and the scenario's new ones, with every value known and `start` and `end` bus positions."""
    lines = region.lines.reset_index(drop=True)
    start, end = _ends(region, buses, lines, "lines", "from_bus", "to_bus")
    kv = buses["voltage_kv"].to_numpy(float)
    if (uneven := kv[start] != kv[end]).any():
        raise InputError(
            f"{region.name}: these lines join buses of different voltage: {some(lines['id'][uneven])}. "
            "Fix the buses' voltage_kv, or make them transformers."
        )
    lines = lines.assign(start=start, end=end, voltage_kv=kv[start], new=False)
    if settings.new_lines:
        new = _new_lines(region, buses, settings.new_lines).set_crs(buses.crs)
        lines = pd.concat([lines, new], ignore_index=True) if len(lines) else new.reindex(columns=lines.columns)
        notes.append(Note("power", f"New lines: {some(settings.new_lines, 20)}."))
    typical = lines[_PER_KM].astype(float).groupby(lines["voltage_kv"]).transform("median")
    assumed = {
        "circuits": (1, "1"),
        "length_km": (lines.length / 1000, "the length on the map"),
        **{column: (typical[column], "the median at their voltage") for column in _PER_KM},
    }
    for column, (value, rule) in assumed.items():
        if (unknown := lines[column].isna() & ~lines["new"].astype(bool)).any():
            notes.append(Note("power", f"These lines state no {column} and get {rule}: {some(lines['id'][unknown])}."))
        lines[column] = lines[column].astype(float).fillna(value)
    if (short := lines["length_km"].between(0, settings.min_length_km, "left")).any():
        notes.append(Note("power", f"{short.sum()} lines count as {settings.min_length_km:g} km, but are shorter."))
        lines.loc[short, "length_km"] = settings.min_length_km
    _require_positive(region, lines, "lines", ["circuits", "length_km", "x_ohm_per_km", "max_i_ka"])
    _require_positive(region, lines, "lines", ["r_ohm_per_km", "c_nf_per_km"], or_zero=True)
    names = texts(lines["name"])
    return lines.assign(name=unique_names(names.mask(names == "", lines["id"])))


def complete_transformers(
    region: Region, buses: gpd.GeoDataFrame, taken: pd.Series, settings: PowerSettings, notes: list[Note]
) -> gpd.GeoDataFrame:
    """The transformers as points at their high-voltage bus, with names that no line has `taken`."""
    table = pd.DataFrame(region.transformers).reset_index(drop=True)
    start, end = _ends(region, buses, table, "transformers", "hv_bus", "lv_bus")
    defaults = {
        "vk_percent": settings.transformer_vk_percent,
        "vkr_percent": settings.transformer_vkr_percent,
        "ratio": 1.0,
        "circuits": 1.0,
    }
    known = table.reindex(columns=[*defaults, "rating_mva"]).astype(float)
    if unknown := known["vk_percent"].isna().sum():
        text = f"{unknown} transformers get the assumed short-circuit voltage of {settings.transformer_vk_percent:g} %."
        notes.append(Note("power", text))
    table = table.assign(**known.fillna(defaults), start=start, end=end)
    table["vk_percent - vkr_percent"] = table["vk_percent"] - table["vkr_percent"]
    _require_positive(region, table, "transformers", ["rating_mva", "ratio", "circuits", "vk_percent - vkr_percent"])
    names = texts(table.get("name", table["id"]))
    table["name"] = unique_names(names.mask(names == "", table["id"]), taken)
    table = table.drop(columns="vk_percent - vkr_percent")
    return gpd.GeoDataFrame(table, geometry=buses.geometry.array[start], crs=buses.crs)


def per_unit(lines: pd.DataFrame, transformers: pd.DataFrame) -> Branches:
    """The branches in per-unit values: first the lines, then the transformers."""

    def joined(of_lines: "pd.Series | float", of_transformers: "pd.Series | float") -> Floats:
        parts = [np.broadcast_to(of_lines, len(lines)), np.broadcast_to(of_transformers, len(transformers))]
        return np.concatenate(parts).astype(float)

    base_ohm = lines["voltage_kv"] ** 2 / BASE_MVA
    km_per_ohm = lines["length_km"] / base_ohm
    per_percent = BASE_MVA / transformers["rating_mva"] / 100
    vkx_percent = (transformers["vk_percent"] ** 2 - transformers["vkr_percent"] ** 2) ** 0.5
    siemens = 2 * np.pi * FREQUENCY_HZ * 1e-9 * lines["c_nf_per_km"] * lines["length_km"]
    circuits = np.ceil(joined(lines["circuits"], transformers["circuits"]))
    return Branches(
        from_bus=joined(lines["start"], transformers["start"]).astype(np.int64),
        to_bus=joined(lines["end"], transformers["end"]).astype(np.int64),
        r_pu=joined(lines["r_ohm_per_km"] * km_per_ohm, transformers["vkr_percent"] * per_percent) / circuits,
        x_pu=joined(lines["x_ohm_per_km"] * km_per_ohm, vkx_percent * per_percent) / circuits,
        b_pu=joined(siemens * base_ohm, 0.0) * circuits,
        ratio=joined(1.0, transformers["ratio"]),
        rating_mva=joined(3**0.5 * lines["voltage_kv"] * lines["max_i_ka"], transformers["rating_mva"]) * circuits,
        circuits=circuits.astype(np.int64),
        length_km=joined(lines["length_km"], 0.0),
        is_transformer=joined(0.0, 1.0) > 0,
        in_service=joined(lines["open"], transformers["open"]) == 0,
        max_shift_deg=joined(0.0, transformers["max_shift_deg"]),
    )


def _ends(region: Region, buses: pd.DataFrame, table: pd.DataFrame, what: str, *columns: str) -> tuple[Ints, Ints]:
    position = {bus: row for row, bus in enumerate(buses["id"])}
    start, end = (np.array([position.get(bus, -1) for bus in table[column]], np.int64) for column in columns)
    if (loose := (start < 0) | (end < 0) | (start == end)).any():
        raise InputError(
            f"{region.name}: {what} {some(table['id'][loose])}: {' and '.join(columns)} must be the ids of two "
            "different substations."
        )
    return start, end


def _require_positive(
    region: Region, table: pd.DataFrame, what: str, columns: list[str], or_zero: bool = False
) -> None:
    faults = []
    for column in columns:
        values = table[column].to_numpy(float)
        if (wrong := ~np.isfinite(values) | (values < 0 if or_zero else values <= 0)).any():
            wanted = "of 0 or more" if or_zero else "above 0"
            faults.append(f"{region.name}: {what} {some(table['id'][wrong])}: give {column} a number {wanted}.")
    if faults:
        raise InputError(*faults)


def _new_lines(region: Region, buses: gpd.GeoDataFrame, new_lines: Mapping[str, NewLine]) -> gpd.GeoDataFrame:
    rows = []
    for name, line in new_lines.items():
        setting = f"power.new_lines.{name}"
        level = buses[buses["voltage_kv"] == line.voltage_kv]
        # A substation's own name comes first, so that it finds the bus that was renamed for its voltage.
        labels = [*texts(region.substations["name"]).iloc[level.index], *level["name"], *level["id"]]
        bus_of = dict(reversed(list(zip(labels, [*level.index] * 3, strict=True))))
        known = [label for label in dict.fromkeys(labels) if label]
        found = find_names([line.from_bus, line.to_bus], known, f"bus at {line.voltage_kv:g} kV", setting)
        start, end = (bus_of[known[position]] for position in found)
        if start == end:
            raise InputError(f"{setting}: from_bus and to_bus are the same bus. Name two.")
        path = shapely.LineString([buses.geometry[start], buses.geometry[end]])
        rows.append(
            {
                "id": name,
                "name": name,
                "from_bus": buses["id"][start],
                "to_bus": buses["id"][end],
                "start": start,
                "end": end,
                "circuits": line.circuits,
                "length_km": line.length_km or line.detour * path.length / 1000,
                "voltage_kv": line.voltage_kv,
                "new": True,
                "geometry": path,
            }
        )
    return gpd.GeoDataFrame(rows)
