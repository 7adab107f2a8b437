"""The answers of `whatif` and `siting` in a few sentences, from their summaries."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import pandas as pd

from hyflow.io.text import some

_DEVICES_LISTED = 5


def _eur(value: float, sign: str = "") -> str:
    return f"{round(value) + 0:{sign},d} EUR"


def _period(summary: Mapping[str, Any]) -> str:
    start, end = (pd.Timestamp(summary[key]) for key in ("start", "end"))
    return f"{summary['name']}{' (made up)' * bool(summary['made_up'])}, {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def _device_line(name: str, device: Mapping[str, Any]) -> str:
    cells, earned_eur, before_eur = device["cells"], device["earnings_eur"], device["earnings_before_eur"]
    text = f"{name} in {cells[0] if len(cells) == 1 else f'{len(cells)} cells'} "
    text += f"earns {_eur(earned_eur)}" if earned_eur > -0.5 else f"pays {_eur(-earned_eur)}"
    text += f" (before: {_eur(before_eur, '+')})" if before_eur else ""
    if "full_cycles" in device:
        text += f", in {device['full_cycles']:,.1f} full cycles"
    elif "full_load_hours" in device:
        text += f", in {device['full_load_hours']:,.0f} full-load hours"
    lost_eur = device["redispatch_cost_eur"]
    return text + (f". Redispatch costs it {_eur(lost_eur)}." if abs(lost_eur) >= 0.5 else ".")


def whatif_lines(summary: Mapping[str, Any]) -> list[str]:
    change = {name: row["change"] for name, row in summary["figures"].items()}
    devices = sorted(summary["devices"].items(), key=lambda item: -abs(item[1]["earnings_eur"]))
    lines = [f"{_period(summary)}:", *(_device_line(*device) for device in devices[:_DEVICES_LISTED])]
    lines += [f"{len(devices) - _DEVICES_LISTED} more devices are in devices.csv."] * (len(devices) > _DEVICES_LISTED)
    lines.append(
        f"The cells' cost changes by {_eur(change['cost_eur'], '+')}, net of stored energy, and that of redispatch by "
        f"{_eur(change['redispatch_cost_eur'], '+')}."
    )
    if money := summary["investment"]:
        years = money["payback_years"]
        payback = f"pays back in {years:,.1f} years" if isfinite(years) else "never pays back"
        lines.append(
            f"At {_eur(summary['gain_eur_per_year'])} a year, {_eur(money['cost_eur'])} {payback}. Its net present "
            f"value over {money['lifetime_years']:g} years at {100 * money['interest_rate']:g} % is "
            f"{_eur(money['net_present_value_eur'])}."
        )
    price, co2_t, up_mw, down_mw = (
        round(change[name], digits) + 0.0
        for name, digits in (("mean_price_eur_per_mwh", 2), ("co2_t", 0), ("band_up_mw", 1), ("band_down_mw", 1))
    )
    lines.append(
        f"Mean price {price:+.2f} EUR/MWh, CO2 {co2_t:+,.0f} t, "
        f"mean band {up_mw:+,.1f} MW up and {down_mw:+,.1f} MW down."
    )
    for key, verb in (("loaded_branches", "loads"), ("relieved_branches", "relieves")):
        for name, row in list(summary[key].items())[:1]:
            before, after = row["max_loading_percent_before"], row["max_loading_percent_after"]
            start = f"from {before:.1f} " if isfinite(before) else ""
            lines.append(f"It {verb} {name} the most: its peak goes {start}to {after:.1f} %.")
    if isfinite(hours := change["overloaded_branch_hours"]) and hours:
        lines.append(f"Overloads change by {hours:+,.4g} branch-hours.")
    if abs(unserved_mwh := change["unserved_mwh"]) >= 0.05:
        lines.append(f"Unserved demand changes by {unserved_mwh:+,.1f} MWh.")
    return lines + [f"New: {key.replace('_', ' ')}: {some(names)}." for key, names in summary["new_problems"].items()]


def siting_lines(summary: Mapping[str, Any]) -> list[str]:
    size = f"{summary['capacity_mw']:g} MW" + (f" and {summary['storage_mwh']:g} MWh" if summary["storage_mwh"] else "")
    earnings, value = summary["earnings_eur"], summary["grid_value_eur"]
    best = [
        f"{cell} ({_eur(row['earnings_eur'])}, {_eur(row['grid_value_eur'], '+')})"
        for cell, row in summary["best_cells"].items()
    ]
    return [
        f"{_period(summary)}:",
        f"{summary['label']} of {size}, in each of {summary['cells']:,} cells in turn.",
        f"It earns from {_eur(earnings['min'])} to {_eur(earnings['max'])}; the median is {_eur(earnings['median'])}.",
        f"To the grid it is worth from {_eur(value['min'], '+')} to {_eur(value['max'], '+')}.",
        f"Best in both together: {', '.join(best)}.",
    ]
