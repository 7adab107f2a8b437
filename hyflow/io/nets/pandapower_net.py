"""Plain tables to a net of the installed pandapower, with its types and defaults."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.limits import MAX_NET_INDEX
from hyflow.io.nets.net_file import NetFile
from hyflow.io.nets.power_checks import check_tables
from hyflow.io.nets.power_tables import PROFILE_TABLES, PowerTables
from hyflow.io.text import some

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_PHASES = "bus p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar"
_CONVERTER = "bus r_ohm x_ohm r_dc_ohm control_mode_ac control_value_ac control_mode_dc control_value_dc"
# The tables that are read, and their columns that may have no gap.
_REQUIRED = {
    "bus": "vn_kv",
    "load": "bus p_mw",
    "sgen": "bus p_mw",
    "storage": "bus p_mw",
    "gen": "bus p_mw vm_pu",
    "ext_grid": "bus vm_pu",
    "motor": "bus pn_mech_mw cos_phi efficiency_percent loading_percent",
    "asymmetric_load": _PHASES,
    "asymmetric_sgen": _PHASES,
    "shunt": "bus q_mvar",
    "ward": "bus ps_mw qs_mvar pz_mw qz_mvar",
    "xward": "bus ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm vm_pu",
    "switch": "bus element et",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent",
    "trafo3w": "hv_bus mv_bus lv_bus sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv "
    "vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent",
    "impedance": "from_bus to_bus rft_pu xft_pu rtf_pu xtf_pu sn_mva",
    "dcline": "from_bus to_bus p_mw vm_from_pu vm_to_pu",
    "svc": "bus x_l_ohm x_cvar_ohm set_vm_pu thyristor_firing_angle_degree",
    "ssc": "bus r_ohm x_ohm set_vm_pu",
    "tcsc": "from_bus to_bus x_l_ohm x_cvar_ohm set_p_to_mw thyristor_firing_angle_degree",
    "bus_dc": "vn_kv",
    "line_dc": "from_bus_dc to_bus_dc length_km r_ohm_per_km",
    "source_dc": "bus_dc vm_pu",
    "load_dc": "bus_dc p_dc_mw",
    "vsc": f"{_CONVERTER} bus_dc",
    "b2b_vsc": f"{_CONVERTER} bus_dc_plus bus_dc_minus",
    "bi_vsc": f"{_CONVERTER} bus_dc_plus bus_dc_minus",
    "poly_cost": "element et",
    "pwl_cost": "element et",
    "trafo_characteristic_table": "id_characteristic step voltage_ratio angle_deg",
    "shunt_characteristic_table": "id_characteristic step q_mvar p_mw",
    "q_capability_curve_table": "id_q_capability_curve p_mw q_min_mvar q_max_mvar",
}
_ZEROS = (
    "p_mw q_mvar va_degree const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent g_us_per_km z_ohm "
    "pfe_kw i0_percent shift_degree shift_mv_degree shift_lv_degree gf_pu bf_pu gt_pu bt_pu loss_percent loss_mw"
)
_DEFAULTS = dict.fromkeys(_ZEROS.split(), 0) | dict.fromkeys(("scaling", "parallel", "df", "step", "max_step"), 1)
_ON_BY_DEFAULT = ("in_service", "closed", "current_source")
# Columns that pandapower adds to a table only when they are used.
_OPTIONAL_NUMBERS = re.compile(
    r"(min|max)_(p_mw|q_mvar|vm_pu)|max_loading_percent|tap2_(pos|neutral|min|max|step_percent|step_degree)"
    r"|leakage_\w+_ratio_hv|temperature_degree_celsius|alpha|vkr?(_[hml]v)?_percent"
)
_SWITCH = (True, False)
_OPTIONS: dict[str, tuple[object, ...] | type[float]] = {
    "algorithm": ("nr", "iwamoto_nr", "bfsw", "gs", "fdbx", "fdxb"),
    "calculate_voltage_angles": (*_SWITCH, "auto"),
    "init": ("auto", "flat", "dc"),
    "trafo_model": ("t", "pi"),
    "trafo_loading": ("current", "power"),
    "trafo3w_losses": ("hv", "mv", "lv", "star"),
    **dict.fromkeys(("enforce_q_lims", "check_connectivity", "voltage_depend_loads", "distributed_slack"), _SWITCH),
    **dict.fromkeys(("consider_line_temperature", "neglect_open_switch_branches", "numba", "tdpf"), _SWITCH),
    "tdpf_update_r_theta": _SWITCH,
    "max_iteration": ("auto", *range(1, 10_001)),
    **dict.fromkeys(("tolerance_mva", "switch_rx_ratio", "delta_q", "tdpf_delay_s"), float),
}


def build_net(source: PowerTables) -> "pandapowerNet":
    """Check the tables and fill a net with them. Notes are added to `source`."""
    import pandapower as pp

    if source.file.table("bus").empty:
        raise InputError(f"{source.path}: has no buses. Give a net with at least one.")
    net = pp.create_empty_network(name=str(source.values.get("name") or ""))
    for key in ("f_hz", "sn_mva"):
        net[key] = source.values.get(key, net[key])
        if not _is_number(net[key]) or net[key] <= 0:
            raise InputError(f"{source.path}: {key} is {net[key]!r:.40}; give a number above 0.")
    filled = [name for name, table in source.tables.items() if len(table)]
    if unread := [name for name in filled if name not in _REQUIRED]:
        source.note(f"the power flow does not need the tables {some(unread, 10)}, so they are left out.")
    tables = {name: _typed(source, name, net.get(name, pd.DataFrame())) for name in filled if name in _REQUIRED}
    check_tables(NetFile(source.path, tables, {}))
    net.update(tables)
    if source.profiles is not None:
        _mark_profiles(net)
    if "q_capability_curve_table" in tables:
        _add_capability_curves(source, net)
    net.user_pf_options = _options(source)
    return net


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _typed(source: PowerTables, name: str, empty: pd.DataFrame) -> pd.DataFrame:
    """A table with the columns and types of pandapower's `empty` one, then the file's other columns."""
    file, required = source.file, _REQUIRED[name].split()
    table = file.table(name)
    index = pd.to_numeric(pd.Series(table.index, dtype=object), errors="coerce").to_numpy(float)
    whole = (index >= 0) & (index <= MAX_NET_INDEX) & (index == np.round(index))
    file.refuse(name, ~whole, f"has an index that is no whole number from 0 to {MAX_NET_INDEX:,}; renumber the table")
    file.refuse(name, pd.Index(index).duplicated(), "has an index twice; make them unique")
    columns: dict[str, Any] = {}
    for column in dict.fromkeys([*empty.columns, *required, *table.columns]):
        values = table[column] if column in table else pd.Series(None, table.index, object)
        if column in required:
            file.refuse(name, values.isna(), f"has no {column}; give one")
        dtype = empty[column].dtype if column in empty else None
        if dtype is None and (column in required or _OPTIONAL_NUMBERS.fullmatch(str(column))):
            dtype = np.dtype(float)
        if dtype is None:
            columns[column] = values
        elif dtype.kind == "b":
            columns[column] = _flags(source, name, column, values)
        elif dtype.kind in "fiu":
            columns[column] = _numbers(source, name, column, values, dtype)
        else:
            cells = [str(v) if isinstance(v, list | dict) and column != "points" else v for v in values]
            columns[column] = pd.Series(cells, table.index, object).where(values.notna(), None)
    return pd.DataFrame(columns).set_axis(index.astype(np.int64))


def _note_gaps(source: PowerTables, name: str, column: str, values: pd.Series, default: object) -> None:
    if column in source.tables[name] and values.isna().any():
        source.note(f"{name} {some(values.index[values.isna()])} has no {column}, so {default} is assumed.")


def _flags(source: PowerTables, name: str, column: str, values: pd.Series) -> pd.Series:
    if values.dtype == bool:
        return values
    known = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
    flags = values.map(lambda value: known.get(str(value).lower()))
    source.file.refuse(name, flags.isna() & values.notna(), f"has neither true nor false as {column}; give one")
    if column in ("in_service", "closed"):
        _note_gaps(source, name, column, values, "true")
    return flags.map(lambda flag: column in _ON_BY_DEFAULT if flag is None else flag).astype(bool)


def _numbers(source: PowerTables, name: str, column: str, values: pd.Series, dtype: Any) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    is_limit = column.startswith(("min_", "max_")) and dtype.kind == "f"
    faulty = values.notna() & (numbers.isna() if is_limit else ~np.isfinite(numbers))
    source.file.refuse(name, faulty, f"has a {column} that is no number; give one")
    default = float(name == "ext_grid") if column == "slack_weight" else _DEFAULTS.get(column)
    if default is not None:
        if column not in ("slack_weight", "max_step"):
            _note_gaps(source, name, column, values, default)
        numbers = numbers.fillna(default)
    if dtype.kind == "f":
        return numbers
    broken = (numbers < 0) | (numbers > MAX_NET_INDEX) | (numbers % 1 > 0)
    if column == "step" and broken.any():  # pandapower scales a shunt by any step
        return numbers
    source.file.refuse(name, broken, f"has a {column} that is no whole number from 0 to {MAX_NET_INDEX:,}; give one")
    return numbers.astype("Int64" if numbers.isna().any() else dtype)


def _mark_profiles(net: "pandapowerNet") -> None:
    for name in PROFILE_TABLES:
        for column in ("p_profile", "q_profile"):
            net[name][column] = net[name][column].fillna("") if column in net[name] else ""


def _add_capability_curves(source: PowerTables, net: "pandapowerNet") -> None:
    """The file holds the curves as objects too; those are made anew from their table."""
    from pandapower.control.util.auxiliary import create_q_capability_characteristics_object

    try:
        create_q_capability_characteristics_object(net)
    except (KeyError, ValueError, UserWarning) as error:
        raise InputError(f"{source.path}: q_capability_curve_table gives no curves ({error}); correct it.") from error


def _options(source: PowerTables) -> dict[str, Any]:
    given = source.values.get("user_pf_options")
    options, unread = {}, []
    for key, value in given.items() if isinstance(given, dict) else ():
        known = _OPTIONS.get(key, ())
        if value in known if isinstance(known, tuple) else _is_number(value) and value >= 0:
            options[key] = value
        else:
            unread.append(f"{key}={value}")
    if unread:
        source.note(f"the power flow options {some(unread)} are left out.")
    return options
