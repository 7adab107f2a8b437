"""A PyPSA network's lines and transformers."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.formats.per_unit import add_transformers
from hyflow.io.nets.formats.pypsa_components import Components
from hyflow.io.nets.power_tables import UNLIMITED
from hyflow.io.text import some

_OMEGA = 2 * np.pi * 50
# PyPSA's names for the data of a line type, and pandapower's.
_LINE_TYPE = {
    "r_per_length": "r_ohm_per_km",
    "x_per_length": "x_ohm_per_km",
    "c_per_length": "c_nf_per_km",
    "i_nom": "max_i_ka",
}
_TRANSFORMER_TYPE = ("s_nom", "vsc", "vscr", "pfe", "i0", "phase_shift", "tap_side", "tap_neutral", "tap_step")


def add_branches(network: Components) -> None:
    """Add the tables line and trafo."""
    _add_lines(network)
    _add_transformers(network)


def _types(network: Components, kind: str, rows: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    """The data of the rows that name a type. PyPSA's line types are pandapower's; its transformer types differ."""
    from pandapower.std_types import basic_line_std_types

    library = basic_line_std_types() if kind == "line" else {}
    known = {name: [data[column] for column in _LINE_TYPE.values()] for name, data in library.items()}
    if len(own := network.file.table(f"{kind}_types")):
        values = np.column_stack([network.file.numbers(f"{kind}_types", column, 0.0) for column in columns])
        known |= dict(zip(own.index, values.tolist(), strict=True))
    names = rows.get("type", pd.Series(dtype=object)).dropna()
    if unknown := sorted(set(names) - set(known)):
        raise InputError(
            f"{network.source.path}: lacks the {kind} types {some(unknown)}. "
            "Export the network with export_standard_types=True."
        )
    return pd.DataFrame([known[name] for name in names], names.index, list(columns), float)


def _add_lines(network: Components) -> None:
    rows = network.table("lines", r=0.0, x=0.0, g=0.0, b=0.0, s_nom=0.0, s_max_pu=1.0, length=0.0, num_parallel=1.0)
    types = _types(network, "line", rows, _LINE_TYPE)
    typed, kv = rows.loc[types.index], network.source.tables["bus"].vn_kv
    rows.loc[types.index, "r"] = types.r_per_length * typed.length / typed.num_parallel
    rows.loc[types.index, "x"] = types.x_per_length * typed.length / typed.num_parallel
    rows.loc[types.index, "b"] = types.c_per_length * 1e-9 * _OMEGA * typed.length * typed.num_parallel
    if (mixed := rows.bus0.map(kv) != rows.bus1.map(kv)).any():
        raise InputError(f"{network.source.path}: lines {some(rows.name[mixed])} join two v_nom; use a transformer.")
    if (unknown := rows.length <= 0).any():
        network.source.note(f"the lines {some(rows.name[unknown])} have no length, so each counts as 1 km.")
    km = rows.length.mask(unknown, 1.0)
    max_i_ka = (rows.s_nom / np.sqrt(3) / rows.bus0.map(kv)).where(rows.s_nom > 0)
    network.source.tables["line"] = rows[["name", "in_service"]].assign(
        from_bus=rows.bus0,
        to_bus=rows.bus1,
        length_km=km,
        r_ohm_per_km=rows.r / km,
        x_ohm_per_km=rows.x / km,
        c_nf_per_km=rows.b / _OMEGA * 1e9 / km,
        g_us_per_km=rows.g * 1e6 / km,
        max_i_ka=max_i_ka.fillna(types.i_nom * typed.num_parallel).fillna(UNLIMITED).clip(upper=UNLIMITED),
        max_loading_percent=100 * rows.s_max_pu,
    )


def _add_transformers(network: Components) -> None:
    zeros = dict.fromkeys(("r", "x", "g", "b", "s_nom", "phase_shift", "tap_side", "tap_position"), 0.0)
    rows = network.table("transformers", **zeros, tap_ratio=1.0, num_parallel=1.0, s_max_pu=1.0)
    types = _types(network, "transformer", rows, _TRANSFORMER_TYPE)
    typed, g = rows.loc[types.index], types.pfe / 1000 / types.s_nom
    from_type = {
        "r": types.vscr / 100 / typed.num_parallel,
        "x": np.sqrt(types.vsc**2 - types.vscr**2) / 100 / typed.num_parallel,
        "g": g * typed.num_parallel,
        "b": -np.sqrt(((types.i0 / 100) ** 2 - g**2).clip(lower=0)) * typed.num_parallel,
        "s_nom": types.s_nom,
        "phase_shift": types.phase_shift,
        "tap_side": types.tap_side,
        "tap_ratio": 1 + (typed.tap_position - types.tap_neutral) * types.tap_step / 100,
    }
    for column, values in from_type.items():
        rows.loc[types.index, column] = values
    if (unrated := rows.s_nom <= 0).any():
        raise InputError(f"{network.source.path}: transformers {some(rows.name[unrated])} need an s_nom above 0.")
    # A T section as the π section that equals it.
    z, y = (rows.r + 1j * rows.x).to_numpy(), (rows.g + 1j * rows.b).to_numpy()
    factor = np.where(rows.get("model", pd.Series("t", rows.index)) == "pi", 1, 1 + z * y / 4)
    # A rating is that of all parallel units.
    units = pd.Series(1.0, rows.index)
    units[types.index] = typed.num_parallel
    z, y = z * factor * units.to_numpy(), y / factor / units.to_numpy()
    second = rows.tap_side == 1
    branches = rows[["name", "in_service"]].assign(
        from_bus=rows.bus0.mask(second, rows.bus1),
        to_bus=rows.bus1.mask(second, rows.bus0),
        sn_mva=rows.s_nom * units,
        ratio=rows.tap_ratio.replace(0, 1),
        shift_degree=rows.phase_shift.mask(second, -rows.phase_shift),
    )
    add_transformers(network.source, branches.assign(r=z.real, x=z.imag, g=y.real, b=y.imag))
    network.source.tables["trafo"]["max_loading_percent"] = 100 * rows.s_max_pu
