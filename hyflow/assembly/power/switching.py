"""Open switches, ratings and phase shifters: the region's, and what a scenario changes in them."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from hyflow.assembly.names import find_names, unique_names
from hyflow.io.text import some
from hyflow.model.base import Note
from hyflow.settings.power import BranchChange, PowerSettings

_SHIFTER = " phase shifter"


def with_branch_changes(
    lines: gpd.GeoDataFrame, transformers: gpd.GeoDataFrame, buses: pd.DataFrame, changes: Mapping[str, BranchChange]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The lines and the transformers, each with `open` and `max_shift_deg`."""
    lines, transformers = (
        table.assign(open=_column(table, "open") > 0, max_shift_deg=_column(table, "max_shift_deg"))
        for table in (lines, transformers)
    )
    found = find_names(changes, [*lines["name"], *transformers["name"]], "line or transformer", "power.branches")
    for position, change in zip(found, changes.values(), strict=True):
        table, row = (lines, position) if position < len(lines) else (transformers, position - len(lines))
        stated = change.model_dump(exclude_none=True)
        if table is transformers and "max_i_ka" in stated:
            factor = (
                3**0.5 * buses["voltage_kv"][table["start"][row]] * stated.pop("max_i_ka") / table["rating_mva"][row]
            )
            # The short-circuit voltages refer to the rating, and the impedance is to stay.
            stated |= {name: table[name][row] * factor for name in ("rating_mva", "vk_percent", "vkr_percent")}
        for column, value in stated.items():
            table.loc[row, column] = value
    return lines, transformers


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    return table.reindex(columns=[name])[name].astype(float).fillna(0.0)


def with_series_shifters(
    buses: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, transformers: gpd.GeoDataFrame, settings: PowerSettings
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """A line's phase shifter becomes a transformer between the line's `from_bus` and a new junction.

    It has a unit for each circuit, with that circuit's rating. New rows come last, so that all positions stay.
    """
    shifted = lines[lines["max_shift_deg"] > 0]
    lines = lines.drop(columns="max_shift_deg")
    if shifted.empty:
        return buses, lines, transformers
    ids, names = (shifted["id"] + _SHIFTER).to_numpy(), shifted["name"] + _SHIFTER
    added = len(buses) + np.arange(len(shifted))
    junctions = buses.iloc[shifted["start"]].assign(
        id=ids, name=unique_names(names, buses["name"]), kind="junction", country=""
    )
    columns = {
        "id": ids,
        "name": unique_names(names, [*lines["name"], *transformers["name"]]),
        "hv_bus": shifted["from_bus"],
        "lv_bus": ids,
        "end": added,
        "rating_mva": 3**0.5 * shifted["voltage_kv"] * shifted["max_i_ka"],
        "vk_percent": settings.transformer_vk_percent,
        "vkr_percent": settings.transformer_vkr_percent,
        "ratio": 1.0,
        **{column: shifted[column] for column in ("start", "circuits", "open", "max_shift_deg")},
    }
    shifters = gpd.GeoDataFrame(columns, geometry=junctions.geometry.array, crs=buses.crs)
    lines.loc[shifted.index, "start"], lines.loc[shifted.index, "from_bus"] = added, ids
    transformers = pd.concat([transformers, shifters] if len(transformers) else [shifters], ignore_index=True)
    return pd.concat([buses, junctions], ignore_index=True), lines, transformers


def switching_notes(lines: pd.DataFrame, transformers: pd.DataFrame) -> list[Note]:
    """Names the open branches and the phase shifters."""
    texts = []
    if opened := [name for table in (lines, transformers) for name in table["name"][table["open"]]]:
        texts.append(f"These branches have open switches, and carry nothing: {some(opened, 100)}.")
    if len(shifters := transformers[transformers["max_shift_deg"] > 0]):
        listed = (f"{row.name} (±{row.max_shift_deg:g}°)" for row in shifters.itertuples())
        texts.append(f"Redispatch may turn these phase shifters: {some(listed, 100)}.")
    return [Note("power", text) for text in texts]
