"""A run in a few lines of text."""

from collections.abc import Mapping
from typing import Any

from hyflow.io.text import some
from hyflow.report.labels import label, number
from hyflow.results.audit import QUANTITIES, audit_warnings
from hyflow.results.run import Run

_ENERGIES = ("load", "net_import", "redispatch", "curtailed", "unserved", "gas_use")


def _audit(checks: Mapping[str, Any]) -> list[str]:
    errors = [
        f"{quantity.name} {number(error)} {quantity.unit}"
        for key, quantity in QUANTITIES.items()
        if (error := checks.get(f"max_audit_{key}")) is not None
    ]
    return [f"Audited steps: {checks['audited_steps']}. Largest differences: {', '.join(errors)}"] if errors else []


def run_text(run: Run) -> str:
    summary = run.summary
    energy, checks = summary["energy_gwh"], summary["checks"]
    made_up = " (a made-up region)" if summary["made_up"] else ""
    size = f"{summary['cells']} cells, {summary['steps']:,} steps"
    price = f", mean price {summary['prices']['mean']:,.2f} EUR/MWh" if "prices" in summary else ""
    failed = [
        f"{grid} {checks[f'{grid}_steps_failed'] if solved else 'not calculated'}"
        for grid, solved in summary["flows"].items()
    ]
    overloads = number(checks["overloaded_steps"])
    if checks.get("n1_overloaded_steps") is not None:
        overloads += f", with one circuit out: {number(checks['n1_overloaded_steps'])}"
    lines = [
        f"{summary['name']}{made_up}: {size} in {summary['wall_seconds']:,.0f} s",
        f"Cost {summary['cost_eur']:,.0f} EUR, CO2 {summary['co2_t']:,.0f} t{price}",
        "GWh: " + ", ".join(f"{key.replace('_', ' ')} {energy[key]:,.2f}" for key in _ENERGIES),
        f"Steps with an overload: {overloads}. Steps with a failed flow: {', '.join(failed)}",
        *(f"{label(key)}: {some(names, 3)}" for key, names in summary["problems"].items()),
        *_audit(checks),
        *(f"Warning. {text}" for text in audit_warnings(summary)),
        f"Results, and {len(summary['notes'])} notes on what was assumed: {run.folder / 'report.html'}",
    ]
    return "\n".join(lines)
