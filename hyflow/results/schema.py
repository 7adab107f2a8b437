"""The series of a run folder: what their columns are, and how often they have a row."""

from typing import Literal, NamedTuple

STORE_SEPARATOR = " | "
"""A column of `storage_level_mwh` is named `cell | store`."""

Columns = Literal[
    "cell",
    "store",
    "bus",
    "bus_or_coupled",
    "branch",
    "transmission_branch",
    "phase_shifter",
    "border",
    "gas_node",
    "gas_pipe",
    "gas_entry",
    "gas_exit",
    "heat_node",
    "heat_pipe",
]
Resolution = Literal["step", "hour", "day"]


class SeriesKind(NamedTuple):
    columns: Columns
    resolution: Resolution


def _series(columns: Columns, resolution: Resolution, names: str) -> dict[str, SeriesKind]:
    return dict.fromkeys(names.split(), SeriesKind(columns, resolution))


BY_CAUSE = ("redispatch_up_mwh", "redispatch_down_mwh", "curtailed_mwh", "border_shift_mwh")
"""The series that share each day's remedies among the branches that caused them."""

SERIES_KINDS = {
    **_series("cell", "step", "exchange_mw flex_mw band_min_mw band_max_mw demand_mw generation_mw unserved_mw"),
    **_series("cell", "step", "cost_eur co2_t curtailed_mw market_curtailed_mw redispatch_mw"),
    **_series("cell", "hour", "gas_draw_mw gas_storage_mw heat_demand_mw heat_feed_mw"),
    **_series("cell", "hour", "gas_unserved_mw heat_shortage_mw heat_undelivered_mw"),
    **_series("store", "step", "storage_level_mwh"),
    **_series("bus", "step", "nodal_price bus_draw_mw bus_generation_mw bus_reactive_mvar"),
    **_series("bus_or_coupled", "step", "bus_voltage_pu"),
    **_series("branch", "step", "line_loading_percent"),
    **_series("branch", "day", "outage_loading_percent outage_branch"),
    **_series("branch", "day", " ".join(BY_CAUSE)),
    **_series("transmission_branch", "step", "n1_loading_percent"),
    **_series("phase_shifter", "step", "phase_shift_deg"),
    **_series("border", "step", "border_mw border_import_mw"),
    **_series("gas_node", "hour", "gas_pressure_bar gas_violation"),
    **_series("gas_pipe", "hour", "gas_flow_mw"),
    **_series("gas_entry", "hour", "gas_entry_mw"),
    **_series("gas_exit", "hour", "gas_transit_mw"),
    **_series("heat_node", "hour", "heat_supply_c heat_return_c heat_pressure_bar heat_violation heat_price"),
    **_series("heat_pipe", "hour", "heat_flow_kg_per_s"),
}
"""Beside these, the tables `totals` and `checks` have a row a step, and a column for each quantity."""

HOURLY_QUANTITIES = frozenset(
    {"totals.heat_losses_mw", "checks.gas_unreached_mw"}
    | {f"checks.{grid}_{name}" for grid in ("gas", "heat") for name in ("failed", "violations", "balance_error_mw")}
)
"""The columns of `totals` and `checks` that repeat an hour's value in each of its steps."""


def generation_column(technology: str) -> str:
    """The column of `totals` that holds a technology's output."""
    return f"generation_{technology}_mw"
