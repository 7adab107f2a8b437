"""Tables and columns of pandapower 2 as those of pandapower 3.

pandapower's `convert_format` needs live objects, and guesses a tap changer's type where the file states it.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator, interp1d

from hyflow.errors import InputError
from hyflow.io.nets.net_file import plain
from hyflow.io.nets.power_tables import PowerTables
from hyflow.io.text import some


def upgrade(source: PowerTables) -> None:
    """Replace whatever old tables and columns there are. A net of pandapower 3 may still have some."""
    file = source.file
    columns = {column for name in ("load", "sgen", "gen", "trafo") for column in file.table(name)}
    if columns & {"p_kw", "sn_kva"} and not columns & {"p_mw", "sn_mva"}:
        raise InputError(f"{source.path}: is a net of pandapower 1. Open it in pandapower 2 and save it again.")
    _move_geodata(source)
    load = file.table("load")
    for share in ("const_z", "const_i"):
        if f"{share}_percent" in load and f"{share}_p_percent" not in load:
            load[f"{share}_p_percent"] = load[f"{share}_q_percent"] = load.pop(f"{share}_percent")
    for name in ("trafo", "trafo3w"):
        table = file.table(name)
        for tap in ("tap", "tap2"):
            if f"{tap}_pos" in table and f"{tap}_changer_type" not in table:
                ideal = file.numbers(name, f"{tap}_phase_shifter", 0.0) != 0
                kinds = pd.Series(np.where(ideal, "Ideal", "Ratio"), table.index, object)
                table[f"{tap}_changer_type"] = kinds.where(table[f"{tap}_pos"].notna(), None)
            table.drop(columns=f"{tap}_phase_shifter", errors="ignore", inplace=True)
        if "tap_dependent_impedance" in table:
            _fix_impedances(source, name)
    source.tables.pop("characteristic", None)
    capacitive = file.numbers("trafo", "i0_percent", 0.0) < 0
    if capacitive.any() and str(source.values.get("version")).startswith("2."):
        source.note(
            f"trafo {some(file.table('trafo').index[capacitive])} has a negative i0_percent, which pandapower 2 took "
            "as capacitive. It is inductive here, as in pandapower 3, so voltages differ from pandapower 2's."
        )


def _move_geodata(source: PowerTables) -> None:
    for name in ("bus", "line"):
        table, geodata = source.file.table(name), source.tables.pop(f"{name}_geodata", None)
        if geodata is None or ("geo" in table and table.geo.notna().any()):
            continue
        geometries = {}
        for index, row in zip(geodata.index, geodata.to_dict("records"), strict=True):
            points = [row.get("x"), row.get("y")] if name == "bus" else plain(row.get("coords"))
            geometries[str(index)] = row.get("geometry") or {"coordinates": points}
        table["geo"] = [geometries.get(str(index)) for index in table.index]


def _fix_impedances(source: PowerTables, name: str) -> None:
    """Set each short-circuit voltage that depends on the tap to its value at the tap's position."""
    file, table = source.file, source.tables[name]
    dependent = file.numbers(name, "tap_dependent_impedance", 0.0) != 0
    references = [column for column in table if str(column).startswith("vk") and column.endswith("_characteristic")]
    for reference in references:
        for index in table.index[dependent & table[reference].notna()]:
            column = reference.removesuffix("_characteristic")
            try:
                curve = file.table("characteristic").loc[int(table.loc[index, reference]), "object"]
                table[column] = table[column].astype(float)
                table.loc[index, column] = _value_at(curve, float(table.loc[index, "tap_pos"]))
            except (KeyError, TypeError, ValueError, AttributeError, NotImplementedError) as error:
                raise InputError(
                    f"{source.path}: {name} {index} has a {reference} that is no linear or spline characteristic "
                    "with a value at its tap_pos; correct it, or switch tap_dependent_impedance off."
                ) from error
    if dependent.any():
        source.note(f"{name} {some(table.index[dependent])} keeps the impedance that it has at its tap's position.")
    source.tables[name] = table.drop(columns=["tap_dependent_impedance", *references])


def _value_at(curve: Any, position: float) -> float:
    content = plain(curve)
    x, y = np.array(content["x_vals"], float), np.array(content["y_vals"], float)
    if curve["_class"] == "Characteristic":
        return float(np.interp(position, x, y))
    if curve["_class"] != "SplineCharacteristic":
        raise ValueError(curve["_class"])
    if content.get("interpolator_kind") == "Pchip":
        return float(PchipInterpolator(x, y)(position))
    options = content | content.get("kwargs", {})
    fill = options.get("fill_value", "extrapolate")
    fill = tuple(fill) if isinstance(fill, list) else fill
    return float(interp1d(x, y, options.get("kind", "quadratic"), bounds_error=False, fill_value=fill)(position))
