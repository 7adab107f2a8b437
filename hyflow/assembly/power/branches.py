"""A region's lines and transformers, completed and in per-unit values."""

from collections.abc import Iterable, Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hyflow.assembly.names import find_names, unique_names
from hyflow.errors import InputError
from hyflow.io.text import name_key, some
from hyflow.model.base import Floats, Ints, Note
from hyflow.model.power import BASE_MVA, FREQUENCY_HZ, Branches
from hyflow.model.region import ASYMMETRY, SECTION, Region
from hyflow.settings.power import NewLine, PowerSettings

_PER_KM = ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]


def texts(column: pd.Series) -> pd.Series:
    """A column as trimmed text, empty where it has none."""
    return column.astype(object).fillna("").astype(str).str.strip()


def is_from_net(table: pd.DataFrame) -> pd.Series:
    """Which buses or branches are those of a user's net."""
    return table.reindex(columns=["x_pu", "shunt_mw"]).notna().any(axis=1)


def _unique(names: pd.Series, table: pd.DataFrame, taken: Iterable[str] = ()) -> pd.Series:
    """A net's names stay as they are, however alike."""
    given, names = is_from_net(table), names.astype(object)
    names[~given] = unique_names(names[~given], [*names[given], *taken])
    return names


def name_buses(region: Region) -> gpd.GeoDataFrame:
    """The substations with unique names. Buses of one name are told apart by their voltage; `site` keeps it."""
    buses = region.substations.reset_index(drop=True)
    _require_positive(region, buses, "substations", ["voltage_kv"])
    names = texts(buses["name"])
    buses["site"] = buses.reindex(columns=["site"])["site"].astype(object).combine_first(names)
    names = names.mask(names == "", buses["id"])
    with_voltage = names + buses["voltage_kv"].map(" {:g} kV".format)
    return buses.assign(
        name=_unique(names.mask(names.duplicated(keep=False) & ~is_from_net(buses), with_voltage), buses)
    )


def bus_positions(region: Region) -> dict[str, int]:
    """Each bus's position among the substations, by its name in the results, and else by its id."""
    buses = name_buses(region)
    coupled = buses.reindex(columns=["coupled"])["coupled"].explode().dropna()
    named = {name: int(at) for names in (buses["name"], coupled) for at, name in names.items()}
    keys = {name_key(name) for name in named}
    return named | {bus: at for at, bus in enumerate(buses["id"]) if name_key(bus) not in keys}


def complete_lines(
    region: Region, buses: gpd.GeoDataFrame, settings: PowerSettings, notes: list[Note]
) -> gpd.GeoDataFrame:
    """The region's lines and the scenario's new ones, with every value known and `start` and `end` bus positions."""
    lines = region.lines.reset_index(drop=True)
    start, end = _ends(region, buses, lines, "lines", "from_bus", "to_bus")
    kv = buses["voltage_kv"].to_numpy(float)
    if (uneven := (kv[start] != kv[end]) & ~is_from_net(lines)).any():
        raise InputError(
            f"{region.name}: these lines join buses of different voltage: {some(lines['id'][uneven])}. "
            "Fix the buses' voltage_kv, or make them transformers."
        )
    lines = lines.assign(start=start, end=end, voltage_kv=kv[start], new=False)
    exported = set(lines["name"][is_from_net(lines)]) & set(settings.new_lines)
    if exported:
        notes.append(Note("power", f"The net has these of power.new_lines already: {some(sorted(exported), 20)}."))
    if new_lines := {name: line for name, line in settings.new_lines.items() if name not in exported}:
        new = _new_lines(region, buses, new_lines).set_crs(buses.crs)
        lines = pd.concat([lines, new], ignore_index=True) if len(lines) else new.reindex(columns=lines.columns)
        notes.append(Note("power", f"New lines: {some(new_lines, 20)}."))
    mapped = ~is_from_net(lines)
    typical = lines[_PER_KM].astype(float).groupby(lines["voltage_kv"]).transform("median")
    assumed = {
        "circuits": (1, "1"),
        "length_km": (lines.length / 1000, "the length on the map"),
        **{column: (typical[column], "the median at their voltage") for column in _PER_KM},
    }
    for column, (value, rule) in assumed.items():
        if (unknown := lines[column].isna() & mapped & ~lines["new"].astype(bool)).any():
            notes.append(Note("power", f"These lines state no {column} and get {rule}: {some(lines['id'][unknown])}."))
        lines[column] = lines[column].astype(float).mask(mapped & lines[column].isna(), value)
    if (short := mapped & lines["length_km"].between(0, settings.min_length_km, "left")).any():
        notes.append(Note("power", f"{short.sum()} lines count as {settings.min_length_km:g} km, but are shorter."))
        lines.loc[short, "length_km"] = settings.min_length_km
    _require_positive(region, lines[mapped], "lines", ["circuits", "length_km", "x_ohm_per_km", "max_i_ka"])
    _require_positive(region, lines[mapped], "lines", ["r_ohm_per_km", "c_nf_per_km"], or_zero=True)
    names = texts(lines["name"])
    return lines.assign(name=_unique(names.mask(names == "", lines["id"]), lines))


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
    _require_positive(
        region,
        table[~is_from_net(table)],
        "transformers",
        ["rating_mva", "ratio", "circuits", "vk_percent - vkr_percent"],
    )
    names = texts(table.get("name", table["id"]))
    table["name"] = _unique(names.mask(names == "", table["id"]), table, taken)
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
    both = [table.reindex(columns=SECTION).astype(float) for table in (lines, transformers)]
    section = pd.DataFrame(np.vstack(both), columns=SECTION)

    def stated(columns: str | list[str], otherwise: Floats | float) -> Floats:
        return np.where(section[columns].isna(), otherwise, section[columns])

    return Branches(
        from_bus=joined(lines["start"], transformers["start"]).astype(np.int64),
        to_bus=joined(lines["end"], transformers["end"]).astype(np.int64),
        r_pu=stated(
            "r_pu", joined(lines["r_ohm_per_km"] * km_per_ohm, transformers["vkr_percent"] * per_percent) / circuits
        ),
        x_pu=stated("x_pu", joined(lines["x_ohm_per_km"] * km_per_ohm, vkx_percent * per_percent) / circuits),
        b_pu=stated("b_pu", joined(siemens * base_ohm, 0.0) * circuits),
        ratio=joined(1.0, transformers["ratio"]),
        rating_mva=joined(3**0.5 * lines["voltage_kv"] * lines["max_i_ka"], transformers["rating_mva"]) * circuits,
        circuits=circuits.astype(np.int64),
        length_km=joined(lines["length_km"], 0.0),
        is_transformer=joined(0.0, 1.0) > 0,
        in_service=joined(lines["open"], transformers["open"]) == 0,
        max_shift_deg=joined(0.0, transformers["max_shift_deg"]),
        g_pu=stated("g_pu", 0.0),
        fixed_shift_deg=stated("fixed_shift_deg", 0.0),
        asymmetry_pu=stated(ASYMMETRY, 0.0),
        end_weights=stated(["start_weight", "end_weight"], 1.0),
        closed_ends=(stated(["start_closed", "end_closed"], 0.0) * joined(lines["open"], transformers["open"])[:, None])
        > 0,
        max_loading=stated("max_loading", 1.0),
    )


def _ends(region: Region, buses: pd.DataFrame, table: pd.DataFrame, what: str, *columns: str) -> tuple[Ints, Ints]:
    position = {bus: row for row, bus in enumerate(buses["id"])}
    start, end = (np.array([position.get(bus, -1) for bus in table[column]], np.int64) for column in columns)
    if (loose := (start < 0) | (end < 0) | ((start == end) & ~is_from_net(table))).any():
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
