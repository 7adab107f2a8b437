"""What the audit found: how far pandapower and pandapipes are from a run's stored flows."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import pandas as pd

LIBRARIES = {"power": "pandapower", "gas": "pandapipes", "heat": "pandapipes"}


class Quantity(NamedTuple):
    name: str
    unit: str
    limit: float
    """A larger difference is a warning."""


QUANTITIES = {
    "voltage_error_pu": Quantity("voltage", "pu", 1e-3),
    "loading_error_percent": Quantity("loading", "percentage points", 0.5),
    "pressure_error_bar": Quantity("pressure", "bar", 0.05),
    "temperature_error_k": Quantity("temperature", "K", 0.5),
}


@dataclass(frozen=True)
class AuditedStep:
    """A step of one grid that its library has solved again. For gas and heat, a step is an hour."""

    grid: str
    time: pd.Timestamp
    """On the local clock."""
    chosen_for: str
    solved: bool
    """Whether the library found a flow."""
    dispute: str | None = None
    """Says why the two cannot be compared, if one has a result where the other has none."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """The largest difference in each of the grid's `QUANTITIES`."""
    largest_at: Mapping[str, str] = field(default_factory=dict)
    """The bus, branch or node of each."""


def with_audit(summary: Mapping[str, Any], steps: Sequence[AuditedStep]) -> dict[str, Any]:
    """The summary with the audit's checks, and a row for each of its steps. What was not calculated is null."""
    checks = {
        "audited_steps": max(sum(step.grid == grid for step in steps) for grid in LIBRARIES),
        "audit_steps_failed": sum(not step.solved for step in steps) if steps else None,
        **{
            f"max_audit_{key}": max((step.errors[key] for step in steps if key in step.errors), default=None)
            for key in QUANTITIES
        },
    }
    return {**summary, "checks": summary["checks"] | checks, "audit": [asdict(step) for step in steps]}


def local_time(step: Mapping[str, Any]) -> str:
    """The time of a row of the stored summary's `audit`."""
    return step["time"][:16].replace("T", " ")


def audit_warnings(summary: Mapping[str, Any]) -> list[str]:
    """A sentence for each large difference in a stored summary, and one for the steps that could not be compared."""
    steps, texts = summary.get("audit", []), []
    for key, quantity in QUANTITIES.items():
        if (error := summary["checks"].get(f"max_audit_{key}") or 0.0) > quantity.limit:
            worst = next((step for step in steps if step["errors"].get(key) == error), None)
            library = LIBRARIES[worst["grid"]] if worst else "the library"
            where = f" ({worst['grid']} grid, {worst['largest_at'][key]}, {local_time(worst)})" if worst else ""
            texts.append(
                f"Audit: the stored {quantity.name} differs from {library}'s by {error:.3g} {quantity.unit}{where}. "
                f"More than {quantity.limit:g} is too much to trust this flow."
            )
    for grid in LIBRARIES:
        if disputed := [step for step in steps if step["grid"] == grid and step["dispute"]]:
            first, others = disputed[0], len(disputed) - 1
            more = f" {others} more of the audited steps cannot be compared." if others else ""
            texts.append(f"Audit of the {grid} grid at {local_time(first)}: {first['dispute']}.{more}")
    return texts
